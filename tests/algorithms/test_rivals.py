"""The usual rivals end like independent implementations, over many short runs."""

import numpy as np
import pytest
from scipy import stats

import mscso
import numpy_rivals
from helpers import peer
from mscso import problems

RUNS, AGENTS, ITERATIONS = 200, 30, 30
# One with its optimum at the origin, to which several of these methods drift, and two without.
each_problem = pytest.mark.parametrize(
    ("name", "shift"), [("sphere", None), ("sphere", 1), ("rastrigin", 2)]
)


def ours(method, problem, **options):
    given = {"method": method, "options": options, "pop_size": AGENTS, "maxiter": ITERATIONS}
    return [mscso.minimize(problem, threads=1, rng=seed, **given).fun for seed in range(RUNS)]


@each_problem
@pytest.mark.parametrize("rival", ["pso", "gwo", "hho", "ssa", "dbo"])
def test_ends_like_the_numpy_implementation(rival, name, shift):
    problem = problems.get(name, 6, shift)
    theirs = numpy_rivals.lowest_values(rival, problem, RUNS, AGENTS, ITERATIONS)
    assert stats.mannwhitneyu(ours(rival, problem), theirs).pvalue > 1e-3


@pytest.mark.parametrize(("mutation", "crossover"), [(0.5, 0.9), (0.8, 0.2)])
@pytest.mark.parametrize("number", [1, 9])
def test_de_ends_like_pygmos(number, mutation, crossover):
    pygmo = peer("pygmo")
    theirs, problem = [], pygmo.problem(pygmo.cec2014(number, 10))
    for seed in range(RUNS):
        rand_1_bin = pygmo.de(ITERATIONS, mutation, crossover, 7, ftol=0, xtol=0, seed=RUNS + seed)
        last = pygmo.algorithm(rand_1_bin).evolve(pygmo.population(problem, AGENTS, seed=seed))
        theirs.append(last.champion_f[0])
    values = ours("de", problems.get(f"CEC{number}"), mutation=mutation, crossover=crossover)
    assert stats.mannwhitneyu(values, theirs).pvalue > 1e-3


def test_de_changes_one_coordinate_without_crossover():
    optimizer = mscso.Optimizer([(0, 1)] * 20, method="de", options={"crossover": 0}, rng=0)
    optimizer.tell((parents := optimizer.ask()).sum(axis=1))
    assert ((optimizer.ask() != parents).sum(axis=1) == 1).all()


def test_particles_keep_to_their_speed_limit():
    optimizer = mscso.Optimizer([(0, 100)] * 3, method="pso", options={"max_speed": 0.01}, rng=0)
    path = []
    for _ in range(5):
        path.append(optimizer.ask())
        optimizer.tell(path[-1].sum(axis=1))
    assert np.abs(np.diff(path, axis=0)).max() == pytest.approx(1)
