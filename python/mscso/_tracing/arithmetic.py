"""Operators and elementwise functions. Their types are those that real operands give."""

import functools
import itertools
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .stand_ins import (
    LARGEST,
    NUMBERS,
    Array,
    Scalar,
    StandIn,
    Types,
    as_array,
    cells_of,
    common_dtype,
    is_complex,
    only,
    pack_complex,
    refuse_if_huge,
    representable,
    scalar,
    types_of,
    unpack_complex,
    widest,
)
from .trace import (
    OPERATIONS,
    ZERO,
    Cells,
    apply,
    constants,
    current,
    refuse,
    refusing_errors,
    require_within,
    select,
)

_MOST_MULTIPLIED = 16  # the largest exponent that is worked out by multiplying
_LARGEST_RECIPROCAL = 1e290  # of a square that has not lost digits to underflow
_ROUNDING = 1e-14  # the most by which two libraries differ, for the size of a result
# These raise on Python's own numbers, or with integers.
_RAISING = {"divide", "floor_divide", "remainder", "power"}


def _truth(a: Cells) -> Cells:
    return apply("not_equal", a)


def _constant_in(cells: Cells) -> float:
    """NaN unless it is one real constant."""
    recorder = current.get().recorder
    is_one = cells.ndim == 0 and not unpack_complex(cells)[1] and recorder.are_constant(cells)
    return recorder.value(cells.item()) if is_one else math.nan


def _power(a: Cells, b: Cells) -> Cells:
    exponent = _constant_in(b)
    if exponent == 2:
        return apply("multiply", a, a)
    if exponent == 0.5:
        return apply("sqrt", a)
    is_small = exponent.is_integer() and abs(exponent) <= _MOST_MULTIPLIED
    return apply("whole_power" if is_small else "power", a, b)


def _unless_whole(operation: str, a: Cells) -> Cells:
    """Python and numpy have their own code for these, which is exact at whole numbers."""
    result = apply(operation, a)
    rest = apply("absolute", apply("subtract", result, apply("rint", result)))
    slack = apply("multiply", apply("absolute", result), constants(_ROUNDING))
    require_within(apply("less_equal", rest, slack), 0)
    return result


def _ignoring_nan(operation: str) -> Callable[[Cells, Cells], Cells]:
    return lambda a, b: select(apply("equal", a, a), apply(operation, a, b), b)


# The functions of real numbers that are no single operation, by their names in numpy.
_FORMULAS: dict[str, Callable[..., Cells]] = {
    "power": _power,
    "float_power": _power,
    "square": lambda a: apply("multiply", a, a),
    "exp2": lambda a: apply("power", constants(2), a),
    "gamma": functools.partial(_unless_whole, "gamma"),
    "cbrt": functools.partial(_unless_whole, "cbrt"),
    "heaviside": lambda a, b: select(a, apply("max", _FORMULAS["sign"](a)), b),
    "fabs": lambda a: apply("absolute", a),
    "positive": np.copy,
    "conjugate": np.copy,
    "sign": lambda a: select(
        apply("equal", a, a), apply("subtract", apply("less", ZERO, a), apply("less", a)), a
    ),
    "radians": lambda a: apply("multiply", a, constants(math.pi / 180)),
    "degrees": lambda a: apply("multiply", a, constants(180 / math.pi)),
    "fmax": _ignoring_nan("max"),
    "fmin": _ignoring_nan("min"),
    "greater": lambda a, b: apply("less", b, a),
    "greater_equal": lambda a, b: apply("less_equal", b, a),
    "isnan": lambda a: apply("not_equal", a, a),
    "isinf": lambda a: apply("less", constants(LARGEST), apply("absolute", a)),
    "isfinite": lambda a: apply("less_equal", apply("absolute", a), constants(LARGEST)),
    "logical_not": lambda a: apply("equal", a),
    "logical_and": lambda a, b: apply("min", _truth(a), _truth(b)),
    "logical_or": lambda a, b: apply("max", _truth(a), _truth(b)),
    "logical_xor": lambda a, b: apply("not_equal", _truth(a), _truth(b)),
    "expit": lambda a: apply(
        "divide", constants(1), apply("add", constants(1), apply("exp", apply("negative", a)))
    ),
}
_FORMULAS |= {"deg2rad": _FORMULAS["radians"], "rad2deg": _FORMULAS["degrees"]}
_ON_BOOLS = {
    "add": "max",
    "multiply": "min",
    "bitwise_or": "max",
    "bitwise_and": "min",
    "bitwise_xor": "not_equal",
    "invert": "logical_not",
}
ELEMENTWISE = {*OPERATIONS, *_FORMULAS, *_ON_BOOLS} - {"matmul"}


def _real(name: str, *operands: Cells) -> Cells:
    if name not in _FORMULAS and name not in OPERATIONS:
        refuse(f"uses {name} on such numbers, which cannot be traced")
    return _FORMULAS[name](*operands) if name in _FORMULAS else apply(name, *operands)


