"""`Outcome(residuals=...)`: the search, the standard errors, and all that a run can do."""

import dataclasses
import pickle
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import mscso
from fits import CONTENDERS, evaluations
from helpers import Logged, finish
from mscso import Outcome
from mscso._records.checkpoint import Checkpoint
from regressions import REGRESSIONS

TIMES = np.linspace(0, 4, 40)
NOISE = np.random.default_rng(0).normal(0, 0.02, len(TIMES))
BOX = [(0.1, 10), (0.1, 10), (-3, 3)]


def curve(t, size, rate, level):
    return size * np.exp(-rate * t) + level


MEASURED = curve(TIMES, 2.5, 1.3, 0.5) + NOISE
BEST, COVARIANCE = optimize.curve_fit(curve, TIMES, MEASURED)
STDERR = np.sqrt(np.diag(COVARIANCE))


def decay(x):
    return Outcome(residuals=curve(TIMES, *x) - MEASURED)


def fit(fun=decay, bounds=BOX, **arguments):
    return mscso.minimize(fun, bounds, **{"method": "auto", "maxfev": 80, "rng": 0} | arguments)


def bits(result):
    return [result[name].tobytes() for name in ("x", "residuals", "covariance")]


@pytest.mark.parametrize("given", [[3, 4], np.array([3.0, 4]), [[3], [4]], np.array([3, 4], "f4")])
def test_the_value_is_the_sum_of_squares(given):
    outcome = Outcome(residuals=given, constraints=[-1])
    assert outcome.value == dataclasses.replace(outcome, extras={}).value == 25
    assert fit(lambda x: outcome, maxfev=5).residuals.tolist() == [3, 4]


def test_fewer_evaluations_are_needed_than_by_least_squares():
    names = "Chwirut2", "DanWood", "Gauss2", "Kirby2", "Rat43", "Roszman1", "Thurber"
    ours, theirs = (
        [
            evaluations(CONTENDERS[each], task, start, True)
            for task in map(REGRESSIONS.get, names)
            for start in task.starts
        ]
        for each in ("auto", "least_squares")
    )
    assert np.minimum(ours, 200).sum() < np.minimum(theirs, 200).sum()


@pytest.mark.parametrize("name", ["Chwirut2", "Gauss1", "Kirby2", "MGH09", "Nelson", "Thurber"])
def test_the_standard_errors_are_the_certified_ones(name):
    task = REGRESSIONS[name]
    result = fit(
        lambda x: Outcome(residuals=task.residuals(x)),
        task.bounds(True),
        x0=task.starts[1],
        maxfev=120,
    )
    assert result.fun == pytest.approx(task.least_sum, rel=1e-6)
    assert result.stderr == pytest.approx(task.stderr, rel=0.01)


@pytest.mark.parametrize(("method", "maxfev"), [("auto", 30), ("auto", 2500), ("lshade", 3000)])
def test_the_covariance_is_that_of_curve_fit(method, maxfev):
    """After 2,500 evaluations, those about the answer are long past."""
    result = fit(method=method, maxfev=maxfev)
    assert result.covariance == pytest.approx(COVARIANCE, rel=0.02)
    assert result.residuals.tolist() == decay(result.x).residuals.tolist()
    assert f"+- {result.stderr[0]:.3g}" in result.report()


def test_other_methods_see_only_the_sum():
    with_residuals = fit(method="mscso", maxfev=600)
    assert (
        with_residuals.x.tolist()
        == fit(lambda x: decay(x).value, method="mscso", maxfev=600).x.tolist()
    )


def test_another_minimum_is_looked_for():
    def waves(x):
        return Outcome(residuals=x[0] * np.sin(x[1] * TIMES) - 2 * np.sin(5 * TIMES))

    assert fit(waves, [(0, 5), (0.5, 8)], x0=[1, 1], maxfev=250).x == pytest.approx([2, 5])


def remeshed(x):
    jumps = np.random.default_rng(zlib.crc32(x.tobytes())).normal(0, 5e-4, len(TIMES))
    return Outcome(residuals=curve(TIMES, *x) + jumps - MEASURED)


