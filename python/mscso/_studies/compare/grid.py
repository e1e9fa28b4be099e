"""A study's runs by method and problem, with what is known of how they were made."""

import contextlib
import functools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..._checks import unknown
from ...problems import get
from ...problems._builtin import Builtin
from ...problems._engineering import ENTRIES as DESIGNS
from ..records import Key, Record
from ..specs import find_label, parse_method, parse_problem
from ..store.database import Definitions
from .order import Quantity

Samples = dict[tuple[str, str], list[Record]]  # by method and problem

_LONG_OPTION = re.compile(r"(?<==)-?\d+\.\d{13,}(e[-+]\d+)?(?=,|$)")
_DESIGN_NAMES = [entry.name for entry in DESIGNS]
# Earlier releases stored the designs' optima with ten digits.
_OLD_ROUNDING = 1e-8


def _shortened(labels: Sequence[str]) -> list[str]:
    """With options such as 0.30000000000000004 rounded, as far as the labels stay distinct."""
    for digits in range(6, 17):
        rounded = functools.partial(_rounded, digits)
        short = [_LONG_OPTION.sub(rounded, label) for label in labels]
        if len(set(short)) == len(labels):
            return short
    return list(labels)


def _rounded(digits: int, number: re.Match[str]) -> str:
    return f"{float(number[0]):.{digits}g}"


def _stored_optimum(definition: Mapping[str, Any]) -> float | None:
    name = definition["identity"].get("name")
    optimum: float | None = get(name).optimum if name in _DESIGN_NAMES else definition["optimum"]
    return optimum


def _optimum_borne_out(spec: str, records: Sequence[Record]) -> float | None:
    """Of the built-in problem of that name, if a run bears out that it is the one."""
    with contextlib.suppress(ValueError, TypeError, StopIteration):
        problem, run = parse_problem(spec)[1], next(r for r in records if r.x.size)
        if isinstance(problem, Builtin) and math.isclose(problem(run.x), run.value, abs_tol=1e-12):
            return problem.optimum
    return None


def _pickled_optimum(stored: float | None, records: Sequence[Record]) -> float | None:
    for name in _DESIGN_NAMES if stored else ():
        exact = _optimum_borne_out(name, records)
        if exact and stored and math.isclose(exact, stored, rel_tol=_OLD_ROUNDING):
            return exact
    return stored


@dataclass(frozen=True)
class Grid:
    """Pickles of studies hold it, so a new field needs a default."""

    settings: dict[str, Any]
    methods: list[str]
    samples: Samples
    optima: dict[str, float | None]  # for each problem
    dims: dict[str, int]  # for each problem, but in old pickles only where a run shows it
    fronts: frozenset[str] = frozenset()  # the problems whose records negate a hypervolume
    functions: frozenset[str] = frozenset()  # the methods that are users' optimizers
    imported: frozenset[str] = frozenset()
    unread: tuple[tuple[str, list[str]], ...] = ()  # by Strategy, the settings in its class body

    @classmethod
    def of(cls, definitions: Definitions, records: Mapping[Key, Record]) -> "Grid":
        methods, problems = (
            {label: each for (kind, label), each in definitions.items() if kind == wanted}
            for wanted in ("method", "problem")
        )
        samples: Samples = {(m, p): [] for p in problems for m in methods}
        for key in sorted(records):
            samples[key[:2]].append(records[key])
        return cls(
            definitions["study", ""]["identity"],
            list(methods),
            samples,
            {label: _stored_optimum(each) for label, each in problems.items()},
            {label: each["dim"] for label, each in problems.items()},
            frozenset(p for p, each in problems.items() if "reference" in each["identity"]),
            frozenset(m for m, each in methods.items() if "function" in each["identity"]),
            unread=tuple((m, each["unread"]) for m, each in methods.items() if "unread" in each),
        )

    @classmethod
    def of_old_pickle(cls, state: Mapping[str, Any]) -> "Grid":
        """From the time of store formats 1, which kept no optima there, and 2."""
        methods, samples = state["methods"], state["_samples"]
        runs = {p: [r for m in methods for r in samples[m, p]] for p in state["problems"]}
        optima = {
            p: _pickled_optimum(state["_optima"][p], records)
            if "_optima" in state
            else _optimum_borne_out(p, records)
            for p, records in runs.items()
        }
        dims = {p: r.x.size for p, records in runs.items() for r in records if r.x.size}
        fronts = state.get("_fronts", frozenset())
        return cls(state["settings"], list(methods), samples, optima, dims, fronts)

    @property
    def problems(self) -> list[str]:
        return list(self.optima)

    @functools.cached_property
    def names(self) -> dict[str, str]:
        """How tables and figures print each method's label."""
        short = zip(self.methods, _shortened(self.methods), strict=True)
        return {m: f"{name} (imported)" if m in self.imported else name for m, name in short}

    def method(self, wanted: Any) -> str:
        """The label for a label, a printed name or a spec. The default is the first."""
        if wanted is None:
            return self.methods[0]
        by_name = {name: m for m, name in self.names.items()} | {m: m for m in self.methods}
        if isinstance(wanted, str) and wanted in by_name:
            return by_name[wanted]
        return find_label("method", wanted, self.methods, parse_method)

    def problem(self, wanted: Any) -> str:
        label = find_label("problem", wanted, self.problems, parse_problem)
        # The user's own label "F1" may stand for another size than "F1:dim=30" does.
        stated = re.search(r"[:,] *dim *= *(\d+)", wanted) if isinstance(wanted, str) else None
        if stated and wanted != label and int(stated[1]) != self.dims.get(label, int(stated[1])):
            raise ValueError(unknown("problem", wanted, self.problems))
        return label

    def quantity(self, problem: str, error: bool, floor: float = 0.0) -> Quantity:
        return Quantity(self.optima[problem] if error else None, floor, problem in self.fronts)

    def started_methods(self) -> list[str]:
        return [m for m in self.methods if any(self.samples[m, p] for p in self.optima)]

    def common_problems(self, methods: Sequence[str]) -> list[str]:
        """Those on which each of the methods has a run. Only there can they be compared."""
        return [p for p in self.optima if methods and all(self.samples[m, p] for m in methods)]
