"""What a run with `reliability` has evaluated after its search, and what it has concluded."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from .._checks import Floats
from .._native import core

FIRST_ID = 2**62  # beyond those of any search, whose table and ledger must hold no part


@dataclass(frozen=True)
class Share:
    """Of the parts of a design that meet every limit."""

    passing: float = math.nan
    low: float = 0
    high: float = 1
    basis: str = "The run ended before the share was estimated."  # how it was estimated
    failing: dict[str, float] = field(default_factory=dict)  # the share that misses each limit
    blame: dict[str, float] = field(default_factory=dict)  # each variable's share of the failures


@dataclass
class Steering:
    """What lasts from one round to the next. The fields are part of the checkpoint."""

    task: list[Any]  # the arguments and the search's end, for which it holds
    design: list[float]
    radius: float = 1
    # By how many standard deviations the design before missed the share, and this one should.
    shortfalls: list[float] = field(default_factory=list)
    was_held_back: bool = False  # the last step, by its region
    rounds: int = 0
    answers_tried: int = 0  # from the first on, a round is a design without parts
    counted_from: int | None = None  # the first row that is a plain sample of the answer's parts
    is_over: bool = False
    first_row: int = 0  # those before it were made for other tasks


class Parts:
    """Designs and their scattered parts, in the order in which they were proposed."""

    def __init__(self, dim: int, width: int) -> None:
        self.points = np.empty((0, dim))
        self.outputs = np.empty((0, width))  # the value and the constraints, or NaN
        self.states = np.empty(0, np.uint64)  # as TrialState
        self.extras: dict[int, dict[str, Any]] = {}  # by row, for the designs alone
        self.steering: Steering | None = None
        self.answer: int | None = None  # a row
        self.share = Share()  # of that

    @property
    def waiting(self) -> list[int]:
        return list(np.flatnonzero(self.states == int(core.TrialState.WAITING)).tolist())

    @property
    def designs(self) -> list[int]:
        """The rows of those that have all their outputs."""
        is_whole = np.isfinite(self.outputs[:, 0]) & (self.outputs < math.inf).all(axis=1)
        return [row for row in self.extras if is_whole[row]]

    def waiting_trials(self, most: int) -> Iterator[core.Trials]:
        """In batches of consecutive rows."""
        waiting = np.array(self.waiting, int)
        for rows in np.split(waiting, np.flatnonzero(np.diff(waiting) > 1) + 1):
            for first in range(0, len(rows), most):
                yield core.Trials(
                    self.points[rows[first : first + most]], FIRST_ID + int(rows[first])
                )

    @property
    def nfev(self) -> int:
        return len(self.states) - len(self.waiting)

    @property
    def nfail(self) -> int:
        return int((self.states == int(core.TrialState.FAILED)).sum())

    def propose(self, points: Floats, starts_with_design: bool) -> None:
        if starts_with_design:
            self.extras[len(self.points)] = {}
        self.points = np.vstack([self.points, points])
        self.outputs = np.pad(self.outputs, ((0, len(points)), (0, 0)), constant_values=np.nan)
        self.states = np.pad(self.states, (0, len(points)))

    def drop_waiting(self) -> None:
        kept = np.flatnonzero(self.states != int(core.TrialState.WAITING))
        places = {old: new for new, old in enumerate(kept.tolist())}
        self.points, self.outputs = self.points[kept], self.outputs[kept]
        self.states = self.states[kept]
        self.extras = {places[row]: own for row, own in self.extras.items() if row in places}

    def record(self, trials: core.Trials, row: int, extras: dict[int, dict[str, Any]]) -> None:
        """It takes the trial's extras out of the run's."""
        number, _, value, constraints = trials.row(row)
        state, own = trials.state(row), extras.pop(number, {})
        if state in (core.TrialState.EVALUATED, core.TrialState.FAILED):
            place = number - FIRST_ID
            self.states[place] = int(state)
            if len(constraints) == self.outputs.shape[1] - 1:
                self.outputs[place] = np.append(value, constraints)
            if place in self.extras:
                self.extras[place] = own

    def describe(self) -> dict[str, Any]:
        """For a checkpoint's header."""
        return {
            "width": self.outputs.shape[1],
            "extras": self.extras,
            "steering": self.steering and asdict(self.steering),
            "answer": self.answer,
            "share": asdict(self.share),
        }

    def arrays(self) -> dict[str, Any]:
        return {f"parts.{name}": getattr(self, name) for name in ("points", "outputs", "states")}

    @classmethod
    def restored(cls, header: Mapping[str, Any], arrays: Mapping[str, Any], dim: int) -> "Parts":
        made = cls(dim, header["width"])
        made.states = arrays["parts.states"].copy()
        made.points = arrays["parts.points"].reshape(len(made.states), dim).copy()
        made.outputs = arrays["parts.outputs"].reshape(len(made.states), header["width"]).copy()
        made.extras = {int(row): own for row, own in header["extras"].items()}
        made.steering = header["steering"] and Steering(**header["steering"])
        made.answer, made.share = header["answer"], Share(**header["share"])
        return made
