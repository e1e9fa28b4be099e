"""One thread on built-in problems: against numpy, against minionpy, and against itself."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import gmean

import mscso
import numpy_mscso
from timing import Ratio, best_times

EVALUATIONS = 45_030


def ours(name: str, dim: int, **arguments: Any) -> Callable[[], Any]:
    problem = mscso.problems.get(name, dim)
    return partial(mscso.minimize, problem, **{"threads": 1, "rng": 0, **arguments})


def baseline(name: str, dim: int) -> Callable[[], float]:
    low, high = mscso.problems.get(name, dim).bounds[0]

    @np.errstate(over="ignore", invalid="ignore")  # F2's product
    def run() -> float:
        return numpy_mscso.mscso(numpy_mscso.objectives(dim)[name], low, high, dim)

    return run


def against_numpy() -> Iterator[Ratio]:
    for dim, target in (30, 40), (500, 20):
        names = list(numpy_mscso.objectives(dim))
        times = np.array([best_times(baseline(f, dim), ours(f, dim), rounds=3) for f in names])
        yield Ratio(f"numpy MSCSO, F1 to F13, D = {dim}", *gmean(times), target)
        each = times[:, 1] / (EVALUATIONS * dim) * 1e9
        print(
            f"ns per coordinate at D = {dim}:",
            *(f"{f} {t:.2f}" for f, t in zip(names, each, strict=True)),
        )


def cec2014_on_rows() -> Iterator[Ratio]:
    import minionpy

    for dim, target in (10, 8), (50, 5):
        rows = np.random.default_rng(0).uniform(-100, 100, (1000, dim))
        times = [
            best_times(
                partial(minionpy.CEC2014Functions(k, dim), rows.tolist()),  # its faster input
                partial(mscso.problems.get(f"CEC{k}", dim), rows),
                rounds=2,
            )
            for k in range(1, 31)
        ]
        yield Ratio(f"minionpy's CEC2014 on 1,000 rows, D = {dim}", *gmean(times), target)


def scaling() -> Iterator[Ratio]:
    """Ten small runs against one that is ten times as large."""
    for n, dim, t in (30, 30, 500), (100, 100, 50):
        small, *larger = best_times(
            ours("F9", dim, pop_size=n, maxiter=t),
            ours("F9", dim, pop_size=10 * n, maxiter=t),
            ours("F9", 10 * dim, pop_size=n, maxiter=t),
            ours("F9", dim, pop_size=n, maxiter=10 * t),
        )
        for size, large in zip("NDT", larger, strict=True):
            what = f"10 runs at N = {n}, D = {dim}, T = {t}, against one with 10 {size}"
            yield Ratio(what, 10 * small, large, 10 / 12)
