"""Dask on real processes, batch queues, and the limits of one machine."""

import json
import os
import shutil
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil
import pytest

import mscso
from helpers import bits, linux_only, peer, run_python, wait_until
from mscso._cli import main
from mscso._system.process_trees import is_alive

Client, LocalCluster = peer("distributed").Client, peer("distributed").LocalCluster
pytestmark = [linux_only, pytest.mark.filterwarnings("ignore:timeout=.* cannot end a call")]

BOX = [(-5, 5)] * 2
LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
TIMED = {"timeout": 0.5, "on_error": "skip", "log": "run.csv"}


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, **LOCAL) as cluster, Client(cluster) as made:
        yield made


def test_an_objective_keeps_its_generator_in_each_worker(client):
    rng = np.random.default_rng(0)
    mscso.minimize(lambda x: rng.random(), BOX, maxfev=90, workers=client, log="run.csv")
    # Each of the two workers starts the same sequence.
    assert len(set(mscso.read_log("run.csv")["value"])) >= 45


def test_a_scripts_cached_function_works_on_dask(client):
    code = f"""
        import functools, distributed, mscso
        @functools.lru_cache
        def simulate(x):
            return 3 + x
        with distributed.Client({client.scheduler.address!r}) as client:
            cost = lambda x: simulate(x[0])
            print(mscso.minimize(cost, [(0, 1)], x0=[0], maxfev=30, workers=client).fun)
    """
    assert float(run_python(code)) == 3


def slow_at_5():
    return lambda x: time.sleep(3 if x[0] == 5 else 0.05) or x[0]


def statuses():
    return {row["x[0]"]: row["status"] for row in mscso.read_log("run.csv")}


def test_one_slow_call_on_dask_fails_alone(client):
    points = [[k / 4] for k in range(20, -1, -1)]
    mscso.minimize(slow_at_5(), [(0, 5)], init=points, maxfev=21, workers=client, **TIMED)
    assert statuses() == {x: "timeout" if x == 5 else "ok" for (x,) in points}


@pytest.mark.thorough
def test_the_start_of_a_users_process_is_no_part_of_a_call():
    with ProcessPoolExecutor(2, get_context("spawn"), time.sleep, (1,)) as pool:
        mscso.minimize(slow_at_5(), [(0, 5)], init=[[1], [2], [5]], maxfev=3, workers=pool, **TIMED)
    assert statuses() == {1: "ok", 2: "ok", 5: "timeout"}


@pytest.mark.thorough
def test_workers_that_arrive_late_are_all_used_and_cause_no_timeouts():
    folder = Path.cwd()

    def model(x):
        (folder / f"busy-{os.getpid()}").touch()
        time.sleep(0.1)
        at_once = len(list(folder.glob("busy-*")))
        (folder / f"busy-{os.getpid()}").unlink()
        return at_once

    with LocalCluster(n_workers=0, **LOCAL) as cluster, Client(cluster) as late:
        threading.Timer(1, cluster.scale, [4]).start()
        settings = {"workers": late, "asynchronous": True, "target": 4, "maxfev": 600}
        result = mscso.maximize(model, BOX, method="auto", **settings, **TIMED | {"timeout": 0.9})
    assert (result.fun, result.nfail) == (4, 0)


def test_a_submitit_executor_gives_the_same_bits():
    submitit = peer("submitit")
    settings = {"fun": lambda x: x @ x, "bounds": BOX, "pop_size": 2, "maxfev": 2, "rng": 0}
    queued = mscso.minimize(**settings, workers=submitit.LocalExecutor("jobs"))
    assert bits(queued) == bits(mscso.minimize(**settings))


