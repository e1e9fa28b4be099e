"""A log read back: as a table, or as a run with the order of its trials and how each ended."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Floats, warn
from .._files import PathLike, to_path
from .._records.log import OWN_COLUMNS, is_one_of_several, read_log_sheet, with_own_names
from .._records.sheet import LEGACY_ENCODING, Column, find_name
from .table import Table

KINDS = FEASIBLE, INFEASIBLE, FAILED = "feasible", "infeasible", "failed"


@dataclass(frozen=True)
class LoggedRun:
    values: Floats
    kinds: dict[str, Any]  # a mask of the trials for each of KINDS
    variables: dict[str, Any]  # arrays of floats, or of objects if any is not a number
    maximize: bool

    def improvements(self) -> Any:
        """The feasible trials that were better than all before them."""
        rows = np.flatnonzero(self.kinds[FEASIBLE])
        best = np.minimum.accumulate(self.values[rows] * (-1 if self.maximize else 1))
        return rows[np.append(True, best[1:] < best[:-1])] if rows.size else rows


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
    return Table(Path(sheet.source).name, list(columns), zip(*cells, strict=True))


def _array(column: Column) -> Any:
    return column if isinstance(column, np.ndarray) else np.array(column, dtype=object)


def read_run(path: Path, maximize: bool) -> LoggedRun:
    """Only the column of values is needed, so a table that was typed in will do."""
    if path.is_file() and path.stat().st_size == 0:  # the header comes with the first row
        return LoggedRun(np.empty(0), dict.fromkeys(KINDS, np.empty(0, bool)), {}, maximize)
    sheet = read_log_sheet(path)
    if find_name("value", sheet.columns) is None:
        raise ValueError(f"{path} has several objectives: draw the front with its plot() instead")
    values = sheet.numbers(find_name("value", sheet.columns) or "value")
    trial = find_name("trial", sheet.columns)
    order = np.argsort(sheet.numbers(trial), kind="stable") if trial else np.arange(len(values))
    values = values[order]
    columns = {name: _array(column)[order] for name, column in with_own_names(sheet).items()}
    # A point that keep_feasible kept from the objective has no value, yet nothing failed.
    withheld = columns.get("status", values).astype(object) == "withheld"
    failed = np.isnan(values) & ~withheld
    feasible = ~np.isnan(values) & (columns.get("feasible", True) != 0)
    kinds = dict(zip(KINDS, (feasible, ~feasible & ~failed, failed), strict=True))
    names = list(columns)
    leading = [name for name in names[: names.index("value")] if name not in OWN_COLUMNS]
    chosen = leading or [name for name in names if name not in OWN_COLUMNS]
    return LoggedRun(values, kinds, {name: columns[name] for name in chosen}, maximize)
