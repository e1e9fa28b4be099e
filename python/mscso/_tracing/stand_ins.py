"""What a function under trace gets in place of numbers and arrays.

They only hold cells. arithmetic.py, indexing.py and library.py give them their operations.
"""

import functools
import sys
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from .trace import (
    ZERO,
    Cells,
    apply,
    constants,
    current,
    refuse,
    refusing,
    require_within,
)

# The types that a number may have. Several, as `max(0, g)` is an int at some points only.
Types = frozenset[type]

LARGEST = sys.float_info.max
LARGEST_WHOLE = 2.0**53 - 1  # a cell holds every whole number up to here
NUMBERS = (int, float, complex, np.number, np.bool_)
# A complex number has the cell of its imaginary part in the upper half of its own.
_HALF = 32
_NUMPY_BOOL, _PYTHON_BOOL = frozenset({np.bool_}), frozenset({bool})
# numpy makes an array of `max(0, g)` one of integers at some points, and of floats at others.
_FLOAT_OR_INT = np.dtype(float, metadata={"or": int})
_MOST_GUARDED = 64  # elements of an array whose values choose the path


class StandIn:
    __slots__ = ()
    __array_ufunc__ = None  # so that numpy leaves its operators to ours
    attributes: ClassVar[dict[str, Callable[[Any], Any]]] = {}

    cells: Cells
    dtype: np.dtype[Any]
    types: Types

    def __getattr__(self, name: str) -> Any:
        having = [hasattr(kind, name) for kind in self.types]
        if not any(having):
            raise AttributeError(name)
        if not all(having) or name not in self.attributes:
            refuse(f"uses .{name}, which cannot be traced")
        return self.attributes[name](self)

    def __bool__(self) -> bool:
        if type(self) is Scalar and self.types == _NUMPY_BOOL:
            return bool(current.get().guard(self.cell))
        if self.cells.size != 1:
            refuse("asks whether a whole array is true")
        return bool(current.get().guard(cast(self, np.dtype(bool)).item()))

    def __index__(self) -> int:
        if self.dtype.kind != "i" or self.cells.ndim > 0:
            refuse("uses as an index what is not an integer")
        return int(specialized(self))

    __float__ = __int__ = __complex__ = __array__ = refusing("passes a variable to compiled code")
    __str__ = __repr__ = __format__ = refusing("makes text of a variable")


class Scalar(StandIn):
    __slots__ = ("cell", "types")

    def __init__(self, cell: int, types: Types) -> None:
        self.cell, self.types = cell, types

    @property
    def cells(self) -> Cells:  # type: ignore[override]
        return np.array(self.cell)

    @property
    def dtype(self) -> np.dtype[Any]:  # type: ignore[override]
        return _FLOAT_OR_INT if _is_float_or_int(self.types) else np.dtype(widest(self.types))

    def __hash__(self) -> int:
        return hash(specialized(self))


class Array(StandIn):
    """numpy slices, reshapes and joins its cells, so views and copies behave as numpy's do."""

    __slots__ = ("cells", "dtype")
    __hash__ = None  # type: ignore[assignment]
    types = frozenset({np.ndarray})

    def __init__(self, cells: Cells, dtype: np.dtype[Any]) -> None:
        self.cells, self.dtype = cells, dtype

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Any]:
        return (element(self.cells[k], self.dtype) for k in range(len(self.cells)))


@functools.cache
def widest(types: Types) -> type:
    return max(types, key=lambda k: ("buifc".index(np.dtype(k).kind), issubclass(k, np.generic)))


@functools.cache
def _is_float_or_int(types: Types) -> bool:
    return {np.dtype(each).kind for each in types} == {"f", "i"}


def common_dtype(operands: list[Any], dtype: Any = None) -> np.dtype[Any]:
    """That of what is made of these stand-ins, which is numpy's `dtype` at this point."""
    dtypes = [each.dtype for each in operands]
    dtype = np.dtype((np.result_type(*dtypes) if dtype is None else dtype).type)
    may_be_int = all(each.kind in "bui" or each.metadata is not None for each in dtypes)
    is_open = dtype.kind == "f" and may_be_int and any(each.metadata for each in dtypes)
    return _FLOAT_OR_INT if is_open else dtype


