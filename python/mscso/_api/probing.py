"""Evaluates a finished run's model at more points, and adds them to its log."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._checks import Floats, show, warn
from .._engine.budget import Budget
from .._engine.goal import Goal
from .._engine.loop import Loop
from .._engine.run import Run
from .._engine.settings import Approach, Settings
from .._history.history import History
from .._native import core
from .._records.identity import first_difference
from .._records.recorder import Files, Recorder
from .._records.side_file import add_probes, read_runs
from ..problems._problem import Problem
from .arguments import Definition
from .origin import Origin

_ROUNDING = 1e-6  # of an output's usual size, as a spreadsheet may have saved the log
_MOST_CALLS = 4  # at the design, as they count against the budget


def _with_variables(definition: Definition, history: History) -> Definition:
    is_whole = history.space or not history.levels or history.integrality or history.steps
    if not history.has_bounds or not is_whole:
        raise ValueError(
            f"fun={show(definition.fun)}: this log has no side file, or this result is from an "
            "earlier release, so the allowed points are unknown. Start a new run with it as "
            "`prior`, and explain that"
        )
    if definition.bounds is not None or isinstance(definition.fun, Problem):
        return definition
    if history.has_cases or any("labels" in kind for _, kind in history.space or ()):
        raise ValueError(
            f"fun={show(definition.fun)}: this run has cases, or options that are objects, which "
            "it has not kept, so pass a mscso.Problem that has them"
        )
    bounds, integrality, steps = history.allowed.arguments()
    return replace(definition, bounds=bounds, integrality=integrality, steps=steps)


class Prober:
    """The `stack` ends its workers and closes its log."""

    def __init__(self, history: History, origin: Origin, stack: contextlib.ExitStack) -> None:
        assert origin.definition is not None
        self._history, several = history, len(history.objectives) > 1
        goal = Goal(several=False, maximize=history.maximize[0])
        if several:
            goal = Goal(several=True, objectives=history.objectives, maximize=history.maximize)
        model = _with_variables(origin.definition, history).model(goal)
        names = model.labels.variables or range(model.space.dim)
        if list(names) != list(history.variables or range(len(history.columns))):
            raise ValueError(f"fun has the variables {show(names)}, which are not those of the run")
        if not np.array_equal(model.space.bounds, history.bounds):
            raise ValueError(
                f"fun has the bounds {show(model.space.bounds)}, which are not the run's"
            )
        approach = Approach(options=history.fit_options, rng=0)
        settings = Settings.of(model, goal, approach, Budget(maxfev=2**52), resumable=False)
        self._run = Run(settings, skips_errors=True)
        self._loop = Loop(self._run, origin.resources, singly=True, has_log=bool(origin.log))
        stack.callback(self._loop.dispatcher.close)
        self._log, self._stack = origin.log, stack

    def recognise_design(self, most_calls: int) -> Floats:
        """Raises unless the model is the run's, and then opens the log. Returns the outputs."""
        history, inspector = self._history, self._run.evaluator.inspector
        trials: list[core.Trials] = []

        def repeats() -> Iterator[Floats]:
            while len(trials) < min(most_calls, _MOST_CALLS):
                trials.extend(self._loop.evaluate_all(np.array([history.answer.x])))
                yield self._outputs_of(trials[-1])

        old, names = np.array(history.answer.outputs), history.output_names
        finite = np.where(np.isfinite(history.outputs), np.abs(history.outputs), 0)
        rounding = _ROUNDING * np.median(finite, axis=0)
        differing = first_difference(old, repeats(), rounding, _MOST_CALLS)
        new = self._outputs_of(trials[-1])
        if np.isnan(new[0]) and inspector.last_error is not None:
            raise inspector.last_error
        if len(new) != len(old):
            raise ValueError(
                f"fun gives {len(new)} outputs, and the run had {show(names)}. If some came "
                "from `constraints`, pass a mscso.Problem that has them"
            )
        if differing is not None:
            raise ValueError(
                f"fun is not the run's model: at the design it gives {names[differing]} = "
                f"{new[differing]:.9g}, and the run had {old[differing]:.9g}"
            )
        if self._log is not None and (rows := self._open_log(self._log)):
            for trial in (each for each in trials if not np.isnan(each.values).any()):
                extras = self._run.extras.get(trial.ids[0], {})
                rows.write(trial, rows.next_number, "ok", "", math.nan, extras)
        return np.array(list(map(self._outputs_of, trials)))

    def _open_log(self, log: Path) -> core.LogRows | None:
        (files := Files(log=log)).lock(self._stack)
        runs = read_runs(log) if log.is_file() else []
        if not runs or (
            runs[-1].answer and list(runs[-1].answer.x) != list(self._history.answer.x)
        ):
            warn(f"{log} no longer ends with this run, so these evaluations are not added to it")
            return None
        recorder = Recorder(self._run, files)
        recorder.open_log(is_resumed=False, is_own_run=False)
        rows = recorder.rows
        assert rows is not None
        first = rows.next_number
        self._stack.callback(lambda: add_probes(log, first, rows.next_number))
        self._stack.callback(recorder.close)
        self._loop.watch(None, rows, None)
        self._loop.dispatcher.number_of_trial = lambda: rows.next_number
        return rows

    def outputs_at(self, points: Floats) -> Floats:
        return np.array(list(map(self._outputs_of, self._loop.evaluate_all(points))))

    def _outputs_of(self, trial: core.Trials) -> Floats:
        """All are NaN after a failure."""
        outputs = np.append(trial.values, trial.constraints)
        is_whole = not np.isnan(outputs[0])
        return outputs if is_whole else np.full(len(self._history.output_names), np.nan)
