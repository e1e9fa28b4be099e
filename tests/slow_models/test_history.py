"""A log with its side file tells what the run's result does."""

import copy
import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import mscso
from helpers import peer
from mscso._cli import main

pytestmark = pytest.mark.filterwarnings("error")
BOX = [(-5, 5)] * 2
AUTO = {"method": "auto", "rng": 0, "maxfev": 80, "log": "run.csv"}
SIDE_FILE = Path("run.csv.mscso.json")


def named_limits(x):
    return mscso.Outcome(x @ x, constraints={"at T = 300": x[0] - 4, "g": 1 - x.sum()})


def on_a_line(x):
    return mscso.Outcome(x @ x, constraints={"g": x[0] - 4}, equalities={"h": x.sum() - 1})


def generated(seed):
    """A problem with every kind of variable, in names that a file could garble."""
    rng = np.random.default_rng(seed)
    a, b, c, d = rng.permutation(["wall\n(mm)", "value", 'q"1', "a,b", "=x", " pad", "né", "7"])[:4]
    options = rng.permutation(["007", "7", "TRUE", "#N/A", "1,5", "'a", ""])[:3].tolist()
    space = {
        a: mscso.Real(0.01, 10, log=bool(rng.integers(2)), unit="mm"),
        b: [mscso.Integer(1, 6), mscso.Ordinal([1, 2, 5]), mscso.Real(1, 2)][rng.integers(3)],
        c: mscso.Choice(options),
        d: mscso.Real(0, 2, when={c: options[:2]}),
    }
    sign = rng.choice([-1, 1])

    def model(p):
        cost = p[a] + p[b] + options.index(p[c]) + (p.get(d, 0) - 1) ** 2
        if p[a] > 8:
            raise RuntimeError("no\nmesh")
        return mscso.Outcome(sign * cost, constraints={"at T = 3\n": 2 - p[a] * p[b]})

    return (mscso.minimize if sign > 0 else mscso.maximize), model, space


def assert_alike(result):
    assert str(mscso.explain("run.csv")) == str(mscso.explain(result))


