"""A budget is no part of a run's identity, while the functions are."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import mscso
from helpers import Logged, run_python, sphere
from mscso._records.checkpoint import Checkpoint

BOX = [(-5, 5)] * 3
SAVED = {"checkpoint": "run", "rng": 0}


def bowl(x):
    return sphere(x - 1) + 1


@pytest.mark.parametrize("first", [7, 400])
def test_more_evaluations_go_on_from_the_checkpoint(method, first):
    seen = Logged(bowl)
    before = mscso.minimize(seen, BOX, method=method, maxfev=first, **SAVED)
    after = mscso.minimize(seen, BOX, method=method, maxfev=3000, **SAVED)
    assert after.nfev == 3000 == len(seen.values) - 1  # one call recognises the objective
    assert after.fun == min(seen.values) <= before.fun
    assert mscso.minimize(seen, BOX, method=method, maxfev=first, **SAVED).fun == after.fun


@pytest.mark.parametrize(
    ("before", "after", "status"),
    [
        ({"maxiter": 3}, {"maxiter": 9}, 0),
        ({"maxtime": 1e-9}, {"maxtime": 1e3, "maxfev": 500}, 1),
        ({"target": 5}, {"target": 1.01}, 3),
        ({"patience": 1}, {"patience": 20}, 4),
    ],
)
def test_every_limit_can_be_raised(before, after, status):
    first = mscso.minimize(bowl, BOX, **before, **SAVED)
    second = mscso.minimize(bowl, BOX, **after, **SAVED)
    assert second.status == status
    assert second.nfev > first.nfev


def test_an_accidental_nan_and_noise_still_resume():
    answers = iter([math.nan])
    mscso.minimize(lambda x: next(answers, bowl(x)), BOX, maxfev=90, **SAVED)
    assert mscso.minimize(bowl, BOX, maxfev=200, **SAVED).nfev == 200
    rng = np.random.default_rng(0)
    for maxfev in 90, 200:
        noisy = mscso.minimize(
            lambda x: bowl(x) + rng.normal(), BOX, maxfev=maxfev, checkpoint="noisy"
        )
    assert noisy.nfev == 200


def test_an_objective_edited_only_near_the_best_is_refused():
    mscso.minimize(bowl, BOX, maxfev=900, **SAVED)
    stored = Path("run").read_bytes()
    with pytest.raises(ValueError, match="another value"):
        mscso.minimize(lambda x: max(bowl(x), 2), BOX, maxfev=2000, **SAVED)
    assert Path("run").read_bytes() == stored


@pytest.mark.parametrize("dim", range(2, 21))
def test_a_linear_equality_that_is_all_rounding_resumes(dim):
    settings = {"constraints": LinearConstraint(np.ones(dim), 1, 1), "x0": np.full(dim, 1 / dim)}
    results = [mscso.minimize(sphere, [(0, 1)] * dim, maxfev=60, **settings, **SAVED) for _ in "ab"]
    assert results[0].fun == results[1].fun


def test_another_revision_restarts_the_method_from_what_lasts(method):
    before = mscso.minimize(bowl, BOX, method=method, maxfev=401, **SAVED)
    stored = Checkpoint.read(Path("run"))
    stored.header["revision"] = 0
    stored.arrays = {k: v for k, v in stored.arrays.items() if not k.startswith("algorithm.")}
    stored.write(Path("run"))
    opened = mscso.Optimizer.load("run").result()
    assert (opened.fun, opened.nfev, opened.history.tolist()) == (
        before.fun,
        401,
        before.history.tolist(),
    )
    after = mscso.minimize(bowl, BOX, method=method, maxfev=3000, **SAVED)
    assert after.nfev == 3000
    assert after.fun <= before.fun


@pytest.mark.skipif(mscso.build_info()["simd"] == "baseline", reason="needs two instruction sets")
def test_another_instruction_set_resumes_with_a_warning():
    code = "import mscso; mscso.minimize(mscso.problems.get('F9'), maxfev=99, checkpoint='run')"
    run_python(code, MSCSO_SIMD="baseline")
    with pytest.warns(RuntimeWarning, match="instruction set baseline"):
        assert mscso.minimize(mscso.problems.get("F9"), maxfev=300, checkpoint="run").nfev == 300
