"""Measurements, and the residuals of a program's table against them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Floats, refuse_other_keys, show, warn
from .._sheets.names import are_other_units
from .._sheets.sheet import encoding_hint
from .._sheets.table import Column, NoHeaderError, Table, Text
from .._sheets.tables import find_table
from .._sheets.text import read_lines
from .interpolation import are_same_points, interpolate
from .templates import Template

MAX_RESIDUALS = 100_000
_MOST_DRAWN = 1000  # points of a curve


def parse_column(name: str, given: object) -> Column:
    if (isinstance(given, str) and given) or (type(given) is int and given >= 1):
        return given
    raise ValueError(f"{name}={show(given)}: it must be a column's name, or its number from 1")


def _columns(name: str, given: object) -> list[Column]:
    listed = given if isinstance(given, list | tuple) and given else [given]
    return [parse_column(name, each) for each in listed]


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
        x = [parse_column(f"{name}['x']", given["x"])] if "x" in given else []
        return cls(x, _columns(f"{name}['y']", given["y"]))


@dataclass(frozen=True)
class Curve:
    """A fitted model beside one column of measurements. The fields are plain data."""

    x_label: str
    y_label: str
    x: list[float]
    measured: list[float]
    fitted: list[float]
    errors: list[float]  # the standard errors of the fitted values, if they are known


def _measured_table(path: Path, columns: Sequence[Column]) -> Table:
    lines, encoding = read_lines(path, "replace")
    try:
        return find_table(Text(str(path), lines), columns)
    except NoHeaderError as error:
        raise ValueError(f"{str(error).rstrip('.')}{encoding_hint(encoding)}") from None


def _other_units(first: str, first_unit: str, second: str, second_unit: str) -> list[str]:
    said = f"{first} is in {first_unit} and {second} in {second_unit}, and neither is converted"
    return [said] if are_other_units(first_unit, second_unit) else []


class Measurements:
    """Reads them at once, so that a mistake shows before anything runs. A blank is left out."""

    # These only serve messages, and the pickles of earlier releases lack them.
    _NOT_IN_FINGERPRINT = ("_units", "_names", "summary")
    _units: Sequence[str] = ()
    _names: Sequence[str] = ()
    summary: Sequence[str] = ()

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
        table = _measured_table(path, columns := [*own.x, *own.y, *errors])
        self._x, self._y, deviations = np.split(table.numbers(columns), np.cumsum(shape), axis=1)
        self._deviations = deviations if errors else np.ones_like(self._y)
        self._is_given = ~np.isnan(self._y)
        self._refuse_faults(table)
        self._units, self.summary = [table.unit(each) for each in own.x + own.y], table.summary()
        self._names = [c if isinstance(c, str) else f"column {c}" for c in own.x + own.y]
        for y, error in zip(own.y, errors, strict=False):
            table.doubts += _other_units(repr(y), table.unit(y), repr(error), table.unit(error))
        for doubt in table.doubts:
            warn(doubt)

    def _refuse_faults(self, table: Table) -> None:
        faults = {
            "a measurement is infinite": np.isinf(self._y),
            "x is missing": ~np.isfinite(self._x).all(axis=1, keepdims=True),
            "an uncertainty must be above 0": ~(
                (self._deviations > 0) & (self._deviations < np.inf)
            ),
        }
        for reason, mask in faults.items():
            for row in np.flatnonzero((mask & self._is_given).any(axis=1))[:1]:
                raise table.error(table.rows[row], reason)
        if not 0 < (count := self._is_given.sum()) <= MAX_RESIDUALS:
            raise ValueError(
                f"{table.text.source} has {count:,} measurements: it needs 1 to {MAX_RESIDUALS:,}"
            )

    def compare(self, text: Text) -> tuple[Floats, list[Table]]:
        """Simulated less measured, over the uncertainty, for each y in turn; and the tables."""
        x, ys = self._theirs.x, self._theirs.y
        try:
            tables = [find_table(text, [*x, *ys])] * len(ys)
        except NoHeaderError:  # a wide table may be printed in several parts
            if len(ys) == 1:
                raise
            tables = [find_table(text, [*x, y]) for y in ys]
        residuals = []
        for k, (table, y) in enumerate(zip(tables, ys, strict=True)):
            units = [*self._units[: len(x)], *self._units[len(x) + k :]]
            for column, unit in zip([*x, y], units, strict=False):
                theirs = f"the program's {column!r}", table.unit(column)
                table.doubts += _other_units(*theirs, "the measurements", unit)
            given = self._is_given[:, k]
            with np.errstate(all="ignore"):
                misses = self._simulated(table, y, given) - self._y[given, k]
                residuals.append(misses / self._deviations[given, k])
        return np.concatenate(residuals), tables

    def curves(self, residuals: Floats, band: Floats | None) -> list[Curve]:
        labels = [
            name if not unit or unit in name else f"{name} ({unit})"
            for name, unit in zip(self._names, self._units, strict=False)
        ] or ["x"] * self._x.shape[1] + ["y"] * self._y.shape[1]
        x_label = labels.pop(0) if self._x.size else "row"
        across = self._x[:, 0] if self._x.size else np.arange(1.0, len(self._y) + 1)
        found, first = [], 0
        for k, given in enumerate(self._is_given.T):
            shown = np.arange(given.sum())[:: max(1, -(-given.sum() // _MOST_DRAWN))]
            rows, own = np.flatnonzero(given)[shown], first + shown
            measured, deviations = self._y[rows, k], self._deviations[rows, k]
            errors = np.empty(0) if band is None else band[own] * deviations
            table = across[rows], measured, measured + residuals[own] * deviations, errors
            found.append(Curve(x_label, labels[k], *(each.tolist() for each in table)))
            first += given.sum()
        return found

    def _simulated(self, table: Table, y: Column, given: Any) -> Floats:
        """At the rows of the measurements that are `given`."""
        numbers = table.numbers([*self._theirs.x, y])
        if not self._theirs.x and len(numbers) != len(given):
            raise ValueError(f"it has {len(numbers)} rows and the measurements {len(given)}")
        if not self._theirs.x or are_same_points(numbers[:, 0], self._x[:, 0]):
            found = numbers[given, -1]
        else:
            table.refuse_blanks(self._theirs.x[0], ~np.isnan(numbers[:, 1]))
            x, values = numbers[~np.isnan(numbers).all(axis=1)].T
            found = interpolate(self._x[given, 0], x, values)
        if np.isnan(found).any():
            table.refuse_blanks(y, np.isnan(numbers[:, -1]))
        return np.asarray(found)


@dataclass(frozen=True)
class MeasuredByCase:
    """Measurements in a file whose path a case's values fill in."""

    path: Template
    measured: Mapping[str, Any]
    simulated: Mapping[str, Any]
    by_path: Mapping[str, Measurements] = field(default_factory=dict)

    def read_for(self, cases: Sequence[Mapping[str, Any]]) -> "MeasuredByCase":
        return replace(self, by_path={self.path.fill(each): self.of(each) for each in cases})

    def of(self, values: Mapping[str, Any]) -> Measurements:
        path = self.path.fill(values)
        return self.by_path.get(path) or Measurements(Path(path), self.measured, self.simulated)
