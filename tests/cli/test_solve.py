"""`mscso list`, `solve` and `check`."""

from pathlib import Path

import pytest

import mscso

MODEL = """
import mscso
print("loading")
def cost(x):
    return (x[0] + 3) ** 2 + (x[1] - 0.4) ** 2
def limit(x):
    return -2 - x[0]
def never(x):
    return 1
def broken(x):
    return int("mass")
problem = mscso.Problem(cost, [(-5, 5)] * 2, variables=["a", "b"])
"""


@pytest.fixture(autouse=True)
def _model(_clean_slate):
    Path("model.py").write_text(MODEL)


def test_list(cli):
    listed = cli("list --json")
    assert [row["name"] for row in listed["methods"]] == mscso.methods()
    assert [row["name"] for row in listed["problems"]] == mscso.problems.names()
    assert "levy_index=1.5 lens_factor=none" in cli("list methods")


def test_a_built_in_problem_gives_the_librarys_result(cli):
    shown = cli("solve f9 --dim 7 --shift 2 --seed 4 --maxfev 1e3 --option lens=false --json")
    result = mscso.minimize(mscso.problems.get("F9", 7, 2), rng=4, maxfev=1000, options={"lens": 0})
    assert (shown["fun"], shown["x"], shown["seed"]) == (result.fun, result.x.tolist(), 4)
    assert mscso.minimize(mscso.problems.get("spring"), rng=1).report() in cli(
        "solve spring --seed 1"
    )


@pytest.mark.parametrize(
    "bounds", ["-5:-1 -1e0:1", "-5,-1 -1,1", "-5 -1 -1 1", "'[(-5, -1), (-1, 1)]'", "-5:1 --dim 2"]
)
def test_negative_bounds(cli, bounds):
    shown = cli(f"solve model.py:cost --bounds {bounds} --method auto --maxfev 500 --json")
    assert shown["x"] == pytest.approx([-3, 0.4], abs=1e-4)


@pytest.mark.parametrize("workers", [1, 2])
def test_constraints_and_integers(cli, workers):
    flags = f"--constraint model.py:limit --integer 1 --maxfev 900 --polish --workers {workers}"
    assert cli(f"solve model.py:problem {flags} --seed 0 --json")["x"] == pytest.approx([-2, 0])


def test_maximize(cli):
    assert cli("solve model.py:problem --maximize --seed 0 --json")["x"] == [5, -5]


def test_no_feasible_point_is_said_plainly(cli):
    assert "NO. No feasible point" in cli(
        "solve model.py:problem --constraint model.py:never --maxfev 50", 1
    )


def test_files_as_windows_saves_them(cli):
    Path("marked.py").write_text(MODEL, encoding="utf-8-sig", newline="\r\n")
    assert cli("solve marked.py:problem --maxfev 50 --json")["success"]
    Path("wide.py").write_text(MODEL, encoding="utf-16")
    assert "save it as UTF-8" in cli("solve wide.py:problem", 2)


def test_an_error_in_the_users_code_shows_its_traceback(cli):
    assert 'int("mass")' in cli("solve model.py:broken --bounds 0:1", 2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve rastrigan", "Did you mean 'rastrigin'"),
        ("solve model.py:cost", "needs --bounds"),
        ("solve model.py:cots --bounds 0:1", "Did you mean 'cost'"),
        ("solve model.py --bounds 0:1", "as in model.py:cost"),
        ("solve missing.py:cost --bounds 0:1", "there is no file"),
        ("solve model.py:cost --bounds 0:1:2", "give LOW:HIGH"),
        ("solve model.py:cost --bounds 1:0", "low <= high"),
        ("solve F1 --dim 1e12", "the limit is"),
        ("solve F1 --option lens", "name=value"),
        ("check spring 1 2", "wire_diameter, coil_diameter, active_coils"),
        ("study --methods mscso", "give --methods and --problems"),
    ],
)
def test_a_mistake_gets_one_line(cli, line, message):
    printed = cli(line, 2)
    assert message in printed
    assert "Traceback" not in printed


def test_check_shows_that_the_papers_spring_is_infeasible(cli):
    shown = cli("check spring 0.05 0.374433 8.546579 --json", 1)
    assert shown["fun"] == pytest.approx(0.009872, abs=1e-6)
    assert shown["constraints"][1] == shown["maxcv"] == pytest.approx(0.142, abs=1e-3)
    assert "violated" in cli("check spring 0.05 0.374433 8.546579", 1)


def test_check_knows_bounds_and_steps(cli):
    assert "feasible  yes" in cli("check clutch_brake 70 90 1 780 3")
    assert "not an allowed value" in cli("check clutch_brake 70 90 1 785 3", 1)
    assert "outside its bounds" in cli("check F16 -6 0", 1)
