"""A run's points and outputs with their description, whether a result or a log has held them."""

import functools
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from .._checks import Floats
from .._native import core
from .._records.description import Answer, Column, Description
from .._space.space import Space

FEASIBLE, INFEASIBLE, FAILED = "feasible", "infeasible", "failed"
_MOST_ON_FRONT = 2000  # sorting takes time that is quadratic in it
_MOST_EXPLAINED = 20_000  # rows; the models rest on far fewer


def evenly(rows: Any, most: int) -> Any:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


@dataclass
class History(Description):
    points: Floats  # a variable that does not apply may be NaN
    outputs: Floats  # a row for each point: its objectives, and then its constraints
    count: int  # of the run's evaluations, as the rows may be a sample or include a prior
    failures: int = 0
    feasible: Any = ()  # a mask, which a result leaves empty
    answer: Answer = field(default_factory=Answer)
    has_bounds: bool = True  # else they are the ranges of the values that were tried
    probes: int = 0  # evaluations that `explain` has made, which are the last rows

    @classmethod
    def of_result(cls, result: Any) -> "History":
        if (held := vars(result).get("_excerpt")) is None:
            raise ValueError(
                "this result holds no evaluations, as it comes from a callback, from pick() or "
                "from an earlier release: explain the run's own result, or its log"
            )
        if "constraints" not in held:  # an earlier release left the names to the result's fields
            held = held | {
                name: result.get(name, ["value"]) for name in ("variables", "units", "objectives")
            }
            held |= {
                "constraints": result.constraint_names,
                "maximize": result.get("maximize", [held["maximize"]]),
            }
        about = {each.name: held[each.name] for each in fields(Description) if each.name in held}
        width = len(held["objectives"]) + len(held["constraints"])
        points, outputs = np.empty((0, len(held["bounds"]))), np.empty((0, width))
        if held["trials"]:
            points, outputs = held["trials"][0], np.column_stack(held["trials"][1:])
            outputs = (
                outputs if outputs.shape[1] == width else np.full((len(points), width), np.nan)
            )
        made = cls(
            **about, points=points, outputs=outputs, count=result.nfev, answer=Answer.of(result)
        )
        made = replace(made, failures=max(result.nfail, int(made.failed.sum())))
        return made.extended(*probes) if (probes := vars(result).get("_probes")) else made

    @functools.cached_property
    def columns(self) -> list[Column]:
        return self.to_columns()

    @functools.cached_property
    def allowed(self) -> Space:
        return self.to_space()

    @property
    def output_names(self) -> list[str]:
        return [*self.objectives, *self.constraints]

    @property
    def shown_names(self) -> list[str]:
        """As `output_names`, but with the objective's own name if it has one."""
        return [self.objective_name or name for name in self.objectives] + list(self.constraints)

    def with_absent_at_low(self, points: Floats) -> Floats:
        """With each variable that does not apply at its lowest value, as a run has it."""
        if not any("when" in kind for _, kind in self.space or ()):
            return points
        return np.where(self.allowed.applying(points), points, [each.low for each in self.columns])

    def extended(self, points: Floats, outputs: Floats) -> "History":
        """With evaluations that were made after the run."""
        return replace(
            self,
            points=np.vstack([self.points, points]),
            outputs=np.vstack([self.outputs, outputs]),
            probes=self.probes + len(points),
        )

    def without_probes(self) -> "History":
        own = slice(len(self.points) - self.probes)
        tables = {name: getattr(self, name)[own] for name in ("points", "outputs", "feasible")}
        return replace(self, **tables, probes=0)

    @property
    def values(self) -> Floats:
        """A column for each objective. While every call has failed, their number may be unknown."""
        count = len(self.objectives)
        return self.outputs[:, :count] if count else np.full((len(self.points), 1), np.nan)

    @property
    def costs(self) -> Floats:
        return self.values * np.where(self.maximize or False, -1, 1)

    @functools.cached_property
    def failed(self) -> Any:
        return np.isnan(self.values).any(axis=1)

    @functools.cached_property
    def kinds(self) -> dict[str, Any]:
        """A mask of the trials for each way to end."""
        infeasible = ~self.feasible & ~self.failed
        return {FEASIBLE: self.feasible, INFEASIBLE: infeasible, FAILED: self.failed}

    def front(self) -> Any:
        """The feasible trials that no other dominates, or an even sample of very many."""
        rows, costs = np.flatnonzero(self.feasible), self.costs
        front = rows[:0]
        for first in range(0, len(rows), _MOST_ON_FRONT):
            rivals = np.append(front, rows[first : first + _MOST_ON_FRONT])
            front = evenly(rivals[core.layers(costs[rivals])[0]], _MOST_ON_FRONT)
        return front

    def improvements(self) -> Any:
        """The feasible trials that were better than all before them."""
        rows = np.flatnonzero(self.feasible)
        best = np.minimum.accumulate(self.costs[rows, 0])
        return rows[np.append(True, best[1:] < best[:-1])] if rows.size else rows

    @property
    def best_value(self) -> float | None:
        """The answer's, which under noise is a mean. An infinite value makes no answer."""
        if self.answer.is_feasible:
            return self.answer.outputs[0]
        return next(iter(self.values[self.improvements()[-1:], 0].tolist()), None)

    def for_models(self) -> "History":
        """A sample that begins with the answer, in which idle variables rest at their lowest."""
        rows = evenly(np.arange(len(self.points)), _MOST_EXPLAINED)
        points, outputs = self.points[rows], self.outputs[rows]
        points = np.where(np.isnan(points), [column.low for column in self.columns], points)
        if self.answer.x:
            points = np.vstack([self.answer.x, points])
            outputs = np.vstack([self.answer.outputs, outputs])
        return replace(self, points=points, outputs=outputs, feasible=())
