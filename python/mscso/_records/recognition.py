"""Whether the functions are still those that gave some stored outcomes."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Floats
from .._engine.run import Run
from .._evaluation.dispatcher import Dispatcher
from .._evaluation.errors import OtherConstraintsError
from .._native import core

_MOST_CALLS = 4  # a noisy function may give one value twice, if it has few


def gives_again(
    measure: Callable[[], Floats], known: Floats, rounding: Floats | float = 0.0
) -> bool:
    """Whether `measure` gives the `known` value and constraints, or else is noisy in them.

    What was NaN is not compared, since a call can fail by accident.
    """
    first = measure()
    if first.shape != known.shape:
        return bool(np.isnan(known).any())
    alike = np.isclose(first, known, rtol=1e-9, atol=0) | np.isnan(known)
    with np.errstate(invalid="ignore"):
        suspect = ~alike & ~(np.abs(first - known) <= rounding)
    for _ in range(_MOST_CALLS - 1):
        if not suspect.any():
            break
        again = measure()
        if again.shape != first.shape:
            return True
        suspect &= (again == first) | (np.isnan(again) & np.isnan(first))
    return not suspect.any()


def change_since(run: Run, dispatcher: Dispatcher) -> str:
    """What shows that the functions are not those of a resumed run, judged by its best outcome.

    Many functions are 0 at their best, so then they must give the first outcome too.
    """
    layout = run.evaluator.layout
    best, first = (each.row(0) for each in (run.core.ledger.best, run.core.ledger.first))
    # At an active limit, a constraint is all rounding.
    rounding = np.append(
        1e-13 * np.nan_to_num(abs(first[2]), posinf=0), 1e-11 * run.core.judge.scales
    )

    def is_same(x: Floats, value: Any, constraints: Floats) -> bool:
        def measure() -> Floats:
            trial = dispatcher.evaluate(core.Trials(x[None], time.time_ns()))
            run.extras.pop(trial.ids[0], None)
            return np.append(trial.values, trial.constraints)[: np.size(value) + len(constraints)]

        if np.isnan(value).any():
            return True
        was_open = None in layout.widths
        same = gives_again(measure, np.append(value, constraints), rounding)
        return same and (was_open or layout.constraint_count == len(constraints))

    telling = np.all(best[2]) and np.isfinite(best[2]).all()
    inspector = run.evaluator.inspector
    try:
        is_known = is_same(*best[1:]) and (telling or is_same(*first[1:]))
    except OtherConstraintsError as error:
        return error.change
    if not is_known and inspector.last_error is not None:
        raise inspector.last_error
    inspector.first_error, inspector.first_failures = None, []
    return "" if is_known else "the objective or a constraint gives another value at a stored point"
