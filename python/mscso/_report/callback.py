"""The forms of `callback`."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import accepts, show

if TYPE_CHECKING:
    from .result import Result

_SCIPYS_TOLERANCE = 0.01


def _parameters(callback: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(callback).parameters)
    except (TypeError, ValueError):
        return []


def takes_result_by_name(callback: Callable[..., Any]) -> bool:
    """SciPy's test for the form ``callback(intermediate_result)``."""
    return _parameters(callback) == ["intermediate_result"]


def takes_convergence(callback: Callable[..., Any]) -> bool:
    """The older form of SciPy's differential evolution, ``callback(xk, convergence)``."""
    needs_two = accepts(callback, 1) is False or _parameters(callback)[1:2] == ["convergence"]
    return needs_two and bool(accepts(callback, 2))


def _convergence(energies: Any) -> float:
    """As in SciPy, it passes 1 when the population's deviation falls below 1% of its mean."""
    epsilon = float(np.finfo(float).eps)
    with np.errstate(all="ignore"):
        spread = float(np.std(energies) / (abs(np.mean(energies)) + epsilon))
    return _SCIPYS_TOLERANCE / (spread + epsilon) if np.isfinite(spread) else 0.0


class Callback:
    def __init__(self, callback: Callable[..., Any]) -> None:
        if not callable(callback):
            raise TypeError(f"callback={show(callback)}: it must be callable")
        self._callback = callback
        self._by_name = takes_result_by_name(callback)
        self._with_convergence = not self._by_name and takes_convergence(callback)

    def asks_to_stop(self, state: "Result") -> bool:
        try:
            if self._with_convergence:
                return bool(self._callback(state.x, _convergence(state.population_energies)))
            if self._by_name:
                answer = self._callback(intermediate_result=state)
            else:
                answer = self._callback(state)
        except StopIteration:
            return True
        # Other values are what a lambda happens to return, such as the count from file.write.
        return isinstance(answer, int | np.bool_ | np.integer) and bool(answer == 1)
