"""`explain`, against values that are worked out by hand."""

import json
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import mscso
from helpers import Logged
from mscso import Choice, Integer, Ordinal, Outcome, Real
from mscso._cli import main
from mscso._report.figures.slices import Slices

WEIGHTS = np.array([61, 37, 19, 7, 1])


def solve(fun, bounds, maxfev=100, **arguments):
    return mscso.minimize(fun, bounds, **{"method": "auto", "rng": 0} | arguments, maxfev=maxfev)


def cantilever(x):
    """The least mass is 1.339956 over the cube root of the limit on the bend."""
    limits = {"bend": WEIGHTS @ x**-3 - 1, "length": x.sum() - 40}
    return Outcome(0.0624 * x.sum(), constraints=limits)


@pytest.mark.parametrize(
    ("method", "maxfev"),
    [
        ("auto", 80),
        pytest.param("auto", 5000, marks=pytest.mark.thorough),
        pytest.param("lshade", 8000, marks=pytest.mark.thorough),
    ],
)
def test_prices_are_the_multipliers_and_nothing_is_evaluated(method, maxfev):
    logged = Logged(cantilever)
    result = solve(logged, [(1, 10)] * 5, maxfev, method=method, log="run.csv")
    for run in pickle.loads(pickle.dumps(result)), "run.csv":
        assert mscso.explain(run).prices == pytest.approx({"bend": 1.339956 / 3, "length": 0}, 0.01)
    assert len(logged.points) == maxfev


def test_prices_of_a_maximum_an_equality_and_a_design_on_a_bound():
    """With x2 = 1, the best product is (3 + h)^2 / 4, so h gains 1.5."""

    def fun(x):
        return Outcome(x.prod(), equalities={"sum": x.sum() - 4})

    run = {"method": "auto", "maxfev": 100, "rng": 0, "log": "run.csv"}
    result = mscso.maximize(fun, [(0.1, 3), (0.1, 3), (0.1, 1)], **run)
    for found in mscso.explain(result), mscso.explain("run.csv", maximize=True):
        assert found.prices == pytest.approx({"sum": 1.5}, 0.01)
        assert list(found.predict({}).equalities) == ["sum"]


def test_a_bound_that_is_near_only_for_a_wide_box_does_not_take_a_limits_price():
    """The least x + 4 y with x y = a is 4 sqrt(a)."""

    def fun(x):
        return Outcome(x[0] + 4 * x[1], constraints={"area": 1 - x.prod()})

    assert mscso.explain(solve(fun, [(0, 2000)] * 2, 300)).prices == pytest.approx(
        {"area": 2}, 0.01
    )


def test_a_limit_with_a_twin_has_no_gain_of_its_own():
    def fun(x):
        return Outcome(x @ x, constraints={"a": 1 - x.sum(), "b": 3 - 3 * x.sum()})

    found = mscso.explain(solve(fun, [(-2, 2)] * 2))
    assert found.prices == {"a": 0, "b": 0}
    assert "relaxing one alone gains nothing" in found.notes[0]


def test_a_design_that_is_no_optimum_has_no_prices():
    x = np.random.default_rng(0).uniform(0, 1, (30, 2)) * [0.2, 1] + [0.8, 0.5]
    optimizer = mscso.Optimizer([(0, 2)] * 2, pop_size=31, init=[[0.5, 0.5], *x], maxfev=31)
    points = optimizer.ask()
    optimizer.tell(points @ [1, 2], constraints=1 - points.sum(axis=1))
    found = mscso.explain(optimizer.result())
    assert np.isnan(found.prices["c[0]"])
    assert "may not be an optimum" in str(found)


def test_importances_are_the_shares_of_the_variance():
    """Those of a sum are its terms' variances: 9/12, 1/12, 0 and 2/3."""

    def fun(p):
        return 3 * p["a"] + p["b"] + "xyz".index(p["kind"])

    space = {"a": (0, 1), "b": (0, 1), "idle": (-5, 5), "kind": Choice(list("xyz"))}
    result = solve(fun, space, log="run.csv", pop_size=50)
    for found in map(mscso.explain, (result, "run.csv")):
        assert found.importance == pytest.approx(
            {"a": 0.5, "b": 1 / 18, "idle": 0, "kind": 4 / 9}, abs=0.04
        )
        assert found.error < 0.05
        assert found.predict({"kind": "z", "a": 0.5, "b": 0.25}).value == pytest.approx(3.75, 0.01)


