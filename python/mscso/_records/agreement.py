"""Whether a model still gives the numbers of an earlier evaluation."""

from collections.abc import Callable

import numpy as np

from .._checks import Floats

_ROUNDING = 1e-6  # of an output's usual size
_MOST_DIGITS = 12  # with more, a number has not been rounded
# A rounded point moves the outputs this many times as much, for their size, but not beyond the cap.
_SENSITIVITY, _MOST_BY_POINT = 10, 0.02
_MOST_CALLS = 4
# In deviations of the noise. The old number is the luckiest of many, and the deviation a rough one.
_SCATTER = 20
_ROWS_FOR_DIGITS = 50


def half_units(table: Floats) -> Floats:
    """For each column, how far rounding to its digits may have moved a number, for its size."""
    shown = [
        [f"{v:.{_MOST_DIGITS + 2}e}" for v in column if np.isfinite(v)]
        for column in table[:_ROWS_FOR_DIGITS].T
    ]
    digits = [
        max((len(t.partition("e")[0].rstrip("0").lstrip("-")) - 1 for t in texts), default=1)
        for texts in shown
    ]
    return np.array([0 if count > _MOST_DIGITS else 5 * 10.0**-count for count in digits])


class Agreement:
    """`outputs` has a row for each earlier point: its objectives and its constraints."""

    def __init__(self, points: Floats, outputs: Floats) -> None:
        sizes = np.abs(np.where(np.isfinite(outputs), outputs, 0))
        by_point = min(_MOST_BY_POINT, _SENSITIVITY * half_units(points).max(initial=0))
        self._by_size = half_units(outputs) + by_point + _ROUNDING
        self._least = (by_point + _ROUNDING) * np.median(sizes, axis=0)

    def first_difference(
        self, old: Floats, new: Floats, again: Callable[[], Floats | None]
    ) -> int | None:
        """The output that disagrees. `again` makes one more call, to see how the model scatters."""
        seen = [new]
        while True:
            with np.errstate(invalid="ignore"):
                scatter = _SCATTER * np.std(seen, axis=0, ddof=1) if seen[1:] else 0
                allowed = self._by_size * np.abs(old) + self._least + scatter
                differs = ~(np.abs(old - np.mean(seen, axis=0)) <= allowed) & (old != new)
            differs &= ~np.isnan(old)
            is_exact = len(seen) > 1 and (seen[-1] == new)[differs].any()
            if not differs.any():
                return None
            if is_exact or len(seen) == _MOST_CALLS or (further := again()) is None:
                return int(np.argmax(differs))
            seen.append(further)
