import numpy as np
import pytest

import formulas
from mscso import minimize, problems
from mscso._paper.published import DESIGN_TABLES, designs

# Found by multi-start SLSQP, or by enumeration.
OPTIMA = {
    "pressure_vessel": 5885.332773,
    "speed_reducer": 2994.471066,
    "welded_beam": 1.724852309,
    "spring": 0.0126652328,
    "cantilever": 1.339956361,
    "clutch_brake": 0.3136566105,
    "car_side_impact": 22.8429692,
    "pressure_vessel_discrete": 6059.714335,
    "welded_beam_paper": 1.695247165,
}


@pytest.mark.parametrize("name", OPTIMA)
def test_cost_and_constraints_match_their_formulas(core, name):
    problem = problems.get(name)
    points = np.random.default_rng(0).uniform(*problem.bounds.T, (37, problem.dim))
    costs, constraints = zip(*(formulas.ENGINEERING[name](*x) for x in points), strict=True)
    np.testing.assert_allclose(problem(points), costs, rtol=1e-12)
    np.testing.assert_allclose(problem.constraints(points), constraints, rtol=1e-11, atol=1e-12)
    assert len(problem.constraint_names) == len(constraints[0])
    assert len(problem.variables) == problem.dim


@pytest.mark.parametrize("name", OPTIMA)
def test_the_stated_optimum_is_feasible_and_has_the_known_cost(core, name):
    problem = problems.get(name)
    assert problem.constraints(problem.optimum_x).max() <= 0
    assert problem(problem.optimum_x) == pytest.approx(problem.optimum, rel=1e-14, abs=0)
    assert problem(problem.optimum_x) == pytest.approx(OPTIMA[name], rel=3e-9)
    assert problem.optimum == pytest.approx(OPTIMA[name], rel=3e-9)


@pytest.mark.parametrize("name", OPTIMA)
def test_a_search_reaches_the_optimum_and_does_not_pass_it(name):
    problem = problems.get(name)
    runs = (minimize(problem, method="lshade", maxfev=100_000, rng=seed) for seed in range(3))
    assert -1e-14 < min(run.fun for run in runs) / problem.optimum - 1 < 1e-10
    assert (
        "target" in minimize(problem, method="auto", target=problem.optimum + 1e-8, rng=0).message
    )


def test_only_the_cantilever_among_the_papers_designs_is_feasible():
    worst = {
        name: problems.get(name).constraints(designs(table)[0].x).max()
        for table, name in DESIGN_TABLES.items()
    }
    assert [name for name, g in worst.items() if g <= 0] == ["cantilever"]
    assert worst["spring"] == pytest.approx(0.142, abs=1e-3)
    assert worst["pressure_vessel"] == pytest.approx(0.0358, abs=1e-4)
