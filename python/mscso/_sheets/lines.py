"""Cuts lines into cells, and tells what each cell is."""

import collections
import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from .cells import SPREADSHEET_ERROR, is_missing
from .names import COMMENT_MARKS
from .notation import PLAIN

SPACES = " "  # any run of them, or of tabs
GAPS = "  "  # two or more, so that a cell may have several words
DELIMITERS = (";", "\t", "|", ",")  # in the order in which they win a tie
# The kinds of cell. A spoilt number begins like a number, as 2b, ***** and #DIV/0! do.
NUMBER, SPOILT, MISSING, WORD = "nx-w"

_MOST_SHOWN = 200  # characters of a line
BARS = str.maketrans("\u2502\u2503\u2551", "|||")  # as programs draw boxes

WORDS = re.compile(r'"[^"]*"(?!\S)|\S+')
PHRASES = re.compile(r"\S+(?: \S+)*")
_TYPED_NUMBER = re.compile(
    r"[-+\u2212\u2013]?(?:\d{1,3}(?:[.,' \u00a0\u202f\u2019]\d{3})+|\d+|(?=[.,]\d))"
    r"(?:[.,]\d+)?(?:[ed][-+]?\d+)?(?:meg|[tgkmu\u00b5npf])?(?:[vasfh]|hz|ohm)?",
    re.IGNORECASE,
)
_BEGINS_LIKE_NUMBER = re.compile(
    rf"[-+\u2212<>(]?[.,]?\d|[-+]?\*+(\S*\d|$)|{SPREADSHEET_ERROR.pattern}"
)
_ARRAY_ROW = re.compile(r"\s*[\[(]+([-+.\d\s][^\[\]()]*[\s,][^\[\]()]*)[\])]+,?\s*")
# In Fortran's fixed columns, a minus sign may be all that parts two numbers.
_TOUCHING = re.compile(
    r"(?<!\S)(?:-?\d*\.\d{2,}(?:[ED][-+]\d\d)?(?=[-\s]|$)){2,}(?!\S)", re.IGNORECASE
)
_IN_VECTOR = re.compile(r"[\[(]+([-+.\d][^\[\]()]*)|([-+.\d][^\[\]()]*)[\])]+")


def quoted(text: str) -> str:
    """For a message."""
    return repr(text.strip()[:_MOST_SHOWN])


class Line(NamedTuple):
    number: int  # from 1
    text: str
    cells: list[str]
    kinds: str  # a letter for each cell

    @property
    def is_blank(self) -> bool:
        """A lone "" is none, as pandas writes a missing number so."""
        return not "".join(self.cells).strip(" \t\x1a\u00a0") and self.text.strip() != '""'

    @property
    def is_rule(self) -> bool:
        return not self.is_blank and not re.search(r'[^\W_]|\*\s+\*|""', self.text)

    @property
    def is_sentence(self) -> bool:
        return 2 * self.kinds.count(WORD) > len(self.kinds)

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip().startswith((*COMMENT_MARKS, "//")) and self.kinds[:1] == WORD

    def __str__(self) -> str:
        return f"line {self.number}, {quoted(self.text)}"


def is_delimiter(separator: str) -> bool:
    return separator not in (SPACES, GAPS)


def _unwrapped(word: str) -> str:
    if number := _IN_VECTOR.fullmatch(word):
        return number[1] or number[2]
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] == '"' else word


def cells_of(text: str, separator: str) -> list[str]:
    """Of one line. A quote that is not closed on it is a character like any other."""
    text = text.rstrip("\r\n\x1a") if text.isascii() else text.rstrip("\r\n").translate(BARS)
    if ("[" in text or "(" in text) and (row := _ARRAY_ROW.fullmatch(text)):
        text = row[1]
    if not is_delimiter(separator):
        if re.search(r"\d-\d*\.", text):
            text = _TOUCHING.sub(lambda run: re.sub(r"(?<=\d)-", "  -", run[0]), text)
        if separator == SPACES and not re.search(r'["\[(]', text):
            return text.split()
        return list(map(_unwrapped, (WORDS if separator == SPACES else PHRASES).findall(text)))
    if '"' in text:
        try:
            cells = next(csv.reader([f"{text}\n"], delimiter=separator, skipinitialspace=True))
            if not cells[-1].endswith("\n"):
                return cells
        except csv.Error:  # a cell is too long for it
            pass
    cells = text.split(separator)
    return [cell.lstrip(" ") for cell in cells] if " " in text else cells


