"""The methods of the core, and the checking of their options."""

import math
from collections.abc import Mapping
from typing import Any, TypeGuard

from .._checks import choice, flag, plain_name, real, show, unknown
from .._native import core
from .._strategy.adapter import python_method
from .._strategy.strategy import Strategy
from .fit_options import FIT_OPTIONS, FitOptions

METHODS = {method.name: method for method in core.methods()}
PARETO_METHODS = {method.name: method for method in core.pareto_methods()}

# Options of the run loop, which every method takes: the least and the most.
COMMON_OPTIONS = {"equality_tolerance": (0.0, 1e300), "penalty_weight": (1e-300, 1e300)}


def methods() -> list[str]:
    """Return the names that ``method=`` accepts in `minimize`."""
    return list(METHODS)


def is_strategy(method: object) -> TypeGuard[type[Strategy]]:
    return isinstance(method, type) and issubclass(method, Strategy)


def _plain(name: object) -> str | None:
    return "nsga2" if plain_name(name) == "nsgaii" else plain_name(name)


def find_method(name: object, resumable: bool = False) -> core.Method:
    if type(name) is str and name in METHODS:
        return METHODS[name]
    if isinstance(name, Strategy):
        raise TypeError(f"method={show(name)}: pass the class {type(name).__name__} itself")
    if is_strategy(name):
        if name.__name__ in METHODS:
            raise ValueError(f"method={name.__name__}: a built-in method has this class's name")
        return python_method(name, resumable)
    if callable(name):
        raise TypeError(f"method={show(name)}: it must be a name or a subclass of mscso.Strategy")
    if _plain(name) in PARETO_METHODS.keys() - METHODS.keys():
        raise ValueError(f"method={show(name)}: it takes several objectives, so call mscso.pareto")
    return METHODS[choice("method", name, METHODS)]


def find_pareto_method(name: object) -> core.Method:
    plain = _plain(name)
    if is_strategy(name) or plain in METHODS.keys() - PARETO_METHODS.keys():
        raise ValueError(
            f"method={name.__name__ if is_strategy(name) else show(name)}: it takes one objective. "
            f"For several, the methods are {' and '.join(PARETO_METHODS)}"
        )
    return PARETO_METHODS[plain if plain == "nsga2" else choice("method", name, PARETO_METHODS)]


def find_any_method(name: object, several: bool = False) -> core.Method:
    """`several` decides only where methods of both kinds have the name."""
    if _plain(name) in PARETO_METHODS and (several or _plain(name) not in METHODS):
        return find_pareto_method(name)
    return find_method(name)


def fit_options(method: core.Method, options: Mapping[Any, Any]) -> FitOptions:
    """A user's strategy may have an option of its own under such a name."""
    names = set(FIT_OPTIONS) - {option.name for option in method.options}
    return FitOptions.of({str(k).lower(): v for k, v in options.items() if str(k).lower() in names})


def check_options(method: core.Method, options: object) -> dict[str, Any]:
    """The options that differ from their defaults, under their lower-case names."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise TypeError(f"options={show(options)}: it must be a dict")
    own = {option.name: option for option in method.options}
    checked: dict[str, Any] = fit_options(method, options).changed()
    for given, value in options.items():
        name, label = str(given).lower(), f"options[{given!r}]"
        if name in COMMON_OPTIONS:
            checked[name] = real(label, value, *COMMON_OPTIONS[name])
            continue
        if name not in own:
            if name in FIT_OPTIONS:
                continue
            known = [*own, *COMMON_OPTIONS, *FIT_OPTIONS]
            raise ValueError(unknown(f"{method.name} option", given, known))
        option = own[name]
        if value is None and math.isnan(option.default):
            continue
        if option.is_switch:
            value = flag(label, value)
        else:
            value = real(label, value, option.least, option.most)
        if value != option.default:
            checked[name] = value
    return dict(sorted(checked.items()))
