"""What the rows of a table look like, and which of a line's cells is in which column."""

import collections
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from .lines import MISSING, NUMBER, SPACES, SPOILT, WORD, WORDS, Line, is_delimiter

_AS_NUMBERS = str.maketrans(SPOILT + MISSING, NUMBER * 2)
_LEAST_FOR_A_LABEL = 3  # cells. With two, "Run 2" among rows of numbers is more likely a remark

_RUN_TOGETHER = re.compile(r"\d\*\*|\*\*[-\d]|\.\d+-\d*\.\d")  # numbers too wide for their columns

Span = tuple[int, int]  # of characters


def stem_of(line: Line) -> str:
    """Its kinds of cell, as numbers and words, without the note at its end."""
    return (line.kinds.rstrip(WORD + SPOILT) or line.kinds.rstrip(WORD)).translate(_AS_NUMBERS)


def spans_of(text: str, pattern: re.Pattern[str] = WORDS) -> list[Span]:
    return [match.span() for match in pattern.finditer(text.expandtabs())]


def _with_labels_joined(kinds: str) -> str:
    return re.sub(f"{WORD}+", WORD, kinds)


def _by_alignment(rows: Sequence[Line]) -> list[Line] | None:
    """Gives short rows their blank cells, if each cell shares an edge with a whole column."""
    stem = max(map(stem_of, rows), key=len)
    full = [spans_of(row.text)[: len(stem)] for row in rows if stem_of(row) == stem]
    columns = [[set(edges) for edges in zip(*column)] for column in zip(*full)]  # noqa: B905
    last_end, placed = max(columns[-1][1]), []
    for row in rows:
        cells, kinds, latest = [""] * len(stem), [MISSING] * len(stem), -1
        for (start, end), cell, kind in zip(spans_of(row.text), row.cells, row.kinds, strict=False):
            if start > last_end:  # a note
                break
            shared = [k for k, (lo, hi) in enumerate(columns) if lo == {start} or hi == {end}]
            if len(shared) != 1 or shared[0] <= latest:
                return None
            latest = shared[0]
            if kind == SPOILT and any(end > min(starts) for starts, _ in columns[latest + 1 :]):
                return None
            cells[latest], kinds[latest] = cell, kind
        placed.append(row._replace(cells=cells, kinds="".join(kinds)))
    return placed


@dataclass(frozen=True)
class Shape:
    separator: str
    stem: str  # of the usual row: "wnn" for a label and two numbers, whatever note follows
    width: int  # the number of columns

    @classmethod
    def of(cls, lines: Sequence[Line], separator: str) -> "Shape":
        """That of the lines which hold most of the numbers."""
        weights = collections.Counter[tuple[str, int]]()
        for line in lines:
            stem = stem_of(line)
            width = len(line.cells) if is_delimiter(separator) else len(stem)
            weights[stem, width] += line.kinds.count(NUMBER)
        return cls(separator, *max(reversed(weights), key=weights.__getitem__))

    def width_of(self, line: Line) -> int:
        return len(line.cells if is_delimiter(self.separator) else stem_of(line))

    def is_row(self, line: Line, places: Collection[int]) -> bool:
        """Whether it is meant as one, though it may not fit. `places` are the columns asked for."""
        if line.kinds == self.stem:
            return True
        if line.is_blank or line.is_rule or line.is_comment:
            return False
        kinds = line.kinds.translate(_AS_NUMBERS)
        if WORD not in kinds and _RUN_TOGETHER.search(line.text):
            return True
        if NUMBER not in line.kinds and not (len(kinds) >= self.width and kinds == self.stem):
            return len(kinds) > 1 and kinds.startswith(self.stem) and SPOILT in line.kinds
        if kinds[0] == WORD and (self.stem[0] == NUMBER or 0 in places):
            has_label = len(kinds) >= _LEAST_FOR_A_LABEL and kinds[1:].startswith(self.stem[1:])
            is_full = is_delimiter(self.separator) and len(kinds) >= self.width
            return 0 not in places and (is_full or has_label)
        return (
            is_delimiter(self.separator)
            or kinds.startswith(self.stem)
            or (not line.is_sentence and (kinds[0] == NUMBER or kinds.count(NUMBER) > 1))
            or (self.stem[0] == WORD and self._has_longer_label(kinds))
            or self._lacks_a_cell(line)
        )

    def _has_longer_label(self, kinds: str) -> bool:
        return _with_labels_joined(kinds).startswith(_with_labels_joined(self.stem))

    def _lacks_a_cell(self, line: Line) -> bool:
        """A remark may begin with a number too, but has no gaps."""
        has_gap = line.kinds[0] == WORD or re.search(r"^ |\S  +\S", line.text)
        return stem_of(line) == self.stem[:-1] and bool(has_gap)

    def is_like_data(self, row: Line) -> bool:
        """Whether it is more than a title or a setting that happens to hold numbers."""
        if self.stem[0] == WORD:
            least = self.width if is_delimiter(self.separator) else len(self.stem) - 1
            numbers = stem_of(row)[len(self.stem.rstrip(NUMBER)) :]
            return len(row.cells) >= least and WORD not in numbers
        return not row.is_sentence and row.kinds[0] != WORD

    def fits(self, row: Line) -> bool:
        """Whether its cells can be counted off from the left. A note may follow them."""
        kinds, count = row.kinds, len(self.stem)
        if kinds == self.stem and count <= self.width:
            return True
        agrees = len(kinds) >= count and all(
            kind in (usual, MISSING) or (kind, usual) == (SPOILT, NUMBER)
            for kind, usual in zip(kinds, self.stem, strict=False)
        )
        if is_delimiter(self.separator):
            surplus = kinds[self.width :].strip(MISSING)
            return not surplus or (agrees and NUMBER not in surplus)
        if len(kinds) == self.width:
            return (
                agrees or count == self.width or kinds[:count].count(WORD) < self.stem.count(WORD)
            )
        may_be_note = len(kinds) == count < self.width and kinds[-1] == SPOILT
        return agrees and kinds[count : count + 1] != NUMBER and not may_be_note

    def in_columns(self, rows: Sequence[Line]) -> Sequence[Line] | None:
        """The rows, with each cell in its place. None if that is in doubt."""
        do_fit = all(map(self.fits, rows))
        is_short = (len(stem_of(row)) < len(self.stem) for row in rows)
        if self.separator != SPACES or (do_fit and not any(is_short)):
            return rows if do_fit else None
        return _by_alignment(rows) or (rows if do_fit else None)
