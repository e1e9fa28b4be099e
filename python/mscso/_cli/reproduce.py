"""`mscso reproduce`."""

import argparse

from .._files import to_path
from .._paper.reproduce import reproduce
from .output import can_draw, print_json
from .parser import add_study_flags, study_flags


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="a few functions and runs")
    parser.add_argument(
        "--out", default="reproduction", metavar="FOLDER", help="default: reproduction"
    )
    parser.add_argument("--no-figures", action="store_true", help="make the tables only")
    add_study_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    out = to_path("--out", arguments.out)
    draw = not arguments.no_figures and can_draw()
    with study_flags(arguments) as flags:
        tables = reproduce(out, arguments.quick, draw, **flags)
    if arguments.json:
        print_json(tables)
    else:
        check = tables["mscso_against_scso"]
        print(f"{tables['agreement']}\n\n{check.title}. {check.note}\n")
        print(f"Every table and figure is in {out / 'report.html'}")
    return 0
