"""The history of the last run in a log."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._checks import unknown, warn
from .._records.description import Answer
from .._records.log import read_log_sheet, with_own_names
from .._records.side_file import LoggedRun, read_runs
from .._sheets.sheet import Sheet, find_name
from .cells import ROUNDING, option_codes
from .guess import guess_run
from .history import History
from .knee import find_knee


def last_run_in(sheet: Sheet) -> LoggedRun | None:
    """None unless there is a side file that fits the log."""
    for run in read_runs(Path(sheet.source))[-1:]:
        try:
            about = run.description
            sizes = len(about.columns()), len(about.maximize), len(about.equalities)
            fits = sizes[1:] == (len(about.objectives), len(about.constraints))
            fits &= sum(sizes) == len(run.columns)
            if fits and all(
                find_name(n, sheet.columns, run.columns) for n in run.columns[: sizes[0]]
            ):
                return run
        except (ValueError, TypeError, LookupError, AttributeError):
            pass
        warn(f"{sheet.source} does not fit its side file, so its columns are guessed")
    return None


def _read_rows(sheet: Sheet, run: LoggedRun, has_bounds: bool) -> History:
    about, count = run.description, len(sheet.lines)
    own, variables, faults = with_own_names(sheet), about.columns(), dict[int, str]()
    table = np.full((count, len(run.columns)), np.nan)
    for j, name in enumerate(run.columns):
        # While every call has failed, the outputs may have no columns.
        found = name if name in sheet.columns else find_name(name, sheet.columns, run.columns)
        if found and j < len(variables) and variables[j].labels:
            table[:, j] = option_codes(
                sheet, found, variables[j].levels, variables[j].labels, faults
            )
        elif found:
            table[:, j] = sheet.numbers(found, faults)
    points, outputs = np.hsplit(table, [len(variables)])
    low, high = np.reshape(about.bounds, (-1, 2)).T
    inside = points.clip(low, high)
    for row, j in np.argwhere(np.abs(points - inside) > ROUNDING * np.abs(inside)).tolist():
        faults.setdefault(row, f"{run.columns[j]} is {points[row, j]:g}, outside its bounds")
    values = outputs[:, : len(about.objectives)]
    if values.shape[1] > 1:
        values[~np.isfinite(values).all(axis=1)] = np.nan
    # A point that keep_feasible kept from the objective has no value, yet nothing failed.
    withheld = np.asarray(own.get("status", [""] * count), object) == "withheld"
    values[withheld] = np.inf
    marked = np.asarray(own.get("feasible", [1] * count), object) != 0
    feasible = marked & ~withheld & ~np.isnan(values).all(axis=1)

    trial = find_name("trial", sheet.columns)
    trials = sheet.numbers(trial, faults) if trial else np.arange(count)
    rows = np.argsort(trials, kind="stable")
    rows = rows[~(trials[rows] < run.first_of_prior)]
    if (faulty := np.intersect1d(rows, list(faults)).astype(int)).size:
        first = sheet.error(faulty[0], faults[faulty[0]])
        if len(faulty) == len(rows):
            raise first
        warn(f"{len(faulty):,} of {len(rows):,} rows are left out. The first is in {first}")
        rows = rows[~np.isin(rows, faulty)]
    is_own = ~(trials[rows] < run.first_trial)
    made = History(
        about,
        inside[rows],
        outputs[rows],
        feasible[rows],
        int(is_own.sum()),
        0,
        has_bounds=has_bounds,
    )
    made = replace(made, failures=int((made.failed & is_own).sum()))
    # The stored answer is stale if the run has gone on since, or if its row has been changed.
    answer = run.answer
    is_whole = answer and (len(answer.x), len(answer.outputs)) == (len(variables), outputs.shape[1])
    if answer and is_whole and not (trials >= run.next_trial).any() and made.rows_at(answer.x).size:
        return replace(made, answer=answer)
    return made


def _best_row(history: History) -> Answer:
    best = history.front() if history.values.shape[1] > 1 else history.improvements()[-1:]
    best = best[[find_knee(history.costs[best])]] if len(best) > 1 else best
    if not len(best) or not np.isfinite(outputs := history.outputs[best[0]]).all():
        return Answer()
    numbers = list(zip(history.columns, history.points[best[0]].tolist(), strict=True))
    x = [column.low if np.isnan(number) else number for column, number in numbers]
    absent = [column.name for column, number in numbers if np.isnan(number)]
    return Answer(x, outputs.tolist(), True, absent)


def read_history(path: Path, maximize: bool | Collection[str] = False) -> History:
    """`maximize` holds for every objective, or names some. It overrules the side file."""
    is_empty = path.is_file() and path.stat().st_size == 0  # the header comes with the first row
    sheet = Sheet(str(path), {"value": np.empty(0)}, ()) if is_empty else read_log_sheet(path)
    described = None if is_empty else last_run_in(sheet)
    run = described or guess_run(sheet)
    about = run.description
    for name in () if isinstance(maximize, bool) else maximize:
        if about.objectives and name not in about.objectives:
            raise ValueError(f"{path}: {unknown('objective', name, about.objectives)}")
    higher = [maximize if isinstance(maximize, bool) else n in maximize for n in about.objectives]
    if any(higher) and higher != about.maximize:
        run = replace(run, description=replace(about, maximize=higher), answer=None)
    history = _read_rows(sheet, run, has_bounds=described is not None)
    return history if history.answer.x else replace(history, answer=_best_row(history))