def _times(a: Cells, b: Cells) -> Cells:
    """Here and in `_plus`, the imaginary part of a real number costs nothing."""
    return apply("multiply", a, b) if a.any() and b.any() else ZERO


def _plus(a: Cells, b: Cells, operation: str = "add") -> Cells:
    return a if not b.any() else b if operation == "add" and not a.any() else apply(operation, a, b)


def angle_of(z: Cells) -> Cells:
    """At 0 and on the negative axis the sign of a zero decides it, and ours may not be Python's."""
    real, imaginary = unpack_complex(z)
    is_open = apply("min", apply("equal", imaginary), apply("less_equal", real))
    require_within(is_open, 0)
    return apply("arctan2", imaginary, real)


def _complex(name: str, z: Cells, w: Cells = ZERO) -> Cells:
    (a, b), (c, d) = unpack_complex(z), unpack_complex(w)
    if name in ("add", "subtract"):
        return pack_complex(_plus(a, c, name), _plus(b, d, name))
    if name == "multiply":
        return pack_complex(
            _plus(_times(a, c), _times(b, d), "subtract"), _plus(_times(a, d), _times(b, c))
        )
    if name == "divide" and not d.any():
        return pack_complex(apply(name, a, c), apply(name, b, c))
    if name == "divide":
        scale = apply(name, constants(1), _plus(_times(c, c), _times(d, d)))
        require_within(scale, _LARGEST_RECIPROCAL)
        return _complex("multiply", _complex("multiply", z, _complex("conjugate", w)), scale)
    if name in ("negative", "conjugate"):
        return pack_complex(apply(name, a) if name == "negative" else a, apply("negative", b))
    if name == "absolute":
        return apply("hypot", a, b)
    if name == "exp":
        return _complex("multiply", apply(name, a), pack_complex(apply("cos", b), apply("sin", b)))
    if name == "square":
        return _complex("multiply", z, z)
    if name == "power" and (exponent := _constant_in(w)) in range(1, _MOST_MULTIPLIED):
        return functools.reduce(functools.partial(_complex, "multiply"), [z] * int(exponent))
    if name in ("log", "sqrt", "power"):
        logarithm = pack_complex(apply("log", apply("hypot", a, b)), angle_of(z))
        if name == "log":
            return logarithm
        factor = constants(0.5) if name == "sqrt" else w
        return _complex("exp", _complex("multiply", logarithm, factor))
    return refuse(f"uses {name} on complex numbers")


def _sample(operand: Any) -> Any:
    """It has the operand's type, and gives no error."""
    if type(operand) is Array:
        return np.ones((1,) * min(operand.cells.ndim, 1), operand.dtype)
    return widest(operand.types)(1) if type(operand) is Scalar else operand


def lower(name: str, operands: list[Any], dtype: np.dtype[Any], may_raise: bool = False) -> Cells:
    """The cells of a result of this type."""
    cells, trace = [cells_of(each) for each in operands], current.get()
    if any(map(is_complex, operands)):
        with trace.strictly():  # the rules for complex infinities are Python's to apply
            shape = np.broadcast_shapes(*(each.shape for each in cells))
            return representable(np.broadcast_to(_complex(name, *cells), shape).copy(), dtype)
    if dtype.kind == "i":
        for each in operands:
            if not isinstance(each, StandIn):
                refuse_if_huge(each)
        if name == "power":
            require_within(apply("min", cells[1]), 0)
    result = _real(_ON_BOOLS.get(name, name) if dtype.kind == "b" else name, *cells)
    if may_raise:
        require_within(result, LARGEST)
    return representable(result, dtype)


def elementwise(name: str, function: Callable[..., Any], *given: Any) -> Any:
    """`function` is the real one, and `name` that of numpy's."""
    operands = [each if isinstance(each, (StandIn, *NUMBERS)) else as_array(each) for each in given]
    with np.errstate(all="ignore"):
        example = function(*map(_sample, operands))
    dtype = np.asarray(example).dtype
    cells = lower(name, operands, dtype)
    if cells.ndim == 0:
        return scalar(cells.item(), only(type(example)))
    is_open = name != "divide" and any(
        isinstance(v, StandIn) and v.dtype.metadata for v in operands
    )
    return Array(cells, common_dtype(list(map(as_array, operands)), dtype) if is_open else dtype)


class _Rule(NamedTuple):
    """What an operator does to numbers of some types."""

    types: Types
    may_raise: bool
    operation: int | None  # if that alone gives the result


