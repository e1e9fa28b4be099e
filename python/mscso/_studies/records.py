"""What is kept of one run."""

import enum
import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._native import core

CURVE_POINTS = 101

Key = tuple[str, str, int]  # method, problem, run


def run_seed(study_seed: int, key: Key) -> int:
    """Depends on nothing else, so that a study can grow. Part of the store's format."""
    digest = hashlib.sha256(json.dumps([hex(study_seed), *key]).encode()).digest()
    return int.from_bytes(digest[:8], "little") >> 1


class Flaw(str, enum.Enum):
    """How a run of a user's method was not on equal terms. The words are part of the format."""

    CONSTRAINTS = "constraints"
    X0 = "x0"
    POP_SIZE = "pop_size"
    STATE = "state"


@dataclass
class Record:
    """`curve` has a row of evaluations and a row of best values, NaN until one is feasible."""

    key: Key
    value: float = math.nan
    feasible: bool = False
    maxcv: float = math.nan
    nfev: int = 0
    nit: int = 0
    seconds: float = 0.0
    error: str | None = None
    x: Floats = field(default_factory=lambda: np.empty(0))
    curve: Floats = field(default_factory=lambda: np.empty((2, 0)))
    # These defaults also serve the stores of format 1, and the pickles of that time.
    revision: int = 1
    method_fingerprint: str | None = None
    problem_fingerprint: str | None = None
    # These serve format 2 as well.
    iterations: Sequence[int] = ()  # at each point of the curve
    flaws: Sequence[str] | None = None  # None if none were looked for

    @property
    def version(self) -> tuple[int, str | None, str | None]:
        return self.revision, self.method_fingerprint, self.problem_fingerprint


def thinned(nfev: NDArray[np.number]) -> NDArray[np.intp]:
    """The entries of a history to keep for a curve.

    They are in force at even counts of evaluations, on a linear or a log axis, or of entries.
    """
    linear = np.linspace(nfev[0], nfev[-1], CURVE_POINTS)
    early = np.geomspace(max(nfev[0], 1), max(nfev[-1], 1), CURVE_POINTS // 2)
    in_force = np.searchsorted(nfev, np.append(linear, early), side="right") - 1
    return np.union1d(in_force, np.linspace(0, len(nfev) - 1, CURVE_POINTS).astype(np.intp))


def _iterations_at(entries: NDArray[np.intp], length: int, first: int, nit: int) -> list[int]:
    """A history has an entry at the start and one per iteration, or fewer in a very long run.

    An unfinished iteration or a polish adds more, which count with the last iteration.
    """
    per_entry = max((nit - first) / max(length - 1, 1), 1)
    counts: list[int] = np.minimum(first + np.rint(entries * per_entry), nit).astype(int).tolist()
    return counts


def record_of(key: Key, run: core.Run) -> Record:
    _, x, value, constraints = run.ledger.best.row(0)
    feasible, maxcv, _ = run.judge.verdict(constraints)
    nfev, values, met = run.history()
    kept = thinned(nfev)
    return Record(
        key,
        value,
        feasible=feasible,
        maxcv=maxcv,
        nfev=run.nfev,
        nit=run.nit,
        x=x,
        curve=np.array([nfev[kept], np.where(met, values, np.nan)[kept]], dtype=float),
        iterations=_iterations_at(kept, len(nfev), run.first_iteration, run.nit),
    )
