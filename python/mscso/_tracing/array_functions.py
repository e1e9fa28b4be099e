"""numpy's functions on whole arrays, each under its own name.

They give a result's elements. Its type and shape come from the real function, which has also
checked the arguments.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .arithmetic import angle_of, elementwise, lower
from .indexing import select_any, take
from .stand_ins import (
    LARGEST,
    Array,
    as_array,
    cast,
    cells_of,
    pack_complex,
    specialized,
    unpack_complex,
    varies,
)
from .trace import (
    OPERATIONS,
    ZERO,
    Cells,
    apply,
    apply_to_arrays,
    constants,
    current,
    refuse,
    require_within,
    select,
)

FUNCTIONS: dict[str, Callable[..., Any]] = {}
_MOST_SORTED = 1000  # numpy's own sorts and medians are the quicker beyond it
_BOOL = np.dtype(bool)


def _serves(*names: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        FUNCTIONS.update(dict.fromkeys(names, function))
        return function

    return register


def _floats(cells: Cells) -> Any:
    """For arithmetic with operators."""
    return Array(np.asarray(cells), np.dtype(complex if unpack_complex(cells)[1].any() else float))


def _groups(a: Any, axis: Any) -> Cells:
    """With the axes that are reduced made into one, the last."""
    cells = cells_of(a)
    axes = tuple(range(cells.ndim)) if axis is None else np.atleast_1d(specialized(axis)).tolist()
    moved = np.moveaxis(cells, axes, range(-len(axes), 0))
    kept = moved.shape[: cells.ndim - len(axes)]
    return moved.reshape(*kept, math.prod(moved.shape[len(kept) :]))


def _real_groups(a: Any, axis: Any) -> Cells:
    if as_array(a).dtype.kind == "c":
        raise TypeError("complex numbers")
    return _groups(a, axis)


def _restored(groups: Cells, axis: Any) -> Cells:
    return groups if axis is None else np.moveaxis(groups, -1, axis)


def _total(groups: Cells) -> Cells:
    real, imaginary = unpack_complex(groups)
    if imaginary.any():
        return pack_complex(_total(real), _total(imaginary))
    if groups.size == 0:
        return np.zeros(groups.shape[:-1], np.int64)
    return apply_to_arrays("sum", groups, ZERO, groups.shape[:-1], groups.shape[-1])


def _sum(terms: Array) -> Any:
    """Along the last axis."""
    return _floats(_total(cells_of(terms)))


def _fold(operation: str, groups: Cells) -> Cells:
    """By halves, which may overlap."""
    while (length := groups.shape[-1]) > 1:
        groups = apply(operation, groups[..., : (length + 1) // 2], groups[..., length // 2 :])
    return groups[..., 0]


def _running(operation: str, a: Any, axis: Any = None) -> Cells:
    groups = _real_groups(a, axis)
    return _restored(apply_to_arrays(operation, groups, ZERO, groups.shape, groups.shape[-1]), axis)


def _reduction(reduce: Callable[[Cells], Any], groups: Callable[..., Cells] = _real_groups) -> Any:
    return lambda a, axis=None, *, keepdims=False: reduce(groups(a, axis))


def _mean(groups: Cells) -> Any:
    return _floats(_total(groups)) / groups.shape[-1]


def _first_extreme(operation: str, groups: Cells) -> Cells:
    require_within(groups, math.inf)
    is_extreme = apply("equal", groups, _fold(operation, groups)[..., None])
    return _fold(
        "min", select(is_extreme, constants(np.arange(groups.shape[-1])), constants(LARGEST))
    )


def _truths(a: Any, axis: Any) -> Cells:
    return _groups(Array(cast(a, _BOOL), _BOOL), axis)


def _median(groups: Cells) -> Any:
    length = groups.shape[-1]
    return _mean(_sorted(groups)[..., (length - 1) // 2 : length // 2 + 1])


def order_of(groups: Cells, operation: str = "stable_argsort") -> Cells:
    if groups.shape[-1] > _MOST_SORTED:
        refuse(f"sorts more than {_MOST_SORTED:,} numbers, which numpy does faster")
    require_within(groups, math.inf)
    return apply_to_arrays(operation, groups, ZERO, groups.shape, groups.shape[-1])


def _sorted(groups: Cells) -> Cells:
    starts = np.arange(0, groups.size, groups.shape[-1]).reshape(*groups.shape[:-1], 1)
    order = order_of(groups, "argsort" if "argsort" in OPERATIONS else "stable_argsort")
    return take(groups, apply("add", order, constants(starts)))


FUNCTIONS.update(
    sum=_reduction(_total, _groups),
    mean=_reduction(_mean, _groups),
    prod=_reduction(lambda groups: _running("cumprod", _floats(groups), -1)[..., -1]),
    max=_reduction(functools.partial(_fold, "maximum")),
    min=_reduction(functools.partial(_fold, "minimum")),
    ptp=_reduction(lambda g: apply("subtract", _fold("maximum", g), _fold("minimum", g))),
    argmax=_reduction(functools.partial(_first_extreme, "max")),
    argmin=_reduction(functools.partial(_first_extreme, "min")),
    any=_reduction(functools.partial(_fold, "max"), _truths),
    all=_reduction(functools.partial(_fold, "min"), _truths),
    count_nonzero=_reduction(_total, _truths),
    median=_reduction(_median),
    nansum=_reduction(lambda groups: _total(apply("if", groups, apply("equal", groups, groups)))),
    cumsum=functools.partial(_running, "cumsum"),
    cumprod=functools.partial(_running, "cumprod"),
    sort=lambda a, axis=-1, kind=None: _restored(_sorted(_real_groups(a, axis)), axis),
    where=lambda condition, x, y: select_any(cast(condition, _BOOL), cells_of(x), cells_of(y)),
    outer=lambda a, b: _floats(cells_of(a).reshape(-1, 1)) * _floats(cells_of(b).ravel()),
    inner=lambda a, b: _matrix_product(a, Array(cells_of(b).T, as_array(b).dtype)),
    std=lambda *args, **kwargs: _variance(*args, **kwargs) ** 0.5,
    trace=lambda a: _total(cells_of(a).diagonal()),
    angle=lambda z: angle_of(cells_of(z)),
    full=lambda shape, fill_value: np.full(specialized(shape), cells_of(fill_value)),
    polyval=lambda p, x: functools.reduce(lambda y, c: y * as_array(x) + c, p, 0),
)
FUNCTIONS.update(amax=FUNCTIONS["max"], amin=FUNCTIONS["min"])


@_serves("argsort")
def _argsort(a: Any, axis: Any = -1, kind: str | None = None) -> Cells:
    groups = _real_groups(a, axis)
    if kind in (None, "quicksort") and as_array(a).dtype == np.float64:
        return _restored(order_of(groups, "argsort"), axis)
    if kind not in ("stable", "mergesort"):  # only Python knows its order among equal keys
        rising = _sorted(groups)
        require_within(apply("equal", rising[..., 1:], rising[..., :-1]), 0)
    return _restored(order_of(groups), axis)


@_serves("select")
def _first_that_holds(condlist: Any, choicelist: Any, default: Any = 0) -> Cells:
    chosen = cells_of(default)
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        chosen = select_any(cells_of(condition), cells_of(choice), chosen)
    return chosen


@_serves("var")
def _variance(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    groups = _real_groups(a, axis)
    deviations = _floats(groups) - _floats(cells_of(_mean(groups))[..., None])
    return _sum(deviations**2) / max(groups.shape[-1] - specialized(ddof), 0)


@_serves("average")
def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(_groups(a, axis))
    shares = _groups(weights, axis if cells_of(weights).ndim > 1 else None)
    with current.get().strictly():  # it raises if the weights add up to 0
        return _sum(_floats(_groups(a, axis)) * _floats(shares)) / _floats(_total(shares))


@_serves("norm")
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    groups, ord = _groups(x, axis), specialized(ord)
    if ord not in (None, "fro") and (cells_of(x).ndim - groups.ndim != 0 or ord <= 0):
        raise TypeError("it is a norm of a matrix, or ord is not positive")
    if ord in (None, "fro", 2) and as_array(x).dtype.kind != "c":
        return apply("sqrt", _total(apply("multiply", groups, groups)))
    sizes, ord = abs(_floats(groups)), 2 if ord in (None, "fro") else ord
    if ord == math.inf:
        return _fold("maximum", cells_of(sizes))
    return _sum(sizes**ord) ** (1 / ord)


@_serves("matmul", "dot")
def _matrix_product(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    left, right = a.cells, b.cells
    if left.ndim == 0 or right.ndim == 0:
        return a * b
    if max(left.ndim, right.ndim) > 2 or a.dtype.kind == b.dtype.kind == "b":
        raise TypeError("it has more than two axes, or truth values")
    left, right = left.reshape(-1, len(right)), right.reshape(len(right), -1)
    rows, columns = len(left), right.shape[1]
    if rows == columns == 1 or "c" in (a.dtype.kind, b.dtype.kind):
        return _total((_floats(left[:, None, :]) * _floats(right.T)).cells)
    # Vectors run along the longer side.
    if rows < columns:
        return apply_to_arrays("matmul", right, left.T, (rows, columns), len(right), columns)
    return apply_to_arrays("matmul", left.T, right, (columns, rows), len(right), rows).T


@_serves("cross")
def _cross(a: Any, b: Any) -> Any:
    (u1, u2), (v1, v2) = (
        [_floats(cells_of(each)[..., order]) for order in ([1, 2, 0], [2, 0, 1])] for each in (a, b)
    )
    return u1 * v2 - u2 * v1


@_serves("clip")
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    a = as_array(a)
    for function, bounds in (np.maximum, (a_min, min)), (np.minimum, (a_max, max)):
        for bound in bounds:
            a = a if bound is None else elementwise(function.__name__, function, bound, a)
    return a


@_serves("round", "around")
def round_to(a: Any, decimals: int = 0) -> Cells:
    """It scales by a power of ten, as numpy does."""
    cells, decimals = _real_groups(a, ())[..., 0], specialized(decimals)
    if decimals == 0 or (as_array(a).dtype.kind == "i" and decimals > 0):
        return apply("rint", cells)
    scale = constants(10.0 ** abs(decimals))
    there, back = ("multiply", "divide")[:: np.sign(decimals)]
    return apply(back, apply("rint", apply(there, cells, scale)), scale)


@_serves("diff")
def _differences(a: Any, n: int = 1, axis: int = -1) -> Cells:
    groups, dtype = _groups(a, axis), as_array(a).dtype
    for _ in range(n):
        ends = [Array(groups[..., 1:], dtype), Array(groups[..., :-1], dtype)]
        groups = lower("not_equal" if dtype.kind == "b" else "subtract", ends, dtype)
    return _restored(groups, axis)


@_serves("trapezoid", "trapz")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0) -> Cells:
    heights, widths = _floats(cells_of(y)), dx if x is None else _floats(_differences(x))
    return _total((widths * (heights[..., 1:] + heights[..., :-1]) / 2.0).cells)


@_serves("linspace")
def _linspace(start: Any, stop: Any, num: int = 50) -> Cells:
    steps = specialized(num) - 1
    if cells_of(start).ndim or cells_of(stop).ndim or steps < 1:
        raise TypeError("it needs two numbers, and at least two points")
    inner = as_array(np.arange(float(steps))) * ((_floats(cells_of(stop)) - start) / steps) + start
    return np.append(inner.cells, cells_of(stop))


@_serves("isclose")
def _is_close(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    with current.get().strictly():
        return abs(_floats(cells_of(a)) - b) <= atol + rtol * abs(_floats(cells_of(b)))


@_serves("interp")
def _interpolate(x: Any, xp: Any, fp: Any) -> Cells:
    if varies(xp) or not (np.diff(knots := specialized(xp)) > 0).all():
        raise TypeError("xp must be constant and rising")
    at, heights = cells_of(_clip(x, knots[0], knots[-1])), cells_of(fp)
    with current.get().strictly():
        slopes = np.append((_floats(_differences(fp)) / np.diff(knots)).cells, ZERO)
        left = apply_to_arrays("searchsorted", constants(knots[1:]), at, at.shape, len(knots) - 1)
        run = _floats(at) - _floats(take(constants(knots), left))
        return cells_of(_floats(take(slopes, left)) * run + _floats(take(heights, left)))
