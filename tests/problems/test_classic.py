import numpy as np
import pytest
from scipy import stats

import formulas
from mscso import problems

DIMS = [1, 2, 3, 7, 8, 9, 15, 16, 17, 30, 33, 64, 101]
MINIMA = {
    "F14": 0.9980038378,
    "F15": 3.074859878e-4,
    "F16": -1.0316285,
    "F17": 0.3978874,
    "F18": 3,
    "F19": -3.862782148,
    "F20": -3.322368011,
    "F21": -10.15319968,
    "F22": -10.40294057,
    "F23": -10.53640982,
}


def random_points(problem, count=19):
    return np.random.default_rng(problem.dim).uniform(*problem.bounds.T, (count, problem.dim))


@pytest.mark.parametrize("name", formulas.SCALABLE)
def test_scalable_functions_match_their_formulas(core, name):
    for dim in DIMS:
        problem = problems.get(name, dim)
        points = np.vstack([random_points(problem), 0.01 * random_points(problem)])
        expected = [formulas.SCALABLE[name](x) for x in points]
        np.testing.assert_allclose(problem(points), expected, rtol=1e-12, atol=1e-11)


@pytest.mark.parametrize("dim", [1, 7, 30])
def test_f7_is_the_quartic_plus_uniform_noise(core, dim):
    problem = problems.get("F7", dim)
    points = random_points(problem, 2000)
    values = core.scalable("quartic_noise", dim).evaluate(points, 5)[:, 0]
    noise = values - [formulas.quartic(x) for x in points]
    assert stats.kstest(noise, "uniform").pvalue > 1e-3
    assert problem(points[0]) != problem(points[0])


@pytest.mark.parametrize("name", formulas.FIXED)
def test_fixed_functions_match_their_formulas_and_published_minima(core, name):
    problem = problems.get(name)
    points = random_points(problem, 101)
    np.testing.assert_allclose(problem(points), [formulas.FIXED[name](x) for x in points], 1e-11)
    assert problem.optimum == pytest.approx(MINIMA[name], rel=2e-7)
    assert problem(problem.optimum_x) == pytest.approx(problem.optimum, rel=1e-10)


@pytest.mark.parametrize("name", [*formulas.SCALABLE, *formulas.FIXED, "CEC23", "spring"])
def test_a_value_does_not_depend_on_the_other_rows(core, name):
    problem = problems.get(name)
    points = random_points(problem)
    assert problem(points).tolist() == [problem(x) for x in points]


@pytest.mark.parametrize("name", formulas.SCALABLE)
@pytest.mark.parametrize("shift", [None, 0, 7])
def test_the_optimum_is_where_it_is_said_to_be(core, name, shift):
    problem = problems.get(name, 11, shift)
    low, high = problem.bounds.T
    assert ((low < problem.optimum_x) & (problem.optimum_x < high)).all()
    assert problem(problem.optimum_x) == pytest.approx(problem.optimum, abs=1e-11)
    assert problem(random_points(problem, 500)).min() > problem.optimum


def test_a_shift_translates_by_up_to_a_quarter_of_the_box():
    moved = problems.get("rastrigin", 200, shift=3)
    assert 0.24 * 10.24 < abs(moved.optimum_x).max() <= 0.25 * 10.24
    x = random_points(moved)[0]
    assert moved(x) == pytest.approx(formulas.SCALABLE["F9"](x - moved.optimum_x), rel=1e-12)


def test_moved_schwefel_has_nothing_below_its_minimum(core):
    for shift in range(20):
        problem = problems.get("F8", 1, shift)
        assert problem(np.linspace(-500, 500, 20_001)[:, None]).min() >= problem.optimum - 1e-9


def test_f2_survives_an_overflowing_product(core):
    problem, x = problems.get("F2", 5000), np.full(5000, 10.0)
    assert problem(x) == np.inf
    x[-1] = 0
    assert problem(x) == 49_990


@pytest.mark.parametrize("name", ["F9", "F11"])
def test_fast_cosines_never_dip_below_the_minimum(core, name):
    problem = problems.get(name)
    assert problem(np.zeros(30)) == 0
    assert problem(1e-9 * random_points(problem, 1000)).min() >= 0
