"""Several searches at once, and the searches that follow a method."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import rosen
from scipy.stats import gmean

import mscso
from helpers import Logged, bits, on_a_cluster, sphere
from mscso._records.checkpoint import Checkpoint


@pytest.mark.parametrize("mode", ["batches", pytest.param("asynchronous", marks=pytest.mark.slow)])
def test_free_workers_go_to_other_local_searches(mode):
    """With spare points in place of the helpers, the typical error is 7 or more."""

    def error(problem, seed):
        settings = {"method": "auto", "maxfev": 2000, "rng": seed}
        result = (
            mscso.minimize(problem, batch_size=16, **settings)
            if mode == "batches"
            else on_a_cluster(mscso.Optimizer(problem, **settings), problem)
        )
        return max(result.fun - problem.optimum, 1e-8)

    problems = [mscso.problems.get(f"CEC{k}", 10) for k in (1, 4, 7, 9, 13, 17, 23)]
    assert gmean([np.median([error(each, seed) for seed in range(3)]) for each in problems]) < 2


@pytest.mark.parametrize("name", ["spring", "speed_reducer", "clutch_brake"])
def test_searches_that_wait_resume_bit_for_bit(name):
    problem, turns = mscso.problems.get(name), iter(range(10**6))

    def reloaded(optimizer):
        return pickle.loads(pickle.dumps(optimizer)) if next(turns) % 13 == 0 else optimizer

    first, second = (mscso.Optimizer(problem, method="auto", maxfev=400, rng=0) for _ in range(2))
    assert bits(on_a_cluster(first, problem, 8, reloaded)) == bits(on_a_cluster(second, problem, 8))


def test_a_trial_that_never_returns_does_not_hold_up_the_plan():
    optimizer = mscso.Optimizer([(-5, 5)] * 4, method="auto", maxfev=3000, rng=0)
    for turn in range(2900):
        (trial,) = optimizer.propose()
        if turn != 6:
            optimizer.record(trial.id, np.abs(trial.x - 1).max())
    assert len(optimizer.pending) == 1
    assert optimizer.result().fun < 1e-6


@pytest.mark.thorough
def test_the_twin_of_a_pending_point_is_no_failure():
    """The climb proposes points that are out already, and must hear their real values."""

    def look(optimizer):
        optimizer.save("run")
        arrays = Checkpoint.read(Path("run")).arrays
        told = arrays.get("algorithm.answers.states", np.empty(0)) >= 3
        assert not np.isnan(arrays.get("algorithm.answers.values", np.empty(0))[told]).any()
        twins.append((arrays.get("algorithm.answers.states", np.empty(0)) == 0).sum())
        return optimizer

    twins = []
    for seed in range(8):  # which seeds meet a twin depends on the instruction set
        seen = Logged(lambda x: sphere(x - 3))
        optimizer = mscso.Optimizer(
            [(0, 7)] * 3, integrality=True, method="auto", maxfev=300, rng=seed
        )
        assert on_a_cluster(optimizer, seen, 8, look).fun == 0
        assert len({x.tobytes() for x in seen.points}) == len(seen.points)
        if any(twins):
            return
    pytest.fail("no seed met a twin")


def test_patience_ends_an_asynchronous_run():
    optimizer = mscso.Optimizer([(0, 1)] * 2, method="auto", patience=5, maxfev=20_000, rng=0)
    result = on_a_cluster(optimizer, lambda x: 1.0)
    assert result.status == 4
    assert result.nfev < 1000


@pytest.mark.parametrize("finish", ["polish", "noisy"])
@pytest.mark.parametrize("killed", [False, True])
def test_a_finish_that_is_cut_off_resumes_without_paying_twice(finish, killed, monkeypatch):
    """A kill leaves the snapshot from the finish's start, and the journal since."""
    monkeypatch.setattr("mscso._records.recorder._SAVE_SECONDS", 1e9)
    settings = {"maxfev": 1500, "rng": 0, "log": "run.csv", finish: True}
    whole = mscso.minimize(rosen, [(-2, 2)] * 3, **settings | {"log": None})
    left = []

    def fragile(x):
        if len(seen.points) == 1365:
            left.append(Path("run").read_bytes())
            raise OSError
        return rosen(x)

    with pytest.raises(OSError):  # noqa: PT011
        mscso.minimize(seen := Logged(fragile), [(-2, 2)] * 3, checkpoint="run", **settings)
    if killed:
        Path("run").write_bytes(left[0])
    resumed = mscso.minimize(again := Logged(rosen), [(-2, 2)] * 3, checkpoint="run", **settings)
    assert bits(resumed) == bits(whole)
    assert len(again.values) - 1 == whole.nfev - 1364  # one call recognises the function
    assert len(mscso.read_log("run.csv")) == whole.nfev
