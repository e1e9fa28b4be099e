"""The searches' fits, or kriging where those fail, made to the evaluations in a region."""

from typing import Any

import numpy as np

from ..._checks import Floats
from ..._native import core
from ..coordinates import root_mean_square, spread_out
from .dead_levels import DeadLevels
from .failed_calls import FailedCalls
from .kriging import Kriging
from .region import DesignRegion

_NEAR, _FAR = 2.5, 8  # in units, along any variable. The fits let far rows fade.
_APART = 0.05  # in units; nearer twins would make the fit ill-conditioned
_MOST_ROWS, _ROWS_PER_VARIABLE = 110, 8  # a fit's time is cubic in its rows
_OUT_OF_REACH = 5  # a limit that is so many of its own ranges away is not modelled
_TIED = 0.3  # a limit that has its least value in this share of the rows only says pass or fail
# A fit is poor if it misses sites near the limit by more than this. Kriging takes its place only if
# that misses them by clearly less, as the better of two wins partly by luck.
_POOR_MISS, _CLEARLY_LESS = 0.03, 0.6
_MOST_KRIGED = 4  # limits, as each takes longer than all the fits
_TELLING_SIZES = 1.5  # a miss further from the limit than so many usual sizes fails no part
# A value only says pass or fail if it is at least this large, and so many times the ordinary ones.
_STAND_IN = 1e12
_PENALTY = 1e3  # a failing value that recurs is a penalty if it is so many times all others
_LEAST_ORDINARY = 8  # values. Fewer may be a discrete limit's rounding errors.
_TAMED = 2  # ordinary values are scaled to below this, by a power of 2, which rounds nothing


def _largest_ordinary(g: Floats) -> float:
    sizes = np.unique(np.abs(g[np.isfinite(g) & (g != 0)]))
    gaps = np.flatnonzero(sizes[1:] / _STAND_IN >= np.maximum(sizes[:-1], 1))
    sizes = sizes[: gaps[0] + 1] if gaps.size else sizes
    if len(sizes) > _LEAST_ORDINARY and sizes[-1] / _PENALTY > sizes[-2]:
        is_penalty = (g == sizes[-1]).sum() > 1 and -sizes[-1] not in g
        sizes = sizes[:-1] if is_penalty else sizes
    return float(sizes.max(initial=0))


def _tamed(outputs: Floats, is_equality: Any) -> tuple[Floats, Floats]:
    """The outputs with each limit's ordinary values scaled down, and the units of that."""
    g = outputs[:, 1:]
    largest = np.array([_largest_ordinary(each) for each in g.T])
    is_stand_in = np.abs(g) > largest
    least = np.where(is_stand_in | np.isnan(g), 0, g).min(axis=0, initial=0)
    g = np.where(is_stand_in, np.where((g > 0) | is_equality, np.inf, least), g)
    units = np.ldexp(1 / _TAMED, np.frexp(largest)[1])
    return np.column_stack([outputs[:, 0], g / units]), units


