"""The coordinates of the searches' models, for the variables of a history."""

import numpy as np
from scipy.spatial.distance import cdist

from .._checks import Floats
from .._native import core
from .._records.description import Column
from .._space.steps import make_axis


class Coordinates:
    """Those of a trust region, for the variables that vary. `owners` has each one's variable.

    A coordinate runs from 0 to 1. If its rate is not 0, it is a logarithm over that rate.
    """

    def __init__(self, columns: list[Column]) -> None:
        self._moving = [j for j, column in enumerate(columns) if column.low < column.high]
        self.rates, self.owners = np.empty(0), np.empty(0, int)
        if self._moving:
            low, high = np.transpose([(column.low, column.high) for column in columns])
            axes = [
                make_axis(j, c.low, c.high, list(c.levels), False)._replace(unordered=c.is_choice)
                for j, c in enumerate(columns)
                if c.levels
            ]
            logarithmic = [j for j, column in enumerate(columns) if column.is_log]
            self._box = core.Box(low, high, axes, logarithmic, [], [])
            _, self.rates, self.owners = core.coordinates(self._box, self._moving, low)

    def of(self, points: Floats) -> Floats:
        places: Floats = core.coordinates(self._box, self._moving, points)[0]
        return places.reshape(len(points), len(self.owners))


class Offsets:
    """The coordinates of continuous variables, less those of a point.

    It keeps the digits that a difference of coordinates would lose in a wide box.
    """

    def __init__(self, columns: list[Column], origin: Floats) -> None:
        self._origin, self.rates = origin, Coordinates(columns).rates
        low, high = np.transpose([(column.low, column.high) for column in columns])
        self._is_log = self.rates != 0
        self._rates = np.where(self._is_log, self.rates, 1)
        logged = self._rates * (origin - low + (high - low) / np.expm1(self._rates))
        self.lengths = np.where(self._is_log, logged, high - low)  # of a unit, at the origin

    def of(self, points: Floats) -> Floats:
        shares = (points - self._origin) / self.lengths
        logged = np.log1p(np.where(self._is_log, self._rates * shares, 0)) / self._rates
        return np.where(self._is_log, logged, shares)


def root_mean_square(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.square(rows).mean(axis=0)))


def furthest(
    places: Floats, tried: Floats, most: int, apart: float = 0, worth: Floats | float = 1
) -> list[int]:
    """Always the row whose distance from all before, times its worth, is greatest."""
    rows, gaps = list[int](), cdist(places, tried).min(axis=1)
    while len(rows) < most and (gaps * worth).max() > apart:
        rows.append(int((gaps * worth).argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(places - places[rows[-1]], axis=1))
    return rows


def spread_out(places: Floats, most: int, apart: float) -> list[int]:
    """The first row, and those that lie furthest from it and from each other."""
    return [0, *furthest(places, places[:1], most - 1, apart)]
