"""What each limit and bound costs: its Lagrange multiplier, from the slopes at the design."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

from .._checks import Floats, listed
from .._history.history import History
from .about_design import AboutDesign
from .coordinates import root_mean_square
from .local_model import LocalModel

# In the local model's units: a limit or a bound this near may be what holds the design. The nearest
# that balance the objective's slope about as well as all of them are taken to do so.
_NEAR = 1e-8, 1e-6, 1e-4, 1e-3, 1e-2
# These are shares of the objective's slope.
_UNBALANCED, _MOST_UNBALANCED = 0.02, 0.1  # if the slopes are exact, and if they are in doubt
_NO_MULTIPLIER = 1e-7
_REACH = 2  # for each share that is unbalanced, so many units may lie between design and optimum
_ROUGH, _MOST_DOUBT = 0.01, 0.1  # a price's deviation, over the price: without a note, and at most
_LEAST_PENALTY, _MOST_PENALTY = (
    1e-3,
    0.05,
)  # on one multiplier, so that others take its place if they can
_DRAWS = 40


@dataclass
class Prices:
    """For each constraint, and then for each variable's nearer bound.

    A price is 0 where it does not bind, and NaN if it cannot be given.
    """

    values: Floats
    deviations: Floats
    is_near: Any  # a mask of those that the design lies at
    notes: list[str] = field(default_factory=list)
    asides: list[str] = field(default_factory=list)  # notes on those that it does not lie at

    @classmethod
    def unknown(cls, data: History, *reasons: str) -> "Prices":
        count = len(data.constraints) + len(data.columns)
        return cls(np.full(count, np.nan), np.zeros(count), np.zeros(count, bool), list(reasons))


class _Limits:
    """The objective, and then all that may hold it, with each slope scaled to a length of 1.

    Those are a front's other objectives, the constraints, and the bounds of continuous variables.
    """

    def __init__(self, data: History, about: AboutDesign, model: LocalModel) -> None:
        first, count, design = len(data.objectives), data.outputs.shape[1], data.points[0]
        low, high = np.transpose([(each.low, each.high) for each in data.columns])
        ways, units = np.zeros((len(design), len(model.free))), np.ones(len(design))
        ways[about.variables], units[about.variables] = model.ways, model.units
        outwards = np.where(design - low < high - design, -1, 1)
        signs = np.append(np.where(data.maximize, -1, 1), np.ones(count - first))
        rows = [sign * each.rows[0] for sign, each in zip(signs, model.slopes, strict=True)]
        table = np.vstack([*rows, (outwards * units)[:, None] * ways])
        self.hidden = [first + k for k in data.planes if len(model.free) < len(model.ways)]
        table[self.hidden] = 0
        sizes = np.linalg.norm(table, axis=1)
        sizes[0] = max(sizes[0], about.usual[0])
        self.sizes = np.where(sizes > 0, sizes, 1)
        self.normals = table / self.sizes[:, None]
        self.covariances = np.zeros((len(table), *[len(model.free)] * 2))
        self.covariances[:count] = [each.covariance for each in model.slopes]
        self.covariances /= self.sizes[:, None, None]
        self.covariances /= self.sizes[:, None, None]
        self.errors = np.sqrt(np.abs(np.trace(self.covariances, axis1=1, axis2=2)))
        self.is_equality = np.zeros(len(table), bool)
        self.is_equality[first:count] = data.equalities
        room = np.minimum(design - low, high - design)
        margins = np.concatenate([np.zeros(first), -data.outputs[0, first:], room])
        distances = np.where(self.is_equality, 0, margins / self.sizes / (1 + self.errors))
        self.distances = np.where(sizes > 0, distances, np.inf)
        self.distances[0] = np.inf


class _Balance:
    """The multipliers of the nearby limits and bounds that best balance the objective."""

    def __init__(self, limits: _Limits, near: float) -> None:
        self._limits, self.active = limits, np.flatnonzero(limits.distances <= near)
        self._normals = limits.normals[np.append(0, self.active)]
        self.multipliers = self._solve(self._normals)
        self.unbalanced = float(np.linalg.norm(np.append(1, self.multipliers) @ self._normals))
        self.doubt = float(limits.errors[0] + np.abs(self.multipliers) @ limits.errors[self.active])
        self.holds = self.unbalanced <= min(_UNBALANCED + 2 * self.doubt, _MOST_UNBALANCED)

    def _solve(self, normals: Floats, penalties: Floats | None = None) -> Floats:
        if len(normals) == 1:
            return np.empty(0)
        rows = np.vstack(
            [normals[1:].T, np.zeros(len(normals) - 1) if penalties is None else penalties]
        )
        least = np.where(self._limits.is_equality[self.active], -np.inf, 0)
        found = lsq_linear(rows, np.append(-normals[0], 0), (least, np.inf), "bvls", tol=1e-14)
        return np.asarray(found.x)

    def deviations(self) -> Floats:
        """By the slopes' errors, and by how much those would change on the way to the optimum."""
        rng, origin = np.random.default_rng(0), np.zeros(self._normals.shape[1])
        covariances = self._limits.covariances[np.append(0, self.active)]
        way = self._limits.distances[self.active][self.multipliers != 0].max(initial=0)
        covariances[0] += (self.unbalanced + way) ** 2 * np.eye(len(origin))
        noise = [rng.multivariate_normal(origin, each, _DRAWS, "ignore") for each in covariances]
        draws = [self._solve(self._normals + each) for each in np.stack(noise, axis=1)]
        return root_mean_square(draws - self.multipliers)

    def least_multiplier(self, k: int) -> float:
        """Where other limits can take its place, relaxing it gains only this much."""
        penalty = float(np.clip(10 * self.doubt, _LEAST_PENALTY, _MOST_PENALTY))
        found = self._solve(self._normals, penalty * (np.arange(len(self.active)) == k))
        # Between limits that nearly oppose each other, the penalty only upsets the balance.
        left = np.linalg.norm(np.append(1, found) @ self._normals)
        is_balanced = left <= self.unbalanced + _LEAST_PENALTY + penalty
        return float((found if is_balanced else self.multipliers)[k])

    def is_dependent(self, k: int) -> bool:
        """Whether its slope is a combination of those of the others that have multipliers."""
        others = self._normals[1:][(self.multipliers != 0) & (np.arange(len(self.active)) != k)].T
        own = self._normals[1 + k]
        miss = own - others @ np.linalg.lstsq(others, own, rcond=None)[0]
        return bool(np.linalg.norm(miss) < min(_LEAST_PENALTY + 3 * self.doubt, _MOST_PENALTY))


