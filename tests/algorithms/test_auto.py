import numpy as np
import pytest
from scipy import stats
from scipy.optimize import NonlinearConstraint

import mscso
from helpers import DESIGNS
from mscso import problems


def errors(problem, runs, **arguments):
    values = mscso.study("auto", [problem], runs, **arguments).values("auto", problem)
    return np.maximum(values - problem.optimum, 1e-8)


@pytest.mark.thorough
def test_cec2014_at_10_variables():
    medians = [np.median(errors(problems.get(f"CEC{k}", 10), 15)) for k in range(1, 31)]
    assert stats.gmean(medians) <= 0.06


@pytest.mark.parametrize("name", ["sphere", "rastrigin", "ackley", "griewank"])
@pytest.mark.parametrize("shift", [None, 1])
def test_no_pull_to_the_centre(name, shift):
    assert np.median(errors(problems.get(name, 30, shift), 7)) == 1e-8


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize(("count", "least"), [(4, 4), pytest.param(30, 29, marks=pytest.mark.slow)])
def test_design_problems_without_polish(name, count, least):
    problem = problems.get(name)
    runs = mscso.study("auto", name, count).runs()
    gaps = np.array(runs["value"]) / problem.optimum - 1
    assert gaps.min() >= -1e-15  # rounding
    assert np.sum((gaps <= 1e-6) & runs["feasible"]) >= least


@pytest.mark.parametrize("dim", [1, 2, 40, 300, 1000])
def test_a_hundred_evaluations_per_variable_solve_a_bowl(dim):
    problem = problems.get("sphere", dim, shift=1)
    assert mscso.minimize(problem, method="auto", maxfev=100 * dim, target=1e-8, rng=0).fun <= 1e-8


def test_neither_the_origin_nor_the_scale_matters():
    problem = problems.get("CEC2", 10)
    result = mscso.minimize(
        lambda rows: 1e-20 * (problem((rows - 5e6) / 1e3) - 200),
        5e6 + 1e3 * problem.bounds,
        method="auto",
        vectorized="rows",
        rng=0,
    )
    assert result.fun < 1e-26


def test_equalities_hold_at_the_optimum():
    """Problem g15 of Liang et al. (2006)."""
    result = mscso.minimize(
        lambda x: 1000 - x[0] ** 2 - 2 * x[1] ** 2 - x[2] ** 2 - x[0] * x[1] - x[0] * x[2],
        [(0, 10)] * 3,
        method="auto",
        constraints=NonlinearConstraint(
            lambda x: [(x**2).sum(axis=0), 8 * x[0] + 14 * x[1] + 7 * x[2]], [25, 56], [25, 56]
        ),
        vectorized=True,
        rng=0,
    )
    assert result.success
    assert result.fun == pytest.approx(961.71517, abs=1e-3)


def test_mixed_integers():
    best = np.arange(12) * 1.3 - 6
    integer = np.arange(12) % 2 == 0
    result = mscso.minimize(
        lambda rows: (np.cumsum(rows - np.where(integer, best.round(), best), axis=1) ** 2).sum(
            axis=1
        ),
        [(-10, 10)] * 12,
        method="auto",
        integrality=integer,
        vectorized="rows",
        rng=0,
    )
    assert result.fun < 1e-8


@pytest.mark.parametrize("walk", ["levy_walk", "triangle_walk", "lens"])
@pytest.mark.parametrize("dim", [10, 20])
def test_the_ablation_switches_take_effect(walk, dim):
    problem = problems.get("CEC17", dim)
    plain, walking = (
        [mscso.minimize(problem, method="auto", options=options, rng=k).fun for k in range(3)]
        for options in ({}, {walk: True})
    )
    assert walking != plain
    assert max(walking) < problem.optimum + 1000
