"""`mscso explain`."""

import argparse
from pathlib import Path

from .._files import to_path
from .._report.explanation import explain_log
from ..problems._file import read_problem_file
from .output import can_draw, print_json
from .plot import add_log_flags


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_log_flags(parser)
    parser.add_argument("--out", metavar="FILE", help="the page to write; default: LOG as .html")
    parser.add_argument(
        "--problem", metavar="FILE", help="the run's problem file; for a log without its side file"
    )


def run(arguments: argparse.Namespace) -> int:
    out = Path(arguments.out or Path(arguments.log).with_suffix(".html"))
    if to_path("--out", out) == to_path("LOG", arguments.log):
        raise ValueError(f"the page would replace the log {arguments.log}: give another --out")
    higher, units = arguments.maximize or arguments.higher, {}
    if arguments.problem is not None:
        problem, settings = read_problem_file(arguments.problem)
        units = dict(zip(problem.variables, problem.units, strict=True))
        if isinstance(stated := settings.get("maximize"), list):
            stated = [name for name, up in zip(problem.objectives, stated, strict=False) if up]
        higher = higher or stated or False
    found = explain_log(to_path("LOG", arguments.log), higher, units)
    if has_page := can_draw():
        found.report(out)
    if arguments.json:
        fields = {name: getattr(found, name) for name in ("importance", "prices", "error", "notes")}
        print_json({**fields, "page": str(out) if has_page else None})
    else:
        print(found, *[f"The page is {out}."] * has_page, sep="\n\n")
    return 0
