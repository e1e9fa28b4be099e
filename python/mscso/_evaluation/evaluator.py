"""Sets up the core's evaluator for a problem's functions."""

import math
from collections.abc import Sequence
from typing import Any

from .._checks import Floats
from .._native import core
from .monitor import Monitor
from .problem_functions import ProblemFunctions


def _plain_source(name: str, equality: bool, width: int, known: bool) -> core.Source:
    return core.Source(name, [0 if equality else -math.inf], [0], [False], width, known)


_TOLD_SOURCES = (
    _plain_source("the objective's constraints", False, 0, False),
    _plain_source("the objective's equalities", True, 0, False),
)


class Evaluator:
    """Evaluates trials for one run, or for one use outside a run.

    The sources of constraint values are, in order: a native objective's own, the user's
    constraints, and the g and the h that come with a value.
    """

    def __init__(
        self, functions: ProblemFunctions, skipping: bool = False, guarded: bool = True
    ) -> None:
        self.functions = functions
        self.monitor = Monitor(functions, skipping)
        width, native, python = functions.native_width, [], []
        sources = [_plain_source("the problem", False, width, True)] if width else []
        for each in functions.constraints:
            source = each.source(guarded)
            if each.function is None:
                native.append(each.native(len(sources)))
            else:
                python.append(core.ConstraintFunction(each.function, len(sources), source))
            sources.append(source)
        self.layout = core.OutputLayout([*sources, *_TOLD_SOURCES])
        if functions.objectives and functions.objectives.count:
            self.layout.expect_objectives(functions.objectives.count)
        self.core = core.Evaluator(
            self.layout,
            functions.dim,
            None if functions.named is None else functions.named.converter,
            functions.native,
            native,
            functions.objective,
            python,
            self.monitor,
        )

    def expect_plain_values(self) -> None:
        """Settle that no constraints come with the values."""
        self.layout.expect([None] * self.functions.constraint_sources + [0, 0])

    def at(self, points: Floats, noise: int = 0) -> core.Trials:
        """Evaluate points outside any run."""
        trials = core.Trials(points, noise)
        self.core.evaluate(trials, True)
        return trials

    def constraint_names(self, given: Sequence[str], count: int | None = None) -> list[str]:
        """A name for each column: an outcome's own, else the given one, else its number."""
        if count == 0:
            return []
        counts = self.layout.counts
        count = sum(counts) if count is None else count
        names = [*given[:count], *(f"c[{k}]" for k in range(len(given), count))]
        first = sum(counts[:-2])
        for own, width in zip(self.monitor.names or (None, None), counts[-2:], strict=True):
            if own is not None and len(own) == width and first + width <= count:
                names[first : first + width] = own
            first += width
        return names


def judge_of(trials: core.Trials, equality_tolerance: float = math.nan) -> core.Judge:
    """A judge for trials outside any run."""
    judge = core.Judge(core.Rules(1, equality_tolerance, core.Penalty.none, 1, None))
    judge.conform(trials)
    return judge


class PointTask:
    """The calls for each point, in a form that can be sent to a worker."""

    def __init__(self, functions: ProblemFunctions) -> None:
        objective = functions.objective
        self._objective = objective if objective and objective.layout == "point" else None
        self._dim, self._named = functions.dim, functions.named
        # Guards that cannot go with the objective have been called already.
        self._constraints = [
            each
            for each in functions.constraints
            if each.function and each.function.layout == "point"
            if self._objective or not each.is_guard
        ]
        self._calls: core.PointCalls | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_calls": None}

    def __call__(self, x: Floats) -> tuple[Any, ...]:
        if self._calls is None:
            constraints = [
                core.ConstraintFunction(c.function, 0, c.source()) for c in self._constraints
            ]
            params = None if self._named is None else self._named.converter
            self._calls = core.PointCalls(self._dim, params, self._objective, constraints)
        return self._calls(x)
