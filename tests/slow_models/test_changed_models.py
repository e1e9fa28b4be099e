"""Earlier evaluations guide a run, and the present model has the last word."""

import itertools
import random
from pathlib import Path

import numpy as np
import pytest

import mscso
from helpers import Logged, peer, sphere
from mscso import Choice, Integer, Outcome, Real

METALS = {"steel": (7.85, 250), "aluminium": (2.7, 160), "titanium": (4.5, 800)}
SIZES = {"w": Real(5, 50), "h": Real(20, 60)}
SPACE = SIZES | {"metal": Choice(list(METALS))}
RUN = {"method": "auto", "maxfev": 300, "rng": 0}


def bar(p, strength=1.0, price=1.0):
    density, limit = METALS[p.get("metal", "steel")]
    stress = 6e6 / (p["w"] * p["h"] ** 2)
    mass = density * p["w"] * p["h"] / 1000
    return Outcome(price * mass, constraints={"stress": stress / (strength * limit) - 1})


@pytest.fixture
def first():
    return mscso.minimize(bar, SPACE, log="run.csv", **RUN)


@pytest.mark.parametrize(
    ("model", "space", "best", "what"),
    [
        (lambda p: bar(p, strength=0.5), SPACE, 1.2324, "'stress' was"),
        (lambda p: bar(p, price=2), SPACE, 2 * 0.8714, "the value was"),
        (bar, SIZES, 3.14, "the value was"),
    ],
)
def test_a_changed_model_gives_its_own_answer(first, model, space, best, what):
    seen = Logged(model)
    with pytest.warns(RuntimeWarning, match=what) as caught:
        result = mscso.minimize(seen, space, prior="run.csv", **RUN)
    assert len(caught) == 1
    assert len(seen.points) == result.nfev <= RUN["maxfev"]
    assert result.fun == model(result.params).value == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(
    "change",
    [{"metal": Choice(["steel", "aluminium"])}, {"w": (5, 5)}, {"h": Real(20, 60, step=1)}],
)
def test_rows_that_no_longer_fit_are_left_out(first, change):
    with pytest.warns(RuntimeWarning, match=r"\d+ of \d+ earlier evaluations"):
        result = mscso.minimize(bar, SPACE | change, prior="run.csv", **RUN)
    mscso.Optimizer(SPACE | change, x0=result.params)  # which refuses a point that does not fit
    assert result.success
    assert result.fun == bar(result.params).value >= first.fun * (1 - 1e-6)


def test_the_user_states_the_value_that_a_new_variable_had(first):
    def model(p):
        return bar(p, price=p["price"])

    space = SPACE | {"price": (1, 2)}
    with pytest.raises(ValueError, match=r"prior=\(log, \{'price'"):
        mscso.minimize(model, space, prior="run.csv")
    assert mscso.minimize(model, space, prior=("run.csv", {"price": 1}), maxfev=1).fun == first.fun


def test_scatter_and_rounding_are_no_disagreement(recwarn):
    noise, box = random.Random(0), [(-5, 5)] * 2
    points = np.random.default_rng(0).uniform(-5, 5, (50, 2))
    values = [sphere(x) + noise.gauss(0, 1) for x in points]
    for noisy in False, True:
        settings = {"prior": (points, values), "noisy": noisy, "maxfev": 100, "rng": 0}
        mscso.minimize(lambda x: sphere(x) + noise.gauss(0, 1), box, **settings)
    typed = points.round(3), [float(f"{sphere(x):.3g}") for x in points]
    result = mscso.minimize(sphere, box, prior=typed, maxfev=1)
    assert result.fun == sphere(result.x) == min(map(sphere, typed[0]))
    assert not recwarn


def test_a_front_of_another_model_is_not_returned():
    def model(x, shift=0):
        return x[0] + shift, 1 - x[0] + x[1]

    mscso.pareto(model, [(0, 1)] * 2, maxfev=300, log="run.csv", rng=0)
    with pytest.warns(RuntimeWarning, match="disagrees"):
        front = mscso.pareto(model, [(0, 1)] * 2, args=(1,), prior="run.csv", maxfev=100)
    assert front.fun.tolist() == [list(model(x, 1)) for x in front.x]


@pytest.mark.parametrize(("model", "space"), [(bar, SIZES), (lambda p: bar(p, price=2), SPACE)])
def test_adding_to_another_models_log_warns(first, model, space):
    with pytest.warns(RuntimeWarning, match="rows of another model"):
        mscso.minimize(model, space, log="run.csv", **RUN)