@pytest.mark.parametrize(
    "fun", [remeshed, lambda x: Outcome(residuals=curve(TIMES, *x).round(3) - MEASURED)]
)
def test_a_rough_model_is_fitted(fun):
    result = fit(fun)
    assert (np.abs(result.x - BEST) < 0.3 * STDERR).all()
    assert result.stderr == pytest.approx(STDERR, rel=0.05)

    # The answer is the best of rough values, so one run in five is over 0.3 errors off.
    results = [fit(fun, rng=seed) for seed in range(19)]
    misses = [(np.abs(result.x - BEST) / STDERR).max() for result in results]
    assert np.median(misses) < 0.3
    # One run in some hundreds stalls, and the processor decides which.
    assert sum(miss > 1 for miss in misses) <= 1
    assert sum(result.stderr != pytest.approx(STDERR, rel=0.05) for result in results) <= 1


@pytest.mark.parametrize("kind", ["constraints", "equalities"])
def test_an_active_constraint_is_held(kind):
    result = fit(lambda x: Outcome(residuals=decay(x).residuals, **{kind: x[0] + x[2] - 2.9}))
    best, covariance = optimize.curve_fit(lambda t, a, b: curve(t, a, b, 2.9 - a), TIMES, MEASURED)
    assert result.success
    assert result.x[:2] == pytest.approx(best, rel=1e-4)
    assert result.stderr == pytest.approx(np.sqrt(np.diag(covariance))[[0, 1, 0]], rel=0.02)


def test_a_variable_on_its_bound_is_named_and_has_no_error():
    result = fit(bounds=[*BOX[:2], (0.6, 3)])
    _, covariance = optimize.curve_fit(lambda t, a, b: curve(t, a, b, 0.6), TIMES, MEASURED)
    assert result.stderr[:2] == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.02)
    assert np.isnan(result.stderr[2])
    assert np.isnan(result.covariance[2]).all()
    assert "x[2] is on a bound" in result.report()


@pytest.mark.parametrize("join", [np.multiply, np.add])
def test_a_pair_that_the_data_cannot_tell_apart_is_named(join):
    space = {"a": (0.1, 10), "rate": (0.1, 10), "<b>": (0.1, 10), "level": (-3, 3), "idle": (0, 1)}
    results = [
        fit(
            lambda p: decay([join(p["a"], p["<b>"]), p["rate"], p["level"]]),
            space,
            maxfev=150,
            rng=seed,
        )
        for seed in range(9)
    ]
    for result in results:
        assert np.isnan(result.stderr[[0, 2, 4]]).all()
        assert result.stderr[[1, 3]] == pytest.approx(STDERR[1:], rel=0.05)
        assert "cannot tell a and <b> apart" in result.report()
        assert "do not depend on idle" in result.report()
    assert "&lt;b&gt; apart" in results[0]._repr_html_()


def test_no_number_is_given_without_support():
    assert np.isnan(fit(maxfev=3).stderr).all()
    exact = fit(lambda x: Outcome(residuals=x - 1))
    assert np.isnan(exact.stderr).all()
    assert "more residuals than" in exact.report()
    whole = fit(integrality=[False, False, True])
    assert np.isnan(whole.stderr).tolist() == [False, False, True]


def test_every_way_to_evaluate_gives_the_same_bits():
    def by_columns(x):
        return Outcome(residuals=np.transpose([decay(each).residuals for each in x.T]))

    def in_worker(x, times=TIMES, measured=MEASURED):
        return Outcome(residuals=x[0] * np.exp(-x[1] * times) + x[2] - measured)

    expected = fit(maxfev=30)
    assert bits(fit(in_worker, maxfev=30, workers=2)) == bits(expected)
    assert bits(fit(by_columns, maxfev=30, vectorized=True)) == bits(expected)
    optimizer = mscso.Optimizer(BOX, method="auto", maxfev=30, rng=0)
    for _ in range(12):
        (trial,) = optimizer.propose()
        optimizer.record(trial.id, decay(trial.x))
    assert bits(finish(pickle.loads(pickle.dumps(optimizer)), decay)) == bits(expected)
    assert pickle.loads(pickle.dumps(expected)).report() == expected.report()


