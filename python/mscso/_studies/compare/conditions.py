"""The words that go with a study's tables: its budget and size, and how it is not fair."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..._engine.budget import parse_patience
from ..._report.tables.table import Table
from ..allowance import Allowance
from ..binding import unbound
from ..records import Flaw, Record
from .grid import Grid
from .order import Ending, ending

_MOST_NAMED = 4
# An optimizer may leave the last part of a budget, if a whole generation does not fit into it.
_LEAST_SHARE_SPENT = 0.9
# Values from elsewhere are often saved with seven digits or so.
_IMPORTED_ROUNDING = 1e-6
_FLAWS = {
    Flaw.CONSTRAINTS: "never read fun.constraints on {}, and so searched without the constraints",
    Flaw.X0: "never read fun.x0 on {}, and so did not start from it",
    Flaw.POP_SIZE: "never read fun.pop_size on {}, and so chose its own size",
    Flaw.STATE: "changed data that outlives a run on {}, so its runs may not be independent",
}


def _listing(names: Iterable[str]) -> str:
    *first, last = named = list(names)
    if len(named) > _MOST_NAMED:
        first, last = named[: _MOST_NAMED - 1], f"{len(named) - _MOST_NAMED + 1} more"
    return f"{', '.join(first)} and {last}" if first else last


def _span(numbers: Iterable[int], unit: str) -> str:
    least, *_, most = sorted(list(numbers) * 2)
    return (
        f"{least:,} to {most:,} {unit}s" if least < most else f"{most:,} {unit}{'s' * (most != 1)}"
    )


def _budget(settings: dict[str, Any]) -> str:
    limits = [str(Allowance.of(settings["maxfev"]))] if "maxfev" in settings else []
    limits += [_span([int(settings["maxiter"])], "iteration")] if "maxiter" in settings else []
    limits += [f"{settings['maxtime']:g} s"] if "maxtime" in settings else []
    is_exact = len(limits) == 1 and not settings.keys() & {"target", "patience"}
    return ("" if is_exact else "at most ") + " or ".join(limits)


def scope(grid: Grid) -> str:
    """As in "30 runs of 45,030 evaluations, in 10 variables"."""
    runs = _span([len(each) for each in grid.samples.values() if each] or [0], "run")
    size = f", in {_span(grid.dims.values(), 'variable')}" if grid.dims else ""
    return f"{runs} of {_budget(grid.settings)}{size}"


def _sizes(grid: Grid) -> Iterator[str]:
    by_dim = defaultdict(list)
    for problem, dim in grid.dims.items():
        by_dim[dim].append(problem)
    if len(by_dim) > 1:
        *rare, usual = sorted(by_dim, key=lambda dim: len(by_dim[dim]))
        parts = [f"{dim:,} in {_listing(by_dim[dim])}" for dim in rare]
        others = "the others" if len(by_dim[usual]) > 1 else by_dim[usual][0]
        yield f"Variables: {'; '.join(parts)}; {usual:,} in {others}."


def _stopping_rules(settings: dict[str, Any]) -> Iterator[str]:
    if "target" in settings:
        yield f"A run ends when it reaches {settings['target']:g}."
    if "patience" in settings:
        count, unit = parse_patience(settings["patience"])
        yield f"A run ends after {_span([count], unit)} without a gain."


def _runs_of(grid: Grid, method: str) -> list[Record]:
    return [record for problem in grid.problems for record in grid.samples[method, problem]]


def _where(records: Iterable[Record]) -> str:
    return _listing(dict.fromkeys(record.key[1] for record in records))


def _unequal_spending(grid: Grid) -> Iterator[str]:
    """Where the budget is not one of evaluations alone."""
    spent = {
        grid.names[method]: round(statistics.fmean(counts))
        for method in grid.methods
        if method not in grid.imported
        if (counts := [record.nfev for record in _runs_of(grid, method) if not record.error])
    }
    if len(set(spent.values())) > 1:
        each = "; ".join(f"{name} {count:,}" for name, count in spent.items())
        yield f"The methods spent unequal evaluations. Per run: {each}."


def _early_stops(grid: Grid, runs: Sequence[Record]) -> Iterator[str]:
    allowance, target = Allowance.of(grid.settings["maxfev"]), grid.settings.get("target")
    shares = (
        (run, run.nfev / allowance.in_variables(grid.dims.get(run.key[1], 1)))
        for run in runs
        if not run.error and not (target is not None and run.feasible and run.value <= target)
    )
    if short := [(run, share) for run, share in shares if share < _LEAST_SHARE_SPENT]:
        stopped, spent = zip(*short, strict=True)
        yield (
            f"stopped early in {_span([len(short)], 'run')} on {_where(stopped)}, at "
            f"{100 * statistics.fmean(spent):.2g}% of the budget on average"
        )


def _flaws(runs: Sequence[Record]) -> Iterator[str]:
    for flaw, words in _FLAWS.items():
        if flawed := [run for run in runs if flaw in (run.flaws or ())]:
            yield words.format(_where(flawed))


def _is_one_run_repeated(records: Sequence[Record]) -> bool:
    courses = [(r.x.tobytes(), r.curve.tobytes()) for r in records if not r.error]
    return len(courses) > 1 and len(set(courses)) == 1


def _of_function(grid: Grid, method: str, runs: Sequence[Record]) -> Iterator[str]:
    is_old = any(run.flaws is None and not run.error for run in runs)
    if names := unbound(grid.settings, is_old):
        yield f"was not bound by {', '.join(names)}"
    if same := [p for p in grid.problems if _is_one_run_repeated(grid.samples[method, p])]:
        yield f"made the same run every time on {_listing(same)}, as if it ignored its rng"


def _below_optimum(grid: Grid, runs: Sequence[Record]) -> Iterator[str]:
    def is_below(run: Record, optimum: float | None) -> bool:
        if optimum is None or ending(run) != Ending.FEASIBLE:
            return False
        return optimum - run.value > _IMPORTED_ROUNDING * max(abs(optimum), 1)

    if below := [run for run in runs if is_below(run, grid.optima[run.key[1]])]:
        yield (
            f"lies below the known optimum on {_where(below)}: its numbers may be errors instead "
            "of values, or be of infeasible designs"
        )


def warnings_about(grid: Grid, methods: Iterable[str]) -> Iterator[str]:
    """What the user should mend, and so hears of at once."""
    for method in methods:
        runs = _runs_of(grid, method)
        for words in _below_optimum(grid, runs) if method in grid.imported else _flaws(runs):
            yield f"{grid.names[method]} {words}."


def _of_method(grid: Grid, method: str, counts_evaluations: bool) -> Iterator[str]:
    runs = _runs_of(grid, method)
    if crashed := [run for run in runs if run.error]:
        yield (
            f"crashed in {len(crashed):,} of {_span([len(runs)], 'run')}, on {_where(crashed)}, "
            "and a crash counts as the worst run"
        )
    if lacking := [problem for problem in grid.problems if not grid.samples[method, problem]]:
        yield f"has no runs on {_listing(lacking)}"
    if method in grid.imported:
        yield "was run elsewhere, so its budget, problems and feasibility are taken on trust"
    elif counts_evaluations:
        yield from _early_stops(grid, runs)
    if names := dict(grid.unread).get(method):
        yield f"has {', '.join(names)} in its class, where that had no effect"
    if method in grid.functions:
        yield from _of_function(grid, method, runs)


def caveats(grid: Grid) -> Iterator[str]:
    """Each way in which the methods did not meet on equal terms."""
    counts_evaluations = not grid.settings.keys() & {"maxiter", "maxtime"}
    if not counts_evaluations:
        yield from _unequal_spending(grid)
    for method in grid.methods:
        for words in _of_method(grid, method, counts_evaluations):
            yield f"{grid.names[method]} {words}."
    yield from warnings_about(grid, grid.methods)


def qualified(table: Table, grid: Grid, states_scope: bool = False) -> Table:
    """The table, with the study's conditions in its note and its methods' printed names."""
    terms = [] if states_scope else [f"Over {scope(grid)}."]
    terms += [*_sizes(grid), *_stopping_rules(grid.settings)]
    table._caveats, table._names = " ".join(caveats(grid)), grid.names
    table.note = " ".join(filter(None, [table.note, *terms, table._caveats]))
    return table
