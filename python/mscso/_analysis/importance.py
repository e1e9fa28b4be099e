"""Which variables matter: their total effects on the models (Sobol 2001), over their sum."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from .._checks import Floats
from .._history.history import History
from .._records.description import Column
from .coordinates import root_mean_square
from .models import MOST_ERROR, Models

_SAMPLES, _FEW_SAMPLES, _CHECKED = 2048, 512, 128  # points; the errors are taken at the first few
_MOST_WORK = 60  # outputs times variables, beyond which the samples are few
_UNSTEADY = 0.07  # the standard error of a share from the samples, if it is rough
# A prediction's error, over the output's deviation in the region: without a note, and at most.
_ROUGH, _MOST_ERROR = 0.05, 1


@dataclass(frozen=True)
class Importance:
    shares: Floats  # by variable; NaN if no part of the box is known well enough
    part: float
    is_rough: bool = False

    @property
    def is_final(self) -> bool:
        return self.part == 1 and not self.is_rough


def values_in(column: Column, at: float, part: float, shares: Floats) -> Floats:
    """From shares of that part of its range which lies about a value."""
    if column.levels:
        levels = np.array(column.levels)
        half = 0 if column.is_choice else part * (column.high - column.low) / 2
        levels = levels if part == 1 else np.union1d(levels[np.abs(levels - at) <= half], at)
        return np.asarray(levels[np.minimum(shares * len(levels), len(levels) - 1).astype(int)])
    sides = np.array([column.low, column.high, at])
    low, high, middle = np.log(sides) if column.is_log else sides
    width = part * (high - low)
    values = np.clip(middle - width / 2, low, max(low, high - width)) + shares * width
    return np.asarray(np.clip(np.exp(values) if column.is_log else values, *sides[:2]))


def sample_in(data: History, part: float, shares: Floats) -> Floats:
    """Points in that part of the box which lies about the design."""
    own = zip(data.columns, data.points[0], shares.T, strict=True)
    return np.transpose([values_in(column, at, part, each) for column, at, each in own])


def importances(data: History, models: Models) -> list[Importance]:
    """One for each output."""
    design, count = data.points[0], data.outputs.shape[1]
    found = [Importance(np.full(len(design), np.nan), 0)] * count
    size = _SAMPLES if count * len(design) <= _MOST_WORK else _FEW_SAMPLES
    halves = np.hsplit(qmc.Sobol(2 * len(design), seed=0).random(size), 2)
    for region in models.regions:
        if all(
            each.part or not varies
            for each, varies in zip(found, models.whole.deviations, strict=True)
        ):
            break
        first, second = (sample_in(data, region.part, half) for half in halves)
        values, errors = region.predict(first), region.errors(first[:_CHECKED])
        sizes = np.maximum(np.abs(values).max(axis=0), 1e-300)
        errors = errors / sizes / (values / sizes).std(axis=0)
        is_rough = ~(root_mean_square(errors) < _ROUGH)
        is_sound = np.median(errors, axis=0) < _MOST_ERROR
        is_sound &= (region.cross_validated < MOST_ERROR) & (region.deviations > 0)
        wanted = [k for k in range(count) if is_sound[k] and not found[k].part]
        if not wanted:
            continue
        # Jansen's estimator: each variable in turn takes the values of the second sample.
        mixed = (np.where(own, second, first) for own in np.eye(len(design), dtype=bool))
        changes = np.array([(region.predict(each) - values) / sizes for each in mixed])
        effects = np.square(changes).mean(axis=1)
        # A few samples in a corner may carry most of an output's variation.
        unsteady = np.sqrt((changes**4).sum(axis=1)).max(axis=0) / size / effects.sum(axis=0)
        is_rough |= unsteady > _UNSTEADY
        for k in wanted:
            found[k] = Importance(effects[:, k] / effects[:, k].sum(), region.part, is_rough[k])
    return found
