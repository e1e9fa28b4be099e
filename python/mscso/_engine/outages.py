"""Tells points that fail from a model that is down, as when its licence server is."""

import contextlib
import time

from .._checks import Floats
from .._evaluation.dispatcher import Dispatcher, Resources
from .._evaluation.evaluator import Evaluator
from .._evaluation.inspector import FIRST_CALLS
from .._native import core
from .run import Run

# After so many failures in a row, the best point is tried again. A model that has often failed
# before is given one more for each of those, as a search may well stay where it fails for a while.
LONG_STREAK, _LONGEST_STREAK = FIRST_CALLS, 100
_TRIES = 2  # as it may fail by chance too


class OutageCheck:
    """Its calls are beyond the budget and unknown to the run, so they change no result."""

    def __init__(self, run: Run, resources: Resources) -> None:
        self._run, self._resources = run, resources
        self._streak: list[Floats] = []
        self._successes = -1
        self._next_check = LONG_STREAK
        self.has_struck = False

    def note_failure(self) -> None:
        """Raises if the model is down."""
        run, inspector = self._run.core, self._run.evaluator.inspector
        if (successes := run.nfev - run.nfail) != self._successes:
            self._successes, self._streak = successes, []
            self._next_check = min(LONG_STREAK + max(0, run.nfail - 1), _LONGEST_STREAK)
        assert inspector.last_point is not None
        self._streak.append(inspector.last_point)
        if len(self._streak) < self._next_check or successes == 0:
            return
        self._next_check *= 2
        # Calls may fail most often at the optimum, so the first point is tried too.
        if not (self._works(run.ledger.best) or self._works(run.ledger.first)):
            self.has_struck = True
            raise inspector.outage(len(self._streak))

    def _works(self, known: core.Trials) -> bool:
        evaluator = Evaluator(self._run.evaluator.functions, skipping=True)
        with contextlib.closing(Dispatcher(evaluator, self._resources, singly=True)) as dispatcher:
            trials = (core.Trials(known.points, time.time_ns()) for _ in range(_TRIES))
            return any(not dispatcher.evaluate(t).rows(core.TrialState.FAILED) for t in trials)

    def try_again_later(self) -> None:
        """The failed points are handed out again, as far as the budget goes."""
        for x in self._streak[: int(min(len(self._streak), self._run.evaluations_left))]:
            self._run.core.add(x)
