"""The tables of an explanation. One without rows is not shown."""

import math
from collections.abc import Iterator

import numpy as np

from ..._analysis.discrete_steps import Step, broken_by
from ..._analysis.findings import Findings
from ..._checks import listed
from ..._records.description import Column
from .table import Table

_MOST_ROWS = 200
_MOST_MOVERS, _SLIGHT = 4, 0.1  # variables that move a limit; and of the strongest's effect
_MOST_SLOPED = 12  # outputs in the table of slopes
_NUDGE = 0.01  # of a variable's size, or of its range if that is less


def _cut_short(count: int, what: str) -> str:
    return f"These are the first {_MOST_ROWS} of {count:,} {what}." if count > _MOST_ROWS else ""


def _number(value: float, digits: int = 6) -> str:
    return "unknown" if math.isnan(value) else f"{value + 0:.{digits}g}"


def _share(value: float) -> str:
    return "unknown" if math.isnan(value) else f"{value:.1%}"


def _price(found: Findings, k: int) -> str:
    price, deviation = found.prices.values[k], found.prices.deviations[k]
    spread = f" ± {deviation:.1g}" if deviation > 1e-4 * abs(price) > 0 else ""
    return _number(price, 4) + spread


def _nudge(column: Column, x: float) -> float:
    """A small change of a variable, in one digit."""
    width = column.high - column.low
    size = min(abs(x), width) if column.low >= 0 and x > 0 else min(width, 10 * max(abs(x), 1))
    return max(float(f"{_NUDGE * size:.1g}"), column.step)


def _words_for(found: Findings, step: Step) -> str:
    column = found.data.columns[step.variable]
    return f"{column.name} = {column.text(step.point[step.variable])} {column.unit}".rstrip()


def _strongest(effects: dict[str, float]) -> list[str]:
    sizes = {words: abs(effect) for words, effect in effects.items() if math.isfinite(effect)}
    order = sorted(sizes, key=lambda words: -sizes[words])[:_MOST_MOVERS]
    return [
        f"{each}: {effects[each]:+.2g}" for each in order if sizes[each] > _SLIGHT * sizes[order[0]]
    ]


def _movers(found: Findings, output: int) -> str:
    """The variables whose nudges change its margin most."""
    data, by_nudge, by_step = found.data, {}, {}
    for j in (j for j in found.sloped if not data.columns[j].is_discrete):
        column = data.columns[j]
        nudge = _nudge(column, data.points[0, j])
        by_nudge[f"{column.name} {nudge:+g} {column.unit}".rstrip()] = (
            -nudge * found.slopes[output, j]
        )
    for step in found.steps:
        change = data.outputs[0, output] - step.outputs[output]
        is_sure = step.errors[output] <= _SLIGHT * abs(change)
        by_step[_words_for(found, step)] = change if is_sure else math.nan
    cells = [*_strongest(by_nudge), *_strongest(by_step)]
    if np.isnan([*by_nudge.values(), *by_step.values()]).any():
        cells.append("others unknown" if cells else "unknown")
    return "; ".join(cells)


def _margin(found: Findings, k: int) -> str:
    data = found.data
    margin = _number(-data.outputs[0, len(data.objectives) + k], 3)
    is_violated = data.constraints[k] in data.answer.violated
    return f"violated: {margin}" if is_violated else "equality" if data.equalities[k] else margin


def _stops(found: Findings) -> Iterator[str]:
    data = found.data
    for step in found.steps:
        if names := [data.constraints[k] for k in broken_by(data, step)]:
            gain = abs(step.outputs[0] - data.outputs[0, 0])
            yield f"{_words_for(found, step)} would gain {gain:.3g}, but break {listed(names)}."


