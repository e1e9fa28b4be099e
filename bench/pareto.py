"""`mscso.pareto` beside pymoo and genoxide.

    python bench/pareto.py quality [--held-out] [--method nsga2] [--front-size 100]
    python bench/pareto.py speed

pymoo's fronts take a quarter of an hour, so they are kept in the folder given as --cache.
"""

import argparse
import functools
from collections.abc import Callable
from pathlib import Path

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import mscso
from mscso._native import core
from pareto_problems import DEVELOPMENT, HELD_OUT
from timing import Ratio, take_turns

EVALUATIONS = 10_000
RIVALS = {"NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA}
MOST_OBJECTIVES = {"NSGA-II": 10, "SMS-EMOA": 4}  # beyond that, one run takes many minutes


def rival_front(rival: str, name: str, problem: Problem, seed: int, cache: Path) -> np.ndarray:
    path = cache / f"{name} {rival} {seed}.npy"
    if not path.exists():
        found = minimize(problem, RIVALS[rival](pop_size=100), ("n_eval", EVALUATIONS), seed=seed)
        cache.mkdir(parents=True, exist_ok=True)
        np.save(path, np.empty((0, problem.n_obj)) if found.F is None else found.F)
    return np.load(path)


def our_front(problem: Problem, seed: int, **arguments: object) -> np.ndarray:
    def fun(x: np.ndarray) -> object:
        values, limits = problem.evaluate(x, return_values_of=["F", "G"])
        return mscso.Outcome(values, constraints=limits) if problem.n_ieq_constr else values

    bounds = np.column_stack(problem.bounds())
    return mscso.pareto(
        fun, bounds, vectorized="rows", maxfev=EVALUATIONS, rng=seed, **arguments
    ).fun


def median_volumes(fronts: dict[str, list[np.ndarray]]) -> dict[str, float]:
    """The best of all runs' points span the unit cube, and the reference lies at 1.1."""
    best = moocore.filter_dominated(np.vstack([f for each in fronts.values() for f in each]))
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    reference = np.full(len(low), 1.1)
    volume = moocore.hypervolume if len(low) <= 5 else moocore.hv_approx
    return {
        label: float(
            np.median([volume((f - low) / span, ref=reference) if len(f) else 0 for f in each])
        )
        for label, each in fronts.items()
    }


def quality(given: argparse.Namespace) -> None:
    rivals = ["NSGA-II"] if given.method == "nsga2" else list(RIVALS)
    print(f"{'problem':34} {'M':>2}", *(f"{label:>9}" for label in [given.method, *rivals]))
    ratios = []
    for name, make in (HELD_OUT if given.held_out else DEVELOPMENT).items():
        problem, seeds = make(), range(given.seeds)
        ours = {"method": given.method, "front_size": given.front_size}
        fronts = {given.method: [our_front(problem, seed, **ours) for seed in seeds]}
        for rival in (each for each in rivals if problem.n_obj <= MOST_OBJECTIVES[each]):
            fronts[rival] = [rival_front(rival, name, problem, s, given.cache) for s in seeds]
        own, *others = median_volumes(fronts).values()
        ratios.append(own / max(others) if max(others) else np.inf if own else 1)
        cells = (f"{volume:9.5f}" for volume in (own, *others))
        print(f"{name:34} {problem.n_obj:2}", *cells, "behind" * int(ratios[-1] < 1), flush=True)
    print(f"At least the best rival's on {sum(r >= 1 for r in ratios)} of {len(ratios)} problems.")
    print(f"The median ratio is {np.median(ratios):.4f}, and the lowest {min(ratios):.4f}.")


def speed(_: argparse.Namespace) -> None:
    import genoxide

    zdt1, theirs = mscso.problems.get("ZDT1"), genoxide.problems.Zdt1()
    rival = genoxide.Nsga2(
        theirs.genome,
        objectives=["minimize"] * 2,
        population_size=100,
        crossover=genoxide.SimulatedBinaryCrossover(15),
        mutation=genoxide.PolynomialMutation(20, rate=1 / 30),
        seed=0,
    )

    def run(problem: mscso.Problem, method: str, maxfev: int, **more: int) -> Callable[[], object]:
        return lambda: mscso.pareto(problem, method=method, maxfev=maxfev, threads=1, rng=0, **more)

    slow, fast = take_turns(
        lambda: rival.run(theirs, evaluations=25_000),
        run(zdt1, "nsga2", 25_000, front_size=100),
        turns=15,
    )
    print(
        f"nsga2 on ZDT1: {1e3 * min(fast):.1f} ms, genoxide {1e3 * min(slow):.1f} ms: "
        f"{Ratio('nsga2', slow, fast).value:.1f} times as fast"
    )

    for name in "ZDT1", "DTLZ2":
        for method in "nsga2", "auto":
            jobs = (run(mscso.problems.get(name), method, maxfev) for maxfev in (25_000, 250_000))
            few, many = take_turns(*jobs, turns=2).min(axis=1)
            print(
                f"{method} on {name}: {few:.3f} s, "
                f"and {many / few:.1f} times that for 10 times the evaluations"
            )

    sizes = 10_000, 100_000, 1_000_000
    tables = [np.random.default_rng(0).random((size, 2)) for size in sizes]
    sorts = (functools.partial(core.layers, table) for table in tables)
    times = take_turns(*sorts, turns=2).min(axis=1)
    for size, seconds in zip(sizes, times, strict=True):
        print(
            f"sorting {size:,} points: {1e9 * seconds / size / np.log2(size):.1f} ns per N log2 N"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["quality", "speed"])
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--method", default="auto")
    parser.add_argument(
        "--front-size", type=int, default=100, help="pymoo's fronts have 100 points"
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--cache", type=Path, default=Path("build/pymoo"))
    arguments = parser.parse_args()
    {"quality": quality, "speed": speed}[arguments.what](arguments)
