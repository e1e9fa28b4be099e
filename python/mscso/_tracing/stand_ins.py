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
    adjacent,
    apply,
    constants,
    current,
    refuse,
    refusing,
    require_within,
)

# The types that a number may have. Several, as `max(0, g)` is an int at some points only.
Kinds = frozenset[type]

LARGEST = sys.float_info.max
LARGEST_WHOLE = 2.0**53 - 1  # a cell holds every whole number up to here
NUMBERS = (int, float, complex, np.number, np.bool_)
# A complex number has the cell of its imaginary part in the upper half of its own.
_HALF = 32
_NUMPY_BOOL, _PYTHON_BOOL = frozenset({np.bool_}), frozenset({bool})
_MOST_GUARDED = 64  # elements of an array whose values choose the path


class StandIn:
    __slots__ = ()
    __array_ufunc__ = None  # so that numpy leaves its operators to ours
    attributes: ClassVar[dict[str, Callable[[Any], Any]]] = {}

    cells: Cells
    dtype: np.dtype[Any]
    kinds: Kinds

    def __getattr__(self, name: str) -> Any:
        having = [hasattr(kind, name) for kind in self.kinds]
        if not any(having):
            raise AttributeError(name)
        if not all(having) or name not in self.attributes:
            refuse(f"uses .{name}, which cannot be traced")
        return self.attributes[name](self)

    def __bool__(self) -> bool:
        if type(self) is Scalar and self.kinds == _NUMPY_BOOL:
            return bool(current.get().guard(self.cell))
        if self.cells.size != 1:
            refuse("asks whether a whole array is true")
        return bool(current.get().guard(cast(self, np.dtype(bool)).item()))

    def __index__(self) -> int:
        if self.dtype.kind != "i" or self.cells.ndim > 0:
            refuse("uses as an index what is not an integer")
        return int(guarded(self))

    __float__ = __int__ = __complex__ = __array__ = refusing("passes a variable to compiled code")
    __str__ = __repr__ = __format__ = refusing("makes text of a variable")


class Scalar(StandIn):
    __slots__ = ("cell", "kinds")

    def __init__(self, cell: int, kinds: Kinds) -> None:
        self.cell, self.kinds = cell, kinds

    @property
    def cells(self) -> Cells:  # type: ignore[override]
        return np.array(self.cell)

    @property
    def dtype(self) -> np.dtype[Any]:  # type: ignore[override]
        return np.dtype(widest(self.kinds))

    def __hash__(self) -> int:
        return hash(guarded(self))


class Array(StandIn):
    """numpy slices, reshapes and joins its cells, so views and copies behave as numpy's do."""

    __slots__ = ("cells", "dtype")
    __hash__ = None  # type: ignore[assignment]
    kinds = frozenset({np.ndarray})

    def __init__(self, cells: Cells, dtype: np.dtype[Any]) -> None:
        self.cells, self.dtype = cells, dtype

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Any]:
        return (element(self.cells[k], self.dtype) for k in range(len(self.cells)))


@functools.cache
def widest(kinds: Kinds) -> type:
    return max(kinds, key=lambda k: ("buifc".index(np.dtype(k).kind), issubclass(k, np.generic)))


def only(kind: type) -> Kinds:
    return frozenset({kind})


def kinds_of(given: Any) -> Kinds:
    return given.kinds if isinstance(given, StandIn) else only(given.__class__)


def kinds_among(items: list[Any]) -> Kinds:
    return frozenset().union(*map(kinds_of, items))


def are_real(items: list[Any]) -> bool:
    """Python's bools are left out, as they have no stand-ins."""
    kinds, reals = kinds_among(items), (int, float, np.integer, np.floating)
    return bool not in kinds and all(issubclass(kind, reals) for kind in kinds)


def is_complex(given: Any) -> bool:
    if isinstance(given, StandIn):
        return given.dtype.kind == "c"
    return isinstance(given, complex | np.complexfloating)


def joined(real: Cells, imaginary: Cells) -> Cells:
    return np.asarray(real | imaginary << _HALF)


def parts(cells: Cells) -> tuple[Cells, Cells]:
    return np.asarray(cells & (2**_HALF - 1)), np.asarray(cells >> _HALF)


