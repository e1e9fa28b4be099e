"""`cases`: each design in several conditions."""

import json
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, minimize

import mscso
from helpers import peer
from mscso import Outcome
from mscso._cli import main

SPACE = {"width": (0.5, 10), "depth": (0.5, 10)}
CASES = {
    "down": {"across": 1, "along": 27, "price": 1},
    "side": {"across": 8, "along": 1, "price": 2},
}
RUN = {"method": "auto", "maxfev": 60, "rng": 0}


def bar(p):
    """The side load needs a width of 2, and the other a depth of 3."""
    limits = {"sway": p["across"] / p["width"] ** 3 - 1, "sag": p["along"] / p["depth"] ** 3 - 1}
    cost = p["price"] * p["width"] * p["depth"]
    return Outcome(cost, constraints=limits, extras={"area": p["width"] * p["depth"]})


def test_every_limit_holds_in_every_case_and_the_value_is_the_worst():
    result = mscso.minimize(bar, SPACE, cases=CASES, log="run.csv", **RUN)
    assert [*result.x, result.fun] == pytest.approx([2, 3, 12], 1e-5)
    assert result.constraint_names == ["sway @ down", "sag @ down", "sway @ side", "sag @ side"]
    for name, values in CASES.items():
        own, found = bar(result.params | values), result.cases[name]
        assert (found.value, found.constraints, found.extras) == (
            own.value,
            own.constraints,
            own.extras,
        )
    log = mscso.read_log("run.csv")
    assert len(log) == result.nfev == 60
    assert log["value"] == log["value @ side"]
    lines = [line.split() for line in pickle.loads(pickle.dumps(result)).report().splitlines()]
    assert [line for line in lines if len(line) == 2][-2:] == [["sway", "side"], ["sag", "down"]]
    why = mscso.explain(result, fun=bar, maxfev=10)
    assert "in the case side" in str(why)
    assert why.prices == pytest.approx(
        dict(zip(result.constraint_names, [0, 4, 4, 0], strict=True)), 0.01
    )


def test_weights_give_a_mean_and_a_maximum_takes_the_lowest():
    weighted = mscso.minimize(bar, SPACE, cases=CASES, case_weights={"down": 3, "side": 1}, **RUN)
    assert weighted.fun == pytest.approx(6 * 1.25, 1e-5)
    cases = {"left": {"at": 2}, "right": {"at": 6}}
    highest = mscso.maximize(lambda p: -((p["width"] - p["at"]) ** 2), SPACE, cases=cases, **RUN)
    assert highest.fun == pytest.approx(-4, abs=0.01)


@pytest.mark.parametrize("method", mscso.methods())
def test_every_method_sees_what_a_function_of_ones_own_would_give(method):
    def by_hand(p):
        each = [bar(p | values) for values in CASES.values()]
        limits = [g for outcome in each for g in outcome.constraints.values()]
        return Outcome(max(outcome.value for outcome in each), constraints=limits)

    run = RUN | {"method": method}
    ours, theirs = (
        mscso.minimize(bar, SPACE, cases=CASES, **run),
        mscso.minimize(by_hand, SPACE, **run),
    )
    rounding = 1e-9 if method == "auto" else 0  # which also models each case's value
    assert [*ours.x, ours.fun] == pytest.approx([*theirs.x, theirs.fun], rounding, 0)


def test_every_way_to_evaluate_gives_the_same_bits():
    def guard(p):
        return [p["width"] - 0.1 * p["across"], p["depth"]]

    def plain(p):
        return Outcome(
            p["price"] * p["width"] * p["depth"], constraints={"g": p["along"] - 9 * p["depth"]}
        )

    limit = NonlinearConstraint(guard, [0.6, 1], [9, 9], keep_feasible=True)
    run = RUN | {"cases": CASES, "constraints": limit}
    expected = mscso.minimize(plain, SPACE, **run)
    assert expected.x == pytest.approx([1.4, 3], 1e-4)
    problem = pickle.loads(pickle.dumps(mscso.Problem(bar, SPACE, cases=CASES)))
    assert problem({"width": 1, "depth": 2}) == 4
    for way in {"workers": 2}, {"log": "run.csv"}, {"vectorized": True}, {"workers": map}:
        assert mscso.minimize(plain, SPACE, **run, **way).x.tolist() == expected.x.tolist(), way


