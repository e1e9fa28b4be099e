"""Tables that set methods against each other. Errors below a floor count as 0 in all of them."""

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from .._checks import choice, real
from .._report.table import Bold, PaperTable, Table
from . import statistics
from .records import Record

# As in the rules of the CEC competitions.
FLOOR = 1e-8
CORRECTIONS = ("holm", "none")
HYPERVOLUME_NOTE = "With several objectives the value is the hypervolume, and higher is better."

_TEST_NAMES = {"ranksum": "Wilcoxon rank-sum", "signedrank": "Wilcoxon signed-rank"}
_MARKS = {"win": "+", "tie": "=", "loss": "\N{MINUS SIGN}"}


def check_floor(floor: float | None) -> float:
    return 0.0 if floor is None else real("floor", floor, 0, 1e300)


@dataclasses.dataclass
class Tests:
    """How each method is tested against the reference."""

    reference: str
    test: str
    alpha: float
    correction: str | None

    def __post_init__(self) -> None:
        self.test = choice("test", self.test, statistics.TESTS)
        self.alpha = real("alpha", self.alpha, 0, 1)
        given = "none" if self.correction is None else self.correction
        self.correction = choice("correction", given, CORRECTIONS)

    def describe(self) -> str:
        how = "Holm-corrected over the problems" if self.correction == "holm" else "uncorrected"
        return f"{_TEST_NAMES[self.test]} tests at level {self.alpha:g}, {how}."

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
    def __init__(
        self,
        samples: Mapping[tuple[str, str], list[Record]],
        optima: Mapping[str, float | None],
        floor: float | None,
        fronts: frozenset[str] = frozenset(),
    ) -> None:
        self._fronts = fronts  # the problems whose records negate a hypervolume
        self._methods = list(dict.fromkeys(method for method, _ in samples))
        self._optima, self._floor = optima, check_floor(floor)
        self._samples = {
            (method, problem): [self._floored(record, optima[problem]) for record in records]
            for (method, problem), records in samples.items()
        }

    def _floored(self, record: Record, optimum: float | None) -> Record:
        if optimum is not None and abs(record.value - optimum) < self._floor:
            return dataclasses.replace(record, value=optimum)
        return record

    def _floor_note(self) -> str:
        applies = self._floor and any(optimum is not None for optimum in self._optima.values())
        return f"Errors below {self._floor:g} count as 0." if applies else ""

    def tests(self, how: Tests) -> Table:
        rows, notes = [], [how.describe(), self._floor_note()]
        for rival in (method for method in self._methods if method != how.reference):
            pairs = [
                (self._samples[how.reference, p], self._samples[rival, p]) for p in self._optima
            ]
            raw, sides = np.array([statistics.wilcoxon(*pair, how.test) for pair in pairs]).T
            adjusted = statistics.holm(raw).tolist()
            for problem, p, holm, side in zip(
                self._optima, raw.tolist(), adjusted, sides, strict=True
            ):
                significant = (holm if how.correction == "holm" else p) < how.alpha
                decided = "tie" if not significant else "win" if side < 0 else "loss"
                outcome = "no data" if math.isnan(p) else decided
                rows.append((problem, how.reference, rival, p, holm, outcome))
            sizes = [
                (statistics.finished(ours), statistics.finished(theirs)) for ours, theirs in pairs
            ]
            if warning := how.too_few_runs([pair for pair in sizes if min(pair)]):
                notes.append(warning)
        columns = ["problem", "reference", "method", "p", "p_holm", "outcome"]
        note = " ".join(filter(None, dict.fromkeys(notes)))
        return Table(f"{how.reference} against each method", columns, rows, note)

    def wins(self, how: Tests) -> Table:
        tests = self.tests(how)
        counts = Counter(zip(tests["method"], tests["outcome"], strict=True))
        rows = (
            (method, *(counts[method, outcome] for outcome in _MARKS))
            for method in dict.fromkeys(tests["method"])
        )
        title = f"Wins, ties and losses of {how.reference}"
        return Table(title, ["method", *_MARKS], rows, tests.note)

    def _by_problem(self) -> list[list[list[Record]]]:
        return [[self._samples[m, problem] for m in self._methods] for problem in self._optima]

    def ranks(self) -> Table:
        ranks, p = statistics.friedman(self._by_problem())
        rows = sorted(zip(self._methods, ranks.tolist(), strict=True), key=lambda row: row[1])
        note = "" if math.isnan(p) else f"Friedman's test that all methods are alike: p = {p:.3g}."
        return Table(
            "Friedman ranks", ["method", "mean_rank"], rows, f"{note} {self._floor_note()}".strip()
        )

    def _problem_row(
        self, problem: str, marks: Mapping[tuple[str, str], str], error: bool, digits: int
    ) -> list[str]:
        samples = {method: self._samples[method, problem] for method in self._methods}
        best, row = min(map(statistics.merit, samples.values())), [problem]
        for method, records in samples.items():
            values, finished = statistics.feasible_values(records), statistics.finished(records)
            origin = (self._optima[problem] or 0) if error else 0
            _, mean, deviation, _ = statistics.describe(values - origin)
            mean = abs(mean) if problem in self._fronts else mean
            parts = [
                f"{mean:.{digits - 1}e}" if len(values) else "infeasible" if finished else "n/a"
            ]
            if not math.isnan(deviation):
                parts.append(f"± {deviation:.{digits - 1}e}")
            if 0 < len(values) < len(records):
                parts.append(f"({len(values)}/{len(records)})")
            text = " ".join([*parts, marks.get((problem, method), "")]).strip()
            row.append(Bold(text) if len(values) and statistics.merit(records) == best else text)
        return row

    def paper_table(self, how: Tests, error: bool, digits: int) -> PaperTable:
        tests = self.tests(how)
        marks = {(r["problem"], r["method"]): _MARKS.get(r["outcome"], "") for r in tests}
        rows = [self._problem_row(problem, marks, error, digits) for problem in self._optima]
        notes = ["The best mean in each row is marked."]
        if any(cell.count("/") and "(" in cell for row in rows for cell in row[1:]):
            notes.append(
                "(k/n) says that only k of n runs gave a feasible result, which counts first."
            )
        if len(self._methods) > 1:
            counts = Counter((method, mark) for (_, method), mark in marks.items())
            totals = [
                "" if m == how.reference else "/".join(str(counts[m, x]) for x in _MARKS.values())
                for m in self._methods
            ]
            ranks = statistics.friedman(self._by_problem())[0]
            rows.append(["/".join(_MARKS.values()), *totals])
            rows.append(
                ["mean rank", *((Bold if r == ranks.min() else str)(f"{r:.2f}") for r in ranks)]
            )
            notes += [
                f"+, = and {_MARKS['loss']} say that {how.reference} is significantly better than "
                "the column's method, not significantly different, or significantly worse.",
                tests.note,
            ]
        else:
            notes = [*notes[1:], self._floor_note()]
        notes += [HYPERVOLUME_NOTE] if self._fronts else []
        runs = sorted({len(records) for records in self._samples.values()})
        count = f"{runs[0]} to {runs[-1]}" if len(runs) > 1 else runs[0]
        title = (
            f"Mean ± standard deviation of the {'error' if error else 'value'} over {count} runs"
        )
        first = "problem"
        while first in self._methods:  # the names of the columns must differ
            first += " "
        table = PaperTable(title, [first, *self._methods], rows, " ".join(notes).strip())
        table._totals = len(rows) - len(self._optima)
        return table
