"""Records a problem's functions at the points that cpp/bindings/calls/jit.cpp chooses."""

import contextlib
import contextvars
import math
import traceback
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from .._checks import Floats, warn
from .._evaluation.dispatcher import Resources
from .._evaluation.evaluator import Evaluator
from .._evaluation.functions import Function
from .._evaluation.outcome import Outcome, checked
from .._evaluation.problem_functions import ProblemFunctions
from .._native import core
from .._space.names import NamedVariables
from .._space.variables import Listed
from .indexing import take
from .library import replacement
from .sandbox import Sandbox
from .stand_ins import (
    LARGEST,
    Array,
    Scalar,
    are_real,
    as_array,
    only,
    specialized,
    types_among,
)
from .trace import (
    SANDBOXED,
    Cells,
    Refusal,
    Trace,
    adjacent,
    apply,
    constants,
    current,
    describe,
    refuse,
    require_within,
)

_MOST_CHANGES = 20  # of the functions' data, each of which costs new traces
_SIGNS_OF_A_GAP = TypeError, AttributeError, NameError  # in what stand-ins can do


@dataclass(frozen=True)
class _Outcome:
    """`Outcome` itself would add up the residuals at once."""

    value: Any = None
    _: KW_ONLY
    constraints: Any = None
    equalities: Any = None
    extras: Any = None
    residuals: Any = None

    def __post_init__(self) -> None:
        if self.residuals is not None:
            if self.value is not None:
                refuse("gives a value beside its residuals")
            vars(self)["value"] = replacement(np.sum)(as_array(self.residuals) ** 2)


@dataclass
class Recording:
    """The cells of one point's outputs."""

    recorder: core.TapeRecorder
    leading: list[Cells] = field(default_factory=list)  # the value, and objectives or residuals
    sources: dict[int, Cells] = field(default_factory=dict)  # of the constraint functions
    # The objective's own constraints, with cells for numbers. None if it is native.
    returned: Outcome | None = None


def _output(given: Any, bound: float = math.inf) -> Cells:
    """A NaN goes to Python, which warns of it and knows what it stands for."""
    array: Array = as_array(given)
    if array.dtype.kind == "c":
        refuse("returns complex numbers")
    require_within(array.cells, bound)
    return array.cells.ravel()


def _constraint_cells(given: Any) -> Any:
    if isinstance(given, Mapping):
        return {name: _output(each) for name, each in given.items()}
    return None if given is None else _output(given)


def _argument(named: NamedVariables | None, point: Floats, sandbox: Sandbox) -> Any:
    """What a function gets in place of the point."""
    cells = adjacent(1, point.shape)
    if named is None:
        return Array(cells, point.dtype)
    real = named.to_params(point)
    params: dict[str, Any] = {}
    for name, variable, span in named:
        for parent, codes in named.codes_for(name).items():
            holds = apply("equal", cells[named.spans[parent]], constants(codes))
            bool(replacement(np.any)(Array(holds, np.dtype(bool))))  # which sets a guard
        if name not in real:
            continue
        own, kind = cells[span], int if variable.is_whole else float
        if variable.size is not None:
            params[name] = Array(own.copy(), real[name].dtype)
        elif not isinstance(variable, Listed):
            params[name] = Scalar(own.item(), only(kind))
        elif are_real(options := list(variable.values)):
            own = own if variable._codes() == options else take(as_array(options).cells, own)
            params[name] = Scalar(own.item(), types_among(options))
        else:
            specialized(Scalar(own.item(), only(float)))
            params[name] = sandbox.admit(real[name])
    return params


def _obstacle(functions: ProblemFunctions, resources: Resources) -> str:
    """What shows without a trace that there can be no tapes."""
    python = [functions.objective, *(each.function for each in functions.constraints)]
    if functions.program is not None:
        return "it runs another program"
    if functions.cases is not None:
        return "it has cases"
    if any(each and each.layout != "point" for each in python):
        return "it is vectorized, and only a function of one point is traced"
    return "" if resources.timeout is None else "timeout needs every call to be in a worker"


