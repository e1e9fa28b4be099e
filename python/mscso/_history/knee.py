"""The points of a front that balance its costs."""

import numpy as np

from .._checks import Floats

# A knee must stand out by this share of an objective's range.
_LEAST_BULGE = 0.02


def shortfalls_of(costs: Floats) -> Floats:
    """Each objective from 0 at its best on the front to 1 at its worst."""
    halves = costs / 2  # whose differences cannot overflow
    span = np.ptp(halves, axis=0)
    return np.asarray((halves - halves.min(axis=0)) / np.where(span > 0, span, 1))


def most_balanced(shortfalls: Floats, weights: Floats | float) -> int:
    return int(np.lexsort((shortfalls.sum(axis=1), (shortfalls * weights).max(axis=1)))[0])


def find_knee(costs: Floats) -> int:
    shortfalls = shortfalls_of(costs)
    sums = shortfalls.sum(axis=1)
    ends = np.append(shortfalls.argmin(axis=0), shortfalls.argmax(axis=0))
    stands_out = sums.min() < sums[ends].min() - _LEAST_BULGE
    # With more objectives, outliers stretch the ranges unevenly, and can make a corner stand out.
    is_corner = costs.shape[1] > 2 and shortfalls[sums.argmin()].max() > 0.5
    return int(sums.argmin()) if stands_out and not is_corner else most_balanced(shortfalls, 1)
