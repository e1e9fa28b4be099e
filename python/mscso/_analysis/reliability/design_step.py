"""The best design in a region of which enough parts pass, as far as the models know."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from ..._checks import Floats
from .shares import DEVIATIONS, MODELLED_PARTS
from .tails import Tails

_STEERING_PARTS, _CALIBRATING_PARTS = 2**10, 2**12
_BAND, _NARROW_BAND = 1.6, 1.15  # the factors on the failing share between which a mean is taken
_AIM = 0.96  # of the allowed share, so that the sample's own error does not carry a design beyond
_AT_WORST = 1.7  # times the allowed share, at the far end of the models' errors
_MOST_CAUTION = 1  # standard deviations; models that need more cannot show a share anyway
_LEAST_LEFT = 0.25  # of the allowed share, for the limits, however many calls fail at random
_STIFF_MARGIN = 2  # standard deviations, beyond the reliability index
_ROUNDING = 1e-7  # of a limit's range
# In ranges of the cost: for a standard deviation by which the share is missed, and for the range of
# a limit that the design itself misses.
_SLACK_PRICES = 30, 300
_DIFFERENCE = 1e-4  # in reaches
_MOST_BRANCHED = 8  # discrete variables, beyond which the finest go to their nearest level


class DesignStep:
    """The unknowns are the moves in reaches, and two slacks by which the limits may give way.

    `measured` is the design's own row of outputs, through which its limits' models are put.
    """

    def __init__(self, tails: Tails, measured: Floats | None) -> None:
        self._tails, self._models = tails, tails.models
        self._region = region = tails.models.region
        task, design = region.task, tails.design
        left = max(
            task.failing_share - self._models.failed_calls.rate, _LEAST_LEFT * task.failing_share
        )
        self._share = _AIM * left
        doubts = tails.relative_errors
        leeway = ndtri(min(_AT_WORST * left, 0.99)) - ndtri(self._share)
        self._caution = np.maximum(doubts / 2, DEVIATIONS * doubts - leeway).clip(max=_MOST_CAUTION)
        self._is_soft = tails.scatters & ~tails.is_stiff
        modelled = self._models.values(design[None])[0]
        self._margins = self._nominal_margins(modelled, measured)
        self._cost, self._cost_range = modelled[0], np.ptp(self._models.outputs[:, 0]) or 1
        self.is_held_back = False  # whether `best` would be better in a wider region
        self._sample, self._offset = tails.sample(_STEERING_PARTS), 0.0
        self._last: tuple[bytes, Floats, Floats] = b"", design, design

    def _nominal_margins(self, modelled: Floats, measured: Floats | None) -> Floats:
        tails, limits = self._tails, self._models.limits
        wide = (self._region.task.reliability_index + _STIFF_MARGIN) * tails.deviations
        wide += DEVIATIONS * tails.model_errors
        margins = np.where(
            tails.scatters, wide * tails.is_stiff, tails.model_errors + tails.roughness
        )
        margins = np.where(tails.is_equality, 0, margins + _ROUNDING * tails.ranges)
        if measured is not None:
            misses = np.nan_to_num(self._models.limits_of(measured) - modelled[1 : 1 + len(limits)])
            margins[: len(limits)] += np.where(tails.scatters[: len(limits)], 0, misses)
        return margins

    def _worst(self, excess: Floats) -> Floats:
        return np.asarray((excess + self._caution)[..., self._is_soft].max(axis=-1))

    def _calibrate(self, design: Floats, count: int) -> None:
        """The small sample steers, and a large one says how far that is off."""
        if self._is_soft.any():
            means = []
            for sample, band in (self._tails.sample(count), _NARROW_BAND), (self._sample, _BAND):
                worst = self._worst(sample.excess(design))
                means.append(sample.about_quantile(worst, self._share, band) @ worst)
            self._offset, self._last = float(means[0] - means[1]), (b"", design, design)

    def _design_at(self, moves: Floats) -> Floats:
        region, designs = self._region, np.tile(self._region.design, (*moves.shape[:-1], 1))
        designs[..., region.is_movable] += moves * region.reach[region.is_movable]
        return designs

    def _functions(self, moves: Floats) -> tuple[Floats, Floats]:
        """The cost, the quantile and the design's own limits, with their Jacobian."""
        if self._last[0] != moves.tobytes():
            tails, steps = self._tails, _DIFFERENCE * np.eye(len(moves) + 1, len(moves), -1)
            designs = self._design_at(moves + steps)
            values, quantiles = self._models.values(designs), np.full(len(designs), -1.0)
            if self._is_soft.any():
                worst = self._worst(self._sample.excess(designs[0]))
                weights = self._sample.about_quantile(worst, self._share, _BAND)
                rows = np.flatnonzero(weights)
                quantiles = self._worst(self._sample.excess(designs, rows)) @ weights[rows]
            g = (values[:, 1:] + self._margins) / np.maximum(tails.ranges, 1e-300)
            costs = (values[:, 0] - self._cost) / self._cost_range
            table = np.column_stack([costs, quantiles + self._offset, g, -g[:, tails.is_equality]])
            self._last = moves.tobytes(), table[0], (table[1:] - table[0]).T / _DIFFERENCE
        return self._last[1:]

    def _solve(self, start: Floats, lower: Floats, upper: Floats) -> tuple[float, Floats]:
        """The least merit within these moves, and where it is."""
        count, prices = len(start), np.array(_SLACK_PRICES)
        start = start.clip(lower, upper)
        slacks = np.zeros((len(self._functions(start)[0]) - 1, 2))
        slacks[0, 0] = slacks[1:, 1] = 1

        def needed(moves: Floats) -> Floats:
            return np.asarray((self._functions(moves)[0][1:, None] * slacks).max(axis=0, initial=0))

        def merit(moves: Floats) -> float:
            return float(
                np.nan_to_num(self._functions(moves)[0][0] + prices @ needed(moves), nan=np.inf)
            )

        if (lower == upper).all():
            return merit(start), start
        # In these units the slacks' prices are 1, which SLSQP's line search needs.
        scaled = slacks / prices
        found = (
            minimize(
                lambda y: self._functions(y[:count])[0][0] + y[count:].sum(),
                np.append(start, prices * needed(start)),
                jac=lambda y: np.append(self._functions(y[:count])[1][0], [1, 1]),
                bounds=[*zip(lower, upper, strict=True), (0, None), (0, None)],
                constraints={
                    "type": "ineq",
                    "fun": lambda y: scaled @ y[count:] - self._functions(y[:count])[0][1:],
                    "jac": lambda y: np.hstack([-self._functions(y[:count])[1][1:], scaled]),
                },
                method="SLSQP",
                options={"maxiter": 25, "ftol": 1e-7},
            )
            .x[:count]
            .clip(lower, upper)
        )
        return min((merit(found), found), (merit(start), start), key=lambda each: each[0])

    def _live_levels(self, axis: Any, design: Floats) -> Iterator[float]:
        """The region's nearest level on either side of the design that is not known to be dead."""
        region, j = self._region, axis.variable
        for side, end in (-1, region.lower[j]), (1, region.upper[j]):
            moved = design.copy()
            moved[j] = axis.level_near(design[j], side)
            while self._models.dead_levels.is_dead(moved[None])[0]:
                further = axis.level_near(moved[j], side, beyond=True)
                if not side * moved[j] < side * further <= side * end:
                    break
                moved[j] = further
            else:
                yield float(moved[j])

    def _to_levels(self, moves: Floats, lower: Floats, upper: Floats) -> Floats:
        """Holds each discrete variable at the better of the levels about it, the coarsest first."""
        region, places = self._region, np.cumsum(self._region.is_movable) - 1
        axes = [axis for axis in region.discrete if region.is_movable[axis.variable]]

        def levels(axis: Any) -> list[float]:
            j = axis.variable
            design = self._design_at(moves)
            wanted = design[j]
            near = {*self._live_levels(axis, design)} or {region.design[j]}
            own = sorted(near, key=lambda level: abs(level - wanted))
            return [(level - region.design[j]) / region.reach[j] for level in own]

        axes.sort(key=lambda axis: -np.ptp(levels(axis)))
        for axis in axes[_MOST_BRANCHED:]:
            lower[places[axis.variable]] = upper[places[axis.variable]] = levels(axis)[0]
        for axis in axes[:_MOST_BRANCHED]:
            place, tries = places[axis.variable], []
            for level in levels(axis):
                lower[place] = upper[place] = level
                tries.append(self._solve(moves, lower, upper))
            moves, *others = (each for _, each in sorted(tries, key=lambda each: each[0]))
            for other in others:  # with more room, a cheaper level might have reached the share
                if self._functions(other)[0][0] < self._functions(moves)[0][0]:
                    self.is_held_back |= region.holds_back(self._design_at(other))
            lower[place] = upper[place] = moves[place]
        return moves

    def shortfall(self, design: Floats) -> float:
        """By how many standard deviations the design misses the share."""
        region = self._region
        moves = (design - region.design)[region.is_movable] / region.reach[region.is_movable]
        return float(self._functions(moves)[0][1])

    def best(self, is_final: bool) -> Floats:
        region, own = self._region, self._region.is_movable
        lower, upper, moves = (
            (side - region.design)[own] / region.reach[own]
            for side in (region.lower, region.upper, self._tails.design)
        )
        self._calibrate(self._tails.design, _CALIBRATING_PARTS)
        moves = self._to_levels(self._solve(moves, lower, upper)[1], lower, upper)
        self._calibrate(self._design_at(moves), MODELLED_PARTS if is_final else _CALIBRATING_PARTS)
        found = self._design_at(self._solve(moves, lower, upper)[1])
        self.is_held_back |= region.holds_back(found)
        return found
