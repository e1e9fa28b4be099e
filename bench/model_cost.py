"""The time that auto's models take for each point, on one worker.

python bench/model_cost.py
"""

import time
from typing import Any

import numpy as np

import mscso

SIZES = [(10, 0), (5, 5), (10, 10), (20, 50), (50, 10), (50, 200)]


def milliseconds_per_point(dim: int, count: int) -> float:
    """On a rough bowl under curved constraints, once the fits have all their points."""
    rng, calls = np.random.default_rng(0), []
    normals, curves = rng.normal(size=(2, count, dim)) / np.sqrt(dim)

    def model(x: Any) -> mscso.Outcome:
        started, z = time.perf_counter(), np.log(x * rng.uniform(0.999, 1.001, dim))
        limits = normals @ z + np.cosh(curves @ z) - 1.2
        outcome = mscso.Outcome(np.sum((z - 1) ** 2), constraints=limits)
        calls.append((started, time.perf_counter()))
        return outcome

    mscso.minimize(model, [(0.2, 5)] * dim, method="auto", maxfev=100 + 6 * dim, rng=0)
    starts, ends = np.transpose(calls[-50:])
    return 1e3 * float(np.mean(starts[1:] - ends[:-1]))


if __name__ == "__main__":
    print("| Variables | Constraints | Milliseconds per point |\n|--:|--:|--:|")
    for size in SIZES:
        print(f"| {size[0]} | {size[1]} | {milliseconds_per_point(*size):.2g} |", flush=True)
