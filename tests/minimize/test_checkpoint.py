import hashlib
import json
import pickle
import random
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import mscso
from helpers import Logged, at_most_zero, bits, finish, python_command, sphere, wait_until

BOX = [(-2, 3)] * 3
PATH = Path("run.mscso")


def solve(fun=sphere, bounds=BOX, **arguments):
    return mscso.minimize(fun, bounds, **{"maxfev": 900, "rng": 0, "checkpoint": PATH, **arguments})


def stop_early(state):
    return state.nit == 3


def test_a_stopped_run_resumes_without_repeating_work(method):
    first, log = solve(method=method, callback=stop_early), Logged()
    resumed = solve(log, method=method, rng=None)
    assert bits(resumed) == bits(solve(method=method, checkpoint=None))
    assert len(log.values) == 900 - first.nfev + 1  # one call recognises the objective


def test_a_run_resumes_after_its_objective_raised():
    log = Logged(lambda x: sphere(x) + 0 / (len(log.points) - 500))
    with pytest.raises(ZeroDivisionError):
        solve(log)
    again = Logged()
    assert bits(solve(again)) == bits(solve(checkpoint=None))
    assert len(again.values) <= 400 + 61


def test_a_finished_run_is_returned_again():
    assert bits(solve(polish=True)) == bits(solve(polish=True))


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["mscso", "auto"])
def test_sigkill_at_random_moments(name):
    code = f"""
        import time, mscso, mscso._records.recorder as recorder
        recorder._SAVE_SECONDS = recorder._WORK_PER_SAVE = 0  # so that kills land in saves
        mscso.minimize(mscso.problems.get("spring"), method={name!r}, rng=5,
                       checkpoint={str(PATH)!r}, callback=lambda state: time.sleep(0.005))
    """
    moments, problem = random.Random(0), mscso.problems.get("spring")

    def saved():
        return mscso.Optimizer.load(PATH, problem)._run.core.nfev if PATH.exists() else 0

    for _ in range(4):
        before = saved()
        with subprocess.Popen(python_command(code)) as child:
            wait_until(lambda before=before: saved() > before)
            time.sleep(0.1 * moments.random())
            child.kill()
    assert saved() < 45_030
    resumed = mscso.minimize(problem, method=name, rng=5, checkpoint=PATH)
    assert bits(resumed) == bits(mscso.minimize(problem, method=name, rng=5))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"bounds": [(-2, 4)] * 3}, "bounds was"),
        ({"fun": sum}, "another value"),
        ({"method": "woa"}, "method was 'mscso' and is now 'woa'"),
        ({"rng": 1}, "rng was 0 and is now 1"),
        ({"integrality": True}, "integrality"),
        ({"constraints": at_most_zero(sum)}, "constraints was 0"),
        ({"x0": [0, 0, 0]}, "x0 and init"),
    ],
)
def test_another_problems_file_is_refused_and_left_untouched(change, reason):
    solve(callback=stop_early)
    content = PATH.read_bytes()
    with pytest.raises(ValueError, match=f"different problem or run: .*{reason}"):
        solve(**change)
    assert PATH.read_bytes() == content


def test_a_noisy_objective_can_resume():
    noise = random.Random(0)
    solve(lambda x: sphere(x) + noise.random(), callback=stop_early)
    assert solve(lambda x: sphere(x) + noise.random()).nfev == 900


def test_a_damaged_file_is_refused_and_left_untouched():
    solve(callback=stop_early)
    whole = PATH.read_bytes()
    places = [0, 5, 17, 18, *range(30, len(whole), 997), len(whole) - 1]
    flipped = [whole[:k] + bytes([whole[k] ^ 1]) + whole[k + 1 :] for k in places]
    for content in [*(whole[:k] for k in places), *flipped, pickle.dumps(print)]:
        PATH.write_bytes(content)
        with pytest.raises(ValueError, match=r"run\.mscso is (damaged|not an mscso checkpoint)"):
            solve()
        assert PATH.read_bytes() == content


def test_a_later_format_asks_for_an_upgrade():
    PATH.write_bytes(b"mscso checkpoint 99\n")
    with pytest.raises(ValueError, match=r"version 99.*upgrade"):
        mscso.Optimizer.load(PATH)


def test_wrong_state_behind_a_right_checksum_is_refused_or_harmless(method):
    solve(method=method, callback=lambda state: state.nfev > 400)
    first, header, data = PATH.read_bytes()[:-32].split(b"\n", 2)
    offset, refused = 0, 0
    for _, kind, size in json.loads(header)["arrays"]:
        junk = np.full(size, np.nan) if kind == "f" else np.full(size, 2**40, np.uint64)
        body = b"\n".join(
            [first, header, data[:offset] + junk.tobytes() + data[offset + 8 * size :]]
        )
        offset += 8 * size
        PATH.write_bytes(body + hashlib.sha256(body).digest())
        try:
            optimizer = mscso.Optimizer.load(PATH)
        except ValueError:
            refused += 1
            continue
        for _ in range(5):
            if not optimizer.done:
                points = optimizer.ask()
                assert not (np.abs(points - 0.5) > 2.5).any()
                optimizer.tell(points[:, 0])
    assert refused


def test_save_and_load_between_ask_and_tell(method):
    limit = at_most_zero(lambda x: 1 - x[0])
    arguments = {
        "method": method,
        "constraints": limit,
        "penalty": "adaptive",
        "maxfev": 900,
        "rng": 0,
    }
    optimizer = mscso.Optimizer(BOX, **arguments)
    for _ in range(4):
        optimizer.tell([sphere(x) for x in optimizer.ask()])
    points = optimizer.ask()
    optimizer.save(PATH)
    with pytest.raises(ValueError, match="constraints was 1 and is now 0"):
        mscso.Optimizer.load(PATH)
    loaded = mscso.Optimizer.load(PATH, constraints=limit)
    loaded.tell([sphere(x) for x in points])
    assert bits(finish(loaded, sphere)) == bits(mscso.minimize(sphere, BOX, **arguments))
    assert list(Path().iterdir()) == [PATH]
