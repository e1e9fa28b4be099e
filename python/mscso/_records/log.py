"""The log: a CSV file with a row for each evaluation.

Version 1 has the columns trial, the variables, value, the constraints, feasible, the extras,
status, seconds and error. It is recognised by those names, as a spreadsheet would keep no other
mark. Another name that is taken already gets "variable ", "constraint " or "extra " in front.
With several objectives, value[0], value[1] and so on, or "value NAME", stand in place of value.
"""

import contextlib
import csv
import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import show
from .._files import is_stream, write_atomically
from .cells import write_cell
from .sheet import Sheet, find_name, read_sheet

OWN_COLUMNS = ("trial", "value", "feasible", "status", "seconds", "error")
MAX_EXTRAS = 1000


def column_name(kind: str, name: str, taken: Iterable[str] = ()) -> str:
    return f"{kind} {name}" if name.lower() in OWN_COLUMNS or name in taken else name


def is_one_of_several(column: str) -> bool:
    return column.startswith(("value ", "value["))


def read_log_sheet(path: Path) -> Sheet:
    try:
        return read_sheet(path, ["value"])
    except ValueError:
        with contextlib.suppress(ValueError):  # that of several objectives has no such column
            sheet = read_sheet(path, ["feasible"])
            if find_name("trial", sheet.columns) and not find_name("value", sheet.columns):
                return sheet
        raise


class LogWriter:
    """Appends to a log, in the file's own dialect if a spreadsheet has saved it."""

    def __init__(
        self, path: Path, variables: list[str], values: list[str], texts: Iterable[str]
    ) -> None:
        """`texts` are what the rows may hold. Beyond ASCII, Excel needs a byte-order mark."""
        self._path, self._is_stream = path, is_stream(path)
        self._header: list[str] = []
        self._places: dict[str, int] = {}
        self.encoding, self.separator, self.decimal = "utf-8", ",", "."
        self._mark = "" if all(text.isascii() for text in (*variables, *texts)) else "\ufeff"
        self.last_trial = -1
        self._old_values: set[str] = set()  # the file's columns for several objectives
        if not self._is_stream and path.exists() and path.stat().st_size > 0:
            self._continue(variables, values)
        path.parent.mkdir(parents=True, exist_ok=True)
        self.file = path.open("ab", buffering=0)

    def _continue(self, variables: list[str], values: list[str]) -> None:
        try:
            sheet = read_log_sheet(self._path)
        except ValueError as error:
            raise ValueError(
                f"log={str(self._path)!r} exists, and is no log to add to: {error}"
            ) from None
        own = ["trial", *variables, *values]
        if "value" not in values and "value" in sheet.columns:
            raise ValueError(
                f"log={str(self._path)!r} belongs to a problem of one objective. Give another path"
            )
        if missing := [name for name in own if not find_name(name, sheet.columns, own)]:
            raise ValueError(
                f"log={str(self._path)!r} belongs to another problem: it has no column for "
                f"{show(missing)}. Give another path"
            )
        self._header = list(sheet.header)
        if "value" not in values:
            self._old_values = set(filter(is_one_of_several, sheet.columns)) - set(variables)
            self.expect_values(values)
        self.encoding, self.separator, self.decimal = (
            sheet.encoding,
            sheet.separator,
            sheet.decimal,
        )
        trials = sheet.numbers(find_name("trial", sheet.columns) or "")
        if self._drop_torn_row():
            trials = trials[:-1]
        self.last_trial = int(np.max(trials[np.isfinite(trials)], initial=-1))

    def expect_values(self, values: list[str]) -> None:
        """The columns of several objectives may be known only after a call."""
        old = self._old_values
        if old and values and (not old.issuperset(values) or f"value[{len(values)}]" in old):
            raise ValueError(
                f"log={str(self._path)!r} belongs to another problem: it has the objectives "
                f"{show(sorted(old))}, not {show(values)}. Give another path"
            )

    def _drop_torn_row(self) -> bool:
        """A power cut may leave half a row. An editor may leave a whole one without its end."""
        newline = "\n".encode(self.encoding)
        with self._path.open("r+b") as file:
            start = file.seek(max(0, self._path.stat().st_size - 2**20) // 4 * 4)
            tail = file.read()
            last = tail.rpartition(newline)[2]
            if not last or tail.endswith("\r".encode(self.encoding)):
                return False
            if last.count(self.separator.encode(self.encoding)) >= len(self._header) - 1:
                file.write(newline)
                return False
            file.truncate(start + len(tail) - len(last))
        return True

    def _encoded(self, rows: Iterable[Iterable[str]]) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=self.separator).writerows(rows)
        return text.getvalue().encode(self.encoding, "backslashreplace")

    def flush_to_disk(self) -> None:
        if not self._is_stream:
            os.fsync(self.file.fileno())

    @property
    def width(self) -> int:
        return len(self._header)

    def places_of(self, names: list[str]) -> list[int]:
        """The column of each name, or -1 if there is no room for it. It may replace `file`.

        A new column goes after the one before it in the row, as after calls that all failed.
        """
        if any(name not in self._places for name in names):
            self._make_room(names)
        return [self._places.get(name, -1) for name in names]

    def _make_room(self, names: list[str]) -> None:
        old, before = list(self._header), -1
        for name in names:
            found = find_name(name, filter(None, self._header), names)
            if found is None and (
                (self._is_stream and old) or len(self._header) > len(names) + MAX_EXTRAS
            ):
                continue
            if found is None:
                self._header.insert(before + 1, name)
            before = self._header.index(found or name)
        known = {name: find_name(name, filter(None, self._header), names) for name in names}
        self._places = {name: self._header.index(found) for name, found in known.items() if found}
        if not old:
            self.file.write(self._mark.encode() + self._encoded([map(write_cell, self._header)]))
        elif self._header != old:
            self._rewrite([k for k, name in enumerate(self._header) if name not in old], old)

    def _rewrite(self, inserted: list[int], old_header: list[str]) -> None:
        text = self._path.read_bytes().decode(self.encoding)
        mark = "\ufeff" if text.startswith("\ufeff") else ""
        rows = list(
            csv.reader(io.StringIO(text[len(mark) :], newline=""), delimiter=self.separator)
        )
        top = next(
            k
            for k, row in enumerate(rows)
            if [c.strip().removeprefix("'") for c in row] == [c.strip() for c in old_header]
        )
        for k, row in enumerate(rows[top:]):
            for place in inserted:
                row.insert(place, "" if k else write_cell(self._header[place]))
        self.file.close()
        write_atomically(self._path, mark.encode(self.encoding) + self._encoded(rows))
        self.file = self._path.open("ab", buffering=0)

    def close(self) -> None:
        self.file.close()


def with_own_names(sheet: Sheet) -> dict[str, Any]:
    """Its columns, with the log's own ones under their usual spelling."""
    usual = {find_name(name, sheet.columns): name for name in OWN_COLUMNS}
    return {usual.get(name, name): column for name, column in sheet.columns.items()}
