"""A table that has been found in a text."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._checks import Floats, show
from .cells import CellReader, is_missing
from .lines import (
    Line,
    is_delimiter,
    quoted,
)
from .names import find_name, unit_in
from .notation import Notation

TELLING_ROWS = 200  # from which the shape of the rows shows
SAMPLED_LINES = 1000  # among which those are looked for

Column = str | int  # its name in the header, or its number from 1


class NoHeaderError(ValueError):
    """No line of a text names the columns that were asked for."""

    hint = ""  # at the columns that there are


@dataclass(frozen=True)
class Text:
    source: str  # for messages
    lines: Sequence[str]
    notation: Notation | None = None  # of the program that has printed it, if one has

    @property
    def is_printed(self) -> bool:
        return self.notation is not None


@dataclass
class Table:
    text: Text
    separator: str
    rows: Sequence[Line]
    header_text: str = ""
    header: Sequence[str] = ()
    units: Sequence[str] = ()  # in a row of their own
    margin: int = 0  # blank cells at the start of each row, which have no number
    is_numbered: bool = False  # whether its columns were asked for by number
    # What the user should know. The first line of each is the same for every text of its kind.
    doubts: list[str] = field(default_factory=list)

    def place(self, column: Column) -> int:
        if isinstance(column, int):
            return self.margin + column - 1
        return self.header.index(find_name(column, self.header) or column)

    def has(self, column: Column) -> bool:
        """Whether it was found in the way in which it would be for this column."""
        if isinstance(column, int):
            return self.is_numbered
        return not self.is_numbered and find_name(column, self.header) is not None

    def summary(self) -> list[str]:
        """For a person to check: how many rows, and the first and last of them."""
        ends = dict.fromkeys(map(str, (self.rows[0], self.rows[-1])))
        header = [f"header {quoted(self.header_text)}"] if self.header_text else []
        return [f"{self.text.source}: {len(self.rows):,} rows", *header, *ends]

    def unit(self, column: Column) -> str:
        place = self.place(column)
        named = "".join(map(unit_in, self.header[place : place + 1]))
        return named or "".join(self.units[place : place + 1])

    def error(self, row: Line, reason: str) -> ValueError:
        below = f", below the header {quoted(self.header_text)}" if self.header_text else ""
        place = f"{self.text.source}, line {row.number}"
        return ValueError(f"{place}: {reason}, in {quoted(row.text)}{below}")

    def cells(self, column: Column) -> list[str]:
        place = self.place(column)
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]

    def numbers(self, columns: Sequence[Column]) -> Floats:
        """A row for each of its own, with NaN for a blank."""
        reader = CellReader(self.separator, self.text.notation)
        table = np.column_stack([self._numbers(column, reader) for column in columns])
        if reader.is_in_doubt and is_delimiter(self.separator):  # the other columns may tell
            for cell in {cell for row in self.rows[:TELLING_ROWS] for cell in row.cells}:
                reader.read(cell)
        if reason := reader.ambiguity():
            raise ValueError(f"{self.text.source}: {reason}")
        return table

    def _numbers(self, column: Column, reader: CellReader) -> Floats:
        cells = self.cells(column)
        if (
            isinstance(column, int) and self.text.is_printed
        ):  # ngspice ends a real part with a comma
            cells = [cell.removesuffix(",") for cell in cells]
        if (numbers := reader.read_numbers(cells)) is not None:
            return np.asarray(numbers)
        known = {cell: np.nan if is_missing(cell) else reader.read(cell) for cell in set(cells)}
        for row, cell in zip(self.rows, cells, strict=True):
            if not isinstance(known[cell], float):
                name = column if isinstance(column, str) else f"column {column}"
                raise self.error(row, f"{name} is {show(cell.strip())}, which is not a number")
        return np.array([known[cell] for cell in cells])

    def refuse_blanks(self, column: Column, among: Iterable[bool]) -> None:
        for row, cell in itertools.compress(zip(self.rows, self.cells(column), strict=True), among):
            if is_missing(cell):
                raise self.error(row, "a number is missing")

    def doubt(self, what: str, lines: Sequence[Line]) -> None:
        if lines:
            first = min(lines, key=lambda line: line.number)
            more = f", and {len(lines) - 1:,} more" if lines[1:] else ""
            self.doubts.append(f"{self.text.source} {what}:\n{first}{more}")
