"""`prior=`: evaluations from before this run, which are not paid for again."""

import math
from collections.abc import Callable

import numpy as np

from .._checks import Floats
from .._engine.run import Run
from .._evaluation.evaluator import Evaluator
from .._evaluation.inspector import FIRST_CALLS
from .._evaluation.problem_functions import ProblemFunctions
from .._native import core
from .._programs.command import Command
from .log import column_name
from .prior_table import PriorTable
from .run_log import constraint_columns

_FIRST_ID = 2**52  # beyond any trial of the run itself


class Prior:
    """Gives a run the rows of a table, with the constraint values that belong to them."""

    def __init__(self, table: PriorTable, functions: ProblemFunctions) -> None:
        self._table, self._functions = table, functions

    def enter(self, run: Run, evaluate_one: Callable[[], bool]) -> None:
        """Give them to the run. `evaluate_one` makes its next evaluation, if it has one left."""
        told = self._told_constraints(run, evaluate_one)
        table = np.hstack([self._own_constraints(run), told])
        table[np.isnan(self._table.leading)] = np.nan
        trials = core.Trials(self._table.points, _FIRST_ID)
        trials.fill(run.evaluator.layout, self._table.values, table, core.TrialState.RECALLED)
        run.core.learn(trials, max(run.placed, run.core.nfev))
        for number in {*run.core.ledger.best.ids, *run.core.ledger.front_ids}:
            if number >= _FIRST_ID:
                run.extras[number] = self._table.extras(self._table.rows[number - _FIRST_ID])
        # The best has a place in the first population too, and goes by that trial's id.
        best = run.core.ledger.best
        for number, x in zip(best.ids, best.points, strict=True):
            for row in np.flatnonzero((self._table.points == x).all(axis=1))[:1]:
                run.extras.setdefault(number, self._table.extras(self._table.rows[row]))

    def _told_constraints(self, run: Run, evaluate_one: Callable[[], bool]) -> Floats:
        """Those that come with the objective's value."""
        evaluator, layout = run.evaluator, run.evaluator.layout
        if self._table.outcomes is not None:
            outcomes = (self._table.outcomes[row] for row in self._table.rows)
            parts = [evaluator.inspector.in_order(o.constraints, o.equalities) for o in outcomes]
            widths = [max(len(each[k]) for each in parts) for k in (0, 1)]
            layout.expect_returned(*widths)
            rows = [
                g + h if len(g + h) == sum(widths) else [math.nan] * sum(widths) for g, h in parts
            ]
            return np.array(rows).reshape(len(self._table), sum(widths))
        if self._table.command is not None:
            return self._limits(self._table.command, evaluator)
        # Only the objective can say which of the other columns are its constraints.
        may_tell = (
            self._functions.objective is not None
            and self._table.sheet.columns.keys() - self._table.claimed
        )
        while (
            may_tell
            and layout.returned_widths is None
            and run.core.nfev < min(FIRST_CALLS, run.settings.pop_size - 1)
            and evaluate_one()
        ):
            pass
        if layout.returned_widths is None and not may_tell:
            evaluator.inspector.expects_none = (
                "prior has no values for them; give a list of Outcomes or a log"
            )
        count = evaluator.returned_count
        self._learn_widths(run)
        names = constraint_columns(run, self._table.variables)[layout.constraint_count - count :]
        return (
            np.array([self._table.numbers(self._table.need("constraint", n)) for n in names])
            .reshape(count, len(self._table))
            .T
        )

    def _limits(self, command: Command, evaluator: Evaluator) -> Floats:
        """From the program's own outputs, so that the limits may have changed since."""
        names = command._objective or "value"
        outputs = (
            {names: self._table.values}
            if isinstance(names, str)
            else dict(zip(names, self._table.values.T, strict=True))
        )
        for limit in command._limits:
            if limit.output not in outputs:
                name = self._table.need(
                    "output", column_name("extra", limit.output, self._table.variables)
                )
                outputs[limit.output] = self._table.numbers(name)
                self._table.claimed.discard(name)
        self._table.claimed |= {
            name
            for name in self._table.sheet.columns
            if any(f" {sign} " in name for sign in ("<=", ">=", "="))
        }
        outcome = command._outcome(outputs, strict=False)
        below, equal = evaluator.inspector.in_order(outcome.constraints, outcome.equalities)
        evaluator.layout.expect_returned(len(below), len(equal))
        return np.array([*below, *equal]).reshape(len(below) + len(equal), len(self._table)).T

    def _learn_widths(self, run: Run) -> None:
        """Calls the constraint functions at the best earlier point, once."""
        if not hasattr(self, "_sample"):
            self._checker = Evaluator(
                self._functions.without_objective(), run.evaluator.inspector.skipping, guarded=False
            )
            self._best = int(
                np.argmin(
                    np.where(
                        np.isnan(self._table.leading),
                        np.inf,
                        run.settings.sign * self._table.leading,
                    )
                )
            )
            self._sample = self._checker.at(self._table.points[self._best][None]).constraints[0]
            run.evaluator.layout.expect(self._checker.layout.function_widths)

    def _own_constraints(self, run: Run) -> Floats:
        """Those of constraint functions. The logged values stand if the best point's still hold."""
        self._learn_widths(run)
        layout = run.evaluator.layout
        count = layout.constraint_count - run.evaluator.returned_count
        found = [
            self._table.find(name)
            for name in constraint_columns(run, self._table.variables)[:count]
        ]
        if all(found) and self._functions.without_objective().needs_python:
            logged = np.column_stack([self._table.numbers(name) for name in found if name])
            rounding = 1e-6 * np.nanmax(np.abs(np.vstack([logged, np.zeros(count)])), axis=0)
            if (
                len(self._sample) == count
                and (np.abs(logged[self._best] - self._sample) <= rounding).all()
            ):
                return logged
        usable = np.flatnonzero(~np.isnan(self._table.leading) & (count > 0))
        computed = self._checker.at(self._table.points[usable]).constraints
        layout.expect(self._checker.layout.function_widths)
        table = np.full(
            (len(self._table), layout.constraint_count - run.evaluator.returned_count), np.nan
        )
        table[usable] = computed
        return table
