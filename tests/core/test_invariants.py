"""What holds for every method, over random boxes, budgets, constraints and objectives."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint

import mscso
from helpers import Logged, at_most_zero, bits
from strategies import Hoarder

pytestmark = pytest.mark.parametrize("name", [*mscso.methods(), Hoarder])
seeded = settings(max_examples=60, derandomize=True, database=None, deadline=None)

# Each takes the point in units of the box.
OBJECTIVES = {
    "bowl": lambda u: ((u - 0.3) ** 2).sum(),
    "waves": lambda u: np.sin(40 * u).sum(),
    "stairs": lambda u: np.floor(4 * u).sum(),
    "flat": lambda u: 1.0,
    "huge": lambda u: 1.7e308 * (2 * u[0] - 1),
    "tiny": lambda u: 1e-320 * u.sum(),
    "holes": lambda u: math.nan if u[0] < 0.5 else u.sum(),
    "cliffs": lambda u: math.inf if u[0] < 0.4 else -math.inf if u[0] > 0.99 else u[-1],
    "nothing": lambda u: math.nan,
}
INEQUALITIES = {
    "half": lambda u: 0.5 - u[-1],
    "never": lambda u: 2 - u[0],
    "holes": lambda u: math.nan if u[-1] > 0.7 else -1.0,
    "huge": lambda u: 1e308 * (u[0] - 0.5),
}


@st.composite
def variables(draw):
    kind = draw(st.sampled_from(["real", "real", "real", "integer", "catalogue"]))
    if kind == "real":
        low = draw(st.sampled_from([0.0, -1e300, 1e9]) | st.floats(-1e3, 1e3))
        return low, low + draw(st.sampled_from([0, 1e-12, 1e300]) | st.floats(0.1, 1e3)), None
    low = draw(st.integers(-50, 50))
    if kind == "integer":
        return low, low + draw(st.integers(0, 20)), 1
    return low, low + 9, [low + 0.5, low + 2, low + 9]


class Case:
    def __init__(self, data, method):
        draw = data.draw
        self.low, self.high, self.steps = zip(
            *draw(st.lists(variables(), min_size=1, max_size=9)), strict=True
        )
        self.bounds = np.column_stack([self.low, self.high])
        self.fun = self.in_units(OBJECTIVES[draw(st.sampled_from(sorted(OBJECTIVES)))])
        chosen = draw(st.lists(st.sampled_from(sorted(INEQUALITIES)), max_size=2))
        self.inequalities = [self.in_units(INEQUALITIES[key]) for key in chosen]
        self.equalities = [self.in_units(lambda u: u.mean() - 0.5)] * draw(st.integers(0, 1))
        self.arguments = {
            "method": method,
            "steps": self.steps,
            "constraints": [at_most_zero(g) for g in self.inequalities]
            + [NonlinearConstraint(h, 0, 0) for h in self.equalities],
            "options": {"equality_tolerance": 0.01},
            "penalty": draw(st.sampled_from([None, None, None, "adaptive", "death"])),
            "pop_size": draw(st.none() | st.integers(4, 20)),
            "init": draw(st.sampled_from(["uniform", "latinhypercube", "sobol"])),
            "maxfev": draw(st.integers(1, 1000)),
            "maxiter": draw(st.none() | st.integers(0, 50)),
            "rng": draw(st.integers(0, 2**70)),
        }

    def in_units(self, fun):
        low, width = self.bounds[:, 0], self.bounds[:, 1] - self.bounds[:, 0]
        width = np.where(width > 0, width, 1)
        return lambda x: float(fun((x - low) / width))

    def is_feasible(self, x):
        return all(g(x) <= 0 for g in self.inequalities) and all(
            abs(h(x)) <= 0.01 for h in self.equalities
        )


@seeded
@given(data=st.data(), maximize=st.booleans(), polish=st.booleans())
def test_the_result_is_the_best_allowed_point_evaluated(name, data, maximize, polish):
    case = Case(data, name)
    log = Logged(case.fun)
    solve = mscso.maximize if maximize else mscso.minimize
    result = solve(log, case.bounds, polish=polish, **case.arguments)

    points = np.array(log.points)
    assert result.nfev == len(points) <= case.arguments["maxfev"]
    assert ((case.low <= points) & (points <= case.high)).all()
    for column, step in zip(points.T, case.steps, strict=True):
        assert step is None or np.isin(column, column.round() if step == 1 else step).all()

    np.testing.assert_equal(result.fun, case.fun(result.x))
    assert (points == result.x).all(axis=1).any()
    assert result.success == (case.is_feasible(result.x) and math.isfinite(result.fun))
    usable = [
        v
        for x, v in zip(points, log.values, strict=True)
        if case.is_feasible(x) and not math.isnan(v)
    ]
    if usable:
        assert result.feasible
        assert result.fun == (max if maximize else min)(usable)
    assert not np.isnan(result.population).any()
    np.testing.assert_equal(result.history[-1], result.fun)


@pytest.mark.thorough
@settings(seeded, max_examples=25)
@given(data=st.data(), every=st.integers(3, 20))
def test_ask_tell_with_pickling_gives_the_bits_of_minimize(name, data, every):
    case = Case(data, name)
    optimizer, step = mscso.Optimizer(case.bounds, **case.arguments), 0
    while not optimizer.done:
        points = optimizer.ask()
        step += 1
        # Some methods take a step for each point, so later steps are pickled ever more rarely.
        if step >= 50 and step % every == 0:
            every *= 2
        if step % every == 1:
            optimizer = pickle.loads(pickle.dumps(optimizer))
        optimizer.tell([case.fun(x) for x in points])
        if step % every == 2:
            optimizer = pickle.loads(pickle.dumps(optimizer))
    assert bits(optimizer.result()) == bits(mscso.minimize(case.fun, case.bounds, **case.arguments))
