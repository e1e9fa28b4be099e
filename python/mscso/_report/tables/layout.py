"""Fits text and tables into a width."""

import math
import re
from collections.abc import Sequence


def wrap(text: str, width: int) -> list[str]:
    """Lines end at a space or after the signs that part a label, if they can."""
    lines = [""]
    for piece in re.findall(rf"[^ _:,]{{0,{width}}}[ _:,]?", text):
        if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines if line.strip()]


def column_blocks(widths: Sequence[int], most: int) -> list[list[int]]:
    """The columns in even groups of about that width at most, each led by the first column."""
    needed = math.ceil(sum(widths[1:]) / max(most - widths[0], 1))
    count = max(min(needed, len(widths) - 1), 1)
    ends = [1 + math.ceil(k * (len(widths) - 1) / count) for k in range(count + 1)]
    return [[0, *range(ends[k], ends[k + 1])] for k in range(count)]
