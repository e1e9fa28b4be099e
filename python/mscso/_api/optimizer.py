"""The ask/tell interface."""

import functools
import hashlib
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, floats, is_number, show, try_floats, warn, whole
from .._engine.budget import Budget
from .._engine.goal import Goal
from .._engine.methods import METHODS, PARETO_METHODS
from .._engine.penalties import PenaltyArgument
from .._engine.run import Run
from .._engine.seeds import Seed, pick_rng
from .._engine.settings import MAX_COORDINATES, MAX_POP_SIZE, Approach, Model, Settings
from .._evaluation.constraints import as_list
from .._evaluation.functions import Vectorized, to_result
from .._evaluation.outcome import Outcome, split
from .._evaluation.problem_functions import ProblemFunctions
from .._evaluation.slotted import Slotted
from .._files import PathLike, locked, patiently, to_path
from .._history.prior import Prior
from .._history.prior_table import PriorTable
from .._native import core
from .._records.checkpoint import Checkpoint
from .._records.recorder import Files, Recorder
from .._records.saved_run import SavedRun, checkpoint_of
from .._space.space import Space
from .._strategy.strategy import Strategy
from .._system.threads import one_at_a_time
from ..problems._problem import Problem
from .arguments import refuse_unknown, resolve_space
from .solve import result_of

if TYPE_CHECKING:
    from .._report.result import Result

_SAVE_SECONDS = 5  # that it waits for another job's save to end


@dataclass(frozen=True, eq=False)
class Trial(Slotted):
    """A point to evaluate. `params` is its dict of values, or None if they have no names."""

    __slots__ = ("id", "params", "x")

    id: int
    x: Floats
    params: dict[str, Any] | None


def _digest(path: Path) -> bytes:
    return hashlib.sha256(patiently(path.read_bytes)).digest()


def _columns(name: str, given: ArrayLike, count: int) -> Floats:
    table = floats(name, given)
    if table.ndim not in (1, 2) or len(table) != count:
        raise ValueError(f"{name} has shape {table.shape}: it must be ({count},) or ({count}, M)")
    return table[:, None] if table.ndim == 1 else table


