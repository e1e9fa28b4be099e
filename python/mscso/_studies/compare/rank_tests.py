"""Wilcoxon's two tests. Each gives the two-sided p, and a number with the sign of the difference.

Small samples are counted exactly, ties included. SciPy does that only by enumeration, and by
rules that differ between its versions. Twice a mean rank is a whole number, and indexes the counts.
"""

import numpy as np

from ..._checks import Floats

_MOST_RUNS_FOR_EXACT_TEST = 25


def _two_sided(counts: Floats, observed: int) -> float:
    tail = min(counts[: observed + 1].sum(), counts[observed:].sum())
    return min(1.0, float(2 * tail / counts.sum()))


def rank_sum(first: Floats, second: Floats) -> tuple[float, float]:
    from scipy import stats

    doubled = np.rint(2 * stats.rankdata(np.concatenate([first, second]))).astype(int)
    side = float(doubled[: len(first)].mean() - doubled.mean())
    if len(first) * len(second) > _MOST_RUNS_FOR_EXACT_TEST**2:
        return float(stats.mannwhitneyu(first, second, method="asymptotic").pvalue), side
    smaller = min(doubled[: len(first)], doubled[len(first) :], key=len)
    counts = np.zeros((len(smaller) + 1, len(smaller) * doubled.max() + 1))  # by size and sum
    counts[0, 0] = 1
    for rank in doubled:
        counts[1:, rank:] += counts[:-1, :-rank]
    return _two_sided(counts[-1], smaller.sum()), side


def signed_rank(differences: Floats) -> tuple[float, float]:
    from scipy import stats

    differences = differences[differences != 0]
    doubled = np.rint(2 * stats.rankdata(np.abs(differences))).astype(int)
    side = float(np.sign(differences) @ doubled)
    if len(differences) > _MOST_RUNS_FOR_EXACT_TEST:
        return float(stats.wilcoxon(differences, method="approx").pvalue), side
    counts = np.zeros(doubled.sum() + 1)
    counts[0] = 1
    for rank in doubled:
        counts[rank:] += counts[:-rank]
    return _two_sided(counts, doubled[differences > 0].sum()), side
