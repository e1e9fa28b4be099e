"""Our means against the published ones, with the seeds of `mscso reproduce`."""

import numpy as np
import pytest

import mscso
from mscso._paper import published

PRINTED = published.read("means")
TABLE_3 = [row for row in PRINTED if row[0].startswith("F")]


def disagreements(method, rows):
    labels = {row: f"{row[0]}:dim={row[1]}" for row in rows}
    results = mscso.study(method, {label: label for label in labels.values()}, maxiter=500)
    return [
        row
        for row, label in labels.items()
        if not published.agrees(results.values(method, label), PRINTED[row], method)
    ]


def test_the_criterion_is_three_standard_errors_plus_rounding():
    row = {"mscso": 26.9, "mscso_std": 0.3 * np.sqrt(30)}
    assert published.agrees(np.full(30, 26.9 + 0.94), row, "mscso")
    assert not published.agrees(np.full(30, 26.9 + 0.96), row, "mscso")


@pytest.mark.parametrize("method", ["mscso", "scso"])
def test_the_sand_cats_agree_with_tables_3_and_6(method):
    assert (len(TABLE_3), len(PRINTED)) == (36, 66)
    missed = disagreements(method, PRINTED)
    assert len(set(missed) & set(TABLE_3)) <= 2, missed
    assert len(missed) <= 4, missed


@pytest.mark.parametrize("method", ["woa", "sca", "stoa", "roa", "aoa"])
class TestRivals:
    def test_at_30_variables_and_fewer(self, method):
        rows = [row for row in PRINTED if row[1] <= 30]
        assert len(disagreements(method, rows)) / len(rows) <= 10 / 66

    @pytest.mark.slow
    def test_on_every_row(self, method):
        assert len(disagreements(method, PRINTED)) <= 10


# The paper's programs are unknown. These are means of 30 runs of an independent implementation.
@pytest.mark.parametrize(
    ("method", "name", "mean"),
    [
        ("bes", "F5", 21.5),
        ("bes", "F8", -7330),
        ("bes", "CEC9", 922),
        ("ga", "F1", 20.9),
        ("ga", "F8", -10_000),
        ("ga", "F9", 17.3),
        ("ga", "F10", 2.16),
    ],
)
def test_bes_and_ga_agree_with_another_implementation(method, name, mean):
    values = mscso.study(method, name, maxiter=500).values(method, name)
    assert published.agrees(values, {method: mean}, method), values.mean()
