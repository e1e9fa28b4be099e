"""`Outcome` and `Trial` as classes, and the arguments that the core reuses."""

import copy
import dataclasses
import pickle
import sys
import weakref
from pathlib import Path

import numpy as np
import pytest

import mscso
from helpers import bits, linux_only, run_python, unsanitized
from mscso import Outcome

BOX = [(0, 2)] * 2
# Outcome(1.5, constraints={"g": -1}), as it was pickled when its fields were in a dict.
PICKLED = (
    b"\x80\x02cmscso\nOutcome\n)\x81}(X\x05\x00\x00\x00valueG?\xf8\x00\x00\x00\x00\x00\x00"
    b"X\x0b\x00\x00\x00constraints}X\x01\x00\x00\x00gJ\xff\xff\xff\xffs"
    b"X\n\x00\x00\x00equalitiesNX\x06\x00\x00\x00extrasNub."
)


def model(x):
    return Outcome(x[0] + x[1], constraints={"a": 1 - x[0], "b": 0.5 - x[1]}, extras={"x": x[0]})


def test_an_outcome_is_a_frozen_dataclass():
    made = Outcome(1.5, constraints={"g": -1})
    fields = {"value": 1.5, "constraints": {"g": -1}, "equalities": None, "extras": None}
    assert repr(made) == "Outcome(value=1.5, constraints={'g': -1}, equalities=None, extras=None)"
    for each in (
        made,
        pickle.loads(PICKLED),
        pickle.loads(pickle.dumps(made)),
        copy.deepcopy(made),
        dataclasses.replace(made),
        Outcome(value=1.5, **{"".join(["con", "straints"]): {"g": -1}}),
    ):
        assert vars(each) == dataclasses.asdict(each) == fields | {"residuals": None}
        assert (each == made) == (each is made)
    assert weakref.ref(made)() in {made}
    with pytest.raises(dataclasses.FrozenInstanceError):
        made.value = 2
    for wrong in lambda: Outcome(), lambda: Outcome(1, {}), lambda: Outcome(1, limits={}):
        with pytest.raises(TypeError, match="argument"):
            wrong()


@dataclasses.dataclass(frozen=True, eq=False)
class Timed(Outcome):
    seconds: float = 0


def test_a_subclass_keeps_its_own_fields():
    again = pickle.loads(pickle.dumps(Timed(1, 2, constraints=[3])))
    assert (again.value, again.seconds, again.constraints, again.extras) == (1, 2, [3], None)


@pytest.mark.parametrize(
    "other",
    [
        lambda x: Timed(x[0] + x[1], constraints={"a": 1 - x[0], "b": 0.5 - x[1]}),
        lambda x: Outcome(x.sum(keepdims=True), constraints=np.array([1, 0.5]) - x),
        lambda x: Outcome(
            x[0] + x[1], constraints=dict(sorted(model(x).constraints.items(), key=lambda g: g[1]))
        ),
    ],
    ids=["subclass", "arrays", "any order"],
)
def test_every_form_gives_the_same_run(other):
    settings = {"maxfev": 600, "rng": 0, "x0": [2, 0]}
    assert bits(mscso.minimize(other, BOX, **settings)) == bits(
        mscso.minimize(model, BOX, **settings)
    )


def test_a_function_may_keep_or_change_its_dict():
    space = {"a": (0, 1), "n": mscso.Integer(0, 9), "b": (0, 1)}
    kept = []

    def meddling(p):
        assert list(p) == ["a", "n", "b"]
        value, turn = p["a"] + p["n"] + p["b"], len(kept) % 5
        kept.append((p if turn == 0 else p["a"], repr(p if turn == 0 else p["a"])))
        if turn == 1:
            p["a"] = p.pop("a")
        elif turn == 2:
            p["other"], p["b"] = 1, "text"
        elif turn == 3:
            p["b"] = p["a"]
        return value

    result = mscso.minimize(meddling, space, maxfev=300, rng=0)
    plain = mscso.minimize(lambda p: p["a"] + p["n"] + p["b"], space, maxfev=300, rng=0)
    assert bits(result) == bits(plain)
    assert all(repr(held) == text for held, text in kept)


