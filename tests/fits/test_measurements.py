"""A program's table against a file of measurements."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import mscso
from mscso._cli import main
from mscso._evaluation.errors import EvaluationError
from mscso._history.from_log import read_history
from mscso._report.figures.front_log import plot_any_log

TABLE = "t v\n0 0\n2 20\n4 60\n"
SHEET = "t,v\n1,9\n3,42\n"


def residuals(sheet=SHEET, table=TABLE, simulated=None, encoding="utf-8", **measured):
    Path("lab.csv").write_bytes(sheet.encode(encoding))
    command = mscso.Command(
        [sys.executable, "-S", "-c", "import os; print(os.environ['TABLE'])"],
        env={"TABLE": table},
        measured={
            k: v for k, v in ({"file": "lab.csv", "x": "t", "y": "v"} | measured).items() if v
        },
        simulated=simulated,
    )
    return command({}).residuals.tolist()


@pytest.mark.parametrize(
    ("sheet", "encoding"),
    [
        (
            "Run 7\r\n\r\nT (s);V [mV];note\r\ns;mV;\r\n1,0;9,00;ok\r\n2;;lost\r\n3;42;\r\n",
            "cp1252",
        ),
        ("t;v\n1;9\n1,5;NA\n3;42\n", "utf-16-le"),
        ("t\tv\n1\t9\n3\t42", "utf-16"),
        ("# t  v\n  1.0   9.0\n  3.0   4.2D+01\n", "utf-8-sig"),
    ],
)
def test_measurements_are_read_as_people_save_them(sheet, encoding):
    assert residuals(sheet, encoding=encoding) == [1, -2]


@pytest.mark.parametrize(
    "table",
    [
        "Solver 3.1\n2 licences\nIndex  t  v\n-----\n0\t0\t0\t\n1\t2\t20\t\n"
        "\f\nIndex  t  v\n2\t4\t60\nDone\n5 0 0",
        '"node","v","t"\nC,60,4\nB,20,2\nA,0,0',
        "t v\n2 20\n4 60\n0 0\n-1 -7\n",
        "t v\n2 20\n4 60\n2 20.01\n0 0\n",
    ],
)
def test_a_table_is_found_among_other_output(table):
    assert residuals(table=table) == [1, -2]


def test_the_last_of_a_programs_tables_counts():
    with pytest.warns(RuntimeWarning, match="another table:\nline 2"):
        assert residuals(table="t v\n0 5\n4 5\nSecond pass\n" + TABLE) == [1, -2]


def test_a_wide_table_may_come_in_parts():
    table = "Index t a\n0\t0\t0\n1\t4\t4\n\nTitle\nIndex t b\n0\t0\t0\n1\t4\t40\n"
    assert residuals("t,a,b\n1,0,0\n", table, y=["a", "b"]) == [1, 10]


@pytest.mark.parametrize(("start", "step"), [(1_700_000_000, 600), (6e9, 1000), (0, 1e-12)])
def test_close_abscissae_are_interpolated_and_not_paired(start, step):
    def line(steps, separator):
        return "".join(f"{start + k * step!r}{separator}{k}\n" for k in steps)

    found = residuals("t,v\n" + line([0.5, 1, 2.5], ","), "t v\n" + line([0, 2, 3], " "))
    assert found == pytest.approx([0, 0, 0], abs=1e-9)


@pytest.mark.parametrize("sweep", [np.geomspace(10, 1e7, 61), np.linspace(10, 1e7, 61)])
@pytest.mark.parametrize("lowest", [0, 0.1])
def test_a_sweep_is_not_carried_on_past_its_end(sweep, lowest):
    table = "t v\n" + "".join(f"{f} 1\n" for f in sweep)
    with pytest.raises(EvaluationError, match="runs from 10 to"):
        residuals(f"t,v\n{lowest},1\n1000,1\n", table)


def test_a_transient_may_start_a_moment_after_zero():
    assert residuals("t,v\n0,1\n0.5,2\n", "t v\n1e-11 1\n2e-11 1\n0.499999 2\n") == [0, 0]


def test_a_loop_is_compared_row_by_row():
    assert residuals("t,v\n0,0\n0.3333333,1\n0,2\n", "t v\n0 1\n0.333333 2\n0 3") == [1, 1, 1]


@pytest.mark.parametrize(
    ("sheet", "table", "said"),
    [
        ("t (s),v (mA)\n", "t (s),v (A)\n", "in A and the measurements in mA"),
        ("t [ms],v\n", "t,v\ns,A\n", "in s and the measurements in ms"),
    ],
)
def test_other_units_are_pointed_out(sheet, table, said):
    with pytest.warns(RuntimeWarning, match=said):
        residuals(sheet + "1,9\n", table + "0,0\n2,20\n")


def test_columns_go_by_number_and_uncertainties_weight():
    own = {"x": 1, "y": [2, 3], "uncertainty": [4, 4]}
    assert residuals("1 9 1 0.5\n3 42 3 2\n", "0 0 0\n2 20 2\n4 60 6", **own) == [2, -1, 0, 0.5]
    assert residuals(table="a\n10\n40", simulated={"y": "a"}, x=None) == [1, -2]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("t v\n0 0\n2 20", "runs from 0 to 2"),
        ("t v\n0 0\n2 ******\n4 60", r"v is '\*+', which is not a number"),
        ("t,v\n0,0\n2,\n4,60", "line 3: a number is missing"),
        ("t v\n0 0\n4 60\n0 5", "rise or fall"),
        ("t v\n0 0\n5 1\n4 60", "rise or fall"),
        ("time v\n0 0\n4 60", "no header has"),
        ("t v", "no line of numbers"),
    ],
)
def test_a_table_that_cannot_be_compared_fails_the_trial(table, said):
    with pytest.raises(EvaluationError, match=said):
        residuals(table=table)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"y": "volt"}, "unknown column 'volt'"),
        ({"sheet": "t,v\n1,9\n3,high\n"}, "line 3: v is 'high'"),
        ({"sheet": "t,v,s\n1,9,0\n", "uncertainty": "s"}, "line 2: an uncertainty must be above 0"),
        ({"sheet": "t,v\n1,9\n#VALUE!,8\n"}, "line 3: t is '#VALUE!'"),
        ({"sheet": "t,v\n,9\n"}, "x is missing"),
        ({"sheet": "t,v\n"}, "no line of numbers"),
        ({"sheet": "t,v\n1,NA\n"}, "0 measurements"),
        ({"sigma": "s"}, "unknown key 'sigma'"),
        ({"y": 0.5}, "a column's name"),
        ({"simulated": {"y": ["a", "b"]}}, "each y needs"),
    ],
)
def test_a_mistake_shows_before_anything_runs(arguments, said):
    with pytest.raises(ValueError, match=said):
        residuals(**arguments)


def test_the_command_fits_a_program(capsys):
    times = np.linspace(0.05, 2.9, 20)
    measured = 3 / (1 + 2 * times) + np.random.default_rng(0).normal(0, 0.01, 20)
    np.savetxt(
        "lab.csv", np.column_stack([times, measured]), delimiter=",", header="t,v", comments=""
    )
    rows = "'%g %.9g\\n' % (k / 200, {a} / (1 + {b} * k / 200)) for k in range(601)"
    program = f"open('out', 'w').write(''.join({rows}))"
    Path("fit.toml").write_text(f"""
        command = {json.dumps([sys.executable, "-S", "-c", program])}
        maxfev = 25
        seed = 0
        variables = {{ a = [1, 10], b = [0.1, 10] }}
        [measured]
        file = "lab.csv"
        x = "t"
        y = "v"
        [simulated]
        file = "out"
        x = 1
        y = 2
    """)
    assert main(["solve", "fit.toml", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    best, covariance = optimize.curve_fit(lambda t, a, b: a / (1 + b * t), times, measured)
    assert result["x"] == pytest.approx(best, rel=1e-3)
    assert result["stderr"] == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.02)


def test_the_band_about_a_programs_curve_is_that_of_a_straight_line():
    x, sigma = np.arange(10.0), 0.5
    y = 1 + 2 * x + np.random.default_rng(0).normal(0, sigma, 10)
    rows = "".join(f"{a},{b},{sigma}\n" for a, b in zip(x, y, strict=True))
    Path("lab.csv").write_text(f"t (s),v (mm),error\n{rows}10,,\n")
    program = mscso.Command(
        [sys.executable, "-S", "-c", "print('t v'); [print(t, {a} + {b} * t) for t in range(11)]"],
        measured={"file": "lab.csv", "x": "t", "y": "v", "uncertainty": "error"},
    )
    run = {"method": "auto", "maxfev": 20, "rng": 0, "options": {"absolute_sigma": True}}
    result = mscso.minimize(program, {"a": (-5, 5), "b": (-5, 5)}, log="run.csv", **run)
    half = 1.96 * sigma * np.sqrt(1 / 10 + 4.5**2 / np.square(x - 4.5).sum())  # at either end
    for figure in result.plot(), plot_any_log(read_history(Path("run.csv")), "run"):
        (axes,) = (each for each in figure.axes if each.get_ylabel() == "v (mm)")
        assert axes.get_xlabel() == "t (s)"
        assert axes.lines[1].get_ydata() == pytest.approx(np.polyval(np.polyfit(x, y, 1), x))
        corners = axes.collections[0].get_paths()[0].vertices
        assert np.ptp(corners[corners[:, 0] == 0, 1]) == pytest.approx(2 * half, 1e-3)
