"""A number comes from the column that was asked for, and no row is lost without a word."""

import io

import numpy as np
import pytest

from mscso._sheets.notation import PLAIN
from mscso._sheets.table import Text
from mscso._sheets.tables import find_table
from table_styles import write

NAN = np.nan
either_kind = pytest.mark.parametrize("notation", [None, PLAIN], ids=["measured", "printed"])


def read(text, columns, notation=None):
    table = find_table(Text("table", io.StringIO(text, newline="").readlines(), notation), columns)
    return table.numbers(columns), table.doubts


def check_generated(seed, by_name, notation):
    written, rng = write(seed), np.random.default_rng(seed)
    places = rng.permutation(len(written.names))[: rng.integers(1, 3)].tolist()
    columns = [written.names[k] if by_name else k + 1 + written.offset for k in places]
    try:
        numbers, doubts = read(written.text, columns, notation)
    except ValueError:
        if written.is_clear:
            raise
        return
    if doubts and not written.is_clear:  # it may leave out a row that it has told of
        assert set(map(repr, numbers.tolist())) <= set(map(repr, written.table[:, places].tolist()))
        return
    np.testing.assert_array_equal(numbers, written.table[:, places])
    assert bool(doubts) == written.has_remark or not written.is_clear, doubts


@either_kind
@pytest.mark.parametrize("by_name", [True, False])
def test_generated_tables_are_read_back(by_name, notation):
    for seed in range(600):
        check_generated(seed, by_name, notation)


TOUCHSTONE = (
    "# GHz S MA R 50\n! freq magS11 angS11 magS21 angS21 magS12 angS12 magS22 angS22\n"
    "1 .9 -20 8 160 .02 70 .7 -10\n2 .8 -40 7 140 .03 60 .6 -20\n3 .7 -60 6 120 .04 50 .5 -30\n"
    "! Noise parameters\n1 0.4 .6 25 .2\n2 0.5 .5 50 .2\n"
)


@either_kind
@pytest.mark.parametrize(
    ("text", "columns", "last"),
    [
        ("Time (s)   Travel (mm)   Force (N)\n0  1  10\n1  2  20\n", ["Time", "Travel"], [1, 2]),
        ("     t    y\n0  0.0  5.0\n1  1.0  6.0\n", ["t", "y"], [5, 6]),
        ("   t  y\n7  0  5\n9  1  6\n\n[2 rows x 2 columns]", ["t", "y"], [5, 6]),
        ('"t" "y"\n"1" 0 5\n"2" 1 6\n', ["t", "y"], [5, 6]),
        ("| t | y |\n|---|--:|\n| 0 | 5 |\n| 1 | 6 |\n", ["t", "y"], [5, 6]),
        ("| t | y |\n|---|--:|\n| 0 | 5 |\n| 1 | 6 |\n", [1, 2], [5, 6]),
        ("t\t\ty\tz\n0.0000001\t5\t9\n1.0000001\t6\t9\n", ["t", "y"], [5, 6]),
        ("Time, s,Travel,Force\n0,5,9\n1,6,9\n", ["Travel"], [5, 6]),
        ("t,v(a,b),v(c)\n0,5,9\n1,6,9\n", ["v(a,b)"], [5, 6]),
        ("case     y\nwind up  5\nsnow     6\n", ["y"], [5, 6]),
        ('VARIABLES = "x", "y"\nZONE I=2\n0 5\n1 6\n', ["x", "y"], [5, 6]),
        ("y\n0,5\n1,5\n", ["y"], [0.5, 1.5]),
        ("y\n0,5\n1,5\n", [1], [0.5, 1.5]),
        ('t,y,note\n0,0,\n1,7,"probe moved; kept"\n', [1, 2], [0, 7]),
        ('t,note,y\n0,"5 pipe,1\n1,ok,2\n2,",3\n', ["t", "y"], [1, 2, 3]),
        ('t,note,y\n0,"two\nlines",1\n1,ok,2\n', ["t", "y"], [1, 2]),
        ("id\tt\ty\na\t0\t5\n\t1\t6\n", [2, 3], [5, 6]),
        ("id   t   y\n 1   0   5\n     1   6\n2b   2   7\n", ["t", "y"], [5, 6, 7]),
        ("t,a,b\n0,1,2\n1,,3\n2,NA,5\n", [1, 2], [1, NAN, NAN]),
        ("Model,S9\nChannel,CH1\nLength,3\n\nTIME,CH1\n0,1\n1e-3,2\n", ["TIME", "CH1"], [1, 2]),
        ("Record Length,4,,-0.001,1\nInterval,1e-3,,0,2\n,,,0.001,3\n", [4, 5], [1, 2, 3]),
        ("# Forces\n# Time    \tCd   \tCl\n0   \t1\t9\n1   \t2\t9\n", ["Time", "Cd"], [1, 2]),
        ("# Time forces(p v)\n0\t((1 10 0) (0 2 0))\n1\t((2 10 0) (0 2 0))\n", ["Time", 2], [1, 2]),
        ("t,T (K)\n1,5\n2,6\n", ["t", "T"], [5, 6]),
        ("t | a | b\n1 | 5 | 8\n2 | 6 | 9\nDone in 1.5 s", [3], [8, 9]),
        ("t \u2502 a \u2502 b\n1 \u2502 5 \u2502 8\n2 \u2502 6 \u2502 9\n", ["t", 3], [8, 9]),
        ("| t | v |\n| 1 | 5 |\n| 2 | 6 |", ["v", 1], [1, 2]),
        ("Mesh 100 200\nt;F\n1;5,5\n2;6,5\n\nnodes 120\nelements 80", [2], [5.5, 6.5]),
        (" 1.00E+00 5.00E+00\n 2.00E+00-2.00E+00\n", [2], [5, -2]),
        ('v\n5\n""\n7\n', ["v"], [5, NAN, 7]),
        ("time a time b\n0 1 0 5\n1 2 1 6\n", ["time", "b"], [5, 6]),
        ("[[0.  5. ]\n [1.  6.5]]\n", [1, 2], [5, 6.5]),
        ("t v\n0 1\n1 2\n\nnode a b\n1 5 5\n2 7 7\n", ["t", "v"], [1, 2]),
        ("Index  t  v\n----\n0\t0\t1\t\n\f\nIndex  t  v\n----\n1\t2\t3\t\n", ["t", "v"], [1, 3]),
        ("Index  t  v\n----\n0\t0\t1\t\n\f\nIndex  t  v\n----\n1\t2\t3\t\n", [2, 3], [1, 3]),
    ],
)
def test_ordinary_tables_are_read_without_a_word(text, columns, last, notation):
    numbers, doubts = read(text, columns, notation)
    np.testing.assert_array_equal(numbers[:, -1], last)
    assert doubts == []


