"""Reads the forms of `prior=`: a log, a data frame, or points and values."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import Floats, floats, is_number, show, unknown, warn
from .._engine.outages import LONG_STREAK
from .._engine.settings import Model
from .._evaluation.outcome import Outcome, checked
from .._files import to_path
from .._programs.command import Command
from .._records.log import OWN_COLUMNS, column_name
from .._records.run_log import variable_columns
from .._sheets.cells import SPREADSHEET_ERROR
from .._sheets.frames import plain_cell, sheet_of_frame
from .._sheets.names import find_name
from .._sheets.sheet import Sheet, read_sheet
from .._space.variables import Listed
from .cells import FAILURES, ROUNDING, option_codes, with_status
from .guess import constraints_in


def _has_no_value(values: Floats) -> Any:
    """For each row, of one objective or of several."""
    return np.isnan(np.atleast_2d(values.T)).all(axis=0)


class PriorTable:
    """Reads the points and values at once, so that a mistake shows before anything runs."""

    def __init__(self, given: Any, model: Model) -> None:
        self._space, self._functions = space, functions = model.space, model.functions
        self.variables = variable_columns(model.labels, space.dim)
        self.command = (
            functions.owner
            if isinstance(functions.owner, Command) and not functions.cases
            else None
        )
        self._value_names = ["value", "fun"]
        if (several := functions.objectives) is not None:
            self._value_names = [several.log_columns(1)[0], several.labels(1)[0]]
        elif self.command is not None and self.command._objective:
            self._value_names.insert(0, str(self.command._objective))
        self.outcomes: list[Outcome] | None = None
        self.claimed: set[str] = set()
        self._faults: dict[int, str] = {}  # by row, why it is left out
        self._kinds = (
            [v for _, v in space.named.each_number()] if space.named else [None] * space.dim
        )
        stated: Mapping[str, Any] = {}  # the values that new variables had
        if isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[1], Mapping):
            given, stated = given
        if isinstance(given, str | os.PathLike):
            options = {
                each for kind in self._kinds if isinstance(kind, Listed) for each in kind._labels()
            }
            self.sheet = read_sheet(to_path("prior", given), self._value_names, options)
        elif hasattr(given, "columns"):
            self.sheet = sheet_of_frame("prior", given)
        elif isinstance(given, tuple | list) and len(given) == 2:
            self.sheet = Sheet("prior", {}, ())
        else:
            raise TypeError(
                f"prior={show(given)}: it must be a log, a data frame, or (points, values)"
            )
        points, values = self._read_sheet(stated) if self.sheet.columns else self._read_pair(*given)
        self.rows = self._rows_that_fit(points, values)
        self.points, self.values = space.nearest(points[self.rows]), values[self.rows]
        # One value for each point: of several, the first. It is NaN for a failure.
        self.leading = self.values
        if self.values.ndim == 2:
            self.leading = np.where(np.isfinite(self.values).all(1), self.values[:, 0], np.nan)

    def __len__(self) -> int:
        return len(self.points)

    def _read_pair(self, points: Any, values: Any) -> tuple[Floats, Floats]:
        rows, dim = self._space.to_points("prior[0]", points), self._space.dim
        rows = (
            rows.reshape(-1, dim)
            if rows.ndim == 1 and (dim == 1 or len(rows) in (0, dim))
            else rows
        )
        several = self._functions.objectives is not None
        listed = list(values) if isinstance(values, list | tuple) else values
        if isinstance(listed, list):
            if any(isinstance(each, Outcome) for each in listed):
                self.outcomes = [
                    checked(
                        v if isinstance(v, Outcome) else Outcome(math.nan if v is None else v),
                        several,
                    )
                    for v in listed
                ]
            listed = [
                math.nan if v is None else v.value if isinstance(v, Outcome) else v for v in listed
            ]
        numbers = self._table_of(listed) if several else floats("prior[1]", listed).ravel()
        if rows.shape != (len(numbers), dim):
            raise ValueError(
                f"prior has points of shape {rows.shape} and {len(numbers)} values: it needs a row "
                f"of {dim} numbers for each value"
            )
        self.sheet.lines = range(1, len(rows) + 1)
        return rows, numbers

    def _table_of(self, values: Any) -> Floats:
        """A row of several objectives for each point. One NaN stands for a whole row."""
        if isinstance(values, list) and values:
            width = max(map(np.size, values))
            values = [[v] * width if is_number(v) and math.isnan(v) else v for v in values]
        table = floats("prior[1]", values)
        count = self._functions.objectives and self._functions.objectives.count
        if table.size and (table.ndim != 2 or table.shape[1] != (count or max(2, table.shape[1]))):
            raise ValueError(
                f"prior[1] has shape {table.shape}: it needs a row of {count or 'several'} "
                "objectives for each point"
            )
        return table

    def _numbers(self, name: str) -> Any:
        """A spreadsheet's error spoils only its row. Other text suggests the wrong column."""
        cells = self.sheet.columns[name]
        texts = set() if isinstance(cells, np.ndarray) else {c for c in cells if isinstance(c, str)}
        are_errors = texts and all(map(SPREADSHEET_ERROR.fullmatch, texts))
        return self.sheet.numbers(name, self._faults if are_errors else None)

    def _value_columns(self) -> Floats:
        several = self._functions.objectives
        if several is None:
            return np.array(self._numbers(self.need("objective", *self._value_names)))
        count = 0
        while not several.names and self.find(f"value[{count}]"):
            count += 1
        count = max(count, several.count or 2)
        spellings = zip(several.log_columns(count), several.labels(count), strict=True)
        return np.column_stack([self._numbers(self.need("objective", *each)) for each in spellings])

    def find(self, *spellings: str) -> str | None:
        for name in spellings:
            if found := find_name(name, self.sheet.columns, self.variables):
                self.claimed.add(found)
                return found
        return None

    def need(self, kind: str, name: str, *others: str) -> str:
        if (found := self.find(name, *others)) is None:
            sheet = self.sheet
            said = (
                unknown("column", name, sheet.columns).partition(".")[2] if "." not in name else ""
            )
            raise ValueError(
                f"{sheet.source} has no column for the {kind} {name!r}.{said}".rstrip(".")
                + sheet.encoding_hint
                + f". If it is new, state the value that it had: prior=(log, {{{name!r}: ...}})"
                * (kind == "variable")
            )
        return found

    def _add_stated(self, stated: Mapping[str, Any]) -> None:
        for name, value in stated.items():
            is_array = np.ndim(value) == 1 and name not in self.variables
            cells = {f"{name}[{k}]": v for k, v in enumerate(value)} if is_array else {name: value}
            for column, cell in cells.items():
                own = column_name("variable", column)
                if own not in self.variables:
                    raise ValueError(f"prior: {unknown('variable', name, self.variables)}")
                held = self.sheet.columns.get(
                    found := self.find(own) or own, [None] * len(self.sheet.lines)
                )
                self.sheet.columns[found] = [
                    plain_cell(cell if plain_cell(c) is None else c) for c in held
                ]

    def _read_sheet(self, stated: Mapping[str, Any]) -> tuple[Floats, Floats]:
        self._add_stated(stated)
        sheet = self.sheet
        points, columns = np.empty((len(sheet.lines), self._space.dim)), []
        for j, (name, kind) in enumerate(zip(self.variables, self._kinds, strict=True)):
            found = self.need("variable", name, name.replace("[", "").replace("]", ""))
            columns.append(found)
            points[:, j] = (
                option_codes(sheet, found, kind._codes(), kind._labels(), self._faults)
                if isinstance(kind, Listed)
                else self._numbers(found)
            )
        is_blank = np.isnan(points) & self._space.applying(points)
        for row, j in np.argwhere(is_blank).tolist():
            self._faults.setdefault(row, f"{columns[j]} is blank")
        values = self._value_columns()
        for name in constraints_in(sheet) if self.find("trial") else ():
            self._numbers(name)
        for name in OWN_COLUMNS:
            self.find(name)
        values[with_status(sheet, *FAILURES, "withheld")] = np.nan
        if not self.find("status"):  # nothing says that a row without a value has been run
            for row in np.flatnonzero(_has_no_value(values)).tolist():
                self._faults.setdefault(row, "it has no value")
        return points, values

    def _rows_that_fit(self, points: Floats, values: Floats) -> Any:
        """The others are left out, with a warning unless they are parts or an outage's failures."""
        space, (low, high) = self._space, self._space.bounds.T
        slack = ROUNDING * np.maximum(np.abs(low), np.abs(high))
        nearest = space.nearest(points)
        is_allowed = np.isclose(points, nearest, rtol=ROUNDING, atol=0) | space.continuous()
        is_allowed &= (low - slack <= points) & (points <= high + slack)
        fits = (is_allowed | ~space.applying(nearest)).all(axis=1)
        fits[list(self._faults)] = False
        are_parts = space.are_parts(points, ROUNDING) & space.lie_within_scatter(points)
        if (misfits := ~fits & ~are_parts).any():
            row = int(np.argmax(misfits))
            fault = self.sheet.error(row, self._faults.get(row) or space.faults(points[row])[0])
            # A log may outlive its space. A typed sheet of which nothing fits is more likely wrong.
            if not fits.any() and not self.find("trial") and space.continuous().all():
                raise fault
            warn(
                f"{misfits.sum():,} of {len(fits):,} earlier evaluations are incomplete or do not "
                f"fit the variables, and are left out. The first is in {fault}"
            )
        failed = _has_no_value(values)
        streaks = np.cumsum(~failed)
        lengths = np.bincount(streaks, failed, 1)[streaks]
        return np.flatnonzero(fits & ~(failed & (lengths >= LONG_STREAK)))

    def numbers(self, column: str) -> Floats:
        return np.asarray(self._numbers(column)[self.rows])

    def residuals(self, rows: Any) -> Floats | None:
        """Only a list of Outcomes has any. They are NaN for a row that lacks them."""
        given = [self.outcomes[k].residuals for k in self.rows[rows]] if self.outcomes else []
        sizes = {each.size for each in given if each is not None and np.isfinite(each).all()}
        if len(sizes) > 1:
            raise ValueError(f"prior has {show(sorted(sizes))} residuals: it needs one number")
        for size in sizes:
            lacking = np.full(size, np.nan)
            return np.array([each if np.shape(each) == (size,) else lacking for each in given])
        return None

    def extras(self, row: int) -> dict[str, Any]:
        if self.outcomes is not None:
            return dict(self.outcomes[row].extras or {})
        cells = {
            k.removeprefix("extra "): v[row]
            for k, v in self.sheet.columns.items()
            if k not in self.claimed
        }
        return {
            k: v.item() if isinstance(v, np.generic) else v
            for k, v in cells.items()
            if v is not None and v == v
        }
