"""Timing on a noisy machine: rivals take turns, and each keeps its best time."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Ratio(NamedTuple):
    """How many times as fast `ours` is. Both are in seconds."""

    what: str
    theirs: float
    ours: float
    target: float | None = None

    @property
    def value(self) -> float:
        return self.theirs / self.ours


def best_times(*jobs: Callable[[], object], rounds: int = 5) -> list[float]:
    """In each round a quick job repeats, so that all are timed with warm caches."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for k, job in enumerate(jobs):
            enough = time.perf_counter() + 0.05
            while (started := time.perf_counter()) < enough:
                job()
                best[k] = min(best[k], time.perf_counter() - started)
    return best
