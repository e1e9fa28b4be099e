"""`Outcome`: all that one simulation gives."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from .._checks import Floats, by_name, show, try_floats
from .._native import core
from .residuals import has_masks, to_residuals
from .slotted import Slotted

SEE_PARETO = "For several objectives, call mscso.pareto"
NEEDS_SEVERAL = (
    "it must be a real number for each of several objectives. For one, call mscso.minimize"
)


_THEIR_SUM: Any = object()  # stands for a value that is left out


class _OutcomeSlots(Slotted):
    __slots__ = ("constraints", "equalities", "extras", "residuals", "value")


@dataclass(frozen=True, eq=False)
class Outcome(_OutcomeSlots):
    """What an objective returns when one call gives its value, its constraints and more.

    Parameters
    ----------
    value : float
        The objective. For `pareto`, a sequence of them. Leave it out if there are `residuals`.
    constraints, equalities : dict by name, sequence or one number
        The g of g <= 0 and the h of h = 0. Every call must give the same ones.
    extras : dict by name
        Anything else worth keeping. The log gets them, and the result those of the best point.
    residuals : array
        For a fit: simulated less measured, each over its uncertainty. The value is their sum of
        squares, and the result gets standard errors. They may be complex or masked, or be a list
        or a dict of data sets.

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

    value: Any = _THEIR_SUM
    _: KW_ONLY
    constraints: Any = None
    equalities: Any = None
    extras: Mapping[str, Any] | None = None
    residuals: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        """For the usual forms, the core does this itself."""
        if self.value is not _THEIR_SUM:
            return
        if self.residuals is None:
            raise TypeError("Outcome() needs a value as its first argument, or residuals")
        object.__setattr__(self, "value", _sum_of_squares(to_residuals(self.residuals)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"residuals": None} | state)  # which old pickles lack


# The defaults would hide the slots.
del Outcome.value, Outcome.constraints, Outcome.equalities, Outcome.extras, Outcome.residuals
core.adopt_outcome_class(Outcome)


def _sum_of_squares(residuals: Floats) -> float:
    with np.errstate(over="ignore"):
        return float(np.square(residuals).sum())


def holds_truth_values(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return any(map(holds_truth_values, item))
    is_tensor = hasattr(item, "tolist") and not isinstance(item, np.ndarray)
    return bool(np.asarray(item.tolist() if is_tensor else item).dtype == bool)


def _numbers(argument: str, given: object) -> Floats:
    array = try_floats(given)
    if array is None:
        raise TypeError(f"Outcome's {argument}={show(given)}: it must be real numbers")
    if argument != "value" and holds_truth_values(given):
        raise TypeError(
            f"Outcome's {argument}={show(given)}: it must be a number that is at most 0 where the "
            "constraint is met, such as stress - limit, not True or False"
        )
    return array


def _plain_constraints(argument: str, given: object) -> dict[str, float] | list[float]:
    if not isinstance(given, Mapping):
        return [] if given is None else _numbers(argument, given).ravel().tolist()
    flat = {}
    for name, value in by_name(f"Outcome's {argument}", given).items():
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


def _checked_residuals(outcome: Outcome, several: bool) -> Floats:
    residuals = to_residuals(outcome.residuals)
    if several:
        raise ValueError("Outcome's residuals make one objective: call mscso.minimize")
    if residuals.size == 0:
        raise ValueError("Outcome's residuals=[]: there must be at least one")
    given = try_floats(outcome.value)
    if given is None or not np.allclose(
        given, _sum_of_squares(residuals), 1e-10, 0, equal_nan=True
    ):
        raise ValueError(
            f"Outcome's value={show(outcome.value)}: with residuals, leave it out. It is their "
            "sum of squares"
        )
    return residuals


def checked(outcome: Outcome, several: bool = False) -> Outcome:
    """A copy of one point's outcome, in plain floats."""
    residuals = None if outcome.residuals is None else _checked_residuals(outcome, several)
    if (value := to_objectives(_numbers("value", outcome.value), several)) is None:
        rule = NEEDS_SEVERAL if several else f"it must be one real number. {SEE_PARETO}"
        raise ValueError(f"Outcome's value={show(outcome.value)}: {rule}")
    return Outcome(
        value,
        constraints=_plain_constraints("constraints", outcome.constraints),
        equalities=_plain_constraints("equalities", outcome.equalities),
        extras=dict(by_name("Outcome's extras", outcome.extras)),
        residuals=residuals,
    )


def split(
    outcome: Outcome, count: int, by_rows: bool, several: Floats | None = None
) -> list[Outcome]:
    """A vectorized function's outcome, as an unchecked one for each point.

    Each gets its row of `several` values.
    """

    def per_point(argument: str, given: Any) -> Any:
        if isinstance(given, Mapping):
            columns = {name: per_point(f"{argument}[{name!r}]", v) for name, v in given.items()}
            return [{name: each[i] for name, each in columns.items()} for i in range(count)]
        is_list = argument == "residuals" and isinstance(given, list | tuple)
        if is_list and (has_masks(given) or len({np.shape(each) for each in given}) > 1):
            return list(zip(*(per_point("a data set", each) for each in given), strict=True))
        array = np.asanyarray(given)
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

    names = "constraints", "equalities", "extras", "residuals"
    parts = [per_point(name, getattr(outcome, name)) for name in names]
    values = np.ravel(outcome.value) if several is None else several
    if outcome.residuals is not None:
        values = np.array([_sum_of_squares(to_residuals(each)) for each in parts[-1]])
    if len(values) != count:
        raise ValueError(
            f"Outcome's value={show(outcome.value)}: it must hold {count} numbers. {SEE_PARETO}"
        )
    return [
        Outcome(value, **dict(zip(names, rest, strict=True)))
        for value, *rest in zip(values, *parts, strict=True)
    ]
