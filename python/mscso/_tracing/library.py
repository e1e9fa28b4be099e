"""What a function under trace gets in place of numpy, `math` and the builtins."""

import builtins
import cmath
import contextlib
import copy
import functools
import itertools
import math
import operator
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .arithmetic import ELEMENTWISE, elementwise, lower
from .array_functions import FUNCTIONS, order_of, round_to
from .indexing import take
from .stand_ins import (
    NUMBERS,
    Array,
    Scalar,
    StandIn,
    are_real,
    as_array,
    cast,
    cells_of,
    checked,
    element,
    guarded,
    is_complex,
    joined,
    kinds_among,
    kinds_of,
    like,
    only,
    parts,
    present,
    scalar,
    stand_in_for,
    varies,
)
from .trace import OPERATIONS, apply, constants, current, entry, refuse, require_within

# These only move elements about, so numpy does that to the cells. They take one array or a list.
_MOVING = [
    "array_split",
    "atleast_1d",
    "atleast_2d",
    "broadcast_to",
    "copy",
    "delete",
    "diag",
    "diagonal",
    "expand_dims",
    "flip",
    "fliplr",
    "flipud",
    "hsplit",
    "moveaxis",
    "ravel",
    "repeat",
    "reshape",
    "roll",
    "split",
    "squeeze",
    "swapaxes",
    "tile",
    "transpose",
    "tril",
    "triu",
    "vsplit",
]
_JOINING = ["column_stack", "concatenate", "dstack", "hstack", "stack", "vstack"]
_BLIND = [
    "iscomplexobj",
    "isrealobj",
    "isscalar",
    "ndim",
    "ones_like",
    "result_type",
    "shape",
    "size",
    "zeros_like",
]
# Any other function of these modules may be called on constants.
_PURE_MODULES = ("numpy", "numpy.linalg", "numpy.fft", "math", "cmath")
_IMPURE = (
    "datetime",
    "from",
    "genfrom",
    "get",
    "info",
    "load",
    "memmap",
    "print",
    "save",
    "set",
    "show",
    "test",
)
# These work through the operators and the iterators of what they are given.
_HARMLESS = [
    *(
        getattr(builtins, name)
        for name in [
            "abs",
            "all",
            "any",
            "bool",
            "callable",
            "dict",
            "divmod",
            "enumerate",
            "filter",
            "frozenset",
            "getattr",
            "hasattr",
            "iter",
            "len",
            "list",
            "map",
            "next",
            "object",
            "pow",
            "range",
            "repr",
            "reversed",
            "round",
            "set",
            "slice",
            "str",
            "sum",
            "super",
            "tuple",
            "zip",
        ]
    ),
    *(
        each
        for module in (itertools, operator)
        for name, each in vars(module).items()
        if name[0] != "_"
    ),
    *(functools.reduce, functools.partial, math.prod, tuple.__new__, types.SimpleNamespace),
]
_HARMLESS_IDS = {id(each) for each in _HARMLESS}
_NUMPY_NAMES = {
    f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
}
_NUMPY_NAMES |= {"pow": "power"}


def _taken_in(result: Any) -> Any:
    """What a real function has made of constants."""
    if type(result) is np.ndarray and (result.flags.writeable or result.base is None):
        return stand_in_for(result)
    if type(result) in (list, tuple):
        return type(result)(map(_taken_in, result))
    if result is not None and not isinstance(result, (*NUMBERS, np.dtype, np.finfo, np.iinfo)):
        raise TypeError(
            f"it gives a {'view' if type(result) is np.ndarray else type(result).__name__}"
        )
    return result


