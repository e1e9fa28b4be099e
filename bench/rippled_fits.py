"""Standard errors of differential equations that `solve_ivp` solves at its default tolerance.

    python bench/rippled_fits.py

The exact ones come from `least_squares` at a tolerance of 1e-9. A fit is right if each of its
standard errors is within a third of those.
"""

import argparse
import itertools
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import mscso
from explanations import VERDICTS, stderr_verdicts

FINE = {"rtol": 1e-9, "atol": 1e-9}
FIRST_SEED = 1000  # the method was developed on earlier ones


class System(NamedTuple):
    rates: Callable[..., list[float]]  # of the time, the two states and the constants
    constants: list[float]
    start: list[float]
    duration: float

    def states(self, x: Any, **tolerances: float) -> Any:
        times = np.linspace(0, self.duration, 30)
        return solve_ivp(
            lambda t, y: self.rates(t, *y, *x),
            times[[0, -1]],
            self.start,
            t_eval=times,
            **tolerances,
        ).y.ravel()


SYSTEMS = {
    "Two compartments": System(
        lambda t, u, v, a, b, c: [c * v - (a + b) * u, b * u - c * v], [0.3, 1.2, 0.7], [10, 0], 12
    ),
    "Duffing": System(
        lambda t, u, v, a, b, c, d: [v, d * np.cos(t) - a * u - b * u**3 - c * v],
        [1, 0.5, 0.3, 0.6],
        [1.5, 0],
        20,
    ),
    "FitzHugh and Nagumo": System(
        lambda t, u, v, a, b, c: [c * (u - u**3 / 3 + v), (a - u - b * v) / c],
        [0.2, 0.2, 3],
        [-1, 1],
        20,
    ),
    "Lotka and Volterra": System(
        lambda t, u, v, a, b, c, d: [u * (a - b * v), v * (d * u - c)],
        [1.1, 0.4, 0.4, 0.1],
        [10, 5],
        15,
    ),
    "Brusselator": System(
        lambda t, u, v, a, b, c: [a + c * u * u * v - (b + 1) * u, b * u - c * u * u * v],
        [1, 3, 1],
        [1, 1],
        15,
    ),
    "Van der Pol": System(
        lambda t, u, v, a, b, c: [v, a * (c - u * u) * v - b * u], [1.5, 1, 1], [2, 0], 15
    ),
}


def worst_verdict(name: str, seed: int) -> str:
    system, rng = SYSTEMS[name], np.random.default_rng(seed)
    true = system.constants * rng.uniform(0.8, 1.25, dim := len(system.constants))
    states = system.states(true, **FINE)
    data = states + rng.normal(0, states.std() * 10 ** rng.uniform(-1.7, -0.8), len(states))
    best = least_squares(lambda x: system.states(x, **FINE) - data, true, diff_step=1e-5)
    variance = 2 * best.cost / (len(data) - dim)
    exact = np.sqrt(variance * np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    result = mscso.minimize(
        lambda x: mscso.Outcome(residuals=system.states(x) - data),
        np.column_stack([true * rng.uniform(0.2, 0.5, dim), true * rng.uniform(2, 3, dim)]),
        x0=true * rng.uniform(0.95, 1.05, dim),
        method="auto",
        maxfev=300,
        rng=seed,
    )
    return max(stderr_verdicts(result, exact, 1 / 3), key=VERDICTS.index)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=30, help="for each system")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().fits)
    print("| |", " | ".join(VERDICTS), "|")
    with ProcessPoolExecutor() as pool:
        for name in SYSTEMS:
            counts = Counter(pool.map(worst_verdict, itertools.repeat(name), seeds))
            print(f"| {name} |", *(f"{counts[each]} |" for each in VERDICTS))


if __name__ == "__main__":
    main()
