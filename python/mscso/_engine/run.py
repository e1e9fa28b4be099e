"""The core's run with its settings and its evaluator: what `minimize` and `Optimizer` share."""

import hashlib
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._evaluation.constraints import repairing_box
from .._evaluation.evaluator import Evaluator
from .._native import core
from .._space.first_population import FirstPopulation
from .._space.space import Labels
from .settings import Settings

if TYPE_CHECKING:
    from .._report.result import Result


class Run:
    def __init__(self, settings: Settings, evaluator: Evaluator, labels: Labels) -> None:
        self.settings, self.evaluator, self.labels = settings, evaluator, labels
        box = repairing_box(settings.space, evaluator.functions.constraints)
        self.core = settings.new_run(box, evaluator.layout)
        evaluator.core.serve(self.core)
        self.start_digest = ""  # of x0 and init, by which a checkpoint knows them again
        self.placed = 0  # how many rows of the first population those are
        self.polished: int | None = None  # the evaluations when a polish or an estimate last ended
        self.estimate: dict[str, Any] | None = None  # of a noisy run; see noise.py

    def place(self, first: FirstPopulation) -> None:
        if (rows := first.leading_rows(self.settings.pop_size, self.settings.seed)) is not None:
            points, positions = rows
            self.core.place(core.Trials(points, 0), core.Trials(positions, 0))
            self.start_digest = hashlib.sha256(positions.tobytes()).hexdigest()
            self.placed = len(points) if first.rows is not None else int(first.x0 is not None)

    @property
    def has_answer(self) -> bool:
        return len(self.core.ledger.best) > 0

    def reported_ids(self) -> set[int]:
        """The trials that a result may show."""
        return set(self.core.ledger.best.ids)

    def drop_old_extras(self) -> None:
        """Only those of these trials and of the open batch can still be asked for."""
        if extras := self.evaluator.monitor.extras:
            first, best = self.core.first_open_id, self.reported_ids()
            for number in [each for each in extras if each < first and each not in best]:
                del extras[number]

    def snapshot(self) -> "Result":
        """The result without its history, which grows with the run."""
        from .._report.result import Result, describe_end

        run, space = self.core, self.settings.space
        number, x, fun, constraints = run.ledger.best.row(0)
        extras = self.evaluator.monitor.extras.get(number, {})
        fun_error = np.nan if self.settings.noisy else 0.0
        if self.estimate is not None and self.polished == run.nfev:
            x, constraints = (np.array(self.estimate[name], float) for name in ("x", "constraints"))
            fun, fun_error = float(self.estimate["fun"]), float(self.estimate["fun_error"])
            extras = self.estimate["extras"]
        feasible, maxcv, states = run.judge.verdict(constraints)
        population, energies = run.population()
        nfail = run.nfail
        return Result(
            message=describe_end(run.status, fun, feasible, maxcv, nfail),
            success=feasible and math.isfinite(fun),
            status=int(run.status),
            fun=fun,
            fun_error=fun_error,
            feasible=feasible,
            maxcv=maxcv,
            constraints=constraints,
            constraint_states=states,
            x=x,
            params=space.to_params(x),
            extras=dict(extras),
            nit=run.nit,
            nfev=run.nfev,
            nfail=nfail,
            method=self.settings.method.name,
            seed=self.settings.seed,
            bounds=space.bounds,
            variables=list(self.labels.variables),
            units=list(self.labels.units),
            constraint_names=self.evaluator.constraint_names(
                self.labels.constraints, len(constraints)
            ),
            population=population,
            population_energies=energies,
        )

    def result(self) -> "Result":
        result = self.snapshot()
        history = self.core.history().reshape(-1, 3)
        result["history"] = history[:, 1].copy()
        result["history_nfev"] = history[:, 0].astype(np.int64)
        result["history_feasible"] = history[:, 2] == 1
        return result