@pytest.mark.parametrize("way", ["checkpoint", "prior"])
def test_an_outage_stops_the_run_and_its_points_are_tried_again(way):
    calls, is_down = itertools.count(), True

    def model(p):
        if next(calls) >= 10 and is_down:
            raise OSError("no licence")
        return sphere(np.subtract(list(p.values()), target))

    space, target = {name: Integer(0, 6) for name in "abc"}, [1, 5, 2]
    run = {"method": "auto", "on_error": "skip", "maxfev": 400, "log": "run.csv", "rng": 0}
    with pytest.raises(RuntimeError, match=r"(?s)20 evaluations in a row failed.*no licence"):
        mscso.minimize(model, space, checkpoint="run.mscso", **run)
    is_down = False
    files = {"checkpoint": "run.mscso"} if way == "checkpoint" else {"prior": "run.csv"}
    assert mscso.minimize(model, space, **files, **run).fun == 0
    rows = [(row["status"], *map(row.get, "abc")) for row in mscso.read_log("run.csv")]
    assert {row[1:] for row in rows} == {row[1:] for row in rows if row[0] == "ok"}


def test_a_laboratorys_sheet_is_read():
    Path("lab.csv").write_text(
        "sieve,heat,value\n,°C,mm\n#4,20,(0.39)\n#5,30,0.2\n#5,,\n", encoding="utf-8"
    )
    space = {"sieve": Choice(["#4", "#5"]), "heat": (0, 50)}
    with pytest.warns(RuntimeWarning, match="1 of 3 earlier"):
        result = mscso.Optimizer(space, prior="lab.csv").result()
    assert (result.params, result.fun) == ({"sieve": "#4", "heat": 20}, -0.39)


def test_a_frame_that_pandas_read_serves_as_prior():
    pd = peer("pandas")

    def model(p):
        return p["a"] + (p["gap"] == "5mm") if p["a"] < 0.8 else 1 / 0

    space, run = {"a": (0, 1), "gap": Choice(["3mm", "5mm"])}, {"on_error": "skip", "rng": 0}
    first = mscso.minimize(model, space, maxfev=30, log="run.csv", **run)
    for frame in (plain := pd.read_csv("run.csv")), plain.convert_dtypes():
        assert mscso.minimize(model, space, prior=frame, maxfev=1).fun == pytest.approx(first.fun)


@pytest.mark.parametrize(
    ("space", "limit", "what"),
    [((0, 2), 0.5, r"'a'.*\b2\b"), ((0, 1), 0.7, r"a >= 0\.5.*a >= 0\.7")],
)
def test_resuming_an_edited_problem_names_the_change(space, limit, what):
    def solve(space, limit):
        command = mscso.Command(["echo", "a = {a}"], limits={"a": {"min": limit}})
        mscso.minimize(command, {"a": space}, maxfev=5, checkpoint="run.mscso", rng=0)

    solve((0, 1), 0.5)
    with pytest.raises(ValueError, match=f"{what}.*prior"):
        solve(space, limit)


@pytest.mark.parametrize(("scatter", "noisy"), [(1e-12, False), (0.3, False), (0.3, True)])
def test_a_checkpoint_knows_a_model_that_scatters(scatter, noisy):
    rng = np.random.default_rng(0)

    def run(offset, seed, maxfev):
        given = {"method": "auto", "noisy": noisy, "checkpoint": f"{seed}.mscso", "rng": seed}
        return mscso.minimize(
            lambda x: x @ x + offset + scatter * rng.normal(), [(-5, 5)] * 2, maxfev=maxfev, **given
        )

    for seed in range(20):
        run(1, seed, 40)
        with pytest.raises(ValueError, match="gives another value at a stored point"):
            run(1018, seed, 80)
        assert run(1, seed, 80).nfev > 40


def test_the_luck_of_a_heavy_tail_does_not_make_another_model():
    rng = np.random.default_rng(0)
    for seed in range(10):
        given = {"noisy": True, "checkpoint": f"{seed}.mscso", "rng": seed}
        for maxfev in 3000, 4000:
            result = mscso.maximize(
                lambda x: rng.lognormal(0, 1.5) - x @ x, [(-1, 1)], maxfev=maxfev, **given
            )
        assert result.nfev > 3000


@pytest.mark.filterwarnings("ignore:.*has changed")
def test_a_model_that_fails_by_chance_is_known_by_its_other_calls():
    rng, box = np.random.default_rng(0), [(-2, 3)] * 2

    def model(offset):
        return lambda x: x @ x + offset if rng.random() > 0.3 else 1 / 0

    def resume(offset, seed):
        mscso.minimize(model(offset), box, checkpoint=f"{seed}.mscso", rng=seed, **given)

    def study(offset, seed):
        problem = {"p": mscso.Problem(model(offset), box)}
        mscso.study("de", problem, 1, out=f"{seed}.db", workers=1, **given)

    given = {"maxfev": 60, "on_error": "skip"}
    for seed in range(10):
        for run in resume, study:
            run(1, seed)
            run(1, seed)
            with pytest.raises(ValueError, match="another value at a stored point"):
                run(50, seed)
