"""What users pass as an executor, brought to the interface of `concurrent.futures`."""

import contextlib
import threading
from concurrent.futures import Executor, Future, InvalidStateError
from typing import Any

from .._native import available_cpus
from .errors import WorkerDiedError

_LAST_WORDS = 500  # characters of a lost job's report


class QueuedJob(Future[Any]):
    """Follows a job such as submitit's, which has a `result` but tells nobody when it ends."""

    def __init__(self, job: Any) -> None:
        super().__init__()
        self._job = job
        threading.Thread(target=self._follow, daemon=True).start()

    def _follow(self) -> None:
        with contextlib.suppress(InvalidStateError):  # it has been cancelled
            try:
                result = self._job.result()
            except Exception as error:
                self.set_exception(_as_crash(error))
            else:
                self.set_result(result)

    def running(self) -> bool:
        """Slurm's state may be minutes old or unknown, but a job's log is made as it starts."""
        state = str(getattr(self._job, "state", "RUNNING")).upper()
        log = getattr(getattr(self._job, "paths", None), "stdout", None)
        return state == "RUNNING" or (state == "UNKNOWN" and log is not None and log.exists())

    def cancel(self) -> bool:
        if not self.done():
            with contextlib.suppress(Exception):  # it may have ended just now
                self._job.cancel()
        return super().cancel()


def _as_crash(error: Exception) -> Exception:
    """submitit raises this for a job that was killed, and within one that is out of time."""
    if "UncompletedJobError" not in f"{type(error).__name__}{error}":
        return error
    said = str(error).strip()
    shown = (
        said if len(said) <= 2 * _LAST_WORDS else f"{said[:_LAST_WORDS]}...{said[-_LAST_WORDS:]}"
    )
    return WorkerDiedError(f"the job ended without a result: {shown}")


class JobQueue(Executor):
    """An executor such as submitit's. It gets at most `most_jobs` at once, if that is given."""

    def __init__(self, executor: Any, most_jobs: int | None = None) -> None:
        self._executor = executor
        self.most_jobs = self._max_workers = most_jobs or getattr(executor, "_max_workers", None)

    def submit(self, function: Any, /, *args: Any, **_: Any) -> Future[Any]:
        job = self._executor.submit(function, *args)
        return job if hasattr(job, "add_done_callback") else QueuedJob(job)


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
