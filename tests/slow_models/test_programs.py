import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mscso
from helpers import ROOT, linux_only, needs, wait_until
from mscso._cli import main

PYTHON = [sys.executable, "-S"]
SOLVER = """
import sys
b, h = (float(line.split()[1]) for line in open(sys.argv[1]))
if b > 45:
    sys.exit("too wide")
print("step 1: mass = 0")
print(f"mass = {b * h:.15E}".replace("E", "D"), f"stress: {6e6 / (b * h * h)}", sep="\\n")
"""
FILE = f"""
command = {json.dumps([*PYTHON, "solver.py", "beam.in"])}
objective = "mass"
log = "run.csv"
folder = "runs"
maxfev = 40
seed = 0

[variables]
width = [10, 50]
height = {{ low = 20, high = 60, unit = "mm" }}

[templates]
"beam.in" = "beam.tpl"

[limits]
stress = {{ max = 120 }}
"""


@pytest.fixture
def beam():
    Path("model").mkdir()
    Path("model/solver.py").write_text(SOLVER)
    Path("model/beam.tpl").write_text("b {width}\nh {height}\n")
    Path("model/beam.toml").write_text(FILE)
    return Path("model/beam.toml")


def printing(text, **settings):
    return mscso.Command([*PYTHON, "-c", "import sys; print(sys.argv[1])", "{text}"], **settings)(
        {"text": text}
    )


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("1000", {}),
        ("mass = 1.0D+03", {}),
        ('starting\n{"out": {"mass": 1e3}, "n": 2}', {"objective": "out.mass"}),
        ("Mass is 5 kg\nMass is 1.0d3 kg", {"patterns": {"value": r"Mass is (\S+)"}}),
        (
            "$(touch hacked); `touch hacked` mass=1000 && touch hacked",
            {"keep": True, "folder": "."},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*matches different")
def test_numbers_are_read_and_a_value_is_never_a_command(text, settings):
    assert printing(text, **settings).value == 1000
    assert not list(Path().rglob("hacked"))


@pytest.mark.parametrize("text", ["mass = 4.7k", "mass = 1,5", "mas = 3"])
def test_a_number_that_is_missing_or_unclear_is_a_failure(text):
    with pytest.raises(RuntimeError, match="no number for 'mass'"):
        printing(text, objective="mass", folder=".")


def test_a_problem_file_is_solved_from_another_folder(beam, capsys):
    assert main(["solve", str(beam), "--workers", "2", "--json", "--history"]) == 0
    result = json.loads(capsys.readouterr().out)
    log = list(mscso.read_log("model/run.csv"))
    assert result["fun"] == result["history"][-1] == min(r["value"] for r in log if r["feasible"])
    assert result["fun"] == pytest.approx(result["params"]["width"] * result["params"]["height"])
    assert result["extras"]["stress"] <= 120
    kept = list(Path("model/runs").iterdir())
    assert len(kept) == result["nfail"] == sum(row["width"] > 45 for row in log)
    assert all("too wide" in (folder / "stderr.txt").read_text() for folder in kept)
    assert main(["check", str(beam), "height=60", "width=10"]) == 1
    assert re.search(r"stress <= 120 +46.66+7 +violated", capsys.readouterr().out)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("maxfev", "maxfevs", "unknown key 'maxfevs'. Did you mean 'maxfev'"),
        ("maxfev = 40", 'maxfev = "many"', "maxfev='many'"),
        ("[10, 50]", "[50, 10]", "variables.width"),
        ("[10, 50]", "[1,5, 2,5]", "variables.width"),
        ("low = 20", "lo = 20", "variables.height: unknown key 'lo'"),
        ("low = 20", 'type = "integr", low = 20', "Did you mean 'integer'"),
        ("width =", "widht =", "{width}, which is no variable"),
        ("max = 120", "maxi = 120", "limits['stress']"),
        ('"beam.tpl"', '"none.tpl"', "templates: there is no file"),
        ("[limits]", "[limits]\ntimeout = 5", "limits.timeout: move this key"),
        ('"mass"', "\u201cmass\u201d", "line 3"),
        (json.dumps(sys.executable)[1:-1], "no-such-solver", "command: there is no program"),
        ("seed = 0", "version = 2", "upgrade"),
    ],
)
def test_a_mistake_in_the_file_is_named_before_anything_runs(beam, capsys, old, new, message):
    beam.write_text(FILE.replace(old, new), encoding="utf-8")
    assert main(["solve", str(beam)]) == 2
    assert message in capsys.readouterr().err
    assert not Path("model/runs").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_notepad(beam, encoding):
    beam.write_bytes(FILE.replace("\n", "\r\n").encode(encoding))
    assert main(["check", str(beam), "20", "60"]) == 0


