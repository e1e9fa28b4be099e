"""The slopes of a fit's residuals, through the ripples that a solver's tolerance leaves.

Each ripple is smooth and has slopes of its own, so only far points tell the true ones, and there
the model is curved. A Gaussian process takes the curves as signal and the ripples as noise.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from .._checks import Floats
from .coordinates import root_mean_square

# The start and the bounds of the logarithms of the noise, and of two lengths.
_NOISE, _LENGTH = (-5, -7, 0), (1.5, -1, 4)

# A smooth model is nearly a plane within this many units, and this many of the data's scatters.
_NEAR, _NEAR_CHANGE = 0.01, 10
# A ripple is a miss of these shares of the scatter, and of the change if no variables cancelled.
_OF_SCATTER, _OF_CHANGE = 0.05, 0.1
_TOO_NEAR_TO_CURVE = 3  # scatters: one miss must lie so near, or a strong curve may explain all


def ripple_variance(offsets: Floats, residuals: Floats, slopes: Floats) -> float:
    """The mean square by which the slopes miss near points, where they do. It is 0 if smooth."""
    scatter = root_mean_square(residuals[0])
    uncancelled = np.linalg.norm(offsets * np.linalg.norm(slopes, axis=0), axis=1)
    near = (uncancelled < _NEAR_CHANGE * scatter) & (np.abs(offsets).max(axis=1) < _NEAR)
    misses = np.linalg.norm(residuals[near] - residuals[0] - offsets[near] @ slopes.T, axis=1)
    is_ripple = misses > _OF_SCATTER * scatter + _OF_CHANGE * uncancelled[near]
    if not (uncancelled[near][is_ripple] < _TOO_NEAR_TO_CURVE * scatter).any():
        return 0
    return float(np.square(misses[is_ripple]).mean())


def _misfit(covariances: Floats, plane: Floats, products: Floats) -> tuple[float, float]:
    """Minus twice the restricted log-likelihood of a residual, and the residuals' variance."""
    factor = cho_factor(covariances, check_finite=False)
    precision = cho_solve(factor, np.eye(len(plane)), check_finite=False)
    weighted = precision @ plane
    information, freedom = plane.T @ weighted, len(plane) - plane.shape[1]
    beyond_plane = precision - weighted @ np.linalg.solve(information, weighted.T)
    variance = abs((beyond_plane * products).sum()) / freedom
    volume = 2 * np.log(np.diag(factor[0])).sum() + np.linalg.slogdet(information)[1]
    return freedom * np.log(variance) + volume, variance


def slopes_through_ripples(
    places: Floats, changes: Floats, scatter: float
) -> tuple[Floats, Floats]:
    """A row of slopes at the origin for each residual, and their errors' summed covariance."""
    count, dim = places.shape
    plane, products = np.column_stack([places, np.ones(count)]), changes @ changes.T
    weights = 1 / (scatter + np.sqrt(np.diag(products)))[:, None]
    steep = np.linalg.lstsq(weights * plane, weights * changes, rcond=None)[0][:dim]
    # A model curves soonest where it is steep, so distances count partly by the change they make.
    metrics = np.eye(dim) / dim, steep @ steep.T * count / np.square(places @ steep).sum()
    squares = [cdist(places, places, "mahalanobis", VI=each) ** 2 for each in metrics]

    def covariances(logs: Floats) -> Floats:
        """An inverse multiquadric kernel, with noise."""
        noise, *lengths = np.exp(logs)
        distances = sum(each / length**2 for each, length in zip(squares, lengths, strict=True))
        return np.asarray((1 + distances) ** -0.5 + noise**2 * np.eye(count))

    table = np.array([_NOISE, _LENGTH, _LENGTH])
    logs = minimize(
        lambda logs: _misfit(covariances(logs), plane, products)[0],
        table[:, 0],
        method="L-BFGS-B",
        bounds=table[:, 1:],
    ).x
    metric = sum(each / length**2 for each, length in zip(metrics, np.exp(logs[1:]), strict=True))
    # The equations of universal kriging, for the derivatives at the origin.
    likeliest = covariances(logs)
    system = np.block([[likeliest, plane], [plane.T, np.zeros((dim + 1, dim + 1))]])
    rises = places @ metric
    sides = np.vstack(
        [rises / (1 + (rises * places).sum(axis=1)[:, None]) ** 1.5, np.eye(dim + 1, dim)]
    )
    shares = np.linalg.solve(system, sides)
    variance = _misfit(likeliest, plane, products)[1]
    return changes.T @ shares[:count], variance * (metric - sides.T @ shares)
