"""What a study asks of a problem before it starts any run."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._evaluation.dispatcher import Resources
from ..._evaluation.evaluator import Evaluator
from ..._records.identity import first_difference
from ...problems import Problem

_MOST_TRIES = 5  # of a model that may fail by chance
_SCATTER = 100  # deviations; more than elsewhere, as a wrong refusal would bar the store for good


def _outcomes_at(problem: Problem, x: Any) -> Iterator[Any]:
    """A call that fails gives NaN."""
    for noise in itertools.chain([0], iter(time.time_ns, None)):
        try:
            trial = Evaluator(problem._functions).at(x[None], noise)
            yield np.append(trial.values, trial.constraints)
        except Exception:
            yield np.array([np.nan])


def _probed_point(problem: Problem) -> Any:
    low, high = problem.bounds.T
    fractions = np.arange(1, problem.dim + 1) * 0.6180339887498949 % 1
    return problem._space.nearest((low + fractions * (high - low))[None])[0]


def can_trace(problem: Problem, timeout: float | None) -> bool:
    """If not, it warns here, once for all runs."""
    from ..._tracing.tracer import Tracer

    if not problem._functions.needs_python:
        return False
    # With workers, the tracer gives up without waiting for a real call.
    tracer = Tracer(Evaluator(problem._functions), Resources(workers=2, timeout=timeout))
    if not tracer.has_given_up:
        tracer.record(_probed_point(problem))
    return not tracer.has_given_up


def probe(problem: Problem) -> list[float] | None:
    """A point of a user's problem with its value and constraints, or None if it fails there."""
    x = _probed_point(problem)
    for outcome in itertools.islice(_outcomes_at(problem, x), _MOST_TRIES):
        if not np.isnan(outcome[0]):
            return [*x.tolist(), *outcome.tolist()]
    return None


def reproduces(problem: Problem, known: list[float] | None) -> bool:
    if known is None:
        return True
    x, outcome = np.split(np.array(known), [problem.dim])
    rounding = 1e-12 * np.abs(x).max() * (np.arange(len(outcome)) > 0)  # of a linear constraint
    calls, again = itertools.tee(_outcomes_at(problem, x))
    if all(np.isnan(each[0]) for each in itertools.islice(again, _MOST_TRIES)):
        return True  # its runs will fail too, and say why
    return first_difference(outcome, calls, rounding, deviations=_SCATTER) is None
