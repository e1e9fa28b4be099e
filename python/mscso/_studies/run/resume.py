"""Enters a plan in a store that may hold runs already, and that others may be writing to."""

from collections.abc import Collection
from typing import Any

from ..._checks import show
from ...problems._builtin import Builtin
from ..records import Key, Record
from ..store.database import Definitions, Store
from ..store.versions import Label, Versions, labels_of
from .plan import Plan
from .probes import probe, reproduces


def _difference(plan: Plan, key: Label, stored: Any, given: Any) -> str | None:
    kind, label = key
    old, new = stored["identity"], given["identity"]
    for name in sorted(old.keys() | new.keys()):
        if old.get(name) != new.get(name):
            owner = f" of {kind} {label!r}" if label else ""
            return f"{name}{owner} was {show(old.get(name))} and is now {show(new.get(name))}"
    if kind == "problem" and not reproduces(plan.problems[label], stored.get("probe")):
        return f"problem {label!r} gives another value at a stored point"
    return None


def _definitions_to_write(
    plan: Plan, stored: Definitions, store: Store
) -> tuple[Definitions, set[Label]]:
    """Also the labels that now mean something else. This calls the user's objectives."""
    given, redefined = plan.definitions(), set()
    for key in (key for key in given if key in stored):
        if difference := _difference(plan, key, stored[key], given[key]):
            if key not in plan.rerun:
                replace = f", or replace its runs with rerun=[{key[1]!r}]" if key[1] else ""
                raise ValueError(
                    f"the study in {store.path} has different settings: {difference}. "
                    f"Give another path, or the same settings{replace}"
                )
            redefined.add(key)
    for (kind, label), definition in given.items():
        if (kind, label) in stored and (kind, label) not in plan.rerun:
            given[kind, label] = stored[kind, label] | definition
        elif kind == "problem" and not isinstance(plan.problems[label], Builtin):
            definition["probe"] = probe(plan.problems[label])
    # By repr, as a probe may hold NaN.
    return {k: new for k, new in given.items() if repr(new) != repr(stored.get(k))}, redefined


def _is_replaced(record: Record, plan: Plan, outdated: Collection[Label]) -> bool:
    """Outside the plan's methods and problems, only runs that are out of date are dropped."""
    planned = record.key[0] in plan.methods and record.key[1] in plan.problems
    return any(key in plan.rerun and (planned or key in outdated) for key in labels_of(record))


def resume(plan: Plan, store: Store, versions: Versions) -> dict[Key, Record]:
    """The stored runs that stay. Different settings are refused, and nothing is written then."""
    while True:
        stored = store.definitions()
        if plan.seed_is_free and stored:
            plan.seed = stored["study", ""]["identity"]["rng"]
        written, redefined = _definitions_to_write(plan, stored, store)
        records = store.records()
        kept = {
            key: versions.completed(record)
            for key, record in records.items()
            if not _is_replaced(record, plan, redefined | versions.changes(record).keys())
        }
        marked = [new for key, new in kept.items() if new.version != records[key].version]
        dropped = records.keys() - kept.keys()
        if not (written or marked or dropped):
            return kept
        labels = list(plan.definitions())
        with store.exclusively():
            # Another study may have defined the same labels while the objectives were called.
            current = store.definitions()
            if all(repr(current.get(key)) == repr(stored.get(key)) for key in labels):
                store.define(written)
                store.remove(dropped)
                store.put(marked)
                return kept
