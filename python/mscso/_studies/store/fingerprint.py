"""A digest of a user's callable: its code, and the code and data that it refers to.

Installed libraries count by name only. The digest is the same in every process of one version of
Python, which it names, as each version compiles to other instructions.
"""

import contextlib
import functools
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from .bytecode import imported_modules, nested_steps, steps

PYTHON = f"{sys.implementation.name}-{sys.version_info[0]}.{sys.version_info[1]}"

_ATOMS = (type(None), type(...), bool, float, complex, str, bytes, range)
_LIBRARY_FOLDERS = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[2])
# The state of these modules' objects is that of the process, not a setting.
_MACHINERY = (
    *("_io", "_thread", "asyncio", "concurrent", "distributed", "joblib", "logging", "loky"),
    *("multiprocessing", "numpy.random", "os", "queue", "random", "socket", "subprocess"),
    *("tempfile", "threading", "tqdm", "weakref"),
)


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file)
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts) or any(
        path.is_relative_to(folder) for folder in _LIBRARY_FOLDERS
    )


def _public_name(module: object, name: str) -> str:
    """Without the inner modules, which libraries rearrange."""
    return f"{str(module).partition('.')[0]}.{name}"


def _attributes(item: object) -> dict[str, Any]:
    try:
        return dict(object.__getattribute__(item, "__dict__"))
    except (AttributeError, TypeError):
        return {}


