"""The figure of a log: each trial's value, how the trials ended, and where the search went."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._checks import Floats
from ..._history.cells import are_at
from ..._history.history import FAILED, FEASIBLE, INFEASIBLE, History, evenly
from ..._records.description import Column
from .canvas import BLUE, ORANGE, RED, new_figure, one_line, say
from .curves import curves_height, draw_curves
from .value_axis import drawable, fit_error_axis, fit_value_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STYLES = {FEASIBLE: (BLUE, "o"), INFEASIBLE: (ORANGE, "s"), FAILED: (RED, "x")}
_MOST_MARKS = 5000
_KEPT_OF_A_KIND = 100  # so that a rare kind is not thinned away
MOST_PANELS, PANELS_ACROSS = 18, 3
_MOST_TICKS = 10
_SHARE_BINS, _MAP_COLUMNS = 50, 800


def plot_log(run: History, title: str) -> "Figure":
    count = len(run.columns) if len(run.points) else 0
    down = math.ceil(count / PANELS_ACROSS)
    heights = [5, 4 if count > MOST_PANELS else 0.3 + 1.7 * down][: 1 + (count > 0)]
    curves = run.answer.curves
    heights += [curves_height(curves)] * bool(curves)
    figure = new_figure(10, sum(heights))
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    if curves:
        draw_curves(parts[-1], curves)
    top, middle = parts[0].subplots(2, sharex=True, height_ratios=[3, 1])
    _values(top, run, title)
    draw_shares(middle, run)
    if count > MOST_PANELS:
        _variable_map(parts[1].add_subplot(), run)
    elif count:
        for j in range(count):
            _variable(parts[1].add_subplot(down, min(count, PANELS_ACROSS), j + 1), run, j)
        parts[1].supxlabel(
            "evaluation" + " (★ is the best)" * bool(run.kinds[FEASIBLE].any()), fontsize=10
        )
    return figure


def _marks(axes: "Axes", kind: str, mask: Any, heights: Floats, **more: Any) -> None:
    most = max(_KEPT_OF_A_KIND, _MOST_MARKS * mask.sum() // max(len(mask), 1))
    rows, (colour, marker) = evenly(np.flatnonzero(mask), most), STYLES[kind]
    size = 4 if len(mask) <= 300 else 3 if len(mask) <= _MOST_MARKS else 2
    more |= {"color": colour, "markersize": size, "markeredgewidth": 0.7 * (kind == FAILED)}
    axes.plot(rows + 1, heights[rows], marker, alpha=0.7, **more)


def _answers_row(run: History) -> Any:
    """There is one at most. Without a finite answer, it is that of the best value."""
    if not run.answer.is_feasible:
        return run.improvements()[-1:]
    rows = np.flatnonzero(are_at(run.points, run.answer.x))
    return rows[
        [np.argmin(np.abs(np.nan_to_num(run.values[rows, 0] - run.answer.outputs[0], nan=np.inf)))]
    ]


def _count_along(axes: "Axes", run: History, ticks: int) -> None:
    count = max(len(run.points), 1)
    axes.set_xlim(0.5 - 0.02 * count, 0.5 + 1.02 * count)
    axes.locator_params(axis="x", nbins=ticks, integer=True, min_n_ticks=1)
    axes.xaxis.set_major_formatter("{x:,.0f}")


def _values(axes: "Axes", run: History, title: str) -> None:
    values, steps = drawable(run.values[:, 0]), run.improvements()
    fit_value_axis(axes, values)
    above = {"transform": axes.get_xaxis_transform(), "clip_on": False}
    for kind, mask in run.kinds.items():
        _marks(axes, kind, mask & ~np.isnan(values), values, label=f"{kind}: {mask.sum():,}")
        if (blank := mask & np.isnan(values)).any():  # these go along the top edge
            _marks(axes, kind, blank, np.full(len(values), 1.02), **above)
    if steps.size:
        across, up = np.append(steps + 1, len(values)), values[[*steps, steps[-1]]]
        axes.plot(across, up, "k", drawstyle="steps-post", linewidth=1.2, label="best feasible")

    verdict = "no feasible trial"
    for row in _answers_row(run):
        verdict = f"best {run.best_value:.7g}, at evaluation {row + 1:,}"
    if np.isnan(values).all():
        say(axes, "no finite value" if len(values) else "no evaluation yet")
        axes.set_yticks([])
    axes.legend(
        title="a sample is drawn" if len(values) > _MOST_MARKS else None,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=8,
        title_fontsize=8,
        markerscale=1.5,
    )
    axes.set_title(f"{one_line(title)}: {verdict}", fontsize=11, y=1.03)
    axes.set_ylabel(one_line(run.objective_name or "value"))


def draw_shares(axes: "Axes", run: History) -> None:
    """Of each stretch of the run, from every trial in it."""
    if count := len(run.points):
        edges = np.linspace(0, count, min(_SHARE_BINS, math.ceil(count / 10)) + 1).astype(int)
        below = np.zeros(len(edges) - 1)
        for kind, mask in run.kinds.items():
            level = below + np.add.reduceat(mask.astype(int), edges[:-1]) / np.diff(edges)
            axes.stairs(level, edges + 0.5, baseline=below, fill=True, color=STYLES[kind][0], lw=0)
            below = level
    axes.set(ylim=(0, 1), xlabel="evaluation", ylabel="share")
    axes.set_yticks([0, 0.5, 1], ["0", "50%", "100%"])
    _count_along(axes, run, 6)


def variable_axis(axes: "Axes", column: Column, numbers: Floats) -> Floats:
    """Fits a panel to a variable, and returns the heights of its values."""
    heights = drawable(numbers)
    if column.labels:
        ticks = evenly(np.arange(len(column.labels)), _MOST_TICKS)
        axes.set_yticks(ticks, [one_line(column.labels[k], 16) for k in ticks])
        axes.set_ylim(-0.5, len(column.labels) - 0.5)
    elif column.is_log and not np.isnan(heights).all():
        fit_error_axis(axes, heights)
    else:
        axes.locator_params(axis="y", nbins=4, integer=not (heights % 1 > 0).any(), min_n_ticks=1)
    unit = f" ({one_line(column.unit, 10)})" if column.unit else ""
    axes.set_title(one_line(column.name, 24) + unit, fontsize=9)
    axes.tick_params(labelsize=8)
    return heights


def _variable(axes: "Axes", run: History, j: int) -> None:
    column = run.columns[j]
    heights = variable_axis(axes, column, run.points[:, j])
    for kind, mask in run.kinds.items():
        _marks(axes, kind, mask, heights)
    for row in _answers_row(run):
        axes.plot(row + 1, heights[row], "k*", markersize=10, markeredgecolor="white")
    low, high = axes.get_ylim()
    for bound in (column.low, column.high) if run.has_bounds and not column.labels else ():
        if low <= bound <= high:
            axes.axhline(bound, color="0.6", linewidth=0.8, zorder=0)
    _count_along(axes, run, 3)


def _variable_map(axes: "Axes", run: History) -> None:
    """A row of colours for each variable, where a panel each would be too small."""
    trials = evenly(np.arange(len(run.points)), _MAP_COLUMNS)
    rows = []
    for column, numbers in zip(run.columns, drawable(run.points[trials]).T, strict=True):
        scaled = np.log(numbers) if column.is_log else numbers
        low, high = np.fmin.reduce(scaled), np.fmax.reduce(scaled)
        rows.append((scaled - low) / (high - low) if high > low else scaled * 0 + 0.5)
    extent = (0.5, len(run.points) + 0.5, len(rows) - 0.5, -0.5)
    image = axes.imshow(rows, aspect="auto", interpolation="nearest", extent=extent, vmin=0, vmax=1)
    ticks = evenly(np.arange(len(rows)), 2 * _MOST_TICKS)
    axes.set_yticks(ticks, [one_line(run.columns[k].name, 24) for k in ticks], fontsize=8)
    axes.figure.colorbar(image).set_ticks([0, 1], labels=["its lowest", "its highest"], fontsize=8)
    axes.set_xlabel("evaluation")
    _count_along(axes, run, 6)
