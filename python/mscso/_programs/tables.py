"""Reads columns of numbers from text, as programs print them."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from .._checks import Floats
from .._sheets.names import find_name
from .._sheets.notation import to_number
from .._sheets.sheet import SPREADSHEET_ERROR

Column = str | int  # its name in the header, or its place from 1
# No number, and yet no word: the stars of one that is too wide for Fortran, one with a decimal
# comma, or a failed formula.
_SPOILT = re.compile(rf"\*+(\S*\d.*)?|[-+]?\d+,\d+|{SPREADSHEET_ERROR.pattern}")


def _cells(line: str) -> list[str]:
    line = line.strip().strip("|")
    for mark in ";|\t,":
        # A comma within brackets is part of a name, as in v(a,b).
        if mark in re.sub(r"\([^()]*\)", "", line):
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
            if mark != "\t" or not any(re.search(r"\d +[-+.\d]", cell) for cell in cells):
                return [cell.strip() for cell in cells]
    return line.split()


def _places(line: str, columns: Sequence[Column]) -> list[int] | None:
    """None unless the line is a header with all the names."""
    line = line.lstrip("#%! \t")
    for header in _cells(line), re.split(r"\s{2,}", line.strip()), line.split():
        found = [each if isinstance(each, int) else find_name(each, header) for each in columns]
        if None not in found:
            places = [k - 1 if isinstance(k, int) else header.index(k or "") for k in found]
            if len(header) > 1 or len(columns) == 1:
                return places
    return None


def read_columns(text: str, columns: Sequence[Column]) -> Floats:
    """A row for each line of numbers. Raises ValueError with the reason.

    With names, the lines are those below the header. A header that comes again begins a new page,
    and any other words after the rows end the table.
    """
    names = [each for each in columns if isinstance(each, str)]
    places = None if names else [int(each) - 1 for each in columns]
    rows: list[list[float | None]] = []
    has_ended = False
    for line in text.rstrip("\x1a").splitlines():
        if not (cells := _cells(line)):
            continue
        numbers = [to_number(cells[k]) if k < len(cells) else None for k in places or ()]
        is_whole = bool(numbers) and None not in numbers
        begins_row = to_number(cells[0]) is not None or bool(
            _SPOILT.fullmatch(cells[0]) and re.search(r"\d", line)
        )
        if not begins_row and not (names and is_whole):
            if found := names and _places(line, columns):
                places, rows, has_ended = found, [] if has_ended else rows, False
            has_ended |= bool(names and rows and not found and re.match(r"\s*[^\W\d]", line))
        elif places is not None and not has_ended:
            is_sentence = not rows and cells[-1][:1].isalpha()  # which begins with a number
            if not is_whole and not is_sentence:
                raise ValueError(f"a number is missing in {line.strip()[:200]!r}")
            rows += [numbers] * is_whole
    if places is None:
        raise ValueError(f"no header has the columns {', '.join(map(repr, names))}")
    if not rows:
        raise ValueError("no line has numbers in those columns")
    return np.array(rows, float)
