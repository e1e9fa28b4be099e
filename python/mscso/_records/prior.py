"""`prior=`: evaluations from before this run, which are not paid for again."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Floats
from .._engine.run import Run
from .._evaluation.evaluator import Evaluator
from .._evaluation.inspector import FIRST_CALLS
from .._evaluation.outcome import Outcome
from .._native import core
from .._programs.command import Command
from .log import column_name
from .prior_table import PriorTable
from .run_log import constraint_columns

_FIRST_ID = 2**52  # beyond any trial of the run itself


def enter_prior(table: PriorTable, run: Run, evaluate_one: Callable[[], bool]) -> None:
    """Give the rows to the run. `evaluate_one` makes its next evaluation, if it has one left."""
    layout, functions = run.evaluator.layout, run.evaluator.functions
    checker = Evaluator(functions.without_objective(), run.evaluator.inspector.skipping, False)
    best = int(np.argmin(np.nan_to_num(run.settings.sign * table.leading, nan=np.inf)))
    at_best = checker.at(table.points[best][None]).constraints[0]
    layout.expect(checker.layout.function_widths)
    returned = _returned_constraints(table, run, evaluate_one)
    own = _logged_constraints(table, run, best, at_best) if checker.functions.needs_python else None
    if own is None:
        usable = ~np.isnan(table.leading) & (layout.constraint_count > len(returned))
        computed = checker.at(table.points[usable]).constraints
        layout.expect(checker.layout.function_widths)
        own = np.full((layout.constraint_count - len(returned), len(table)), np.nan)
        own[:, usable] = computed.T
    constraints = np.reshape([*own, *returned], (layout.constraint_count, len(table))).T
    constraints[np.isnan(table.leading)] = np.nan
    trials = core.Trials(table.points, _FIRST_ID)
    trials.fill(layout, table.values, constraints, core.TrialState.RECALLED)
    run.core.learn(trials, max(run.placed, run.core.nfev))

    ledger = run.core.ledger
    for number in {*ledger.best.ids, *ledger.front_ids}:
        if number >= _FIRST_ID:
            run.extras[number] = table.extras(table.rows[number - _FIRST_ID])
    # The best has a place in the first population too, and goes by that trial's id.
    for row in np.flatnonzero((table.points == ledger.best.points[0]).all(axis=1))[:1]:
        run.extras.setdefault(ledger.best.ids[0], table.extras(table.rows[row]))


def _logged_constraints(table: PriorTable, run: Run, best: int, at_best: Floats) -> Floats | None:
    """Those of the constraint functions, a row for each, if the best point's still hold."""
    names = constraint_columns(run, table.variables)[: len(at_best)]
    found = [table.numbers(column) for name in names if (column := table.find(name))]
    logged = np.reshape(found, (len(found), len(table)))
    rounding = 1e-6 * np.fmax.reduce(np.abs(logged), axis=1, initial=0)
    holds = len(found) == len(at_best) and (np.abs(logged[:, best] - at_best) <= rounding).all()
    return logged if holds else None


def _returned_constraints(table: PriorTable, run: Run, evaluate_one: Callable[[], bool]) -> Any:
    """Those that come with the objective's value, a row for each."""
    evaluator, layout = run.evaluator, run.evaluator.layout
    if table.outcomes is not None:
        outcomes = (table.outcomes[row] for row in table.rows)
        parts = [evaluator.inspector.in_order(o.constraints, o.equalities) for o in outcomes]
        widths = [max(len(each[k]) for each in parts) for k in (0, 1)]
        layout.expect_returned(*widths)
        failed = [math.nan] * sum(widths)
        return np.transpose([g + h if len(g + h) == len(failed) else failed for g, h in parts])
    if table.command is not None:
        outcome = _outcome_of_program(table, table.command)
        below, equal = evaluator.inspector.in_order(outcome.constraints, outcome.equalities)
        layout.expect_returned(len(below), len(equal))
        return [*below, *equal]
    # Only the objective can say which of the other columns are its constraints.
    may_tell = evaluator.functions.objective and table.sheet.columns.keys() - table.claimed
    most = min(FIRST_CALLS, run.settings.pop_size - 1) if may_tell else 0
    while layout.returned_widths is None and run.core.nfev < most and evaluate_one():
        pass
    if layout.returned_widths is None and not may_tell:
        reason = "prior has no values for them; give a list of Outcomes or a log"
        evaluator.inspector.expects_none = reason
    first = layout.constraint_count - evaluator.returned_count
    names = constraint_columns(run, table.variables)[first:]
    return [table.numbers(table.need("constraint", name)) for name in names]


def _outcome_of_program(table: PriorTable, command: Command) -> Outcome:
    """From the program's own outputs, so that the limits may have changed since."""
    names = command._objective or "value"
    values = table.values.reshape(len(table), -1).T
    outputs = dict(zip([names] if isinstance(names, str) else names, values, strict=True))
    for limit in command._limits:
        if limit.output not in outputs:
            name = table.need("output", column_name("extra", limit.output, table.variables))
            outputs[limit.output] = table.numbers(name)
            table.claimed.discard(name)
    table.claimed |= {name for name in table.sheet.columns if re.search(" [<>]?= ", name)}
    return command._outcome(outputs, strict=False)
