"""The 27 nonlinear regressions of NIST's Statistical Reference Datasets.

nist.json holds their data, starts and certified values, which are in the public domain. The
search for fits had its constants chosen on DEVELOPMENT. The standard errors were developed on all.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy import cos, exp, pi, sin


def _ratio(order: int) -> Callable[..., Any]:
    return lambda x, *b: np.polyval(b[order::-1], x) / np.polyval([*b[:order:-1], 1], x)


def _peaks(x: Any, a: float, rate: float, *peaks: float) -> Any:
    parts = np.reshape(peaks, (-1, 3))
    return a * exp(-rate * x) + sum(h * exp(-(((x - at) / width) ** 2)) for h, at, width in parts)


def _decays(x: Any, *b: float) -> Any:
    return sum(a * exp(-rate * x) for a, rate in np.reshape(b, (-1, 2)))


def _cycles(x: Any, mean: float, *b: float) -> Any:
    waves = np.reshape([12, *b], (-1, 3))
    return mean + sum(c * cos(2 * pi * x / t) + s * sin(2 * pi * x / t) for t, c, s in waves)


_MODELS: dict[str, Callable[..., Any]] = {
    "Bennett5": lambda x, a, b, c: a * (b + x) ** (-1 / c),
    "BoxBOD Misra1a": lambda x, a, b: a * (1 - exp(-b * x)),
    "Chwirut1 Chwirut2": lambda x, a, b, c: exp(-a * x) / (b + c * x),
    "DanWood": lambda x, a, b: a * x**b,
    "ENSO": _cycles,
    "Eckerle4": lambda x, a, b, c: a / b * exp(-(((x - c) / b) ** 2) / 2),
    "Gauss1 Gauss2 Gauss3": _peaks,
    "Hahn1 Thurber": _ratio(3),
    "Kirby2": _ratio(2),
    "Lanczos1 Lanczos2 Lanczos3": _decays,
    "MGH09": lambda x, a, b, c, d: a * x * (x + b) / (x * (x + c) + d),
    "MGH10": lambda x, a, b, c: a * exp(b / (x + c)),
    "MGH17": lambda x, a, b, c, d, e: a + b * exp(-x * d) + c * exp(-x * e),
    "Misra1b": lambda x, a, b: a * (1 - (1 + b * x / 2) ** -2),
    "Misra1c": lambda x, a, b: a * (1 - (1 + 2 * b * x) ** -0.5),
    "Misra1d": lambda x, a, b: a * b * x / (1 + b * x),
    "Nelson": lambda x, a, b, c: a - b * x[0] * exp(-c * x[1]),
    "Rat42": lambda x, a, b, c: a / (1 + exp(b - c * x)),
    "Rat43": lambda x, a, b, c, d: a / (1 + exp(b - c * x)) ** (1 / d),
    "Roszman1": lambda x, a, b, c, d: a - b * x - np.arctan(c / (x - d)) / pi,
}


@dataclass(frozen=True)
class Regression:
    model: Callable[..., Any]
    x: Any
    y: Any
    starts: Any
    certified: Any
    stderr: Any
    least_sum: float

    def residuals(self, b: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.model(self.x, *b) - self.y

    def bounds(self, signed: bool) -> Any:
        """NIST gives none. These reach ten times as far from 0 as any start or the answer does.

        With `signed`, they stop at 0 where all three lie on one side of it.
        """
        known = np.vstack([self.starts, self.certified])
        most = 10 * np.abs(known).max(axis=0)
        low = np.where(signed & (known > 0).all(axis=0), 0, -most)
        return np.column_stack([low, np.where(signed & (known < 0).all(axis=0), 0, most)])


def _load() -> dict[str, Regression]:
    stored, found = json.loads(Path(__file__).with_name("nist.json").read_text()), {}
    for names, model in _MODELS.items():
        for name in names.split():
            fields = {key: np.array(value) for key, value in stored[name].items()}
            fields["y"] = np.log(fields["y"]) if name == "Nelson" else fields["y"]
            found[name] = Regression(model, **fields)
    return found


REGRESSIONS = _load()
DEVELOPMENT = [
    *("Bennett5", "BoxBOD", "Chwirut1", "ENSO", "Gauss1", "Hahn1", "Lanczos2"),
    *("MGH09", "MGH17", "Misra1a", "Misra1c", "Nelson", "Rat42"),
]
