"""The searches' fits, made to the evaluations in a region."""

from typing import Any

import numpy as np

from ..._checks import Floats
from ..._native import core
from ..coordinates import spread_out
from .failed_calls import FailedCalls
from .region import DesignRegion

_NEAR, _FAR = 2.5, 8  # in units, along any variable. The fits let far rows fade.
_APART = 0.05  # in units; nearer twins would make the fit ill-conditioned
_MOST_ROWS, _ROWS_PER_VARIABLE = 110, 8  # a fit's time is cubic in its rows
_OUT_OF_REACH = 5  # a limit that is so many of its own ranges away is not modelled
_TIED = 0.3  # a limit that has its least value in this share of the rows only says pass or fail


class PartModels:
    """`limits` are the places among the constraints of those that are modelled.

    A row of `values` has the cost, those limits, and then any planes beyond which calls fail.
    """

    def __init__(self, region: DesignRegion, points: Floats, outputs: Floats, is_part: Any) -> None:
        self.region, equal = region, region.task.equalities
        rows = region.holds(points)
        points, outputs, is_part = points[rows], outputs[rows], is_part[rows]
        places = region.places(points)
        distances = np.abs(places).max(axis=1, initial=0)
        is_whole, is_near = np.isfinite(outputs).all(axis=1), distances < _NEAR
        rows = self._rows_to_fit(places, distances, is_whole)
        self.count, self.is_fitted = len(rows), len(rows) > places.shape[1] + 2 > 2
        if not self.is_fitted:
            return
        g, self.sites = outputs[rows, 1:], places[rows]
        known = outputs[is_whole, 1:]
        is_least = known == known.min(axis=0)
        has_two_values = (is_least | (known == known.max(axis=0))).all(axis=0)
        is_tied = has_two_values | ((g == g.min(axis=0)).mean(axis=0) > _TIED)
        is_flag = is_tied & (known.min(axis=0) <= 0) & (known.max(axis=0) > 0) & ~equal
        is_seen = distances < _FAR
        self.is_steady = self._are_steady(points[is_whole & is_seen], outputs[is_whole & is_seen])
        is_flag &= ~self.is_steady
        is_in_reach = (g.max(axis=0) + _OUT_OF_REACH * np.ptp(g, axis=0) > 0) | equal
        self.limits = np.flatnonzero(is_in_reach & ~is_flag)
        has_failed = ~is_whole | (outputs[:, 1:][:, is_flag] > 0).any(axis=1)
        self.tried, self.has_flags = places[is_seen], bool(is_flag.any())
        self.failed_calls = FailedCalls.fitted(self.tried, has_failed[is_seen], is_part[is_seen])
        is_beyond = (self.failed_calls.excess(places) > 0).any(axis=1)
        self.stray_failures = points[is_near & has_failed & ~is_beyond]
        self.outputs = np.column_stack([region.task.sign * outputs[rows, 0], g[:, self.limits]])
        rates, none = region.rates[region.modelled], np.empty((len(rows), 0))
        self._fits = core.Fits(
            self.sites - self.sites[0], rates, self.outputs, none, may_be_rough=True
        )

    @staticmethod
    def _rows_to_fit(places: Floats, distances: Floats, is_whole: Any) -> Any:
        """The nearest comes first."""
        rows = np.flatnonzero(is_whole & (distances < _FAR))
        if len(rows):
            rows = rows[np.argsort(distances[rows], kind="stable")]
            rows = rows[np.sort(spread_out(places[rows], len(rows), _APART))]
        return rows[: _MOST_ROWS + _ROWS_PER_VARIABLE * places.shape[1]]

    def _are_steady(self, points: Floats, outputs: Floats) -> Any:
        """A mask of the limits that are the same wherever only scattered variables differ."""
        others = np.delete(points, list(self.region.scatter.deviations), axis=1)
        _, first, group = np.unique(others, return_index=True, return_inverse=True, axis=0)
        twins = first[group.ravel()]
        has_twins = (points != points[twins]).any(axis=1).sum() > len(self.region.scatter)
        return (outputs == outputs[twins]).all(axis=0)[1:] & has_twins

    def _at(self, points: Floats) -> Floats:
        return np.asarray(self.region.places(points) - self.sites[0])

    def values(self, points: Floats) -> Floats:
        places = self.region.places(points)
        found = [self._fits.values(places - self.sites[0]), self.failed_calls.excess(places)]
        return np.hstack(found)

    def _with_planes(self, deviations: Floats) -> Floats:
        """A probit model's excess is in standard deviations."""
        return np.pad(deviations, ((0, 0), (0, len(self.failed_calls.planes))), constant_values=1)

    def errors(self, points: Floats) -> Floats:
        """The standard deviations of `values`."""
        return self._with_planes(self._fits.errors(self._at(points)))

    def roughness(self, points: Floats) -> Floats:
        """The standard deviations of real outputs about `values`."""
        return self._with_planes(self._fits.noises(self._at(points)))

    def misses(self) -> Floats:
        """For each site but the first, by how much the others' prediction misses it."""
        return np.asarray(self._fits.left_out() - self.outputs[1:])
