"""Models of a run's outputs over all its variables: the searches' fits, about several trials."""

import numpy as np
from scipy.spatial.distance import cdist

from .._checks import Floats
from .._history.history import History
from .._native import core
from .coordinates import Coordinates, spread_out

MOST_COORDINATES, MOST_OUTPUTS = 50, 200  # as the time of a fit is cubic in its points
MOST_ERROR = 0.6  # cross-validated, of an output's deviation: beyond it a model knows too little
_MOST_UNSURE = 0.3  # a prediction's error, over the output's deviation
_MOST_ROWS, _ROWS_PER_CENTRE = 400, 12
_FEW_CENTRES, _MOST_FITS = 8, 80  # with many outputs, time allows only few centres
_APART = 0.01  # in widths of the box. A row with a near twin would be too easy to predict.
_BEYOND = 2  # times an output's range: how far a prediction may lie outside it
_SHARPNESS = 6  # the power of its distance by which a fit's say fades


def _centres(places: Floats, outputs: int) -> list[int]:
    """The design, and the middle rows of some clusters."""
    count = int(
        np.clip(len(places) // _ROWS_PER_CENTRE, 2, max(_FEW_CENTRES, _MOST_FITS // outputs))
    )
    means = places[:count]
    for _ in range(5):
        nearest = cdist(places, means).argmin(axis=1)
        means = np.array([places[nearest == k].mean(axis=0) for k in np.unique(nearest)])
    return sorted({0, *cdist(places, means).argmin(axis=0).tolist()})


class Models:
    """`rows` are the evaluations that they rest on, and `left_out` what the others say of each."""

    def __init__(self, data: History, coordinates: Coordinates) -> None:
        self._coordinates, self._at_rest = coordinates, data.at_rest
        usable = np.flatnonzero(np.isfinite(data.outputs).all(axis=1))
        self.rows = usable[spread_out(coordinates.of(data.points[usable]), _MOST_ROWS, _APART)]
        places, self.outputs = coordinates.of(data.points[self.rows]), data.outputs[self.rows]
        self._places, sizes = places, np.maximum(np.abs(self.outputs).max(axis=0), 1e-300)
        self.deviations = sizes * (self.outputs / sizes).std(axis=0)
        self._fits: list[tuple[Floats, float, core.Fits]] = []
        self.left_out = np.full_like(self.outputs, np.nan)
        self.is_fitted = len(places) > len(set(coordinates.owners)) + 2
        guesses = []
        for centre in _centres(places, self.outputs.shape[1]) if self.is_fitted else ():
            distances = np.linalg.norm(places - places[centre], axis=1)
            near = np.argsort(distances)[: 80 + 4 * places.shape[1]]
            radius = float(np.median(distances[near]))
            offsets, none = (places - places[centre]) / radius, np.empty((len(near), 0))
            fits = core.Fits(offsets[near], radius, coordinates.rates, self.outputs[near], none)
            self._fits.append((places[centre], radius, fits))
            guesses.append(fits.predict(offsets, False))
            guesses[-1][near[1:]] = fits.left_out()
        if guesses:
            self.left_out = self._blend(self._weights(places, own=0), guesses)

    def _places_of(self, points: Floats) -> Floats:
        return self._coordinates.of(self._at_rest(points))

    def _weights(self, places: Floats, own: float = 1e300) -> Floats:
        """By fit and place. `own` is a fit's weight at its very centre."""
        distances = np.array([np.linalg.norm(places - at, axis=1) for at, _, _ in self._fits])
        weights = np.where(distances > 0, np.maximum(distances, 1e-9) ** -_SHARPNESS, own)
        with np.errstate(invalid="ignore"):
            return np.asarray(weights / weights.sum(axis=0))

    def _blend(self, weights: Floats, tables: list[Floats], errors: bool = False) -> Floats:
        """Far from its centre a fit may soar, and must not carry the others with it."""
        low, high = self.outputs.min(axis=0), self.outputs.max(axis=0)
        with np.errstate(all="ignore"):
            room = _BEYOND * (high - low)
            sides = (0, room) if errors else (low - room, high + room)
            terms = weights[:, :, None] * np.fmax(np.fmin(tables, sides[1]), sides[0])
        return np.asarray(terms.sum(axis=0))

    def _at(self, points: Floats, errors: bool) -> Floats:
        places = self._places_of(points)
        tables = [fits.predict((places - at) / radius, errors) for at, radius, fits in self._fits]
        return self._blend(self._weights(places), tables, errors)

    def predict(self, points: Floats) -> Floats:
        return self._at(points, errors=False)

    def errors(self, points: Floats) -> Floats:
        """Standard deviations, by the models' own account."""
        return self._at(points, errors=True)

    def supported(self, points: Floats) -> tuple[Floats, Floats]:
        """The predictions, with NaN where they are too unsure, and their errors."""
        values, errors = self.predict(points), self.errors(points)
        # A model that does little better than the mean has fitted noise, however sure it is.
        is_sure = (errors <= _MOST_UNSURE * self.deviations) & (self.cross_validated() < 1)
        return np.where(is_sure, values, np.nan), errors

    def surround(self, points: Floats) -> bool:
        """Whether these lie no further from the rows than the rows do from each other."""
        own = np.sort(cdist(self._places, self._places), axis=1)[:, 1]
        return bool(cdist(self._places_of(points), self._places).min(axis=1).mean() < own.mean())

    def cross_validated(self) -> Floats:
        """For each output: the error at rows that are left out, over how much the output varies."""
        units = np.where(self.deviations > 0, self.deviations, np.inf)
        misses = (self.left_out - self.outputs) / units
        return np.asarray(np.sqrt(np.nanmean(np.square(misses), axis=0)))