def test_importances_count_interactions():
    """The total effects of Ishigami's function are 0.558, 0.442 and 0.244."""

    def fun(x):
        return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2

    result = solve(fun, [(-np.pi, np.pi)] * 3, 1000, method="mscso", pop_size=1000, log="run.csv")
    assert result.nfev == 1000
    shares = list(mscso.explain("run.csv").importance.values())
    assert shares == pytest.approx(np.array([0.558, 0.442, 0.244]) / 1.244, abs=0.06)


def test_predictions_are_within_their_errors():
    found = mscso.explain(solve(cantilever, [(1, 10)] * 5, 150))
    x = np.array([6.5, 5, 5, 3, 2.5])
    expected, outcome = cantilever(x), found.predict(x)
    assert abs(outcome.value - expected.value) <= 3 * outcome.extras["error"] + 1e-9 < 0.01
    assert outcome.constraints == pytest.approx(expected.constraints, abs=0.05)
    for wrong, said in [
        ({"x[0]": 11}, "can only tell of 1 to 10"),
        ({"y": 1}, "unknown"),
        ([1], "5 numbers"),
    ]:
        with pytest.raises(ValueError, match=said):
            found.predict(wrong)


def test_noise_is_not_explained():
    rng = np.random.default_rng(0)
    found = mscso.explain(solve(lambda x: rng.normal(), [(0, 1)] * 4, 150))
    assert found.error > 0.8
    assert np.isnan(list(found.importance.values())).all()
    assert "cannot predict" in found.notes[0]
    with pytest.warns(RuntimeWarning, match="cannot support a prediction"):
        assert np.isnan(found.predict([0.5] * 4).value)


@pytest.mark.parametrize(
    ("fun", "bounds", "maxfev", "said"),
    [
        (cantilever, [(1, 10)] * 5, 4, "too few"),
        (lambda x: 1.0, [(0, 1)] * 2, 40, "the same value"),
        (lambda x: np.nan, [(0, 1)] * 2, 10, "no design"),
        (lambda x: Outcome(x[0], constraints=1 + x[1]), [(0, 1)] * 2, 30, "feasible"),
        (np.sum, [(0, 1)] * 60, 70, "more than 50"),
        (np.sum, [(1, 1)], 5, "more than one value"),
    ],
)
def test_what_cannot_be_answered_is_said_in_words(fun, bounds, maxfev, said):
    result = solve(fun, bounds, maxfev, log="run.csv")
    for found in map(mscso.explain, (result, "run.csv")):
        assert said in str(found)
    found.report("page.html")
    assert said in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.thorough
def test_a_fronts_prices_hold_the_other_objectives():
    """On x y = 1 - g at a given y, x falls by 1 / y for each g."""

    def fun(x):
        return Outcome(x, constraints={"area": 1 - x.prod()})

    front = mscso.pareto(fun, [(0.2, 3)] * 2, maxfev=50, rng=0, log="run.csv")
    for found in map(mscso.explain, (front, "run.csv")):
        assert found.prices["area"] == pytest.approx(1 / front.pick().x[1], 0.02)
        assert found.predict([1, 2]).value == pytest.approx([1, 2], 0.01)
    found.report("page.html")


