"""The one local model: slopes at a point with their errors, from the evaluations about it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import qr

from .._checks import Floats
from .._history.history import evenly
from .._native import core
from .._records.description import Column
from .coordinates import Offsets, spread_out

_WELL_BEYOND_ERROR = 10
_FLAT = 1e-7  # of the points' spread: with less across them, they lie on a plane
_SIZES = 10  # so many of its own sizes make a variable's unit, if its bounds are wider
_THINNEST, _APART = 1e-3, 0.03  # of the points' spread: a valley, and two points
_CANDIDATES = 10  # for each point of a window
_RIVALS, _DEVIATIONS = 2, 3  # other windows against which the best is checked, and how closely
_STILL_GOOD = 20  # times the least sum of squares
_SURPLUS, _RIPPLES_APART = 1.5, 0.15  # points for each term; and their distance, as _APART
_MERELY_ROUGH = 4  # a quadratic would lower the variance of a plane's misses by more, if curved


@dataclass(frozen=True)
class Slopes:
    """Of one output, or of all the residuals. Each has a row."""

    rows: Floats
    covariance: Floats  # of a row's error, summed over the rows

    def scales(self) -> Floats:
        """For each variable, what makes its slope about 1, or far less if that is mostly error."""
        errors = np.sqrt(np.abs(np.diag(self.covariance)))
        sizes = np.linalg.norm(self.rows, axis=0) + _WELL_BEYOND_ERROR * errors
        return np.where(sizes > 0, sizes, 1)

    def errors_along(self, ways: Floats) -> Floats:
        """Of the slope along each column."""
        return np.asarray(np.sqrt(np.abs(((self.covariance @ ways) * ways).sum(axis=0))))

    def is_contradicted_by(self, other: "Slopes") -> bool:
        if self.rows.shape != other.rows.shape:
            return False
        variance = np.abs(np.diag(self.covariance + other.covariance)) @ self.scales() ** -2
        misses = (self.rows - other.rows) / self.scales()
        return bool(np.square(misses).sum() > _DEVIATIONS**2 * variance)

    def doubt(self) -> float:
        """How unsure it is, for its size. An output that seems flat may only be rounded."""
        if not self.rows.any():
            return np.inf
        if len(self.rows) == 1:
            return float(np.abs(np.trace(self.covariance)) / np.square(self.rows).sum())
        _, rises, ways = np.linalg.svd(self.rows / self.scales(), full_matrices=False)
        shares = self.errors_along(ways.T / self.scales()[:, None]) / np.maximum(rises, 1e-300)
        return float(shares.clip(max=1).sum())


def _whitening(offsets: Floats) -> Floats:
    """The matrix that makes the points spread alike in all directions, as they follow valleys."""
    scales = np.sqrt(np.square(offsets).mean(axis=0))
    scales[scales == 0] = 1
    _, spreads, axes = np.linalg.svd(offsets / scales / np.sqrt(len(offsets)), full_matrices=False)
    return np.asarray(axes.T / np.maximum(spreads, _THINNEST) / scales[:, None])


def _thinned(offsets: Floats, most: int) -> Any:
    """Near twins share their roughness, and would count as if they confirmed each other."""
    rows = evenly(np.arange(len(offsets)), _CANDIDATES * most)
    places = np.vstack([np.zeros(offsets.shape[1]), offsets[rows] @ _whitening(offsets[rows])])
    return rows[np.array(spread_out(places, most + 1, _APART)[1:], int) - 1]


def _windows(offsets: Floats) -> Iterator[Any]:
    """Those that move one variable each, and then the rows within ever wider distances.

    Rounding spoils the nearest, and curvature the furthest.
    """
    dim = offsets.shape[1]
    usual = np.quantile(np.abs(offsets), 0.75, axis=0)
    distances = np.abs(offsets / np.where(usual > 0, usual, np.inf)).max(axis=1)
    moved = np.flatnonzero(offsets.any(axis=1))
    order, size, most = (
        moved[np.argsort(distances[moved], kind="stable")],
        2 * dim + 4,
        50 + 4 * dim,
    )
    probes = np.flatnonzero(np.count_nonzero(offsets, axis=1) == 1)
    if dim < len(probes) < len(order):
        yield probes[np.argsort(distances[probes], kind="stable")][-most:]
    while len(order) > dim:
        yield order[:size][_thinned(offsets[order[:size]], most)]
        if size >= len(order):
            return
        size += max(size // 2, len(order) // 10)


def _fitted(offsets: Floats, rates: Floats, outputs: Floats, residuals: Floats) -> list[Slopes]:
    """Those of each output, and then of the residuals."""
    scales = np.sqrt(np.square(offsets).mean(axis=0))
    changes, basis = residuals - residuals[0], None
    if changes.shape[1] >= len(changes):  # a few combinations of them carry all the changes
        basis = np.linalg.qr(changes[1:].T)[0]
        changes = changes @ basis
    fits = core.Fits(offsets / scales, 1, rates * scales, outputs, changes)
    count, rows = outputs.shape[1], fits.slopes() / scales
    covariances = fits.slope_covariances().reshape(-1, len(scales), len(scales))
    covariances = covariances / np.outer(scales, scales)
    rest = rows[count:] if basis is None or len(rows) == count else basis @ rows[count:]
    found = [Slopes(rows[k : k + 1], covariances[k]) for k in range(count)]
    return [*found, Slopes(rest, covariances[count])]


def _surest(tries: tuple[Slopes, ...]) -> Slopes:
    """A fit may be sure and wrong. So its error grows if all of the next surest contradict it."""
    best, *others = sorted(tries, key=Slopes.doubt)
    rivals = [each for each in others[:_RIVALS] if each.rows.any()]
    if not rivals or not all(map(best.is_contradicted_by, rivals)):
        return best
    misses = min((each.rows - best.rows for each in rivals), key=np.linalg.norm)
    return replace(best, covariance=best.covariance + misses.T @ misses)


def _through_roughness(offsets: Floats, residuals: Floats) -> Slopes | None:
    """A plane through all the good points of a fit, if it misses them by roughness alone.

    A solver's tolerance leaves ripples, each of which is smooth and has slopes of its own.
    """
    sums = np.square(residuals).sum(axis=1)
    good, dim = np.flatnonzero(sums <= _STILL_GOOD * sums[0]), offsets.shape[1]
    first, second = np.triu_indices(dim)
    if len(good) < (least := _SURPLUS * (1 + dim + len(first))):
        return None
    places = offsets[good] @ (whitening := _whitening(offsets[good]))
    if len(rows := spread_out(places, int(10 * least), _RIPPLES_APART)) < least:
        return None
    places, changes = places[rows], residuals[good[rows]] - residuals[0]
    plane = np.column_stack([places, np.ones(len(rows))])
    variances = []
    for terms in np.hstack([plane, places[:, first] * places[:, second]]), plane:
        factors = np.linalg.lstsq(terms, changes, rcond=None)[0]
        variances.append(np.square(changes - terms @ factors).sum() / np.subtract(*terms.shape))
    if not variances[1] < _MERELY_ROUGH * variances[0]:
        return None
    covariance = variances[1] * np.linalg.pinv(plane.T @ plane)[:dim, :dim]
    return Slopes((whitening @ factors[:dim]).T, whitening @ covariance @ whitening.T)


def _independent(moves: Floats, planes: int) -> tuple[Any, Floats]:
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
        self.free, self.ways = _independent((points - points[0]) / self.units, planes)
        shares = (self.units / coordinates.lengths)[self.free]
        self.offsets = coordinates.of(points)[:, self.free] / shares
        residuals = np.empty((len(points), 0)) if residuals is None else residuals
        rates, tries = coordinates.rates[self.free] * shares, []
        for window in _windows(self.offsets) if len(self.free) else ():
            rows = np.append(0, window)
            # Where a variable has not moved, nothing is known of its slope.
            if self.offsets[rows].any(axis=0).all():
                found = _fitted(self.offsets[rows], rates, outputs[rows], residuals[rows])
                if all(np.isfinite(each.rows.sum() + each.covariance.sum()) for each in found):
                    tries.append(found)
        surest = list(map(_surest, zip(*tries, strict=True)))
        self.slopes = surest[:-1]
        self.of_residuals = own = surest[-1] if surest and surest[-1].rows.size else None
        if own and (wide := _through_roughness(self.offsets, residuals)):
            is_better = wide.doubt() < own.doubt() or own.is_contradicted_by(wide)
            self.of_residuals = wide if is_better else own

    @property
    def is_tied(self) -> Any:
        """A mask of the variables that have moved only together with others, or not at all."""
        is_dependent = ~np.isin(np.arange(len(self.ways)), self.free)
        tied = is_dependent.copy()
        tied[self.free] = self.ways[is_dependent].any(axis=0)
        return tied