class PartModels:
    """`limits` are the places among the constraints of those that are modelled.

    A row of `values` has the cost, those limits scaled by `_tamed`, and then any
    planes beyond which calls fail.
    """

    def __init__(self, region: DesignRegion, points: Floats, outputs: Floats, is_part: Any) -> None:
        self.region, equal = region, region.task.equalities
        rows = region.holds(points)
        outputs, self._units = _tamed(outputs, equal)
        points, outputs, is_part = points[rows], outputs[rows], is_part[rows]
        places = region.places(points)
        distances = np.abs(places).max(axis=1, initial=0)
        is_whole, is_near = np.isfinite(outputs).all(axis=1), distances < _NEAR
        rows = self._rows_to_fit(places, distances, is_whole)
        self.count, self.is_fitted = len(rows), len(rows) > places.shape[1] + 2 > 2
        if not self.is_fitted:
            return
        g, self.points, self.sites = outputs[rows, 1:], points[rows], places[rows]
        known = outputs[is_whole, 1:]
        is_least = known == known.min(axis=0)
        has_two_values = (is_least | (known == known.max(axis=0))).all(axis=0)
        is_tied = has_two_values | ((g == g.min(axis=0)).mean(axis=0) > _TIED)
        is_flag = is_tied & (known.min(axis=0) <= 0) & (known.max(axis=0) > 0) & ~equal
        is_seen = distances < _FAR
        self.is_steady = self._are_steady(points[is_whole & is_seen], outputs[is_whole & is_seen])
        is_flag &= ~self.is_steady
        is_in_reach = np.where(
            equal,
            # The residuals of one that always holds are noise, whose zeros would trap the design.
            np.abs(g).max(axis=0) * self._units > region.task.tolerances,
            g.max(axis=0) + _OUT_OF_REACH * np.ptp(g, axis=0) > 0,
        )
        self.limits = np.flatnonzero(is_in_reach & ~is_flag)
        has_failed = ~is_whole | (outputs[:, 1:][:, is_flag] > 0).any(axis=1)
        self.has_flags = bool(is_flag.any())
        # Scatter itself may be what makes calls fail, which only a working part can rule out.
        self.needs_working_part = not (is_whole[is_part].all() or is_whole[is_part & is_near].any())
        self.seen_points, self.seen_places = points[is_seen], places[is_seen]
        self.seen_limits = outputs[is_seen, 1:][:, self.limits]
        self._model_failures(has_failed[is_seen], is_part[is_seen], is_near[is_seen])
        self.outputs = np.column_stack([region.task.sign * outputs[rows, 0], g[:, self.limits]])
        rates, none = region.rates[region.modelled], np.empty((len(rows), 0))
        self._fits = core.Fits(
            self.sites - self.sites[0], rates, self.outputs, none, may_be_rough=True
        )

        self.left_out, usual = self._fits.left_out(), np.median(np.abs(self.outputs), axis=0)
        self._sizes = np.where(usual > 0, usual, np.abs(self.outputs).mean(axis=0))
        self._krigings: dict[int, Kriging] = {}  # by output, in place of its fit
        self._krige_the_worst()

    def _model_failures(self, has_failed: Any, is_part: Any, is_near: Any) -> None:
        """The masks are of `seen_points`."""
        region, points, places = self.region, self.seen_points, self.seen_places
        self.dead_levels = DeadLevels(region, points, has_failed)
        is_live = ~self.dead_levels.is_dead(points)
        self.parts_can_fail = bool(has_failed[is_live].any())
        if self.parts_can_fail:
            self.failed_calls = FailedCalls.fitted(
                places[is_live], has_failed[is_live], is_part[is_live]
            )
        else:  # planes still keep the design from untried levels beyond the dead ones
            by_level = places * region.keeps_level[region.modelled]
            self.failed_calls = FailedCalls.separating(by_level, has_failed)
        is_beyond = (self.failed_calls.excess(places) > 0).any(axis=1)
        self.stray_failures = points[is_near & has_failed & is_live & ~is_beyond]

    def _miss_near_limit(self, output: int, left_out: Floats) -> float:
        """Over the half of the sites that lie nearest to it, in units of the limit's usual size."""
        g, predicted = (
            self.outputs[1:, output] / self._sizes[output],
            left_out / self._sizes[output],
        )
        misses = (np.arcsinh(predicted) - np.arcsinh(g))[np.abs(g) <= 1]
        return float(root_mean_square(misses))

    def _krige_the_worst(self) -> None:
        is_near = (self.outputs.max(axis=0) + self._sizes / 2 > 0) & (self._sizes > 0)
        outputs = (1 + np.flatnonzero(is_near[1:])).tolist()
        misses = {k: self._miss_near_limit(k, self.left_out[:, k]) for k in outputs}
        poor = sorted((k for k in outputs if misses[k] > _POOR_MISS), key=lambda k: -misses[k])
        for k in poor[:_MOST_KRIGED]:
            rival = Kriging(self.sites, self.outputs[:, k], self._sizes[k])
            if self._miss_near_limit(k, left_out := rival.left_out()) < _CLEARLY_LESS * misses[k]:
                self._krigings[k], self.left_out[:, k] = rival, left_out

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

    def _predicted(self, quantity: str, places: Floats) -> Floats:
        found: Floats = getattr(self._fits, quantity)(places - self.sites[0])
        for output, kriging in self._krigings.items():
            found[:, output] = getattr(kriging, quantity)(places)
        return found

    def limits_of(self, outputs: Floats) -> Floats:
        """Those of one evaluation, as in `values`. One that only says pass or fail is NaN."""
        g = (outputs[1:] / self._units)[self.limits]
        return np.where(np.abs(g) < _TAMED, g, np.nan)

    def values(self, points: Floats) -> Floats:
        places = self.region.places(points)
        return np.hstack([self._predicted("values", places), self.failed_calls.excess(places)])

    def _with_planes(self, deviations: Floats) -> Floats:
        """A probit model's excess is in standard deviations."""
        return np.pad(deviations, ((0, 0), (0, len(self.failed_calls.planes))), constant_values=1)

    def errors(self, points: Floats) -> Floats:
        """The standard deviations of `values`."""
        return self._with_planes(self._predicted("errors", self.region.places(points)))

    def roughness(self, points: Floats) -> Floats:
        """The standard deviations of real outputs about `values`."""
        return self._with_planes(self._predicted("noises", self.region.places(points)))

    def misses(self) -> Floats:
        """For each site but the first, by how much the others' prediction misses it."""
        most = _TELLING_SIZES * self._sizes
        return np.asarray(self.left_out.clip(-most, most) - self.outputs[1:].clip(-most, most))
