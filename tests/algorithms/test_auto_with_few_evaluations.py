"""Each stage of auto on the kind of problem that it is for, against known answers."""

import pickle
import time

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linear_sum_assignment, rosen

import mscso
import tasks
from contenders import Referee, play
from helpers import Logged, at_most_zero, bits, linux_only, peer


def auto(fun, bounds=None, **settings):
    return mscso.minimize(fun, bounds, **{"method": "auto", "rng": 0} | settings)


def bowl(x):
    return float(((x - 1) ** 2).sum())


def evaluations(task, budget, goal, runs=5):
    """Until the error is below the goal at a point that is exactly feasible."""
    return [play("auto", Referee(task, budget, seed, 0, goal), seed)[1] for seed in range(runs)]


def test_the_designs_take_the_evaluations_that_the_readme_claims():
    """It claims medians of 20 to 49. Those of other seeds or instruction sets differ by a few."""
    medians = [np.median(evaluations(task, 100, 1e-6, runs=25)) for task in tasks.designs()]
    assert max(medians) <= 56  # SLSQP needs up to 294
    assert np.mean(medians) <= 38  # and at least 58


@pytest.mark.parametrize("number", range(100, 108))
def test_scaled_and_rotated_problems_with_equalities(number):
    assert np.median(evaluations(tasks.generated(number), 400, 1e-6, runs=3)) <= 400


@linux_only
def test_standard_problems_with_equalities():
    peer("pygmo")
    runs = [evaluations(task, 2000, 1e-3, runs=3) for task in tasks.cec2006([3, 5, 13, 15, 21, 23])]
    assert np.isfinite(runs).mean() > 0.85


@pytest.mark.parametrize("condition", [1, 1e4])
def test_a_rotated_bowl_takes_a_few_dozen_evaluations_per_variable(condition):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
    weights = np.geomspace(1, condition, 5)
    assert auto(lambda x: weights @ (turn @ (x - 1)) ** 2, [(-5, 5)] * 5, maxfev=150).fun < 1e-8


def test_a_kink_does_not_hold_up_the_search():
    limit = at_most_zero(lambda x: np.abs(x).sum() - 1)
    values = [
        auto(
            lambda x: np.abs(x - 1).max(), [(-3, 3)] * 3, constraints=limit, maxfev=2000, rng=k
        ).fun
        for k in range(3)
    ]
    assert np.median(values) == pytest.approx(2 / 3, abs=1e-3)


def test_a_program_that_prints_six_digits():
    beam = mscso.problems.get("welded_beam")

    def rounded(x):
        return mscso.Outcome(
            float(f"{beam(x):.6g}"), constraints=[float(f"{g:.6g}") for g in beam.constraints(x)]
        )

    values = [auto(rounded, beam.bounds, maxfev=300, rng=k).fun for k in range(3)]
    assert np.median(values) == pytest.approx(beam.optimum, rel=1e-3)


def test_the_model_learns_from_prior():
    points = np.random.default_rng(0).uniform(-5, 5, (40, 4))
    known = (points, [bowl(x) for x in points])
    assert (
        auto(bowl, [(-5, 5)] * 4, maxfev=12, prior=known).fun
        < 1e-3
        < auto(bowl, [(-5, 5)] * 4, maxfev=12).fun
    )


@pytest.mark.parametrize(("edge", "least", "most_failures"), [(0, 1, 65), (1.5, 0, 35)])
def test_the_search_keeps_away_from_failures(edge, least, most_failures):
    """Finding an optimum on the edge itself takes failures, as a bisection does."""
    runs = [
        auto(
            lambda x: bowl(x) if x[0] < edge else 1 / 0,
            [(-5, 5)] * 3,
            maxfev=100,
            on_error="skip",
            rng=k,
        )
        for k in range(5)
    ]
    assert np.median([each.fun for each in runs]) < least + 0.01
    assert np.median([each.nfail for each in runs]) < most_failures


def test_a_time_limit_on_a_slow_function_is_not_spent_on_a_sample():
    seen = Logged(lambda x: time.sleep(0.01) or bowl(x))
    result = auto(seen, [(-5, 5)] * 10, maxtime=100, callback=lambda state: state.nfev >= 100)
    assert result.fun < 1e-6


def test_patience_does_not_count_single_points_as_iterations():
    runs = [auto(mscso.problems.get("F10", 10, shift=1), patience=50, rng=k) for k in range(5)]
    assert np.median([each.fun for each in runs]) < 1e-4


WEIGHTS = np.arange(1.0, 51)
LEAST = 1 / (1 / WEIGHTS).sum()