def _multipliers(limits: _Limits, balance: _Balance) -> tuple[Floats, Floats, list[int]]:
    """For each row, with their deviations; and the rows whose place others can take."""
    may_bind = limits.distances < _REACH * (balance.unbalanced + balance.doubt)
    multipliers, deviations, shared = np.where(may_bind, np.nan, 0), np.zeros(len(may_bind)), []
    for k, (row, deviation) in enumerate(zip(balance.active, balance.deviations(), strict=True)):
        multiplier = balance.multipliers[k]
        is_shared = not limits.is_equality[row] and balance.is_dependent(k)
        if not limits.is_equality[row] and multiplier > 0 and len(balance.active) > 1:
            least = balance.least_multiplier(k)
            is_shared = least < _MOST_PENALTY * multiplier
            if 10 * balance.doubt <= _LEAST_PENALTY and least < (1 - _ROUGH) * multiplier:
                multiplier, deviation = least, 0  # more limits meet here than there are variables
        is_known = deviation <= _MOST_DOUBT * abs(multiplier)
        if is_shared:
            shared.append(int(row))
            multipliers[row] = 0
        elif is_known:
            multipliers[row], deviations[row] = multiplier, deviation
        else:
            multipliers[row] = (
                0
                if abs(multiplier) + 3 * min(deviation, balance.doubt) < _NO_MULTIPLIER
                else np.nan
            )
    return multipliers, deviations, shared


def prices_of(data: History, about: AboutDesign) -> Prices:
    """On a front they are in the first objective, with the others held as they are."""
    if not data.answer.is_feasible:
        return Prices.unknown(data, "The design is infeasible, so its limits have no prices.")
    if about.model is None:
        return Prices.unknown(data, f"There are no prices, as {about.obstacle}.")
    limits, first = _Limits(data, about, about.model), len(data.objectives)
    *tries, widest = (_Balance(limits, near) for near in _NEAR)
    enough = 2 * widest.unbalanced + widest.doubt + _NO_MULTIPLIER
    balance = next((each for each in tries if each.holds and each.unbalanced < enough), widest)
    is_near = np.isin(np.arange(len(limits.sizes)), [*balance.active, *limits.hidden])[first:]
    if not balance.holds:
        found = Prices.unknown(
            data,
            "The limits do not balance the objective's slope. The design may not be an optimum "
            "yet, or the model is not smooth there, so there are no prices.",
        )
        found.is_near = is_near
        return found
    multipliers, deviations, shared = _multipliers(limits, balance)
    names, units = [*data.output_names, *_bound_names(data)], limits.sizes[0] / limits.sizes
    notes, asides = list[str](), list[str]()
    if twins := [names[k] for k in shared if k >= first]:
        notes.append(
            f"Other limits hold the design just as {listed(twins)} does, so relaxing one alone "
            "gains nothing."
        )
    for own, mask in (notes, is_near), (asides, ~is_near):
        if doubtful := [
            names[first + k] for k in np.flatnonzero(np.isnan(multipliers[first:]) & mask)
        ]:
            own.append(f"The slopes are too uncertain for a price of {listed(doubtful)}.")
    for k in np.flatnonzero(deviations > _ROUGH * np.abs(multipliers)):
        spread = f"{multipliers[k] * units[k]:.3g} ± {deviations[k] * units[k]:.1g}"
        notes += [f"The price of {names[k]} is rough: {spread}."] * bool(k >= first)
    if limits.hidden:
        multipliers[limits.hidden] = np.nan
        notes.append(
            f"Every evaluation has kept to {listed([names[k] for k in limits.hidden])}, so nothing "
            "shows its price, or the slopes of its variables."
        )
    return Prices(
        (multipliers * units)[first:], (deviations * units)[first:], is_near, notes, asides
    )


def _bound_names(data: History) -> list[str]:
    return [f"the bound of {column.name}" for column in data.columns]
