"""The figure of a result: its convergence, and the constraints and variables at its best point."""

import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._checks import Floats, is_number
from ..._space.variables import text_of
from ..tables.design import ABSENT, each_value
from .canvas import BLUE, ORANGE, RED, inches, new_figure, one_line, say
from .curves import curves_height, draw_curves
from .value_axis import drawable, fit_value_axis, spans_decades

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ROWS = 30
_ROW_INCHES = 0.22
_COLOURS = {"violated": RED, "active": ORANGE, "inactive": BLUE}  # the worst first


def plot_result(result: Mapping[str, Any], curves: Sequence[Mapping[str, Any]] = ()) -> "Figure":
    """Results pickled by earlier releases lack some fields, hence each `get`."""
    dim, count = len(result["x"]), len(result["constraints"])
    has_rows = dim <= _MOST_ROWS and result.get("bounds") is not None
    heights = [3.2, *[_height(min(count, _MOST_ROWS))] * (count > 0)]
    heights.append(_height(dim) if has_rows else 2.4)
    residuals = result.get("residuals")
    heights += [2.4] * (residuals is not None)
    heights += [curves_height(curves)] * bool(curves)
    figure = new_figure(7, sum(heights))
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    if curves:
        draw_curves(parts[-1], curves)
    panels = [part.add_subplot() for part in parts[: len(parts) - bool(curves)]]
    _convergence(panels[0], result)
    if residuals is not None:
        draw_residuals(panels.pop(), residuals)
    if count:
        _constraints(panels[1], result)
    (_variable_rows if has_rows else _variables_by_index)(panels[-1], result)
    sides = [axes for panel in panels[1:] for axes in (panel, *panel.child_axes)]
    texts = (label.get_text() for axes in sides for label in axes.get_yticklabels())
    figure.set_figwidth(max(7, 4 + 2 * inches(texts)))
    return figure


def _height(rows: int) -> float:
    return 0.75 + _ROW_INCHES * rows


def _convergence(axes: "Axes", result: Mapping[str, Any]) -> None:
    """A callback's result has no history, and is drawn as one point."""
    counts = np.append(result.get("history_nfev", []), result["nfev"])
    values = drawable(np.append(result.get("history", []), result["fun"]))
    feasible = np.append(result.get("history_feasible", []), result["feasible"]) == 1
    fit_value_axis(axes, values)
    for mask, label, colour, dashes in (
        (~feasible, "infeasible", ORANGE, "--"),
        (feasible, "feasible", BLUE, "-"),
    ):
        if not (rows := np.flatnonzero(mask & np.isfinite(values))).size:
            continue
        # A value holds until the next is known, which may be of the other kind.
        across = np.append(counts[rows], counts[min(rows[-1] + 1, len(counts) - 1)])
        up = np.append(values[rows], values[rows[-1]])
        axes.plot(across, up, dashes, color=colour, drawstyle="steps-post", label=label)
    if np.isfinite(values[-1]):
        axes.plot(counts[-1], values[-1], "o", color=BLUE if feasible[-1] else ORANGE, markersize=4)
    if not axes.lines:
        say(axes, "no finite value")
        axes.set(yticks=[], xlim=(0, max(counts[-1], 1)))
    elif not feasible[np.isfinite(values)].all():
        axes.legend(frameon=False, fontsize=8)
    failed = f", of which {result['nfail']:,} failed" if result.get("nfail") else ""
    verdict = "" if result["feasible"] else ", infeasible"
    axes.set_title(f"{one_line(result['method'])}: {result['fun']:.7g}{verdict}", fontsize=11)
    axes.set(xlabel=f"evaluations ({result['nfev']:,}{failed})", ylabel="best value")
    axes.locator_params(axis="x", nbins=5, integer=True)


