"""The figures of Wu, Rao, Wen, Jia, Liu and Abualigah (2022), Mathematics 10(22):4350.

settings.csv holds its Table 1, functions.csv Tables 2 and 5, means.csv Tables 3 and 6, p_values.csv
Tables 4 and 7, and designs.csv Tables 8 to 14. A few deviations in Table 6 have lost the minus sign
of their exponent, as 6.61e2 for values that all round to 520, and have it back here.
"""

import csv
import math
from importlib import resources
from typing import NamedTuple

from .._checks import Floats
from .._studies.compare.order import describe

METHODS = ("mscso", "scso", "aoa", "bes", "woa", "roa", "sca", "stoa", "ga")
RUNS = 30
# Differences below this are rounding: Ackley's function is 4e-16 or 9e-16 at its optimum.
LEAST_DIFFERENCE = 1e-15

Row = tuple[str, int]  # function and dimension


class Design(NamedTuple):
    source: str
    cost: float
    x: tuple[float, ...]  # NaN where the paper gives none


DESIGN_TABLES = {
    8: "pressure_vessel",
    9: "speed_reducer",
    10: "welded_beam",
    11: "spring",
    12: "cantilever",
    13: "clutch_brake",
    14: "car_side_impact",
}


def rows_of(name: str) -> list[dict[str, str]]:
    text = (resources.files(__package__) / f"{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def designs(table: int) -> list[Design]:
    """MSCSO's comes first."""
    return [
        Design(row["source"], float(row["cost"]), tuple(map(float, row["x"].split())))
        for row in rows_of("designs")
        if int(row["table"]) == table
    ]


def read(name: str) -> dict[Row, dict[str, float]]:
    table = {}
    for row in rows_of(name):
        key = row.pop("function"), int(row.pop("dim"))
        table[key] = {column: float(text) for column, text in row.items()}
    return table


def agrees(values: Floats, row: dict[str, float], method: str) -> bool:
    """Whether our mean is within three standard errors of the printed one, plus its rounding."""
    _, mean, deviation, *_ = describe(values)
    printed, printed_deviation = row[method], row.get(f"{method}_std", deviation)
    rounding = 0.5 * 10.0 ** (math.floor(math.log10(abs(printed))) - 2) if printed else 0
    error = math.hypot(printed_deviation / math.sqrt(RUNS), deviation / math.sqrt(len(values)))
    return abs(mean - printed) <= max(rounding, LEAST_DIFFERENCE) + 3 * error
