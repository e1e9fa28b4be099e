"""The functions and classes of Python, numpy and SciPy that may be used under trace.

Each has a replacement that takes stand-ins. What is not listed here is refused.
"""

import builtins
import cmath
import contextlib
import copy
import functools
import itertools
import math
import operator
import sys
from collections.abc import Callable, Iterator
from types import NoneType, SimpleNamespace
from typing import Any

import numpy as np

from .arithmetic import ELEMENTWISE, angle_of, elementwise
from .array_functions import FUNCTIONS
from .frozen import Opaque
from .number_functions import (
    as_number,
    builtin_sorted,
    builtin_sum,
    exact_sum,
    extreme,
    is_close,
    of_cmath,
    of_math,
    real_number,
)
from .stand_ins import (
    NUMBERS,
    Array,
    Scalar,
    as_array,
    cast,
    cells_of,
    common_dtype,
    concrete,
    element,
    like,
    only,
    pack_complex,
    scalar,
    settled,
    specialized,
    stand_in_for,
    types_of,
    unpack_complex,
    varies,
)
from .trace import current, refuse, refusing_errors

# These only move elements about, so numpy does that to the cells. They take one array or a list.
MOVING = """array_split atleast_1d atleast_2d broadcast_to copy delete diag diagonal expand_dims
    flip fliplr flipud hsplit moveaxis ravel repeat reshape roll rot90 split squeeze swapaxes tile
    transpose tril triu vsplit""".split()
_JOINING = "column_stack concatenate dstack hstack stack vstack".split()
_READING_NO_VALUES = "iscomplexobj isrealobj isscalar ndim shape size".split()
# Beside all of `math`, numpy's ufuncs, `linalg` and `fft`, these may be called on constants.
_ON_CONSTANTS = """allclose arange argwhere array_equal bincount block convolve corrcoef cov
    diag_indices digitize dtype einsum eye finfo flatnonzero geomspace gradient identity iinfo
    indices isin kron logspace meshgrid nan_to_num nanmax nanmean nanmin nonzero ones pad percentile
    polyfit quantile searchsorted setdiff1d take tri tril_indices triu_indices unique unravel_index
    vander zeros""".split()
_MATH = """acos acosh asin asinh atan atan2 atanh ceil copysign cos cosh degrees erf erfc exp expm1
    fabs floor fmod gamma hypot isfinite isinf isnan log log10 log1p log2 pow radians sin sinh sqrt
    tan tanh trunc""".split()
# These work through the operators and the iterators of what they are given.
_HARMLESS_BUILTINS = """abs all any bool callable dict divmod enumerate filter frozenset getattr
    hasattr iter len list map next object pow range repr reversed round set slice str super tuple
    zip""".split()


def _wrapped(result: Any) -> Any:
    """What numpy has made of constants, with stand-ins for its arrays."""
    if type(result) is np.ndarray and result.flags.writeable:  # else it is a view of an argument
        return stand_in_for(result)
    if isinstance(result, list | tuple):
        return getattr(type(result), "_make", type(result))(map(_wrapped, result))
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
    return _wrapped(function(*specialized(args), **specialized(kwargs)))


def _traced(function: Callable[..., Any], on_variables: Callable[..., Any]) -> Callable[..., Any]:
    def call(*args: Any, **kwargs: Any) -> Any:
        if varies(args) or varies(kwargs):
            return on_variables(*args, **kwargs)
        return _on_constants(function, *args, **kwargs)

    return call


def _on_arrays(
    function: Callable[..., Any], ours: Callable[..., Any], *args: Any, **kwargs: Any
) -> Any:
    with np.errstate(all="ignore"):
        example = function(*concrete(args), **concrete(kwargs))
    if isinstance(example, np.ndarray) and not example.flags.writeable:
        raise TypeError("it gives a view")
    made = ours(*args, **kwargs)
    cells = made if isinstance(made, np.ndarray) else cells_of(made)
    return like(example, np.array(cells, order="C"))


