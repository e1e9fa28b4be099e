"""What a run's numbers stand for, and its answer. The fields are plain data, which files hold."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._engine.run import Run
from .._space.names import from_description
from .._space.scatter import Scatter
from .._space.space import Space
from .._space.variables import labels_of

MANY_LEVELS = 10  # with fewer, the models list a variable's values, as in the searches
# With so many levels, prices take a variable as continuous. An integer needs more.
_FINE_STEPS, _FINE_INTEGER = 100, 10_000


@dataclass(frozen=True)
class Column:
    """One number of a point."""

    name: str
    low: float
    high: float
    unit: str = ""
    is_log: bool = False
    levels: Sequence[float] = ()  # its values, if it has few
    labels: Sequence[str] = ()  # for those, unless they stand for themselves
    is_choice: bool = False  # its levels have no order
    step: float = 0  # between its values, if it has many

    @property
    def is_discrete(self) -> bool:
        """Steps so fine that they hardly change an optimum do not count."""
        least = _FINE_INTEGER if self.step == 1 else _FINE_STEPS
        return bool(self.levels) or self.step * least > self.high - self.low > 0

    @property
    def is_continuous(self) -> bool:
        return self.low < self.high and not self.is_discrete

    def text(self, number: float) -> str:
        return self.labels[list(self.levels).index(number)] if self.labels else f"{number:.6g}"


@dataclass
class Description:
    variables: Sequence[str]  # empty if they have no names
    units: Sequence[str]
    bounds: Any
    space: list[list[Any]] | None  # named variables, with their kinds, scales and conditions
    levels: Mapping[Any, float]  # by the place of each discrete number, how many values it has
    objectives: Sequence[str]
    maximize: Sequence[bool]
    constraints: Sequence[str]
    equalities: Sequence[bool]
    integrality: Sequence[bool] | None = field(default=None, kw_only=True)
    steps: Sequence[Any] | None = field(default=None, kw_only=True)
    # The linear equalities, on which the run has put every point.
    planes: Sequence[int] = field(default=(), kw_only=True)
    fit_options: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    has_cases: bool = field(default=False, kw_only=True)
    scatter: Sequence[Sequence[Any]] = field(default=(), kw_only=True)  # as Scatter describes it
    objective_name: str = field(default="", kw_only=True)  # a program's own, for the one "value"

    @classmethod
    def of(cls, run: Run) -> "Description":
        space, layout, several = run.settings.space, run.evaluator.layout, run.settings.trade_off
        own = (program := run.settings.model.functions.program) and program._objective
        return cls(
            run.labels.variables,
            run.labels.units,
            space.bounds,
            space.named.describe() if space.named else None,
            {axis.variable: axis.size for axis in space.axes},
            layout.objective_names if several else ["value"],
            several.maximize(layout.objectives) if several else [run.settings.maximize],
            layout.constraint_names(),
            layout.equalities,
            integrality=None if space.named else space.integrality,
            steps=None if space.named else space.steps,
            planes=[k for k, scale in enumerate(layout.repaired) if scale],
            fit_options=run.settings.fit.changed() if run.settings.options else {},
            has_cases=run.settings.model.functions.cases is not None,
            scatter=space.scatter.describe(),
            objective_name=own if isinstance(own, str) else "",
        )

    def to_space(self) -> Space:
        """An option that is an object, which no file can hold, is replaced by its label."""
        if not self.space:
            return Space(self.bounds, self.integrality, self.steps)
        plain = [
            [name, {"values" if key == "labels" else key: value for key, value in kind.items()}]
            for name, kind in self.space
        ]
        space = Space(from_description(plain))
        space.scatter = Scatter.from_description(self.scatter)
        return space

    def to_columns(self) -> list[Column]:
        kinds = [each for _, each in self.space or () for _ in range(each.get("size") or 1)]
        counts, columns = {int(j): count for j, count in self.levels.items()}, []
        for j, (low, high) in enumerate(np.asarray(self.bounds, float).tolist()):
            kind, count = kinds[j] if kinds else {}, counts.get(j, math.inf)
            options: list[Any] = kind.get("labels") or kind.get("values") or []
            if self.steps and isinstance(step := self.steps[j], list):
                options, low, high = step, step[0], step[-1]
            is_choice = kind.get("kind") == "Choice"
            stand_for_themselves = not is_choice and [*options[:1], *options[-1:]] == [low, high]
            levels = [float(each) for each in options] if stand_for_themselves else []
            if not levels and (options or count < MANY_LEVELS):
                levels = np.linspace(low, high, len(options) or int(count)).tolist()
            name = self.variables[j] if self.variables else f"x[{j}]"
            unit, is_log = self.units[j] if self.units else "", bool(kind.get("log"))
            labels = [] if stand_for_themselves else labels_of(options)
            step = 0 if levels else (high - low) / (count - 1)
            columns.append(Column(name, low, high, unit, is_log, levels, labels, is_choice, step))
        return columns


@dataclass(frozen=True)
class Answer:
    """The design that a run reports. It is empty if there is none."""

    x: Sequence[float] = ()
    outputs: Sequence[float] = ()  # its objectives, and then its constraints
    is_feasible: bool = False
    absent: Sequence[str] = ()  # the variables that do not apply there
    violated: Sequence[str] = ()  # the constraints that it misses
    stderr: Sequence[float | None] | None = None
    cautions: Sequence[str] = ()
    is_estimate: bool = False  # its outputs are the means of noisy repeats
    active: Sequence[str] = ()  # the constraints that it lies on
    worst_case: str = ""  # the one that gives its value
    curves: Sequence[Mapping[str, Any]] = ()  # of a program's fit, each with the fields of a Curve
    share: Mapping[str, Any] | None = None  # with `reliability`, the fields of a Share

    @classmethod
    def of(cls, result: Any) -> "Answer":
        """On a front it is the knee."""
        is_front = "objectives" in result
        design = result if not is_front else result.pick() if result.success else None
        if (
            design is None
            or not np.isfinite(outputs := np.append(design.fun, design.constraints)).all()
        ):
            return cls()
        given, stderr = set(design.params or result.variables), result.get("stderr")
        states = list(zip(result.constraint_names, design.constraint_states, strict=True))
        return cls(
            design.x.tolist(),
            outputs.tolist(),
            bool(result.get("feasible", result.success)),
            [name for name in result.variables if not {name, name.rpartition("[")[0]} & given],
            [name for name, state in states if state == "violated"],
            None if stderr is None else [None if math.isnan(e) else e for e in stderr.tolist()],
            result._cautions(),
            result.get("fun_error", 0) != 0,
            [name for name, state in states if state == "active"],
            vars(result).get("_worst_case", ""),
            vars(result).get("_curves", ()),
            vars(result).get("_share"),
        )
