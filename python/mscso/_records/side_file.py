"""The side file of a log, LOG.mscso.json, which says what the log's columns and runs are.

Version 1 is a JSON object with "version" and "runs". Each run has the fields of `LoggedRun`.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from .._checks import warn
from .._files import write_atomically
from .._sheets.cells import to_plain
from .description import Answer, Description

VERSION = 1


@dataclass(frozen=True)
class LoggedRun:
    description: Description
    columns: list[str]  # the log's own names for the variables, objectives and constraints
    seed: str = ""
    first_trial: int = 0
    # Spans of trials, each with its first and its end. Other runs may lie between them.
    own_before: Sequence[Sequence[int]] = ()  # from before it was resumed
    prior: Sequence[Sequence[int]] = ()  # those that it has gone on from
    answer: Answer | None = None
    next_trial: int = 0  # when that was the answer
    probes: Sequence[Sequence[int]] = ()  # spans that `explain` has added

    @property
    def began(self) -> int:
        return self.own_before[0][0] if self.own_before else self.first_trial


def _path_of(log: Path) -> Path:
    return log.with_name(f"{log.name}.mscso.json")


def read_runs(log: Path) -> list[LoggedRun]:
    """There are none for a log of an earlier release, or one that was copied alone."""
    try:
        stored = json.loads(_path_of(log).read_bytes())
        if stored["version"] != VERSION:
            raise ValueError(f"it has version {stored['version']}, and this mscso reads {VERSION}")
        for run in stored["runs"]:
            run["description"] = Description(**run["description"])
            run["answer"] = run["answer"] and Answer(**run["answer"])
            run["first_trial"], run["next_trial"] = int(run["first_trial"]), int(run["next_trial"])
            for name in "own_before", "prior", "probes":
                run[name] = [[int(first), int(end)] for first, end in run.get(name, ())]
        return [LoggedRun(**run) for run in stored["runs"]]
    except FileNotFoundError:
        return []
    except (OSError, ValueError, TypeError, LookupError, RecursionError) as error:
        warn(f"{_path_of(log)} cannot be read, so the log's columns are guessed: {error}")
        return []


def add_probes(log: Path, first: int, end: int) -> None:
    if (runs := read_runs(log)) and first < end:
        write_runs(log, [*runs[:-1], replace(runs[-1], probes=[*runs[-1].probes, (first, end)])])


def write_runs(log: Path, runs: list[LoggedRun]) -> None:
    """A failure here must not end a run, as its rows are whole without this file."""
    text = json.dumps({"version": VERSION, "runs": [to_plain(asdict(run)) for run in runs]})
    try:
        write_atomically(_path_of(log), text.encode())
    except OSError as error:
        warn(f"{_path_of(log)} cannot be written, so the log's columns will be guessed: {error}")
