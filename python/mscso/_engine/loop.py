"""Takes a run to its end. Each step evaluates some trials, in the core's loop or by workers."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Floats, choice, flag, whole
from .._evaluation.dispatcher import Dispatcher, Done, choose_workers
from .._evaluation.monitor import FIRST_CALLS, Finished, Value
from .._evaluation.workers import capacity_of
from .._files import to_path
from .._native import HAS_OPENMP, core, default_threads
from .._records.prior import Prior
from .._records.recognition import gives_again
from .._records.recorder import Recorder
from .._records.saved_run import SavedRun
from .._report.callback import Callback
from .._report.progress import Forecast, ProgressBar
from .noise import estimate
from .run import Run
from .settings import seconds

if TYPE_CHECKING:
    from .._report.result import Result

MAX_THREADS = 256
# A step returns this often, for signals, the progress bar and checkpoints.
_STEP_SECONDS = 0.1
# Below this, an evaluation costs too little to be worth a line in the journal.
_SLOW_SECONDS = 5e-4
_Status = core.Status


def skips_errors(given: Mapping[str, Any]) -> bool:
    return choice("on_error", given.get("on_error", "raise"), ("raise", "skip")) == "skip"


class Loop:
    """`given` holds arguments of `minimize`."""

    def __init__(self, run: Run, given: Mapping[str, Any]) -> None:
        self.run, self._core, self._evaluator = run, run.core, run.evaluator
        get = given.get
        self._callback = None if get("callback") is None else Callback(given["callback"])
        self._threads = (
            None if get("threads") is None else whole("threads", get("threads"), 1, MAX_THREADS)
        )
        self._shows_progress = flag("progress", get("progress", False))
        self._each_step: Callable[[], None] | None = get("each_step")
        self._each_iteration: Callable[[Run], None] | None = get("each_iteration")
        paths = [
            None if get(name) is None else to_path(name, get(name))
            for name in ("checkpoint", "log")
        ]
        if paths[0] is not None and paths[0] == paths[1]:
            raise ValueError(
                f"log and checkpoint are both {str(paths[0])!r}: give each its own file"
            )
        self.recorder = Recorder(run, *paths)
        self._asynchronous = flag("asynchronous", get("asynchronous", False))
        timeout = seconds("timeout", get("timeout")) or math.inf
        workers = choose_workers(
            run.evaluator, get("workers", 1), timeout, self._asynchronous, run.settings.batch_size
        )
        singly = any(paths) or timeout < math.inf or self._asynchronous
        self._dispatcher = None if workers is None else Dispatcher(run.evaluator, workers, singly)
        at_once = 1 if workers is None else workers.capacity
        if at_once == math.inf and run.settings.has_default_budget:
            at_once = capacity_of(given["workers"])
        self._forecast = Forecast(run, at_once)
        self._core_loop: core.Loop | None = None
        self._bar: ProgressBar | None = None
        self._is_slow = not run.evaluator.functions.is_cheap
        self._is_fresh = True

    def solve(self, saved: SavedRun | None = None, prior: Prior | None = None) -> "Result":
        """However it ends, an exception carries the best so far as its attribute `result`."""
        with contextlib.ExitStack() as stack:
            stack.callback(self._release)
            if saved is not None:
                self._recognise(saved)
            self.recorder.open_log()
            if saved is not None:
                self.recorder.replay(saved)
            self._is_fresh = self._core.nfev == 0 and prior is None
            self._evaluator.monitor.listener = self._on_trial
            self._bar = ProgressBar(self.run) if self._shows_progress else None
            try:
                self._search(prior)
                self._finish()
            except BaseException as error:
                self._attach_result(error)
                raise
        return self.run.result()

    def _release(self) -> None:
        self._evaluator.monitor.listener = None
        for each in self._dispatcher, self._bar, self.recorder:
            if each is not None:
                each.close()

    def _attach_result(self, error: BaseException) -> None:
        is_error = isinstance(error, Exception | SystemExit)
        self._core.stop(_Status.ERROR if is_error else _Status.INTERRUPTED)
        from .._report.result import Result

        held = getattr(error, "result", None)
        if held is None or isinstance(held, Result):  # an exception's own attribute stays
            vars(error)["result"] = self.run.result() if self.run.has_answer else None

    def _search(self, prior: Prior | None) -> None:
        run, recorder = self._core, self.recorder
        recorder.save()  # a bad path should show before the work, not after
        self._watch()
        try:
            if prior is not None:
                prior.enter(self.run, self._evaluate_one)
                recorder.save()
            if len(unfinished := run.outstanding()) and not run.done:
                self._start(unfinished, run.record_row)
            step_seconds = 0.0 if self._evaluator.core.watching else _STEP_SECONDS
            while not run.done or self._has_calls_to_wait_for():
                iteration = run.nit
                self._step(step_seconds)
                step_seconds = _STEP_SECONDS
                self._after_step(run.nit > iteration)
            self._stop_if_all_failed(run.nfev)
        finally:
            recorder.save()

    def _step(self, step_seconds: float) -> None:
        run, dispatcher = self._core, self._dispatcher
        if dispatcher is None:
            started, evaluations = time.monotonic(), run.nfev
            self._native_loop().advance(step_seconds, bool(self._callback or self._each_iteration))
            if not self._evaluator.functions.is_cheap and run.nfev > evaluations:
                self._is_slow = time.monotonic() - started > _SLOW_SECONDS * (
                    run.nfev - evaluations
                )
            return
        if run.done:
            pass
        elif not self._asynchronous:
            if not dispatcher.busy:
                self._start(run.hand_out(0), run.record_row)
        elif (free := int(dispatcher.workers.capacity) - dispatcher.busy) > 0:
            self._start(run.hand_out(free), run.record_row)
        if dispatcher.busy and not self._wait(run.record_row, self.run.settings.search_seconds):
            run.settle()

    def _native_loop(self) -> core.Loop:
        if self._core_loop is None:
            functions = self._evaluator.functions
            is_native = functions.native is not None or any(
                c.compiled for c in functions.constraints
            )
            fixed = is_native and self._threads is not None and HAS_OPENMP
            threads = (self._threads or 1) if fixed else default_threads() if is_native else 1
            self._core_loop = core.Loop(self._core, self._evaluator.core, threads, fixed)
        return self._core_loop

    def _start(self, trials: core.Trials, done: Done) -> None:
        """Evaluate trials that are out, or have the workers begin on them."""
        if self._dispatcher is not None:
            self._dispatcher.add(trials, done)
            return
        try:
            self._evaluator.core.evaluate(trials, True)
        finally:
            for row in range(len(trials)):
                done(trials, row)

    def _wait(self, done: Done, maxtime: float) -> bool:
        """One step of the workers. False once the time is up."""
        assert self._dispatcher is not None
        left = maxtime - self._core.elapsed
        if left <= 0 and self._core.nfev == 0:  # a result needs one point
            left = math.inf if self._dispatcher.is_unstarted else 0
            self._dispatcher.step(done, left, _STEP_SECONDS)
            return True
        self._dispatcher.step(done, left, max(0.0, min(left, _STEP_SECONDS)))
        return left > 0

    def _has_calls_to_wait_for(self) -> bool:
        """Calls that are under way when a run ends are kept, unless time is what ended it."""
        in_time = self._core.elapsed < self.run.settings.search_seconds
        return self._dispatcher is not None and self._dispatcher.busy > 0 and in_time

    def _after_step(self, ended_iteration: bool) -> None:
        run = self._core
        self._stop_if_all_failed(FIRST_CALLS)
        is_stopped = run.status == _Status.CALLBACK
        if (
            self._callback
            and ended_iteration
            and not is_stopped
            and self._callback.asks_to_stop(self.run.snapshot())
        ):
            run.stop(_Status.CALLBACK)
        if self._each_iteration and ended_iteration:
            self._each_iteration(self.run)
        self.run.drop_old_extras()
        self.recorder.save_if_due()
        self._watch()
        if self._bar is not None:
            self._bar.update()
        if self._each_step is not None:
            self._each_step()

    def _watch(self) -> None:
        """Hear of each trial as it ends only while someone needs that, as it takes time."""
        follows = self.recorder.checkpoint is not None or self._bar is not None
        watching = self.recorder.logs or self._forecast.is_open or (follows and self._is_slow)
        if watching != self._evaluator.core.watching:
            if watching and self._core_loop is not None:
                self.recorder.save()  # a journal must have no gap
            self._evaluator.core.watching, self._core_loop = watching, None

    def _on_trial(self, trial: Finished) -> None:
        if self._evaluator.core.watching:
            self.recorder.keep(trial)
            if self._bar is not None:
                self._bar.update()
        if self._forecast.is_open:
            self._forecast.note(trial)
            if not self._forecast.is_open:
                self._watch()
        if trial.error and self._dispatcher is None:
            self._stop_if_all_failed(FIRST_CALLS)

    def _stop_if_all_failed(self, count: int) -> None:
        monitor = self._evaluator.monitor
        if (
            self._is_fresh
            and monitor.first_failures >= count > 0
            and self._core.nfail == self._core.nfev
        ):
            raise monitor.all_failed(self._core.nfail)

    def evaluate(self, trials: core.Trials, done: Done, maxtime: float = math.inf) -> bool:
        """Evaluate some trials to the end. False if the time is up first."""
        self._start(trials, done)
        while self._dispatcher is not None and self._dispatcher.busy:
            if not self._wait(done, maxtime):
                return False
        return True

    def _evaluate_one(self) -> bool:
        """The next trial alone. False if there is none."""
        trials = (
            self._core.outstanding().select([0])
            if len(self._core.outstanding())
            else self._core.hand_out(1)
        )
        return len(trials) > 0 and self.evaluate(
            trials, self._core.record_row, self.run.settings.search_seconds
        )

    def _recognise(self, saved: SavedRun) -> None:
        """Refuse a checkpoint unless the functions give its best outcome again.

        Many functions are 0 at their best, so then they must give the first outcome too.
        """
        if not self.run.has_answer:
            return
        ledger, judge = self._core.ledger, self._core.judge
        best, first = (each.row(0) for each in (ledger.best, ledger.first))
        # At an active limit, a constraint is all rounding.
        rounding = np.append(1e-13 * np.nan_to_num(abs(first[2]), posinf=0), 1e-11 * judge.scales)

        def is_same(x: Floats, value: Value, constraints: Floats) -> bool:
            def measure() -> Floats:
                trial = core.Trials(x[None], time.time_ns())
                self.evaluate(trial, lambda *_: None)
                self._evaluator.monitor.extras.pop(trial.ids[0], None)
                return np.append(trial.values, trial.constraints)[
                    : np.size(value) + len(constraints)
                ]

            if np.isnan(value).any():
                return True
            widths = self._evaluator.layout.widths
            same = gives_again(measure, np.append(value, constraints), rounding)
            return same and (
                None in widths or sum(self._evaluator.layout.counts) == len(constraints)
            )

        telling = np.all(best[2]) and np.isfinite(best[2]).all()
        if not is_same(*best[1:]) or not (telling or is_same(*first[1:])):
            raise saved.foreign(
                "the objective or a constraint gives another value at a stored point"
            )
        self._evaluator.monitor.first_error = None

    def _finish(self) -> None:
        """The polish, or a noisy run's estimate."""
        run, recorder, settings = self.run, self.recorder, self.run.settings
        was_stopped = self._core.status in (_Status.TARGET, _Status.CALLBACK)
        is_wanted = (settings.polish or settings.noisy) and not was_stopped
        is_free = self._dispatcher is None or not self._dispatcher.busy
        if is_wanted and run.polished != self._core.nfev and (is_free or settings.noisy):
            self._core.mark()
            self._estimate() if settings.noisy else self._polish()
        if is_wanted or recorder.unplaced:
            recorder.count_unplaced()
            run.polished = self._core.nfev
            recorder.save()

    def _polish(self) -> None:
        from .polish import polish  # which imports SciPy

        polish(self.run, self._evaluate_extra)

    def _estimate(self) -> None:
        settings, spent = self.run.settings, self._core.nfev
        wanted = settings.repeats_after(spent + spent // 9)
        count = min(wanted + 1, (settings.maxfev or 2**53) - spent)
        self.run.estimate = estimate(self.run, self._evaluate_extra, count)

    def _evaluate_extra(self, points: Floats) -> core.Trials | None:
        """Points from outside the search, as trials of the run. None if the time is up."""
        run = self._core
        trials = run.add(core.Trials(points, 0))
        maxtime = self.run.settings.maxtime or math.inf
        if not self.recorder.unplaced:
            return trials if self.evaluate(trials, run.record_row, maxtime) else None
        outcomes = []
        for row, number in enumerate(trials.ids):
            if (one := self.recorder.recall(number, points[row])) is not None:
                run.record(one)
            elif not self.evaluate(one := trials.select([row]), run.record_row, maxtime):
                return None
            outcomes.append(np.append(one.values, one.constraints))
        table = np.array(outcomes)
        trials.fill(self._evaluator.layout, table[:, 0], table[:, 1:], core.TrialState.EVALUATED)
        return trials
