"""What the figures show, and that all of it is in view."""

import numpy as np
import pytest

import mscso
from mscso._studies.compare.statistics import nemenyi_difference


def stepping(*points):
    return lambda fun, *_: [fun([point]) for point in points]


def line(optimum):
    return mscso.Problem(lambda x: 400 + x[0], [(-1, 1000)], optimum=optimum)


def test_convergence_shows_the_error_on_a_log_axis():
    methods = {"solves": stepping(1000, 1, 0), "stalls": stepping(1000, 10, 20)}
    results = mscso.study(methods, {"known": line(400), "unknown": line(None)}, 2, workers=1)
    (axes,) = results.plot_convergence("known").axes
    assert axes.get_yscale() == "log"
    assert [curve.get_ydata()[[0, -1]].tolist() for curve in axes.lines] == [[1e3, 1e-8], [1e3, 10]]
    assert results.plot_convergence("known", floor=0).axes[0].lines[0].get_ydata()[-1] == 0
    assert results.plot_convergence("unknown").axes[0].lines[0].get_ydata()[-1] == 400


def test_the_share_of_targets_reached():
    methods = {"quick": stepping(5, 0, 9, 9), "slow": stepping(500, 50, 50, 5)}
    problems = {"a": line(400), "b": line(399), "unknown": line(None)}
    results = mscso.study(methods, problems, 2, workers=1)
    quick, slow = results.plot_targets(targets=[100, 10, 0.1]).axes[0].lines
    for curve, expected in (quick, [4, 5, 5, 5]), (slow, [0, 2, 2, 4]):
        shares = np.interp([1.5, 2.5, 3.5, 4], *curve.get_data())
        np.testing.assert_allclose(shares, np.array(expected) / 6)
    assert results.plot_targets("a").axes[0].lines[0].get_ydata()[-1] == 1
    with pytest.raises(ValueError, match="'unknown' has no error"):
        results.plot_targets("unknown")


def test_the_critical_difference():
    # Demšar (2006) has 1.25 for four methods on 14 problems.
    assert nemenyi_difference(4, 14, 0.05) == pytest.approx(1.25, abs=0.005)
    methods = {name: stepping(k) for k, name in enumerate("abcd")}
    results = mscso.study(methods, dict.fromkeys("ABCDEFGHIJKLMN", line(400)), 1, workers=1)
    (axes,) = results.plot_critical_difference().axes
    bars = [list(bar.get_xdata()) for bar in axes.lines if len(bar.get_xdata()) == 2]
    assert bars == [[1, 2], [2, 3], [3, 4]]
    assert [text.get_text() for text in axes.texts] == [
        "a (1.00)",
        "b (2.00)",
        "c (3.00)",
        "d (4.00)",
    ]


@pytest.mark.parametrize(
    "labels", [["a", "b"], [f"mscso:levy_index=1.2,levy_walk=0,{'W' * k}" for k in range(0, 72, 6)]]
)
def test_nothing_is_clipped(labels):
    narrow = mscso.Problem(lambda x: -123456.789 + 1e-4 * x[0], [(0, 1)], name="W" * 90)
    results = mscso.study(dict.fromkeys(labels, "ga"), ["CEC5", narrow], 3, maxfev=60, workers=1)
    figures = [results.plot_targets(), results.plot_critical_difference()]
    figures += [
        f(p) for f in (results.plot_convergence, results.plot_box) for p in results.problems
    ]
    for figure in figures:
        figure.draw_without_rendering()
        drawn = figure.get_tightbbox()
        assert min(drawn.min) >= 0
        assert (drawn.max <= figure.get_size_inches()).all()


@pytest.mark.parametrize("method", ["mscso", "lshade", "hho"])
def test_the_iteration_axis_and_the_numbers_behind_a_curve(method):
    problem, given = mscso.problems.get("F5", 5), {"maxiter": 200}
    results = mscso.study([method, "woa"], problem, 5, **given)
    seeds = results.runs()["seed"][:5]
    histories = [mscso.minimize(problem, method=method, rng=s, **given).history for s in seeds]
    rows = [row for row in results.curves("F5", axis="iterations") if row["method"] == method]
    marks = np.array([row["iterations"] for row in rows])
    assert (len(marks), marks[-1]) == (101, 200)
    assert [row["median"] for row in rows] == np.median(histories, axis=0)[marks - 201].tolist()
    (axes,) = results.plot_convergence("F5", axis="iterations").axes
    assert axes.get_xlabel() == "iterations"
    assert axes.lines[0].get_ydata().tolist() == [row["median"] for row in rows]


def test_a_function_has_no_curve_over_iterations():
    results = mscso.study({"own": stepping(3, 2), "ga": "ga"}, {"p": line(400)}, 1, maxfev=90)
    legend = results.plot_convergence("p", axis="iterations").legends[0]
    assert [text.get_text().strip() for text in legend.texts] == ["own: no curve", "ga"]


def test_one_large_batch_gives_a_whole_curve():
    falling = {"own": lambda fun, *_: fun(np.arange(900, 0, -1)[:, None])}
    curve = mscso.study(falling, {"p": line(400)}, 1, maxfev=900, workers=1).curves("p")
    assert curve["evaluations"][0] == 1
    assert all(0 <= row["median"] - (901 - row["evaluations"]) < 10 for row in curve)
