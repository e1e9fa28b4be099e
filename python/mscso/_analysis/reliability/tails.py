"""The failing parts of a design, as its models see them, by importance sampling."""

import functools
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtri
from scipy.stats import qmc

from ..._checks import Floats
from ..coordinates import root_mean_square
from .part_models import PartModels
from .spikes import Spikes

_PILOT = 512  # plain parts, which show how each limit scatters
_MOST_AIMS = 12  # limits towards which the sample is shifted
_IN_SIGHT = 3  # standard deviations beyond the nearest limit, within which others get such a shift
_STIFF = 2e-4  # a limit whose scatter so small a share of the variables offsets gets a wide margin
_AT_LIMIT = 16  # parts at which a model's error at a limit is taken
_WITH_SPIKES = 0.25  # the share of a sample that gets a spike; the weights undo this
_MISSES_COUNT = 0.3  # the share of a left-out site's miss that may be the same for all near parts


@functools.lru_cache(8)
def normal_scores(count: int, dim: int) -> Floats:
    shares = qmc.Sobol(max(dim, 1), seed=0).random(count)[:, :dim]
    return np.asarray(ndtri(shares.clip(1e-12, 1 - 1e-12)))


class Tails:
    """Each array has an entry for each limit of the models, and for their planes of failed calls.

    Parts are judged on those that `scatter`. The rest bind the design alone.
    """

    def __init__(self, models: PartModels, design: Floats) -> None:
        self.models, self.design, region = models, design, models.region
        self._scatter, task = region.scatter, region.task
        pilot = normal_scores(_PILOT, len(self._scatter))
        parts = self._scatter.parts(design, pilot)
        g = models.values(parts)[:, 1:]
        smooth = g.std(axis=0)  # the limits' scatter without their roughness
        ranges = np.maximum(np.ptp(models.outputs[:, 1:], axis=0), 1e-300)
        self.ranges = np.append(ranges, smooth[len(ranges) :])
        slopes = pilot.T @ (g - g.mean(axis=0))
        aims = (
            task.reliability_index
            * slopes.T
            / np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)[:, None]
        )
        self.model_errors, self.roughness = self._errors(aims, pilot)
        self.deviations = np.hypot(smooth, self.roughness)
        self.relative_errors = self.model_errors / np.maximum(self.deviations, 1e-300)
        marks = np.zeros((2, g.shape[1]), bool)
        marks[:, : len(ranges)] = task.equalities[models.limits], models.is_steady[models.limits]
        marks[1, len(ranges) :] = not models.parts_can_fail
        self.is_equality, is_steady = marks
        self.scatters = ~self.is_equality & ~is_steady & (smooth > 0)
        # Relative to the smooth scatter, as a poor model's roughness inflates `deviations`.
        errors = np.hypot(self.model_errors, self.roughness)[self.scatters]
        self.worst_error = float((errors / smooth[self.scatters]).max(initial=0))
        nudged = design + _STIFF * np.diag(region.sizes * region.is_movable)
        changes = models.values(nudged) - models.values(design[None])
        self.is_stiff = self.deviations < np.linalg.norm(changes[:, 1:], axis=0)
        room = -g.mean(axis=0)[self.scatters] / self.deviations[self.scatters]
        nearest = np.argsort(room)[:_MOST_AIMS]
        nearest = nearest[
            room[nearest] < max(room.min(initial=np.inf), task.reliability_index) + _IN_SIGHT
        ]
        self._aims = aims[self.scatters][nearest]
        self.spikes = [
            Spikes.seen(models, k, self.roughness[k], smooth[k])
            for k in np.flatnonzero(self.scatters[: len(ranges)]).tolist()
        ]

    def _errors(self, aims: Floats, pilot: Floats) -> tuple[Floats, Floats]:
        """About each limit's likeliest failures: the error that parts share, and that of each."""
        models, found = self.models, np.empty((2, len(aims)))
        misses = models.misses()[:, 1:]
        for k, aim in enumerate(aims):
            along = aim / max(np.linalg.norm(aim), 1e-300)
            across = pilot[:_AT_LIMIT] - np.outer(pilot[:_AT_LIMIT] @ along, along)
            parts = self._scatter.parts(self.design, aim + across)
            found[:, k] = [
                root_mean_square(each(parts)[:, 1 + k])
                for each in (models.errors, models.roughness)
            ]
            if k < misses.shape[1]:
                offsets = models.sites[1:] - models.region.places(parts).mean(axis=0)
                near = np.argsort(np.linalg.norm(offsets, axis=1))[
                    : max(_AT_LIMIT, len(misses) // 4)
                ]
                miss = root_mean_square(misses[near, k])
                found[:, k] = (
                    max(found[0, k], _MISSES_COUNT * miss),
                    max(np.hypot(*found[:, k]), miss),
                )
        return found[0], found[1]

    def sample(self, count: int) -> "Sample":
        """A quarter is plain, a quarter is wide, and the rest is shifted towards the limits."""
        dim, limits = len(self._scatter), len(self.ranges)
        aims = self._aims if len(self._aims) else np.zeros((1, dim))
        centres = np.vstack([np.zeros((2, dim)), aims])
        widths = np.ones(len(centres))
        widths[1] = np.sqrt(1 + self.models.region.task.reliability_index**2 / max(dim, 1))
        rows = np.arange(count)
        kinds = np.where(
            rows < count // 2, 4 * rows // count, 2 + (2 * rows - count) * len(aims) // count
        )
        normal = normal_scores(count, dim)
        scores = centres[kinds] + widths[kinds, None] * normal
        squares = np.square(scores).sum(axis=1, keepdims=True)
        apart = squares - 2 * scores @ centres.T + np.square(centres).sum(axis=1)
        densities = (squares - apart / widths**2) / 2 - dim * np.log(widths)
        shares = np.bincount(kinds, minlength=len(centres))
        weights = np.exp(-logsumexp(densities, axis=1, b=shares))
        rng = np.random.default_rng(0)
        jumps = self.roughness * rng.standard_normal((count, limits))
        with_spikes = [each for each in self.spikes if each.rate]
        for spikes in with_spikes:  # independently, which errs on the safe side
            share = max(spikes.rate, _WITH_SPIKES / len(with_spikes))
            has_one = rng.random(count) < share
            jumps[:, spikes.limit] += has_one * spikes.draw(count, rng)
            weights *= np.where(has_one, spikes.rate / share, (1 - spikes.rate) / (1 - share))
        return Sample(self, scores, weights / weights.sum(), jumps)


class Sample:
    """Parts of any design, as normal scores with weights, and with a draw of the roughness."""

    def __init__(self, tails: Tails, scores: Floats, weights: Floats, jumps: Floats) -> None:
        self._tails, self.scores, self.weights, self._jumps = tails, scores, weights, jumps

    def excess(self, designs: Floats, rows: Any = slice(None)) -> Floats:
        """By design, part and limit, in standard deviations. It is positive where a part fails."""
        tails, models = self._tails, self._tails.models
        parts = models.region.scatter.parts(designs[..., None, :], self.scores[rows])
        g = models.values(parts.reshape(-1, parts.shape[-1]))[:, 1:].reshape(*parts.shape[:-1], -1)
        excess = (g + self._jumps[rows]) / np.maximum(tails.deviations, 1e-300)
        return np.where(tails.scatters, excess, -np.inf)

    def share(self, excess: Floats) -> float:
        """Of the parts that fail."""
        return float(self.weights @ (excess > 0).any(axis=1))

    def about_quantile(self, worst: Floats, share: float, width: float) -> Floats:
        """Weights whose sum over `worst` is its mean between two quantiles, about that `share`.

        Unlike one quantile, that mean changes smoothly with the design.
        """
        order, found = np.argsort(-worst), np.empty(len(worst))
        ends = np.cumsum(self.weights[order]).clip(share / width, share * width)
        found[order] = np.diff(ends, prepend=share / width)
        return np.asarray(found / found.sum())
