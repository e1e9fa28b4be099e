"""When a run stops, and what its method leaves for the polish, repeats or scattered parts."""

import math
import re
from dataclasses import dataclass, replace

from .._checks import real, seconds, show, whole
from .._native import core

PAPER_ITERATIONS = 500
PAPER_EVALUATIONS = 45_030
_MAX_COUNT = 2**53
_FINISH_SHARE = 0.1
_POLISH_EVALUATIONS_PER_VARIABLE = 300
_MOST_REPEATS = 100_000
_PARTS_SHARE = 0.62  # of a budget; a reliable design needs only a rough optimum to start from
_PARTS_PER_VARIABLE = 60  # twice what its models usually need
_FAILURES_TO_COUNT, _MOST_COUNTED = 100, 10_000  # real parts, which then put those to the test


def _count(name: str, value: object, least: int) -> int | None:
    return None if value is None else min(whole(name, value, least), _MAX_COUNT)


def parse_patience(given: object) -> tuple[int, str]:
    """Its count and its unit, which is "iteration" unless it is as "200 evaluations"."""
    count, unit = given, "iteration"
    if isinstance(given, str):
        if (match := re.fullmatch(r"\s*(\d[\d,_]*)\s*(evaluation|iteration)s?\s*", given)) is None:
            raise ValueError(
                f'patience={show(given)}: it must be a count of iterations, or as "200 evaluations"'
            )
        count, unit = int(re.sub(r"\D", "", match[1])), match[2]
    return min(whole("patience", count, 1), _MAX_COUNT), unit


def _parts_wanted(dim: int, reliability: float) -> tuple[int, int]:
    """For the models, and with the count that tests them."""
    modelled = _PARTS_PER_VARIABLE * (dim + 2)
    return modelled, modelled + round(min(_FAILURES_TO_COUNT / (1 - reliability), _MOST_COUNTED))


def repeats_after(evaluations: int) -> int:
    """How many of its evaluations a noisy run keeps for its estimate."""
    wanted = max(int(_FINISH_SHARE * evaluations), min(10, evaluations // 4), 2)
    return min(wanted, _MOST_REPEATS, evaluations - 1)


@dataclass(frozen=True)
class Budget:
    maxiter: int | None = None
    maxfev: int | None = None
    maxtime: float | None = None
    target: float | None = None
    patience: int | str | None = None

    def __post_init__(self) -> None:
        vars(self).update(
            maxiter=_count("maxiter", self.maxiter, 0),
            maxfev=_count("maxfev", self.maxfev, 1),
            maxtime=seconds("maxtime", self.maxtime),
            target=None if self.target is None else real("target", self.target),
        )
        if self.patience is not None:
            count, unit = parse_patience(self.patience)
            vars(self)["patience"] = count if unit == "iteration" else f"{count} {unit}s"

    @property
    def is_open_ended(self) -> bool:
        return self.maxiter is None and self.maxfev is None and self.maxtime is None

    @property
    def seconds(self) -> float:
        return self.maxtime or math.inf

    def or_default(self, method: core.Method) -> "Budget":
        if not self.is_open_ended:
            return self
        if method.sizes_itself:
            return replace(self, maxfev=PAPER_EVALUATIONS)
        return replace(self, maxiter=PAPER_ITERATIONS)

    def expected_evaluations(self, dim: int) -> float:
        guess = 10_000 * dim
        if self.maxiter is not None:
            guess = min(guess, (self.maxiter + 1) * PAPER_EVALUATIONS // PAPER_ITERATIONS)
        if self.maxfev is None:
            return guess
        return self.maxfev if self.maxiter is None else min(self.maxfev, guess)

    def before_repeats(self) -> "Budget":
        return self._without(repeats_after(self.maxfev or 1))

    def before_polish(self, dim: int) -> "Budget":
        share = int(_FINISH_SHARE * (self.maxfev or 0))
        return self._without(min(share, _POLISH_EVALUATIONS_PER_VARIABLE * dim))

    def before_parts(self, dim: int, reliability: float) -> "Budget":
        share = int(_PARTS_SHARE * (self.maxfev or 0))
        return self._without(min(share, _parts_wanted(dim, reliability)[1]), _PARTS_SHARE)

    def most_parts(self, spent: int, dim: int, reliability: float) -> int:
        """The evaluations for a reliable design, after so many others."""
        modelled, counted = _parts_wanted(dim, reliability)
        return min(counted, max(modelled, spent) if self.maxfev is None else self.maxfev - spent)

    def less(self, evaluations: int) -> "Budget":
        return replace(self, maxfev=self.maxfev and max(1, self.maxfev - evaluations))

    def _without(self, evaluations: int, share_of_time: float = _FINISH_SHARE) -> "Budget":
        return replace(
            self,
            maxfev=self.maxfev and self.maxfev - evaluations,
            maxtime=self.maxtime and self.maxtime * (1 - share_of_time),
        )

    def limits(self) -> core.Limits:
        return core.Limits(
            math.inf if self.maxiter is None else self.maxiter,
            self.maxfev or math.inf,
            self.seconds,
            parse_patience(self.patience)[0] if self.patience else math.inf,
            math.nan if self.target is None else self.target,
            isinstance(self.patience, str),
        )
