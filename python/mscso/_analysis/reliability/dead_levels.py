"""Levels of discrete variables at which every call fails. Parts at other levels are safe."""

import math
from collections import Counter
from collections.abc import Collection
from itertools import compress
from typing import Any

import numpy as np

from ..._checks import Floats
from .region import DesignRegion

_LEAST_AT_LEVEL = 16  # working calls at one level. Fewer may not show failures that scatter causes.
_BY_CHANCE = 0.05  # for each variable. Random failures also fill levels that have had few calls.
_LEAST_FAILURES = 3  # at a dead level, where working levels have had some too

_Level = tuple[float, ...]  # of one variable, or of several


def chance_of_whole_levels(calls: Collection[int], failures: int) -> float:
    """The probability that so many random failures hit all or none of each level's `calls`."""
    log_ways = np.append(0, np.full(failures, -np.inf))  # to fill levels with 0, 1, ... failures
    for count in calls:
        log_ways[count:] = np.logaddexp(log_ways[count:], log_ways[:-count])
    return math.exp(log_ways[-1] - math.log(math.comb(sum(calls), failures)))


def dead_among(levels: list[_Level], has_failed: Any) -> set[_Level]:
    """Of each call's level, those that have only failed, and more often than chance explains."""
    calls, failures = Counter(levels), Counter(compress(levels, has_failed))
    working = calls - failures
    if max(working.values(), default=0) < _LEAST_AT_LEVEL:
        return set()
    if at_working := sum(failures[level] for level in working):
        rate = at_working / (at_working + working.total())
        return {
            level
            for level, count in failures.items()
            if level not in working
            and count >= _LEAST_FAILURES
            and len(calls) * rate**count < _BY_CHANCE
        }
    is_chance = chance_of_whole_levels(calls.values(), failures.total()) > _BY_CHANCE
    return set() if is_chance else set(failures)


class DeadLevels:
    """The dead levels of each variable are sought first, and then dead combinations of all."""

    def __init__(self, region: DesignRegion, points: Floats, has_failed: Any) -> None:
        self._nearest = region.task.space.nearest
        self._found: list[tuple[list[int], set[_Level]]] = []  # with their variables
        variables = np.flatnonzero(region.keeps_level).tolist()
        for group in [[j] for j in variables] + [variables] * (len(variables) > 1):
            is_live = ~self.is_dead(points)
            if has_failed[is_live].any():
                levels = self._levels(points[is_live], group)
                self._found.append((group, dead_among(levels, has_failed[is_live])))

    def _levels(self, points: Floats, variables: list[int]) -> list[_Level]:
        return [tuple(row) for row in self._nearest(points)[:, variables].tolist()]

    def is_dead(self, points: Floats) -> Any:
        """A mask of the points that lie on a dead level."""
        mask = np.zeros(len(points), bool)
        for variables, dead in self._found:
            if dead:
                mask |= [level in dead for level in self._levels(points, variables)]
        return mask
