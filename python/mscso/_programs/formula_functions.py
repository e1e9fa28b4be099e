"""What a formula can call. Each takes numbers or arrays, and none hides a NaN."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .interpolation import interpolate

_MOST_BITS = 1024  # of a whole power, as for a float


class Function(NamedTuple):
    call: Callable[..., Any]
    least: int = 1  # arguments
    most: float = 1


class UndecidedError(ArithmeticError):
    """A NaN was compared, so the formula's value is NaN too."""


def _elementwise(of_number: Callable[..., Any], of_array: Callable[..., Any]) -> Callable[..., Any]:
    """A number stays Python's own, so that a whole one is written as such in a template."""

    def call(*arguments: Any, **keywords: Any) -> Any:
        if any(isinstance(each, np.ndarray) for each in arguments):
            return of_array(*arguments, *keywords.values())
        if any(each != each for each in arguments):
            return math.nan
        return of_number(*arguments, **keywords)

    return call


def _reducing(reduce: Callable[[list[Any]], Any]) -> Function:
    """Over all the numbers of all its arguments."""

    def call(*arguments: Any, **keywords: Any) -> Any:
        numbers = [number for each in arguments for number in _flat(each)]
        return math.nan if any(each != each for each in numbers) else reduce(numbers, **keywords)

    return Function(call, 1, math.inf)


def _flat(value: Any) -> list[Any]:
    if isinstance(value, list):
        return [number for each in value for number in _flat(each)]
    return value.ravel().tolist() if isinstance(value, np.ndarray) else [value]


def _curve(x: Any, y: Any) -> tuple[Any, Any]:
    if np.ndim(x) != 1 or np.shape(x) != np.shape(y) or not len(x):
        raise ValueError(
            f"it needs two arrays of one length, but they have {np.size(x)} and {np.size(y)}"
        )
    return np.asarray(x, float), np.asarray(y, float)


def _interp(at: Any, x: Any, y: Any) -> Any:
    return interpolate(np.ravel(at).astype(float), *_curve(x, y)).reshape(np.shape(at))[()]


def _trapezoid(y: Any, x: Any) -> Any:
    x, y = _curve(x, y)
    return np.diff(x) @ (y[1:] + y[:-1]) / 2


def _place_of(pick: Callable[[Any], Any]) -> Callable[[Any], int]:
    def call(array: Any) -> int:
        if np.isnan(array).any():
            raise UndecidedError
        return int(pick(array))

    return call


def _log(array: Any, base: Any = None) -> Any:
    return np.log(array) if base is None else np.log(array) / np.log(base)


_ONE_TO_ONE = "sqrt exp log10 sin cos tan floor ceil radians degrees"
FUNCTIONS = {
    **{n: Function(_elementwise(getattr(math, n), getattr(np, n))) for n in _ONE_TO_ONE.split()},
    **{
        f"a{name}": Function(_elementwise(getattr(math, f"a{name}"), getattr(np, f"arc{name}")))
        for name in ("sin", "cos", "tan")
    },
    "log": Function(_elementwise(math.log, _log), 1, 2),
    "atan2": Function(_elementwise(math.atan2, np.arctan2), 2, 2),
    "hypot": Function(
        _elementwise(math.hypot, lambda *a: sum(x**2 for x in a) ** 0.5), 1, math.inf
    ),
    "abs": Function(abs),
    "round": Function(_elementwise(round, np.round), 1, 2),
    "min": _reducing(min),
    "max": _reducing(max),
    "sum": _reducing(sum),
    "mean": _reducing(lambda numbers: math.fsum(numbers) / len(numbers)),
    "len": Function(len),
    "argmin": Function(_place_of(np.argmin)),
    "argmax": Function(_place_of(np.argmax)),
    "diff": Function(np.diff),
    "interp": Function(_interp, 3, 3),
    "trapezoid": Function(_trapezoid, 2, 2),
}
REDUCTIONS = ("min", "max", "sum", "mean", "len", "argmin", "argmax", "interp", "trapezoid")


def power(base: Any, exponent: Any) -> Any:
    """Whole numbers could grow without end."""
    if isinstance(base, np.ndarray) or isinstance(exponent, np.ndarray):
        return np.where(np.isnan(base + exponent), np.nan, np.float_power(base, exponent))
    if base != base or exponent != exponent:
        return math.nan
    is_huge = isinstance(base, int) and abs(exponent) * base.bit_length() > _MOST_BITS
    return (float(base) if is_huge else base) ** exponent


def decided(value: Any) -> Any:
    """The value, unless it has a NaN."""
    if np.any(value != value):
        raise UndecidedError
    return value


def counted(value: Any) -> Any:
    """A mask as ones and zeros, for numpy would add masks as if by "or"."""
    return value.astype(int) if isinstance(value, np.ndarray) and value.dtype == bool else value
