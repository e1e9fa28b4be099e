"""A map of a problem."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._evaluation.evaluator import Evaluator, judge_of
from .._report.figures.canvas import literal, new_axes
from .specs import parse_problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GRID = 100


def plot_landscape(problem: Any) -> "Figure":
    """Return a contour map of a problem over its first two variables.

    Further variables are held at the optimum if it is known, and else at the middle of the box.
    Infeasible regions are veiled.

    Parameters
    ----------
    problem : str or Problem
        As in `study`, such as ``"F9:dim=2"``.
    """
    label, problem = parse_problem(problem)
    if problem.objectives:
        raise ValueError(f"problem={label!r}: a landscape needs one objective")
    low, high = problem.bounds.T
    if problem.dim < 2 or (low[:2] == high[:2]).any():
        raise ValueError(
            f"problem={label!r}: a landscape needs two leading variables that can vary"
        )
    figure, axes = new_axes(label)
    across, up = (np.linspace(low[j], high[j], _GRID) for j in (0, 1))
    held = (low + high) / 2 if problem.optimum_x is None else problem.optimum_x
    line, values, violated = np.tile(held, (_GRID, 1)), [], []
    line[:, 0] = across
    evaluator = Evaluator(problem._functions)
    for k, line[:, 1] in enumerate(up):
        trials = evaluator.at(problem._space.nearest(line), k * _GRID)
        judge = judge_of(trials, problem._space)
        inequalities = ~np.array(judge.equalities, dtype=bool)
        values.append(trials.values)
        violated.append((judge.margins(trials.constraints)[:, inequalities] > 0).any(axis=1))
    surface = np.ma.masked_invalid(values)
    # Levels at quantiles show the shape of steep functions as well as flat ones.
    known = surface.compressed()
    levels = np.unique(np.quantile(known, np.linspace(0, 1, 21))) if len(known) else known
    if len(levels) > 1:
        from matplotlib.colors import BoundaryNorm

        contours = axes.contourf(across, up, surface, levels, norm=BoundaryNorm(levels, 256))
        figure.colorbar(contours, format="%.3g", ticks=levels[::5])
    if np.any(violated):
        axes.contourf(across, up, np.array(violated, float), [0.5, 1.5], colors="white", alpha=0.6)
    if problem.optimum_x is not None:
        axes.plot(*held[:2], "r+")
    names = [literal(name, 36) for name in problem.variables[:2]] or ["x[0]", "x[1]"]
    axes.set(xlabel=names[0], ylabel=names[1], xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    return figure
