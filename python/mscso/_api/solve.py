"""Carries out a request: a run, with its files and with those who watch it."""

import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from .._checks import warn
from .._engine.loop import Loop
from .._engine.run import Run
from .._engine.settings import Settings
from .._evaluation.residuals import MasksDifferError
from .._history.prior import Prior
from .._history.prior_table import PriorTable
from .._native import core
from .._records.identity import change_since
from .._records.recorder import Recorder
from .._records.saved_run import SavedRun
from .._report.callback import Callback
from .._report.progress import Forecast, Progress, progress_of
from .arguments import Request
from .origin import Origin

if TYPE_CHECKING:
    from .._report.result import Result

_Status = core.Status


@functools.cache
def _result_maker() -> Callable[[Run, bool], "Result"]:
    from .._report import from_run  # which imports SciPy

    return from_run.result_of


def result_of(run: Run, with_history: bool = True) -> "Result":
    return _result_maker()(run, with_history)


class Solver:
    """Making one checks the whole request, and neither evaluates nor writes anything."""

    def __init__(self, request: Request) -> None:
        self._request, files, resources = request, request.files, request.resources
        model, approach = request.definition.model(request.goal), request.approach
        path = files.checkpoint
        self._saved = saved = SavedRun.read(path) if path is not None and path.exists() else None
        self._prior: PriorTable | None = None
        if files.prior is not None and (saved is None or not saved.has_its_prior):
            self._prior = PriorTable(files.prior, model) or None
        prior_rows, earlier_parts = len(self._prior or ()), 0
        if saved is not None:  # sizes come from the file, as their defaults may have changed
            prior_rows = saved.settings["prior_rows"]
            earlier_parts = saved.earlier_parts(approach.reliability, model.space, request.budget)
            if approach.pop_size is None and isinstance(approach.init, str):
                approach = replace(approach, pop_size=saved.settings["pop_size"])
            if approach.rng is None:
                approach = replace(approach, rng=saved.seed)
        settings = Settings.of(
            model,
            request.goal,
            approach,
            request.budget,
            resumable=path is not None,
            busy_workers=model.functions.trials_for(resources.capacity)
            if resources.asynchronous
            else 1,
            prior_rows=prior_rows,
            earlier_parts=earlier_parts,
        )
        self._run = run = Run(settings, resources.skips_errors)
        if saved is not None:
            saved.restore(run)
        if not request.watchers.may_explain and settings.reliability is None:
            run.core.forgo_excerpt()
        callback = request.watchers.callback
        self._callback = None if callback is None else Callback(callback)
        self._loop = Loop(run, resources, singly=bool(path or files.log), has_log=bool(files.log))
        may_be_long = request.budget.is_open_ended and not model.functions.is_cheap
        self._forecast = Forecast(run, resources.capacity) if may_be_long else None
        self._recorder = Recorder(run, files)
        self._bar: Progress | None = None
        self._keeps_journal = True  # or need not, as the run starts with a snapshot

    def solve(self) -> "Result":
        result = result_of(self.complete())
        self._recorder.note_answer(result)
        if (request := self._request).watchers.may_explain:
            definition = request.definition.without_fun()
            result.__dict__["_origin"] = Origin(definition, request.resources, request.files.log)
        return result

    def complete(self) -> Run:
        """However it ends, an exception carries the best so far as its attribute `result`."""
        run, loop, saved = self._run, self._loop, self._saved
        try:
            if (
                saved is not None
                and run.has_answer
                and (change := change_since(run, loop.dispatcher))
            ):
                raise saved.foreign(change)
            if loop.dispatcher.open_designs and (path := self._request.files.checkpoint):
                loop.dispatcher.open_designs.keep_in(path, is_same_model=run.has_answer)
            self._recorder.open_log(is_resumed=saved is not None)
            if saved is not None:
                self._recorder.replay(saved)
            rows = self._recorder.rows
            loop.dispatcher.number_of_trial = lambda: rows.next_number if rows else run.nfev
            loop.is_fresh = run.core.nfev == 0 and self._prior is None
            run.evaluator.inspector.on_failure = loop.on_failure
            self._bar = progress_of(run) if self._request.watchers.progress else None
            self._run_to_end()
        finally:
            self._release()
        return run

    def _run_to_end(self) -> None:
        try:
            self._recorder.save()  # a bad path should show before the work, not after
            try:
                self._search()
                self._finish()
                self._make_reliable()
            finally:
                self._loop.keep_failures_open()
                self._recorder.save(is_last=True)
        except BaseException as error:
            self._attach_result(error)
            raise

    def _release(self) -> None:
        self._loop.watch(None, None, None)
        self._run.evaluator.inspector.on_failure = None
        self._loop.dispatcher.number_of_trial = None
        self._loop.dispatcher.close()
        if self._bar is not None:
            self._bar.close()
        try:
            self._recorder.close()
        except OSError as error:
            self._attach_result(error)
            raise

    def _attach_result(self, error: BaseException) -> None:
        is_error = isinstance(error, Exception | SystemExit)
        self._run.core.stop(_Status.ERROR if is_error else _Status.INTERRUPTED)
        from .._report.result import Result

        held = getattr(error, "result", None)
        if held is None or isinstance(held, Result):  # an exception's own attribute stays
            vars(error)["result"] = result_of(self._run) if self._run.has_answer else None

    def _search(self) -> None:
        self._watch()
        if self._prior is not None:
            Prior(self._prior, self._run, self._loop.evaluate_at).enter()
            self._loop.is_fresh = self._run.core.nfev == self._run.core.nfail
            self._recorder.save()
        by_iteration = bool(self._callback or self._request.watchers.each_iteration)
        self._loop.search(self._after_step, by_iteration)

    def _finish(self) -> None:
        """The polish, or a noisy run's repeats."""
        run, settings = self._run, self._run.settings
        is_wanted = settings.noisy or (settings.polish and not self._loop.dispatcher.busy)
        if not is_wanted or run.core.status in (_Status.TARGET, _Status.CALLBACK):
            return
        if run.finish is None and run.finished_at == run.core.nfev:
            return
        if (finish := run.finish) is None:
            run.core.mark()
            finish = run.start_finish()
            self._recorder.save()  # so that the journal's next lines are known to be its own
        self._loop.finish(finish, self._after_step)
        run.end_finish()

    def _make_reliable(self) -> None:
        run = self._run
        if run.settings.reliability is None or run.core.status == _Status.CALLBACK:
            return
        if run.has_answer and self._loop.wait_for_all(run.settings.budget.seconds):
            from .reliability import ReliableDesign  # which imports SciPy

            ReliableDesign(run, self._loop).complete(self._recorder.save, self._after_step)

    def _after_step(self, ended_iteration: bool = False) -> None:
        run, watchers = self._run, self._request.watchers
        callback = self._callback if ended_iteration else None
        if (
            callback is not None
            and run.core.status != _Status.CALLBACK
            and callback.asks_to_stop(result_of(run, with_history=False))
        ):
            run.core.stop(_Status.CALLBACK)
        if ended_iteration and watchers.each_iteration is not None:
            watchers.each_iteration(run)
        run.evaluator.core.drop_old_extras(run.core)
        self._recorder.save_if_due()
        self._watch()
        if self._bar is not None:
            self._bar.update()
        if watchers.each_step is not None:
            watchers.each_step()

    def _watch(self) -> None:
        """Hear of each trial as it ends only while someone needs that, as it takes time."""
        files, recorder, is_slow = self._request.files, self._recorder, self._loop.is_slow
        keeps_journal = files.checkpoint is not None and (is_slow or files.log is not None)
        if keeps_journal and not self._keeps_journal:
            recorder.save()  # a journal must have no gap
        self._keeps_journal = keeps_journal
        self._loop.watch(
            recorder.add_to_journal if keeps_journal else None,
            recorder.rows,
            self._on_trial if self._forecast or (self._bar and is_slow) else None,
        )

    def _on_trial(self, seconds: float) -> None:
        if self._bar is not None:
            self._bar.update()
        if self._forecast is not None and not self._forecast.goes_on_after(seconds):
            self._forecast = None
            self._watch()


def _without_masks(request: Request, spent: int) -> "Result":
    """A new run, as the masks have proved to come from the model. The calls so far still count."""
    if (path := request.files.checkpoint) is not None and path.exists():
        path.replace(path.with_name(f"{path.name}.old"))
    left = request.budget.maxfev and request.budget.maxfev - spent
    definition = replace(request.definition, trusts_masks=False)
    anew = replace(request, definition=definition, budget=replace(request.budget, maxfev=left))
    result = Solver(anew).solve()
    result.update(nfev=result.nfev + spent, history_nfev=result.history_nfev + spent)
    return result


def solve(request: Request) -> "Result":
    with contextlib.ExitStack() as locks:
        request.files.lock(locks)
        try:
            return Solver(request).solve()
        except MasksDifferError as error:
            spent = getattr(vars(error).get("result"), "nfev", 0) + 1
            if spent >= (request.budget.maxfev or math.inf):
                raise
            warn(f"{error}. So a mask is taken for a failure of the model, and the run begins anew")
            return _without_masks(request, spent)