@linux_only
def test_a_timeout_ends_the_program_and_keeps_its_folder():
    sleeper = mscso.Command(
        ["sh", "-c", 'echo stuck >&2; sleep "$0"; echo 1', "{x}"], folder="runs"
    )
    result = mscso.minimize(
        sleeper, [(0, 3600)], init=[[3600], [0]], maxfev=2, timeout=1, on_error="skip"
    )
    assert (result.nfail, result.fun) == (1, 1)
    assert [path.read_text() for path in Path("runs").glob("*/stderr.txt")] == ["stuck\n"]


@linux_only
def test_sigterm_prints_the_best_so_far(beam):
    command = [sys.executable, "-m", "mscso", "solve", str(beam), "--maxfev", "1e6", "--json"]
    log = Path("model/run.csv")
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        wait_until(lambda: log.exists() and log.read_text().count("TRUE") > 2)
        process.send_signal(signal.SIGTERM)
        result = json.loads(process.stdout.read())
    assert process.returncode == 143
    assert result["fun"] <= min(
        row["value"] for row in list(mscso.read_log(log))[:-1] if row["feasible"]
    )


@pytest.mark.thorough
@needs("ccx")
def test_the_beam_example_agrees_with_beam_theory(capsys, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # or CalculiX crawls while a core is busy
    shutil.copytree(ROOT / "examples" / "beam", "beam")
    assert main(["solve", "beam/beam.toml", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    width, *heights = result["x"]
    arms = 900**3 - 600**3, 600**3 - 300**3, 300**3
    deflection = sum(
        2000 * 4 * a / (210e3 * width * h**3) for a, h in zip(arms, heights, strict=True)
    )
    assert result["fun"] == pytest.approx(7.85e-6 * 300 * width * sum(heights), rel=1e-5)
    assert result["extras"]["sag"] == pytest.approx(deflection, rel=0.05)
    assert "nodes" not in result["extras"]  # which the first step prints
    assert result["constraint_states"] == ["active"] * 3


@pytest.mark.thorough
@needs("ngspice")
def test_the_filter_example_agrees_with_its_transfer_function(capsys):
    shutil.copytree(ROOT / "examples" / "filter", "filter")
    assert main(["solve", "filter/filter.toml", "--workers", "2", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    r1, r2, c1, c2 = (result["params"][name] for name in ("r1", "r2", "c1", "c2"))

    def gain(hertz):
        s = 2j * np.pi * hertz
        return -20 * np.log10(
            abs(1 + s * c2 * 1e-9 * (r1 + r2) + s * s * r1 * r2 * c1 * c2 * 1e-18)
        )

    passed = gain(np.geomspace(10, 1000, 200))
    assert result["fun"] == pytest.approx(gain(10_000), abs=0.01)
    assert passed.min() > -1.001
    assert passed.max() < 0.51
    assert result["fun"] < -37.5


@pytest.mark.thorough
@needs("xfoil")
@needs("xvfb-run")
def test_the_airfoil_example_hands_back_its_design():
    shutil.copytree(ROOT / "examples" / "airfoil", "foil")
    lines = (
        "solve foil.toml --maxfev 15 --x0 0.12 0.02 0.3 0.4 1",
        "check foil.toml --best run.csv --keep best --json",
    )
    script = " && ".join(f"{sys.executable} -m mscso {line} > said" for line in lines)
    subprocess.run(["xvfb-run", "-a", "sh", "-c", script], cwd="foil", check=True)
    result = json.loads(Path("foil/said").read_text())
    alpha, _, drag, *_ = np.loadtxt("foil/best/polar.txt", skiprows=12).T
    assert result["fun"] == pytest.approx(1e4 * drag @ [0.3, 0.5, 0.2])
    assert result["fun"] == min(r["value"] for r in mscso.read_log("foil/run.csv") if r["feasible"])
    assert alpha.max() <= 7
    assert Path("foil/best/foil.dat").exists()
