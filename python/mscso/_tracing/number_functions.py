"""`math` and the builtins that choose, order, add up or round numbers."""

import functools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .arithmetic import lower
from .array_functions import order_of, round_to
from .indexing import take
from .stand_ins import (
    NUMBERS,
    Array,
    Scalar,
    are_real,
    cells_of,
    element,
    is_complex,
    only,
    representable,
    scalar,
    specialized,
    types_among,
    varies,
)
from .trace import OPERATIONS, apply, constants, current, require_within

_NUMPY_NAMES = {f"a{name}": f"arc{name}" for name in "sin cos tan tan2 sinh cosh tanh".split()}
_NUMPY_NAMES |= {"pow": "power"}
# A number that is this small, and this far from a tie, is rounded alike by Python and by numpy.
_LARGEST_ROUNDED, _FURTHEST_ROUNDED = 1e9, 0.5 - 1e-6


def as_number(given: Any) -> Any:
    """A scalar for an array with no axes."""
    if type(given) is Array and given.cells.ndim == 0:
        return element(given.cells[()], given.dtype)
    return given


def real_number(given: Any) -> Any:
    number = as_number(given)
    if not isinstance(number, (Scalar, *NUMBERS)) or is_complex(number):
        raise TypeError("it needs one real number")
    return number


def of_math(name: str, *given: Any) -> Any:
    """`math` raises where numpy gives NaN, so such points go to Python."""
    operands, name = [real_number(each) for each in given], _NUMPY_NAMES.get(name, name)
    if name == "log" and len(operands) == 2:
        return of_math(name, operands[0]) / of_math(name, operands[1])
    if name == "hypot" and len(operands) != 2:
        return functools.reduce(functools.partial(of_math, name), operands, 0)
    kind: type = (
        int if name in ("floor", "ceil", "trunc") else bool if name.startswith("is") else float
    )
    return scalar(lower(name, operands, np.dtype(kind), may_raise=True).item(), only(kind))


def of_cmath(name: str, z: Any) -> Any:
    number = Scalar(cells_of(as_number(z)).item(), only(complex))
    return Scalar(lower(name, [number], np.dtype(complex)).item(), only(complex))


def extreme(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    items = [as_number(each) for each in (args[0] if len(args) == 1 else args)]
    if "key" in kwargs or not varies(items) or not are_real(items):
        return function(items, **kwargs)
    trace, operation = current.get(), OPERATIONS[function.__name__]
    cells = [v.cell if type(v) is Scalar else trace.constant(v) for v in items]
    cell = functools.reduce(lambda a, b: trace.recorder.apply_to_one(operation, a, b, False), cells)
    return Scalar(cell, types_among(items))


def builtin_sorted(iterable: Any, *, key: Any = None, reverse: bool = False) -> list[Any]:
    items = list(iterable)
    keys = items if key is None else [key(each) for each in items]
    if not (varies(keys) and are_real(keys) and are_real(items)):
        return [items[k] for k in sorted(range(len(keys)), key=keys.__getitem__, reverse=reverse)]
    order = order_of(apply("negative", cells_of(keys)) if reverse else cells_of(keys))
    types = types_among(items)
    return [Scalar(cell, types) for cell in take(cells_of(items), order).tolist()]


def builtin_round(number: Any, digits: int | None = None) -> Any:
    number = real_number(number)
    if digits is None:
        return Scalar(representable(round_to(number), np.dtype(int)).item(), only(int))
    if not all(issubclass(kind, np.generic) for kind in number.types):
        # Python rounds the exact decimal, which differs from numpy's way only near a tie.
        scaled = apply("multiply", number.cells, constants(10.0 ** specialized(digits)))
        require_within(scaled, _LARGEST_ROUNDED)
        require_within(apply("subtract", scaled, apply("rint", scaled)), _FURTHEST_ROUNDED)
    return Scalar(representable(round_to(number, digits), number.dtype).item(), number.types)


def exact_sum(terms: Any) -> Any:
    """It adds up the rounding errors too (Knuth's TwoSum), and so is as good as `math.fsum`."""
    items = [real_number(each) for each in terms]
    if not varies(items):
        return math.fsum(items)
    total: Any = 0.0
    lost = 0.0
    with current.get().strictly():
        for item in items:
            before, term = total, Scalar(cells_of(item).item(), only(float))
            total = before + term
            taken = total - before
            lost += (before - (total - taken)) + (term - taken)
        return total + lost


def builtin_sum(terms: Any, start: Any = 0) -> Any:
    """From Python 3.12 on, it keeps the rounding errors of Python's own floats."""
    items = [start, *terms]
    types = types_among(items)
    is_exact = sys.version_info >= (3, 12) and float in types and types <= {int, float}
    return exact_sum(items) if is_exact and varies(items) else sum(items[1:], start)


def is_close(a: Any, b: Any, *, rel_tol: Any = 1e-9, abs_tol: Any = 0.0) -> bool:
    with current.get().strictly():
        return bool(abs(a - b) <= extreme(max, rel_tol * extreme(max, abs(a), abs(b)), abs_tol))
