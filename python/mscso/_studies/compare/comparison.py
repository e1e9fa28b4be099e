"""Tables that set methods against each other. Errors below a floor count as 0 in each verdict."""

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..._checks import choice, real
from ..._report.tables.table import Bold, PaperTable, Table
from ..records import Record
from . import statistics
from .conditions import qualified, scope
from .grid import Grid
from .order import Ending, count_feasible, ending, merit

# As in the rules of the CEC competitions.
FLOOR = 1e-8
CORRECTIONS = ("holm", "none")
HYPERVOLUME_NOTE = "With several objectives the value is the hypervolume, and higher is better."

TESTS = {"ranksum": "Wilcoxon rank-sum", "signedrank": "Wilcoxon signed-rank"}
_MARKS = {"win": "+", "tie": "=", "loss": "\N{MINUS SIGN}"}


def check_floor(floor: float | None) -> float:
    return 0.0 if floor is None else real("floor", floor, 0, 1e300)


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, dict.fromkeys(parts)))


@dataclasses.dataclass
class Tests:
    """How each method is tested against the reference."""

    reference: str
    test: str
    alpha: float
    correction: str | None

    def __post_init__(self) -> None:
        self.test = choice("test", self.test, TESTS)
        self.alpha = real("alpha", self.alpha, 0, 1)
        given = "none" if self.correction is None else self.correction
        self.correction = choice("correction", given, CORRECTIONS)

    def describe(self) -> str:
        how = "Holm-corrected over the problems" if self.correction == "holm" else "uncorrected"
        return f"{TESTS[self.test]} tests at level {self.alpha:g}, {how}."

    def too_few_runs(self, sizes: Sequence[tuple[int, int]]) -> str:
        """What to say if no outcome of samples of these sizes could be significant."""
        factor = len(sizes) if self.correction == "holm" else 1
        least = min((statistics.least_p(*pair, self.test) for pair in sizes), default=0)
        if least * factor < self.alpha or self.alpha == 0:
            return ""
        needed = next(
            n
            for n in itertools.count(1)
            if statistics.least_p(n, n, self.test) * factor < self.alpha
        )
        other = ', or correction="none" (--correction none)' if least < self.alpha else ""
        return (
            "With so few runs no difference can be significant, so a tie says nothing: "
            f"it takes {needed} runs{other}."
        )


