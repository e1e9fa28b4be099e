"""Functions that a tracer could get wrong without an error."""

import collections
import functools
import gc
import itertools
import math
import random
import threading
import time
import warnings
import weakref

import numpy as np
import pytest

import mscso
from helpers import bits

BOX = [(-3, 3)] * 3
SETTINGS = {"target": 1.0, "weights": np.ones(3)}
HISTORY, CALLS, BUFFER = [], 0, np.zeros(3)


def run(fun, jit=True, **settings):
    return mscso.minimize(fun, BOX, jit=jit, **{"rng": 0, "maxfev": 3000} | settings)


def quietly(fun, **settings):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "jit=True")
        return run(fun, **settings)


def with_one_warning(fun, **settings):
    with pytest.warns(RuntimeWarning) as caught:
        result = run(fun, **settings)
    (message,) = (str(each.message) for each in caught)
    assert caught[0].filename == __file__
    return result, message


def appending(x):
    HISTORY.append(x[0])
    return x @ x


def counting(x):
    global CALLS
    CALLS += 1
    return x @ x + CALLS % 2


def buffering(x):
    BUFFER[:] = x + BUFFER / 2
    return BUFFER @ BUFFER


def counting_in_a_closure():
    calls = 0

    def fun(x):
        nonlocal calls
        calls += 1
        return x @ x + calls % 2

    return fun


def with_an_attribute():
    def fun(x):
        fun.calls += 1
        return x @ x + fun.calls % 2

    fun.calls = 0
    return fun


class Stateful:
    def __init__(self):
        self.best, self.rng, self.queue = math.inf, np.random.default_rng(0), collections.deque()
        self.numbers, self.memo = itertools.count(), {}

    def keeping(self, x):
        self.best = min(self.best, x @ x)
        return x @ x - self.best / 2

    def sneaking(self, x):
        object.__setattr__(self, "last", x[0])
        return x @ x

    def drawing(self, x):
        return x @ x + self.rng.normal()

    def queueing(self, x):
        self.queue.append(x[0])
        return x @ x

    def iterating(self, x):
        return x @ x + next(self.numbers) % 2

    def memoizing(self, x):
        return self.memo.setdefault(round(x[0]), x @ x)


def sharing_its_dict():
    class Counter:
        def __init__(self, shared={"calls": 0}):  # noqa: B006
            self.__dict__ = shared

    def fun(x):
        counter = Counter()
        counter.calls += 1
        return x @ x + counter.calls % 2

    return fun


def growing_a_set(seen):
    def fun(x, seen=seen):
        seen |= {round(x[0])}
        return x @ x + len(seen)

    return fun


def through_an_alias(x):
    np.asarray(BUFFER)[:] = x
    return x @ x


def truncating_at_some_points(x):
    excess = np.array([max(0, x[0]), max(0, x[1])]) * 2
    excess[0] += 0.5
    return excess.sum()


def swallowing(x):
    try:
        return x @ x + random.random()
    except BaseException:
        return 0.0


def printing(x):
    print("at", x)
    return x @ x