def test_a_front_takes_the_worst_of_each_objective():
    def fun(p):
        return p["price"] * p["width"], p["width"] / p["along"]

    front = mscso.pareto(fun, SPACE, cases=CASES, maximize=[False, True], maxfev=40, rng=0)
    assert front.fun == pytest.approx(np.outer(front.x[:, 0], [2, 1 / 27]))
    design = front.pick()
    assert design.cases["side"].value == pytest.approx([2 * design.x[0], design.x[0]])


def test_a_designs_cases_run_side_by_side():
    together = threading.Barrier(2, timeout=20)

    def fun(p):
        together.wait()
        return bar(p)

    with ThreadPoolExecutor(2) as pool:
        assert mscso.minimize(fun, SPACE, cases=CASES, workers=pool, **RUN).success


@pytest.mark.parametrize("way", [{}, {"workers": 2}])
def test_a_case_that_fails_is_named(way):
    def fun(p):
        if p["across"] == 8 and p["width"] > 5:
            raise ArithmeticError("no mesh")
        return Outcome(
            p["price"] * p["width"] * p["depth"], constraints=[2 - p["width"], 3 - p["depth"]]
        )

    with pytest.raises(ArithmeticError) as caught:
        mscso.minimize(fun, SPACE, cases=CASES, **RUN, **way)
    assert "It came from the case 'side'." in caught.value.__notes__
    result = mscso.minimize(fun, SPACE, cases=CASES, on_error="skip", log="run.csv", **RUN, **way)
    assert result.fun == pytest.approx(12, 1e-4)
    assert "ArithmeticError in the case 'side': no mesh" in mscso.read_log("run.csv")["error"]


def test_cases_that_have_ended_are_not_run_again():
    calls, cases = [], CASES | {"third": CASES["down"] | {"price": 0.5}}

    def fun(p):
        calls.append(tuple(p.values()))
        if len(calls) == 3 * 10 + 3:
            raise KeyboardInterrupt
        return bar(p)

    with pytest.raises(KeyboardInterrupt):
        mscso.minimize(fun, SPACE, cases=cases, checkpoint="run", **RUN)
    assert Path("run.cases").is_file()
    resumed = mscso.minimize(fun, SPACE, cases=cases, checkpoint="run", **RUN)
    assert [calls.count(each) for each in calls[30:33]] == [1, 1, 2]
    assert resumed.x.tolist() == mscso.minimize(bar, SPACE, cases=cases, **RUN).x.tolist()
    assert not Path("run.cases").exists()


