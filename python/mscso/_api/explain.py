"""`explain`."""

import contextlib
import functools
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import show, whole
from .._files import to_path
from .._history.from_log import read_history
from .._history.history import History
from .._report.explanation import Explanation
from .._report.figures.front_log import plot_any_log
from .._report.figures.result import plot_result
from .origin import Origin


@dataclass(frozen=True)
class Spending:
    """The arguments that let an explanation evaluate the model."""

    fun: Any = None
    maxfev: int | None = None
    workers: Any = None

    def __post_init__(self) -> None:
        if (self.fun is None) != (self.maxfev is None):
            raise TypeError(
                f"fun={show(self.fun)} and maxfev={show(self.maxfev)}: give both or neither"
            )
        if self.maxfev is not None:
            whole("maxfev", self.maxfev, 0)


def explain(
    run: Any,
    *,
    maximize: bool | Collection[str] = False,
    fun: Any = None,
    maxfev: int | None = None,
    workers: Any = None,
) -> Explanation:
    """Say why a run's design is as it is, from the evaluations that the run has made.

    Parameters
    ----------
    run : result, or path of a log
        A result holds up to a few thousand of its evaluations, and a log all of them.
    maximize : bool, or names of objectives
        For a log without its side file, which says where higher was better.
    fun : callable or Problem
        The run's model, to evaluate where the run has left gaps. The run's log gets those rows.
    maxfev : int
        The most evaluations of `fun`. About 15 for each variable usually suffice.
    workers : int, map or executor
        Those of the run, unless you give others.

    Examples
    --------
    >>> import mscso
    >>> def fence(x):
    ...     return mscso.Outcome(x[0] + 4 * x[1], constraints={"area": 25 - x[0] * x[1]})
    >>> result = mscso.minimize(fence, [(1, 20)] * 2, method="auto", maxfev=60, rng=0)
    >>> round(mscso.explain(result, fun=fence, maxfev=30).prices["area"], 3)
    0.4
    """
    from .._report.result import Result  # which imports SciPy

    spending = Spending(fun, maxfev, workers)
    if isinstance(run, Result):
        if maximize is not False:
            raise TypeError(f"maximize={show(maximize)}: it is for a log, as a result knows it")
        origin = vars(run).get("_origin") or Origin()
        # The page has a fit's curves in a place of their own.
        plot_run = functools.partial(plot_result, run) if "_curves" in vars(run) else run.plot
        return _explained(History.of_result(run), plot_run, origin, spending)
    if not isinstance(run, str | os.PathLike):
        raise TypeError(f"run={show(run)}: it must be a result of mscso, or the path of a log")
    higher = [maximize] if isinstance(maximize, str) else maximize
    if not isinstance(higher, bool) and not (
        isinstance(higher, Collection) and all(isinstance(name, str) for name in higher)
    ):
        raise TypeError(f"maximize={show(maximize)}: it must be True, False or names of objectives")
    return explain_log(Origin(log=to_path("run", run)), higher, {}, spending)


def explain_log(
    origin: Origin, maximize: bool | Collection[str], units: Mapping[str, str], spending: Spending
) -> Explanation:
    assert origin.log is not None
    history = read_history(origin.log, maximize)
    if units and not any(history.units):
        given = [units.get(column.name, "") for column in history.columns]
        history = replace(history, units=given)
    plot_run = functools.partial(
        plot_any_log, replace(history, answer=replace(history.answer, curves=())), origin.log.name
    )
    return _explained(history, plot_run, origin, spending)


def _explained(history: History, plot_run: Any, origin: Origin, spending: Spending) -> Explanation:
    from .._analysis.findings import Findings  # which imports SciPy
    from .._analysis.probes import Plan, evaluations_wanted
    from .probing import Prober

    plan = Plan(Findings(history), spending.maxfev or 0)
    if plan.left > 1 and not plan.found.obstacle:
        with contextlib.ExitStack() as stack:
            prober = Prober(history, origin.with_model(spending.fun, spending.workers), stack)
            repeats = prober.recognise_design(plan.left)
            history = history.extended(np.tile(history.answer.x, (len(repeats), 1)), repeats)
            plan.left -= len(repeats)
            for points in plan.rounds():
                history = history.extended(points, prober.outputs_at(points))
                plan.found, plan.left = Findings(history), plan.left - len(points)
    elif wanted := evaluations_wanted(plan.found):
        plan.found.notes.append(
            f"About {wanted} more evaluations would help. To make them, give explain the model "
            f"and maxfev={wanted}."
        )
    return Explanation(plan.found, plot_run)
