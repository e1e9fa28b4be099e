"""Figures of a whole study."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._checks import Floats
from .._report.canvas import add_legend, inches, line_style, literal, new_axes
from .records import Record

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


def _share_reached(record: Record, optimum: float, targets: Floats, marks: Floats) -> Floats:
    counts, values = record.curve
    shares = np.append(0, ((values - optimum)[:, None] <= targets).mean(axis=1))
    return shares[np.searchsorted(counts, marks, side="right")]


def targets_reached(
    runs: Mapping[str, Sequence[tuple[Record, float]]], targets: Floats, title: str
) -> "Figure":
    """From each method's finished runs, each with its problem's optimum."""
    figure, axes = new_axes(title)
    counts = [r.curve[0, end] for each in runs.values() for r, _ in each for end in (0, -1)]
    first = min(counts, default=1)
    marks = np.geomspace(first, max([2 * first, *counts]), _MARKS)
    lines = []
    for k, each in enumerate(runs.values()):
        shares = [_share_reached(record, optimum, targets, marks) for record, optimum in each]
        mean = np.mean(shares, axis=0) if shares else np.full(_MARKS, np.nan)
        lines += axes.plot(marks, mean, drawstyle="steps-post", **line_style(k))
    axes.set(xscale="log", xlabel="evaluations", ylabel="share of targets reached")
    top = min(axes.get_ylim()[1], 1.02)
    axes.set_ylim(-0.02 * top, top)
    axes.tick_params(axis="x", which="minor", labelbottom=marks[-1] < 10 * marks[0], labelsize=7)
    add_legend(figure, lines, runs)
    return figure
