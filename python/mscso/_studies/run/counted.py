"""The objective that a user's own optimizer gets in a study."""

import math
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._api.arguments import part_of
from ..._checks import Floats, whole
from ..._engine.budget import Budget
from ..._engine.goal import Goal
from ..._engine.run import Run
from ..._engine.settings import Approach, Model, Settings
from ..._evaluation.dispatcher import Dispatcher, Resources
from ..._evaluation.evaluator import Evaluator, uniform_sample
from ..._native import core
from ...problems import Problem
from ..records import Flaw, Key, Record, record_of

_MOST_REMEMBERED = 1_000_000  # coordinates
# As in a default run, `target` and `maxtime` are looked at after this many points.
_ROWS_BETWEEN_CHECKS = 30
_LEAST_AGENTS = 4  # of the method that the run is made with, which is never asked for a point


def _run_for(problem: Problem, arguments: Mapping[str, Any], skips_errors: bool) -> Run:
    """Of the options, only the judge's tolerance concerns a function."""
    options = arguments.get("options", {})
    if isinstance(options, Mapping):
        options = {k: v for k, v in options.items() if str(k).lower() == "equality_tolerance"}
    method = "nsga2" if problem.objectives else "de"
    approach = Approach(method, options, pop_size=_LEAST_AGENTS, x0=arguments.get("x0"), rng=0)
    target = None if problem.objectives else arguments.get("target")
    budget = Budget(maxfev=arguments["maxfev"], maxtime=arguments.get("maxtime"), target=target)
    goal = Goal(front_size=arguments.get("front_size") if problem.objectives else None)
    model = Model(problem._space, problem._labels, problem._functions)
    return Run(
        Settings.of(model, goal, approach, budget, resumable=False), skips_errors, is_driven=True
    )


class BudgetSpent(BaseException):
    """Not an Exception, so that an optimizer's own error handling lets it through."""


