"""Tests of whether methods differ."""

import math
from collections.abc import Sequence

import numpy as np

from ..._checks import Floats
from ..records import Record
from .order import final_values, standing
from .rank_tests import rank_sum, signed_rank


def _scores(records: Sequence[Record]) -> Floats:
    """Finite numbers in the order of runs: the values themselves, wherever they can be."""
    values = final_values(records)
    reach = min(2 * float(np.abs(values[np.isfinite(values)]).max(initial=0)) + 1, 1e300)
    scores: Floats = np.clip(values, -reach, reach)
    others = [standing(records[k]) for k in np.flatnonzero(np.isnan(values)).tolist()]
    places = {each: place for place, each in enumerate(sorted(set(others)), start=2)}
    scores[np.isnan(values)] = [reach * places[each] for each in others]
    return scores


def wilcoxon(ours: Sequence[Record], theirs: Sequence[Record], test: str) -> tuple[float, float]:
    """The two-sided p, and a number that is negative if ours are the better runs."""
    first, second = ({record.key[2]: record for record in side} for side in (ours, theirs))
    if test == "signedrank":
        both = sorted(first.keys() & second.keys())
        first, second = ({run: side[run] for run in both} for side in (first, second))
    if not first or not second:
        return math.nan, 0.0
    scores = _scores([*first.values(), *second.values()])
    a, b = scores[: len(first)], scores[len(first) :]
    if np.array_equal(a, b) or scores.min() == scores.max():
        return 1.0, 0.0
    return rank_sum(a, b) if test == "ranksum" else signed_rank(a - b)


def least_p(ours: int, theirs: int, test: str) -> float:
    """The p of samples of these sizes that do not overlap at all."""
    orders = math.comb(ours + theirs, ours) if test == "ranksum" else 1 << min(ours, theirs)
    return 2 / orders


def holm(p_values: Floats) -> Floats:
    """Holm's (1979) step-down correction. A NaN is no test, and stays."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = p_values.copy()
    stepped = p_values[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(stepped), 1)
    return adjusted


def nemenyi_difference(methods: int, problems: int, alpha: float) -> float:
    """The least difference of two mean ranks that is significant (Demšar 2006)."""
    from scipy import stats

    quantile = stats.studentized_range.ppf(1 - alpha, methods, math.inf)
    return float(quantile * math.sqrt(methods * (methods + 1) / (12 * problems)))


def friedman(merits: Sequence[Sequence[tuple[float, ...]]]) -> tuple[Floats, float]:
    """From the merits by problem and method: each method's mean rank, and the test's p."""
    from scipy import stats

    ranks = np.array([stats.rankdata([sorted(row).index(each) for each in row]) for row in merits])
    if ranks.shape[0] < 2 or ranks.shape[1] < 3:
        return ranks.mean(axis=0), math.nan
    tied = (ranks == ranks[:, :1]).all()
    return ranks.mean(axis=0), 1.0 if tied else float(stats.friedmanchisquare(*ranks.T).pvalue)
