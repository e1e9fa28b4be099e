"""Reads SciPy's forms of constraint. cpp/core/outputs.cpp brings them to g <= 0 and h = 0."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._checks import choice, floats, refuse_other_keys, show
from .._native import core
from .._space.space import Space
from .cases import Cases
from .compiled import compiled_function
from .functions import ConstraintFunction, Layout, parse_args

_MOST_REACH = 1e150
# The repair of a point takes time in proportion to rows * rows * variables.
_MOST_REPAIR_WORK = 10**7


class Constraint:
    """low <= values <= high, where the values come from Python, compiled code or a matrix."""

    def __init__(self, name: str, low: object, high: object, keep_feasible: object = False) -> None:
        self.name = name
        self.function: ConstraintFunction | None = None
        self.compiled: core.Objective | None = None
        self.matrix: Any = None
        self.imposed: list[int] = []  # the rows that the box repairs
        self.repaired: list[float] = []  # by row: the scale of such an equality, or 0
        sides = (
            floats(f"{name}.lb", low),
            floats(f"{name}.ub", high),
            np.asarray(keep_feasible, bool),
        )
        try:
            lows, highs, guards = np.broadcast_arrays(*(side.ravel() for side in sides))
        except ValueError:
            raise ValueError(
                f"{name}: lb={show(low)}, ub={show(high)} and keep_feasible differ in length"
            ) from None
        if not np.all((lows <= highs) & (lows < np.inf) & (highs > -np.inf)):
            raise ValueError(f"{name}: lb={show(low)}, ub={show(high)}: it needs lb <= ub, no NaN")
        self.low: list[float] = lows.tolist()
        self.high: list[float] = highs.tolist()
        self.kept: list[bool] = guards.tolist()
        # No search could keep to another equality at every point.
        self.guards: list[bool] = (guards & (lows < highs)).tolist()
        self.is_guard = any(self.guards)

    def of_function(
        self, fun: Any, args: tuple[Any, ...], layout: Layout, space: Space
    ) -> "Constraint":
        self._owner = fun  # keeps compiled code alive
        self.compiled = None if args else compiled_function(self.name, fun, space.dim)
        if self.compiled is None:
            self.function = ConstraintFunction(self.name, fun, args, layout, space.named)
            sides = zip(self.low, self.high, strict=True)
            self.function.passes_both = [low <= 0 and high >= 1 for low, high in sides]
        return self

    def of_matrix(self, matrix: Any, space: Space) -> "Constraint":
        from scipy import sparse

        dim = space.dim
        if matrix.shape[1] != dim:
            raise ValueError(f"{self.name}.A has shape {matrix.shape}: it must have {dim} columns")
        self.matrix = sparse.csr_matrix(matrix, dtype=float, copy=True)
        self.matrix.check_format()
        if not np.isfinite(self.matrix.data).all():
            raise ValueError(f"{self.name}.A={show(matrix)}: it must hold finite numbers")
        equal = np.equal(self.low, self.high)
        if len(equal) in (1, matrix.shape[0]) and (equal.any() or any(self.kept)):
            widths = np.diff(space.bounds).ravel()
            reach, whole = (abs(self.matrix) @ w for w in (widths * space.continuous(), widths))
            self.repaired = np.where(equal & (reach < _MOST_REACH), reach / 4, 0).tolist()
            is_kept = np.array(self.kept) & (whole > 0) & (whole < _MOST_REACH)
            self.imposed = np.flatnonzero(is_kept | np.greater(self.repaired, 0)).tolist()
        return self

    def in_cases(self, cases: Cases | None) -> "Constraint":
        if cases is None or self.function is None:
            return self
        made = copy.copy(self)
        made.function = self.function.in_cases(cases)
        return made

    def source(self, guarded: bool = True, in_one_case: bool = False) -> core.Source:
        width = 1 if self.matrix is None else self.matrix.shape[0]
        guards = self.guards if guarded else [False] * len(self.guards)
        cases = self.function and self.function.cases
        times = len(cases) if cases and len(self.low) > 1 and not in_one_case else 1
        sides = self.low * times, self.high * times, guards * times
        source = core.Source(self.name, *sides, width, self.function is None)
        source.repaired = self.repaired
        return source

    def native(self, index: int) -> core.NativeConstraint:
        if self.compiled is not None:
            return core.NativeConstraint(index, self.compiled)
        matrix = self.matrix
        return core.NativeConstraint(
            index, matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data
        )


def _from_dict(name: str, given: Mapping[str, Any], layout: Layout, space: Space) -> Constraint:
    refuse_other_keys(name, given, ("type", "fun", "args", "jac"))
    if "type" not in given or "fun" not in given:
        raise ValueError(f"{name}={show(given)}: it needs the keys 'type' and 'fun'")
    kind = choice(f"{name} type", given["type"], ("ineq", "eq"))
    args = parse_args(given["fun"], given.get("args", ()))
    bare = Constraint(name, 0, 0 if kind == "eq" else np.inf)
    return bare.of_function(given["fun"], args, layout, space)


def _parse_one(name: str, given: Any, layout: Layout, space: Space) -> Constraint:
    if isinstance(given, Mapping):
        return _from_dict(name, given, layout, space)

    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

    if not isinstance(given, NonlinearConstraint | LinearConstraint | Bounds):
        raise TypeError(
            f"{name}={show(given)}: it must be a NonlinearConstraint, a LinearConstraint, Bounds "
            "or a dict. For g(x) <= 0 write NonlinearConstraint(g, -np.inf, 0)"
        )
    bare = Constraint(name, given.lb, given.ub, given.keep_feasible)
    if isinstance(given, NonlinearConstraint):
        return bare.of_function(given.fun, (), layout, space)
    matrix = given.A if isinstance(given, LinearConstraint) else sparse.identity(space.dim)
    return bare.of_matrix(matrix, space)


def as_list(constraints: Any) -> list[Any]:
    is_many = isinstance(constraints, (tuple, list)) or (
        isinstance(constraints, Iterable) and not isinstance(constraints, (str, Mapping))
    )
    return list(constraints) if is_many else [] if constraints is None else [constraints]


def parse_constraints(constraints: Any, layout: Layout, space: Space) -> list[Constraint]:
    given = as_list(constraints)
    parsed = [_parse_one(f"constraints[{k}]", one, layout, space) for k, one in enumerate(given)]
    if sum(len(each.imposed) for each in parsed) ** 2 * space.dim > _MOST_REPAIR_WORK:
        for each in parsed:
            each.imposed, each.repaired = [], []
    return parsed


def repairing_box(space: Space, constraints: Iterable[Constraint]) -> core.Box:
    """The space's box, which also puts each point on linear equalities and within linear guards."""
    if not (chosen := [each for each in constraints if each.imposed]):
        return space.box

    def by_row(side: str) -> Any:
        rows = (np.broadcast_to(getattr(c, side), c.matrix.shape[0])[c.imposed] for c in chosen)
        return np.concatenate(list(rows))

    matrix = np.vstack([each.matrix[each.imposed].toarray() for each in chosen])
    return space.box.imposing(matrix, by_row("low"), by_row("high"), by_row("kept").any())
