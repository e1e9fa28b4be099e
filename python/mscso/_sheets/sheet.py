"""Reads a CSV file as spreadsheets save it and as people type it."""

import csv
import functools
import itertools
import re
import sys
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import show
from .cells import CellReader
from .names import _without_unit
from .text import LEGACY_ENCODING, _checked_encoding

MAX_ROWS = 5_000_000
_ROWS_AT_ONCE = 10_000
_MOST_LINES_ABOVE, _MOST_LINES_OF_TOP = 100, 1000  # the header, and with it
SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A")  # which is no comment

Column = Any  # an array of floats, or a list if any cell is not a number


class NoHeaderError(ValueError):
    """No line of a file names the columns that were asked for."""


@dataclass
class Sheet:
    """Columns by name. `lines` gives each row's line in the file."""

    source: str
    columns: dict[str, Column]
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
            if cell is not None and not isinstance(cell, float):
                fault = f"{name} is {show(cell)}, which is not a number"
                if faults is None:
                    raise self.error(row, fault)
                faults.setdefault(row, fault)
        return np.array([cell if isinstance(cell, float) else np.nan for cell in column], float)

    def error(self, row: int, reason: str) -> ValueError:
        return ValueError(f"{self.source}, line {self.lines[row]}: {reason}{self.encoding_hint}")

    @property
    def encoding_hint(self) -> str:
        guessed = self.encoding == LEGACY_ENCODING
        return (
            ". The file is not UTF-8 and was read as Windows-1252; save it as CSV UTF-8" * guessed
        )


def _name_in(cell: str) -> str:
    return cell[1:] if cell.startswith("'") else cell.strip()


def _first_row(lines: list[str], separator: str) -> list[str]:
    """A name in quotes may run over several lines. A stray quote in a title ends with its line."""
    read = functools.partial(csv.reader, delimiter=separator, skipinitialspace=True)
    try:
        return next(read(lines, strict=True), [])
    except csv.Error:
        return next(read([lines[0].rstrip("\r\n")]), [])


def _find_header(lines: list[str], key_names: Sequence[str]) -> tuple[int, str] | None:
    """The first line with several cells, one of which has a key name; and its separator."""
    keys = {_without_unit(name) for name in key_names}
    for number in range(min(len(lines), _MOST_LINES_ABOVE)):
        splits = {each: _first_row(lines[number:], each) for each in ",;\t|"}
        for separator, cells in sorted(splits.items(), key=lambda split: -len(split[1])):
            if sum(bool(cell.strip()) for cell in cells) > 1 and keys & {
                _without_unit(_name_in(cell)) for cell in cells
            }:
                return number, separator
    return None


def _are_units(cells: list[str], options: Container[str]) -> bool:
    """Whether a row has words alone, as one of units under the header has."""
    read = [CellReader(",").read(cell) for cell in cells]
    return all(each is None or (isinstance(each, str) and each not in options) for each in read)


def _data_rows(
    reader: Any, header: list[str], above: int, path: Path, options: Container[str]
) -> Iterator[tuple[int, list[str]]]:
    width, is_first = len(header), True
    for cells in reader:
        if cells == header or not "".join(cells).strip(" \t\x1a\u00a0"):
            continue
        is_value = cells[0].strip() in options or SPREADSHEET_ERROR.fullmatch(cells[0].strip())
        if cells[0].startswith("#") and not (is_value and len(cells) > 1):
            continue
        is_first, are_units = False, is_first and _are_units(cells, options)
        if are_units:
            continue
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                raise ValueError(
                    f"{path}, line {above + reader.line_num}: it has {len(cells)} cells and the "
                    f"header {width}. With decimal commas, separate the cells with semicolons"
                )
            cells = [*cells, *[""] * width][:width]
        yield above + reader.line_num, cells


def _joined(parts: list[Column]) -> Column:
    if all(isinstance(part, np.ndarray) for part in parts):
        return np.concatenate([np.empty(0), *parts])
    as_lists = (
        [None if cell != cell else cell for cell in part.tolist()]
        if isinstance(part, np.ndarray)
        else part
        for part in parts
    )
    return list(itertools.chain.from_iterable(as_lists))


def _convert(cells: list[str], reader: CellReader) -> Column:
    if (numbers := reader.read_numbers(cells)) is not None:
        return numbers
    known = {cell: reader.read(cell) for cell in set(cells)}
    if all(each is None or isinstance(each, float) for each in known.values()):
        return np.array([known[cell] for cell in cells], dtype=float)
    known = {cell: sys.intern(v) if isinstance(v, str) else v for cell, v in known.items()}
    return [known[cell] for cell in cells]


def read_sheet(path: Path, key_names: Sequence[str], options: Container[str] = ()) -> Sheet:
    """The header is the first line that has one of `key_names`.

    `options` are texts that stand for values, and so begin neither a comment nor a row of units.
    """
    encoding = _checked_encoding(path)
    try:
        with path.open(encoding=encoding, newline="") as file:
            return _read(file, path, encoding, key_names, options)
    except (csv.Error, UnicodeError) as error:
        raise ValueError(
            f"{path} cannot be read as CSV in {encoding}: {error}. Save it as CSV UTF-8"
        ) from None


def _read(
    file: Iterator[str],
    path: Path,
    encoding: str,
    key_names: Sequence[str],
    options: Container[str],
) -> Sheet:
    top = [line.lstrip("\ufeff") for line in itertools.islice(file, _MOST_LINES_OF_TOP)]
    if (found := _find_header(top, key_names)) is None:
        raise NoHeaderError(
            f"{path} has no header with a column {key_names[0]!r} beside the variables. Cells must "
            "be separated by commas, semicolons or tabs"
        )
    above, separator = found
    rows = csv.reader(
        itertools.chain(top[above:], file),
        delimiter=separator,
        skipinitialspace=separator != "\t",
        strict=False,
    )
    raw_header = next(rows)
    header = [_name_in(cell) for cell in raw_header]
    for name in header:
        if name and header.count(name) > 1:
            raise ValueError(f"{path} has two columns named {name!r}: rename or remove one")
    reader, data = CellReader(separator), _data_rows(rows, raw_header, above, path, options)
    parts: dict[str, list[Column]] = {name: [] for name in header if name}
    lines: list[Any] = []
    while chunk := list(itertools.islice(data, _ROWS_AT_ONCE)):
        if len(lines) * _ROWS_AT_ONCE >= MAX_ROWS:
            raise ValueError(f"{path} has too many rows: the limit is {MAX_ROWS:,}")
        lines.append(np.array([line for line, _ in chunk]))
        for k, name in enumerate(header):
            if name:
                parts[name].append(_convert([cells[k] for _, cells in chunk], reader))
    if reason := reader.ambiguity():
        raise ValueError(f"{path}: {reason}")
    columns = {name: _joined(parts.pop(name)) for name in list(parts)}
    return Sheet(
        str(path),
        columns,
        np.concatenate([np.empty(0, int), *lines]),
        header,
        encoding,
        separator,
        reader.decimal,
    )