@functools.cache
def _rule(name: str, function: Callable[..., Any], *types: Types) -> _Rule:
    results = frozenset(
        type(function(*(kind(1) for kind in each))) for each in itertools.product(*types)
    )
    if np.bool_ in results and results - {np.bool_, bool}:
        refuse("computes with a truth value that is numpy's at some points and Python's at others")
    dtype = np.dtype(widest(results))
    is_real = all(np.dtype(widest(each)).kind != "c" for each in types)
    is_single = dtype == np.float64 or (dtype.kind == "b" and name not in _ON_BOOLS)
    single = "multiply" if name == "power" else name  # for a square
    operation = OPERATIONS.get(single) if is_real and is_single else None
    return _Rule(results, name in _RAISING and bool(results & {int, float, np.int64}), operation)


def _on_numbers(name: str, function: Callable[..., Any], *operands: Any) -> Any:
    rule = _rule(name, function, *map(types_of, operands))
    if name == "power" and np.int64 in rule.types:  # which raises on a negative exponent
        require_within(apply("min", cells_of(operands[1])), 0)
    cells = lower(name, list(operands), np.dtype(widest(rule.types)), rule.may_raise)
    return scalar(cells.item(), rule.types)


def _with_shortcut(
    name: str, function: Callable[..., Any], general: Callable[[Any, Any], Any]
) -> Callable[[Any, Any], Any]:
    """The same as `general`, but it traces arithmetic on floats several times as quickly."""
    rule_for = functools.cache(functools.partial(_rule, name, function))

    def operate(a: Any, b: Any) -> Any:
        types_a = a.types if type(a) is Scalar else _USUAL_TYPES.get(type(a))
        types_b = b.types if type(b) is Scalar else _USUAL_TYPES.get(type(b))
        if types_a is None or types_b is None:
            return general(a, b)
        types, may_raise, operation = rule_for(types_a, types_b)
        if operation is None or (name == "power" and (type(b) is Scalar or b != 2)):
            return general(a, b)
        trace = current.get()
        left = a.cell if type(a) is Scalar else trace.constant(a)
        right = left if name == "power" else b.cell if type(b) is Scalar else trace.constant(b)
        cell = trace.recorder.apply_to_one(operation, left, right, may_raise or trace.is_strict)
        return scalar(cell, types)

    return operate


def _takes_lists(name: str, operand: Any) -> bool:
    if type(operand) is Scalar:
        return name != "multiply" and issubclass(widest(operand.types), np.generic)
    return type(operand) is Array


def _operate(name: str, function: Callable[..., Any], a: Any, b: Any) -> Any:
    if name == "power" and type(b) is int and b < 0 and a.types == only(int):
        b = float(b)  # as Python has it
    if isinstance(a, _NUMBER_TYPES) and isinstance(b, _NUMBER_TYPES):
        return _on_numbers(name, function, a, b)
    takes_lists = _takes_lists(name, a) or _takes_lists(name, b)
    allowed = (*_NUMBER_TYPES, Array, np.ndarray, *((list, tuple, range) if takes_lists else ()))
    if not isinstance(a, allowed) or not isinstance(b, allowed):
        return NotImplemented
    return elementwise(name, function, a, b)


def _operate_in_place(name: str, function: Callable[..., Any], array: Any, other: Any) -> Any:
    array[...] = result = _operate(name, function, array, other)
    if not np.can_cast(as_array(result).dtype, array.dtype, "same_kind"):
        raise TypeError("the result does not fit the array's type")
    return array


def _operate_on_one(name: str, function: Callable[..., Any], a: Any) -> Any:
    return (_on_numbers if type(a) is Scalar else elementwise)(name, function, a)


_NUMBER_TYPES = (Scalar, *NUMBERS)
_USUAL_TYPES: dict[type, Types] = {kind: only(kind) for kind in (float, int, np.float64)}
# By their names in the module `operator`.
_BINARY = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "floordiv": "floor_divide",
    "mod": "remainder",
    "pow": "power",
    "and": "bitwise_and",
    "or": "bitwise_or",
    "xor": "bitwise_xor",
}
_COMPARISONS = {"lt": "less", "le": "less_equal", "eq": "equal", "ne": "not_equal"}
_REFLECTIONS = {"lt": "__gt__", "le": "__ge__", "eq": "__eq__", "ne": "__ne__"}
_UNARY = {"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "invert"}


def _reflected(function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: function(b, a)


def _install_operators() -> None:
    for method, name in (_BINARY | _COMPARISONS).items():
        function = getattr(operator, f"__{method}__")
        general = refusing_errors("an operator", functools.partial(_operate, name, function))
        for owner, forwards in (Array, general), (Scalar, _with_shortcut(name, function, general)):
            setattr(owner, f"__{method}__", forwards)
            setattr(owner, _REFLECTIONS.get(method, f"__r{method}__"), _reflected(forwards))
        if method in _BINARY:
            in_place = functools.partial(_operate_in_place, name, function)
            setattr(Array, f"__i{method}__", refusing_errors("an operator", in_place))
    for method, name in _UNARY.items():
        unary = functools.partial(_operate_on_one, name, getattr(operator, method))
        setattr(StandIn, f"__{method}__", refusing_errors("an operator", unary))


_install_operators()
