"""Columns of any cells by name, as logs and tables of earlier evaluations have them."""

import itertools
import sys
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import listed, show, warn
from .blocks import SUMMARY
from .cells import SPREADSHEET_ERROR, CellReader, is_missing
from .lines import DELIMITERS, NUMBER, WORD, cells_of, kinds_of, records
from .names import bare_name
from .table import NoHeaderError, Text
from .tables import MAX_ROWS, find_table
from .text import LEGACY_ENCODING, read_lines

_ROWS_AT_ONCE = 10_000
_MOST_LINES_ABOVE = 1000  # the header

Cells = Any  # an array of floats, or a list if any cell is not a number
Record = tuple[int, list[str]]  # the number of a line, and its cells


@dataclass
class Sheet:
    """`lines` gives each row's line in the file."""

    source: str
    columns: dict[str, Cells]
    lines: Any
    header: Sequence[str] = ()  # as it stands, with its blank cells
    encoding: str = "utf-8"
    separator: str = ","
    decimal: str = "."

    def numbers(self, name: str, faults: dict[int, str] | None = None) -> Any:
        """A blank is NaN. So is any text, if there are `faults` to note it in by its row."""
        column = self.columns[name]
        if isinstance(column, np.ndarray):
            return column
        for row, cell in enumerate(column):
            if cell is not None and not isinstance(cell, float) and not is_missing(str(cell)):
                fault = f"{name} is {show(cell)}, which is not a number"
                if faults is None:
                    raise self.error(row, fault)
                faults.setdefault(row, fault)
        return np.array([cell if isinstance(cell, float) else np.nan for cell in column], float)

    def error(self, row: int, reason: str) -> ValueError:
        return ValueError(f"{self.source}, line {self.lines[row]}: {reason}{self.encoding_hint}")

    @property
    def encoding_hint(self) -> str:
        return encoding_hint(self.encoding)


def encoding_hint(encoding: str) -> str:
    if encoding != LEGACY_ENCODING:
        return ""
    return ". The file is not UTF-8 and was read as Windows-1252; save it as CSV UTF-8"


def _name_in(cell: str) -> str:
    return cell[1:] if cell.startswith("'") else cell.strip()


def _delimited_header(lines: Sequence[str], key_names: Sequence[str]) -> tuple[int, str] | None:
    """Of the lines that have a key name, the first with the most names; and its separator."""
    keys, found = set(map(bare_name, key_names)), {}
    for k, line in enumerate(lines[:_MOST_LINES_ABOVE]):
        for separator in (each for each in DELIMITERS[::-1] if each in line or '"' in line):
            cells = cells_of(line, separator)
            if line.count('"') % 2 and '"' in cells[-1][:1]:  # a name may run over several lines
                cells = next(records(lines, range(k, k + 1), separator))[1]
            if sum(map(bool, map(str.strip, cells))) > 1 and keys & {
                bare_name(_name_in(c)) for c in cells
            }:
                found[k, separator] = sum(bool(cell.strip()) for cell in cells)
        if found and kinds_of(cells_of(line, next(iter(found))[1])).count(NUMBER) > 1:
            break  # the rows have begun
    return max(found, key=found.__getitem__, default=None)


def _are_units(cells: list[str], options: Container[str]) -> bool:
    """Whether a row has words alone, as one of units under the header has."""
    read = [CellReader(",").read(cell) for cell in cells]
    return all(each is None or (isinstance(each, str) and each not in options) for each in read)


