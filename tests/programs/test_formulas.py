"""Formulas, and outputs that are arrays."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest

import mscso
from helpers import needs
from mscso import Command
from mscso._cli import main

pytestmark = needs("cat")
POLAR = (
    " alpha  CL   CD\n ----- ---- ----\n  0.0  0.2  0.010\n  4.0  0.6  0.014\n -2.0  0.0  0.012\n"
)


def printing(text, **settings):
    return Command(["printenv", "TEXT"], env={"TEXT": text}, folder="runs", **settings)


def computed(formula, text, variables=None, **settings):
    command = printing(text, derived={"f": formula}, objective="f", **settings)
    return command(variables or {}).value


@pytest.mark.parametrize(
    "formula",
    [
        "max(a, b)",
        "min(b, a)",
        "max([a, b])",
        "max(s)",
        "1 if b > 2 else 0",
        "s[argmax(s)]",
        "floor(b)",
        "b ** 0",
        "1 if b else 0",
        "1 if b in [1, 2] else 0",
    ],
)
def test_a_nan_is_never_hidden(formula):
    assert math.isnan(computed(formula, 'a = 5\nb = NaN\n{"s": [1, null, 3]}'))


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("sqrt(sx**2 + 3 * txy**2)", math.sqrt(2.1e8**2 + 3 * 9e7**2)),
        ("sum([sx, txy])", 3e8),
        ("sx / yield", 0.6),
        ("{'steel': 7850, 'oak': 700}[material] * x[1]", 15700),
        ("2 if material in ['steel', 'iron'] else 1", 2),
        ("sum(x * x)", 5),
    ],
)
def test_formulas_of_engineers_are_computed(formula, value):
    variables = {"material": "steel", "x": np.array([1.0, 2.0])}
    assert computed(formula, "sx = 2.1e8\ntxy = 9e7\nyield = 3.5e8", variables) == pytest.approx(
        value
    )


def test_a_huge_power_fails_at_once():
    with pytest.raises(RuntimeError, match="cannot be computed"):
        computed("n ** n ** n", "a = 1", {"n": 99})


def test_an_index_beyond_a_variable_is_refused_before_any_run():
    command = printing("a = 1", derived={"f": "a * x[2]"}, objective="f")
    with pytest.raises(ValueError, match=r"x\[2\] cannot be computed"):
        mscso.minimize(command, [(0, 1)] * 2, maxfev=3)
    assert not Path("runs").exists()


def test_formulas_stand_in_any_order():
    formulas = {
        "cost": "2 * mass + output('my fee')",
        "mass": "rho * volume",
        "rho": "8",
        "my fee": "rho",
    }
    for order in itertools.permutations(formulas.items()):
        command = printing("dry mass = 1\nvolume = 5", derived=dict(order), objective="cost")
        assert command({}).value == 88


def test_a_formula_above_one_that_redefines_an_output_gets_the_output():
    with pytest.warns(RuntimeWarning, match="circle of formulas: s"):
        command = printing("s = 3e6", derived={"raw": "s", "s": "s / 1e6"}, objective="s")
    assert command({}).extras == {"raw": 3e6, "s": 3}


@pytest.mark.parametrize("name", ["penalty", "target", "seed", "log", "output", "stdin"])
def test_a_formula_may_be_named_like_a_key(name, capsys):
    Path("a.toml").write_text(
        f'command = ["echo", "m = {{a}}"]\nobjective = "{name}"\n'
        f'[variables]\na = [0, 9]\n[derived]\n{name} = "2 * m"\n'
    )
    assert main(["check", "a.toml", "4", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["fun"] == 8


@pytest.mark.parametrize("source", ["json", "list", "table", "numbered", "pattern"])
@pytest.mark.parametrize("seed", range(3))
def test_formulas_of_arrays_agree_with_numpy(source, seed):
    rng = np.random.default_rng(seed)
    t, y = np.sort(rng.uniform(0, 9, size := [3, 40, 400][seed])), rng.normal(size=size)
    rows = "".join(f"{a!r} {b!r}\n" for a, b in zip(t.tolist(), y.tolist(), strict=True))
    text, settings = {
        "json": (json.dumps({"t": t.tolist(), "y": y.tolist()}), {}),
        "list": (f"t = {t.tolist()}\ny = {y.tolist()}", {}),
        "table": (f"t y\n{rows}", {}),
        "numbered": (rows, {"columns": {"t": 1, "y": 2}}),
        "pattern": (
            rows,
            {
                "patterns": {
                    k: {"pattern": p, "pick": "all"}
                    for k, p in [("t", r"^(\S+)"), ("y", r"(\S+)$")]
                }
            },
        ),
    }[source]
    expected = {
        "max(abs(y))": np.abs(y).max(),
        "sqrt(mean(y**2))": np.sqrt(np.mean(y**2)),
        "y[-1] - y[0] + len(t)": y[-1] - y[0] + size,
        "interp(mean(t), t, y)": np.interp(t.mean(), t, y),
        "t[argmin(y)]": t[y.argmin()],
        "sum(y[t > t[0]])": y[1:].sum(),
        "sum((t > t[0]) + (t > t[1]))": 2 * size - 3,
        "sum(y[t[0] < t < t[2]]) + sum(y[t > t[0] and not t > t[1]])": 2 * y[1],
        "sum(y if y > 0 else 0) + (1 if t == t else 0)": y[y > 0].sum() + 1,
        "min(diff(t))": np.diff(t).min(),
        "trapezoid(y, t)": np.sum(np.diff(t) * (y[1:] + y[:-1])) / 2,
        "output('y[2]')": y[2],
    }
    formulas = {f"f{k}": each for k, each in enumerate(expected)}
    extras = printing(text, derived=formulas, objective="f0", **settings)({}).extras
    assert [extras[name] for name in formulas] == pytest.approx(list(expected.values()))


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("interp(0.7, CL, CD)", "runs from 0 to 0.6"),
        ("CD[3]", "out of bounds"),
        ("CD", "is an array of 3"),
        ("max(CM)", "no number for 'CM'.*alpha, CL, CD"),
    ],
)
def test_what_an_array_does_not_tell_fails_the_trial(formula, said):
    assert computed("interp(0.1, CL, CD)", POLAR) == pytest.approx(0.011)
    with pytest.raises(RuntimeError, match=said):
        computed(formula, POLAR)


@pytest.mark.parametrize(
    ("formula", "text", "said"),
    [
        ("trapezoid(z, t)", "t y\n0 1\n1 2\n\nu z w\n5 7 1\n6 8 1\n", "pairs the rows"),
        ("sum(time * v)", "time v\n1 2\n2 3\nCPU time = 12", "end of a label"),
    ],
)
def test_a_doubtful_source_of_an_array_is_warned_of(formula, text, said):
    with pytest.warns(RuntimeWarning, match=said):
        computed(formula, text)


def test_a_formula_named_value_is_the_objective():
    command = printing(
        "m is 5\ncost = 3", patterns={"m": r"is (\S+)"}, derived={"value": "m * cost"}
    )
    assert command({}).value == 15


def test_a_limit_holds_for_each_element():
    limits = {"CL": {"min": 0.1, "max": 1}, "CD": {"equal": 0.013}}
    outcome = printing(f"m = 1\n{POLAR}", objective="m", limits=limits)({})
    assert outcome.constraints == pytest.approx({"CL >= 0.1": 0.1, "CL <= 1": -0.4})
    assert outcome.equalities == pytest.approx({"CD = 0.013": -0.003})
    each = printing(f"m = 1\n{POLAR}", objective="m", limits={"alpha": {"max": 3, "length": 3}})
    assert each({}).constraints == {"alpha[0] <= 3": -3, "alpha[1] <= 3": 1, "alpha[2] <= 3": -5}
    with pytest.raises(RuntimeError, match="has 3 elements"):
        printing(f"m = 1\n{POLAR}", objective="m", limits={"CL": {"max": 3, "length": 4}})({})


@pytest.mark.thorough
@pytest.mark.parametrize("length", [None, 3])
def test_a_design_meets_a_limit_on_an_array_also_from_its_log(length):
    def bars(most):
        derived = {"mass": "sum(x)", "stress": "[1, 2, 3] / x"}
        limits = {"stress": {"max": most, "length": length}}
        return Command(["true"], derived=derived, objective="mass", limits=limits)

    settings = {"bounds": [(0.1, 9)] * 3, "method": "auto", "rng": 0}
    first = mscso.minimize(bars(1), **settings, maxfev=80, log="run.csv")
    assert (first.x >= [1, 2, 3]).all()
    assert first.fun == pytest.approx(6, rel=1e-4 if length else 0.1)
    again = mscso.minimize(bars(0.8), **settings, maxfev=5, prior="run.csv")
    assert (again.x * 0.8 >= [1, 2, 3]).all()
