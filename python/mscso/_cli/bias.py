"""`mscso bias`."""

import argparse

from .._studies.bias import FUNCTIONS, bias
from .output import print_tables
from .parser import add_run_flags, add_study_flags, run_flags, split_names, study_flags
from .user_files import load_if_file
from .words import count


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("methods", nargs="*", metavar="METHOD", help="as in `mscso study`; default: mscso")
    add("--method", "--methods", nargs="+", action="extend", default=[], help="the same, as a flag")
    add("--problems", nargs="+", default=FUNCTIONS, metavar="NAME", help="among F1 to F13")
    add("--dim", type=count, metavar="D", help="default: 30")
    add("--shift", type=int, default=1, metavar="SEED", help="chooses the move; default: 1")
    add("--corner", action="store_true", help="also put the optimum near a corner of the box")
    add("--runs", type=count, default=10, metavar="N", help="default: 10")
    add_study_flags(parser)
    add_run_flags(parser, in_study=True)


def run(arguments: argparse.Namespace) -> int:
    words = split_names(arguments.methods + arguments.method) or ["mscso"]
    with study_flags(arguments) as flags:
        table, failures = bias(
            [load_if_file(word) for word in words],
            split_names(arguments.problems),
            arguments.dim,
            arguments.shift,
            arguments.corner,
            runs=arguments.runs,
            **flags,
            **run_flags(arguments),
        )
    print_tables({"bias": table, "failures": failures}, arguments.json)
    return 1 if len(failures) else 0
