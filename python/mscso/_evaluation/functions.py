"""Users' Python functions, and the checks of what they return.

The core calls them and reads the usual forms itself (cpp/bindings/calls/returned.cpp).
Anything else it passes to the `to_...` methods here.
"""

import copy
import functools
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal, TypeVar

import numpy as np

from .._checks import Floats, accepts, show, try_floats
from .._space.names import NamedVariables
from .cases import Cases, InCases, InOneCase, PerCase, blaming, joined_values
from .outcome import (
    NEEDS_SEVERAL,
    SEE_PARETO,
    Outcome,
    checked,
    holds_truth_values,
    split,
    to_objectives,
)
from .residuals import MaskCheck

_Self = TypeVar("_Self", bound="Function")
Layout = Literal["point", "columns", "rows"]
Vectorized = bool | Literal["rows"]


def parse_layout(vectorized: object) -> Layout:
    if isinstance(vectorized, str) and vectorized == "rows":
        return "rows"
    if isinstance(vectorized, bool | np.bool_):
        return "columns" if vectorized else "point"
    raise ValueError(f"vectorized={show(vectorized)}: it must be False, True or 'rows'")


def parse_args(fun: object, args: Any) -> tuple[Any, ...]:
    """SciPy reads None as no arguments and unpacks an array. So do we, unless `fun` needs one."""
    if isinstance(args, tuple | list):
        return tuple(args)
    if args is None and accepts(fun, 1) is not False:
        return ()
    if isinstance(args, np.ndarray) and args.ndim > 0 and accepts(fun, 2) is False:
        return tuple(args)
    return (args,)


def _describe(returned: object) -> str:
    if isinstance(returned, np.ndarray):
        return f"an array of shape {returned.shape} and dtype {returned.dtype}"
    return "None" if returned is None else f"{show(returned)} ({type(returned).__name__})"


def _on_arrays(fun: Any, named: NamedVariables, by_rows: bool, table: Floats, *args: Any) -> Any:
    """Gives a vectorized function a dict of arrays in place of the table of points."""
    return fun(named.to_arrays(table if by_rows else table.T, by_rows), *args)


class Function:
    """A function with its extra arguments and the way it takes its points."""

    several = False  # whether it gives several objectives
    cases: Cases | None = None

    def __init__(
        self,
        name: str,
        fun: Callable[..., Any],
        args: tuple[Any, ...],
        layout: Layout,
        named: NamedVariables | None,
    ) -> None:
        if not callable(fun):
            raise TypeError(f"{name} is {show(fun)}: it must be callable")
        self.name, self.args, self.layout, self._named = name, args, layout, named
        self._take(fun)

    def _take(self, fun: Callable[..., Any]) -> None:
        """`fun` is what the core calls, and `_own` the user's function."""
        self._own = self.fun = fun
        if self.cases is not None:
            self.fun = InCases(fun, self.cases)
        if self._named is not None and self.layout != "point":
            self.fun = functools.partial(_on_arrays, self.fun, self._named, self.layout == "rows")

    def calling(self: _Self, fun: Callable[..., Any]) -> _Self:
        made = copy.copy(self)
        made._take(fun)
        return made

    def in_cases(self: _Self, cases: Cases | None) -> _Self:
        return self.replaced(cases=cases).calling(self._own)

    def in_one_case(self: _Self, values: Mapping[str, Any]) -> _Self:
        return self.replaced(cases=None).calling(InOneCase(self._own, values))

    def replaced(self: _Self, **changed: object) -> _Self:
        made = copy.copy(self)
        vars(made).pop("_masks", None)
        vars(made).update(changed)
        return made

    def _table(self, returned: object, count: int, dim: int, single: bool) -> Floats:
        """A row of results per point. `single` asks for one column."""
        array = try_floats(returned)
        if array is not None:
            if array.size == count and (count == 1 or count in array.shape):
                return array.reshape(count, 1)
            table = array if self.layout == "rows" else array.T
            if not single and table.ndim == 2 and len(table) == count:
                return table
            if not single and array.size == 1 and np.isnan(array).all():
                return np.full((count, 1), np.nan)
        given, several = ("(S, D)", "(S, M)") if self.layout == "rows" else ("(D, S)", "(M, S)")
        error = TypeError if array is None else ValueError
        raise error(
            f"{self.name} returned {_describe(returned)} for {count} points given as {given} = "
            f"{(count, dim) if self.layout == 'rows' else (dim, count)}: it must return real "
            f"numbers of shape (S,){'' if single else f' or {several}'}. vectorized=True passes "
            "one point per column, vectorized='rows' one per row"
            + (f". {SEE_PARETO}" if single and array is not None and array.size > count else "")
        )


