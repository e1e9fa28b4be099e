"""`auto` with few evaluations. bench/few_fronts.py compares it with Optuna's samplers."""

import pickle
import zlib

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import mscso
from front_tasks import DEVELOPMENT, HELD_OUT, share
from fronts import BOX, bits, two_bowls
from helpers import Logged
from mscso import Choice, Outcome, Real

BEAM = DEVELOPMENT["welded beam"]
WAY = np.linspace(0, 1, 1000)
TWO_BOWLS = 3 * np.column_stack([WAY**2, (1 - WAY) ** 2])
HEIGHTS = 0.1 + WAY * ((4 / np.pi) ** (1 / 3) - 0.1)
CANS = np.column_stack([2 / HEIGHTS + 2 * np.sqrt(np.pi * HEIGHTS), HEIGHTS])


@pytest.fixture(scope="module")
def beams():
    return BEAM.true_front(20_000)


def chance(x):
    return np.random.default_rng(zlib.crc32(x.tobytes()))


@pytest.mark.parametrize(
    "name",
    ["two-bar truss", "disc brake", "pipeline", "bowls, 2 objectives", "coil spring", "suspension"],
)
def test_sixty_evaluations_give_most_of_the_front(name):
    """Random search has 0.2 to 0.9. The true front is that of evolution, which has no models."""
    task = (DEVELOPMENT | HELD_OUT)[name]
    assert share(task.solve(maxfev=60, rng=0).fun, task.true_front(20_000)) > 0.85


def test_the_ends_are_the_published_optima():
    """The cheapest beam costs 2.381 (Deb 2000). The stiffest has the largest bar."""
    ends = np.median([BEAM.solve(maxfev=60, rng=seed).fun.min(axis=0) for seed in range(3)], axis=0)
    assert ends == pytest.approx([2.381, 2.1952 / 5000], rel=0.005)


def test_a_narrow_part_of_a_wide_front_is_covered():
    """The least mass for a given bend is 1.339956 over the bend's cube root."""
    front, masses = DEVELOPMENT["cantilever"].solve(maxfev=100, rng=0).fun, 0.93 + 1.25 * WAY
    part = front[(front[:, 0] >= 0.93) & (front[:, 0] <= 2.18)]
    assert share(part, np.column_stack([masses, (1.339956 / masses) ** 3])) > 0.9


@pytest.mark.parametrize(("unit", "maxfev", "least"), [(1, 100, 0.97), (100, 150, 0.9)])
def test_an_equality_is_met_in_any_unit(unit, maxfev, least):
    """In hundredths, the tolerance is 1e-12 of the can's volume."""

    def can(x):
        radius, height = x
        volume = np.pi * radius**2 * height
        return Outcome(
            (2 * np.pi * radius * (radius + height), height), equalities=volume - unit**3
        )

    front = mscso.pareto(can, unit * np.array([(0.1, 2), (0.1, 3)]), maxfev=maxfev, rng=0)
    assert np.abs(np.pi * front.x[:, 0] ** 2 * front.x[:, 1] - unit**3).max() < 1.01e-6
    assert share(front.fun / [unit**2, unit], CANS) > least


def test_two_curved_equalities_are_followed():
    def fun(x):
        costs = x[0] + x[3] ** 2, x[1] + (x[4] - 0.3) ** 2
        return Outcome(costs, equalities=[x[:3] @ x[:3] - 1, x[2] - np.sin(x[5]) + 0.2])

    arc = -np.column_stack([np.cos(WAY * np.pi / 2), np.sin(WAY * np.pi / 2)])
    assert share(mscso.pareto(fun, [(-2, 2)] * 6, maxfev=150, rng=0).fun, arc) > 0.93


def test_both_ends_of_a_tour_are_nearly_the_shortest():
    rng = np.random.default_rng(0)
    rings = np.exp(2j * np.pi * np.array([rng.permutation(30), rng.permutation(30)]) / 30)
    distances, after = np.abs(rings[:, :, None] - rings[:, None]), np.roll(np.arange(30), 1)

    def lengths(p):
        return distances[:, p["tour"], p["tour"][after]].sum(axis=1)

    front = mscso.pareto(lengths, {"tour": mscso.Permutation(30)}, maxfev=20_000, rng=0)
    assert front.fun.min(axis=0).max() < 1.2 * 60 * np.sin(np.pi / 30)


def remeshed(x):
    return BEAM.outcome(x * (1 + 0.01 * chance(x).uniform(-1, 1, len(x))))


def crashes_by_chance(x):
    if chance(x).random() < 0.25:
        raise RuntimeError("the licence server is busy")
    return BEAM.outcome(x)


def crashes_beyond_the_limits(x):
    costs, limits = BEAM.model(*x)
    return costs if max(limits) <= 0 else [np.nan, np.nan]


@pytest.mark.parametrize("fun", [remeshed, crashes_by_chance, crashes_beyond_the_limits])
def test_roughness_and_failures_are_stood(fun, beams):
    front = mscso.pareto(fun, BEAM.bounds, maxfev=80, on_error="skip", rng=0)
    assert share(np.transpose(BEAM.model(*front.x.T)[0]), beams) > 0.9


