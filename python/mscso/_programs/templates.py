"""Fills ``{name}``, ``{name[2]}`` and ``{name:.3f}`` in a program's arguments and input files.

Other braces stay as they are, since many input languages use them. ``{{name}}`` gives ``{name}``.
"""

import contextlib
import difflib
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._sheets.text import stated_encoding
from .._space.variables import text_of

_PLACEHOLDER = re.compile(r"(\{)?\{([^{}\[\]:\r\n]+)(?:\[(\d+)\])?(?::([^{}\r\n]*))?\}(?(1)\})")
_FORMULA = re.compile(r"[*/+^(]")  # in braces, as SPICE has them
_MOST_BYTES = 2**28
_WIDEST_NUMBER = 20  # CalculiX and other Fortran programs cut a longer one without a word


def _text(value: Any, spec: str | None) -> str:
    if spec:
        return format(value, spec)
    if not isinstance(value, float) or not math.isfinite(value):
        return text_of(value)
    # YAML 1.1 reads 1e-05 as text, for want of a point.
    forms = (repr(float(value)), *(f"{value:.{digits}g}" for digits in range(16, 12, -1)))
    texts = (re.sub(r"^(-?\d)e", r"\1.0e", text) for text in forms)
    return next(text for text in texts if len(text) <= _WIDEST_NUMBER)


def as_read(value: float, spec: str | None) -> float:
    """The number that a program gets."""
    try:
        return float(_text(value, spec).replace(",", ""))
    except ValueError:  # as for a percentage
        return value


def _is_misspelt(name: str, known: Iterable[str]) -> list[str]:
    by_lower = {each.lower(): each for each in known}
    close = difflib.get_close_matches(name.strip().lower(), by_lower, n=1, cutoff=0.75)
    return [by_lower[each] for each in close]


class Template:
    def __init__(self, source: str, text: str) -> None:
        self.source, self.text = source, text

    def _values(self, match: re.Match[str], params: Mapping[str, Any]) -> list[str]:
        value = params[match[2]]
        try:
            value = value if match[3] is None else value[int(match[3])]
            items = value.tolist() if isinstance(value, np.ndarray) else [value]
            return [_text(item, match[4]) for item in items]
        except (IndexError, TypeError, ValueError) as error:
            raise ValueError(f"{self.source}: {match[0]} cannot be filled: {error}") from None

    def fill(self, params: Mapping[str, Any]) -> str:
        """An array gives its numbers with spaces between."""

        def replace(match: re.Match[str]) -> str:
            if match[2] not in params and not (match[1] and _is_misspelt(match[2], params)):
                return match[0]
            return match[0][1:-1] if match[1] else " ".join(self._values(match, params))

        return _PLACEHOLDER.sub(replace, self.text)

    def fill_arguments(self, params: Mapping[str, Any]) -> list[str]:
        """One argument, or one for each number if the whole text stands for an array."""
        match = _PLACEHOLDER.fullmatch(self.text)
        if match and not match[1] and match[2] in params:
            return self._values(match, params)
        return [self.fill(params)]

    def filled_lines(self, params: Mapping[str, Any]) -> Iterator[tuple[int, str]]:
        """Those that change, with their numbers."""
        for number, line in enumerate(self.text.split("\n"), 1):
            if "{" in line and (filled := Template(self.source, line).fill(params)) != line:
                yield number, filled.strip()

    def placeholders(self) -> Iterator[tuple[str, int | None, str | None]]:
        """Each with its name, index and format, whether or not it stands for a variable."""
        for match in _PLACEHOLDER.finditer(self.text):
            if not match[1]:
                yield match[2], None if match[3] is None else int(match[3]), match[4]

    def names(self, example: Mapping[str, Any]) -> set[str]:
        """The variables that it uses. Raises if one is misspelt or cannot be filled."""
        used = {name for name, _, _ in self.placeholders()}
        for name in sorted(each for each in used - example.keys() if not _FORMULA.search(each)):
            for meant in _is_misspelt(name, example):
                raise ValueError(
                    f"{self.source} has {{{name}}}, which is no variable. Did you mean "
                    f"{{{meant}}}? To keep the braces, write {{{{{name}}}}}"
                )
        self.fill(example)
        return used & example.keys()


class FileTemplate(Template):
    """Every byte but the placeholders is written as it was read."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise FileNotFoundError(f"templates: there is no file {path}")
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError(f"the template {path} is too large: the limit is 256 MiB")
        content = path.read_bytes()
        self._encoding = stated_encoding(content) or "utf-8"
        super().__init__(str(path), content.decode(self._encoding, "surrogateescape"))
        self._mode = path.stat().st_mode

    def write(self, path: Path, params: Mapping[str, Any]) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.fill(params).encode(self._encoding, "surrogateescape"))
        with contextlib.suppress(PermissionError):  # as on some network shares
            path.chmod(self._mode | 0o200)
