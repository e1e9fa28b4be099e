"""The figures of a result and of a log, checked against what the objective saw."""

import json
from pathlib import Path

import numpy as np
import pytest

import mscso
from mscso._cli import main
from mscso._history.from_log import read_history
from mscso._history.history import History
from mscso._report.figures.log import plot_log

SPACE = {
    "width": mscso.Real(10, 50, unit="mm"),
    "rate": mscso.Real(1e-6, 1, log=True),
    "alloy $x^$": mscso.Choice(["steel", "al", 3.5]),
    "value": (2, 2),
}


@pytest.fixture
def beam():
    """A result, and each call's variables, value and kind. It leaves run.csv."""
    calls = []

    def fun(p):
        value = p["width"] + (np.log10(p["rate"]) + 3) ** 2 + 9 * (p["alloy $x^$"] != "al")
        kind = "failed" if p["width"] > 44 else "feasible" if p["width"] >= 30 else "infeasible"
        calls.append((p, value, kind))
        if kind == "failed":
            raise RuntimeError("no mesh")
        return mscso.Outcome(value, constraints={"stress": 30 - p["width"], "room": -1})

    result = mscso.minimize(
        fun, SPACE, log="run.csv", on_error="skip", maxfev=200, pop_size=10, rng=1
    )
    return result, calls


def lines_of(axes):
    return {line.get_label().split(":")[0]: line for line in axes.lines}


def texts(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def assert_in_view(figure):
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert min(drawn.min) >= 0
    assert (drawn.max <= figure.get_size_inches()).all()


def logged(text, maximize=False):
    Path("typed.csv").write_text(text)
    return read_history(Path("typed.csv"), maximize)


def test_a_result_shows_its_design(beam):
    result, _ = beam
    figure = result.plot()
    convergence, constraints, variables = figure.axes
    assert lines_of(convergence)["feasible"].get_ydata()[-1] == result.fun
    assert texts(constraints) == ["stress", "room"]
    assert texts(constraints.child_axes[0])[1] == "-1"
    width, rate = result.params["width"], result.params["rate"]
    assert texts(variables)[::2] == [f"width = {width:.6g} mm", r"alloy \$x^\$ = al"]
    assert texts(variables.child_axes[0]) == [
        "10 to 50",
        "1e-06 to 1, log",
        "option 2 of 3",
        "fixed",
    ]
    places = variables.collections[-1].get_offsets()[:, 0]
    np.testing.assert_allclose(places, [(width - 10) / 40, 1 + np.log10(rate) / 6, 0.5, 0.5])
    assert_in_view(figure)


def test_the_infeasible_part_is_marked():
    near_a_corner = {"type": "ineq", "fun": lambda x: x.sum() - 4.7}
    result = mscso.minimize(sum, [(0, 1)] * 5, constraints=near_a_corner, maxfev=3000, rng=0)
    lines = lines_of(result.plot().axes[0])
    turn = result.history_nfev[result.history_feasible][0]
    assert lines["infeasible"].get_xdata()[-1] == turn == lines["feasible"].get_xdata()[0]


def test_violated_constraints_are_shown_among_many():
    limits = {"type": "ineq", "fun": lambda x: np.append(np.ones(99), -1)}
    result = mscso.minimize(sum, [(0, 2)] * 200, constraints=limits, maxfev=60, rng=0)
    convergence, constraints, variables = result.plot().axes
    assert convergence.get_title().endswith("infeasible")
    states = {tick.get_position()[0]: tick.get_text() for tick in constraints.get_xticklabels()}
    drawn = [states[place] for place in constraints.collections[-1].get_offsets()[:, 0]]
    assert drawn == ["inactive"] * 29 + ["violated"]
    np.testing.assert_allclose(variables.lines[0].get_ydata(), result.x / 2)


def test_a_result_of_an_earlier_release():
    result = mscso.minimize(mscso.problems.get("spring"), maxfev=90, rng=0)
    for name in "params", "bounds", "extras", "nfail":
        del result[name]
    np.testing.assert_array_equal(result.plot().axes[-1].lines[0].get_ydata(), result.x)


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, 1.7e308])
def test_a_result_with_extremes(value):
    space = {"W" * 90: mscso.Real(-1e300, 1e300, unit="W" * 90)}
    assert_in_view(mscso.minimize(lambda p: value, space, maxfev=3, rng=0).plot())


