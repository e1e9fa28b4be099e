"""From the cells of a sheet to the numbers of points."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import show
from .._sheets.frames import plain_cell
from .._sheets.names import find_name
from .._sheets.sheet import Sheet
from .._space.variables import text_of

# A spreadsheet keeps 15 digits, and may save only the 9 or so that it shows.
ROUNDING = 1e-8


FAILURES = "error", "timeout", "crash", "failed"


def with_status(sheet: Sheet, *words: str) -> Any:
    cells = sheet.columns.get(find_name("status", sheet.columns) or "", [None] * len(sheet.lines))
    return np.array([str(cell).lower() in words for cell in cells], bool)


def are_at(rows: Any, numbers: Sequence[float]) -> Any:
    """A blank matches any number, as it stands for a variable that does not apply."""
    return (np.isclose(rows, numbers, rtol=ROUNDING, atol=0) | np.isnan(rows)).all(axis=1)


def _is_near(label: str, number: float) -> bool:
    try:
        return math.isclose(float(label), number, rel_tol=ROUNDING)
    except ValueError:
        return False


def option_codes(
    sheet: Sheet, name: str, codes: Sequence[float], labels: Sequence[str], faults: dict[int, str]
) -> list[float]:
    """A cell that is no option is NaN, and is noted in `faults` by its row."""
    found: dict[Any, float] = {(type(None), None): math.nan}

    def code_of(cell: Any) -> float:
        text = text_of(cell)
        for matches in (
            lambda label: label == text,
            lambda label: label.casefold().strip() == text.casefold().strip(),
            lambda label: type(cell) is float and _is_near(label, cell),
        ):
            if len(hits := [k for k, label in enumerate(labels) if matches(label)]) == 1:
                return codes[hits[0]]
        return math.nan

    column = sheet.columns[name]
    cells = column.tolist() if isinstance(column, np.ndarray) else column
    keys = [(type(c), c if isinstance(c, str | float | bool | None) else id(c)) for c in cells]
    if "None" in labels:
        found[type(None), None] = codes[labels.index("None")]
    for row, (key, cell) in enumerate(zip(keys, cells, strict=True)):
        if key not in found:
            found[key] = code_of(cell)
        if math.isnan(found[key]) and plain_cell(cell) is not None:
            faults.setdefault(row, f"{name} is {text_of(cell)}, which is not among {show(labels)}")
    return [found[key] for key in keys]