class Optimizer:
    """A run whose points you evaluate yourself: `ask`, evaluate, `tell`, until `done`.

    `propose` and `record` do the same for single trials, in any order.

    One seed gives the same result as `minimize`. An optimizer can be pickled, or saved with `save`.

    Parameters
    ----------
    bounds : sequence of (low, high), array, scipy.optimize.Bounds, dict or Problem
        A `Problem` brings its steps and constraints too.
    constraints, vectorized
        Constraint functions, which `tell` calls. If your own program computes the constraints, pass
        their values to `tell` instead.
    maximize : bool
        Look for the highest value.
    objectives, front_size
        As in `pareto`. With `objectives`, a list as `maximize` or a `Problem` that has several,
        each point takes several values, and the result is a front.
    method : str
        By default "mscso", or "auto" for several objectives.
    prior
        As in `minimize`, but taken on trust, as there is no model to confirm it.
    log : path
        As in `minimize`. An optimizer that is loaded or unpickled goes on writing there.

    The other parameters are those of `minimize`.

    Examples
    --------
    >>> import mscso
    >>> optimizer = mscso.Optimizer([(-5, 5)] * 2, maxiter=100, rng=0)
    >>> while not optimizer.done:
    ...     points = optimizer.ask()
    ...     optimizer.tell(((points - 1) ** 2).sum(axis=1))
    >>> optimizer.result().fun < 1e-4
    True
    """

    def __init__(
        self,
        bounds: Any,
        *,
        method: str | type[Strategy] | None = None,
        options: Mapping[str, Any] | None = None,
        constraints: Any = (),
        penalty: PenaltyArgument = None,
        integrality: ArrayLike | None = None,
        steps: Any = None,
        x0: Any = None,
        init: Any = "uniform",
        pop_size: int | None = None,
        maxiter: int | None = None,
        maxfev: int | None = None,
        maxtime: float | None = None,
        target: float | None = None,
        patience: int | str | None = None,
        rng: Seed = None,
        seed: Seed = None,
        vectorized: Vectorized = False,
        maximize: bool | Sequence[bool] = False,
        batch_size: int | None = None,
        objectives: int | Sequence[str] | None = None,
        front_size: int | None = None,
        prior: Any = None,
        log: PathLike | None = None,
        noisy: bool = False,
        **unknown: Any,
    ) -> None:
        refuse_unknown(unknown, Optimizer.__init__)
        problem = bounds if isinstance(bounds, Problem) else None
        space, labels = resolve_space(problem, None if problem else bounds, integrality, steps)
        goal = Goal(maximize, objectives, front_size)
        functions = goal.applied_to(self._attach(problem, constraints, vectorized, space))
        model, files, rng = Model(space, labels, functions), Files.of(log=log), pick_rng(rng, seed)
        table = None if prior is None else PriorTable(prior, model)
        settings = Settings.of(
            model,
            goal,
            Approach(method, options, penalty, pop_size, batch_size, x0, init, rng, noisy=noisy),
            Budget(maxiter, maxfev, maxtime, target, patience),
            resumable=True,
            prior_rows=len(table or ()),
        )
        self._method = settings.method.name if method is None else method
        self._start(settings)
        if table:
            Prior(table, self._run, None).enter()
        self._log_to(files.log)

    def _attach(
        self, problem: Problem | None, constraints: Any, vectorized: object, space: Space
    ) -> ProblemFunctions:
        constraints = as_list(constraints)
        # Pickles hold these arguments, so that they depend on no private class.
        self._functions = (problem, constraints, vectorized)
        own = ProblemFunctions(space.dim, space.named)
        if problem is not None:
            if problem._functions.cases is not None:
                raise ValueError(
                    f"{problem.name} has cases, which an Optimizer cannot run: give it the "
                    "variables alone, and record one Outcome with every case's constraints"
                )
            own = problem._functions_on(space).without_objective()
        return own.under(constraints, vectorized, space)

    def _start(self, settings: Settings) -> None:
        self._run = run = Run(settings)
        self._lock = threading.RLock()
        self._most = min(MAX_POP_SIZE, MAX_COORDINATES // settings.space.dim)  # trials at once
        self._to_result = functools.partial(to_result, several=bool(settings.trade_off))
        self._core = core.AskTell(
            run.core, run.evaluator.core, settings.model.functions.converter, Trial, self._to_result
        )
        self._propose, self._record = self._core.propose, self._core.record
        self._recorder: Recorder | None = None
        self._digests: dict[Path, bytes] = {}  # of each checkpoint, as it was read or written
        self._has_more_to_do = settings.noisy  # after each outcome

    def _log_to(self, log: Path | None, is_resumed: bool = False) -> None:
        if log is None:
            return
        if is_resumed and not log.parent.is_dir():
            warn(f"the folder of the log {log} is gone, so no more rows are written")
            return
        with locked("log", log):  # only to see that no run has it, as jobs may take turns
            recorder = Recorder(self._run, Files(log=log))
            recorder.open_log(is_resumed)
        assert recorder.rows is not None
        self._core.log_to(recorder.rows)
        self._recorder, self._has_more_to_do = recorder, True

    def _after_outcomes(self) -> None:
        """A noisy run's repeats may begin or end, and the log must have its rows."""
        run = self._run
        if run.settings.noisy and run.core.done and run.finished_at != run.core.nfev:
            if run.finish is None and not len(run.core.outstanding()):
                run.core.mark()
                self._core.follow(run.start_finish())
            if run.finish is not None and run.finish.is_over:
                run.end_finish()
        if self._recorder is not None:
            self._recorder.check_log(may_wait=not self.done)
            if self.done and run.has_answer:
                self.result()  # which goes into the log's side file

    @property
    @one_at_a_time
    def done(self) -> bool:
        """Whether a stopping rule has been met."""
        run = self._run
        return run.core.done and (not run.settings.noisy or run.finished_at == run.core.nfev)

    @one_at_a_time
    def ask(self) -> Floats:
        """Return the points to evaluate, one per row. Their number varies from call to call.

        Until `tell`, asking again returns the same points. There are none if the run ends
        while it looks for a point that it has not evaluated yet. With named variables, use
        `propose` to get them as dicts.
        """
        if self.done:
            raise RuntimeError("ask() after the run has ended: check `done`, then call result()")
        return self._core.ask()

    @one_at_a_time
    def propose(self, count: int = 1) -> list[Trial]:
        """Return `count` new trials, each with an `id`, `x` and `params`.

        More can be proposed while some are out. Where the method must first hear of those, other
        searches or spare points fill in. The list is shorter only when the budget has no more.
        """
        is_usual = type(count) is int and 0 < count <= self._most
        return self._propose(count if is_usual else whole("count", count, 1, self._most))

    @property
    @one_at_a_time
    def pending(self) -> list[Trial]:
        """The trials that are out. They survive `save` and pickling."""
        return self._core.pending()

    @one_at_a_time
    def record(
        self,
        id: int,
        outcome: ArrayLike | Outcome | None,
        *,
        params: Mapping[str, Any] | ArrayLike | None = None,
    ) -> None:
        """Report one trial, by its id: its value or values, an `Outcome`, or None if it failed.

        If it was not run quite as proposed, give what was really run as `params`: the variables
        that differ as a dict, or the whole point. The log and the result then hold that.
        """
        if params is not None or not self._record(id, outcome):
            self._record_unusual(id, outcome, params)
        if self._has_more_to_do:
            self._after_outcomes()

    def _record_unusual(self, id: Any, outcome: Any, params: Any) -> None:
        space, run = self._run.settings.space, self._run.core
        number = id.id if isinstance(id, Trial) else id
        is_id = is_number(number) and 0 <= number < 2**63 and number == int(number)
        if (x := run.point_out(int(number)) if is_id else None) is None:
            raise ValueError(
                f"id={show(id)}: no such trial is out, or it has been recorded. Those that are "
                f"out are {show(run.outstanding().ids)}"
            )
        if params is not None:
            proposed = space.to_params(x) if isinstance(params, Mapping) else None
            x = space.to_points("params", {**proposed, **params} if proposed else params)
            if x.shape != (space.dim,):
                raise ValueError(f"params={show(params)}: it must have shape ({space.dim},)")
            for fault in space.faults(x):
                raise ValueError(f"params: {fault}")
        self._core.record_at(int(number), outcome, space.nearest(x[None])[0])

    @one_at_a_time
    def tell(
        self,
        values: ArrayLike | Sequence[Outcome | None] | Outcome,
        *,
        constraints: ArrayLike | None = None,
        equalities: ArrayLike | None = None,
    ) -> None:
        """Report the results of the points from `ask`, in their order.

        Parameters
        ----------
        values : array of shape (S,), or (S, M) for several objectives
            The objective. Use NaN for an evaluation that failed. It may also be a list of what
            `record` takes, or one `Outcome` with a row for each point.
        constraints, equalities : arrays of shape (S, M), optional
            The g of g <= 0 and the h of h = 0, if you compute them yourself.
        """
        told, has_columns = try_floats(values), constraints is not None or equalities is not None
        if not (count := self._core.asked()):
            if self.done and told is not None and told.size == 0:
                return  # `ask` found no new point before the end
            raise RuntimeError("tell() without points to match: call ask() first")
        if told is None and isinstance(values, list | tuple) and has_columns:
            told = try_floats([np.nan if each is None else each for each in values])
        if told is None:
            self._tell_outcomes(values, count, has_columns)
            return
        if self._run.settings.trade_off:
            if told.ndim != 2 or len(told) != count:
                raise ValueError(
                    f"values has shape {told.shape}: it needs a row of objectives "
                    f"for each of {count} points"
                )
        elif told.size != count or (count > 1 and count not in told.shape):
            hint = ". For several objectives, give the Optimizer `objectives`" * (told.ndim == 2)
            raise ValueError(f"values has shape {told.shape}: ask() gave {count} points{hint}")
        else:
            told = told.ravel()
        below = None if constraints is None else _columns("constraints", constraints, count)
        equal = None if equalities is None else _columns("equalities", equalities, count)
        self._core.tell(told, below, equal)
        if self._has_more_to_do:
            self._after_outcomes()

    def _tell_outcomes(self, given: Any, count: int, has_columns: bool) -> None:
        if isinstance(given, Outcome):
            values = floats("values", given.value)
            several = values.reshape(count, -1) if self._run.settings.trade_off else None
            given = split(given, count, True, several)
        is_list = isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1
        if not is_list or not any(each is None or isinstance(each, Outcome) for each in given):
            raise TypeError(f"values={show(given)}: it must be an array of real numbers")
        if len(given) != count:
            raise ValueError(f"values has {len(given)} outcomes: ask() gave {count} points")
        if has_columns:
            raise TypeError("constraints or equalities with an Outcome: put them into the Outcome")
        trials = self.pending
        # All are checked first, so that a mistake leaves the whole batch to be told again.
        checked = [
            None if each is None else self._to_result(each, trial.x)
            for trial, each in zip(trials, given, strict=True)
        ]
        for each in checked:
            if isinstance(each, Outcome):
                self._run.evaluator.inspector.in_order(each.constraints, each.equalities)
        for trial, each in zip(trials, checked, strict=True):
            self.record(trial.id, each)

    @one_at_a_time
    def result(self) -> "Result":
        """Return the best point so far, as `minimize` does."""
        if not self._run.has_answer:
            raise RuntimeError("result() before any evaluation: call ask() and tell() first")
        result = result_of(self._run)
        if self._recorder is not None:
            self._recorder.note_answer(result)
        return result

    @one_at_a_time
    def save(self, path: PathLike) -> None:
        """Write a checkpoint, atomically. It holds data only, no functions.

        It is refused if another job has saved there since this optimizer read or wrote the file.
        """
        target, stored = to_path("path", path), checkpoint_of(self._run)
        if log := self._recorder and self._recorder.flush_log():  # a log beside it may move with it
            is_beside = log.is_relative_to(target.parent)
            stored.header["log"] = str(log.relative_to(target.parent) if is_beside else log)
        with locked("path", target, _SAVE_SECONDS):
            known = self._digests.get(target)
            if known is not None and target.is_file() and _digest(target) != known:
                raise ValueError(
                    f"path={str(target)!r} has been saved by another job since this one read it, "
                    "and that job's results would be lost. Load it again, and record yours again"
                )
            stored.write(target)
            if target.is_file():
                self._digests[target] = _digest(target)

    @classmethod
    def load(
        cls,
        path: PathLike,
        bounds: Any = None,
        *,
        constraints: Any = (),
        penalty: PenaltyArgument = None,
        vectorized: Vectorized = False,
        method: type[Strategy] | None = None,
    ) -> "Optimizer":
        """Continue from a checkpoint.

        Give again the functions that the run had: its `Problem` as `bounds`, its `constraints`, a
        callable `penalty`, and its `Strategy` as `method`. Other `bounds` are checked against the
        file, and are needed only if a variable has options that are not plain text or numbers.
        """
        optimizer = cls.__new__(cls)
        digest = _digest(source := to_path("path", path))
        saved = SavedRun.read(source)
        optimizer._method = saved.settings["method"] if method is None else method
        if method is None and optimizer._method not in METHODS | PARETO_METHODS:
            raise ValueError(
                f"checkpoint {saved.source} is of the method {optimizer._method}, which is not "
                "built in: pass its class as method"
            )
        problem, space = bounds if isinstance(bounds, Problem) else None, None
        if bounds is not None:
            space = resolve_space(problem, None if problem else bounds)[0]
            described = {"variables": None} | space.describe()
            saved.refuse_unless_same(
                saved.settings, {k: described[k] for k in ("variables", "bounds")}
            )
        space = space if space and space.named else saved.space()
        optimizer._resume(saved, space, problem, constraints, vectorized, penalty)
        optimizer._digests[source] = digest
        if (log := saved.checkpoint.header.get("log")) is not None:
            optimizer._log_to(to_path("log", source.parent / log), is_resumed=True)
        return optimizer

    def _resume(
        self,
        saved: SavedRun,
        space: Space,
        problem: Problem | None,
        constraints: Any,
        vectorized: object,
        penalty: PenaltyArgument,
    ) -> None:
        functions = saved.goal().applied_to(self._attach(problem, constraints, vectorized, space))
        self._start(
            Settings.of(
                Model(space, saved.labels, functions),
                saved.goal(),
                saved.approach(self._method, penalty),
                saved.budget(),
                resumable=True,
                prior_rows=saved.settings["prior_rows"],
                earlier_parts=saved.earlier_parts(None, space, saved.budget()),
            )
        )
        self._run.start_digest = saved.identity["x0 and init"]
        saved.restore(self._run)
        Recorder(self._run, Files()).replay(saved)
        if (finish := self._run.finish) is not None and self._run.settings.noisy:
            self._core.follow(finish)
            if len(self._run.core.outstanding()):
                finish.hand_out(1)  # what it would send again is in the user's hands
        self._after_outcomes()

    @one_at_a_time
    def __getstate__(self) -> dict[str, Any]:
        settings = self._run.settings
        return {
            "checkpoint": checkpoint_of(self._run).encode(),
            "functions": cloudpickle.dumps((*self._functions, settings.penalty.function)),
            "method": cloudpickle.dumps(self._method),
            "log": self._recorder and str(self._recorder.flush_log()),
            "variables": cloudpickle.dumps(settings.space.named and settings.space.arguments()[0]),
        }

    def __deepcopy__(self, memo: object = None) -> "Optimizer":
        """A copy is for trying things out, so it writes no log."""
        made = type(self).__new__(type(self))
        made.__setstate__(self.__getstate__() | {"log": None})
        return made

    __copy__ = __deepcopy__

    def __setstate__(self, state: dict[str, Any]) -> None:
        saved = SavedRun(Checkpoint.decode(state["checkpoint"], "in the pickle"))
        variables = cloudpickle.loads(state["variables"]) if "variables" in state else None
        self._method = (
            cloudpickle.loads(state["method"]) if "method" in state else saved.settings["method"]
        )
        space = Space(variables) if variables else saved.space()
        self._resume(saved, space, *cloudpickle.loads(state["functions"]))
        self._log_to(Files.of(log=state.get("log")).log, is_resumed=True)
