"""Copies of the user's functions, which reach the world only through `Sandbox.admit`.

So a trace changes nothing, calls nothing that could, and needs no global to be patched. It also
learns all that the functions read.
"""

import abc
import builtins
import collections
import dis
import enum
import functools
import inspect
import operator
import sys
import types
import typing
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from . import methods  # noqa: F401  (which it installs)
from .frozen import FrozenDict, FrozenList, FrozenTuple, Opaque
from .indexing import CHANGES_DATA
from .library import replacement
from .stand_ins import stand_in_for
from .trace import SANDBOXED, Line, error_settings, refuse, refusing

_MISSING: Any = object()
_IMMUTABLE = (
    *(int, float, complex, str, bytes, range, slice, np.number, np.bool_, np.dtype),
    *(types.NoneType, types.EllipsisType, types.NotImplementedType),
    type(vars(collections.namedtuple("Single", "field"))["field"]),
)
_PLAIN_BASES = (object, tuple, abc.ABC, typing.Generic, typing.Protocol, types.SimpleNamespace)
_HEAP_TYPE = 1 << 9  # the flag of a class that is written in Python
_UNSUPPORTED_HOOKS = {"__getattribute__", "__del__"}
_STORES = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
_LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy", "pandas", "mscso"} - {"__main__"}
_FUNCTIONS = (types.FunctionType, staticmethod, classmethod, property, functools.cached_property)


def _is_users(code: Any) -> bool:
    return str(getattr(code, "__module__", "")).partition(".")[0] not in _LIBRARIES


def _are_same(a: Any, b: Any) -> bool:
    return len(a) == len(b) and all(map(operator.is_, a, b))


def _items(container: Any) -> list[Any]:
    return [*container, *(container.values() if isinstance(container, dict) else ())]


