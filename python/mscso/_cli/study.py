"""`mscso study`."""

import argparse
import functools
from pathlib import Path
from typing import Any

from .._report.tables.latex import check_label
from .._report.tables.table import Table
from .._studies.compare.comparison import CORRECTIONS, FLOOR, TESTS, check_floor
from .._studies.compare.imported import checked_sheet
from .._studies.results import Study
from .._studies.run import study
from .._studies.specs import find_label, parse_all, parse_method
from .output import can_draw, print_tables
from .parser import add_run_flags, add_study_flags, run_flags, split_names, study_flags
from .user_files import load_if_file
from .words import count, number

_EXPORTS = ("csv", "markdown", "latex")
_BY_SUFFIX = {".csv": "to_csv", ".md": "to_markdown", ".tex": "to_latex"}


def _table_path(text: str) -> str:
    if Path(text).suffix.lower() not in _BY_SUFFIX:
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {', '.join(_BY_SUFFIX)}")
    return text


def _add_comparison_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the comparison").add_argument
    add(
        "--reference",
        metavar="METHOD",
        help="what the others are tested against; default: the first",
    )
    add("--test", choices=TESTS, default="ranksum", help="default: ranksum")
    add("--correction", choices=CORRECTIONS, default=CORRECTIONS[0], help="default: holm")
    add(
        "--floor", type=number, default=FLOOR, help=f"smaller errors count as 0; default: {FLOOR:g}"
    )
    add(
        "--table",
        nargs="?",
        const=True,
        type=_table_path,
        metavar="PATH",
        help="show the table for a paper, and write it to a .tex, .md or .csv file",
    )
    add(
        "--error",
        action=argparse.BooleanOptionalAction,
        help="errors or values in that table; default: errors if every optimum is known",
    )
    add("--label", metavar="KEY", help="for references to that table in LaTeX")
    add(
        "--digits",
        type=int,
        choices=range(1, 18),
        default=3,
        metavar="N",
        help="in that table; default: 3",
    )


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--methods", nargs="+", metavar="METHOD", help="as in scso, mscso:lens=0 or FILE.py:NAME")
    add(
        "--problems",
        nargs="+",
        metavar="PROBLEM",
        help="as in spring, F1..13, CEC2017, F9:dim=10,shift=1 or FILE.py:NAME",
    )
    add("--dim", type=count, metavar="D", help="for the problems that take more than one")
    add("--runs", type=count, default=30, metavar="N", help="default: 30")
    add("--out", metavar="PATH", help="the store; given alone, show what it holds")
    add("--rerun", nargs="+", default=[], metavar="LABEL", help="replace its stored runs")
    add("--with-runs", nargs="+", default=[], metavar="CSV", help="runs made elsewhere")
    add("--report", metavar="PATH", help="write an HTML report")
    for name in _EXPORTS:
        add(f"--{name}", metavar="PATH", help="write the summary in this form")
    add("--summary-errors", action="store_true", help="give errors in the summary, not values")
    add("--batch-size", type=count, metavar="N", help="make batches at least this wide")
    add("--timeout", type=number, metavar="SECONDS", help="for one evaluation of your own problem")
    add("--on-error", metavar="raise|skip", help="whether an error fails its run; default: raise")
    _add_comparison_flags(parser)
    add_study_flags(parser)
    add_run_flags(parser, in_study=True)


def _results(arguments: argparse.Namespace) -> Study:
    if arguments.out and not (arguments.methods or arguments.problems or arguments.rerun):
        return Study.load(arguments.out)
    if not arguments.methods or not arguments.problems:
        raise ValueError("give --methods and --problems, or --out alone to show a stored study")
    methods = [load_if_file(word) for word in split_names(arguments.methods)]
    if arguments.reference is not None and not arguments.with_runs:  # before it costs the runs
        labels = parse_all("methods", methods, parse_method)
        find_label("method", arguments.reference, labels, parse_method)
    chosen = [load_if_file(word) for word in split_names(arguments.problems)]
    rerun = [load_if_file(word) for word in split_names(arguments.rerun)]
    with study_flags(arguments) as flags:
        return study(
            methods,
            chosen,
            arguments.runs,
            out=arguments.out,
            dim=arguments.dim,
            rerun=rerun,
            **flags,
            **run_flags(arguments, "batch_size", "timeout", "on_error"),
        )


def _paper_table(results: Study, arguments: argparse.Namespace, how: dict[str, Any]) -> Table:
    table = results.table(**how, error=arguments.error, digits=arguments.digits)
    if arguments.label is not None:
        table.to_latex(arguments.table, label=arguments.label)
    elif isinstance(arguments.table, str):
        getattr(table, _BY_SUFFIX[Path(arguments.table).suffix.lower()])(arguments.table)
    return table


def _check_before_the_runs(arguments: argparse.Namespace) -> None:
    if arguments.label is not None:
        check_label(arguments.label)
        if not str(arguments.table).lower().endswith(".tex"):
            raise ValueError(f"--label {arguments.label}: it needs --table with a .tex file")
    for path in arguments.with_runs:
        checked_sheet(path)


def run(arguments: argparse.Namespace) -> int:
    draw = arguments.report is not None and can_draw()
    floor = check_floor(arguments.floor)
    _check_before_the_runs(arguments)
    results = functools.reduce(Study.with_runs, arguments.with_runs, _results(arguments))
    how = {name: getattr(arguments, name) for name in ("reference", "test", "correction", "floor")}
    tables = {"summary": results.summary(error=arguments.summary_errors, floor=floor)}
    if len(results.methods) > 1:
        tables |= {"wins": results.wins(**how), "ranks": results.ranks(floor=floor)}
    if arguments.table:
        tables["table"] = _paper_table(results, arguments, how)
    tables["failures"] = results.failures()
    print_tables(tables, arguments.json)
    for name in _EXPORTS:
        if path := getattr(arguments, name):
            getattr(tables["summary"], f"to_{name}")(path)
    if arguments.report is not None:
        results.report(arguments.report, figures=draw, **how)
    return 1 if len(tables["failures"]) else 0
