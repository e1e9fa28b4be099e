"""Rare jumps of a limit, as at a glitch or a narrow resonance. No roughness covers them."""

from dataclasses import dataclass

import numpy as np

from ..._checks import Floats
from .part_models import PartModels

# A surprise exceeds all these multiples of the limit's roughness, smooth scatter and median miss.
# Spikes inflate the roughness, but not the median.
_OF_ROUGHNESS, _OF_SCATTER, _OF_MEDIAN = 2, 0.5, 5
_SURELY_FAILS = 2  # standard deviations beyond the limit, where a miss matters to no part
_TEST_STEP = 0.15  # in spreads: about half a standard deviation
_NEAR_TEST = 0.6  # of that step: a site so near to its end serves as the test
_SLOPE_STEPS = 4  # on either side of a spike, where it no longer bends the model
_MOST_UNTESTED = 2  # times the largest sure spike: an untested surprise up to that size counts
_LONE_SPREAD = 0.5  # of the largest spike over their count, which is added to their spread


def _judged(
    models: PartModels, limit: int, row: int, test: Floats, surprise: float
) -> tuple[bool, bool]:
    """Whether evaluations one step from this site show it a spike, and whether `test` is due."""
    point, spreads = models.points[row], models.region.spreads
    step, scatters = test - point, spreads > 0
    is_twin = (models.seen_points == point)[:, ~scatters].all(axis=1)
    offsets, g = models.seen_points[is_twin] - point, models.seen_limits[is_twin, limit]

    def length(moves: Floats) -> Floats:
        return np.asarray(np.linalg.norm(moves[..., scatters] / spreads[scatters], axis=-1))

    is_beyond = length(offsets - step) <= _NEAR_TEST * length(step)
    # Outward was another way while the design lay elsewhere, so earlier tests are mirrored.
    is_mirrored = length(np.abs(offsets) - np.abs(step)) < _NEAR_TEST * length(step)
    # The model's slopes alone may explain a drop, most of all at the sites of distant designs.
    moves = _SLOPE_STEPS * np.diag(step)[scatters]
    rises = models.values(point + moves) - models.values(point - moves)
    explained = np.abs(rises[:, 1 + limit]).sum() / (2 * _SLOPE_STEPS)
    is_normal = g < models.outputs[row, 1 + limit] - surprise / 2 - explained
    is_spike = is_normal[is_beyond].any() or (is_mirrored.any() and is_normal[is_mirrored].all())
    return bool(is_spike), not is_beyond.any()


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
    def seen(
        cls, models: PartModels, limit: int, roughness: float, smooth_scatter: float
    ) -> "Spikes":
        g = models.outputs[:, 1 + limit]
        predicted = np.append(g[0], models.left_out[:, 1 + limit])  # the first has no prediction
        surprises, could_pass = g - predicted, predicted < _SURELY_FAILS * smooth_scatter
        usual = np.median(np.abs(surprises))
        least = max(_OF_ROUGHNESS * roughness, _OF_SCATTER * smooth_scatter, _OF_MEDIAN * usual)
        rows = np.flatnonzero(could_pass & (surprises > least))
        rows = rows[np.argsort(-surprises[rows])]
        tests = models.region.further_out(models.points[rows], _TEST_STEP)
        verdicts = [
            _judged(models, limit, row, test, surprises[row])
            for row, test in zip(rows.tolist(), tests, strict=True)
        ]
        is_spike, is_untested = np.array(verdicts, bool).reshape(-1, 2).T
        is_alike = surprises[rows] <= _MOST_UNTESTED * surprises[rows][is_spike].max(initial=0)
        sizes = surprises[rows][is_spike | (is_untested & is_alike)]
        # Laplace's rule of succession, as a rate from one or two spikes is often far too low.
        rate = (len(sizes) + 1) / (could_pass.sum() + 2) if len(sizes) else 0
        return cls(limit, sizes, rate, tests[is_untested])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Sizes. After n spikes, one in n + 1 exceeds them all, by an exponential amount."""
        seen, largest = len(self.sizes), self.sizes.max()
        spread = np.sqrt(self.sizes.var() + (_LONE_SPREAD * largest / seen) ** 2)
        is_record = rng.random(count) < 1 / (seen + 1)
        records = largest + rng.exponential(spread, count)
        return np.where(is_record, records, rng.choice(self.sizes, count))
