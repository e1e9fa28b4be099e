"""`jit=True` with the rest of the library."""

import json
import math
import os
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import mscso
from helpers import at_most_zero, bits, linux_only, outcomes, run_python, unsanitized
from mscso import Outcome
from user_formulas import CORPUS

pytestmark = pytest.mark.filterwarnings("error:jit=True")
BOX = [(-3, 3)] * 3
IN_PYTHON = {"baking_logged", "gas_fit", "microgrid"}


def both(solve, *args, **settings):
    """With arithmetic alone, a run has the bits of one without `jit`."""
    result, plain = (solve(*args, jit=jit, rng=0, **settings) for jit in (True, False))
    assert bits(result) == bits(plain)
    assert (result.constraint_names, result.extras) == (plain.constraint_names, plain.extras)
    assert np.array_equal(result.constraints, plain.constraints)
    assert plain.ncompiled == 0
    return result


def bowl(x):
    return np.sum((x - 1) * (x - 1) * [1, 2, 3])


def wavy(x):
    return np.sum(np.sin(3 * x) + np.exp(x / 4)) + (1 if x[0] > x[1] else 2 * x[2] ** 3)


@pytest.mark.parametrize("name", sorted(CORPUS.keys() - IN_PYTHON))
def test_the_answer_has_the_functions_own_numbers(name):
    fun, bounds, settings = CORPUS[name]
    result = mscso.minimize(fun, bounds, **settings, maxfev=9000, rng=1, jit=True)
    again = mscso.minimize(fun, bounds, **settings, maxfev=1, x0=result.params or result.x)
    assert (result.fun, result.constraints.tolist()) == (again.fun, again.constraints.tolist())
    assert result.history[-1] == result.fun
    assert result.ncompiled > 0.9 * result.nfev


def test_every_method(method):
    limit = at_most_zero(lambda x: x[0] + x[1] * x[2] - 1)
    result = both(mscso.minimize, bowl, BOX, constraints=limit, method=method, maxfev=2000)
    assert result.ncompiled == result.nfev


@pytest.mark.parametrize("method", ["auto", "lshade", "de"])
@pytest.mark.parametrize("as_a_jump", [False, True])
def test_a_limit_that_is_met_to_the_last_bit(method, as_a_jump):
    weights = np.linspace(0.1, 1.7, 40)

    def excess(x):
        return np.exp(x[0] * weights) @ np.cos(weights * x[1] / 9) - 97.3

    def fun(x):
        if as_a_jump:
            return 1e9 if excess(x) > 0 else -x[0]
        return Outcome(-x[0], constraints=excess(x))

    for seed in range(6):
        box = [(0, 3), (1 + seed / 7, 1 + seed / 7)]
        result = mscso.minimize(fun, box, method=method, maxfev=20_000, rng=seed, jit=True)
        assert result.success
        assert result.fun == -result.x[0]
        assert -1e-9 < excess(result.x) <= 0


@pytest.mark.parametrize(
    ("fun", "bounds", "best"),
    [
        (lambda n: n / 1e6 - (int(np.cbrt(n + 0.0)) >= int(np.cbrt(3375.0))), (3300, 3500), 3375),
        (lambda n: abs(int(math.gamma(n)) - 479001600), (1, 18), 13),
        (lambda n: n / 1e6 - math.floor(math.log10(n)), (900, 1100), 1000),
        (lambda n: n / 1e6 - (n**1.5 >= 1331), (20, 220), 121),
    ],
)
def test_a_jump_at_a_whole_number_is_where_python_has_it(fun, bounds, best):
    settings = {"integrality": [True], "method": "auto", "maxfev": 500}
    result, plain = (
        mscso.minimize(lambda x: fun(x[0]), [bounds], **settings, jit=jit) for jit in (True, False)
    )
    assert (result.x, result.fun) == (plain.x, plain.fun)
    assert result.x <= best


def test_constraints_of_every_form():
    constraints = [
        {"type": "ineq", "fun": lambda x, most: most - x[0], "args": (0.5,)},
        LinearConstraint([[0, 1, 1]], -1, 1.5),
        NonlinearConstraint(lambda x: [x[0] * x[1], x[2]], [-1, -np.inf], [2, 0.7]),
        {"type": "eq", "fun": lambda x: x[1] - x[2] * x[2]},
    ]
    result = both(mscso.maximize, lambda x, s: s * bowl(x), BOX, (-1,), constraints=constraints)
    assert result.ncompiled == result.nfev
    native = mscso.problems.get("F1", 3)
    result = both(mscso.minimize, native, constraints=constraints, maxfev=2000)
    assert result.ncompiled == result.nfev


