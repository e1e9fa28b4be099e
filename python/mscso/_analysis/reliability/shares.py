"""The share of a design's parts that pass: counted among real ones, or estimated on models."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import betaincinv

from ..._checks import Floats, listed
from ..._engine.parts import Share
from ..._native import core
from .tails import Tails

FAILED_CALLS = "the run itself"  # stands for a limit, which a part misses if its run fails
MODELLED_PARTS = 2**15
_UNSEEN = 0.01  # of the allowed share. Rarer parts lie beyond what has been evaluated.
_PER_PARABOLA = 15  # parts
_SAMPLING = 1.08  # the factor by which so many may be off in the share that fails
_UNSURE = 0.3  # standard deviations of a limit, from which the models' errors cost much margin
DEVIATIONS = 2  # of the models' errors, on either side of an interval


def interval_of(passed: float, count: int, level: float = 0.95) -> tuple[float, float]:
    """The exact binomial interval of Clopper and Pearson (1934)."""
    tail = (1 - level) / 2
    low = betaincinv(passed, count - passed + 1, tail) if passed > 0 else 0
    return float(low), float(
        betaincinv(passed + 1, count - passed, 1 - tail) if passed < count else 1
    )


def _blame_in_plain_parts(scores: Floats, outputs: Floats, weights: Floats) -> Floats:
    """Each variable's share of the outputs' variation, by a line or a parabola in each."""
    dim, blame = scores.shape[1], np.zeros(scores.shape[1])
    for own, weight in zip(outputs.T, weights, strict=True):
        rows = np.flatnonzero(np.isfinite(own))
        if not weight or len(rows) < 2 * dim + 2 or not np.ptp(own[rows]):
            continue
        # A limit may be the worst of several, so the parts that miss it and the nearest decide.
        worst = rows[np.argsort(-own[rows])[: max(2 * (own > 0).sum(), _PER_PARABOLA * dim)]]
        rows = worst if len(np.unique(own[worst])) > 2 else rows
        terms = scores[rows]
        if len(rows) >= _PER_PARABOLA * dim:
            terms = np.hstack([terms, (terms**2 - 1) / np.sqrt(2)])
        sizes = own[rows] / np.abs(own[rows]).max()
        factors = np.linalg.lstsq(terms - terms.mean(axis=0), sizes - sizes.mean(), rcond=None)[0]
        variances = np.square(factors).reshape(-1, dim).sum(axis=0)
        blame += weight * variances / variances.sum()
    return blame / blame.sum() if blame.any() else np.full(dim, np.nan)


def _by_size(names: Sequence[str], shares: Floats) -> dict[str, float]:
    return dict(sorted(zip(names, shares.tolist(), strict=True), key=lambda each: -each[1]))


class JudgedParts:
    """Real parts, from a row of outputs for each. Equalities do not count."""

    def __init__(self, judge: core.Judge, constraints: Sequence[str], outputs: Floats) -> None:
        values, g = np.hsplit(outputs, [outputs.shape[1] - len(constraints)])
        own = ~np.array(judge.equalities, bool)
        has_value: Any = np.isfinite(values).all(axis=1)
        self.names = [name for name, counts in zip(constraints, own, strict=True) if counts]
        self.g, margins = g[:, own], judge.margins(g)[:, own]
        self._misses = (margins > 0) | (np.isnan(margins) & has_value[:, None])
        # A part that a guard has kept from the objective has no value, but has missed that guard.
        self._has_failed = ~has_value & ~self._misses.any(axis=1)
        self.meets = (margins <= 0) & ~self._has_failed[:, None]

    def share(self, scores: Floats, variables: Sequence[str]) -> Share:
        """`scores` has a column for each of the scattered variables."""
        misses, count = np.column_stack([self._misses, self._has_failed]), len(scores)
        passed = int((~misses.any(axis=1)).sum())
        # A part that misses several limits counts once.
        weights = (misses / np.maximum(misses.sum(axis=1, keepdims=True), 1)).sum(axis=0)
        outputs = np.column_stack([self.g, self._has_failed])
        blame = _blame_in_plain_parts(scores, outputs, weights * bool(variables))
        return Share(
            passed / count,
            *interval_of(passed, count),
            f"The share was counted among {count:,} real parts, and the interval has 95% "
            "confidence.",
            _by_size([*self.names, FAILED_CALLS], misses.mean(axis=0)),
            _by_size(variables, blame) if np.isfinite(blame).all() else {},
        )


def modelled_share(tails: Tails, constraints: Sequence[str], variables: Sequence[str]) -> Share:
    """For a design that itself meets its limits."""
    models, sample = tails.models, tails.sample(MODELLED_PARTS)
    excess, rate = sample.excess(tails.design), models.failed_calls.rate
    doubts = DEVIATIONS * tails.relative_errors
    tried = models.failed_calls.calls
    working = (1 - rate, *(interval_of((1 - rate) * tried, tried) if rate else (1, 1)))
    passing, low, high = (
        own * (1 - min(1, _SAMPLING**side * sample.share(excess + side * doubts)))
        for own, side in zip(working, (0, 1, -1), strict=True)
    )
    missing = sample.weights @ (excess > 0)
    names = [*(constraints[k] for k in models.limits.tolist())]
    names.append(
        f"{FAILED_CALLS}, or a limit that only says pass or fail"
        if models.has_flags
        else FAILED_CALLS
    )
    missing = np.append(missing[: len(models.limits)], rate + missing[len(models.limits) :].sum())
    # Among the parts that fail, the variables to blame are those whose scores are unusual.
    failing = sample.weights * (excess > 0).any(axis=1)
    blame = np.maximum(failing @ (np.square(sample.scores) - 1), 0)
    is_unsure = (doubts > _UNSURE) & (excess + doubts > 0).any(axis=0)
    advice = (
        " The models are unsure, so a higher maxfev may save margin." if is_unsure.any() else ""
    )
    if spiked := [repr(names[each.limit]) for each in tails.spikes if each.rate]:
        advice += (
            f" Some evaluations of {listed(spiked)} lay far above those about them. Higher spikes "
            "may have been missed, so check the design on more parts."
        )
    scattered = [variables[j] for j in models.region.scatter.deviations]
    return Share(
        passing,
        min(low, 1 - _UNSEEN * models.region.task.failing_share),
        high,
        f"The share was estimated on models of {models.count} evaluations about the design. "
        f"The interval allows for {DEVIATIONS} standard deviations of their errors, but not for a "
        f"jump that no evaluation has met, nor for calls that fail at random and are too rare "
        f"to show among {tried}.{advice}",
        _by_size(names, missing),
        _by_size(scattered, blame / blame.sum()) if blame.any() else {},
    )
