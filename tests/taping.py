"""What the tapes give at chosen points, beside what Python gives."""

import warnings

import numpy as np

import mscso


def in_python(fun, points):
    def value(x):
        try:
            return float(fun(x.copy()))
        except Exception:
            return np.nan

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.array([value(x) for x in points])


def with_jit(fun, points, strict=False):
    """The values, how many of them were native, and the warnings of ours.

    With `strict`, the tapes are those of a program that turns some warnings into errors.
    """
    bounds = np.transpose([points.min(axis=0) - 1, points.max(axis=0) + 1])
    settings = {"init": points, "maxfev": len(points), "on_error": "skip", "jit": True}
    with warnings.catch_warnings(record=True) as caught:
        warnings.resetwarnings()
        warnings.simplefilter("always")
        if strict:
            warnings.filterwarnings("error", "nothing says this")
        result = mscso.minimize(fun, bounds, method="de", **settings)
    assert np.array_equal(result.population, points)
    ours = [str(each.message) for each in caught if "jit=True" in str(each.message)]
    return result.population_energies, result.ncompiled, ours


def sample(seed, dim=4, count=96):
    """Half of the numbers are round ones, at which functions have their ties and their poles."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(-3, 3, (count, dim))
    is_round = rng.random(points.shape) < np.linspace(0, 1, count)[:, None]
    return np.where(is_round, np.round(2 * points) / 2, points)
