"""Reads named numbers from a program's text: whole, and under labels that cannot be mistaken."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._checks import Floats, unknown
from .._evaluation.errors import EvaluationError
from .._sheets.notation import Notation

_MOST_LISTED = 100  # elements of an array, for each to be an output of its own too
_MOST_SHOWN = 200  # characters of a line
_LONGEST_LABEL = 120
# More of the same number after a space, as in 1.5 E+03, 0.5 e 6, 1.5 x 10^3 or 3 + 4i.
SPACED_PART = re.compile(
    r"[^\S\n]+(?:[ed](?:[^\S\n]*[-+\u2212][^\S\n]*|[^\S\n]+)\d|[ed]\d+\b(?![^\S\n]*[=:])"
    r"|[x*\u00d7\u00b7][^\S\n]*10)"
    r"|[^\S\n]*[-+\u2212][^\S\n]*"
    r"(?:(?:[\d.]+(?:e[-+]?\d+)?|nan|inf)[ *]?(?:[ij]|im)\b|[ij][ *]?\d)",
    re.IGNORECASE,
)
# Or at once, as in 4.7k or 1,5.
_MORE = re.compile(r"[\w:/#$*^\u00d7+\u2212-]|(?:[.'\u2019]|,-?)\d")
_LIST = re.compile(r"(?:array\()?\[([^\[\]=:]*)\]")
_SUFFIXED = re.compile(r"\d(?:[kmunpfgt\u00b5\u03bc]|meg)\b", re.IGNORECASE)
_NEXT_GROUP = re.compile(r"[^\S\t\r\n]\d{3}(?![\d:=])")  # as in 12 345.5
_GROUP = re.compile(r"\W?\d{1,3}|.*\.\d{3}")
_SIGN = re.compile(r"(?<![=:<>!])(?::=|[=:])(?![=:])[ \t]*")
_BEFORE_LABEL = re.compile(r".*(?:[,;|{\t\r\n]|\s\s)", re.DOTALL)
_COUNTER = re.compile(
    r".*\b(?:it|iter|iteration|step|cycle|inc|increment|time|epoch|pass|sweep)\W+\d\S*\s",
    re.IGNORECASE,
)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_NO_NUMBER = re.compile(r"[-+]?\*|null|none|n/?a\b|fail", re.IGNORECASE)


class NoOutputError(EvaluationError):
    """The text does not mention that name at all."""


class Reading(NamedTuple):
    """One mention of an output. Its `value` is None unless all of it is a number or an array."""

    label: str
    value: Any
    line: str
    may_begin_with_unit: bool = False  # of the number before it, as in "5 kg stress = 3"


def number_at(text: str, start: int, notation: Notation) -> re.Match[str] | None:
    """None unless a whole number stands there."""
    match = notation.number.match(text, start)
    if match is None or _MORE.match(text, match.end()) or SPACED_PART.match(text, match.end()):
        return None
    return None if _GROUP.fullmatch(match[0]) and _NEXT_GROUP.match(text, match.end()) else match


def line_at(text: str, place: int) -> str:
    before = text[max(0, place - _MOST_SHOWN) : place].rpartition("\n")[2]
    return (before + text[place : place + _MOST_SHOWN].partition("\n")[0]).strip()


def without_colours(text: str) -> str:
    return _COLOUR.sub("", text)


def _array_of(items: list[Any], notation: Notation) -> Floats | None:
    """JSON has no NaN, so a null stands for one."""
    try:
        array = np.array(items, dtype=object)
        cells = [float("nan") if e is None else notation.read(str(e)) for e in array.ravel()]
        return None if None in cells else np.array(cells, float).reshape(array.shape)
    except ValueError:  # its rows differ in length
        return None


def _flatten(name: str, value: Any, notation: Notation) -> Iterator[Reading]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _flatten(f"{name}.{key}" if name else key, each, notation)
        return
    is_list = isinstance(value, list)
    number: Any = _array_of(value, notation) if is_list else notation.read(str(value))
    shown = value[:_MOST_SHOWN] if is_list else value
    yield Reading(name, number, json.dumps({name: shown})[:_MOST_SHOWN])
    if is_list and (len(value) <= _MOST_LISTED or np.ndim(number) != 1):
        for k, each in enumerate(value):
            yield from _flatten(f"{name}[{k}]", each, notation)


def _label_in(before: str) -> str:
    """The words that end a text, without a count of iterations or a time in front."""
    for ending in _BEFORE_LABEL, _COUNTER:
        if cut := ending.match(before):
            before = before[cut.end() :]
    words = [re.sub(r"^\W+|['\"]$", "", word) for word in before.split()]
    while words and not re.match(r"[^\W\d]", words[0]):
        del words[0]
    return " ".join(filter(None, words))


def _pairs(text: str, notation: Notation) -> Iterator[Reading]:
    """Of ``name = value`` and ``name: value``."""
    start, is_after_number = 0, False
    for sign in _SIGN.finditer(text):
        before = text[max(start, sign.start() - _LONGEST_LABEL) : sign.start()].rstrip(" \t")
        label, number = _label_in(before), number_at(text, sign.end(), notation)
        if label:
            value: Any = number and notation.read(number[0])
            if items := _LIST.match(text, sign.end()):
                value = _array_of(re.split(r",\s+|\s+|,", items[1].strip()), notation)
            follows = is_after_number and not _BEFORE_LABEL.match(before)
            yield Reading(label, value, line_at(text, sign.end()), follows)
        start, is_after_number = number.end() if number else sign.end(), number is not None


def _mentions(text: str, notation: Notation) -> Iterator[Reading]:
    """In their order. JSON objects must begin a line, and other output may stand around them."""
    decoder, end, is_cut_off = json.JSONDecoder(), 0, False
    for match in re.finditer(r'^[ \t]*(\{)\s*"', text, re.MULTILINE):
        try:
            if match.start(1) >= end:
                value, after = decoder.raw_decode(text, match.start(1))
                yield from [
                    *_pairs(text[end : match.start(1)], notation),
                    *_flatten("", value, notation),
                ]
                end = after
        except (ValueError, RecursionError) as error:
            is_cut_off = is_cut_off or getattr(error, "pos", None) == len(text)
    rest = list(_pairs(text[end:], notation))
    if is_cut_off and rest and text[-1].isdigit():  # that may be a part of a number
        rest[-1] = rest[-1]._replace(value=None)
    yield from rest


class Readings:
    """The last mention of each label. A last line that is only a number is named "value"."""

    def __init__(self, text: str, notation: Notation) -> None:
        text = without_colours(text)
        self._last: dict[str, Reading] = {}
        self._numeric: dict[str, None] = {}  # the labels that are meant for numbers
        for each in _mentions(text, notation):
            self._last.pop(each.label, None)
            self._last[each.label] = each
            said = re.split("[=:]", each.line)[-1].strip()
            if isinstance(each.value, float) or (each.value is None and _NO_NUMBER.match(said)):
                self._numeric[each.label] = None
        line = text.rstrip().rpartition("\n")[2].strip()
        if "value" not in self._last and (number := notation.read(line)) is not None:
            self._last["value"], self._numeric["value"] = Reading("value", number, line), None

    def names(self) -> list[str]:
        """For each label its last word, or all of it where that is shared."""
        by_word: dict[str, list[str]] = {}
        for label in self._numeric:
            by_word.setdefault(label.rpartition(" ")[2], []).append(label)
        return [
            name for word, labels in by_word.items() for name in (labels if labels[1:] else [word])
        ]

    def find(self, name: str) -> Reading:
        """By the whole label, or else by its end. It raises unless that gives one number."""
        found = [
            each
            for label, each in self._last.items()
            if label == name
            or (label.endswith(f" {name}") and (name not in self._last or each.may_begin_with_unit))
        ]
        if len(found) > 1:
            shown = " or ".join(f"{each.label!r} in {each.line!r}" for each in found[-3:])
            raise EvaluationError(
                f"the output {name!r} could be {shown}. Name it in full, or give a pattern"
            )
        if not found:
            said = unknown("output", name, self.names()).replace("unknown output", "no number for")
            raise NoOutputError(f"the program gave {said.rstrip('.')}")
        # A later null or shorter array in JSON stands for all that was within it.
        labels = list(self._last)
        later = labels[labels.index(found[0].label) + 1 :]
        outer = [self._last[each] for each in later if name.startswith((f"{each}.", f"{each}["))]
        if any(np.ndim(each.value) for each in outer):
            raise NoOutputError(f"the program gave no number for {name!r} in {outer[-1].line!r}")
        return checked(name, next((each for each in outer if each.value is None), found[0]))


def checked(name: str, reading: Reading) -> Reading:
    if reading.value is None:
        advice = '. For numbers such as 4.7k, set suffixes="spice" or "si"'
        raise EvaluationError(
            f"the program gave no number for {name!r}, but {reading.line!r}"
            + (advice if _SUFFIXED.search(reading.line) else "")
        )
    return reading