def edit_log(row, column, text):
    with Path("run.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    rows[row][rows[0].index(column)] = text
    with Path("run.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)


@pytest.mark.parametrize("seed", range(12))
def test_a_log_explains_as_its_result_does(seed):
    solve, model, space = generated(seed)
    assert_alike(solve(model, space, on_error="skip", **AUTO))


@pytest.mark.parametrize("seed", range(12))
def test_what_is_written_reads_back(seed):
    solve, model, space = generated(seed)
    first = solve(model, space, on_error="skip", **AUTO)
    log = mscso.read_log("run.csv")
    log.to_csv("copy.csv")
    assert repr(list(mscso.read_log("copy.csv"))) == repr(list(log))
    assert solve(model, space, prior="copy.csv", maxfev=1).params == first.params


def test_the_last_run_is_explained():
    mscso.minimize(named_limits, BOX, **AUTO)
    with pytest.warns(RuntimeWarning, match="another model"):
        other_limit = mscso.minimize(
            lambda x: mscso.Outcome(x @ x, constraints={"g": 3 - x.sum()}), BOX, **AUTO
        )
    assert_alike(other_limit)
    assert mscso.explain("run.csv").prices["g"] == pytest.approx(3, rel=1e-3)


def test_a_resumed_run_keeps_its_rows():
    mscso.minimize(named_limits, BOX, checkpoint="c", **AUTO | {"maxfev": 20})
    assert_alike(mscso.minimize(named_limits, BOX, checkpoint="c", **AUTO))
    assert len(json.loads(SIDE_FILE.read_text())["runs"]) == 1


def test_a_run_that_goes_on_from_its_log_keeps_the_earlier_rows():
    mscso.minimize(named_limits, BOX, **AUTO)
    mscso.minimize(named_limits, BOX, prior="run.csv", **AUTO | {"maxfev": 2})
    assert mscso.explain("run.csv").prices["g"] == pytest.approx(1, rel=1e-3)


def test_a_noisy_run_is_explained_by_its_estimate(capsys):
    rng = np.random.default_rng(0)
    result = mscso.minimize(lambda x: x @ x + rng.normal(), BOX, noisy=True, **AUTO)
    assert result.fun > min(mscso.read_log("run.csv")["value"]) + 0.5
    assert_alike(result)
    peer("matplotlib")
    main(["plot", "run.csv", "--json"])
    assert json.loads(capsys.readouterr().out)["best"] == result.fun


def test_a_fit_keeps_its_standard_errors():
    t = np.linspace(0, 1, 20)
    y = 2 * t + 1 + np.sin(40 * t) / 10
    result = mscso.minimize(lambda x: mscso.Outcome(residuals=x[0] * t + x[1] - y), BOX, **AUTO)
    assert f"{result.stderr[0]:.3g}" in str(mscso.explain("run.csv"))
    assert_alike(result)


def test_a_front_keeps_its_directions():
    def model(x):
        return [x[0] ** 2 + x[1], x[0] - x[1]]

    assert_alike(mscso.pareto(model, [(0, 1)] * 2, maximize=[False, True], **AUTO))


@pytest.mark.parametrize("has_side_file", [True, False])
def test_equalities_are_told_from_inequalities(has_side_file):
    for model, expected in (named_limits, 0), (on_a_line, 1):
        Path("run.csv").unlink(missing_ok=True)
        mscso.minimize(model, BOX, **AUTO)
        if not has_side_file:
            SIDE_FILE.unlink()
        assert str(mscso.explain("run.csv")).count("equality") == expected
        optimizer = mscso.Optimizer(BOX, method="auto", maxfev=20, prior="run.csv", rng=0)
        while not optimizer.done:
            optimizer.tell([model(x) for x in optimizer.ask()])
        assert optimizer.result().fun == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("has_side_file", [True, False])
@pytest.mark.parametrize("column", ["x[0]", "value", "g"])
def test_a_spreadsheets_error_costs_only_its_row(column, has_side_file):
    mscso.minimize(named_limits, BOX, **AUTO)
    edit_log(3, column, "#DIV/0!")
    if not has_side_file:
        SIDE_FILE.unlink()
    named = rf"line 4: {column.replace('[', '.')} is '#DIV/0!'"
    with pytest.warns(RuntimeWarning, match=named):
        why = mscso.explain("run.csv")
    assert why.prices["g"] == pytest.approx(1, rel=1e-3)
    assert "79 evaluations" in str(why)
    with pytest.warns(RuntimeWarning, match=named):
        again = mscso.minimize(named_limits, BOX, prior="run.csv", maxfev=1)
    assert again.fun == pytest.approx(0.5)


@pytest.mark.parametrize("text", ["", "[]", '{"version": 2}', '{"version": 1, "runs": [{}]}'])
def test_a_damaged_side_file_is_passed_over(text):
    mscso.minimize(named_limits, BOX, **AUTO)
    SIDE_FILE.write_text(text)
    with pytest.warns(RuntimeWarning, match="columns are guessed"):
        assert "range tried" in str(mscso.explain("run.csv"))


def test_an_answer_is_not_believed_once_the_run_has_gone_on():
    optimizer = mscso.Optimizer(BOX, **AUTO)
    optimizer.tell([x @ x for x in optimizer.ask()])
    early, count = optimizer.result().fun, optimizer.result().nfev
    for _ in range(20):
        optimizer = pickle.loads(pickle.dumps(optimizer))
        optimizer.tell(told := [x @ x for x in optimizer.ask()])
        count += len(told)
    values = mscso.read_log("run.csv")["value"]
    assert len(values) == count
    assert min(values) < early
    assert f"{count} evaluations has value = {min(values):.7g}" in str(mscso.explain("run.csv"))


def test_the_side_file_yields_to_the_rows():
    first = mscso.minimize(named_limits, BOX, **AUTO)
    before = Path("run.csv").read_bytes()
    mscso.minimize(named_limits, BOX, **AUTO | {"rng": 1, "maxfev": 5})
    Path("run.csv").write_bytes(before)
    assert_alike(first)
    for row, value in enumerate(mscso.read_log("run.csv")["value"]):
        edit_log(row + 1, "value", 1000 * value + 5)
    assert "value = 505" in str(mscso.explain("run.csv"))


@pytest.mark.parametrize("seed", [0, 1])
def test_a_run_that_resumes_after_another_keeps_its_own_rows(seed):
    for maxfev in 12, 30, 60:
        result = mscso.minimize(named_limits, BOX, checkpoint="c", **AUTO | {"maxfev": maxfev})
        assert_alike(result)
        mscso.minimize(named_limits, BOX, **AUTO | {"rng": seed, "method": "de", "maxfev": 30})


def test_a_copy_of_an_optimizer_writes_no_log():
    optimizer = mscso.Optimizer(BOX, **AUTO)
    optimizer.tell([x @ x for x in optimizer.ask()])
    what_if = copy.deepcopy(optimizer)
    what_if.tell([-99.0 for _ in what_if.ask()])
    assert len(mscso.read_log("run.csv")) == optimizer.result().nfev
