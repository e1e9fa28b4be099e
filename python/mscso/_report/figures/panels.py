"""A panel for each of an explanation's variables."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..._analysis.findings import Findings
from ..._history.history import evenly
from ..._records.description import Column
from .canvas import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS, ACROSS = 12, 3
_GEOMETRIC = 5  # a catalogue this wide, and crowded at its low end, has sizes that grow by a ratio
_MOST_TICKS, _MOST_LIMITS = 8, 4


def leading_outputs(found: Findings) -> list[int]:
    """The objectives, and the first of the limits that bind."""
    return [*range(len(found.data.objectives)), *found.binding[:_MOST_LIMITS]]


def by_importance(found: Findings) -> list[int]:
    """The variables that vary, and the most important first."""
    shares = [found.importances[k].shares for k in leading_outputs(found) or [0]]
    order = np.argsort(-np.nan_to_num(shares).sum(axis=0), kind="stable").tolist()
    return [j for j in order if found.data.columns[j].low < found.data.columns[j].high]


def row_count(panels: int) -> int:
    return max(1, math.ceil(min(panels, MOST_PANELS) / ACROSS))


def label_along(axes: "Axes", column: Column) -> None:
    axes.set_xlabel(
        one_line(column.name, 24) + f" ({one_line(column.unit, 10)})" * bool(column.unit)
    )
    axes.tick_params(labelsize=8)
    if column.is_log:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    elif column.levels:
        if (
            not column.labels
            and 0 < _GEOMETRIC * column.low < column.high
            and np.median(column.levels) < 0.4 * column.high
        ):
            axes.set_xscale("log")
            axes.minorticks_off()
        ticks = evenly(np.array(column.levels), _MOST_TICKS).tolist()
        axes.set_xticks(
            ticks, [one_line(column.text(tick), 24 // len(ticks) + 3) for tick in ticks]
        )
    else:
        axes.locator_params(axis="x", nbins=4)
