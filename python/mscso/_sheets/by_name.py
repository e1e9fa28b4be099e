"""Finds the table whose header has some names."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .._checks import show, unknown
from .blocks import Block, gather, has_own_header, is_set_off, trim, with_text
from .by_number import table_by_number
from .headers import fit_header, fit_units, ways_to_cut
from .lines import (
    DELIMITERS,
    GAPS,
    NUMBER,
    SPACES,
    Line,
    cut_lines,
    is_delimiter,
    likely_separators,
    quoted,
)
from .names import find_name, simplified
from .settling import settle
from .shapes import Shape
from .table import SAMPLED_LINES, TELLING_ROWS, Column, NoHeaderError, Table, Text

_VOTING_LINES = 20  # on the separator
_ONLY_NUMBERS = re.compile(r"[-+.,;|\d\s]*(?:(?<=[\d.])[eE][-+\d][-+.,;|\d\s]*)*")


@dataclass(frozen=True)
class _Layout:
    """How the rows below one header are read."""

    header_text: str
    header: list[str]
    shape: Shape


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
    runs = (list(itertools.islice(group, TELLING_ROWS)) for has, group in groups if has)
    first = list(itertools.islice(runs, 2))
    are_rows = (not all(row.is_sentence for row in run) for run in first)
    return next(itertools.compress(first, are_rows), first[0] if first else [])


def _layout_of(text: Text, section: range, names: Sequence[str]) -> _Layout | ValueError:
    """An error, to be raised only if no other line turns out to be the header."""
    header_text, span = text.lines[section.start], section[1 : 1 + SAMPLED_LINES]
    below = [text.lines[k] for k in span]
    sample = list(itertools.islice(filter(re.compile(r"\d").search, below), _VOTING_LINES))
    place = f"{text.source}, line {section.start + 1}: the header {quoted(header_text)}"
    stated, errors = [each for each in DELIMITERS if each in header_text], list[ValueError]()
    for separator in dict.fromkeys([*likely_separators(sample), *stated, SPACES, GAPS]):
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
        header = table_by_number(text, [1]).header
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


def table_by_name(text: Text, columns: Sequence[Column]) -> Table:
    found: list[tuple[Table, Block, Shape]] = []
    strays: list[Block] = []
    for span, layout in _sections(text, [each for each in columns if isinstance(each, str)]):
        shape = layout.shape
        table = Table(text, shape.separator, (), layout.header_text, layout.header)
        lines = list(cut_lines(text.lines, span, shape.separator))
        _drop_margin_and_twins(
            table, [line for line in lines if NUMBER in line.kinds][:TELLING_ROWS]
        )
        places = list(map(table.place, columns))
        if not (blocks := gather(lines, shape, places, text.is_printed, layout.header)):
            continue
        own, *others = sorted(blocks, key=lambda block: block.rows[0].number)
        strays += [each for each in others if not _is_plainly_other(own, each, shape)]
        table.units = fit_units(layout.header, own.above)
        if found and found[-1][0].header == table.header and _is_next_page(text, found[-1][1], own):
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
    return settle(table, block, shape, others + strays)


def _drop_margin_and_twins(table: Table, rows: Sequence[Line]) -> None:
    """A border of bars has no number. A column may come twice, as ngspice's time does."""
    header = list(table.header)
    columns = [[row.cells[k : k + 1] for row in rows] for k in range(len(header))]
    if table.separator in "\t|":
        while not header[table.margin] and not any(
            "".join(cell).strip() for cell in columns[table.margin]
        ):
            table.margin += 1
    for k, name in enumerate(header):
        if columns[first := header.index(name)] == columns[k] and first < k:
            header[k] = ""
    table.header = header


def _is_next_page(text: Text, earlier: Block, later: Block) -> bool:
    """Whether it goes on. If not, a program has printed its table anew, as after an iteration."""
    return (
        not text.is_printed or earlier.firsts.go_on_in(later.firsts) or not with_text(earlier.below)
    )


def _is_plainly_other(table: Block, block: Block, shape: Shape) -> bool:
    """Whether it is so clearly a table of its own that nobody need be told."""
    if not is_set_off(block) or not with_text(block.above):
        return False
    if table.widths.isdisjoint(block.widths) or block.above[-1].is_rule:
        return True
    return has_own_header(block, shape.width) and not table.firsts.go_on_in(block.firsts)
