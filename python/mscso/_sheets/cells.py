"""Cells of a CSV file, written so that a spreadsheet keeps them, and read as people type them."""

import json
import re
from typing import Any

import numpy as np

from .._space.variables import text_of
from .notation import PLAIN, Notation

SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A")  # which is no comment
_MISSING = re.compile(
    r"|#?n[/.]?a\.?|<na>|null|none|missing|[-\u2013\u2014]{1,3}|\?", re.IGNORECASE
)
_TRUTH = {"true": True, "false": False}
# Words that a reader or a spreadsheet would take for something else: MAR1 is a date to Excel.
_NOT_TEXT = re.compile(
    r"(true|false|nan|inf|infinity)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d",
    re.IGNORECASE,
)
_MOST_CHARACTERS = 30_000  # a spreadsheet's cell holds 32,767
_DIGITS = re.compile(r"([-+]?)(\d[\d.,' ]*|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*")
_SPELLINGS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"}
)
_EITHER_WAY = r"[-+]?[1-9]\d{{0,2}}{}\d{{3}}"


def to_plain(value: Any) -> Any:
    """As JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    return value if value is None or type(value) in (str, int, float, bool) else text_of(value)


def write_cell(value: Any, decimal: str = ".") -> str:
    """An apostrophe marks any text that could be taken for a formula, a number or a date."""
    value = to_plain(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return repr(value).replace(".", decimal)
    text = (value if isinstance(value, str) else json.dumps(value))[:_MOST_CHARACTERS]
    text = text.replace("\0", "\ufffd")
    is_safe = text[:1].isalpha() and not text[-1].isspace() and not _NOT_TEXT.match(text)
    return text if is_safe else f"'{text}"


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


class CellReader:
    """Notes how the file writes its numbers, since 1,234 and 1.234 can each be read in two ways."""

    def __init__(self, separator: str, notation: Notation | None = None) -> None:
        """`notation` is that of a program, if one has printed the cells."""
        self._separator, self._notation = separator, notation
        self._sure: dict[str, str] = {}  # by decimal mark, an example
        self._doubtful: dict[str, str] = {}

    @property
    def decimal(self) -> str:
        return "," if "," in self._sure | self._doubtful else "."

    @property
    def is_in_doubt(self) -> bool:
        return bool(self._doubtful)

    def read_numbers(self, cells: list[str]) -> Any:
        """The quick way, for a column of plain numbers. None for any other."""
        joined = "\n".join(cells)
        if "_" in joined:
            return None
        try:
            numbers = np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            return None
        if "." in joined:
            doubtful = re.search(f"^ *{_EITHER_WAY.format('[.]')} *$", joined, re.MULTILINE)
            if doubtful:
                self._doubtful.setdefault(".", doubtful[0].strip())
            else:
                self._sure.setdefault(".", next(cell for cell in cells if "." in cell))
        return numbers

    def read(self, cell: str) -> float | bool | str | None:
        if cell.startswith("'"):
            return cell[1:]
        text = cell.strip()
        word = text.lower().translate(_SPELLINGS)
        if not text or word in _TRUTH:
            return _TRUTH.get(word)
        if (
            word.lstrip("+-") in ("nan", "inf", "infinity")
            and len(word) - len(word.lstrip("+-")) < 2
        ):
            return float(word)
        bracketed = re.fullmatch(r"\(\s*([\d.,][^()]*?)\s*\)", word)
        if bracketed and self._notation is None:  # as accountants write
            word = f"-{bracketed[1]}"
        match = _DIGITS.fullmatch(word)
        digits = None if match is None else self._plain_digits(match[2], text, bool(match[3]))
        if match is None or digits is None:
            is_printed = self._notation is not None or "." in text  # 12-345 may be a label
            number = (self._notation or PLAIN).read(text) if is_printed else None
            return text if number is None else number
        return float(match[1] + digits + (match[3] or "").replace("d", "e"))

    def _plain_digits(self, digits: str, cell: str, has_exponent: bool) -> str | None:
        if digits.isdigit():
            return digits
        mark = max(".,", key=digits.rfind)
        if digits.count(mark) != 1:
            return re.sub(r"\D", "", digits) if _GROUPED.fullmatch(digits) else None
        whole, _, fraction = digits.partition(mark)
        if (
            not (whole.isdigit() or not whole or _GROUPED.fullmatch(whole))
            or not (fraction or "0").isdigit()
        ):
            return None
        doubtful = not has_exponent and re.fullmatch(_EITHER_WAY.format("[.,]"), digits)
        (self._doubtful if doubtful else self._sure).setdefault(mark, cell)
        return re.sub(r"\D", "", whole) + "." + fraction

    def ambiguity(self) -> str | None:
        """Once the whole file is read: why its numbers cannot be trusted, if so."""
        cure = "Save it without separators of thousands, and with one decimal mark"
        for mark, other in ".,", ",.":
            if mark in self._doubtful and (rival := (self._sure | self._doubtful).get(other)):
                both = f"it has both {self._doubtful[mark]} and {rival}"
                return f"{both}, so {mark!r} may mark decimals or thousands. {cure}"
        if "," in self._doubtful and "," not in self._sure and self._separator != ";":
            return f"the comma in {self._doubtful[',']} may mark decimals or thousands. {cure}"
        return None
