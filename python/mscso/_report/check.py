"""What `check` returns, and a share of parts in words."""

import math
from typing import TYPE_CHECKING

from .._engine.parts import Share
from .._system.console import printable
from .tables.design import Row, Section, as_text

if TYPE_CHECKING:
    from .._analysis.reliability.shares import JudgedParts

_MOST_SHOWN = 8
_SLIGHT = 0.02  # of the failures


def percent(share: float) -> str:
    """With two digits of the rarer side, so that nearly all never reads as all."""
    rarer = min(share, 1 - share)
    return f"{share:.{max(0, -1 - math.floor(math.log10(rarer))) if rarer > 0 else 0}%}"


def share_in_words(share: Share) -> str:
    if math.isnan(share.passing):
        return "unknown"
    words = f"{percent(share.passing)} of parts meet every limit"
    if (share.low, share.high) == (0, 1):
        return words
    return f"{words} (between {percent(share.low)} and {percent(share.high)})"


def share_sections(share: Share) -> list[Section]:
    def rows(shares: dict[str, float], least: float) -> list[Row]:
        shown = [(name, percent(each), "") for name, each in shares.items() if each > least]
        more = [(f"and {len(shown) - _MOST_SHOWN:,} more", "", "")]
        return [*shown[:_MOST_SHOWN], *(more if shown[_MOST_SHOWN:] else ())]

    sections = [
        ("parts that miss each limit", rows(share.failing, _SLIGHT * (1 - share.passing) / 10)),
        ("variables to blame", rows(share.blame, _SLIGHT)),
    ]
    return [(title, body) for title, body in sections if body]


class Check:
    """What `check` has found. Printing it gives the report.

    Attributes
    ----------
    reliability : float
        The share of the parts that met every limit.
    interval : (float, float)
        The true share lies between these, with 95% confidence.
    shares : dict
        By limit, the share of the parts that met it. A part whose run failed has met none.
    blame : dict
        By variable, its share of the scatter of the limits that were missed, the greatest first.
    constraints : dict
        By limit, an array with the g of each part.
    seed : int
        It gives the same parts again.
    """

    def __init__(self, share: Share, parts: "JudgedParts", notes: list[str], seed: int) -> None:
        self._share, self._notes = share, notes
        self.reliability, self.interval = share.passing, (share.low, share.high)
        self.shares = dict(zip(parts.names, parts.meets.mean(axis=0).tolist(), strict=True))
        self.constraints = dict(zip(parts.names, parts.g.T, strict=True))
        self.blame, self.seed = dict(share.blame), seed

    def report(self) -> str:
        """Return the share that passes, the limits that are missed and the variables to blame."""
        lines = [f"{share_in_words(self._share)}.", *as_text(share_sections(self._share))]
        return printable("\n".join([*lines, self._share.basis, *self._notes]))

    def __repr__(self) -> str:
        return self.report()
