"""The core's run with its settings and its evaluator: what `minimize` and `Optimizer` share."""

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Floats, warn
from .._evaluation.constraints import repairing_box
from .._evaluation.evaluator import Evaluator
from .._native import core
from .budget import repeats_after
from .parts import Parts
from .settings import Settings

_MOST_FAILING = 2  # times the allowed share of parts, which a success must rule out
_TOLERABLE_FAILURES = 0.25  # for each success, among the repeats of a noisy answer


@dataclass(frozen=True)
class Estimate:
    """The answer of a noisy run, with its mean outcome. The fields are part of the checkpoint."""

    x: list[float]
    fun: float
    fun_error: float
    constraints: list[float]
    extras: dict[str, Any]


class Run:
    def __init__(
        self, settings: Settings, skips_errors: bool = False, is_driven: bool = False
    ) -> None:
        """If it `is_driven`, the caller chooses the points, and their ids choose the noise."""
        self.settings, self.labels = settings, settings.model.labels
        functions, first = settings.model.functions, settings.first
        self.evaluator = Evaluator(functions, skips_errors)
        several = functions.objectives.names if functions.objectives else ()
        self.evaluator.layout.name_columns(several, self.labels.constraints)
        box = repairing_box(settings.space, functions.constraints)
        if functions.program is not None:
            box = box.rounding(functions.program._rounding(settings.space))
        self._box = box
        self.core = settings.new_run(box, self.evaluator.layout)
        if not is_driven:
            self.evaluator.core.serve(self.core)
        self.evaluator.inspector.most_rows = int(self.core.most_rows)
        self.extras = self.evaluator.core.extras  # by trial id
        self.start_digest = ""  # of x0 and init, by which a checkpoint knows them again
        self.placed = 0  # how many rows of the first population those are
        if (rows := first.leading_rows(settings.pop_size, settings.seed)) is not None:
            points, positions = rows
            has_start = first.x0 is not None and first.rows is None
            self.core.place(core.Trials(points, 0), core.Trials(positions, 0), has_start)
            self.start_digest = hashlib.sha256(positions.tobytes()).hexdigest()
            self.placed = len(points) if first.rows is not None else int(first.x0 is not None)
        self.ncompiled = 0  # the evaluations that ran on tapes
        self.jit: core.Jit | None = None
        self.resumed_from_tapes: set[int] = set()  # ids on a checkpoint's front that ran on tapes
        self.trusted_log: Path | None = None  # a prior whose rows hold as they stand
        self.began_in_log: int | None = (
            None  # its first trial there, by which the side file knows it
        )
        self.has_prior = False  # whether its earlier evaluations have been dealt with
        self.finish: core.Finish | None = None  # the polish or the repeats, while under way
        self.finished_at: int | None = None  # the evaluations when those last ended
        self.estimate: Estimate | None = None
        self.parts: Parts | None = None  # a checkpoint's stay, even without `reliability`

    @property
    def nfev(self) -> int:
        return self.core.nfev + (self.parts.nfev if self.parts else 0)

    @property
    def nfail(self) -> int:
        return self.core.nfail + (self.parts.nfail if self.parts else 0)

    @property
    def shows_reliability(self) -> bool:
        """Whether the answer is feasible, reaches the share, and surely comes close to it."""
        parts, wanted = self.parts, self.settings.reliability
        if parts is None or parts.answer is None or wanted is None:
            return False
        is_feasible = self.core.judge.verdict(parts.outputs[parts.answer, 1:])[0]
        at_worst = 1 - _MOST_FAILING * (1 - wanted)
        return is_feasible and parts.share.passing >= wanted and parts.share.low >= at_worst

    def nearest_allowed(self, point: Floats) -> Floats:
        """As the run would try it: on linear equalities, and as a program reads it."""
        return np.asarray(self._box.snap(self._box.locate(self._box.allow(point[None])))[0])

    @property
    def has_answer(self) -> bool:
        return len(self.core.ledger.best) > 0

    @property
    def evaluations_left(self) -> float:
        """Of the search's budget, beyond the trials that are out."""
        most = self.settings.search_budget.maxfev or math.inf
        return max(0, most - self.core.nfev - len(self.core.outstanding()))

    def front(self, is_final: bool) -> core.Trials:
        """Points that ran on tapes get the functions' own numbers, and are judged again by them."""
        trials, trade_off = self.core.front(), self.settings.trade_off
        if not (trade_off and self.ncompiled and (is_final or self.extras)):
            return trials
        rows: dict[bool, list[int]] = {True: [], False: []}
        for row, number in enumerate(trials.ids):
            is_replayed = self.jit is not None and self.jit.has_replayed(number)
            rows[is_replayed or number in self.resumed_from_tapes].append(row)
        self.evaluator.core.recompute(taped := trials.select(rows[True]))
        return self.core.front_among([taped, trials.select(rows[False]), self.core.ledger.best])

    def start_finish(self) -> core.Finish:
        budget, spent, repeats = self.settings.budget, self.core.nfev, None
        if self.settings.noisy:
            wanted = repeats_after(spent + spent // 9) + 1  # a tenth of the whole
            repeats = wanted if budget.maxfev is None else min(wanted, budget.maxfev - spent)
        self.finish = core.Finish(self.core, budget.limits(), repeats)
        return self.finish

    def end_finish(self) -> None:
        found = self.finish and self.finish.estimate()
        self.finish, self.finished_at, self.estimate = None, self.core.nfev, None
        if found and found.failures > found.successes * _TOLERABLE_FAILURES:
            warn(
                f"the answer failed in {found.failures:.0f} of its "
                f"{found.failures + found.successes:.0f} repeats, so the model may not be fit to "
                "run there. To keep away from such points, return a constraint for them"
            )
        if found and found.moved and not found.successes:
            warn("no repeat was made at the proposed point, so `fun` is one lucky value")
        if found and found.successes:
            extras = self.extras.get(found.last_id, {})
            self.estimate = Estimate(
                found.point, found.value, found.standard_error, found.constraints, extras
            )
