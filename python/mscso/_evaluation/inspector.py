"""What the core leaves to Python during evaluation: failures, and names in an unusual order."""

import pickle
import traceback
from collections.abc import Callable

import numpy as np

from .._checks import Floats, show, unknown
from .._native import core
from .cases import blamed_case
from .errors import EvaluationError, OtherConstraintsError, TimedOutError, add_note, status_of
from .problem_functions import ProblemFunctions
from .residuals import GapCheck, MasksDifferError

# If this many calls fail before any succeeds, the fault is taken to lie in the function.
FIRST_CALLS = 20

Constraints = dict[str, float] | list[float]
Names = list[str] | None  # None for values without names


class Inspector:
    """cpp/bindings/calls/evaluator.cpp calls most of these methods."""

    def __init__(
        self, functions: ProblemFunctions, layout: core.OutputLayout, skipping: bool
    ) -> None:
        self.skipping = skipping
        self._functions, self._layout = functions, layout
        self.most_rows = 1  # of a batch
        self.expects_none = ""  # why an outcome must not have constraints, if so
        self.first_error: BaseException | None = None
        self.last_error: BaseException | None = None
        self.last_point: Floats | None = None
        self.first_failures: list[int] = []  # the lowest ids
        self.on_failure: Callable[[], None] | None = None
        self.gaps = GapCheck()

    def in_order(self, *given: Constraints) -> list[list[float]]:
        """An outcome's g and h, in the order of the first outcome's names."""
        if not any(given):
            return [[], []]
        if self.expects_none:
            raise ValueError(f"the objective returned constraints, but {self.expects_none}")
        if (known := self._layout.returned_names) is None:
            known = [list(each) if isinstance(each, dict) and each else None for each in given]
            self._layout.returned_names = known
        try:
            return list(map(_in_order, ("constraint", "equality"), given, known))
        except OtherConstraintsError as error:
            old = [name for names in known for name in names or ()]
            new = [name for each in given if isinstance(each, dict) for name in each]
            gone, added = [n for n in old if n not in new], [n for n in new if n not in old]
            error.change = f"it had the constraints {show(gone)}, and now has {show(added)}"
            raise

    def describe_failure(self, error: BaseException, x: Floats) -> tuple[str, str]:
        """Its status and text for the log. It is raised instead, unless the run is to go on.

        `x` has rows after a vectorized call.
        """
        named = self._functions.named
        shown = show(x if named is None or x.ndim == 2 else named.to_params(x))
        add_note(
            error, f"It came from {'one of the points' if x.ndim == 2 else 'the point'} {shown}."
        )
        if named is not None and (hint := named.hint(error)):
            add_note(error, hint)
        if isinstance(error, pickle.PicklingError):
            add_note(error, _PICKLING_ADVICE)
        if isinstance(error, MasksDifferError):
            raise error
        if self.skipping:
            self.first_error, self.last_error = self.first_error or error, error
            self.last_point = x
            where = f" in the case {case!r}" if (case := blamed_case(error)) else ""
            return status_of(error), f"{type(error).__name__}{where}: {error}"
        guarded = [each.is_guard for each in self._functions.constraints]
        if not all(guarded) and status_of(error) == "error":
            add_note(error, _GUARD_ADVICE)
        raise error

    def check_room_for(self, residuals: int) -> None:
        """A batch holds all its residuals, so a lack of memory would show only after much work."""
        try:
            np.empty((self.most_rows, residuals))
        except MemoryError:
            raise ValueError(
                f"the objective gave {residuals:,} residuals. For the {self.most_rows:,} points of "
                f"an iteration they need {8e-9 * self.most_rows * residuals:.1f} GB, which is more "
                "than there is: lower pop_size"
            ) from None

    def too_few_residuals(self, count: int) -> Exception:
        return EvaluationError(f"it gave {count:,} residuals of {self._layout.residuals:,}")

    def note_failure(self, number: int) -> None:
        self.first_failures = sorted([*self.first_failures, number])[:FIRST_CALLS]
        if self.on_failure is not None:
            self.on_failure()

    def all_failed(self, count: int) -> RuntimeError:
        return EvaluationError(
            f"the first {count} evaluations all failed, so the run was stopped. If most points "
            f"fail, pass an x0 that works. The first failure:\n{_as_text(self.first_error)}"
        )

    def outage(self, count: int) -> RuntimeError:
        return EvaluationError(
            f"{count} evaluations in a row failed, and so does a point that worked before, so the "
            "run was stopped. Once that is mended, go on from the checkpoint or from the log as "
            "prior, and those points can be tried again. The last failure:\n"
            + _as_text(self.last_error)
        )


def _as_text(error: BaseException | None) -> str:
    is_plain = isinstance(error, EvaluationError | TimedOutError)
    lines = (traceback.format_exception_only if is_plain else traceback.format_exception)(error)
    return "".join(lines).rstrip().removeprefix(f"{EvaluationError.__module__}.")


_GUARD_ADVICE = (
    "If the objective is undefined where a constraint fails, give that constraint "
    "keep_feasible=True. To go on after failures, pass on_error='skip'."
)
_PICKLING_ADVICE = (
    "If the function starts processes of its own inside a worker, what it sends them must be "
    "importable: move those functions from the script into a module, or use workers=1."
)


def _in_order(kind: str, given: Constraints, names: Names) -> list[float]:
    if not given or (names is None and isinstance(given, list)):
        return list(given.values()) if isinstance(given, dict) else given
    if names is None or not isinstance(given, dict):
        raise OtherConstraintsError(
            f"the objective returned the {kind} values {show(given)}: every call must give the "
            f"same ones, and before they were {'not named' if names is None else show(names)}"
        )
    for name in given.keys() - set(names):
        raise OtherConstraintsError(
            f"the objective returned an {unknown(kind, name, names)} Every call must give "
            "the same ones"
        )
    if len(given) != len(names):
        missing = [name for name in names if name not in given]
        raise OtherConstraintsError(
            f"the objective left out {show(missing)}: every call must give each {kind}"
        )
    return [given[name] for name in names]
