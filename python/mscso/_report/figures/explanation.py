"""The figures of an explanation."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..._analysis.findings import Findings
from ..._history.history import evenly
from .canvas import BLUE, RED, new_figure, one_line, say
from .panels import ACROSS, MOST_PANELS, by_importance, label_along, leading_outputs, row_count
from .slices import Slices, colour_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS, _MOST_MARKS = 20, 2000


def _with_importances(found: Findings) -> list[int]:
    return [k for k in leading_outputs(found) if found.importances[k].part]


def _draw_importances(axes: "Axes", found: Findings) -> None:
    shown, outputs = by_importance(found)[:_MOST_BARS], _with_importances(found)
    axes.set_title("share of the variation", fontsize=10)
    for place, k in enumerate(outputs):
        own, height = found.importances[k], 0.8 / len(outputs)
        label = f" {one_line(found.data.shown_names[k])}"
        label += "" if own.part == 1 else f", within {own.part:.0%} of each range"
        places = np.arange(len(shown)) + (place + 0.5) * height - 0.4
        axes.barh(places, own.shares[shown], height, color=colour_of(found, k), label=label)
    axes.set_yticks(range(len(shown)), [one_line(found.data.columns[j].name) for j in shown])
    axes.xaxis.set_major_formatter("{x:.0%}")
    axes.invert_yaxis()
    axes.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def _bars_height(found: Findings) -> float:
    count = math.sqrt(len(_with_importances(found)))
    return count and 0.9 + 0.25 * min(len(by_importance(found)), _MOST_BARS) * count


def plot_importances(found: Findings) -> "Figure | None":
    if not (height := _bars_height(found)):
        return None
    figure = new_figure(9, height)
    _draw_importances(figure.add_subplot(), found)
    return figure


def plot_explanation(found: Findings) -> "Figure":
    slices, bars = Slices(found, 0), _bars_height(found)
    heights = [each for each in (bars, slices.height) if each]
    figure = new_figure(9, sum(heights) or 1)
    if not heights:
        say(figure.add_subplot(xticks=[], yticks=[]), "the evaluations support no figure")
        return figure
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    if bars:
        _draw_importances(parts[0].add_subplot(), found)
    if slices.height:
        slices.draw(parts[-1])
    return figure


def plot_failures(found: Findings) -> "Figure":
    """For each variable, the values at which calls worked and those at which they failed."""
    data, shown = found.data, by_importance(found)[:MOST_PANELS]
    figure = new_figure(9, 0.4 + 1.3 * row_count(len(shown)))
    scatter = np.random.default_rng(0).uniform(-0.25, 0.25, len(data.points))
    for k, j in enumerate(shown):
        axes = figure.add_subplot(row_count(len(shown)), min(len(shown), ACROSS), k + 1)
        label_along(axes, data.columns[j])
        for failed, colour, marker in (False, BLUE, "."), (True, RED, "x"):
            rows = evenly(np.flatnonzero(data.failed == failed), _MOST_MARKS)
            axes.plot(
                data.points[rows, j], failed + scatter[rows], marker, color=colour, markersize=4
            )
        axes.set_yticks([0, 1], ["worked", "failed"])
    return figure
