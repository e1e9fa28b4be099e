"""Runs that were made elsewhere, read from a CSV file or a data frame."""

import dataclasses
import math
import os
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._checks import show
from ..._files import to_path
from ..._report.tables.table import Table
from ..._sheets.frames import sheet_of_frame
from ..._sheets.names import find_name
from ..._sheets.sheet import Sheet, read_sheet
from ..._sheets.table import NoHeaderError
from ..records import Record
from .grid import Grid

_NEEDED = ("method", "problem", "value")
_COLUMNS_RULE = "it must have the columns method, problem and value, and a row for each run"
_SIZES = ("dim", "dims", "dimension", "dimensions", "D")  # what the column may be called
_VERDICTS = {True: True, False: False, "yes": True, "no": False}


class _AnyWord:
    """Tells the reader that a first row of words is a run, and no row of units."""

    def __contains__(self, cell: object) -> bool:
        return not str(cell).startswith("#")


def _sheet_of(runs: Any) -> Sheet:
    if isinstance(runs, Table):  # the runs() of another study
        runs = runs.to_frame()
    if hasattr(runs, "columns"):
        return sheet_of_frame("runs", runs)
    if not isinstance(runs, str | os.PathLike):
        raise TypeError(f"runs={show(runs)}: it must be the path of a CSV file, or a data frame")
    try:
        return read_sheet(to_path("runs", runs), _NEEDED, _AnyWord())
    except NoHeaderError:
        raise ValueError(f"{runs}: {_COLUMNS_RULE}") from None


def checked_sheet(runs: Any) -> Sheet:
    sheet = _sheet_of(runs)
    for name in _NEEDED:
        if find_name(name, sheet.columns) is None:
            raise ValueError(f"{sheet.source} has no column {name!r}: {_COLUMNS_RULE}")
    if not len(sheet.lines):
        raise ValueError(f"{sheet.source} has no runs: {_COLUMNS_RULE}")
    return sheet


class _Rows:
    def __init__(self, sheet: Sheet, grid: Grid) -> None:
        self._sheet, self._grid = sheet, grid
        self._problems: dict[tuple[str, float], str] = {}  # by the file's name and dim

    def _cells(self, name: str, default: Any) -> list[Any]:
        if (found := find_name(name, self._sheet.columns)) is None:
            return [default] * len(self._sheet.lines)
        cells = self._sheet.columns[found]
        return [None if c != c else c for c in np.asarray(cells, dtype=object).tolist()]

    def _numbers(self, name: str) -> list[float]:
        found = find_name(name, self._sheet.columns)
        return self._cells(name, math.nan) if found is None else self._sheet.numbers(found).tolist()

    def _labels(self, name: str) -> Iterator[str]:
        for row, cell in enumerate(self._cells(name, None)):
            label = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
            if cell is None or not label:
                raise self._sheet.error(row, f"it names no {name}")
            yield label

    def _verdicts(self) -> Iterator[bool]:
        for row, cell in enumerate(self._cells("feasible", True)):
            word = cell.lower() if isinstance(cell, str) else cell
            if word not in _VERDICTS:
                raise self._sheet.error(row, f"feasible is {show(cell)}: it must be true or false")
            yield _VERDICTS[word]

    def _problem(self, row: int, name: str, dim: float) -> str:
        """A column `dim` tells apart one problem's sizes, and must agree with the study."""
        grid, key = self._grid, (name, 0 if math.isnan(dim) else dim)
        if key not in self._problems:
            fitting = {p: o for p, o in grid.optima.items() if key[1] in (0, grid.dims.get(p, dim))}
            try:
                label = dataclasses.replace(grid, optima=fitting).problem(name)
            except ValueError:
                wanted = f"{name!r} in {dim:g} variables" if key[1] else repr(name)
                reason = f"the problem {wanted} is not one of the study's, {show(grid.problems)}"
                raise self._sheet.error(row, reason) from None
            self._problems[key] = label
        return self._problems[key]

    def records(self) -> Iterator[Record]:
        counts, spellings = Counter[tuple[str, str]](), dict[tuple[str, str], str]()
        size = next((name for name in _SIZES if find_name(name, self._sheet.columns)), "dim")
        values, violations, dims = map(self._numbers, ("value", "maxcv", size))
        errors, verdicts = self._cells("error", None), list(self._verdicts())
        labels = zip(self._labels("method"), self._labels("problem"), strict=True)
        methods: dict[str, str] = {}
        for row, (method, name) in enumerate(labels):
            if (other := methods.setdefault(method.casefold(), method)) != method:
                raise self._sheet.error(row, f"{method!r} is spelt {other!r} above: choose one")
            pair = method, problem = method, self._problem(row, name, dims[row])
            if (other := spellings.setdefault(pair, name)).lower() != name.lower():
                raise self._sheet.error(row, f"{name!r} and {other!r} would both be {problem!r}")
            value = -values[row] if problem in self._grid.fronts else values[row]
            is_feasible = verdicts[row] and not math.isnan(value)
            # A column of numbers under that name is no message, but the value less the optimum.
            error = errors[row] if isinstance(errors[row], str) and math.isnan(value) else None
            yield Record((*pair, counts[pair]), value, is_feasible, violations[row], error=error)
            counts[pair] += 1


def with_runs(grid: Grid, runs: Any) -> Grid:
    sheet = checked_sheet(runs)
    records = list(_Rows(sheet, grid).records())
    new = dict.fromkeys(record.key[0] for record in records)
    methods = list(dict.fromkeys([*grid.methods, *new]))
    samples = {(m, p): list(grid.samples.get((m, p), ())) for p in grid.problems for m in methods}
    for row, record in enumerate(records):
        method, problem, _ = record.key
        if method in grid.methods and (
            method not in grid.imported or grid.samples[method, problem]
        ):
            reason = f"the study has runs of {method!r} already: give these another name"
            raise sheet.error(row, reason)
        samples[method, problem].append(record)
    return dataclasses.replace(
        grid, methods=methods, samples=samples, imported=grid.imported | frozenset(new)
    )