@pytest.mark.thorough
def test_a_problem_file_fits_each_case_to_its_own_measurements(capsys):
    rng, rows, values = np.random.default_rng(0), [], []
    for name, volts, count in ("low", 1, 6), ("high", 3, 9):
        t = np.arange(count)
        values.append(0.5 + 2 * volts * t + rng.normal(0, 0.1, count))
        rows.append(np.column_stack([np.ones(count), volts * t]))
        np.savetxt(
            f"{name}.csv", np.column_stack([t, values[-1]]), "%.17g", ",", header="t,v", comments=""
        )
    program = "print('t v'); [print(t, {a} + {b} * {volts} * t) for t in range(9)]"
    Path("fit.toml").write_text(f"""
        command = {json.dumps([sys.executable, "-S", "-c", program])}
        maxfev = 20
        seed = 0
        log = "run.csv"
        variables = {{ a = [-5, 5], b = [-5, 5] }}
        measured = {{ file = "{{data}}.csv", x = "t", y = "v" }}
        [cases]
        low = {{ volts = 1, data = "low" }}
        high = {{ volts = 3, data = "high" }}
    """)
    result = mscso.minimize(mscso.read_problem("fit.toml"), **RUN | {"maxfev": 20})
    table = np.vstack(rows)
    best, (total,), *_ = np.linalg.lstsq(table, np.concatenate(values), rcond=None)
    assert result.x == pytest.approx(best, 1e-5)
    assert result.covariance == pytest.approx(np.linalg.inv(table.T @ table) * total / 13, 1e-3)
    assert result.cases["high"].residuals == pytest.approx(rows[1] @ result.x - values[1])
    assert main(["solve", "fit.toml", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["x"] == pytest.approx(best, 1e-5)
    assert main(["check", "fit.toml", "--best", "run.csv", "--keep", "best"]) == 0
    assert sorted(each.name for each in Path("best").iterdir()) == ["1_low", "2_high"]
    peer("matplotlib")
    assert {"v @ low", "v @ high"} <= {axes.get_ylabel() for axes in result.plot().axes}


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"cases": {}}, "from 1 to 1,000 cases"),
        ({"cases": ["hot"]}, "must be a dict"),
        ({"cases": {"hot": 125}}, r"cases\['hot'\]=125"),
        ({"cases": {"hot": {"width": 1}}}, "a variable has this name"),
        ({"cases": CASES, "bounds": [(0, 1)]}, "name the variables"),
        ({"case_weights": {"down": 1}}, "needs `cases`"),
        ({"cases": CASES, "case_weights": {"down": 1}}, "no weight for 'side'"),
        ({"cases": CASES, "case_weights": {"down": 1, "sides": 1}}, "Did you mean 'side'"),
        ({"cases": CASES, "case_weights": {"down": 1, "side": -1}}, "-1"),
    ],
)
def test_mistakes_are_named(given, said):
    with pytest.raises((ValueError, TypeError), match=said):
        mscso.minimize(bar, **{"bounds": SPACE} | given)


@pytest.mark.parametrize("way", [{}, {"log": "run.csv"}])
def test_a_function_may_change_a_cases_array(way):
    def fun(p):
        p["load"] *= 2
        return (p["width"] - p["load"][0]) ** 2

    cases = {"only": {"load": np.array([1.5])}}
    assert mscso.minimize(fun, SPACE, cases=cases, **RUN, **way).x[0] == pytest.approx(3, 1e-4)


def test_what_cases_cannot_do_is_said():
    with pytest.raises(ValueError, match="an Optimizer cannot run"):
        mscso.Optimizer(mscso.Problem(bar, SPACE, cases=CASES))
    with pytest.warns(RuntimeWarning, match="each repeat's worst"):
        mscso.minimize(bar, SPACE, cases=CASES, noisy=True, log="run.csv", **RUN)
    with pytest.raises(ValueError, match="has cases"):
        mscso.explain("run.csv", fun=bar, maxfev=5)
    failed = mscso.minimize(lambda p: Outcome(residuals=[1, np.nan]), SPACE, cases=CASES, **RUN)
    assert not failed.success


@pytest.mark.parametrize("seed", range(6))
def test_the_kink_of_a_worst_case_costs_auto_nothing(seed):
    rng = np.random.default_rng(seed)
    centres, weights = rng.uniform(-1.5, 1.5, (4, 5)), rng.uniform(0.3, 3, (4, 5))

    def costs(x):
        return (weights * np.cosh(x - centres)).sum(axis=1)

    above_all = NonlinearConstraint(lambda y: y[-1] - costs(y[:-1]), 0, np.inf)
    least = minimize(lambda y: y[-1], [*np.zeros(5), 99], constraints=above_all, tol=1e-12).fun
    sign, cases = (-1) ** seed, {str(k): {"k": k} for k in range(4)}
    result = (mscso.minimize if sign > 0 else mscso.maximize)(
        lambda p: sign * costs(p["x"])[p["k"]], {"x": mscso.Real(-4, 4, size=5)}, cases=cases, **RUN
    )
    assert sign * result.fun == pytest.approx(least, 1e-7)
