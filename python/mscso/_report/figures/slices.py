"""The objective and the limits as one variable at a time moves from the design."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._analysis.findings import Findings
from ..._analysis.importance import values_in
from ..._analysis.models import WINDOWS, Models
from ..._checks import Floats
from .canvas import BLUE, ORANGE, new_figure, one_line
from .panels import ACROSS, MOST_PANELS, by_importance, label_along, leading_outputs, row_count
from .value_axis import drawable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

_SHARES = np.linspace(0, 1, 121)
_DEVIATIONS = 2
_EXACT = 1e-4  # of a limit's deviation: a design this near to it lies on it
_LEAST_SPAN = 0.05  # of the objective's largest change, or of its value
_FEW_DECADES = 100  # a narrower logarithmic axis has too few powers of ten to label
_COLOURS = BLUE, "#8b0a1a", "#1b7f4b", "#7a4fb5", "#555555"
_UNKNOWN = "0.75"


def colour_of(found: Findings, output: int) -> str:
    return _COLOURS[leading_outputs(found).index(output) % len(_COLOURS)]


@dataclass(frozen=True)
class _Slice:
    variable: int
    across: Floats
    outputs: Floats  # NaN where they are unknown
    bands: Floats
    is_broken: Any  # some inequality surely is
    is_unknown: Any  # whether one is

    @classmethod
    def through(cls, found: Findings, models: Models, j: int) -> "_Slice":
        data, design, first = found.data, found.data.points[0], len(found.data.objectives)
        column = data.columns[j]
        for part in WINDOWS[:1] if column.levels else WINDOWS:  # the widest that is mostly known
            across = np.union1d(values_in(column, design[j], part, _SHARES), design[j])
            points = np.where(np.arange(len(design)) == j, across[:, None], design)
            likely, errors = models.predict(points)
            outputs = np.where(models.is_sure(likely, errors), likely, np.nan)
            if np.isfinite(outputs[:, leading_outputs(found)]).mean() > 0.6:
                break
        bands, own = _DEVIATIONS * errors, first + np.flatnonzero(~np.array(data.equalities, bool))
        # A limit that is far away is met, even if its model cannot say by how much.
        excess = (np.where(np.isnan(outputs), likely, outputs) - _EXACT * models.whole.deviations)[
            :, own
        ]
        is_broken = (excess > bands[:, own]).any(axis=1)
        is_met = (excess + bands[:, own] <= 0).all(axis=1)
        return cls(j, across, outputs, bands, is_broken, ~is_broken & ~is_met)


class Slices:
    """A curve ends where the models know too little. `height` is 0 if there is none."""

    @np.errstate(all="ignore")
    def __init__(self, found: Findings, objective: int) -> None:
        self._found, self._objective, data = found, objective, found.data
        self._limits = leading_outputs(found)[len(data.objectives) :]
        shown = [j for j in by_importance(found) if data.columns[j].name not in data.answer.absent]
        made = [_Slice.through(found, found.models, j) for j in shown[:MOST_PANELS] if found.models]
        self._slices = [
            each
            for each in made
            if np.isfinite(each.outputs[:, [objective, *self._limits]]).sum(axis=0).max() > 1
        ]
        self._row_inches = 3.0 if self._limits else 2.1
        self.height = len(self._slices) and 0.8 + self._row_inches * row_count(len(self._slices))

    def draw(self, part: "FigureBase") -> None:
        data, count = self._found.data, len(self._slices)
        grid = part.add_gridspec(row_count(count), min(count, ACROSS))
        for k, each in enumerate(self._slices):
            rows = grid[k].subgridspec(1 + bool(self._limits), 1, hspace=0)
            panels = rows.subplots(sharex=True, squeeze=False)[:, 0]
            self._draw_objective(panels[0], each)
            if self._limits:
                self._draw_limits(panels[1], each)
            for axes, label in zip(
                panels, (data.shown_names[self._objective], "margin"), strict=False
            ):
                self._shade(axes, each)
                axes.tick_params(labelsize=8)
                axes.set_ylabel(one_line(label, 14) if k % ACROSS == 0 else "", fontsize=9)
            label_along(panels[-1], data.columns[each.variable])
            if not data.columns[each.variable].levels:
                low, high = each.across[[0, -1]]
                panels[-1].set_xlim(low, high)
                if data.columns[each.variable].is_log and high < _FEW_DECADES * low:
                    ticks = np.geomspace(low, high, 7)[1::2]
                    panels[-1].set_xticks([float(f"{tick:.2g}") for tick in ticks])
        part.suptitle("As one variable moves from the design (★)", fontsize=10)
        self._add_legend(part)

    def _draw_curve(self, axes: "Axes", each: _Slice, output: int, factor: float) -> None:
        values, band = (
            drawable(factor * each.outputs[:, output]),
            abs(factor) * each.bands[:, output],
        )
        colour = colour_of(self._found, output)
        if self._found.data.columns[each.variable].levels:
            band = np.where(np.isnan(values), 0, band)
            axes.errorbar(each.across, values, band, fmt="o", color=colour, markersize=4)
        else:
            sides = values - band, values + band
            axes.fill_between(each.across, *sides, color=colour, alpha=0.2, lw=0)
            axes.plot(each.across, values, color=colour, linewidth=1.6)

    def _draw_objective(self, axes: "Axes", each: _Slice) -> None:
        data = self._found.data
        self._draw_curve(axes, each, self._objective, 1)
        design = data.points[0, each.variable], data.outputs[0, self._objective]
        axes.plot(*design, "k*", markersize=10, zorder=4, clip_on=False)
        axes.locator_params(axis="y", nbins=3)
        # The scale of a variable that hardly matters would show only the models' errors.
        changes = (np.abs(s.outputs[:, self._objective] - design[1]) for s in self._slices)
        least = _LEAST_SPAN * min(max(map(np.fmax.reduce, changes)), abs(design[1]) or np.inf)
        axes.update_datalim([(design[0], design[1] - least), (design[0], design[1] + least)])

    def _draw_limits(self, axes: "Axes", each: _Slice) -> None:
        """Each limit has a unit of its own, and one scale in all panels."""
        axes.axhline(0, color="black", linewidth=0.8)
        for k in self._limits:
            sizes = [np.fmax.reduce(np.abs(other.outputs[:, k])) for other in self._slices]
            self._draw_curve(axes, each, k, -1 / (max(sizes) or 1))
        axes.set(ylim=(-1.1, 1.1), yticks=[-0.7, 0, 0.7], yticklabels=["over", "0", "within"])

    def _shade(self, axes: "Axes", each: _Slice) -> None:
        x = each.across
        edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
        if self._found.data.columns[each.variable].levels and len(x) > 1:
            edges[[0, -1]] += np.diff(edges)[[0, -1]] * [-0.5, 0.5]
        where: dict[str, Any] = {
            "transform": axes.get_xaxis_transform(),
            "lw": 0,
            "zorder": 0,
            "alpha": 0.3,
        }
        for mask, colour in (each.is_broken, ORANGE), (each.is_unknown, _UNKNOWN):
            axes.fill_between(edges, np.append(mask, mask[-1]), step="post", color=colour, **where)

    def _add_legend(self, part: "FigureBase") -> None:
        from matplotlib.lines import Line2D
        from matplotlib.patches import Patch

        found = self._found
        marks: list[Any] = [
            Line2D(
                [], [], color=colour_of(found, k), label=f" {one_line(found.data.shown_names[k])}"
            )
            for k in self._limits
        ]
        if not all(found.data.equalities):
            marks.append(Patch(color=ORANGE, alpha=0.3, lw=0, label="breaks a limit"))
            marks.append(Patch(color=_UNKNOWN, alpha=0.3, lw=0, label="may break one"))
        if marks:
            part.legend(
                handles=marks, loc="outside lower center", ncols=6, frameon=False, fontsize=8
            )


def plot_slices(found: Findings, objective: int) -> "Figure | None":
    if not (slices := Slices(found, objective)).height:
        return None
    slices.draw(figure := new_figure(9, slices.height))
    return figure
