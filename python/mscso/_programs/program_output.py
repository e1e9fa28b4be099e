"""Reads named numbers from a program's text: whole, and under labels that cannot be mistaken."""

import codecs
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from .._checks import unknown
from .._evaluation.errors import EvaluationError
from .._sheets.notation import NUMBER, to_number

_MOST_BYTES = 2**26
_MOST_SHOWN = 200  # characters of a line
_LONGEST_LABEL = 120
# More of the same number, as in 4.7k, 1,5, 1.5 E+03 or 1.5 x 10^3.
_MORE = re.compile(
    r"[\w:/#$*^\u00d7+\u2212-]|[.,'\u2019]\d|[^\S\n]+(?:[ed][-+]\d|[x*\u00d7\u00b7][^\S\n]*10)",
    re.IGNORECASE,
)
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


class Reading(NamedTuple):
    """One mention of an output. Its `value` is None unless all of it is a number."""

    label: str
    value: float | None
    line: str
    may_begin_with_unit: bool = False  # of the number before it, as in "5 kg stress = 3"


def number_at(text: str, start: int) -> re.Match[str] | None:
    """None unless a whole number stands there."""
    match = NUMBER.match(text, start)
    if match is None or _MORE.match(text, match.end()):
        return None
    return None if _GROUP.fullmatch(match[0]) and _NEXT_GROUP.match(text, match.end()) else match


def line_at(text: str, place: int) -> str:
    before = text[max(0, place - _MOST_SHOWN) : place].rpartition("\n")[2]
    return (before + text[place : place + _MOST_SHOWN].partition("\n")[0]).strip()


def read_text(path: Path, most: int = _MOST_BYTES) -> str:
    """The end of the file, where results are."""
    with path.open("rb") as file:
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        file.seek(0 if wide else max(0, path.stat().st_size - most))
        return file.read().decode("utf-16" if wide else "utf-8-sig", "replace")


def _flatten(name: str, value: Any) -> Iterator[Reading]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _flatten(f"{name}.{key}" if name else key, each)
    elif isinstance(value, list):
        for k, each in enumerate(value):
            yield from _flatten(f"{name}[{k}]", each)
    else:
        yield Reading(name, to_number(str(value)), json.dumps({name: value})[:_MOST_SHOWN])


def _label_in(before: str) -> str:
    """The words that end a text, without a count of iterations or a time in front."""
    for ending in _BEFORE_LABEL, _COUNTER:
        if cut := ending.match(before):
            before = before[cut.end() :]
    words = [re.sub(r"^\W+|['\"]$", "", word) for word in before.split()]
    while words and not re.match(r"[^\W\d]", words[0]):
        del words[0]
    return " ".join(filter(None, words))


def _pairs(text: str) -> Iterator[Reading]:
    """Of ``name = value`` and ``name: value``."""
    start, is_after_number = 0, False
    for sign in _SIGN.finditer(text):
        before = text[max(start, sign.start() - _LONGEST_LABEL) : sign.start()].rstrip(" \t")
        label, number = _label_in(before), number_at(text, sign.end())
        if label:
            follows = is_after_number and not _BEFORE_LABEL.match(before)
            yield Reading(
                label, number and to_number(number[0]), line_at(text, sign.end()), follows
            )
        start, is_after_number = number.end() if number else sign.end(), number is not None


def _mentions(text: str) -> Iterator[Reading]:
    """In their order. JSON objects must begin a line, and other output may stand around them."""
    decoder, end, is_cut_off = json.JSONDecoder(), 0, False
    for match in re.finditer(r'^[ \t]*(\{)\s*"', text, re.MULTILINE):
        try:
            if match.start(1) >= end:
                value, after = decoder.raw_decode(text, match.start(1))
                yield from [*_pairs(text[end : match.start(1)]), *_flatten("", value)]
                end = after
        except (ValueError, RecursionError) as error:
            is_cut_off = is_cut_off or getattr(error, "pos", None) == len(text)
    rest = list(_pairs(text[end:]))
    if is_cut_off and rest and text[-1].isdigit():  # that may be a part of a number
        rest[-1] = rest[-1]._replace(value=None)
    yield from rest


class Readings:
    """The last mention of each label. A last line that is only a number is named "value"."""

    def __init__(self, text: str) -> None:
        text = _COLOUR.sub("", text)
        self._last: dict[str, Reading] = {}
        self._numeric: dict[str, None] = {}  # the labels that are meant for numbers
        for each in _mentions(text):
            self._last.pop(each.label, None)
            self._last[each.label] = each
            if each.value is not None or _NO_NUMBER.match(re.split("[=:]", each.line)[-1].strip()):
                self._numeric[each.label] = None
        line = text.rstrip().rpartition("\n")[2].strip()
        if "value" not in self._last and (number := to_number(line)) is not None:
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
            raise EvaluationError(f"the program gave {said.rstrip('.')}")
        # A later null in JSON stands for all that was within it.
        labels = list(self._last)
        later = labels[labels.index(found[0].label) + 1 :]
        outer = [self._last[each] for each in later if name.startswith((f"{each}.", f"{each}["))]
        return checked(name, next((each for each in outer if each.value is None), found[0]))


def checked(name: str, reading: Reading) -> Reading:
    if reading.value is None:
        raise EvaluationError(f"the program gave no number for {name!r}, but {reading.line!r}")
    return reading