def test_a_narrow_guard_is_passed_before_the_models_start():
    guard = NonlinearConstraint(lambda x: (x - 0.5) @ (x - 0.5), -np.inf, 0.03, keep_feasible=True)
    front = mscso.pareto(two_bowls, BOX, constraints=guard, maxfev=280, rng=0)
    assert len(front.x) > 20


def test_a_front_in_a_tiny_part_of_the_box_is_found():
    """Evolution finds none of it."""

    def cones(x):
        return np.sqrt(1 + np.array(two_bowls(x)))

    fronts = (mscso.pareto(cones, [(-100, 150)] * 3, maxfev=150, rng=seed) for seed in range(3))
    assert np.median([share(front.fun, np.sqrt(1 + TWO_BOWLS)) for front in fronts]) > 0.6


def test_each_material_gets_its_part_of_the_front():
    materials = {"steel": (7.85, 210, 250), "al": (2.7, 70, 160), "ti": (4.5, 110, 800)}

    def bar(p):
        (density, modulus, strength), w, h = materials[p["alloy"]], p["w"], p["h"]
        costs = density * w * h / 1000, 4e9 / (modulus * w * h**3)
        return Outcome(costs, constraints=[6e6 / (w * h**2) - strength])

    space = {"w": (5, 50), "h": (20, 60), "alloy": Choice(list(materials))}
    front = mscso.pareto(bar, space, maxfev=60, rng=0)
    assert {design["alloy"] for design in front.params} == set(materials)
    assert front.fun.min(axis=0) == pytest.approx([0.8714, 4e9 / (210 * 50 * 60**3)], rel=0.01)


@pytest.mark.parametrize("options", [3, 14])
def test_the_best_option_is_found_among_branches_or_among_many(options):
    def fun(p):
        return np.add(two_bowls(np.array([p["a"], p["b"], p.get("c", p["a"])])), 1 * p["kind"])

    space = {"kind": Choice(list(range(options))), "a": (-2, 3), "b": (-2, 3)}
    if options == 3:
        space["c"] = Real(-2, 3, when={"kind": 0})
    assert share(mscso.pareto(fun, space, maxfev=150, rng=0).fun, TWO_BOWLS) > 0.95


@pytest.mark.parametrize("at_once", [8, 30])
def test_trials_under_way_fill_different_gaps(at_once):
    optimizer, out, ended = mscso.Optimizer(BOX, objectives=2, maxfev=120, rng=0), [], 0
    while out := out + optimizer.propose(at_once - len(out)):
        assert len(out) == min(at_once, 120 - ended)
        trial, ended = out.pop(0), ended + 1
        optimizer.record(trial.id, two_bowls(trial.x))
    assert share(optimizer.result().fun, TWO_BOWLS) > 0.97


def test_a_pickle_with_trials_under_way_goes_on_bit_for_bit():
    def run(pickled):
        optimizer, out = mscso.Optimizer(BEAM.bounds, objectives=2, maxfev=40, rng=0), []
        while out := out + optimizer.propose(4 - len(out)):
            trial = out.pop(0)
            optimizer.record(trial.id, BEAM.outcome(trial.x))
            optimizer = pickle.loads(pickle.dumps(optimizer)) if pickled else optimizer
        return bits(optimizer.result())

    assert run(True) == run(False)


@pytest.mark.parametrize("rows", [30, 2000])
def test_the_models_learn_from_a_prior(rows):
    """None of its points is near the front, and twelve evaluations alone give about half."""
    x = np.random.default_rng(0).uniform(-2, 3, (rows, 3))
    x = x[np.linalg.norm(x - 0.5, axis=1) > 1.5]
    front = mscso.pareto(two_bowls, BOX, prior=(x, [two_bowls(p) for p in x]), maxfev=12, rng=0)
    assert share(front.fun, TWO_BOWLS) > 0.88


def test_evolution_takes_over_from_the_models_across_a_checkpoint():
    run = {"maxfev": 340, "rng": 0}
    whole, calls = (
        mscso.pareto(lambda x: (x[0], 1 - x[0] + x[1]), [(0, 1)] * 2, **run),
        iter(range(999)),
    )

    def stopping(x):
        if next(calls) in (295, 320):
            raise KeyboardInterrupt
        return x[0], 1 - x[0] + x[1]

    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            mscso.pareto(stopping, [(0, 1)] * 2, checkpoint="run", **run)
    assert bits(mscso.pareto(stopping, [(0, 1)] * 2, checkpoint="run", **run)) == bits(whole)


def test_an_iteration_has_ten_trials_as_in_evolution():
    logged = Logged(two_bowls)
    assert mscso.pareto(logged, BOX, maxiter=3, pop_size=10, rng=0).nfev == len(logged.points) == 40


def test_costs_of_any_size_or_none_are_modelled():
    scales = np.array([1e-200, 1e200])
    front = mscso.pareto(lambda x: two_bowls(x) * scales, BOX, maxfev=40, rng=0)
    assert share(front.fun / scales, TWO_BOWLS) > 0.95
    assert mscso.pareto(lambda x: (1.0, x @ x), BOX, maxfev=40, rng=0).fun[0, 1] < 1e-4
    assert mscso.pareto(lambda x: 1e308 * np.sin(x[:2]), BOX, maxfev=40, rng=0).success
