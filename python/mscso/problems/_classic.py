"""F1 to F23 of Yao, Liu and Lin (1999), with the boxes of Wu et al. (2022)."""

import functools
import math

import numpy as np

from .._native import core
from ._builtin import Builtin, Entry, require_dim

DEFAULT_DIM = 30

# Name: the box's half-width, each coordinate of the optimum, and the minimum per coordinate.
_SCALABLE: dict[str, tuple[float, float, float]] = {
    "sphere": (100, 0, 0),
    "schwefel_2_22": (10, 0, 0),
    "schwefel_1_2": (100, 0, 0),
    "schwefel_2_21": (100, 0, 0),
    "rosenbrock": (30, 1, 0),
    "step": (100, -0.5, 0),
    "quartic_noise": (1.28, 0, 0),
    "schwefel_2_26": (500, 420.96874635998205, -418.9828872724338),
    "rastrigin": (5.12, 0, 0),
    "ackley": (32, 0, 0),
    "griewank": (600, 0, 0),
    "penalized_1": (50, -1, 0),
    "penalized_2": (50, 1, 0),
}

# Name: the side of the box, the minimum and a point that reaches it.
_FIXED: dict[str, tuple[tuple[float, float], float, list[float]]] = {
    "foxholes": ((-65.536, 65.536), 0.9980038377944502, [-31.97833478, -31.9783323]),
    "kowalik": ((-5, 5), 0.00030748598780560644, [0.19283345, 0.19083625, 0.1231173, 0.13576599]),
    "six_hump_camel": ((-5, 5), -1.0316284534898774, [0.08984201, -0.7126564]),
    "branin": ((-5, 5), 0.39788735772973816, [3.14159265, 2.27500004]),
    "goldstein_price": ((-2, 2), 3, [0.0, -1.0]),
    "hartmann_3": ((-1, 2), -3.862782147820755, [0.11461434, 0.55564885, 0.85254695]),
    "hartmann_6": (
        (0, 1),
        -3.3223680114155147,
        [0.20168951, 0.15001069, 0.47687397, 0.27533243, 0.31165162, 0.65730053],
    ),
    "shekel_5": ((0, 10), -10.153199679058227, [4.00003715, 4.00013328, 4.00003715, 4.00013328]),
    "shekel_7": ((0, 10), -10.40294056681866, [4.00057292, 4.00068937, 3.99948971, 3.99960616]),
    "shekel_10": ((0, 10), -10.536409816692043, [4.00074653, 4.00059293, 3.9996634, 3.9995098]),
}


def _scalable(name: str, alias: str, dim: int | None, shift: int | None) -> Builtin:
    half_width, coordinate, minimum = _SCALABLE[alias]
    dim = DEFAULT_DIM if dim is None else dim
    arguments = {} if dim == DEFAULT_DIM else {"dim": dim}
    native, optimum_x = core.scalable(alias, dim), np.full(dim, float(coordinate))
    if shift is not None:
        arguments["shift"] = shift
        # The raw stream, unlike numpy's distributions, is the same in every release.
        fractions = (np.random.PCG64(shift).random_raw(dim) >> np.uint64(11)) * 2.0**-53
        move = (fractions - 0.5) * half_width
        moved = optimum_x + np.where(np.abs(optimum_x + move) < half_width, move, -move)
        reach = half_width if alias == "schwefel_2_26" else math.inf
        native, optimum_x = core.moved(native, optimum_x, moved, reach), moved
    return Builtin(
        native,
        np.tile([-half_width, half_width], (dim, 1)),
        arguments=arguments,
        name=name,
        optimum=minimum * dim,
        optimum_x=optimum_x,
    )


def _fixed(name: str, alias: str, dim: int | None, shift: int | None) -> Builtin:
    side, optimum, optimum_x = _FIXED[alias]
    require_dim(name, dim, len(optimum_x))
    return Builtin(
        core.fixed(alias),
        [side] * len(optimum_x),
        arguments={},
        name=name,
        optimum=optimum,
        optimum_x=optimum_x,
    )


ENTRIES = [
    Entry(f"F{k}", alias, "any", functools.partial(_scalable, f"F{k}", alias), movable=True)
    for k, alias in enumerate(_SCALABLE, start=1)
] + [
    Entry(f"F{k}", alias, str(len(_FIXED[alias][2])), functools.partial(_fixed, f"F{k}", alias))
    for k, alias in enumerate(_FIXED, start=len(_SCALABLE) + 1)
]
