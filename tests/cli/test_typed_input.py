"""What people type, and what their files do."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import DESIGNS


@pytest.mark.parametrize("flags", ["--maxfev 10.000", "--pop-size 1,000", "--target 0,5"])
def test_ambiguous_numbers_are_named(cli, capsys, flags):
    with pytest.raises(SystemExit):
        cli(f"solve F1 {flags}")
    assert "is ambiguous" in capsys.readouterr().err


def test_bounds_with_commas(cli):
    Path("m.py").write_text("f = sum")
    assert "is ambiguous" in cli("solve m.py:f --bounds 0,5:1,5", status=2)
    assert cli("solve m.py:f --bounds 1:5,2:3 --json")["x"] == [1, 2]


@pytest.mark.parametrize(("typed", "name"), [("L-SHADE", "lshade"), ("CMA-ES", "cmaes")])
def test_typographic_signs_and_published_names(cli, typed, name):
    result = cli(f"solve F1 --dim 1 --x0 \u22121 --method {typed} --maxfev 1 --json")
    assert (result["x"], result["method"]) == ([-1], name)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_printed_design_passes_the_check(cli, name):
    lines = cli(f"solve {name} --method auto --seed 0").partition("variables\n")[2]
    values = [line.split()[1] for line in lines.partition("constraints")[0].splitlines()]
    assert cli(f"check {name} {' '.join(values)} --json")["feasible"]


def test_only_json_is_on_standard_output():
    Path("m.py").write_text(
        "import atexit, os\natexit.register(print, 'late')\n"
        "def f(x):\n    print('python')\n    os.write(1, b'native')\n    return x[0]"
    )
    flags = "solve m.py:f --bounds 0:1 --maxfev 9 --workers 2 --json"
    done = subprocess.run([sys.executable, "-m", "mscso", *flags.split()], capture_output=True)
    assert json.loads(done.stdout)["nfev"] == done.stderr.count(b"native") == 9


@pytest.mark.parametrize("code", ["sys.exit(0)", "f = lambda x: sys.exit(0)"])
def test_an_exit_in_the_model_is_an_error(cli, code):
    Path("m.py").write_text(f"import sys\n{code}")
    assert "called sys.exit(0)" in cli("solve m.py:f --bounds 0:1", status=2)


@pytest.mark.skipif(sys.version_info < (3, 11), reason="PYTHONSAFEPATH came with Python 3.11")
def test_a_neighbour_named_like_a_module_of_ours(cli):
    Path("random.py").write_text("OFFSET = 2")
    Path("tqdm.py").write_text("from random import OFFSET")
    Path("m.py").write_text("import numpy.random, tqdm\nf = lambda x: x[0] + tqdm.OFFSET")
    assert cli("solve m.py:f --bounds 1:2 --maxfev 300 --progress --workers 2 --json")["fun"] == 3


def test_named_variables_from_a_file(cli):
    Path("m.py").write_text(
        "import mscso\nspace = {'n': mscso.Integer(1, 5), 'alloy': mscso.Choice(['al', 'ti'])}\n"
        "f = lambda p: p['n'] + (p['alloy'] == 'al')"
    )
    line = "solve m.py:f --bounds m.py:space --maxfev 1"
    assert cli(f"{line} --x0 alloy=ti n=2 --json")["params"] == {"n": 2, "alloy": "ti"}
    assert "Did you mean 'alloy'" in cli(f"{line} --x0 aloy=ti n=2", status=2)