def settled(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """For a write, which an array of integers would truncate."""
    if dtype.metadata:
        refuse("uses an array that holds integers at some points. Write 0.0 for 0 in max or min")
    return dtype


def only(kind: type) -> Types:
    return frozenset({kind})


def types_of(given: Any) -> Types:
    return given.types if isinstance(given, StandIn) else only(given.__class__)


def types_among(items: list[Any]) -> Types:
    return frozenset().union(*map(types_of, items))


def are_real(items: list[Any]) -> bool:
    """Python's bools are left out, as they have no stand-ins."""
    types, reals = types_among(items), (int, float, np.integer, np.floating)
    return bool not in types and all(issubclass(kind, reals) for kind in types)


def is_complex(given: Any) -> bool:
    if isinstance(given, StandIn):
        return given.dtype.kind == "c"
    return isinstance(given, complex | np.complexfloating)


def pack_complex(real: Cells, imaginary: Cells) -> Cells:
    return np.asarray(real | imaginary << _HALF)


def unpack_complex(cells: Cells) -> tuple[Cells, Cells]:
    return np.asarray(cells & (2**_HALF - 1)), np.asarray(cells >> _HALF)


def element(cells: Any, dtype: np.dtype[Any]) -> Any:
    """What indexing gives: an array, a stand-in for a number, or a constant itself."""
    if type(cells) is np.ndarray:
        return Array(cells, dtype)
    made, recorder = Scalar(int(cells), only(dtype.type)), current.get().recorder
    if dtype.kind == "c":
        return made if varies(made) else concrete(made)
    return dtype.type(recorder.value(made.cell)) if recorder.is_constant(made.cell) else made


def _mapped(function: Callable[[Any], Any], given: Any) -> Any:
    """Applies it to everything in nested lists, tuples and dicts."""
    if isinstance(given, dict):
        return {name: _mapped(function, each) for name, each in given.items()}
    if isinstance(given, list | tuple):
        items = [_mapped(function, each) for each in given]
        return items if isinstance(given, list) else tuple(items)
    return function(given)


def _parts(given: StandIn) -> tuple[Cells, ...]:
    """The cells of its real parts, and of its imaginary ones if it is complex."""
    return unpack_complex(given.cells) if given.dtype.kind == "c" else (given.cells,)


def varies(given: Any) -> bool:
    """Whether anything in it depends on the point."""
    if isinstance(given, StandIn):
        return not all(map(current.get().recorder.are_constant, _parts(given)))
    if isinstance(given, list | tuple | dict):
        return any(map(varies, given.values() if isinstance(given, dict) else given))
    return False


def concrete(given: Any) -> Any:
    """With real values in place of stand-ins. Arrays are read-only, as a write would be lost."""

    def value(each: Any) -> Any:
        if not isinstance(each, StandIn):
            if callable(each) and not isinstance(each, type):
                return getattr(each, "stands_for", None) or refuse("passes a function to numpy")
            return each
        real, *imaginary = map(current.get().recorder.values, _parts(each))
        numbers = real.astype(each.dtype.type, copy=False)
        if imaginary:
            numbers.imag = imaginary[0]
        numbers.flags.writeable = False
        return numbers if type(each) is Array else widest(each.types)(numbers[()])

    return _mapped(value, given)


def specialized(given: Any) -> Any:
    """As `concrete`, with guards: the path serves only points that have these values."""

    def guard(each: Any) -> None:
        if isinstance(each, StandIn) and varies(each):
            if each.cells.size > _MOST_GUARDED:
                refuse("lets a large array choose what is computed")
            for cell in np.ravel(_parts(each)):
                current.get().guard(int(cell))

    _mapped(guard, given)
    return concrete(given)


def refuse_if_huge(whole: Any) -> None:
    if abs(whole) > LARGEST_WHOLE:
        refuse("uses integers beyond 2**53")


def stand_in_for(numbers: Any) -> Array:
    """The stand-in for an array of constants."""
    data = np.asarray(numbers)
    kind, dtype = data.dtype.kind, data.dtype
    if kind not in "buifc" or not np.can_cast(dtype, complex):
        refuse(f"uses an array of {dtype}")
    if kind in "ui":
        refuse_if_huge(np.abs(data, dtype=float).max(initial=0))
    cells = (
        pack_complex(constants(data.real), constants(data.imag)) if kind == "c" else constants(data)
    )
    return Array(cells, np.dtype(dtype.type))


def as_array(given: Any) -> Any:
    if type(given) is Array:
        return given
    if type(given) is Scalar:
        return Array(given.cells, given.dtype)
    if not isinstance(given, list | tuple) or all(isinstance(each, NUMBERS) for each in given):
        return stand_in_for(given)
    items = [as_array(each) for each in given]
    return Array(np.array([each.cells for each in items]), common_dtype(items))


def cells_of(given: Any) -> Cells:
    if isinstance(given, StandIn):
        return given.cells
    return constants(given) if isinstance(given, int | float) else as_array(given).cells


def representable(cells: Cells, dtype: np.dtype[Any]) -> Cells:
    """The cells as results of this type. Where doubles would not give the same, Python must."""
    if dtype.kind == "i":
        require_within(cells, min(LARGEST_WHOLE, np.iinfo(dtype).max))
        return apply("add", cells, ZERO)  # an integer has no -0
    if dtype not in (bool, np.float64, np.complex128):
        refuse(f"computes in {dtype}")
    return cells


def cast(given: Any, dtype: np.dtype[Any]) -> Cells:
    """As `astype` does. The cells may be those given."""
    array: Array = as_array(given)
    cells, before = array.cells, array.dtype
    if dtype == before or (dtype in (np.float64, np.complex128) and np.can_cast(before, dtype)):
        return cells
    if not varies(array):
        return stand_in_for(concrete(array).astype(dtype)).cells
    if before.kind == "c":
        refuse("turns a complex number into a real one")
    return representable(apply("not_equal" if dtype.kind == "b" else "trunc", cells), dtype)


def like(example: Any, cells: Cells) -> Any:
    """A stand-in with the type and the shape of a real result."""
    if isinstance(example, np.ndarray):
        return Array(representable(cells, example.dtype).reshape(example.shape), example.dtype)
    return scalar(representable(cells, np.dtype(type(example))).item(), only(type(example)))


def scalar(cell: int, types: Types) -> Any:
    """Python's bool gets no stand-in, as `is True` could not be traced."""
    made = Scalar(cell, types)
    return bool(current.get().guard(cell)) if types == _PYTHON_BOOL else made
