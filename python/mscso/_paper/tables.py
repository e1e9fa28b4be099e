"""The paper's tables, with our values beside the published ones."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from .. import problems
from .._report.tables.table import Table
from .._studies.compare.order import describe
from .._studies.results import Study
from . import published
from .published import METHODS, Row

Labels = Mapping[Row, str]

_LEVEL = 0.05
_DESIGN_TOLERANCE = 0.01
_AGREEMENT = (
    "A row agrees if the means are within three standard errors plus the paper's rounding, which "
    f"counts as at least {published.LEAST_DIFFERENCE:g}."
)


def settings() -> Table:
    rows = published.rows_of("settings")
    note = "Where the two differ, we follow the program of the method's authors."
    return Table(
        "Table 1: the methods' settings", list(rows[0]), (list(r.values()) for r in rows), note
    )


def functions(title: str, family: str, note: str) -> Table:
    rows = []
    for row in published.rows_of("functions"):
        if row["function"].startswith(family):
            problem = problems.get(row["function"])
            scalable = len(row["dims"].split()) > 1
            assert problem.optimum is not None
            rows.append(
                (
                    row["function"],
                    row["name"],
                    row["kind"],
                    row["dims"].replace(" ", ", ") if scalable else str(problem.dim),
                    *problem.bounds[0].tolist(),
                    problem.optimum / (problem.dim if scalable else 1),
                    float(row["minimum"]),
                )
            )
    columns = ["function", "name", "kind", "dim", "low", "high", "minimum", "paper_minimum"]
    return Table(title, columns, rows, note)


def means(title: str, results: Study, labels: Labels) -> Table:
    printed, rows = published.read("means"), []
    for row, label in labels.items():
        for method in METHODS:
            values, theirs = results.values(method, label), printed[row]
            agrees = published.agrees(values, theirs, method)
            beside = theirs[method], theirs[f"{method}_std"], agrees
            rows.append((*row, method, *describe(values)[:3], *beside))
    columns = [
        "function",
        "dim",
        "method",
        "best",
        "mean",
        "std",
        "paper_mean",
        "paper_std",
        "agrees",
    ]
    return Table(title, columns, rows, _AGREEMENT)


class Tests:
    """Each method against MSCSO."""

    def __init__(self, results: Study) -> None:
        self._signed, self._unpaired = (
            {
                (row["problem"], row["method"]): row
                for row in results.compare("mscso", test, _LEVEL, correction="none", floor=0)
            }
            for test in ("signedrank", "ranksum")
        )

    def table(self, title: str, labels: Labels) -> Table:
        printed, rows = published.read("p_values"), []
        for row, label in labels.items():
            for method in METHODS[1:]:
                ours, theirs = self._signed[label, method]["p"], printed[row][method]
                agrees = (ours < _LEVEL) == (theirs < _LEVEL)
                rows.append(
                    (*row, method, self._unpaired[label, method]["p"], ours, theirs, agrees)
                )
        columns = ["function", "dim", "method", "p_ranksum", "p_signedrank", "paper_p", "agrees"]
        note = (
            "Each method against MSCSO, uncorrected. The paper's figures are those of the "
            f"signed-rank test. A row agrees if ours and the paper's lie on one side of {_LEVEL}."
        )
        return Table(title, columns, rows, note)

    def against_scso(self, labels: Labels) -> Table:
        """Agreement with the means cannot tell the two apart, as their columns are close."""
        printed, p_values, rows = published.read("means"), published.read("p_values"), []
        words = {"win": "better", "loss": "worse", "tie": "not significant"}
        for row, label in labels.items():
            gap, ours = printed[row]["mscso"] - printed[row]["scso"], self._signed[label, "scso"]
            if gap != 0 and p_values[row]["scso"] < _LEVEL:
                theirs, found = "better" if gap < 0 else "worse", words.get(ours["outcome"])
                rows.append(
                    (*row, theirs, p_values[row]["scso"], found, ours["p"], found == theirs)
                )
        note = (
            "The rows on which the paper has MSCSO significantly better or worse than SCSO, and "
            f"prints different means. We find the same on {sum(row[-1] for row in rows)} "
            f"of {len(rows)}, by the signed-rank test at level {_LEVEL}."
        )
        columns = ["function", "dim", "paper", "paper_p", "here", "p", "agrees"]
        return Table("MSCSO against SCSO", columns, rows, note)


def design(number: int, results: Study) -> Table:
    name, (record, *rivals) = published.DESIGN_TABLES[number], published.designs(number)
    problem = problems.get(name)
    assert problem.optimum_x is not None

    def row(source: str, x: ArrayLike, printed: float | None = None) -> tuple[object, ...]:
        point = np.array(x, dtype=float)
        excess, cost = problem.constraints(point), problem(point)
        worst = float(np.nanmax(excess, initial=0))
        if worst == 0 and np.isnan(excess).any():
            return source, *point.tolist(), cost, math.nan, None, printed, None
        agrees = None if printed else abs(cost / record.cost - 1) <= _DESIGN_TOLERANCE
        return source, *point.tolist(), cost, worst, worst == 0, printed, agrees

    rows = [
        row("paper", record.x, record.cost),
        row("optimum", problem.optimum_x),
        *(row(f"{method}, best run", results.best(method, name)) for method in results.methods),
        *(row(f"{rival.source}, as quoted", rival.x, rival.cost) for rival in rivals),
    ]
    columns = ["design", *problem.variables, "cost", "maxcv", "feasible", "paper_cost", "agrees"]
    note = (
        "A row agrees if its cost is within 1% of the paper's MSCSO. "
        "No feasible design can match a record that lies further below the optimum. "
        "Published designs are evaluated as printed, so rounding alone can cause a small maxcv."
    )
    return Table(f"Table {number}: {name.replace('_', ' ')}", columns, rows, note)


def _scso_in_disguise(results: Study, labels: Labels) -> str:
    printed = published.read("means")
    passed = sum(
        published.agrees(results.values("scso", label), printed[row], "mscso")
        for row, label in labels.items()
    )
    return (
        f"This is a weak test: our SCSO also passes on {passed} of the {len(labels)} rows of "
        "MSCSO's column. The table 'MSCSO against SCSO' tells the two apart."
    )


def agreement(tables: list[Table], results: Study, labels: Labels) -> Table:
    """From the tables of means."""
    rows = []
    for method in METHODS:
        own = [row for table in tables for row in table if row["method"] == method]
        missed = [f"{row['function']}/{row['dim']}" for row in own if not row["agrees"]]
        listing = " ".join(missed) if len(missed) <= 12 else "see Tables 3 and 6"
        rows.append((method, len(own) - len(missed), len(own), listing))
    note = (
        f"{_AGREEMENT} {_scso_in_disguise(results, labels)} "
        "BES and GA are not expected to agree: their programs and settings are not known."
    )
    return Table(
        "Agreement with Tables 3 and 6", ["method", "agree", "rows", "other rows"], rows, note
    )
