"""Outputs that are found by regular expressions."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from .._checks import choice, refuse_other_keys, show
from .._evaluation.errors import EvaluationError
from .._sheets.notation import NUMBER, to_number
from .program_output import Reading, checked, line_at, number_at

_SIZES: dict[str, Callable[[float], float]] = {"max": float, "min": float.__neg__, "absmax": abs}
_PICKS = ("last", "first", *_SIZES)
_BEFORE_GROUP = re.compile(r"((?:\\.|\[(?:\\.|[^\]])*\]|\(\?(?!P<)|[^(\\\[])*)\(", re.DOTALL)


def parse_pattern(output: str, given: Any) -> tuple[re.Pattern[str], str | None]:
    """With which of its matches counts, if the user has said."""
    name, pick = f"patterns[{output!r}]", None
    if isinstance(given, Mapping):
        refuse_other_keys(name, given, ("pattern", "pick"))
        pick = choice(f"{name} pick", given["pick"], _PICKS) if "pick" in given else None
        given = given.get("pattern")
    try:
        pattern = given if isinstance(given, re.Pattern) else re.compile(given, re.MULTILINE)
    except (re.error, TypeError) as error:
        raise ValueError(f"{name}={show(given)}: it is no regular expression: {error}") from None
    if pattern.groups != 1:
        raise ValueError(f"{name}={show(given)}: it needs one group, around the number")
    return pattern, pick


def _is_cut(text: str, start: int, end: int) -> bool:
    """Whether these characters are only a part of a number."""
    whole = NUMBER.match(text, start)
    if whole and (text[end : whole.end()].strip(".") or text[end : end + 1] in ("#", "*")):
        return True
    before = text[max(0, start - 3) : start]
    return bool(
        text[start] not in "+-"
        and re.search(r"(?:\d\.?|\d[ed][-+]?|(?<![\w-])[-.])\Z", before, re.IGNORECASE)
    )


def _reading(name: str, text: str, match: re.Match[str]) -> Reading:
    words = (match[1] or "").strip()
    value, start = to_number(words), max(match.start(), text.find(words, match.start(1)))
    is_whole = value is not None and not _is_cut(text, start, start + len(words))
    return Reading(name, value if is_whole else None, line_at(text, start))


def _mentions_without_number(pattern: re.Pattern[str], text: str) -> list[int]:
    """A pattern that asks for digits passes over ``stress = ******``, though its label is there."""
    lead = _BEFORE_GROUP.match(pattern.pattern)
    if lead is None or not re.search(r"[^\W\d]{2}", re.sub(r"\\.|\[.*?\]", "", lead[1])):
        return []
    try:
        label = re.compile(rf"(?:{lead[1]})[ \t]*", pattern.flags)
    except re.error:
        return []
    return [
        each.end()
        for each in label.finditer(text)
        if not number_at(text, each.end()) and not pattern.match(text, each.start())
    ]


def read_pattern(
    name: str, pattern: re.Pattern[str], pick: str | None, text: str
) -> tuple[Reading, bool]:
    """With whether it had to choose between different numbers, without being told how."""
    places = {match.start(): _reading(name, text, match) for match in pattern.finditer(text)}
    if not places:
        raise EvaluationError(
            f"the program gave no number for {name!r}: its pattern matches nothing"
        )
    first, last = min(places), max(places)
    for place in _mentions_without_number(pattern, text):
        if place > (first if pick in _SIZES else last):
            places[place] = Reading(name, None, line_at(text, place))
    found = [places[place] for place in sorted(places)]
    if pick not in _SIZES:
        differ = len({repr(each.value) for each in found if each.value is not None}) > 1
        return checked(name, found[0 if pick == "first" else -1]), differ and pick is None
    values = [checked(name, each).value or 0.0 for each in found]
    sizes = [math.inf if math.isnan(value) else _SIZES[pick](value) for value in values]
    row = sizes.index(max(sizes))
    return found[row]._replace(value=abs(values[row]) if pick == "absmax" else values[row]), False