def draw_residuals(axes: "Axes", residuals: Floats) -> None:
    """A pattern in them shows what the model lacks."""
    values = drawable(residuals)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.plot(values, "o", color=BLUE, markersize=3 if len(values) < 500 else 1, rasterized=True)
    size = np.hypot.reduce(residuals) / np.sqrt(len(residuals))
    axes.set_title(f"{len(values):,} residuals, of root mean square {size:.3g}", fontsize=10)
    axes.set_xlabel("index")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def _rows(axes: "Axes", title: str, left: Sequence[str], right: Sequence[str]) -> None:
    """A track for each row, with a text at either end."""
    rows = range(len(left))
    axes.hlines(rows, 0, 1, color="0.85", linewidth=3, zorder=0)
    axes.set(xlim=(-0.03, 1.03), ylim=(len(left) - 0.5, -0.5))
    axes.set_title(title, fontsize=10)
    for side, texts in (axes, left), (axes.secondary_yaxis("right"), right):
        side.set_yticks(rows, texts)
        side.tick_params(length=0, labelsize=8)
        side.spines[:].set_visible(False)


def _constraints(axes: "Axes", result: Mapping[str, Any]) -> None:
    """Each has a unit of its own, so its state is drawn and its value written."""
    states, order = result["constraint_states"], list(_COLOURS)
    worst = sorted(range(len(states)), key=lambda k: order.index(states[k]))
    shown = sorted(worst[:_MOST_ROWS])
    title = "constraints (g ≤ 0, h = 0)"
    if len(shown) < len(states):
        title += f": the worst {len(shown)} of {len(states):,}"
    names = [one_line(result["constraint_names"][k]) for k in shown]
    _rows(axes, title, names, [f"{result['constraints'][k]:.4g}" for k in shown])
    places = dict(zip(order, (1, 0.5, 0), strict=True))
    colours = [_COLOURS[states[k]] for k in shown]
    axes.scatter([places[states[k]] for k in shown], range(len(shown)), color=colours)
    axes.set_xticks(list(places.values()), order)


def _places(result: Mapping[str, Any]) -> tuple[Floats, Any]:
    """From 0 at the lower bound to 1 at the upper, and which are on a log scale."""
    sides = np.array([*np.transpose(result["bounds"]), result["x"]])
    logarithmic = spans_decades(sides[0], sides[1])
    sides[:, logarithmic] = np.log(sides[:, logarithmic])
    low, high, x = sides
    return np.divide(x - low, high - low, out=np.full(len(x), 0.5), where=high > low), logarithmic


def _variable_rows(axes: "Axes", result: Mapping[str, Any]) -> None:
    places, logarithmic = _places(result)
    names = result["variables"] or [f"x[{j}]" for j in range(len(places))]
    units = itertools.chain(result["units"], itertools.repeat(""))
    left, right, shown = [], [], []
    for j, (value, unit) in enumerate(zip(each_value(result), units, strict=False)):
        if value is ABSENT:
            continue
        shown.append(j)
        (low, high), x = result["bounds"][j], result["x"][j]
        is_option = not is_number(value) or value != x
        text = text_of(value) if is_option else f"{x:.6g}"
        left.append(f"{one_line(names[j])} = {one_line(f'{text} {unit}')}")
        scale = ", log" if logarithmic[j] else ""
        if is_option:
            right.append(f"option {x + 1:.0f} of {high + 1:.0f}")
        else:
            right.append(f"{low:g} to {high:g}{scale}" if low < high else "fixed")
    _rows(axes, "variables", left, right)
    axes.scatter(places[shown], range(len(shown)), color=BLUE)
    axes.set_xticks([0, 1], ["lower bound", "upper bound"])


def _variables_by_index(axes: "Axes", result: Mapping[str, Any]) -> None:
    if result.get("bounds") is None:
        heights = drawable(result["x"])
        fit_value_axis(axes, heights)
        axes.set_ylabel("value")
    else:
        heights, _ = _places(result)
        axes.set_yticks([0, 1], ["lower bound", "upper bound"], fontsize=8)
        axes.set_ylim(-0.05, 1.05)
    axes.plot(heights, "o", color=BLUE, markersize=4 if len(heights) < 300 else 1)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set_title("variables", fontsize=10)
    axes.set_xlabel("index in x")
