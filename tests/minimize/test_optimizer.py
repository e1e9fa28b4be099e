import pickle
import signal

import numpy as np
import pytest
from scipy import optimize

import mscso
from helpers import at_most_zero, bits, finish, linux_only, sphere

BOX = [(-2, 3)] * 2


def test_asking_twice_gives_the_same_points_in_a_new_array():
    optimizer = mscso.Optimizer(BOX, rng=0)
    first = optimizer.ask()
    kept, first[:] = first.copy(), 0
    np.testing.assert_array_equal(optimizer.ask(), kept)


def test_misuse_is_refused_and_costs_nothing():
    optimizer = mscso.Optimizer(BOX, maxiter=3, rng=0)
    with pytest.raises(RuntimeError, match=r"call ask\(\) first"):
        optimizer.tell([1])
    with pytest.raises(RuntimeError, match="before any evaluation"):
        optimizer.result()
    optimizer.ask()
    with pytest.raises(ValueError, match=r"shape \(2,\): ask\(\) gave 30 points"):
        optimizer.tell([1, 2])
    with pytest.raises(TypeError, match="values="):
        optimizer.tell(["1"] * 30)
    assert bits(finish(optimizer, sphere)) == bits(mscso.minimize(sphere, BOX, maxiter=3, rng=0))
    with pytest.raises(RuntimeError, match="has ended"):
        optimizer.ask()


def test_told_constraints_act_as_functions_do():
    optimizer = mscso.Optimizer(BOX, maxiter=30, maximize=True, rng=0)
    while not optimizer.done:
        x = optimizer.ask()
        optimizer.tell(x[:, 0], constraints=x[:, 1] - 1, equalities=x[:, 0] - x[:, 1])
    constraints = [at_most_zero(lambda x: x[1] - 1), {"type": "eq", "fun": lambda x: x[0] - x[1]}]
    expected = mscso.maximize(lambda x: x[0], BOX, constraints=constraints, maxiter=30, rng=0)
    assert bits(optimizer.result()) == bits(expected)


def test_the_number_of_told_constraints_must_not_change():
    optimizer = mscso.Optimizer(BOX, rng=0)
    optimizer.tell(optimizer.ask()[:, 0], constraints=np.zeros(30))
    with pytest.raises(ValueError, match="must stay as before"):
        optimizer.tell(optimizer.ask()[:, 0])


@pytest.mark.parametrize(
    ("name", "dim"), [("CEC9", 10), ("CEC17", 20), ("F5", 210), ("speed_reducer", None)]
)
@pytest.mark.parametrize("staged", ["auto", "cmaes", "lshade"])
def test_every_stage_survives_pickling(staged, name, dim):
    problem, arguments = (
        mscso.problems.get(name, dim),
        {"method": staged, "maxfev": 12_000, "rng": 0},
    )
    optimizer, step = mscso.Optimizer(problem, **arguments), 0
    while not optimizer.done:
        points = optimizer.ask()
        if (step := step + 1) % 14 == 0:
            optimizer = pickle.loads(pickle.dumps(optimizer))
        optimizer.tell(problem(points))
        if step % 14 == 7:
            optimizer = pickle.loads(pickle.dumps(optimizer))
    assert bits(optimizer.result()) == bits(mscso.minimize(problem, **arguments))


def test_as_a_method_of_scipy():
    arguments, seen = (
        {"bounds": BOX, "constraints": {"type": "ineq", "fun": lambda x: x[0] - 1}},
        [],
    )
    result = optimize.minimize(
        sphere,
        [9, 1],
        method=mscso.scipy_method,
        callback=seen.append,
        tol=1e-3,
        options={"rng": 0, "maxiter": 40},
        **arguments,
    )
    assert bits(result) == bits(mscso.minimize(sphere, x0=[3, 1], rng=0, maxiter=40, **arguments))
    assert np.shape(seen) == (40, 2)
    with pytest.raises(ValueError, match="bounds=None"):
        optimize.minimize(sphere, [0], method=mscso.scipy_method)


@pytest.mark.parametrize("more", [{}, {"constraints": np.zeros(30)}])
def test_none_among_the_told_values_is_a_failure(more):
    optimizer = mscso.Optimizer(BOX, rng=0)
    points = optimizer.ask()
    optimizer.tell([2.0, None, 1.0, *[3.0] * 27], **more)
    assert optimizer.result().x.tolist() == points[2].tolist()
    assert optimizer.result().nfail == (0 if more else 1)


@pytest.mark.thorough
@linux_only
def test_an_interrupted_proposal_leaves_no_trace():
    def interrupt(*_):
        raise KeyboardInterrupt

    def proposed(seconds):
        optimizer = mscso.Optimizer([(0, 1)] * 4, objectives=2, maxfev=300, rng=0)
        optimizer.tell([[x[0], 1 - x[0] + x[1:] @ x[1:]] for x in optimizer.ask()])
        if seconds:
            signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
            with pytest.raises(KeyboardInterrupt):
                optimizer.propose(100)
            assert optimizer.pending == []
            optimizer.save("interrupted")
            optimizer = mscso.Optimizer.load("interrupted")
        return [trial.x.tolist() for trial in optimizer.propose(100)]

    before = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        assert proposed(0.005) == proposed(None)
    finally:
        signal.signal(signal.SIGVTALRM, before)
