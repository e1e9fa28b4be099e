"""Reads a data frame as if it were a CSV file."""

from typing import Any

import numpy as np

from .._checks import is_number
from .sheet import Sheet


def plain_cell(cell: Any) -> Any:
    """A frame may hold pandas' own kinds of missing value, and the log's apostrophes."""
    if (
        cell is None
        or type(cell).__name__ in ("NAType", "NaTType")
        or (is_number(cell) and cell != cell)
    ):
        return None
    if is_number(cell):
        return float(cell)
    return cell.removeprefix("'") if isinstance(cell, str) else cell


def sheet_of_frame(name: str, frame: Any) -> Sheet:
    def column(given: Any) -> Any:
        cells = list(map(plain_cell, given))
        is_numeric = all(cell is None or type(cell) is float for cell in cells)
        return np.array(cells, dtype=float) if is_numeric else cells

    columns = {each: frame[each] for each in frame.columns}
    count = len(next(iter(columns.values()), ()))
    plain = {str(k).removeprefix("'"): column(v) for k, v in columns.items()}
    return Sheet(name, plain, range(1, count + 1))
