"""Keeps what has been paid for: the checkpoint, its journal, and the log.

An evaluation goes to the journal first and to the log second. So after a kill at any moment, the
journal has every row that the log has, and the log's missing row can be written from it.
"""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Floats
from .._engine.run import Run
from .._evaluation.monitor import Finished
from .._native import core
from .._space.space import Labels
from .._space.variables import Listed
from .cells import to_plain
from .checkpoint import append_to_journal, damaged
from .log import MAX_EXTRAS, LogWriter, column_name
from .saved_run import SavedRun, checkpoint_of, restore_names

_SAVE_SECONDS = 0.2
_WORK_PER_SAVE = 20  # keeps saving to 5% of the time
_WORTH_A_FLUSH_SECONDS = 1

Entry = dict[str, Any]  # a line of the journal


def variable_columns(labels: Labels, dim: int) -> list[str]:
    names = labels.variables or [f"x[{j}]" for j in range(dim)]
    columns: dict[str, None] = {}
    for name in names:
        columns[
            column_name("variable", name if name not in columns else f"{name} #{len(columns)}")
        ] = None
    return list(columns)


def constraint_columns(run: Run, variables: list[str]) -> list[str]:
    taken, columns = set(variables), []
    for k, name in enumerate(run.evaluator.constraint_names(run.labels.constraints)):
        column = column_name("constraint", name, taken)
        columns.append(column if column not in taken else f"{column} #{k}")
        taken.add(columns[-1])
    return columns


def value_columns(run: Run) -> list[str]:
    if (trade_off := run.settings.trade_off) is None:
        return ["value"]
    return trade_off.objectives.log_columns(run.evaluator.layout.objectives)