def test_a_guard_keeps_the_objective_from_being_called():
    guard = NonlinearConstraint(lambda x: x[0] * x[0], 1, np.inf, keep_feasible=True)
    for fun, box in (
        (lambda x: math.sqrt(x[0] * x[0] - 1), BOX),
        (mscso.problems.get("F1", 3), None),
    ):
        other = at_most_zero(lambda x: x[1])
        result = both(mscso.minimize, fun, box, constraints=[guard, other], maxfev=2000)
        assert result.ncompiled > 0


def test_an_outcome_with_all_its_parts():
    def fun(x):
        if x[0] < -2:
            return math.inf
        limits = {"first": x[0] - 0.5, "rest": x[1:] - 0.8}
        limits = limits if x[1] > 0 else dict(reversed(limits.items()))
        return Outcome(bowl(x), constraints=limits, equalities=x[1] - x[2], extras={"sum": sum(x)})

    result = both(mscso.minimize, fun, BOX, maxfev=3000)
    assert sorted(result.constraint_names) == ["c[3]", "first", "rest[0]", "rest[1]"]
    assert result.extras == {"sum": sum(result.x)}
    assert result.ncompiled > 0.8 * result.nfev


def test_a_fit_gets_its_standard_errors():
    fun, space, _ = CORPUS["dose_curve"]
    result, plain = (
        mscso.minimize(fun, space, method="auto", maxfev=400, rng=0, jit=jit)
        for jit in (True, False)
    )
    assert result.stderr == pytest.approx(plain.stderr, rel=1e-3)
    assert np.array_equal(result.residuals, fun(result.params).residuals)
    assert result.ncompiled == result.nfev


def test_variables_of_every_kind():
    space = {
        "size": mscso.Real(0.1, 10, log=True),
        "count": mscso.Integer(1, 9),
        "wall": mscso.Ordinal([1, 2.5, 4]),
        "gauge": mscso.Choice([7, 3, 5]),
        "metal": mscso.Choice([{"price": 2}, {"price": 3}, None]),
        "coated": mscso.Choice([True, False]),
        "coat": mscso.Real(0, 1, when={"coated": True}),
        "rib": mscso.Real(0, 1, when={"count": [2, 3]}),
        "shares": mscso.Real(0, 1, size=3),
        "order": mscso.Permutation(5),
    }
    roads = np.arange(25).reshape(5, 5) ** 2 % 11

    def fun(p):
        tour = roads[p["order"], np.roll(p["order"], 1)].sum()
        price = 9 if p["metal"] is None else p["metal"]["price"]
        rest = p.get("coat", 0.4) + p.get("rib", 0.2) + p["shares"].sum() + p["gauge"] // 2
        return tour + price * p["size"] + p["wall"] / p["count"] + rest + (p["coated"] is True)

    assert both(mscso.minimize, fun, space, maxfev=6000).ncompiled > 5500


@pytest.mark.parametrize("method", ["auto", "nsga2"])
def test_a_front_has_the_functions_own_numbers(method):
    def fun(x):
        values = np.sum(np.sin(x) ** 2), np.sum(np.exp(x - 1) + np.cos(x))
        return Outcome(values, constraints=np.log(x + 4).sum() - 4, extras={"first": x[0]})

    settings = {"method": method, "maxfev": 5000, "rng": 0}
    front, plain = (mscso.pareto(fun, BOX, **settings, jit=jit) for jit in (True, False))
    own = [fun(x) for x in front.x]
    assert front.fun.tolist() == [list(each.value) for each in own]
    assert front.constraints[:, 0].tolist() == [each.constraints for each in own]
    assert front.extras == [each.extras for each in own]
    assert (front.constraints <= 0).all()
    assert (np.diff(front.fun[:, 1]) < 0).all()
    assert front.hypervolume([4, 4]) == pytest.approx(plain.hypervolume([4, 4]), rel=1e-2)
    assert front.ncompiled == front.nfev


@pytest.mark.parametrize("name", ["drone_route", "spectrum", "tiny_network", "delivery_round"])
def test_threads_and_workers_change_no_bit(name):
    fun, bounds, _ = CORPUS[name]

    def run(**resources):
        result = mscso.minimize(fun, bounds, pop_size=77, maxfev=4000, rng=0, jit=True, **resources)
        return bits(result), result.ncompiled

    assert run(threads=1) == run(threads=2) == run(threads=11) == run(workers=2)


