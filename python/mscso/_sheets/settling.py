"""Gives a table its rows, and accounts for every other line that may have been one."""

import itertools
import re
from collections.abc import Sequence

from .blocks import Block, is_set_off
from .lines import (
    NUMBER,
    WORD,
    Line,
    is_delimiter,
)
from .shapes import Shape
from .table import Table

_COMMON_FACTOR = re.compile(r"\s*1\.0e[-+]\d+ \*\s*")  # as MATLAB prints one above a matrix
_LINES_TO_FACTOR = 6  # above the first row, with "Columns 1 through 7" between


def _refuse_common_factor(table: Table, block: Block) -> None:
    first, last = max(0, block.rows[0].number - _LINES_TO_FACTOR), block.rows[-1].number
    for k in (k for k in range(first, last) if _COMMON_FACTOR.fullmatch(table.text.lines[k])):
        line = Line(k + 1, table.text.lines[k], [], "")
        raise table.error(line, "the numbers below share a factor. Print them in full")


def _in_columns(table: Table, rows: Sequence[Line], shape: Shape) -> Sequence[Line]:
    placed = shape.in_columns(rows)
    if placed is rows:
        return rows
    if placed is not None:
        count = len(placed[0].cells)
        # Without a header, a few rows may have more cells, but only at their ends.
        is_kept = (
            a.cells[0] == b.cells[0] for a, b in zip(rows, placed, strict=True) if shape.fits(a)
        )
        if count in (shape.width, len(shape.stem)) or (not table.header and all(is_kept)):
            return placed
    row = next(row for row in rows if not shape.fits(row))
    reason = f"it has {len(row.cells)} cells and the table {shape.width}"
    if shape.separator == ",":
        reason += ". With decimal commas, separate the cells with semicolons"
    raise table.error(row, reason)


def _left_out(table: Table, block: Block, shape: Shape) -> list[Line]:
    """The remarks among its rows, and what stands next to them and looks like one."""

    def is_like_a_row(line: Line) -> bool:
        return len(line.cells) == shape.width and NUMBER in line.kinds

    found = [line for line in block.remarks if not line.is_comment or is_like_a_row(line)]
    beside = [*block.above[-1:], *block.below[:1]]
    found += [line for line in beside if is_like_a_row(line) and line.text != table.header_text]
    attached = list(itertools.takewhile(lambda line: not line.is_blank, block.below))
    return found + [line for line in attached[1:] if line.kinds[0] == NUMBER]


def _doubtful_rows(table: Table, rows: Sequence[Line], shape: Shape) -> list[Line]:
    """Those with as many words as numbers, unless the table has a column of notes."""
    if (
        shape.stem[0] == WORD
        or is_delimiter(shape.separator)
        or len(table.header) > len(shape.stem)
    ):
        return []
    wordy = [row for row in rows if 2 * row.kinds.count(WORD) >= len(row.kinds)]
    return wordy if 2 * len(wordy) < len(rows) else []


def settle(table: Table, block: Block, shape: Shape, others: Sequence[Block]) -> Table:
    """`others` are the blocks that might have been the table, or a part of it."""
    _refuse_common_factor(table, block)
    table.rows = rows = _in_columns(table, block.rows, shape)
    table.doubt(
        "has lines that are left out, as they seem to be no rows", _left_out(table, block, shape)
    )
    strays = []
    for other in others:
        is_attached = not is_set_off(other) and other.rows[0].number > rows[0].number
        strays += [row for row in other.rows if is_attached or shape.is_like_data(row)]
    table.doubt("has rows that are left out, as they seem to be of another table", strays)
    table.doubt(
        "has lines that are taken as rows, though they may be remarks",
        _doubtful_rows(table, block.rows, shape),
    )
    if shape.width == 1 and not table.text.is_printed:
        gaps = [
            b for a, b in itertools.pairwise(rows) if not table.text.lines[b.number - 2].strip()
        ]
        table.doubt("has empty lines, which are not counted as rows. One stands above", gaps)
    return table
