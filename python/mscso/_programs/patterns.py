"""Outputs that are found by regular expressions."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._checks import choice, refuse_other_keys, show
from .._evaluation.errors import EvaluationError
from .._sheets.notation import Notation
from .program_output import SPACED_PART, Reading, checked, line_at, number_at

_SIZES: dict[str, Callable[[float], float]] = {"max": float, "min": float.__neg__, "absmax": abs}
_PICKS = ("last", "first", *_SIZES, "all")
_SUFFIX = re.compile(r"(?:[kKMGunp\u00b5\u03bc]|[mM][eE][gG])\b")  # m is more often a metre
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


def _is_cut(text: str, start: int, end: int, notation: Notation) -> bool:
    """Whether these characters are only a part of a number."""
    whole = notation.number.match(text, start)
    if whole and (text[end : whole.end()].strip(".") or text[end : end + 1] in ("#", "*")):
        return True
    before = text[max(0, start - 3) : start]
    return bool(
        text[start] not in "+-"
        and re.search(r"(?:\d\.?|\d[ed][-+]?|(?<![\w-])[-.])\Z", before, re.IGNORECASE)
    )


def _reading(name: str, text: str, match: re.Match[str], notation: Notation) -> Reading:
    words = (match[1] or "").strip()
    value, start = notation.read(words), max(match.start(), text.find(words, match.start(1)))
    end = start + len(words)
    # A pattern that goes on past the first part of a number asks for just that part.
    has_more = match.end() <= end and SPACED_PART.match(text, end)
    is_whole = value is not None and not has_more and not _is_cut(text, start, end, notation)
    return Reading(name, value if is_whole else None, line_at(text, start))


def _mentions_without_number(pattern: re.Pattern[str], text: str, notation: Notation) -> list[int]:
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
        if not number_at(text, each.end(), notation) and not pattern.match(text, each.start())
    ]


def read_pattern(
    name: str, pattern: re.Pattern[str], pick: str | None, text: str, notation: Notation
) -> tuple[Reading, list[str]]:
    """With warnings, as where it had to choose between numbers without being told how."""
    if not re.search(r"\\r|\r", pattern.pattern):  # for $ does not match before a CR
        text = re.sub(r"\r+\n", "\n", text)
    matches, doubts = list(pattern.finditer(text)), []
    if any(each.end() == each.end(1) and _SUFFIX.match(text, each.end()) for each in matches):
        doubts.append(
            f"the pattern of {name!r} leaves out a letter after its number. If that is a factor, "
            'as in 4.7k, take it into the group and set suffixes="spice" or "si"'
        )
    places = {match.start(): _reading(name, text, match, notation) for match in matches}
    if not places:
        raise EvaluationError(
            f"the program gave no number for {name!r}: its pattern matches nothing"
        )
    first, last = min(places), max(places)
    for place in _mentions_without_number(pattern, text, notation):
        if pick == "all" or place > (first if pick in _SIZES else last):
            places[place] = Reading(name, None, line_at(text, place))
    found = [places[place] for place in sorted(places)]
    if pick is None and len({repr(each.value) for each in found if each.value is not None}) > 1:
        doubts.append(
            f"the pattern of {name!r} matches different numbers, and the last is used. Say which "
            'counts, as in {pattern = ..., pick = "max"}'
        )
    if pick in (None, "first", "last"):
        return checked(name, found[0 if pick == "first" else -1]), doubts
    values = [checked(name, each).value for each in found]
    if pick not in _SIZES:
        return found[0]._replace(value=np.array(values)), doubts
    sizes = [math.inf if math.isnan(value) else _SIZES[pick](value) for value in values]
    row = sizes.index(max(sizes))
    return found[row]._replace(value=abs(values[row]) if pick == "absmax" else values[row]), doubts
