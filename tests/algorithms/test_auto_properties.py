"""What `auto` holds to on generated problems: in any box, on any scale, wherever a run stops."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import gmean

import families
import mscso
from contenders import Referee, play
from properties import gap
from tasks import designs


def evaluations_to_solve(task, per_variable=100):
    return play("auto", Referee(task, per_variable * len(task.bounds), 0, 0, 1e-6), 0)[1]


@pytest.mark.thorough
@pytest.mark.parametrize("member", [families.continuous, families.mixed])
def test_more_budget_is_not_worse(member):
    tasks = [member(k, 5) for k in range(8, 24)]
    gaps = [gap(tasks, each, 3) for each in (10, 50, 199, 200, 600, 2000)]
    assert (gaps[1:] < 3 * np.minimum.accumulate(gaps)[:-1]).all(), gaps
    assert gaps[-1] < 1e-7


@pytest.mark.parametrize("member", [families.from_a_start, families.limited_from_a_start])
def test_wide_bounds_hardly_matter_beside_a_start(member):
    narrow, wide = (
        np.array([evaluations_to_solve(member(k, width)) for k in range(15)]) for width in (1, 1000)
    )
    are_solved = np.isfinite(wide + narrow)
    assert are_solved.sum() >= 14
    assert gmean(wide[are_solved] / narrow[are_solved]) < 1.5


@pytest.mark.parametrize("maxfev", [400, 20_000])
def test_a_poor_start_does_not_confine_the_search(maxfev):
    best = np.array([600, -300, 0.5])
    result = mscso.minimize(
        lambda x: np.sum((x - best) ** 2),
        [(-1000, 1000)] * 3,
        x0=[1e-3] * 3,
        method="auto",
        maxfev=maxfev,
        rng=0,
    )
    assert result.x == pytest.approx(best, abs=1e-4)


def test_a_narrow_peak_is_searched_as_well_as_its_logarithm():
    task = families.continuous(14, 10)
    found = [
        task.model(
            mscso.minimize(
                lambda x, scale=scale: scale(task.model(x)[0]),
                task.bounds,
                vectorized="rows",
                method="auto",
                maxfev=30_000,
                rng=seed,
            ).x
        )[0]
        for scale in (np.positive, families.SCALES["yield"])
        for seed in range(5)
    ]
    assert np.median(found[5:]) < np.median(found[:5]) + 2


def test_no_run_stays_on_a_plateau():
    def accuracy(p):
        c, g = np.log10(p["C"]), np.log10(p["gamma"])
        score = max(0.4, 0.97 - 0.05 * (c + g + 1) ** 2 - 0.02 * (g + 5) ** 2)
        return round(score, 2) if p["kernel"] == "rbf" else 0.4

    space = {"C": mscso.Real(1e-3, 1e6, log=True), "gamma": mscso.Real(1e-9, 10, log=True)}
    space["kernel"] = mscso.Choice(["rbf", "sigmoid"])
    found = [
        mscso.maximize(accuracy, space, method="auto", maxfev=40, rng=k).fun for k in range(40)
    ]
    assert np.mean(found) > 0.965  # which Optuna's TPE has


@pytest.mark.parametrize(
    "task", [*designs(["pressure_vessel"]), *map(families.approached_from_outside, range(8))]
)
def test_the_answer_is_never_far_behind_a_nearly_feasible_point(task):
    for seed in range(10):
        seen = []

        def model(x, seen=seen):
            value, g, _ = task.model(x)
            seen.append((value, g.max()))
            return mscso.Outcome(value, constraints=g)

        mscso.minimize(model, task.bounds, method="auto", maxfev=15 * len(task.bounds), rng=seed)
        values, excess = np.transpose(seen)
        answer, nearly = (
            np.minimum.accumulate(np.where(excess <= most, values, np.inf)) for most in (0, 1e-6)
        )
        assert (answer[3:] <= 1.001 * nearly[:-3]).all(), seed


@pytest.mark.parametrize("number", range(6))
def test_kinks_do_not_stall_it(number):
    assert gap([families.kinked(number, 12)], 100, 1) < 1e-4


def test_a_front_of_many_variables_under_many_limits_reaches_its_ends():
    k = np.arange(48)
    price, demand = 0.2 + 0.1 * np.sin(k * np.pi / 12), 1 + 0.6 * np.cos(k * np.pi / 24)
    used, below = np.cumsum(demand), np.tril(np.ones((48, 48)))
    rows, limits = np.vstack([below, -below, -below[-1:]]), np.r_[used + 4, 4 - used, -used[-1]]

    def heating(x):
        return mscso.Outcome([price @ x, x.max()], constraints=rows @ x - limits)

    front = mscso.pareto(heating, [(0, 3)] * 48, maxfev=5000, rng=0, x0=demand + 1e-9)
    assert front.fun[:, 0].min() < 1.01 * linprog(price, rows, limits, bounds=(0, 3)).fun


@pytest.mark.parametrize("method", ["auto", "de"])
def test_patience_may_count_evaluations(method):
    result = mscso.minimize(
        lambda x: 0, [(0, 1)] * 2, method=method, patience="90 evaluations", rng=0
    )
    assert 90 <= result.nfev <= 150
    with pytest.raises(ValueError, match="200 evaluations"):
        mscso.minimize(sum, [(0, 1)], patience="soon")


@pytest.mark.parametrize(
    ("model", "bound", "settings"),
    [
        (lambda z: np.sum(np.round(z) ** 2), 5, {}),
        (lambda z: float(f"{z @ z:.6g}"), 1e3, {}),
        (lambda z: mscso.Outcome(residuals=z), 1e3, {}),
        (lambda z: z @ z + np.sin(1e9 * z[0]) / 10, 5, {"noisy": True}),
        (lambda z: z @ z if z[0] > -2 else np.nan, 1e12, {}),
    ],
)
@pytest.mark.parametrize("start", [1e-9, 1e-3])
def test_a_start_that_only_stands_for_zero_does_not_confine_the_search(
    model, bound, settings, start
):
    bounds, x0 = [(-bound, bound)] * 3, [start] * 3
    result = mscso.minimize(
        lambda x: model(x - 3), bounds, x0=x0, method="auto", maxfev=300, rng=0, **settings
    )
    assert result.x == pytest.approx([3] * 3, abs=0.5)


@pytest.mark.parametrize("budgets", [(10, 120), range(10, 121, 10)])
def test_a_budget_that_was_too_small_at_first_does_no_lasting_harm(budgets):
    def bowl(x):
        offsets = x - [3, 1.3, -2, 0.4]
        return offsets @ offsets + 5 * offsets.sum() ** 2

    run = {"method": "auto", "integrality": [True, False, True, False]}
    values = []
    for seed in range(5):
        for maxfev in budgets:
            saved = {"maxfev": maxfev, "rng": seed, "checkpoint": f"{seed}.npz"}
            result = mscso.minimize(bowl, [(-9, 9)] * 4, **run, **saved)
        values.append(result.fun)
    assert sorted(values)[-2] < 1e-9
