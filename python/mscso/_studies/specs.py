"""Reads the ways in which a study's methods and problems can be written."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._checks import show, unknown
from .._engine.methods import check_options, find_any_method, is_strategy
from .._strategy.strategy import Strategy
from ..problems import Problem, get
from ..problems._builtin import Builtin
from ..problems._registry import find_entry

# Arguments of `minimize` that may stand among one method's options.
METHOD_ARGUMENTS = ("batch_size", "init", "penalty", "polish", "pop_size")


@dataclass(frozen=True)
class Contender:
    """One of our methods with its arguments to `minimize`, or the user's own optimizer."""

    arguments: dict[str, Any] = field(default_factory=dict)
    optimizer: Callable[..., Any] | None = None

    @property
    def users_code(self) -> Any:
        """The user's optimizer or `Strategy`, or None for a built-in method."""
        method = self.arguments.get("method")
        return method if is_strategy(method) else self.optimizer


def parse_value(text: str) -> Any:
    """A number, true, false or none in any letter case, or else the text itself."""
    word = text.strip().lower()
    for parse in (int, float, json.loads):
        try:
            return parse("null" if word == "none" else word)
        except ValueError:
            continue
    return text.strip()


def parse_pairs(pairs: Iterable[str], context: str) -> dict[str, Any]:
    parsed = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or key.strip() in parsed:
            raise ValueError(f"{show(pair)} in {context}: write each setting once, as name=value")
        parsed[key.strip()] = parse_value(value)
    return parsed


def _split(text: str) -> tuple[str, dict[str, Any]]:
    name, colon, settings = text.partition(":")
    return name.strip(), parse_pairs(settings.split(",") if colon else (), show(text))


def function_name(function: object) -> str:
    function = getattr(function, "func", function)  # of a partial
    return str(getattr(function, "__name__", type(function).__name__))


def _label(name: str, settings: Mapping[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, float | bool) and abs(value) < 1e15 and value == int(value):
            return str(int(value))
        return function_name(value) if callable(value) else str(value)

    pairs = ",".join(f"{key}={text(value)}" for key, value in sorted(settings.items()))
    return f"{name}:{pairs}" if pairs else name


def parse_method(spec: Any) -> tuple[str, Contender]:
    if isinstance(spec, Strategy) or is_strategy(spec):
        spec = spec, {}
    if callable(spec):
        return function_name(spec), Contender(optimizer=spec)
    if not _is_pair(spec) and not isinstance(spec, str):
        raise TypeError(
            f"methods holds {show(spec)}: it must be a name, a subclass of mscso.Strategy, a pair "
            "of either with its options, or a function"
        )
    name, settings = _split(spec) if isinstance(spec, str) else (spec[0], dict(spec[1]))
    method = find_any_method(name)
    arguments = {key: settings.pop(key) for key in METHOD_ARGUMENTS if key in settings}
    options = check_options(method, settings)
    label = _label(method.name, options | arguments)
    chosen = name if is_strategy(name) else method.name
    return label, Contender({"method": chosen, "options": options, **arguments})


def parse_problem(spec: Any) -> tuple[str, Problem]:
    if isinstance(spec, str):
        name, settings = (spec, {}) if find_entry(spec) else _split(spec)
        for key in settings.keys() - {"dim", "shift", "objectives"}:
            raise ValueError(f"{spec!r}: {unknown('setting', key, ['dim', 'shift', 'objectives'])}")
        spec = get(name, **settings)
    if not isinstance(spec, Problem):
        raise TypeError(f"problems holds {show(spec)}: it must be a name or an mscso.Problem")
    return _label(spec.name, spec._arguments if isinstance(spec, Builtin) else {}), spec


def _is_pair(spec: object) -> bool:
    return isinstance(spec, tuple | list) and len(spec) == 2 and isinstance(spec[1], Mapping)


def listed(given: Any) -> list[Any]:
    """One spec or several, as a list."""
    single = isinstance(given, str) or _is_pair(given) or not isinstance(given, Iterable)
    return [given] if single else list(given)


def parse_all(name: str, given: Any, parse: Callable[[Any], tuple[str, Any]]) -> dict[str, Any]:
    """One spec, a list of them, or a dict that gives each its label."""
    if isinstance(given, Mapping):
        labelled = [(label, parse(spec)[1]) for label, spec in given.items()]
    else:
        labelled = [parse(spec) for spec in listed(given)]
    if not labelled:
        raise ValueError(f"{name}={show(given)}: it must not be empty")
    parsed = {}
    for label, item in labelled:
        if not isinstance(label, str) or not label.strip():
            raise ValueError(f"{name} has the label {show(label)}: it must be text, and not blank")
        if label in parsed:
            raise ValueError(
                f"{name} holds {label!r} twice: pass a dict to give each its own label"
            )
        parsed[label] = item
    return parsed


def find_label(
    kind: str, wanted: Any, labels: Iterable[str], parse: Callable[[Any], tuple[str, Any]]
) -> str:
    """The label for what the user wrote: the label itself, or any spec that leads to it."""
    labels = list(labels)
    if isinstance(wanted, str) and wanted in labels:
        return wanted
    try:
        label = parse(wanted)[0]
    except ValueError:
        label = str(wanted)
    if label in labels:
        return label
    # "F9" finds "F9:dim=10" if that is the only F9. "F9:dim=30" has that label too, and must not.
    is_bare = not isinstance(wanted, Problem) and ":" not in str(wanted)
    cuts = 0 if kind == "problem" and not is_bare else 1
    close = [e for e in labels if label.lower() in (e.lower(), e.lower().split(":", cuts)[0])]
    if len(close) != 1:
        raise ValueError(unknown(kind, wanted, labels))
    return close[0]
