"""Stopping rules, the callback, the history and the progress bar."""

import time

import numpy as np
import pytest

import mscso
from helpers import Logged, bits, sphere

BOX = [(1, 5)] * 3


@pytest.mark.parametrize("maxfev", [5, 101])
def test_maxfev_is_exact(method, maxfev):
    log = Logged()
    result = mscso.minimize(log, BOX, method=method, pop_size=30, maxfev=maxfev)
    assert (result.nfev, len(log.values), result.status) == (maxfev, maxfev, 1)
    assert result.fun == min(log.values) == sphere(result.x)


def test_maxiter(method):
    result = mscso.minimize(sphere, BOX, method=method, maxiter=7, rng=0)
    assert (result.nit, result.status, result.success) == (7, 0, True)


def test_no_evaluation_starts_after_maxtime(method):
    log = Logged(lambda x: time.sleep(0.2 if len(log.points) == 5 else 0) or sphere(x))
    result = mscso.minimize(log, BOX, method=method, pop_size=30, maxtime=0.15)
    assert result.status == 2
    assert result.nfev == len(log.values) <= 5
    assert result.fun == min(log.values)


def test_target():
    result = mscso.minimize(mscso.problems.get("F1"), target=1e-9, rng=0)
    assert result.status == 3
    assert result.fun <= 1e-9 < result.history[-2]


def test_patience(method):
    result = mscso.minimize(lambda x: round(x[0]), BOX, method=method, patience=6, rng=0)
    assert result.status == 4
    assert result.history[-7:].tolist() == [result.fun] * 7


def test_the_history_is_the_best_value_so_far(method):
    log = Logged()
    result = mscso.minimize(log, BOX, method=method, maxfev=1000, rng=0)
    np.testing.assert_array_equal(
        result.history, np.minimum.accumulate(log.values)[result.history_nfev - 1]
    )


def by_true(intermediate_result):
    return intermediate_result.nit == 3


def by_exception(state):
    if state.nit == 3:
        raise StopIteration


@pytest.mark.parametrize("callback", [by_true, by_exception])
@pytest.mark.parametrize("fun", [sphere, mscso.problems.get("F1", 3)])
def test_a_callback_stops_the_run(callback, fun):
    result = mscso.minimize(fun, BOX, callback=callback, rng=0)
    assert (result.nit, result.status) == (3, 5)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_watching_does_not_change_a_run(method, is_terminal, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)

    def vandal(state):
        state.x[:] = state.population[:] = 0

    arguments = {"fun": mscso.problems.get("F5"), "method": method, "maxfev": 2000, "rng": 0}
    watched = mscso.minimize(**arguments, callback=vandal, progress=True)
    assert bits(watched) == bits(mscso.minimize(**arguments))
    shown = capsys.readouterr()
    assert not shown.out
    assert ("100%" in shown.err and "nfev=2,000" in shown.err) == is_terminal
    assert f"best={watched.fun:.6g}" in shown.err
