"""Other libraries' optimizers at their default settings, in the form that a study takes."""

from collections.abc import Callable
from typing import Any

import numpy as np

Optimizer = Callable[[Any, Any, int, np.random.Generator], None]


def _minion(algorithm: str) -> Optimizer:
    def optimize(fun: Any, bounds: Any, maxfev: int, rng: np.random.Generator) -> None:
        import minionpy

        minionpy.Minimizer(
            lambda rows: fun(np.array(rows)).tolist(),
            [tuple(pair) for pair in bounds.tolist()],
            x0=[rng.uniform(*bounds.T).tolist()],
            algo=algorithm,
            maxevals=maxfev,
            seed=int(rng.integers(2**31)),
        ).optimize()

    return optimize


def pycma(fun: Any, bounds: Any, maxfev: int, rng: np.random.Generator) -> None:
    """With IPOP restarts, in the unit box."""
    import cma

    low, width = bounds[:, 0], bounds[:, 1] - bounds[:, 0]
    cma.fmin2(
        None,
        lambda: rng.uniform(0.1, 0.9, len(low)),
        0.25,
        {"bounds": [0, 1], "maxfevals": maxfev, "seed": int(rng.integers(1, 2**31)), "verbose": -9},
        restarts=9,
        parallel_objective=lambda rows: fun(low + np.array(rows) * width).tolist(),
    )


def scipy_de(fun: Any, bounds: Any, maxfev: int, rng: np.random.Generator) -> None:
    """With tol=0, so that it uses its budget."""
    from scipy.optimize import differential_evolution

    differential_evolution(
        lambda columns: fun(columns.T),
        bounds,
        maxiter=maxfev,
        tol=0,
        seed=rng,
        polish=False,
        vectorized=True,
        updating="deferred",
    )


MINIONPY = {
    f"minionpy {label}": _minion(algorithm)
    for label, algorithm in {
        "L-SHADE": "LSHADE",
        "jSO": "jSO",
        "L-SRTDE": "LSRTDE",
        "ARRDE": "ARRDE",
        "BIPOP-aCMA-ES": "BIPOP_aCMAES",
    }.items()
}
OTHERS: dict[str, Optimizer] = {"pycma IPOP": pycma, "SciPy DE": scipy_de}
