"""A run's evaluations, from its result or from its log, in one form."""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Floats
from .._report.figures.front_log import plot_any_log
from .._report.figures.log import is_logarithmic, numbered
from .._space.variables import text_of
from .from_log import FAILED, FEASIBLE, evenly, read_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 20_000  # of a log
_MANY_LEVELS = 10  # a variable with as many counts as continuous, as in the searches
_MET_EXACTLY = 1e-4  # of its usual size, by an equality at a feasible trial


@dataclass(frozen=True)
class Column:
    """One number of a point."""

    name: str
    low: float
    high: float
    unit: str = ""
    is_log: bool = False
    levels: Sequence[float] = ()  # its values, if it has few
    labels: Sequence[str] = ()  # for those, unless they stand for themselves
    is_choice: bool = False  # its levels have no order

    def text(self, number: float) -> str:
        return self.labels[list(self.levels).index(number)] if self.labels else f"{number:.6g}"


@dataclass(frozen=True)
class Evaluations:
    columns: list[Column]
    points: Floats
    objectives: list[str]
    maximize: list[bool]
    constraints: list[str]
    equalities: Any  # a mask of those
    outputs: Floats  # a row for each point: its objectives, and then its constraints
    failed: Any
    count: int  # of all evaluations, as these may be a sample
    failures: int
    plot_run: Callable[[], "Figure"]
    design: int | None  # the row to explain
    is_feasible: bool = True
    absent: Collection[str] = ()  # the variables that do not apply there
    violated: Collection[str] = ()  # the constraints that it misses


def _columns_of(result: Mapping[str, Any], excerpt: Mapping[str, Any]) -> list[Column]:
    described = [each for _, each in excerpt["space"] or () for _ in range(each.get("size") or 1)]
    columns = []
    for j, (low, high) in enumerate(excerpt["bounds"].tolist()):
        kind, count = described[j] if described else {}, excerpt["levels"].get(j, np.inf)
        options: list[Any] = kind.get("labels") or kind.get("values") or []
        is_choice = kind.get("kind") == "Choice"
        stand_for_themselves = not is_choice and [*options[:1], *options[-1:]] == [low, high]
        levels = [float(each) for each in options] if stand_for_themselves else []
        if not levels and (options or count < _MANY_LEVELS):
            levels = np.linspace(low, high, len(options) or int(count)).tolist()
        columns.append(
            Column(
                result["variables"][j] if result["variables"] else f"x[{j}]",
                low,
                high,
                result["units"][j] if result["units"] else "",
                bool(kind.get("log")),
                levels,
                [] if stand_for_themselves else [text_of(each) for each in options],
                is_choice,
            )
        )
    return columns


def of_result(result: Any) -> Evaluations:
    excerpt = vars(result).get("_excerpt")
    if excerpt is None:
        raise ValueError(
            "this result holds no evaluations, as it comes from a callback, from pick() or from an "
            "earlier release: explain the run's own result, or its log"
        )
    is_front = "objectives" in result
    objectives = list(result.objectives) if is_front else ["value"]
    design = result if not is_front else result.pick() if result.success else None
    columns, width = _columns_of(result, excerpt), len(objectives) + len(result.constraint_names)
    points, outputs = np.empty((0, len(columns))), np.empty((0, width))
    if excerpt["trials"]:
        points, outputs = excerpt["trials"][0], np.column_stack(excerpt["trials"][1:])
        outputs = outputs if outputs.shape[1] == width else np.full((len(points), width), np.nan)
    absent, violated = [], []
    if design is not None:
        points = np.vstack([design.x, points])
        outputs = np.vstack([np.append(design.fun, design.constraints), outputs])
        states = zip(result.constraint_names, design.constraint_states, strict=True)
        violated = [name for name, state in states if state == "violated"]
        given = design.params or {c.name: None for c in columns}
        absent = [c.name for c in columns if not {c.name, c.name.rpartition("[")[0]} & set(given)]
    return Evaluations(
        columns,
        points,
        objectives,
        list(result.maximize) if is_front else [excerpt["maximize"]],
        list(result.constraint_names),
        np.array(excerpt["equalities"], bool),
        outputs,
        np.isnan(outputs[:, 0]) if width else np.ones(len(points), bool),
        result.nfev,
        max(result.nfail, int(np.isnan(outputs[:, :1]).sum())),
        result.plot,
        0 if design is not None and np.isfinite(outputs[0]).all() else None,
        bool(result.success),
        absent,
        violated,
    )


def _logged_column(name: str, cells: Any, unit: str) -> tuple[Column, Floats]:
    """A log has no bounds, so the values that were tried stand for them."""
    numbers, labels = numbered(cells)
    values = np.unique(numbers[~np.isnan(numbers)]) if (~np.isnan(numbers)).any() else np.zeros(1)
    has_levels = labels or len(values) < min(_MANY_LEVELS, len(numbers) / 3)
    levels = values.tolist() if has_levels else []
    is_log = not labels and is_logarithmic(numbers)
    column = Column(name, values[0], values[-1], unit, is_log, levels, labels, bool(labels))
    return column, np.where(np.isnan(numbers), values[0], numbers)


def _equalities(names: list[str], values: Floats, feasible: Any) -> Any:
    """A log does not mark them. They are 0 in every feasible trial, and yet below 0 in others."""
    sizes = np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    least = _MET_EXACTLY * sizes.max(axis=0, initial=0)
    behaves = (sizes[feasible] <= least).all(axis=0) & (values < -least).any(axis=0)
    only_fault = (values[~feasible] <= least).all(axis=1).any()
    return (behaves & only_fault) | np.array([" = " in name for name in names], bool)


def of_log(path: Path, maximize: bool | Collection[str], units: Mapping[str, str]) -> Evaluations:
    from .._report.pareto_result import find_knee

    run = read_run(path, maximize)
    objectives, directions = run.objectives or {"value": run.values}, run.directions
    outputs = np.column_stack([*objectives.values(), *run.constraints.values()])
    best = run.front() if run.objectives else run.improvements()[-1:]
    if len(best) > 1:
        best = best[[find_knee(outputs[best, : len(objectives)] * np.where(directions, -1, 1))]]
    others = np.setdiff1d(np.arange(len(outputs)), best)
    rows = np.append(best, evenly(others, _MOST_ROWS))
    parts = [
        _logged_column(name, cells, units.get(name, "")) for name, cells in run.variables.items()
    ]
    return Evaluations(
        [column for column, _ in parts],
        np.reshape([numbers for _, numbers in parts], (len(parts), len(outputs))).T[rows],
        list(objectives),
        list(directions or [run.maximize]),
        list(run.constraints),
        _equalities(list(run.constraints), outputs[:, len(objectives) :], run.kinds[FEASIBLE]),
        outputs[rows],
        run.kinds[FAILED][rows],
        len(outputs),
        int(run.kinds[FAILED].sum()),
        functools.partial(plot_any_log, run, path.name),
        0 if len(best) and np.isfinite(outputs[best]).all() else None,
        bool(len(best)),
        [
            name
            for name, cells in run.variables.items()
            if any(c is None or c != c for c in cells[best])
        ],
    )
