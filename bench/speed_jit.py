"""A user's own functions with `jit=True`, on 45,000 evaluations. Tracing is part of the time."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import gmean

import mscso
from speed_core import ours
from speed_fastest import BOX, genoxide
from speed_peers import DIM, EVALUATIONS
from timing import Ratio, seconds_of, take_turns
from user_formulas import CORPUS, rastrigin_numpy

_NATIVE_SHARE = 0.9
_DATA_POINTS = 100_000


def _run(fun: Any, bounds: Any = BOX, **settings: Any) -> Callable[[], Any]:
    return partial(
        mscso.minimize, fun, bounds, **{"maxfev": EVALUATIONS, "threads": 1, "rng": 0} | settings
    )


def own_formula() -> Iterator[Ratio]:
    times = take_turns(genoxide("Pso", rastrigin_numpy), _run(rastrigin_numpy, jit=True), turns=11)
    yield Ratio("genoxide PSO, a user's Rastrigin in numpy, against `jit=True`", *times)


def _compiled_by_numba() -> Any:
    """As a C function, which is the quickest way for a run to call it."""
    import numba

    inner = numba.njit(rastrigin_numpy, fastmath=True)
    signature = numba.float64(numba.intc, numba.types.CPointer(numba.float64))
    return numba.cfunc(signature)(lambda n, x: inner(numba.carray(x, n)))


def _rewritten_for_numba() -> Any:
    import numba

    @numba.cfunc("float64(intc, CPointer(float64))", fastmath=True)
    def loop(n: int, x: Any) -> float:
        total = 10.0 * n
        for j in range(n):
            total += x[j] * x[j] - 10 * np.cos(2 * np.pi * x[j])
        return total

    return loop


def beside_jit() -> Iterator[Ratio]:
    traced = _run(rastrigin_numpy, jit=True)
    others = {
        "The built-in Rastrigin": ours("F9", DIM, maxfev=EVALUATIONS),
        "numba, without its compilation": _run(_compiled_by_numba()),
        "numba on a loop written for it, without its compilation": _run(_rewritten_for_numba()),
        "numba, with its compilation": lambda: _run(_compiled_by_numba())(),
    }
    for what, job in others.items():
        yield Ratio(what, *take_turns(job, traced))


def corpus() -> Iterator[Ratio]:
    gains = []
    for name, (fun, bounds, settings) in CORPUS.items():
        plain, traced = (_run(fun, bounds, jit=jit, **settings) for jit in (False, True))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "jit=True")
            share = traced().ncompiled / EVALUATIONS
            times = take_turns(plain, traced, turns=3 if seconds_of(plain) > 2 else 9)
        yield (ratio := Ratio(f"`{name}` without `jit`; with it, {share:.0%} is native", *times))
        gains += [ratio.value] if share >= _NATIVE_SHARE else []
    print(
        f"{len(gains)} of {len(CORPUS)} run natively. Their gains have the geometric mean "
        f"{gmean(gains):.1f}, and the least is {min(gains):.1f}"
    )


def much_data() -> Iterator[Ratio]:
    t = np.linspace(0, 5, _DATA_POINTS)
    y, table = 2 * np.exp(-0.7 * t), np.random.default_rng(0).normal(size=(_DATA_POINTS, 2))
    models = {
        "a decay": lambda x: np.sum((x[0] * np.exp(-x[1] * t) - y) ** 2),
        "a line": lambda x: np.mean((x[0] * t + x[1] - y) ** 2),
        "a line, by its largest error": lambda x: np.max(np.abs(x[0] * t + x[1] - y)),
        "a matrix product": lambda x: np.sum((table @ x - y) ** 2),
    }
    for what, fun in models.items():
        jobs = (_run(fun, [(0, 3)] * 2, maxfev=4500, jit=jit) for jit in (False, True))
        yield Ratio(f"numpy on 100,000 data points, {what}", *take_turns(*jobs, turns=5))


def traced_study() -> Iterator[Ratio]:
    """The start of the processes is part of the time."""
    problem = mscso.Problem(rastrigin_numpy, BOX, jit=True)
    for runs in 300, 3000:
        study = partial(mscso.study, "mscso", [problem], runs, progress=False)
        times = take_turns(partial(study, workers=1), partial(study, workers=2), turns=5)
        yield Ratio(f"one core against two, a study of {runs:,} traced runs", *times)
