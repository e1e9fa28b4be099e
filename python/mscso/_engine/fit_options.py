"""The options of a fit, which every method takes. They mean what they do in SciPy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._checks import Floats, choice, flag, real

# For each loss, its first two derivatives by z = (residual / f_scale)². The order is the core's.
_DERIVATIVES: dict[str, Callable[[Floats], tuple[Any, Any]]] = {
    "linear": lambda z: (np.ones_like(z), 0),
    "soft_l1": lambda z: ((1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5),
    "huber": lambda z: (np.maximum(z, 1) ** -0.5, -0.5 * (z > 1) * np.maximum(z, 1) ** -1.5),
    "cauchy": lambda z: (1 / (1 + z), -((1 + z) ** -2)),
    "arctan": lambda z: (1 / (1 + z**2), -2 * z / (1 + z**2) ** 2),
}


@dataclass(frozen=True)
class FitOptions:
    loss: str = "linear"
    f_scale: float = 1.0
    absolute_sigma: bool = False

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "FitOptions":
        given = vars(cls()) | dict(options)
        return cls(
            choice("options['loss']", given["loss"], _DERIVATIVES),
            real("options['f_scale']", given["f_scale"], 1e-150, 1e150),
            flag("options['absolute_sigma']", given["absolute_sigma"]),
        )

    @property
    def loss_number(self) -> int:
        return list(_DERIVATIVES).index(self.loss)

    def changed(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if value != vars(FitOptions())[name]
        }

    def weights(self, residuals: Floats) -> tuple[Floats, Floats]:
        """For each residual, its weight in the value's slope, and that in its curvature."""
        z = np.square(residuals / self.f_scale).clip(max=1e100)
        first, second = _DERIVATIVES[self.loss](z)
        return first, np.maximum(first + 2 * second * z, np.finfo(float).eps)


FIT_OPTIONS = [each.name for each in fields(FitOptions)]
