"""The one local model: slopes at a point with their errors, from the evaluations about it."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import qr

from .._checks import Floats
from .._history.history import evenly
from .._native import core
from .._records.description import Column
from .coordinates import Offsets, root_mean_square
from .ripples import ripple_variance, slopes_through_ripples

_WELL_BEYOND_ERROR = 10
_FLAT = 1e-7  # points lie on a plane if their spread across it is less than this share
_SIZES = 10  # so many of its own sizes make a variable's unit, if its bounds are wider

# A window is the rows to which one fit is made. Distances from the centre are in units.
_NEAREST = 1e-10  # a nearer row differs from the centre by little but rounding
_RADII = 10.0 ** np.arange(-9, 2, 0.5)
_DEPTH = 1e-4  # a fit cannot tell a row from the centre within this share of its radius
_APART = 0.3  # two rows are twins if nearer to each other than this share of their distance
_MOST_CANDIDATES = 2000  # rows

# These compare the fits of several windows with the surest of them.
_AS_SURE = 6  # a fit is averaged with it if its variance is at most so many times as large
_UNINFORMED = 0.1  # a fit with so much more doubt is ignored
_RIVALS = 2  # the next surest, against which it is checked
_DEVIATIONS = 3  # by which two fits must differ to contradict each other

# These are for a fit whose residuals have ripples.
_STILL_GOOD = 80  # a good point changes the residuals by fewer times their scatter
_OWN_RIPPLE = 0.02  # of the good points' spread: a nearer row shares the centre's ripple
_SURPLUS = 3  # rows are needed for each term of a plane
_LUCK = 2  # the surest of many windows has about so many times the doubt that it shows
_LITTLE_DOUBT = 0.1  # with less, even the weakest slope is known to a tenth


@dataclass(frozen=True)
class Slopes:
    """Of one output, or of all the residuals. Each has a row."""

    rows: Floats
    covariance: Floats  # of a row's error, summed over the rows

    @functools.cached_property
    def scales(self) -> Floats:
        """For each variable, what makes its slope about 1, or far less if that is mostly error."""
        errors = np.sqrt(np.abs(np.diag(self.covariance)))
        sizes = np.linalg.norm(self.rows, axis=0) + _WELL_BEYOND_ERROR * errors
        return np.where(sizes > 0, sizes, 1)

    def errors_along(self, ways: Floats) -> Floats:
        """Of the slope along each column."""
        return np.asarray(np.sqrt(np.abs(((self.covariance @ ways) * ways).sum(axis=0))))

    def variance(self, scales: Floats) -> float:
        return float(np.abs(np.diag(self.covariance)) @ scales**-2)

    def is_contradicted_by(self, other: "Slopes") -> bool:
        if self.rows.shape != other.rows.shape:
            return False
        variance = self.variance(self.scales) + other.variance(self.scales)
        misses = (self.rows - other.rows) / self.scales
        return bool(np.square(misses).sum() > _DEVIATIONS**2 * variance)

    @functools.cached_property
    def doubt(self) -> float:
        """How unsure it is, for its size. An output that seems flat may only be rounded.

        For one output it is the relative variance. For residuals it is the sum of the relative
        errors along their principal axes, as the weakest of those decides a standard error.
        """
        if not self.rows.any():
            return np.inf
        if len(self.rows) == 1:
            return float(np.abs(np.trace(self.covariance)) / np.square(self.rows).sum())
        _, singular_values, ways = np.linalg.svd(self.rows / self.scales, full_matrices=False)
        shares = self.errors_along(ways.T / self.scales[:, None]) / np.maximum(
            singular_values, 1e-300
        )
        return float(shares.clip(max=1).sum())


def _room(dim: int) -> int:
    """The most rows of a window."""
    return 50 + 4 * dim


def _distinct(offsets: Floats, eligible: Any) -> Any:
    """The eligible rows, nearest first, without near twins.

    Those share their roughness, and would count as if they confirmed each other.
    """
    order = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")
    order = evenly(order[eligible[order]], _MOST_CANDIDATES)
    places, kept = offsets[order], np.ones(len(order), bool)
    least = _APART * np.linalg.norm(places, axis=1)
    for k in range(len(order)):
        if kept[k]:
            kept[k + 1 :] &= np.linalg.norm(places[k + 1 :] - places[k], axis=1) > least[k + 1 :]
    return order[kept]


def _windows(offsets: Floats) -> Iterator[Any]:
    """The rows within ever wider distances; first only those that move one variable each.

    Rounding spoils the nearest, and curvature the furthest.
    """
    dim, distances = offsets.shape[1], np.linalg.norm(offsets, axis=1)
    order = _distinct(offsets, distances > _NEAREST)
    for rows in order[np.count_nonzero(offsets[order], axis=1) == 1], order:
        furthest = None
        for radius in _RADII:
            inside = rows[(distances[rows] <= radius) & (distances[rows] > _DEPTH * radius)]
            if len(inside) > dim + 2 and inside[-1] != furthest:
                furthest = inside[-1]
                yield evenly(inside, _room(dim))


def _fitted(offsets: Floats, rates: Floats, outputs: Floats, residuals: Floats) -> list[Slopes]:
    """Those of each output, and then of the residuals."""
    scales = root_mean_square(offsets)
    places, changes, basis = offsets / scales, residuals - residuals[0], None
    if changes.shape[1] >= len(changes):  # a few combinations of them carry all the changes
        basis = np.linalg.qr(changes[1:].T)[0]
        changes = changes @ basis
    fits = core.Fits(places, rates * scales, outputs, changes, may_be_rough=False)
    count, rows = outputs.shape[1], fits.slopes() / scales
    covariances = fits.slope_covariances().reshape(-1, len(scales), len(scales))
    # An output whose last digits alone have changed can look perfectly smooth.
    rounding = np.square(4 * np.spacing(np.abs(outputs).max(axis=0)))
    covariances[:count] += rounding[:, None, None] * np.linalg.pinv(places.T @ places)
    covariances /= np.outer(scales, scales)
    rest = rows[count:] if basis is None or len(rows) == count else basis @ rows[count:]
    found = [Slopes(rows[k : k + 1], covariances[k]) for k in range(count)]
    return [*found, Slopes(rest, covariances[count])]


def _surest(tries: tuple[Slopes, ...]) -> Slopes:
    """The surest of many fits owes that partly to luck, so those nearly as sure count too.

    Its error also grows if all of the next surest contradict it.
    """
    best, *others = sorted(tries, key=lambda each: each.doubt)
    others = [
        each
        for each in others
        if each.doubt < best.doubt + _UNINFORMED and each.rows.shape == best.rows.shape
    ]
    rivals = others[:_RIVALS]
    if rivals and all(map(best.is_contradicted_by, rivals)):
        peers = [best, min(rivals, key=lambda each: np.linalg.norm(each.rows - best.rows))]
    else:
        most = _AS_SURE * best.variance(best.scales)
        peers = [best, *(each for each in others if each.variance(best.scales) < most)]
    return _pooled(peers)


def _pooled(peers: list[Slopes]) -> Slopes:
    """Their mean, whose error includes how far they lie apart."""
    rows = np.mean([each.rows for each in peers], axis=0)
    spreads = [each.covariance + (each.rows - rows).T @ (each.rows - rows) for each in peers]
    return Slopes(rows, np.mean(spreads, axis=0))


def _from_far_points(offsets: Floats, residuals: Floats) -> Slopes | None:
    """The residuals' slopes from one wide window, which leaves out the centre's own ripple."""
    changes, dim = residuals - residuals[0], offsets.shape[1]
    scatter = float(root_mean_square(residuals[0]))
    is_good = np.linalg.norm(changes, axis=1) <= _STILL_GOOD * scatter
    if not (scales := root_mean_square(offsets[is_good])).all():
        return None
    places = offsets / scales
    order = _distinct(places, is_good & (np.linalg.norm(places, axis=1) > _OWN_RIPPLE))
    rows = np.append(0, evenly(order, _room(dim)))
    if len(rows) < _SURPLUS * (dim + 1) or not changes[rows].any():
        return None
    try:
        slopes, covariance = slopes_through_ripples(places[rows], changes[rows], scatter)
    except np.linalg.LinAlgError:  # the points lie on a line, say
        return None
    is_finite = np.isfinite(slopes.sum() + covariance.sum())
    return Slopes(slopes / scales, covariance / np.outer(scales, scales)) if is_finite else None


def _of_residuals(offsets: Floats, residuals: Floats, fits: list[tuple[Any, Slopes]]) -> Slopes:
    """The surest slopes, given each window's rows and fit. Within a ripple, one only seems sure."""
    surest = _surest(tuple(fit for _, fit in fits))
    if not (variance := ripple_variance(offsets, residuals, surest.rows)):
        return surest
    spreads = (np.linalg.pinv(offsets[rows].T @ offsets[rows]) for rows, _ in fits)
    surest = _surest(
        tuple(
            Slopes(fit.rows, fit.covariance + variance * spread)
            for (_, fit), spread in zip(fits, spreads, strict=True)
        )
    )
    far = _from_far_points(offsets, residuals)
    if not far or far.doubt >= _LUCK * surest.doubt:
        return surest
    # The wide window can be too sure of itself, so it is averaged with slopes that are known.
    return _pooled([far, surest]) if surest.doubt < _LITTLE_DOUBT else far


