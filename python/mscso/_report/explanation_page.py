"""An explanation for people: as text, and as a page."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis.findings import Findings
from .._checks import Floats
from .._records.description import Column
from .figures import explanation as figures
from .figures.canvas import to_png
from .page import Page
from .tables.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 200
_MOST_OBJECTIVES_SLICED = 3
_TELLING = 0.5  # by how much the share of failures must differ on the two sides of a value
_LEAST_ON_A_SIDE = 4


def _cut_short(count: int, what: str) -> str:
    return f"These are the first {_MOST_ROWS} of {count:,} {what}." if count > _MOST_ROWS else ""


def _number(value: float, digits: int = 6) -> str:
    return "unknown" if math.isnan(value) else f"{value + 0:.{digits}g}"


def _share(value: float) -> str:
    return "unknown" if math.isnan(value) else f"{value:.1%}"


def _design(found: Findings) -> Table:
    data, stderr = found.data, found.data.answer.stderr
    has_units = any(column.unit for column in data.columns)
    shares = ["importance" + f" for {n}" * bool(data.objectives[1:]) for n in data.objectives]
    rows = [
        [
            column.name,
            "does not apply" if column.name in data.answer.absent else column.text(x),
            *([] if stderr is None else [_number(np.array(stderr, float)[j], 3)]),
            *[column.unit] * has_units,
            f"{len(column.levels)} options"
            if column.labels
            else f"{column.low:.6g} to {column.high:.6g}",
            *(_share(each.shares[j]) for each in found.importances),
        ]
        for j, (column, x) in enumerate(
            zip(data.columns[:_MOST_ROWS], data.points[0].tolist(), strict=False)
        )
    ]
    errors = ["standard error"] * (stderr is not None)
    span = "range" if data.has_bounds else "range tried"
    columns = ["variable", "value", *errors, *["unit"] * has_units, span, *shares]
    return Table("The design", columns, rows, _cut_short(len(data.columns), "variables"))


def _limits(found: Findings) -> Table:
    data, prices = found.data, found.prices
    values = data.outputs[0, len(data.objectives) :].tolist()
    rows = []
    for k, name in enumerate(data.constraints):
        price, deviation = prices.values[k], prices.deviations[k]
        binds = "unknown" if math.isnan(price) else "yes" if price else "no"
        rows.append(
            [
                name,
                "equality" if data.equalities[k] else _number(-values[k], 3),
                "violated" if name in data.answer.violated else binds,
                _number(price, 4) + f" ± {deviation:.1g}" * bool(deviation > 1e-4 * abs(price) > 0),
            ]
        )
    note = (
        f"A margin is in the constraint's own unit. A price is what {_subject(found)} gains "
        "for each such unit by which the limit is relaxed, as long as the same limits bind. "
        + _cut_short(len(rows), "limits")
    ).strip()
    return Table("Limits", ["constraint", "margin", "binds", "price"], rows[:_MOST_ROWS], note)


def _subject(found: Findings) -> str:
    first, *others = found.data.objectives
    return f"{first}, with the other objectives held," if others else "the objective"


def _accuracy(found: Findings) -> Table:
    data, models = found.data, found.models
    assert models is not None
    names, spreads = (
        [*data.objectives, *data.constraints],
        models.deviations,
    )
    rows = [
        [name, _number(error * spread, 2), _share(error)]
        for name, error, spread in zip(names, found.errors, spreads, strict=True)
    ]
    note = f"Each of {len(models.rows):,} evaluations that lie apart is predicted from the others."
    return Table("Error of the models", ["output", "error", "of its deviation"], rows, note)


def _summary(found: Findings) -> str:
    data = found.data
    total = f"{data.count:,} evaluations"
    if not data.answer.x:
        return f"There were {total}."
    values = zip(data.objectives, data.outputs[0].tolist(), strict=False)
    stated = ", ".join(f"{name} = {value:.7g}" for name, value in values)
    which = "The knee of the front" if data.objectives[1:] else "The best design"
    return f"{which} from {total} has {stated}." + " It is infeasible." * (
        not data.answer.is_feasible
    )


def _sides(column: Column, x: Floats) -> Iterator[tuple[str, Any]]:
    """Ways to part the evaluations by one variable, in words and as masks."""
    if column.labels:
        yield from ((f"is {column.text(level)}", x == level) for level in column.levels)
        return
    for cut in np.unique(np.quantile(x, np.linspace(0, 1, 101), method="nearest")).tolist():
        yield f"is at least {cut:.4g}", x >= cut
        yield f"is at most {cut:.4g}", x <= cut


def _failures(found: Findings) -> list[str]:
    """With the side of one variable that parts the failures from the rest best, if any does."""
    data, failed = found.data, found.data.failed
    total = data.failures
    most, where = 0.0, ""
    for column, x in zip(data.columns, data.points.T, strict=True) if failed.any() else ():
        for words, mask in _sides(column, x):
            if not _LEAST_ON_A_SIDE <= mask.sum() <= len(mask) - _LEAST_ON_A_SIDE:
                continue
            inside, outside = failed[mask].mean(), failed[~mask].mean()
            weight = (inside - outside) * math.sqrt(mask.sum() * (~mask).mean())
            if inside - outside > _TELLING and weight > most:
                most = weight
                where = (
                    f" Where {column.name} {words}, {failed[mask].sum():,} of {mask.sum():,} did, "
                    f"and elsewhere {failed[~mask].sum():,} of {(~mask).sum():,}."
                )
    return [f"Of the evaluations, {total:,} failed.{where}"] if total else []


def _tables(found: Findings) -> list[Table]:
    if not found.data.answer.x:
        return []
    limits = [_limits(found)] if found.data.constraints else []
    return [_design(found), *limits, *([_accuracy(found)] if found.models else [])]


def _notes(found: Findings) -> list[str]:
    return [*found.notes, *found.data.answer.cautions]


def as_text(found: Findings) -> str:
    parts = [_summary(found), *map(str, _tables(found)), *_notes(found), *_failures(found)]
    return "\n\n".join(parts)


def write_page(found: Findings, path: Path, run: "Figure") -> None:
    data = found.data
    page = Page("Why this design", _summary(found))
    if notes := _notes(found):
        page.add_text("Cautions", notes)
    for table in _tables(found):
        page.add_table(table)
    drawn = {}
    if found.models is not None:
        if any(each.part for each in found.importances):
            drawn["Which variables matter"] = [figures.plot_importances(found)]
        count = min(len(data.objectives), _MOST_OBJECTIVES_SLICED)
        drawn["Slices"] = [figures.plot_slices(found, k) for k in range(count)]
    drawn["The front" if data.objectives[1:] else "The run"] = [run]
    for title, made in drawn.items():
        page.add_figures(
            title, {str(k + 1): to_png(each) for k, each in enumerate(made)}, wide=True
        )
    page.add_text("Failures", _failures(found) or ["No call failed."])
    if data.failed.any():
        page.add_figures(
            "Where calls failed", {"by variable": to_png(figures.plot_failures(found))}, wide=True
        )
    page.write(path)
