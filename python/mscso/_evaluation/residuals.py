"""A fit's residuals, in the forms that people have them, and the gaps among them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import Floats, show, try_floats, warn
from .errors import EvaluationError

# With so many calls that are NaN in the same few places, the fault is likely, and then sure, to
# lie in the measurements.
_SUSPICIOUS, _HOPELESS = 3, 20


def flattened(given: Any) -> Any:
    """One masked array. Data sets follow each other, and a complex number makes two real ones."""
    if isinstance(given, np.ma.MaskedArray):
        numbers = flattened(given.data).data
        mask = np.ma.getmaskarray(given).ravel().repeat(1 + np.iscomplexobj(given))
        return np.ma.masked_array(numbers, mask)
    parts = list(given.values()) if isinstance(given, Mapping) else given
    if isinstance(parts, list | tuple) and not all(isinstance(each, float) for each in parts):
        return np.ma.hstack([np.ma.empty(0), *map(flattened, parts)])
    if (numbers := try_floats(parts)) is None and np.iscomplexobj(parts):
        numbers = np.array(parts, complex).ravel().view(float)
    if numbers is None:
        raise TypeError(f"Outcome's residuals={show(given)}: they must be numbers")
    return np.ma.masked_array(numbers.ravel())


def to_residuals(given: Any) -> Floats:
    """A masked one is 0, and so does not count. If all are masked, the call has failed."""
    if type(given) is np.ndarray and given.dtype == float:
        return given.flatten()
    numbers = flattened(given)
    return np.array(numbers.filled(0 if numbers.count() else np.nan))


class MaskCheck:
    """The mask of the first call is taken for that of the measurements."""

    def __init__(self) -> None:
        self._first: Any = None

    def has_failed(self, residuals: Any) -> bool:
        """Whether the model has masked more, which would pass for a better fit."""
        mask = np.ma.getmaskarray(flattened(residuals))
        if self._first is None and not mask.all():
            self._first = mask
        if self._first is None or mask.shape != self._first.shape:
            return False
        if (self._first & ~mask).any():
            raise ValueError(
                f"the residuals {show(np.flatnonzero(self._first & ~mask).tolist())} were masked "
                "at the first point, and are not now. Mask only missing measurements, and where "
                "the model fails return NaN, as residuals.filled(np.nan) does"
            )
        return bool((mask != self._first).any())


class GapCheck:
    """Hears of the calls with NaN among their residuals, until one has none."""

    def __init__(self) -> None:
        self._places: list[int] = []
        self._count = 0

    def note(self, residuals: Floats) -> None:
        places = np.flatnonzero(np.isnan(residuals)).tolist()
        if not 0 < len(places) < len(residuals):
            return
        self._count = self._count + 1 if places == self._places else 1
        self._places = places
        message = (
            f"the residuals {show(places)} have been NaN at each of {self._count} points. If those "
            "measurements are missing, leave them out, or mask them with np.ma.masked_invalid"
        )
        if self._count == _HOPELESS and 2 * len(places) < len(residuals):
            raise EvaluationError(message)
        if self._count == _SUSPICIOUS:
            warn(message)
