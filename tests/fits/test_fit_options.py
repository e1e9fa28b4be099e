"""Robust losses, absolute uncertainties, correlations, and the forms that residuals come in."""

import pickle

import numpy as np
import pytest
from scipy import optimize
from scipy.integrate import solve_ivp

import mscso
from helpers import Logged, finish, peer
from mscso import Outcome, Real
from regressions import REGRESSIONS

TIMES = np.linspace(0, 4, 40)
BOX = [(0.1, 10), (0.1, 10), (-3, 3)]


def curve(t, size, rate, level):
    return size * np.exp(-rate * t) + level


MEASURED = curve(TIMES, 2.5, 1.3, 0.5) + np.random.default_rng(0).normal(0, 0.02, len(TIMES))
SPOILT = MEASURED + np.isin(np.arange(40), [4, 17, 30])


def fit(residuals, bounds=BOX, **arguments):
    arguments = {"method": "auto", "maxfev": 120, "rng": 0} | arguments
    return mscso.minimize(lambda x: Outcome(residuals=residuals(x)), bounds, **arguments)


def assert_is_curve_fit(result, rows=slice(None), data=MEASURED, **settings):
    best, covariance = optimize.curve_fit(curve, TIMES[rows], data[rows], [2, 1, 0.5], **settings)
    assert result.x == pytest.approx(best, rel=1e-3)
    assert result.covariance == pytest.approx(covariance, rel=0.03)


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_a_robust_loss_is_scipys(loss):
    options = {"loss": loss, "f_scale": 0.05}
    result = fit(lambda x: curve(TIMES, *x) - SPOILT, options=options, x0=[2, 1, 0.5], maxfev=200)
    assert_is_curve_fit(result, data=SPOILT, method="trf", **options)
    theirs = optimize.least_squares(lambda x: curve(TIMES, *x) - SPOILT, result.x, **options)
    assert result.fun == pytest.approx(2 * theirs.cost, rel=1e-6)
    assert result.residuals.tolist() == (curve(TIMES, *result.x) - SPOILT).tolist()
    assert f"the {loss} loss of 40 residuals" in result.report()


def test_a_loss_holds_however_the_run_is_made():
    def fun(x):
        return Outcome(residuals=curve(TIMES, *x) - SPOILT)

    run = {"method": "auto", "rng": 0, "maxfev": 60, "options": {"loss": "huber", "f_scale": 0.05}}
    expected = mscso.minimize(logged := Logged(fun), BOX, **run)
    optimizer = mscso.Optimizer(BOX, **run)
    for _ in range(20):
        (trial,) = optimizer.propose()
        optimizer.record(trial.id, fun(trial.x))
    assert finish(pickle.loads(pickle.dumps(optimizer)), fun).fun == expected.fun
    traced = mscso.minimize(fun, BOX, jit=True, **run)
    informed = mscso.minimize(fun, BOX, prior=(logged.points, logged.values), **run | {"maxfev": 3})
    assert traced.ncompiled > 0
    assert [traced.fun, informed.fun] == pytest.approx([expected.fun] * 2, rel=1e-4)
    assert mscso.explain(expected, fun=fun, maxfev=5).predict({}).value == expected.fun


def test_absolute_sigma_takes_the_uncertainties_at_their_word():
    result = fit(lambda x: (curve(TIMES, *x) - MEASURED) / 0.1, options={"absolute_sigma": True})
    assert_is_curve_fit(result, sigma=np.full(40, 0.1), absolute_sigma=True)


def test_mistaken_options_are_named():
    for options, said in ({"loss": "hubert"}, "huber"), ({"f_scale": 0}, "f_scale"):
        with pytest.raises(ValueError, match=said):
            fit(np.copy, options=options)
    with pytest.warns(RuntimeWarning, match="gave no residuals"):
        mscso.minimize(np.sum, BOX, maxfev=40, options={"loss": "huber"})


