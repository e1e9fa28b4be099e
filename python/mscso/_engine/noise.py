"""`noisy=True`: the last share of the budget goes to repeated evaluations.

The best of many noisy values is mostly luck. So a few candidates race by their means, in rounds
that halve them (Karnin, Koren and Somekh 2013). The winner is then evaluated afresh, as the values
that made it win are biased.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Floats
from .._native import core
from .._records.cells import to_plain
from .run import Run

_MOST_CANDIDATES = 16
_RACE_SHARE = 0.6
_SURE = 2  # standard errors
_BATCH = 64

# Makes trials of the run from points. None if the time is up.
Evaluate = Callable[[Floats], core.Trials | None]


class _Candidate:
    def __init__(self, x: Floats) -> None:
        self.x = x
        self.rows: list[Floats] = []  # the value and then the constraints, of each success

    def mean(self) -> Floats:
        return np.asarray(np.mean(self.rows, axis=0))

    def error(self) -> Floats:
        if len(self.rows) < 2:
            return np.full(len(self.rows[0]), np.nan)
        spread = np.std(np.subtract(self.rows, self.rows[0]), axis=0, ddof=1)
        return np.asarray(spread / math.sqrt(len(self.rows)))


class _Race:
    def __init__(self, run: Run, evaluate: Evaluate) -> None:
        self._run, self._evaluate = run, evaluate
        self.extras: dict[str, Any] = {}  # of the latest evaluation
        self._equal = np.array(run.core.judge.equalities, dtype=bool)

    def repeat(self, candidates: list[_Candidate], times: int, deadline: float) -> None:
        """Each in turn, so that all have their share if the time runs out."""
        count, core_run = len(candidates) * times, self._run.core
        size = (
            _BATCH
            if deadline == math.inf
            else max(len(candidates), self._run.settings.batch_size or 1)
        )
        for first in range(0, count, size):
            some = [candidates[k % len(candidates)] for k in range(first, min(first + size, count))]
            trials = (
                None
                if core_run.elapsed >= deadline
                else self._evaluate(np.array([c.x for c in some]))
            )
            if trials is None:
                return
            self.extras = to_plain(dict(self._run.evaluator.monitor.extras.get(trials.ids[-1], {})))
            for candidate, row in zip(
                some, np.column_stack([trials.values, trials.constraints]), strict=True
            ):
                if np.isfinite(row).all() and len(row) == 1 + len(self._equal):
                    candidate.rows.append(row)

    def rank(self, candidate: _Candidate, is_favourite: bool) -> tuple[float, float, float]:
        """Feasible means first, and among them those that are surely feasible."""
        if not candidate.rows:
            return math.inf, math.inf, math.inf
        judge, mean, error = (
            self._run.core.judge,
            candidate.mean(),
            np.nan_to_num(candidate.error()),
        )
        margins = judge.margins(mean[None, 1:])[0]
        excess = np.maximum(margins / judge.scales, 0).sum()
        doubt = np.maximum((margins + _SURE * error[1:]) / judge.scales, 0)[~self._equal].sum()
        return excess, doubt, self._run.settings.sign * mean[0] - is_favourite * _SURE * error[0]


def _candidates(run: Run, most: int) -> tuple[list[_Candidate], _Candidate | None]:
    """The method's own recommendation, if it has one, is the favourite."""
    points, values = run.core.population()
    recommended = run.core.recommendation()
    rows = [np.array(recommended)] * bool(recommended) + [run.core.ledger.best.points[0]]
    rows += list(points[np.argsort(run.settings.sign * values, kind="stable")])
    distinct = list({x.tobytes(): _Candidate(x) for x in rows}.values())[:most]
    return distinct, distinct[0] if recommended else None


def estimate(run: Run, evaluate: Evaluate, evaluations: int) -> dict[str, Any] | None:
    """The answer with its mean outcome, as JSON. None if the time ran out before any repeat."""
    race, end = _Race(run, evaluate), run.settings.maxtime or math.inf
    half_time = end - (1 - _RACE_SHARE) * (end - run.core.elapsed) if end < math.inf else end
    most = int(min(_MOST_CANDIDATES, max(1, math.sqrt(evaluations / 3))))
    (candidates, favourite), first = _candidates(run, most), run.core.nfev
    rounds = math.ceil(math.log2(len(candidates)))
    for left in range(rounds, 0, -1):
        times = max(2, int(_RACE_SHARE * evaluations / rounds / len(candidates)))
        if run.core.nfev - first + times * len(candidates) > evaluations - 2:
            break
        share = (half_time - run.core.elapsed) / left
        race.repeat(candidates, times, run.core.elapsed + share)
        candidates.sort(key=lambda each: race.rank(each, each is favourite))
        is_exact = all(len(each.rows) > 1 and not each.error().any() for each in candidates)
        # A function that takes few values may repeat itself by chance, but not this often.
        if is_exact and times * len(candidates) >= 12:
            evaluations = run.core.nfev - first + 2
            break
        del candidates[(len(candidates) + 1) // 2 :]
    winner = _Candidate(candidates[0].x)
    race.repeat([winner], evaluations - (run.core.nfev - first), end)
    if not winner.rows:
        return None
    mean = winner.mean()
    return {
        "x": winner.x.tolist(),
        "fun": mean[0],
        "constraints": mean[1:].tolist(),
        "extras": race.extras,
        "fun_error": winner.error()[0],
    }
