"""`Study`: the finished runs, and what can be asked of them."""

import contextlib
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, choice, flag, floats, real, show, warn, whole
from .._files import PathLike, to_path
from .._report.figures.canvas import to_png
from .._report.page import Page
from .._report.tables.table import Table
from .compare import imported, statistics
from .compare.comparison import FLOOR, Comparison, Tests, check_floor
from .compare.conditions import qualified, warnings_about
from .compare.curves import AXES, curve_of
from .compare.figures import Samples, boxes, convergence
from .compare.grid import Grid
from .compare.order import Quantity, standing
from .compare.overviews import TARGETS, critical_difference, targets_reached, with_curves
from .records import Record, run_seed
from .specs import listed
from .store.database import Store, store_path
from .suites import expand

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    _grid: Grid

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "_grid" in state else vars(self._of(Grid.of_old_pickle(state))))

    @classmethod
    def _of(cls, grid: Grid) -> "Study":
        self = cls()
        self.methods, self.problems = list(grid.methods), grid.problems
        self.settings, self._grid = dict(grid.settings), grid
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
            return cls._of(Grid.of(definitions, records))

    def with_runs(self, runs: Any) -> "Study":
        """Return a study that also has runs from elsewhere, marked as imported.

        `runs` is a CSV file or a data frame with a row per run, and the columns method, problem and
        value. It may also have feasible, maxcv and dim. This study and its store stay as they are.
        """
        grid = imported.with_runs(self._grid, runs)
        for message in warnings_about(grid, sorted(grid.imported)):
            warn(message)
        return self._of(grid)

    def __repr__(self) -> str:
        count = sum(map(len, self._grid.samples.values()))
        return (
            f"<Study: {len(self.methods)} methods, {len(self.problems)} problems, {count:,} runs>"
        )

    def _records(self, method: Any, problem: Any) -> list[Record]:
        return self._grid.samples[self._grid.method(method), self._grid.problem(problem)]

    def _all_records(self) -> list[Record]:
        return [record for records in self._grid.samples.values() for record in records]

    def _value(self, record: Record) -> float:
        return abs(record.value) if record.key[1] in self._grid.fronts else record.value

    def values(self, method: Any, problem: Any) -> Floats:
        """Return each run's final value, NaN if it failed. `runs` tells which are feasible.

        With several objectives, here and in every table, the value is the hypervolume.
        """
        records = self._records(method, problem)
        values = np.full(records[-1].key[2] + 1 if records else 0, math.nan)
        values[[record.key[2] for record in records]] = list(map(self._value, records))
        return values

    def best(self, method: Any, problem: Any) -> Floats:
        """Return the best run's point: the least infeasible one, if no run is feasible.

        Of a front, it is the knee.
        """
        found = [r for r in self._records(method, problem) if not math.isnan(r.value) and r.x.size]
        if not found:
            raise ValueError(f"{method!r} has no run with a value and a point on {problem!r}")
        return min(found, key=lambda record: (standing(record), record.value)).x.copy()

    def runs(self) -> Table:
        """Return a row per run. Its seed repeats it in `minimize`.

        Exports have the seed as text, such as "1_234_567", which a spreadsheet does not round.
        """
        grid, fields = self._grid, ["feasible", "maxcv", "nfev", "nit", "seconds", "error"]

        def row(record: Record) -> list[Any]:
            facts = [self._value(record), *(getattr(record, name) for name in fields)]
            if record.key[0] in grid.imported:
                return [*record.key, None, *facts[:3], None, None, None, record.error, True]
            seed = run_seed(grid.settings["rng"], record.key)
            return [*record.key, seed, *facts, *[False] * bool(grid.imported)]

        columns = ["method", "problem", "run", "seed", "value", *fields]
        columns += ["imported"] * bool(grid.imported)
        return qualified(Table("Runs", columns, map(row, self._all_records())), grid)

    def to_frame(self) -> Any:
        """Return `runs` as a pandas data frame."""
        return self.runs().to_frame()

    def failures(self) -> Table:
        """Return the runs that raised or crashed. Running the study again retries them."""
        rows = ((*record.key, record.error) for record in self._all_records() if record.error)
        table = Table("Failed runs", ["method", "problem", "run", "error"], rows)
        table._names = self._grid.names
        return table

    def summary(self, *, error: bool = False, floor: float | None = FLOOR) -> Table:
        """Return statistics of the final values, or of their errors, by problem and method.

        Errors below `floor` count as 0. The mean and the deviation are of the feasible runs.
        """
        return Comparison(self._grid, floor).summary(self._shows_error(error, self._grid.problems))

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
        how = Tests(self._grid.method(reference), test, alpha, correction)
        return qualified(Comparison(self._grid, floor).tests(how), self._grid)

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
        how = Tests(self._grid.method(reference), test, alpha, correction)
        return Comparison(self._grid, floor).wins(how)

    def ranks(self, *, floor: float | None = FLOOR) -> Table:
        """Return Friedman's mean ranks, best first, over the problems that all methods ran.

        On each problem, the share of feasible runs decides, and then their mean.
        """
        return Comparison(self._grid, floor).ranks()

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
        how = Tests(self._grid.method(reference), test, alpha, correction)
        shows_error = self._shows_error(error, self._grid.problems)
        digits = whole("digits", digits, 1, 17)
        return Comparison(self._grid, floor).paper_table(how, shows_error, digits)

    def _shows_error(self, error: bool | None, problems: list[str]) -> bool:
        lacking = [problem for problem in problems if self._grid.optima[problem] is None]
        if error is not None and flag("error", error) and lacking:
            raise ValueError(f"problem {lacking[0]!r} has no error, as its optimum is not known")
        return not lacking if error is None else bool(error)

    def _panel(
        self, problem: Any, error: bool | None, floor: float | None
    ) -> tuple[str, Samples, Quantity]:
        grid = self._grid
        label = grid.problem(problem)
        samples = {name: grid.samples[method, label] for method, name in grid.names.items()}
        quantity = grid.quantity(label, self._shows_error(error, [label]), check_floor(floor))
        return label, samples, quantity

    def curves(
        self,
        problem: Any,
        *,
        error: bool | None = None,
        floor: float | None = FLOOR,
        axis: str = "evaluations",
    ) -> Table:
        """Return the numbers behind `plot_convergence`, with a row for each point of each curve."""
        grid, axis = self._grid, choice("axis", axis, AXES)
        (label, _, quantity), rows = self._panel(problem, error, floor), []
        for method in grid.methods:
            marks, quartiles = curve_of(grid.samples[method, label], quantity, axis)
            rows += [(method, int(m), *q) for m, q in zip(marks, quartiles.T.tolist(), strict=True)]
        columns = ["method", axis, "lower_quartile", "median", "upper_quartile"]
        return qualified(Table(f"The {quantity.name} so far on {label}", columns, rows), grid)

    def plot_convergence(
        self,
        problem: Any,
        *,
        error: bool | None = None,
        floor: float | None = FLOOR,
        axis: str = "evaluations",
    ) -> "Figure":
        """Return a figure of the median best result and its quartiles, as the runs go on.

        Where the optimum is known it shows the error on a log axis, unless `error` is False.
        `axis` is "evaluations" or "iterations".
        """
        return convergence(*self._panel(problem, error, floor), choice("axis", axis, AXES))

    def plot_box(
        self, problem: Any, *, error: bool | None = False, floor: float | None = FLOOR
    ) -> "Figure":
        """Return a box plot of the final values, or of their errors."""
        return boxes(*self._panel(problem, error, floor))

    def plot_critical_difference(
        self, alpha: float = 0.05, *, floor: float | None = FLOOR
    ) -> "Figure":
        """Return a diagram of `ranks` that joins the methods which Nemenyi's test cannot part."""
        comparison, alpha = Comparison(self._grid, floor), real("alpha", alpha, 1e-6, 0.5)
        ranks, problems = comparison.mean_ranks()[0], len(comparison.ranked_problems)
        if len(ranks) < 2:
            raise ValueError(
                "a critical-difference diagram needs at least two methods and a common problem"
            )
        difference = statistics.nemenyi_difference(len(ranks), problems, alpha)
        title = f"Mean ranks: the critical difference at level {alpha:g} is {difference:.2f}"
        if problems < len(self._grid.problems):
            title += (
                f"\nover the {problems} of {len(self._grid.problems)} problems that all methods ran"
            )
        names = [self._grid.names[method] for method in ranks]
        return critical_difference(names, list(ranks.values()), difference, title)

    def _with_targets(self) -> list[str]:
        common = self._grid.common_problems(with_curves(self._grid))
        return [problem for problem in common if self._grid.optima[problem] is not None]

    def plot_targets(self, problems: Any = None, targets: ArrayLike | None = None) -> "Figure":
        """Return a figure of the share of targets that runs have reached, against evaluations.

        The targets are errors, by default 51 from 100 down to 1e-8. The problems are by default
        all those whose optimum is known, and that all methods ran.
        """
        grid = self._grid
        if problems is None:
            labels = self._with_targets() or grid.problems
        else:
            labels = [grid.problem(each) for spec in listed(problems) for each in expand(spec)]
        if not labels:
            raise ValueError(f"problems={show(problems)}: it must not be empty")
        self._shows_error(True, labels)
        levels = TARGETS if targets is None else floats("targets", targets).ravel()
        if len(levels) == 0 or not np.isfinite(levels).all():
            raise ValueError(f"targets={show(targets)}: it must hold finite errors, at least one")
        for label in (each for each in labels if each not in self._with_targets()):
            raise ValueError(f"problems holds {label!r}: not every method has runs on it")
        return targets_reached(grid, labels, levels)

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
        comparison = Comparison(self._grid, floor)
        if len(comparison.ranked_methods) > 1 and len(comparison.ranked_problems) > 1:
            overviews["critical difference"] = to_png(self.plot_critical_difference(floor=floor))
        if self._with_targets():
            overviews["targets reached"] = to_png(self.plot_targets())
        if overviews:
            page.add_figures("All problems together", overviews)
        for title, draw in ("Convergence", convergence), ("Final results", boxes):
            panels = {p: to_png(draw(*self._panel(p, None, floor))) for p in self.problems}
            page.add_figures(title, panels)
