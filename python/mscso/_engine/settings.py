"""The checked arguments of a run: those that make its identity, and its budget."""

import math
from collections.abc import Mapping
from typing import Any

from .._checks import flag, real, show, whole
from .._evaluation.objectives import Objectives
from .._native import core
from .._space.space import Space
from .methods import check_options, default_options, find_method, find_pareto_method
from .penalties import Penalty
from .seeds import to_key, to_seed
from .trade_off import MAX_FRONT_SIZE, TradeOff

PAPER_ITERATIONS = 500
PAPER_EVALUATIONS = 45_030
MAX_POP_SIZE = 1_000_000
MAX_COORDINATES = 30_000_000
BUDGET = ("maxiter", "maxfev", "maxtime", "target", "patience")
_MAX_COUNT = 2**53
# With `polish` or `noisy`, the search leaves this share of a budget to what follows it.
_FINISH_SHARE = 0.1
_POLISH_EVALUATIONS_PER_VARIABLE = 300
_MOST_REPEATS = 100_000


def _count(name: str, value: object, least: int) -> int | None:
    return None if value is None else min(whole(name, value, least), _MAX_COUNT)


def seconds(name: str, value: object) -> float | None:
    if value is None or real(name, value) == math.inf:
        return None
    if real(name, value) <= 0:
        raise ValueError(f"{name}={show(value)}: it must be a positive number of seconds")
    return real(name, value)


class Settings:
    """`given` holds arguments of `minimize`, and `maximize`. A missing one has its default."""

    def __init__(
        self, space: Space, given: Mapping[str, Any], several: Objectives | None = None
    ) -> None:
        self.space = space
        resumable = given.get("resumable", given.get("checkpoint") is not None)
        self.trade_off = None if several is None else TradeOff(several, space.dim, given)
        self.method = (
            find_pareto_method(given.get("method", "auto"))
            if several
            else find_method(given.get("method", "mscso"), resumable)
        )
        self.options = check_options(self.method, given.get("options"))
        self.penalty = Penalty(given.get("penalty"), self.options.get("penalty_weight"))
        self.maximize = (  # the first objective
            self.trade_off.signs[0] < 0
            if self.trade_off
            else flag("maximize", given.get("maximize", False))
        )
        self.polish = flag("polish", given.get("polish", False))
        self.noisy = flag("noisy", given.get("noisy", False))
        if self.polish and self.noisy:
            raise ValueError("polish=True with noisy=True: its differences would be all noise")
        self._read_budget(given)
        if self.noisy and self.target is not None:
            raise ValueError(f"target={self.target} with noisy=True: one lucky value would meet it")
        self.batch_size = self._check_size("batch_size", given.get("batch_size"), 1)
        self.pop_size = self._check_size(
            "pop_size", given.get("pop_size"), self.method.min_agents
        ) or self._default_pop_size(given.get("busy_workers", 1))
        if self.trade_off and self.method.name == "auto":  # its selection costs pop_size squared
            whole("pop_size", self.pop_size, 1, MAX_FRONT_SIZE)
        self.seed = to_seed(given.get("rng"))
        # A run that starts from earlier evaluations must not draw their points again.
        self.prior_rows = whole("prior_rows", given.get("prior_rows", 0), 0)

    def _read_budget(self, given: Mapping[str, Any]) -> None:
        self.maxiter = _count("maxiter", given.get("maxiter"), 0)
        self.maxfev = _count("maxfev", given.get("maxfev"), 1)
        self.maxtime = seconds("maxtime", given.get("maxtime"))
        self.has_default_budget = (
            self.maxiter is None and self.maxfev is None and self.maxtime is None
        )
        if self.has_default_budget and self.method.sizes_itself:
            self.maxfev = PAPER_EVALUATIONS
        elif self.has_default_budget:
            self.maxiter = PAPER_ITERATIONS
        self.target = None if given.get("target") is None else real("target", given["target"])
        self.patience = _count("patience", given.get("patience"), 1)

    def _check_size(self, name: str, given: object, least: int) -> int | None:
        if given is None:
            return None
        size, dim = whole(name, given, least, MAX_POP_SIZE), self.space.dim
        if size * dim > MAX_COORDINATES:
            raise ValueError(
                f"{name}={size:,} with {dim:,} variables: the limit on their product is "
                f"{MAX_COORDINATES:,}"
            )
        return size

    def _default_pop_size(self, busy_workers: int) -> int:
        dim = self.space.dim
        wanted = self.method.default_agents(dim, self._expected_evaluations())
        wanted = max(wanted, self.batch_size or 1, busy_workers)
        return min(wanted, MAX_COORDINATES // dim, MAX_POP_SIZE)

    def _expected_evaluations(self) -> float:
        guess = 10_000 * self.space.dim
        if self.maxiter is not None:
            guess = min(guess, (self.maxiter + 1) * PAPER_EVALUATIONS // PAPER_ITERATIONS)
        if self.maxfev is None:
            return guess
        return self.maxfev if self.maxiter is None else min(self.maxfev, guess)

    @property
    def sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    @property
    def search_seconds(self) -> float:
        if self.maxtime is None:
            return math.inf
        return self.maxtime * (1 - _FINISH_SHARE if self.polish or self.noisy else 1)

    def repeats_after(self, evaluations: int) -> int:
        """How many evaluations a noisy run keeps for its estimate."""
        wanted = max(int(_FINISH_SHARE * evaluations), min(10, evaluations // 4), 2)
        return min(wanted, _MOST_REPEATS, evaluations - 1)

    def _search_evaluations(self) -> float:
        if self.maxfev is None:
            return math.inf
        if self.noisy:
            return self.maxfev - self.repeats_after(self.maxfev)
        space = self.space
        if not self.polish or len(space.axes) + sum(size for _, size in space.orders) == space.dim:
            return self.maxfev
        wanted = _POLISH_EVALUATIONS_PER_VARIABLE * space.dim
        return self.maxfev - min(int(_FINISH_SHARE * self.maxfev), wanted)

    def new_run(self, box: core.Box, layout: core.OutputLayout) -> core.Run:
        limits = core.Limits(
            math.inf if self.maxiter is None else self.maxiter,
            self._search_evaluations(),
            self.search_seconds,
            self.patience or math.inf,
            math.nan if self.target is None else self.target,
        )
        rules = self.penalty.rules(self.sign, self.options.get("equality_tolerance", math.nan))
        if self.trade_off:
            rules.signs = self.trade_off.signs
        return core.Run(
            self.method,
            box,
            layout,
            self.pop_size,
            default_options(self.method) | self.options | ({"noisy": 1} if self.noisy else {}),
            limits,
            self._expected_evaluations(),
            rules,
            to_key(self.seed ^ (self.prior_rows << 256)),
            self.batch_size or 1,
            self.trade_off.front_size if self.trade_off else 0,
        )

    def describe(self) -> dict[str, Any]:
        """As JSON. The keys are part of the checkpoint format."""
        plain = (
            "options",
            "pop_size",
            *BUDGET,
            "maximize",
            "polish",
            "noisy",
            "batch_size",
            "prior_rows",
        )
        return {
            **self.space.describe(),
            "method": self.method.name,
            **{name: getattr(self, name) for name in plain},
            "rng": hex(self.seed),
            **(self.trade_off.describe() if self.trade_off else {}),
        }
