"""Finds the table that has some columns, among whatever else a text holds.

It keeps two rules. A number comes from the column that was asked for, or there is an error that
shows the header and the row. And no row is gained or dropped without a word.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._checks import Floats, show, unknown
from .blocks import Block, gather, has_own_header, is_set_off, said_in, trim
from .cells import CellReader, is_missing
from .headers import fit_header, fit_units, ways_to_cut
from .lines import (
    DELIMITERS,
    GAPS,
    NUMBER,
    SPACES,
    WORD,
    Line,
    are_numbers,
    cut_lines,
    is_delimiter,
    likely_separators,
)
from .names import find_name, simplified, unit_in
from .notation import Notation
from .shapes import Shape

MAX_ROWS = 5_000_000
_TELLING_ROWS = 200  # from which the separator and the shape show
_ONLY_NUMBERS = re.compile(r"[-+.,;|\d\s]*(?:(?<=[\d.])[eE][-+\d][-+.,;|\d\s]*)*")
_ONE_NUMBER_WITH_COMMA = re.compile(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*")
_COMMON_FACTOR = re.compile(r"\s*1\.0e[-+]\d+ \*\s*")  # as MATLAB prints one above a matrix
_LINES_TO_FACTOR = 6  # above the first row, with "Columns 1 through 7" between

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
    is_numbered: bool = False  # whether its columns were asked for by number
    # What the user should know. The first line of each is the same for every text of its kind.
    doubts: list[str] = field(default_factory=list)

    def place(self, column: Column) -> int | None:
        if isinstance(column, int):
            return column - 1
        name = find_name(column, self.header)
        return None if name is None else self.header.index(name)

    def has(self, column: Column) -> bool:
        """Whether it was found in the way in which it would be for this column."""
        return (
            self.is_numbered
            if isinstance(column, int)
            else not self.is_numbered and self.place(column) is not None
        )

    def summary(self) -> list[str]:
        """For a person to check: how many rows, and the first and last of them."""
        ends = dict.fromkeys(map(str, (self.rows[0], self.rows[-1])))
        header = [f"header {self.header_text.strip()[:200]!r}"] if self.header_text else []
        return [f"{self.text.source}: {len(self.rows):,} rows", *header, *ends]

    def unit(self, column: Column) -> str:
        place = self.place(column) or 0
        named = "".join(map(unit_in, self.header[place : place + 1]))
        return named or "".join(self.units[place : place + 1])

    def error(self, row: Line, reason: str) -> ValueError:
        below = f", below the header {self.header_text.strip()[:200]!r}" if self.header_text else ""
        shown = row.text.strip()[:200]
        return ValueError(f"{self.text.source}, line {row.number}: {reason}, in {shown!r}{below}")

    def cells(self, column: Column) -> list[str]:
        place = self.place(column) or 0
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]

    def numbers(self, columns: Sequence[Column]) -> Floats:
        """A row for each of its own, with NaN for a blank."""
        reader = CellReader(self.separator, self.text.notation)
        table = np.column_stack([self._numbers(column, reader) for column in columns])
        if reader.is_in_doubt and is_delimiter(self.separator):  # the other columns may tell
            for cell in {cell for row in self.rows[:_TELLING_ROWS] for cell in row.cells}:
                reader.read(cell)
        if reason := reader.ambiguity():
            raise ValueError(f"{self.text.source}: {reason}")
        return table

    def _numbers(self, column: Column, reader: CellReader) -> Floats:
        cells = self.cells(column)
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


@dataclass(frozen=True)
class _Layout:
    """How the rows below one header are read."""

    header_text: str
    header: list[str]
    shape: Shape


def find_table(text: Text, columns: Sequence[Column]) -> Table:
    """Raises ValueError with the reason. Of several tables, a program's last one counts."""
    if len(text.lines) > MAX_ROWS:
        raise ValueError(f"{text.source} has too many lines: the limit is {MAX_ROWS:,}")
    if any(isinstance(each, str) for each in columns):
        return _by_name(text, columns)
    return _by_number(text, [int(each) - 1 for each in columns])


