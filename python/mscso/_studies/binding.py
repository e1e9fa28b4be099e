"""Which of a study's settings can bind an optimizer that is a function."""

from collections.abc import Mapping
from typing import Any

from .._checks import show
from .._space.first_population import UNIFORM_NAMES

_NO_ITERATIONS = "it has no iterations that a study could count. Limit all methods by maxfev"
_OWN_WAY = 'it searches in its own way. Give the setting to single methods, as in ("de", {{{}}})'
_NOT_FOR_FUNCTIONS = {
    "maxiter": _NO_ITERATIONS,
    "patience": _NO_ITERATIONS,
    **{
        name: _OWN_WAY.format(f'"{name}": ...')
        for name in ("batch_size", "init", "penalty", "polish")
    },
    "options": _OWN_WAY.format('"mutation": 0.7'),
}
# Runs of store formats 1 and 2 were made without these too.
_BINDING_SINCE_FORMAT_3 = ("maxtime", "pop_size", "target", "x0")


def _has_effect(name: str, value: Any) -> bool:
    if name == "options":  # the tolerance is that of the judge, whom all methods share
        return any(str(key).lower() != "equality_tolerance" for key in value)
    if name == "init":
        return not (isinstance(value, str) and value.lower() in UNIFORM_NAMES)
    return name != "polish" or bool(value)


def _unbound(settings: Mapping[str, Any]) -> list[str]:
    return [n for n in _NOT_FOR_FUNCTIONS if n in settings and _has_effect(n, settings[n])]


def refuse_unbound(label: str, settings: Mapping[str, Any]) -> None:
    for name in _unbound(settings):
        raise ValueError(
            f"{name}={show(settings[name])} would not bind the function {label!r}: "
            f"{_NOT_FOR_FUNCTIONS[name]}"
        )


def unbound_in_old_runs(settings: Mapping[str, Any]) -> list[str]:
    return [*_unbound(settings), *(name for name in _BINDING_SINCE_FORMAT_3 if name in settings)]
