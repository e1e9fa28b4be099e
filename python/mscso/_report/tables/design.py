"""One design for people to read: its variables, the state of each constraint, and its extras."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ..._checks import is_number, show
from ..._evaluation.cases import deciding_cases
from ..._space.variables import text_of

MOST_VARIABLES_SHOWN = 40
_LEAST_WIDTH = 17  # of a single value, so that the sections line up
ABSENT = object()  # stands for a variable that does not apply

Row = tuple[str, ...]  # a name, one or more values, and a note
Section = tuple[str, list[Row]]


def _in_full(value: Any) -> str:
    """A design at an active limit would be infeasible if it were rounded."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else text_of(value)


def each_value(design: Mapping[str, Any]) -> Iterator[Any]:
    """For each number of x, what the user's function gets, or ABSENT."""
    if not design.get("params"):
        yield from design["x"].tolist()
        return
    params = design["params"]
    for name in design["variables"]:
        array, _, index = name.rpartition("[")
        if name in params or array not in params:
            yield params.get(name, ABSENT)
        else:
            yield params[array][int(index[:-1])].item()


def design_sections(design: Mapping[str, Any]) -> list[Section]:
    """`design` has the fields of a result that describe one point."""
    dim = len(design["x"])
    shown = range(min(dim, MOST_VARIABLES_SHOWN))
    names = design["variables"] or [f"x[{j}]" for j in shown]
    units = design["units"] or [""] * len(shown)
    notes = list(units)
    for j in shown if design.get("stderr") is not None else ():
        error = design["stderr"][j]
        notes[j] = f"{'+- ?' if math.isnan(error) else f'+- {error:.3g}'} {units[j]}".rstrip()
    variables: list[Row] = [
        (names[j], _in_full(v), notes[j])
        for j, v in zip(shown, each_value(design), strict=False)
        if v is not ABSENT
    ]
    if dim > len(shown):
        variables.append((f"and {dim - len(shown):,} more", "", ""))
    values = (f"{value:.10g}" for value in design["constraints"])
    constraints: list[Row] = list(
        zip(design["constraint_names"], values, design["constraint_states"], strict=True)
    )
    extras: list[Row] = [
        (name, f"{float(value):.10g}" if is_number(value) else show(value), "")
        for name, value in design.get("extras", {}).items()
    ]
    deciding: list[Row] = [(*each, "") for each in deciding_cases(design.get("cases", {})).items()]
    sections = [
        ("variables" + ", with standard errors" * ("stderr" in design), variables),
        ("constraints (g <= 0, h = 0)", constraints),
        ("the case that decides each limit", deciding),
        ("extras", extras),
    ]
    return [(title, rows) for title, rows in sections if rows]


def as_text(sections: list[Section]) -> list[str]:
    lines = []
    for title, rows in sections:
        left, *widths, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
        widths[0] = max(widths[0], _LEAST_WIDTH * (len(widths) == 1))
        lines.append(title)
        for name, *values, note in rows:
            cells = "  ".join(map(str.rjust, values, widths))
            lines.append(f"  {name:<{left}}  {cells}  {note}".rstrip())
    return lines
