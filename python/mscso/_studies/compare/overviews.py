"""Figures of a whole study."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._checks import Floats
from ..._report.figures.canvas import add_legend, inches, line_style, literal, new_axes
from ..records import Record
from .grid import Grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Five to a decade, as on the COCO platform (Hansen et al. 2021).
TARGETS = np.logspace(2, -8, 51)
_MARKS = 200


def _groups(ranks: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """The first and last of each longest run of sorted ranks that differ by less than that."""
    ends = [int(np.searchsorted(ranks, rank + difference)) - 1 for rank in ranks]
    return [(k, end) for k, end in enumerate(ends) if end > max([k, *ends[:k]])]


def critical_difference(
    methods: Sequence[str], ranks: Sequence[float], difference: float, title: str
) -> "Figure":
    """Demšar's (2006) diagram, from the methods in the order of their mean ranks."""
    count, groups = len(ranks), _groups(ranks, difference)
    labels = [f"{literal(name)} ({rank:.2f})" for name, rank in zip(methods, ranks, strict=True)]
    spacing = 0.4 + 0.6 * max(label.count("\n") + 1 for label in labels)
    first_label = 1 + 0.5 * len(groups)
    depth = first_label + spacing * (math.ceil(count / 2) - 0.5)
    figure, axes = new_axes("", max(6, 3.5 + 2 * inches(labels)), 1.1 + 0.2 * depth)
    figure.suptitle(title, fontsize=10)
    for k, (label, rank) in enumerate(zip(labels, ranks, strict=True)):
        left = k < count / 2
        level, edge = first_label + spacing * (k if left else count - 1 - k), 1 if left else count
        axes.plot([rank, rank, edge], [0, level, level], color="0.4", linewidth=0.8, clip_on=False)
        axes.annotate(
            label,
            (edge, level),
            (-4 if left else 4, 0),
            textcoords="offset points",
            ha="right" if left else "left",
            va="center",
            fontsize=8,
        )
    for k, (first, last) in enumerate(groups):
        axes.plot([ranks[first], ranks[last]], [0.5 + 0.5 * k] * 2, "k", linewidth=3, clip_on=False)
    axes.set(xlim=(1, count), ylim=(depth, 0), yticks=[])
    axes.set_xticks(range(1, count + 1, math.ceil(count / 12)))
    axes.xaxis.tick_top()
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.set_xlabel("A bar joins methods that do not differ significantly.", fontsize=8)
    return figure


def with_curves(grid: Grid) -> list[str]:
    return [method for method in grid.started_methods() if method not in grid.imported]


def _share_reached(record: Record, optimum: float, targets: Floats, marks: Floats) -> Floats:
    """A run that crashed has no curve, and reaches nothing."""
    counts, values = record.curve
    shares = np.append(0, ((values - optimum)[:, None] <= targets).mean(axis=1))
    return shares[np.searchsorted(counts, marks, side="right")]


def targets_reached(grid: Grid, problems: Sequence[str], targets: Floats) -> "Figure":
    """Each problem weighs the same, however many runs it has."""
    scope = problems[0] if len(problems) == 1 else f"{len(problems)} problems"
    figure, axes = new_axes(f"{scope}, errors {targets.max():g} to {targets.min():g}")
    methods = with_curves(grid)
    curves = (r.curve for m in methods for p in problems for r in grid.samples[m, p])
    counts = [curve[0, end] for curve in curves if curve.size for end in (0, -1)]
    first = min(counts, default=1)
    marks = np.geomspace(first, max([2 * first, *counts]), _MARKS)

    def share(method: str, problem: str) -> Floats:
        optimum, records = grid.optima[problem] or 0, grid.samples[method, problem]
        return np.asarray(np.mean([_share_reached(r, optimum, targets, marks) for r in records], 0))

    lines = []
    for method in methods:
        mean = np.mean([share(method, problem) for problem in problems], axis=0)
        style = line_style(grid.methods.index(method))
        lines += axes.plot(marks, mean, drawstyle="steps-post", **style)
    axes.set(xscale="log", xlabel="evaluations", ylabel="share of targets reached")
    top = min(axes.get_ylim()[1], 1.02)
    axes.set_ylim(-0.02 * top, top)
    axes.tick_params(axis="x", which="minor", labelbottom=marks[-1] < 10 * marks[0], labelsize=7)
    add_legend(figure, lines, [grid.names[method] for method in methods])
    return figure