@pytest.mark.thorough
def test_the_page_stands_alone_and_keeps_names_as_text(capsys):
    name = "<script>$a$"

    def fun(p):
        if p["h"] > 2:
            raise ArithmeticError
        cost = p[name] + p["h"] + p.get("t", 1) + p["v"].sum()
        return Outcome(cost, constraints={"<i>": 1 - p[name] * p["h"]})

    space = {name: Real(0.1, 3, unit="<m>"), "h": Real(0.1, 3, log=True), "v": Real(0, 1, size=2)}
    space |= {"on": Choice([True, False]), "t": Real(0, 2, when={"on": False})}
    found = mscso.explain(
        solve(fun, space, on_error="skip", log="run.csv", init="uniform", pop_size=40)
    )
    assert found.predict({"v": [0.5, 0.25]}).value == pytest.approx(2.75, 0.05)
    found.report("page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert [text for text in ("<script", "<i>", "<m>", "://") if text in page] == []
    assert "&lt;m&gt;" in page
    assert "Where h is at least 2" in page
    assert len(found.plot().axes) > 5

    assert main(["explain", "run.csv", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["prices"] == pytest.approx({"<i>": 1}, 0.05)
    assert Path(printed["page"]).is_file()
    assert main(["explain", "run.csv", "--out", "run.csv"]) == 2


def test_a_problem_file_gives_a_log_its_units_and_direction(capsys):
    Path("p.toml").write_text(
        'command = ["echo", "{a}"]\nmaximize = true\n'
        'variables.a = { low = 0, high = 9, unit = "kN" }'
    )
    Path("run.csv").write_text("a,value\n" + "".join(f"{k / 2},{k}\n" for k in range(12)))
    assert main(["explain", "run.csv", "--problem", "p.toml"]) == 0
    assert ["a", "5.5", "kN"] in [line.split()[:3] for line in capsys.readouterr().out.splitlines()]


def test_what_is_no_run_is_refused():
    results = []
    solve(
        np.sum,
        [(0, 1)],
        10,
        callback=lambda intermediate_result: results.append(intermediate_result),
    )
    for run, said in (
        (results[0], "holds no evaluations"),
        (3, "must be a result"),
        ("no.csv", "no file"),
    ):
        with pytest.raises((ValueError, TypeError, OSError), match=said):
            mscso.explain(run)


def test_prices_and_slopes_hold_in_any_units():
    def fun(p):
        limits = {"plate": 2e6 - p["plate"], "pin": 3e-6 - p["pin"]}
        return Outcome(1e-3 * p["plate"] + 1e6 * p["pin"] + p["rim"], constraints=limits)

    space = {"plate": (1e6, 1e7), "pin": (1e-6, 1e-5), "rim": Real(0.5, 50, log=True)}
    found = mscso.explain(solve(fun, space), fun=fun, maxfev=30)
    assert found.prices == pytest.approx({"plate": 1e-3, "pin": 1e6}, 0.01)
    assert found.bound_prices == pytest.approx({"plate": 0, "pin": 0, "rim": 1}, 0.01)
    assert found.slopes["value"] == pytest.approx({"plate": 1e-3, "pin": 1e6, "rim": 1}, 0.01)
    assert found.slopes["pin"] == pytest.approx({"plate": 0, "pin": -1, "rim": 0}, 0.01)
    assert found.importance_for("pin")["pin"] > 0.99
    with pytest.raises(ValueError, match="Did you mean 'plate'"):
        found.importance_for("plates")


@pytest.mark.parametrize("seed", range(4))
def test_bounds_that_stand_for_none_spoil_no_price(seed):
    def fun(x):
        return Outcome(x @ x, constraints={"g": 1 - x.sum(), "slack": x[0] - 5})

    found = mscso.explain(solve(fun, [(-1e20, 1e20)] * 2, 200, rng=seed), fun=fun, maxfev=9)
    assert found.prices == pytest.approx({"g": 1, "slack": 0}, 0.01)


def test_a_linear_equality_has_its_price_once_points_leave_it():
    """The least x'x with a sum of s is s² / 3."""
    result = solve(lambda x: x @ x, [(0, 5)] * 3, constraints=LinearConstraint([1, 1, 1], 3, 3))
    found = mscso.explain(result)
    assert np.isnan(found.prices["c[0]"])
    assert "more evaluations would help" in found.notes[-1]
    found = mscso.explain(result, fun=lambda x: x @ x, maxfev=7)
    assert found.prices["c[0]"] == pytest.approx(-2, 0.01)


def test_a_limit_that_stops_an_integer_has_no_price_and_is_named():
    def fun(p):
        return Outcome(p["n"] + p["w"], constraints={"count": 70.5 - p["n"]})

    found = mscso.explain(solve(fun, {"n": Integer(1, 200), "w": (1, 20)}), fun=fun, maxfev=20)
    assert found.prices == {"count": 0}
    assert found.slopes["value"] == pytest.approx({"n": 1, "w": 1}, 0.01)
    assert "n = 70 would gain 1, but break count" in str(found)


@pytest.mark.parametrize("seed", range(6))
def test_twins_are_the_same_on_every_seed(seed):
    def fun(x):
        return Outcome(x @ x, constraints={"a": 1 - x.prod(), "b": -np.log(x).sum()})

    assert mscso.explain(solve(fun, [(0.2, 3)] * 2, rng=seed)).prices == {"a": 0, "b": 0}


def test_where_three_limits_meet_a_price_is_what_relaxing_gains():
    """Relaxing "a" by d lets x fall by d, and "c" then makes y rise by d."""

    def fun(x):
        return Outcome(x @ [3, 1], constraints={"a": 1 - x[0], "b": 1 - x[1], "c": 2 - x.sum()})

    found = mscso.explain(solve(fun, [(0, 3)] * 2))
    assert found.prices == pytest.approx({"a": 2, "b": 0, "c": 0}, 0.01)


def test_importances_and_predictions_heed_when():
    """The total effects are 5/27, 1/18 and 1/12."""
    space = {
        "kind": Choice(list("abcdef")),
        "extra": Real(0, 1, when={"kind": "a"}),
        "base": (0, 1),
    }

    def fun(p):
        return p["base"] + 2 * p.get("extra", 0)

    found = mscso.explain(solve(fun, space), fun=fun, maxfev=40)
    assert list(found.importance.values()) == pytest.approx([0.571, 0.171, 0.257], abs=0.06)
    assert found.predict({"kind": "b", "extra": 0.9, "base": 0.3}).value == pytest.approx(0.3, 0.02)


def test_a_sum_of_catalogue_prices_is_explained():
    prices = np.random.default_rng(0).uniform(0, [[1], [2], [4]], (3, 8))

    def fun(p):
        return sum(row[size] for row, size in zip(prices, p.values(), strict=True))

    found = mscso.explain(solve(fun, {name: Ordinal(range(8)) for name in "abc"}, 300))
    shares = prices.var(axis=1) / prices.var(axis=1).sum()
    assert list(found.importance.values()) == pytest.approx(shares, abs=0.05)


def test_more_evaluations_are_counted_logged_and_used_again():
    result = solve(cantilever, [(1, 10)] * 5, 40, log="run.csv")
    logged = Logged(cantilever)
    found = mscso.explain(result, fun=logged, maxfev=50)
    assert 10 < len(logged.points) == len(mscso.read_log("run.csv")) - 40 <= 50
    assert np.clip(logged.points, 1, 10).tolist() == np.array(logged.points).tolist()
    again = mscso.explain("run.csv")
    assert again.prices == pytest.approx(found.prices, 1e-3)
    assert f"from 40 evaluations has value = {result.fun:.7g}" in str(again)
    assert mscso.explain("run.csv", fun=cantilever, maxfev=5).importance["x[0]"] > 0.15


def test_more_evaluations_go_to_the_runs_workers_and_take_its_arguments():
    threads = set()

    def fun(x, centre):
        threads.add(threading.current_thread().name)
        return (x - centre) @ (x - centre)

    with ThreadPoolExecutor(2, "own") as pool:
        result = solve(fun, [(0, 1)] * 2, 30, args=(2,), workers=pool)
        threads.clear()
        found = mscso.explain(result, fun=fun, maxfev=12)
    assert {name[:3] for name in threads} == {"own"}
    assert found.bound_prices == pytest.approx({"x[0]": 2, "x[1]": 2}, 0.01)
    assert mscso.explain(pickle.loads(pickle.dumps(result))).importance.keys() == {"x[0]", "x[1]"}


def test_another_model_is_refused_and_leaves_the_log_alone():
    result = solve(cantilever, [(1, 10)] * 5, 30, log="run.csv")
    for fun, said in (
        (lambda x: cantilever(1.1 * x), "not the run's model"),
        (np.sum, "gives 1 outputs"),
    ):
        with pytest.raises(ValueError, match=said):
            mscso.explain(result, fun=fun, maxfev=20)
    with pytest.raises(TypeError, match="both or neither"):
        mscso.explain(result, maxfev=20)
    assert len(mscso.read_log("run.csv")) == 30


def test_a_slice_is_not_drawn_as_feasible_where_a_limit_is_unknown():
    def fun(x):
        return Outcome(x @ x, constraints={"wild": np.sin(1e6 * x.sum()) - 0.5})

    slices = Slices(mscso.explain(solve(fun, [(-1, 1)] * 2))._found, 0)._slices
    assert [each.is_unknown.mean() > 0.9 for each in slices] == [True, True]


def test_a_notebook_shows_a_figure():
    assert solve(np.sum, [(0, 1)], 10).plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.thorough
def test_the_command_runs_a_problem_file_again_and_uses_its_names(capsys):
    program = [sys.executable, "-S", "-c", "print('mass =', {a} + 4 * {b}, '\\narea =', {a} * {b})"]
    Path("p.toml").write_text(f"""
        command = {json.dumps(program)}
        objective = "mass"
        maxfev = 25
        seed = 0
        log = "run.csv"
        variables = {{ a = [1, 20], b = [1, 20] }}
        limits = {{ area = {{ min = 25, max = 900 }} }}
    """)
    assert (
        main(["solve", "p.toml"])
        == main(["explain", "run.csv", "--problem", "p.toml", "--maxfev", "12"])
        == 0
    )
    assert "has mass = 20" in capsys.readouterr().out
    assert 25 < len(mscso.read_log("run.csv")) <= 37
    page = Path("run.html").read_text(encoding="utf-8")
    assert page.index("area &gt;= 25") < page.index("The design") < page.index("<details>")
    assert page.index("<details>") < page.index("area &lt;= 900</td>")
    assert mscso.explain("run.csv").prices["area >= 25"] == pytest.approx(0.4, 0.01)


def test_a_price_a_millionth_of_anothers_is_not_called_zero():
    def fun(x):
        return Outcome(x @ [1e6, 1, 1], constraints={"dear": 1 - x[0], "cheap": 1 - x[1]})

    found = mscso.explain(solve(fun, [(0, 3), (0, 3), (1, 2)], 200), fun=fun, maxfev=20)
    assert found.prices["dear"] == pytest.approx(1e6, 0.01)
    for price in found.prices["cheap"], found.bound_prices["x[2]"]:
        assert np.isnan(price) or price == pytest.approx(1, 0.1)


def test_a_steep_power_law_is_predicted_and_its_evaluations_are_kept():
    def fun(x):
        limits = {"area": 2 - x[0] * x[1], "steep": (x[0] * x[2]) ** 3 / x[1] ** 2 / 5 - 1}
        return Outcome(x[0] ** 2 + 2 * x[1] ** 2 + 1 / x[2] + x[2], constraints=limits)

    result = solve(fun, [(0.3, 6)] * 3, rng=2)
    mscso.explain(result, fun=fun, maxfev=45)
    found, x = mscso.explain(result), result.x * [1.3, 1, 1]
    assert found.predict(x).constraints["steep"] == pytest.approx(fun(x).constraints["steep"], 0.02)
    assert "were made to explain it" in str(found)


def test_a_run_whose_allowed_points_are_unknown_is_not_probed():
    result = solve(cantilever, [(1, 10)] * 5, 30, log="run.csv")
    with pytest.raises(ValueError, match="not the run's"):
        mscso.explain("run.csv", fun=mscso.Problem(cantilever, [(1, 9)] * 5), maxfev=9)
    Path("run.csv.mscso.json").unlink()
    with pytest.raises(ValueError, match="no side file"):
        mscso.explain("run.csv", fun=cantilever, maxfev=9)
    with pytest.warns(RuntimeWarning, match="not added"):
        mscso.explain(result, fun=cantilever, maxfev=9)
    assert len(mscso.read_log("run.csv")) == 30


@pytest.mark.parametrize("seed", range(6))
def test_an_idle_variable_has_no_importance_from_a_short_run(seed):
    found = mscso.explain(
        solve(lambda x: (x[0] - 0.3) ** 2 + 4 * (x[1] - 0.5) ** 2, [(0, 1)] * 3, 60, rng=seed)
    )
    assert found.importance["x[1]"] == pytest.approx(0.82, abs=0.13)
    assert found.importance["x[2]"] < 0.05
