"""Finds the largest table that has numbers in some columns."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

from .blocks import Block, gather, has_own_header, trim, with_text
from .headers import fit_header, fit_units
from .lines import (
    MISSING,
    NUMBER,
    SPACES,
    Line,
    are_numbers,
    cut_lines,
    is_delimiter,
    likely_separators,
)
from .settling import settle
from .shapes import Shape
from .table import SAMPLED_LINES, TELLING_ROWS, Table, Text

_ONE_NUMBER_WITH_COMMA = re.compile(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*")


def table_by_number(text: Text, places: list[int]) -> Table:
    with_digits = [line for line in text.lines if re.search(r"\d", line)]
    sample = with_digits[:: len(with_digits) // (SAMPLED_LINES) + 1]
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
    _find_header(table, block, shape)
    if is_in_doubt:
        table.doubt("is read as two columns, though its commas may mark decimals", block.rows[:1])
    if (
        not table.header
        and [row for row in block.rows if row.kinds[0] == MISSING] == block.rows[:1]
    ):
        table.doubt("has a first row that may be a header of numbers", block.rows[:1])
    return settle(table, block, shape, [each for each in blocks if each is not block])


def _find_header(table: Table, block: Block, shape: Shape) -> None:
    """It is the last line above the rows, or the last but one if units follow it."""
    upward = itertools.dropwhile(lambda line: line.is_blank or line.is_rule, block.above[::-1])
    nearest = with_text(itertools.takewhile(lambda line: not line.is_blank, upward))[:2]
    for k, line in reversed(list(enumerate(nearest))):
        if header := fit_header(line.text, block.rows[:TELLING_ROWS], shape):
            table.header, table.header_text = header, line.text
            table.units = fit_units(header, nearest[:k])
            return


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
