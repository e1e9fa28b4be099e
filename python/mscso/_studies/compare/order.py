"""The one order of runs, behind every table, test, rank and figure.

Feasible runs come first, by value. Infeasible ones follow, by their largest violation, then runs
without a value, and last those that crashed. A run that has not been made is in no statistic.
"""

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._checks import Floats
from ..records import Record


class Ending(enum.IntEnum):
    FEASIBLE = 0
    INFEASIBLE = 1
    NO_VALUE = 2
    CRASHED = 3


def ending(record: Record) -> Ending:
    if record.error:
        return Ending.CRASHED
    if math.isnan(record.value):
        return Ending.NO_VALUE
    return Ending.FEASIBLE if record.feasible else Ending.INFEASIBLE


def standing(record: Record) -> tuple[Ending, float]:
    """Lower is better."""
    kind = ending(record)
    if kind == Ending.INFEASIBLE:
        return kind, math.inf if math.isnan(record.maxcv) else record.maxcv
    return kind, record.value if kind == Ending.FEASIBLE else 0.0


def count_feasible(records: Sequence[Record]) -> int:
    return sum(ending(record) == Ending.FEASIBLE for record in records)


def final_values(records: Sequence[Record]) -> Floats:
    """NaN, which sorts last, for each run that is not feasible."""
    return np.array([r.value if ending(r) == Ending.FEASIBLE else math.nan for r in records])


def quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """Along the first axis, by numpy's default rule. One that falls on a NaN, the worst, is NaN."""
    if len(values) == 0:
        return np.full((len(shares), *values.shape[1:]), math.nan)
    ordered, found = np.sort(values, axis=0), []
    for share in shares:
        place = share * (len(values) - 1)
        low, high, weight = ordered[math.floor(place)], ordered[math.ceil(place)], place % 1
        with np.errstate(all="ignore"):
            found.append(np.where(low == high, low, (1 - weight) * low + weight * high))
    return np.array(found)


class Description(NamedTuple):
    best: float
    mean: float
    std: float
    median: float
    worst: float


def describe(values: Floats) -> Description:
    """A NaN is the worst of the values, and has no part in the mean and the deviation."""
    best, median, worst = quantiles(values, [0, 0.5, 1]).tolist()
    known = values[~np.isnan(values)]
    if len(known) == 0:
        return Description(best, math.nan, math.nan, median, worst)
    # Scaled by a power of two, as the squares of 1e-200 or 1e200 do not fit a float.
    exponent = math.frexp(float(np.abs(known).max()))[1]
    with np.errstate(all="ignore"):
        scaled = np.ldexp(known, -exponent)
        std = np.ldexp((scaled - scaled[0]).std(ddof=1), exponent) if len(known) > 1 else math.nan
        mean = np.ldexp(scaled.mean(), exponent).clip(best, known.max())  # exact if all are equal
    return Description(best, float(mean), float(std), median, worst)


@dataclass(frozen=True)
class Quantity:
    """What is shown of a value: its error if there is an optimum, or else the value itself."""

    optimum: float | None = None
    floor: float = 0.0  # smaller errors count as 0
    is_hypervolume: bool = False  # which records negate

    @property
    def name(self) -> str:
        if self.optimum is None:
            return "hypervolume" if self.is_hypervolume else "value"
        return "error"

    def of(self, values: Floats) -> Floats:
        """Lower is still better."""
        if self.optimum is None:
            return values
        errors = values - self.optimum
        return np.where(np.abs(errors) < self.floor, 0.0, errors)

    def describe(self, records: Sequence[Record]) -> Description:
        described = describe(self.of(final_values(records)))
        return Description(*map(abs, described)) if self.is_hypervolume else described

    def quartiles(self, values: Floats) -> Floats:
        """The lower one, the median and the upper one."""
        found = quantiles(self.of(values), [0.25, 0.5, 0.75])
        return np.abs(found[::-1]) if self.is_hypervolume else found


def merit(records: Sequence[Record], quantity: Quantity) -> tuple[float, ...]:
    """Of a method's runs on a problem. Lower is better, and a worse run never lowers it.

    The share of feasible runs decides, then their mean, and then how badly the others ended.
    """
    values, endings = final_values(records), [ending(record) for record in records]
    misses = np.array(
        [amount for kind, amount in map(standing, records) if kind == Ending.INFEASIBLE]
    )
    # Sorted, so that equal samples round alike.
    means = [describe(np.sort(each)).mean for each in (quantity.of(values), misses)]
    mean, miss = (math.inf if math.isnan(each) else each for each in means)
    feasible, _, no_value, crashed = (endings.count(kind) / len(records) for kind in Ending)
    return -feasible, mean, crashed, no_value, miss