def test_errors_and_correlations_are_those_of_lmfit():
    lmfit = peer("lmfit")
    theirs = lmfit.Model(curve).fit(MEASURED, t=TIMES, size=2, rate=1, level=0.4).params
    result = fit(lambda x: curve(TIMES, *x) - MEASURED)
    assert result.stderr == pytest.approx([each.stderr for each in theirs.values()], rel=0.01)
    assert result.correlation[1] == pytest.approx(
        [theirs["rate"].correl["size"], 1, theirs["rate"].correl["level"]], abs=0.01
    )
    assert "correlation" not in result.report()


def test_arrhenius_law_over_fifteen_decades():
    kelvin = np.linspace(300, 400, 20)

    def law(t, log_factor, energy):
        return np.exp(log_factor - energy / t)

    rates = law(kelvin, 12, 5000) + np.random.default_rng(0).normal(0, 0.002, 20)
    best, covariance = optimize.curve_fit(law, kelvin, rates, [12, 5000])
    space = {"A": Real(1, 1e15, log=True), "E": (1000, 20000)}
    result = fit(lambda p: law(kelvin, np.log(p["A"]), p["E"]) - rates, space, maxfev=400)
    assert result.stderr == pytest.approx(np.sqrt(np.diag(covariance)) * [np.exp(best[0]), 1], 0.02)
    assert "strong correlation of A with E (+0.99" in result.report()


@pytest.mark.thorough
def test_a_solvers_ripples_do_not_pass_for_slopes():
    def animals(x, **tolerances):
        def rates(_, n):
            return [n[0] * (x[0] - x[1] * n[1]), n[1] * (x[3] * n[0] - x[2])]

        times = np.linspace(0, 15, 30)
        return solve_ivp(rates, (0, 15), [10, 5], t_eval=times, **tolerances).y.ravel()

    fine, true = {"rtol": 1e-9, "atol": 1e-9}, [1.1, 0.4, 0.4, 0.1]
    counts = animals(true, **fine) + np.random.default_rng(4).normal(0, 0.3, 60)
    best = optimize.least_squares(lambda x: animals(x, **fine) - counts, true, diff_step=1e-5)
    exact = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)) * 2 * best.cost / 56)
    box = [(0.5, 2), (0.1, 1), (0.1, 1), (0.02, 0.3)]
    runs = (fit(lambda x: animals(x) - counts, box, x0=true, maxfev=300, rng=k) for k in range(9))
    assert sum(np.allclose(each.stderr, exact, 1 / 3, 0) for each in runs) >= 6


def test_a_strong_curve_does_not_pass_for_ripples():
    task = REGRESSIONS["MGH09"]
    for seed in range(30, 40):
        result = fit(task.residuals, task.bounds(True), x0=task.starts[1], rng=seed)
        assert result.stderr == pytest.approx(task.stderr, rel=0.01)


def test_a_model_that_prints_one_decimal_is_fitted():
    noise = np.random.default_rng(0).normal(0, 1e-4, len(TIMES))
    data = np.round(TIMES / 4 + 0.5, 1) + noise
    for seed in range(6):
        result = fit(lambda x: np.round(x[0] * TIMES / 4 + x[1], 1) - data, [(0, 2)] * 2, rng=seed)
        assert result.x == pytest.approx([1, 0.5], abs=0.05)


def test_a_peak_far_narrower_than_its_place_is_fitted_from_a_good_start():
    def peak(t, height, place, width):
        return height / (1 + ((t + 1e4 - place) / width) ** 2)

    data, start = (
        peak(TIMES, 2, 10002, 0.5) + MEASURED - curve(TIMES, 2.5, 1.3, 0.5),
        [2, 10002.15, 0.5],
    )
    best = optimize.curve_fit(peak, TIMES, data, start)[0]
    for seed in range(8):
        box = [(0.1, 10), (1e3, 1e5), (0.01, 100)]
        result = fit(lambda x: peak(TIMES, *x) - data, box, x0=start, rng=seed)
        assert result.x == pytest.approx(best, abs=1e-3)


def test_an_integer_that_the_data_decide_is_held_however_wide_its_range():
    def rise(t, rate, count=3):
        return count * (1 - np.exp(-rate * t))

    data = rise(TIMES, 0.3) + np.random.default_rng(0).normal(0, 0.02, len(TIMES))
    space = {"count": mscso.Integer(0, 500), "rate": (0.001, 1)}
    result = fit(lambda p: rise(TIMES, **p) - data, space, x0={"count": 3, "rate": 0.2})
    covariance = optimize.curve_fit(rise, TIMES, data, [0.3])[1]
    assert result.stderr == pytest.approx([np.nan, covariance.item() ** 0.5], 0.02, nan_ok=True)


