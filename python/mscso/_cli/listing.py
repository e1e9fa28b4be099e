"""`mscso list`."""

import argparse
import math

from .._engine.methods import METHODS, PARETO_METHODS
from .._native import core
from .._report.tables.table import Table
from ..problems import _several
from ..problems._registry import BUILT_IN
from .output import print_tables


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "what",
        nargs="?",
        choices=["methods", "problems", "pareto"],
        help="default: the first two; pareto lists those for several objectives",
    )


def _option(option: core.Option) -> str:
    if math.isnan(option.default):
        return f"{option.name}=none"
    text = str(bool(option.default)).lower() if option.is_switch else f"{option.default:g}"
    return f"{option.name}={text}"


def _methods() -> Table:
    rows = ((m.name, m.summary, " ".join(map(_option, m.options))) for m in METHODS.values())
    return Table("Methods", ["name", "summary", "options"], rows)


def _problems() -> Table:
    rows = []
    for entry in BUILT_IN:
        problem = entry.build(None, None)
        sizes = problem.dim, entry.dims, len(problem.constraint_names)
        rows.append((entry.name, entry.alias, *sizes, problem.optimum))
    return Table("Problems", ["name", "alias", "dim", "dims", "constraints", "optimum"], rows)


def _pareto_tables() -> dict[str, Table]:
    methods = ((m.name, m.summary) for m in PARETO_METHODS.values())
    problems = (
        (p.name, p.dim, _several.dims_of(p.name), len(p.objectives), len(p.constraint_names))
        for p in (_several.build(name, None, None) for name in _several.NAMES.values())
    )
    return {
        "methods": Table("Methods for several objectives", ["name", "summary"], methods),
        "problems": Table(
            "Problems of several objectives",
            ["name", "dim", "dims", "objectives", "constraints"],
            problems,
        ),
    }


def run(arguments: argparse.Namespace) -> int:
    makers = {"methods": _methods, "problems": _problems}
    tables = {name: make() for name, make in makers.items() if arguments.what in (None, name)}
    print_tables(tables or _pareto_tables(), arguments.json)
    return 0
