"""A model for a limit that no Taylor series follows, as at a kink or a resonance.

It is a Gaussian process with a plane, noise, and a Matérn 5/2 kernel that has a length for each
variable. It models asinh((g - centre) / width), which is a logarithm on either side of its centre.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from ..._checks import Floats
from ..surrogate import matern

# The start and the bounds of each hyperparameter. All but the centre are logarithms, and the last
# two are in units of the limit's usual size.
_LENGTH, _PLANE, _NOISE = (0.5, -2.5, 6), (-1, -6, 5), (-7, -14, 1)
_CENTRE, _WIDTH = (0, -20, 20), (0, -3, 4)
_ITERATIONS = 40


class Kriging:
    """It has the methods of `core.Fits`, for one limit whose usual size is `size`."""

    def __init__(self, sites: Floats, g: Floats, size: float) -> None:
        self._sites, self._size, self._g = sites, size, g / size
        self._squares = np.square(sites[:, None] - sites)
        table = np.array([*[_LENGTH] * sites.shape[1], _PLANE, _NOISE, _CENTRE, _WIDTH])
        likeliest = minimize(
            self._fit,
            table[:, 0],
            method="L-BFGS-B",
            jac=True,
            bounds=table[:, 1:],
            options={"maxiter": _ITERATIONS, "ftol": 1e-5},
        )
        self._fit(likeliest.x)

    def _fit(self, hyperparameters: Floats) -> tuple[float, Floats]:
        """Takes them on. Returns minus the log-likelihood, and its gradient."""
        self._lengths = np.exp(hyperparameters[:-4])
        self._plane, self._noise, self._width = np.exp(hyperparameters[[-4, -3, -1]])
        self._centre = hyperparameters[-2]
        u, u_at_limit = (self._g - self._centre) / self._width, -self._centre / self._width
        self._shift, stretch = np.arcsinh(u_at_limit), np.hypot(1, u)
        self._warped = np.arcsinh(u) - self._shift
        distances, count = np.sqrt(self._squares @ self._lengths**-2), len(u)
        plane, unit = self._plane_at(self._sites), np.eye(count)
        factor = cho_factor(matern(distances) + plane + self._noise * unit, check_finite=False)
        self._precision = cho_solve(factor, unit, check_finite=False)
        self._weights = weights = self._precision @ self._warped
        self._variance = variance = weights @ self._warped / count
        misfit = (
            count / 2 * np.log(variance) + np.log(np.diag(factor[0]) * stretch * self._width).sum()
        )
        # Equation 5.9 of Rasmussen and Williams (2006), with the variance profiled out.
        by_covariance = (self._precision - np.outer(weights, weights) / variance) / 2
        by_squares = by_covariance * (1 + distances) / 3 * np.exp(-distances)
        by_u = weights / variance / stretch + u / stretch**2
        by_u_at_limit = -weights.sum() / variance / np.hypot(1, u_at_limit)
        gradient = [
            *np.tensordot(by_squares, self._squares) / self._lengths**2,
            (by_covariance * plane).sum(),
            self._noise * by_covariance.trace(),
            -(by_u.sum() + by_u_at_limit) / self._width,
            count - by_u @ u - by_u_at_limit * u_at_limit,
        ]
        return misfit, np.array(gradient)

    def _plane_at(self, places: Floats) -> Floats:
        return np.asarray(self._plane * (1 + places @ self._sites.T))

    def _covariances(self, places: Floats) -> Floats:
        distances = cdist(places / self._lengths, self._sites / self._lengths)
        return matern(distances) + self._plane_at(places)

    def _unwarped(self, warped: Floats) -> Floats:
        return np.asarray(self._size * (self._centre + self._width * np.sinh(warped + self._shift)))

    def _deviations(self, covariances: Floats, variances: Floats) -> Floats:
        """In the limit's own unit. Beyond the limit, they are those that a part has on it."""
        warped = np.minimum(covariances @ self._weights, 0)
        slopes = self._size * self._width * np.cosh(warped + self._shift)
        return np.asarray(slopes * np.sqrt(self._variance * variances))

    def values(self, places: Floats) -> Floats:
        return self._unwarped(self._covariances(places) @ self._weights)

    def errors(self, places: Floats) -> Floats:
        shared = self._covariances(places)
        whole = 1 + self._plane * (1 + np.square(places).sum(axis=1))
        explained = ((shared @ self._precision) * shared).sum(axis=1)
        return self._deviations(shared, np.maximum(whole - explained, 0))

    def noises(self, places: Floats) -> Floats:
        return self._deviations(self._covariances(places), self._noise)

    def left_out(self) -> Floats:
        """For each site but the first, the prediction of the others."""
        return self._unwarped(self._warped - self._weights / np.diag(self._precision))[1:]
