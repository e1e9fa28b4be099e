"""The result of a run with several objectives. Importing this module imports SciPy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, floats, show, unknown
from .._files import PathLike
from .._history.knee import find_knee, most_balanced, shortfalls_of
from .._native import core
from .._records.log import MAX_EXTRAS, column_name
from .._space.variables import text_of
from .result import STOPS, Result
from .tables.along_front import along_front
from .tables.design import ABSENT, Row, Section, design_sections, each_value
from .tables.table import Table, TrialTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def describe_front(status: core.Status, size: int, nearest: "Design | None", nfail: int) -> str:
    message = STOPS[status].replace("best point", "front")
    if size > 0:
        return message
    if nearest is None:
        return (
            f"The front is empty: the objective {'failed or ' * (nfail > 0)}gave NaN or infinity "
            f"at every point. {message}"
        )
    return (
        "The front is empty: no feasible point with finite values was found, and least_violating "
        f"is infeasible by {nearest.maxcv:.3g}. {message}"
    )


class Design(Result):
    """One point with its objectives: what `pick` returns, and `least_violating`."""

    def _summary(self) -> dict[str, str]:
        return {
            name: f"{value:.10g}" for name, value in zip(self.objectives, self.fun, strict=True)
        }

    def plot(self) -> "Figure":
        raise TypeError("one point has no plot: call plot() on the front")


class ParetoResult(Result):
    """A `scipy.optimize.OptimizeResult` with a row for each point; docs/api.md lists its fields."""

    def _signs(self) -> Floats:
        return np.where(self.maximize, -1.0, 1.0)

    def _per_objective(self, name: str, given: Any, missing: float) -> Floats:
        listed = given
        if isinstance(given, Mapping):
            for key in given.keys() - set(self.objectives):
                raise ValueError(f"{name}: {unknown('objective', key, self.objectives)}")
            listed = [given.get(key, missing) for key in self.objectives]
        numbers = floats(name, listed)
        if numbers.shape != (len(self.objectives),) or not np.isfinite(numbers).all():
            raise ValueError(
                f"{name}={show(given)}: it must have a finite number for each of the "
                f"{len(self.objectives)} objectives"
            )
        return numbers

    def hypervolume(self, reference: ArrayLike | Mapping[str, float]) -> float:
        """Return the volume that the front dominates, up to a reference point. More is better.

        `reference` holds the worst value of interest for each objective, with its own sign. The
        volume is exact for up to four objectives, and for more if that takes a second or two at
        most. Otherwise it is a repeatable estimate, within about 1%.
        """
        if not self.objectives:  # every call failed
            return 0.0
        limit, signs = self._per_objective("reference", reference, np.nan), self._signs()
        return core.hypervolume(self.fun * signs, limit * signs)

    def pick(self, weights: ArrayLike | Mapping[str, float] | None = None) -> Design:
        """Return one point, with its `x`, `fun`, `params`, `index` in the front and `report()`.

        Each objective is scaled from 0 at its best on the front to 1 at its worst. By default the
        point is the knee, with the lowest sum; a front without a knee gives its middle. With
        `weights`, a list or a dict by name, it is the point whose largest weighted value is lowest.
        """
        if not self.success:
            raise ValueError(f"there is no point to pick. {self.message}")
        costs = self.fun * self._signs()
        if weights is None:
            return self._design(find_knee(costs))
        shares = self._per_objective("weights", weights, 0)
        if shares.min() < 0 or shares.max() == 0:
            raise ValueError(f"weights={show(weights)}: none may be negative, and not all 0")
        return self._design(most_balanced(shortfalls_of(costs), shares / shares.max()))

    def _design(self, row: int) -> Design:
        rows = (
            "fun",
            "x",
            "constraints",
            "constraint_states",
            "extras",
            *["cases"] * ("cases" in self),
        )
        return Design(
            index=row,
            params=None if self.params is None else dict(self.params[row]),
            **{name: self[name][row].copy() for name in rows},
            **{
                name: self[name]
                for name in ("objectives", "variables", "units", "constraint_names")
            },
        )

    def _table(self) -> Table:
        variables = self.variables or [f"x[{j}]" for j in range(self.x.shape[1])]
        extras = list(dict.fromkeys(name for each in self.extras for name in each))
        extras = [name for name in extras if name not in self.objectives][:MAX_EXTRAS]
        columns: dict[str, None] = {}
        for kind, names in (
            ("variable", variables),
            ("value", self.objectives),
            ("constraint", self.constraint_names),
            ("extra", extras),
        ):
            for name in names:
                column = column_name(kind, name, columns)
                columns[f"{column} #{len(columns)}" if column in columns else column] = None
        rows = (
            [
                *(None if each is ABSENT else _cell(each) for each in each_value(design)),
                *design.fun.tolist(),
                *design.constraints.tolist(),
                *(_cell(design.extras.get(name)) for name in extras),
            ]
            for design in map(self._design, range(len(self.x)))
        )
        return TrialTable("Front", list(columns), rows)

    def to_frame(self) -> Any:
        """Return a data frame with a row per point: variables, objectives, constraints, extras."""
        return self._table().to_frame()

    def to_csv(self, path: PathLike | None = None) -> str:
        """Return the same as CSV, in full precision, and write it to `path` if there is one."""
        return self._table().to_csv(path)

    def plot(self) -> "Figure":
        """Return a figure: a scatter for two objectives, and parallel coordinates for more."""
        from .figures.front import plot_front

        knee = self.pick().index if self.success else None
        return plot_front(self.fun, self.objectives, self.maximize, knee)

    def _summary(self) -> dict[str, str]:
        size = len(self.x)
        return {"front": f"{size:,} point{'s' * (size != 1)}", **self._outline()}

    def _sections(self) -> list[Section]:
        design = self.pick() if self.success else self.least_violating
        if design is None:
            return []
        title = "the knee" if self.success else "the least violating point"
        values: list[Row] = [(name, text, "") for name, text in design._summary().items()]
        sections = [(f"objectives at {title}", values), *design_sections(design)]
        if not self.success:
            return sections
        ends = np.sort(self.fun * self._signs(), axis=0)[[0, -1]] * self._signs()
        ranges: list[Row] = [
            (name, f"{best:.10g}", f"to {worst:.10g}")
            for name, best, worst in zip(self.objectives, *ends, strict=True)
        ]
        if len(self.x) > 1:
            shortfalls = shortfalls_of(self.fun * self._signs())
            sections.insert(0, along_front(self._design, shortfalls, design.index))
        return [("objectives, from best to worst", ranges), *sections]


def _cell(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int | float | str | None) else text_of(value)