def _cells(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not assigned yet
            yield cell.cell_contents


def _unimported_code(name: str) -> CodeType | None:
    """A user's module, read from disk: whether it has been imported yet must not matter."""
    folders = None
    for part in name.split("."):
        spec = PathFinder.find_spec(part, folders)
        if spec is None:
            return None
        folders = list(spec.submodule_search_locations or ())
    file = spec.origin if spec is not None else None
    if file is None or not file.endswith(".py") or _is_installed(file):
        return None
    try:
        return compile(Path(file).read_bytes(), file, "exec", dont_inherit=True)
    except (OSError, SyntaxError, ValueError):
        return None


@dataclass(frozen=True)
class _Members:
    """Those members of a module that some code names."""

    module: ModuleType
    names: frozenset[str]


class _Walk:
    def __init__(self, home: str | None, within_set: bool = False) -> None:
        self._home, self._within_set = home, within_set
        self._seen: dict[object, tuple[int, object]] = {}  # holds each, so that no id is reused

    def digest(self, root: object) -> str:
        digest, stack = hashlib.sha256(), [root]
        while stack:
            item = stack.pop()
            if type(item) is int:
                digest.update(f"{item:#x};".encode())
            elif type(item) in _ATOMS:
                digest.update(f"{item!r};".encode())
            elif type(item) is np.ndarray and not item.dtype.hasobject:
                digest.update(f"{item.dtype}{item.shape};".encode())
                digest.update(np.ascontiguousarray(item).reshape(-1).view(np.uint8).data)
            else:
                parts = self._once(item)
                digest.update(f"({len(parts)};".encode())
                stack += reversed(parts)
        return digest.hexdigest()[:16]

    def _once(self, item: Any) -> list[Any]:
        # Whether equal constants are one object is up to the compiler.
        if type(item) not in (tuple, frozenset, CodeType):
            key = item if type(item) is _Members else id(item)
            if key in self._seen:
                return ["again", self._seen[key][0]]
            self._seen[key] = len(self._seen), item
        return self._parts(item)

    def _parts(self, item: Any) -> list[Any]:
        kind = type(item)
        if kind in (tuple, list):
            return [kind.__name__, *item]
        if kind in (dict, MappingProxyType):
            return ["dict", *item.items()]
        if issubclass(kind, set | frozenset):
            return ["set", *self._unordered(item)]
        if kind is CodeType:
            counts = item.co_argcount, item.co_kwonlyargcount
            return ["code", counts, item.co_varnames[: sum(counts)], *steps(item)]
        if kind is FunctionType:
            return self._function(item)
        if kind is MethodType:
            return ["method", item.__func__, item.__self__]
        if kind in (staticmethod, classmethod):
            return [kind.__name__, item.__func__]
        if kind is property:
            return ["property", item.fget, item.fset]
        if kind is _Members:
            return self._members(item)
        if issubclass(kind, ModuleType):
            return [_Members(item, frozenset(name for name in vars(item) if name[:2] != "__"))]
        return self._class(item) if issubclass(kind, type) else self._instance(item)

    def _unordered(self, items: Iterable[Any]) -> list[str]:
        if self._within_set:  # its members may lead back to it
            return sorted(repr(item) for item in items if type(item) in (int, *_ATOMS))
        return sorted(_Walk(self._home, within_set=True).digest(item) for item in items)

    def _is_users(self, namespace: dict[str, Any]) -> bool:
        name, file = namespace.get("__name__"), namespace.get("__file__")
        if not isinstance(file, str):
            return name not in sys.builtin_module_names
        return name == self._home or not _is_installed(file)

    def _is_users_class(self, kind: type) -> bool:
        return self._is_users(_attributes(sys.modules.get(kind.__module__)))

    def _function(self, function: FunctionType) -> list[Any]:
        namespace, code = function.__globals__, function.__code__
        if not self._is_users(namespace):  # but it may be a wrapper around the user's
            inner = vars(function).get("__wrapped__")
            name = _public_name(namespace.get("__name__"), function.__name__)
            return [name, *(_cells(function) if inner is None else [inner])]
        named = [step for step in nested_steps(code) if isinstance(step[1], str)]
        names = frozenset(name for _, name in named)
        read = {name for operation, name in named if operation in ("LOAD_GLOBAL", "LOAD_NAME")}
        outer = [namespace[name] for name in sorted(read & namespace.keys() - {"__name__"})]
        imports = imported_modules(code, namespace.get("__package__") or "")
        return [
            code,
            function.__defaults__,
            function.__kwdefaults__,
            sorted(vars(function).items()),
            *(self._narrowed(value, names) for value in [*outer, *_cells(function)]),
            *map(_unimported_code, imports),
        ]

    @staticmethod
    def _narrowed(value: object, names: frozenset[str]) -> object:
        return _Members(value, names) if isinstance(value, ModuleType) else value

    def _members(self, used: _Members) -> list[Any]:
        namespace = vars(used.module)
        if not self._is_users(namespace):
            return [used.module.__name__]
        names = sorted(used.names & namespace.keys())
        return [(name, self._narrowed(namespace[name], used.names)) for name in names]

    def _class(self, kind: type) -> list[Any]:
        if not self._is_users_class(kind):
            return [_public_name(kind.__module__, kind.__qualname__)]
        members = [
            (name, member)
            for name, member in sorted(vars(kind).items())
            if inspect.isroutine(member) or not name.startswith(("__", "_abc_"))
            if not name.startswith("__annotate")
        ]
        return ["class", kind.__bases__, *members]

    def _instance(self, item: Any) -> list[Any]:
        kind, attributes = type(item), _attributes(item)
        if not self._is_users_class(kind):
            if f"{kind.__module__}.".startswith(tuple(f"{name}." for name in _MACHINERY)):
                return [kind]
            if "__wrapped__" in attributes:  # as by lru_cache or numba
                return [kind, attributes["__wrapped__"]]
        try:
            recipe = item.__reduce_ex__(2)
            if isinstance(recipe, str):
                return [kind, recipe]
            state = recipe[2:3]
            if unread := getattr(kind, "_NOT_IN_FINGERPRINT", ()):
                state = [{name: each for name, each in attributes.items() if name not in unread}]
            return [kind, recipe[1], *state, *(list(entries or ()) for entries in recipe[3:5])]
        except Exception:  # whatever cannot be pickled says so in its own way
            return [kind, sorted(attributes.items()) if self._is_users_class(kind) else None]


def fingerprint(subject: Any, *details: object) -> str:
    """The module that defines `subject` is read even if it is installed, unless it is ours."""
    home = str(getattr(getattr(subject, "func", subject), "__module__", None))
    foreign = home.partition(".")[0] in ("mscso", *sys.stdlib_module_names)
    return f"{PYTHON}:{_Walk(None if foreign else home).digest((subject, *details))}"
