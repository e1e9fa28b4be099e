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
        "t v\n0 5\n4 5\nSecond pass\n" + TABLE,
    ],
)
def test_a_table_is_found_among_other_output(table):
    assert residuals(table=table) == [1, -2]


def test_columns_go_by_number_and_uncertainties_weight():
    own = {"x": 1, "y": [2, 3], "uncertainty": [4, 4]}
    assert residuals("1 9 1 0.5\n3 42 3 2\n", "0 0 0\n2 20 2\n4 60 6", **own) == [2, -1, 0, 0.5]
    assert residuals(table="a\n10\n40", simulated={"y": "a"}, x=None) == [1, -2]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("t v\n0 0\n2 20", "runs from 0 to 2"),
        ("t v\n0 0\n2 ******\n4 60", "a number is missing"),
        ("t v\n0 0\n5 1\n4 60", "rise or fall"),
        ("time v\n0 0\n4 60", "no header has"),
        ("t v", "no line has numbers"),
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
        ({"sheet": "1;9\n1,5;12\n3;42\n", "x": 1, "y": 2}, "a number is missing in '1,5;12'"),
        ({"sheet": "t,v\n,9\n"}, "x is missing"),
        ({"sheet": "t,v\n"}, "0 measurements"),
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
