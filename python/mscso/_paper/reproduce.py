"""Runs the paper's experiments, and writes its tables and figures to a folder."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .._evaluation.parcels import Parcel
from .._evaluation.processes import ProcessPool
from .._files import write_atomically
from .._native import available_cpus
from .._report.figures.canvas import to_png
from .._report.page import Page
from .._report.tables.table import Table
from .._studies.compare import figures
from .._studies.compare.comparison import FLOOR
from .._studies.compare.order import Quantity
from .._studies.landscape import plot_landscape
from .._studies.results import Study
from .._studies.run import study
from . import published, tables
from .published import DESIGN_TABLES, METHODS, Row

_QUICK_ROWS = (("F1", 30), ("F5", 30), ("F9", 30), ("F21", 4), ("CEC4", 10), ("CEC9", 10))
QUICK_RUNS = 6
_INTRODUCTION = (
    "Wu, Rao, Wen, Jia, Liu and Abualigah (2022), Modified Sand Cat Swarm Optimization Algorithm "
    "for Solving Constrained Engineering Optimization Problems, Mathematics 10(22):4350. As there, "
    "every method has 30 agents and 500 iterations, so MSCSO, ROA and BES spend three times the "
    "evaluations of the others. Runs of each: {runs}."
)
_SUBSET = (
    f"This is a subset, made with --quick: {len(_QUICK_ROWS)} of the paper's 66 benchmark rows, "
    f"and {QUICK_RUNS} runs of each in place of {published.RUNS}."
)
_TABLE_2_NOTE = (
    "The minimum of F1 to F13 is per variable. The paper rounds F14's box to 65, and gives F18 "
    "five variables where its formula has two."
)

_DOCUMENT = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
\makeatletter %% The captions carry the paper's numbers.
\long\def\@makecaption#1#2{#2\par}
\makeatother
\begin{document}
%s\end{document}
"""

Drawing = Callable[[], Any]


def _tables(benchmarks: Study, designs: Study, labels: dict[Row, str]) -> dict[str, Table]:
    classic = {row: label for row, label in labels.items() if row[0].startswith("F")}
    cec = {row: label for row, label in labels.items() if row not in classic}
    table_3 = tables.means("Table 3: F1 to F23", benchmarks, classic)
    table_6 = tables.means("Table 6: CEC2014", benchmarks, cec)
    tests = tables.Tests(benchmarks)
    return {
        "agreement": tables.agreement([table_3, table_6], benchmarks, labels),
        "mscso_against_scso": tests.against_scso(labels),
        "comparison": benchmarks.table(
            "mscso", "signedrank", error=False, correction="none", floor=0
        ),
        "table_1": tables.settings(),
        "table_2": tables.functions("Table 2: the functions F1 to F23", "F", _TABLE_2_NOTE),
        "table_3": table_3,
        "table_4": tests.table("Table 4: Wilcoxon tests on F1 to F23", classic),
        "table_5": tables.functions("Table 5: the functions of CEC2014", "CEC", ""),
        "table_6": table_6,
        "table_7": tests.table("Table 7: Wilcoxon tests on CEC2014", cec),
        **{f"table_{number}": tables.design(number, designs) for number in DESIGN_TABLES},
        "ranks": benchmarks.ranks(floor=0),
    }


_FIGURES = {
    7: "the functions in two dimensions",
    8: "convergence on F1 to F13, D = 30",
    9: "convergence on F1 to F13, D = 500",
    10: "convergence on F14 to F23",
    11: "convergence on CEC2014",
    12: "final errors on CEC2014",
}


def _drawings(results: Study, labels: dict[Row, str]) -> Iterator[tuple[int, str, Drawing]]:
    for (name, dim), label in labels.items():
        _, samples, error = results._panel(label, True, FLOOR)
        if error.optimum == 0:  # no rounding hides how deep the paper's curves go
            error = Quantity(0)
        number = 11 if name.startswith("CEC") else {30: 8, 500: 9}.get(dim, 10)
        panel = f"{name}, D = {dim}", samples, error
        yield number, name, functools.partial(figures.convergence, *panel, "iterations")
        if number == 11:
            yield 12, name, functools.partial(figures.boxes, name, samples, error)
        elif number != 9:
            problem = f"{name}:dim=2" if number == 8 else name
            yield 7, name, functools.partial(plot_landscape, problem)


def _render(drawing: Drawing) -> bytes:
    return to_png(drawing())


def _add_figures(page: Page, out: Path, drawings: list[tuple[int, str, Drawing]]) -> None:
    with contextlib.closing(ProcessPool(min(available_cpus(), 8))) as pool:
        render = Parcel(_render)
        pngs = [png.result() for png in [pool.submit(render, each) for _, _, each in drawings]]
    for figure, caption in _FIGURES.items():
        panels = {
            name: png for (k, name, _), png in zip(drawings, pngs, strict=True) if k == figure
        }
        for name, png in panels.items():
            write_atomically(out / "figures" / f"figure_{figure}_{name}.png", png)
        if panels:
            page.add_figures(f"Figure {figure}: {caption}", panels)


def reproduce(out: Path, quick: bool, draw: bool, **study_arguments: Any) -> dict[str, Table]:
    """An interrupted reproduction resumes from its stores in `out`."""
    runs = QUICK_RUNS if quick else published.RUNS
    rows = _QUICK_ROWS if quick else published.read("means")
    labels = {(name, dim): f"{name}:dim={dim}" for name, dim in rows}
    shared = {"runs": runs, "maxiter": 500, **study_arguments}
    functions = {label: label for label in labels.values()}
    benchmarks = study(METHODS, functions, out=out / "benchmarks.sqlite", **shared)
    problems = list(DESIGN_TABLES.values())
    designs = study(["mscso", "scso"], problems, out=out / "designs.sqlite", **shared)

    made = _tables(benchmarks, designs, labels)
    title, introduction = "Reproduction of the MSCSO paper", _INTRODUCTION.format(runs=runs)
    if quick:
        title, introduction = f"{title}: a subset", f"{_SUBSET} {introduction}"
        made["agreement"].note = f"{_SUBSET} {made['agreement'].note}"
    page = Page(title, introduction)
    for name, table in made.items():
        page.add_table(table)
        table.to_csv(out / "tables" / f"{name}.csv")
        table.to_markdown(out / "tables" / f"{name}.md")
        table.to_latex(out / "tables" / f"{name}.tex", booktabs=False)
    floats = "\\clearpage\n".join(table.to_latex(booktabs=True) for table in made.values())
    write_atomically(out / "tables.tex", (_DOCUMENT % floats).encode())
    if draw:
        _add_figures(page, out, list(_drawings(benchmarks, labels)))
    page.write(out / "report.html")
    return made
