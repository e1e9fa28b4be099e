"""`prior=`: earlier evaluations. They guide a run, but the present model has the last word.

The best of them is evaluated again. If the model disagrees, none is used. Else they cost nothing,
and no row that has not been confirmed can become the answer. Of a large front, a sample is.
"""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Floats, warn
from .._engine.run import Run
from .._evaluation.evaluator import Evaluator
from .._evaluation.outcome import Outcome
from .._native import core
from .._programs.command import Command
from .._records.identity import first_difference
from .._records.log import column_name
from .._records.run_log import constraint_columns
from .from_log import last_run_in
from .guess import guess_run
from .prior_table import PriorTable

_FIRST_ID = 2**52  # beyond any trial of the run itself
_MOST_CONFIRMED = 3  # rows in turn, if each proves a little worse than the next one seems
_FRONT_SHARE = 0.1  # of the budget, to confirm a front
_MOST_OF_FRONT = 200
_MOST_CALLS = 4  # at one row, as they count against the budget
_ROUNDING = 1e-6  # of an output's usual size
_MOST_DIGITS = 12  # with more, a number has not been rounded
_ROWS_FOR_DIGITS = 50
# A rounded point moves the outputs this many times as much, for their size, but not beyond the cap.
_SENSITIVITY, _MOST_BY_POINT = 10, 0.02

# Makes a trial of the run at a point. None if the budget has none left.
Evaluate = Callable[[Floats], core.Trials | None]


class _DistrustError(Exception):
    """It says what the model disagrees with."""


def _half_units(table: Floats) -> Floats:
    """For each column, how far rounding to its digits may have moved a number, for its size."""
    shown = [
        [f"{v:.{_MOST_DIGITS + 2}e}" for v in column if np.isfinite(v)]
        for column in table[:_ROWS_FOR_DIGITS].T
    ]
    digits = [
        max((len(t.partition("e")[0].rstrip("0").lstrip("-")) - 1 for t in texts), default=1)
        for texts in shown
    ]
    return np.array([0 if count > _MOST_DIGITS else 5 * 10.0**-count for count in digits])


