import csv
import io
import math
import subprocess
from pathlib import Path

import numpy as np
import pytest

import mscso
from helpers import Logged, at_most_zero, bits, linux_only, peer, python_command, sphere, wait_until
from mscso import Choice, Integer, Outcome

SPACE = {"width": (0, 9), "Länge": Integer(1, 9), "alloy": Choice(["=1+1", "al", "007"])}


def model(p):
    if p["width"] > 8:
        raise RuntimeError('mesh, "bad"\nline two')
    value = (p["width"] - 2) ** 2 + p["Länge"] + (p["alloy"] != "007")
    return Outcome(
        value,
        constraints={"stress": 2.5 - p["width"]},
        extras={"note": "@SUM(A1)", "hz": value / 3},
    )


def logged(**settings):
    return mscso.minimize(
        model, SPACE, **{"maxfev": 60, "on_error": "skip", "log": "run.csv", "rng": 0} | settings
    )


def test_the_log_has_every_evaluation_and_text_stays_text():
    result = logged()
    rows = list(mscso.read_log("run.csv"))
    assert [row["trial"] for row in rows] == list(range(60))
    for row in rows:
        if row["status"] == "ok":
            outcome = model(row)
            assert (row["value"], row["stress"]) == (outcome.value, outcome.constraints["stress"])
            assert (row["note"], row["feasible"]) == ("@SUM(A1)", row["stress"] <= 0)
        else:
            assert row["error"] == 'RuntimeError: mesh, "bad"\nline two'
    assert min(row["value"] for row in rows if row["feasible"]) == result.fun
    assert {row["alloy"] for row in rows} == {"=1+1", "al", "007"}
    with Path("run.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not any(
            cell.startswith(("=", "@", "007")) for row in csv.reader(file) for cell in row
        )


def test_only_the_best_of_a_prior_is_paid_for_again_and_it_is_never_lost(method):
    first, seen = logged(), Logged(model)
    result = mscso.minimize(
        seen, SPACE, prior="run.csv", method=method, maxfev=40, on_error="skip", rng=0
    )
    earlier = {tuple(row[name] for name in SPACE) for row in mscso.read_log("run.csv")}
    assert len(seen.points) == result.nfev == 40
    assert earlier & {tuple(p.values()) for p in seen.points} == {tuple(first.params.values())}
    assert result.success
    assert result.fun <= first.fun


def test_prior_as_a_frame_or_as_points_and_values():
    peer("pandas")
    best = logged().fun
    frame = mscso.read_log("run.csv").to_frame()
    assert mscso.minimize(model, SPACE, prior=frame, maxfev=2, on_error="skip", rng=1).fun == best
    above = at_most_zero(lambda x: 1 - x[0])
    points = [[0, 0], [1, 0], [2, 2]]
    result = mscso.minimize(
        sphere, [(-5, 5)] * 2, constraints=above, prior=(points, [0, 1, 8]), maxfev=1
    )
    assert result.x.tolist() == [1, 0]
    told = [Outcome(0, constraints=1), Outcome(1, constraints=0), None]
    result = mscso.minimize(
        lambda x: Outcome(sphere(x), constraints=1 - x[0]),
        [(-5, 5)] * 2,
        prior=(points, told),
        maxfev=1,
    )
    assert result.x.tolist() == [1, 0]


def resave(encoding="utf-8", separator=",", comma=False, edit=lambda rows: rows):
    with Path("run.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [
            [cell.replace(".", ",") if comma else cell for cell in row] for row in csv.reader(file)
        ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(edit(rows))
    Path("saved.csv").write_bytes(text.getvalue().encode(encoding))


@pytest.mark.parametrize(
    "how",
    [
        {"encoding": "utf-16", "separator": "\t"},
        {"encoding": "cp1252", "separator": ";", "comma": True},
        {"comma": True},
        {"edit": lambda rows: [[cell.upper() for cell in rows[0]], *rows[1:]]},
        {"edit": lambda rows: [row[::-1] for row in rows]},
        {"edit": lambda rows: [["Beam study"], [], rows[0], [""] * 5, *rows[1:], []]},
    ],
)
def test_a_log_that_a_spreadsheet_saved_gives_the_same_run(how):
    logged()
    resave(**how)
    runs = [logged(prior=name, log=None) for name in ("run.csv", "saved.csv")]
    assert bits(runs[0]) == bits(runs[1])
    logged(log="saved.csv", maxfev=5)
    assert logged(prior="saved.csv", log=None).fun <= runs[0].history[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("widht,value\n1,2\n", "no column for the variable 'width'"),
        ("width,cost\n1,2\n", "no header with a column 'value'"),
        ("width,value\n1,5,2,5\n", "line 2.*semicolons"),
        ("width,value\n1,high\n", "line 2: value is 'high'"),
        ("width,value\n,2\n", "line 2: width is blank"),
        ("width;value\n1,5;1.234\n", "decimals or thousands"),
        ("width,value\n99,2\n", "outside its bounds"),
    ],
)
def test_a_wrong_prior_is_named_before_anything_runs(text, message):
    Path("typed.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        mscso.minimize(lambda p: 1 / 0, {"width": (0, 9)}, prior="typed.csv")


def test_a_file_that_is_no_log_of_this_problem_is_left_alone():
    logged()
    before = Path("run.csv").read_bytes()
    with pytest.raises(ValueError, match="another problem"):
        mscso.minimize(sphere, [(0, 1)], log="run.csv")
    assert Path("run.csv").read_bytes() == before


KILLED = """
    import os, time, mscso
    def model(x):
        with open("calls", "a") as file:
            print(*x, file=file)
        if os.path.exists("hang") and len(open("calls").readlines()) > 45:
            time.sleep(3600)
        time.sleep(0.002)
        return mscso.Outcome(x @ x, constraints=1 - x[0])
    settings = dict(maxfev=100, method="{}", workers={}, rng=0, log="run.csv", checkpoint="run")
    mscso.minimize(model, [(-5, 5)] * 2, **settings)
"""


@pytest.mark.thorough
@linux_only
@pytest.mark.parametrize(("name", "workers"), [("mscso", 1), ("auto", 1), ("lshade", 2)])
def test_sigkill_in_mid_batch_repeats_only_the_calls_under_way(name, workers):
    def calls():
        return Path("calls").read_text().splitlines() if Path("calls").exists() else []

    def rows():
        return len(Path("run.csv").read_text().splitlines()) - 1

    Path("hang").touch()
    command = python_command(KILLED.format(name, workers))
    with subprocess.Popen(command) as process:
        wait_until(lambda: len(calls()) > 45 and rows() >= len(calls()) - workers and rows() >= 44)
        process.kill()
    Path("hang").unlink()
    subprocess.run(command, check=True)
    assert 100 < len(calls()) <= 100 + workers + 1  # one call recognises the objective
    seen = Logged(lambda x: Outcome(x @ x, constraints=1 - x[0]))
    mscso.minimize(seen, [(-5, 5)] * 2, maxfev=100, method=name, rng=0)
    log = mscso.read_log("run.csv")
    assert sorted(zip(log["x[0]"], log["x[1]"], strict=True)) == sorted(map(tuple, seen.points))


def test_special_values_come_back():
    values = iter([math.inf, -0.0, math.nan, 1e-310, 1e300])
    mscso.minimize(lambda x: next(values), [(0, 1)], maxfev=5, log="run.csv")
    np.testing.assert_equal(
        np.array(mscso.read_log("run.csv")["value"]), [math.inf, -0.0, math.nan, 1e-310, 1e300]
    )
