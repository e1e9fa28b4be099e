"""A program's curve at other abscissae than its own."""

import itertools

import numpy as np

from .._checks import Floats

_ROUNDING = 1e-5  # of a number that is printed with six digits
_OF_A_STEP = 0.01  # the most by which a curve is carried on past its end
_OF_FIRST_STEP = 1e-3  # for a transient, whose first time is a moment after 0
_TOWARD_NEXT = 0.25  # of a step; a point that is further off could as well be its neighbour
_SAME_VALUE = 0.01  # of a curve's range, at a point from which two sweeps start


def _sweeps(x: Floats) -> list[Floats]:
    """The parts that rise or fall throughout."""
    starts, direction = [0], 0.0
    for k, sign in enumerate(np.sign(np.diff(x)).tolist(), 1):
        if sign * direction < 0:
            starts.append(k)
        direction = 0.0 if starts[-1] == k else sign or direction
    return np.split(x, starts[1:])


def _in_order(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Sweeps may go different ways from one point, as a polar's do. A loop has no one value."""
    if (np.diff(x) >= 0).all() or (np.diff(x) <= 0).all():
        return (x, y) if x[0] <= x[-1] else (x[::-1], y[::-1])
    distinct, firsts, groups = np.unique(x, return_index=True, return_inverse=True)
    ranges = sorted((each.min(), each.max()) for each in _sweeps(x[np.sort(firsts)]))
    tolerance = _SAME_VALUE * (np.fmax.reduce(y) - np.fmin.reduce(y))
    if (np.abs(y - y[firsts][groups]) > tolerance).any() or any(
        later[0] < earlier[1] for earlier, later in itertools.pairwise(ranges)
    ):
        raise ValueError("its x must rise or fall in sweeps that do not overlap")
    return distinct, y[firsts]


def _reaches(x: Floats, wanted: Floats) -> bool:
    """Whether the wanted points lie above its first, but for rounding. Both rise."""
    gap = x[0] - wanted[0]
    step = x[min(1, len(x) - 1)] - x[0] or abs(x[0])
    is_rounded = gap <= min(_ROUNDING * abs(x[0]), max(_OF_A_STEP * step, _ROUNDING * np.ptp(x)))
    nearest = wanted[1] - wanted[0] if len(wanted) > 1 else step
    is_zero = min(abs(x[0]), abs(wanted[0])) <= _ROUNDING * gap
    return bool(
        is_rounded or (is_zero and gap <= min(_OF_FIRST_STEP * nearest, _ROUNDING * np.ptp(x)))
    )


def interpolate(wanted: Floats, x: Floats, y: Floats) -> Floats:
    """Linear. It raises ValueError where the curve does not tell."""
    if not np.isfinite(x).all():
        raise ValueError("its x must be finite")
    rows = {each: k for k, each in enumerate(x.tolist())}
    if len(rows) == len(x) and all(each in rows for each in wanted.tolist()):
        return y[[rows[each] for each in wanted.tolist()]]
    x, y = _in_order(x, y)
    points = np.unique(wanted[~np.isnan(wanted)])
    if points.size and not (_reaches(x, points) and _reaches(-x[::-1], -points[::-1])):
        needed = " to ".join(dict.fromkeys(f"{each:.12g}" for each in points[[0, -1]]))
        raise ValueError(f"its x runs from {x[0]:.12g} to {x[-1]:.12g}, and is needed at {needed}")
    return np.asarray(np.interp(wanted, x, y))


def are_same_points(x: Floats, wanted: Floats) -> bool:
    """Row by row. Rounding is forgiven only where there is no other way, as round a loop."""
    if len(x) != len(wanted):
        return False
    steps = np.diff(x)
    if (steps > 0).all() or (steps < 0).all():
        return bool((x == wanted).all())
    least_step = np.abs(steps[steps != 0]).min(initial=np.inf)
    return bool(
        (np.abs(x - wanted) <= np.fmin(_ROUNDING * np.abs(x), _TOWARD_NEXT * least_step)).all()
    )
