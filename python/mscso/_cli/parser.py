"""The argument parser, and the flags that several commands share."""

import argparse
import contextlib
import re
from collections.abc import Iterable, Iterator
from typing import Any

from .._checks import import_extra
from .words import count, number


class Parser(argparse.ArgumentParser):
    """Takes -5:5 and -1e-3 for values, and no abbreviations, which a new flag would break."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, allow_abbrev=False)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")


def split_names(words: Iterable[str]) -> list[str]:
    """Commas part names too, except among the settings after a colon."""
    return [name for word in words for name in re.split(r",(?![^,:]*=)", word) if name]


def add_seed(parser: argparse.ArgumentParser, default: int | None) -> None:
    parser.add_argument("--seed", "--rng", type=int, default=default, help="repeats the result")


_RUN_FLAGS = (
    "jit",
    "pop_size",
    "maxiter",
    "maxfev",
    "maxtime",
    "target",
    "patience",
    "init",
    "penalty",
    "polish",
)


def _allowance(text: str) -> int | str:
    return text if "*" in text else count(text)


_allowance.__name__ = "count"  # which argparse prints


def patience(text: str) -> int | str:
    return text if text.rstrip("s").endswith(("evaluation", "iteration")) else count(text)


def add_run_flags(parser: argparse.ArgumentParser, in_study: bool = False) -> None:
    group = parser.add_argument_group("each run")
    group.add_argument("--pop-size", type=count, metavar="N", help="number of agents")
    group.add_argument("--maxiter", type=count, metavar="N", help="limit on iterations")
    group.add_argument(
        "--maxfev",
        type=_allowance if in_study else count,
        metavar="N",
        help="limit on evaluations" + ', or "10000*dim"' * in_study,
    )
    group.add_argument("--maxtime", type=number, metavar="SECONDS", help="limit on time")
    group.add_argument("--target", type=number, metavar="VALUE", help="stop at a value this good")
    group.add_argument(
        "--patience",
        type=patience,
        metavar="N",
        help="stop after N idle iterations, or 'N evaluations'",
    )
    group.add_argument("--init", help="uniform, latinhypercube, sobol or halton")
    group.add_argument(
        "--jit", action="store_true", default=None, help="run your own formulas as native code"
    )
    group.add_argument("--penalty", help="static, dynamic, adaptive or death")
    group.add_argument(
        "--polish", action="store_true", default=None, help="refine by a local search"
    )


def run_flags(arguments: argparse.Namespace, *others: str) -> dict[str, Any]:
    """Those that were given, of a command's `others` and of the flags for each run."""
    names = *others, *_RUN_FLAGS
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def add_study_flags(parser: argparse.ArgumentParser) -> None:
    add_seed(parser, 0)
    parser.add_argument("--workers", type=int, default=-1, metavar="N", help="default: all cores")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal"
    )


@contextlib.contextmanager
def study_flags(arguments: argparse.Namespace) -> Iterator[dict[str, Any]]:
    flags = {"rng": arguments.seed, "workers": arguments.workers, "progress": arguments.progress}
    if arguments.scheduler is None:
        yield flags
        return
    client = import_extra("distributed", "--scheduler").Client
    with client(arguments.scheduler, timeout=10, set_as_default=False) as executor:
        yield flags | {"executor": executor}
