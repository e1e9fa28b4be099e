"""The ask/tell interface."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, floats, is_number, show, whole
from .._engine.methods import METHODS, PARETO_METHODS
from .._engine.penalties import PenaltyArgument
from .._engine.seeds import Seed, pick_rng
from .._engine.settings import MAX_COORDINATES, MAX_POP_SIZE
from .._evaluation.constraints import as_list
from .._evaluation.functions import Vectorized, to_result, to_several
from .._evaluation.outcome import Outcome
from .._evaluation.problem_functions import ProblemFunctions
from .._files import PathLike, to_path
from .._native import core
from .._records.checkpoint import Checkpoint
from .._records.recorder import Recorder
from .._records.saved_run import SavedRun, checkpoint_of
from .._space.space import Space
from .._strategy.strategy import Strategy
from ..problems._problem import Problem
from .arguments import count_objectives, refuse_unknown, resolve_space, start_run

if TYPE_CHECKING:
    from .._report.result import Result


@dataclass(frozen=True, eq=False)
class Trial:
    """A point to evaluate. `params` is its dict of values, or None if they have no names."""

    id: int
    x: Floats
    params: dict[str, Any] | None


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
        patience: int | None = None,
        rng: Seed = None,
        seed: Seed = None,
        vectorized: Vectorized = False,
        maximize: bool | Sequence[bool] = False,
        batch_size: int | None = None,
        objectives: int | Sequence[str] | None = None,
        front_size: int | None = None,
        **unknown: Any,
    ) -> None:
        refuse_unknown(unknown, Optimizer.__init__)
        given = dict(locals())
        if method is None:
            del given["method"]
        problem = bounds if isinstance(bounds, Problem) else None
        space, labels = resolve_space(problem, given | {"bounds": None if problem else bounds})
        functions = count_objectives(self._attach(problem, constraints, vectorized, space), given)
        self._method = given.get("method", "auto" if functions.objectives else "mscso")
        given |= {"rng": pick_rng(rng, seed), "resumable": True}
        self._run = start_run(space, labels, functions, given)

    def _attach(
        self, problem: Problem | None, constraints: Any, vectorized: object, space: Space
    ) -> ProblemFunctions:
        constraints = as_list(constraints)
        # Pickles hold these arguments, so that they depend on no private class.
        self._functions = (problem, constraints, vectorized)
        self._asked = 0  # how many points `ask` has given
        own = ProblemFunctions(space.dim, space.named)
        if problem is not None:
            own = problem._functions_on(space).without_objective()
        functions = own.under(constraints, vectorized, space)
        self._has_guards = any(each.is_guard for each in functions.constraints)
        return functions

    @property
    def done(self) -> bool:
        """Whether a stopping rule has been met."""
        return self._run.core.done

    def _hand_out(self, count: int) -> core.Trials:
        """Trials that fail a constraint with keep_feasible are recorded here, and never shown."""
        run, evaluator = self._run.core, self._run.evaluator
        trials = run.hand_out(count)
        if self._has_guards:
            evaluator.core.evaluate(trials, True)
            admitted = np.array(trials.admitted(evaluator.layout), dtype=bool)
            run.record(trials.select(np.flatnonzero(~admitted).tolist()))
        return trials

    def ask(self) -> Floats:
        """Return the points to evaluate, one per row. Their number varies from call to call.

        Until `tell`, asking again returns the same points. There are none if the run ends
        while it looks for a point that it has not evaluated yet. With named variables, use
        `propose` to get them as dicts.
        """
        run = self._run.core
        if run.done:
            raise RuntimeError("ask() after the run has ended: check `done`, then call result()")
        if self._has_guards and not self._asked:
            while len(self._hand_out(0)) and not len(run.outstanding()):
                pass
        points = run.ask()
        self._asked = len(points)
        return points

    def propose(self, count: int = 1) -> list[Trial]:
        """Return `count` new trials, each with an `id`, `x` and `params`.

        More can be proposed while some are out. Where the method must first hear of those, spare
        points near its best ones fill in. The list is shorter only when the budget has no more.
        """
        most = min(MAX_POP_SIZE, MAX_COORDINATES // self._run.settings.space.dim)
        count, proposed = whole("count", count, 1, most), list[Trial]()
        self._asked = 0
        while len(proposed) < count and len(trials := self._hand_out(count - len(proposed))):
            proposed += (each for each in self._listed(trials) if self._run.core.is_out(each.id))
        return proposed

    def _listed(self, trials: core.Trials) -> list[Trial]:
        to_params = self._run.settings.space.to_params
        return [Trial(k, x, to_params(x)) for k, x in zip(trials.ids, trials.points, strict=True)]

    @property
    def pending(self) -> list[Trial]:
        """The trials that are out. They survive `save` and pickling."""
        return self._listed(self._run.core.outstanding())

    def record(self, id: int, outcome: ArrayLike | Outcome | None) -> None:
        """Report one trial, by its id: its value or values, an `Outcome`, or None if it failed."""
        run, evaluator = self._run.core, self._run.evaluator
        number = id.id if isinstance(id, Trial) else id
        if (
            not is_number(number)
            or number != int(number)
            or not 0 <= number < 2**63
            or not run.is_out(int(number))
        ):
            raise ValueError(
                f"id={show(id)}: no such trial is out, or it has been recorded. Those that are "
                f"out are {show(run.outstanding().ids)}"
            )
        trial = run.trial(int(number))
        if outcome is None:
            width = sum(evaluator.layout.counts)
            trial.fill(
                evaluator.layout, np.full(1, np.nan), np.full(width, np.nan), core.TrialState.FAILED
            )
        else:
            result = (to_several if self._run.settings.trade_off else to_result)(
                outcome, trial.points[0]
            )
            evaluator.core.evaluate(trial, True)
            evaluator.core.enter(trial, 0, (result, [], False, 0.0))
        self._asked = 0
        run.record(trial)
        self._run.drop_old_extras()

    def tell(
        self,
        values: ArrayLike,
        *,
        constraints: ArrayLike | None = None,
        equalities: ArrayLike | None = None,
    ) -> None:
        """Report the results of the points from `ask`, in their order.

        Parameters
        ----------
        values : array of shape (S,), or (S, M) for several objectives
            The objective. Use NaN for an evaluation that failed.
        constraints, equalities : arrays of shape (S, M), optional
            The g of g <= 0 and the h of h = 0, if you compute them yourself.
        """
        run = self._run.core
        if not (count := self._asked or len(run.outstanding())):
            if run.done and np.size(values) == 0:  # `ask` found no new point before the end
                return
            raise RuntimeError("tell() without points to match: call ask() first")
        if isinstance(values, list) and values and isinstance(values[0], Outcome):
            raise TypeError(
                "values holds an Outcome: pass each to record(), with a trial from propose()"
            )
        told = floats("values", values)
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
        run.tell(self._run.evaluator.core, told, below, equal)
        self._asked = 0

    def result(self) -> "Result":
        """Return the best point so far, as `minimize` does."""
        if not self._run.has_answer:
            raise RuntimeError("result() before any evaluation: call ask() and tell() first")
        return self._run.result()

    def save(self, path: PathLike) -> None:
        """Write a checkpoint, atomically. It holds data only, no functions."""
        checkpoint_of(self._run).write(to_path("path", path))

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
        saved = SavedRun.read(to_path("path", path))
        optimizer._method = saved.settings["method"] if method is None else method
        if method is None and optimizer._method not in METHODS | PARETO_METHODS:
            raise ValueError(
                f"checkpoint {saved.source} is of the method {optimizer._method}, which is not "
                "built in: pass its class as method"
            )
        optimizer._resume(saved, bounds, constraints, vectorized, penalty)
        return optimizer

    def _resume(
        self,
        saved: SavedRun,
        bounds: Any,
        constraints: Any,
        vectorized: object,
        penalty: PenaltyArgument,
    ) -> None:
        problem = bounds if isinstance(bounds, Problem) else None
        given = (
            None
            if bounds is None
            else resolve_space(problem, {"bounds": None if problem else bounds})[0]
        )
        if given is not None:
            described = {"variables": None} | given.describe()
            saved.refuse_unless_same(
                saved.settings, {k: described[k] for k in ("variables", "bounds")}
            )
        self._start_from(
            saved,
            given if given and given.named else saved.space(),
            problem,
            constraints,
            vectorized,
            penalty,
        )

    def _start_from(
        self,
        saved: SavedRun,
        space: Space,
        problem: Problem | None,
        constraints: Any,
        vectorized: object,
        penalty: PenaltyArgument,
    ) -> None:
        functions = self._attach(problem, constraints, vectorized, space)
        arguments = saved.arguments() | ({} if penalty is None else {"penalty": penalty})
        arguments |= {"method": self._method, "resumable": True}
        self._run = start_run(
            space, saved.labels, count_objectives(functions, arguments), arguments
        )
        self._run.start_digest = saved.identity["x0 and init"]
        saved.restore(self._run)
        recorder = Recorder(self._run, None, None)
        recorder.replay(saved)
        recorder.count_unplaced()

    def __getstate__(self) -> dict[str, Any]:
        settings = self._run.settings
        return {
            "checkpoint": checkpoint_of(self._run).encode(),
            "functions": cloudpickle.dumps((*self._functions, settings.penalty.function)),
            "method": cloudpickle.dumps(self._method),
            "variables": cloudpickle.dumps(settings.space.named and settings.space.arguments()[0]),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        saved = SavedRun(Checkpoint.decode(state["checkpoint"], "in the pickle"))
        variables = cloudpickle.loads(state["variables"]) if "variables" in state else None
        self._method = (
            cloudpickle.loads(state["method"]) if "method" in state else saved.settings["method"]
        )
        space = Space(variables) if variables else saved.space()
        self._start_from(saved, space, *cloudpickle.loads(state["functions"]))
