"""Figures of one problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._checks import Floats
from .._report.canvas import add_legend, inches, line_style, literal, new_axes, say
from .._report.value_axis import drawable, fit_error_axis, fit_value_axis
from .records import CURVE_POINTS, Record
from .statistics import feasible_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Samples = Mapping[str, Sequence[Record]]


@dataclass(frozen=True)
class Quantity:
    """What the vertical axis shows: the error if there is an optimum, or else the value."""

    optimum: float | None = None
    floor: float = 0.0
    is_hypervolume: bool = False  # which records negate

    def of(self, values: Floats) -> Floats:
        if self.optimum is None:
            return np.abs(values) if self.is_hypervolume else values
        errors = values - self.optimum
        return np.where(np.abs(errors) < self.floor, self.floor, errors)

    def fit(self, axes: "Axes", shown: Floats, qualifier: str) -> None:
        if self.optimum is None:
            if not self.is_hypervolume:  # which has an upper limit, and so suits a linear axis
                fit_value_axis(axes, shown)
            axes.set_ylabel(f"{qualifier} {'hypervolume' if self.is_hypervolume else 'value'}")
            return
        fit_error_axis(axes, shown)
        floored = self.floor and (shown == self.floor).any()
        axes.set_ylabel(f"{qualifier} error" + (f", floored at {self.floor:g}" if floored else ""))


def _quartiles(records: Sequence[Record]) -> tuple[Floats, Floats]:
    """Counts of evaluations, and the quartiles there. A run with nothing feasible yet is worst."""
    curves = [record.curve for record in records if record.curve.size]
    if not curves:
        return np.empty(0), np.empty((3, 0))
    marks = np.linspace(max(c[0, 0] for c in curves), max(c[0, -1] for c in curves), CURVE_POINTS)
    held = np.sort([c[1, np.searchsorted(c[0], marks, side="right") - 1] for c in curves], axis=0)
    quartiles = held[np.rint(np.array([0.25, 0.5, 0.75]) * (len(held) - 1)).astype(int)]
    return marks, drawable(quartiles)


def convergence(title: str, samples: Samples, quantity: Quantity) -> "Figure":
    figure, axes = new_axes(title)
    bands = [(marks, quantity.of(values)) for marks, values in map(_quartiles, samples.values())]
    shown = np.concatenate([quartiles.ravel() for _, quartiles in bands])
    quantity.fit(axes, shown, "median")
    lines = []
    for k, (marks, (low, median, high)) in enumerate(bands):
        axes.fill_between(marks, low, high, color=f"C{k}", alpha=0.12, linewidth=0)
        lines += axes.plot(marks, median, **line_style(k))
    if np.isnan(shown).all():
        say(axes, "no feasible run")
    axes.locator_params(axis="x", nbins=4)
    axes.set_xlabel("evaluations")
    add_legend(figure, lines, samples)
    return figure


def boxes(title: str, samples: Samples, quantity: Quantity) -> "Figure":
    labels = [literal(label) for label in samples]
    longest = inches(labels)
    upright = len(labels) * (longest + 0.1) > 4.8
    width = 1.5 + sum(0.2 + 0.14 * label.count("\n") for label in labels) * upright
    figure, axes = new_axes(title, max(6, width), 3.5 + upright * longest)
    columns = [feasible_values(records) for records in samples.values()]
    columns = [quantity.of(drawable(v[np.isfinite(v)])) for v in columns]
    quantity.fit(axes, np.concatenate(columns), "final")
    axes.boxplot(columns, flierprops={"markersize": 3})
    if not any(map(len, columns)):
        say(axes, "no feasible run")
    axes.set_xticklabels(labels, fontsize=8, rotation=90 * upright)
    return figure
