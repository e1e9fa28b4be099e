"""Whether a model is still the one that gave some stored outputs."""

import itertools
import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._checks import Floats
from .._engine.run import Run
from .._evaluation.dispatcher import Dispatcher
from .._evaluation.errors import OtherConstraintsError
from .._native import core

_ROUNDING = 1e-9  # of a number that was stored in full, as another machine may round otherwise
# In deviations of the noise. The old number is the luckiest of many, and the deviation a rough one.
_SCATTER = 20
_LUCK = 10_000  # noise with a heavy tail may carry the best of a long run so far
_MOST_CALLS = 8  # with so many, the same model is hardly ever taken for another


def first_difference(
    old: Floats,
    calls: Iterable[Floats],
    rounding: Any,
    most_calls: int = _MOST_CALLS,
    deviations: float = _SCATTER,
) -> int | None:
    """The output that differs by more than `rounding` and than the calls' own scatter, if any.

    It takes no more calls than it needs. A call can fail by chance, so a NaN is not compared, and
    failures count only if there is nothing else.
    """
    allowed = rounding + _ROUNDING * np.nan_to_num(np.abs(old), posinf=0)
    seen, failures, differs = [], 0, ~np.isnan(old)
    for new in calls:
        if np.isnan(new[0]) and not np.isnan(old[0]):
            if (failures := failures + 1) == most_calls:
                break
            continue
        if new.shape != old.shape:
            return None if np.isnan(old).any() else min(len(old), len(new))
        seen.append(new)
        with np.errstate(all="ignore"):
            finite = np.isfinite(seen)
            mean = np.sum(seen, axis=0, where=finite) / finite.sum(axis=0)
            squares = np.square(seen - mean).sum(axis=0, where=finite)
            scatter = deviations * np.sqrt(squares / np.maximum(finite.sum(axis=0) - 1, 1))
            differs = ~(np.abs(old - mean) <= allowed + scatter) & (old != new) & ~np.isnan(old)
        # A noisy function may give one value a few times, if it has few.
        is_exact = np.any(np.isclose(seen, new, 0, 0, equal_nan=True).all(axis=0) & differs)
        if not differs.any() or len(seen) >= (most_calls / 2 if is_exact else most_calls):
            break
    return int(np.argmax(differs)) if differs.any() else None


def change_since(run: Run, dispatcher: Dispatcher) -> str:
    """What shows that the functions are not those of a resumed run, judged by its best outcome.

    Many functions are 0 at their best, and under noise the best is luck. Then the first decides.
    """
    layout = run.evaluator.layout
    best, first = (each.row(0) for each in (run.core.ledger.best, run.core.ledger.first))
    # An active constraint is all rounding, as is a value near 0. So their usual sizes count.
    rounding = np.append(
        1e-13 * np.nan_to_num(abs(first[2]), posinf=0), 1e-11 * run.core.judge.scales
    )

    successes: list[int] = []  # an entry for each call that has worked

    def deviations_off(x: Floats, value: Any, constraints: Floats) -> float:
        """The least of two limits that it keeps, or infinity."""

        def calls() -> Iterator[Floats]:
            while True:
                trial = dispatcher.evaluate(core.Trials(x[None], time.time_ns()))
                run.extras.pop(trial.ids[0], None)
                successes.extend(trial.rows(core.TrialState.EVALUATED))
                yield np.append(trial.values, trial.constraints)[: len(old)]

        if np.isnan(value).any():
            return _SCATTER
        was_open, old = None in layout.widths, np.append(value, constraints)
        for limit, made in zip((_SCATTER, _LUCK), itertools.tee(calls()), strict=True):
            if first_difference(old, made, rounding, deviations=limit) is None:
                return limit if was_open or layout.constraint_count == len(constraints) else np.inf
        return np.inf

    telling = np.all(best[2]) and np.isfinite(best[2]).all()
    inspector = run.evaluator.inspector
    try:
        off = deviations_off(*best[1:])
        may_be_luck = off <= _LUCK or run.settings.noisy
        is_known = (off == _SCATTER and telling) or (
            may_be_luck and deviations_off(*first[1:]) == _SCATTER
        )
    except OtherConstraintsError as error:
        return error.change
    if not is_known and not successes and inspector.last_error is not None:
        raise inspector.last_error
    inspector.first_error, inspector.first_failures = None, []
    return "" if is_known else "the objective or a constraint gives another value at a stored point"