def test_a_log_shows_every_trial(beam):
    result, calls = beam
    figure = plot_log(read_history(Path("run.csv"), False), "run.csv")
    values, shares, width, rate, alloy, _ = figure.axes
    lines = lines_of(values)
    for k, kind in enumerate(["feasible", "infeasible", "failed"]):
        rows = [n for n, call in enumerate(calls) if call[2] == kind]
        assert rows
        assert width.lines[k].get_xydata().tolist() == [[n + 1, calls[n][0]["width"]] for n in rows]
        options = [texts(alloy)[int(place)] for place in alloy.lines[k].get_ydata()]
        assert options == [str(calls[n][0]["alloy $x^$"]) for n in rows]
        top, edges, bottom = shares.patches[k].get_data()
        assert (top - bottom) @ np.diff(edges) == pytest.approx(len(rows))
        if kind != "failed":
            assert lines[kind].get_ydata().tolist() == [calls[n][1] for n in rows]
    assert lines["best feasible"].get_ydata()[-1] == result.fun
    assert (width.get_yscale(), rate.get_yscale()) == ("linear", "log")
    assert_in_view(figure)


def test_the_command(beam, capsys):
    result, calls = beam
    assert main(["plot", "run.csv"]) == 0
    assert f"{result.nfail} failed" in capsys.readouterr().out
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")
    assert main(["plot", "run.csv", "--out", "a/b.svg", "--maximize", "--json"]) == 0
    highest = max(value for _, value, kind in calls if kind == "feasible")
    assert json.loads(capsys.readouterr().out)["best"] == highest
    assert "<svg" in Path("a/b.svg").read_text()
    assert main(["plot", "none.csv"]) == 2
    assert "no file" in capsys.readouterr().err
    Path("run.csv").rename("log.png")
    assert main(["plot", "log.png"]) == 2
    assert "would replace the log" in capsys.readouterr().err


def test_a_log_that_a_spreadsheet_has_sorted():
    run = logged(
        "Trial;a;Value;Feasible;Status\n2;5;0,5;TRUE;ok\n0;7;2,5;TRUE;ok\n1;6;;FALSE;withheld\n"
    )
    assert run.points[:, 0].tolist() == [7, 6, 5]
    assert run.kinds["infeasible"].tolist() == [False, True, False]
    assert run.values[run.improvements(), 0].tolist() == [2.5, 0.5]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "no evaluation yet"),
        ("trial,a,value,feasible,status\n", "no evaluation yet"),
        ("trial,a,value,feasible,status\n0,1,,FALSE,error\n1,,,FALSE,timeout\n", "no finite value"),
        ("value,a\ninf,1e308\n-inf,-1e308\n", "no finite value"),
    ],
)
def test_a_log_with_nothing_to_show(text, said):
    figure = plot_log(logged(text), "typed.csv")
    assert figure.axes[0].texts[0].get_text() == said
    assert_in_view(figure)


def test_a_long_log_keeps_its_best_and_its_rare_failures():
    values = np.random.default_rng(0).random(10**6)
    failed = np.arange(10**6) == 123_456
    about = (), (), [(1e6, 2e6)] * 40, None, {}, ["value"], [False], (), ()
    points = np.broadcast_to(np.arange(1e6)[:, None] + 1e6, (10**6, 40))
    outputs = np.where(failed, np.nan, values)[:, None]
    figure = plot_log(History(*about, points, outputs, 10**6, 1, ~failed), "long")
    lines = figure.axes[0].lines
    assert sum(len(line.get_xdata()) for line in lines) < 10_000
    assert [123_457] in [list(line.get_xdata()) for line in lines]
    assert lines[-1].get_ydata()[-1] == values.min()
    colours = figure.axes[2].images[0].get_array()
    np.testing.assert_allclose(colours, np.tile(np.linspace(0, 1, 800), (40, 1)), atol=1e-5)
