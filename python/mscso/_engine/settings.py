"""The arguments that make a run's identity, checked against each other and against its problem.

These classes are not frozen, as that would slow a short run.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import flag, real, show, warn, whole
from .._evaluation.problem_functions import ProblemFunctions
from .._native import core
from .._space.first_population import FirstPopulation
from .._space.space import Labels, Space
from .._strategy.class_body import declared_pop_size
from .._strategy.strategy import Strategy
from .budget import Budget
from .fit_options import FitOptions
from .goal import MAX_FRONT_SIZE, Goal, TradeOff, refuse_for_one_value
from .methods import check_options, find_method, find_pareto_method, fit_options, is_strategy
from .penalties import Penalty, PenaltyArgument
from .seeds import Seed, to_key, to_seed

MAX_POP_SIZE = 1_000_000
MAX_COORDINATES = 30_000_000
_MAX_POLISHED = 500  # variables under constraints, as the time of a step is cubic in them
_MAX_MODELLED = 50  # variables, as in the trust region
_LEAST_RELIABILITY, _MOST_RELIABILITY = 0.5, 0.999_999_999


@dataclass
class Model:
    """What is optimized."""

    space: Space
    labels: Labels
    functions: ProblemFunctions


@dataclass
class Approach:
    """The arguments that say how to search. Without a `method`, it is the default one."""

    method: str | type[Strategy] | None = None
    options: Mapping[str, Any] | None = None
    penalty: PenaltyArgument = None
    pop_size: int | None = None
    batch_size: int | None = None
    x0: Any = None
    init: Any = "uniform"
    rng: Seed = None
    polish: bool = False
    noisy: bool = False
    reliability: float | None = None


def _size(name: str, given: object, least: int, dim: int) -> int | None:
    if given is None:
        return None
    size = whole(name, given, least, MAX_POP_SIZE)
    if size * dim > MAX_COORDINATES:
        raise ValueError(
            f"{name}={size:,} with {dim:,} variables: the limit on their product is "
            f"{MAX_COORDINATES:,}"
        )
    return size


def _reliability(approach: Approach, budget: Budget, space: Space) -> float:
    share = real("reliability", approach.reliability)
    if not _LEAST_RELIABILITY <= share <= _MOST_RELIABILITY:
        raise ValueError(
            f"reliability={show(approach.reliability)}: it must be a share from "
            f"{_LEAST_RELIABILITY} to {_MOST_RELIABILITY}"
        )
    stated = f"reliability={share}"
    space.needs_scatter(stated)
    for is_given, reason in (
        (approach.polish, "polish=True: the design is refined anyway, so leave that out"),
        (approach.noisy, "noisy=True: noise then counts as scatter, so leave that out"),
        (budget.target is not None, "a target: a design may meet it and not be reliable"),
    ):
        if is_given:
            raise ValueError(f"{stated} with {reason}")
    if (
        count := len({*np.flatnonzero(space.ordered()), *space.scatter.deviations})
    ) > _MAX_MODELLED:
        raise ValueError(f"{stated} with {count:,} variables: the limit is {_MAX_MODELLED}")
    return share


@dataclass
class Settings:
    model: Model
    trade_off: TradeOff | None
    maximize: bool  # the first objective
    method: core.Method
    options: dict[str, Any]
    penalty: Penalty
    first: FirstPopulation
    pop_size: int
    batch_size: int | None
    seed: int
    prior_rows: int  # a run that starts from earlier evaluations must not draw their points again
    polish: bool
    noisy: bool
    reliability: float | None
    budget: Budget
    earlier_parts: int  # those of a checkpoint that were made for another share or budget

    @classmethod
    def of(
        cls,
        model: Model,
        goal: Goal,
        approach: Approach,
        budget: Budget,
        *,
        resumable: bool,
        busy_workers: int = 1,
        prior_rows: int = 0,
        earlier_parts: int = 0,
    ) -> "Settings":
        dim, several = model.space.dim, model.functions.objectives
        first = FirstPopulation(model.space, approach.init, approach.x0)
        trade_off = None if several is None else TradeOff(several, dim, goal)
        if trade_off:
            refuse_for_one_value(vars(approach) | vars(budget))
            method = find_pareto_method("auto" if approach.method is None else approach.method)
        else:
            method = find_method("mscso" if approach.method is None else approach.method, resumable)
        options, budget = check_options(method, approach.options), budget.or_default(method)
        batch_size = _size("batch_size", approach.batch_size, 1, dim)
        pop_size = _size("pop_size", first.pop_size(approach.pop_size), method.min_agents, dim)
        if pop_size is None and is_strategy(approach.method):
            declared = declared_pop_size(approach.method, options)
            pop_size = _size(f"{method.name}.pop_size", declared, method.min_agents, dim)
        if pop_size is None:
            wanted = method.default_agents(dim, budget.expected_evaluations(dim))
            wanted = max(wanted, batch_size or 1, busy_workers)
            pop_size = min(wanted, MAX_COORDINATES // dim, MAX_POP_SIZE)
        return cls(
            model,
            trade_off,
            trade_off.signs[0] < 0 if trade_off else flag("maximize", goal.maximize),
            method,
            options,
            Penalty(approach.penalty, options.get("penalty_weight")),
            first,
            pop_size,
            batch_size,
            to_seed(approach.rng),
            whole("prior_rows", prior_rows, 0),
            flag("polish", approach.polish),
            flag("noisy", approach.noisy),
            None if approach.reliability is None else _reliability(approach, budget, model.space),
            budget,
            earlier_parts,
        )

    def __post_init__(self) -> None:
        if self.trade_off and self.method.name == "auto":  # its selection costs pop_size squared
            whole("pop_size", self.pop_size, 1, MAX_FRONT_SIZE)
        if self.polish and self.noisy:
            raise ValueError("polish=True with noisy=True: its differences would be all noise")
        cases = self.model.functions.cases
        if self.noisy and cases is not None and cases.weights is None and len(cases) > 1:
            warn(
                "noisy=True with the worst of several cases: `fun` is the mean of each repeat's "
                "worst, which is worse than the worst case's mean. `case_weights` has no such bias"
            )
        if self.noisy and (target := self.budget.target) is not None:
            raise ValueError(f"target={target} with noisy=True: one lucky value would meet it")
        is_costly = self.polish and self.model.functions.constraint_sources > 0
        if is_costly and (count := self.space.continuous().sum()) > _MAX_POLISHED:
            raise ValueError(
                f"polish=True with {count:,} variables: with constraints the limit is "
                f"{_MAX_POLISHED}"
            )

    @property
    def space(self) -> Space:
        return self.model.space

    @property
    def fit(self) -> FitOptions:
        return fit_options(self.method, self.options)

    @property
    def sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    @property
    def search_budget(self) -> Budget:
        """The method's part."""
        budget = self.budget
        if self.reliability is not None:
            budget = budget.before_parts(self.space.dim, self.reliability)
        elif self.polish and self.space.continuous().any():
            budget = budget.before_polish(self.space.dim)
        elif self.noisy:
            budget = budget.before_repeats()
        return budget.less(self.earlier_parts) if self.earlier_parts else budget

    def new_run(self, box: core.Box, layout: core.OutputLayout) -> core.Run:
        rules = self.penalty.rules(self.sign, self.options.get("equality_tolerance", math.nan))
        if self.options:
            layout.set_loss(self.fit.loss_number, self.fit.f_scale)
        rules.forgives_rounding = self.space.is_hit_by_rounding()
        if self.trade_off:
            rules.signs = self.trade_off.signs
        numbers = {k: v for k, v in self.options.items() if not isinstance(v, str)}
        return core.Run(
            self.method,
            box,
            layout,
            self.pop_size,
            numbers | ({"noisy": 1} if self.noisy else {}),
            self.search_budget.limits(),
            self.budget.expected_evaluations(self.space.dim),
            rules,
            to_key(self.seed ^ (self.prior_rows << 256)),
            self.batch_size or 1,
            self.trade_off.front_size if self.trade_off else 0,
        )

    def describe(self) -> dict[str, Any]:
        """As JSON. The keys are part of the checkpoint format."""
        plain = ("options", "pop_size", "maximize", "polish", "noisy", "batch_size", "prior_rows")
        return {
            **self.space.describe(),
            "method": self.method.name,
            **{name: getattr(self, name) for name in plain},
            **vars(self.budget),
            "rng": hex(self.seed),
            **(self.trade_off.describe() if self.trade_off else {}),
        }