def test_a_problem_file_names_its_scheduler(client, capsys):
    Path("a.toml").write_text(
        f'command = ["sh", "-c", "echo $PPID"]\ndask = "{client.scheduler.address}"\n'
        "maxfev = 2\nvariables.a = [0, 1]"
    )
    assert main(["solve", "a.toml", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["fun"] in client.run(os.getpid).values()


@pytest.mark.thorough
def test_a_submitit_job_that_is_killed_fails_alone(monkeypatch):
    submitit = peer("submitit")
    monkeypatch.setattr(submitit.Job, "_results_timeout_s", 1)
    settings = {"init": [[4, 0], [3, 0]], "maxfev": 2, "workers": submitit.LocalExecutor("jobs")}
    settings |= TIMED | {"timeout": None}
    mscso.minimize(lambda x: os.kill(os.getpid(), 9) if x[0] == 4 else x[0], BOX, **settings)
    assert statuses() == {4: "crash", 3: "ok"}


@pytest.mark.thorough
def test_a_submitit_job_that_times_out_is_cancelled(monkeypatch):
    monkeypatch.setattr("mscso._evaluation.workers._START_SECONDS", 1)
    executor = peer("submitit").LocalExecutor("jobs")
    with pytest.raises(TimeoutError):
        mscso.minimize(lambda x: time.sleep(100), BOX, maxfev=1, workers=executor, timeout=0.5)
    (job,) = {int(path.name.partition("_")[0]) for path in Path("jobs").glob("*_submitted.pkl")}
    wait_until(lambda: not psutil.pid_exists(job) or not is_alive(psutil.Process(job)))


class BusyQueue:
    """It has submitit's interface, and starts no job before it has been sent 30."""

    def __init__(self):
        self.count, self.is_full = 0, threading.Event()

    def submit(self, function, *args):
        self.count += 1
        if self.count == 30:
            threading.Timer(0.7, self.is_full.set).start()

        class Job:
            state = property(lambda _: "RUNNING" if self.is_full.is_set() else "PENDING")
            result = staticmethod(lambda: self.is_full.wait(20) and function(*args))

        return Job()


def test_a_queue_gets_a_whole_batch_and_its_wait_is_not_timed(monkeypatch):
    monkeypatch.setattr("mscso._evaluation.workers._START_SECONDS", 0)
    assert mscso.minimize(sum, BOX, maxfev=30, workers=BusyQueue(), **TIMED).nfail == 0


@pytest.mark.thorough
def test_a_large_model_is_loaded_once_per_worker():
    class Model:
        table = None

        def __call__(self, x):
            if self.table is None:
                self.table = np.ones(45_000_000)
                with Path("loads").open("a") as file:
                    print(os.getpid(), file=file)
            time.sleep(0.15)
            return x[0]

    mscso.minimize(Model(), BOX, maxfev=30, workers=2, timeout=60)
    assert len(Path("loads").read_text().split()) == 2


@pytest.mark.thorough
def test_workers_hold_few_files_and_too_many_are_refused_at_once():
    code = """
        import os, resource, time, mscso
        resource.setrlimit(resource.RLIMIT_NOFILE, (56, 56))
        whose = lambda x: time.sleep(0.2) or os.getpid()
        result = mscso.minimize(whose, [(0, 1)], pop_size=8, maxfev=8, workers=8)
        print(len(set(result.population_energies)))
        try:
            mscso.minimize(whose, [(0, 1)], workers=200)
        except ValueError as error:
            print(error)
    """
    used, refusal = run_python(code).splitlines()
    assert int(used) == 8
    assert "workers=200" in refusal
    assert "ulimit -n" in refusal


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["threads", "map", "dask"])
def test_no_program_outlives_its_run(kind, client):
    folder = Path.cwd()
    script = "[ $1 = 0.0 ] && echo 0 && exit; echo $$ >>$0/pids; exec sleep 3600"
    stuck = mscso.Command(["sh", "-c", script, str(folder), "{x[0]}"], folder=folder)
    with ThreadPoolExecutor(2) as pool:
        workers = {"threads": pool, "map": pool.map, "dask": client}[kind]

        def stop(*_):
            wait_until(Path("pids").exists)
            raise KeyboardInterrupt

        settings = {"init": [[0], [1]], "workers": workers, "maxtime": 2}
        if kind == "map":  # whose results cannot be waited for with a limit
            settings["workers"] = lambda f, items: map(stop, pool.map(f, items))
            with pytest.raises(KeyboardInterrupt):
                mscso.minimize(stuck, [(0, 1)], **settings)
        else:
            assert mscso.minimize(stuck, [(0, 1)], **settings).fun == 0
    pids = [int(each) for each in Path("pids").read_text().split()]
    wait_until(lambda: not any(map(psutil.pid_exists, pids)))


@pytest.mark.thorough
def test_a_copied_program_starts_on_many_threads():
    shutil.copy(shutil.which("echo"), "solver")
    solver = mscso.Command(["./solver", "{x[0]}"], files=["solver"])
    with ThreadPoolExecutor(8) as pool:
        result = mscso.minimize(solver, [(1, 2)], maxfev=600, workers=pool, on_error="skip")
    assert (result.nfev, result.nfail) == (600, 0)


@pytest.mark.thorough
def test_the_interpreter_exits_while_a_daemon_thread_has_workers():
    code = """
        import functools, pathlib, threading, time, mscso
        slow = lambda x: pathlib.Path("called").touch() or time.sleep(0.05) or 0
        run = functools.partial(mscso.minimize, slow, [(0, 1)], maxiter=10**9, workers=2)
        threading.Thread(target=run, daemon=True).start()
        while not pathlib.Path("called").exists():
            time.sleep(0.05)
        print("bye")
    """
    assert run_python(code) == "bye\n"
