"""The arguments that name one problem."""

import argparse
from typing import Any

from .. import problems
from .._studies.specs import parse_problem
from ..problems._file import read_problem_file
from . import user_files
from .words import count


def add_problem_flags(parser: argparse.ArgumentParser, explanation: str) -> None:
    parser.add_argument("problem", help=explanation)
    parser.add_argument("--dim", type=count, metavar="D", help="the number of variables")
    parser.add_argument("--shift", type=int, metavar="SEED", help="move the optimum of F1 to F13")


def find_problem(arguments: argparse.Namespace) -> tuple[Any, dict[str, Any]]:
    """A Problem or what the user's file holds under that name, and the run that a file asks for."""
    name = arguments.problem
    is_toml = name.lower().endswith(".toml")
    if not user_files.names_a_file(name) and not is_toml:
        if arguments.dim is None and arguments.shift is None:
            return parse_problem(name)[1], {}
        return problems.get(name, arguments.dim, arguments.shift), {}
    if arguments.shift is not None:
        raise ValueError(f"--shift {arguments.shift}: only F1 to F13 can be moved")
    found, settings = read_problem_file(name) if is_toml else (user_files.load(name), {})
    if isinstance(found, problems.Problem) and arguments.dim not in (None, found.dim):
        raise ValueError(f"--dim {arguments.dim}: {found.name} has {found.dim} variables")
    return found, settings
