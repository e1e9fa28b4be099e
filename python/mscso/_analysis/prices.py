"""What each limit costs: its Lagrange multiplier, from the slopes at the design."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

from .._checks import Floats, listed
from .._history.history import History
from .local_slopes import Slopes, slopes_at_first
from .models import Coordinates

# In widths of the box: a limit or a bound this near may be what holds the design. The nearest that
# balance the objective's slope about as well as all of them are taken to do so.
_NEAR = 1e-8, 1e-6, 1e-4, 1e-3, 1e-2
_UNBALANCED, _MOST_UNBALANCED = 0.02, 0.1  # of the objective's slope, if exact and if in doubt
_MOST_DOUBT = 0.1  # a price's deviation, over the price
_NO_PULL, _CLEAR_PULL = 2e-3, 0.02  # of the objective's slope
_DRAWS = 40


@dataclass
class Prices:
    """For each constraint. A price is 0 where it does not bind, and NaN if it cannot be given."""

    values: Floats
    deviations: Floats
    notes: list[str] = field(default_factory=list)


def _unknown(count: int, which: Any, reason: str) -> Prices:
    return Prices(np.where(which, np.nan, np.zeros(count)), np.zeros(count), [reason])


class _Balance:
    """The pulls of the nearby limits and bounds that best balance the objective's slope.

    A slope is taken to have length 1. On a front, the other objectives count as limits.
    """

    def __init__(self, data: History, place: Floats, slopes: list[Slopes], near: float) -> None:
        self._slopes, first = slopes, len(data.objectives)
        self._table = np.vstack([each.rows for each in slopes])
        sizes = np.linalg.norm(self._table, axis=1)
        errors = np.sqrt([abs(np.trace(each.covariance)) for each in slopes])
        is_near = data.outputs[0, first:] >= -near * (sizes + errors)[first:]
        equalities = np.array(data.equalities, bool)
        self.limits = (is_near | equalities) & (sizes[first:] > 0) & (sizes[0] > 0)
        self._held = np.append(np.arange(1, first), first + np.flatnonzero(self.limits))
        self._own = np.arange(first - 1, len(self._held))  # the limits' places among the pulls
        self._sizes, axes = np.where(sizes > 0, sizes, 1), np.eye(len(place))
        self._walls = np.vstack([-axes[place < near], axes[place > 1 - near]])
        self._least = np.zeros(len(self._held) + len(self._walls))
        self._least[self._own[equalities[self.limits]]] = -np.inf
        self._pulls, self._left = self._solve(self._table)
        relative = errors / self._sizes
        self._doubt = doubt = (
            relative[0] + np.abs(self._pulls[: len(self._held)]) @ relative[self._held]
        )
        allowed = min(_UNBALANCED + 2 * doubt, _MOST_UNBALANCED)
        self.unbalanced = float(np.linalg.norm(self._left))
        self.holds = bool(self.unbalanced <= allowed)

    def _solve(self, table: Floats, without: int | None = None) -> tuple[Floats, Floats]:
        """The pulls, and what they leave of the slope."""
        units = table / self._sizes[:, None]
        normals = np.vstack([units[self._held], self._walls])
        if without is not None:
            normals[without] = 0
        if not normals.any():
            return np.zeros(len(normals)), units[0]
        pulls = lsq_linear(normals.T, -units[0], (self._least, np.inf), method="bvls").x
        return pulls, units[0] + pulls @ normals

    def prices(self, names: Sequence[str]) -> Prices:
        rng, origin = np.random.default_rng(0), np.zeros(self._table.shape[1])
        draw = functools.partial(rng.multivariate_normal, origin, size=_DRAWS, check_valid="ignore")
        noise = np.stack([draw(each.covariance) for each in self._slopes], axis=1)
        deviations = np.std([self._solve(self._table + each)[0] for each in noise], axis=0)
        found, shared, doubtful = Prices(*np.zeros((2, len(names)))), [], []
        for k, c in zip(self._own.tolist(), np.flatnonzero(self.limits).tolist(), strict=True):
            pull, unit = abs(self._pulls[k]), self._sizes[0] / self._sizes[self._held[k]]
            # Relaxing a limit gains nothing if the others can hold the design without it.
            loss = np.linalg.norm(self._solve(self._table, without=k)[1] - self._left)
            # With exact slopes, a multiplier is unsure only if another limit could take its place.
            share = max(pull, deviations[k]) if self._doubt < _NO_PULL else pull
            if share > _CLEAR_PULL and loss < _NO_PULL * share:
                shared.append(names[c])
            elif deviations[k] > _MOST_DOUBT * max(pull, _MOST_DOUBT):
                doubtful.append(names[c])
                found.values[c] = np.nan
            elif pull > _NO_PULL:
                found.values[c], found.deviations[c] = self._pulls[k] * unit, deviations[k] * unit
        if shared:
            found.notes.append(
                f"Other limits hold the design just as {listed(shared)} does, so relaxing one "
                "alone gains nothing."
            )
        if doubtful:
            found.notes.append(f"The slopes are too uncertain for a price of {listed(doubtful)}.")
        return found


def prices_of(data: History, coordinates: Coordinates) -> Prices:
    """On a front they are in the first objective, with the others held as they are."""
    count, design = len(data.constraints), data.points[0]
    if count == 0:
        return Prices(np.empty(0), np.empty(0))
    moves = np.array([not c.levels and c.name not in data.answer.absent for c in data.columns])
    rows = np.isfinite(data.outputs).all(axis=1) & (data.points == design)[:, ~moves].all(axis=1)
    places = coordinates.of(data.points[rows])[:, moves[coordinates.owners]]
    if not places.size:
        return _unknown(count, True, "Limits have no prices, as no variable is continuous.")
    signs = np.append(np.where(data.maximize, -1, 1), np.ones(count))
    rates = coordinates.rates[moves[coordinates.owners]]
    slopes = slopes_at_first(places, rates, data.outputs[rows] * signs)
    if slopes is None:
        return _unknown(count, True, "Too few evaluations lie about the design for prices.")
    tries = [_Balance(data, places[0], slopes[:-1], near) for near in _NEAR]
    balance = next(each for each in tries if each.unbalanced < 2 * tries[-1].unbalanced + _NO_PULL)
    balance = balance if balance.holds else tries[-1]
    if balance.holds or not balance.limits.any():
        return balance.prices(data.constraints)
    return _unknown(
        count,
        balance.limits,
        "The limits do not balance the objective's slope. The design may not be an optimum yet, or "
        "the model is not smooth there, so they have no prices.",
    )
