"""The arguments of the public functions, gathered into a few typed objects.

Nothing changes them. They are not frozen only because that would add a tenth to a short run's time.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from inspect import signature
from typing import Any, TypeVar

from .._checks import flag, show, unknown
from .._engine.budget import Budget
from .._engine.goal import Goal
from .._engine.run import Run
from .._engine.seeds import pick_rng
from .._engine.settings import Approach, Model
from .._evaluation.cases import Cases
from .._evaluation.dispatcher import Resources
from .._evaluation.problem_functions import ProblemFunctions
from .._records.recorder import Files
from .._space.space import Labels, Space
from ..problems._problem import Problem

_Part = TypeVar("_Part")

_FOREIGN_NAMES = {
    "popsize": "use pop_size, the number of agents; SciPy's popsize is a multiple of the dimension",
    "epoch": "use maxiter",
    "tol": "a run stops at maxiter, maxfev, maxtime, target or patience",
    "reliability": "only minimize and maximize take it. To test any design, call check",
    "disp": "use progress",
}


def refuse_unknown(arguments: Mapping[str, object], function: Callable[..., object]) -> None:
    for name in arguments:
        if name in _FOREIGN_NAMES:
            raise TypeError(f"{name}={show(arguments[name])}: {_FOREIGN_NAMES[name]}")
        known = [each for each in signature(function).parameters if each not in ("self", "unknown")]
        raise TypeError(unknown("argument", name, known))


def resolve_space(
    problem: Problem | None, bounds: Any, integrality: Any = None, steps: Any = None
) -> tuple[Space, Labels]:
    """What is given replaces what the problem brings."""
    asked = bounds, integrality, steps
    if problem is None:
        space = Space(*asked)
        return space, space.labels()
    own = problem._space
    if all(each is None for each in asked):
        return own, problem._labels
    space = Space(
        *(held if new is None else new for new, held in zip(asked, own.arguments(), strict=True))
    )
    if space.dim != own.dim:
        raise ValueError(f"bounds has {space.dim} variables: {problem.name} has {own.dim}")
    if space.labels().variables != own.labels().variables:
        raise ValueError(
            f"bounds={show(asked[0])}: it must name its variables as {problem.name} does, which is "
            f"{show(list(own.named.variables)) if own.named else 'not at all'}"
        )
    return space, problem._labels


@dataclass
class Definition:
    """The arguments that say what is optimized."""

    fun: Any
    bounds: Any = None
    args: Any = ()
    constraints: Any = ()
    integrality: Any = None
    steps: Any = None
    vectorized: object = False
    jit: bool | None = None
    cases: Any = None
    case_weights: Any = None
    trusts_masks: bool = True  # else a masked residual is a failure, and no gap

    def without_fun(self) -> "Definition":
        """Each run asks for it, and `replace` takes twice as long."""
        made = Definition(None)
        vars(made).update(vars(self), fun=None)
        return made

    def model(self, goal: Goal) -> Model:
        fun, args = self.fun, self.args
        if isinstance(fun, str):
            raise TypeError(
                f"fun={show(fun)}: for a built-in problem pass mscso.problems.get({fun!r})"
            )
        problem = fun if isinstance(fun, Problem) else None
        space, labels = resolve_space(problem, self.bounds, self.integrality, self.steps)
        if problem is not None and (self.cases, self.case_weights) != (None, None):
            problem = problem._in_cases(self.cases, self.case_weights)
        if problem is None:
            cases = Cases.parse(self.cases, self.case_weights, space)
            own = ProblemFunctions.of(fun, args, self.vectorized, space, cases)
        elif args is not None and (not isinstance(args, tuple | list) or args):
            raise TypeError(f"args={show(args)}: a Problem takes no extra arguments")
        else:
            own = problem._functions if space is problem._space else problem._functions_on(space)
        if not self.trusts_masks and own.objective is not None:
            own = replace(own, objective=own.objective.replaced(trusts_masks=False))
        if self.jit is not None:
            own = replace(own, jit=flag("jit", self.jit))
        return Model(
            space, labels, goal.applied_to(own.under(self.constraints, self.vectorized, space))
        )


@dataclass
class Watchers:
    """Who follows a run. The last three are for studies."""

    callback: Callable[..., Any] | None = None
    progress: bool = False
    each_step: Callable[[], None] | None = None
    each_iteration: Callable[[Run], None] | None = None
    may_explain: bool = True  # which takes an excerpt of the trials

    def __post_init__(self) -> None:
        flag("progress", self.progress)


@dataclass
class Request:
    """All that one run is asked to do."""

    definition: Definition
    goal: Goal
    approach: Approach
    budget: Budget
    resources: Resources
    files: Files
    watchers: Watchers

    @classmethod
    def from_keywords(cls, **given: Any) -> "Request":
        """For callers that have the arguments by name. Each part takes those that it knows."""
        given["rng"] = pick_rng(given.get("rng"), given.get("seed"))
        parts = Definition, Goal, Approach, Budget, Resources, Files.of, Watchers
        return cls(*(part_of(each, given) for each in parts))  # type: ignore[arg-type]


@functools.cache
def _parameters(make: Callable[..., object]) -> frozenset[str]:
    return frozenset(signature(make).parameters)


def part_of(make: Callable[..., _Part], given: Mapping[str, Any]) -> _Part:
    return make(**{name: given[name] for name in given.keys() & _parameters(make)})
