"""Fronts from few evaluations: `mscso.pareto` beside Optuna's samplers and random search.

    python bench/few_fronts.py [--held-out] [--evaluations 60] [--runs 20] [--peer-runs 2]

GPSampler needs PyTorch and greenlet, and takes an hour, so the peers' runs are kept in --store.
"""

import argparse
import json
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from front_tasks import DEVELOPMENT, HELD_OUT, FrontTask, share

Contender = Callable[[FrontTask, int, int], Any]  # gives the costs of its feasible points


def ours(task: FrontTask, evaluations: int, seed: int) -> Any:
    return task.solve(maxfev=evaluations, rng=seed).fun


def random_search(task: FrontTask, evaluations: int, seed: int) -> Any:
    rng, (low, high) = np.random.default_rng(seed), np.transpose(task.bounds)
    x = rng.uniform(low, high, (evaluations, len(low))).T
    for j in task.integers:
        x[j] = rng.integers(low[j], high[j], evaluations, endpoint=True)
    costs, limits = task.model(*x)
    return np.transpose(costs)[np.all([np.zeros(evaluations), *limits] <= np.zeros(1), axis=0)]


def optuna_sampler(kind: str, logarithms: bool, **settings: Any) -> Contender:
    """With `logarithms`, those serve for each variable whose bounds differ fivefold."""

    def solve(task: FrontTask, evaluations: int, seed: int) -> Any:
        import optuna

        def fun(trial: Any) -> Any:
            x = [
                (trial.suggest_int if j in task.integers else trial.suggest_float)(
                    f"x{j}", low, high, log=logarithms and 0 < 5 * low <= high
                )
                for j, (low, high) in enumerate(task.bounds)
            ]
            costs, limits = task.model(*np.array(x, float))
            trial.set_user_attr("limits", np.array(limits).tolist())
            return costs

        costs, limits = task.model(*np.mean(task.bounds, axis=1))
        read_limits = (lambda trial: trial.user_attrs["limits"]) if limits else None
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sampler = getattr(optuna.samplers, kind)(
                seed=seed, constraints_func=read_limits, **settings
            )
            study = optuna.create_study(sampler=sampler, directions=["minimize"] * len(costs))
            study.optimize(fun, evaluations)
        return [t.values for t in study.trials if max(t.user_attrs["limits"], default=0) <= 0]

    return solve


PEERS: dict[str, Contender] = {
    "GPSampler": optuna_sampler("GPSampler", False),
    "GPSampler with logarithms": optuna_sampler("GPSampler", True, deterministic_objective=True),
    "TPE": optuna_sampler("TPESampler", True, multivariate=True),
    "random": random_search,
}


def timed(contender: Contender, task: FrontTask, evaluations: int, seed: int) -> tuple[Any, float]:
    """With the processor's time for each point, of which the formulas take little."""
    began = time.process_time()
    costs = contender(task, evaluations, seed)
    return np.asarray(costs).tolist(), (time.process_time() - began) / evaluations


def stored(path: Path, make: Callable[..., Any], *arguments: Any) -> Any:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(make(*arguments)))
    return json.loads(path.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--evaluations", type=int, default=60)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--peer-runs", type=int, default=2, help="of GPSampler")
    parser.add_argument("--store", type=Path, default=Path(".benchmarks/fronts"))
    given = parser.parse_args()

    print("| problem | auto |", " | ".join(PEERS), "|\n|---|" + "--:|" * (1 + len(PEERS)))
    shares, seconds, budget = [], [], given.evaluations
    for name, task in (HELD_OUT if given.held_out else DEVELOPMENT).items():
        true = stored(given.store / f"{name}.json", lambda task=task: task.true_front().tolist())
        runs = [[timed(ours, task, budget, seed) for seed in range(given.runs)]]
        for peer, contender in PEERS.items():
            seeds = range(given.peer_runs if "GPSampler" in peer else given.runs)
            paths = {seed: given.store / f"{name}, {peer}, {budget}, {seed}.json" for seed in seeds}
            runs.append([stored(paths[s], timed, contender, task, budget, s) for s in seeds])
        shares.append([np.mean([share(np.array(c), np.array(true)) for c, _ in r]) for r in runs])
        seconds.append([np.mean([each for _, each in own]) for own in runs])
        print(f"| {name} |", *(f"{each:.3f} |" for each in shares[-1]), flush=True)
    print("| mean |", *(f"{each:.3f} |" for each in np.mean(shares, axis=0)))
    print("| ms per point |", *(f"{1e3 * each:.3g} |" for each in np.mean(seconds, axis=0)))


if __name__ == "__main__":
    main()
