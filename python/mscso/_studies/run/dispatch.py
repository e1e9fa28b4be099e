"""Sends tasks to threads, processes or the user's executor, and hands back what finishes."""

import contextlib
import functools
import itertools
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from ..._evaluation.parcels import Parcel
from ..._evaluation.processes import ProcessPool, can_start_processes
from ..records import Record
from .tasks import Task, failure

# Bounds the memory of a large study, yet keeps a large cluster busy.
_MOST_IN_FLIGHT = 4096
_IDLE_SECONDS = 0.2

Submit = Callable[[Task], Future[list[Record]]]


def _run_with(template: Task, keys: list[Any]) -> list[Record]:
    return replace(template, keys=keys)()


class _Parcels:
    """One for each pair of a problem and a method, so that a worker loads it only once."""

    def __init__(self) -> None:
        self._made: dict[tuple[str, str], Parcel] = {}

    def of(self, task: Task) -> Parcel:
        pair = task.keys[0][:2]
        if pair not in self._made:  # the tasks of a pair come in a row
            self._made = {pair: Parcel(functools.partial(_run_with, task))}
        return self._made[pair]


def _can_travel(parcel: Parcel) -> bool:
    try:
        return bool(parcel.payload)
    except Exception:  # locks, shared values and open files each refuse in a way of their own
        return False


def _gather(tasks: Iterator[Task], submit: Submit, window: int) -> Iterator[list[Record]]:
    finished: queue.SimpleQueue[Future[list[Record]]] = queue.SimpleQueue()
    pending: dict[Future[list[Record]], Task] = {}
    try:
        while True:
            for task in itertools.islice(tasks, window - len(pending)):
                future = submit(task)
                pending[future] = task
                future.add_done_callback(finished.put)
            if not pending:
                return
            try:
                future = finished.get(timeout=_IDLE_SECONDS)
            except queue.Empty:
                yield []
                continue
            keys = pending.pop(future).keys
            try:
                records = future.result()
            except Exception as error:
                records = [failure(key, error) for key in keys]
            yield records
    finally:
        for future in pending:
            future.cancel()


@contextlib.contextmanager
def dispatch(
    tasks: Iterable[Task], executor: Any, workers: int
) -> Iterator[Iterator[list[Record]]]:
    """Gives the records of each task as it ends, and an empty list now and then while waiting."""
    with contextlib.ExitStack() as stack:
        parcels, cancelled = _Parcels(), threading.Event()

        def submit_here(task: Task) -> Future[list[Record]]:
            """Python work goes to a process where it can, so that a crash costs only one run."""
            if task.is_native or not can_start_processes() or not _can_travel(parcels.of(task)):
                return pool.threads.submit(task, cancelled)
            return pool.submit(parcels.of(task), task.keys)

        if executor is not None:
            results = _gather(
                iter(tasks), lambda t: executor.submit(parcels.of(t), t.keys), _MOST_IN_FLIGHT
            )
        elif workers == 1:
            results = (task() for task in tasks)
        else:
            pool = stack.enter_context(contextlib.closing(ProcessPool(workers)))
            stack.callback(cancelled.set)
            results = _gather(iter(tasks), submit_here, 4 * workers)
        stack.callback(results.close)  # type: ignore[attr-defined]
        yield results
