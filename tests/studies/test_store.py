import contextlib
import sqlite3
from pathlib import Path

import pytest

import mscso
from helpers import outcomes, sphere

PATH = Path("study.sqlite")
OWN = mscso.Problem(sphere, [(0, 1)] * 2, name="own'; DROP TABLE runs; --")


def run(methods="mscso", problems=("F5", OWN), **arguments):
    return mscso.study(
        methods, problems, **{"runs": 3, "maxfev": 100, "workers": 1, "out": PATH, **arguments}
    )


def test_a_study_grows_without_repeating_runs():
    first = list(run().runs())
    more = {"methods": ["woa", "mscso"], "problems": ["spring", "F5", OWN], "runs": 5}
    grown = run(**more)
    assert all(row["seconds"] in grown.runs()["seconds"] for row in first)
    assert outcomes(grown) == outcomes(run(**more, out=None))
    assert len(run(runs=1).runs()) == 2
    assert outcomes(mscso.Study.load(PATH)) == outcomes(grown)


def test_failed_runs_are_retried():
    def flaky(fun, bounds, maxfev, rng):
        fun(bounds[:, 0] + Path("licence").stat().st_size)

    with pytest.warns(RuntimeWarning, match="FileNotFoundError"):
        run(flaky)
    Path("licence").touch()
    run(flaky)
    assert mscso.Study.load(PATH).summary()["runs"] == [3, 3]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"maxfev": 101}, "maxfev was 100 and is now 101"),
        ({"rng": 1}, "rng was 0"),
        ({"pop_size": 10}, "pop_size was None"),
        ({"methods": {"mscso": "scso"}}, "of method 'mscso'"),
        ({"problems": {"F5": "F5:dim=3"}}, "dim of problem 'F5'"),
        ({"problems": mscso.Problem(sphere, [(0, 2)] * 2, name=OWN.name)}, "bounds"),
        ({"problems": mscso.Problem(sum, OWN.bounds, name=OWN.name)}, "another value"),
    ],
)
def test_different_settings_are_refused(change, reason):
    run()
    content = PATH.read_bytes()
    with pytest.raises(ValueError, match=f"different settings: .*{reason}"):
        run(**change)
    assert PATH.read_bytes() == content


def test_damage_gives_a_clear_error_or_changes_nothing():
    expected, whole, refused = outcomes(run()), PATH.read_bytes(), 0
    flipped = [whole[:k] + bytes([whole[k] ^ 4]) + whole[k + 1 :] for k in range(0, len(whole), 61)]
    for content in [*flipped, *(whole[:k] for k in range(1, len(whole), 1024))]:
        PATH.write_bytes(content)
        try:
            assert outcomes(mscso.Study.load(PATH)) == expected
        except ValueError as error:
            refused += PATH.name in str(error)
        assert PATH.read_bytes() == content
    assert refused > len(whole) // 1024


def test_other_files_are_left_alone():
    with contextlib.closing(sqlite3.connect(PATH)) as database:
        database.execute("CREATE TABLE mine (x)")
    for content in PATH.read_bytes(), b"my notes\n", b"x":
        PATH.write_bytes(content)
        with pytest.raises(ValueError, match="not an mscso study store"):
            run()
        assert PATH.read_bytes() == content


def test_a_later_format_asks_for_an_upgrade():
    run()
    with contextlib.closing(sqlite3.connect(PATH)) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(ValueError, match=r"version 99.*upgrade"):
        mscso.Study.load(PATH)
