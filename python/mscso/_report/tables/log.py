"""`read_log`."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import warn
from ..._files import PathLike, to_path
from ..._records.log import is_one_of_several, read_log_sheet, with_own_names
from ..._sheets.names import find_name
from ..._sheets.text import LEGACY_ENCODING
from .table import Table, TrialTable


def _cells(column: Any, blank: object) -> list[Any]:
    if not isinstance(column, np.ndarray):
        return [blank if cell is None else cell for cell in column]
    if blank is not None and np.isnan(column).all():
        return [blank] * len(column)
    is_whole = (np.abs(column) < 2**53).all() and (column % 1 == 0).all()
    cells: list[Any] = (column.astype(np.int64) if is_whole else column).tolist()
    return cells


def read_log(path: PathLike) -> Table:
    """Read the log of a run, also after a spreadsheet has saved it.

    Returns
    -------
    Table
        As studies give: ``table["value"]`` is a column, iterating gives a dict per row, and
        ``to_frame()`` a data frame. A number that is missing is NaN.
    """
    sheet = read_log_sheet(to_path("path", path))
    if sheet.encoding == LEGACY_ENCODING:
        warn(f"{sheet.source}{sheet.encoding_hint} if its text comes out wrong")
    columns = with_own_names(sheet)
    cells = [
        sheet.numbers(find_name(name, sheet.columns) or name).tolist()
        if name in ("value", "seconds") or ("value" not in columns and is_one_of_several(name))
        else _cells(column, "" if name in ("status", "error") else None)
        for name, column in columns.items()
    ]
    return TrialTable(Path(sheet.source).name, list(columns), zip(*cells, strict=True))