def element(cells: Any, dtype: np.dtype[Any]) -> Any:
    """What indexing gives: an array, a stand-in for a number, or a constant itself."""
    if type(cells) is np.ndarray:
        return Array(cells, dtype)
    made, recorder = Scalar(int(cells), only(dtype.type)), current.get().recorder
    if dtype.kind == "c":
        return made if varies(made) else present(made)
    return dtype.type(recorder.value(made.cell)) if recorder.is_constant(made.cell) else made


def _mapped(function: Callable[[Any], Any], given: Any) -> Any:
    """Through lists, tuples and dicts."""
    if isinstance(given, dict):
        return {name: _mapped(function, each) for name, each in given.items()}
    if isinstance(given, list | tuple):
        items = [_mapped(function, each) for each in given]
        return items if isinstance(given, list) else tuple(items)
    return function(given)


def varies(given: Any) -> bool:
    """Whether anything in it depends on the point."""
    if isinstance(given, StandIn):
        halves = parts(given.cells) if given.dtype.kind == "c" else [given.cells]
        return not all(map(current.get().recorder.are_constant, halves))
    if isinstance(given, list | tuple | dict):
        return any(map(varies, given.values() if isinstance(given, dict) else given))
    return False


def present(given: Any) -> Any:
    """With real values in place of stand-ins. Arrays are read-only, as a write would be lost."""

    def value(each: Any) -> Any:
        if not isinstance(each, StandIn):
            if callable(each) and not isinstance(each, type):
                return getattr(each, "stands_for", None) or refuse("passes a function to numpy")
            return each
        values = current.get().recorder.values
        numbers = values(parts(each.cells)[0] if each.dtype.kind == "c" else each.cells)
        numbers = numbers.astype(each.dtype, copy=False)
        if each.dtype.kind == "c":
            numbers.imag = values(parts(each.cells)[1])
        numbers.flags.writeable = False
        return numbers if type(each) is Array else widest(each.kinds)(numbers[()])

    return _mapped(value, given)


def guarded(given: Any) -> Any:
    """The same, for values that the path depends on from here on."""

    def guard(each: Any) -> None:
        if isinstance(each, StandIn) and varies(each):
            if each.cells.size > _MOST_GUARDED:
                refuse("lets a large array choose what is computed")
            for cell in np.ravel(parts(each.cells) if each.dtype.kind == "c" else each.cells):
                current.get().guard(int(cell))

    _mapped(guard, given)
    return present(given)


def stand_in_for(numbers: Any) -> Array:
    """For real data."""
    data = np.asarray(numbers)
    kind, dtype = data.dtype.kind, data.dtype
    if kind not in "buifc" or dtype.itemsize > (16 if kind == "c" else 8):
        refuse(f"uses an array of {dtype}")
    if kind in "ui" and np.abs(data, dtype=float).max(initial=0) > LARGEST_WHOLE:
        refuse("uses integers beyond 2**53")
    cells = joined(constants(data.real), constants(data.imag)) if kind == "c" else constants(data)
    return Array(cells, dtype)


def as_array(given: Any) -> Any:
    if type(given) is Array:
        return given
    if type(given) is Scalar:
        return Array(given.cells, given.dtype)
    if not isinstance(given, list | tuple) or all(isinstance(each, NUMBERS) for each in given):
        return stand_in_for(given)
    items = [as_array(each) for each in given]
    dtype = np.result_type(*{each.dtype for each in items})
    return Array(np.array([each.cells for each in items]), dtype)


def cells_of(given: Any) -> Cells:
    if isinstance(given, StandIn):
        return given.cells
    return constants(given) if isinstance(given, int | float) else as_array(given).cells


def checked(cells: Cells, dtype: np.dtype[Any]) -> Cells:
    """Results of this type, where doubles give the same."""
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
        return stand_in_for(present(array).astype(dtype)).cells
    if before.kind == "c":
        refuse("turns a complex number into a real one")
    return checked(apply("not_equal" if dtype.kind == "b" else "trunc", cells), dtype)


def like(example: Any, cells: Cells) -> Any:
    """A stand-in with the type and the shape of a real result."""
    if isinstance(example, np.ndarray):
        return Array(checked(cells, example.dtype).reshape(example.shape), example.dtype)
    return scalar(checked(cells, np.dtype(type(example))).item(), only(type(example)))


def scalar(cell: int, kinds: Kinds) -> Any:
    """Python's bool gets no stand-in, as `is True` could not be traced."""
    made = Scalar(cell, kinds)
    return bool(current.get().guard(cell)) if kinds == _PYTHON_BOOL else made


def point_of(dim: int) -> Cells:
    return adjacent(1, (dim,))