def test_an_error_comes_through_a_team_of_threads():
    with pytest.raises(ValueError, match=r"math domain|expected a non"):
        mscso.minimize(lambda x: math.sqrt(x[0] + 2.999), BOX, threads=2, jit=True, rng=0)


def test_workers_take_over_what_cannot_be_traced():
    def fun(x):
        return Outcome(x @ x, extras={"process": os.getpid()})

    with pytest.warns(RuntimeWarning, match="uses getpid"):
        result = mscso.minimize(fun, BOX, workers=2, maxfev=1, jit=True)
    assert result.extras["process"] != os.getpid()


def test_a_checkpoint_resumes_with_the_same_bits():
    settings = {"rng": 0, "maxfev": 6000, "jit": True, "checkpoint": "run.mscso"}
    mscso.minimize(wavy, BOX, callback=lambda result: result.nit == 20, **settings)
    resumed, whole = (
        mscso.minimize(wavy, BOX, **settings | more) for more in ({}, {"checkpoint": None})
    )
    assert bits(resumed) == bits(whole)
    assert resumed.ncompiled == whole.ncompiled == 6000


def test_a_log_has_every_row():
    for jit in True, False:
        mscso.minimize(bowl, BOX, maxfev=500, rng=0, jit=jit, log=f"{jit}.csv")
    rows = [mscso.read_log(f"{jit}.csv") for jit in (True, False)]
    taped, plain = ([{**row, "seconds": None} for row in each] for each in rows)
    assert taped == plain
    assert len(taped) == 500


@pytest.mark.parametrize(
    ("fun", "settings", "reason"),
    [
        (lambda x: x[0], {"vectorized": True}, "vectorized"),
        (lambda x: x[0], {"timeout": 60}, "timeout"),
        (lambda x: Outcome(x[0], extras={"y": x[1]}), {"log": "run.csv"}, "extras"),
    ],
)
def test_what_rules_tapes_out(fun, settings, reason):
    with pytest.warns(RuntimeWarning, match=reason):
        assert mscso.minimize(fun, BOX, maxfev=40, jit=True, **settings).ncompiled == 0


def test_a_problem_may_ask_for_it():
    problem = pickle.loads(pickle.dumps(mscso.Problem(np.sum, BOX, jit=True)))
    assert mscso.minimize(problem, maxfev=100).ncompiled == 100
    assert mscso.minimize(problem, maxfev=100, jit=False).ncompiled == 0
    assert mscso.minimize(mscso.problems.get("F1"), maxfev=100, jit=True).ncompiled == 0
    with pytest.raises(TypeError, match="jit='yes'"):
        mscso.minimize(bowl, BOX, jit="yes")


def test_a_study_warns_once_and_keeps_its_runs():
    problems = [
        mscso.Problem(lambda x: np.sum(x * x), BOX, name="bowl"),
        mscso.Problem(lambda x: np.linalg.det(np.diag(x)), BOX),
        "F1",
    ]
    settings = {"runs": 3, "maxfev": 300}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        traced = mscso.study(["mscso", "de"], problems, **settings, jit=True, workers=2)
    assert ["calls det" in str(each.message) for each in caught] == [True]
    assert outcomes(traced) == outcomes(
        mscso.study(["mscso", "de"], problems, **settings, workers=1)
    )


def test_the_command(tmp_path):
    (tmp_path / "model.py").write_text("import numpy as np\ndef cost(x): return np.sum(np.cos(x))")
    words = "-m mscso solve model.py:cost --bounds 0:5 0:5 --jit --json --maxfev 900 --seed 0"
    shown = json.loads(subprocess.check_output([sys.executable, *words.split()]))
    assert (shown["ncompiled"], shown["fun"]) == (900, pytest.approx(-2, abs=1e-3))


@linux_only
@unsanitized
def test_much_data_takes_little_memory():
    code = """
        import resource, numpy as np, mscso
        t = np.linspace(0, 5, 100_000)
        y = 2 * np.exp(-0.7 * t)
        def run(maxfev, jit):
            fun = lambda x: np.mean((x[0] * np.exp(-x[1] * t) - y) ** 2)
            result = mscso.minimize(fun, [(0, 3)] * 2, pop_size=200, maxfev=maxfev, rng=0, jit=jit)
            return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        before = run(1, False)[1]
        result, after = run(2000, True)
        print(result.ncompiled, result.fun < 1e-3, after - before < 50_000)
    """
    assert run_python(code).split() == ["2000", "True", "True"]
