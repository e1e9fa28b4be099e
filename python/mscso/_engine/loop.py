"""Takes a run to its end. Each step evaluates some trials, in the core's loop or by workers."""

import math
import time
from collections.abc import Callable, Iterable

from .._checks import Floats
from .._evaluation.dispatcher import STEP_SECONDS, Dispatcher, Done, Resources
from .._evaluation.inspector import FIRST_CALLS
from .._native import HAS_OPENMP, core, default_threads
from .outages import OutageCheck
from .run import Run

# Below this, an evaluation costs too little to be worth a line in the journal.
_SLOW_SECONDS = 5e-4
_COORDINATES_PER_BATCH = 1_000_000


class Loop:
    """With `singly`, each outcome comes back as soon as it is known."""

    def __init__(self, run: Run, resources: Resources, singly: bool, has_log: bool = False) -> None:
        self._run, self._core, self._evaluator = run, run.core, run.evaluator
        self._resources = resources
        self.dispatcher = Dispatcher(run.evaluator, resources, singly, run.settings.batch_size)
        self._search_seconds = run.settings.search_budget.seconds
        self._core_loop: core.Loop | None = None
        self._watchers: tuple[object, ...] = (None, None, None)
        self._has_log = has_log
        self._jit: core.Jit | None = None  # while it serves, the run stays in this process
        self.is_slow = not run.evaluator.functions.is_cheap
        self._outages = OutageCheck(run, resources)
        self.is_fresh = False  # whether failures so far are all that is known of the problem

    def watch(
        self,
        journal: Callable[..., None] | None,
        log: core.LogRows | None,
        listener: Callable[[float], None] | None,
    ) -> None:
        """Those that hear of each trial as it ends, which takes time."""
        if (journal, log, listener) != self._watchers:
            self._evaluator.core.watch(journal, log, listener)
            self._watchers, self._core_loop = (journal, log, listener), None

    def search(self, after_step: Callable[[bool], None], by_iteration: bool) -> None:
        """The method's part. `after_step` is told whether an iteration has ended."""
        run, dispatcher, functions = self._core, self.dispatcher, self._evaluator.functions
        if functions.jit and functions.needs_python and not run.done:
            from .._tracing.tracer import Tracer  # which other runs need not import

            self._jit = self._run.jit = core.Jit(
                run, self._evaluator.core, Tracer(self._evaluator, self._resources, self._has_log)
            )
        if len(unfinished := run.outstanding()) and not run.done:
            dispatcher.add(unfinished, run.record)
        step_seconds = 0.0 if any(self._watchers) else STEP_SECONDS  # to learn soon if that pays
        # Calls that are under way when a run ends are kept, unless time is what ended it.
        while not run.done or (dispatcher.busy and run.elapsed < self._search_seconds):
            iteration = run.nit
            if self._jit is not None:
                self._jit.drop_tapes_if_stale()  # as after a callback
                if self._jit.is_abandoned:
                    self._jit = self._core_loop = None
            if dispatcher.workers is None or (self._jit and not dispatcher.busy):
                self._step_here(step_seconds, by_iteration)
            else:
                self._step_workers(dispatcher.workers.capacity)
            step_seconds = STEP_SECONDS
            self.stop_if_all_failed()
            after_step(run.nit > iteration)
        self.stop_if_all_failed(min(run.nfev, FIRST_CALLS))

    def _step_here(self, step_seconds: float, by_iteration: bool) -> None:
        run, functions, jit = self._core, self._evaluator.functions, self._jit
        if self._core_loop is None:
            is_native = bool(jit or functions.native) or any(
                c.compiled for c in functions.constraints
            )
            fixed = self._resources.threads if is_native and HAS_OPENMP else None
            threads = fixed or (default_threads() if is_native else 1)
            self._core_loop = core.Loop(
                run, jit or self._evaluator.core, threads, fixed is not None
            )
        started, evaluations = time.monotonic(), run.nfev
        replayed = jit.replayed if jit else 0
        try:
            self._core_loop.advance(step_seconds, by_iteration)
        finally:
            if jit is not None:
                self._run.ncompiled += jit.replayed - replayed
        if not functions.is_cheap and run.nfev > evaluations:
            self.is_slow = time.monotonic() - started > _SLOW_SECONDS * (run.nfev - evaluations)

    def _step_workers(self, capacity: float) -> None:
        run, dispatcher = self._core, self.dispatcher
        if self._resources.asynchronous:
            free = self._evaluator.functions.trials_for(capacity) - dispatcher.busy
            if not run.done and free > 0:
                dispatcher.add(run.hand_out(free), run.record)
        elif not run.done and not dispatcher.busy:
            dispatcher.add(run.hand_out(0), run.record)
        if dispatcher.busy and not self._wait(self._search_seconds):
            run.settle()

    def _wait(self, maxtime: float) -> bool:
        """One step of the workers. False once the time is up."""
        left = maxtime - self._core.elapsed
        if left <= 0 and self._core.nfev == 0:  # a result needs one point
            self.dispatcher.step(math.inf if self.dispatcher.is_unstarted else 0, STEP_SECONDS)
            return True
        self.dispatcher.step(left, max(0.0, min(left, STEP_SECONDS)))
        return left > 0

    def evaluate(self, batches: Iterable[core.Trials], done: Done, maxtime: float) -> bool:
        """False if the time is up first. In this thread, the clock is read between batches."""
        for k, trials in enumerate(batches):
            if k and self._core.elapsed >= maxtime:
                return False
            self.dispatcher.add(trials, done)
        return self.wait_for_all(maxtime)

    def wait_for_all(self, maxtime: float) -> bool:
        """False if the time is up first."""
        while self.dispatcher.busy:
            if not self._wait(maxtime):
                return False
        return True

    def evaluate_at(self, x: Floats) -> core.Trials | None:
        """A trial of the run at this point. None if the budget has none left."""
        run = self._core
        if not self._run.evaluations_left or (run.nfev and run.elapsed >= self._search_seconds):
            return None
        trial = run.add(x)
        return trial if self.evaluate([trial], run.record, self._search_seconds) else None

    def evaluate_all(self, points: Floats) -> list[core.Trials]:
        """A trial of the run at each point, whatever its budget."""
        trials = [self._core.add(x) for x in points]
        self.evaluate(trials, self._core.record, math.inf)
        return trials

    def batch_size(self, maxtime: float) -> int:
        """For `evaluate`."""
        by_point = maxtime < math.inf and self.dispatcher.workers is None
        return 1 if by_point else max(1, _COORDINATES_PER_BATCH // self._run.settings.space.dim)

    def finish(self, finish: core.Finish, after_step: Callable[[], None]) -> None:
        """The polish or the noisy repeats."""
        maxtime = self._run.settings.budget.seconds
        count = self.batch_size(maxtime)
        while len(own := finish.hand_out(count)) and self.evaluate([own], finish.record, maxtime):
            if not finish.is_over:  # the extras of its last trial are still needed
                after_step()

    def on_failure(self) -> None:
        if self.dispatcher.workers is None or self._jit:  # else the run has not been told of it yet
            self.stop_if_all_failed()
        self._outages.note_failure()

    def keep_failures_open(self) -> None:
        """If the model was down, a run that goes on tries those points again."""
        if self._outages.has_struck:
            self._outages.try_again_later()

    def stop_if_all_failed(self, count: int = FIRST_CALLS) -> None:
        """Failures often come back first, so no earlier trial may still be out."""
        run, failed = self._core, self._evaluator.inspector.first_failures
        has_failed = self.is_fresh and len(failed) >= count > 0 and run.nfail == run.nfev >= count
        if has_failed and all(number > failed[count - 1] for number in run.outstanding().ids):
            self._outages.has_struck = True
            raise self._evaluator.inspector.all_failed(run.nfail)
