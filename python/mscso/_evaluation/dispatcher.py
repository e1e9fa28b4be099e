"""Keeps workers supplied with the trials that are out, and writes back what they return."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from .._checks import Floats, is_number, show, warn
from .._native import core
from .._programs.command import Command
from .evaluator import Evaluator, PointTask
from .processes import can_start_processes, worker_count
from .workers import (
    ExecutorWorkers,
    Job,
    MapWorkers,
    ProcessWorkers,
    ThreadWorkers,
    Workers,
    as_executor,
    capacity_of,
)

# A job should outlast the cost of sending it, yet leave little idle time at a batch's end.
_SECONDS_PER_JOB = 0.2
_COMMAND_GRACE_SECONDS = 10  # for copying its files and reading its output

Done = Callable[[core.Trials, int], None]


class Dispatcher:
    """With `singly`, each point is a job of its own, so that no outcome waits for another."""

    def __init__(self, evaluator: Evaluator, workers: Workers, singly: bool) -> None:
        self._evaluator, self.workers = evaluator, workers
        self._singly = singly or not workers.takes_several_points
        self._waiting: deque[tuple[core.Trials, Floats, int]] = deque()
        self.busy = 0  # trials that are waiting or with a worker
        self._seconds_per_point = math.inf

    def add(self, trials: core.Trials, done: Done) -> None:
        self._evaluator.core.evaluate(trials, False)
        rows, points = trials.rows(core.TrialState.UNDER_WAY), trials.points
        self._waiting.extend((trials, points, row) for row in rows)
        self.busy += len(rows)
        for row in sorted(set(range(len(trials))) - set(rows)):
            done(trials, row)

    @property
    def is_unstarted(self) -> bool:
        return self.busy == len(self._waiting)

    def _job_size(self) -> int:
        if self._singly:
            return 1
        # An even share of what waits, so that all workers finish together.
        share = math.ceil(len(self._waiting) / self.workers.capacity)
        return max(1, min(share, int(_SECONDS_PER_JOB / self._seconds_per_point)))

    def _supply(self, seconds_left: float) -> None:
        waiting, size = self._waiting, self._job_size()
        while waiting and self.workers.room > 0:
            ticket = [waiting.popleft() for _ in range(min(size, len(waiting)))]
            rows = [row for _, _, row in ticket]
            self.workers.submit(Job(ticket, ticket[0][1][rows], seconds_left))

    def step(self, done: Done, seconds_left: float, wait: float) -> None:
        """Start what can be started unless the time is up, and take what ends within `wait`."""
        if seconds_left > 0:
            self._supply(seconds_left)
        replied: list[tuple[Any, tuple[Any, ...]]] = []
        for job in self.workers.collect(wait):
            replies = job.replies or []
            replied += zip(job.ticket, replies, strict=False)
            self._waiting.extendleft(reversed(job.ticket[len(replies) :]))
            if replies:
                self._seconds_per_point = max(1e-7, sum(each[3] for each in replies) / len(replies))
        # An error may end the run, so the others are kept first.
        replied.sort(key=lambda pair: isinstance(pair[1][0], BaseException))
        for (trials, _, row), reply in replied:
            self._evaluator.core.enter(trials, row, tuple(reply))
            self.busy -= 1
            done(trials, row)

    def close(self) -> None:
        self.workers.close()


def choose_workers(
    evaluator: Evaluator, given: Any, timeout: float, asynchronous: bool, batch_size: int | None
) -> Workers | None:
    """None means this thread."""
    functions = evaluator.functions
    objective, is_command = functions.objective, isinstance(functions.owner, Command)
    if type(given) is int and given == 1 and timeout == math.inf and not is_command:
        return None  # the usual case, at no cost
    executor = as_executor(given)
    if timeout < math.inf and (objective is None or objective.layout != "point"):
        raise ValueError(
            f"timeout={timeout:g} with a vectorized, compiled or built-in objective: only a Python "
            "function of one point or a Command can be sent to a process that can be ended"
        )
    count = 0
    if executor is None and not callable(given):
        if not is_number(given):
            raise TypeError(f"workers={show(given)}: it must be a count, a map or an executor")
        count = worker_count(given)
        # A program's runs go through a worker too, which ends them if this process is killed.
        if count == 1 and timeout == math.inf and not (is_command and can_start_processes()):
            return None
    if objective is not None and objective.layout != "point":
        raise ValueError(
            f"workers={show(given)} with a vectorized objective: choose one of the two"
        )
    own_processes = count > 0 and can_start_processes()
    if is_command and timeout < math.inf:  # it ends its own runs, and can say where their files are
        functions = functions.with_command_timeout(timeout)
        timeout = 2 * timeout + _COMMAND_GRACE_SECONDS if own_processes else math.inf
    if own_processes:
        return ProcessWorkers(PointTask(functions), timeout, count)
    if count:
        return ThreadWorkers(PointTask(functions), _warned(timeout), count)
    if executor is not None:
        limited = asynchronous or timeout < math.inf
        capacity = (asynchronous and batch_size) or capacity_of(given) if limited else math.inf
        return ExecutorWorkers(PointTask(functions), _warned(timeout), executor, capacity)
    if asynchronous or timeout < math.inf:
        name = "asynchronous=True" if asynchronous else f"timeout={timeout:g}"
        raise ValueError(
            f"{name} with a map as workers: a map's calls can be neither ended nor taken one by "
            "one, so pass a number or an executor"
        )
    return MapWorkers(PointTask(functions), given)


def _warned(timeout: float) -> float:
    if timeout < math.inf:
        warn(
            f"timeout={timeout:g} cannot end a call in an executor or a thread: the call counts as "
            "failed, but keeps its worker until it returns. With a number as workers it is ended"
        )
    return timeout
