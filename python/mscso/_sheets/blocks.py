"""Gathers a text's rows into tables, and keeps account of the lines that are left out."""

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .headers import ways_to_cut
from .lines import MISSING, NUMBER, WORD, Line
from .notation import PLAIN
from .shapes import Shape, spans_of

_MOST_STEPS = 10  # of the first column, between two parts of one table: a decade, in a sweep
SUMMARY = re.compile(r"\W*(total|sum|mean|average|avg|median|std\w*)\W*", re.IGNORECASE)


class FirstCells:
    """A table's first cells, such as its times, which show whether other rows go on from it."""

    def __init__(self, rows: Iterable[Line] = ()) -> None:
        keys = [_key_of(row) for row in rows if row.kinds[0] != MISSING or row.kinds[-1] == MISSING]
        numbers = [key for key in keys if isinstance(key, float)]
        self._seen = set(keys)
        self._low, self._high = min(numbers, default=np.inf), max(numbers, default=-np.inf)
        self._step = max((abs(b - a) for a, b in itertools.pairwise(numbers)), default=0.0)

    def _gap_to(self, other: "FirstCells") -> float:
        """It is infinite if either has no numbers."""
        return float(max(other._low - self._high, self._low - other._high))

    def join(self, other: "FirstCells") -> None:
        gap = self._gap_to(other)
        self._step = max(self._step, other._step, gap if gap < np.inf else 0)
        self._low, self._high = min(self._low, other._low), max(self._high, other._high)
        self._seen |= other._seen

    def are_new(self, other: "FirstCells") -> bool:
        return self._seen.isdisjoint(other._seen)

    def go_on_in(self, other: "FirstCells") -> bool:
        """Whether those lie just beyond its own."""
        gap, step = self._gap_to(other), max(self._step, other._step) or np.inf
        return self.are_new(other) and (gap == np.inf or 0 < gap <= _MOST_STEPS * step)


@dataclass
class Block:
    """Rows, with the other lines that stand above them, among them and below them."""

    above: list[Line]
    rows: list[Line] = field(default_factory=list)
    remarks: list[Line] = field(default_factory=list)
    below: list[Line] = field(default_factory=list)
    widths: set[int] = field(default_factory=set)
    firsts: FirstCells = field(default_factory=FirstCells)

    def extend(self, other: "Block", remarks: Iterable[Line] = ()) -> None:
        self.rows += other.rows
        self.remarks += [*remarks, *other.remarks]
        self.below = other.below
        self.firsts.join(other.firsts)
        self.widths |= other.widths


def _key_of(row: Line) -> float | str:
    cell = next(filter(str.strip, row.cells), "")  # after any margin
    try:
        return float(cell)
    except ValueError:
        number = PLAIN.read(cell.replace(",", "."))
        return cell if number is None else number


def _end_of_first_part(rows: Sequence[Line], shape: Shape) -> int:
    """Rows of another width may follow at once and begin anew, as Touchstone's noise block does."""
    last = shape.width_of(rows[-1])
    end = len(rows) - len(
        list(itertools.takewhile(lambda r: shape.width_of(r) == last, rows[::-1]))
    )
    if end == 0 or last == shape.width:
        return len(rows)
    first, before, after = map(_key_of, (rows[0], rows[end - 1], rows[end]))
    edges = [spans_of(row.text)[0] for row in rows[end - 1 : end + 1]]
    has_first_cell = any(above == below for above, below in zip(*edges, strict=True))
    if isinstance(first, float) and isinstance(before, float) and isinstance(after, float):
        return end if has_first_cell and first <= before >= after else len(rows)
    return len(rows)


def _runs(lines: Iterable[Line], shape: Shape, places: Collection[int]) -> Iterator[Block]:
    """Of rows with no line between them. The last has no rows."""
    above: list[Line] = []
    for is_row, group in itertools.groupby(lines, lambda line: shape.is_row(line, places)):
        if not is_row:
            above = list(group)
            continue
        end = _end_of_first_part(rows := list(group), shape)
        for part in filter(None, (rows[:end], rows[end:])):
            yield Block(above, part)
            above = []
    yield Block(above)


def with_text(lines: Iterable[Line]) -> list[Line]:
    """Those that are neither blank nor a rule."""
    return [line for line in lines if not line.is_blank and not line.is_rule]


def has_own_header(block: Block, width: int) -> bool:
    said = with_text(block.above)[-2:]  # a row of units may follow it
    return any(len(names) == width for line in said for names in ways_to_cut(line.text))


def is_set_off(block: Block) -> bool:
    return len(with_text(block.above)) < len(block.above)


