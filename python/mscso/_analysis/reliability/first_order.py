"""The share of parts that would pass, from the slopes at a design whose run has made no parts."""

from collections.abc import Collection

import numpy as np

from ..._checks import Floats, listed
from ..._engine.parts import Share
from ..._history.history import History
from .tails import normal_scores

_PARTS = 2**14
_NEAR = 3  # standard deviations
_STILL = 0.003  # of its range, in place of that of a variable without scatter


def _contradict(data: History, spreads: Floats, slopes: Floats, limits: list[int]) -> bool:
    """Whether evaluations that lie about as far off as parts do belie the slopes."""
    moves = data.points - data.points[0]
    ranges = np.array([column.high - column.low for column in data.columns])
    rows = (np.abs(moves) <= _NEAR * np.where(spreads > 0, spreads, _STILL * ranges)).all(axis=1)
    own, g = np.nan_to_num(slopes[limits]), data.outputs[rows][:, limits]
    misses = np.abs(g - g[0] - moves[rows] @ own.T)
    allowed = np.linalg.norm(own * spreads, axis=1) + np.abs(g[0])
    return bool(
        data.failed[rows].any()
        or (misses > allowed)[:, ~np.isnan(slopes[limits][:, ranges > 0]).any(axis=1)].any()
    )


def first_order_share(data: History, slopes: Floats, binding: Collection[int]) -> Share:
    """`slopes` and `binding` are by output, and the first row of `data` is the design."""
    design, first = data.points[0], len(data.objectives)
    scatter = data.allowed.scatter.among(data.allowed.applying(design))
    places, spreads = list(scatter.deviations), scatter.spreads(design, 1)
    # The slope from one value of a catalogue to the next says little of a part in between.
    gaps = [max([each.step, *np.diff(each.levels)]) for each in data.columns]
    slopes = np.where((gaps > _NEAR * spreads) & (spreads > 0) & (slopes != 0), np.nan, slopes)
    limits = [first + k for k, is_equality in enumerate(data.equalities) if not is_equality]
    left_out = [k for k in limits if np.isnan(slopes[k, places]).any()]
    if lacking := [
        j for j in places if any(np.isnan(slopes[k, j]) for k in left_out if k in binding)
    ]:
        return Share(
            basis="The share of parts that would pass is unknown, for want of slopes along "
            f"{listed([data.columns[j].name for j in lacking])}. `check` counts it."
        )
    known = [k for k in limits if k not in left_out]
    if _contradict(data, spreads, slopes, known):
        return Share(
            basis="The share of parts that would pass is unknown, as evaluations near the design "
            "have failed, or have not followed its slopes. `check` counts it."
        )
    moves = (scatter.parts(design, normal_scores(_PARTS, len(places))) - design)[:, places]
    g = data.outputs[0, known].clip(max=0) + moves @ slopes[np.ix_(known, places)].T
    basis = "The share of parts that would pass rests on the slopes alone"
    if left_out:
        basis += f", and leaves out {listed([data.output_names[k] for k in left_out])}"
    is_known = known or not limits
    return Share(
        float((g <= 0).all(axis=1).mean()) if is_known else np.nan,
        basis=f"{basis}. `check` counts it.",
    )
