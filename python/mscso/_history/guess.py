"""What the columns of a log are likely to be, if it has no side file.

Only a column of values is needed, so a table that was typed in will do.
"""

from itertools import groupby
from typing import Any

import numpy as np

from .._checks import Floats
from .._records.description import MANY_LEVELS, Description
from .._records.log import OWN_COLUMNS, is_one_of_several, with_own_names
from .._records.side_file import LoggedRun
from .._sheets.cells import SPREADSHEET_ERROR, write_cell
from .._sheets.sheet import Sheet

_MET_EXACTLY = 1e-4  # of its usual size, by an equality at a feasible trial
_ROWS_PER_LEVEL = 3  # with fewer, a few values may be all that a continuous variable has taken yet
_DECADES, _LOW = 1000, 50  # ratios to a variable's largest value
_EARLY_ROWS = 30  # before a search has settled


def _objectives_among(names: list[str]) -> list[str]:
    """A variable's name may begin with "value " too, but comes first."""
    if "value" in names or "feasible" not in names:
        return ["value"]
    leading = names[: names.index("feasible")]
    runs = [list(run) for is_value, run in groupby(leading, is_one_of_several) if is_value]
    return max(reversed(runs), key=len, default=[])


def _are_numbers(cells: Any) -> bool:
    """A few stray words among many numbers do not make them options."""
    if isinstance(cells, np.ndarray):
        return True
    numbers = {cell for cell in cells if isinstance(cell, float)}
    words = {c for c in set(cells) - numbers - {None} if not SPREADSHEET_ERROR.fullmatch(str(c))}
    return len(numbers) >= MANY_LEVELS * len(words)


def constraints_in(sheet: Sheet) -> list[str]:
    """They stand between the values and `feasible`."""
    columns = with_own_names(sheet)
    names = list(columns)
    ends = [names.index(name) for name in _objectives_among(names) if name in names]
    between = names[ends[-1] + 1 : names.index("feasible")] if ends and "feasible" in names else []
    return [name for name in between if name not in OWN_COLUMNS and _are_numbers(columns[name])]


def _variable(cells: Any) -> tuple[dict[str, Any], tuple[float, float]]:
    """Its kind, and the range of the values that were tried."""
    if not _are_numbers(cells):
        options = sorted(set(cells) - {None}, key=lambda cell: (isinstance(cell, str), cell))
        labels = [c if isinstance(c, str) else write_cell(c).removesuffix(".0") for c in options]
        return {"kind": "Choice", "labels": labels}, (0, len(labels) - 1)
    numbers = np.array(
        [c for c in cells if isinstance(c, float)] if isinstance(cells, list) else cells
    )
    numbers = numbers[np.isfinite(numbers)]
    values = np.unique(numbers) if numbers.size else np.zeros(1)
    are_levels = len(values) < min(MANY_LEVELS, len(cells) / _ROWS_PER_LEVEL)
    kind = {"values": values.tolist()} if are_levels else {}
    # An even search of (0, 1) spans decades too, but is seldom low.
    early = numbers[:_EARLY_ROWS]
    is_log = (
        0 < values[0] <= values[-1] / _DECADES and np.quantile(early, 0.25) < early.max() / _LOW
    )
    return kind | {"log": bool(is_log)}, (values[0], values[-1])


def _is_equality(name: str, values: Floats, feasible: Any, could_decide: bool) -> bool:
    """It is 0 in every feasible trial, and yet below 0 in others or named as a program's are."""
    sizes = np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    least = _MET_EXACTLY * sizes.max(initial=0)
    is_met = (sizes[feasible] <= least).all()
    return bool(is_met and (" = " in name or (could_decide and (values < -least).any())))


def marked_feasible(sheet: Sheet) -> Any:
    return np.asarray(with_own_names(sheet).get("feasible", [1] * len(sheet.lines)), object) != 0


def guess_run(sheet: Sheet) -> LoggedRun:
    columns = with_own_names(sheet)
    names, own = list(columns), dict(zip(columns, sheet.columns, strict=True))
    objectives, constraints = _objectives_among(names), constraints_in(sheet)
    others = [name for name in names if name not in (*OWN_COLUMNS, *objectives)]
    first = names.index(next(iter(objectives), "feasible"))
    variables = [name for name in others if names.index(name) < first] or others
    constraints = [name for name in constraints if name not in variables]
    feasible = marked_feasible(sheet)
    table = np.reshape(
        [sheet.numbers(name, {}) for name in constraints], (len(constraints), len(feasible))
    )
    sizes = np.abs(np.nan_to_num(table, posinf=0, neginf=0)).max(axis=1, initial=0, keepdims=True)
    # Only an equality makes a trial infeasible at which no constraint is above 0.
    could_decide = (table <= _MET_EXACTLY * sizes)[:, ~feasible].all(axis=0).any()
    described = [_variable(columns[name]) for name in variables]
    description = Description(
        [name.removeprefix("variable ") for name in variables],
        (),
        np.reshape([bounds for _, bounds in described], (-1, 2)),
        [["", kind] for kind, _ in described],
        {},
        [name.removeprefix("value ") for name in objectives],
        [False] * len(objectives),
        [name.removeprefix("constraint ") for name in constraints],
        [
            _is_equality(*each, feasible, could_decide)
            for each in zip(constraints, table, strict=True)
        ],
    )
    return LoggedRun(description, [own[name] for name in (*variables, *objectives, *constraints)])