def test_a_limit_many_standard_errors_away_holds_nothing():
    exact = curve(TIMES, 2.5, 1.3, 0.5)
    data = exact + (MEASURED - exact) / 1e4
    result = mscso.minimize(
        lambda x: Outcome(residuals=curve(TIMES, *x) - data, constraints=[x[1] - 1.30003]),
        BOX,
        method="auto",
        maxfev=120,
        rng=0,
    )
    assert list(result.constraint_states) == ["active"]
    assert_is_curve_fit(result, data=data)


def test_zero_weights_and_masks_are_no_measurements():
    kept = np.arange(40) % 4 == 0
    masked = np.ma.masked_invalid(np.where(kept, MEASURED, np.nan))
    for residuals in (
        lambda x: (curve(TIMES, *x) - MEASURED) * kept,
        lambda x: curve(TIMES, *x) - masked,
    ):
        assert_is_curve_fit(result := fit(residuals), kept)
        assert "30 of the residuals are 0 at every point" in result.report()


def test_a_model_that_masks_more_has_failed():
    def residuals(x):
        return np.ma.masked_where((TIMES > 1) & (x[1] > 5), curve(TIMES, *x) - MEASURED)

    assert_is_curve_fit(fit(residuals, x0=[1, 1, 1]))
    for on_error in "raise", "skip":
        with pytest.warns(RuntimeWarning, match="begins anew"):
            result = fit(counted := Logged(residuals), x0=[1, 9, 1], on_error=on_error)
        assert_is_curve_fit(result)
        assert result.nfev == len(counted.points)


def test_masked_data_sets_of_a_vectorized_function():
    kept = np.arange(40) % 4 > 0
    data = np.ma.masked_array(MEASURED, ~kept)[:, None]
    result = fit(lambda x: np.split(curve(TIMES[:, None], *x) - data, [15]), vectorized=True)
    assert_is_curve_fit(result, kept)


def test_nan_in_the_same_places_is_named_at_once():
    data = np.where(np.arange(40) == 7, np.nan, MEASURED)
    with pytest.warns(RuntimeWarning, match=r"\[7\] have been NaN at each of 3"):
        assert not fit(lambda x: curve(TIMES, *x) - data, maxfev=4).success


@pytest.mark.parametrize(
    "form",
    [
        lambda r: r.view(complex),
        lambda r: np.split(r, [15]),
        lambda r: {"first": r[:15], "second": r[15:].tolist()},
        lambda r: [np.ma.array(r[:10].view(complex)), r[10], r[11:]],
    ],
)
def test_complex_residuals_and_several_data_sets(form):
    assert_is_curve_fit(result := fit(lambda x: form(curve(TIMES, *x) - MEASURED)))
    assert result.residuals.tolist() == (curve(TIMES, *result.x) - MEASURED).tolist()


def test_a_simulation_that_stops_early_has_failed():
    def residuals(x):
        return (curve(TIMES, *x) - MEASURED)[: 40 if x[1] < 4 else 30]

    assert_is_curve_fit(result := fit(residuals, on_error="skip", x0=[2, 2, 0]))
    assert result.nfail > 0


def test_a_tensor_that_requires_a_gradient_gives_its_numbers():
    class Tensor:
        """It behaves as one of PyTorch does."""

        def __init__(self, numbers):
            self.tolist = np.asarray(numbers).tolist

        def __array__(self, dtype=None, copy=None):
            raise RuntimeError("Can't call numpy() on Tensor that requires grad")

    def fun(x):
        return Outcome(Tensor(x @ x), constraints=[Tensor(1 - x[0]), -1.0])

    result = mscso.minimize(fun, [(-2, 2)], method="auto", maxfev=40, rng=0)
    assert result.x == pytest.approx([1])
    assert_is_curve_fit(fit(lambda x: Tensor(curve(TIMES, *x) - MEASURED)))