class Recorder:
    def __init__(self, run: Run, checkpoint: Path | None, log: Path | None) -> None:
        self._run, self.checkpoint, self._log_path = run, checkpoint, log
        self._next_save = 0.0
        self._log: LogWriter | None = None
        self._number = 0  # of the next row of the log
        self.unplaced: list[Entry] = []  # what a polish had evaluated when it was cut off

    @property
    def logs(self) -> bool:
        return self._log_path is not None

    def open_log(self) -> None:
        if self._log_path is None:
            return
        named = self._run.settings.space.named
        self._variables = variable_columns(self._run.labels, self._run.settings.space.dim)
        self._options = {
            span.start: dict(zip(each._codes(), _cells_of(each), strict=True))
            for _, each, span in named or ()
            if isinstance(each, Listed)
        }
        self._whole = (
            [j for j, (_, v) in enumerate(named.each_number()) if v.is_whole] if named else []
        )
        texts = [str(cell) for cells in self._options.values() for cell in cells.values()]
        self._log = LogWriter(self._log_path, self._variables, value_columns(self._run), texts)
        self._number = self._log.last_trial + 1

    def close(self) -> None:
        if self._log is not None:
            self._log.close()

    def save(self) -> None:
        if self.checkpoint is None:
            return
        started = time.monotonic()
        stored = checkpoint_of(self._run)
        stored.journal = self.unplaced
        stored.write(self.checkpoint)
        now = time.monotonic()
        self._next_save = now + max(_SAVE_SECONDS, _WORK_PER_SAVE * (now - started))

    def save_if_due(self) -> None:
        if self.checkpoint is not None and time.monotonic() >= self._next_save:
            self.save()

    def keep(self, trial: Finished) -> None:
        if self.checkpoint is None and self._log is None:
            return
        evaluator = self._run.evaluator
        entry = trial._asdict() | {
            "x": trial.x.tolist(),
            "value": np.asarray(trial.value).tolist(),
            "constraints": trial.constraints.tolist(),
            "extras": to_plain(dict(trial.extras)),
            "widths": evaluator.layout.widths,
            "names": evaluator.monitor.names,
            "row": None if self._log is None else self._number,
        }
        if self.checkpoint is not None:
            append_to_journal(self.checkpoint, entry, trial.seconds > _WORTH_A_FLUSH_SECONDS)
        self._write_row(entry)

    def _write_row(self, entry: Entry) -> None:
        if self._log is None or entry["row"] is None or entry["row"] < self._number:
            return
        x = list(entry["x"])
        for j in self._whole:
            x[j] = int(x[j])
        for j, cells in self._options.items():
            x[j] = cells[x[j]]
        row = {"trial": entry["row"], **dict(zip(self._variables, x, strict=True))}
        is_ok, constraints = entry["status"] == "ok", entry["constraints"]
        value, columns = entry["value"], value_columns(self._run)
        self._log.expect_values(columns)
        values = value if isinstance(value, list) else [value] * len(columns)
        row |= {name: each if is_ok else None for name, each in zip(columns, values, strict=True)}
        counts = math.isfinite if self._run.settings.trade_off else lambda v: not math.isnan(v)
        names = constraint_columns(self._run, self._variables)
        if len(names) == len(constraints):
            row |= {
                name: g
                for name, g in zip(names, constraints, strict=True)
                if is_ok or not math.isnan(g)
            }
        row["feasible"] = (
            is_ok
            and all(map(counts, values or [value]))
            and self._run.core.is_feasible(constraints)
        )
        extras = list(entry["extras"].items())[:MAX_EXTRAS]
        row |= {column_name("extra", name, row): value for name, value in extras}
        row |= {
            "status": entry["status"],
            "seconds": float(f"{entry['seconds']:.3g}"),
            "error": entry["error"] or None,
        }
        self._log.write(row, entry["seconds"] > _WORTH_A_FLUSH_SECONDS)
        self._number = entry["row"] + 1

    def replay(self, saved: SavedRun) -> None:
        """Give the run the evaluations that came after its checkpoint's last snapshot."""
        run = self._run
        try:
            for entry in saved.checkpoint.journal:
                of_polish = run.core.done and (run.settings.polish or run.settings.noisy)
                if of_polish:
                    self.unplaced.append(entry)
                else:
                    run.core.restore(self._trial_of(entry, entry["id"]), True)
                self._write_row(entry)
        except (TypeError, LookupError) as error:
            raise damaged(saved.source, error) from error

    def _trial_of(self, entry: Entry, number: int) -> core.Trials:
        evaluator = self._run.evaluator
        evaluator.layout.expect(entry["widths"])
        restore_names(self._run, entry["names"])
        if entry["extras"]:
            evaluator.monitor.extras[number] = entry["extras"]
        constraints = entry["constraints"]
        if len(constraints) != (width := sum(evaluator.layout.counts)):  # of a failure
            constraints = [math.nan] * width
        trial = core.Trials(
            self._run.settings.space.nearest(np.array([entry["x"]], dtype=float)), number
        )
        failed = entry["status"] not in ("ok", "withheld")
        state = core.TrialState.FAILED if failed else core.TrialState.EVALUATED
        withheld = entry["status"] == "withheld"
        value = self._run.settings.sign * math.inf if withheld else entry["value"]
        trial.fill(evaluator.layout, np.array([value]), np.array(constraints), state)
        return trial

    def recall(self, number: int, x: Floats) -> core.Trials | None:
        """The outcome that an earlier start of the polish got for this trial."""
        for entry in self.unplaced:
            if entry["id"] == number and entry["x"] == x.tolist():
                self.unplaced.remove(entry)
                return self._trial_of(entry, number)
        return None

    def count_unplaced(self) -> None:
        """What the polish did not ask for again was paid for all the same."""
        while self.unplaced:
            entry = self.unplaced.pop(0)
            self._run.core.restore(self._trial_of(entry, entry["id"]), True)


def _cells_of(variable: Listed) -> list[Any]:
    """Numbers stay numbers in the log, and other options go by their labels."""
    labels = zip(variable.values, variable._labels(), strict=True)
    return [
        each if type(each) in (int, float, bool) and label == str(each) else label
        for each, label in labels
    ]
