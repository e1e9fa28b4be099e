"""A Pareto front: a scatter for two objectives, and parallel coordinates for more."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Final

import numpy as np

from ..._checks import Floats
from .canvas import BLUE, RED, inches, literal, new_axes, say
from .value_axis import drawable, spans_decades

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CORNERS: Final = (("upper right", "upper left"), ("lower right", "lower left"))


def plot_front(
    values: Floats, names: Sequence[str], maximize: Sequence[bool], knee: int | None
) -> "Figure":
    """Without a `knee` the front is empty."""
    title = f"{len(values):,} point{'s' * (len(values) != 1)}"
    if knee is None:
        figure, axes = new_axes(title)
        say(axes, "no feasible point")
        axes.set(xticks=[], yticks=[])
    elif len(names) == 2:
        figure, axes = new_axes(f"The front: {title}", 5.5, 4)
        _scatter(axes, drawable(values), names, maximize, knee)
    else:
        labels = [literal(name, 14) for name in names]
        step = max(0.9, inches(labels, 9) + 0.2)
        figure, axes = new_axes(f"{title}; red is the knee", max(5.5, 1 + step * len(names)), 4)
        draw_parallel(axes, drawable(values), labels, maximize, knee)
    return figure


def scale_for(column: Floats) -> str:
    is_wide = spans_decades(column.min(), column.max()) and column.min() > 1e-9 * column.max()
    return "log" if is_wide and np.median(column) < column.max() / 100 else "linear"


def _scatter(
    axes: "Axes", values: Floats, names: Sequence[str], maximize: Sequence[bool], knee: int
) -> None:
    axes.set(xscale=scale_for(values[:, 0]), yscale=scale_for(values[:, 1]))
    axes.scatter(values[:, 0], values[:, 1], s=10, color=BLUE, linewidths=0)
    axes.scatter(
        values[knee, 0],
        values[knee, 1],
        s=90,
        facecolors="none",
        edgecolors=RED,
        linewidths=1.5,
        label="knee",
    )
    label_objectives(axes, names, maximize)


def label_objectives(axes: "Axes", names: Sequence[str], maximize: Sequence[bool]) -> None:
    across, up = (
        f"{literal(name, 30)} ({'higher' if higher else 'lower'} is better)"
        for name, higher in zip(names, maximize, strict=True)
    )
    axes.set(xlabel=across, ylabel=up)
    # The corner that is worst in both objectives is empty.
    axes.legend(loc=_CORNERS[maximize[1]][maximize[0]], frameon=False)


def draw_parallel(
    axes: "Axes",
    values: Floats,
    labels: Sequence[str],
    maximize: Sequence[bool],
    knee: int | None = None,
) -> None:
    """Each objective has its own axis, with its best value at the bottom."""
    from matplotlib.collections import LineCollection

    low, high = values.min(axis=0), values.max(axis=0)
    best, worst = np.where(maximize, high, low), np.where(maximize, low, high)
    heights = (values - best) / np.where(worst != best, worst - best, 1)
    places = np.arange(len(labels))
    lines = [np.column_stack([places, row]) for row in heights]
    opacity = float(np.clip(50 / len(values), 0.03, 0.8))
    axes.add_collection(LineCollection(lines, colors=BLUE, linewidths=0.8, alpha=opacity))
    if knee is not None:
        axes.plot(places, heights[knee], color=RED, linewidth=2)
    axes.vlines(places, 0, 1, color="black", linewidth=0.8)
    for place in places.tolist():
        axes.text(place, -0.02, f"{best[place]:.4g}", ha="center", va="top", fontsize=8)
        axes.text(place, 1.02, f"{worst[place]:.4g}", ha="center", va="bottom", fontsize=8)
    axes.set(xlim=(-0.3, len(labels) - 0.7), ylim=(-0.08, 1.1))
    axes.set_xticks(places, labels, fontsize=9)
    axes.set_yticks([0, 1], ["best", "worst"])
    axes.tick_params(length=0)
    axes.set_frame_on(False)