@pytest.mark.parametrize("form", ["list", "rows"])
def test_tell_takes_outcomes(form):
    optimizer = mscso.Optimizer(BOX, maxfev=300, rng=0)
    while not optimizer.done:
        points = optimizer.ask()
        optimizer.tell([model(x) for x in points] if form == "list" else model(points.T))
    result, direct = optimizer.result(), mscso.minimize(model, BOX, maxfev=300, rng=0)
    assert bits(result) == bits(direct)
    assert (result.constraint_names, result.extras) == (["a", "b"], {"x": direct.x[0]})


def test_a_wrong_outcome_leaves_the_whole_batch_to_be_told_again():
    optimizer = mscso.Optimizer(BOX, pop_size=3, maxfev=3)
    first, second, _ = map(model, optimizer.ask())
    for wrong, message in [([], "has 2 outcomes"), ([Outcome(0, constraints={"c": 1})], "'c'")]:
        with pytest.raises(ValueError, match=message):
            optimizer.tell([first, second, *wrong])
    optimizer.tell([first, second, None])
    assert (optimizer.result().nfev, optimizer.result().nfail) == (3, 1)


def test_a_trial_can_be_sent_to_another_process():
    (trial,) = mscso.Optimizer({"a": (0, 1)}).propose()
    assert repr(pickle.loads(pickle.dumps(trial))) == repr(trial)


def test_no_python_of_ours_runs_once_per_point():
    package, calls = str(Path(mscso.__file__).parent), []

    def count(maxfev):
        calls.clear()
        sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code))
        try:
            named = lambda p: model([p["x"], p["y"]])  # noqa: E731
            mscso.minimize(named, {"x": (0, 2), "y": (0, 2)}, maxfev=maxfev, log=f"{maxfev}.csv")
        finally:
            sys.setprofile(None)
        return sum(code.co_filename.startswith(package) for code in calls)

    assert count(3030) < count(30) + 300


def test_the_log_has_every_digit():
    rng = np.random.default_rng(0)
    numbers = [0.0, 1e-4, 1e15, 1e16, 5e-324, -2.0, np.inf]
    numbers += (rng.normal(size=300) * 10.0 ** rng.integers(-20, 20, 300)).tolist()
    given = iter(numbers)
    mscso.minimize(lambda x: next(given), BOX, maxfev=len(numbers), log="run.csv")
    rows = Path("run.csv").read_text().splitlines()[1:]
    assert [row.split(",")[3] for row in rows] == list(map(repr, numbers))


@pytest.mark.parametrize("vectorized", [True, "rows"])
@pytest.mark.parametrize("form", ["named", "listed", "table", "residuals", "several", "extras"])
def test_a_vectorized_outcome_gives_the_run_of_single_ones(form, vectorized):
    def model(x, stack=np.array):
        a, b, c = x
        return {
            "named": lambda: mscso.Outcome(
                a * b, constraints={"g": c - 1}, equalities={"h": a - b}
            ),
            "listed": lambda: mscso.Outcome(a * b, constraints=stack([c - 1, a + b]), equalities=b),
            "table": lambda: mscso.Outcome(a * b, constraints=np.array(stack([c - 1, a + b]))),
            "extras": lambda: mscso.Outcome(a * b, extras={"sum": a + c, "mesh": "fine"}),
            "residuals": lambda: mscso.Outcome(residuals=stack([a - 1, b * c])),
            "several": lambda: mscso.Outcome(np.array(stack([a, b - a])), constraints=c - b),
        }[form]()

    def at_once(x):
        return model(x.T, np.column_stack) if vectorized == "rows" else model(x, list)

    solve, box = mscso.pareto if form == "several" else mscso.minimize, [(-5, 5)] * 3
    single = solve(model, box, maxfev=2500, rng=0)
    together = solve(at_once, box, maxfev=2500, rng=0, vectorized=vectorized)
    for field in "x", "fun", "constraints", "constraint_names", "extras":
        np.testing.assert_array_equal(together[field], single[field])


@linux_only
@unsanitized
def test_residuals_that_cannot_fit_in_memory_are_refused_at_the_first_call():
    code = """
        import resource, numpy as np, psutil, mscso
        calls = []
        def model(x):
            calls.append(x)
            return mscso.Outcome(residuals=np.full(100_000, x[0]))
        resource.setrlimit(resource.RLIMIT_AS, [psutil.Process().memory_info().vms + 4 * 10**9] * 2)
        try:
            mscso.minimize(model, [(0, 1)], pop_size=3000)
        except ValueError as error:
            print(len(calls), error)
    """
    assert run_python(code).startswith("1 the objective gave 100,000 residuals")
