"""Measure every speed ratio and print the table.

python bench/speed.py [--chart docs/speed.svg] [SECTION ...]
"""

import argparse
from pathlib import Path

import numpy as np

import mscso
import speed_core
import speed_fastest
import speed_jit
import speed_parallel
import speed_peers
from timing import Ratio

RIVALS = (
    speed_jit.own_formula,
    speed_fastest.genoxide_native,
    speed_fastest.genoxide_python,
    speed_fastest.recommended_ways,
    speed_fastest.evosax_compiled,
    speed_core.against_numpy,
    speed_peers.native_objective,
    speed_peers.python_objective,
    speed_peers.mealpy_scso,
    speed_peers.own_cost_of_auto,
    speed_core.cec2014_on_rows,
    speed_core.later_cec_on_rows,
)
OURSELVES = (
    speed_jit.beside_jit,
    speed_jit.corpus,
    speed_jit.much_data,
    speed_jit.traced_study,
    speed_parallel.two_threads,
    speed_parallel.default_threads,
    speed_parallel.two_workers,
    speed_core.scaling,
    speed_core.beside_the_objective,
    speed_core.each_method,
)
SECTIONS = {section.__name__: section for section in RIVALS + OURSELVES}


def short(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def print_table(ratios: list[Ratio]) -> None:
    print("| Compared with | Theirs, ms | Ours, ms | Ratio |\n|---|--:|--:|--:|")
    for ratio in ratios:
        theirs, ours = (np.median(side) * 1e3 for side in (ratio.theirs, ratio.ours))
        print(f"| {ratio.what} | {short(theirs)} | {short(ours)} | {short(ratio.value)} |")


def draw(ratios: list[Ratio], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 1 + 0.28 * len(ratios)), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="times as fast")
    bars = axes.barh(
        [r.what.replace("`", "") for r in ratios], [r.value - 1 for r in ratios], left=1
    )
    axes.bar_label(bars, [short(r.value) for r in ratios], padding=3)
    axes.axvline(1, color="black", linewidth=0.8)  # losses lie to its left
    axes.set_xlim(min(r.value for r in ratios) / 6, 6 * max(r.value for r in ratios))
    axes.invert_yaxis()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument("--chart", type=Path, help="draw the ratios against other programs")
    given = parser.parse_args()
    for name in set(given.sections) - set(SECTIONS):
        parser.error(f"unknown section {name!r}: the choices are {', '.join(SECTIONS)}")
    print(mscso.build_info())
    measured = {SECTIONS[name]: list(SECTIONS[name]()) for name in given.sections or SECTIONS}
    print_table([ratio for ratios in measured.values() for ratio in ratios])
    if given.chart:
        draw([ratio for section in RIVALS for ratio in measured.get(section, [])], given.chart)


if __name__ == "__main__":
    main()
