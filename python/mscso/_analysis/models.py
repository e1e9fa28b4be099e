"""Models of a run's outputs: one of the whole box, and others of ever smaller parts of it."""

import functools
from typing import Any

import numpy as np

from .._checks import Floats
from .._history.history import History
from .coordinates import Coordinates, furthest, root_mean_square, spread_out
from .local_model import independent
from .surrogate import Surrogate

MOST_COORDINATES, MOST_OUTPUTS = 50, 200
MOST_ERROR = 0.6  # cross-validated, of an output's deviation: beyond it a model knows too little
WINDOWS = 1, 0.5, 0.2, 0.05  # of each range, about the design
_MOST_UNSURE = 0.3  # a prediction's error, over the output's change
_MOST_ROWS, _FEW_ROWS = 300, 150  # the time of a fit is cubic in them
_ROWS_PER_VARIABLE = 2  # for a part to be worth a model of its own
_OFF_PLANE = 1e-4  # of the rows' spread
_MOST_THOROUGH = 200  # outputs times variables, for each of which a fit asks whether it matters
_ENOUGH_PER_VARIABLE, _WELL_APART = 8, 0.1
_APART = 0.01  # of a part's width. A row with a near twin would be too easy to predict.


class Region:
    """The model of the rows that lie within a part of each range from the design.

    A far corner, where a simulator gives wild numbers, then spoils nothing near the design.
    """

    def __init__(self, data: History, coordinates: Coordinates, part: float) -> None:
        self._coordinates, self._with_absent_at_low, self.part = (
            coordinates,
            data.with_absent_at_low,
            part,
        )
        self._has_logs = np.array([not data.columns[j].is_log for j in coordinates.owners])
        self._has_logs &= coordinates.rates != 0
        self._design = self._plain(coordinates.of(data.points[:1]))
        rows = np.flatnonzero(np.isfinite(data.outputs).all(axis=1) & self.contains(data.points))
        places = coordinates.of(data.points[rows])
        self._is_thorough = data.outputs.shape[1] * len(data.columns) <= _MOST_THOROUGH
        most = _MOST_ROWS if self._is_thorough else _FEW_ROWS
        # A crowd about the design would teach the model fine detail in place of the trends.
        chosen = spread_out(
            places, min(most, _ENOUGH_PER_VARIABLE * len(data.columns)), _APART * part
        )
        self.rows = rows[
            chosen + furthest(places, places[chosen], most - len(chosen), _WELL_APART * part)
        ]
        self._points, self.outputs = data.points[self.rows], data.outputs[self.rows]
        sizes = np.maximum(np.abs(self.outputs).max(axis=0), 1e-300)
        self.deviations = sizes * (self.outputs / sizes).std(axis=0)
        # A log without its side file does not say which constraints are linear equalities.
        planes = len(data.planes if data.has_bounds else data.constraints)
        self._ties = independent(self._points - self._points[0], planes) if planes else None
        self.is_fitted = len(self.rows) > len(set(coordinates.owners)) + 2

    def _plain(self, places: Floats) -> Floats:
        """Without the logarithms that the user has not asked for."""
        rates = np.where(self._has_logs, self._coordinates.rates, 1)
        return np.where(self._has_logs, np.expm1(rates * places) / np.expm1(rates), places)

    def contains(self, points: Floats) -> Any:
        offsets = self._plain(self._coordinates.of(self._with_absent_at_low(points))) - self._design
        return (np.abs(offsets) <= self.part * (1 + 1e-9)).all(axis=1)

    def _views(self, points: Floats) -> list[Floats]:
        places = self._coordinates.of(self._with_absent_at_low(points))
        low, high = (self._design - self.part).clip(min=0), (self._design + self.part).clip(max=1)
        views = [(self._plain(places), low, high)]
        if self._has_logs.any():
            rates = np.where(self._has_logs, self._coordinates.rates, 1)
            least, most = (
                np.where(self._has_logs, np.log1p(s * np.expm1(rates)) / rates, s)
                for s in (low, high)
            )
            views.append((places, least, most))
        return [(2 * each - a - b) / (b - a) for each, a, b in views]

    @functools.cached_property
    def _surrogate(self) -> Surrogate:
        views, owners = self._views(self._points), self._coordinates.owners
        return Surrogate(views, owners, self.outputs, self._is_thorough)

    def predict(self, points: Floats) -> Floats:
        return self._surrogate.predict(self._views(points))

    def errors(self, points: Floats) -> Floats:
        """They are infinite off a linear equality to which all the rows have kept."""
        errors = self._surrogate.errors(self._views(points))
        if self._ties is not None:
            (free, ways), moves = self._ties, self._with_absent_at_low(points) - self._points[0]
            spreads = np.ptp(self._points, axis=0)
            errors[(np.abs(moves - moves[:, free] @ ways.T) > _OFF_PLANE * spreads).any(axis=1)] = (
                np.inf
            )
        return errors

    @functools.cached_property
    def cross_validated(self) -> Floats:
        """For each output: the error at rows that are left out, over how much the output varies."""
        units = np.where(self.deviations > 0, self.deviations, np.inf)
        misses = (self._surrogate.left_out() - self.outputs) / units
        return root_mean_square(misses)


class Models:
    """`regions` are those that have enough rows, and the first is the `whole` box."""

    def __init__(self, data: History, coordinates: Coordinates) -> None:
        # Under noise, only the design's numbers are more than one sample.
        rows = range(1 if data.answer.is_estimate else len(data.points))
        self._known = {data.points[row].tobytes(): data.outputs[row] for row in reversed(rows)}
        self._with_absent_at_low = data.with_absent_at_low
        self.whole, *parts = (Region(data, coordinates, part) for part in WINDOWS)
        least = _ROWS_PER_VARIABLE * len(set(coordinates.owners)) + 2
        self.regions = [self.whole, *(each for each in parts if len(each.rows) > least)]

    @np.errstate(all="ignore")
    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The outputs and their standard deviations, each by the region that is surest of it.

        A model that does little better than the mean has fitted noise, however sure it is.
        """
        values, errors = self.whole.predict(points), self.whole.errors(points)
        values[:, ~(self.whole.cross_validated < MOST_ERROR)] = np.nan
        for region in self.regions[1:]:
            if (rows := np.flatnonzero(region.contains(points))).size:
                own, doubts = region.predict(points[rows]), region.errors(points[rows])
                is_usable = (region.cross_validated < MOST_ERROR) & (region.deviations > 0)
                is_surer = is_usable & ((doubts < errors[rows]) | np.isnan(values[rows]))
                # The surer of two owes that partly to luck, which shows where they differ.
                apart = np.nan_to_num(np.abs(own - values[rows])) * is_usable
                least, most = np.sort([doubts, errors[rows]], axis=0)
                shares = np.nan_to_num(least / (least + most))
                values[rows] = np.where(is_surer, own, values[rows])
                errors[rows] = np.hypot(np.where(is_surer, doubts, errors[rows]), shares * apart)
        for row, point in enumerate(self._with_absent_at_low(points)):
            if (known := self._known.get(point.tobytes())) is not None:
                values[row], errors[row] = known, 0
        return values, errors

    def is_sure(self, values: Floats, errors: Floats) -> Any:
        """Whether an error is small beside the change from the design, or beside a usual one."""
        design = self.whole.outputs[0]
        usual = np.median(np.abs(self.whole.outputs[1:] - design), axis=0)
        return errors <= _MOST_UNSURE * np.maximum(np.abs(values - design), usual)
