"""The settings that only a run with several objectives has."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import flag, show, whole
from .._evaluation.objectives import MAX_OBJECTIVES, Objectives

DEFAULT_FRONT_SIZE = 200
MAX_FRONT_SIZE = 10_000
_MAX_FRONT_COORDINATES = 5_000_000
FOR_ONE_VALUE = {
    "target": "no single value can end the run",
    "penalty": "feasible points always come first",
    "polish": "it refines one point",
    "noisy": "it estimates one value",
}


def is_listed(maximize: object) -> bool:
    if maximize is None or isinstance(maximize, bool):
        return False
    return isinstance(maximize, list | tuple) or np.ndim(maximize) == 1  # type: ignore[arg-type]


def objectives_asked(known: Objectives | None, given: Mapping[str, Any]) -> Objectives:
    """What the function brings, with what the arguments add."""
    asked, maximize = given.get("objectives"), given.get("maximize", False)
    objectives = (known or Objectives()).joined(Objectives.parse(asked), "objectives", asked)
    if not is_listed(maximize):
        return objectives
    if not 2 <= len(maximize) <= MAX_OBJECTIVES:
        raise ValueError(
            f"maximize={show(maximize)}: it needs an entry for each of 2 to {MAX_OBJECTIVES} "
            "objectives"
        )
    return objectives.joined(Objectives(len(maximize)), "maximize", maximize)


class TradeOff:
    def __init__(self, objectives: Objectives, dim: int, given: Mapping[str, Any]) -> None:
        for name, reason in FOR_ONE_VALUE.items():
            if given.get(name) is not None and given[name] is not False:
                raise TypeError(
                    f"{name}={show(given[name])}: it is for one objective; with several, {reason}"
                )
        self.objectives = objectives
        maximize = given.get("maximize", False)
        each = (
            [flag(f"maximize[{k}]", entry) for k, entry in enumerate(maximize)]
            if is_listed(maximize)
            else [flag("maximize", maximize)]
        )
        self._maximize = each if len(set(each)) > 1 else each[:1]  # one entry serves all
        most = max(MAX_OBJECTIVES, min(MAX_FRONT_SIZE, _MAX_FRONT_COORDINATES // dim))
        size = given.get("front_size")
        self.front_size = (
            min(DEFAULT_FRONT_SIZE, most) if size is None else whole("front_size", size, 2, most)
        )

    def maximize(self, count: int) -> list[bool]:
        return self._maximize if len(self._maximize) > 1 else self._maximize * count

    @property
    def signs(self) -> list[float]:
        return [-1.0 if each else 1.0 for each in self._maximize]

    def describe(self) -> dict[str, Any]:
        """What it adds to a checkpoint's settings, or replaces there."""
        maximize = self._maximize if len(self._maximize) > 1 else self._maximize[0]
        return {"maximize": maximize, "front_size": self.front_size}
