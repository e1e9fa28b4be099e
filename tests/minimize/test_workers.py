import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import mscso
from helpers import at_most_zero, bits, run_python

SPAWN = multiprocessing.get_context("spawn")


def solve(workers, method="mscso"):
    centre = 0.5
    return mscso.minimize(
        lambda x, power: abs(x - centre).sum() ** power,
        [(-1, 1)] * 3,
        args=(2,),
        constraints=at_most_zero(lambda x: x[0]),
        method=method,
        maxfev=200,
        workers=workers,
        rng=0,
    )


def test_a_map_or_an_executor_gives_the_same_bits(method):
    with ThreadPoolExecutor(3) as pool:
        for workers in map, pool, pool.map:
            assert bits(solve(workers, method)) == bits(solve(1, method))


def test_closures_work_in_processes():
    with ProcessPoolExecutor(2, SPAWN) as executor, SPAWN.Pool(2) as pool:
        for workers in 2, executor, pool.map:
            assert bits(solve(workers)) == bits(solve(1))


def test_a_count_means_other_processes():
    result = mscso.minimize(lambda x: os.getpid(), [(0, 1)], maxfev=30, workers=2)
    assert os.getpid() not in result.population_energies


@pytest.mark.thorough
def test_a_script_needs_no_main_guard():
    code = """
        import mscso
        def cost(x):
            return 3 + x[0]
        print(mscso.minimize(cost, [(0, 1)], maxfev=300, workers=2, rng=0).fun)
    """
    assert float(run_python(code)) == 3


def test_an_exception_in_a_process_keeps_its_type_and_traceback():
    def fragile(x):
        raise ZeroDivisionError("in the simulator")

    with pytest.raises(ZeroDivisionError, match="in the simulator") as caught:
        mscso.minimize(fragile, [(0, 1)], workers=2)
    assert "in fragile" in str(caught.value.__cause__)


def test_a_dead_worker_is_an_error_and_no_hang():
    with pytest.raises(RuntimeError, match="terminated"):
        mscso.minimize(lambda x: os._exit(1), [(0, 1)], workers=2)


def test_maxtime_cuts_a_batch_short():
    with ThreadPoolExecutor(2) as pool:
        result = mscso.minimize(lambda x: time.sleep(0.2) or 1, [(0, 1)], maxtime=0.1, workers=pool)
    assert result.status == 2
    assert 1 <= result.nfev <= 2


def test_a_map_that_loses_results_is_refused():
    with pytest.raises(ValueError, match="workers returned 29 results for 30 points"):
        solve(lambda f, items: map(f, items[1:]))