REFUSED = [
    (lambda: lambda x: x @ x + np.random.normal(), "normal()", "draws random"),  # noqa: NPY002
    (lambda: lambda x: x @ x + random.gauss(0, 1), "gauss", "draws random"),
    (lambda: lambda x: x @ x + np.random.default_rng(0).random(), "default_rng", "draws random"),
    (lambda: swallowing, "random.random()", "draws random"),
    (lambda: Stateful().drawing, "rng.normal", "draws random"),
    (lambda: appending, "HISTORY.append", "changes data"),
    (lambda: buffering, "BUFFER[:] =", "changes data"),
    (lambda: counting, "CALLS += 1", "changes CALLS"),
    (counting_in_a_closure, "calls += 1", "changes calls"),
    (with_an_attribute, "fun.calls += 1", "changes calls"),
    (lambda: Stateful().keeping, "self.best =", "changes data"),
    (lambda: Stateful().sneaking, "", "changes last"),
    (lambda: Stateful().queueing, "queue.append", "a deque"),
    (lambda: Stateful().iterating, "next(", "a count"),
    (lambda: Stateful().memoizing, "setdefault", "changes data"),
    (sharing_its_dict, "", "changes data"),
    (lambda: growing_a_set(set()), "", "changes data"),
    (lambda: lambda x: list.append(HISTORY, x[0]) or x @ x, "", "changes data"),
    (lambda: through_an_alias, "np.asarray(BUFFER)", "changes data"),
    (lambda: truncating_at_some_points, "excess[0] +=", "integers at some points"),
    (lambda: lambda x: np.ones_like([min(x[0], 2), 2]) @ x[:2], "ones_like", "integers at some"),
    (lambda: lambda x: math.remainder(x[0], 2), "remainder", "calls remainder"),
    (lambda: lambda x: np.maximum.accumulate(x)[-1], "accumulate", "uses .accumulate"),
    (lambda: lambda x: x.max(initial=0), "initial", "traced: got an unexpected keyword"),
    (lambda: lambda x, d=collections.Counter(): isinstance(d, dict) * x[0], "", "a Counter"),
    (lambda: printing, "print(", "uses print"),
    (lambda: lambda x: x @ x + 0 * time.time(), "time.time", "uses time"),
    (lambda: lambda x: np.linalg.det(np.diag(x)), "det", "calls det"),
    (lambda: lambda x: float(f"{x[0]:.2f}"), ".2f", "text"),
    (lambda: lambda x: np.sum(x.astype(np.float32) ** 2), "float32", "float32"),
    (lambda: lambda x: np.add(x, 1, x).sum(), "np.add", "cannot be traced"),
    (lambda: lambda x: functools.cache(abs)(x[0]), "cache", "cannot be traced"),
    (lambda: lambda x: (max(0.0, x[0]) > 1) + (max(0.0, x[1]) > 1), "max", "truth value"),
]


@pytest.mark.parametrize(("make", "line", "reason"), REFUSED)
def test_what_cannot_be_traced_runs_as_without_jit(make, line, reason, capsys):
    def afresh():
        global CALLS
        np.random.seed(0)  # noqa: NPY002
        random.seed(0)
        HISTORY.clear()
        CALLS, BUFFER[:] = 0, 0
        return make()

    def effects():
        return repr(HISTORY), CALLS, BUFFER.tolist(), capsys.readouterr().out

    plain, expected = run(afresh(), jit=False, maxfev=300), effects()
    result, message = with_one_warning(afresh(), maxfev=300)
    assert (bits(result), effects(), result.ncompiled) == (bits(plain), expected, 0)
    assert reason in message
    assert line in message.partition(" of test_traps.py, `")[2].partition("`")[0]


def test_a_rare_branch_is_taken():
    def fun(x):
        value = np.sum(x**2)
        return 7.0 if value < 1e-8 else value

    result = quietly(fun)
    assert bits(result) == bits(run(fun, jit=False))
    assert 1e-8 <= result.fun < 1e-7
    assert result.ncompiled == result.nfev


def test_a_rare_branch_may_change_state():
    def fun(x):
        if (value := np.sum(x**2)) < 1e-8:
            HISTORY.append(value)
        return value

    HISTORY.clear()
    plain, expected = run(fun, jit=False), HISTORY.copy()
    HISTORY.clear()
    result, _ = with_one_warning(fun)
    assert (bits(result), expected) == (bits(plain), HISTORY)
    assert 0 < result.ncompiled < result.nfev


def weighted(x):
    return np.sum(SETTINGS["weights"] * (x - SETTINGS["target"]) ** 2)


def test_each_run_traces_afresh(monkeypatch):
    for target in 1.0, -2.0:
        monkeypatch.setitem(SETTINGS, "target", target)
        assert quietly(weighted, method="auto").x == pytest.approx([target] * 3)


