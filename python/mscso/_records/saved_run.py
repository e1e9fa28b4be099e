"""From a run to its checkpoint and back."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from .._checks import show, warn, whole
from .._engine.budget import Budget
from .._engine.goal import Goal
from .._engine.parts import Parts
from .._engine.penalties import PenaltyArgument
from .._engine.run import Estimate, Run
from .._engine.settings import Approach
from .._evaluation.objectives import Objectives
from .._native import SIMD
from .._sheets.cells import to_plain
from .._space.names import from_description
from .._space.space import Labels, Space
from .._strategy.adapter import is_from_strategy
from .._strategy.strategy import Strategy
from .checkpoint import Checkpoint, damaged
from .migrations import migrate

_SETTINGS_ADDED = {"variables": None, "batch_size": None, "prior_rows": 0, "noisy": False}


def _identity(run: Run) -> dict[str, Any]:
    return {
        "penalty": run.settings.penalty.name,
        "constraints": run.evaluator.functions.constraint_sources,
        "x0 and init": run.start_digest,
    }


def checkpoint_of(run: Run) -> Checkpoint:
    run.evaluator.core.drop_old_extras(run.core)
    header = {
        "settings": run.settings.describe(),
        "identity": _identity(run),
        "labels": asdict(run.labels),
        "revision": run.settings.method.revision,
        "simd": SIMD,
        "widths": run.evaluator.layout.widths,
        "names": run.evaluator.layout.returned_names,
        "extras": to_plain(run.extras),
        "has_prior": run.has_prior,
        "finished_at": run.finished_at,
        "estimate": run.estimate and to_plain(vars(run.estimate)),
    }
    if trade_off := run.settings.trade_off:
        count = run.evaluator.layout.objectives or None
        header["objectives"] = list(trade_off.objectives.names) or count
    if residuals := run.evaluator.layout.residuals:
        header["residuals"] = residuals
    if run.began_in_log is not None:
        header["began_in_log"] = run.began_in_log
    if run.ncompiled:
        header["ncompiled"] = run.ncompiled
    arrays = run.core.save() | (run.finish.save() if run.finish else {})
    if run.parts is not None:
        header["parts"], arrays = to_plain(run.parts.describe()), arrays | run.parts.arrays()
        header["earlier_parts"] = run.settings.earlier_parts
    return Checkpoint(header, arrays)


class SavedRun:
    """A checkpoint of any version, read and checked."""

    def __init__(self, stored: Checkpoint) -> None:
        self.checkpoint = stored = migrate(stored)
        self.source = stored.source
        try:
            self.settings: dict[str, Any] = _SETTINGS_ADDED | stored.header["settings"]
            self.identity = {
                k: stored.header["identity"][k] for k in ("penalty", "constraints", "x0 and init")
            }
            self.labels = Labels(**stored.header["labels"])
            self.seed = int(self.settings["rng"], 16)
        except (ValueError, TypeError, LookupError) as error:
            raise damaged(self.source, error) from error

    @classmethod
    def read(cls, path: Path) -> "SavedRun":
        return cls(Checkpoint.read(path))

    @property
    def has_its_prior(self) -> bool:
        """False if it was saved before its earlier evaluations were entered."""
        return bool(self.checkpoint.header.get("has_prior", 1) or self.settings["prior_rows"] == 0)

    def space(self) -> Space:
        if self.settings["variables"] is None:
            return Space(*(self.settings[name] for name in ("bounds", "integrality", "steps")))
        if (variables := from_description(self.settings["variables"])) is None:
            raise ValueError(
                f"checkpoint {self.source} has options that are objects, which a file cannot hold: "
                "pass the dict of variables as bounds"
            )
        return Space(variables)

    def goal(self) -> Goal:
        stored, objectives = self.settings, self.checkpoint.header.get("objectives")
        return Goal(
            stored["maximize"], objectives, stored.get("front_size"), "front_size" in stored
        )

    def budget(self) -> Budget:
        return Budget(*(self.settings[each.name] for each in fields(Budget)))

    def earlier_parts(self, reliability: object, space: Space, budget: Budget) -> int:
        """How many of its scattered parts the search must leave out of this budget."""
        header = self.checkpoint.header
        if "parts" not in header:
            return 0
        try:
            task = [reliability, space.scatter.describe()]
            if header["parts"]["steering"]["task"][:2] == task and budget == self.budget():
                return whole("earlier_parts", header.get("earlier_parts", 0), 0)
            return len(self.checkpoint.arrays["parts.states"])
        except (ValueError, TypeError, LookupError) as error:
            raise damaged(self.source, error) from error

    def approach(self, method: str | type[Strategy], penalty: PenaltyArgument) -> Approach:
        """A file cannot hold a class or a function, so these two are given again."""
        if penalty is None and self.identity["penalty"] != "function":
            penalty = self.identity["penalty"]
        own = ("options", "pop_size", "batch_size", "polish", "noisy")
        return Approach(
            method, penalty=penalty, rng=self.seed, **{k: self.settings[k] for k in own}
        )

    def foreign(self, reason: str) -> ValueError:
        return ValueError(
            f"checkpoint {self.source} belongs to a different problem or run: {reason}. To go on "
            "from its evaluations, give its log as prior, with another checkpoint"
        )

    def refuse_unless_same(self, stored: Mapping[str, Any], given: Mapping[str, Any]) -> None:
        for name, value in given.items():
            old, new = stored[name], value
            if old == new:
                continue
            if name == "rng":
                old, new = int(old, 16), int(new, 16)
            if name in ("variables", "bounds") and old and new:
                name, old, new = _first_change(name, old, new)
            raise self.foreign(f"{name} was {show(old)} and is now {show(new)}")

    def restore(self, run: Run) -> None:
        """Continue the stored run in `run`, which must be set up alike but for its budget."""
        if (stored_several := "front_size" in self.settings) != bool(run.settings.trade_off):
            raise self.foreign(
                f"it has {'several objectives' if stored_several else 'one objective'}"
            )
        given = {"variables": None} | run.settings.describe()
        budget = {name: given.pop(name) for name in vars(run.settings.budget)}
        self.refuse_unless_same(self.settings, given)
        self.refuse_unless_same(self.identity, _identity(run))
        header, evaluator = self.checkpoint.header, run.evaluator
        try:
            if header["widths"] is not None:
                evaluator.layout.expect(header["widths"])
            if count := Objectives.parse(header.get("objectives")).count:
                evaluator.layout.expect_objectives(count)
            if type(count := header.get("residuals")) is int and count > 0:
                evaluator.layout.expect_residuals(count)
        except ValueError as error:
            raise self.foreign(str(error)) from None
        try:
            restore_names(run, header["names"])
            run.extras.update({int(k): v for k, v in header["extras"].items()})
            run.has_prior, run.finished_at = self.has_its_prior, header["finished_at"]
            run.began_in_log = header.get("began_in_log")
            run.ncompiled = whole("ncompiled", header.get("ncompiled", 0), 0)
            run.estimate = header.get("estimate") and Estimate(**header["estimate"])
            run.core.load(
                self.checkpoint.arrays, header["revision"] == run.settings.method.revision
            )
            if "parts" in header:
                run.parts = Parts.restored(
                    header["parts"], self.checkpoint.arrays, run.settings.space.dim
                )
            run.resumed_from_tapes = set(run.core.ledger.front_ids if run.ncompiled else ())
            # With a raised budget the method goes on instead, and the finish starts again later.
            if run.core.done and "finish.began" in self.checkpoint.arrays:
                run.start_finish().load(self.checkpoint.arrays)
        except (ValueError, TypeError, LookupError) as error:
            if is_from_strategy(error):
                raise
            raise damaged(self.source, error) from error
        if any(self.settings[name] != budget[name] for name in ("maxiter", "maxfev", "maxtime")):
            run.core.reschedule()
        if header["simd"] not in (None, SIMD) and not run.core.done:
            warn(
                f"checkpoint {self.source} was written with the instruction set {header['simd']}, "
                f"and this run uses {SIMD}. It resumes, but not with the bits of an unbroken run. "
                f"MSCSO_SIMD={header['simd']} keeps them, on a CPU that has it"
            )


def _first_change(name: str, old: list[Any], new: list[Any]) -> tuple[str, Any, Any]:
    """Of two lists of bounds, or of named variables: what has changed, from what and to what."""
    if name == "bounds":
        if len(old) != len(new):
            return "the number of variables", len(old), len(new)
        j = next(j for j in range(len(old)) if old[j] != new[j])
        return f"for variable {j}, bounds", old[j], new[j]
    before, now = dict(old), dict(new)
    if list(before) != list(now):
        return "the list of variables", list(before), list(now)
    changed = next(each for each in before if before[each] != now[each])
    was, has = before[changed], now[changed]
    key = next(key for key in was | has if was.get(key) != has.get(key))
    return f"for the variable {changed!r}, {key}", was.get(key), has.get(key)


def restore_names(run: Run, names: list[list[str] | None] | None) -> None:
    if names is not None:
        run.evaluator.layout.returned_names = names
