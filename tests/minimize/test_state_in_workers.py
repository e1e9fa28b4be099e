"""Functions that keep state, load things or start processes, in workers."""

import os
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import mscso
from helpers import linux_only, peer, run_python, sphere

BOX = [(-5, 5)] * 3


def noted(name):
    """On Windows, two processes that add to one file may overwrite each other."""
    return [word for path in Path().glob(f"{name}*") for word in path.read_text().split()]


def test_objects_and_args_are_loaded_once_per_worker_and_keep_their_state():
    class Noisy:
        def __init__(self):
            self.rng = np.random.default_rng(0)

        def __call__(self, x, table):
            with Path(f"draws-{os.getpid()}").open("a") as file:
                print(f"{os.getpid()}:{self.rng.random()}", file=file)
            return x @ x

    class Table:
        def __getstate__(self):
            return "rows"

        def __setstate__(self, state):
            with Path(f"loads-{os.getpid()}").open("a") as file:
                print(os.getpid(), file=file)

    mscso.minimize(Noisy(), BOX, args=(Table(),), workers=2, maxfev=600)
    assert len(set(noted("draws"))) == 600
    assert set(Counter(noted("loads")).values()) == {1}
    assert len(noted("loads")) <= 2


@pytest.mark.thorough
@linux_only
def test_a_script_with_a_cache_a_lazy_global_and_pools_of_its_own():
    printed = run_python("""
        import functools, multiprocessing, os, joblib, mscso
        MODEL = None

        @functools.lru_cache
        def simulate(x):
            global MODEL
            if MODEL is None:
                MODEL = print("loaded", flush=True) or 1
            print("simulated", flush=True)
            return sum(v * v for v in x), x[0] - 1

        above = {"type": "ineq", "fun": lambda x: simulate(tuple(x))[1]}
        box, cost = [(-5, 5)] * 2, lambda x: simulate(tuple(x))[0]
        mscso.minimize(cost, box, constraints=above, workers=2, maxfev=30)

        def square(v):
            return v * v

        def with_pool(x):
            with multiprocessing.Pool(2) as pool:
                return sum(pool.map(square, x))

        def with_joblib(x):
            return sum(joblib.Parallel(2)(joblib.delayed(square)(v) for v in x))

        for fun in with_pool, with_joblib:
            result = mscso.minimize(fun, box, workers=2, maxfev=3)
            assert result.fun == sum(result.x**2)
    """)
    # Not by line: unbuffered, one worker may write between another's word and its newline.
    assert printed.count("simulated") == 30
    assert printed.count("loaded") <= 2


@pytest.mark.thorough
def test_maxtime_ends_a_stuck_worker():
    def stuck_later(x):
        if x[0] > 4:
            Path("stuck").write_text(str(os.getpid()))
            time.sleep(3600)
        return x @ x

    result = mscso.minimize(stuck_later, BOX, init=[[1, 1, 1], [5, 0, 0]], workers=2, maxtime=3)
    assert (result.status, result.fun, result.nfev) == (2, 3, 1)
    assert not any(psutil.pid_exists(int(path.read_text())) for path in Path().glob("stuck"))


@pytest.mark.thorough
def test_a_dead_worker_keeps_the_best_and_blames_only_the_point_that_killed_it():
    def dies(x):
        return os._exit(3) if x[0] > 4 else x @ x

    # Quick calls go to a worker several at a time, so the fatal one is in the middle of a job.
    start = np.ones((100, 3))
    start[90] = 5, 0, 0
    with pytest.raises(Exception, match="worker") as raised:
        mscso.minimize(dies, BOX, init=start, workers=2)
    assert raised.value.result.fun == 3
    assert "[5.0, 0.0, 0.0]" in raised.value.__notes__[0]

    result = mscso.minimize(dies, BOX, init=start, workers=2, maxfev=100, on_error="skip")
    assert np.flatnonzero(result.population_energies != 3).tolist() == [90]


@pytest.mark.thorough
@linux_only
@pytest.mark.parametrize("setting", [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "cores"}])
def test_binding_by_openmp_leaves_all_cores(setting):
    cores = len(os.sched_getaffinity(0))
    code = """
        import os, mscso
        count = lambda x: len(os.sched_getaffinity(0))
        mscso.minimize(mscso.problems.get("F9"), threads=2, maxiter=5)
        print(count(0), int(mscso.minimize(count, [(0, 1)], workers=2, maxfev=4).fun))
    """
    assert run_python(code, **setting).split() == [str(cores)] * 2


def test_workers_share_out_the_threads_of_blas(monkeypatch):
    for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS":
        monkeypatch.delenv(name, raising=False)
    cores = mscso.build_info()["threads"]
    threads = mscso.maximize(
        lambda x: int(os.environ["OPENBLAS_NUM_THREADS"]), BOX, workers=max(2, cores), maxfev=2
    )
    assert threads.fun == 1


def test_the_users_own_processes_load_the_function_once():
    class Counting:
        calls = 0

        def __call__(self, x):
            self.calls += 1
            return self.calls

    with ProcessPoolExecutor(1) as pool:
        assert mscso.maximize(Counting(), BOX, workers=pool, maxfev=90).fun == 90


def test_dask_makes_every_call_of_equal_points():
    distributed = peer("distributed")

    def noisy(x):
        with Path("calls").open("a") as file:
            print(1, file=file)
        return sphere(x)

    with distributed.Client(
        processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None
    ) as client:
        mscso.minimize(noisy, BOX, init=np.ones((20, 3)), maxfev=20, workers=client.get_executor())
        assert len(noted("calls")) == 20
        result = mscso.minimize(noisy, BOX, maxfev=60, workers=client, asynchronous=True)
    assert result.nfev == len(noted("calls")) - 20 == 60


def test_the_interpreter_exits_during_a_run_in_a_daemon_thread():
    code = """
        import functools, threading, time, mscso
        for fun, box in (mscso.problems.get("F9"), None), (lambda x: x[0], [(0, 1)]):
            run = functools.partial(mscso.minimize, fun, box, maxiter=10**9)
            threading.Thread(target=run, daemon=True).start()
        time.sleep(0.5)
        print("bye")
    """
    assert run_python(code) == "bye\n"
