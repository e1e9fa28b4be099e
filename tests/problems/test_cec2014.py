import numpy as np
import pytest

from mscso import problems

HYBRIDS = {17, 18, 19, 20, 21, 22, 29, 30}


@pytest.mark.parametrize("number", range(1, 31))
def test_matches_pygmo_at_random_points_and_near_the_optimum(core, number):
    pygmo = pytest.importorskip("pygmo")
    rng = np.random.default_rng(number)
    for dim in (10, 20, 30, 50, 100) if number in HYBRIDS else (2, 10, 20, 30, 50, 100):
        ours, theirs = problems.get(f"CEC{number}", dim), pygmo.problem(pygmo.cec2014(number, dim))
        distances = np.array([0, 1e-9, 1e-6, 1e-3, 0.1, 1, 10])[:, None]
        near = ours.optimum_x + distances * rng.uniform(-1, 1, (7, dim))
        points = np.vstack([rng.uniform(-100, 100, (11, dim)), near, np.zeros(dim)])
        np.testing.assert_allclose(ours(points), [theirs.fitness(x)[0] for x in points], rtol=1e-9)
        assert ours(ours.optimum_x) == pytest.approx(100 * number, rel=1e-12)


@pytest.mark.parametrize(("name", "dim"), [("CEC1", 5), ("CEC17", 2), ("CEC30", 2)])
def test_only_official_dimensions(name, dim):
    with pytest.raises(ValueError, match=f"dim={dim}: {name} is defined for"):
        problems.get(name, dim)
