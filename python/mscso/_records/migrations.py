"""Brings a checkpoint of an earlier format to the present one, in memory only."""

from typing import Any

import numpy as np

from .._space.space import Space
from .checkpoint import Checkpoint, damaged

Arrays = dict[str, Any]

_SCORE_WIDTH, _SCORE_VALUE = 5, 2
_OUT, _EVALUATED = 2, 3  # states of a trial, as format 2 numbers them
_KEPT = (
    "budget.iterations",
    "budget.evaluations",
    "budget.seconds",
    "progress.now",
    "progress.next",
    "improved",
    "started",
)
_RENAMED_IN_3 = {
    "loose.": "table.pending.",
    "ledger.memory.": "table.rows.",
    "overtakers": "recorded_meanwhile",
    "barren": "stale_batches",
}


def migrate(stored: Checkpoint) -> Checkpoint:
    try:
        for step in (_from_version_1, _from_version_2)[max(stored.version, 1) - 1 :]:
            stored = step(stored)
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise damaged(stored.source, error) from error
    return stored


def _from_version_2(stored: Checkpoint) -> Checkpoint:
    """It did not store a polish or an estimate under way, so that starts again."""

    def renamed(name: str) -> str:
        old = next((each for each in _RENAMED_IN_3 if name.startswith(each)), "")
        return _RENAMED_IN_3.get(old, "") + name.removeprefix(old)

    arrays = {"progress.timed": _words(0), "table.recent": _words()}
    arrays |= {renamed(name): array for name, array in stored.arrays.items()}
    arrays["table.known"] = np.ones_like(arrays["table.rows.ids"])
    header = stored.header | {"finished_at": stored.header["polished"]}
    header["has_prior"] = len(arrays["table.known"]) > 0
    return Checkpoint(header, arrays, source=stored.source, journal=stored.journal)


def _words(*numbers: int) -> Any:
    return np.array(numbers, dtype=np.uint64)


def _trials(
    name: str, kinds: Any, points: Any, first_id: int, state: int, outcome: Any = None
) -> Arrays:
    count = len(points)
    outcome = np.full(count * (1 + len(kinds)), np.nan) if outcome is None else outcome
    fields = {
        "columns.kinds": kinds,
        "columns.counts": _words(),  # version 1 does not say which function gave which column
        "ids": np.arange(first_id, first_id + count, dtype=np.uint64),
        "points": points.ravel(),
        "states": np.full(count, state, dtype=np.uint64),
        "values": outcome[:count],
        "constraints": outcome[count:],
    }
    return {f"{name}.{key}": value for key, value in fields.items()}


def _open_rows(old: Arrays, method: str, dim: int) -> Any:
    """Where each method of version 1 kept the positions of its open batch."""
    name, count = "candidates", None
    if not old["started"][0]:
        name = "population.points"
    elif "algorithm.stage.trials" in old:
        name, count = "stage.trials", int(old["algorithm.stage.count"][0])
    elif method == "roa" and old["algorithm.trying"][0]:
        name = "pairs"
    elif method == "mscso":
        first_row = old["algorithm.first_row"]
        count = len(first_row) - 1 if old["algorithm.opposing"][0] else int(first_row[-1])
    return old[f"algorithm.{name}"].reshape(-1, dim)[:count]


def _population(old: Arrays, dim: int) -> tuple[Any, Any]:
    """The running stage's, if it has one."""
    filled = any(old.get(f"algorithm.stage.{mark}", [0])[0] for mark in ("filled", "generation"))
    name = "algorithm.stage.kept" if filled else "algorithm.population"
    size = int(old[f"{name}.size"][0]) if old["started"][0] else 0
    scores = old[f"{name}.scores"].reshape(-1, _SCORE_WIDTH)
    return old[f"{name}.points"].reshape(-1, dim)[:size], scores[:size]


def _from_version_1(stored: Checkpoint) -> Checkpoint:
    old, settings = stored.arrays, stored.header["settings"]
    space = Space(settings["bounds"], settings["integrality"], settings["steps"])
    dim, kinds, probe = space.dim, old["ranking.equality"], old["probe"]
    evaluations, nothing = int(old["budget.evaluations"][0]), np.empty((0, dim))
    sign = -1 if settings["maximize"] else 1

    first, best, best_outcome = probe[:dim].reshape(-1, dim), nothing, None
    if evaluations:
        best = old["best.point"][None]
        best_outcome = np.append(sign * old["best.score"][_SCORE_VALUE], old["best.constraints"])
    positions, scores = _population(old, dim)
    if settings["method"] == "auto" and len(positions):  # which reports the run's best points
        positions = np.vstack([space.box.locate(best), positions])
        scores = np.vstack([old["best.score"], scores])
    cut_short = evaluations > 0 and not old["started"][0]
    is_open = old["open"][0] or cut_short
    batch = space.box.snap(_open_rows(old, settings["method"], dim)) if is_open else nothing

    new = {
        name: array for name, array in old.items() if name in _KEPT or name.startswith("algorithm.")
    }
    new |= {f"ledger.{name}": array for name, array in old.items() if name.startswith("history.")}
    new |= {f"judge.{name}": old[f"ranking.{name}"] for name in ("scales", "slack", "weight")}
    new |= _trials("ledger.first", kinds, first, 0, _EVALUATED, probe[dim:])
    new |= _trials("ledger.best", kinds, best, 0, _EVALUATED, best_outcome)
    new |= _trials("ledger.memory", kinds, nothing, 0, _EVALUATED)
    new |= _trials("batch", kinds, batch, evaluations, 0 if cut_short else _OUT)
    new |= _trials("loose", kinds, nothing, 0, _OUT)
    new |= {
        "budget.idle_iterations": old["idle_iterations"],
        "judge.columns.kinds": kinds,
        "judge.columns.counts": _words(),
        "judge.least_scales": np.zeros(len(kinds)),
        "population.size": _words(len(positions)),
        "population.points": space.box.snap(positions).ravel(),
        "population.scores": scores.ravel(),
        "own_rows": _words(len(batch)),
        "next_id": _words(evaluations + len(batch)),
        "overtakers": _words(0),
        "barren": _words(0),
        "failures": np.zeros(1),
        "spare_random": old["algorithm.random"][::-1].copy(),
    }
    # The budget of version 1 cut a batch short, and those rows were never asked for.
    if settings["maxfev"] is not None:
        new["batch.states"][max(0, settings["maxfev"] - evaluations) :] = 0
    if cut_short:
        new |= _finished_first_rows(old, new, sign)
    header: dict[str, Any] = stored.header | {
        "revision": 1,
        "simd": None,
        "widths": None,
        "names": None,
        "extras": {},
    }
    return Checkpoint(header | {"polished": None}, new, source=stored.source)


def _finished_first_rows(old: Arrays, new: Arrays, sign: int) -> Arrays:
    """A first population that the budget cut short. Only its values were kept, so they can stand
    for its outcomes only if there are no constraints."""
    count = int(old["budget.evaluations"][0])
    values = sign * old["algorithm.population.scores"].reshape(-1, _SCORE_WIDTH)[:, _SCORE_VALUE]
    known = np.flatnonzero(~np.isnan(values))
    if len(old["ranking.equality"]) or len(known) != count:
        return {}
    states = new["batch.states"].copy()
    states[known] = _EVALUATED
    return {
        "batch.values": values,
        "batch.states": states,
        "batch.ids": np.arange(len(values), dtype=np.uint64),
        "next_id": _words(len(values)),
        "budget.evaluations": np.zeros(1),
    }
