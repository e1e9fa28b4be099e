"""Figures, made without pyplot so that no global state or window is involved."""

import functools
import io
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..._checks import import_extra
from ..tables.layout import wrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# They differ in lightness too, for print and for colour-blind readers.
BLUE, ORANGE, RED = "#1f83c4", "#f0a830", "#8b0a1a"
_LINE_STYLES = ("-", "--", ":", "-.")


def literal(label: str, width: int = 24) -> str:
    """A user's name on at most three lines, kept from being read as mathematics."""
    lines = wrap(re.sub(r"[\s\x00-\x1f\x7f]+", " ", label), width)
    if len(lines) > 3:  # labels often differ only at their ends
        lines = [lines[0], f"{lines[1][:-1]}…", "".join(lines[2:])[-width:]]
    return "\n".join(lines).replace("$", r"\$")


def one_line(text: str, width: int = 32) -> str:
    short = text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}"
    return literal(short, width)


def inches(texts: Iterable[str], size: float = 8) -> float:
    """The width of the widest line."""
    import_extra("matplotlib", "Plotting")
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font, measure = FontProperties(size=size), text_to_path.get_text_width_height_descent
    lines = (line for text in texts for line in text.split("\n") if line)
    return max((measure(line, font, False)[0] for line in lines), default=0) / 72


def new_figure(width: float, height: float) -> "Figure":
    import_extra("matplotlib", "Plotting")
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=100, layout="constrained")
    # Without this, a notebook shows a figure only once pyplot has been used.
    vars(figure)["_repr_png_"] = functools.partial(to_png, figure)
    return figure


def new_axes(title: str, width: float = 5, height: float = 3.5) -> "tuple[Figure, Axes]":
    """The figure grows with its texts, so that none is clipped."""
    title = literal(title, 36)
    figure = new_figure(max(width, 2 + inches([title], 11)), height)
    axes = figure.add_subplot()
    axes.set_title(title, y=1, fontsize=11)  # a given height spares a search for one
    return figure, axes


def line_style(k: int) -> dict[str, Any]:
    """Dashes differ too, so that curves can be told apart in grey or on top of each other."""
    return {"color": f"C{k}", "linestyle": _LINE_STYLES[(k + k // 20) % 4], "linewidth": 1.4}


def add_legend(figure: "Figure", lines: list[Any], labels: Iterable[str]) -> None:
    texts = [f" {literal(label)}" for label in labels]  # a leading "_" would hide one
    height = 0.3 + sum(0.2 + 0.14 * text.count("\n") for text in texts)
    width = figure.get_figwidth() + 0.5 + inches(texts)
    figure.set_size_inches(width, max(figure.get_figheight(), height))
    figure.legend(
        lines, texts, loc="outside right center", frameon=False, fontsize=8, handletextpad=0.3
    )


def say(axes: "Axes", text: str) -> None:
    """In place of what there is none of."""
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)


def to_png(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()
