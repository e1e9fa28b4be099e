from concurrent.futures import ThreadPoolExecutor

import pytest

import mscso
from helpers import bits, linux_only, run_python, sphere
from mscso import problems


@pytest.mark.parametrize(
    ("name", "dim"), [("F7", 33), ("F9", 130), ("CEC23", 10), ("speed_reducer", None)]
)
def test_the_same_bits_on_any_number_of_threads(method, name, dim):
    problem = problems.get(name, dim)
    one, *others = (
        bits(mscso.minimize(problem, method=method, maxfev=2501, rng=3, threads=threads))
        for threads in (1, 2, 5, None)
    )
    assert others == [one] * 3


@pytest.mark.parametrize("dim", [10, 20])
def test_every_stage_of_auto_gives_the_same_bits_on_threads(dim):
    problem = problems.get("CEC9", dim)
    one, two = (
        mscso.minimize(problem, method="auto", maxfev=15_000, rng=0, threads=t) for t in (1, 2)
    )
    assert bits(one) == bits(two)


def test_a_run_that_changes_its_team_keeps_its_bits():
    problem = problems.get("F10", 500, shift=1)
    chosen, one = (mscso.minimize(problem, pop_size=400, rng=0, threads=t) for t in (None, 1))
    assert bits(chosen) == bits(one)


def test_native_and_python_evaluation_give_the_same_bits(method):
    problem = problems.get("F12", 7)
    arguments = {"method": method, "maxfev": 1000, "rng": 0}
    through_python = mscso.minimize(lambda x: problem(x), problem.bounds, **arguments)
    assert bits(through_python) == bits(mscso.minimize(problem, **arguments))


def test_solves_from_several_python_threads(method):
    problem = problems.get("F5")

    def solve(seed):
        fun, bounds = (problem, None) if seed % 2 else (sphere, [(1, 2)] * 3)
        return bits(mscso.minimize(fun, bounds, method=method, maxfev=2000, rng=seed, threads=2))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(8))) == list(map(solve, range(8)))


def test_a_solve_inside_an_objective(method):
    def inner():
        return mscso.minimize(problems.get("F6", 3), method=method, maxfev=100, rng=1).fun

    constant, arguments = inner(), {"method": method, "maxfev": 100, "rng": 0}
    nested = mscso.minimize(lambda x: sphere(x) + inner(), [(-1, 2)] * 2, **arguments)
    assert bits(nested) == bits(
        mscso.minimize(lambda x: sphere(x) + constant, [(-1, 2)] * 2, **arguments)
    )


@linux_only
def test_a_threaded_solve_after_a_fork():
    code = """
        import os, signal, mscso
        solve = lambda: mscso.minimize(mscso.problems.get("F5"), maxiter=50, threads=2, rng=0).fun
        before = solve()
        if os.fork() == 0:
            signal.alarm(60)
            os._exit(0 if solve() == before else 1)
        print(os.wait()[1])
    """
    assert run_python(code).strip() == "0"


@linux_only
def test_the_default_respects_cpu_affinity():
    code = """
        import os, mscso
        mscso.build_info()
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        print(mscso.build_info()["threads"])
    """
    assert run_python(code).strip() == "1"


@linux_only
def test_the_default_respects_a_container_quota():
    code = """
        import builtins, io, os.path
        quota, real_open, exists = "/sys/fs/cgroup/cpu.max", open, os.path.exists
        os.path.exists = lambda path: path == quota or exists(path)
        builtins.open = lambda path, *a, **k: (
            io.StringIO("100000 100000") if path == quota else real_open(path, *a, **k)
        )
        import mscso
        print(mscso.build_info()["threads"])
    """
    assert run_python(code).strip() == "1"


def test_the_default_respects_omp_num_threads():
    code = "import mscso; print(mscso.build_info()['threads'])"
    assert run_python(code, OMP_NUM_THREADS="1").strip() == "1"
