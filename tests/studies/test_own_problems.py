"""Named variables, outcomes, failures and tolerances, for our methods and a user's alike."""

import sys
import time

import cloudpickle
import pytest
from scipy.optimize import NonlinearConstraint

import mscso
from helpers import outcomes

pytestmark = pytest.mark.filterwarnings("error:.* runs failed")
cloudpickle.register_pickle_by_value(sys.modules[__name__])  # workers cannot import it

SPACE = {
    "width": (10, 50),
    "rate": mscso.Real(1e-6, 1, log=True),
    "alloy": mscso.Choice(["steel", "al"]),
    "order": mscso.Permutation(3),
}


def beam(p):
    assert sorted(p["order"]) == [0, 1, 2]
    mass = p["width"] * {"steel": 3, "al": 1}[p["alloy"]] + p["order"][0]
    return mscso.Outcome(mass, constraints={"stress": 30 - p["width"]}, extras={"hz": 1})


def sampling(fun, bounds, maxfev, rng):
    fun(rng.uniform(*bounds.T, (maxfev, len(bounds))))


def visiting(*points):
    return lambda fun, *_: [fun([point]) for point in points]


@pytest.mark.filterwarnings("ignore:.*never read")
def test_named_variables_and_outcomes_in_workers_and_a_store():
    arguments = {"methods": ["auto", sampling], "maxfev": 400}
    problem = mscso.Problem(beam, SPACE, optimum=30)
    mscso.study(**arguments, problems=problem, runs=1, out="s.sqlite", workers=2)
    grown = mscso.study(**arguments, problems=problem, runs=2, out="s.sqlite", workers=1)
    assert outcomes(grown) == outcomes(mscso.Study.load("s.sqlite"))
    assert outcomes(grown) == outcomes(
        mscso.study(**arguments, problems=problem, runs=2, workers=1)
    )
    assert all(30 <= row["value"] < 33 and row["feasible"] for row in grown.runs())
    assert problem(grown.best("sampling", "beam")) == grown.values("sampling", "beam").min()
    other = mscso.Problem(beam, SPACE | {"alloy": mscso.Choice(["al", "steel"])})
    with pytest.raises(ValueError, match="different settings"):
        mscso.study(**arguments, problems=other, runs=2, out="s.sqlite")


@pytest.mark.filterwarnings("ignore:.*changed data")
def test_an_outcomes_value_and_constraints_cost_one_evaluation_together():
    calls, seen = [], []

    def model(x):
        calls.append(x[0])
        return mscso.Outcome(x[0], constraints=[2 - x[0], -1])

    def optimizer(fun, *_):
        seen.append(fun.constraints([[1], [3]]).tolist())
        seen.append(fun([[3], [4], [1]]).tolist())
        seen.append(fun.constraints([4]).tolist())
        fun([3])  # asking again is paid for, or an optimizer that is stuck would never end

    results = mscso.study(optimizer, mscso.Problem(model, [(0, 9)]), 1, workers=1)
    assert seen == [[[1, -1], [-1, -1]], [3, 4, 1], [-2, -1]]
    assert calls[1:] == [1, 3, 4, 3]
    assert (results.runs()["nfev"], results.runs()["value"]) == ([4], [3])


@pytest.mark.parametrize("as_outcome", [False, True])
@pytest.mark.parametrize(
    ("scale", "options", "met", "missed"),
    [(1, {"equality_tolerance": 0.01}, 0.009, 0.011), (1e-4, {}, 5e-7, 1e-5)],
)
@pytest.mark.filterwarnings("ignore:.*changed data|.*never read")
def test_one_equality_tolerance_for_every_method(as_outcome, scale, options, met, missed):
    """By default it is 1e-6 of the median |h|, which is about 2 * scale here."""

    def h(x):
        return scale * x[0]

    problem = mscso.Problem(sum, [(-4, 4)], constraints=NonlinearConstraint(h, 0, 0))
    if as_outcome:
        problem = mscso.Problem(lambda x: mscso.Outcome(x[0], equalities=h(x)), [(-4, 4)])
    for miss, expected in (met, True), (missed, False):
        told = []

        def own(fun, *_, miss=miss, told=told):
            told.append(bool(fun.constraints([miss])[0] <= 0))
            fun([miss])

        shared = {"x0": [miss], "options": options, "maxfev": 30, "workers": 1}
        results = mscso.study(["ga", own], problem, 1, **shared)
        assert [*results.runs()["feasible"], *told] == [expected] * 3


def fragile(x):
    if x[0] < 2:
        raise RuntimeError("no mesh")
    return mscso.Outcome(x[0], constraints=3 - x[0])


@pytest.mark.filterwarnings("ignore:.*never read")
def test_failed_runs_are_retried_with_their_errors_skipped():
    methods = {"mscso": "mscso", "own": visiting(1, 2.5, 4, 0)}
    arguments = {"runs": 2, "maxfev": 600, "workers": 1, "out": "s.sqlite"}
    with pytest.warns(RuntimeWarning, match="4 of 4 runs failed.*no mesh"):
        mscso.study(methods, mscso.Problem(fragile, [(0, 9)]), **arguments)
    results = mscso.study(methods, mscso.Problem(fragile, [(0, 9)]), **arguments, on_error="skip")
    assert results.runs()["value"] == pytest.approx([3, 3, 4, 4], abs=0.05)


@pytest.mark.thorough
def test_a_call_that_hangs_is_ended():
    problem = mscso.Problem(lambda x: time.sleep(600 * (x[0] == 1)) or x[0], [(0, 9)], name="hangs")
    shared = {"maxfev": 3, "timeout": 0.5, "on_error": "skip", "workers": 1}
    ours = mscso.study("ga", problem, 1, x0=[1], out="s.sqlite", **shared)
    assert ours.runs()["nfev"] == [3]
    assert 0 <= ours.values("ga", "hangs")[0] != 1
    theirs = mscso.study({"own": visiting(2, 1)}, [problem, "F1:dim=1"], 1, **shared)
    assert theirs.runs()["value"] == [2, 1]


def test_batch_size_reaches_the_method():
    sizes = []

    def rows(x):
        sizes.append(len(x))
        return (x**2).sum(axis=1)

    problem = mscso.Problem(rows, [(-1, 2)] * 2, vectorized="rows")
    mscso.study("cmaes", problem, 1, maxfev=400, batch_size=40, workers=1)
    assert min(sizes[:-1]) >= 40


@pytest.mark.parametrize("method", ["mscso", sampling])
@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"on_error": "skpi"}, "skip"),
        ({"timeout": -1}, "timeout=-1"),
        ({"options": {"equality_tolerance": -1}}, "equality_tolerance"),
    ],
)
def test_a_wrong_setting_is_refused_at_once(method, wrong, message):
    with pytest.raises(ValueError, match=message):
        mscso.study(method, "F1", **wrong)
