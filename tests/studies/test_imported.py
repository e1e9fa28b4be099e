"""Runs from elsewhere."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mscso

VALUES = [0.0127, 0.0131, 0.0135, 0.0129]
ROWS = "".join(f"GOA,Spring,{value}\n" for value in VALUES)


@pytest.fixture(scope="module")
def ours():
    return mscso.study(["woa", "ga"], ["spring", "F9:dim=5", "F9:dim=10"], 5, maxfev=3000)


def joined(ours, text):
    Path("matlab.csv").write_text(text, "utf-8")
    return ours.with_runs("matlab.csv")


@pytest.mark.parametrize(
    "text",
    [
        f"method,problem,value\n{ROWS}",
        f"My results\n\nMethod;Problem;Value\n{ROWS.replace(',', ';').replace('.', ',')}",
    ],
)
def test_they_join_the_tables_and_tests_marked_as_imported(ours, text):
    results = pickle.loads(pickle.dumps(joined(ours, text)))
    assert (results.methods, ours.methods) == (["woa", "ga", "GOA"], ["woa", "ga"])
    assert results.values("GOA", "spring").tolist() == VALUES
    (row,) = (row for row in results.compare("GOA") if row["method"] == "woa" and row["p"] <= 1)
    assert row["p"] == pytest.approx(
        stats.mannwhitneyu(VALUES, ours.values("woa", "spring")).pvalue
    )
    table = results.table()
    assert table["GOA"][0].startswith(f"{np.mean(VALUES) - 0.01266523:.2e}")
    assert all("GOA (imported)" in each for each in (table.to_latex(), table.to_csv()))
    assert [row["seed"] for row in results.runs() if row["imported"]] == [None] * 4
    assert "GOA (imported)" in results.report().read_text("utf-8")


def test_a_frame_with_sizes_verdicts_and_gaps(ours):
    frame = pd.DataFrame(
        {"method": 7, "problem": "rastrigin", "dim": [5, 5, 5, 10], "value": [3, 1, None, 9]}
    )
    results = ours.with_runs(frame.assign(feasible=[1, 0, 1, 1]))
    rows = [row for row in results.summary() if row["method"] == "7"]
    assert [(row["best"], row["feasible"]) for row in rows[1:]] == [(3, 1 / 3), (9, 1)]


def test_the_runs_of_a_study_come_back_as_they_went(ours):
    renamed = ours.runs().to_csv().replace("\nwoa,", "\nwoa2,").replace("\nga,", "\nga2,")
    summary = joined(ours, renamed).summary().to_frame().set_index(["method", "problem"])
    pd.testing.assert_frame_equal(summary.loc["ga"], summary.loc["ga2"])


def test_errors_in_place_of_values_are_noticed(ours):
    with pytest.warns(RuntimeWarning, match="below the known optimum on spring"):
        results = joined(ours, "method,problem,value\nGOA,spring,1e-5\n")
    assert "below the known optimum" in results.table().note


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("method,problem,error\nGOA,spring,1\n", "no column 'value'"),
        ("1,2\n3,4\n", "must have the columns method, problem and value"),
        ("method,problem,value\n", "has no runs"),
        ("method,problem,value\nGOA,sprung,1\n", "line 2: the problem 'sprung' is not one"),
        ("method,problem,value\nGOA,F9,1\n", "the problem 'F9' is not one"),
        ("method,problem,dim,value\nGOA,spring,30,1\n", "'spring' in 30 variables"),
        ("method,problem,value\nGOA,spring,1\ngoa,spring,1\n", "'goa' is spelt 'GOA' above"),
        ("method,problem,value\nwoa,spring,1\n", "has runs of 'woa' already"),
        ("method,problem,value\nGOA,spring,1\n,spring,1\n", "line 3: it names no method"),
        ("method,problem,value\nGOA,spring,1\nGOA,spring,1 ± 2\n", "line 3: .* not a number"),
        ("method,problem,value\nGOA,spring,oops\nGOA,spring,1\n", "line 2: .* not a number"),
        ("method,problem,value,feasible\nGOA,spring,1,maybe\n", "true or false"),
    ],
)
def test_a_wrong_file_is_refused(ours, text, message):
    with pytest.raises(ValueError, match=message):
        joined(ours, text)


@pytest.mark.parametrize("problems", [["F1:dim=5"], {"F1": "F1:dim=5"}])
def test_runs_are_never_filed_under_another_size(problems):
    small = mscso.study("ga", problems, 2, maxfev=60, workers=1)
    with pytest.raises(ValueError, match="'F1:dim=30' is not one of the study's"):
        joined(small, "method,problem,value\nGOA,F1:dim=30,1\n")
    with pytest.raises(ValueError, match="'F1' in 30 variables is not one of the study's"):
        joined(small, "method,problem,value,Dimension\nGOA,F1,1,30\n")
    assert joined(small, "method,problem,value\nGOA,F1,1\n").values("GOA", "F1").tolist() == [1]
