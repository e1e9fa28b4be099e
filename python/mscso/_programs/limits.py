"""Limits on a program's outputs, and the constraints that they make."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._checks import Floats, real, refuse_other_keys, show, whole
from .._evaluation.errors import EvaluationError

_RELATIONS = {"min": ">=", "max": "<=", "equal": "="}
_MOST_ELEMENTS = 1000  # each is a column of the log


class _Limit(NamedTuple):
    output: str
    kind: str
    bound: float

    @property
    def name(self) -> str:
        return f"{self.output} {_RELATIONS[self.kind]} {self.bound:.12g}"

    @property
    def extremes(self) -> list[str]:
        """The names of the elements of an array that decide this limit."""
        return [f"{end}({self.output})" for end in ("min", "max") if self.kind in (end, "equal")]

    def excess(self, outputs: Mapping[str, Any]) -> Any:
        """Each output may be a column of a log. Of an array, the worst element counts."""
        names = [self.output] if self.output in outputs else self.extremes
        values = [outputs[name] for name in names]
        first, *other = (self.bound - v if self.kind == "min" else v - self.bound for v in values)
        return np.where(abs(other[0]) > abs(first), other[0], first)[()] if other else first

    def extremes_of(self, array: Floats) -> dict[str, float]:
        if not array.size:
            raise EvaluationError(f"the array {self.output!r} is empty, so its limit says nothing")
        ends = {f"min({self.output})": array.min(), f"max({self.output})": array.max()}
        return {name: float(ends[name]) for name in self.extremes}


def parse_limits(output: str, given: Any) -> tuple[list[_Limit], int | None]:
    """With the array's length if that is stated, and then there are limits for each element."""
    name = f"limits[{output!r}]"
    if isinstance(given, tuple | list) and len(given) == 2:
        given = {"min": given[0], "max": given[1]}
    if not isinstance(given, Mapping) or not given:
        raise TypeError(
            f"{name}={show(given)}: it must give a min, a max or an equal, as in {{'max': 120}}"
        )
    refuse_other_keys(name, given, [*_RELATIONS, "length"])
    stated = {key: value for key, value in given.items() if value is not None}
    length = stated.pop("length", None)
    length = None if length is None else whole(f"{name}['length']", length, 1, _MOST_ELEMENTS)
    bounds = {key: real(f"{name}[{key!r}]", value) for key, value in stated.items()}
    if bounds.get("min", -math.inf) > bounds.get("max", math.inf):
        raise ValueError(f"{name}={show(given)}: it needs min <= max")
    outputs = [output] if length is None else [f"{output}[{k}]" for k in range(length)]
    finite = {kind: bound for kind, bound in bounds.items() if math.isfinite(bound)}
    return [_Limit(each, *item) for item in finite.items() for each in outputs], length


# Pickles name the module in which it was released.
_Limit.__module__ = "mscso._programs.command"
