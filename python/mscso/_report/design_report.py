"""One design for people to read: its variables, the state of each constraint, and its extras."""

from collections.abc import Iterator, Mapping
from typing import Any

from .._checks import is_number, show
from .._space.variables import text_of

_MOST_VARIABLES_SHOWN = 40
ABSENT = object()  # stands for a variable that does not apply

Row = tuple[str, str, str]  # a name, a value and a note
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
    shown = range(min(dim, _MOST_VARIABLES_SHOWN))
    names = design["variables"] or [f"x[{j}]" for j in shown]
    units = design["units"] or [""] * len(shown)
    variables = [
        (names[j], _in_full(v), units[j])
        for j, v in zip(shown, each_value(design), strict=False)
        if v is not ABSENT
    ]
    if dim > len(shown):
        variables.append((f"and {dim - len(shown):,} more", "", ""))
    values = (f"{value:.10g}" for value in design["constraints"])
    constraints = list(
        zip(design["constraint_names"], values, design["constraint_states"], strict=True)
    )
    extras = [
        (name, f"{float(value):.10g}" if is_number(value) else show(value), "")
        for name, value in design.get("extras", {}).items()
    ]
    sections = [
        ("variables", variables),
        ("constraints (g <= 0, h = 0)", constraints),
        ("extras", extras),
    ]
    return [(title, rows) for title, rows in sections if rows]


def as_text(sections: list[Section]) -> list[str]:
    lines = []
    for title, rows in sections:
        left, right = (max(len(row[k]) for row in rows) for k in (0, 1))
        lines.append(title)
        lines += (f"  {a:<{left}}  {b:>{max(17, right)}}  {note}".rstrip() for a, b, note in rows)
    return lines