@either_kind
@pytest.mark.parametrize(
    ("text", "columns", "last", "said"),
    [
        (TOUCHSTONE, ["freq", "magS21"], [8, 7, 6], "1 0.4 .6 25 .2"),
        (TOUCHSTONE.replace("! Noise parameters\n", ""), [1, 4], [8, 7, 6], "1 0.4 .6 25 .2"),
        (TOUCHSTONE.replace(" ", "\t"), [1, 4], [8, 7, 6], "line 7"),
        ("t y\n0 1\n1 2\nlamp changed\n2 3\n", ["t", "y"], [1, 2, 3], "lamp changed"),
        ("t y\n0 1\n1 2\ny axis reset\n2 3\n", ["y"], [1, 2, 3], "y axis reset"),
        ("t y\n0 1\n1 2\nRun 2\n2 3\n", [2], [1, 2, 3], "Run 2"),
        ("case,y\nA,1\nB,2\nTotal,3\n", ["y"], [1, 2], "Total,3"),
        ("t,y\n0,1\n#1,2\n2,3\n", ["t", "y"], [1, 3], "#1,2"),
        ("node u\n1 .1\n2 .2\n\nelement s\n3 600\n", ["u"], [0.1, 0.2], "3 600"),
        ("t,volt\n0,5\n1,6\nt,amp\n2,70\n", ["volt"], [5, 6], "2,70"),
        ("t,v\ns,1\n1,5\n2,6\n3,7\n4,8\nMax,8\nSD,1", ["v"], [5, 6, 7, 8], "s,1"),
        (",0,1\n0,1.5,5.5\n1,2.5,6.5\n", [2, 3], [5.5, 6.5], ",0,1"),
        ("0,5\n1,5\n", [1], [0, 1], "may mark decimals"),
    ],
)
def test_what_is_left_out_is_reported(text, columns, last, said, notation):
    numbers, doubts = read(text, columns, notation)
    assert numbers[:, -1].tolist() == last
    assert [doubt for doubt in doubts if said in doubt]


@either_kind
@pytest.mark.parametrize(
    ("text", "columns", "said"),
    [
        ("t y\n0 5 9\n1 6 9\n", ["t", "y"], "'t y' does not fit line 2, '0 5 9'"),
        ("Time step Travel Force\n0 1 2\n1 2 3\n", ["Travel"], "does not fit"),
        ("t,y\n0,5,1,5\n", ["t", "y"], "does not fit"),
        ("t a b\n0.5 1.25 2\n1.5 3\n2.25 4.5 5\n", ["t", "a"], "'1.5 3'"),
        ("a b c\n1 V 2 V 3 V\n", ["c"], "does not fit"),
        ("t,y\n0,1\n1,high\n", ["t", "y"], "line 3: y is 'high'.*'1,high'.*'t,y'"),
        ("k f g\n  1 5.0 1\n  2 6.0 2\n* 3 7.0 3\n", [2], "3 7.0 3"),
        ("1.0 5.0\n2.0 6.0\n3.0*******\n", [2], r"3\.0\*"),
        ("t y y\n0 1 2\n", ["y"], "could all be"),
        ("   1.0e+03 *\n\n  0.001  0.5\n  0.002  0.7\n", [1, 2], "share a factor"),
    ],
)
def test_a_doubtful_column_is_refused(text, columns, said, notation):
    with pytest.raises(ValueError, match=said):
        read(text, columns, notation)
