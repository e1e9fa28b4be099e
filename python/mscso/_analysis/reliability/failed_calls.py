"""Where calls fail: beyond some planes, and anywhere at some rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from ..._checks import Floats

_SLOPE_PENALTY = 0.02  # in log-likelihood. It is linear, as one variable is usually to blame.
_SMOOTHING = 0.1  # a slope, below which that penalty is quadratic
_PLANE_PENALTY = 2  # the log-likelihood that a plane must gain
LEAST_BEYOND = 3  # failures. A plane can cut off fewer even if they came by chance.
_MOST_PLANES, _STARTS = 4, 4
_WELL_INSIDE = 2  # standard deviations from a plane, beyond which a failure is chance
_FIRST_STEEPNESS = 4


@dataclass(frozen=True)
class FailedCalls:
    """A probit model. Calls fail at the `rate`, and where a plane exceeds a normal score."""

    planes: Floats  # a row for each: its slopes, and then its offset
    rate: float = 0
    calls: int = 0  # among which that rate was seen

    @classmethod
    def fitted(cls, places: Floats, has_failed: Any, is_part: Any) -> "FailedCalls":
        """It adds planes for as long as they explain more."""
        terms = np.column_stack([places, np.ones(len(places))])
        best = cls(terms[:0], 0 if has_failed.all() else float(has_failed.mean()))
        while best.rate and len(best.planes) < _MOST_PLANES:
            unexplained = np.flatnonzero(has_failed & (best.excess(places) < 0).all(axis=1))
            rows = unexplained[:: len(unexplained) // _STARTS + 1]
            tries = [best._with_plane_at(places[row], terms, has_failed) for row in rows]
            if not len(best.planes):
                tries.append(best._with_thresholds(terms, has_failed))
            costs = [each._cost(terms, has_failed) for each in (best, *tries)]
            if not np.argmin(costs):
                break
            best = tries[np.argmin(costs) - 1]
        # Scatter itself may be what makes a call fail, and then the designs' calls say nothing.
        of_parts = has_failed[is_part & (best.excess(places) < -_WELL_INSIDE).all(axis=1)]
        if of_parts.sum() >= LEAST_BEYOND and of_parts.mean() > best.rate:
            return cls(best.planes, float(of_parts.mean()), len(of_parts))
        return cls(best.planes, best.rate, len(places))

    @classmethod
    def separating(cls, places: Floats, has_failed: Any) -> "FailedCalls":
        """Planes that part the failed calls exactly from the others, or else none."""
        found = cls.fitted(places, has_failed, np.zeros(len(places), bool))
        is_exact = ((found.excess(places) > 0).any(axis=1) == has_failed).all()
        return cls(found.planes if is_exact else found.planes[:0], 0, len(places))

    def _with_plane_at(self, failure: Floats, terms: Floats, has_failed: Any) -> "FailedCalls":
        middle = terms[~has_failed, :-1].mean(axis=0)
        slopes = _FIRST_STEEPNESS * (failure - middle) / (np.square(failure - middle).sum() or 1)
        return self._with_planes([np.append(slopes, 1 - slopes @ failure)], terms, has_failed)

    def _with_thresholds(self, terms: Floats, has_failed: Any) -> "FailedCalls":
        """A plane wherever one variable lies beyond all working calls in enough failures.

        These start together, as one plane at a time would lie across the corner between them.
        """
        axes = np.kron(np.eye(terms.shape[1] - 1, terms.shape[1]), [[-1], [1]])
        edges = (terms[~has_failed] @ axes.T).max(axis=0)
        gaps, planes = terms[has_failed] @ axes.T - edges, []
        while (counts := (gaps > 0).sum(axis=0)).max() >= LEAST_BEYOND:
            k = counts.argmax()
            is_beyond = gaps[:, k] > 0
            steepness = _FIRST_STEEPNESS / np.median(gaps[is_beyond, k])
            planes.append(np.append(steepness * axes[k, :-1], -1 - steepness * edges[k]))
            gaps = gaps[~is_beyond]
        return self._with_planes(planes, terms, has_failed) if planes else self

    def _with_planes(self, planes: list[Floats], terms: Floats, has_failed: Any) -> "FailedCalls":
        """All are fitted again. Unless each then explains enough failures, nothing changes."""
        start = np.vstack([self.planes, *planes])
        rate = 1 / len(terms)  # so that one failure by chance does not pull a plane
        found = minimize(
            lambda flat: FailedCalls(flat.reshape(start.shape), rate)._misfit(terms, has_failed),
            start.ravel(),
            method="L-BFGS-B",
            jac=True,
        ).x.reshape(start.shape)
        excess = terms @ found.T
        if (excess[has_failed] > 0).sum(axis=0).min() < LEAST_BEYOND:
            return self
        is_inside = (excess < -_WELL_INSIDE).all(axis=1)
        return FailedCalls(found, float(has_failed[is_inside].sum() / max(is_inside.sum(), 1)))

    def _misfit(self, terms: Floats, has_failed: Any) -> tuple[float, Floats]:
        """The negative logarithm of the posterior, and its gradient."""
        excess, sizes = terms @ self.planes.T, np.hypot(self.planes[:, :-1], _SMOOTHING)
        each = log_ndtr(-excess)
        passing = np.log1p(-min(self.rate, 1 - 1e-9)) + each.sum(axis=1)
        failing = np.maximum(-np.expm1(passing), 1e-300)
        hazards = np.exp(-np.square(excess) / 2 - each) / np.sqrt(2 * np.pi)
        gradient = (hazards * np.where(has_failed, 1 - 1 / failing, 1)[:, None]).T @ terms
        gradient[:, :-1] += _SLOPE_PENALTY * self.planes[:, :-1] / sizes
        likelihood = np.where(has_failed, np.log(failing), passing).sum()
        return float(_SLOPE_PENALTY * sizes.sum() - likelihood), gradient.ravel()

    def _cost(self, terms: Floats, has_failed: Any) -> float:
        return self._misfit(terms, has_failed)[0] + _PLANE_PENALTY * len(self.planes)

    def excess(self, places: Floats) -> Floats:
        """A column for each plane."""
        return np.asarray(places @ self.planes[:, :-1].T + self.planes[:, -1])
