"""Slopes at a point, from evaluations that happen to lie about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Floats
from .._native import core

_WELL_BEYOND_ERROR = 10


@dataclass(frozen=True)
class Slopes:
    """Of one output, or of all the residuals."""

    rows: Floats  # one for an output; for residuals, several with the same products as theirs
    covariance: Floats  # of a row's error, summed over the rows
    at_point: Floats  # the values that go with those rows

    def scales(self) -> Floats:
        """For each variable, what makes its slope about 1, or far less if that is mostly error."""
        errors = np.sqrt(np.abs(np.diag(self.covariance)))
        sizes = np.linalg.norm(self.rows, axis=0) + _WELL_BEYOND_ERROR * errors
        return np.where(sizes > 0, sizes, 1)

    def errors_along(self, ways: Floats) -> Floats:
        """Of the slope along each column."""
        return np.asarray(np.sqrt(np.abs(((self.covariance @ ways) * ways).sum(axis=0))))

    def doubt(self) -> float:
        """How unsure it is, for its size. An output that seems flat may only be rounded."""
        if not self.rows.any():
            return np.inf
        if len(self.rows) == 1:
            return float(np.abs(np.trace(self.covariance)) / np.square(self.rows).sum())
        _, rises, ways = np.linalg.svd(self.rows / self.scales(), full_matrices=False)
        shares = self.errors_along(ways.T / self.scales()[:, None]) / np.maximum(rises, 1e-300)
        return float(shares.clip(max=1).sum())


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
        last = min(size, len(order)) - 1
        yield order[np.linspace(0, last, min(last + 1, most)).astype(int)]
        if size >= len(order):
            return
        size += max(size // 2, len(order) // 10)


def _fitted(offsets: Floats, rates: Floats, outputs: Floats, residuals: Floats) -> list[Slopes]:
    scales = np.sqrt(np.square(offsets).mean(axis=0))
    scales[scales == 0] = 1
    if residuals.shape[1] >= len(residuals):
        residuals = residuals @ np.linalg.qr((residuals[1:] - residuals[0]).T)[0]
    fits = core.Fits(offsets / scales, 1, rates * scales, outputs, residuals)
    count, rows = outputs.shape[1], fits.slopes() / scales
    covariances = fits.slope_covariances().reshape(-1, len(scales), len(scales))
    covariances = covariances / np.outer(scales, scales)
    found = [Slopes(rows[k : k + 1], covariances[k], outputs[0, k : k + 1]) for k in range(count)]
    return [*found, Slopes(rows[count:], covariances[count], residuals[0])]


def slopes_at_first(
    points: Floats, rates: Floats, outputs: Floats, residuals: Floats | None = None
) -> list[Slopes] | None:
    """Those of each output, and then of the residuals. None if the points are too few.

    Each is from the rows that leave it least in doubt. `rates` are as in cpp/fits.
    """
    offsets, tries = points - points[0], []
    residuals = np.empty((len(points), 0)) if residuals is None else residuals
    for window in _windows(offsets):
        rows = np.append(0, window)
        # Where a variable has not moved, nothing is known of its slope.
        if (offsets[rows].any(axis=0) == offsets.any(axis=0)).all():
            found = _fitted(offsets[rows], rates, outputs[rows], residuals[rows])
            if all(np.isfinite(each.rows.sum() + each.covariance.sum()) for each in found):
                tries.append(found)

    return [min(each, key=Slopes.doubt) for each in zip(*tries, strict=True)] or None
