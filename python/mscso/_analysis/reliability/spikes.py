"""Rare jumps of a limit, as at a glitch or a narrow resonance. No roughness covers them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..._checks import Floats
from .part_models import PartModels

# A surprise exceeds these multiples of the limit's roughness, its deviation and its median miss.
# Spikes swell the first but not the last, which normal noise hardly ever exceeds.
_OF_ROUGHNESS, _OF_DEVIATION, _OF_MEDIAN = 2, 0.5, 5
_SURELY_FAILS = 2  # standard deviations beyond the limit, where a miss matters to no part
_FURTHER = 0.15  # in units: about half a standard deviation
_AS_TEST = 0.6  # of that step: a site so near to its end serves as the test
_LONE_SPREAD = 0.5  # of the largest spike: the spread that is assumed before a second is seen


@dataclass(frozen=True)
class Spikes:
    """A spike is a site that is far worse than predicted, while a site just beyond it is normal.

    A kink or a second way to fail also surprises the models at first, but gets worse further out.
    """

    limit: int
    sizes: Floats  # by how much each was worse than predicted
    rate: float  # the share of parts that have one
    tests: Floats  # parts to evaluate beyond the untested surprises, the largest first

    @classmethod
    def seen(cls, models: PartModels, limit: int, roughness: float, deviation: float) -> "Spikes":
        region, sites, g = models.region, models.sites, models.outputs[:, 1 + limit]
        predicted = np.append(g[0], models.left_out[:, 1 + limit])  # the first has no prediction
        misses, could_pass = g - predicted, predicted < _SURELY_FAILS * deviation
        usual = np.median(np.abs(misses))
        least = max(_OF_ROUGHNESS * roughness, _OF_DEVIATION * deviation, _OF_MEDIAN * usual)
        rows = np.flatnonzero(could_pass & (misses > least))
        rows = rows[np.argsort(-misses[rows])]
        tests = region.further_out(models.points[rows], _FURTHER)
        beyond = region.places(tests)
        steps = np.abs(beyond - sites[rows])
        near = _AS_TEST * np.linalg.norm(steps, axis=1, keepdims=True)
        is_normal = g < (g - misses / 2)[rows, None]
        is_spike = ((cdist(beyond, sites) < near) & is_normal).any(axis=1)
        # Outward was another way while the design lay elsewhere, so earlier tests are mirrored.
        offsets = np.abs(sites - sites[rows, None])
        is_mirrored = np.linalg.norm(offsets - steps[:, None], axis=2) < near
        is_spike |= is_mirrored.any(axis=1) & (is_normal | ~is_mirrored).all(axis=1)
        is_untested = (cdist(beyond, models.tried) > near).all(axis=1)
        # Once one spike is sure, the untested surprises are likely to be more of them.
        sizes = misses[rows][is_spike | (is_untested & is_spike.any())]
        return cls(limit, sizes, len(sizes) / (could_pass.sum() + 1), tests[is_untested])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """After n of them, one in n + 1 is larger than all. That tail is taken as exponential."""
        seen, largest = len(self.sizes), self.sizes.max()
        spread = np.sqrt(self.sizes.var() + (_LONE_SPREAD * largest / seen) ** 2)
        is_record = rng.random(count) < 1 / (seen + 1)
        records = largest + rng.exponential(spread, count)
        return np.where(is_record, records, rng.choice(self.sizes, count))
