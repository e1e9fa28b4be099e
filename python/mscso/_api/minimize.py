"""`minimize` and `maximize`."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._engine.budget import Budget
from .._engine.goal import Goal
from .._engine.penalties import PenaltyArgument
from .._engine.seeds import Seed, pick_rng
from .._engine.settings import Approach
from .._evaluation.dispatcher import Resources
from .._evaluation.functions import Vectorized
from .._files import PathLike
from .._records.recorder import Files
from .._strategy.strategy import Strategy
from .arguments import Definition, Request, Watchers, refuse_unknown
from .solve import solve

if TYPE_CHECKING:
    from .._report.result import Result


def minimize(
    fun: Any,
    bounds: Any = None,
    args: Any = (),
    *,
    method: str | type[Strategy] = "mscso",
    options: Mapping[str, Any] | None = None,
    constraints: Any = (),
    penalty: PenaltyArgument = None,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    case_weights: Mapping[str, float] | None = None,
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
    jit: bool | None = None,
    workers: Any = 1,
    threads: int | None = None,
    polish: bool = False,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoint: PathLike | None = None,
    timeout: float | None = None,
    on_error: str = "raise",
    log: PathLike | None = None,
    prior: Any = None,
    batch_size: int | None = None,
    asynchronous: bool = False,
    noisy: bool = False,
    reliability: float | None = None,
    **unknown: Any,
) -> "Result":
    """Find the global minimum of a function in a box, without derivatives.

    Parameters
    ----------
    fun : callable or Problem
        ``fun(x, *args)`` returns one number or an `Outcome`. It may also be a `Command`, a numba
        cfunc, a ctypes function or a `scipy.LowLevelCallable`. A `Problem` brings its own bounds,
        steps and constraints.
    bounds : sequence of (low, high), array of shape (D, 2), scipy.optimize.Bounds, or dict
        Finite limits. No design lies outside them. A dict names the variables, each
        a pair, `Real`, `Integer`, `Ordinal`, `Choice` or `Permutation`; functions then get a dict.
    args : tuple
        Extra arguments of `fun`.
    method : str, or a subclass of Strategy
        One of `methods()`. "mscso" is the paper's; choose "auto" when only the answer matters.
    options : dict
        The method's options, which ``mscso list`` shows, and for every method
        ``equality_tolerance`` and ``penalty_weight``. A fit takes SciPy's ``absolute_sigma``,
        ``loss`` and ``f_scale``.
    constraints : SciPy constraint objects or dicts, one or a sequence
        As in SciPy, a dict of type "ineq" means ``fun(x) >= 0``.
    penalty : str or callable
        By default feasible points rank first. With "static", "dynamic", "adaptive" or "death",
        points are ranked by a penalised value instead. A callable takes one point's array of
        violations and returns the amount to add.
    cases : dict of dicts
        By name, conditions in which to run each design. Functions get a case's values in their
        dict. Every constraint must hold in every case, and the value is the worst.
    case_weights : dict
        A weight for each case. The value is then their weighted mean.
    integrality : sequence of bool
        Which variables are integers.
    steps : sequence
        For each variable None, a step counted from its lower bound, or a list of allowed values.
    x0 : array or dict
        A point to include in the first population.
    init : {"uniform", "latinhypercube", "sobol", "halton"} or array of shape (pop_size, D)
        The first population.
    pop_size : int
        The number of agents: 30 for the paper's methods, while the others choose.
    maxiter : int
        The most iterations. Without any of these three limits, the paper's methods run 500
        iterations and the others 45,030 evaluations.
    maxfev : int
        The most evaluations.
    maxtime : float
        The most seconds.
    target : float
        Stop at a feasible value this good.
    patience : int or str
        Stop after this many iterations without improvement, or as in ``"200 evaluations"``.
    rng, seed : int, list of int, numpy.random.SeedSequence or a numpy generator
        The seed, under either name. If you give none, ``result.seed`` holds one that repeats the
        run.
    vectorized : bool or "rows"
        With True, `fun` and the constraints get S points at once, as an array of shape (D, S).
        With "rows" the shape is (S, D).
    jit : bool
        Trace `fun` and the constraints, if they are plain formulas, and run them as native code.
        Other functions run in Python, with a warning. It is off unless a `Problem` asks for it.
    workers : int, map or executor
        Evaluate a Python function at several points in parallel. A number starts that many
        processes, and -1 starts one for each core.
    threads : int
        The number of threads for a built-in, compiled or traced objective. By default a run uses
        as many as make it faster.
    polish : bool
        Refine the continuous variables by a local search afterwards, within the same budget.
    callback : callable
        It is called after each iteration, as ``callback(intermediate_result)`` or in SciPy's older
        form ``callback(xk, convergence)``. Return True or raise `StopIteration` to stop the run.
    progress : bool
        Show a progress bar.
    checkpoint : path
        Save the run there as it goes, and resume from it if it exists. The limits may be raised.
    timeout : float
        Seconds for one evaluation. A longer one is ended, with its child processes, and has failed.
    on_error : {"raise", "skip"}
        With "skip", an exception, a timeout or a dead worker ranks last and the run goes on.
    log : path
        Add a CSV row there for each evaluation as it ends. `read_log` reads it.
    prior : path of a log, data frame, or (points, values)
        Earlier evaluations to start from. The best is evaluated again, and if the model disagrees,
        none is used. ``(log, {"name": value})`` states the value that a new variable had.
    batch_size : int
        Evaluate at least this many points at a time, to keep as many workers busy.
    asynchronous : bool
        Give a worker a new point as soon as it is free. The run is then not repeatable.
    noisy : bool
        The objective gives another value each time. A tenth of the budget then goes to repeats,
        ``fun`` is an unbiased estimate at ``x``, and ``fun_error`` its standard error.
    reliability : float
        The share of parts, such as 0.99, that must meet every limit, where variables have a
        `scatter`. Some of the budget then goes to parts, which may lie outside the bounds.

    Returns
    -------
    scipy.optimize.OptimizeResult
        ``success`` means that ``fun`` is finite and ``x`` feasible. ``report()`` describes it.

    Raises
    ------
    BaseException
        Whatever a function raises, and `KeyboardInterrupt` on Ctrl-C, with the best so far as its
        attribute ``result``.

    Examples
    --------
    >>> import mscso
    >>> result = mscso.minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], rng=0)
    >>> round(float(result.x[0]), 3)
    1.0
    """
    refuse_unknown(unknown, minimize)
    rng = pick_rng(rng, seed)
    return solve(
        Request(
            Definition(
                fun,
                bounds,
                args,
                constraints,
                integrality,
                steps,
                vectorized,
                jit,
                cases,
                case_weights,
            ),
            Goal(several=False),
            Approach(
                method,
                options,
                penalty,
                pop_size,
                batch_size,
                x0,
                init,
                rng,
                polish,
                noisy,
                reliability,
            ),
            Budget(maxiter, maxfev, maxtime, target, patience),
            Resources(workers, threads, asynchronous, timeout, on_error),
            Files.of(checkpoint, log, prior),
            Watchers(callback, progress),
        )
    )


def maximize(fun: Any, bounds: Any = None, args: Any = (), **arguments: Any) -> "Result":
    """Find the global maximum. The arguments are those of `minimize`.

    Every value keeps the objective's own sign: in the result, its history, `target` and callbacks.

    Examples
    --------
    >>> import mscso
    >>> round(mscso.maximize(lambda x: 3 - x[0] ** 2, [(-1, 2)], rng=0).fun, 6)
    3.0
    """
    refuse_unknown(
        {k: v for k, v in arguments.items() if k not in (minimize.__kwdefaults__ or ())}, minimize
    )
    return solve(
        Request.from_keywords(
            fun=fun, bounds=bounds, args=args, maximize=True, several=False, **arguments
        )
    )
