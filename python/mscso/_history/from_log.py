"""A log read back: as a table, or as a run with the order of its trials and how each ended."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Floats, unknown, warn
from .._files import PathLike, to_path
from .._native import core
from .._records.log import OWN_COLUMNS, is_one_of_several, read_log_sheet, with_own_names
from .._report.figures.canvas import BLUE, ORANGE, RED
from .._report.tables.table import Table
from .._sheets.sheet import LEGACY_ENCODING, Column, find_name

KINDS = FEASIBLE, INFEASIBLE, FAILED = "feasible", "infeasible", "failed"
STYLES = {FEASIBLE: (BLUE, "o"), INFEASIBLE: (ORANGE, "s"), FAILED: (RED, "x")}
_MOST_ON_FRONT = 2000  # sorting takes time that is quadratic in it


def evenly(rows: Any, most: int) -> Any:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


@dataclass(frozen=True)
class LoggedRun:
    values: Floats  # of the first objective
    kinds: dict[str, Any]  # a mask of the trials for each of KINDS
    variables: dict[str, Any]  # arrays of floats, or of objects if any is not a number
    maximize: bool
    constraints: dict[str, Floats] = field(default_factory=dict)
    # With several objectives: each one's values, and whether it was maximized.
    objectives: dict[str, Floats] = field(default_factory=dict)
    directions: tuple[bool, ...] = ()

    def front(self) -> Any:
        """The feasible trials that no other dominates, or an even sample of very many."""
        costs = np.column_stack(list(self.objectives.values())) * np.where(self.directions, -1, 1)
        rows = np.flatnonzero(self.kinds[FEASIBLE])
        front = rows[:0]
        for first in range(0, len(rows), _MOST_ON_FRONT):
            rivals = np.append(front, rows[first : first + _MOST_ON_FRONT])
            front = evenly(rivals[core.layers(costs[rivals])[0]], _MOST_ON_FRONT)
        return front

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


def _objective_columns(names: list[str]) -> dict[str, str]:
    """By each objective's name. A variable's name may begin with "value " too, but comes first."""
    if "value" in names:
        return {"value": "value"}
    leading = names[: names.index("feasible")]
    runs = [list(run) for is_value, run in groupby(leading, is_one_of_several) if is_value]
    longest = max(reversed(runs), key=len, default=[])
    return {column.removeprefix("value "): column for column in longest}


def read_run(path: Path, maximize: bool | Collection[str]) -> LoggedRun:
    """Only the column of values is needed, so a table that was typed in will do.

    `maximize` holds for every objective, or names those for which it does.
    """
    if path.is_file() and path.stat().st_size == 0:  # the header comes with the first row
        return LoggedRun(np.empty(0), dict.fromkeys(KINDS, np.empty(0, bool)), {}, bool(maximize))
    sheet = read_log_sheet(path)
    trial, unsorted = find_name("trial", sheet.columns), with_own_names(sheet)
    names = list(unsorted)
    order = np.argsort(sheet.numbers(trial), kind="stable") if trial else slice(None)
    columns = {name: _array(column)[order] for name, column in unsorted.items()}
    own = _objective_columns(names)
    objectives = {
        name: sheet.numbers(find_name(column, sheet.columns) or column)[order]
        for name, column in own.items()
    }
    # While every call has failed, a log of several objectives may lack their columns.
    values = next(iter(objectives.values()), np.full(len(columns[names[0]]), np.nan))
    if len(objectives) > 1:
        values = np.where(np.isfinite(list(objectives.values())).all(axis=0), values, np.nan)
    higher = list(objectives) * maximize if isinstance(maximize, bool) else maximize
    for name in higher:
        if objectives and name not in objectives:
            raise ValueError(f"{path}: {unknown('objective', name, objectives)}")
    # A point that keep_feasible kept from the objective has no value, yet nothing failed.
    withheld = columns.get("status", values).astype(object) == "withheld"
    failed = np.isnan(values) & ~withheld
    feasible = ~np.isnan(values) & (columns.get("feasible", True) != 0)
    kinds = dict(zip(KINDS, (feasible, ~feasible & ~failed, failed), strict=True))
    first = names.index(next(iter(own.values()), "feasible"))
    leading = [name for name in names[:first] if name not in OWN_COLUMNS]
    chosen = leading or [name for name in names if name not in (*OWN_COLUMNS, *own.values())]
    between = names[first + len(own) : names.index("feasible")] if "feasible" in names else []
    constraints = {
        name.removeprefix("constraint "): columns[name]
        for name in between
        if name not in (*OWN_COLUMNS, *chosen) and columns[name].dtype != object
    }
    variables = {name.removeprefix("variable "): columns[name] for name in chosen}
    run = LoggedRun(values, kinds, variables, bool(higher), constraints)
    if len(objectives) < 2:
        return run
    return replace(run, objectives=objectives, directions=tuple(n in higher for n in objectives))
