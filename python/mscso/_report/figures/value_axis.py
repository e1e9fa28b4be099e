"""A vertical axis for objective values, which may span 600 decades, reach 0 and change sign."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._checks import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LARGEST = 1e300  # beyond it matplotlib's arithmetic overflows
_TICKS = 6


def drawable(values: Floats) -> Floats:
    """With a gap wherever a value is not finite."""
    return np.where(np.isfinite(values), values.clip(-LARGEST, LARGEST), np.nan)


def spans_decades(low: Any, high: Any) -> Any:
    """Whether a range reads better on a log scale."""
    return (low > 0) & (high / 1000 >= low)


class _SignedLogarithm:
    """Decades above the smallest magnitude, with the value's sign and a gap on either side of 0."""

    def __init__(self, magnitudes: Floats) -> None:
        low, high = np.log10([magnitudes.min(), magnitudes.max()])
        self._gap = max(1.0, float(high - low) / 12)
        self._origin = float(np.floor(low)) - self._gap

    def forward(self, values: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.sign(values) * np.maximum(np.log10(np.abs(values)) - self._origin, 0)

    def inverse(self, heights: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.sign(heights) * 10.0 ** np.minimum(np.abs(heights) + self._origin, 307)

    def ticks(self, low: float, high: float) -> list[float]:
        bottom, top = self.forward(low), self.forward(high)
        step = int(np.ceil((top - bottom) / _TICKS))
        first = max(int(np.ceil((self._origin + self._gap) / step)) * step, -(320 // step) * step)
        powers = [float(f"1e{exponent}") for exponent in range(first, 301, step)]
        return [t for t in [*(-p for p in powers), 0.0, *powers] if low <= t <= high]


def fit_value_axis(axes: "Axes", shown: Floats) -> None:
    """Linear where the values are of one order of magnitude, and otherwise logarithmic."""
    finite = shown[np.isfinite(shown)]
    magnitudes = np.abs(finite[finite != 0])
    if len(magnitudes) == 0 or magnitudes.max() / 100 <= magnitudes.min():
        axes.locator_params(axis="y", nbins=_TICKS - 1)
        axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 6))
        return
    scale = _SignedLogarithm(magnitudes)
    low, high = float(finite.min()), float(finite.max())
    bottom, top = scale.forward(low), scale.forward(high)
    margin = 0.04 * (top - bottom)
    # The margin below 0 must not underflow to 0.
    limits = [
        min(scale.inverse(bottom - margin), low if low else -5e-324),
        scale.inverse(top + margin),
    ]
    axes.set_autoscaley_on(False)
    axes.set_yscale("function", functions=(scale.forward, scale.inverse))
    ticks = scale.ticks(low, high)
    axes.set_yticks(ticks, [f"{tick:.0e}" if tick else "0" for tick in ticks])
    axes.set_ylim(*limits)


def fit_error_axis(axes: "Axes", shown: Floats) -> None:
    """matplotlib's own log axis, unless that cannot show the errors."""
    finite = shown[np.isfinite(shown)]
    if len(finite) == 0 or finite.min() < 1e-100 or finite.max() > 1e100:
        fit_value_axis(axes, shown)
        return
    from matplotlib.ticker import MaxNLocator

    low, high = finite.min(), finite.max()
    margin = (high / low) ** 0.04 if high > low * (1 + 1e-9) else 10
    low, high = low / margin, high * margin
    axes.set_yscale("log")
    axes.minorticks_off()  # they take as long to draw as all the rest
    if high / low < 100:  # too few powers of ten to read it by
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
        steps = np.outer(decades, [1, 2, 5]).ravel()
        ticks = steps if high / low > 10 else MaxNLocator(_TICKS - 1).tick_values(low, high)
        ticks = [tick for tick in ticks if low <= tick <= high]
        axes.set_yticks(ticks, [f"{tick:.12g}" for tick in ticks])
    axes.set_ylim(low, high)
