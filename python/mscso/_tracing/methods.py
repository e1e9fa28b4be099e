"""Importing this module gives the stand-ins the methods and attributes of arrays and numbers."""

import functools
import operator
from collections.abc import Callable
from types import MethodType
from typing import Any

import numpy as np

from .array_functions import FUNCTIONS
from .library import MOVING, moved, new_array, replacement
from .number_functions import as_number, builtin_round
from .stand_ins import Array, Scalar, StandIn, as_array, concrete, is_complex, only, scalar, varies
from .trace import refusing_errors


def _to_python(array: Array) -> Any:
    if array.cells.ndim > 0:
        return [_to_python(as_array(each)) for each in array]
    if not varies(array):
        return concrete(array).item()
    return scalar(array.cells.item(), only(type(array.dtype.type(1).item())))


def _as_type(a: Any, dtype: Any, copy: bool = True) -> Any:
    made = new_array(a, dtype, copy=copy)
    return made if type(a) is Array else as_number(made)


def _conjugate(a: Any) -> Any:
    return a if not is_complex(a) else replacement(np.conjugate)(a)


def _written(array: Any, values: Any) -> None:
    array[...] = values


def _unpacked(name: str) -> Callable[..., Any]:
    """For a method that takes a tuple, or its items one by one."""
    return lambda a, *items: moved(
        getattr(np, name), a, items[0] if len(items) == 1 else items or None
    )


_METHODS: dict[str, Callable[..., Any]] = {
    **{
        name: replacement(getattr(np, name))
        for name in (*FUNCTIONS, *MOVING)
        if hasattr(np.ndarray, name)
    },
    "reshape": _unpacked("reshape"),
    "transpose": _unpacked("transpose"),
    "flatten": lambda a: new_array(moved(np.ravel, a)),
    "clip": lambda a, min=None, max=None: replacement(np.clip)(a, min, max),
    "astype": _as_type,
    "conj": _conjugate,
    "conjugate": _conjugate,
    "tolist": lambda a: _to_python(as_array(a)),
    "item": lambda a: _to_python(Array(a.cells.reshape(()), a.dtype)),
    "fill": _written,
    "sort": lambda a, *args, **kwargs: _written(a, replacement(np.sort)(a, *args, **kwargs)),
}
for _name, _method in _METHODS.items():
    StandIn.attributes[_name] = functools.partial(MethodType, refusing_errors(f".{_name}", _method))
for _name in "shape", "ndim", "size":
    StandIn.attributes[_name] = operator.attrgetter(f"cells.{_name}")
StandIn.attributes.update(
    T=replacement(np.transpose), real=replacement(np.real), imag=replacement(np.imag)
)
_SPECIAL: dict[tuple[type, str], Callable[..., Any]] = {
    (Array, "matmul"): replacement(np.matmul),
    (Array, "rmatmul"): lambda a, b: replacement(np.matmul)(b, a),
    (Array, "contains"): lambda a, value: bool(replacement(np.any)(a == value)),
    (Scalar, "round"): builtin_round,
    (StandIn, "divmod"): lambda a, b: (a // b, a % b),
}
for (_owner, _name), _method in _SPECIAL.items():
    setattr(_owner, f"__{_name}__", refusing_errors(_name, _method))
