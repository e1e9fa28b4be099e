"""What each limit costs: its Lagrange multiplier, from the slopes at the design."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

from .._checks import Floats
from .._report.layout import listed
from .._report.local_slopes import slopes_at_first
from .evaluations import Evaluations
from .models import Coordinates

# In widths of the box: a limit or a bound this near may be what holds the design.
_NEAR = 0.01
_UNBALANCED, _MOST_UNBALANCED = 0.02, 0.1  # of the objective's slope, if exact and if in doubt
_MOST_DOUBT = 0.1  # a price's deviation, over the price
_NO_PULL = 2e-3  # of the objective's slope
_DRAWS = 40


@dataclass
class Prices:
    """For each constraint. A price is 0 where it does not bind, and NaN if it cannot be given."""

    values: Floats
    deviations: Floats
    notes: list[str] = field(default_factory=list)


def _multipliers(slope: Floats, normals: Floats, is_signed: Any) -> Floats:
    """Those that balance the slope best. The normals are rows."""
    if not len(normals):
        return np.empty(0)
    sides = np.where(is_signed, -np.inf, 0), np.inf
    return np.asarray(lsq_linear(normals.T, -slope, sides, method="bvls").x)


def _unknown(prices: Prices, doubtful: Any, reason: str) -> Prices:
    prices.values[doubtful] = np.nan
    prices.notes.append(reason)
    return prices


def prices_of(data: Evaluations, coordinates: Coordinates) -> Prices:
    """On a front they are in the first objective, with the others held as they are."""
    count, design = len(data.constraints), data.points[data.design]
    prices = Prices(np.zeros(count), np.zeros(count))
    if count == 0:
        return prices
    moves = np.array([not c.levels and c.name not in data.absent for c in data.columns])
    rows = np.isfinite(data.outputs).all(axis=1) & (data.points == design)[:, ~moves].all(axis=1)
    places = coordinates.of(data.points[rows])[:, moves[coordinates.owners]]
    everything = np.ones(count, bool)
    if not places.size:
        return _unknown(prices, everything, "Limits have no prices, as no variable is continuous.")
    signs = np.append(np.where(data.maximize, -1, 1), np.ones(count))
    rates = coordinates.rates[moves[coordinates.owners]]
    found = slopes_at_first(places, rates, data.outputs[rows] * signs)
    if found is None:
        return _unknown(prices, everything, "Too few evaluations lie about the design for prices.")
    slopes, first = np.vstack([each.rows for each in found[:-1]]), len(data.objectives)
    doubts = np.array([each.covariance for each in found[:-1]])
    sizes = np.linalg.norm(slopes, axis=1)
    errors = np.sqrt(np.abs(np.trace(doubts, axis1=1, axis2=2)))
    values = data.outputs[data.design, first:]
    is_near = (values >= -_NEAR * (sizes + errors)[first:]) | data.equalities
    is_near &= sizes[first:] > 0
    if not is_near.any() or not sizes[0] > 0:
        return prices

    held = np.append(np.arange(1, first), first + np.flatnonzero(is_near))
    axes = np.eye(places.shape[1])
    walls = np.vstack([-axes[places[0] < _NEAR], axes[places[0] > 1 - _NEAR]])
    is_signed = np.r_[np.zeros(first - 1), data.equalities[is_near], np.zeros(len(walls))] > 0
    own = slice(first - 1, len(held))

    def balance(table: Floats) -> tuple[Floats, Floats]:
        normals = np.vstack([table[held] / np.maximum(sizes[held, None], 1e-300), walls])
        return _multipliers(table[0] / sizes[0], normals, is_signed), normals

    pulls, normals = balance(slopes)
    rng = np.random.default_rng(0)
    noise = [
        rng.multivariate_normal(0 * places[0], each, _DRAWS, check_valid="ignore")
        for each in doubts
    ]
    deviations = np.std([balance(slopes + each)[0] for each in np.stack(noise, axis=1)], axis=0)
    units = sizes[0] / sizes[held][own]
    prices.values[is_near] = np.where(np.abs(pulls) > _NO_PULL, pulls, 0)[own] * units
    prices.deviations[is_near] = deviations[own] * units

    doubt = errors[0] / sizes[0] + np.abs(pulls[own]) @ (errors / sizes.clip(1e-300))[held][own]
    unbalanced = np.linalg.norm(slopes[0] / sizes[0] + pulls @ normals)
    if unbalanced > min(_UNBALANCED + 2 * doubt, _MOST_UNBALANCED):
        return _unknown(
            prices,
            is_near,
            "The limits do not balance the objective's slope. The design may not be an optimum "
            "yet, or the model is not smooth there, so they have no prices.",
        )
    names = np.array(data.constraints, object)
    is_doubtful = np.zeros(count, bool)
    is_doubtful[is_near] = (deviations > _MOST_DOUBT * np.maximum(np.abs(pulls), _MOST_DOUBT))[own]
    is_shared = np.zeros(count, bool)
    for k, c in enumerate(np.flatnonzero(is_near), start=first - 1):
        # Relaxing a limit gains nothing if the others can hold the design without it.
        others = np.arange(len(normals)) != k
        rest = _multipliers(slopes[0] / sizes[0], normals[others], is_signed[others])
        left = np.linalg.norm((pulls @ normals) - rest @ normals[others])
        is_shared[c] = abs(pulls[k]) > 10 * _NO_PULL and left < _NO_PULL * abs(pulls[k])
    if is_shared.any():
        prices.values[is_shared] = 0
        prices.notes.append(
            f"Other limits hold the design just as {listed(names[is_shared].tolist())} does, so "
            "relaxing one alone gains nothing."
        )
    if (is_doubtful := is_doubtful & ~is_shared).any():
        which = listed(names[is_doubtful].tolist())
        _unknown(prices, is_doubtful, f"The slopes are too uncertain to give a price for {which}.")
    return prices
