"""Reading and writing by index. An index that depends on the point is a look-up, if it can be."""

from typing import Any

import numpy as np

from .stand_ins import (
    Array,
    StandIn,
    as_array,
    cast,
    concrete,
    element,
    pack_complex,
    settled,
    specialized,
    unpack_complex,
    varies,
)
from .trace import (
    Cells,
    apply,
    apply_to_arrays,
    constants,
    refuse,
    refusing_errors,
    require_within,
    select,
)

# A write at a place that depends on the point costs a select for each element.
_MOST_SELECTED = 1000
CHANGES_DATA = "changes data that outlives the call"


def normalized_index(index: Cells, length: int) -> Cells:
    """A negative index counts from the end. One that is out of range is left to Python."""
    # The range from -length to length - 1 has its middle at -0.5.
    require_within(apply("add", index, constants(0.5)), length)
    return apply("add", index, apply("if", constants(length), apply("less", index)))


def take(table: Cells, index: Cells) -> Cells:
    """From a table in any shape, as if it were flat."""
    real, imaginary = unpack_complex(table)
    if imaginary.any():
        return pack_complex(take(real, index), take(imaginary, index))
    return apply_to_arrays("take", table, index, index.shape, table.size) if index.size else index


def select_any(condition: Cells, yes: Cells, no: Cells) -> Cells:
    """For complex numbers too."""
    (a, b), (c, d) = unpack_complex(yes), unpack_complex(no)
    real = select(condition, a, c)
    return pack_complex(real, select(condition, b, d)) if b.any() or d.any() else real


def _is_look_up(key: tuple[Any, ...]) -> bool:
    """Whether each item serves one axis, and holds integers if it is no slice."""
    return all(
        type(item) is slice
        or (item is not None and item is not ... and as_array(item).dtype.kind == "i")
        for item in key
    )


def _places(shape: tuple[int, ...], key: tuple[Any, ...]) -> Cells:
    """Where each element of the result lies in the flat array."""
    moving = {axis: as_array(item).cells for axis, item in enumerate(key) if varies(item)}
    # Each such index gets an axis that lists its own elements, so that numpy lays out the result.
    listed = tuple(moving[k].size if k in moving else length for k, length in enumerate(shape))
    fixed = tuple(
        np.arange(moving[k].size).reshape(moving[k].shape) if k in moving else concrete(item)
        for k, item in enumerate(key)
    )
    places = constants(0)
    for axis, length in enumerate(shape):
        index = (
            normalized_index(moving[axis], length)
            if axis in moving
            else constants(np.arange(length))
        )
        along = index.reshape([-1 if k == axis else 1 for k in range(len(shape))])
        index = np.asarray(np.broadcast_to(along, listed)[fixed])
        places = (
            apply("add", apply("multiply", places, constants(length)), index) if axis else index
        )
    return places


def _get(array: Array, key: Any) -> Any:
    if type(key) in (int, slice):
        return element(array.cells[key], array.dtype)
    key = key if isinstance(key, tuple) else (key,)
    if varies(key) and _is_look_up(key):
        is_view = all(type(item) is slice or as_array(item).cells.ndim == 0 for item in key)
        places = _places(array.cells.shape, key)
        # A view must follow later writes to its array, which a look-up does not.
        if not (is_view and places.ndim > 0 and array.cells.flags.writeable):
            found = take(array.cells, places)
            found.flags.writeable = not is_view
            return element(found[()], array.dtype)
    return element(array.cells[specialized(key)], array.dtype)


def _set(array: Array, key: Any, value: Any) -> None:
    if not array.cells.flags.writeable:
        refuse(f"{CHANGES_DATA}, or a view that cannot be traced")
    cells, new = array.cells, cast(value, settled(array.dtype))
    if new.ndim == 0 and varies(key):
        key = key if isinstance(key, tuple) else (key,)
        mask = key[0] if len(key) == 1 and isinstance(key[0], StandIn) else None
        if mask is not None and mask.dtype.kind == "b" and mask.cells.shape == cells.shape:
            cells[...] = select_any(mask.cells, new, cells)
            return
        is_selected = _is_look_up(key) and cells.size <= _MOST_SELECTED
        if is_selected and (place := _places(cells.shape, key)).ndim == 0:
            everywhere = constants(np.arange(cells.size).reshape(cells.shape))
            cells[...] = select_any(apply("equal", everywhere, place), new, cells)
            return
    cells[key if type(key) is int else specialized(key)] = new


for _name, _method in ("__getitem__", _get), ("__setitem__", _set):
    setattr(Array, _name, refusing_errors("an index", _method))
