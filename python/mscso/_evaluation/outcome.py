"""`Outcome`: all that one simulation gives."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .._checks import Floats, show, try_floats
from .._native import core
from .slotted import Slotted

Names = tuple[str, ...] | None  # None for values without names

SEE_PARETO = "For several objectives, call mscso.pareto"
NEEDS_SEVERAL = (
    "it must be a real number for each of several objectives. For one, call mscso.minimize"
)


class _OutcomeSlots(Slotted):
    __slots__ = ("constraints", "equalities", "extras", "value")


@dataclass(frozen=True, eq=False)
class Outcome(_OutcomeSlots):
    """What an objective returns when one call gives its value, its constraints and more.

    Parameters
    ----------
    value : float
        The objective. For `pareto`, a sequence of them.
    constraints, equalities : dict by name, sequence or one number
        The g of g <= 0 and the h of h = 0. Every call must give the same ones.
    extras : dict by name
        Anything else worth keeping. The log gets them, and the result those of the best point.

    A vectorized objective gives an array with an entry per point in place of each number.

    Examples
    --------
    >>> import mscso
    >>> def beam(x):
    ...     return mscso.Outcome(x[0], constraints={"stress": 2 / x[0] - 1}, extras={"area": x[0]})
    >>> result = mscso.minimize(beam, [(1, 5)], rng=0, maxiter=50)
    >>> round(result.fun, 2), result.constraint_names
    (2.0, ['stress'])
    """

    value: Any
    _: KW_ONLY
    constraints: Any = None
    equalities: Any = None
    extras: Mapping[str, Any] | None = None


del Outcome.constraints, Outcome.equalities, Outcome.extras  # the defaults would hide the slots
core.adopt_outcome_class(Outcome)


def _numbers(argument: str, given: object) -> Floats:
    array = try_floats(given)
    if array is None:
        raise TypeError(f"Outcome's {argument}={show(given)}: it must be real numbers")
    items = given if isinstance(given, list | tuple) else [given]
    if argument != "value" and any(np.asarray(item).dtype == bool for item in items):
        raise TypeError(
            f"Outcome's {argument}={show(given)}: it must be a number that is at most 0 where the "
            "constraint is met, such as stress - limit, not True or False"
        )
    return array


def _named(argument: str, given: object) -> Mapping[str, Any]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(f"Outcome's {argument}={show(given)}: it must be a dict with text as keys")
    return given


def _plain_constraints(argument: str, given: object) -> dict[str, float] | list[float]:
    if not isinstance(given, Mapping):
        return [] if given is None else _numbers(argument, given).ravel().tolist()
    flat = {}
    for name, value in _named(argument, given).items():
        if isinstance(value, float):
            flat[name] = float(value)
        elif (array := _numbers(f"{argument}[{name!r}]", value)).size == 1:
            flat[name] = array.item()
        else:
            flat |= {f"{name}[{k}]": each for k, each in enumerate(array.ravel().tolist())}
    return flat


def to_objectives(array: Floats, several: bool) -> list[float] | float | None:
    """None if their number is wrong. Among several, one that is not finite stands for a failure."""
    if array.size == 1:
        return float(array.item()) if not several else None if np.isfinite(array).all() else np.nan
    return (
        array.ravel().tolist() if several and array.size > 1 and array.size in array.shape else None
    )


def checked(outcome: Outcome, several: bool = False) -> Outcome:
    """A copy of one point's outcome, in plain floats."""
    if (value := to_objectives(_numbers("value", outcome.value), several)) is None:
        rule = NEEDS_SEVERAL if several else f"it must be one real number. {SEE_PARETO}"
        raise ValueError(f"Outcome's value={show(outcome.value)}: {rule}")
    return Outcome(
        value,
        constraints=_plain_constraints("constraints", outcome.constraints),
        equalities=_plain_constraints("equalities", outcome.equalities),
        extras={} if outcome.extras is None else dict(_named("extras", outcome.extras)),
    )


def split(
    outcome: Outcome, count: int, by_rows: bool, several: Floats | None = None
) -> list[Outcome]:
    """A vectorized function's outcome, as one for each point, with its row of `several` values."""

    def per_point(argument: str, given: Any) -> Any:
        if isinstance(given, Mapping):
            columns = {name: per_point(f"{argument}[{name!r}]", v) for name, v in given.items()}
            return [{name: each[i] for name, each in columns.items()} for i in range(count)]
        array = np.asarray(given)
        if array.ndim == 0:
            return [given] * count
        array = array if by_rows else np.moveaxis(array, -1, 0)
        if len(array) != count:
            axis = "first" if by_rows else "last"
            raise ValueError(
                f"Outcome's {argument} has shape {np.shape(given)}: its {axis} axis must have an "
                f"entry for each of the {count} points"
            )
        return array

    if several is None and np.size(outcome.value) != count:
        raise ValueError(
            f"Outcome's value={show(outcome.value)}: it must hold {count} numbers. {SEE_PARETO}"
        )
    parts = [
        per_point(name, getattr(outcome, name)) for name in ("constraints", "equalities", "extras")
    ]
    values = np.ravel(outcome.value) if several is None else several
    return [
        checked(Outcome(value, constraints=g, equalities=h, extras=extras), several is not None)
        for value, g, h, extras in zip(values, *parts, strict=True)
    ]
