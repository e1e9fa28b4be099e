import numpy as np
import pytest
from scipy import stats

import mscso
import numpy_mscso
from helpers import DESIGNS, VARIANTS, Logged, bits
from mscso import problems


def test_a_default_run_is_the_papers():
    for method, evaluations in [("mscso", 45_030), ("scso", 15_030)]:
        result = mscso.minimize(problems.get("F1"), method=method, rng=0)
        assert (result.nit, result.nfev, result.population.shape) == (500, evaluations, (30, 30))


@pytest.mark.parametrize("name", ["F5", "F6", "F8", "F12"])
def test_ends_like_the_numpy_implementation(name):
    problem = problems.get(name, 10)
    ours = [mscso.minimize(problem, maxiter=60, rng=seed).fun for seed in range(300)]
    fun, (low, high) = numpy_mscso.objectives(10)[name], problem.bounds[0]
    theirs = [numpy_mscso.mscso(fun, low, high, 10, 30, 60, seed) for seed in range(100)]
    assert stats.mannwhitneyu(ours, theirs).pvalue > 1e-3


@pytest.mark.parametrize("factor", [None, 4])
def test_the_lens_mirrors_what_each_agent_kept(factor):
    options = {"lens_factor": factor}
    optimizer = mscso.Optimizer([(0, 10), (-4, 2)], maxiter=4, options=options, rng=0)
    optimizer.tell(optimizer.ask().sum(axis=1))
    for t in range(4):
        optimizer.tell(optimizer.ask().sum(axis=1))
        kept, opposite = optimizer.result().population, optimizer.ask()
        k = factor or (1 + np.sqrt((t + 1) / 4)) ** 10
        np.testing.assert_allclose(opposite, [5, -1] + ([5, -1] - kept) / k, rtol=1e-13)
        optimizer.tell(opposite.sum(axis=1))


@pytest.mark.parametrize("greedy", [None, False, True])
def test_an_agent_takes_its_move_or_its_walk_unless_it_is_greedy(greedy):
    optimizer = mscso.Optimizer([(-4, 2)] * 3, options={"greedy": greedy}, rng=0)
    optimizer.tell(held := np.sin(9 * optimizer.ask()).sum(axis=1))
    optimizer.tell(tried := np.sin(9 * optimizer.ask()).sum(axis=1))
    better = tried.reshape(30, 2).min(axis=1)
    assert (held < better).any()
    expected = np.minimum(held, better) if greedy else better
    np.testing.assert_array_equal(optimizer.result().population_energies, expected)


@pytest.mark.parametrize(
    ("options", "per_agent"),
    [
        ({"lens": False}, 2),
        ({"levy_walk": False, "triangle_walk": False}, 2),
        ({"levy_walk": False, "triangle_walk": False, "lens": False}, 1),
        ({"triangle_walk": False, "sensitivity": 1}, 3),  # no agent ever searches
        ({"levy_walk": False, "sensitivity": 1}, 2),
    ],
)
def test_a_part_that_is_off_costs_no_evaluations(options, per_agent):
    result = mscso.minimize(problems.get("F6"), options=options, maxiter=20, rng=0)
    assert result.nfev == 30 + per_agent * 30 * 20


@pytest.mark.parametrize("option", [{"sensitivity": 3}, {"C": 0.1}, {"levy_index": 1.2}])
def test_options_take_effect(option):
    problem = problems.get("F6")
    changed = mscso.minimize(problem, options=option, rng=0)
    assert changed.fun != mscso.minimize(problem, rng=0).fun
    assert changed.fun < 5


def test_a_run_that_draws_its_own_levy_steps_resumes_bit_for_bit():
    problem, settings = problems.get("F6"), {"options": {"levy_index": 1.2}, "maxiter": 20}
    whole = mscso.minimize(problem, **settings, rng=5)
    mscso.minimize(problem, **settings, rng=5, checkpoint="run", callback=lambda r: r.nit == 7)
    assert mscso.minimize(problem, **settings, checkpoint="run").x.tolist() == whole.x.tolist()


@pytest.mark.parametrize("dim", [3, 70])
def test_the_kernel_for_a_cube_moves_as_that_for_any_box(dim):
    def points(last_side):
        log = Logged(lambda x: ((x[:-1] - 4) ** 2).sum())
        mscso.minimize(log, [(-2, 5)] * (dim - 1) + [last_side], maxiter=20, rng=0)
        return np.array(log.points)

    cube, other = points((-2, 5)), points((10, 11))
    assert cube[:, :-1].tolist() == other[:, :-1].tolist()
    assert (other[:, -1].min(), other[:, -1].max()) == (10, 11)


def test_the_schedule_follows_a_limit_on_evaluations():
    problem = problems.get("F5")
    by_evaluations = mscso.minimize(problem, maxfev=30 + 90 * 64, rng=1)
    assert bits(by_evaluations) == bits(mscso.minimize(problem, maxiter=64, rng=1))


@pytest.mark.parametrize("name", DESIGNS + VARIANTS)
@pytest.mark.parametrize(("polish", "within"), [(False, 0.01), (True, 1e-6)])
def test_design_problems(name, polish, within):
    problem = problems.get(name)
    results = [mscso.minimize(problem, rng=seed, polish=polish) for seed in range(30)]
    assert all(r.success and problem.constraints(r.x).max() <= 0 for r in results)
    assert 0 <= min(r.fun for r in results) / problem.optimum - 1 < within