def independent(moves: Floats, planes: int) -> tuple[Any, Floats]:
    """The variables that have moved freely, and how all follow them.

    A linear equality keeps a run's points on a plane, and nothing is known across that.
    """
    spreads = np.abs(moves).max(axis=0)
    free = np.flatnonzero(spreads > 0)
    following = np.eye(len(spreads))
    if planes and len(moves) > len(free) > 1:
        scaled = moves[:, free] / spreads[free]
        triangle, order = qr(scaled, mode="r", pivoting=True)
        pivots = np.abs(np.diag(triangle))
        rank = max(int((pivots > _FLAT * pivots[0]).sum()), len(free) - planes, 1)
        own, tied = order[:rank], order[rank:]
        shares = np.linalg.lstsq(scaled[:, own], scaled[:, tied], rcond=None)[0].T
        shares[np.abs(shares) < _FLAT] = 0
        own, tied = free[own], free[tied]
        following[np.ix_(tied, own)] = shares * np.outer(spreads[tied], 1 / spreads[own])
        free = np.sort(own)
    return free, following[:, free]


def units_of(coordinates: Offsets, points: Floats) -> Floats:
    """For each variable, about its range, or ten times its size at the first point if less."""
    moves = np.abs(points - points[0]).T
    usual = [np.quantile(each[each > 0], 0.75) if each.any() else 0 for each in moves]
    sizes = np.maximum(np.maximum(np.abs(points[0]), usual), 1)
    return np.asarray(np.minimum(coordinates.lengths, _SIZES * sizes))


