"""The ways in which a call fails without raising, and notes on exceptions."""

import contextlib
from concurrent.futures.process import BrokenProcessPool


class EvaluationError(RuntimeError):
    """A failure whose message says it all, so that the command shows no traceback."""


class OtherConstraintsError(ValueError):
    """A call gave other constraints than the calls before it, as `change` says in brief."""

    change = ""


class TimedOutError(TimeoutError):
    """A call took longer than `timeout`."""


class WorkerDiedError(BrokenProcessPool):
    """A worker process ended during a call."""


def timed_out(timeout: float) -> TimedOutError:
    return TimedOutError(f"the call took longer than timeout={timeout:g} s")


def status_of(error: BaseException) -> str:
    if isinstance(error, TimedOutError):
        return "timeout"
    return "crash" if isinstance(error, WorkerDiedError) else "error"


def add_note(error: BaseException, note: str) -> None:
    """`BaseException.add_note`, for Python 3.10 too, and for exceptions that are frozen."""
    with contextlib.suppress(AttributeError):
        notes = vars(error).setdefault("__notes__", [])
        if note not in notes:
            notes.append(note)
