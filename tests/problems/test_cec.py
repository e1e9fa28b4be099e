import numpy as np
import pytest

from helpers import peer
from mscso import problems

HYBRIDS_2014 = {17, 18, 19, 20, 21, 22, 29, 30}


def random_and_near_the_optimum(problem, seed):
    rng = np.random.default_rng(seed)
    distances = np.array([0, 1e-9, 1e-6, 1e-3, 0.1, 1, 10])[:, None]
    near = problem.optimum_x + distances * rng.uniform(-1, 1, (7, problem.dim))
    return np.vstack([rng.uniform(-100, 100, (11, problem.dim)), near, np.zeros(problem.dim)])


@pytest.mark.parametrize("number", range(1, 31))
def test_2014_matches_pygmo(core, number):
    pygmo = peer("pygmo")
    for dim in (10, 20, 30, 50, 100) if number in HYBRIDS_2014 else (2, 10, 20, 30, 50, 100):
        ours, theirs = problems.get(f"CEC{number}", dim), pygmo.problem(pygmo.cec2014(number, dim))
        points = random_and_near_the_optimum(ours, number)
        np.testing.assert_allclose(ours(points), [theirs.fitness(x)[0] for x in points], rtol=1e-9)
        assert ours(ours.optimum_x) == pytest.approx(100 * number, rel=1e-12)


def assert_matches_minionpy(year, number, dims):
    minionpy = peer("minionpy")
    for dim in dims:
        ours = problems.get(f"CEC{year}-{number}", dim)
        theirs = getattr(minionpy, f"CEC{year}Functions")(number, dim)
        points = random_and_near_the_optimum(ours, number)
        np.testing.assert_allclose(ours(points), theirs(points.tolist()), rtol=1e-9)
        assert ours.optimum == theirs.get_f_opt()
        assert ours(ours.optimum_x) == pytest.approx(ours.optimum, rel=1e-12)
        assert np.abs(ours.optimum_x).max() <= 100


@pytest.mark.parametrize("number", [1, *range(3, 31)])
def test_2017_matches_minionpy(core, number):
    more = (2, 20) if number <= 10 or 23 <= number <= 28 else (20,) if 20 <= number <= 22 else ()
    assert_matches_minionpy(2017, number, (10, 30, 50, 100, *more))


@pytest.mark.parametrize("number", range(1, 13))
def test_2022_matches_minionpy(core, number):
    assert_matches_minionpy(2022, number, (10, 20) if number in (6, 7, 8) else (2, 10, 20))


@pytest.mark.parametrize(
    ("name", "dim"),
    [
        ("CEC1", 5),
        ("CEC17", 2),
        ("CEC30", 2),
        ("CEC2017-11", 20),
        ("CEC2022-1", 30),
        ("CEC2022-6", 2),
    ],
)
def test_only_official_dimensions(name, dim):
    with pytest.raises(ValueError, match=f"dim={dim}: {name} is defined for"):
        problems.get(name, dim)


def test_2014_has_two_names():
    assert problems.get("cec2014-5").name == "CEC5"


def test_the_withdrawn_function_is_explained():
    with pytest.raises(ValueError, match="'CEC2017-2': its organisers withdrew"):
        problems.get("CEC2017-2")