class CountedObjective:
    """Enters each point in a run, so that every method has the same budget and the same judge.

    A point is first moved to the nearest allowed one: no method gains by leaving the box.
    """

    def __init__(self, problem: Problem, arguments: Mapping[str, Any], seed: int) -> None:
        self.integrality, self.steps = problem.integrality, problem.steps
        self._problem, self._maxfev, self._noise = problem, int(arguments["maxfev"]), seed
        resources, size = part_of(Resources, arguments), arguments.get("pop_size")
        self._run = run = _run_for(problem, arguments, resources.skips_errors)
        self._evaluator, self._x0 = run.evaluator, run.settings.first.x0
        self._pop_size = None if size is None else whole("pop_size", size, 1)
        self._read: set[Flaw] = set()  # what the optimizer has asked for
        self._constraints_only = Evaluator(problem._functions.without_objective(), guarded=False)
        self._dispatcher = Dispatcher(self._evaluator, resources, singly=True)
        self._scaled = 0  # how many constraints the judge has scales for
        # Where one call gives both, by point: g, and the values that have not been asked for yet.
        self._margins: OrderedDict[bytes, Floats] = OrderedDict()
        self._unread: dict[bytes, float] = {}

    @property
    def x0(self) -> Floats | None:
        """The study's starting point. It has been evaluated, so asking for it once is free."""
        self._read.add(Flaw.X0)
        return None if self._x0 is None else self._x0[0].copy()

    @property
    def pop_size(self) -> int | None:
        """The study's number of agents, if it has one."""
        self._read.add(Flaw.POP_SIZE)
        return self._pop_size

    def _try_x0(self) -> None:
        if self._x0 is not None:
            self._unread[self._x0.tobytes()] = self._spend(self._x0)[0]

    def _flaws(self) -> list[str]:
        offered = {
            Flaw.CONSTRAINTS: self._evaluator.layout.constraint_count > 0,
            Flaw.X0: self._x0 is not None,
            Flaw.POP_SIZE: self._pop_size is not None,
        }
        return [flaw.value for flaw in offered if offered[flaw] and flaw not in self._read]

    def close(self) -> None:
        self._dispatcher.close()

    def _allowed(self, x: ArrayLike) -> tuple[Floats, bool]:
        rows, single = self._problem._rows(x)
        if np.isnan(rows).any():
            raise ValueError("the optimizer asked for a point with a NaN coordinate")
        return self._problem._space.nearest(rows), single

    def _trials_at(self, rows: Floats) -> core.Trials:
        trials = self._dispatcher.evaluate(core.Trials(rows, self._noise + self._run.core.nfev))
        self._evaluator.core.extras.clear()
        return trials

    def _sample_points(self) -> Floats:
        return uniform_sample(self._problem._space, self._noise)

    @property
    def _has_outcomes(self) -> bool:
        """Whether constraints have come with the objective's values."""
        return self._evaluator.returned_count > 0

    def _judge(self) -> core.Judge:
        """As for our methods, a uniform sample gives each equality its scale and tolerance."""
        run, layout = self._run, self._evaluator.layout
        run.core.conform()
        if self._scaled != layout.constraint_count:
            self._scaled = layout.constraint_count
            if any(layout.equalities) and "equality_tolerance" not in run.settings.options:
                skipping = Evaluator(self._constraints_only.functions, True, False)
                evaluate = self._trials_at if self._has_outcomes else skipping.at
                self._evaluator.calibrate(
                    run.core.judge, evaluate(self._sample_points()).constraints
                )
        return run.core.judge

    def constraints(self, x: ArrayLike) -> Floats:
        """The g of g <= 0. It costs no budget, unless it takes a call that gives an `Outcome`."""
        self._read.add(Flaw.CONSTRAINTS)
        rows, single = self._allowed(x)
        for point in self._sample_points() if self._is_untried() else ():
            if self._is_untried():
                self._trials_at(point[None])
        if self._has_outcomes:
            table = self._outcome_margins(rows)
        else:
            trials = self._constraints_only.at(rows)
            self._evaluator.layout.expect(self._constraints_only.layout.function_widths)
            table = self._judge().margins(trials.constraints)
        return table[0] if single else table

    def _is_untried(self) -> bool:
        """Only a call that succeeds tells whether the objective brings constraints."""
        return (
            bool(self._evaluator.functions.objective)
            and self._evaluator.layout.returned_widths is None
        )

    def _outcome_margins(self, rows: Floats) -> Floats:
        keys = [row.tobytes() for row in rows]
        new = {key: row for key, row in zip(keys, rows, strict=True) if key not in self._margins}
        if new:
            self._unread.update(zip(new, self._spend(np.array(list(new.values()))), strict=True))
        table = np.array([self._margins[key] for key in keys])
        self._forget(len(keys))
        return table

    def _forget(self, in_use: int) -> None:
        while len(self._margins) > max(in_use, _MOST_REMEMBERED // self._problem.dim):
            self._unread.pop(self._margins.popitem(last=False)[0], None)

    def __call__(self, x: ArrayLike) -> Any:
        rows, single = self._allowed(x)
        if self._unread:
            known = [self._unread.pop(row.tobytes(), None) for row in rows]
            new, blank = [each is None for each in known], self._no_values(1)[0]
            values = np.array([blank if each is None else each for each in known])
            values[new] = self._spend(rows[new])
        else:
            values = self._spend(rows)
        self._forget(len(rows))
        return (values[0] if values.ndim > 1 else float(values[0])) if single else values

    def _no_values(self, count: int) -> Floats:
        several = len(self._problem.objectives)
        return np.full((count, several) if several else count, math.nan)

    def _spend(self, asked: Floats) -> Floats:
        run, budget = self._run.core, self._run.settings.budget
        rows, parts = asked[: self._maxfev - run.nfev], [self._no_values(0)]
        may_end_early = budget.target is not None or budget.maxtime is not None
        size = _ROWS_BETWEEN_CHECKS if may_end_early else self._maxfev
        for first in range(0, len(rows), size):
            run.settle()
            if run.done:
                raise BudgetSpent
            parts.append(self._evaluate(rows[first : first + size]))
        if len(rows) < len(asked):
            raise BudgetSpent
        return parts[1] if len(parts) == 2 else np.concatenate(parts)

    def _evaluate(self, rows: Floats) -> Floats:
        trials, judge = self._trials_at(rows), self._judge()
        self._run.core.take(trials)
        if self._has_outcomes:
            keys = (row.tobytes() for row in rows)
            self._margins.update(zip(keys, judge.margins(trials.constraints), strict=True))
        return trials.values

    def record(self, key: Key) -> Record:
        made = record_of(key, self._run.core)
        feasible = made.feasible and not math.isnan(made.value)
        return replace(made, feasible=feasible, iterations=(), flaws=self._flaws())
