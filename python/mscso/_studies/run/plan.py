"""A study's checked arguments: what is to be run, and how a store recognises it again."""

import contextlib
import hashlib
import json
from collections.abc import Container, Iterator, Mapping
from typing import Any

import numpy as np

from ..._api.arguments import Request
from ..._api.solve import Solver
from ..._checks import flag, seconds, show, unknown, warn, whole
from ..._engine.budget import PAPER_EVALUATIONS
from ..._engine.methods import is_strategy
from ..._engine.seeds import to_seed
from ..._evaluation.dispatcher import MAX_THREADS
from ..._strategy.class_body import unread_settings
from ...problems import Problem
from ...problems._builtin import Builtin
from ..allowance import Allowance
from ..binding import unbound
from ..records import Key
from ..specs import (
    METHOD_ARGUMENTS,
    Contender,
    find_label,
    function_name,
    listed,
    parse_all,
    parse_method,
    parse_problem,
)
from ..store.database import Definitions
from ..suites import expand
from .fronts import counted
from .probes import can_trace
from .tasks import Task

MAX_RUNS = 10_000_000
_LIMITS = ("maxiter", "maxfev", "maxtime")
_ARGUMENTS = (
    *_LIMITS,
    *METHOD_ARGUMENTS,
    *("target", "patience", "options", "x0", "threads", "timeout", "on_error", "front_size"),
    "jit",
)
_PROBLEM_ARGUMENTS = ("bounds", "args", "constraints", "integrality", "steps", "vectorized")
# Runs of a few milliseconds travel together; longer ones alone, to be stored as they end.
_COORDINATES_PER_TASK = 10_000_000
_MOST_RUNS_PER_TASK = 5


def _plain(value: Any) -> Any:
    """As it reads after a trip through JSON."""

    def simplify(item: Any) -> Any:
        if isinstance(item, Mapping):
            return dict(item)
        return function_name(item) if callable(item) else np.asarray(item).tolist()

    return json.loads(json.dumps(value, default=simplify))


def _shared_arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    for name in given:
        if name in _PROBLEM_ARGUMENTS:
            raise TypeError(
                f"{name}={show(given[name])}: in a study it belongs to an mscso.Problem"
            )
        if name not in _ARGUMENTS:
            raise TypeError(unknown("study argument", name, _ARGUMENTS))
    arguments = {name: value for name, value in given.items() if value is not None}
    if not arguments.keys() & set(_LIMITS):
        arguments["maxfev"] = PAPER_EVALUATIONS
    if "maxfev" in arguments:
        arguments["maxfev"] = Allowance.of(arguments["maxfev"]).stored
    return arguments


def _describe_problem(problem: Problem) -> dict[str, Any]:
    if isinstance(problem, Builtin):
        identity = {"name": problem.name, **problem._arguments}
    else:
        space = json.dumps(problem._space.describe()).encode()
        identity = {
            "bounds, integrality and steps": hashlib.sha256(space).hexdigest()[:16],
            "constraints": problem._functions.constraint_sources,
        }
    if problem.objectives:
        if problem.reference is None:
            raise ValueError(
                f"problem {problem.name!r} has several objectives: a study needs its `reference`, "
                "the point from which hypervolume is measured"
            )
        identity["reference"] = problem.reference.tolist()
    return {
        "identity": identity,
        "dim": problem.dim,
        "optimum": None if problem.objectives else problem.optimum,
    }


