"""Where and how a study's runs are done."""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import mscso
from helpers import at_most_zero, linux_only, outcomes, peer, python_command, wait_until
from mscso._evaluation.parcels import Parcel
from mscso._evaluation.processes import ProcessPool
from mscso._system.process_trees import is_alive

METHODS = ["mscso", ("mscso", {"lens": False}), "auto"]


def random_search(fun, bounds, maxfev, rng):
    while True:
        fun(rng.uniform(*bounds.T, (7, len(bounds))))


def run(methods=METHODS, **arguments):
    own = mscso.Problem(
        lambda x: x @ x, [(-1, 2)] * 2, name="own", constraints=at_most_zero(lambda x: 1 - x[0])
    )
    return mscso.study(
        methods, ["F7:dim=5", "spring", own], **{"runs": 4, "maxfev": 300, **arguments}
    )


@pytest.mark.thorough
def test_the_same_bits_serially_on_all_cores_and_on_an_executor():
    with ThreadPoolExecutor(3) as pool:
        serial, *others = (
            outcomes(run(**how)) for how in [{"workers": 1}, {"workers": 2}, {"executor": pool}]
        )
    assert others == [serial] * 2
    assert len(serial) == 36


def test_a_runs_seed_depends_only_on_its_identity():
    alone = mscso.study("auto", "SPRING", runs=2, maxfev=300)
    assert outcomes(alone).items() <= outcomes(run(workers=1)).items()
    row = list(alone.runs())[1]
    again = mscso.minimize(mscso.problems.get("spring"), method="auto", maxfev=300, rng=row["seed"])
    assert again.fun == row["value"]
    assert row["value"] not in mscso.study("auto", "spring", runs=2, maxfev=300, rng=1).values(
        "auto", "spring"
    )


def test_equal_evaluations_by_default_and_equal_iterations_on_request():
    assert mscso.study(["mscso", "scso"], "F16", 1).runs()["nfev"] == [45_030] * 2
    assert mscso.study(["mscso", "scso"], "F16", 1, maxiter=500).runs()["nfev"] == [45_030, 15_030]


def test_a_users_optimizer_is_held_to_the_budget_and_the_box():
    def cheat(fun, bounds, maxfev, rng):
        fun(bounds[:, 0] - 100)
        return -1e9

    results = mscso.study(
        [random_search, cheat], mscso.Problem(sum, [(1, 2)] * 2), 2, maxfev=100, workers=1
    )
    assert results.runs()["nfev"] == [100, 100, 1, 1]
    assert results.values("cheat", "sum").tolist() == [2, 2]
    assert 2 < results.values("random_search", "sum").max() < 2.5


@pytest.mark.parametrize("how", ["raise", "crash"])
def test_failed_runs_are_recorded_and_the_rest_go_on(how):
    def fragile(fun, bounds, maxfev, rng):
        if rng.random() < 0.5:
            return os._exit(1) if how == "crash" else 1 / 0
        return fun(bounds[:, 0])

    with pytest.warns(RuntimeWarning, match="of 12 runs failed"):
        results = mscso.study(["scso", fragile], "F1", 6, maxfev=100, workers=2, out="s.sqlite")
    failed = np.isnan(results.values("fragile", "F1"))
    assert 0 < failed.sum() < 6
    assert results.summary()["failed"] == [0, failed.sum()]
    assert mscso.Study.load("s.sqlite").failures()["run"] == np.flatnonzero(failed).tolist()
    assert ("ZeroDivisionError" if how == "raise" else "terminated") in results.failures()["error"][
        0
    ]


@pytest.mark.thorough
@linux_only
def test_dask_with_a_worker_killed_midway_and_a_study_inside_one():
    distributed = peer("distributed")
    marker = Path("killed").resolve()
    here = os.getpid()

    def cost(x):
        if os.getpid() != here and x[0] < 1e-9 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x.sum()

    arguments = {
        "methods": METHODS,
        "problems": ["F5", mscso.Problem(cost, [(0, 1)] * 2)],
        "runs": 6,
        "maxfev": 300,
    }

    def inside():
        problem = mscso.Problem(lambda x: x @ x, [(-1, 2)] * 2)
        return mscso.study("mscso", problem, 2, maxfev=100, workers=2).runs()["value"]

    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        remote = mscso.study(**arguments, executor=client)
        nested = client.submit(inside).result()
        command = f"""
            from mscso._cli import main
            main("study --methods auto --problems F5 --runs 6 --maxfev 300 --out cli.sqlite "
                 "--scheduler {cluster.scheduler_address}".split())
        """
        subprocess.run(python_command(command), check=True)
    assert marker.exists()
    assert nested == inside()
    assert outcomes(remote) == outcomes(mscso.study(**arguments, workers=1))
    assert outcomes(mscso.Study.load("cli.sqlite")).items() <= outcomes(remote).items()


