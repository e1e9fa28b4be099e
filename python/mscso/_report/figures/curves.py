"""A fitted model beside its measurements."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .canvas import BLUE, new_figure, one_line
from .value_axis import spans_decades

if TYPE_CHECKING:
    from matplotlib.figure import Figure, FigureBase

_MOST_CURVES, _INCHES = 6, 2.8
_DEVIATIONS = 1.96  # for 95%


def curves_height(curves: Sequence[Mapping[str, Any]]) -> float:
    return _INCHES * min(len(curves), _MOST_CURVES)


def draw_curves(part: "FigureBase", curves: Sequence[Mapping[str, Any]]) -> None:
    shown = curves[:_MOST_CURVES]
    for axes, curve in zip(part.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
        x, measured, fitted, errors = (
            np.array(curve[name], float) for name in ("x", "measured", "fitted", "errors")
        )
        size = 3 if len(x) < 200 else 1.5
        axes.plot(x, measured, "o", color="0.25", markersize=size, label="measured")
        axes.plot(x, fitted, color=BLUE, label="model")
        if errors.size:
            sides = fitted - _DEVIATIONS * errors, fitted + _DEVIATIONS * errors
            axes.fill_between(x, *sides, color=BLUE, alpha=0.3, lw=0, label="its 95% band")
        # Frequencies are spaced by their logarithms, and times are not.
        if x.size and spans_decades(x.min(), x.max()) and np.median(x) < x.max() / 10:
            axes.set_xscale("log")
        axes.set(xlabel=one_line(curve["x_label"]), ylabel=one_line(curve["y_label"]))
        axes.legend(frameon=False, fontsize=8)


def plot_curves(curves: Sequence[Mapping[str, Any]]) -> "Figure | None":
    if not curves:
        return None
    draw_curves(figure := new_figure(9, curves_height(curves)), curves)
    return figure
