"""How much of a method's success comes from the optimum lying at the centre of the box."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import problems
from .._checks import Floats
from .._report.tables.table import Table
from ..problems import Problem
from .compare.comparison import FLOOR
from .compare.order import describe
from .run import study
from .suites import expand

FUNCTIONS = ("sphere", "rastrigin", "ackley", "griewank")
# How far from its nearer bound each coordinate of an optimum near a corner is, in box widths.
_NEAREST, _FARTHEST = 0.02, 0.1


def _translated(problem: Problem, old: Floats, new: Floats, rows: Floats) -> Any:
    return problem(rows - new + old)


def _near_a_corner(moved: Problem, seed: int) -> Problem:
    rng, (low, high) = np.random.default_rng(seed), moved.bounds.T
    inset = rng.uniform(_NEAREST, _FARTHEST, moved.dim) * (high - low)
    corner = np.where(rng.random(moved.dim) < 0.5, low + inset, high - inset)
    assert moved.optimum_x is not None
    return Problem(
        functools.partial(_translated, moved, moved.optimum_x, corner),
        moved.bounds,
        name=f"{moved.name} near a corner",
        vectorized="rows",
        optimum=moved.optimum,
        optimum_x=corner,
    )


def _ratio(error: float, centred: float) -> float:
    return math.nan if math.isnan(centred + error) else max(error, FLOOR) / max(centred, FLOOR)


def bias(
    methods: Any,
    functions: Sequence[str],
    dim: int | None,
    shift: int,
    corner: bool = False,
    **study_arguments: Any,
) -> tuple[Table, Table]:
    """The comparison, and the runs that failed."""
    forms = {
        name: [problems.get(name, dim), problems.get(name, dim, shift)]
        for spec in functions
        for name in expand(spec)
    }
    columns = ["method", "problem", "centred", "moved", "ratio"]
    note = "The optimum is moved by up to a quarter of the box's width in each coordinate. "
    if corner:
        forms = {name: [*pair, _near_a_corner(pair[1], shift)] for name, pair in forms.items()}
        columns += ["corner", "corner_ratio"]
        note += f"Near a corner, each is {_NEAREST:.0%} to {_FARTHEST:.0%} of it from a bound. "
    results = study(methods, [each for some in forms.values() for each in some], **study_arguments)
    rows = []
    for method in results.methods:
        for name, some in forms.items():
            centred, *others = (
                describe(results.values(method, each) - (each.optimum or 0)).median for each in some
            )
            cells = (cell for error in others for cell in (error, _ratio(error, centred)))
            rows.append((method, name, centred, *cells))
    note += f"In the ratio, errors count as at least {FLOOR:g}."
    title = "Median error with the optimum centred and moved"
    return Table(title, columns, rows, note), results.failures()
