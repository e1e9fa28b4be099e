"""One call under trace: its recorder, and what kept it from being recorded.

Numbers are known by their cells, as in cpp/tape. An array of cells has the shape of its numbers.
"""

import contextlib
import inspect
import linecache
import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._native import core

Cells = NDArray[np.int64]
Line = tuple[str, int]  # a file and a line's number

OPERATIONS = core.operations()
# These only pass numbers on, so an infinity that comes of them is no error.
_CHOOSING = {"if", "unless", "merge", "max", "min", "maximum", "minimum"}
ZERO = np.zeros((), np.int64)  # the cell of the constant 0
SANDBOXED = "__mscso_sandbox__"  # a key that marks the globals of a function under trace


class Refusal(BaseException):
    """Not an Exception, so that the function's own error handling lets it through."""


def describe(line: Line | None, reason: str) -> str:
    if line is None:
        return f"it {reason}"
    text = linecache.getline(*line).strip()
    return f"line {line[1]} of {Path(line[0]).name}{f', `{text}`,' if text else ''} {reason}"


def users_line() -> Line | None:
    frame = inspect.currentframe()
    while frame and SANDBOXED not in frame.f_globals:
        frame = frame.f_back
    return frame and (frame.f_code.co_filename, frame.f_lineno)


def error_settings() -> tuple[dict[str, Any], bool]:
    """What numpy does on each kind of error, and whether any of its warnings would raise."""
    return dict(np.geterr()), any(
        action == "error" and issubclass(RuntimeWarning, category)
        for action, _, category, _, _ in warnings.filters
    )


class Trace:
    def __init__(self, point: Floats) -> None:
        self.recorder = core.TapeRecorder(point)
        self.refusal = ""  # the first, which stands even if the function catches it
        self.branches: Counter[Line | None] = Counter()
        self.is_strict = False  # whether a result that is not finite would raise
        self._constants: dict[float, int] = {}

    def heed_error_settings(self) -> None:
        modes, warnings_raise = error_settings()
        if modes.pop("under") not in ("ignore", "warn"):
            refuse("runs with numpy set to raise on underflow")
        self.is_strict = bool(
            set(modes.values()) - {"ignore", *([] if warnings_raise else ["warn"])}
        )

    @contextlib.contextmanager
    def strictly(self) -> Iterator[None]:
        before, self.is_strict = self.is_strict, True
        try:
            yield
        finally:
            self.is_strict = before

    def constant(self, number: float) -> int:
        if number == 0:  # which has two signs
            return self.recorder.constant(-0.0) if math.copysign(1, number) < 0 else 0
        if (cell := self._constants.get(number)) is None:
            cell = self._constants[number] = self.recorder.constant(float(number))
        return cell

    def guard(self, cell: int) -> float:
        """The cell's value, which every point on this path must then have."""
        self.branches[users_line()] += 1
        self.recorder.guard(cell)
        return self.recorder.value(cell)


current: ContextVar[Trace] = ContextVar("trace")


def refuse(reason: str, line: Line | None = None) -> NoReturn:
    trace = current.get()
    if not trace.recorder.has_left_domain:  # else the function would not have come here
        trace.refusal = trace.refusal or describe(
            line or users_line(), trace.recorder.exceeded_limit or reason
        )
    raise Refusal


def refusing(reason: str) -> Callable[..., Any]:
    return lambda *_, **__: refuse(reason)


def refusing_errors(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """For code of ours that the user's calls. Its errors must not pass for the user's own."""

    def entered(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except Exception as error:
            detail = str(error).rpartition("() ")[2]  # without the name of a function of ours
            refuse(f"uses {name} in a way that cannot be traced: {detail}")

    return entered


def adjacent(first: int, shape: tuple[int, ...]) -> Cells:
    return np.arange(first, first + math.prod(shape)).reshape(shape)


def constants(numbers: Any) -> Cells:
    if isinstance(numbers, int | float) or np.ndim(numbers) == 0:
        return np.array(current.get().constant(float(numbers)))
    return adjacent(current.get().recorder.constants(numbers), np.shape(numbers))


def apply(operation: str, a: Cells, b: Cells = ZERO) -> Cells:
    """Records an operation on each element."""
    trace, number = current.get(), OPERATIONS[operation]
    must_be_finite = trace.is_strict and operation not in _CHOOSING
    if a.ndim == b.ndim == 0:
        return np.array(trace.recorder.apply_to_one(number, a.item(), b.item(), must_be_finite))
    shape = np.broadcast(a, b).shape
    if 0 in shape:
        return np.zeros(shape, np.int64)
    a, b = (c if c.size == 1 or c.shape == shape else np.broadcast_to(c, shape) for c in (a, b))
    # A matrix product lies by columns, and what is made of it may as well.
    if (
        len(shape) == 2
        and a.shape == shape
        and min(shape) > 1
        and a[1, 0] - a[0, 0] == 1 != a[0, 1] - a[0, 0]
    ):
        return apply(operation, a.T, b.T).T.copy()
    return adjacent(trace.recorder.apply(number, a, b, must_be_finite), shape)


def apply_to_arrays(
    operation: str, a: Cells, b: Cells, shape: tuple[int, ...], length: int, rows: int = 0
) -> Cells:
    """For a result of this shape. See `Instruction` for the other two sizes."""
    trace, sizes = current.get(), (math.prod(shape), length, rows)
    first = trace.recorder.apply_to_arrays(OPERATIONS[operation], a, b, sizes, trace.is_strict)
    return adjacent(first, shape)


def select(condition: Cells, yes: Cells, no: Cells) -> Cells:
    return apply("merge", apply("if", yes, condition), apply("unless", no, condition))


def require_within(cells: Cells, bound: float) -> None:
    """Any other point goes to Python."""
    current.get().recorder.require_within(cells, bound)
