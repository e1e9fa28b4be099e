"""Levels of discrete variables at which every call fails. They say nothing of the others' parts."""

import math
from collections import Counter
from collections.abc import Collection
from itertools import compress
from typing import Any

import numpy as np

from ..._checks import Floats
from .failed_calls import LEAST_BEYOND
from .region import DesignRegion, Level

_LEAST_AT_LEVEL = 16  # working calls at one level. Fewer may not show failures that scatter causes.
_BY_CHANCE = 0.05  # random failures also fill levels, if those have had few calls


def chance_of_whole_levels(calls: Collection[int], failures: int) -> float:
    """That so many random failures take all or none of the `calls` of each level."""
    log_ways = np.append(0, np.full(failures, -np.inf))  # to fill levels with 0, 1, ... failures
    for count in calls:
        log_ways[count:] = np.logaddexp(log_ways[count:], log_ways[:-count])
    return math.exp(log_ways[-1] - math.log(math.comb(sum(calls), failures)))


def dead_levels(region: DesignRegion, points: Floats, has_failed: Any) -> set[Level]:
    """Those whose calls have all failed, and too often for chance."""
    if not has_failed.any():
        return set()
    levels = region.levels(points)
    calls, failures = Counter(levels), Counter(compress(levels, has_failed))
    working = calls - failures
    if max(working.values(), default=0) < _LEAST_AT_LEVEL:
        return set()
    if strays := sum(failures[level] for level in working):
        rate = strays / (strays + working.total())
        return {
            level
            for level, count in failures.items()
            if level not in working and count >= LEAST_BEYOND and rate**count < _BY_CHANCE
        }
    is_chance = chance_of_whole_levels(calls.values(), failures.total()) > _BY_CHANCE
    return set() if is_chance else set(failures)