class Comparison:
    def __init__(self, grid: Grid, floor: float | None) -> None:
        self._grid, self._floor = grid, check_floor(floor)
        self.ranked_methods = grid.started_methods()
        self.ranked_problems = grid.common_problems(self.ranked_methods)

    def _floored(self, method: str, problem: str) -> list[Record]:
        optimum, records = self._grid.optima[problem], self._grid.samples[method, problem]
        if optimum is None:
            return records
        return [
            dataclasses.replace(r, value=optimum) if abs(r.value - optimum) < self._floor else r
            for r in records
        ]

    def _merit(self, method: str, problem: str) -> tuple[float, ...]:
        quantity = self._grid.quantity(problem, True, self._floor)
        return merit(self._grid.samples[method, problem], quantity)

    def _floor_note(self) -> str:
        applies = self._floor and any(each is not None for each in self._grid.optima.values())
        return f"Errors below {self._floor:g} count as 0." if applies else ""

    def summary(self, error: bool) -> Table:
        grid, rows = self._grid, []
        for (method, problem), records in grid.samples.items():
            *described, worst = grid.quantity(problem, error, self._floor).describe(records)
            share = count_feasible(records) / len(records) if records else math.nan
            failed = sum(ending(record) == Ending.CRASHED for record in records)
            rows.append((problem, method, *described, share, len(records) - failed, failed, worst))
        columns = ["best", "mean", "std", "median", "feasible", "runs", "failed", "worst"]
        partial = (
            "The mean and std are of the feasible runs, whose share is in 'feasible'. The other "
            "runs rank last, so a median or worst that falls on one of them is n/a."
        )
        all_feasible = all(count_feasible(each) == len(each) for each in grid.samples.values())
        note = _sentences(
            "" if all_feasible else partial,
            self._floor_note() if error else "",
            HYPERVOLUME_NOTE if grid.fronts else "",
        )
        title = "Summary of the errors" if error else "Summary"
        return qualified(Table(title, ["problem", "method", *columns], rows, note), grid)

    def tests(self, how: Tests) -> Table:
        grid, rows, notes = self._grid, [], [how.describe(), self._floor_note()]
        ours = [self._floored(how.reference, problem) for problem in grid.problems]
        for rival in (method for method in grid.methods if method != how.reference):
            pairs = list(zip(ours, (self._floored(rival, p) for p in grid.problems), strict=True))
            raw, sides = np.array([statistics.wilcoxon(*pair, how.test) for pair in pairs]).T
            adjusted = statistics.holm(raw).tolist()
            for problem, p, holm, side in zip(
                grid.problems, raw.tolist(), adjusted, sides, strict=True
            ):
                significant = (holm if how.correction == "holm" else p) < how.alpha
                decided = "tie" if not significant else "win" if side < 0 else "loss"
                outcome = "no data" if math.isnan(p) else decided
                rows.append((problem, how.reference, rival, p, holm, outcome))
            notes.append(how.too_few_runs([(len(a), len(b)) for a, b in pairs if a and b]))
        columns = ["problem", "reference", "method", "p", "p_holm", "outcome"]
        title = f"{grid.names[how.reference]} against each method"
        return Table(title, columns, rows, _sentences(*notes))

    def wins(self, how: Tests) -> Table:
        tests = self.tests(how)
        counts = Counter(zip(tests["method"], tests["outcome"], strict=True))
        rows = (
            (method, *(counts[method, outcome] for outcome in _MARKS))
            for method in dict.fromkeys(tests["method"])
        )
        title = f"Wins, ties and losses of {self._grid.names[how.reference]}"
        return qualified(Table(title, ["method", *_MARKS], rows, tests.note), self._grid)

    def mean_ranks(self) -> tuple[dict[str, float], float]:
        """Best first, of the methods that can be ranked; and the p of Friedman's test."""
        if not self.ranked_problems:
            return {}, math.nan
        ranks, p = statistics.friedman(
            [
                [self._merit(m, problem) for m in self.ranked_methods]
                for problem in self.ranked_problems
            ]
        )
        pairs = zip(self.ranked_methods, ranks.tolist(), strict=True)
        return dict(sorted(pairs, key=lambda pair: pair[1])), p

    def _ranks_note(self) -> str:
        count, total = len(self.ranked_problems), len(self._grid.problems)
        if count == 0:
            return "There are no ranks, as no problem has runs of every method."
        partial = f"Ranks are over the {count} of {total} problems that all methods ran."
        return partial if count < total else ""

    def ranks(self) -> Table:
        ranks, p = self.mean_ranks()
        rows = [*ranks.items(), *((m, math.nan) for m in self._grid.methods if m not in ranks)]
        test = "" if math.isnan(p) else f"Friedman's test that all methods are alike: p = {p:.3g}."
        note = _sentences(test, self._ranks_note(), self._floor_note())
        return qualified(Table("Friedman ranks", ["method", "mean_rank"], rows, note), self._grid)

    def _cell(self, method: str, problem: str, error: bool, digits: int) -> str:
        records = self._grid.samples[method, problem]
        if not (feasible := count_feasible(records)):
            least = min(map(ending, records), default=None)
            return (
                "n/a" if least is None else "infeasible" if least == Ending.INFEASIBLE else "failed"
            )
        described = self._grid.quantity(problem, error, self._floor).describe(records)
        text = f"{described.mean:.{digits - 1}e}"
        text += "" if math.isnan(described.std) else f" ± {described.std:.{digits - 1}e}"
        return text + (f" ({feasible}/{len(records)})" if feasible < len(records) else "")

    def _best_methods(self, problem: str) -> list[str]:
        grid = self._grid
        merits = {
            m: self._merit(m, problem)
            for m in grid.methods
            if count_feasible(grid.samples[m, problem])
        }
        return [method for method in merits if merits[method] == min(merits.values())]

    def _totals(self, reference: str, marks: dict[tuple[str, str], str]) -> list[list[str]]:
        counts, methods = Counter((m, mark) for (_, m), mark in marks.items()), self._grid.methods
        outcomes = [
            "" if m == reference else "/".join(str(counts[m, mark]) for mark in _MARKS.values())
            for m in methods
        ]
        ranks = self.mean_ranks()[0]
        texts = {
            m: (Bold if r == min(ranks.values()) else str)(f"{r:.2f}") for m, r in ranks.items()
        }
        return [
            ["/".join(_MARKS.values()), *outcomes],
            ["mean rank", *(texts.get(method, "n/a") for method in methods)],
        ]

    def paper_table(self, how: Tests, error: bool, digits: int) -> Table:
        grid, tests, rows = self._grid, self.tests(how), []
        marks = {(r["problem"], r["method"]): _MARKS.get(r["outcome"], "") for r in tests}
        for problem in grid.problems:
            best, row = self._best_methods(problem), [problem]
            for method in grid.methods:
                cell = self._cell(method, problem, error, digits)
                text = f"{cell} {marks.get((problem, method), '')}".strip()
                row.append(Bold(text) if method in best else text)
            rows.append(row)
        notes = []
        if any(0 < count_feasible(each) < len(each) for each in grid.samples.values()):
            notes.append(
                "(k/n) says that only k of n runs gave a feasible result, which counts first."
            )
        if len(grid.methods) > 1:
            rows += self._totals(how.reference, marks)
            legend = (
                f"+, = and {_MARKS['loss']} say that {grid.names[how.reference]} is significantly "
                "better than the column's method, not significantly different, or significantly "
                "worse."
            )
            notes = ["The best mean in each row is marked.", *notes, legend, tests.note]
            notes.append(self._ranks_note())
        else:
            notes.append(self._floor_note() if error else "")
        title = (
            f"Mean ± standard deviation of the {'error' if error else 'value'} over {scope(grid)}"
        )
        first = "problem"
        while first in grid.methods:  # the names of the columns must differ
            first += " "
        note = _sentences(*notes, HYPERVOLUME_NOTE if grid.fronts else "")
        table = PaperTable(title, [first, *grid.methods], rows, note)
        table._totals = len(rows) - len(grid.problems)
        return qualified(table, grid, states_scope=True)
