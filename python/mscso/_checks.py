"""Checks of single arguments. Each error names the argument, the value and the rule."""

import difflib
import importlib
import inspect
import math
import numbers
import re
import reprlib
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

MAX_DIM = 1_000_000

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 80


def show(value: object) -> str:
    """A repr short enough for an error message."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return _brief.repr(value)


def is_number(value: object) -> bool:
    if type(value) in (int, float):  # the general test is slow
        return True
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """An integer, which may be written as a float such as 1e5."""
    if type(value) is int and least <= value <= most:
        return value
    if not is_number(value):
        raise TypeError(f"{name}={show(value)}: it must be a whole number")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise ValueError(f"{name}={show(value)}: it must be a whole number")
    if value < least:
        raise ValueError(f"{name}={show(value)}: it must be at least {least:,}")
    if value > most:
        raise ValueError(f"{name}={show(value)}: the limit is {most:,}")
    return int(value)


def real(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if not is_number(value):
        raise TypeError(f"{name}={show(value)}: it must be a number")
    if not least <= value <= most:
        raise ValueError(f"{name}={show(value)}: it must be a number from {least:g} to {most:g}")
    return float(value)


def seconds(name: str, value: object) -> float | None:
    """None for no limit."""
    if value is None or (limit := real(name, value)) == math.inf:
        return None
    if limit <= 0:
        raise ValueError(f"{name}={show(value)}: it must be a positive number of seconds")
    return limit


def flag(name: str, value: object) -> bool:
    if type(value) is bool:
        return value
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise TypeError(f"{name}={show(value)}: it must be True or False")
    return bool(value)


def try_floats(value: Any) -> Floats | None:
    """The value as an array of floats, or None if it holds anything but real numbers."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    try:
        array = np.asarray(value)
        if array.dtype == object and all(
            isinstance(item, numbers.Number) and not isinstance(item, complex)
            for item in array.flat
        ):
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        return None
    except RuntimeError:  # a tensor that requires a gradient gives no array
        if hasattr(value, "tolist"):
            return try_floats(value.tolist())
        if not isinstance(value, list | tuple):
            raise
        return try_floats([try_floats(each) for each in value])
    if array.dtype.kind not in "fiub":
        return None
    if hasattr(value, "mask") and np.ma.is_masked(value):
        return np.where(np.ma.getmaskarray(value), np.nan, array)
    return array.astype(float, copy=False)


def floats(name: str, value: object) -> Floats:
    array = try_floats(value)
    if array is None:
        raise TypeError(f"{name}={show(value)}: it must be an array of real numbers")
    return array


def by_name(name: str, value: object) -> Mapping[str, Any]:
    """None is an empty one."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise TypeError(f"{name}={show(value)}: it must be a dict with text as keys")
    return value


def refuse_other_keys(name: str, value: Mapping[Any, Any], valid: Collection[str]) -> None:
    for key in value.keys() - valid:
        raise ValueError(f"{name}: {unknown('key', key, valid)}")


def accepts(function: Any, count: int) -> bool | None:
    """Whether it can be called with this many positional arguments, or None if that is unknown."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """A warning that points at the user's own line."""
    level, frame = 2, inspect.currentframe()
    while (
        frame
        and (frame := frame.f_back)
        and frame.f_globals.get("__name__", "").startswith("mscso.")
    ):
        level += 1
    warnings.warn(message, category, stacklevel=level)


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """The message for a misspelt name, with the closest valid ones."""
    by_lower = {each.lower(): each for each in valid}
    if not by_lower:
        return f"unknown {kind} {show(name)}; there are none"
    if len(by_lower) > 12:
        close = difflib.get_close_matches(str(name).lower(), by_lower, n=3, cutoff=0)
        listing = ""
    else:
        close = difflib.get_close_matches(str(name).lower(), by_lower, n=3)
        listing = f" The choices are {', '.join(by_lower.values())}."
    guess = f" Did you mean {' or '.join(repr(by_lower[each]) for each in close)}?" if close else ""
    return f"unknown {kind} {show(name)}.{guess}{listing}"


def plain_name(name: object) -> str | None:
    if not isinstance(name, str):
        return None
    return name.lower() if name.isalnum() else re.sub(r"[-\u2010-\u2015\u2212 ]", "", name.lower())


def choice(kind: str, name: object, valid: Iterable[str]) -> str:
    """One of the lower-case names, in any letter case and with any hyphens, as in CMA-ES."""
    valid = list(valid)
    if type(name) is str and name in valid:
        return name
    plain = plain_name(name)
    if plain is None or plain not in valid:
        raise ValueError(unknown(kind, name, valid))
    return plain


_EXTRAS = {
    "matplotlib": ("plot", "matplotlib"),
    "pandas": ("frame", "pandas"),
    "submitit": ("slurm", "submitit"),
    "distributed": ("dask", '"dask[distributed]"'),
}


def missing_extra(module: str, feature: str) -> str:
    extra, package = _EXTRAS[module]
    return f"{feature} needs the extra mscso[{extra}]. Install it with: pip install {package}"


def import_extra(module: str, feature: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(missing_extra(module, feature)) from error


def listed(names: Sequence[str], most: int = 8) -> str:
    """As in a sentence: "a, b and c"."""
    words = [*names[:most], *[f"{len(names) - most:,} more"] * (len(names) > most)]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
