"""What a solve does to the process around it."""

import signal
import subprocess
import time

import pytest

import mscso
from helpers import linux_only, peer, python_command, run_python, unsanitized


def test_nothing_global_changes(tmp_path):
    code = """
        import logging, random, signal, sys
        import numpy as np
        def state():
            return (
                random.getstate(), np.random.get_state()[1].tobytes(), np.random.get_state()[2],
                np.geterr(), list(logging.root.handlers), logging.root.level,
                signal.getsignal(signal.SIGINT), float(np.float64(1e-300) * 1e-20),
            )
        before = state()
        import mscso
        for method in mscso.methods():
            mscso.minimize(mscso.problems.get("F1"), method=method, maxfev=500, threads=2)
            mscso.minimize(lambda x: x @ x, [(-1, 1)] * 2, method=method, maxfev=500, init="sobol")
        assert state() == before and before[-1] > 0
    """
    done = subprocess.run(python_command(code), capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.thorough
@pytest.mark.parametrize("imports", ["mscso, sklearn.cluster", "sklearn.cluster, mscso"])
def test_beside_scikit_learns_openmp(imports):
    peer("sklearn")
    code = f"""
        import {imports}
        for _ in range(2):
            result = mscso.minimize(mscso.problems.get("F1"), maxiter=50, threads=2, rng=0)
            sklearn.cluster.KMeans(2).fit([[0], [1], [9], [10]])
        print(result.fun)
    """
    assert float(run_python(code)) < 1e-20


@linux_only
@pytest.mark.parametrize(("method", "threads"), [("mscso", 1), ("mscso", 2), ("auto", None)])
def test_ctrl_c_stops_a_native_run_and_keeps_the_best(method, threads):
    code = f"""
        import mscso, time
        problem = mscso.problems.get("F5", 100)
        mscso.minimize(problem, maxiter=1)
        print(flush=True)
        try:
            mscso.minimize(problem, method={method!r}, maxiter=10**12, threads={threads})
        except KeyboardInterrupt as stop:
            print(time.time(), stop.result.fun == problem(stop.result.x), stop.result.status)
    """
    with subprocess.Popen(python_command(code), stdout=subprocess.PIPE, text=True) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            sent = time.time()
            child.send_signal(signal.SIGINT)
            caught, *rest = child.communicate(timeout=60)[0].split()
        finally:
            child.kill()
    assert rest == ["True", "6"]
    assert float(caught) - sent < 1


@pytest.mark.thorough
@linux_only
@unsanitized
def test_sizes_past_the_limits_are_refused_under_a_memory_cap():
    code = """
        import itertools, resource, numpy as np, mscso
        small = mscso.problems.get("F1")
        mscso.minimize(small, maxiter=1)
        in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + 400 * 2**20,) * 2)
        for attempt in [
            lambda: mscso.minimize(small, pop_size=10**12),
            lambda: mscso.minimize(mscso.problems.get("F1", 10**5), pop_size=10**5),
            lambda: mscso.problems.get("F1", 10**12),
            lambda: mscso.minimize(sum, np.broadcast_to([0.0, 1.0], (10**12, 2))),
            lambda: mscso.minimize(sum, itertools.repeat((0, 1))),
            lambda: mscso.minimize(small, threads=10**6),
            lambda: mscso.minimize(sum, [(0, 1)], workers=10**6),
            lambda: mscso.study("mscso", "F1", runs=10**12),
        ]:
            try:
                attempt()
            except ValueError as error:
                print("limit" in str(error))
        try:
            mscso.minimize(small, pop_size=10**6)
        except MemoryError:
            print(True)
        for method in mscso.methods():
            result = mscso.minimize(small, method=method, maxiter=10**12, maxtime=0.2, threads=1)
            print(result.status == 2 and len(result.history) <= 65_537)
    """
    assert run_python(code).split() == ["True"] * (9 + len(mscso.methods()))


@pytest.mark.thorough
@linux_only
@unsanitized
def test_ten_thousand_solves_leave_resident_memory_flat():
    code = """
        import resource, mscso
        methods, native = mscso.methods(), mscso.problems.get("spring")
        def solve(count):
            for k in range(count):
                arguments = {"method": methods[k % len(methods)], "maxfev": 120, "rng": k}
                if arguments["method"] == "auto" and k % 7:  # its models take most of the time
                    arguments["maxfev"] = 15
                if k % 5:
                    mscso.minimize(native, threads=1 if k % 49 else 2, **arguments)
                else:
                    mscso.minimize(lambda x: x[0], [(0, 1)] * 3, **arguments)
            return int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize()
        warm = solve(1000)
        print(solve(10_000) - warm)
    """
    assert int(run_python(code)) < 2**20