def test_ten_thousand_residuals_resume_from_the_journal_and_leave_a_narrow_log(monkeypatch):
    times, calls = np.linspace(0, 4, 10_000), iter(range(10**9))
    measured = curve(times, 2.5, 1.3, 0.5) + np.random.default_rng(0).normal(0, 0.02, len(times))

    def fun(x):
        if next(calls) == 15:
            raise KeyboardInterrupt
        return Outcome(residuals=curve(times, *x) - measured)

    write, files = Checkpoint.write, {"checkpoint": "run", "log": "run.csv", "maxfev": 40}
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "write", lambda self, path: path.exists() or write(self, path))
        with pytest.raises(KeyboardInterrupt):
            fit(fun, **files)
    resumed = fit(fun, **files)
    assert bits(resumed) == bits(fit(fun, maxfev=40))
    assert resumed.covariance == pytest.approx(
        optimize.curve_fit(curve, times, measured)[1], rel=0.02
    )
    assert len(mscso.read_log("run.csv").columns) == 9
    assert len(resumed.plot().axes[2].lines[1].get_ydata()) == 10_000

    tracemalloc.start()
    fit(fun, method="de", maxfev=900, checkpoint="long")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert Path("long").stat().st_size < 25e6
    assert peak < 150e6


def test_earlier_evaluations_lead_a_fit():
    logged = Logged(decay)
    fit(logged, maxfev=9, log="run.csv")
    for prior, maxfev in ((logged.points, logged.values), 12), ("run.csv", 30):
        result = fit(prior=prior, maxfev=maxfev)
        assert result.x == pytest.approx(BEST, rel=1e-3)
        assert result.residuals.tolist() == decay(result.x).residuals.tolist()


@pytest.mark.parametrize("unit", [1e-140, 1e140])
def test_units_do_not_matter(unit):
    result = fit(lambda x: Outcome(residuals=unit * decay(x).residuals))
    assert result.stderr == pytest.approx(STDERR, rel=0.02)
    assert "standard error" in str(mscso.explain(result))


def test_variables_that_constraints_fix_are_named():
    result = fit(lambda x: Outcome(residuals=decay(x).residuals, equalities=x - [2, 1, 0]))
    assert np.isnan(result.stderr).all()
    assert "fixed by the active constraints" in result.report()


def test_failures_need_no_residuals():
    def fun(x):
        return np.inf if x[0] > 6 else Outcome(residuals=[np.nan]) if x[1] > 5 else decay(x)

    assert fit(fun).stderr == pytest.approx(STDERR, rel=0.02)


def test_a_noisy_fit_has_standard_errors():
    rng = np.random.default_rng(0)
    result = fit(
        lambda x: Outcome(residuals=decay(x).residuals + rng.normal(0, 0.002, 40)),
        noisy=True,
        maxfev=150,
    )
    assert result.stderr == pytest.approx(STDERR, rel=0.1)


@pytest.mark.parametrize(
    ("run", "said"),
    [
        (lambda: fit(lambda x: Outcome(1.0, residuals=[3, 4])), "leave it out"),
        (lambda: fit(lambda x: Outcome(residuals=[])), "at least one"),
        (lambda: fit(lambda x: Outcome(residuals=["1"])), "must be numbers"),
        (lambda: fit(lambda x: Outcome(residuals=np.ones(2 + (x[2] > 0)))), "must not change"),
        (lambda: fit(lambda x: Outcome(residuals=np.ones(100_001))), "100,000"),
        (lambda: mscso.maximize(decay, BOX), "call minimize"),
        (lambda: mscso.pareto(decay, BOX), "call mscso.minimize"),
        (Outcome, "needs a value"),
    ],
)
def test_mistakes_are_named(run, said):
    with pytest.raises((ValueError, TypeError), match=said):
        run()
