import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import mscso
from helpers import Logged, bits, peer
from mscso import Choice, Integer, Ordinal, Permutation, Real
from mscso._cli import main

SPACE = {
    "order": Permutation(3, when={"layers": [2, 3]}),
    "kind": Choice(["solid", "laminate"]),
    "wall": Real(1, 5, when={"kind": "solid"}),
    "layers": Integer(1, 3, when={"kind": "laminate"}),
    "angles": Real(10, 80, size=2, when={"layers": range(2, 4)}),
    "glue": Ordinal([0.1, 0.3], when={"layers": 3}),
}
APPLYING = {
    None: {"kind", "wall"},
    1: {"kind", "layers"},
    2: {"kind", "layers", "order", "angles"},
    3: {"kind", "layers", "order", "angles", "glue"},
}


def cost(p):
    assert set(p) == APPLYING[p.get("layers")]
    if p["kind"] == "solid":
        return 3 + p["wall"]
    return 9 / p["layers"] ** 2 + np.sum((p.get("angles", 0) / 45 - 1) ** 2) + p.get("glue", 0)


def test_a_variable_that_does_not_apply_is_absent_and_blank(method):
    seen = Logged(cost)
    result = mscso.minimize(seen, SPACE, method=method, maxfev=120, log="run.csv", rng=0)
    assert cost(result.params) == result.fun
    log = mscso.read_log("run.csv")
    assert [np.isnan(each) for each in log["wall"]] == ["wall" not in p for p in seen.points]
    assert "nan" not in Path("run.csv").read_text()
    assert ("wall" in result.report()) == ("wall" in result.params)


def test_it_never_makes_a_point_new():
    seen = Logged(cost)
    result = mscso.minimize(seen, SPACE, method="auto", maxfev=400, rng=0)
    assert len({repr([np.asarray(v).tolist() for v in p.values()]) for p in seen.points}) == 400
    assert result.fun == pytest.approx(1.1, abs=1e-6)

    space = {"a": Choice([False, True]), "b": Integer(1, 5, when={"a": True})}
    assert mscso.minimize(lambda p: p.get("b", 3), space, method="auto", rng=0).nfev == 6


def test_the_right_one_of_four_curves_is_found():
    t = np.linspace(0.2, 4, 20)
    curves = {
        "line": ({"a": (0, 5)}, lambda a: a * t),
        "power": ({"k": (0, 5), "n": (0.1, 2)}, lambda k, n: k * t**n),
        "saturation": ({"v": (0, 10), "h": (0.1, 10)}, lambda v, h: v * t / (h + t)),
        "Weibull": (
            {"top": (0, 10), "scale": (0.1, 10), "shape": (0.2, 5)},
            lambda top, scale, shape: top * -np.expm1(-((t / scale) ** shape)),
        ),
    }
    space = {"curve": Choice(list(curves))}
    for name, (constants, _) in curves.items():
        space |= {key: Real(*side, when={"curve": name}) for key, side in constants.items()}
    measured = curves["Weibull"][1](2.5, 1.7, 1.6)

    def misfit(p):
        return np.sum((curves[p.pop("curve")][1](**p) - measured) ** 2)

    values = [
        mscso.minimize(misfit, space, method="auto", maxfev=300, rng=k).fun for k in range(10)
    ]
    assert np.sum(np.less(values, 1e-8)) >= 8


def test_starts_priors_and_checkpoints_leave_it_out():
    start = {"kind": "solid", "wall": 2.0}
    assert mscso.minimize(cost, SPACE, x0=start, maxfev=1).params == start
    assert mscso.minimize(cost, SPACE, x0=start | {"layers": 7}, maxfev=1).params == start
    with pytest.raises(ValueError, match="x0 has no value for 'layers'"):
        mscso.minimize(cost, SPACE, x0={"kind": "laminate"})

    settings = {"method": "auto", "maxfev": 80, "rng": 0}
    first = mscso.minimize(cost, SPACE, log="run.csv", **settings)
    assert mscso.minimize(cost, SPACE, prior="run.csv", maxfev=1).fun == first.fun

    optimizer = mscso.Optimizer(SPACE, **settings)
    while trials := optimizer.propose():
        optimizer.save("run")
        optimizer = pickle.loads(pickle.dumps(mscso.Optimizer.load("run")))
        optimizer.record(trials[0].id, cost(trials[0].params))
    assert optimizer.result().fun == pytest.approx(1.1, abs=0.1)


def test_a_checkpoint_of_other_conditions_is_refused():
    whole = mscso.minimize(cost, SPACE, method="auto", maxfev=60, checkpoint="run", rng=0)
    assert bits(
        mscso.minimize(cost, SPACE, method="auto", maxfev=60, checkpoint="run", rng=0)
    ) == bits(whole)
    changed = SPACE | {"glue": Ordinal([0.1, 0.3], when={"layers": 2})}
    with pytest.raises(ValueError, match="'glue', when was"):
        mscso.minimize(cost, changed, method="auto", maxfev=60, checkpoint="run", rng=0)


def test_the_frame_of_a_front_has_empty_cells():
    peer("pandas")
    front = mscso.pareto(lambda p: [cost(p), p.get("layers", 0)], SPACE, maxfev=300, rng=0)
    frame = front.to_frame()
    assert list(frame["wall"].isna()) == list(frame["kind"] == "laminate")
    assert set(frame["kind"]) == {"solid", "laminate"}


def test_a_problem_file(capsys):
    """The input file stays valid, as the template gets the variable's lowest value."""
    code = "print(json.load(open('parameters.json')).get('n', 3) + float(sys.argv[1]))"
    command = [sys.executable, "-c", f"import json, sys; {code}", "{n:.2f}", "{model}"]
    Path("fit.toml").write_text(f"""
        command = {json.dumps(command)}
        maxfev = 8
        log = "run.csv"
        seed = 0
        [variables]
        n = {{ low = 0.5, high = 2, when = {{ model = "power" }} }}
        model = {{ values = ["power", "linear"] }}
        """)
    assert main(["solve", "fit.toml"]) == 0
    rows = list(mscso.read_log("run.csv"))
    assert [row["value"] for row in rows if row["model"] == "linear"] == [3.5]
    assert main(["check", "fit.toml", "model=linear"]) == 0
    assert "cost      3.5" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ({"knid": "solid"}, "unknown variable 'knid'. Did you mean 'kind'"),
        ({"kind": "soild"}, "Did you mean 'solid'"),
        ({"kind": []}, "it must hold from 1"),
        ({"layers": 4}, "never has this value"),
        ({"layers": 1.5}, "never has this value"),
        ({"layers": float("nan")}, "never has this value"),
        ({"wall": 2}, "must be one Choice, Ordinal or Integer"),
        ({"new": 1}, "goes round in a circle"),
        ({"kind": "solid", "layers": 2}, "contradicts"),
    ],
)
def test_a_bad_condition_is_named(when, message):
    with pytest.raises(ValueError, match=message):
        mscso.minimize(cost, SPACE | {"new": Integer(0, 1, when=when)})


def test_a_condition_must_be_a_dict():
    with pytest.raises(TypeError, match="when='solid': it must be a dict"):
        Real(0, 1, when="solid")


def test_the_end_of_a_long_chain_of_conditions_is_reached():
    space = {f"v{k}": mscso.Integer(0, 1, when={f"v{k - 1}": 1} if k else None) for k in range(60)}
    result = mscso.maximize(lambda p: -(len(p) % 7), space, method="auto", maxfev=500, rng=0)
    assert result.nfev == 61
    assert "Every allowed point" in result.message
