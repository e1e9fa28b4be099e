"""`mscso study`, `bias` and `reproduce`."""

import sys
from pathlib import Path

import pytest

import mscso


def test_study_gives_the_librarys_result_and_shows_it_again(cli):
    line = (
        "study --methods scso,mscso:lens=0,c=0.1 --problems F12-F14 --dim 4 --runs 3 --maxfev 200"
    )
    shown = cli(f"{line} --out s.sqlite --csv s.csv --report r.html --json")
    methods = ["scso", ("mscso", {"lens": False, "c": 0.1})]
    summary = mscso.study(methods, ["F12:dim=4", "F13:dim=4", "F14"], 3, maxfev=200).summary()
    assert shown["summary"] == list(summary)
    assert Path("s.csv").read_bytes().decode() == summary.to_csv()
    assert Path("r.html").read_text(encoding="utf-8").count("<img") == 8
    assert cli("study --out s.sqlite --json") == shown


def test_a_users_optimizer_that_fails(cli):
    Path("mine.py").write_text(
        "def search(fun, bounds, maxfev, rng):\n    raise OSError('no licence')"
    )
    assert "OSError: no licence" in cli("study --methods mine.py:search --problems F1 --runs 1", 1)


def test_a_scheduler_without_dask_names_the_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install "dask[distributed]"' in cli("bias --scheduler unused", 2)


def test_bias_shows_the_pull_to_the_centre(cli):
    paper, auto = cli("bias mscso auto --problems sphere --runs 3 --json")["bias"]
    assert paper["centred"] == 0
    assert paper["moved"] > 50
    assert auto["ratio"] == 1


@pytest.mark.thorough
def test_a_quick_reproduction(cli):
    tables = cli("reproduce --quick --out paper --json")
    assert [name for name in tables if name.startswith("table")] == [
        f"table_{k}" for k in range(1, 15)
    ]
    assert all(row["agree"] >= 5 for row in tables["agreement"][:2])
    row = next(r for r in tables["table_3"] if (r["function"], r["method"]) == ("F5", "mscso"))
    assert (row["paper_mean"], row["paper_std"]) == (27.1, 1.37)
    assert [row["feasible"] for row in tables["table_11"][:4]] == [False, True, True, True]
    # Two published springs lie below the optimum, and neither meets the constraints.
    light = [row for row in tables["table_11"] if row["cost"] < 0.012]
    assert [row["design"] for row in light] == ["paper", "EROA, as quoted"]
    assert min(row["maxcv"] for row in light) > 0.1
    assert [row["feasible"] for row in tables["table_14"] if "HHOCM" in row["design"]] == [None]
    assert all(row["paper_std"] is not None for row in tables["table_3"])
    for row in tables["table_2"] + tables["table_5"]:
        assert row["minimum"] == pytest.approx(row["paper_minimum"], rel=0.03)
    assert "This is a subset" in Path("paper/report.html").read_text(encoding="utf-8")
    figures = list(Path("paper/figures").glob("*.png"))
    assert Path("paper/report.html").read_text(encoding="utf-8").count("<img") == len(figures) == 12
    assert len(list(Path("paper/tables").iterdir())) == 3 * len(tables)


@pytest.mark.slow
def test_the_full_reproduction(cli):
    agree = {row["method"]: row["agree"] for row in cli("reproduce --json")["agreement"]}
    assert min(agree["mscso"], agree["scso"]) >= 62
    assert min(agree[name] for name in ("woa", "sca", "stoa", "roa", "aoa")) >= 62


def test_rerun_replaces_the_runs_of_an_edited_file(cli):
    line = "study --problems F1:dim=1 --runs 1 --workers 1 --out s.sqlite --json --methods"
    for name, point in ("first", 2), ("edited", 3):
        Path(f"{name}.py").write_text(f"def search(fun, *_):\n    fun([{point}])")
    cli(f"{line} first.py:search")
    with pytest.warns(RuntimeWarning, match="--rerun"):
        assert cli(f"{line} edited.py:search")["summary"][0]["mean"] == 4
    assert cli(f"{line} edited.py:search --rerun search")["summary"][0]["mean"] == 9


def test_a_study_can_skip_the_errors_of_a_model(cli):
    Path("model.py").write_text(
        "import math, mscso\nroot = mscso.Problem(lambda x: math.sqrt(x[0]), [(-1, 4)])"
    )
    line = "study --methods cmaes --problems model.py:root --runs 1 --maxfev 400 --workers 1"
    assert "ValueError" in cli(line, 1)
    assert cli(f"{line} --on-error skip --batch-size 8 --json")["summary"][0]["mean"] < 0.1


def test_the_table_for_a_paper(cli):
    line = (
        "study --methods woa lshade --problems F1..2 --dim 2 --runs 4 --maxfev 300 --out s.sqlite"
    )
    assert "it takes 5 runs" in cli(line)
    flags = "--reference lshade --correction none --floor 0 --no-error --digits 2"
    shown = cli(f"study --out s.sqlite --table t.tex {flags} --json")
    table = mscso.Study.load("s.sqlite").table(
        "lshade", correction="none", floor=0, error=False, digits=2
    )
    assert shown["table"] == list(table)
    assert Path("t.tex").read_text() == table.to_latex()


def test_bias_with_the_optimum_near_a_corner(cli):
    Path("mine.py").write_text("def middle(fun, bounds, *_):\n    fun(bounds.mean(axis=1))")
    line = "bias mine.py:middle cmaes --problems sphere --dim 4 --runs 1 --maxfev 3000 --corner"
    middle, cmaes = cli(f"{line} --workers 1 --json")["bias"]
    assert 4 * 80**2 < middle["corner"] < 4 * 96**2
    assert (middle["centred"], cmaes["corner_ratio"]) == (0, 1)


def test_a_budget_per_variable_runs_from_elsewhere_and_a_label(cli):
    Path("m.csv").write_text("method,problem,value\nGOA,F9,3\nGOA,F9,4\n")
    line = "study --methods woa --problems F9 --dim 5 --runs 2 --maxfev 20*dim --with-runs m.csv"
    cli(f"{line} --reference GOA --table t.tex --label tab:f9")
    latex = Path("t.tex").read_text()
    assert r"20 evaluations per variable, in 5 variables}\label{tab:f9}" in latex
    assert "GOA (imported) is significantly" in latex


def test_only_its_own_flag_puts_errors_in_the_summary(cli):
    line = "study --methods de --problems F18 --runs 2 --maxfev 3000 --csv s.csv"
    for flag, best in ("--error", 3), ("--summary-errors", 0):
        cli(f"{line} {flag}")
        assert float(Path("s.csv").read_text().splitlines()[1].split(",")[2]) == pytest.approx(best)
