"""The figures of Wu, Rao, Wen, Jia, Liu and Abualigah (2022), Mathematics 10(22):4350.

means.csv holds its Tables 3 and 6, and p_values.csv its Tables 4 and 7.
"""

import csv
import math
from importlib import resources
from typing import NamedTuple

from .._checks import Floats
from .._studies.statistics import describe

METHODS = ("mscso", "scso", "aoa", "bes", "woa", "roa", "sca", "stoa", "ga")
RUNS = 30

Row = tuple[str, int]  # function and dimension


class Design(NamedTuple):
    table: int
    problem: str
    cost: float
    x: tuple[float, ...]


DESIGNS = (
    Design(8, "pressure_vessel", 5734.915, (0.742406, 0.370292, 40.31962, 200)),
    Design(9, "speed_reducer", 2995.438, (3.497592, 0.7, 17, 7.3, 7.8, 3.350043, 5.285504)),
    Design(10, "welded_beam", 1.695309, (0.205723, 3.253494, 9.036686, 0.205731)),
    Design(11, "spring", 0.009872, (0.05, 0.374433, 8.546579)),
    Design(12, "cantilever", 1.3399585, (6.01265, 5.315452, 4.492016, 3.501096, 2.152481)),
    Design(13, "clutch_brake", 0.235242, (70, 90, 1, 637.791, 2)),
    Design(
        14,
        "car_side_impact",
        23.190851,
        (
            0.500111598,
            1.228268972,
            0.500012764,
            1.202547678,
            0.500193341,
            1.052807602,
            0.500029525,
            0.34499308,
            0.335951909,
            0.461176886,
            1.050120991,
        ),
    ),
)


def read(name: str) -> dict[Row, dict[str, float]]:
    lines = (resources.files(__package__) / f"{name}.csv").read_text().splitlines()
    table = {}
    for row in csv.DictReader(lines):
        key = row.pop("function"), int(row.pop("dim"))
        table[key] = {column: float(text) for column, text in row.items()}
    return table


def agrees(values: Floats, row: dict[str, float], method: str) -> bool:
    """Whether our mean is within three standard errors of the printed one, plus its rounding."""
    _, mean, deviation, _ = describe(values)
    printed, printed_deviation = row[method], row.get(f"{method}_std", deviation)
    rounding = 0.5 * 10.0 ** (math.floor(math.log10(abs(printed))) - 2) if printed else 0
    error = math.hypot(printed_deviation / math.sqrt(RUNS), deviation / math.sqrt(len(values)))
    return abs(mean - printed) <= max(rounding, 1e-15) + 3 * error
