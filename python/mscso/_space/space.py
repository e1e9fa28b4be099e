"""The variables of a problem, however they were given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Floats, floats, show
from .._native import core
from .bounds import parse_bounds
from .names import NamedVariables
from .scatter import Scatter
from .steps import Axis, Step, make_axis, parse_integrality, parse_steps
from .variables import Choice, Permutation

_EXACT_PARTS = 2**20  # sums of whole multiples of such a part have no rounding
_FURTHEST_SCORE = 10  # in standard deviations; hardly any part of a run lies further out
_NO_SCATTER = Scatter({})


@dataclass(frozen=True)
class Labels:
    """Names for reports. Each may be empty."""

    variables: Sequence[str] = ()
    units: Sequence[str] = ()
    constraints: Sequence[str] = ()


class Space:
    """Checked bounds, integrality and steps, or named variables.

    A *point* is what a function is called at, and a *position* is where a strategy sees it. `box`
    converts between them; see cpp/core/box.hpp.
    """

    def __init__(self, bounds: object, integrality: object = None, steps: object = None) -> None:
        self.named = NamedVariables(bounds) if isinstance(bounds, Mapping) else None
        self.scatter = _NO_SCATTER if self.named is None else self.named.scatter()
        self.logarithmic: list[int] = []
        self.orders: list[tuple[int, int]] = []
        if self.named is not None:
            for name, value in ("integrality", integrality), ("steps", steps):
                if value is not None:
                    raise ValueError(
                        f"{name}={show(value)} with named variables: write mscso.Integer(...) or "
                        "mscso.Real(..., step=) in the dict instead"
                    )
            bounds, integrality, steps = self._flatten(self.named)
        self.bounds = parse_bounds(bounds)
        self.dim = len(self.bounds)
        self.integrality: list[bool] | None = None
        self.steps: list[Step] | None = None
        self.axes: list[Axis] = []
        if integrality is not None or steps is not None:
            self._discretise(integrality, steps)
        conditions = [] if self.named is None else self.named.conditions(self.named.variables)
        low, high = self.bounds.T
        self.box = core.Box(low, high, self.axes, self.logarithmic, self.orders, conditions)

    def _flatten(self, named: NamedVariables) -> tuple[list[Any], list[bool], list[Step]]:
        bounds, integers, steps = [], [], []
        for _, variable, span in named:
            low, high, step = variable._side()
            is_order = isinstance(variable, Permutation)
            bounds += [(low, high)] * variable._width
            integers += [variable.is_whole and not is_order] * variable._width
            steps += [step] * variable._width
            self.logarithmic += range(span.start, span.stop) if variable.log else ()
            self.orders += [(span.start, variable._width)] if is_order else ()
        return bounds, integers, steps

    def _discretise(self, integrality: object, steps: object) -> None:
        integers = parse_integrality(False if integrality is None else integrality, self.dim)
        parsed = parse_steps(steps, self.bounds)
        self.integrality = integers if any(integers) else None
        self.steps = parsed if any(step is not None for step in parsed) else None
        choices = {span.start for _, each, span in self.named or () if isinstance(each, Choice)}
        self.axes = [
            make_axis(j, low, high, parsed[j], integers[j])._replace(unordered=j in choices)
            for j, (low, high) in enumerate(self.bounds.tolist())
            if integers[j] or parsed[j] is not None
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return Space, self.arguments()

    def arguments(self) -> tuple[Any, Any, Any]:
        """The bounds, integrality and steps that make this space again."""
        if self.named is not None:
            return dict(self.named.variables), None, None
        return self.bounds, self.integrality, self.steps

    def describe(self) -> dict[str, Any]:
        """As JSON. The keys are part of the stored formats."""
        named = {} if self.named is None else {"variables": self.named.describe()}
        flat = {
            "bounds": self.bounds.tolist(),
            "integrality": self.integrality,
            "steps": self.steps,
        }
        return named | flat

    def labels(self) -> Labels:
        numbers = [] if self.named is None else self.named.each_number()
        return Labels([name for name, _ in numbers], [variable.unit for _, variable in numbers])

    def continuous(self) -> Any:
        """A mask of the variables that can take any value between two different bounds."""
        mask = self.bounds[:, 0] < self.bounds[:, 1]
        mask[[axis.variable for axis in self.axes]] = False
        for first, size in self.orders:
            mask[first : first + size] = False
        return mask

    def ordered(self) -> Any:
        """A mask of the variables whose neighbouring values give nearly the same design."""
        mask = self.continuous()
        mask[[axis.variable for axis in self.axes if not axis.unordered]] = True
        for name in self.named.parents() if self.named else ():
            mask[self.named.spans[name]] = False  # type: ignore[union-attr]
        return mask

    def needs_scatter(self, argument: str) -> Scatter:
        if not self.scatter:
            raise ValueError(
                f'{argument}: it needs a variable with a scatter, as in Real(1, 5, scatter="2%")'
            )
        return self.scatter

    def is_hit_by_rounding(self) -> bool:
        """Whether an allowed point that lies on a limit may seem to miss it, with no way inside."""
        if not self.axes:
            return False
        numbers = [
            x
            for a in self.axes
            for x in a.catalogue or [a.first / a.denominator, a.step / a.denominator]
        ]
        return not self.continuous().any() or any(x * _EXACT_PARTS % 1 for x in numbers)

    def to_params(self, point: Floats) -> dict[str, Any] | None:
        return None if self.named is None else self.named.to_params(point)

    def to_points(self, argument: str, given: Any) -> Floats:
        """One point or rows of them, each as numbers or as a dict of named values."""
        if self.named is not None and isinstance(given, Mapping):
            given = self.named.fixed_values() | dict(given)
            point = self.named.to_point(argument, given)
            applies = self.applying(point)
            if missing := [
                n for n, _, span in self.named if n not in given and applies[span.start]
            ]:
                raise ValueError(f"{argument} has no value for {', '.join(map(repr, missing))}")
            return point
        is_list = isinstance(given, list | tuple) and len(given) > 0
        if self.named is not None and is_list and all(isinstance(row, Mapping) for row in given):
            return np.array([self.to_points(f"{argument}[{k}]", v) for k, v in enumerate(given)])
        return np.atleast_1d(floats(argument, given))

    def applying(self, points: Floats) -> Any:
        """A mask of the numbers whose variables apply, at the nearest allowed point or rows."""
        return self.box.applying(self.nearest(points.reshape(-1, self.dim))).reshape(points.shape)

    def nearest(self, points: Floats) -> Floats:
        """The nearest allowed rows."""
        return self.box.allow(points)

    def are_parts(self, points: Floats, rounding: float = 0) -> Any:
        """A mask of the rows that scatter has taken beyond the bounds, or between the steps."""
        if not self.scatter:
            return np.zeros(len(points), bool)
        is_off = np.abs(points - self.nearest(points)) > rounding * np.abs(points)
        return is_off[:, list(self.scatter.deviations)].any(axis=1)

    def lie_within_scatter(self, points: Floats) -> Any:
        """A mask of the rows that could well be parts of an allowed design."""
        nearest, count = self.nearest(points), len(self.scatter)
        low, high = (
            self.scatter.parts(nearest, np.full((len(points), count), score))
            for score in (-_FURTHEST_SCORE, _FURTHEST_SCORE)
        )
        return ((low <= points) & (points <= high))[:, list(self.scatter.deviations)].all(axis=1)

    def faults(self, point: Floats, only_bounds: bool = False) -> list[str]:
        """What keeps this point from being an allowed one."""
        allowed = self.nearest(point[None])[0]
        low, high = self.bounds.T
        outside = ~((low <= point) & (point <= high))
        between = ~np.isclose(point, allowed, rtol=1e-14, atol=0) & (not only_bounds)
        names = self.labels().variables or range(self.dim)
        return [
            f"variable {names[j]} is {point[j]}, "
            + (
                f"outside its bounds [{low[j]}, {high[j]}]"
                if outside[j]
                else f"not an allowed value (the nearest is {allowed[j]})"
            )
            for j in np.flatnonzero((outside | between) & self.applying(allowed)).tolist()
        ]
