"""Sends the runs of a problem file to a batch queue or a Dask scheduler."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._checks import by_name, choice, import_extra, seconds, show, whole
from .._evaluation.executors import JobQueue
from .._evaluation.processes import MAX_WORKERS

_SPARE_MINUTES = 2  # for a job to start Python, and for the warning that Slurm sends before its end


def _queue(table: object, home: Path, run: Mapping[str, Any]) -> JobQueue:
    submitit = import_extra("submitit", "[submitit]")
    parameters = dict(by_name("submitit", table))
    cluster = choice("submitit.cluster", parameters.pop("cluster", "slurm"), ("slurm", "local"))
    if not isinstance(folder := parameters.pop("folder", "jobs"), str):
        raise TypeError(f"submitit.folder={show(folder)}: it must be a path, in quotes")
    if not parameters.keys() & {"timeout_min", "slurm_time"}:
        if (timeout := seconds("timeout", run.get("timeout"))) is None:
            raise ValueError(
                "[submitit] needs `timeout_min`, or the file a `timeout`. Without either, "
                "submitit ends each job after a few minutes"
            )
        parameters["timeout_min"] = math.ceil(timeout / 60) + _SPARE_MINUTES
    most = whole("workers", run["workers"], 1, MAX_WORKERS) if "workers" in run else None
    try:
        executor = submitit.AutoExecutor(home / Path(folder).expanduser(), cluster=cluster)
        executor.update_parameters(**parameters)
    except (RuntimeError, NameError, AssertionError) as error:
        raise ValueError(f"[submitit]: {error}") from None
    return JobQueue(executor, most)


def _client(address: object, home: Path) -> Any:
    if not isinstance(address, str):
        raise TypeError(
            f"dask={show(address)}: it must be the scheduler's address, or its file in JSON"
        )
    distributed = import_extra("distributed", "dask")
    if not address.endswith(".json"):
        return distributed.Client(address, set_as_default=False)
    if not (path := home / Path(address).expanduser()).is_file():  # Dask would wait for it
        raise FileNotFoundError(f"dask: there is no scheduler file {path}")
    return distributed.Client(scheduler_file=path, set_as_default=False)


@contextlib.contextmanager
def on_cluster(arguments: Mapping[str, Any], home: Path) -> Iterator[dict[str, Any]]:
    """The arguments of a run, with the cluster that they name as its workers."""
    run = dict(arguments)
    queue, address = run.pop("submitit", None), run.pop("dask", None)
    if queue is not None and address is not None:
        raise ValueError("the file has both [submitit] and dask: choose one")
    if address is None:
        yield run if queue is None else run | {"workers": _queue(queue, home, run)}
        return
    with _client(address, home) as client:
        yield run | {"workers": client}