def moved(function: Callable[..., Any], array: Any, *args: Any, **kwargs: Any) -> Any:
    if kwargs.keys() & {"dtype", "out"}:
        raise TypeError("it is given dtype or out")
    is_list = function.__name__ in _JOINING
    arrays = [as_array(each) for each in (array if is_list else [array])]
    dtype, cells = common_dtype(arrays), [each.cells for each in arrays]
    made = function(cells if is_list else cells[0], *specialized(args), **specialized(kwargs))
    if isinstance(made, list):
        return [Array(each, dtype) for each in made]
    return element(made, dtype)


def new_array(given: Any, dtype: Any = None, *, copy: bool | None = True, ndmin: int = 0) -> Array:
    array: Array = as_array(given)
    dtype = array.dtype if dtype is None else np.dtype(concrete(dtype))
    if not copy and dtype == array.dtype and ndmin <= array.cells.ndim:
        return array
    return Array(np.array(cast(array, dtype), ndmin=ndmin), dtype)


def _part(index: int, given: Any) -> Any:
    """The real or the imaginary one. A write to that of a complex array could not reach it."""
    if type(given) is Scalar:
        types = frozenset(type(kind(1).real) for kind in given.types)
        return scalar(unpack_complex(given.cells)[index].item(), types)
    array = as_array(given)
    if array.dtype.kind != "c" and index == 0:
        return element(array.cells[()], array.dtype)
    cells = unpack_complex(array.cells)[index]
    cells.flags.writeable = False
    return element(cells[()], np.ones(0, array.dtype).real.dtype)


def _known_types(given: Any) -> frozenset[type]:
    if isinstance(given, Opaque):
        given.refuse()
    return types_of(given)


def _is_instance(given: Any, classes: Any) -> bool:
    def real(each: Any) -> Any:
        if isinstance(each, tuple):
            return tuple(map(real, each))
        return getattr(each, "stands_for", each)

    answers = {issubclass(kind, real(classes)) for kind in _known_types(given)}
    if len(answers) > 1:
        raise TypeError("the type differs from point to point")
    return answers.pop()


def _type(given: Any) -> Any:
    (kind,) = _known_types(given)
    return replacement(kind) or kind


def _copy(given: Any, is_deep: bool) -> Any:
    if type(given) is Array:
        return new_array(given)

    def inner(each: Any) -> Any:
        return _copy(each, is_deep) if is_deep else each

    if given.__class__ in (list, tuple):
        return given.__class__(map(inner, given))
    if given.__class__ is dict:
        return {name: inner(each) for name, each in given.items()}
    if not isinstance(given, (Scalar, str, NoneType, *NUMBERS)):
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

    __ror__ = __or__

    def _convert(self, *args: Any) -> Any:
        kind = self.stands_for
        if not varies(args):
            return _on_constants(kind, *args)
        if kind is complex and len(args) == 2:
            return Scalar(
                pack_complex(*(cells_of(real_number(each)) for each in args)).item(), only(kind)
            )
        (given,) = args
        if cells_of(given).ndim > 0:
            if not issubclass(kind, np.generic):
                raise TypeError("it is given an array")
            return new_array(given, kind, copy=None)
        return Scalar(cast(as_number(given), self.dtype).item(), only(kind))

    __call__ = refusing_errors("a type", _convert)


def _filled_like(a: Any, fill_value: Any, dtype: Any = None) -> Array:
    dtype = settled(as_array(a).dtype) if dtype is None else np.dtype(concrete(dtype))
    return Array(np.full(cells_of(a).shape, cast(fill_value, dtype)), dtype)


def _open_mesh(*indices: Any) -> tuple[Any, ...]:
    arrays = [as_array(each) for each in indices]
    if any(each.dtype.kind != "i" for each in arrays):
        raise TypeError("it needs integers")
    return tuple(map(Array, np.ix_(*(a.cells for a in arrays)), (a.dtype for a in arrays)))


def _fill_diagonal(a: Any, val: Any) -> None:
    a[np.diag_indices(min(a.shape), a.ndim)] = val


def _of_ufunc(function: np.ufunc, *args: Any) -> Any:
    if len(args) > function.nin:
        raise TypeError("it is given an array for its result")
    return elementwise(function.__name__, function, *args)


