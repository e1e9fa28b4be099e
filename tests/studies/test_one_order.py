"""One order of runs behind every table and figure, on generated studies."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mscso
from mscso._studies.compare.grid import Grid
from mscso._studies.records import Record

OPTIMUM = 100.0
# The oracle's order, as one number: an error, or a code far above every error.
INFEASIBLE, NO_VALUE, CRASHED = 1e6, 1e7, 1e8
errors = st.sampled_from([0, 1e-11, 1e-10, 0.5, 2]) | st.floats(1e-3, 1e3)
scores = st.one_of(errors, errors, st.sampled_from([1.5e6, 2e6, NO_VALUE, CRASHED]))


@st.composite
def samples(draw, fewest_runs=0):
    methods, problems = "abcd"[: draw(st.integers(2, 4))], "PQR"[: draw(st.integers(1, 3))]
    runs = st.lists(scores, min_size=fewest_runs, max_size=7)
    return {(m, p): draw(runs) for p in problems for m in methods}


def record(key, score):
    if score == CRASHED:
        return Record(key, error="OSError: no licence")
    feasible = score < INFEASIBLE
    value = OPTIMUM + score if feasible else math.nan if score == NO_VALUE else OPTIMUM - score
    curve = np.array([[1, 50], [math.nan, value if feasible else math.nan]])
    maxcv = 0.0 if feasible else score / INFEASIBLE
    return Record(key, value, feasible, maxcv, 50, x=np.array([score]), curve=curve)


def study_of(samples):
    definitions = {("study", ""): {"identity": {"rng": 0, "maxfev": 50}}}
    for method, problem in samples:
        definitions["method", method] = {"identity": {}}
        definitions["problem", problem] = {"identity": {}, "dim": 1, "optimum": OPTIMUM}
    records = [
        record((*pair, k), score) for pair, each in samples.items() for k, score in enumerate(each)
    ]
    return mscso.Study._of(Grid.of(definitions, {each.key: each for each in records}))


def floored(scores):
    errors = np.array(scores, dtype=float) + OPTIMUM - OPTIMUM
    return np.where(errors < 1e-8, 0, errors)


def quantile(scores, share):
    if not scores or np.quantile(scores, share, method="higher") >= INFEASIBLE:
        return math.nan
    return np.quantile(floored(scores), share)


def same(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=1e-300)


@settings(max_examples=80, deadline=None)
@given(samples())
def test_the_summary_the_table_and_the_curves_agree_with_numpy(samples):
    results = study_of(samples)
    table = {row["problem"]: row for row in results.table()}
    for row in results.summary(error=True):
        method, problem = row["method"], row["problem"]
        scores, cell = samples[method, problem], table[problem][method]
        feasible = floored([score for score in scores if score < INFEASIBLE])
        expected = [quantile(scores, share) for share in (0, 0.5, 1)]
        same([row["best"], row["median"], row["worst"]], expected)
        assert (row["failed"], row["runs"] + row["failed"]) == (scores.count(CRASHED), len(scores))
        if len(feasible):
            same([row["mean"], row["feasible"]], [feasible.mean(), len(feasible) / len(scores)])
            assert cell.startswith(f"{row['mean']:.2e}")
            assert (f"({len(feasible)}/{len(scores)})" in cell) == (len(feasible) < len(scores))
        if len(feasible) > 1:
            assert row["std"] == pytest.approx(feasible.std(ddof=1), abs=1e-9)
            assert f"± {row['std']:.2e}" in cell
        if min(scores, default=CRASHED) < NO_VALUE:
            assert results.best(method, problem)[0] == pytest.approx(min(scores))
            last = [point for point in results.curves(problem) if point["method"] == method][-1]
            np.testing.assert_equal(last["median"], row["median"])
            same(last["lower_quartile"], quantile(scores, 0.25))
            same(last["upper_quartile"], quantile(scores, 0.75))


@settings(max_examples=50, deadline=None)
@given(samples())
def test_the_tests_agree_with_scipy_and_with_the_marks(samples):
    results, how = study_of(samples), {"alpha": 0.2, "correction": "none"}
    table, rows = list(results.table(**how)), list(results.compare(**how))
    for row in rows:
        ours, theirs = (floored(samples[m, row["problem"]]) for m in ("a", row["method"]))
        if not (len(ours) and len(theirs)):
            assert row["outcome"] == "no data"
            continue
        ranks = np.split(stats.rankdata(np.append(ours, theirs)), [len(ours)])
        if min(len(ours), len(theirs)) > 1:
            exact = stats.permutation_test(ranks, lambda a, _, axis: a.sum(axis))
            assert row["p"] == pytest.approx(exact.pvalue)
        side = "win" if ranks[0].mean() < ranks[1].mean() else "loss"
        assert row["outcome"] == (side if row["p"] < 0.2 else "tie")
        cell = table[results.problems.index(row["problem"])][row["method"]]
        assert cell[-1] == {"win": "+", "tie": "=", "loss": "\N{MINUS SIGN}"}[row["outcome"]]
    for row in results.wins(**how):
        assert table[-2][row["method"]] == f"{row['win']}/{row['tie']}/{row['loss']}"
    for row in results.ranks():
        assert table[-1][row["method"]] == f"{row['mean_rank']:.2f}".replace("nan", "n/a")


@settings(max_examples=80, deadline=None)
@given(samples(fewest_runs=1), st.data())
def test_a_worse_run_never_improves_a_rank(samples, data):
    def rank(samples):
        return next(row["mean_rank"] for row in study_of(samples).ranks() if row["method"] == "a")

    first, *others = samples["a", "P"]
    assert rank(samples | {("a", "P"): [max(first, data.draw(scores)), *others]}) >= rank(samples)


@settings(max_examples=40, deadline=None)
@given(st.lists(st.lists(scores, min_size=4, max_size=4), min_size=2, max_size=5))
def test_the_ranks_of_single_runs_are_scipys(rows):
    samples = {(m, f"P{k}"): [row[j]] for k, row in enumerate(rows) for j, m in enumerate("abcd")}
    table, ranks = study_of(samples).ranks(), stats.rankdata(floored(rows), axis=1)
    assert dict(zip(table["method"], table["mean_rank"], strict=True)) == pytest.approx(
        dict(zip("abcd", ranks.mean(axis=0), strict=True))
    )
    if ranks.std() > 0:
        assert f"p = {stats.friedmanchisquare(*ranks.T).pvalue:.3g}" in table.note


@settings(max_examples=12, deadline=None)
@given(samples())
def test_the_figures_show_the_tables_numbers(samples):
    results = study_of(samples)
    medians = [row["median"] for row in results.summary(error=True) if row["problem"] == "P"]
    drawn = np.maximum(medians, 1e-8)
    lines = results.plot_convergence("P").axes[0].lines
    np.testing.assert_equal([[math.nan, *line.get_ydata()][-1] for line in lines], drawn)
    in_boxes = [
        line for line in results.plot_box("P", error=True).axes[0].lines if line.get_color() == "C1"
    ]
    np.testing.assert_equal([line.get_ydata()[0] for line in in_boxes], drawn)
    ranks = [row for row in results.ranks() if not math.isnan(row["mean_rank"])]
    if len(ranks) > 1:
        texts = [text.get_text() for text in results.plot_critical_difference().axes[0].texts]
        assert texts == [f"{row['method']} ({row['mean_rank']:.2f})" for row in ranks]
    if ranks and all(samples[row["method"], "P"] for row in ranks):
        shares = [line.get_ydata()[-1] for line in results.plot_targets("P", [1]).axes[0].lines]
        runs = (samples[method, "P"] for method in results.methods)
        same(shares, [np.mean(floored(each) <= 1) for each in runs if each])
    assert not re.search(r"\bnan\b", results.report(figures=False).read_text("utf-8"))
