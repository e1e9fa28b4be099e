import numpy as np
import pytest

import mscso
from mscso import problems


def errors(method, name, dim, runs, maxfev):
    problem = problems.get(name, dim)
    values = mscso.study(method, [problem], runs, maxfev=maxfev).values(method, problem)
    return values - problem.optimum


# Tanabe and Fukunaga (2014) solve these in every run at D = 10 and 100,000 evaluations.
@pytest.mark.parametrize("name", ["CEC1", "CEC2", "CEC3", "CEC8"])
def test_lshade_solves_what_its_authors_solve(name):
    assert errors("lshade", name, 10, 5, 100_000).max() < 1e-8


def test_lshade_on_rotated_rastrigin():
    assert np.median(errors("lshade", "CEC9", 10, 9, 100_000)) < 4


def test_lshades_population_shrinks_linearly_from_18_per_variable():
    seen = []
    mscso.minimize(
        problems.get("CEC11", 10),
        method="lshade",
        maxfev=20_000,
        rng=0,
        callback=lambda state: seen.append((state.nfev, len(state.population))),
    )
    spent, sizes = np.array(seen).T
    np.testing.assert_allclose(sizes, 180 - 176 * spent / 20_000, atol=4)


@pytest.mark.parametrize("name", ["CEC1", "CEC2", "CEC3"])
def test_cmaes_learns_a_rotated_condition_of_a_million_quickly(name):
    assert np.median(errors("cmaes", name, 10, 5, 8000)) < 1e-8


def test_cmaes_restarts_escape_local_minima():
    assert np.median(errors("cmaes", "CEC7", 10, 5, 100_000)) < 1e-8
    assert np.median(errors("cmaes", "CEC9", 10, 5, 100_000)) < 3


def test_cmaes_scales_axes_at_high_dimension():
    weights = np.logspace(0, 4, 250)
    result = mscso.minimize(
        lambda rows: (rows - 1) ** 2 @ weights,
        [(-5, 5)] * 250,
        method="cmaes",
        vectorized="rows",
        maxfev=100_000,
        target=1e-6,
        rng=0,
    )
    assert result.fun <= 1e-6


@pytest.mark.parametrize("method", ["lshade", "cmaes", "auto"])
def test_an_optimum_in_a_corner(method):
    result = mscso.minimize(np.sum, [(1, 2)] * 6, method=method, maxfev=20_000, rng=0)
    assert result.fun == pytest.approx(6, abs=1e-8)
