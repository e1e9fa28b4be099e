"""The covariance of a fit's variables, from the evaluations that the run has made about them.

It is s² (JᵀJ)⁻¹ with s² = the sum of squares / the degrees of freedom, as in SciPy's `curve_fit`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Floats, listed
from .._space.space import Space
from .local_slopes import Slopes, slopes_at_first

_MOST_VARIABLES = 100
_MANY_LEVELS = 100  # steps this fine hardly change a standard error
_ON_BOUND = 0.01  # of the standard error that the variable would have alone
_DOUBTFUL = 0.15  # the error of the residuals' slope in a direction, over that slope
# With each variable's slope scaled to 1: less is all rounding, or says that the data are blind.
_NO_SLOPE, _SLIGHT_SLOPE = 2e-7, 2e-5
_AS_GOOD = 4  # mean squares of a residual, by which the sum rises two standard errors away
_TAKES_PART = 0.03  # in a direction of length 1


@dataclass(frozen=True)
class Surroundings:
    """Evaluations with residuals. The first is the answer."""

    points: Floats
    residuals: Floats
    active: Floats  # the constraints that are active at the answer

    def about_probes(self) -> "Surroundings | None":
        """With another first: an answer just as good, about which each variable was probed."""
        sums = np.square(self.residuals).sum(axis=1)
        rounding = _NO_SLOPE**3 * np.median(sums)  # for a fit that is exact
        as_good = np.flatnonzero(
            sums <= sums[0] * (1 + _AS_GOOD / self.residuals.shape[1]) + rounding
        )
        probes = [((self.points != self.points[k]).sum(axis=1) == 1).sum() for k in as_good]
        if len(probes) < 2 or max(probes) <= probes[0]:
            return None
        rows = np.append(as_good[np.argmax(probes)], np.arange(len(sums)))
        return Surroundings(self.points[rows], self.residuals[rows], self.active[rows])


class Uncertainty:
    """`covariance` is NaN for each variable that has no standard error, and `notes` say why."""

    def __init__(self, space: Space, names: Sequence[str], near: Surroundings) -> None:
        self.covariance = np.full((space.dim, space.dim), np.nan)
        self.notes: list[str] = []
        self._names, self._x = np.array(names, object), near.points[0]
        self._low, self._high = space.bounds.T
        varies = space.applying(self._x) & (self._low < self._high)
        free = space.continuous()
        free[[a.variable for a in space.axes if a.size >= _MANY_LEVELS and not a.unordered]] = True
        free &= varies
        self._say(varies & ~free, "{} {is} discrete, and {is} held fixed")
        residuals = near.residuals[0]
        if not np.isfinite(residuals).all():
            self.notes.append("The residuals at the answer are not known.")
        elif free.sum() > _MOST_VARIABLES:
            self.notes.append(f"There are no standard errors beyond {_MOST_VARIABLES} variables.")
        elif free.any():
            rows = (near.points[:, ~free] == self._x[~free]).all(axis=1)
            outputs = np.column_stack([np.zeros(len(rows)), near.active])[rows]
            points, rates = near.points[rows][:, free], np.zeros(free.sum())
            slopes = slopes_at_first(points, rates, outputs, near.residuals[rows])
            if slopes is None or not slopes[-1].rows.size:
                self.notes.append("Too few evaluations lie about the answer for standard errors.")
            else:
                limits = np.reshape([each.rows for each in slopes[1:-1]], (-1, free.sum()))
                self._work_out(np.flatnonzero(free), slopes[-1], limits, residuals)

    def _say(self, which: Any, sentence: str) -> None:
        if names := self._names[which].tolist():
            self.notes.append(
                sentence.format(listed(names), **{"is": "are" if names[1:] else "is"}) + "."
            )

    def _work_out(self, free: Any, slopes: Slopes, limits: Floats, residuals: Floats) -> None:
        sizes, total = np.linalg.norm(slopes.rows, axis=0), float(residuals @ residuals)
        room = np.minimum(self._x - self._low, self._high - self._x)[free]
        on_bound = room * sizes <= _ON_BOUND * np.sqrt(total / len(residuals))
        on_bound &= (room == 0) | (room < _ON_BOUND * (self._high - self._low)[free])
        self._say(free[on_bound], "{} {is} on a bound, and {is} held there")
        most = (sizes + 2 * slopes.errors_along(np.eye(len(free)))) * (self._high - self._low)[free]
        is_idle = ~on_bound & (most <= max(_ON_BOUND * np.sqrt(total), _NO_SLOPE * most.max()))
        self._say(free[is_idle], "The residuals do not depend on {}")
        inside = ~on_bound & ~is_idle
        if not inside.any():
            return
        scales = slopes.scales()[inside]
        ways = _along(limits[:, inside] / scales)
        pinned = np.linalg.norm(ways, axis=1) < _TAKES_PART**2
        self._say(free[inside][pinned], "{} {is} fixed by the active constraints")
        if ways.shape[1] < len(ways) and not pinned.all():
            self.notes.append("The active constraints are held at their limits.")
        rows = np.vstack(
            [slopes.rows[:, inside] / scales @ ways, np.zeros((len(ways),) * 2) @ ways]
        )
        turned, rises, axes = np.linalg.svd(rows, full_matrices=False)
        axes = ways @ axes.T
        whole = np.zeros((len(free), len(rises)))
        whole[inside] = axes / scales[:, None]
        errors = slopes.errors_along(whole)
        is_known = (errors < _DOUBTFUL * rises) & (rises > _NO_SLOPE)
        lost = pinned | self._name_the_unknown(free[inside], axes, is_known, rises + errors)
        if (freedom := len(residuals) - len(rises)) < 1:
            self.notes.append("Standard errors need more residuals than there are variables.")
            return
        spread = axes[:, is_known] / rises[is_known] / scales[:, None]
        covariance = total / freedom * spread @ spread.T
        deviations, widths = np.sqrt(np.diag(covariance)), (self._high - self._low)[free[inside]]
        vague = ~lost & (deviations > widths)
        self._say(free[inside][vague], "The data say no more of {} than the bounds do")
        step = spread @ (slopes.at_point @ turned[: len(slopes.at_point), is_known])
        size = np.abs(self._x[free[inside]])
        if (~lost & ~vague & (np.abs(step) > np.maximum(deviations, 1e-6 * size))).any():
            self.notes.append(
                "The fit has not converged: the least sum of squares seems to lie more than a "
                "standard error away."
            )
        kept = ~lost & ~vague
        self.covariance[np.ix_(*[free[inside][kept]] * 2)] = covariance[np.ix_(kept, kept)]

    def _name_the_unknown(self, free: Any, axes: Floats, is_known: Any, most: Floats) -> Any:
        """Returns a mask of the variables that take part in a direction of unknown slope."""
        is_flat = ~is_known & (most < _SLIGHT_SLOPE)
        shares = axes[:, is_flat] @ axes[:, is_flat].T
        groups = {tuple(row) for row in np.abs(shares) > _TAKES_PART**2 if row.sum() > 1}
        for group in sorted(groups, reverse=True):
            self._say(free[np.array(group)], "The data cannot tell {} apart")
        flat = np.array([*groups], bool).reshape(-1, len(free)).any(axis=0)
        lost = np.linalg.norm(axes[:, ~is_known], axis=1) > _TAKES_PART
        self._say(
            free[lost & ~flat],
            "The effect of {} is too weak, or too like that of the others, to show in these "
            "evaluations",
        )
        return lost


@np.errstate(all="ignore")
def uncertainty_of(space: Space, names: Sequence[str], near: Surroundings) -> Uncertainty:
    """Under noise, or where variables cannot be told apart, the answer drifts from its probes."""
    found = Uncertainty(space, names, near)
    lacking = np.isnan(np.diag(found.covariance))
    if not lacking.any() or (other := near.about_probes()) is None:
        return found
    rival = Uncertainty(space, names, other)
    deviations, apart = np.sqrt(np.diag(rival.covariance)), np.abs(other.points[0] - near.points[0])
    is_alike = not (apart > deviations + _NO_SLOPE * np.abs(near.points[0])).any()
    return rival if is_alike and np.isnan(deviations).sum() <= lacking.sum() else found


def _along(normals: Floats) -> Floats:
    """Orthonormal columns for the directions that change none of these constraints."""
    lengths = np.linalg.norm(normals, axis=1)
    if not lengths.any():
        return np.eye(normals.shape[1])
    _, sizes, axes = np.linalg.svd(normals[lengths > 0] / lengths[lengths > 0, None])
    return np.asarray(axes[(sizes > _TAKES_PART**2).sum() :].T)
