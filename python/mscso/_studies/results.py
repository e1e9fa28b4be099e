"""`Study`: the finished runs, and what can be asked of them."""

import contextlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, flag, floats, real, show, whole
from .._files import PathLike, to_path
from .._report.canvas import to_png
from .._report.page import Page
from .._report.table import Table
from ..problems._builtin import Builtin
from . import statistics
from .comparison import FLOOR, HYPERVOLUME_NOTE, Comparison, Tests, check_floor
from .figures import Quantity, Samples, boxes, convergence
from .overviews import TARGETS, critical_difference, targets_reached
from .records import Key, Record, run_seed
from .specs import find_label, listed, parse_method, parse_problem
from .store import Definitions, Store, store_path
from .suites import expand

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _optimum_by_label(label: str, records: list[Record]) -> float | None:
    """Of the built-in problem of that name, if a run bears out that it is the one."""
    with contextlib.suppress(ValueError, TypeError, StopIteration):
        problem, run = parse_problem(label)[1], next(r for r in records if r.x.size)
        if isinstance(problem, Builtin) and math.isclose(problem(run.x), run.value, abs_tol=1e-12):
            return problem.optimum
    return None


class Study:
    """The results of `study`, or of `Study.load`.

    Attributes
    ----------
    methods, problems : list of str
        The labels.
    settings : dict
        The seed ``rng`` and the arguments that all runs share.
    """

    methods: list[str]
    problems: list[str]
    settings: dict[str, Any]
    _samples: dict[tuple[str, str], list[Record]]
    _optima: dict[str, float | None]
    _fronts: frozenset[str] = frozenset()  # the problems whose records negate a hypervolume

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_optima" not in state:  # as in the pickles of version 1.0.0
            self._optima = {
                p: _optimum_by_label(p, [r for m in self.methods for r in self._samples[m, p]])
                for p in self.problems
            }

    @classmethod
    def _of(cls, definitions: Definitions, records: Mapping[Key, Record]) -> "Study":
        self = cls()
        self.settings = definitions["study", ""]["identity"]
        self.methods = [label for kind, label in definitions if kind == "method"]
        self.problems = [label for kind, label in definitions if kind == "problem"]
        self._optima = {p: definitions["problem", p]["optimum"] for p in self.problems}
        self._fronts = frozenset(
            p for p in self.problems if "reference" in definitions["problem", p]["identity"]
        )
        self._samples = {(m, p): [] for p in self.problems for m in self.methods}
        for key in sorted(records):
            self._samples[key[:2]].append(records[key])
        return self

    @classmethod
    def load(cls, path: PathLike) -> "Study":
        """Open everything in a store, finished or not. It needs none of your functions."""
        with contextlib.closing(Store(store_path("path", path), create=False)) as store:
            records = store.records()  # first, as another process may be adding to both
            definitions = store.definitions()
            defined = all(
                ("method", m) in definitions and ("problem", p) in definitions
                for m, p, _ in records
            )
            if ("study", "") not in definitions or not defined:
                raise ValueError(f"study store {store.path} is empty or damaged")
            return cls._of(definitions, records)

    def __repr__(self) -> str:
        count = sum(map(len, self._samples.values()))
        return (
            f"<Study: {len(self.methods)} methods, {len(self.problems)} problems, {count:,} runs>"
        )

    def _method(self, method: Any) -> str:
        return (
            self.methods[0]
            if method is None
            else find_label("method", method, self.methods, parse_method)
        )

    def _problem(self, problem: Any) -> str:
        return find_label("problem", problem, self.problems, parse_problem)

    def _shown(self, problem: str, value: float) -> float:
        return abs(value) if problem in self._fronts else value

    def values(self, method: Any, problem: Any) -> Floats:
        """Return each run's final value, NaN if it failed. `runs` tells which are feasible.

        With several objectives, here and in every table, the value is the hypervolume.
        """
        records = self._samples[self._method(method), self._problem(problem)]
        values = np.full(records[-1].key[2] + 1 if records else 0, math.nan)
        values[[record.key[2] for record in records]] = [
            self._shown(r.key[1], r.value) for r in records
        ]
        return values

    def best(self, method: Any, problem: Any) -> Floats:
        """Return the best run's point: the least infeasible one, if no run is feasible.

        Of a front, it is the knee.
        """
        records = self._samples[self._method(method), self._problem(problem)]
        found = [r for r in records if not math.isnan(r.value) and r.x.size]
        if not found:
            raise ValueError(f"{method!r} has no run with a value on {problem!r}")
        return min(found, key=lambda r: (0 if r.feasible else r.maxcv, r.value)).x.copy()

    def runs(self) -> Table:
        """Return a row per run. Its seed repeats it in `minimize`."""
        fields = ("feasible", "maxcv", "nfev", "nit", "seconds", "error")
        rows = (
            (
                *r.key,
                run_seed(self.settings["rng"], r.key),
                self._shown(r.key[1], r.value),
                *(getattr(r, name) for name in fields),
            )
            for records in self._samples.values()
            for r in records
        )
        return Table("Runs", ["method", "problem", "run", "seed", "value", *fields], rows)

    def to_frame(self) -> Any:
        """Return `runs` as a pandas data frame."""
        return self.runs().to_frame()

    def failures(self) -> Table:
        """Return the runs that raised or crashed. Running the study again retries them."""
        rows = ((*r.key, r.error) for records in self._samples.values() for r in records if r.error)
        return Table("Failed runs", ["method", "problem", "run", "error"], rows)

    def summary(self) -> Table:
        """Return statistics of the feasible runs, for each problem and method."""
        rows = []
        for (method, problem), records in self._samples.items():
            values, finished = statistics.feasible_values(records), statistics.finished(records)
            share = len(values) / finished if finished else math.nan
            failed = len(records) - finished
            described = (self._shown(problem, each) for each in statistics.describe(values))
            rows.append((problem, method, *described, share, finished, failed))
        columns = [
            "problem",
            "method",
            "best",
            "mean",
            "std",
            "median",
            "feasible",
            "runs",
            "failed",
        ]
        note = "The statistics are of the feasible runs, whose share is in the column 'feasible'."
        return Table(
            "Summary", columns, rows, f"{note} {HYPERVOLUME_NOTE}" if self._fronts else note
        )

    def _comparison(self, floor: float | None) -> Comparison:
        return Comparison(self._samples, self._optima, floor, self._fronts)

    def compare(
        self,
        reference: Any = None,
        test: str = "ranksum",
        alpha: float = 0.05,
        *,
        correction: str | None = "holm",
        floor: float | None = FLOOR,
    ) -> Table:
        """Test each method against the reference, by default the first, on each problem.

        `test` is "ranksum" or "signedrank", which pairs runs by their number. Holm's correction
        runs over the problems, for each rival, unless `correction` is "none". Where the optimum is
        known, errors below `floor` count as 0. The outcome is the reference's.
        """
        how = Tests(self._method(reference), test, alpha, correction)
        return self._comparison(floor).tests(how)

    def wins(
        self,
        reference: Any = None,
        test: str = "ranksum",
        alpha: float = 0.05,
        *,
        correction: str | None = "holm",
        floor: float | None = FLOOR,
    ) -> Table:
        """Return the reference's wins, ties and losses against each method, from `compare`."""
        how = Tests(self._method(reference), test, alpha, correction)
        return self._comparison(floor).wins(how)

    def ranks(self, *, floor: float | None = FLOOR) -> Table:
        """Return Friedman's mean ranks, best first: by the share feasible, then by the mean."""
        return self._comparison(floor).ranks()

    def table(
        self,
        reference: Any = None,
        test: str = "ranksum",
        alpha: float = 0.05,
        *,
        error: bool | None = None,
        digits: int = 3,
        correction: str | None = "holm",
        floor: float | None = FLOOR,
    ) -> Table:
        """Return the table for a paper: a row per problem and a column per method.

        A cell has the mean and deviation of the `error`, or else of the value, and the outcome of
        `compare`. The default is the error if every optimum is known. The last two rows have
        the totals of the outcomes and the mean ranks.
        """
        how = Tests(self._method(reference), test, alpha, correction)
        shows_error, digits = (
            self._shows_error(error, self.problems),
            whole("digits", digits, 1, 17),
        )
        return self._comparison(floor).paper_table(how, shows_error, digits)

    def _shows_error(self, error: bool | None, problems: list[str]) -> bool:
        lacking = [problem for problem in problems if self._optima[problem] is None]
        if error is not None and flag("error", error) and lacking:
            raise ValueError(f"problem {lacking[0]!r} has no error, as its optimum is not known")
        return not lacking if error is None else bool(error)

    def _panel(
        self, problem: Any, error: bool | None, floor: float | None
    ) -> tuple[str, Samples, Quantity]:
        label = self._problem(problem)
        optimum = self._optima[label] if self._shows_error(error, [label]) else None
        samples = {method: self._samples[method, label] for method in self.methods}
        return label, samples, Quantity(optimum, check_floor(floor), label in self._fronts)

    def plot_convergence(
        self, problem: Any, *, error: bool | None = None, floor: float | None = FLOOR
    ) -> "Figure":
        """Return a figure of the median best result and its quartiles against evaluations.

        Where the optimum is known it shows the error on a log axis, unless `error` is False.
        """
        return convergence(*self._panel(problem, error, floor))

    def plot_box(
        self, problem: Any, *, error: bool | None = False, floor: float | None = FLOOR
    ) -> "Figure":
        """Return a box plot of the feasible final values, or of their errors."""
        return boxes(*self._panel(problem, error, floor))

    def plot_critical_difference(
        self, alpha: float = 0.05, *, floor: float | None = FLOOR
    ) -> "Figure":
        """Return a diagram of `ranks` that joins the methods which Nemenyi's test cannot part."""
        if len(self.methods) < 2:
            raise ValueError("a critical-difference diagram needs at least two methods")
        alpha, ranks = real("alpha", alpha, 1e-6, 0.5), self.ranks(floor=floor)
        difference = statistics.nemenyi_difference(len(self.methods), len(self.problems), alpha)
        title = f"Mean ranks: the critical difference at level {alpha:g} is {difference:.2f}"
        return critical_difference(ranks["method"], ranks["mean_rank"], difference, title)

    def _with_optimum(self) -> list[str]:
        return [problem for problem in self.problems if self._optima[problem] is not None]

    def plot_targets(self, problems: Any = None, targets: ArrayLike | None = None) -> "Figure":
        """Return a figure of the share of targets that runs have reached, against evaluations.

        The targets are errors, by default 51 from 100 down to 1e-8. The problems are by default
        all those whose optimum is known.
        """
        if problems is None:
            labels = self._with_optimum() or self.problems
        else:
            labels = [self._problem(each) for spec in listed(problems) for each in expand(spec)]
        if not labels:
            raise ValueError(f"problems={show(problems)}: it must not be empty")
        self._shows_error(True, labels)
        levels = TARGETS if targets is None else floats("targets", targets).ravel()
        if len(levels) == 0 or not np.isfinite(levels).all():
            raise ValueError(f"targets={show(targets)}: it must hold finite errors, at least one")
        runs = {
            method: [
                (record, self._optima[label] or 0)
                for label in labels
                for record in self._samples[method, label]
                if record.curve.size
            ]
            for method in self.methods
        }
        scope = labels[0] if len(labels) == 1 else f"{len(labels)} problems"
        title = f"{scope}, errors {levels.max():g} to {levels.min():g}"
        return targets_reached(runs, levels, title)

    def report(
        self,
        path: PathLike = "report.html",
        *,
        test: str = "ranksum",
        figures: bool = True,
        reference: Any = None,
        correction: str | None = "holm",
        floor: float | None = FLOOR,
    ) -> Path:
        """Write one self-contained HTML page with every table and figure, and return its path."""
        target = to_path("path", path)
        settings = ", ".join(f"{name}={value}" for name, value in self.settings.items())
        page = Page("Study report", f"Settings: {settings}.")
        how: dict[str, Any] = {
            "reference": reference,
            "test": test,
            "correction": correction,
            "floor": floor,
        }
        tables = [self.failures(), self.table(**how), self.summary()]
        if len(self.methods) > 1:
            tables += [self.ranks(floor=floor), self.wins(**how), self.compare(**how)]
        for table in filter(len, tables):
            page.add_table(table)
        if figures:
            self._add_figures(page, floor)
        page.write(target)
        return target

    def _add_figures(self, page: Page, floor: float | None) -> None:
        overviews = {}
        if len(self.methods) > 1 and len(self.problems) > 1:
            overviews["critical difference"] = to_png(self.plot_critical_difference(floor=floor))
        if self._with_optimum():
            overviews["targets reached"] = to_png(self.plot_targets())
        if overviews:
            page.add_figures("All problems together", overviews)
        for title, draw in ("Convergence", convergence), ("Final results", boxes):
            panels = {p: to_png(draw(*self._panel(p, None, floor))) for p in self.problems}
            page.add_figures(title, panels)
