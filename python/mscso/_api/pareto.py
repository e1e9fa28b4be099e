"""`pareto`."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from numpy.typing import ArrayLike

from .._checks import show
from .._engine.budget import Budget
from .._engine.goal import FOR_ONE_VALUE, Goal, refuse_for_one_value
from .._engine.seeds import Seed, pick_rng
from .._engine.settings import Approach
from .._evaluation.dispatcher import Resources
from .._evaluation.functions import Vectorized
from .._files import PathLike
from .._records.recorder import Files
from .._report.callback import takes_convergence
from .arguments import Definition, Request, Watchers, refuse_unknown
from .solve import solve

if TYPE_CHECKING:
    from .._report.pareto_result import ParetoResult


def pareto(
    fun: Any,
    bounds: Any = None,
    args: Any = (),
    *,
    maximize: bool | Sequence[bool] = False,
    objectives: int | Sequence[str] | None = None,
    front_size: int | None = None,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    constraints: Any = (),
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
    patience: int | str | None = None,
    rng: Seed = None,
    seed: Seed = None,
    vectorized: Vectorized = False,
    jit: bool | None = None,
    workers: Any = 1,
    threads: int | None = None,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoint: PathLike | None = None,
    timeout: float | None = None,
    on_error: str = "raise",
    log: PathLike | None = None,
    prior: Any = None,
    batch_size: int | None = None,
    asynchronous: bool = False,
    **unknown: Any,
) -> "ParetoResult":
    """Find the best trade-offs between several objectives: the Pareto front.

    Parameters
    ----------
    fun : callable, Command or Problem
        ``fun(x, *args)`` returns M numbers, or an `Outcome` whose value holds them. A point with
        NaN or infinity among them ranks last. Vectorized, it returns (M, S), or (S, M) for "rows".
    maximize : bool, or a bool for each objective
        Where higher is better.
    objectives : list of str, or int
        Their names, for logs, tables and plots, or only their number.
    front_size : int
        The most points in the result, 200 by default. The best in each objective always stays.
    method : {"auto", "nsga2"}
        "auto" gives the best front. "nsga2" is NSGA-II with 100 agents.
    patience : int or str
        Stop after this many iterations that add no point to the front.
    callback : callable
        ``callback(front)`` after each iteration. True or `StopIteration` stops the run.

    The other parameters are those of `minimize`. With no limit, a run takes 45,030 evaluations.

    Returns
    -------
    scipy.optimize.OptimizeResult
        ``x`` and ``fun`` have a row for each point, best first in the first objective. All are
        feasible, and none dominates another. If there is none, ``success`` is false and
        ``least_violating`` holds the nearest miss. The methods are ``pick``, ``hypervolume``,
        ``plot``, ``to_frame``, ``to_csv`` and ``report``.

    Examples
    --------
    >>> import mscso
    >>> front = mscso.pareto(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)], maxfev=2000, rng=0)
    >>> front.fun.shape, round(float(front.pick().x[0]), 1)
    ((200, 2), 1.0)
    """
    refuse_for_one_value(unknown)
    refuse_unknown({k: v for k, v in unknown.items() if k not in FOR_ONE_VALUE}, pareto)
    if callable(callback) and takes_convergence(callback):
        raise TypeError(f"callback={show(callback)}: it must take one argument, the front so far")
    request = Request(
        Definition(
            fun, bounds, args, constraints, integrality, steps, vectorized, jit, cases, case_weights
        ),
        Goal(maximize, objectives, front_size, several=True),
        Approach(method, options, None, pop_size, batch_size, x0, init, pick_rng(rng, seed)),
        Budget(maxiter, maxfev, maxtime, None, patience),
        Resources(workers, threads, asynchronous, timeout, on_error),
        Files.of(checkpoint, log, prior),
        Watchers(callback, progress),
    )
    return cast("ParetoResult", solve(request))