def _without_values(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    return function(*concrete(args), **concrete(kwargs))


def _for_ufunc(function: Any) -> Callable[..., Any]:
    if function.__name__ in ELEMENTWISE:
        return _traced(function, functools.partial(_of_ufunc, function))
    return functools.partial(_on_constants, function)


def _replacements() -> Iterator[tuple[Any, Callable[..., Any]]]:
    """A later one for the same function counts."""
    partial = functools.partial
    how: Callable[..., Any]
    modules = math, cmath, np.linalg, np.fft
    pure = [vars(m)[name] for m in modules for name in dir(m) if name[0] != "_" and name != "test"]
    for each in (*filter(callable, pure), *(getattr(np, name) for name in _ON_CONSTANTS)):
        yield each, partial(_on_constants, each)
    for each in vars(np).values():
        if isinstance(each, np.ufunc):
            yield each, _for_ufunc(each)
    for name in FUNCTIONS:
        if each := vars(np.linalg if name == "norm" else np).get(name):
            yield each, _traced(each, partial(_on_arrays, each, FUNCTIONS[name]))
    for names, how in (MOVING + _JOINING, moved), (_READING_NO_VALUES, _without_values):
        yield from ((getattr(np, name), partial(how, getattr(np, name))) for name in names)
    for module, names, how in (math, _MATH, of_math), (cmath, ["exp", "log", "sqrt"], of_cmath):
        for name in names:
            yield (each := getattr(module, name)), _traced(each, partial(how, name))
    special: dict[Any, Callable[..., Any]] = {
        max: partial(extreme, max),
        min: partial(extreme, min),
        sum: builtin_sum,
        sorted: builtin_sorted,
        isinstance: _is_instance,
        type: _type,
        copy.copy: partial(_copy, is_deep=False),
        copy.deepcopy: partial(_copy, is_deep=True),
        math.fsum: exact_sum,
        math.isclose: _traced(math.isclose, is_close),
        math.dist: lambda p, q: of_math("hypot", *(a - b for a, b in zip(p, q, strict=True))),
        cmath.phase: lambda z: Scalar(angle_of(cells_of(z)).item(), only(float)),
        np.array: new_array,
        np.asarray: partial(new_array, copy=None),
        np.asanyarray: partial(new_array, copy=None),
        np.append: lambda arr, values, axis=None: moved(np.concatenate, [arr, values], axis),
        np.empty: partial(_on_constants, np.zeros),
        np.empty_like: lambda a, dtype=None: _filled_like(a, 0, dtype),
        np.zeros_like: lambda a, dtype=None: _filled_like(a, 0, dtype),
        np.ones_like: lambda a, dtype=None: _filled_like(a, 1, dtype),
        np.full_like: _filled_like,
        np.fill_diagonal: _fill_diagonal,
        np.ix_: _open_mesh,
        np.real: partial(_part, 0),
        np.imag: partial(_part, 1),
        np.errstate: _error_state,
    }
    yield from special.items()


_HARMLESS = [
    *(getattr(builtins, name) for name in _HARMLESS_BUILTINS),
    *(each for m in (itertools, operator) for name, each in vars(m).items() if name[0] != "_"),
    *(functools.reduce, functools.partial, math.prod, tuple.__new__, SimpleNamespace),
]
_GENERAL_TYPES = np.ndarray, np.number, np.floating, np.integer
_TYPES = int, float, complex, *_GENERAL_TYPES, *np.sctypeDict.values()
# By the id of the real one, which its module keeps alive.
_REPLACEMENTS = {id(real): refusing_errors(real.__name__, ours) for real, ours in _replacements()}
_REPLACEMENTS |= {id(each): each for each in _HARMLESS} | {id(each): _Type(each) for each in _TYPES}


def replacement(function: Any) -> Any:
    """None if it may do more than compute."""
    special = sys.modules.get("scipy.special")
    name = function.__name__ if type(function) is np.ufunc else ""
    if name and getattr(special, name, None) is function:
        return refusing_errors(name, _for_ufunc(function))
    return _REPLACEMENTS.get(id(function))
