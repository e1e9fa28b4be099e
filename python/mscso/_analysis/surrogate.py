"""Gaussian processes over a whole region. The searches' fits serve only near their centres.

A kernel is a sum of a plane, a quadratic, a curve along each variable and a Matérn kernel. Each
output gets the likeliest weights for those, view of the variables, and warp.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

from .._checks import Floats

_BIAS_VARIANCE = 100  # of the constant term, beside 1 for the plane
_WAVES = np.arange(2, 9)  # half-waves across the region, in a curve along one variable
_WAVE_REACH = 1.2  # beyond the region, so that a curve need not be level at its ends
_WAVE_DECAY = 2.5  # the power of its order by which a wave's size falls
_WEAK = 0.03  # scales a variable that hardly matters
_WEAK_PENALTY, _WARP_PENALTY = 1.5, 2  # the log-likelihood that each must gain
_SHIFTS = 3, 0.5, 0.08, 0.01  # of a logarithm's pole beyond an output's end, in its ranges
_RIVALS, _TEMPERING = 12, 5  # other kernels count in an error, and by far less than their odds say
_MOST_WORSE = 1.5  # a warp's leave-one-out error, over that without one
_POLES = range(-8, 2)  # where a finer search for a pole begins, as powers of ten
_BEYOND = 2  # times an output's warped range: how far a prediction may lie outside it
_MOST_SWEEPS = 3
# Misses have heavy tails. With this factor, two deviations covered 95% on generated problems.
_ERROR_INFLATION = 1.4


def matern(distances: Floats) -> Floats:
    """The Matérn 5/2 kernel, of distances that have been multiplied by the root of 5."""
    return np.asarray((1 + distances + distances**2 / 3) * np.exp(-distances))


class _Kernel(NamedTuple):
    """The weights and the noise are powers of 10, and the length is one of 2."""

    view: int = 0
    quadratic: int = -1
    curves: int = -1
    matern: int = -2
    length: int = 0
    noise: int = -6
    weak: frozenset[int] = frozenset()  # the variables that hardly matter


_NEARLY_PLANE = _Kernel(quadratic=-4, curves=-4, matern=-6, noise=-8)
# For each of its numbers: the least, the most and the step.
_GRID = {
    "matern": (-10, 2, 2),
    "noise": (-12, 0, 2),
    "quadratic": (-7, 1, 1),
    "curves": (-7, 1, 1),
    "length": (-3, 2, 1),
}


@dataclass(frozen=True)
class _Warp:
    """The logarithm of the distance from a pole, or none if the sign is 0."""

    sign: int = 0
    pole: float = 0

    def __call__(self, values: Floats) -> Floats:
        return np.log(self.sign * (values - self.pole)) if self.sign else values

    def undo(self, warped: Floats) -> Floats:
        return self.pole + self.sign * np.exp(warped.clip(max=50)) if self.sign else warped


@dataclass(frozen=True)
class _Fit:
    likelihood: float  # its logarithm
    kernel: _Kernel
    warp: _Warp
    mean: float
    whitened: Floats  # the warped values less their mean, by the inverse Cholesky factor

    @property
    def deviation(self) -> float:
        return float(np.sqrt(self.whitened @ self.whitened / max(len(self.whitened) - 3, 1)))


class Surrogate:
    """`views` are the places in one or more sets of coordinates, each from about -1 to 1.

    `owners` has each coordinate's variable.
    """

    def __init__(
        self, views: list[Floats], owners: Floats, outputs: Floats, is_thorough: bool
    ) -> None:
        self._views, self._owners = views, owners
        self._variables = np.unique(owners).tolist() if is_thorough else []
        self._low, self._range = outputs.min(axis=0), np.ptp(outputs, axis=0)
        self._shares = (outputs - self._low) / np.where(self._range > 0, self._range, 1)
        self._own_terms = functools.lru_cache(8)(lambda shape: self._terms(shape, views))
        self._factor = functools.lru_cache(256)(self._factorised)
        self._fits = [
            self._likeliest(k) if self._range[k] > 0 else [] for k in range(len(self._low))
        ]

    def _terms(self, shape: _Kernel, views: list[Floats], diagonal: bool = False) -> list[Floats]:
        """Between places and the fitted ones, or if `diagonal`, between each place and itself."""
        scales = np.where(np.isin(self._owners, list(shape.weak)), _WEAK, 1)
        scales = scales / np.linalg.norm(scales)
        a, b = views[shape.view], self._views[shape.view]

        def waves(places: Floats) -> Floats:
            angles = np.pi / 2 * (places[:, :, None] / _WAVE_REACH + 1) * _WAVES
            sizes = scales[:, None] * (_WAVES / _WAVES[0]) ** -_WAVE_DECAY
            return np.asarray((np.cos(angles) * sizes).reshape(len(places), -1))

        if diagonal:
            plane, curves = np.square(a * scales).sum(axis=1), np.square(waves(a)).sum(axis=1)
            return [plane, plane**2, curves, np.ones(len(a))]
        plane, apart = (a * scales**2) @ b.T, cdist(a * scales, b * scales)
        apart *= np.sqrt(5) / 2.0 ** (shape.length + 1)
        return [plane, plane**2, waves(a) @ waves(b).T, matern(apart)]

    @staticmethod
    def _shape(kernel: _Kernel) -> _Kernel:
        """All that its terms depend on."""
        return _Kernel(view=kernel.view, length=kernel.length, weak=kernel.weak)

    @staticmethod
    def _sum(kernel: _Kernel, terms: list[Floats]) -> Floats:
        weights = 10.0 ** np.array([0, kernel.quadratic, kernel.curves, kernel.matern])
        return np.asarray(_BIAS_VARIANCE + sum(w * t for w, t in zip(weights, terms, strict=True)))

    def _factorised(self, kernel: _Kernel) -> Floats | None:
        matrix = self._sum(kernel, self._own_terms(self._shape(kernel)))
        matrix[np.diag_indices_from(matrix)] += 10.0**kernel.noise
        try:
            return np.asarray(cholesky(matrix, lower=True, check_finite=False))
        except LinAlgError:
            return None

    def _whiten(self, kernel: _Kernel, columns: Floats) -> Floats:
        factor = self._factor(kernel)
        return np.asarray(solve_triangular(factor, columns, lower=True, check_finite=False))

    def _neighbours(self, kernel: _Kernel, name: str | int) -> Iterator[_Kernel]:
        if isinstance(name, int):
            yield kernel._replace(weak=kernel.weak ^ {name})
        else:
            least, most, step = _GRID[name]
            for value in getattr(kernel, name) + np.array([-step, step]):
                if least <= value <= most:
                    changed: dict[str, Any] = {name: int(value)}
                    yield kernel._replace(**changed)

    def _ascent(self, output: int, kernel: _Kernel, warps: list[_Warp]) -> list[_Fit]:
        """Coordinate ascent of the likelihood. It gives every fit that it has tried."""
        shares, tried = self._shares[:, output], dict[_Kernel, _Fit]()

        def likelihood(kernel: _Kernel) -> float:
            if kernel not in tried and self._factor(kernel) is not None:
                tried[kernel] = self._fit(shares, kernel, warps)
            return tried[kernel].likelihood if kernel in tried else -np.inf

        for _ in range(_MOST_SWEEPS):
            before = kernel
            for name in (*_GRID, *self._variables):
                while (
                    best := max(kernel, *self._neighbours(kernel, name), key=likelihood)
                ) != kernel:
                    kernel = best
            if kernel == before:
                break
        return sorted(tried.values(), key=lambda fit: -fit.likelihood)

    def _fit(self, shares: Floats, kernel: _Kernel, warps: list[_Warp]) -> _Fit:
        """Under the likeliest of the warps. The signal's variance is profiled out."""
        warped = np.transpose([warp(shares) for warp in warps])
        log_jacobians = np.where([w.sign for w in warps], -warped.sum(axis=0) - _WARP_PENALTY, 0)
        whitened = self._whiten(kernel, warped - (means := warped.mean(axis=0)))
        each = log_jacobians - len(shares) / 2 * np.log(np.square(whitened).sum(axis=0))
        k, half_log_determinant = (
            each.argmax(),
            np.log(np.asarray(self._factor(kernel)).diagonal()).sum(),
        )
        total = each[k] - half_log_determinant - _WEAK_PENALTY * len(kernel.weak)
        return _Fit(total, kernel, warps[k], means[k], whitened[:, k])

    def _best_pole(self, output: int, kernel: _Kernel, sign: int) -> _Warp:
        """A power law less its limit is a plane only at one pole, so that is sought finely."""

        def warp(exponent: float) -> _Warp:
            return _Warp(sign, -(10**exponent) if sign > 0 else 1 + 10**exponent)

        def cost(exponent: float) -> float:
            return -self._fit(self._shares[:, output], kernel, [warp(exponent)]).likelihood

        start = min(_POLES, key=cost)
        found = minimize_scalar(cost, bounds=(start - 1, start + 1), options={"xatol": 1e-6})
        return warp(found.x)

    def _likeliest(self, output: int) -> list[_Fit]:
        """The best comes first, and then its rivals."""
        zero = -self._low[output] / self._range[output]
        warps = [_Warp(), *(_Warp(1, -s) for s in _SHIFTS), *(_Warp(-1, 1 + s) for s in _SHIFTS)]
        if not -1e-9 < zero < 1 + 1e-9 and abs(zero) < 10:  # the output's own logarithm
            warps.append(_Warp(1 if zero < 0 else -1, zero))
        found = []
        for view in range(len(self._views)):
            poles = [self._best_pole(output, _NEARLY_PLANE._replace(view=view), s) for s in (1, -1)]
            fits = self._ascent(output, _Kernel(view), warps + poles)
            if sign := fits[0].warp.sign:
                finer = self._best_pole(output, fits[0].kernel, sign)
                fits = self._ascent(output, fits[0].kernel, [*warps, fits[0].warp, finer])
            found += fits
        found.sort(key=lambda fit: -fit.likelihood)
        if not found[0].warp.sign:
            return found[:_RIVALS]
        # If many values are nearly the least, a pole beside them is likely, yet predicts badly.
        starts = (_Kernel(view) for view in range(len(self._views)))
        plain = max(
            (self._ascent(output, s, [_Warp()]) for s in starts),
            key=lambda fits: fits[0].likelihood,
        )
        values = self._low[output] + self._range[output] * self._shares[:, output]
        misses = [
            np.linalg.norm((self._left_out(output, fits[0]) - values) / self._range[output])
            for fits in (found, plain)
        ]
        return (found if misses[0] < _MOST_WORSE * misses[1] else plain)[:_RIVALS]

    def _in_units(self, output: int, fit: _Fit, warped: Floats) -> Floats:
        ends = fit.warp(np.array([0.0, 1.0]))
        room = _BEYOND * np.ptp(ends)
        shares = fit.warp.undo((fit.mean + warped).clip(ends.min() - room, ends.max() + room))
        return np.asarray(self._low[output] + self._range[output] * shares)

    def predict(self, views: list[Floats]) -> Floats:
        terms = functools.lru_cache(4)(lambda shape: self._terms(shape, views))
        found = np.tile(self._low, (len(views[0]), 1))
        for k, (fit, *_) in ((k, fits) for k, fits in enumerate(self._fits) if fits):
            weights = solve_triangular(self._factor(fit.kernel), fit.whitened, lower=True, trans=1)
            parts = [each @ weights for each in terms(self._shape(fit.kernel))]
            # The bias counts for each fitted place, and `_sum` has counted it once.
            warped = self._sum(fit.kernel, parts) + _BIAS_VARIANCE * (weights.sum() - 1)
            found[:, k] = self._in_units(k, fit, warped)
        return found

    def errors(self, views: list[Floats]) -> Floats:
        """Standard deviations, with the noise, and with how far other likely kernels differ."""
        terms = functools.lru_cache(8)(functools.partial(self._terms, views=views))

        @functools.lru_cache(64)
        def posterior(kernel: _Kernel) -> tuple[Floats, Floats]:
            shared = self._whiten(kernel, self._sum(kernel, terms(self._shape(kernel))).T)
            whole = self._sum(kernel, terms(self._shape(kernel), diagonal=True))
            left = np.maximum(whole - np.square(shared).sum(axis=0), 0)
            return shared, np.sqrt(left + 10.0**kernel.noise)

        found, values = np.zeros((len(views[0]), len(self._fits))), self.predict(views)
        for k, fits in ((k, fits) for k, fits in enumerate(self._fits) if fits):
            odds = np.exp([(fit.likelihood - fits[0].likelihood) / _TEMPERING for fit in fits])
            for weight, fit in zip(odds / odds.sum(), fits, strict=True):
                shared, spread = posterior(fit.kernel)
                for side in -1, 1:
                    warped = fit.whitened @ shared + side * fit.deviation * spread
                    misses = (self._in_units(k, fit, warped) - values[:, k]) / self._range[k]
                    found[:, k] += weight / 2 * np.square(misses)
        return np.asarray(_ERROR_INFLATION * np.sqrt(found) * self._range)

    def left_out(self) -> Floats:
        """What the others say of each fitted place."""
        found = np.tile(self._low, (len(self._shares), 1))
        for k, (fit, *_) in ((k, fits) for k, fits in enumerate(self._fits) if fits):
            found[:, k] = self._left_out(k, fit)
        return found

    def _left_out(self, output: int, fit: _Fit) -> Floats:
        """This is equation 5.12 of Rasmussen and Williams (2006)."""
        inverse = self._whiten(fit.kernel, np.eye(len(self._shares)))
        misses = fit.whitened @ inverse / np.square(inverse).sum(axis=0)
        return self._in_units(output, fit, fit.warp(self._shares[:, output]) - fit.mean - misses)
