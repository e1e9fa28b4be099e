"""Python objectives, per point and vectorized."""

import math
import traceback
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mscso
from helpers import Logged, at_most_zero, bits, sphere

BOX = [(-2, 3)] * 3


def solve(fun, bounds=BOX, **arguments):
    return mscso.minimize(fun, bounds, **{"maxfev": 600, "rng": 0, **arguments})


def test_arrays_that_start_at_an_odd_byte():
    """As those that view a message or a file do. The sanitizers report a misaligned read."""

    def odd(numbers):
        view = np.frombuffer(b"." + numbers.tobytes(), offset=1).reshape(numbers.shape)
        assert not view.flags.aligned
        return view

    x0 = np.array([0.5, 1.5, -1.0])
    plain = solve(lambda rows: rows[:, 0] ** 2, vectorized="rows", x0=x0)
    assert bits(solve(lambda rows: odd(rows[:, 0] ** 2), vectorized="rows", x0=odd(x0))) == bits(
        plain
    )
    assert mscso.problems.get("sphere", 3)(odd(x0[None])) == [3.5]


def test_nan_ranks_below_every_number(method):
    result = solve(lambda x: math.nan if x[0] < 0 else 1e300 * (1 + x[0]), method=method)
    assert result.success
    assert result.x[0] >= 0


@pytest.mark.parametrize(
    ("value", "reason"), [(math.nan, "NaN"), (math.inf, "inf"), (-math.inf, "-inf")]
)
def test_no_finite_value_is_no_success(method, value, reason):
    result = solve(lambda x: value, method=method)
    assert not result.success
    assert reason in result.message
    assert np.isfinite([result.x, *result.population]).all()


def test_a_constant_objective_ends_normally(method):
    result = solve(lambda x: 7, method=method)
    assert (result.success, result.fun, result.nfev) == (True, 7, 600)


@pytest.mark.parametrize("vectorized", [False, True, "rows"])
def test_the_argument_may_be_overwritten_or_kept(vectorized):
    kept, axis = [], 0 if vectorized is True else -1

    def rude(x):
        value = np.abs(x).max(axis=axis)
        x[...] = len(kept)
        kept.append(x)
        return value

    assert bits(solve(rude, vectorized=vectorized)) == bits(solve(lambda x: np.abs(x).max()))
    assert all((x == k).all() for k, x in enumerate(kept))


def test_a_kept_view_never_changes():
    views, copies = [], []

    def keep(x):
        views.append(x[1:])
        copies.append(x[1:].copy())
        return sphere(x)

    solve(keep)
    np.testing.assert_array_equal(views, copies)


@pytest.mark.parametrize(
    "form", [int, np.float32, np.int64, np.array, lambda v: np.array([v]), lambda v: [v]]
)
def test_any_single_number_may_be_returned(form):
    assert bits(solve(lambda x: form(round(99 * sphere(x))))) == bits(
        solve(lambda x: float(round(99 * sphere(x))))
    )


@pytest.mark.parametrize(
    ("returned", "said"),
    [
        (None, "None"),
        ("1.5", "'1.5'"),
        (1j, "1j"),
        (np.complex128(1), "complex"),
        (np.ones(2), r"shape \(2,\)"),
    ],
)
@pytest.mark.parametrize("vectorized", [False, True])
def test_anything_else_is_described(returned, said, vectorized):
    with pytest.raises((TypeError, ValueError), match=f"the objective returned .*{said}"):
        solve(lambda x: returned, vectorized=vectorized)


@pytest.mark.parametrize(("vectorized", "wrong_axis"), [(True, 1), ("rows", 0)])
def test_the_wrong_axis_is_noticed_when_the_batch_is_square(vectorized, wrong_axis):
    with pytest.raises(ValueError, match="one point per column"):
        solve(lambda x: x.sum(axis=wrong_axis), [(0, 1)] * 30, vectorized=vectorized)


@pytest.mark.parametrize("vectorized", [False, True])
def test_args(vectorized):
    result = solve(
        lambda x, a, b: (x[0] - a) ** 2 + b, args=(1, 5), vectorized=vectorized, maxfev=6000
    )
    assert (result.x[0], result.fun) == pytest.approx((1, 5), abs=1e-2)


class SimulatorError(Exception):
    pass


@pytest.mark.parametrize("kind", [SimulatorError, StopIteration])
@pytest.mark.parametrize("mode", ["point", "vectorized", "constraint", "map", "executor", "polish"])
def test_an_exception_arrives_as_it_was_raised(mode, kind):
    error, calls = kind("seventh"), []

    def fragile(x):
        calls.append(x)
        if len(calls) >= 7:
            raise error
        return x[0]

    with ThreadPoolExecutor(2) as pool:
        arguments = {
            "vectorized": {"vectorized": True},
            "constraint": {"fun": sphere, "constraints": at_most_zero(fragile)},
            "map": {"workers": lambda f, items: [f(item) for item in items]},
            "executor": {"workers": pool},
            "polish": {"polish": True, "pop_size": 4, "maxiter": 0},
        }.get(mode, {})
        with pytest.raises(kind) as caught:
            solve(**{"fun": fragile, **arguments})
    assert caught.value is error
    assert traceback.extract_tb(error.__traceback__)[-1].name == "fragile"
    assert solve(sphere).success


def test_maximize_keeps_the_users_sign():
    seen, box = [], [(-5.12, 5.12)] * 10
    result = mscso.maximize(sphere, box, rng=0, callback=lambda state: seen.append(state.fun))
    assert result.fun == pytest.approx(262.144)
    assert seen == result.history[1:].tolist() == sorted(seen)
    assert result.population_energies.min() > 0
    early = mscso.maximize(sphere, box, rng=0, target=200)
    assert early.history[-2] < 200 <= early.fun


def test_ctrl_c_in_the_objective_keeps_the_best():
    def impatient(x):
        if len(log.values) == 50:
            raise KeyboardInterrupt
        return sphere(x)

    log = Logged(impatient)
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(log)
    assert (caught.value.result.fun, caught.value.result.nfev) == (min(log.values), 50)
