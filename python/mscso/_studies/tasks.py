"""A task is a few runs of one method on one problem, done wherever it is sent."""

import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._api.arguments import Request
from .._api.solve import solve
from ..problems import Problem
from .counted import BudgetSpent
from .fronts import counted, run_method
from .records import Key, Record, run_seed, thin_curve


def failure(key: Key, error: BaseException) -> Record:
    return Record(key, error="".join(traceback.format_exception_only(error)).strip())


@dataclass
class Task:
    keys: list[Key]
    problem: Problem
    optimizer: Callable[..., Any] | None
    arguments: dict[str, Any]
    study_seed: int

    @property
    def is_native(self) -> bool:
        """Whether it runs without the GIL, so that threads will do."""
        is_built_in = self.optimizer is None and isinstance(self.arguments["method"], str)
        return is_built_in and not self.problem._functions.needs_python

    def __call__(self, cancelled: threading.Event | None = None) -> list[Record]:
        def each_step() -> None:
            if cancelled is not None and cancelled.is_set():
                raise KeyboardInterrupt

        records = []
        for key in self.keys:
            started = time.perf_counter()
            try:
                record = self._run(key, each_step)
            except (Exception, SystemExit) as error:
                record = failure(key, error)
            record.seconds = time.perf_counter() - started
            records.append(record)
        return records

    def _run(self, key: Key, each_step: Callable[[], None]) -> Record:
        seed = run_seed(self.study_seed, key)
        if self.optimizer is not None:
            return self._run_optimizer(self.optimizer, key, seed)
        request = Request.from_keywords(
            fun=self.problem, rng=seed, each_step=each_step, **self.arguments
        )
        if self.problem.objectives:
            return run_method(key, self.problem, request)
        result = solve(request)
        history = np.where(result["history_feasible"], result["history"], np.nan)
        kept = {name: result[name] for name in ("feasible", "maxcv", "nfev", "nit", "x")}
        return Record(key, result["fun"], curve=thin_curve(result["history_nfev"], history), **kept)

    def _run_optimizer(self, optimizer: Callable[..., Any], key: Key, seed: int) -> Record:
        maxfev = int(self.arguments["maxfev"])
        objective = counted(self.problem, self.arguments, seed)
        try:
            optimizer(objective, self.problem.bounds, maxfev, np.random.default_rng(seed))
        except BudgetSpent:
            pass
        except Exception as error:
            # Compiled optimizers may wrap our signal in an error of their own.
            if BudgetSpent.__name__ not in "".join(traceback.format_exception(error)):
                raise
        finally:
            objective.close()
        return objective.record(key)