def _on_constants(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """An integer counts as one on each path, as in `np.zeros(n)`."""
    for each in (*args, *kwargs.values()):
        if varies(each) and not (type(each) is Scalar and each.dtype.kind == "i"):
            refuse(f"calls {function.__name__} on a variable, which cannot be traced")
    return _taken_in(function(*guarded(args), **guarded(kwargs)))


def _traced(function: Callable[..., Any], on_variables: Callable[..., Any]) -> Callable[..., Any]:
    def call(*args: Any, **kwargs: Any) -> Any:
        if varies(args) or varies(kwargs):
            return on_variables(*args, **kwargs)
        return _on_constants(function, *args, **kwargs)

    return call


def _on_arrays(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    with np.errstate(all="ignore"):
        example = function(*present(args), **present(kwargs))
    made = FUNCTIONS[function.__name__](*args, **kwargs)
    cells = made if isinstance(made, np.ndarray) else cells_of(made)
    return like(example, np.array(cells))


def _moved(function: Callable[..., Any], array: Any, *args: Any, **kwargs: Any) -> Any:
    if kwargs.keys() & {"dtype", "out"}:
        raise TypeError("dtype and out")
    is_list = function.__name__ in _JOINING
    arrays = [as_array(each) for each in (array if is_list else [array])]
    dtype, cells = np.result_type(*{each.dtype for each in arrays}), [each.cells for each in arrays]
    made = function(cells if is_list else cells[0], *guarded(args), **guarded(kwargs))
    if isinstance(made, list):
        return [Array(each, dtype) for each in made]
    return element(made, dtype)


def _array(given: Any, dtype: Any = None, *, copy: bool | None = True, ndmin: int = 0) -> Array:
    array: Array = as_array(given)
    dtype = array.dtype if dtype is None else np.dtype(present(dtype))
    if not copy and dtype == array.dtype and ndmin <= array.cells.ndim:
        return array
    return Array(np.array(cast(array, dtype), ndmin=ndmin), dtype)


def _part(index: int, given: Any) -> Any:
    """The real or the imaginary one. Of a complex array it cannot be written to."""
    if type(given) is Scalar:
        kinds = frozenset(type(kind(1).real) for kind in given.kinds)
        return scalar(parts(given.cells)[index].item(), kinds)
    array = as_array(given)
    if array.dtype.kind != "c" and index == 0:
        return element(array.cells[()], array.dtype)
    cells = parts(array.cells)[index]
    cells.flags.writeable = False
    return element(cells[()], np.ones(0, array.dtype).real.dtype)


def _number(given: Any) -> Any:
    """A scalar for an array with no axes."""
    return (
        element(given.cells[()], given.dtype)
        if type(given) is Array and given.cells.ndim == 0
        else given
    )


def _real_number(given: Any) -> Any:
    number = _number(given)
    if not isinstance(number, (Scalar, *NUMBERS)) or is_complex(number):
        raise TypeError("it needs one real number")
    return number


def _of_math(name: str, *given: Any) -> Any:
    """`math` raises where numpy gives NaN, so such points go to Python."""
    operands, name = [_real_number(each) for each in given], _NUMPY_NAMES.get(name, name)
    if name == "log" and len(operands) == 2:
        return _of_math(name, operands[0]) / _of_math(name, operands[1])
    if name == "hypot" and len(operands) != 2:
        return functools.reduce(functools.partial(_of_math, name), operands, 0)
    kind: type = (
        int if name in ("floor", "ceil", "trunc") else bool if name.startswith("is") else float
    )
    return scalar(lower(name, operands, np.dtype(kind), may_raise=True).item(), only(kind))


def _of_cmath(name: str, z: Any) -> Any:
    number = Scalar(cells_of(_number(z)).item(), only(complex))
    return Scalar(lower(name, [number], np.dtype(complex)).item(), only(complex))


def _extreme(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    items = [_number(each) for each in (args[0] if len(args) == 1 else args)]
    if "key" in kwargs or not varies(items) or not are_real(items):
        return function(items, **kwargs)
    trace, operation = current.get(), OPERATIONS[function.__name__]
    cells = [v.cell if type(v) is Scalar else trace.constant(v) for v in items]
    cell = functools.reduce(lambda a, b: trace.recorder.apply_to_one(operation, a, b, False), cells)
    return Scalar(cell, kinds_among(items))


def _sorted(iterable: Any, *, key: Any = None, reverse: bool = False) -> list[Any]:
    items = list(iterable)
    keys = items if key is None else [key(each) for each in items]
    if not (varies(keys) and are_real(keys) and are_real(items)):
        return [items[k] for k in sorted(range(len(keys)), key=keys.__getitem__, reverse=reverse)]
    order = order_of(apply("negative", cells_of(keys)) if reverse else cells_of(keys))
    kinds = kinds_among(items)
    return [Scalar(cell, kinds) for cell in take(cells_of(items), order).tolist()]


def _round(number: Any, digits: int | None = None) -> Any:
    number = _real_number(number)
    if digits is None:
        return Scalar(checked(round_to(number), np.dtype(int)).item(), only(int))
    if not all(issubclass(kind, np.generic) for kind in number.kinds):
        # Python rounds the exact decimal, which differs from numpy's way only near a tie.
        scaled = apply("multiply", number.cells, constants(10.0 ** guarded(digits)))
        require_within(scaled, 1e9)
        require_within(apply("subtract", scaled, apply("rint", scaled)), 0.5 - 1e-6)
    return Scalar(checked(round_to(number, digits), number.dtype).item(), number.kinds)


def _is_instance(given: Any, classes: Any) -> bool:
    def real(each: Any) -> Any:
        return (
            tuple(map(real, each)) if isinstance(each, tuple) else getattr(each, "stands_for", each)
        )

    answers = {issubclass(kind, real(classes)) for kind in kinds_of(given)}
    if len(answers) > 1:
        raise TypeError("the type differs from point to point")
    return answers.pop()


def _type(given: Any) -> Any:
    (kind,) = kinds_of(given)
    return replacement(kind) or kind


def _copy(given: Any, is_deep: bool) -> Any:
    if type(given) is Array:
        return _array(given)

    def inner(each: Any) -> Any:
        return _copy(each, is_deep) if is_deep else each

    if given.__class__ in (list, tuple):
        return given.__class__(map(inner, given))
    if given.__class__ is dict:
        return {name: inner(each) for name, each in given.items()}
    if not isinstance(given, (Scalar, str, types.NoneType, *NUMBERS)):
        raise TypeError("it copies an object")
    return given


@contextlib.contextmanager
def _error_state(**modes: Any) -> Iterator[None]:
    try:
        with np.errstate(**modes):
            current.get().heed_error_settings()
            yield
    finally:
        current.get().heed_error_settings()


class _Type:
    """For `float`, `int` and numpy's types, whose calls could not return a stand-in."""

    def __init__(self, stands_for: type) -> None:
        self.stands_for = stands_for

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(self.stands_for)

    def __or__(self, other: Any) -> tuple[Any, ...]:
        return self, other

    def __ror__(self, other: Any) -> tuple[Any, ...]:
        return self, other

    def _convert(self, *args: Any) -> Any:
        kind = self.stands_for
        if not varies(args):
            return _on_constants(kind, *args)
        if kind is complex and len(args) == 2:
            return Scalar(
                joined(*(cells_of(_real_number(each)) for each in args)).item(), only(kind)
            )
        (given,) = args
        if cells_of(given).ndim > 0 and issubclass(kind, np.generic):
            return _array(given, kind, copy=None)
        return Scalar(cast(_number(given), self.dtype)[()].__index__(), only(kind))

    __call__ = entry("a type", _convert)


_OWN: dict[Any, Callable[..., Any]] = {
    max: functools.partial(_extreme, max),
    min: functools.partial(_extreme, min),
    sorted: _sorted,
    isinstance: _is_instance,
    type: _type,
    copy.copy: functools.partial(_copy, is_deep=False),
    copy.deepcopy: functools.partial(_copy, is_deep=True),
    math.fsum: lambda items: _Type(float)(sum(items)),
    math.dist: lambda p, q: _of_math("hypot", *(a - b for a, b in zip(p, q, strict=True))),
    cmath.phase: lambda z: Scalar(FUNCTIONS["angle"](z).item(), only(float)),
    np.array: _array,
    np.asarray: functools.partial(_array, copy=None),
    np.asanyarray: functools.partial(_array, copy=None),
    np.append: lambda arr, values, axis=None: _moved(np.concatenate, [arr, values], axis),
    np.empty: functools.partial(_on_constants, np.zeros),
    np.empty_like: lambda *args, **kwargs: _taken_in(
        np.zeros_like(*present(args), **present(kwargs))
    ),
    np.full_like: lambda a, fill_value: Array(
        np.full(cells_of(a).shape, cast(fill_value, as_array(a).dtype)), as_array(a).dtype
    ),
    np.real: functools.partial(_part, 0),
    np.imag: functools.partial(_part, 1),
    np.errstate: _error_state,
}


def _home_of(function: Any) -> str | None:
    """The module that offers it, if that is one of pure functions."""
    name = getattr(function, "__name__", "")
    homes = (*_PURE_MODULES, *(["scipy.special"] if isinstance(function, np.ufunc) else []))
    found = (
        home
        for home in homes
        if home in sys.modules and vars(sys.modules[home]).get(name) is function
    )
    return None if not isinstance(name, str) or name.startswith(_IMPURE) else next(found, None)


def _our_own(function: Any) -> Callable[..., Any] | None:
    if function in _OWN:
        return _OWN[function]
    if (home := _home_of(function)) is None:
        return None
    name = function.__name__
    if home == "math" and _NUMPY_NAMES.get(name, name) in ELEMENTWISE:
        return _traced(function, functools.partial(_of_math, name))
    if home == "cmath" and name in ("exp", "log", "sqrt"):
        return _traced(function, functools.partial(_of_cmath, name))
    if isinstance(function, np.ufunc) and name in ELEMENTWISE:
        return _traced(
            function,
            lambda *args: elementwise(
                name, function, *args[: function.nin], *map(_no_output, args[function.nin :])
            ),
        )
    if home.startswith("numpy") and name in FUNCTIONS:
        return _traced(function, functools.partial(_on_arrays, function))
    if home == "numpy" and name in (*_MOVING, *_JOINING):
        return functools.partial(_moved, function)
    if home == "numpy" and name in _BLIND:
        return lambda *args, **kwargs: _taken_in(function(*present(args), **present(kwargs)))
    return functools.partial(_on_constants, function)


def _no_output(given: Any) -> None:
    raise TypeError("out")


@functools.cache
def replacement(function: Any) -> Any:
    """For a function or a class of Python, numpy or SciPy. None if it may do more than compute."""
    if id(function) in _HARMLESS_IDS:
        return function
    if function in (int, float, complex, np.ndarray) or (
        isinstance(function, type) and issubclass(function, np.generic)
    ):
        return _Type(function)
    ours = _our_own(function)
    return ours and entry(function.__name__, ours)


def _to_python(array: Array) -> Any:
    if array.cells.ndim > 0:
        return [_to_python(as_array(each)) for each in array]
    if not varies(array):
        return present(array).item()
    return scalar(array.cells.item(), only(type(array.dtype.type(1).item())))


def _written(array: Any, values: Any) -> None:
    array[...] = values


def _unpacked(name: str) -> Callable[..., Any]:
    """For a method that takes a tuple, or its items one by one."""
    return lambda a, *items: _moved(
        getattr(np, name), a, items[0] if len(items) == 1 else items or None
    )


_METHODS: dict[str, Callable[..., Any]] = {
    **{
        name: replacement(getattr(np, name))
        for name in (*FUNCTIONS, *_MOVING, "conj", "conjugate")
        if hasattr(np.ndarray, name)
    },
    "reshape": _unpacked("reshape"),
    "transpose": _unpacked("transpose"),
    "flatten": lambda a: _array(_moved(np.ravel, a)),
    "astype": lambda a, dtype: _array(a, dtype) if type(a) is Array else _number(_array(a, dtype)),
    "tolist": lambda a: _to_python(as_array(a)),
    "item": lambda a: _to_python(
        _moved(np.reshape, [a], ()) if type(a) is Scalar else Array(a.cells.reshape(()), a.dtype)
    ),
    "fill": _written,
    "sort": lambda a, *args, **kwargs: _written(a, replacement(np.sort)(a, *args, **kwargs)),
}
for _name, _method in _METHODS.items():
    StandIn.attributes[_name] = functools.partial(types.MethodType, entry(f".{_name}", _method))
for _name in "shape", "ndim", "size":
    StandIn.attributes[_name] = operator.attrgetter(f"cells.{_name}")
StandIn.attributes.update(
    T=replacement(np.transpose), real=replacement(np.real), imag=replacement(np.imag)
)
_SPECIAL: dict[tuple[type, str], Callable[..., Any]] = {
    (Array, "matmul"): replacement(np.matmul),
    (Array, "rmatmul"): lambda a, b: replacement(np.matmul)(b, a),
    (Array, "contains"): lambda a, value: bool(replacement(np.any)(a == value)),
    (Scalar, "round"): _round,
    (StandIn, "divmod"): lambda a, b: (a // b, a % b),
}
for (_owner, _name), _method in _SPECIAL.items():
    setattr(_owner, f"__{_name}__", entry(_name, _method))