def _kind_of(cell: str) -> str:
    if is_missing(cell := cell.strip()):
        return MISSING
    if _TYPED_NUMBER.fullmatch(cell) or PLAIN.number.fullmatch(cell):
        return NUMBER
    return SPOILT if _BEGINS_LIKE_NUMBER.match(cell) else WORD


def kinds_of(cells: list[str]) -> str:
    try:
        return NUMBER * len(list(map(float, cells)))  # which is quicker, for most rows
    except ValueError:
        return "".join(map(_kind_of, cells))


def _quoted_record(
    lines: Sequence[str], first: int, separator: str, trusts_quotes: bool
) -> tuple[list[str], int]:
    """Its cells and its number of lines. A stray quote must not swallow the rows below it."""
    onward = (lines[k] for k in range(first, len(lines)))
    reader = csv.reader(onward, delimiter=separator, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        return cells_of(lines[first], separator), 1
    own, *further = lines[first : first + reader.line_num]
    is_closed = first + reader.line_num < len(lines) or (own + "".join(further)).count('"') % 2 == 0
    ends_like_text = bool(further) and re.search(
        rf'[^"\s{separator}]"([{separator}\r\n]|$)', further[-1]
    )
    kinds = [
        kinds_of(each.split(separator))
        for each in further
        if each.count(separator) == own.count(separator)
    ]
    are_rows = not (trusts_quotes and is_closed) and any(
        NUMBER in (each[0] if ends_like_text else each) for each in kinds
    )
    if are_rows or not (further or is_closed):
        return cells_of(own, separator), 1
    return cells, reader.line_num


def records(
    lines: Sequence[str], span: range, separator: str, trusts_quotes: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """The index of each line, with its cells. A cell in quotes may run over several lines."""
    k, may_run_on = span.start, is_delimiter(separator)
    while k < span.stop:
        if may_run_on and '"' in lines[k]:
            cells, count = _quoted_record(lines, k, separator, trusts_quotes)
        else:
            cells, count = cells_of(lines[k], separator), 1
        yield k, cells
        k += count


def cut_lines(lines: Sequence[str], span: range, separator: str) -> Iterator[Line]:
    for k, cells in records(lines, span, separator):
        yield Line(k + 1, lines[k], cells, kinds_of(cells))


def are_numbers(kinds: str, places: Iterable[int]) -> bool:
    return all(kinds[k : k + 1] in (NUMBER, SPOILT) for k in places)


def likely_separators(texts: Iterable[str], places: Sequence[int] = ()) -> list[str]:
    """Each line votes for those that leave most digits in numbers, and numbers in `places`.

    A line of numbers counts far more than a sentence. Spaces beside a delimiter are padding.
    """
    votes: dict[str, float] = collections.defaultdict(float)
    for text in (each.translate(BARS) for each in texts):
        digits, weights = {}, {}
        for separator in (*(each for each in DELIMITERS if each in text), SPACES):
            kinds = kinds_of(cells := cells_of(text, separator))
            ways = kinds, kinds.lstrip(MISSING)  # its first cells may be a margin
            if NUMBER in kinds and any(are_numbers(each, places) for each in ways):
                numbers = "".join(c for c, kind in zip(cells, kinds, strict=True) if kind == NUMBER)
                digits[separator] = sum(map(str.isdigit, numbers))
                weights[separator] = (kinds.count(NUMBER) / len(kinds.strip(MISSING))) ** 3
        best = [each for each, count in digits.items() if count == max(digits.values())]
        for each in best[:-1] if best[1:] and best[-1] == SPACES and "\t" not in best else best:
            votes[each] += weights[each]
    most = max(votes.values(), default=0)
    likely = [each for each in (*DELIMITERS, SPACES) if 2 * votes[each] > most] or [SPACES]
    # Spaces cut a line of tabs as well, but lose its blank cells.
    return sorted(likely, key=lambda each: most if each == "\t" else votes[each], reverse=True)
