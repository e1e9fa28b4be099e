"""`mscso plot`."""

import argparse
import io
from pathlib import Path

from .._checks import import_extra
from .._files import to_path, write_atomically
from .._history.from_log import read_history
from .._report.figures.front_log import plot_any_log
from .output import print_json

_SUFFIXES = (".png", ".svg", ".pdf")


def _figure_path(text: str) -> str:
    if Path(text).suffix.lower() not in _SUFFIXES:
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {', '.join(_SUFFIXES)}")
    return text


def add_log_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", metavar="LOG", help="a CSV file, as --log writes it")
    add(
        "--maximize",
        action="store_true",
        help="the run sought the highest value; for a log without its side file",
    )
    add(
        "--higher",
        action="append",
        default=[],
        metavar="NAME",
        help="one of several objectives that the run maximized; repeat it for more",
    )


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_log_flags(parser)
    kinds = ".png, .svg or .pdf; default: LOG as .png"
    parser.add_argument("--out", type=_figure_path, metavar="FILE", help=kinds)


def run(arguments: argparse.Namespace) -> int:
    import_extra("matplotlib", "Plotting")  # before a long read
    log = to_path("LOG", arguments.log)
    logged = read_history(log, arguments.maximize or arguments.higher)
    out = Path(arguments.out or Path(arguments.log).with_suffix(".png"))
    if to_path("--out", out) == log:
        raise ValueError(f"the figure would replace the log {arguments.log}: give another --out")
    picture = io.BytesIO()
    plot_any_log(logged, log.name).savefig(picture, format=out.suffix[1:].lower())
    write_atomically(to_path("--out", out), picture.getvalue())
    counts = {kind: int(mask.sum()) for kind, mask in logged.kinds.items()}
    if arguments.json:
        best = logged.best_value if logged.values.shape[1] == 1 else None
        print_json({"figure": str(out), **counts, "best": best})
    else:
        print(f"{out}: {', '.join(f'{count:,} {kind}' for kind, count in counts.items())}")
    return 0