def holding(found: Findings) -> Table:
    data, first, count = found.data, len(found.data.objectives), len(found.data.constraints)
    rows = [
        [
            data.shown_names[k],
            _margin(found, k - first),
            _price(found, k - first),
            _movers(found, k),
        ]
        for k in found.binding
    ]
    for j, (column, x) in enumerate(zip(data.columns, data.answer.x, strict=False)):
        price, room = found.prices.values[count + j], min(x - column.low, column.high - x)
        if j in found.sloped and price != 0 and (found.prices.is_near[count + j] or not room):
            side = f"≥ {column.low:.6g}" if x - column.low <= room else f"≤ {column.high:.6g}"
            name = f"{column.name} {side} {column.unit}".rstrip()
            rows.append([name, _number(room, 3), _price(found, count + j), ""])
    subject = data.shown_names[0] if data.objective_name or first > 1 else "the objective"
    note = (
        f"A price is what {subject} gains{', with the other objectives held,' * (first > 1)} for "
        "each unit by which a limit or a bound is relaxed, as long as the same ones bind."
    )
    columns = ["limit or bound", "margin", "price", "what small changes add to its margin"]
    width = len(columns) - (not found.binding)
    notes = " ".join(filter(None, [*_stops(found), note, _cut_short(len(rows), "limits")]))
    return Table(
        "What holds the design", columns[:width], [r[:width] for r in rows[:_MOST_ROWS]], notes
    )


def slack(found: Findings, notes: list[str]) -> Table:
    data, binding = found.data, found.binding
    rows = [
        [name, _margin(found, k)]
        for k, name in enumerate(data.constraints)
        if data.answer.x and len(data.objectives) + k not in binding
    ]
    note = " ".join([*notes, _cut_short(len(rows), "limits")]).strip()
    return Table("Limits with room to spare", ["limit", "margin"], rows[:_MOST_ROWS], note)


def design(found: Findings) -> Table:
    data, stderr = found.data, found.data.answer.stderr
    has_units = any(column.unit for column in data.columns)
    known = [k for k in range(len(data.objectives)) if found.importances[k].part]
    rows = [
        [
            column.name,
            "does not apply" if column.name in data.answer.absent else column.text(x),
            *([] if stderr is None else [_number(np.array(stderr, float)[j], 3)]),
            *[column.unit] * has_units,
            f"{len(column.levels)} options"
            if column.labels
            else f"{column.low:.6g} to {column.high:.6g}",
            *(_share(found.importances[k].shares[j]) for k in known),
        ]
        for j, (column, x) in enumerate(zip(data.columns[:_MOST_ROWS], data.answer.x, strict=False))
    ]
    errors = ["standard error"] * (stderr is not None)
    span = "range" if data.has_bounds else "range tried"
    shares = [f"importance for {data.shown_names[k]}".removesuffix(" for value") for k in known]
    columns = ["variable", "value", *errors, *["unit"] * has_units, span, *shares]
    return Table("The design", columns, rows, _cut_short(len(data.columns), "variables"))


def slopes(found: Findings) -> Table:
    data, binding = found.data, found.binding
    others = [k for k in range(len(data.objectives), len(data.output_names)) if k not in binding]
    shown = [*range(len(data.objectives)), *binding, *others][:_MOST_SLOPED]
    rows = [
        [data.columns[j].name, *(_number(found.slopes[k, j], 3) for k in shown)]
        for j in found.sloped
        if not np.isnan(found.slopes).all()
    ]
    note = "Each is per unit of the variable. A limit that rises loses margin."
    return Table(
        "Slopes at the design", ["variable", *(data.shown_names[k] for k in shown)], rows, note
    )


def accuracy(found: Findings) -> Table:
    rows, note = [], ""
    if (models := found.models) is not None:
        own = zip(found.data.shown_names, found.errors, models.whole.deviations, strict=True)
        rows = [[name, _number(error * spread, 2), _share(error)] for name, error, spread in own]
        note = f"Each of {len(models.whole.rows):,} evaluations is predicted from the others."
    return Table("Error of the models", ["output", "error", "of its deviation"], rows, note)
