"""Where real evaluations would tell most about the share of parts that pass."""

import numpy as np

from ..._checks import Floats
from ..coordinates import furthest
from .failed_calls import LEAST_BEYOND
from .region import DesignRegion
from .tails import Tails

_CANDIDATES = 2**10
_ABOUT_LIMITS = 4  # the factor on the failing share within which parts lie about the limits
# Of what is left of a round: for the neighbours' parts, the design's own, and wide ones.
_SHARES = 0.4, 0.6, 1
_FURTHER = 1.2  # at most so many times a failed part's offset from the design
_MOST_RETESTED = 2  # in a round, of failures and again of spikes
_LEAST_ERROR = 1e-6  # in standard deviations; beyond that only the gaps count


def spanning_parts(region: DesignRegion, count: int, rng: np.random.Generator) -> Floats:
    """For a region without models: parts of other designs, about as rare as those that may fail."""
    dim = len(region.scatter)
    scores = rng.standard_normal((_CANDIDATES, dim))
    radius = np.sqrt(region.task.reliability_index**2 + dim / 2)
    scores *= radius / np.linalg.norm(scores, axis=1, keepdims=True)
    designs = region.designs(rng.random((_CANDIDATES, len(region.design))))
    parts = region.scatter.parts(designs, scores)
    origin = region.places(region.design[None])
    return parts[furthest(region.places(parts), origin, count)]


def telling_parts(tails: Tails, count: int, rng: np.random.Generator) -> Floats:
    """Parts about the limits, of the design and of its neighbours, and some in all directions."""
    models, design = tails.models, tails.design
    region, sample = models.region, tails.sample(_CANDIDATES)
    # If calls fail beyond a plane, and not by chance, they also fail a little further out.
    failures = models.stray_failures[-_MOST_RETESTED:]
    if len(models.stray_failures) > _MOST_RETESTED * LEAST_BEYOND:
        failures = failures[:0]
    chosen = np.tile(design, (len(failures), 1))
    scattered = list(region.scatter.deviations)
    chosen[:, scattered] += (
        rng.uniform(1, _FURTHER, (len(failures), 1)) * (failures - design)[:, scattered]
    )
    tests = np.vstack([chosen[:0], *(each.tests for each in tails.spikes)])
    firsts = np.sort(np.unique(tests, axis=0, return_index=True)[1])  # limits can share a glitch
    chosen = np.vstack([chosen, tests[firsts[:_MOST_RETESTED]]])
    excess = sample.excess(design)
    odds = sample.weights
    if tails.scatters.any():
        odds = sample.about_quantile(excess.max(axis=1), region.task.failing_share, _ABOUT_LIMITS)
    about_limits = rng.choice(_CANDIDATES, _CANDIDATES // 4, p=odds)
    wide = np.arange(_CANDIDATES // 4, _CANDIDATES // 2)
    others = region.designs(rng.random((len(about_limits), len(design))))
    groups = zip((others, design, design), (about_limits, about_limits, wide), _SHARES, strict=True)
    for designs, rows, share in groups:
        parts = region.scatter.parts(designs, sample.scores[rows])
        worth = np.ones(len(parts))
        if rows is about_limits and tails.scatters.any():
            nearest = excess[rows].argmax(axis=1)
            errors = models.errors(parts)[np.arange(len(rows)), 1 + nearest]
            worth = np.sqrt(errors / tails.deviations[nearest] + _LEAST_ERROR)
        tried = np.vstack([models.seen_places, region.places(chosen)])
        wanted = max(0, round(share * (count - len(chosen))))
        chosen = np.vstack([chosen, parts[furthest(region.places(parts), tried, wanted, 0, worth)]])
    return chosen[:count]