def _data_rows(
    rows: Iterable[Record], header: list[str], path: Path, options: Container[str]
) -> Iterator[Record]:
    width, is_first, left_out = len(header), True, []
    for k, cells in rows:
        if cells == header or not "".join(cells).strip(" \t\x1a\u00a0"):
            continue
        is_value = cells[0].strip() in options or SPREADSHEET_ERROR.fullmatch(cells[0].strip())
        if cells[0].startswith("#") and not (is_value and len(cells) > 1):
            left_out += [k + 1] if len(cells) == width and NUMBER in kinds_of(cells) else []
            continue
        is_remark = len(cells) == 1 and kinds_of(cells) == WORD and not is_first
        if (is_remark or SUMMARY.fullmatch(cells[0])) and not is_value:
            left_out.append(k + 1)
            continue
        is_first, are_units = False, is_first and _are_units(cells, options)
        if are_units:
            continue
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                raise ValueError(
                    f"{path}, line {k + 1}: it has {len(cells)} cells and the header {width}: "
                    f"{show(cells)} below {show(header)}. With decimal commas, separate the cells "
                    "with semicolons"
                )
            cells = [*cells, *[""] * width][:width]
        yield k + 1, cells
    if left_out:
        numbers = listed(list(map(str, left_out)))
        warn(f"{path} has lines that are left out, as they seem to be no rows:\nline {numbers}")


def _joined(parts: list[Cells]) -> Cells:
    if all(isinstance(part, np.ndarray) for part in parts):
        return np.concatenate([np.empty(0), *parts])
    as_lists = (
        [None if cell != cell else cell for cell in part.tolist()]
        if isinstance(part, np.ndarray)
        else part
        for part in parts
    )
    return list(itertools.chain.from_iterable(as_lists))


def _convert(cells: list[str], reader: CellReader) -> Cells:
    if (numbers := reader.read_numbers(cells)) is not None:
        return numbers
    known = {cell: reader.read(cell) for cell in set(cells)}
    if all(each is None or isinstance(each, float) for each in known.values()):
        return np.array([known[cell] for cell in cells], dtype=float)
    known = {cell: sys.intern(v) if isinstance(v, str) else v for cell, v in known.items()}
    return [known[cell] for cell in cells]


def _header_and_rows(
    path: Path, lines: list[str], key_names: Sequence[str], options: Container[str]
) -> tuple[Sequence[str], Iterator[Record], str]:
    """With the separator. Below a header with delimiters, a row need not have any number."""
    if (found := _delimited_header(lines, key_names)) is not None:
        rows = records(lines, range(found[0], len(lines)), found[1], trusts_quotes=True)
        header = next(rows)[1]
        return header, _data_rows(rows, header, path, options), found[1]
    for name in key_names:
        try:
            table = find_table(Text(str(path), lines), [name])
        except NoHeaderError:
            continue
        if len(table.header) > 1:
            for doubt in table.doubts:
                warn(doubt)
            blanks = [""] * len(table.header)
            return table.header, ((row.number, row.cells + blanks) for row in table.rows), " "
    raise NoHeaderError(f"{path} has no header with a column {key_names[0]!r} beside the variables")


def read_sheet(path: Path, key_names: Sequence[str], options: Container[str] = ()) -> Sheet:
    """The header has one of `key_names`.

    `options` are texts that stand for values, and so begin neither a comment nor a row of units.
    """
    lines, encoding = read_lines(path)
    cells, rows, separator = _header_and_rows(path, lines, key_names, options)
    header = list(map(_name_in, cells))
    for name in header:
        if name and header.count(name) > 1:
            raise ValueError(f"{path} has two columns named {name!r}: rename or remove one")
    reader, numbers = CellReader(separator), list[Any]()
    parts: dict[str, list[Cells]] = {name: [] for name in header if name}
    while chunk := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        if len(numbers) * _ROWS_AT_ONCE >= MAX_ROWS:
            raise ValueError(f"{path} has too many rows: the limit is {MAX_ROWS:,}")
        numbers.append(np.array([number for number, _ in chunk]))
        for k, name in enumerate(header):
            if name:
                parts[name].append(_convert([cells[k] for _, cells in chunk], reader))
    if reason := reader.ambiguity():
        raise ValueError(f"{path}: {reason}")
    columns = {name: _joined(parts.pop(name)) for name in list(parts)}
    numbered = np.concatenate([np.empty(0, int), *numbers])
    return Sheet(str(path), columns, numbered, header, encoding, separator, reader.decimal)
