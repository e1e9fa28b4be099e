"""The course of a method's runs on a problem: the quartiles of their best results so far."""

import math
from collections.abc import Sequence

import numpy as np

from ..._checks import Floats
from ..records import CURVE_POINTS, Record
from .order import Quantity

AXES = ("evaluations", "iterations")


def _iterations(record: Record) -> Floats:
    """Empty if they are unknown. Older records have none, but show them if all were of one size."""
    evaluations = record.curve[0]
    if len(record.iterations) or record.nit == 0:
        return np.array(record.iterations, dtype=float)
    first, last = evaluations[[0, -1]]
    if last == record.nit * first:  # the method counts its first population
        counts: Floats = evaluations / first
    else:
        counts = (evaluations - first) / max((last - first) / record.nit, 1)
    return counts if (counts % 1 == 0).all() else np.empty(0)


def curve_of(records: Sequence[Record], quantity: Quantity, axis: str) -> tuple[Floats, Floats]:
    """The marks and their quartiles. A run is the worst until it is feasible, or if it crashed."""
    finished = [record for record in records if not record.error]
    counts = [r.curve[0] if axis == "evaluations" else _iterations(r) for r in finished]
    if not finished or not all(map(len, counts)):
        return np.empty(0), np.empty((3, 0))
    first, last = max(each[0] for each in counts), max(each[-1] for each in counts)
    marks = np.unique(np.linspace(first, last, CURVE_POINTS) // 1)
    held = np.full((len(records), len(marks)), math.nan)
    for row, record, each in zip(held, finished, counts, strict=False):
        row[:] = record.curve[1, np.searchsorted(each, marks, side="right") - 1]
    return marks, quantity.quartiles(held)