def _is_prose(block: Block, shape: Shape) -> bool:
    return not any(shape.is_like_data(row) for row in block.rows)


def _is_other_kind(table: Block, block: Block, shape: Shape) -> bool:
    """As a title with a number in it is beside rows, or "nodes,120" below rows of numbers."""
    starts_otherwise = (table.rows[-1].kinds[0] == WORD) != (block.rows[0].kinds[0] == WORD)
    return starts_otherwise or (_is_prose(table, shape) and not _is_prose(block, shape))


def _is_short_part(table: Block, block: Block, shape: Shape) -> bool:
    """Whether their widths may differ by a blank cell alone, as in one row after a remark."""
    fewer, more = sorted([max(table.widths), max(block.widths)])
    is_near = 2 * fewer >= more == shape.width and max(block.widths) > 1
    return is_near and not is_set_off(block) and not has_own_header(block, max(block.widths))


def _has_other_header(block: Block, shape: Shape, header: Collection[str]) -> bool:
    """Two words among two columns may be a remark, unless they are set off or repeat a name."""
    last = with_text(block.above)[-1]
    if block.above[-1].is_rule and not last.is_comment:
        return True
    repeats_a_name = any(name in header for name in last.cells if name)
    return has_own_header(block, shape.width) and (is_set_off(block) or repeats_a_name)


def _goes_on(
    table: Block, block: Block, shape: Shape, is_printed: bool, header: Collection[str]
) -> bool:
    """A program prints many tables, while a file of measurements is taken to hold one."""
    between, follows = with_text(block.above), table.firsts.go_on_in(block.firsts)
    if table.widths.isdisjoint(block.widths):
        return follows and (not between or _is_short_part(table, block, shape))
    if _is_other_kind(table, block, shape):
        return False
    if not between:
        return True
    if _repeats_header(table, block):  # a new page, or the table anew after an iteration
        return follows or not is_printed or len(between) == 1
    names = header or [name for line in with_text(table.above)[-1:] for name in line.cells]
    if _has_other_header(block, shape, names):
        return False
    may_be_title = is_set_off(block) or between[-1].text.rstrip().endswith(":")
    if may_be_title or has_own_header(block, shape.width):
        return follows or not is_printed
    return not is_printed or table.firsts.are_new(block.firsts)


def _repeats_header(table: Block, block: Block) -> bool:
    last = [[line.cells for line in with_text(each.above)[-1:]] for each in (table, block)]
    return bool(last[0]) and last[0] == last[1]


def gather(
    lines: Iterable[Line],
    shape: Shape,
    places: Collection[int],
    is_printed: bool,
    header: Collection[str] = (),
) -> list[Block]:
    """The tables in their order."""
    tables: list[Block] = []
    current: Block | None = None  # rows of another shape, such as a message, do not end it
    for block in _runs(lines, shape, places):
        if tables:
            tables[-1].below = block.above
        if not block.rows:
            break
        block.widths = set(map(shape.width_of, block.rows))
        # In a shorter row, the first cell may be missing.
        full = min(max(block.widths), len(shape.stem))
        block.firsts = FirstCells(row for row in block.rows if shape.width_of(row) >= full)
        is_adjacent = bool(tables) and current is tables[-1]
        if (
            current is not None
            and (is_adjacent or current.firsts.go_on_in(block.firsts))
            and _goes_on(current, block, shape, is_printed, header)
        ):
            current.extend(block, () if _repeats_header(current, block) else with_text(block.above))
            tables.append(tables.pop(next(k for k, t in enumerate(tables) if t is current)))
            continue
        tables.append(block)
        is_headed = bool(with_text(block.above)) and is_set_off(block)
        if current is None or shape.width in block.widths or is_headed:
            current = block
    return tables


def trim(table: Block, shape: Shape, has_header: bool) -> None:
    """Takes off the lines at its ends that only look like rows: settings, a count or totals."""
    rows = table.rows
    begins_with_numbers = 2 * sum(row.kinds[0] == NUMBER for row in rows) > len(rows)

    def is_labelled(row: Line) -> bool:
        return begins_with_numbers and row.kinds[0] == WORD

    while len(rows) > 1 and (is_labelled(rows[-1]) or SUMMARY.fullmatch(rows[-1].cells[0])):
        table.remarks.append(rows.pop())
    while len(rows) > 1 and is_labelled(rows[0]):
        table.remarks.append(rows.pop(0))
    if len(rows) > 1 and shape.width > 1 and not has_header:
        is_count = rows[0].cells == [str(len(rows) - 1)]
        if is_count or rows[0].cells == [
            "",
            *map(str, range(shape.width - 1)),
        ]:  # as pandas numbers
            table.remarks.append(rows.pop(0))
