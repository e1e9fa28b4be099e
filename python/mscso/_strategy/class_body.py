"""What a `Strategy` declares in the body of its class: data, and settings of the run."""

import copy
import inspect
from collections.abc import Iterator, Mapping
from types import CodeType
from typing import Any

from .strategy import Strategy

_RUN_SETTINGS = (
    *("maxiter", "maxfev", "maxtime", "target", "patience", "x0", "init", "seed"),
    *("batch_size", "penalty", "polish", "noisy", "popsize", "population_size"),
)


def _data(kind: type[Strategy]) -> dict[str, Any]:
    bases = (base for base in reversed(kind.__mro__) if base not in (Strategy, object))
    members = {name: member for base in bases for name, member in vars(base).items()}
    return {
        name: member
        for name, member in members.items()
        if not (name.startswith(("__", "_abc_")) or name == "options" or hasattr(member, "__get__"))
    }


def copied(item: Any, memo: dict[int, Any] | None = None) -> Any:
    """A deep copy, or the item itself if there can be none, as of a lock or an open file."""
    try:
        return copy.deepcopy(item, memo)
    except Exception:  # each refuses in a way of its own
        return item


def fresh_data(kind: type[Strategy]) -> dict[str, Any]:
    """Copies of what a run could change, such as `archive = []`, so that runs share none of it."""
    memo: dict[int, Any] = {}
    pairs = ((name, member, copied(member, memo)) for name, member in _data(kind).items())
    return {name: own for name, member, own in pairs if own is not member}


def declared_pop_size(kind: type[Strategy], options: Mapping[str, float]) -> Any:
    """As an option of this run, as an option's default or as an attribute; or else None."""
    return {**_data(kind), **kind.options, **options}.get("pop_size")


def _names_in(code: CodeType) -> Iterator[object]:
    yield from code.co_names
    for constant in code.co_consts:
        yield from _names_in(constant) if isinstance(constant, CodeType) else [constant]


def _names_used(kind: type[Strategy]) -> list[object]:
    members = (member for base in kind.__mro__ for member in vars(base).values())
    functions = (getattr(m, "fget", None) or getattr(m, "func", m) for m in members)
    codes = (getattr(inspect.unwrap(each), "__code__", None) for each in functions)
    return [name for code in codes if isinstance(code, CodeType) for name in _names_in(code)]


def unread_settings(kind: type[Strategy]) -> dict[str, Any]:
    """One that the class reads is a constant of its own."""
    given = {k: v for k, v in _data(kind).items() if k in _RUN_SETTINGS and v is not None}
    return {name: value for name, value in given.items() if name not in _names_used(kind)}
