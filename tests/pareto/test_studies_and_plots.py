"""Studies compare methods by hypervolume, and fronts can be drawn."""

from pathlib import Path

import numpy as np
import pytest

import mscso
from fronts import BOX, three_bowls, two_bowls
from helpers import peer
from mscso._cli import main
from mscso._history.from_log import read_history
from mscso._report.figures.canvas import to_png
from mscso._report.figures.front_log import plot_any_log

moocore = peer("moocore")


def sampling(fun, bounds, maxfev, rng):
    sampling.values = fun(rng.uniform(*bounds.T, (maxfev - 1, len(bounds))))
    sampling.values = np.vstack([sampling.values, fun(bounds[:, 1])])


@pytest.mark.filterwarnings("ignore:.*changed data")
def test_methods_are_compared_by_hypervolume():
    problems = ["ZDT1:dim=5", "DTLZ2:dim=6,objectives=4"]
    run = {"maxfev": 2000, "front_size": 30}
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


@pytest.mark.filterwarnings("ignore:.*changed data")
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


def beam(p):
    if p["width"] > 38:
        raise ArithmeticError
    mass, stiffness = p["width"] * p["height"], p["width"] * p["height"] ** 3
    return mscso.Outcome([mass, stiffness], constraints={"slender": p["height"] - 6 * p["width"]})


@pytest.mark.thorough
def test_the_command_draws_a_logs_front(capsys):
    run = {"objectives": ["mass", "$stiff"], "maximize": [False, True], "on_error": "skip"}
    space = {"value of width": (0, 1), "width": (5, 40), "height": (20, 80)}
    front = mscso.pareto(beam, space, **run, log="run.csv", maxfev=4500, front_size=5000, rng=0)
    figure = plot_any_log(read_history(Path("run.csv"), ["$stiff"]), "run.csv")
    (drawn,) = (line for line in figure.axes[0].lines if line.get_label() == "front")
    assert set(map(tuple, drawn.get_xydata())) <= set(map(tuple, front.fun))
    assert len(drawn.get_xydata()) == min(len(front.x), 2000)
    assert [axes.get_title() for axes in figure.axes[2:]] == list(space)
    heights = dict(zip(front.fun[:, 0], front.x[:, 2], strict=True))
    assert all(heights[mass] == height for mass, height in figure.axes[4].lines[0].get_xydata())

    assert main(["plot", "run.csv", "--higher", "$stiff"]) == 0
    assert f"{front.nfail:,} failed" in capsys.readouterr().out
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")
    assert main(["plot", "run.csv", "--higher", "stiff"]) == 2
    assert "$stiff" in capsys.readouterr().err


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: x,
        lambda x: (x[0], x[0]),
        lambda x: mscso.Outcome(x[:2], constraints=1),
        lambda x: mscso.Outcome(x, constraints=1),
        lambda x: np.nan,
    ],
)
def test_the_log_of_any_front_is_drawn(fun):
    mscso.pareto(fun, BOX, method="nsga2", maxfev=15, log="run.csv", rng=0)
    assert main(["plot", "run.csv", "--maximize"]) == 0


def test_the_report_follows_each_variable_along_the_front():
    def fun(p):
        off = (p["fixed"] - 2) ** 2 + (p["down"] + p["up"] - 1) ** 2
        off += (p["bump"] - 4 * p["up"] * (1 - p["up"])) ** 2 + (p["<kind>"] != "a")
        return p["up"] + off, 1 - p["up"] + off

    up = np.linspace(0, 1, 41)
    rows = [
        {"up": u, "down": 1 - u, "bump": 4 * u * (1 - u), "fixed": 2.0, "<kind>": "a"} for u in up
    ]
    space = dict.fromkeys(rows[0], (0, 3)) | {"<kind>": mscso.Choice(["a", "b"])}
    prior = rows, [fun(row) for row in rows]
    front = mscso.pareto(fun, space, objectives=["cost", "loss"], prior=prior, maxfev=2, rng=0)
    lines = [" ".join(line.split()) for line in front.report().splitlines()]
    first = lines.index("designs along the front, rounded") + 1
    assert lines[first : first + 7] == [
        "cost 0 0.25 0.5 0.75 1",
        "loss 1 0.75 0.5 0.25 0",
        "up 0 0.25 0.5 0.75 1 rises as cost rises",
        "down 1 0.75 0.5 0.25 0 falls as cost rises",
        "bump 0 0.75 1 0.75 0 has no steady trend",
        "fixed 2 2 2 2 2 stays the same",
        "<kind> a a a a a stays the same",
    ]
    assert "&lt;kind&gt;" in front._repr_html_()
