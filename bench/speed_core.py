"""One thread on built-in problems: against numpy, against minionpy, and against itself."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import gmean

import mscso
import numpy_mscso
from timing import Ratio, take_turns

EVALUATIONS = 45_030


def ours(name: str, dim: int | None, **arguments: Any) -> Callable[[], Any]:
    problem = mscso.problems.get(name, dim)
    return partial(mscso.minimize, problem, **{"threads": 1, "rng": 0, **arguments})


def baseline(name: str, dim: int, factors: type = np.float64) -> Callable[[], float]:
    low, high = mscso.problems.get(name, dim).bounds[0]
    objective = numpy_mscso.objectives(dim)[name]

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")  # as in F2's product
    def run() -> float:
        return numpy_mscso.mscso(objective, low, high, dim, factors=factors)

    return run


def against_numpy() -> Iterator[Ratio]:
    for dim, turns in (30, 5), (500, 1):
        names = list(numpy_mscso.objectives(dim))
        times = np.array(
            [
                take_turns(
                    baseline(f, dim), ours(f, dim), baseline(f, dim, np.float32), turns=turns
                )
                for f in names
            ]
        )
        double, own, single = gmean(times)
        yield Ratio(f"numpy MSCSO, F1 to F13, D = {dim}", double, own)
        yield Ratio(f"the same with single-precision random factors, D = {dim}", single, own)
        each = np.median(times[:, 1], axis=1) / (EVALUATIONS * dim) * 1e9
        listing = (f"{f} {t:.2f}" for f, t in zip(names, each, strict=True))
        print(f"ns per coordinate at D = {dim}:", *listing)


def beside_the_objective() -> Iterator[Ratio]:
    """The calls alone are the least that any run could take."""
    for name in "sphere", "rastrigin", "spring":
        problem = mscso.problems.get(name)
        rows = np.random.default_rng(0).uniform(*problem.bounds.T, (1000, problem.dim))

        def calls(problem: mscso.Problem = problem, rows: Any = rows) -> None:
            for _ in range(EVALUATIONS // len(rows)):
                problem(rows)

        times = take_turns(ours(name, None), calls)
        yield Ratio(f"a run on `{name}`, against its calls alone on 1,000 rows at a time", *times)


def each_method() -> Iterator[Ratio]:
    methods = mscso.methods()
    times = take_turns(*(ours("F9", 30, method=m, maxfev=EVALUATIONS) for m in methods), turns=15)
    for method, own in zip(methods, times, strict=True):
        if method != "mscso":
            yield Ratio(
                f"`{method}` against `mscso` on Rastrigin", own, times[methods.index("mscso")]
            )


def _cec_on_rows(year: int, numbers: Sequence[int], dims: Sequence[int]) -> Iterator[Ratio]:
    import minionpy

    for dim in dims:
        rows = np.random.default_rng(0).uniform(-100, 100, (1000, dim))
        times = [
            take_turns(
                # A list is its faster input.
                partial(getattr(minionpy, f"CEC{year}Functions")(k, dim), rows.tolist()),
                partial(mscso.problems.get(f"CEC{year}-{k}", dim), rows),
                turns=3,
            )
            for k in numbers
        ]
        yield Ratio(f"minionpy's CEC{year} on 1,000 rows, D = {dim}", *gmean(times))
        ratio, k = min((np.median(a / b), k) for (a, b), k in zip(times, numbers, strict=True))
        print(f"least ratio in CEC{year} at D = {dim}: {ratio:.3g}, on function {k}")


def cec2014_on_rows() -> Iterator[Ratio]:
    yield from _cec_on_rows(2014, range(1, 31), (10, 50))


def later_cec_on_rows() -> Iterator[Ratio]:
    yield from _cec_on_rows(2017, [1, *range(3, 31)], (10, 50))
    yield from _cec_on_rows(2022, range(1, 13), (10, 20))


def scaling() -> Iterator[Ratio]:
    """Ten small runs against one that is ten times as large."""
    for n, dim, t in (30, 30, 500), (100, 100, 50):
        small, *larger = take_turns(
            ours("F9", dim, pop_size=n, maxiter=t),
            ours("F9", dim, pop_size=10 * n, maxiter=t),
            ours("F9", 10 * dim, pop_size=n, maxiter=t),
            ours("F9", dim, pop_size=n, maxiter=10 * t),
        )
        for size, large in zip("NDT", larger, strict=True):
            what = f"10 runs at N = {n}, D = {dim}, T = {t}, against one with 10 {size}"
            yield Ratio(what, 10 * small, large)
