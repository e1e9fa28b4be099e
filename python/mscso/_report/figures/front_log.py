"""The figure of a log with several objectives: the trials, the front, and its variables."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._checks import Floats
from ..._history.history import FAILED, History, evenly
from .canvas import new_figure, one_line, say
from .front import draw_parallel, label_objectives, scale_for
from .log import MOST_PANELS, PANELS_ACROSS, STYLES, draw_shares, plot_log, variable_axis
from .value_axis import drawable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKS = 2000  # of each kind
_MARGIN = 0.5  # of the front's range: trials that lie further out would squeeze it into a corner


def plot_any_log(run: History, title: str) -> "Figure":
    return (_plot_front_log if run.values.shape[1] > 1 else plot_log)(run.without_probes(), title)


def _plot_front_log(run: History, title: str) -> "Figure":
    rows, names = run.front(), run.objectives
    values, variables = drawable(run.values), run.columns[: MOST_PANELS * bool(rows.size)]
    down = math.ceil(len(variables) / PANELS_ACROSS)
    heights = [5.5, 0.3 + 1.7 * down][: 1 + bool(variables)]
    figure = new_figure(10, sum(heights))
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    top, middle = parts[0].subplots(2, height_ratios=[4, 1])
    if len(names) == 2:
        _trials(top, run, values, rows)
    elif rows.size:
        draw_parallel(top, values[rows], [one_line(name, 14) for name in names], run.maximize)
    else:
        say(top, "no feasible trial")
    top.set_title(f"{one_line(title)}: {'the' if rows.size else 'no'} front so far", fontsize=11)
    draw_shares(middle, run)
    marks = [
        middle.plot([], [], marker, color=colour, label=f"{kind}: {run.kinds[kind].sum():,}")[0]
        for kind, (colour, marker) in STYLES.items()
    ]
    parts[0].legend(handles=marks, loc="outside right upper", frameon=False, fontsize=8)
    for k, column in enumerate(variables):
        axes = parts[1].add_subplot(down, min(len(variables), PANELS_ACROSS), k + 1)
        axes.plot(
            values[rows, 0], variable_axis(axes, column, run.points[rows, k]), "k.", markersize=4
        )
        axes.set_xscale(scale_for(values[rows, 0]))
    if variables:
        more = f"; {len(variables)} of {len(run.columns):,} variables are drawn"
        more *= len(variables) < len(run.columns)
        parts[1].supxlabel(f"{one_line(names[0])} along the front{more}", fontsize=10)
    return figure


def _trials(axes: "Axes", run: History, values: Floats, front: Any) -> None:
    near = np.ones(len(values), bool)
    if front.size > 1:
        low, high = values[front].min(axis=0), values[front].max(axis=0)
        margin = _MARGIN * (high - low)
        near = ((values >= low - margin) & (values <= high + margin)).all(axis=1)
        axes.set(xscale=scale_for(values[front, 0]), yscale=scale_for(values[front, 1]))
    for kind, (colour, marker) in STYLES.items():
        rows = evenly(np.flatnonzero(run.kinds[kind] & near & (kind != FAILED)), _MOST_MARKS)
        axes.plot(*values[rows].T, marker, color=colour, markersize=4, mew=0, alpha=0.6)
    axes.plot(*values[front].T, "k.", markersize=5, label="front")
    if beyond := int((~near & ~run.kinds[FAILED]).sum()):
        axes.plot([], [], " ", label=f"{beyond:,} more lie further out")
    label_objectives(axes, run.objectives, run.maximize)
