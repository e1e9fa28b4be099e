"""Moves each point to the numbers that a program reads, so that the log holds what was run."""

from collections.abc import Iterable

from .._checks import Floats
from .._space.space import Space
from .templates import Template, as_read


class Rounding:
    """Where a variable is written in several formats, the finest counts."""

    def __init__(self, space: Space, templates: Iterable[Template]) -> None:
        spans = space.named.spans if space.named else {"x": slice(space.dim)}
        self._formats: dict[int, set[str | None]] = {}
        self._bounds, continuous = space.bounds.tolist(), space.continuous()
        for name, index, spec in {each for t in templates for each in t.placeholders()}:
            places = range(space.dim)[spans.get(name, slice(0))]
            for j in places if index is None else places[index : index + 1]:
                if continuous[j]:
                    self._formats.setdefault(j, set()).add(spec)

    def __call__(self, point: Floats) -> Floats:
        for j, formats in self._formats.items():
            x = float(point[j])
            rounded = sorted(_within(x, spec, *self._bounds[j]) for spec in formats)
            point[j] = min(rounded, key=lambda each: abs(each - x))
        return point


def _within(x: float, spec: str | None, low: float, high: float) -> float:
    """Rounding may cross a bound. It then goes the other way, if the format has a number there."""
    rounded = as_read(x, spec)
    step = x - rounded
    while not low <= rounded <= high:
        if not 0 < abs(step) <= high - low:
            return x
        rounded, step = as_read(x + step, spec), 2 * step
    return rounded
