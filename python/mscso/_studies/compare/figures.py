"""Figures of one problem."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._checks import Floats
from ..._report.figures.canvas import add_legend, inches, line_style, literal, new_axes, say
from ..._report.figures.value_axis import drawable, fit_error_axis, fit_value_axis
from ..records import Record
from .curves import curve_of
from .order import Quantity, count_feasible, final_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Samples = Mapping[str, Sequence[Record]]  # by the method's printed name

_WHISKER_REACH = 1.5  # in heights of the box, as Tukey has it


def _drawn(shown: Floats, quantity: Quantity) -> Floats:
    """A log axis has no 0, so an error below the floor is drawn at the floor."""
    is_floored = (np.abs(shown) < quantity.floor) & (quantity.optimum is not None)
    return drawable(np.where(is_floored, quantity.floor, shown))


def _fit(axes: "Axes", drawn: Floats, quantity: Quantity, qualifier: str) -> None:
    floored = ""
    if quantity.optimum is not None:
        fit_error_axis(axes, drawn)
        if quantity.floor and (drawn == quantity.floor).any():
            floored = f", floored at {quantity.floor:g}"
    elif not quantity.is_hypervolume:  # which has an upper limit, and so suits a linear axis
        fit_value_axis(axes, drawn)
    axes.set_ylabel(f"{qualifier} {quantity.name}{floored}")


def _with_share(name: str, records: Sequence[Record]) -> str:
    feasible = count_feasible(records)
    if not records:
        return f"{name}: no runs"
    return f"{name}: {feasible}/{len(records)} feasible" if feasible < len(records) else name


def convergence(
    title: str, samples: Samples, quantity: Quantity, axis: str = "evaluations"
) -> "Figure":
    figure, axes = new_axes(title)
    across, quartiles = zip(*(curve_of(r, quantity, axis) for r in samples.values()), strict=True)
    bands = [_drawn(each, quantity) for each in quartiles]
    drawn = np.concatenate([band.ravel() for band in bands])
    _fit(axes, drawn, quantity, "median")
    lines, labels = [], []
    for k, (name, records) in enumerate(samples.items()):
        marks, (low, median, high) = across[k], bands[k]
        axes.fill_between(marks, low, high, color=f"C{k}", alpha=0.12, linewidth=0)
        lines += axes.plot(marks, median, **line_style(k))
        is_unknown = len(marks) == 0 and not all(record.error for record in records)
        labels.append(f"{name}: no curve" if is_unknown else _with_share(name, records))
    if all(np.isnan(band[1]).all() for band in bands):
        say(axes, "no feasible run" if np.isnan(drawn).all() else "no feasible median")
    axes.locator_params(axis="x", nbins=4)
    axes.set_xlabel(axis)
    add_legend(figure, lines, labels)
    return figure


def _box(points: Floats, quartiles: Floats, edges: tuple[float, float]) -> dict[str, Any]:
    """A quartile that falls on a run without a feasible value lies at the edge of the figure."""
    if np.isnan(quartiles).all():
        return dict.fromkeys(["q1", "med", "q3", "whislo", "whishi"], np.nan) | {"fliers": points}
    low, high = np.where(np.isnan(quartiles[::2]), edges, quartiles[::2])
    reach = _WHISKER_REACH * (high - low)
    within = (low - reach <= points) & (points <= high + reach)
    ends = {"whislo": points[within].min(initial=low), "whishi": points[within].max(initial=high)}
    return {"q1": low, "med": quartiles[1], "q3": high, "fliers": points[~within], **ends}


def boxes(title: str, samples: Samples, quantity: Quantity) -> "Figure":
    labels = [literal(_with_share(name, records)) for name, records in samples.items()]
    longest = inches(labels)
    upright = len(labels) * (longest + 0.1) > 4.8
    width = 1.5 + sum(0.2 + 0.14 * label.count("\n") for label in labels) * upright
    figure, axes = new_axes(title, max(6, width), 3.5 + upright * longest)
    values = [final_values(records) for records in samples.values()]
    quartiles = [_drawn(quantity.quartiles(each), quantity) for each in values]
    finite = (quantity.of(each[np.isfinite(each)]) for each in values)
    points = [_drawn(np.abs(v) if quantity.is_hypervolume else v, quantity) for v in finite]
    drawn = np.concatenate(points)
    _fit(axes, drawn, quantity, "final")
    axes.update_datalim([(1, each) for each in drawn])
    axes.autoscale_view(scalex=False)
    edges = axes.set_ylim(axes.get_ylim())
    shapes = [_box(*each, edges) for each in zip(points, quartiles, strict=True)]
    axes.bxp(shapes, flierprops={"markersize": 3})
    if len(drawn) == 0:
        say(axes, "no feasible run")
    axes.set_xticklabels(labels, fontsize=8, rotation=90 * upright)
    return figure
