"""Studies compare methods by hypervolume, and fronts can be drawn."""

import moocore
import numpy as np
import pytest

import mscso
from fronts import BOX, three_bowls, two_bowls
from mscso._report.canvas import to_png


def sampling(fun, bounds, maxfev, rng):
    sampling.values = fun(rng.uniform(*bounds.T, (maxfev - 1, len(bounds))))
    sampling.values = np.vstack([sampling.values, fun(bounds[:, 1])])


def test_methods_are_compared_by_hypervolume():
    problems = ["ZDT1:dim=5", "DTLZ2:dim=6,objectives=4"]
    run = {"maxfev": 600, "front_size": 30}
    study = mscso.study(["auto", "nsga2", sampling], problems, runs=5, workers=1, out="s", **run)
    assert study.problems == problems
    row = next(iter(study.runs()))
    front = mscso.pareto(mscso.problems.get("ZDT1", 5), rng=row["seed"], **run)
    expected = moocore.hypervolume(front.fun, ref=1.1)
    assert [row["value"], study.values("auto", "ZDT1")[0]] == pytest.approx([expected] * 2)
    assert next(iter(study.summary()))["best"] == study.values("auto", "ZDT1").max()
    assert study.ranks()["method"] == ["auto", "nsga2", "sampling"]
    assert study.wins()["win"][-1] == 2
    assert study.table()["auto"][0].startswith(f"{study.values('auto', 'ZDT1').mean():.2e}")
    axes = study.plot_convergence("ZDT1").axes[0]
    heights = axes.lines[0].get_ydata()
    assert 0 <= heights[0] < heights[-1] == np.median(study.values("auto", "ZDT1"))
    assert axes.get_ylabel() == "median hypervolume"
    assert str(mscso.Study.load("s").summary()) == str(study.summary())


def test_a_users_problem_and_optimizer():
    problem = mscso.Problem(two_bowls, BOX, objectives=["near", "far"], reference=[9, 9])
    study = mscso.study(sampling, problem, runs=1, maxfev=300, workers=1, out="s")
    expected = moocore.hypervolume(sampling.values, ref=9)
    assert study.values(None, "two_bowls") == pytest.approx([expected])
    assert (
        list(problem(study.best(None, "two_bowls")))
        in moocore.filter_dominated(sampling.values).tolist()
    )
    moved = mscso.Problem(two_bowls, BOX, objectives=2, reference=[5, 5])
    with pytest.raises(ValueError, match="reference"):
        mscso.study(sampling, moved, runs=1, maxfev=300, workers=1, out="s")


@pytest.mark.parametrize(
    ("method", "problem", "said"),
    [
        ("mscso", "ZDT1", "it takes one objective"),
        ("nsga2", "F1", "it takes several objectives"),
        ("auto", mscso.Problem(two_bowls, BOX, objectives=2), "needs its `reference`"),
    ],
)
def test_a_study_refuses_at_once(method, problem, said):
    with pytest.raises(ValueError, match=said):
        mscso.study(method, problem)


def test_two_objectives_are_a_scatter_with_the_knee():
    front = mscso.pareto(two_bowls, BOX, objectives=["$a^$", "b"], maxfev=300, rng=0)
    figure = front.plot()
    points, knee = (each.get_offsets().tolist() for each in figure.axes[0].collections)
    assert (points, knee) == (front.fun.tolist(), [front.pick().fun.tolist()])
    assert to_png(figure).startswith(b"\x89PNG")  # the name is not read as mathematics


def test_more_objectives_are_parallel_axes_with_the_best_at_the_bottom():
    front = mscso.pareto(three_bowls, BOX, maximize=[False, False, True], maxfev=300, rng=0)
    lines = np.array(front.plot().axes[0].collections[0].get_segments())
    assert (
        lines[:, :, 1].argmin(axis=0).tolist() == (front.fun * [1, 1, -1]).argmin(axis=0).tolist()
    )
    assert (lines[:, :, 1].min(), lines[:, :, 1].max(), len(lines)) == (0, 1, len(front.x))


def test_an_empty_front_is_drawn_as_such():
    figure = mscso.pareto(lambda x: np.nan, BOX, maxfev=5).plot()
    assert [text.get_text() for text in figure.axes[0].texts] == ["no feasible point"]