def _contents(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return _MISSING


def _is_plain_member(member: enum.Enum) -> bool:
    """Whether it is only data, which nothing can change."""
    own = [c for c in type(member).__mro__ if _is_users(c)]
    functions = [
        n
        for c in own
        for n, v in vars(c).items()
        if isinstance(v, _FUNCTIONS) and _is_users(getattr(v, "fget", v))
    ]
    data = [v for name, v in vars(member).items() if name != "__objclass__"]
    flat = [item for each in data for item in (each if type(each) is tuple else [each])]
    return set(functions) <= {"__init__"} and all(isinstance(each, _IMMUTABLE) for each in flat)


def _opaque(given: Any) -> Opaque:
    is_function = isinstance(given, type | np.ufunc) or inspect.isroutine(given)
    sources = (given, type(getattr(given, "__self__", None))) if is_function else (type(given),)
    if any("random" in str(getattr(each, "__module__", "")).split(".") for each in sources):
        return Opaque("draws random numbers")
    name = getattr(given, "__name__", "a function") if is_function else f"a {type(given).__name__}"
    return Opaque(f"uses {name}, which cannot be traced")


class _Globals(dict[str, Any]):
    def __init__(self, sandbox: "Sandbox", real: dict[str, Any]) -> None:
        imports = {
            "__import__": lambda name, _, *rest: sandbox.admit(__import__(name, real, *rest))
        }
        super().__init__(
            {SANDBOXED: True, "__builtins__": imports, "__name__": real.get("__name__")}
        )
        self._sandbox, self._real = sandbox, real

    def __missing__(self, name: str) -> Any:
        found = self._sandbox.read(self._real, name)
        return self._sandbox.admit(vars(builtins)[name] if found is _MISSING else found)


class _Module:
    def __init__(self, get: Callable[[str], Any]) -> None:
        vars(self)["_get"] = get

    def __getattr__(self, name: str) -> Any:
        return self._get(name)

    __setattr__ = __delattr__ = refusing(CHANGES_DATA)


class _MirrorClass(type):
    __setattr__ = __delattr__ = refusing(CHANGES_DATA)


class Sandbox:
    def __init__(self, replacements: Mapping[Any, Any]) -> None:
        # By what was read: whether it is still the same.
        self.checks: dict[tuple[int, str], Callable[[], bool]] = {}
        self._watch(np, "errors", error_settings, operator.eq)
        self._admitted = {id(real): (real, ours) for real, ours in replacements.items()}
        self._globals: dict[int, _Globals] = {}
        self._originals: dict[int, Any] = {}  # by the ids of their mirrors
        # Python writes to these without asking us. Each has its names and values as they must stay.
        self._unprotected: list[tuple[Callable[[], Mapping[str, Any]], dict[str, Any]]] = []
        self._containers: list[tuple[Any, list[Any]]] = []  # likewise, with their items
        self._codes: list[types.CodeType] = []

    def _watch(
        self,
        holder: object,
        name: str,
        fetch: Callable[[], Any],
        is_same: Callable[[Any, Any], Any] = operator.is_,
    ) -> Any:
        seen = fetch()
        self.checks[id(holder), name] = lambda: is_same(fetch(), seen)
        return seen

    def read(self, namespace: Mapping[str, Any], name: str) -> Any:
        return self._watch(namespace, name, lambda: namespace.get(name, _MISSING))

    def _keep_as_it_is(self, fetch: Callable[[], Mapping[str, Any]]) -> None:
        self._unprotected.append((fetch, dict(fetch())))

    def refuse_if_changed(self) -> None:
        if not all(_are_same(_items(made), before) for made, before in self._containers):
            refuse(CHANGES_DATA)
        for fetch, before in self._unprotected:
            for name in fetch().keys() | before.keys():
                if fetch().get(name, _MISSING) is not before.get(name, _MISSING):
                    line = next(self._lines_that_set(name), None)
                    refuse(f"changes {name}, which outlives the call", line)

    def _lines_that_set(self, name: str) -> Iterator[Line]:
        for code in self._codes:
            self._codes += [each for each in code.co_consts if isinstance(each, types.CodeType)]
            starts, line = dict(dis.findlinestarts(code)), code.co_firstlineno
            for step in dis.get_instructions(code):
                line = starts.get(step.offset) or line
                if step.argval == name and step.opname in _STORES:
                    yield code.co_filename, line

    def admit(self, given: Any) -> Any:
        """What stands for it under trace, the same each time."""
        if isinstance(given, _IMMUTABLE) and not _is_users(type(given)):
            return given
        if id(given) not in self._admitted:
            self._remember(given, self._counterpart(given))
        return self._admitted[id(given)][1]

    def _remember(self, given: Any, ours: Any) -> Any:
        """Before its parts are admitted, if they may lead back to it."""
        self._admitted[id(given)] = given, ours
        return ours

    def _counterpart(self, given: Any) -> Any:
        kind = type(given)
        if kind is np.ndarray:
            return self._array(given)
        if kind in (tuple, list, set, frozenset, dict, collections.OrderedDict):
            return self._container(given)
        if kind is types.ModuleType:
            return _Module(
                lambda name: self.admit(self._watch(given, name, lambda: getattr(given, name)))
            )
        if kind is types.MethodType and _is_users(given):
            return types.MethodType(self.admit(given.__func__), self.admit(given.__self__))
        if kind is functools.partial:
            return kind(
                self.admit(given.func), *self.admit(given.args), **self.admit(given.keywords)
            )
        if kind in (staticmethod, classmethod):
            return kind(self.admit(given.__func__)) if _is_users(given.__func__) else _opaque(given)
        if kind is property:
            return kind(*map(self.admit, (given.fget, given.fset, given.fdel)))
        if kind is functools.cached_property:
            return property(self.admit(given.func))
        if isinstance(given, enum.Enum | enum.EnumMeta):
            members = [given] if isinstance(given, enum.Enum) else list(given)
            return given if all(map(_is_plain_member, members)) else _opaque(given)
        if kind is types.FunctionType and _is_users(given):
            return self._function(given)
        if isinstance(given, type):
            return self._class(given)
        if _is_users(kind) or kind is types.SimpleNamespace:
            return self._instance(given)
        return replacement(given) or _opaque(given)

    def _array(self, given: Any) -> Any:
        if given.dtype.kind not in "buifc":
            return Opaque(f"uses an array of {given.dtype}")
        made = stand_in_for(given)
        made.cells.flags.writeable = False
        self._watch(given, "", lambda: (given.shape, given.tobytes()), operator.eq)
        return made

    def _container(self, given: Any) -> Any:
        if isinstance(given, tuple | frozenset):
            return (FrozenTuple if isinstance(given, tuple) else frozenset)(map(self.admit, given))
        self._watch(given, "", lambda: _items(given), _are_same)
        made: Any
        if isinstance(given, dict):
            made = self._remember(given, FrozenDict())
            dict.update(made, {self.admit(key): self.admit(each) for key, each in given.items()})
        elif isinstance(given, list):
            made = self._remember(given, FrozenList())
            list.extend(made, map(self.admit, given))
        else:
            made = set(map(self.admit, given))
        self._containers.append((made, _items(made)))
        return made

    def _function(self, given: types.FunctionType) -> Any:
        code, real = given.__code__, given.__globals__
        if (namespace := self._globals.get(id(real))) is None:
            namespace = self._globals[id(real)] = _Globals(self, real)
            self._keep_as_it_is(lambda: namespace)
        theirs = given.__closure__ or ()
        is_new = [id(cell) not in self._admitted for cell in theirs]
        cells = [
            self._remember(c, types.CellType()) if new else self.admit(c)
            for c, new in zip(theirs, is_new, strict=True)
        ]
        made = self._remember(given, types.FunctionType(code, namespace, closure=tuple(cells)))
        for name, real_cell, cell, new in zip(code.co_freevars, theirs, cells, is_new, strict=True):
            if new:
                self._fill(cell, real_cell, name)
        for name in "__code__", "__defaults__", "__kwdefaults__":
            self._watch(given, name, functools.partial(getattr, given, name))
        made.__defaults__ = self.admit(given.__defaults__)
        made.__kwdefaults__ = self.admit(given.__kwdefaults__)
        vars(made).update(self._container(vars(given)))
        self._keep_as_it_is(lambda: vars(made))
        self._codes.append(code)
        return made

    def _fill(self, cell: types.CellType, real: types.CellType, name: str) -> None:
        if (held := self._watch(real, "", lambda: _contents(real))) is not _MISSING:
            cell.cell_contents = self.admit(held)
        self._keep_as_it_is(lambda: {name: _contents(cell)})

    def _class(self, given: type) -> Any:
        """A mirror: a class with the same ancestry, whose attributes have all been admitted."""
        if not _is_users(given):
            is_abstract = given.__module__ in ("numbers", "collections.abc")
            is_harmless = is_abstract or issubclass(given, BaseException)
            return given if is_harmless else replacement(given) or _opaque(given)
        own = [each for each in given.__mro__ if each not in _PLAIN_BASES]
        is_plain = type(given).__module__ in ("builtins", "abc", "typing") and all(
            _is_users(each)
            and each.__flags__ & _HEAP_TYPE
            and not vars(each).keys() & _UNSUPPORTED_HOOKS
            for each in own
        )
        if not is_plain:
            return _opaque(given)
        bases = [self.admit(each) for each in given.__bases__ if each in own]
        if id(given) in self._admitted:  # through an attribute of a base
            return self.admit(given)
        roots = [self._root, *([tuple] if issubclass(given, tuple) else [])]
        made = self._remember(given, _MirrorClass(given.__name__, (*bases, *roots), {}))
        self._watch(given, "", lambda: list(vars(given).values()), _are_same)
        for name, value in vars(given).items():
            is_special = name.startswith("__") and name.endswith("__")
            is_wanted = (
                isinstance(value, _FUNCTIONS) or value is None
                if is_special
                else not isinstance(value, types.MemberDescriptorType)
            )
            if is_wanted and name not in ("__init_subclass__", "__doc__"):
                type.__setattr__(made, name, self.admit(value))
        return made

    @functools.cached_property
    def _root(self) -> type:
        """The base of all mirrors. An instance that mirrors one of the user's reads from that."""

        def get(mirror: Any, name: str) -> Any:
            original = self._originals.get(id(mirror), _MISSING)
            if original is not _MISSING and name == "__dict__":
                return self.admit(vars(original))
            if original is not _MISSING:
                found = self._watch(original, name, lambda: _own_attribute(original, name))
                if found is not _MISSING:
                    return self.admit(found)
            return object.__getattribute__(mirror, name)

        def change(method: Callable[..., None]) -> Callable[..., None]:
            return lambda mirror, *args: (
                refuse(CHANGES_DATA) if id(mirror) in self._originals else method(mirror, *args)
            )

        hooks = {
            "__getattribute__": get,
            "__setattr__": change(object.__setattr__),
            "__delattr__": change(object.__delattr__),
        }
        return type("Mirror", (), hooks)

    def _instance(self, given: Any) -> Any:
        mirror = self._root if type(given) is types.SimpleNamespace else self.admit(type(given))
        if type(mirror) is Opaque:
            return _opaque(given)
        made = (
            tuple.__new__(mirror, map(self.admit, tuple.__iter__(given)))
            if isinstance(given, tuple)
            else object.__new__(mirror)
        )
        self._keep_as_it_is(lambda: object.__getattribute__(made, "__dict__"))
        self._watch(given, "", lambda: type(given))
        self._originals[id(made)] = given
        return made


def _own_attribute(instance: Any, name: str) -> Any:
    if isinstance(getattr(type(instance), name, None), types.MemberDescriptorType):
        return getattr(instance, name, _MISSING)
    return getattr(instance, "__dict__", {}).get(name, _MISSING)
