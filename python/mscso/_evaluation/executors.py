"""What users pass as an executor, brought to the interface of `concurrent.futures`."""

import contextlib
import threading
from concurrent.futures import Executor, Future, InvalidStateError
from typing import Any

from .._native import available_cpus


class JobQueue(Executor):
    """An executor such as submitit's, whose jobs have a `result` but tell nobody when they end."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor

    def submit(self, function: Any, /, *args: Any, **_: Any) -> Future[Any]:
        job = self._executor.submit(function, *args)
        if hasattr(job, "add_done_callback"):
            return job  # type: ignore[no-any-return]
        future: Future[Any] = Future()
        future.add_done_callback(lambda _: future.cancelled() and job.cancel())
        threading.Thread(target=_follow, args=(job, future), daemon=True).start()
        return future


def _follow(job: Any, future: Future[Any]) -> None:
    try:
        future.set_result(job.result())
    except Exception as error:
        with contextlib.suppress(InvalidStateError):  # it has been cancelled
            future.set_exception(error)


def as_executor(candidate: Any) -> Executor | None:
    if hasattr(candidate, "get_executor"):  # a Dask client, which would cache calls it thinks pure
        candidate = candidate.get_executor(pure=False)
    if not hasattr(candidate, "submit"):
        return None
    return candidate if isinstance(candidate, Executor) else JobQueue(candidate)


def dask_client_of(workers: Any) -> Any:
    client = getattr(workers, "_client", workers)
    return client if hasattr(client, "nthreads") else None


def capacity_of(workers: Any) -> int:
    """How many calls an executor or a Dask client makes at once. No standard way tells."""
    if (client := dask_client_of(workers)) is not None:
        return max(1, sum(client.nthreads().values()))
    return int(getattr(workers, "_max_workers", None) or available_cpus())
