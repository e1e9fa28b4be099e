"""A fit's residuals, in the forms that people have them, and the gaps among them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import Floats, show, try_floats, warn

_SUSPICIOUS = (
    3  # calls that are NaN in the same places, after which the measurements may be at fault
)


def has_masks(given: Any) -> bool:
    parts = given.values() if isinstance(given, Mapping) else given
    is_many = isinstance(given, Mapping | list | tuple)
    return any(isinstance(each, np.ma.MaskedArray) for each in (parts if is_many else [given]))


def flattened(given: Any) -> Any:
    """One array, perhaps masked. Data sets follow each other, and a complex number makes two."""
    if isinstance(given, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(given).ravel().repeat(1 + np.iscomplexobj(given))
        return np.ma.masked_array(flattened(given.data), mask)
    parts = list(given.values()) if isinstance(given, Mapping) else given
    if not has_masks(parts) and (numbers := try_floats(parts)) is not None:
        return numbers.flatten()
    if isinstance(parts, list | tuple):
        return (np.ma.hstack if has_masks(parts) else np.hstack)(list(map(flattened, parts)))
    if not np.iscomplexobj(parts):
        raise TypeError(f"Outcome's residuals={show(given)}: they must be numbers")
    return np.array(parts, complex).ravel().view(float)


def to_residuals(given: Any) -> Floats:
    """A masked one is 0, and so does not count. If all are masked, the call has failed."""
    numbers = flattened(given)
    return np.asarray(np.ma.filled(numbers, 0 if np.ma.count(numbers) else np.nan))


class MasksDifferError(ValueError):
    """The model masks residuals itself, so the calls so far have been judged on too few."""


class MaskCheck:
    """If it `trusts` the first call's mask, that is taken for the gaps in the measurements."""

    def __init__(self, trusts: bool) -> None:
        self._trusts, self._first = trusts, np.empty(0, bool)

    def has_failed(self, residuals: Any) -> bool:
        """Whether the model has masked more, which would pass for a better fit."""
        if not has_masks(residuals):
            return False
        mask = np.ma.getmaskarray(flattened(residuals))
        if not self._trusts:
            return bool(mask.any())
        if not self._first.size and not mask.all():
            self._first = mask
        if mask.shape != self._first.shape:
            return False
        if (self._first & ~mask).any():
            places = show(np.flatnonzero(self._first & ~mask).tolist())
            raise MasksDifferError(f"the residuals {places} were masked at first, and are not now")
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
        if self._count == _SUSPICIOUS:
            warn(
                f"the residuals {show(places)} have been NaN at each of {self._count} points, so "
                "those have failed. If the measurements are missing, stop the run, and leave them "
                "out or mask them with np.ma.masked_invalid"
            )
