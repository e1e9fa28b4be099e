"""The designs and the parts about one design, and the coordinates in which they are modelled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..._checks import Floats
from ..._space.scatter import Scatter
from ..._space.space import Space

_REACH = 0.1  # of a variable's size: how far a design moves at a radius of 1, at least
_LEAST_SIZE = 0.4  # of its range, for a variable that may be 0
_AT_EDGE = 0.9  # of the reach
_LEAST_UNIT = 0.04  # of a variable's size
_RARE = 6  # a normal score that hardly any part exceeds
_LEAST_INDEX = 1.5  # the models must cover the usual parts, however many may fail


@dataclass(frozen=True)
class Task:
    space: Space
    scatter: Scatter
    equalities: Any  # a mask of the constraints, which bind the design and not its parts
    tolerances: Floats  # by which each constraint may be missed
    failing_share: float  # of the parts, at most
    sign: float = 1  # -1 to maximize

    @property
    def reliability_index(self) -> float:
        """By how many standard deviations a lone limit must be cleared."""
        return max(float(-ndtri(self.failing_share)), _LEAST_INDEX)


class DesignRegion:
    """A design may move by its `reach` in each variable, and its parts lie about it.

    The options of a choice, an order and all that other variables depend on stay as they are.
    """

    def __init__(self, task: Task, design: Floats, radius: float) -> None:
        space, self.task, self.design = task.space, task, design
        applies = space.applying(design)
        low, high = space.bounds.T
        self.is_movable = space.ordered() & applies & (low < high)
        self.spreads = spreads = task.scatter.among(applies).spreads(design, task.reliability_index)
        self.scatter = task.scatter.among(applies & ((spreads > 0) | self.is_movable))
        least = np.where(low > 0, 0, _LEAST_SIZE * (high - low))
        self.sizes = sizes = np.minimum(high - low, np.maximum(np.abs(design), least))
        reach = radius * np.maximum(_REACH * sizes, np.minimum(spreads, sizes))
        lower = np.maximum(design - reach, np.where(low > 0, design / 2, low))
        upper = design + reach
        self.discrete = [axis for axis in space.axes if self.is_movable[axis.variable]]
        for axis in self.discrete:
            j = axis.variable
            below, above = (axis.level_near(design[j], side, beyond=True) for side in (-1, 1))
            lower[j] = axis.level_near(min(lower[j], below), 1)
            upper[j] = axis.level_near(max(upper[j], above), -1)
        self.lower = np.where(self.is_movable, lower.clip(low, high), design)
        self.upper = np.where(self.is_movable, upper.clip(low, high), design)
        self.is_movable &= self.lower < self.upper
        self.reach = np.maximum(design - self.lower, self.upper - design)
        self.units = np.hypot(
            spreads, np.maximum(self.reach, _LEAST_UNIT * sizes * self.is_movable * (spreads == 0))
        )
        self.modelled = self.units > 0
        is_positive = self.scatter.parts(self.lower, np.full((1, len(self.scatter)), -_RARE))[0] > 0
        is_positive &= self.lower > 0
        self.rates = np.divide(self.units, design, out=np.zeros(len(design)), where=is_positive)

    def places(self, points: Floats) -> Floats:
        """Offsets from the design, in units. Those of positive variables are logarithmic."""
        own, rates = self.modelled, self.rates[self.modelled]
        plain = (points[:, own] - self.design[own]) / self.units[own]
        logged = np.log1p(np.maximum(plain * rates, -0.999)) / np.where(rates > 0, rates, 1)
        return np.asarray(np.where(rates > 0, logged, plain))

    def further_out(self, points: Floats, step: float) -> Floats:
        """Each scattered variable moves outward by so many spreads, if any part can lie there."""
        moved = points + step * np.where(points < self.design, -self.spreads, self.spreads)
        moved = moved.clip(*self._rarest_parts(self.task.space.bounds.T))
        return np.where(self.spreads > 0, moved, points)

    def holds(self, points: Floats) -> Any:
        """A mask of the points that differ from the design in modelled variables alone."""
        return (points == self.design)[:, ~self.modelled].all(axis=1)

    @cached_property
    def keeps_level(self) -> Any:
        """A mask of the discrete variables whose parts all keep to the design's level."""
        ends = self.task.space.nearest(self._rarest_parts(self.design))
        is_discrete = np.isin(range(len(self.design)), [axis.variable for axis in self.discrete])
        return is_discrete & (ends == self.design).all(axis=0)

    def _rarest_parts(self, designs: Floats) -> Floats:
        """The lowest and the highest."""
        return self.scatter.parts(designs, np.outer([-_RARE, _RARE], np.ones(len(self.scatter))))

    def holds_back(self, design: Floats) -> bool:
        """Whether a step has taken a continuous variable to the region's edge."""
        low, high = self.task.space.bounds.T
        is_free = self.task.space.continuous() & (low < design) & (design < high)
        return bool((np.abs(design - self.design) > _AT_EDGE * self.reach)[is_free].any())

    def designs(self, shares: Floats) -> Floats:
        """Allowed ones, from rows of numbers between 0 and 1."""
        moved = self.task.space.nearest(self.lower + shares * (self.upper - self.lower))
        return np.where(self.is_movable, moved, self.design)