def _finished(table: Table, block: Block, shape: Shape, others: Sequence[Block]) -> Table:
    """Puts the cells in their columns, and accounts for every line that may have been a row."""
    first, last = max(0, block.rows[0].number - _LINES_TO_FACTOR), block.rows[-1].number
    for k in (k for k in range(first, last) if _COMMON_FACTOR.fullmatch(table.text.lines[k])):
        line = Line(k + 1, table.text.lines[k], [], "")
        raise table.error(line, "the numbers below share a factor. Print them in full")
    placed = shape.in_columns(block.rows)
    if placed is None or (
        table.header
        and placed is not block.rows
        and len(placed[0].cells) not in (shape.width, len(shape.stem))
    ):
        row = next(row for row in block.rows if not shape.fits(row))
        advice = (
            ". With decimal commas, separate the cells with semicolons"
            if shape.separator == ","
            else ""
        )
        raise table.error(row, f"it has {len(row.cells)} cells and the table {shape.width}{advice}")
    table.rows = placed

    def is_like_a_row(line: Line) -> bool:
        return len(line.cells) == shape.width and NUMBER in line.kinds

    beside = [*block.above[-1:], *block.below[:1]]
    further = itertools.takewhile(
        lambda line: not line.is_blank, block.below[1:] if said_in(block.below[:1]) else ()
    )
    left_out = [line for line in block.remarks if not line.is_comment or is_like_a_row(line)]
    left_out += [line for line in beside if is_like_a_row(line) and line.text != table.header_text]
    left_out += [line for line in further if line.kinds[0] == NUMBER]
    table.doubt("has lines that are left out, as they seem to be no rows", left_out)
    is_near = [not is_set_off(each) and each.rows[0].number > placed[0].number for each in others]
    rows = [
        row
        for near, each in zip(is_near, others, strict=True)
        for row in each.rows
        if near or shape.is_like_data(row)
    ]
    table.doubt("has rows that are left out, as they seem to be of another table", rows)
    if shape.stem[0] == NUMBER and not is_delimiter(shape.separator):
        sentences = [row for row in block.rows if 2 * row.kinds.count(WORD) >= len(row.kinds)]
        if len(table.header) <= len(shape.stem) and 2 * len(sentences) < len(block.rows):
            table.doubt("has lines that are taken as rows, though they may be remarks", sentences)
    return table


def _units_below(header: Sequence[str], lines: Sequence[Line]) -> Sequence[str]:
    return next(filter(None, (fit_units(line, header) for line in lines[:2])), ())