def to_result(returned: object, x: object, several: bool) -> list[float] | float | Outcome:
    if isinstance(returned, Outcome):
        return checked(returned, several)
    array = try_floats(returned)
    if array is not None and (values := to_objectives(array, several)) is not None:
        return values
    rule = NEEDS_SEVERAL if several else "it must return one real number, or an Outcome"
    hint = f". {SEE_PARETO}" if array is not None and array.size > 1 and not several else ""
    error = TypeError if array is None else ValueError
    raise error(f"the objective returned {_describe(returned)} at x={show(x)}: {rule}{hint}")


class Objective(Function):
    trusts_masks = True

    @functools.cached_property
    def _masks(self) -> dict[int, MaskCheck]:
        """By case."""
        return defaultdict(functools.partial(MaskCheck, self.trusts_masks))

    def _checked(self, outcome: Outcome, case: int) -> Outcome:
        plain = checked(outcome, self.several)
        if outcome.residuals is not None and self._masks[case].has_failed(outcome.residuals):
            return replace(plain, value=np.nan, residuals=None)
        return plain

    def to_result(
        self, returned: object, x: object, case: int = 0
    ) -> list[float] | float | Outcome:
        if isinstance(returned, PerCase) and self.cases is not None:
            results = []
            for k, (name, each) in enumerate(
                zip(self.cases.values, returned.returned, strict=True)
            ):
                with blaming(name):
                    results.append(self.to_result(each, x, k))
            return self.cases.joined(results)
        if isinstance(returned, Outcome):
            return self._checked(returned, case)
        return to_result(returned, x, self.several)

    def to_table(
        self, returned: object, count: int, dim: int, case: int = 0
    ) -> Floats | list[Outcome]:
        if isinstance(returned, PerCase) and self.cases is not None:
            tables = [self.to_table(v, count, dim, k) for k, v in enumerate(returned.returned)]
            rows = (
                t if isinstance(t, list) else (t if self.several else t[:, 0]).tolist()
                for t in tables
            )
            return list(map(self.cases.joined, zip(*rows, strict=True)))
        if isinstance(returned, Outcome):
            values = self._rows(returned.value, count, dim) if self.several else None
            each = split(returned, count, self.layout == "rows", values)
            return [self._checked(outcome, case) for outcome in each]
        if self.several:
            return self._rows(returned, count, dim)
        return self._table(returned, count, dim, single=True)

    def _rows(self, returned: object, count: int, dim: int) -> Floats:
        # `return f1, f2` holds an array for each objective, whichever way the points came.
        if isinstance(returned, tuple) and self.layout == "rows":
            array = try_floats(returned)
            returned = returned if array is None else array.T
        table = self._table(returned, count, dim, single=False)
        if table.shape[1] == 1 and not np.isnan(table).all():
            raise ValueError(
                f"the objective returned {_describe(returned)} for {count} points: at each, "
                f"{NEEDS_SEVERAL}"
            )
        return table


class ConstraintFunction(Function):
    """`passes_both` says, for all its values or for each, whether 0 and 1 are both in bounds."""

    passes_both: list[bool]

    def to_vector(self, returned: object, x: object) -> Floats:
        if isinstance(returned, PerCase):
            return np.array(joined_values([self.to_vector(each, x) for each in returned.returned]))
        array = try_floats(returned)
        if array is None:
            raise TypeError(
                f"{self.name} returned {_describe(returned)} at x={show(x)}: "
                "it must return real numbers"
            )
        self._refuse_truth_values(returned, array.size, in_order=True)
        return array.ravel()

    def to_table(self, returned: object, count: int, dim: int) -> Floats:
        if isinstance(returned, PerCase):
            return np.hstack([self.to_table(each, count, dim) for each in returned.returned])
        table = self._table(returned, count, dim, single=False)
        self._refuse_truth_values(returned, table.shape[1], self.layout == "columns")
        return table

    def _refuse_truth_values(self, returned: Any, width: int, in_order: bool) -> None:
        """`in_order`: whether the items of a list are the constraint's values."""
        items = returned if isinstance(returned, list | tuple) else [returned]
        marks = [holds_truth_values(item) for item in items]
        if not in_order or len(marks) != width:
            marks = [any(marks)] * width
        passes = self.passes_both * (width if len(self.passes_both) == 1 else 1)
        if any(mark and both for mark, both in zip(marks, passes, strict=False)):
            raise TypeError(
                f"{self.name} returned {show(returned)}: True and False both lie within its "
                "bounds, so it would always be met. Return a number, such as x[0] - 2 in place "
                "of x[0] >= 2"
            )