@linux_only
@pytest.mark.parametrize("sent", ["SIGKILL", "SIGINT"])
def test_an_interrupted_study_resumes_to_the_same_bits(sent):
    arguments = {"methods": ["mscso", "woa"], "problems": ["F5", "F9"], "runs": 60, "maxfev": 3000}
    code = f"""
        import time, mscso
        from mscso._studies.run.tasks import Task
        call = Task.__call__
        Task.__call__ = lambda *given: time.sleep(0.1) or call(*given)
        mscso.study(**{arguments}, workers=2, out="s.sqlite")
    """

    def stored():
        try:
            return len(mscso.Study.load("s.sqlite").runs())
        except (OSError, ValueError):
            return 0

    with subprocess.Popen(python_command(code), stderr=subprocess.DEVNULL) as child:
        wait_until(stored)
        child.send_signal(getattr(signal, sent))
    assert 0 < stored() < 240
    assert outcomes(mscso.study(**arguments, out="s.sqlite")) == outcomes(mscso.study(**arguments))


def test_a_problem_that_cannot_be_pickled_still_runs():
    lock = threading.Lock()
    problem = mscso.Problem(lambda x: lock and x[0], [(1, 2)], name="locked")
    assert mscso.study("mscso", problem, 2, maxfev=300, workers=2).values(
        "mscso", "locked"
    ).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": "msco"}, "Did you mean 'mscso'"),
        ({"methods": "mscso:lense=0"}, "Did you mean 'lens'"),
        ({"methods": ["auto", "AUTO"]}, "twice"),
        ({"methods": []}, "must not be empty"),
        ({"methods": random_search, "maxiter": 5}, "needs a maxfev"),
        ({"problems": "F9:dims=3"}, "Did you mean 'dim'"),
        ({"problems": [sum]}, "a name or an mscso.Problem"),
        ({"runs": 0}, "runs=0"),
        ({"pop_size": 0}, "pop_size=0"),
        ({"maxevals": 5}, "Did you mean 'maxfev'"),
        ({"bounds": [(0, 1)]}, "belongs to an mscso.Problem"),
        ({"executor": 2}, "executor=2"),
    ],
)
def test_a_wrong_setting_is_refused_before_anything_is_stored(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mscso.study(**{"methods": "mscso", "problems": "F1", "out": "s.sqlite", **arguments})
    assert not Path("s.sqlite").exists()


def test_a_closure_over_a_shared_value_runs_in_threads():
    calls = multiprocessing.Value("i", 0)

    def counting(x):
        with calls.get_lock():
            calls.value += 1
        return x[0]

    results = mscso.study("mscso", mscso.Problem(counting, [(1, 2)]), 3, maxfev=100, workers=2)
    assert (calls.value, len(results.failures())) == (300, 0)


@linux_only
def test_a_study_inside_a_multiprocessing_worker():
    code = """
        import multiprocessing, mscso
        def inside(workers):
            problem = mscso.Problem(lambda x: x @ x, [(-1, 2)] * 2)
            return mscso.study("mscso", problem, 2, maxfev=100, workers=workers).runs()["value"]
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply(inside, [2]) == inside(1)
    """
    subprocess.run(python_command(code), check=True)


@linux_only
def test_a_worker_that_dies_while_idle_is_replaced():
    whose = Parcel(os.getpid)
    with contextlib.closing(ProcessPool(1)) as pool:
        victim = psutil.Process(pool.submit(whose).result())
        assert victim.ppid() == os.getpid()
        victim.kill()
        wait_until(lambda: not is_alive(victim))
        assert pool.submit(whose).result() not in (victim.pid, os.getpid())