class Plan:
    def __init__(
        self,
        methods: Any,
        problems: Any,
        runs: object,
        rng: object,
        rerun: Any,
        arguments: Mapping[str, Any],
    ) -> None:
        self.methods: dict[str, Contender] = parse_all("methods", methods, parse_method)
        self.problems: dict[str, Problem] = parse_all("problems", problems, parse_problem)
        self.runs = whole("runs", runs, 1)
        if self.size > MAX_RUNS:
            raise ValueError(
                f"runs={self.runs:,} makes {self.size:,} in all: the limit is {MAX_RUNS:,}"
            )
        self.seed_is_free = rng is None
        self.seed = to_seed(rng)
        self.arguments = _shared_arguments(arguments)
        # A run that has finished did not need other values of these, so a store may mix them.
        self._unstored = {
            "threads": whole("threads", self.arguments.pop("threads", 1), 1, MAX_THREADS),
            "on_error": self.arguments.pop("on_error", "raise"),
        }
        jit = self.arguments.pop("jit", None)
        seconds("timeout", self.arguments.get("timeout"))
        for problem in self.problems.values():
            _describe_problem(problem)  # which refuses one without a reference
        self._traced = {
            problem
            for problem in self.problems.values()
            if (problem._functions.jit if jit is None else flag("jit", jit))
            if can_trace(problem, self.arguments.get("timeout"))
        }
        for label, contender in self.methods.items():
            self._check(label, contender)
        self.rerun = {
            key
            for wanted in listed([] if rerun is None else rerun)
            for each in expand(wanted)
            for key in self._labelled(each)
        }

    def _labelled(self, wanted: Any) -> list[tuple[str, str]]:
        """The method or problem that an entry of `rerun` names."""
        kinds: list[tuple[str, Mapping[str, Any], Any]] = [
            ("method", self.methods, parse_method),
            ("problem", self.problems, parse_problem),
        ]
        if isinstance(wanted, str) and (exact := [k for k, labels, _ in kinds if wanted in labels]):
            return [(kind, wanted) for kind in exact]
        for kind, labels, parse in kinds:
            with contextlib.suppress(ValueError, TypeError):
                return [(kind, find_label(kind, wanted, labels, parse))]
        raise ValueError(f"rerun: {unknown('label', wanted, [*self.methods, *self.problems])}")

    @property
    def size(self) -> int:
        return len(self.methods) * len(self.problems) * self.runs

    def _arguments_of(self, contender: Contender, problem: Problem) -> dict[str, Any]:
        merged = self.arguments | self._unstored | contender.arguments
        merged["jit"] = problem in self._traced
        if "maxfev" in merged:
            merged["maxfev"] = Allowance.of(merged["maxfev"]).in_variables(problem.dim)
        if isinstance(problem, Builtin):  # it cannot hang
            merged.pop("timeout", None)
        shared = self.arguments.get("options", {})
        if isinstance(shared, Mapping):
            return merged | {"options": {**shared, **contender.arguments.get("options", {})}}
        return merged | {"options": shared}

    def _check(self, label: str, contender: Contender) -> None:
        """A wrong setting is refused now, not recorded as thousands of failed runs."""
        if contender.optimizer is not None and "maxfev" not in self.arguments:
            raise ValueError(f"methods holds the function {label!r}: the study needs a maxfev")
        for problem in self.problems.values():
            arguments = self._arguments_of(contender, problem)
            if contender.optimizer is None:
                Solver(Request.from_keywords(fun=problem, rng=0, **arguments))
            else:
                counted(problem, arguments, 0).close()
        if contender.optimizer is not None and (names := unbound(self.arguments)):
            warn(
                f"the function {label!r} is not bound by {', '.join(names)}, so the methods do not "
                "meet on equal terms. Limit all by maxfev, and give other settings to single "
                'methods, as in ("de", {"polish": True})'
            )

    def definitions(self) -> Definitions:
        definitions: Definitions = {
            ("study", ""): {"identity": _plain({"rng": self.seed, **self.arguments})}
        }
        for label, method in self.methods.items():
            identity = method.arguments or {"function": method.optimizer}
            definitions["method", label] = {"identity": _plain(identity)}
            if is_strategy(method.users_code) and (names := unread_settings(method.users_code)):
                definitions["method", label]["unread"] = list(names)
        for label, problem in self.problems.items():
            definitions["problem", label] = _describe_problem(problem)
        return definitions

    def wanted(self) -> Iterator[Key]:
        for problem in self.problems:
            for method in self.methods:
                yield from ((method, problem, run) for run in range(self.runs))

    def tasks(self, done: Container[Key]) -> Iterator[Task]:
        for name, problem in self.problems.items():
            for label, method in self.methods.items():
                arguments = self._arguments_of(method, problem)
                keys = [key for run in range(self.runs) if (key := (label, name, run)) not in done]
                size = self._runs_per_task(problem, method, arguments)
                for first in range(0, len(keys), size):
                    share = keys[first : first + size]
                    yield Task(share, problem, method, arguments, self.seed)

    @staticmethod
    def _runs_per_task(problem: Problem, method: Contender, arguments: Mapping[str, Any]) -> int:
        is_quick = isinstance(problem, Builtin) or arguments["jit"]
        if not is_quick or method.users_code is not None:
            return 1
        iterations = arguments.get("maxiter", np.inf) + 1
        evaluations = min(
            3 * arguments.get("pop_size", 30) * iterations, arguments.get("maxfev", np.inf)
        )
        return int(
            np.clip(_COORDINATES_PER_TASK / evaluations / problem.dim, 1, _MOST_RUNS_PER_TASK)
        )
