"""Our means against the published ones, with the seeds of `mscso reproduce`."""

import numpy as np
import pytest

import mscso
from mscso._paper import published, tables

PRINTED = published.read("means")
TABLE_3 = [row for row in PRINTED if row[0].startswith("F")]


LABELS = {row: f"{row[0]}:dim={row[1]}" for row in PRINTED}


def run(methods, rows, runs=30):
    return mscso.study(methods, {LABELS[row]: LABELS[row] for row in rows}, runs, maxiter=500)


def disagreements(method, rows, results=None):
    results = results or run(method, rows)
    return [
        row
        for row in rows
        if not published.agrees(results.values(method, LABELS[row]), PRINTED[row], method)
    ]


@pytest.fixture(scope="module")
def sand_cats():
    return run(["mscso", "scso"], PRINTED)


def test_the_criterion_is_three_standard_errors_plus_rounding():
    row = {"mscso": 26.9, "mscso_std": 0.3 * np.sqrt(30)}
    assert published.agrees(np.full(30, 26.9 + 0.94), row, "mscso")
    assert not published.agrees(np.full(30, 26.9 + 0.96), row, "mscso")


@pytest.mark.parametrize("method", ["mscso", "scso"])
def test_the_sand_cats_agree_on_the_classic_functions(method):
    missed = disagreements(method, [row for row in TABLE_3 if row[1] <= 30])
    assert len(missed) <= 2, missed


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mscso", "scso"])
def test_the_sand_cats_agree_with_tables_3_and_6(method, sand_cats):
    assert (len(TABLE_3), len(PRINTED)) == (36, 66)
    missed = disagreements(method, PRINTED, sand_cats)
    assert len(set(missed) & set(TABLE_3)) <= 2, missed
    assert len(missed) <= 4, missed


@pytest.mark.slow
def test_mscso_differs_from_scso_where_the_paper_says_so(sand_cats):
    check = tables.Tests(sand_cats).against_scso(LABELS)
    assert len(check) == 41
    assert check["here"].count("worse") <= 1
    # With few variables the two are so close that 30 runs tell them apart only by luck.
    unsure = [(row["function"], row["dim"]) for row in check if not row["agrees"]]
    assert all(dim <= 10 for _, dim in unsure), unsure
    more = tables.Tests(run(["mscso", "scso"], unsure, 1000))
    assert more.against_scso({row: LABELS[row] for row in unsure})["agrees"].count(False) <= 2


@pytest.mark.slow
def test_scso_under_mscsos_name_fails_that_check():
    rows = [row for row in PRINTED if row[1] == 30]
    impostor = run({"mscso": "scso", "scso": "scso"}, rows)
    check = tables.Tests(impostor).against_scso({row: LABELS[row] for row in rows})
    assert len(check) == 10
    assert sum(check["agrees"]) <= 2


def test_the_published_designs_cost_what_the_paper_prints():
    """This guards the copied figures. The paper's own pressure vessel is 2.6% off."""
    inconsistent = [
        (name, design.source)
        for table, name in published.DESIGN_TABLES.items()
        for design in published.designs(table)
        if abs(mscso.problems.get(name)(design.x) / design.cost - 1) > 0.03
    ]
    assert inconsistent == [("pressure_vessel", "AO")]  # as printed


@pytest.mark.parametrize("method", ["woa", "sca", "stoa", "roa", "aoa"])
class TestRivals:
    def test_on_the_classic_functions_at_30_variables(self, method):
        rows = [row for row in TABLE_3 if row[1] == 30]
        assert len(disagreements(method, rows)) <= 1

    @pytest.mark.slow
    def test_at_30_variables_and_fewer(self, method):
        rows = [row for row in PRINTED if row[1] <= 30]
        assert len(disagreements(method, rows)) / len(rows) <= 4 / 66

    @pytest.mark.slow
    def test_on_every_row(self, method):
        assert len(disagreements(method, PRINTED)) <= 4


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
