"""What a function under trace gets in place of lists and dicts that outlive it, and of the rest."""

import functools
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

from .indexing import CHANGES_DATA, from_the_start, take
from .stand_ins import Kinds, Scalar, are_real, cells_of, kinds_among
from .trace import Cells, apply, constants, entry, refuse, refusing

_OPERATORS = ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or"]


def _refuse_in(owner: type, names: list[str], method: Any) -> None:
    for name in names:
        setattr(owner, name, method)


class Opaque:
    """An object that may be passed about, but not used."""

    _reason: str
    __array_ufunc__ = None
    __hash__ = object.__hash__

    def __init__(self, reason: str) -> None:
        vars(self)["_reason"] = reason

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        refuse(self._reason)


_refuse_in(
    Opaque,
    [
        f"__{name}__"
        for name in (
            *[
                "getattr",
                "setattr",
                "call",
                "bool",
                "len",
                "iter",
                "next",
                "getitem",
                "setitem",
                "contains",
                "enter",
                "exit",
            ],
            *[
                "eq",
                "ne",
                "lt",
                "le",
                "gt",
                "ge",
                "neg",
                "abs",
                "index",
                "float",
                "str",
                "repr",
                "format",
            ],
            *_OPERATORS,
            *(f"r{name}" for name in _OPERATORS),
        )
    ],
    Opaque._refuse,
)


class _Row(Opaque):
    """The row of a table of numbers that an index has chosen, which depends on the point."""

    _cells: Cells
    _kinds: Kinds
    _start: Cells

    def __init__(self, cells: Cells, kinds: Kinds, start: Cells) -> None:
        super().__init__("uses a row that a variable chooses, other than by its items")
        vars(self).update(_cells=cells, _kinds=kinds, _start=start)

    def __len__(self) -> int:
        return int(self._cells.shape[1])

    def __iter__(self) -> Iterator[Scalar]:
        return map(self.__getitem__, range(len(self)))

    def _item(self, key: Any) -> Scalar:
        if type(key) is not int and key.dtype.kind != "i":
            self._refuse()
        place = apply("add", self._start, from_the_start(cells_of(key), len(self)))
        return Scalar(take(self._cells, place).item(), self._kinds)

    __getitem__ = entry("an index", _item)


class _Table:
    """A sequence of numbers, or of rows of them, takes an index without a branch."""

    @functools.cached_property
    def _numbers(self: Any) -> tuple[Cells, Kinds] | None:
        has_rows = all(isinstance(row, _Table) and len(row) == len(self[0]) for row in self)  # type: ignore[arg-type]
        items = [item for row in self for item in row] if has_rows else list(self)
        if not items or not are_real(items):
            return None
        return constants(np.array(self, float)), kinds_among(items)

    def __getitem__(self, key: Any) -> Any:
        if type(key) is not Scalar or key.dtype.kind != "i" or self._numbers is None:
            return super().__getitem__(key)  # type: ignore[misc]
        return self._look_up(key)

    def _looked_up(self: Any, key: Scalar) -> Any:
        cells, kinds = self._numbers
        index = from_the_start(key.cells, len(cells))
        if cells.ndim == 1:
            return Scalar(take(cells, index).item(), kinds)
        return _Row(cells, kinds, apply("multiply", index, constants(cells.shape[1])))

    _look_up = entry("an index", _looked_up)


class FrozenTuple(_Table, tuple[Any, ...]):
    __class__ = tuple  # type: ignore[assignment]


class FrozenList(_Table, list[Any]):
    __class__ = list  # type: ignore[assignment]


class FrozenDict(dict[Any, Any]):
    __class__ = dict  # type: ignore[assignment]


_refuse_in(
    FrozenList,
    [
        "append",
        "clear",
        "extend",
        "insert",
        "pop",
        "remove",
        "reverse",
        "sort",
        "__setitem__",
        "__delitem__",
        "__iadd__",
        "__imul__",
    ],
    refusing(CHANGES_DATA),
)
_refuse_in(
    FrozenDict,
    ["clear", "pop", "popitem", "setdefault", "update", "__setitem__", "__delitem__", "__ior__"],
    refusing(CHANGES_DATA),
)