class Tracer:
    """After a refusal the real call decides. If that raises, only this path is left to Python."""

    def __init__(self, evaluator: Evaluator, resources: Resources, has_log: bool = False) -> None:
        self._evaluator, self._functions = evaluator, evaluator.functions
        self._has_log = has_log
        # A function that cannot be traced must not be called outside its workers even once.
        self._has_workers = resources.workers != 1
        self.has_given_up = False
        self._refusal = ""  # of the last trace
        self._busiest_branch = ""
        self._checks: dict[Any, Callable[[], bool]] = {}
        self._changes = 0
        if obstacle := _obstacle(self._functions, resources):
            self.give_up(obstacle)

    def give_up(self, reason: str) -> None:
        if not self.has_given_up:
            self.has_given_up = True
            warn(f"jit=True is set aside, and the problem runs in Python: {reason}")

    def record(self, point: Floats) -> Recording | None:
        """None if this point needs Python."""
        trace, sandbox = Trace(point), Sandbox({Outcome: _Outcome})
        # In a context of its own, `current` is set for this call alone.
        recording = contextvars.copy_context().run(self._attempt, trace, sandbox, point)
        self._refusal = trace.refusal or (
            trace.recorder.exceeded_limit and f"it {trace.recorder.exceeded_limit}"
        )
        if self._has_workers:
            self.note_success()
        if recording is None or self._refusal or trace.recorder.has_left_domain:
            return None
        self._checks = sandbox.checks | self._checks
        for line, _ in trace.branches.most_common(1):
            self._busiest_branch = describe(line, "takes too many different paths")
        return recording

    def _attempt(self, trace: Trace, sandbox: Sandbox, point: Floats) -> Recording | None:
        current.set(trace)
        with contextlib.suppress(Refusal):
            try:
                trace.heed_error_settings()
                return self._call_all(Recording(trace.recorder), sandbox, point)
            except Exception as error:
                # Others are mostly the function's own, and no reason to start the workers.
                if not self._has_workers or isinstance(error, _SIGNS_OF_A_GAP):
                    frames = traceback.walk_tb(error.__traceback__)
                    lines = [
                        (f.f_code.co_filename, n) for f, n in frames if SANDBOXED in f.f_globals
                    ]
                    detail = (
                        f"it uses .{error.name}" if isinstance(error, AttributeError) else error
                    )
                    refuse(f"cannot be traced: {detail}", lines[-1] if lines else None)
        return None

    def _call_all(self, recording: Recording, sandbox: Sandbox, point: Floats) -> Recording:
        functions = self._functions

        def call(function: Function) -> Any:
            x = _argument(functions.named, point, sandbox)
            return sandbox.admit(function.fun)(x, *sandbox.admit(function.args))

        if functions.objective is not None:
            self._take_result(recording, call(functions.objective))
        first = functions.constraint_sources - len(functions.constraints)
        for index, each in enumerate(functions.constraints, first):
            # Beside a native objective, `keep_feasible` ones are called before the tapes run.
            if each.function and (functions.objective or not each.is_guard):
                recording.sources[index] = _output(call(each.function))
        sandbox.refuse_if_changed()
        return recording

    def _take_result(self, recording: Recording, returned: Any) -> None:
        outcome = returned if type(returned) is _Outcome else _Outcome(returned)
        if self._has_log and outcome.extras:
            refuse("returns extras, which the log needs at every point")
        if self._functions.objectives:
            values = _output(outcome.value, LARGEST)
            recording.leading = [values[:1], values]
        elif outcome.residuals is not None:
            value = _output(outcome.value, LARGEST)
            recording.leading = [value, as_array(outcome.residuals).cells.ravel()]
        else:
            recording.leading = [_output(outcome.value)]
        below, equal = map(_constraint_cells, (outcome.constraints, outcome.equalities))
        recording.returned = checked(Outcome(0.0, constraints=below, equalities=equal))

    def sources_of(self, recording: Recording) -> dict[int, Cells]:
        """By their indices in the layout, once a real call has shown the order of the names."""
        if (returned := recording.returned) is None:
            return recording.sources
        ordered = self._evaluator.inspector.in_order(returned.constraints, returned.equalities)
        first = self._functions.constraint_sources
        return recording.sources | {
            k: np.array(each, np.int64) for k, each in enumerate(ordered, first)
        }

    def note_success(self) -> None:
        """The real call has not raised at the point that was last traced."""
        if self._refusal:
            self.give_up(self._refusal)

    def note_too_few_replays(self) -> None:
        self.give_up(self._busiest_branch or "it fails or gives NaN at nine points in ten")

    def note_disagreement(self, column: str, taped: float, own: float) -> None:
        self.give_up(
            f"native code gave {column} = {taped!r} where Python gives {own!r}. Either "
            "the function magnifies rounding errors, or mscso has traced it wrongly"
        )

    def is_stale(self) -> bool:
        """Whether anything that the traces have read has changed since."""
        if all(is_same() for is_same in self._checks.values()):
            return False
        self._checks, self._changes = {}, self._changes + 1
        if self._changes > _MOST_CHANGES:
            self.give_up("the data that it reads keeps changing")
        return True