class LocalModel:
    """It is about the first point, and its slopes are per unit. `units` has each variable's.

    Only the `free` variables have slopes, and `ways` says by how many of their units all follow
    each of those. `slopes` has those of each output, and is empty if the points are too few.
    """

    def __init__(
        self,
        columns: list[Column],
        points: Floats,
        outputs: Floats,
        planes: int,
        residuals: Floats | None = None,
    ) -> None:
        coordinates = Offsets(columns, points[0])
        self.units = units_of(coordinates, points)
        self.free, self.ways = independent((points - points[0]) / self.units, planes)
        shares = (self.units / coordinates.lengths)[self.free]
        self.offsets = coordinates.of(points)[:, self.free] / shares
        residuals = np.empty((len(points), 0)) if residuals is None else residuals
        rates = coordinates.rates[self.free] * shares
        of_outputs, of_residuals = [], []
        for window in _windows(self.offsets) if len(self.free) else ():
            rows = np.append(0, window)
            # Where a variable has not moved, nothing is known of its slope.
            if self.offsets[rows].any(axis=0).all():
                found = _fitted(self.offsets[rows], rates, outputs[rows], residuals[rows])
                if all(np.isfinite(each.rows.sum() + each.covariance.sum()) for each in found):
                    of_outputs.append(found[:-1])
                    of_residuals += [(rows, found[-1])] if found[-1].rows.size else []
        self.slopes = list(map(_surest, zip(*of_outputs, strict=True)))
        self.of_residuals = (
            _of_residuals(self.offsets, residuals, of_residuals) if of_residuals else None
        )

    @property
    def is_tied(self) -> Any:
        """A mask of the variables that have moved only together with others, or not at all."""
        is_dependent = ~np.isin(np.arange(len(self.ways)), self.free)
        tied = is_dependent.copy()
        tied[self.free] = self.ways[is_dependent].any(axis=0)
        return tied
