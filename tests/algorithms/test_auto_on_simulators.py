"""Models that are rough, stepped, noisy or failing, on one worker or sixteen."""

import pickle
from math import pi

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from scipy.stats import gmean

import mscso
import tasks
from contenders import Referee, play
from helpers import Logged, bits, on_a_cluster

DESIGNS = tasks.designs(tasks.SIMULATED)
CANTILEVER = mscso.problems.get("cantilever")


def auto(fun, bounds=None, **settings):
    return mscso.minimize(fun, bounds, **{"method": "auto", "rng": 0} | settings)


def gap(task, budget, runs=3, workers=1):
    referees = [Referee(task, budget, seed, 0, -np.inf) for seed in range(runs)]
    return np.median([play("auto", each, k, workers)[0] for k, each in enumerate(referees)])


def gap_of(problem, fun, runs=3, **settings):
    values = [auto(fun, problem.bounds, rng=k, **settings).fun for k in range(runs)]
    return np.median(values) / problem.optimum - 1


def outcome_of(task):
    return lambda x: mscso.Outcome(*task.model(x)[:1], constraints=task.model(x)[1])


@pytest.mark.parametrize("task", DESIGNS, ids=lambda task: task.name)
def test_rough_designs_take_60_evaluations(task):
    assert gap(tasks.rough(task, 1e-3), 60) < 0.005


@pytest.mark.parametrize("kind", ["jumps", "terraces", "ripples"])
def test_other_problems_and_kinds_of_roughness(kind):
    gaps = [gap(tasks.rough(tasks.sizing(k), 1e-3, kind), 100, runs=1) for k in range(100, 105)]
    assert np.median(gaps) < 0.005


def test_exact_designs_after_30_evaluations():
    assert gmean([max(gap(task, 30), 1e-8) for task in DESIGNS]) < 0.01


def test_slopes_give_way_however_large_the_budget():
    task = tasks.rough(DESIGNS[0], 1e-3)
    result = auto(outcome_of(task), task.bounds, maxfev=45_000, target=1.005 * task.optimum)
    assert result.nfev < 600


def test_a_rough_problem_of_twenty_variables():
    sizes = np.arange(1, 21)
    exact = tasks.Task(
        "rods",
        np.array([(1.0, 100)] * 20),
        lambda x: (x.sum(), np.array([sizes @ x**-3 - 1]), tasks.NONE),
        (sizes**0.25).sum() ** (4 / 3),
        relative=True,
    )
    assert gap(tasks.rough(exact, 1e-3), 300, runs=1) < 0.03


@pytest.mark.parametrize("task", DESIGNS, ids=lambda task: task.name)
def test_designs_in_twenty_rounds_of_sixteen(task):
    assert gap(task, 320, workers=16) < 1e-4


@pytest.mark.parametrize("mode", ["batches", "asynchronous"])
def test_sixteen_workers_on_a_rough_design(mode):
    task = tasks.rough(DESIGNS[1], 1e-3)
    fun, settings = Logged(outcome_of(task)), {"method": "auto", "maxfev": 240, "rng": 0}
    result = (
        mscso.minimize(fun, task.bounds, batch_size=16, **settings)
        if mode == "batches"
        else on_a_cluster(mscso.Optimizer(task.bounds, **settings), fun)
    )
    assert result.fun < 1.005 * task.optimum
    assert len({x.tobytes() for x in fun.points}) == 240


def test_rounds_of_sixteen_on_an_ill_conditioned_bowl():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
    weights = np.geomspace(1, 1e6, 5)
    result = auto(
        lambda x: weights @ (turn @ (x - 1)) ** 2, [(-5, 5)] * 5, maxfev=160, batch_size=16
    )
    assert result.fun < 1e-8


def test_the_tank_of_the_readme():
    def tank(p):
        sheet = 2 * pi * p["radius"] * (p["radius"] + p["height"]) * p["wall"]
        limits = [1 - pi * p["radius"] ** 2 * p["height"] / 2, 6 * p["radius"] / p["wall"] - 1]
        return mscso.Outcome(7.85 * sheet, constraints=limits)

    space = {"radius": (0.2, 2), "height": (0.5, 3), "wall": mscso.Ordinal([3, 4, 5, 6, 8])}
    target = 1.001 * 7.85 * 3 * (pi / 2 + 8)
    counts = [auto(tank, space, maxfev=300, target=target, rng=k).nfev for k in range(10)]
    assert np.quantile(counts, 0.8) <= 40


def cantilever(x):
    return mscso.Outcome(CANTILEVER(x), constraints=CANTILEVER.constraints(x))


def test_long_ranges_of_steps_and_inputs_with_few_digits():
    assert gap_of(CANTILEVER, cantilever, steps=0.01, maxfev=150) < 0.005
    assert gap_of(CANTILEVER, lambda x: cantilever(x.round(3)), maxfev=150) < 0.005