def test_a_simplex_as_a_function():
    total = {"type": "eq", "fun": lambda x: x.sum() - 1}
    result = auto(lambda x: WEIGHTS @ x**2, [(0, 1)] * 50, constraints=total, maxfev=6000)
    assert result.fun == pytest.approx(LEAST, rel=1e-5)


def test_linear_equalities_hold_at_every_call(method):
    matrix = np.random.default_rng(0).normal(size=(3, 8))
    matrix = np.vstack([matrix, 1e6 * matrix[0]])  # one is redundant
    seen, targets = Logged(bowl), matrix @ np.full(8, 2)
    settings = {"integrality": np.arange(8) == 0, "method": method, "maxfev": 500, "init": "halton"}
    result = auto(
        seen,
        [(1, 3)] + [(-1, 5)] * 7,
        constraints=LinearConstraint(matrix, targets, targets),
        **settings,
    )
    assert result.success
    assert np.abs(np.array(seen.points) @ matrix[:3].T - targets[:3]).max() < 1e-10


def test_mscso_on_a_simplex_and_an_equality_that_cannot_hold():
    def solve(total, **settings):
        equality = LinearConstraint(np.ones(50), total, total)
        return mscso.minimize(
            lambda rows: rows**2 @ WEIGHTS,
            [(0, 1)] * 50,
            constraints=equality,
            vectorized="rows",
            rng=0,
            **settings,
        )

    assert solve(1).fun < 1.5 * LEAST
    impossible = solve(51, maxiter=2)
    assert (impossible.success, impossible.maxcv) == (False, 1)


def test_ten_plants_with_fixed_costs():
    i = np.arange(10)
    prices, sizes = np.r_[1 + 0.2 * (7 * i % 10), 20 + 7 * (3 * i % 10)], 20 + 5 * i
    limits = at_most_zero(lambda x: np.r_[x[:10] - sizes * x[10:], 150 - x[:10].sum()])
    bounds = [(0, size) for size in sizes] + [(0, 1)] * 10
    result = auto(
        lambda x: prices @ x,
        bounds,
        integrality=np.arange(20) >= 10,
        constraints=limits,
        target=428.001,
    )
    assert result.fun == pytest.approx(428, abs=1e-3)


def test_an_assignment_as_bits_and_as_an_order():
    i, j = np.indices((8, 8))
    costs = (7 * i + 11 * j + 5 * i * j) % 41 + 1
    least = costs[linear_sum_assignment(costs)].sum()
    sums = np.vstack([np.kron(np.eye(8), np.ones(8)), np.kron(np.ones(8), np.eye(8))])
    settings = {"integrality": True, "constraints": LinearConstraint(sums, 1, 1), "target": least}
    assert auto(lambda x: costs.ravel() @ x, [(0, 1)] * 64, **settings).fun == least == 51
    assert (
        auto(
            lambda p: costs[range(8), p["to"]].sum(), {"to": mscso.Permutation(8)}, maxfev=3000
        ).fun
        == 51
    )


def test_leading_ones_and_a_tour():
    assert max(evaluations(tasks.bits()[1], 10_000, 0, runs=2)) <= 10_000
    assert max(evaluations(tasks.orders()[0], 20_000, 1e-9, runs=2)) <= 20_000


def test_vast_bounds():
    result = auto(rosen, [(-1e20, 1e20)] * 5, vectorized=True, target=1e-6)
    assert result.fun <= 1e-6
    assert auto(lambda x: bowl(x / 1e13), [(-1e20, 1e20)] * 3, target=1e-6).fun <= 1e-6


@pytest.mark.parametrize("batch_size", [None, 7])
@pytest.mark.parametrize(("maxfev", "count", "status"), [(1000, 1000, 1), (2000, 12**3, 9)])
def test_no_discrete_point_is_evaluated_twice(batch_size, maxfev, count, status):
    seen = Logged(bowl)
    result = auto(seen, [(0, 11)] * 3, integrality=True, maxfev=maxfev, batch_size=batch_size)
    assert len({tuple(x) for x in seen.points}) == len(seen.points) == result.nfev == count
    assert (result.fun, result.status, result.success) == (0, status, True)


@pytest.mark.parametrize(
    ("name", "maxfev"),
    [("spring", 300), ("F5", 300), ("speed_reducer", 500), ("clutch_brake", 400)],
)
def test_every_stage_resumes_bit_for_bit(name, maxfev):
    problem = mscso.problems.get(name, 3 if name == "F5" else None)
    optimizer = mscso.Optimizer(problem, method="auto", maxfev=maxfev, rng=0)
    while not optimizer.done:
        points = optimizer.ask()
        optimizer = pickle.loads(pickle.dumps(optimizer))
        optimizer.tell(problem(points))
    assert bits(optimizer.result()) == bits(auto(problem, maxfev=maxfev))
