"""All that `explain` works out, with a note wherever the evaluations support no answer."""

import numpy as np

from .._checks import listed
from .._history.history import History
from .importance import Importance, importances
from .models import MOST_COORDINATES, MOST_OUTPUTS, Coordinates, Models
from .prices import Prices, prices_of

MOST_ERROR = 0.6  # cross-validated, of an output's deviation: beyond it a model knows too little


class Findings:
    @np.errstate(all="ignore")
    def __init__(self, history: History) -> None:
        self.data = data = history.for_models()  # its first row is the design
        self.notes: list[str] = []
        self.models: Models | None = None
        self.errors = np.full(max(1, data.outputs.shape[1]), np.nan)  # cross-validated
        unknown = Importance(np.full(len(data.columns), np.nan), 0)
        self.importances = [unknown] * max(1, len(data.objectives))
        self.prices = Prices(*np.full((2, len(data.constraints)), np.nan))
        coordinates = Coordinates(data.columns)
        if obstacle := self._obstacle(coordinates):
            self.notes.append(obstacle)
            return
        self._model(coordinates)
        if data.answer.is_feasible:
            self.prices = prices_of(data, coordinates)
            self.notes += self.prices.notes
        else:
            self.notes.append("The design is infeasible, so its limits have no prices.")

    def _obstacle(self, coordinates: Coordinates) -> str:
        if not self.data.answer.x:
            return "No evaluation is feasible and finite, so there is no design to explain."
        if max(len(coordinates.owners), len(self.data.columns)) > MOST_COORDINATES:
            return f"No model can be fitted to more than {MOST_COORDINATES} variables and options."
        if len(self.data.constraints) > MOST_OUTPUTS:
            return f"No models are fitted to more than {MOST_OUTPUTS} constraints."
        return "" if len(coordinates.owners) else "No variable has taken more than one value."

    def _model(self, coordinates: Coordinates) -> None:
        data, models = self.data, Models(self.data, coordinates)
        if not models.is_fitted:
            self.notes.append(
                f"Only {len(models.rows)} successful evaluations lie apart from each other, which "
                f"is too few to model {len(data.columns)} variables."
            )
            return
        self.models, self.errors = models, models.cross_validated()
        for k, found in enumerate(importances(data, models)):
            name = data.objectives[k] if data.objectives[1:] else "the objective"
            if np.ptp(models.outputs[:, k]) == 0:
                self.notes.append(f"Every evaluation gave {name} the same value.")
            elif not found.part or not self.errors[k] < MOST_ERROR:
                self.notes.append(
                    f"The models cannot predict {name} well enough to say which variables matter. "
                    "It may be rough, or need more evaluations."
                )
            else:
                self.importances[k] = found
                self._note_part(name, found.part)

    def _note_part(self, name: str, part: float) -> None:
        held = [column.name for column in self.data.columns if column.is_choice]
        if part < 1:
            self.notes.append(
                f"The importances for {name} hold only near the design, within {part:.0%} of each "
                "range, as the evaluations say too little of the rest."
                + (f" The option of {listed(held)} is held." if held else "")
            )