def test_a_relaxed_limit_is_followed_from_a_prior_that_crowds_at_the_old_optimum():
    def printed(x, limit):
        sag = float(f"{CANTILEVER.constraints(x)[0] + 1:.6g}")
        return mscso.Outcome(float(f"{CANTILEVER(x):.6g}"), constraints=[sag - limit])

    auto(old := Logged(lambda x: printed(x, 1)), CANTILEVER.bounds, maxfev=100)
    prior = (old.points, [printed(x, 1.2) for x in old.points])
    settings = {"maxfev": 80, "target": 1.001 * CANTILEVER.optimum / 1.2 ** (1 / 3)}
    warm, cold = (
        auto(lambda x: printed(x, 1.2), CANTILEVER.bounds, prior=each, **settings)
        for each in (prior, None)
    )
    assert warm.nfev < cold.nfev / 2 < 40


def test_the_discrete_pressure_vessel():
    vessel = mscso.problems.get("pressure_vessel_discrete")
    values = [auto(vessel, maxfev=300, target=6059.72, rng=k).fun for k in range(20)]
    assert np.mean(np.less(values, 6059.72)) >= 0.8


def test_a_choice_of_material():
    """The section is six times as high as wide, and either its stress or its sag decides."""
    materials = [(7.85, 235, 210), (2.7, 90, 70), (4.5, 400, 110), (8.9, 120, 120), (1.8, 45, 45)]

    def beam(p):
        (density, strength, stiffness), b, h = p["material"], p["b"], p["h"]
        limits = [6e6 / (b * h**2) - strength, 4e7 / (stiffness * b * h**3) - 0.3, h / b - 6]
        return mscso.Outcome(density * b * h, constraints=limits)

    least = min(d * max((36e6 / s) ** (2 / 3), (8e8 / e) ** 0.5) / 6 for d, s, e in materials)
    space = {"material": mscso.Choice(materials), "b": (5, 80), "h": (10, 200)}
    assert np.median([auto(beam, space, maxfev=60, rng=k).fun for k in range(5)]) < 1.001 * least


def test_a_limit_that_shows_only_as_failures():
    def mass(x):
        return CANTILEVER(x) if CANTILEVER.constraints(x)[0] <= 0 else np.nan

    assert gap_of(CANTILEVER, mass, maxfev=500) < 0.001


def test_failures_by_chance_only_cost_their_evaluations():
    beam, rng = mscso.problems.get("welded_beam"), np.random.default_rng(0)

    def flaky(x):
        return mscso.Outcome(
            beam(x) if rng.random() > 0.25 else np.nan, constraints=beam.constraints(x)
        )

    assert gap_of(beam, flaky, runs=5, maxfev=80) < 1e-4


def test_a_guard_that_no_random_point_meets():
    guard = NonlinearConstraint(np.sum, -np.inf, 1, keep_feasible=True)
    best = np.linspace(0, 0.16, 10)
    assert (
        auto(lambda x: ((x - best) ** 2).sum(), [(0, 1)] * 10, constraints=guard, maxfev=200).fun
        < 1e-4
    )


@pytest.mark.parametrize("count", [151, pytest.param(400, marks=pytest.mark.slow)])
def test_no_cliff_at_many_variables(count):
    sizes = np.arange(1, count + 1)
    result = auto(
        lambda x: mscso.Outcome(x.sum(), constraints=[sizes @ x**-3 - 1]),
        [(1, 100)] * count,
        maxfev=100 * count,
    )
    assert result.fun == pytest.approx((sizes**0.25).sum() ** (4 / 3), rel=1e-6)


def test_a_thousand_constraints():
    """Tangents of the unit circle, so the optimum lies at a corner between two of them."""
    angles = np.linspace(0, 2 * pi, 1000, endpoint=False) + pi / 1000
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    result = auto(
        lambda x: mscso.Outcome(-x[0], constraints=normals @ x - 1), [(-2, 3)] * 2, maxfev=40
    )
    assert result.fun == pytest.approx(-1 / np.cos(pi / 1000), abs=1e-6)


@pytest.mark.parametrize("maxfev", [40, 150])
def test_the_noisy_flag_does_no_harm(maxfev):
    def loss(seed, noisy):
        rng = np.random.default_rng(seed)
        top = rng.uniform(0.25, 0.75, 3)

        def drop(x):
            return 90 - 90 * np.exp(-((x - top) ** 2).sum() / 0.18)

        settings = {"maxfev": maxfev, "noisy": noisy, "rng": seed}
        return drop(auto(lambda x: drop(x) + rng.normal(), [(0, 1)] * 3, **settings).x)

    flagged, plain = (np.median([loss(k, noisy) for k in range(20)]) for noisy in (True, False))
    assert flagged < min(1, 1.5 * plain)


@pytest.mark.parametrize("name", ["welded_beam", "pressure_vessel_discrete"])
def test_a_rough_run_resumes_bit_for_bit(name):
    problem = mscso.problems.get(name)
    fun = outcome_of(tasks.rough(tasks.designs([name])[0], 1e-3))
    settings = {"method": "auto", "maxfev": 120, "steps": problem.steps, "rng": 0}
    optimizer = mscso.Optimizer(problem.bounds, **settings)
    while not optimizer.done:
        points = optimizer.ask()
        optimizer = pickle.loads(pickle.dumps(optimizer))
        optimizer.tell([fun(x) for x in points])
    assert bits(optimizer.result()) == bits(mscso.minimize(fun, problem.bounds, **settings))
