"""The methods find good fronts. bench/pareto.py compares them with pymoo's."""

import numpy as np
import pytest

import mscso
from fronts import BOX, two_bowls
from helpers import at_most_zero, peer

moocore = peer("moocore")


def median_volume(problem, reference, **arguments):
    fronts = (mscso.pareto(problem, rng=seed, front_size=100, **arguments) for seed in range(3))
    return np.median([moocore.hypervolume(front.fun, ref=reference) for front in fronts])


@pytest.mark.parametrize(
    ("name", "whole", "share"),
    [
        ("ZDT1", 1.21 - 1 / 3, 0.99),
        ("ZDT2", 1.21 - 2 / 3, 0.985),
        ("DTLZ2", 1.331 - np.pi / 6, 0.925),  # 100 points can reach about 0.94
    ],
)
def test_auto_nears_the_true_fronts_volume(name, whole, share):
    assert share < median_volume(mscso.problems.get(name), 1.1, maxfev=10_000) / whole < 1


def test_auto_leaves_the_local_fronts_of_zdt4():
    """The nearest of them has 0.8 of the volume."""
    assert median_volume(mscso.problems.get("ZDT4"), 1.1, maxfev=25_000) > 0.97 * (1.21 - 1 / 3)


def test_nsga2_converges_on_zdt1_in_the_papers_250_generations():
    problem = mscso.problems.get("ZDT1")
    assert median_volume(problem, 1.1, method="nsga2", maxfev=25_000) > 0.99 * (1.21 - 1 / 3)


def test_auto_converges_and_spreads_with_ten_objectives():
    front = mscso.pareto(mscso.problems.get("DTLZ2", objectives=10), maxfev=10_000, rng=0)
    assert np.median(np.linalg.norm(front.fun, axis=1)) < 1.05
    assert front.fun.max(axis=0).min() > 0.8


def test_the_welded_beams_ends_are_the_published_ones():
    """The cheapest beam costs 2.381 (Deb 2000). The stiffest has the largest bar."""
    front = mscso.pareto(mscso.problems.get("welded_beam_deflection"), maxfev=30_000, rng=0)
    assert 2.38 < front.fun[0, 0] < 2.6
    assert front.fun[-1, 1] == pytest.approx(2.1952 / 5000, rel=1e-3)
    assert front.constraints.max() <= 0


def test_units_do_not_matter(method):
    plain = mscso.pareto(two_bowls, BOX, method=method, maxfev=2000, rng=0)
    scales = np.array([2.0**-300, 2.0**300])
    scaled = mscso.pareto(lambda x: two_bowls(x) * scales, BOX, method=method, maxfev=2000, rng=0)
    assert scaled.x.tolist() == plain.x.tolist()
    assert np.median(np.sqrt(plain.fun).sum(axis=1)) < 1.02 * np.sqrt(3)


def test_a_front_along_a_constraint_is_followed(method):
    outside = at_most_zero(lambda x: 1e9 * (1 - x @ x))
    front = mscso.pareto(
        lambda x: x, [(0, 2)] * 2, constraints=outside, method=method, maxfev=5000, rng=0
    )
    radii = np.linalg.norm(front.x, axis=1)
    assert 1 <= radii.min() <= np.median(radii) < 1.01
    assert front.hypervolume([1.1, 1.1]) > 0.97 * (1.21 - np.pi / 4)


def test_a_front_on_an_equality_is_followed():
    def fun(x):
        return mscso.Outcome(two_bowls(x), equalities=x[0] + x[1] - 1)

    front = mscso.pareto(fun, BOX, maxfev=150, rng=0)
    assert np.abs(front.x[:, :2].sum(axis=1) - 1).max() <= 1e-6
    line = np.array([two_bowls(np.array([0.5, 0.5, z])) for z in np.linspace(0, 1, 500)])
    assert front.hypervolume([2, 2]) > 0.95 * moocore.hypervolume(line, ref=2)


def test_a_front_of_bits_is_found_whole(method):
    """Leading ones against trailing zeros has one best point for each count."""

    def fun(x):
        return np.cumprod(x).sum(), np.cumprod(1 - x[::-1]).sum()

    front = mscso.pareto(
        fun,
        [(0, 1)] * 12,
        integrality=[True] * 12,
        maximize=True,
        method=method,
        maxfev=5000,
        rng=0,
    )
    assert front.fun.tolist() == [[12 - k, k] for k in range(13)]
