"""The first population: `init` and `x0`."""

import math

import numpy as np

from .._checks import Floats, choice, show
from .space import Space

UNIFORM_NAMES = ("uniform", "random")
_SAMPLERS = (*UNIFORM_NAMES, "latinhypercube", "lhs", "sobol", "halton")
_MAX_SEQUENCE_DIM = {"sobol": 21_201, "halton": 1000}  # Halton's tables grow with the square


class FirstPopulation:
    """Checked `init` and `x0`. An array as `init` decides the size of the population.

    As in SciPy, both are rounded to allowed values, and `init` is also clipped to the bounds.
    """

    def __init__(self, space: Space, init: object, x0: object) -> None:
        self.space = space
        self.sampler = "uniform"
        self.rows: Floats | None = None
        self.x0: Floats | None = None
        if isinstance(init, str):
            self.sampler = choice("init", init, _SAMPLERS)
            if space.dim > (most := _MAX_SEQUENCE_DIM.get(self.sampler, space.dim)):
                raise ValueError(f"init={self.sampler!r}: the limit is {most:,} variables")
        else:
            self.rows = self._check_rows(space.to_points("init", init))
        if x0 is not None:
            point = space.to_points("x0", x0)
            if point.shape != (space.dim,):
                raise ValueError(f"x0={show(x0)}: it must have shape ({space.dim},)")
            for fault in space.faults(point, only_bounds=True):
                raise ValueError(f"x0: {fault}")
            self.x0 = space.nearest(point[None])

    def _check_rows(self, rows: Floats) -> Floats:
        dim = self.space.dim
        if rows.ndim != 2 or rows.shape[1] != dim or len(rows) == 0:
            raise ValueError(
                f"init has shape {rows.shape}: it must be (pop_size, {dim}), or a name"
            )
        for row, j in np.argwhere(np.isnan(rows) & self.space.applying(rows))[:1]:
            raise ValueError(f"init[{row}]: variable {j} is nan")
        return self.space.nearest(rows)

    def pop_size(self, given: object) -> object:
        if self.rows is None:
            return given
        if given is not None and given != len(self.rows):
            raise ValueError(f"pop_size={show(given)}: it must equal init's {len(self.rows)} rows")
        return len(self.rows)

    def leading_rows(self, pop_size: int, seed: int) -> tuple[Floats, Floats] | None:
        """The points and positions that replace the core's uniform ones, from the first on."""
        box = self.space.box
        if self.rows is not None:
            points, positions = self.rows.copy(), box.locate(self.rows)
        elif self.sampler in UNIFORM_NAMES:
            return None if self.x0 is None else (self.x0, box.locate(self.x0))
        else:
            lower, upper = box.lower, box.upper
            positions = np.clip(
                lower + self._sample(pop_size, seed) * (upper - lower), lower, upper
            )
            points = box.snap(positions)
        if self.x0 is not None:
            points[0], positions[0] = self.x0[0], box.locate(self.x0)[0]
        return points, positions

    def _sample(self, count: int, seed: int) -> Floats:
        from scipy.stats import qmc

        rng = np.random.default_rng([seed, 1])
        if self.sampler == "sobol":
            sobol = qmc.Sobol(self.space.dim, seed=rng)
            return np.asarray(sobol.random_base2(math.ceil(math.log2(count)))[:count])
        engine = qmc.Halton if self.sampler == "halton" else qmc.LatinHypercube
        return np.asarray(engine(self.space.dim, seed=rng).random(count))
