"""The figures of an explanation."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..._analysis.findings import MOST_ERROR, Findings
from ..._analysis.importance import values_in
from ..._history.history import evenly
from ..._records.description import Column
from .canvas import BLUE, ORANGE, RED, new_figure, one_line, say
from .value_axis import drawable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

_MOST_PANELS, _ACROSS, _PANEL_INCHES = 12, 3, 2.1
_MOST_BARS, _MOST_TICKS, _MOST_MARKS = 20, 8, 2000
_SLICE = np.linspace(0, 1, 121)
_MOST_SLICE_ERROR = 0.3  # of the objective's deviation among the evaluations


def _order(found: Findings) -> list[int]:
    """The variables that vary, and the most important first."""
    shares = np.nan_to_num([each.shares for each in found.importances]).sum(axis=0)
    columns = found.data.columns
    return [
        j for j in np.argsort(-shares, kind="stable").tolist() if columns[j].low < columns[j].high
    ]


def _rows(count: int) -> int:
    return max(1, math.ceil(min(count, _MOST_PANELS) / _ACROSS))


def _panels(part: "FigureBase", found: Findings, shown: list[int]) -> Iterator[tuple[int, "Axes"]]:
    for k, j in enumerate(shown[:_MOST_PANELS]):
        axes = part.add_subplot(_rows(len(shown)), min(len(shown), _ACROSS), k + 1)
        _along(axes, found.data.columns[j])
        yield j, axes


def _along(axes: "Axes", column: Column) -> None:
    axes.set_xlabel(
        one_line(column.name, 24) + f" ({one_line(column.unit, 10)})" * bool(column.unit)
    )
    axes.tick_params(labelsize=8)
    if column.is_log:
        axes.set_xscale("log")
    elif column.levels:
        ticks = evenly(np.array(column.levels), _MOST_TICKS).tolist()
        axes.set_xticks(
            ticks, [one_line(column.text(tick), 24 // len(ticks) + 3) for tick in ticks]
        )
    else:
        axes.locator_params(axis="x", nbins=4)


def draw_importances(axes: "Axes", found: Findings) -> None:
    shown, count = _order(found)[:_MOST_BARS], len(found.importances)
    axes.set_title("share of the variation", fontsize=10)
    if not any(each.part for each in found.importances):
        axes.set(xticks=[], yticks=[])
        say(axes, "the evaluations cannot tell")
        return
    for k, (name, each) in enumerate(zip(found.data.objectives, found.importances, strict=True)):
        places = np.arange(len(shown)) + 0.8 * (k + 0.5) / count - 0.4
        colour = (BLUE, ORANGE, RED)[k] if count <= 3 else f"C{k}"
        axes.barh(places, each.shares[shown], 0.8 / count, color=colour, label=f" {one_line(name)}")
    axes.set_yticks(range(len(shown)), [one_line(found.data.columns[j].name) for j in shown])
    axes.xaxis.set_major_formatter("{x:.0%}")
    axes.invert_yaxis()
    if count > 1:
        axes.legend(frameon=False, fontsize=8)


def draw_slices(part: "FigureBase", found: Findings, objective: int) -> None:
    """One variable moves at a time. The curve ends where the models know too little."""
    data, models = found.data, found.models
    if models is None or not found.errors[objective] < MOST_ERROR:
        say(part.add_subplot(xticks=[], yticks=[]), "the evaluations support no slices")
        return
    inequalities = ~np.array(data.equalities, bool)
    design, first = data.points[0], len(data.objectives)
    shown = [j for j in _order(found) if data.columns[j].name not in data.answer.absent]
    for j, axes in _panels(part, found, shown):
        column = data.columns[j]
        across = np.union1d(values_in(column, design[j], 1, _SLICE), design[j])
        points = np.where(np.arange(len(design)) == j, across[:, None], design)
        outputs, errors = models.predict(points), models.errors(points)
        is_sure = errors[:, objective] <= _MOST_SLICE_ERROR * models.deviations[objective]
        values, band = (
            drawable(np.where(is_sure, outputs[:, objective], np.nan)),
            2 * errors[:, objective],
        )
        clearly_over = (outputs - 2 * errors)[:, first:] > 0
        breaks = clearly_over[:, inequalities].any(axis=1) & (across != design[j])
        if column.levels:
            axes.errorbar(
                across, values, np.where(is_sure, band, 0), fmt="o", color=BLUE, markersize=5
            )
            axes.plot(across[breaks], values[breaks], "o", color=ORANGE, markersize=5, zorder=3)
        else:
            axes.fill_between(across, values - band, values + band, color=BLUE, alpha=0.2, lw=0)
            axes.plot(across, values, "--", color=ORANGE)
            axes.plot(across, np.where(breaks, np.nan, values), color=BLUE, linewidth=2)
        axes.plot(design[j], data.outputs[0, objective], "k*", markersize=10, zorder=4)
        axes.update_datalim([(column.low, 0), (column.high, 0)], updatey=False)
        axes.locator_params(axis="y", nbins=4)
    limits = "; orange breaks an inequality" * bool(inequalities.any())
    name = one_line(data.objectives[objective])
    part.suptitle(f"{name} as one variable moves from the design (★){limits}", fontsize=10)


def plot_slices(found: Findings, objective: int) -> "Figure":
    figure = new_figure(9, 0.4 + _PANEL_INCHES * _rows(len(_order(found))))
    draw_slices(figure, found, objective)
    return figure


def _bars_height(found: Findings) -> float:
    return 0.9 + 0.25 * min(len(_order(found)), _MOST_BARS) * math.sqrt(len(found.importances))


def plot_importances(found: Findings) -> "Figure":
    figure = new_figure(9, _bars_height(found))
    draw_importances(figure.add_subplot(), found)
    return figure


def plot_explanation(found: Findings) -> "Figure":
    heights = [_bars_height(found), 0.4 + _PANEL_INCHES * _rows(len(_order(found)))]
    figure = new_figure(9, sum(heights))
    top, bottom = figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
    draw_importances(top.add_subplot(), found)
    draw_slices(bottom, found, 0)
    return figure


def plot_failures(found: Findings) -> "Figure":
    """For each variable, the values at which calls worked and those at which they failed."""
    data = found.data
    figure = new_figure(9, 0.4 + 1.3 * _rows(len(_order(found))))
    scatter = np.random.default_rng(0).uniform(-0.25, 0.25, len(data.points))
    for j, axes in _panels(figure, found, _order(found)):
        for failed, colour, marker in (False, BLUE, "."), (True, RED, "x"):
            rows = evenly(np.flatnonzero(data.failed == failed), _MOST_MARKS)
            axes.plot(
                data.points[rows, j], failed + scatter[rows], marker, color=colour, markersize=4
            )
        axes.set_yticks([0, 1], ["worked", "failed"])
    return figure
