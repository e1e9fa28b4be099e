"""Which of a study's settings do not bind an optimizer that is a function."""

from collections.abc import Mapping
from typing import Any

from .._space.first_population import UNIFORM_NAMES

# A function has no iterations that a study could count, and searches in its own way.
_NOT_FOR_FUNCTIONS = ("maxiter", "patience", "batch_size", "init", "penalty", "polish", "options")
# Runs of store formats 1 and 2 were made without these too.
_BINDING_SINCE_FORMAT_3 = ("maxtime", "pop_size", "target", "x0")


def _has_effect(name: str, value: Any) -> bool:
    if name == "options":  # the tolerance is that of the judge, whom all methods share
        return any(str(key).lower() != "equality_tolerance" for key in value)
    if name == "init":
        return not (isinstance(value, str) and value.lower() in UNIFORM_NAMES)
    return name != "polish" or bool(value)


def unbound(settings: Mapping[str, Any], in_old_runs: bool = False) -> list[str]:
    names = _NOT_FOR_FUNCTIONS + (_BINDING_SINCE_FORMAT_3 if in_old_runs else ())
    return [name for name in names if name in settings and _has_effect(name, settings[name])]
