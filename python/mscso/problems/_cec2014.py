"""The 30 functions of CEC2014 (Liang, Qu and Suganthan 2013).

The shifts, matrices and permutations are the organisers'. tools/build_cec2014_data.py packs them.
"""

import functools
from importlib import resources

import numpy as np

from .._checks import Floats
from .._native import core
from ._builtin import Builtin, Entry

DEFAULT_DIM = 10
_DIMS = (2, 10, 20, 30, 50, 100)
_HYBRIDS = (17, 18, 19, 20, 21, 22, 29, 30)


def _dims(number: int) -> tuple[int, ...]:
    return _DIMS[1:] if number in _HYBRIDS else _DIMS


@functools.lru_cache(maxsize=32)
def _load(number: int, dim: int) -> tuple[core.Objective, Floats]:
    with (resources.files(__package__) / "cec2014.npz").open("rb") as file, np.load(file) as data:
        shifts = data[f"shift_{number}"][:, :dim]
        rotations = data.get(f"rotation_{number}_{dim}", np.empty(0))
        permutations = data.get(f"permutation_{number}_{dim}", np.empty(0))
    return core.cec2014(number, dim, shifts, rotations, permutations.ravel().tolist()), shifts[0]


def _build(number: int, dim: int | None, shift: int | None) -> Builtin:
    dim = DEFAULT_DIM if dim is None else dim
    if dim not in _dims(number):
        raise ValueError(f"dim={dim}: CEC{number} is defined for dim in {_dims(number)}")
    native, optimum_x = _load(number, dim)
    return Builtin(
        native,
        [(-100, 100)] * dim,
        arguments={} if dim == DEFAULT_DIM else {"dim": dim},
        name=f"CEC{number}",
        optimum=100 * number,
        optimum_x=optimum_x,
    )


ENTRIES = [
    Entry(f"CEC{k}", None, ", ".join(map(str, _dims(k))), functools.partial(_build, k))
    for k in range(1, 31)
]
