"""The slopes of a history's outputs at its design."""

import numpy as np

from .._checks import Floats
from .._history.history import History
from .local_model import LocalModel

_ROUGH, _MOST_ERROR = 0.004, 0.04  # of a slope, or of a slight one: without a note, and at most
_SLIGHT = 0.1  # of an output's steepest slope
_NONE = 0.003  # likewise; a slope this small, and within three deviations of 0, is 0
_FAR = 0.02  # units, from where the cost's rise shows its usual steepness


class AboutDesign:
    """The local model in the continuous `variables`, with the others held as they are.

    `slopes` has a row for each output and a column for each variable, in their own units.
    `model` is None if there is none, and `obstacle` then says why.
    """

    def __init__(self, data: History) -> None:
        moves = np.array(
            [c.is_continuous and c.name not in data.answer.absent for c in data.columns]
        )
        self.variables = np.flatnonzero(moves)
        self.slopes = np.full((data.outputs.shape[1], len(moves)), np.nan)
        self.is_rough = np.zeros(len(self.slopes), bool)
        self.model: LocalModel | None = None
        self.obstacle = "no variable is continuous"
        if not moves.any():
            return
        rows = np.isfinite(data.outputs).all(axis=1)
        rows &= (data.points == data.points[0])[:, ~moves].all(axis=1)
        columns, outputs = [data.columns[j] for j in self.variables], data.outputs[rows]
        model = LocalModel(columns, data.points[rows][:, moves], outputs, len(data.planes))
        self.obstacle = "too few evaluations lie about the design"
        if not model.slopes:
            return
        self.model, self.obstacle = model, ""
        # At a free optimum the slope is 0, and only further points say what a large one would be.
        distances = np.linalg.norm(model.offsets, axis=1)
        secants = (np.abs(outputs - outputs[0]) / distances[:, None])[distances > _FAR]
        self.usual: Floats = np.quantile(secants, 0.25, axis=0) if len(secants) else 0 * outputs[0]
        for k, each in enumerate(model.slopes):
            row, errors = each.rows[0], each.errors_along(np.eye(len(model.free)))
            slight = _SLIGHT * max(np.abs(row).max(), _SLIGHT * self.usual[k])
            sizes = np.maximum(np.abs(row), slight)
            is_known = errors <= _MOST_ERROR * sizes
            is_none = (np.abs(row) <= 3 * errors) & (np.abs(row) <= _NONE / _SLIGHT * slight)
            is_known &= ~model.is_tied[model.free] & (row.any() or not np.ptp(outputs[:, k]))
            own = np.where(is_none, sizes, np.maximum(np.abs(row), _SLIGHT * np.abs(row).max()))
            self.is_rough[k] = (is_known & (errors > _ROUGH * own)).any()
            found = np.where(is_none, 0, row) / model.units[model.free]
            self.slopes[k, self.variables[model.free]] = np.where(is_known, found, np.nan)
