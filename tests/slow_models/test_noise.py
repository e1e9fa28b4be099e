import warnings

import numpy as np
import pytest

import mscso

BOX = [(-5, 5)] * 5


def bowl(rows):
    return ((rows - 1) ** 2).sum(axis=-1)


def noisy_run(seed, solve=mscso.minimize, sign=1, **settings):
    rng = np.random.default_rng([seed, 1])
    settings = {"method": "auto", "maxfev": 5000, "vectorized": "rows", "rng": seed} | settings
    return solve(
        lambda rows: sign * bowl(rows) + rng.normal(size=len(rows)), BOX, noisy=True, **settings
    )


def test_the_answer_is_good_and_its_value_unbiased():
    runs = [noisy_run(seed) for seed in range(40)]
    deviations = np.array([(run.fun - bowl(run.x)) / run.fun_error for run in runs])
    assert np.median([bowl(run.x) for run in runs]) < 0.05
    assert abs(deviations.mean()) < 0.5
    assert 0.6 < deviations.std() < 1.4
    assert {run.nfev for run in runs} == {5000}


def test_every_method_gives_an_honest_estimate(method):
    run = noisy_run(0, mscso.maximize, -1, method=method, maxfev=1000)
    assert abs(run.fun + bowl(run.x)) < 4 * run.fun_error < 1
    assert run.nfev <= 1000


@pytest.mark.parametrize("limit", [{"maxfev": 1}, {"maxfev": 9}, {"maxiter": 5}, {"maxtime": 0.2}])
def test_any_budget_is_kept(limit):
    run = noisy_run(0, **{"maxfev": None} | limit)
    assert run.nfev <= limit.get("maxfev", np.inf)
    assert np.isfinite(run.fun)


def test_a_finished_run_keeps_its_estimate_in_the_checkpoint():
    first, again = (noisy_run(0, maxfev=500, checkpoint="run") for _ in range(2))
    assert (first.fun, first.fun_error, first.nfev) == (again.fun, again.fun_error, 500)
    assert noisy_run(0, maxfev=2000, checkpoint="run").fun_error < first.fun_error


def test_repeats_stop_if_there_is_no_noise():
    run = mscso.minimize(bowl, BOX, method="auto", maxfev=3000, noisy=True, rng=0)
    assert run.fun == pytest.approx(bowl(run.x), abs=1e-12)
    assert (run.fun_error, run.nfev < 2900) == (0, True)


@pytest.mark.parametrize("maxfev", [200, 3000])
def test_an_answer_that_mostly_crashes_is_avoided_or_named(maxfev):
    def chance(x):
        return 0.95 * np.exp(-bowl(x) / 2)

    for seed in range(5):
        rng = np.random.default_rng(seed)

        def fragile(x, rng=rng):
            return 1 / 0 if rng.random() < chance(x) else bowl(x) + 0.1 * rng.normal()

        settings = {"maxfev": maxfev, "noisy": True, "on_error": "skip", "rng": seed}
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            run = mscso.minimize(fragile, BOX[:2], method="auto", **settings)
        assert chance(run.x) < 0.4 or any("repeats" in str(each.message) for each in said)


def test_a_repeat_at_another_point_is_a_trial_of_its_own():
    rng, seen = np.random.default_rng(0), []
    optimizer = mscso.Optimizer([(-5, 5)] * 2, method="auto", noisy=True, maxfev=300, rng=0)
    while not optimizer.done:
        for trial in optimizer.propose(1):
            is_moved = len(seen) > 270 and len(seen) % 3 == 0
            seen.append(x := np.array([4.0, 4.0]) if is_moved else trial.x)
            optimizer.record(trial.id, x @ x + rng.normal(0, 0.01), params=x)
    result = optimizer.result()
    assert result.fun == pytest.approx(result.x @ result.x, abs=0.03)
    assert result.fun < 0.1
    assert result.nfev == len(seen)


def test_repeats_that_are_all_made_elsewhere_are_told_of():
    rng = np.random.default_rng(0)
    optimizer = mscso.Optimizer([(-5, 5)], method="auto", noisy=True, maxfev=100, rng=0)

    def run():
        while not optimizer.done:
            optimizer.record(optimizer.propose()[0].id, rng.normal(), params=rng.uniform(-5, 5, 1))

    with pytest.warns(RuntimeWarning, match="no repeat was made at the proposed point"):
        run()