class Model:
    power = 2

    def __init__(self):
        self.centre, self.offsets = 1.0, [0.0, 0.0]

    def __call__(self, x):
        return np.sum(abs(x - self.centre) ** self.power) + self.shift() + weighted(x)

    def shift(self, more=0):
        return self.offsets[1] - more


class Shifted(Model):
    power = 1


CHANGES = {
    "item": lambda model, step: SETTINGS.update(target=step / 2),
    "array": lambda model, step: SETTINGS["weights"].fill(1 / step),
    "attribute": lambda model, step: setattr(model, "centre", step / 2),
    "class": lambda model, step: setattr(Model, "power", step % 2 + 1),
    "shadow": lambda model, step: setattr(model, "power", step % 2 + 1),
    "defaults": lambda model, step: setattr(Model.shift, "__defaults__", (step,)),
    "type": lambda model, step: setattr(model, "__class__", [Model, Shifted][step % 2]),
    "list": lambda model, step: model.offsets.__setitem__(1, -step),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_callback_may_change_what_the_function_reads(change, monkeypatch):
    def solve(jit):
        monkeypatch.setitem(globals(), "SETTINGS", {"target": 1.0, "weights": np.ones(3)})
        monkeypatch.setattr(Model, "power", 2)
        monkeypatch.setattr(Model.shift, "__defaults__", (0,))
        model = Model()

        def callback(intermediate_result):
            if intermediate_result.nit % 10 == 0:
                CHANGES[change](model, intermediate_result.nit // 10)

        return quietly(model, jit=jit, callback=callback)

    result = solve(True)
    assert bits(result) == bits(solve(False))
    assert result.ncompiled == result.nfev


def test_data_that_keeps_changing_ends_the_tracing():
    def solve(runner, **settings):
        model = Model()
        moving = {"callback": lambda intermediate_result: model.offsets.insert(0, 0.0)}
        return runner(model, **moving, **settings)

    result, message = solve(with_one_warning)
    assert bits(result) == bits(solve(run, jit=False))
    assert "keeps changing" in message


def test_a_penalty_function_may_change_it_too():
    def solve(jit):
        model, calls = Model(), itertools.count()

        def penalty(violations):
            model.centre = next(calls) // 1000 or 1.0
            return violations.sum()

        limit = {"type": "ineq", "fun": lambda x: x[0] - 1.5}
        return quietly(model, jit=jit, constraints=limit, penalty=penalty)

    assert bits(solve(True)) == bits(solve(False))


def raising(x):
    if x[0] > 2.9:
        raise KeyError(f"too large: {x[0]:.2f}")
    return np.sum((x - 3) ** 2)


def overflowing(x):
    with np.errstate(over="raise"):
        return -np.exp(240 * x[0])


RAISING = [
    raising,
    overflowing,
    lambda x: math.sqrt(x[0] + 2.9),
    lambda x: -1 / max(0.0, 2.9 - float(x[0])) ** 0.1,
    lambda x: [3, 2, 1][int(x[0] + 0.05)] - x[0],
    lambda x: [math.log(x[0] + 2.9), x[0]][1],
    lambda x: x[0] + x[3],
    lambda x: x,
    lambda x: None,
]


@pytest.mark.parametrize("fun", RAISING)
def test_exceptions_are_pythons(fun):
    def failure(jit):
        with pytest.raises(Exception, match=r"\w") as caught:
            quietly(fun, jit=jit)
        error = caught.value
        return type(error), str(error), error.result and (error.result.nfev, error.result.fun)

    assert failure(True) == failure(False)


@pytest.mark.parametrize("fun", RAISING[:6])
def test_failures_are_skipped_as_without_jit(fun):
    result, plain = (quietly(fun, jit=jit, on_error="skip") for jit in (True, False))
    assert (result.x.tolist(), result.fun, result.nfail) == (
        plain.x.tolist(),
        plain.fun,
        plain.nfail,
    )
    assert result.ncompiled == result.nfev - result.nfail < result.nfev


def test_an_exception_that_the_function_catches():
    def fun(x):
        try:
            return (math.log(x[0]) - 0.5) ** 2 + math.sqrt(x[1] + 1) + x[2] ** 2
        except Exception:
            return 50.0

    result = quietly(fun)
    assert np.array_equal(result.history, run(fun, jit=False).history)
    assert 0 < result.ncompiled < result.nfev


def test_numpys_warnings_can_be_errors():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(RuntimeWarning, match="invalid value"):
            run(lambda x: np.where(x[0] > -2.9, np.sqrt(x[0] + 2.9), 0.0))


def test_a_callback_may_change_numpys_error_state():
    def failures(jit):
        with np.errstate(over="ignore"):
            settings = {
                "on_error": "skip",
                "callback": lambda result: np.seterr(over="raise") and None,
            }
            return quietly(lambda x: min(1, np.exp(300 * x[0])) + x[1], jit=jit, **settings).nfail

    assert failures(True) == failures(False) > 0


def test_a_function_that_magnifies_rounding_errors_is_left_to_python():
    def fun(x):
        first = np.argmax(x)
        for _ in range(80):
            x = 3 * np.sin(3 * x + 1)
        return min(x @ x, 1e20) + 0 * first  # large constants must not hide it

    result, message = with_one_warning(fun, maxfev=300)
    assert "magnifies rounding" in message
    assert result.fun == fun(result.x)


def test_too_many_paths_end_the_tracing():
    def fun(x):
        return sum(1.0 for k in range(1, 30) if x[0] * 7**k % 1 > 0.5) * 1e-9 + x[1]

    result, message = with_one_warning(fun, maxfev=5000, method="de")
    assert "too many different paths" in message
    assert bits(result) == bits(run(fun, jit=False, maxfev=5000, method="de"))


def test_a_front_makes_no_call_with_side_effects_again():
    def fun(x):
        if x[0] > 2.99:
            HISTORY.append(x[0])
        return x[0] * x[0], (x[0] - 4) * (x[0] - 4) + x[1] * x[1]

    def history(jit):
        HISTORY.clear()
        front = mscso.pareto(fun, BOX, method="nsga2", maxfev=2000, rng=1, jit=jit)
        return HISTORY.copy(), front.fun.tolist(), front.ncompiled

    with pytest.warns(RuntimeWarning, match="HISTORY"):
        *effects, compiled = history(True)
    assert (*effects, 0) == history(False)
    assert compiled > 0


def test_no_trace_or_long_tape_starts_once_the_time_is_up():
    data = np.ones(400_000)
    assert quietly(lambda x: np.sin(data * x[0]).sum(), maxtime=1e-6, pop_size=500).nfev == 1


def test_nothing_of_the_users_is_kept_alive():
    class Table(dict):
        def __call__(self, x):
            return x[0]

    held = Table()
    with_one_warning(lambda x, table=held: table(x), maxfev=30)
    gone = weakref.ref(held)
    del held
    gc.collect()
    assert gone() is None


@pytest.mark.thorough
def test_a_tape_has_a_limit():
    def long(x):
        return sum(x[0] * k for k in range(130_000))

    def wide(x):
        return sum(np.sum(x[0] * np.arange(1e6)) for _ in range(20))

    assert "250,000 operations" in with_one_warning(long, maxfev=2)[1]
    assert "25,000,000 numbers" in with_one_warning(wide, maxfev=2)[1]


def test_other_threads_see_no_change():
    def fun(x):
        return sum(math.cos(x[0] * k) * max(float(x[1]), np.sin(x[2])) for k in range(3000))

    def seen():
        return [fun.__globals__.get(name) for name in ("math", "np", "max", "float")], [
            *(math.cos, np.sin, max, float, np.geterr(), list(warnings.filters))
        ]

    thread = threading.Thread(target=run, args=(fun,), kwargs={"maxfev": 30})
    run(lambda x: x[0])  # which imports all that is needed
    before, looks = seen(), 0
    thread.start()
    while thread.is_alive():
        looks += 1
        assert seen() == before
    assert looks > 1
