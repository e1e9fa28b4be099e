"""All that `explain` works out, with a note wherever the evaluations support no answer."""

import itertools
from typing import Any

import numpy as np

from .._checks import listed, unknown
from .._engine.parts import Share
from .._history.history import History
from .about_design import AboutDesign
from .coordinates import Coordinates
from .discrete_steps import Step, broken_by, slopes_along, steps_of
from .importance import Importance, importances
from .models import MOST_COORDINATES, MOST_OUTPUTS, WINDOWS, Models
from .prices import Prices, prices_of
from .reliability.first_order import first_order_share

_HELD_BY_SCATTER = (
    "No prices are given, as what holds this design is the share of its parts that must pass."
)


class Findings:
    """`errors`, `importances` and the rows of `slopes` are by output."""

    @np.errstate(all="ignore")
    def __init__(self, history: History) -> None:
        self.data = data = history.for_models()  # its first row is the design
        count = max(1, data.outputs.shape[1])
        self.notes: list[str] = []
        self.asides: list[str] = []  # notes on the limits that have room to spare
        self.advice = ""  # on more evaluations
        self.models: Models | None = None
        self.errors = np.full(count, np.nan)  # cross-validated
        self.importances = [Importance(np.full(len(data.columns), np.nan), 0)] * count
        self.slopes = np.full((count, len(data.columns)), np.nan)
        self.prices = Prices.unknown(data)
        self.steps: list[Step] = []
        self.has_rough_slopes = False
        self.share = Share(**(data.answer.share or {}))
        coordinates = Coordinates(data.columns)
        self.obstacle = self._obstacle(coordinates)
        if self.obstacle:
            self.notes.append(self.obstacle)
            return
        self._model_box(coordinates)
        about = AboutDesign(data)
        self._model_design(about)
        self._note_importances()
        self._note_design(about)
        if data.scatter and data.answer.share is None and data.answer.is_feasible:
            self.share = first_order_share(data, self.slopes, self.binding)
            self.notes.append(self.share.basis)

    def place_of(self, output: object) -> int:
        for names in self.data.output_names, self.data.shown_names:
            if output in names:
                return names.index(str(output))
        raise ValueError(unknown("output", output, self.data.output_names))

    @property
    def binding(self) -> list[int]:
        """The outputs that are limits, and that hold the design or are violated."""
        data, first = self.data, len(self.data.objectives)
        stops = {int(k) for step in self.steps for k in broken_by(data, step)}
        return [
            first + k
            for k, name in enumerate(data.constraints)
            if self.prices.is_near[k]
            or data.equalities[k]
            or k in stops
            or self.share.failing.get(name, 0) > (1 - self.share.passing) / 10
            or name in (*data.answer.violated, *data.answer.active)
        ]

    def _obstacle(self, coordinates: Coordinates) -> str:
        if not self.data.answer.x:
            return "No evaluation is feasible and finite, so there is no design to explain."
        if max(len(coordinates.owners), len(self.data.columns)) > MOST_COORDINATES:
            return f"No model can be fitted to more than {MOST_COORDINATES} variables and options."
        if len(self.data.constraints) > MOST_OUTPUTS:
            return f"No models are fitted to more than {MOST_OUTPUTS} constraints."
        return "" if len(coordinates.owners) else "No variable has taken more than one value."

    def _model_box(self, coordinates: Coordinates) -> None:
        models = Models(self.data, coordinates)
        if models.whole.is_fitted:
            self.models, self.errors = models, models.whole.cross_validated
            self.importances = importances(self.data, models)
        else:
            self.notes.append(
                f"Only {len(models.whole.rows)} successful evaluations lie apart from each other, "
                f"which is too few to model {len(self.data.columns)} variables."
            )

    def _model_design(self, about: AboutDesign) -> None:
        data = self.data
        self.slopes = about.slopes
        self.prices = (
            Prices.unknown(data, _HELD_BY_SCATTER) if data.answer.share else prices_of(data, about)
        )
        self.steps, self.has_rough_slopes = steps_of(data, self.models), bool(about.is_rough.any())
        for j, own in itertools.groupby(self.steps, lambda step: step.variable):
            self.slopes[:, j] = slopes_along(data, list(own))
        for j, (column, x) in enumerate(zip(data.columns, data.points[0], strict=True)):
            if not column.is_continuous or column.name in data.answer.absent:
                is_at_end = x in (column.low, column.high) and j in self.sloped
                is_stopped = (is_at_end and not column.labels) or column.low == column.high
                self.prices.values[len(data.constraints) + j] = np.nan if is_stopped else 0

    def _note_outputs(self, mask: Any, before: str, after: str) -> None:
        """A note on those of the outputs that lead, and an aside on the rest."""
        names = np.array(self.data.shown_names, object)
        names[0] = "the objective" if names[0] == "value" else names[0]
        leads = np.isin(np.arange(len(names)), [*range(len(self.data.objectives)), *self.binding])
        for notes, own in (self.notes, names[leads & mask]), (self.asides, names[~leads & mask]):
            if len(own):
                notes.append(f"{before} {listed(own.tolist(), len(own))} {after}")

    def _note_design(self, about: AboutDesign) -> None:
        data = self.data
        if data.constraints or about.variables.size:
            self.notes += self.prices.notes
            self.asides += self.prices.asides
        if data.constraints and (
            fine := [data.columns[j].name for j in about.variables if data.columns[j].step]
        ):
            self.notes.append(
                f"The prices take {listed(fine)} as continuous, as the steps are fine."
            )
        is_lacking = np.isnan(self.slopes[:, self.sloped]).any(axis=1)
        self._note_outputs(is_lacking, "Some slopes of", "are unknown.")
        self._note_outputs(
            about.is_rough, "Some slopes of", "are rough, and may be off by a tenth."
        )

    @property
    def sloped(self) -> list[int]:
        """The variables that have slopes at all."""
        return [
            j
            for j, c in enumerate(self.data.columns)
            if c.low < c.high and not c.is_choice and c.name not in self.data.answer.absent
        ]

    def _note_importances(self) -> None:
        if self.models is None:
            return
        varies, parts = (
            self.models.whole.deviations > 0,
            np.array([each.part for each in self.importances]),
        )
        self._note_outputs(~varies, "Every evaluation gave", "the same value.")
        self._note_outputs(
            varies & (parts == 0),
            "The models cannot predict",
            "well enough to say which variables matter. The model may be rough, or need more "
            "evaluations.",
        )
        self._note_outputs(
            np.array([each.is_rough for each in self.importances]),
            "The importances for",
            "are rough: a share may be off by 0.1 or more.",
        )
        held = [column.name for column in self.data.columns if column.is_choice]
        for part in WINDOWS[1:]:
            self._note_outputs(
                parts == part,
                "The importances for",
                f"hold only near the design, within {part:.0%} of each range, as the evaluations "
                "say little of the rest."
                + (f" The option of {listed(held)} is held." if held else ""),
            )
