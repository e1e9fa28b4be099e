import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import mscso
from helpers import Logged, sphere, wait_until

BOX = [(-5, 5)] * 2


def fragile(x):
    if x[0] < 1:
        raise ValueError("no mesh")
    return sphere(x)


def is_gone(pid):
    return not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie"


def test_skipped_errors_are_counted_logged_and_ranked_last(method):
    seen = Logged(fragile)
    result = mscso.minimize(
        seen, BOX, method=method, maxfev=400, on_error="skip", log="run.csv", rng=0
    )
    assert (result.nfev, result.nfail) == (400, 400 - len(seen.values))
    assert result.fun == min(seen.values)
    failed = [row for row in mscso.read_log("run.csv") if row["status"] == "error"]
    assert len(failed) == result.nfail > 0
    assert {row["error"] for row in failed} == {"ValueError: no mesh"}


def test_a_vectorized_failure_costs_only_its_points():
    def rows(table):
        return [fragile(x) for x in table]

    settings = {"maxfev": 200, "on_error": "skip", "rng": 0}
    one, many = (
        mscso.minimize(fragile, BOX, **settings),
        mscso.minimize(rows, BOX, vectorized="rows", **settings),
    )
    assert (one.fun, one.nfail) == (many.fun, many.nfail)


@pytest.mark.thorough
def test_hangs_and_crashes_are_ended_with_their_children():
    def model(x):
        if x[0] == 1:
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(3600)"])
            Path("pids").write_text(f"{os.getpid()} {child.pid}")
            time.sleep(3600)
        return os._exit(9) if x[0] == 2 else x[0]

    result = mscso.minimize(
        model,
        [(0, 5)],
        init=[[1], [2], [3], [4]],
        maxfev=4,
        timeout=2,
        on_error="skip",
        log="run.csv",
    )
    assert (result.fun, result.nfail) == (3, 2)
    assert list(mscso.read_log("run.csv")["status"]) == ["timeout", "crash", "ok", "ok"]
    wait_until(lambda: all(is_gone(int(pid)) for pid in Path("pids").read_text().split()))


def test_a_timeout_is_raised_by_default():
    with pytest.raises(TimeoutError, match=r"timeout=0\.2"):
        mscso.minimize(lambda x: time.sleep(3600), BOX, timeout=0.2)


@pytest.mark.parametrize(("maxfev", "calls"), [(3, 3), (9999, 20)])
def test_if_the_first_calls_all_fail_the_first_traceback_is_shown(maxfev, calls):
    seen = Logged(lambda x: 1 / 0)
    with pytest.raises(RuntimeError, match=r"(?s)all failed.*Traceback.*ZeroDivisionError"):
        mscso.minimize(seen, BOX, maxfev=maxfev, on_error="skip")
    assert len(seen.points) == calls


def test_a_call_that_cannot_be_ended_is_said_so():
    with ThreadPoolExecutor(2) as pool, pytest.warns(RuntimeWarning, match="cannot end a call"):
        result = mscso.minimize(
            lambda x: time.sleep(x[0]) or -x[0],
            [(0, 2)],
            init=[[0], [1.5]],
            maxfev=2,
            timeout=0.5,
            on_error="skip",
            workers=pool,
        )
    assert (result.fun, result.nfail) == (0, 1)
    with pytest.raises(ValueError, match="timeout=1 with a vectorized"):
        mscso.minimize(sphere, BOX, vectorized=True, timeout=1)


@pytest.mark.filterwarnings("error")
def test_a_run_without_a_limit_that_would_take_hours_says_so():
    with pytest.raises(UserWarning, match=r"hours\. Set maxfev or maxtime"):
        mscso.minimize(lambda x: time.sleep(0.2) or 0, BOX)


@pytest.mark.parametrize("part", ["constraints", "equalities"])
@pytest.mark.parametrize("nan", [np.nan, [np.nan], {"stress": np.nan}, {"a": np.nan, "b": np.nan}])
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_constraint_that_is_always_nan_is_never_met(part, nan, vectorized):
    def model(x):
        return mscso.Outcome(x[0], **{part: np.nan if vectorized and nan == [np.nan] else nan})

    assert not mscso.minimize(model, [(0, 1)], maxfev=40, vectorized=vectorized, rng=0).success
