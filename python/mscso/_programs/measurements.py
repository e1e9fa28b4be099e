"""Measurements, and the residuals of a program's table against them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Floats, refuse_other_keys, show, unknown
from .._evaluation.errors import EvaluationError
from .._sheets.names import find_name
from .._sheets.sheet import NoHeaderError, read_sheet
from .._sheets.text import read_plain_text
from .tables import Column, read_columns

MAX_RESIDUALS = 100_000
_BEYOND_THE_END = 1e-5  # of the table's range, as both sides' abscissae are rounded


def _column(name: str, given: object) -> Column:
    if (isinstance(given, str) and given) or (type(given) is int and given >= 1):
        return given
    raise ValueError(f"{name}={show(given)}: it must be a column's name, or its number from 1")


def _columns(name: str, given: object) -> list[Column]:
    listed = given if isinstance(given, list | tuple) and given else [given]
    return [_column(name, each) for each in listed]


@dataclass(frozen=True)
class Columns:
    """Which columns of a table are compared. Without an `x`, the rows are, in their order."""

    x: list[Column]  # one or none
    y: list[Column]

    @classmethod
    def of(cls, name: str, given: Mapping[str, Any], keys: tuple[str, ...]) -> "Columns":
        refuse_other_keys(name, given, keys)
        if "y" not in given:
            raise ValueError(f"{name}={show(dict(given))}: it needs the key 'y'")
        x = [_column(f"{name}['x']", given["x"])] if "x" in given else []
        return cls(x, _columns(f"{name}['y']", given["y"]))


def _read(path: Path, columns: list[Column]) -> tuple[Floats, Any]:
    """With the line of each row, if that is known."""
    names = [each for each in columns if isinstance(each, str)]
    try:
        sheet = read_sheet(path, names) if names else None
    except NoHeaderError:
        sheet = None
    if sheet is None:
        try:
            return read_columns(read_plain_text(path), columns), None
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    header = list(sheet.columns)
    found = [
        find_name(each, header) if isinstance(each, str) else dict(enumerate(header, 1)).get(each)
        for each in columns
    ]
    for wanted in (each for each, name in zip(columns, found, strict=True) if name is None):
        raise ValueError(f"{path}: {unknown('column', str(wanted), header)}{sheet.encoding_hint}")
    return np.column_stack([sheet.numbers(name or "") for name in found]), sheet.lines


class Measurements:
    """Reads them at once, so that a mistake shows before anything runs. A blank is left out."""

    def __init__(
        self, path: Path, measured: Mapping[str, Any], simulated: Mapping[str, Any]
    ) -> None:
        own = Columns.of("measured", measured, ("file", "x", "y", "uncertainty"))
        inherited = {key: measured[key] for key in ("x", "y") if key in measured}
        self._theirs = Columns.of("simulated", inherited | dict(simulated), ("file", "x", "y"))
        errors = measured.get("uncertainty")
        errors = [] if errors is None else _columns("measured['uncertainty']", errors)
        shape = len(own.x), len(own.y)
        if (len(self._theirs.x), len(self._theirs.y)) != shape or len(errors) not in (0, shape[1]):
            raise ValueError(
                f"measured={show(dict(measured))} and simulated={show(dict(simulated))}: both or "
                "neither must have an x, and each y needs its own column and uncertainty"
            )
        table, lines = _read(path, [*own.x, *own.y, *errors])
        self._x, self._y, deviations = np.split(table, np.cumsum(shape), axis=1)
        self._deviations = deviations if errors else np.ones_like(self._y)
        self._is_given = ~np.isnan(self._y)
        faults = {
            "a measurement is infinite": np.isinf(self._y),
            "x is missing": ~np.isfinite(self._x).all(axis=1, keepdims=True),
            "an uncertainty must be above 0": ~(
                (self._deviations > 0) & (self._deviations < np.inf)
            ),
        }
        for reason, mask in faults.items():
            for row in np.flatnonzero((mask & self._is_given).any(axis=1))[:1]:
                place = f"row {row + 1}" if lines is None else f"line {lines[row]}"
                raise ValueError(f"{path}, {place}: {reason}")
        if not 0 < (count := self._is_given.sum()) <= MAX_RESIDUALS:
            raise ValueError(f"{path} has {count:,} measurements: it needs 1 to {MAX_RESIDUALS:,}")

    def residuals(self, text: str) -> Floats:
        """Simulated less measured, over the uncertainty, for one y after another."""
        try:
            table = read_columns(text, [*self._theirs.x, *self._theirs.y])
            simulated = self._at_measurements(table)
        except ValueError as error:
            raise EvaluationError(f"the program's table cannot be compared: {error}") from None
        with np.errstate(all="ignore"):
            return np.asarray(((simulated - self._y) / self._deviations).T[self._is_given.T])

    def _at_measurements(self, table: Floats) -> Floats:
        if not self._theirs.x:
            if len(table) != len(self._y):
                raise ValueError(f"it has {len(table)} rows and the measurements {len(self._y)}")
            return table
        theirs, own = table[:, 0], self._x[:, 0]
        if len(theirs) == len(own) and np.allclose(theirs, own, rtol=_BEYOND_THE_END, atol=0):
            return table[:, 1:]  # in any order, as round a loop
        table = table[::-1] if theirs[0] > theirs[-1] else table
        if not (np.diff(theirs := table[:, 0]) >= 0).all():
            raise ValueError("its x must rise or fall throughout, or be that of the measurements")
        needed, slack = own[self._is_given.any(axis=1)], _BEYOND_THE_END * np.ptp(theirs)
        if not theirs[0] - slack <= needed.min() <= needed.max() <= theirs[-1] + slack:
            raise ValueError(
                f"its x runs from {theirs[0]:g} to {theirs[-1]:g}, and that of the measurements "
                f"from {needed.min():g} to {needed.max():g}"
            )
        return np.column_stack([np.interp(own, theirs, column) for column in table.T[1:]])
