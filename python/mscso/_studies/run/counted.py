"""The objective that a user's own optimizer gets in a study."""

import math
import time
from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._api.arguments import part_of
from ..._checks import Floats, real, show, whole
from ..._engine.budget import Budget
from ..._evaluation.dispatcher import Dispatcher, Resources
from ..._evaluation.evaluator import Evaluator, judge_of, uniform_sample
from ..._native import core
from ..._space.first_population import FirstPopulation
from ...problems import Problem
from ..records import CURVE_POINTS, Flaw, Key, Record, thinned

_MOST_REMEMBERED = 1_000_000  # coordinates
# As in a default run, `target` and `maxtime` are looked at after this many points.
_ROWS_BETWEEN_CHECKS = 30
_FINEST_CURVE_STEP = 30  # the curves of our own methods have a point per population


def _equality_tolerance(options: object) -> float:
    if not isinstance(options, Mapping):
        raise TypeError(f"options={show(options)}: it must be a dict")
    given = {str(name).lower(): value for name, value in options.items()}.get("equality_tolerance")
    return math.nan if given is None else real("equality_tolerance", given, 0, 1e300)


class BudgetSpent(BaseException):
    """Not an Exception, so that an optimizer's own error handling lets it through."""


class CountedObjective:
    """Counts points, holds the budget and keeps the best, so that every method is judged alike.

    A point is first moved to the nearest allowed one: no method gains by leaving the box.
    """

    def __init__(self, problem: Problem, arguments: Mapping[str, Any], seed: int) -> None:
        self.integrality, self.steps = problem.integrality, problem.steps
        self._problem, self._maxfev, self._noise = problem, int(arguments["maxfev"]), seed
        budget, size = part_of(Budget, arguments), arguments.get("pop_size")
        self._target, self._deadline = (
            budget.target,
            budget.maxtime and time.monotonic() + budget.maxtime,
        )
        self._x0 = FirstPopulation(problem._space, "uniform", arguments.get("x0")).x0
        self._pop_size = None if size is None else whole("pop_size", size, 1)
        self._read: set[Flaw] = set()  # what the optimizer has asked for
        resources = part_of(Resources, arguments)
        self._evaluator = Evaluator(problem._functions, resources.skips_errors)
        self._constraints_only = Evaluator(problem._functions.without_objective(), guarded=False)
        self._dispatcher = Dispatcher(self._evaluator, resources, singly=True)
        self._tolerance = _equality_tolerance(arguments.get("options", {}))
        self._judges: dict[Evaluator, core.Judge] = {}  # each numbers its columns by itself
        self._sample: Floats | None = None
        self._ledger = core.Ledger(problem.dim)
        self._nfev = 0
        self._gains: list[tuple[int, float]] = []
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
        trials = self._dispatcher.evaluate(core.Trials(rows, self._noise + self._nfev))
        self._evaluator.core.extras.clear()
        return trials

    def _sample_points(self) -> Floats:
        return uniform_sample(self._problem._space, self._noise)

    @property
    def _has_outcomes(self) -> bool:
        """Whether constraints have come with the objective's values."""
        return self._evaluator.returned_count > 0

    def _judge_for(self, evaluator: Evaluator, trials: core.Trials) -> core.Judge:
        """As in a run, a uniform sample gives each equality its scale, and so its tolerance."""
        judge = self._judges.get(evaluator)
        if judge is not None and len(judge.equalities) == evaluator.layout.constraint_count:
            judge.conform(trials)
            return judge
        judge = self._judges[evaluator] = judge_of(trials, self._problem._space, self._tolerance)
        if any(judge.equalities) and math.isnan(self._tolerance):
            points, width = self._sample_points(), len(judge.equalities)
            if self._sample is None or self._sample.shape[1] != width:
                skipping = Evaluator(self._constraints_only.functions, True, False)
                self._sample = (self._trials_at if self._has_outcomes else skipping.at)(
                    points
                ).constraints
            evaluator.calibrate(judge, self._sample)
        return judge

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
            table = self._judge_for(self._constraints_only, trials).margins(trials.constraints)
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
        rows = asked[: self._maxfev - self._nfev]
        if self._target is not None or self._deadline is not None:
            values = self._evaluate_until_ended(rows)
        else:
            values = self._evaluate(rows) if len(rows) else self._no_values(0)
        if len(rows) < len(asked):
            raise BudgetSpent
        return values

    def _evaluate_until_ended(self, rows: Floats) -> Floats:
        parts = [self._no_values(0)]
        for first in range(0, len(rows), _ROWS_BETWEEN_CHECKS):
            if self._has_ended():
                raise BudgetSpent
            parts.append(self._evaluate(rows[first : first + _ROWS_BETWEEN_CHECKS]))
        return np.concatenate(parts)

    def _has_ended(self) -> bool:
        """No limit ends a run that has no answer yet."""
        if self._gains and self._target is not None and self._gains[-1][1] <= self._target:
            return True
        return self._nfev > 0 and self._deadline is not None and time.monotonic() >= self._deadline

    def _evaluate(self, rows: Floats) -> Floats:
        trials = self._trials_at(rows)
        judge = self._judge_for(self._evaluator, trials)
        for part in self._in_steps_of_curve(trials):
            if self._ledger.enter(part, judge):
                self._note_gain(judge)
        if self._has_outcomes:
            keys = (row.tobytes() for row in rows)
            self._margins.update(zip(keys, judge.margins(trials.constraints), strict=True))
        self._nfev += len(rows)
        return trials.values

    def _in_steps_of_curve(self, trials: core.Trials) -> list[core.Trials]:
        """The ledger tells only of the best in a batch, which may be the whole budget."""
        step, rows = max(_FINEST_CURVE_STEP, self._maxfev // CURVE_POINTS), range(len(trials))
        if len(trials) <= step:
            return [trials]
        return [trials.select(list(rows[first : first + step])) for first in rows[::step]]

    def _note_gain(self, judge: core.Judge) -> None:
        number, _, value, constraints = self._ledger.best.row(0)
        feasible = judge.verdict(constraints)[0]
        self._gains.append((number - self._noise + 1, value if feasible else math.nan))

    def record(self, key: Key) -> Record:
        if not self._gains:
            raise ValueError("the optimizer returned without calling the objective")
        _, x, value, constraints = self._ledger.best.row(0)
        feasible, maxcv, _ = self._judges[self._evaluator].verdict(constraints)
        history = np.array([*self._gains, (self._nfev, self._gains[-1][1])]).T
        curve, feasible = history[:, thinned(history[0])], feasible and not math.isnan(value)
        return Record(
            key, value, feasible, maxcv, self._nfev, x=x, curve=curve, flaws=self._flaws()
        )
