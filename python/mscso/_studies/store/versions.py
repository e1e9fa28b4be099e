"""Which version of a method and of a problem made each stored run."""

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from ..._engine.methods import find_any_method, is_strategy
from ..._strategy.class_body import declared_pop_size, fresh_data
from ...problems import Problem
from ...problems._builtin import Builtin
from ..records import Record
from ..specs import Contender
from .fingerprint import PYTHON, fingerprint

Label = tuple[str, str]  # "method" or "problem", and the label

# Running a callable may change it, if it counts its calls or fills a cache. That is no edit, so
# the fingerprint that it had after a study leads back to the one that it had before.
_before_running: dict[str, str] = {}


def labels_of(record: Record) -> tuple[Label, Label]:
    return ("method", record.key[0]), ("problem", record.key[1])


def _essentials(constraint: object) -> object:
    """SciPy's classes have other attributes too, which vary with its version."""
    names = [name for name in ("fun", "A", "lb", "ub") if hasattr(constraint, name)]
    return [getattr(constraint, name) for name in names] or constraint


def _heeded_since_format_3(method: Contender) -> list[str]:
    """Earlier runs shared the data in a strategy's class and ignored its size, so they differ."""
    kind = method.users_code
    has_body = is_strategy(kind) and (fresh_data(kind) or declared_pop_size(kind, {}) is not None)
    return ["class body"] if has_body else []


class Versions:
    def __init__(self, methods: Mapping[str, Contender], problems: Mapping[str, Problem]) -> None:
        self._methods, self._problems = methods, problems
        self._revisions = {
            (label, name): find_any_method(
                method.arguments["method"], bool(problem.objectives)
            ).revision
            for label, method in methods.items()
            if method.optimizer is None
            for name, problem in problems.items()
        }
        self._fingerprints = {
            label: _before_running.get(found, found) for label, found in self._take_fingerprints()
        }

    def _take_fingerprints(self) -> Iterator[tuple[Label, str]]:
        for label, method in self._methods.items():
            if method.users_code is not None:
                details = _heeded_since_format_3(method)
                yield ("method", label), fingerprint(method.users_code, *details)
        for label, problem in self._problems.items():
            if not isinstance(problem, Builtin):
                given = problem.__getstate__()
                constraints = map(_essentials, given["constraints"])
                cases = (given[key] for key in ("cases", "case_weights") if key in given)
                yield ("problem", label), fingerprint(given["fun"], *constraints, *cases)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        try:
            yield
        finally:
            for label, after in self._take_fingerprints():
                if after != self._fingerprints[label]:
                    _before_running[after] = self._fingerprints[label]

    def stamped(self, record: Record) -> Record:
        """A new run, marked as today's."""
        revision = self._revisions.get(record.key[:2], record.revision)
        return dataclasses.replace(self.completed(record), revision=revision)

    def completed(self, record: Record) -> Record:
        """A run of format 1 has no fingerprints. It gets today's, so that later edits show."""
        method, problem = map(self._fingerprints.get, labels_of(record))
        return dataclasses.replace(
            record,
            method_fingerprint=record.method_fingerprint or method,
            problem_fingerprint=record.problem_fingerprint or problem,
        )

    def changes(self, record: Record) -> dict[Label, str]:
        """What has changed since this run, in words."""
        labels, found = labels_of(record), {}
        if (revision := self._revisions.get(record.key[:2], record.revision)) != record.revision:
            found[labels[0]] = f"is now at revision {revision}, not {record.revision}"
        stored = record.method_fingerprint, record.problem_fingerprint
        for label, then in zip(labels, stored, strict=True):
            if then is not None and then != self._fingerprints.get(label, then):
                python = then.partition(":")[0]
                found[label] = (
                    "has changed, in its code or in data that it refers to"
                    if python == PYTHON
                    else f"may have changed: it cannot be compared with its code under {python}"
                )
        return found

    def warnings(self, records: Iterable[Record]) -> Iterator[str]:
        counts = Counter(change for record in records for change in self.changes(record).items())
        for ((kind, label), change), count in counts.items():
            yield (
                f"{kind} {label!r} {change}. Its {count:,} earlier runs in the store are still "
                f"used: to replace them, pass rerun=[{label!r}], or --rerun to the command"
            )
