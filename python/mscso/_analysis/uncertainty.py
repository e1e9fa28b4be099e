"""The covariance of a fit's variables, from the evaluations that the run has made about them.

It is s² (JᵀJ)⁻¹ with s² = the value / the degrees of freedom, as in SciPy's `curve_fit`.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import Floats, listed
from .._engine.fit_options import FitOptions
from .._records.description import Column
from .local_model import LocalModel, Slopes

_MOST_VARIABLES = 100
_MANY_LEVELS = 100  # steps this fine hardly change a standard error, though they count for prices
_BEYOND_DOUBT = 3  # standard errors. A next level or a limit that is further away plays no part.
_ON_BOUND = 0.01  # of the standard error that the variable would have alone
# The error of the residuals' slope in a direction, over that slope: with a note, and at most.
_UNSURE, _DOUBTFUL = 0.06, 0.5
# With each variable's slope scaled to 1, a slope in some direction is all rounding below the first.
# Below the second the data are blind to that direction, provided that its error is below the third.
_NO_SLOPE, _SLIGHT_SLOPE, _SHOWN = 2e-7, 1e-3, 0.01
_AS_GOOD = 4  # mean squares of a residual, by which the sum rises two standard errors away
_TAKES_PART = 0.03  # in a direction of length 1
_STRONG_CORRELATION = 0.95
_MOST_PAIRS = 6  # that get a sentence


@dataclass(frozen=True)
class Surroundings:
    """Evaluations with residuals. The first is the answer."""

    columns: list[Column]
    applying: Any  # a mask of the variables that apply at the answer
    points: Floats
    residuals: Floats
    active: Floats  # the constraints that are active at the answer, but for the planes
    slacks: Floats  # how far each of those is from its limit there, or 0 for an equality
    planes: int  # linear equalities
    options: FitOptions
    value: float  # the answer's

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
        return replace(
            self, points=self.points[rows], residuals=self.residuals[rows], active=self.active[rows]
        )


class Uncertainty:
    """`covariance` is NaN for each variable that has no standard error, and `notes` say why.

    `band` has the standard error of each residual that the model gives, or is None. `is_idle` marks
    the variables that have no effect, and starts from `known_idle`.
    """

    def __init__(
        self, near: Surroundings, known_idle: Any = False, has_known_level: Any = False
    ) -> None:
        columns, self._near, self._x = near.columns, near, near.points[0]
        self.covariance = np.full((len(columns),) * 2, np.nan)
        self.band: Floats | None = None
        self.is_idle = np.zeros(len(columns), bool) | known_idle
        self.notes: list[str] = []
        self._names = np.array([each.name for each in columns], object)
        self._low, self._high = np.transpose([(each.low, each.high) for each in columns])
        varies = near.applying & (self._low < self._high)
        steps = np.array([np.inf if each.levels else each.step for each in columns])
        free = varies & (steps * (_MANY_LEVELS - 1) <= self._high - self._low)
        free &= np.logical_not(has_known_level)
        self._say(varies & ~free, "{} {is} discrete, and {is} held fixed")
        if not np.isfinite(near.residuals[0]).all():
            self.notes.append("The residuals at the answer are not known.")
        elif free.sum() > _MOST_VARIABLES:
            self.notes.append(f"There are no standard errors beyond {_MOST_VARIABLES} variables.")
        elif free.any():
            rows = (near.points[:, ~free] == self._x[~free]).all(axis=1)
            outputs = np.column_stack([np.zeros(len(rows)), near.active])[rows]
            own = [each for each, is_free in zip(columns, free, strict=True) if is_free]
            points = near.points[rows][:, free]
            model = LocalModel(own, points, outputs, near.planes, near.residuals[rows])
            if model.of_residuals is None:
                self.notes.append("Too few evaluations lie about the answer for standard errors.")
            else:
                self._work_out(np.flatnonzero(free), model, model.of_residuals)

    def _say(self, which: Any, sentence: str) -> None:
        if names := self._names[which].tolist():
            self.notes.append(
                sentence.format(listed(names), **{"is": "are" if names[1:] else "is"}) + "."
            )

    def _count_measurements(self) -> int:
        """A residual that is always 0 has a weight of 0, or stands for a gap."""
        count = int(self._near.residuals.any(axis=0).sum())
        if idle := self._near.residuals.shape[1] - count:
            self.notes.append(f"{idle:,} of the residuals are 0 at every point, and do not count.")
        return count

    def _held(self, free: Any, model: LocalModel, slopes: Slopes, gradient: Floats) -> Any:
        """A mask of the variables that are on a bound, or have no effect."""
        total = self._near.value
        scatter = np.sqrt(total / len(slopes.rows))
        sizes, errors, gradients = np.zeros((3, len(free)))
        gradients[model.free] = np.abs(gradient)
        sizes[model.free] = np.linalg.norm(slopes.rows, axis=0)
        errors[model.free] = slopes.errors_along(np.eye(len(model.free)))
        sizes[model.is_tied] = sizes.max()
        room = np.minimum(self._x - self._low, self._high - self._x)[free] / model.units
        widths = (self._high - self._low)[free] / model.units
        on_bound = room * sizes <= _ON_BOUND * scatter
        # A bound that the fit does not press against holds nothing, and may hide a twin.
        on_bound &= model.is_tied | (gradients > (_ON_BOUND * sizes + 3 * errors) * scatter)
        on_bound &= (room == 0) | (room < _ON_BOUND * np.minimum(widths, 1))
        self._say(free[on_bound], "{} {is} on a bound, and {is} held there")
        is_log = [self._near.columns[j].is_log for j in free]
        most = (sizes + 2 * errors) * np.where(is_log, 1, widths)
        self.is_idle[free] |= most <= max(_ON_BOUND * np.sqrt(total), _NO_SLOPE * most.max())
        is_idle = ~on_bound & self.is_idle[free]
        self._say(free[is_idle], "The residuals do not depend on {} near the answer")
        return on_bound | is_idle

    def _limits_within_doubt(
        self, model: LocalModel, rows: Floats, scales: Floats, count: int
    ) -> list[Floats]:
        """The slopes of the active limits that lie within a few standard errors of the answer.

        Precise data can put a limit far away that the run calls active. The degrees of freedom
        are not known until the limits are chosen, so this scatter divides by the whole count.
        """
        near = self._near
        scatter = 1 if near.options.absolute_sigma else np.sqrt(near.value / max(count, 1))
        limits = np.reshape([each.rows[0] / scales for each in model.slopes[1:]], (-1, len(scales)))
        errors = scatter * np.linalg.norm(limits @ np.linalg.pinv(rows), axis=1)
        return list(limits[~(near.slacks > _BEYOND_DOUBT * errors)])

    def _work_out(self, free: Any, model: LocalModel, plain: Slopes) -> None:
        residuals, options = self._near.residuals[0], self._near.options
        in_slope, in_curvature = options.weights(residuals)
        weighted = np.sqrt(in_curvature)[:, None] * plain.rows
        slopes = Slopes(weighted, in_curvature.mean() * plain.covariance)
        count, gradient = self._count_measurements(), (in_slope * residuals) @ plain.rows
        held, scales = self._held(free, model, slopes, gradient), slopes.scales
        # Each variable's move for a move of the free ones, which are scaled to slopes of about 1.
        moves = model.ways / scales
        shares = moves / np.maximum(np.linalg.norm(moves, axis=1, keepdims=True), 1e-300)
        limits = self._limits_within_doubt(model, weighted / scales, scales, count)
        ways = _along(np.vstack([shares[held], *limits]))
        pinned = ~held & (np.linalg.norm(shares @ ways, axis=1) < _TAKES_PART**2)
        self._say(free[pinned], "{} {is} fixed by the active constraints")
        if not ways.size:
            return
        if ways.shape[1] < (~held).sum():
            self.notes.append("The active constraints are held at their limits.")
        rows = np.vstack([weighted / scales @ ways, np.zeros((ways.shape[1],) * 2)])
        _, singular_values, axes = np.linalg.svd(rows, full_matrices=False)
        axes = ways @ axes.T
        errors = slopes.errors_along(axes / scales[:, None])
        is_known = (errors < _DOUBTFUL * singular_values) & (singular_values > _NO_SLOPE)
        is_flat = ~is_known & (singular_values < _SLIGHT_SLOPE) & (errors < _SHOWN)
        lost = held | pinned | self._name_the_unknown(free, shares @ axes, is_known, is_flat)
        if (freedom := count - len(singular_values)) < 1 and not options.absolute_sigma:
            self.notes.append("Standard errors need more residuals than there are variables.")
            return
        scatter = 1 if options.absolute_sigma else np.sqrt(self._near.value / freedom)
        spread = axes[:, is_known] / singular_values[is_known] / scales[:, None]
        self.band = scatter * np.linalg.norm(plain.rows @ spread, axis=1)
        raw = model.units[:, None] * model.ways @ spread
        deviations = scatter * np.linalg.norm(raw, axis=1)
        vague = ~lost & (deviations > (self._high - self._low)[free])
        self._say(free[vague], "The data say no more of {} than the bounds do")
        step, kept = raw @ (gradient @ spread), ~lost & ~vague
        if (kept & (np.abs(step) > np.maximum(deviations, 1e-6 * np.abs(self._x[free])))).any():
            self.notes.append(
                "The fit has not converged: the least sum of squares seems to lie more than a "
                "standard error away."
            )
        doubts = np.square(raw) @ (errors / singular_values)[is_known] / np.square(raw).sum(axis=1)
        if (unsure := kept & (doubts > _UNSURE)).any():
            self._say(
                free[unsure],
                "The slopes are rough, so the standard errors of {} may be off by "
                f"{doubts[unsure].max():.0%} or more. A solver's ripples can make them several "
                "times too small",
            )
        raw = scatter * raw[kept]
        self.covariance[np.ix_(*[free[kept]] * 2)] = raw @ raw.T

    def _name_the_unknown(self, free: Any, axes: Floats, is_known: Any, is_flat: Any) -> Any:
        """Returns a mask of the variables that take part in a direction of unknown slope."""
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

    @property
    def stderr(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    @np.errstate(all="ignore")
    def correlation(self) -> Floats:
        return np.asarray(self.covariance / self.stderr / self.stderr[:, None]).clip(-1, 1)

    def note_correlations(self) -> None:
        table = np.triu(np.nan_to_num(self.correlation), 1)
        strong = np.argwhere(np.abs(table) > _STRONG_CORRELATION).tolist()
        strong.sort(key=lambda pair: -abs(table[tuple(pair)]))
        pairs = [f"{self._names[i]} with {self._names[j]} ({table[i, j]:+.4g})" for i, j in strong]
        if pairs:
            self.notes.append(
                f"There is a strong correlation of {listed(pairs, _MOST_PAIRS)}. The data fix a "
                "combination of such a pair far better than either of the two."
            )


@np.errstate(all="ignore")
def uncertainty_of(near: Surroundings) -> Uncertainty:
    """Under noise, or where variables cannot be told apart, the answer drifts from its probes."""
    found = Uncertainty(near)
    lacking = np.isnan(found.stderr)
    if lacking.any() and (other := near.about_probes()) is not None:
        rival = Uncertainty(other, known_idle=found.is_idle)
        apart = np.abs(other.points[0] - near.points[0])
        is_alike = not (apart > rival.stderr + _NO_SLOPE * np.abs(near.points[0])).any()
        if is_alike and np.isnan(rival.stderr).sum() <= lacking.sum():
            near, found = other, rival
    steps = np.array([each.step for each in near.columns])
    if (has_known_level := _BEYOND_DOUBT * found.stderr < steps).any():
        found = Uncertainty(near, known_idle=found.is_idle, has_known_level=has_known_level)
    found.note_correlations()
    return found


def _along(normals: Floats) -> Floats:
    """Orthonormal columns for the directions that change none of these constraints."""
    lengths = np.linalg.norm(normals, axis=1)
    if not lengths.any():
        return np.eye(normals.shape[1])
    _, sizes, axes = np.linalg.svd(normals[lengths > 0] / lengths[lengths > 0, None])
    return np.asarray(axes[(sizes > _TAKES_PART**2).sum() :].T)
