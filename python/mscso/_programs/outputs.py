"""The outputs of one run of a program by name, wherever each comes from."""

import contextlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._checks import is_number, refuse_other_keys, show
from .._evaluation.errors import EvaluationError
from .._sheets.table import Column, NoHeaderError, Table
from .._sheets.tables import find_table
from .derived import Formula
from .measurements import parse_column
from .patterns import read_pattern
from .program_output import NoOutputError, Reading, Readings
from .run_folder import RunFolder, inner_name

_MOST_EXTRAS = 100
_ELEMENT = re.compile(r"(.+)\[(\d+)\]")


class TableColumn(NamedTuple):
    column: Column
    file: str | None = None  # unless it is the output

    @classmethod
    def of(cls, output: str, given: Any) -> "TableColumn":
        name, parts = (
            f"columns[{output!r}]",
            given if isinstance(given, Mapping) else {"column": given},
        )
        refuse_other_keys(name, parts, cls._fields)
        file = inner_name(f"{name}['file']", parts["file"]) if "file" in parts else None
        return cls(parse_column(name, parts.get("column", output)), file)


@dataclass(frozen=True)
class Sources:
    """Where a problem says that its outputs are."""

    file: str
    patterns: Mapping[str, re.Pattern[str]]
    picks: Mapping[str, str]
    columns: Mapping[str, TableColumn]


class Outputs:
    """`used` has those that were asked for, `tables` where some are from, and `doubts` warnings."""

    def __init__(self, folder: RunFolder, sources: Sources) -> None:
        self._folder, self._sources = folder, sources
        self._readings = Readings(text := folder.read(sources.file), folder.notation)
        self._printed: dict[str, Reading] = {}  # as name = value
        self.used: dict[str, Reading] = {}
        self.tables: list[Table] = []
        self._table_of: dict[str, Table] = {}
        self.doubts: list[str] = []
        for name, pattern in sources.patterns.items():
            pick = sources.picks.get(name)
            self.used[name], doubts = read_pattern(name, pattern, pick, text, folder.notation)
            self.doubts += doubts

    def __call__(self, name: str) -> Any:
        """A number or an array. It raises if the program gave neither."""
        if name not in self.used:
            self.used[name] = self._find(name)
        return self.used[name].value

    def number(self, name: str) -> float:
        if np.ndim(value := self(name)):
            raise EvaluationError(
                f"{name!r} is an array of {value.size:,}, where one number is needed. A formula "
                f'can reduce it, as in "max({name})"'
            )
        return float(value)

    def _find(self, name: str) -> Reading:
        if (stated := self._sources.columns.get(name)) is not None:
            return self._column(name, stated)
        element = _ELEMENT.fullmatch(name)
        if not element or element[1] not in self.used:
            try:
                return self._printed_as(name)
            except NoOutputError as error:
                if not element:
                    return self._column(name, TableColumn(name), error)
        array, index = np.ravel(self(element[1])), int(element[2])
        if index >= len(array):
            raise EvaluationError(f"there is no {name}, as {element[1]} has {len(array)} elements")
        return Reading(name, float(array[index]), self.used[element[1]].line)

    def _printed_as(self, name: str) -> Reading:
        self._printed[name] = found = self._readings.find(name)
        if found.label != name:
            with contextlib.suppress(ValueError, EvaluationError):
                find_table(self._folder.text(self._sources.file), [name])
                self.doubts.append(
                    f"{name!r} is read from the end of a label, though a table has such a column. "
                    f'For that, write {name} = "{name}" below [columns]:\n{found.line!r}'
                )
        return found

    def _column(self, name: str, place: TableColumn, lack: Exception | None = None) -> Reading:
        """`lack` is raised if no table has it either."""
        text, column = self._folder.text(place.file or self._sources.file), place.column
        try:
            # Columns that stand side by side come from the same rows.
            known = (t for t in self.tables if t.text is text and t.has(column))
            if (table := next(known, None)) is None:
                numbered = self._numbered_beside(place) if isinstance(column, int) else [column]
                self.tables.append(table := find_table(text, numbered))
            numbers, self._table_of[name] = table.numbers([column])[:, 0], table
        except ValueError as error:
            if lack is not None and isinstance(error, NoHeaderError):
                raise EvaluationError(f"{lack}{error.hint}") from None
            raise EvaluationError(f"the column {name!r} cannot be read: {error}") from None
        return Reading(name, numbers, f"column {table.place(column) + 1} of {text.source}")

    def _numbered_beside(self, place: TableColumn) -> list[Column]:
        others = self._sources.columns.values()
        return [e.column for e in others if e.file == place.file and isinstance(e.column, int)]

    def derive(self, formulas: Iterable[Formula], inputs: Mapping[str, Any]) -> None:
        known = dict(inputs)
        for formula in formulas:
            if formula.name not in inputs:
                known[formula.name] = formula.value(known, self)
                self._check_pairing(formula)
            value = known[formula.name]
            if is_number(value) or isinstance(value, np.ndarray | list | bool):
                with contextlib.suppress(ValueError, TypeError):  # texts, for a template
                    number = np.array(value, float) if np.ndim(value) else float(value)
                    line = f"{formula.name} = {formula.text}"
                    self.used[formula.name] = Reading(formula.name, number, line)

    def _check_pairing(self, formula: Formula) -> None:
        """Parts of one wide table have the same first column, and other tables have not."""
        for names in formula.paired_names():
            tables = [self._table_of[name] for name in sorted(names & self._table_of.keys())]
            if len({tuple(each.cells(1)) for each in tables}) > 1:
                self.doubts.append(
                    f"derived[{formula.name!r}] pairs the rows of different tables, in their order"
                )

    def check_length(self, name: str, length: int) -> None:
        if np.size(value := self(name)) != length:
            raise EvaluationError(
                f"{name!r} has {np.size(value):,} elements, and its limit says length={length}"
            )

    def offered(self) -> list[str]:
        """The names that the program gives unasked. Of several steps, only the last one counts."""
        last = self._folder.printed_last(self._sources.file)
        readings = self._readings if last is None else Readings(last, self._folder.notation)
        return list(dict.fromkeys([*readings.names(), *self._sources.patterns]))

    def numbers(self, offered: Sequence[str]) -> dict[str, float]:
        """For the log, which has no room for arrays."""
        found = {name: each.value for name, each in self.used.items()}
        for name in offered[-_MOST_EXTRAS:]:
            with contextlib.suppress(EvaluationError):
                found.setdefault(name, self._readings.find(name).value)
        return {name: value for name, value in found.items() if not np.ndim(value)}

    def all_doubts(self) -> list[str]:
        doubts = [*self.doubts, *(doubt for table in self.tables for doubt in table.doubts)]
        steps = self._folder.by_step(self._sources.file)
        readings = [Readings(text, self._folder.notation) for text in steps if steps[1:]]
        hidden = [name for name in self._printed if len(_values_of(name, readings)) > 1]
        if hidden:
            doubts.append(
                "several steps give an output of one name, and only the last counts. If they are "
                f"load cases, use `cases`, or give their outputs other names:\n{show(hidden)}"
            )
        return doubts


def _values_of(name: str, steps: Iterable[Readings]) -> set[str]:
    values = set()
    for readings in steps:
        with contextlib.suppress(EvaluationError):
            values.add(repr(readings.find(name).value))
    return values
