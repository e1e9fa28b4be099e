"""How each variable changes along a front, for its report."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._checks import Floats, is_number
from ..._space.variables import text_of
from .design import ABSENT, MOST_VARIABLES_SHOWN, Row, Section, each_value

_STOPS = 5  # as many designs as fit across a terminal
_MOST_COMPARED = 200  # each is compared with every other
_SAME = 0.005  # of a variable's size
_CLEARLY_APART = 0.05  # of its range
_STEADY = 0.9  # the share of the pairs of designs in which it must move the same way


def _stops(shortfalls: Floats, knee: int) -> list[int]:
    """Evenly spaced along a curve. A surface has no such order, so it shows its corners."""
    if shortfalls.shape[1] > 2:
        return sorted({*shortfalls.argmin(axis=0)[: _STOPS - 1].tolist(), knee})
    way = np.append(0, np.linalg.norm(np.diff(shortfalls, axis=0), axis=1).cumsum())
    marks = np.linspace(0, way[-1], _STOPS)
    return sorted(set(np.abs(way[:, None] - marks).argmin(axis=0).tolist()))


def _trend(cells: Sequence[Any], values: Floats, objectives: Sequence[str]) -> str:
    applies = np.array([cell is not ABSENT for cell in cells])
    given = [cell for cell in cells if cell is not ABSENT]
    if not all(is_number(cell) for cell in given):
        return "stays the same" if len(set(map(text_of, given))) == 1 else "changes"
    halves = np.array(given, float) / 2  # whose differences cannot overflow
    if np.ptp(halves) <= _SAME * np.abs(halves).max():
        return "stays about the same" if np.ptp(halves) else "stays the same"
    higher, lower = np.nonzero(halves[:, None] - halves > _CLEARLY_APART * np.ptp(halves))
    rises = values[applies][higher] > values[applies][lower]
    for name, share in zip(objectives, rises.mean(axis=0), strict=True):
        if max(share, 1 - share) >= _STEADY:
            return f"{'rises' if share > 0.5 else 'falls'} as {name} rises"
    return "has no steady trend"


def _short(cell: Any) -> str:
    return "-" if cell is ABSENT else f"{cell:.4g}" if isinstance(cell, float) else text_of(cell)


def along_front(
    design: Callable[[int], Mapping[str, Any]], shortfalls: Floats, knee: int
) -> Section:
    """`design` gives the point in a row, and `shortfalls` has its objectives from 0 to 1."""
    count = len(shortfalls)
    shown = [design(row) for row in _stops(shortfalls, knee)]
    compared = [design(row) for row in range(0, count, -(-count // _MOST_COMPARED))]
    objectives, values = shown[0]["objectives"], np.array([each["fun"] for each in compared])
    rows: list[Row] = [
        (name, *(_short(float(each["fun"][k])) for each in shown), "")
        for k, name in enumerate(objectives)
    ]
    names = shown[0]["variables"] or [f"x[{j}]" for j in range(MOST_VARIABLES_SHOWN)]
    for name, at_stops, cells in zip(
        names[:MOST_VARIABLES_SHOWN],
        zip(*map(each_value, shown), strict=True),
        zip(*map(each_value, compared), strict=True),
        strict=False,
    ):
        if any(cell is not ABSENT for cell in cells):
            rows.append((name, *map(_short, at_stops), _trend(cells, values, objectives)))
    return "designs along the front, rounded", rows
