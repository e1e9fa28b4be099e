"""A task is a few runs of one method on one problem, done wherever it is sent."""

import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._api.arguments import Request
from ..._api.solve import Solver
from ..._strategy.class_body import copied
from ...problems import Problem
from ..records import Flaw, Key, Record, record_of, run_seed
from ..specs import Contender
from ..store.fingerprint import fingerprint
from .counted import BudgetSpent
from .fronts import counted, run_method


def failure(key: Key, error: BaseException) -> Record:
    return Record(key, error="".join(traceback.format_exception_only(error)).strip())


@dataclass
class Task:
    keys: list[Key]
    problem: Problem
    method: Contender
    arguments: dict[str, Any]
    study_seed: int

    @property
    def is_native(self) -> bool:
        """Whether it runs without the GIL, so that threads will do."""
        return self.method.users_code is None and not self.problem._functions.needs_python

    def __call__(self, cancelled: threading.Event | None = None) -> list[Record]:
        def each_step() -> None:
            if cancelled is not None and cancelled.is_set():
                raise KeyboardInterrupt

        records = []
        for key in self.keys:
            started = time.perf_counter()
            try:
                record = self._watched_run(key, each_step)
            except (Exception, SystemExit) as error:
                record = failure(key, error)
            record.seconds = time.perf_counter() - started
            records.append(record)
        return records

    def _watched_run(self, key: Key, each_step: Callable[[], None]) -> Record:
        """The first run of a user's method shows whether it keeps data that cannot be copied."""
        if (code := self.method.users_code) is None or key[2] > 0:
            return self._run(key, each_step)
        before = fingerprint(code)
        record = self._run(key, each_step)
        if fingerprint(code) != before:
            record.flaws = [*(record.flaws or ()), Flaw.STATE.value]
        return record

    def _run(self, key: Key, each_step: Callable[[], None]) -> Record:
        seed = run_seed(self.study_seed, key)
        if self.method.optimizer is not None:
            return self._run_optimizer(copied(self.method.optimizer), key, seed)
        request = Request.from_keywords(
            fun=self.problem, rng=seed, each_step=each_step, may_explain=False, **self.arguments
        )
        if self.problem.objectives:
            return run_method(key, self.problem, request)
        # Without a result, which would have each worker import SciPy.
        return record_of(key, Solver(request).complete().core)

    def _run_optimizer(self, optimizer: Callable[..., Any], key: Key, seed: int) -> Record:
        maxfev = int(self.arguments["maxfev"])
        objective = counted(self.problem, self.arguments, seed)
        try:
            objective._try_x0()
            optimizer(objective, self.problem.bounds.copy(), maxfev, np.random.default_rng(seed))
        except BudgetSpent:
            pass
        except Exception as error:
            # Compiled optimizers may wrap our signal in an error of their own.
            if BudgetSpent.__name__ not in "".join(traceback.format_exception(error)):
                raise
        finally:
            objective.close()
        if not objective._run.has_answer:
            raise ValueError("the optimizer returned without calling the objective")
        return objective.record(key)
