"""Limits that every proposed point must keep, and limits that steps meet exactly."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import mscso
from helpers import Logged

BEST = np.linspace(0, 0.16, 10)
AT_MOST_ONE = LinearConstraint(np.ones(10), -np.inf, 1, keep_feasible=True)


def distance(x):
    return float(((x - BEST[: len(x)]) ** 2).sum())


def test_every_call_keeps_a_guard_that_random_points_miss(method):
    seen = Logged(distance)
    mscso.minimize(seen, [(0, 1)] * 10, constraints=AT_MOST_ONE, method=method, maxfev=100, rng=0)
    assert len(seen.points) == 100
    assert np.sum(seen.points, axis=1).max() <= 1


def test_proposals_keep_it_too():
    optimizer = mscso.Optimizer([(0, 1)] * 10, constraints=AT_MOST_ONE, method="auto", rng=0)
    assert [trial.x.sum() <= 1 for trial in optimizer.propose(5)] == [True] * 5


@pytest.mark.parametrize(
    ("name", "maxfev"), [("auto", 150), ("auto", 5000), ("lshade", 8000), ("de", 8000)]
)
def test_an_optimum_inside_the_guard_is_found(name, maxfev):
    settings = {"constraints": AT_MOST_ONE, "method": name, "maxfev": maxfev, "rng": 0}
    assert mscso.minimize(distance, [(0, 1)] * 10, **settings).fun < 1e-5


@pytest.mark.parametrize("maxfev", [150, 5000])
def test_several_guards_with_two_sides_and_an_equality(maxfev):
    rows = [[1, 1, 1, 1], [1, -1, 0, 0], [0, 0, 1, 2]]
    limits = LinearConstraint(rows, [1, 0.1, -np.inf], [1, 0.2, 0.5], keep_feasible=True)
    seen = Logged(lambda x: -x @ [1, 2, 3, 4])
    result = mscso.minimize(
        seen, [(0, 1)] * 4, constraints=limits, method="auto", maxfev=maxfev, rng=0
    )
    assert len(seen.points) == maxfev
    assert result.x == pytest.approx([0.3, 0.2, 0.5, 0], abs=1e-6)


@pytest.mark.parametrize(
    "steps", [0.05, [0.05, 0.1, 0.25, 0.05, [0, 0.15, 0.4]], [0.1] * 4 + [None]]
)
def test_every_recipe_in_steps_adds_up(method, steps):
    seen, whole = Logged(distance), LinearConstraint(np.ones(5), 1, 1, keep_feasible=True)
    mscso.minimize(
        seen, [(0, 1)] * 5, steps=steps, constraints=whole, method=method, maxfev=100, rng=0
    )
    assert np.sum(seen.points, axis=1) == pytest.approx(np.ones(100), abs=1e-12)


@pytest.mark.parametrize("form", ["linear", "function", "outcome"])
def test_steps_that_miss_a_limit_only_by_rounding_meet_it(form):
    limit = {
        "linear": LinearConstraint([1, 1], -np.inf, 0.3),
        "function": NonlinearConstraint(np.sum, -np.inf, 0.3),
    }.get(form)

    def area(x):
        return -x.prod() if limit else mscso.Outcome(-x.prod(), constraints=[x.sum() - 0.3])

    result = mscso.minimize(area, [(0, 1)] * 2, steps=0.1, constraints=limit, method="auto", rng=0)
    assert result.fun == pytest.approx(-0.02)
    assert (result.feasible, result.constraint_states) == (True, ["active"])


def test_a_tiny_constraint_is_not_taken_for_rounding():
    def charge(x):
        return mscso.Outcome(-x[0], constraints=[1e-19 * (x[0] - 3.5)])

    assert mscso.minimize(charge, [(0, 9)], integrality=True, method="auto", rng=0).x == [3]