def _by_number(text: Text, places: list[int]) -> Table:
    with_digits = [line for line in text.lines if re.search(r"\d", line)]
    sample = with_digits[:: len(with_digits) // (5 * _TELLING_ROWS) + 1]
    separator = likely_separators(sample, places)[0]
    is_in_doubt = separator == "," and max(places) == 0 and _may_have_decimal_commas(text.lines)
    if is_in_doubt and _has_decimal_commas(text.lines):
        separator, is_in_doubt = SPACES, False
    lines = _without_margin(
        list(cut_lines(text.lines, range(len(text.lines)), separator)), separator
    )

    def has_numbers(line: Line) -> bool:
        return not line.is_comment and are_numbers(line.kinds, places)

    def has_a_number(line: Line) -> bool:
        return any(are_numbers(line.kinds, [k]) for k in places)

    if not (whole := list(filter(has_numbers, lines))):
        columns = ", ".join(str(k + 1) for k in places)
        raise ValueError(f"{text.source}: no line has numbers in the columns {columns}")
    shape = Shape.of(whole, separator)
    blocks = gather(lines, shape, places, text.is_printed)
    blocks = [each for each in blocks if any(map(has_a_number, each.rows))] or [Block([], whole)]
    block = max(
        reversed(blocks),
        key=lambda each: sum(r.kinds.count(NUMBER) for r in each.rows if has_numbers(r)),
    )
    trim(block, shape, has_own_header(block, shape.width))
    table = Table(text, separator, (), is_numbered=True)
    if is_delimiter(separator):
        shape = replace(shape, width=max(len(row.cells) for row in block.rows))
    nearest = itertools.dropwhile(lambda line: line.is_blank or line.is_rule, block.above[::-1])
    for line in said_in(itertools.takewhile(lambda line: not line.is_blank, nearest))[1::-1]:
        if table.header:
            table.units = _units_below(table.header, [line])
        elif header := fit_header(line.text, block.rows[:_TELLING_ROWS], shape):
            table.header, table.header_text = header, line.text
    table.doubt(
        "is read as two columns, though its commas may mark decimals", block.rows[:is_in_doubt]
    )
    return _finished(table, block, shape, [each for each in blocks if each is not block])


def _may_have_decimal_commas(lines: Sequence[str]) -> bool:
    rows = [line for line in lines if re.match(r"\s*[-+]?\d", line)]
    words = [line for line in lines[: lines.index(rows[0])] if line.strip()] if rows else [","]
    return all(map(_ONE_NUMBER_WITH_COMMA.fullmatch, rows)) and "," not in "".join(words[-1:])


def _has_decimal_commas(lines: Sequence[str]) -> bool:
    """It shows in a header of one name, a number without a comma, or a zero after one."""
    return any(re.search(r",0\d|^[^,]*\w[^,]*$", line) for line in lines)


def _without_margin(lines: list[Line], separator: str) -> list[Line]:
    """Tabs that indent every row, and a border of bars, make no column."""
    rows = [line for line in lines if NUMBER in line.kinds and len(line.cells) > 1]
    if separator not in "\t|" or not rows or any(row.cells[0].strip() for row in rows):
        return lines
    inner = [
        line._replace(
            cells=line.cells[1:], kinds=line.kinds[1:], text=line.text.replace(separator, " ", 1)
        )
        if line.cells[1:] and not line.cells[0].strip()
        else line
        for line in lines
    ]
    return _without_margin(inner, separator)


def _has_names(header: Sequence[str], names: Sequence[str]) -> bool:
    try:
        return all(find_name(name, header) for name in names)
    except ValueError:  # one of them twice, which is said once that header is known to count
        return True


def _mentions(lines: Sequence[str], names: Sequence[str]) -> Iterator[int]:
    """The lines that could be a header with these names."""
    parts, known = [simplified(name) for name in names], dict[str, bool]()
    are_numbers = all(map(_ONLY_NUMBERS.fullmatch, names))
    for k, line in enumerate(lines):
        if are_numbers or not _ONLY_NUMBERS.fullmatch(line):
            if line not in known:
                known[line] = (
                    all(map(simplified(line).__contains__, parts))
                    and not re.search(r'\s=\s+[^\s"]', line)
                    and any(_has_names(cut, names) for cut in ways_to_cut(line))
                )
            if known[line]:
                yield k


def _first_rows(text: Text, span: range, separator: str) -> list[Line]:
    """The first lines in a row that have numbers, and are not all sentences."""
    lines = cut_lines(text.lines, span, separator)
    groups = itertools.groupby(lines, lambda line: NUMBER in line.kinds and not line.is_comment)
    runs = (list(itertools.islice(group, _TELLING_ROWS)) for has, group in groups if has)
    first = list(itertools.islice(runs, 2))
    are_rows = (not all(row.is_sentence for row in run) for run in first)
    return next(itertools.compress(first, are_rows), first[0] if first else [])


def _layout_of(text: Text, section: range, names: Sequence[str]) -> _Layout | ValueError:
    """An error, to be raised only if no other line turns out to be the header."""
    header_text, span = text.lines[section.start], section[1 : 1 + 5 * _TELLING_ROWS]
    below = [text.lines[k] for k in span]
    sample = list(itertools.islice(filter(re.compile(r"\d").search, below), _TELLING_ROWS // 10))
    place = f"{text.source}, line {section.start + 1}: the header {header_text.strip()[:200]!r}"
    stated, errors = [each for each in DELIMITERS if each in header_text], list[ValueError]()
    for separator in dict.fromkeys([*likely_separators(sample), *stated, GAPS]):
        rows = _first_rows(text, span, separator)
        if not rows or (is_delimiter(separator) and all(len(row.cells) < 2 for row in rows)):
            continue
        shape = Shape.of(rows, separator)
        rows = [row for row in rows if shape.is_row(row, ())] or rows
        header = fit_header(header_text, rows, shape)
        if header is not None and _has_names(header, names):
            width = len(header) if "(" not in rows[0].text or header[1:] else shape.width
            return _Layout(header_text, header, replace(shape, width=width))
        odd = next((row for row in rows if not shape.fits(row)), rows[0])
        errors.append(
            ValueError(
                f"{place} does not fit {odd}, so it is unknown which column is {names[0]!r}. "
                "Give the columns by number, or mend the table"
                if header is None
                else f"{place} has the {_lacking(names, header)}"
            )
        )
    return errors[0] if errors else ValueError(f"{place} has no line of numbers below it")


def _lacking(names: Sequence[str], header: Sequence[str]) -> str:
    name = next(name for name in names if not _has_names(header, [name]))
    return unknown("column", name, filter(None, header))


def _no_header(text: Text, names: Sequence[str]) -> NoHeaderError:
    said = f"{text.source}: no header has the columns {', '.join(map(repr, names))}"
    try:
        header = _by_number(text, [1]).header
    except ValueError:
        header = ()
    is_known = header and not _has_names(header, names)
    hint = f". In its table it is an {_lacking(names, header).rstrip('.')}" if is_known else ""
    error = NoHeaderError(said + hint)
    error.hint = hint
    return error


def _sections(text: Text, names: Sequence[str]) -> list[tuple[range, _Layout]]:
    """The lines from each header to the next."""
    starts, layouts, errors = list(_mentions(text.lines, names)), dict[str, _Layout](), []
    fitting: dict[int, _Layout] = {}
    for start, stop in itertools.pairwise([*starts, len(text.lines)]):
        found = layouts.get(text.lines[start]) or _layout_of(text, range(start, stop), names)
        if isinstance(found, _Layout):
            fitting[start] = layouts[text.lines[start]] = found
        else:
            errors.append((stop - start, found))
    if not fitting:
        raise max(errors, key=lambda each: each[0])[1] if errors else _no_header(text, names)
    ends = itertools.pairwise([*fitting, len(text.lines)])
    return [(range(start + 1, stop), fitting[start]) for start, stop in ends]


def _by_name(text: Text, columns: Sequence[Column]) -> Table:
    found: list[tuple[Table, Block, Shape]] = []
    strays: list[Block] = []
    for span, layout in _sections(text, [each for each in columns if isinstance(each, str)]):
        shape = layout.shape
        table = Table(text, shape.separator, (), layout.header_text, layout.header)
        places = [table.place(column) or 0 for column in columns]
        lines = cut_lines(text.lines, span, shape.separator)
        if not (blocks := gather(lines, shape, places, text.is_printed)):
            continue
        own, *others = sorted(blocks, key=lambda block: block.rows[0].number)
        strays += [each for each in others if not _is_plainly_other(each, shape)]
        table.units = _units_below(layout.header, own.above)
        if found and found[-1][0].header == table.header and _is_page(text, found[-1][1], own):
            found[-1][1].extend(own, [line for line in found[-1][1].below if NUMBER in line.kinds])
        else:
            found.append((table, own, shape))
    if not found:
        raise ValueError(f"{text.source}: no line has numbers in the columns {show(list(columns))}")
    table, block, shape = (
        found[-1] if text.is_printed else max(found[::-1], key=lambda each: len(each[1].rows))
    )
    trim(block, shape, has_header=True)
    if is_delimiter(shape.separator) and all(len(row.cells) < shape.width for row in block.rows):
        table.doubt("has more names than cells, which are taken to be the first", block.rows[:1])
    others = [each for _, each, _ in found if each is not block]
    return _finished(table, block, shape, others + strays)


def _is_page(text: Text, earlier: Block, later: Block) -> bool:
    """Otherwise a program has printed its table anew, as after each iteration."""
    return not text.is_printed or earlier.keys.are_next(later.keys) or not said_in(earlier.below)


def _is_plainly_other(block: Block, shape: Shape) -> bool:
    return is_set_off(block) and has_own_header(block, shape.width_of(block.rows[0]))
