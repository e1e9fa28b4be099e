"""What a function under trace gets in place of lists and dicts that outlive it, and of the rest."""

import functools
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

from .indexing import CHANGES_DATA, normalized_index, take
from .stand_ins import Scalar, Types, are_real, cells_of, stand_in_for, types_among
from .trace import Cells, apply, constants, refuse, refusing, refusing_errors

_OPERATORS = "add sub mul truediv floordiv mod pow matmul and or".split()
_USES = """getattr setattr call bool len iter next getitem setitem contains enter exit eq ne lt le
    gt ge neg abs index float str repr format""".split()
_LIST_CHANGES = "append extend insert pop remove clear reverse sort __iadd__ __imul__".split()
_DICT_CHANGES = "pop popitem setdefault update clear __ior__".split()


class Opaque:
    """An object that may be passed about, but not used."""

    _reason: str
    __array_ufunc__ = None
    __hash__ = object.__hash__

    def __init__(self, reason: str) -> None:
        vars(self)["_reason"] = reason

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        refuse(self._reason)


for _name in (*_USES, *_OPERATORS, *(f"r{name}" for name in _OPERATORS)):
    setattr(Opaque, f"__{_name}__", Opaque.refuse)


class _Row(Opaque):
    """The row of a table of numbers that an index has chosen, which depends on the point."""

    _cells: Cells
    _types: Types
    _start: Cells

    def __init__(self, cells: Cells, types: Types, start: Cells) -> None:
        super().__init__("uses a row that a variable chooses, other than by its items")
        vars(self).update(_cells=cells, _types=types, _start=start)

    def __len__(self) -> int:
        return int(self._cells.shape[1])

    def __iter__(self) -> Iterator[Scalar]:
        return map(self.__getitem__, range(len(self)))

    def _item(self, key: Any) -> Scalar:
        if type(key) is not int and key.dtype.kind != "i":
            self.refuse()
        place = apply("add", self._start, normalized_index(cells_of(key), len(self)))
        return Scalar(take(self._cells, place).item(), self._types)

    __getitem__ = refusing_errors("an index", _item)


class _Table:
    """A sequence of numbers, or of rows of them, takes an index without a branch."""

    @functools.cached_property
    def _numbers(self: Any) -> tuple[Cells, Types] | None:
        has_rows = all(isinstance(row, _Table) and len(row) == len(self[0]) for row in self)  # type: ignore[arg-type]
        items = [item for row in self for item in row] if has_rows else list(self)
        if not items or not are_real(items):
            return None
        return stand_in_for(np.array(self)).cells, types_among(items)

    def __getitem__(self, key: Any) -> Any:
        if type(key) is not Scalar or key.dtype.kind != "i" or self._numbers is None:
            return super().__getitem__(key)  # type: ignore[misc]
        return refusing_errors("an index", self._look_up)(key)

    def _look_up(self: Any, key: Scalar) -> Any:
        cells, types = self._numbers
        index = normalized_index(key.cells, len(cells))
        if cells.ndim == 1:
            return Scalar(take(cells, index).item(), types)
        return _Row(cells, types, apply("multiply", index, constants(cells.shape[1])))


class FrozenTuple(_Table, tuple[Any, ...]):
    __class__ = tuple  # type: ignore[assignment]


class FrozenList(_Table, list[Any]):
    __class__ = list  # type: ignore[assignment]


class FrozenDict(dict[Any, Any]):
    __class__ = dict  # type: ignore[assignment]


for _owner, _names in (FrozenList, _LIST_CHANGES), (FrozenDict, _DICT_CHANGES):
    for _name in (*_names, "__setitem__", "__delitem__"):
        setattr(_owner, _name, refusing(CHANGES_DATA))