class Prior:
    """Without `evaluate`, the user is the model, and the rows are taken as they are."""

    def __init__(self, table: PriorTable, run: Run, evaluate: Evaluate | None) -> None:
        self._table, self._run, self._evaluate = table, run, evaluate
        self._fresh: dict[int, core.Trials] = {}  # by row, the trial that was made there
        self._confirmed: set[int] = set()
        self._kept = np.ones(len(table), dtype=bool)

    def enter(self) -> None:
        table, run = self._table, self._run
        try:
            values = np.atleast_2d(table.values.T)
            self._outputs = np.column_stack([*values, *self._constraints()])
            self._outputs[np.isnan(table.leading)] = np.nan
            self._count = len(values)  # of objectives
            if table.outcomes and run.settings.fit.loss != "linear":  # they hold sums of squares
                self._outputs[:, 0] = self._trials(np.arange(len(table))).values
            is_as_logged = self._stands_as_logged()
            if self._evaluate is not None:
                self._confirm_front() if run.settings.trade_off else self._confirm_best()
            self._learn()
            run.trusted_log = Path(table.sheet.source) if is_as_logged else None
        except _DistrustError as reason:
            warn(
                f"the model disagrees with {table.sheet.source}: {reason}. So the earlier "
                "evaluations are not used"
            )
        run.has_prior = True

    def _trials(self, rows: Any) -> core.Trials:
        trials, outputs = core.Trials(self._table.points[rows], _FIRST_ID), self._outputs[rows]
        values = outputs[:, : self._count] if self._run.settings.trade_off else outputs[:, 0]
        layout, state = self._run.evaluator.layout, core.TrialState.RECALLED
        trials.fill(layout, values, outputs[:, self._count :], state)
        if (residuals := self._table.residuals(rows)) is not None:
            trials.fill_residuals(layout, residuals)
        return trials

    def _learn(self) -> None:
        run, rows = self._run, np.flatnonzero(self._kept)
        if len(rows) == 0:
            return
        run.core.learn(self._trials(rows), run.placed)
        ledger = run.core.ledger
        for number in {*ledger.best.ids, *ledger.front_ids}:
            if number >= _FIRST_ID:
                run.extras[number] = self._table.extras(self._table.rows[rows[number - _FIRST_ID]])
        # The best has a place in the first population too, and goes by that trial's id.
        for row in np.flatnonzero((self._table.points == ledger.best.points[0]).all(axis=1))[:1]:
            run.extras.setdefault(ledger.best.ids[0], self._table.extras(self._table.rows[row]))

    def _ranked(self) -> list[int]:
        """The rows that are kept and have a value, best first."""
        rows = np.flatnonzero(self._kept & ~np.isnan(self._table.leading))
        return list(rows[self._run.core.rank(self._trials(rows))]) if len(rows) else []

    def _confirm_best(self) -> None:
        for _ in range(_MOST_CONFIRMED):
            ranked = self._ranked()
            try:
                if not ranked or ranked[0] in self._confirmed or not self._confirm(ranked[0]):
                    break
            except _DistrustError:
                # Under noise the best is luck, so an ordinary row decides.
                if not (self._run.settings.noisy and self._confirm(ranked[len(ranked) // 2])):
                    raise
            if self._run.settings.noisy and self._confirmed:  # the repeats have the last word
                return
        self._refuse_if_all_failed()
        for row in self._ranked():
            if row in self._confirmed:
                break
            self._kept[row] = False

    def _confirm_front(self) -> None:
        """Its ends first, and then an even spread."""
        run, ranked = self._run, np.array(self._ranked(), dtype=int)
        assert run.settings.trade_off is not None
        signs = np.where(run.settings.trade_off.maximize(self._count), -1, 1)
        margins = run.core.judge.margins(self._outputs[ranked, self._count :])
        rows = ranked[(margins <= 0).all(axis=1)]
        costs = signs * self._outputs[rows, : self._count]
        front = np.sort(core.layers(costs)[0]) if len(rows) else rows
        ends = [front[np.argmin(column)] for column in costs[front].T] if len(rows) else []
        most = min(_MOST_OF_FRONT, int(_FRONT_SHARE * (run.settings.budget.maxfev or 2**53)))
        spread = front[np.linspace(0, len(front) - 1, min(most, len(front))).astype(int)]
        chosen = [rows[k] for k in dict.fromkeys([*ends, *spread])][: max(most, len(ends))]
        for row in chosen or ranked[:1]:
            if not self._confirm(row):
                break
        self._refuse_if_all_failed()

    def _refuse_if_all_failed(self) -> None:
        if self._fresh and all(np.isnan(each.values).all() for each in self._fresh.values()):
            raise _DistrustError("it now fails at the best earlier points")

    def _trial_at(self, row: int) -> core.Trials | None:
        assert self._evaluate is not None
        if row not in self._fresh and (trial := self._evaluate(self._table.points[row])):
            self._fresh[row] = trial
        return self._fresh.get(row)

    def _confirm(self, row: int) -> bool:
        """The row takes the present outcome, or goes if that is a failure. False without budget."""

        def calls(trial: core.Trials | None) -> Iterator[Floats]:
            while trial is not None:
                yield np.append(trial.values, trial.constraints)
                trial = self._evaluate and self._evaluate(self._table.points[row])

        if (trial := self._trial_at(row)) is None:
            return False
        old = self._outputs[row]
        new = np.append(trial.values, trial.constraints)
        if np.isnan(trial.values).any():
            self._kept[row] = False
            return True
        if len(new) != len(old):
            raise _DistrustError("it has other constraints")
        k = first_difference(old, calls(trial), self._rounding_of(old), _MOST_CALLS)
        if k is not None:
            names = [
                *["the value"] * self._count,
                *map(repr, self._run.evaluator.layout.constraint_names()),
            ]
            line = self._table.sheet.lines[self._table.rows[row]]
            raise _DistrustError(
                f"in line {line}, {names[k]} was {old[k]:.7g} and is now {new[k]:.7g}"
            )
        self._outputs[row] = new
        self._confirmed.add(row)
        return True

    def _rounding_of(self, old: Floats) -> Any:
        """How far the digits that the table has lost may have moved these outputs."""
        usual = np.median(np.abs(np.nan_to_num(self._outputs, posinf=0, neginf=0)), axis=0)
        of_point = _SENSITIVITY * _half_units(self._table.points).max(initial=0)
        share = min(_MOST_BY_POINT, of_point) + _ROUNDING
        return (_half_units(self._outputs) + share) * np.abs(old) + share * usual

    def _constraints(self) -> list[Floats]:
        """A column for each: those of the constraint functions, and those that the value brings."""
        table, run = self._table, self._run
        layout, functions = run.evaluator.layout, run.evaluator.functions
        checker = Evaluator(functions.without_objective(), run.evaluator.inspector.skipping, False)
        costs = np.nan_to_num(run.settings.sign * table.leading, nan=np.inf)
        marks = table.sheet.columns.get(table.find("feasible") or "")
        is_out = np.array([marks is not None and not marks[k] for k in table.rows])
        first = int(np.lexsort([costs, is_out])[0])
        at_first = checker.at(table.points[first][None]).constraints[0]
        layout.expect(checker.layout.function_widths)
        own = None
        if checker.functions.needs_python:
            own = _logged_constraints(table, run, first, at_first)
        if own is None:
            usable = ~np.isnan(table.leading) & (layout.constraint_count > 0)
            computed = checker.at(table.points[usable]).constraints
            layout.expect(checker.layout.function_widths)
            own = np.full((layout.constraint_count, len(table)), np.nan)
            own[:, usable] = computed.T
        if marks is None:
            is_out = np.count_nonzero(own > 0, axis=0) > 0
        return [*own, *self._returned_constraints(np.lexsort([costs, is_out]).tolist())]

    def _returned_constraints(self, likely_best: list[int]) -> Any:
        table, run = self._table, self._run
        evaluator, layout = run.evaluator, run.evaluator.layout
        if table.command is not None and table.outcomes is None:
            outcome = _outcome_of_program(table, table.command)
            below, equal = evaluator.inspector.in_order(outcome.constraints, outcome.equalities)
            layout.expect_returned(len(below), len(equal))
            return [*below, *equal]
        if table.outcomes is not None:
            outcomes = (table.outcomes[row] for row in table.rows)
            parts = [evaluator.inspector.in_order(o.constraints, o.equalities) for o in outcomes]
            widths = [max(len(each[k]) for each in parts) for k in (0, 1)]
            layout.expect_returned(*widths)
            failed = [math.nan] * sum(widths)
            return np.transpose([g + h if len(g + h) == len(failed) else failed for g, h in parts])
        # Only the objective can say which of the other columns are its constraints.
        for row in (
            likely_best[:_MOST_CONFIRMED]
            if self._evaluate and evaluator.functions.objective
            else ()
        ):
            if layout.returned_widths is None:
                self._trial_at(row)
        if self._evaluate is None:
            self._assume_logged_constraints()
        elif layout.returned_widths is None:
            self._refuse_if_all_failed()
        first = layout.constraint_count - evaluator.returned_count
        names = constraint_columns(run, table.variables)[first:]
        if lacking := [name for name in names if not table.find(name)]:
            raise _DistrustError(f"that has no values for the constraint {lacking[0]!r}")
        return [table.numbers(table.need("constraint", name)) for name in names]

    def _assume_logged_constraints(self) -> None:
        """Those that the user has recorded follow those of the constraint functions."""
        sheet, evaluator = self._table.sheet, self._run.evaluator
        is_log = "feasible" in sheet.columns
        about = (last_run_in(sheet) or guess_run(sheet)).description if is_log else None
        kinds = list(zip(about.constraints, about.equalities, strict=True)) if about else []
        kinds = kinds[evaluator.layout.constraint_count :]
        if not kinds:
            reason = "prior has no values for them; give a list of Outcomes or a log"
            evaluator.inspector.expects_none = reason
            return
        both = [[name for name, is_equality in kinds if is_equality == k] for k in (False, True)]
        evaluator.layout.returned_names = [
            None if all(re.fullmatch(r"c\[\d+\]", name) for name in names) else names
            for names in both
        ]
        evaluator.layout.expect_returned(*map(len, both))

    def _stands_as_logged(self) -> bool:
        """It does not if a limit has changed since."""
        sheet, names = self._table.sheet, constraint_columns(self._run, self._table.variables)
        return all(
            name in sheet.columns
            and np.allclose(
                self._table.numbers(name)[~np.isnan(now)], now[~np.isnan(now)], _ROUNDING
            )
            for name, now in zip(names, self._outputs[:, self._count :].T, strict=True)
        )


def _logged_constraints(table: PriorTable, run: Run, best: int, at_best: Floats) -> Floats | None:
    """Those of the constraint functions, a row for each, if the best point's still hold."""
    names = constraint_columns(run, table.variables)[: len(at_best)]
    found = [table.numbers(column) for name in names if (column := table.find(name))]
    logged = np.reshape(found, (len(found), len(table)))
    rounding = _ROUNDING * np.fmax.reduce(np.abs(logged), axis=1, initial=0)
    holds = len(found) == len(at_best) and (np.abs(logged[:, best] - at_best) <= rounding).all()
    return logged if holds else None


def _outcome_of_program(table: PriorTable, command: Command) -> Outcome:
    """From the program's own outputs, so that the limits may have changed since."""
    names = command._objective or "value"
    values = table.values.reshape(len(table), -1).T
    outputs = dict(zip([names] if isinstance(names, str) else names, values, strict=True))
    for limit in command._limits:
        is_array = (
            limit.output not in table.sheet.columns and limit.extremes[0] in table.sheet.columns
        )
        for output in set(limit.extremes if is_array else [limit.output]) - outputs.keys():
            name = table.need("output", column_name("extra", output, table.variables))
            outputs[output] = table.numbers(name)
            table.claimed.discard(name)
    table.claimed |= {name for name in table.sheet.columns if re.search(" [<>]?= ", name)}
    return command._outcome(outputs, names)
