"""Whether the functions are still those that gave some stored outcomes."""

from collections.abc import Callable

import numpy as np

from .._checks import Floats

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
