"""Contests in few evaluations, under constraints, with noise and on discrete problems."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import families
import tasks
from contenders import PEERS, Referee, play

FLOOR = 1e-8
ROUGH_FLOOR = 1e-4  # a lucky point of a rough model may even lie below the optimum
# A peer's point may miss an inequality by this much. Ours must meet it exactly.
PEERS_TOLERANCE = 1e-8


class Contest(NamedTuple):
    tasks: Callable[[], list[tasks.Task]]
    budget: int
    peers: list[str]
    goal: float = FLOOR  # the error at which a run is solved, and ends
    workers: int = 1  # that evaluate in rounds
    is_per_variable: bool = False  # the budget


def _rough(made: list[tasks.Task], size: float) -> list[tasks.Task]:
    return [tasks.rough(task, size) for task in made]


def _simulated(size: float) -> Callable[[], list[tasks.Task]]:
    return lambda: _rough(tasks.designs(tasks.SIMULATED), size)


def _sizing() -> list[tasks.Task]:
    kinds = ["jumps", "terraces", "ripples"]
    return [tasks.rough(tasks.sizing(k), 1e-3, kinds[k % 3]) for k in range(18)]


def _family(member: Callable[[int], tasks.Task], count: int) -> Callable[[], list[tasks.Task]]:
    return lambda: list(map(member, range(count)))


def _from_starts(member: Callable[[int], tasks.Task], count: int) -> Contest:
    return Contest(_family(member, count), 100, ["SLSQP from the start"], is_per_variable=True)


_LOCAL, _BOX = ["SLSQP", "COBYQA"], ["lq-CMA-ES", "SLSQP", "Optuna TPE"]
_FOR_ROUGH = ["COBYQA", "NOMAD", "egobox"]
_INEQUALITIES = [1, 2, 4, 6, 7, 8, 9, 10, 12, 16, 18, 19, 24]
CONTESTS = {
    "exact-30": Contest(_simulated(0), 30, _FOR_ROUGH),
    "rough-60": Contest(_simulated(1e-3), 60, _FOR_ROUGH, -np.inf),
    "rough-150": Contest(_simulated(1e-3), 150, _FOR_ROUGH[:2], -np.inf),
    "rough-sizing": Contest(_sizing, 100, _FOR_ROUGH[:2], -np.inf),
    "rough-standard": Contest(
        lambda: _rough(tasks.cec2006(_INEQUALITIES), 1e-4), 200, _FOR_ROUGH[:2], 0.01
    ),
    "designs-in-rounds": Contest(_simulated(0), 20 * 16, [], workers=16),
    "bbob-5-in-rounds": Contest(lambda: tasks.bbob(5), 20 * 16, [], workers=16),
    "bbob-10-in-rounds": Contest(lambda: tasks.bbob(10), 60 * 16, [], workers=16),
    "designs": Contest(tasks.designs, 300, [*_LOCAL, "Optuna TPE"], 1e-6),
    "generated": Contest(lambda: [tasks.generated(k) for k in range(20)], 300, _LOCAL, 1e-6),
    # The published optima allow |h| <= 1e-4, which is worth up to 5e-4 of their value.
    "equalities": Contest(
        lambda: tasks.cec2006([3, 5, 11, 13, 14, 15, 17, 21, 23]), 2000, ["SLSQP"], 1e-3
    ),
    "inequalities": Contest(lambda: tasks.cec2006(_INEQUALITIES), 1000, ["SLSQP"], 1e-6),
    "bbob-2-few": Contest(lambda: tasks.bbob(2), 100, _BOX),
    "bbob-5-few": Contest(lambda: tasks.bbob(5), 200, _BOX),
    "bbob-10-few": Contest(lambda: tasks.bbob(10), 500, _BOX[:2]),
    "wide": _from_starts(families.from_a_start, 30),
    "wide-limits": _from_starts(families.limited_from_a_start, 30),
    "kinks": _from_starts(families.kinked, 16),
    "mixed": Contest(_family(families.mixed, 24), 2000, ["pycma with integers"]),
    "accuracy": Contest(_family(families.accuracy, 16), 40, ["Optuna TPE"]),
    "noisy": Contest(tasks.noisy, 5000, ["CMA-ES, 50 agents"]),
    "bits": Contest(tasks.bits, 10_000, ["(1+1) EA"]),
    "orders": Contest(tasks.orders, 20_000, ["(1+1) EA"]),
}


def outcomes(contest: str, name: str, runs: int, store: Path) -> Any:
    """By task and run, what `play` gives. A peer's are kept in the store."""
    made, budget, _, goal, workers, is_per_variable = CONTESTS[contest]
    path = store / f"{contest}, {name}, {runs}.json"
    if path.exists():
        return np.array(json.loads(path.read_text()))
    tolerance = PEERS_TOLERANCE if name in PEERS else 0
    table = [
        [
            play(
                name,
                Referee(
                    task,
                    budget * len(task.bounds) if is_per_variable else budget,
                    seed,
                    tolerance,
                    goal,
                ),
                seed,
                workers,
            )
            for seed in range(runs)
        ]
        for task in made()
    ]
    if name in PEERS:
        store.mkdir(exist_ok=True)
        path.write_text(json.dumps(table))
    return np.array(table)


def print_contest(contest: str, tables: dict[str, Any]) -> None:
    """A cell has the median error, or the median evaluations if most runs were solved."""

    def cell(runs: Any) -> str:
        error, evaluations, _ = np.median(runs, axis=0)
        return f"solved in {evaluations:.0f}" if evaluations < np.inf else f"{error:.5g}"

    rows = {
        task.name: [cell(t[k]) for t in tables.values()]
        for k, task in enumerate(CONTESTS[contest].tasks())
    }
    floor = ROUGH_FLOOR if contest.startswith("rough") else FLOOR
    medians = [np.maximum(np.median(t[..., 0], axis=1), floor) for t in tables.values()]
    rows["geometric mean of median errors"] = [f"{stats.gmean(each):.3g}" for each in medians]
    rows["runs solved"] = [f"{np.isfinite(t[..., 1]).mean():.0%}" for t in tables.values()]
    if contest == "noisy":
        rows["mean bias of the value"] = [f"{t[..., 2].mean():.2g}" for t in tables.values()]
    print(f"| {contest} | {' | '.join(tables)} |\n|---|{'--:|' * len(tables)}")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |")
