"""Reads named numbers from what a program wrote."""

import codecs
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

_MOST_BYTES = 2**26
# Fortran writes D for E, and leaves the letter out before an exponent of three digits.
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+|[-+]\d{3})?|nan|inf(?:inity)?)"
# What follows must not be more of the number, as in 1,5 or 4.7k.
_PAIR = re.compile(
    rf"(?<![\w.\])])([^\W\d][\w.\[\]()]{{0,80}})[ \t]*[=:][ \t]*({_NUMBER})(?![\w:/-]|[.,]\d)",
    re.IGNORECASE,
)


def to_number(text: str) -> float | None:
    text = text.strip().lower()
    if not re.fullmatch(_NUMBER, text):
        return None
    return float(re.sub(r"(?<=[\d.])(?:d|(?=[-+]))", "e", text))


def read_text(path: Path, most: int = _MOST_BYTES) -> str:
    """The end of the file, where results are."""
    with path.open("rb") as file:
        wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        file.seek(0 if wide else max(0, path.stat().st_size - most))
        return file.read().decode("utf-16" if wide else "utf-8-sig", "replace")


def _flatten(name: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _flatten(f"{name}.{key}" if name else key, each)
    elif isinstance(value, list):
        for k, each in enumerate(value):
            yield from _flatten(f"{name}[{k}]", each)
    elif not isinstance(value, bool) and (number := to_number(str(value))) is not None:
        yield name, number


def _from_json(text: str) -> dict[str, float]:
    """Of objects that begin a line, so that other output may stand around them."""
    found: dict[str, float] = {}
    decoder, end = json.JSONDecoder(), 0
    for match in re.finditer(r'^[ \t]*(\{)\s*"', text, re.MULTILINE):
        if match.start(1) >= end:
            try:
                value, end = decoder.raw_decode(text, match.start(1))
                found.update(_flatten("", value))
            except (ValueError, RecursionError):
                continue
    return found


def read_numbers(text: str, patterns: Mapping[str, re.Pattern[str]]) -> dict[str, float]:
    """From JSON, from ``name = value`` and by patterns. Of several, the last counts.

    A last line that is only a number is named "value".
    """
    pairs = ((name, to_number(number)) for name, number in _PAIR.findall(text))
    found = {name: number for name, number in pairs if number is not None} | _from_json(text)
    if (last := to_number(text.rstrip().rpartition("\n")[2])) is not None:
        found.setdefault("value", last)
    for name, pattern in patterns.items():
        found.pop(name, None)
        if (matches := pattern.findall(text)) and (number := to_number(matches[-1])) is not None:
            found[name] = number
    return found
