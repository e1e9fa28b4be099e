"""A whole job from a problem file: its steps, its folders, its check and its cluster."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import mscso
from helpers import ROOT, linux_only, needs
from mscso import Command
from mscso._cli import main
from mscso.problems._file import _KEYS

pytestmark = needs("cat")
VARIABLES = '[variables]\na = [-1, 1]\nkind = { values = ["x y", "z"] }\n'


def write_job(top="", bottom=""):
    Path("in.tpl").write_text("title {{a}} {kind}\nt v\n0 {a}\n1 1\n2 1\n")
    Path("job.toml").write_text(
        f'command = ["cat"]\nstdin = "in.tpl"\nobjective = "f"\nmaxfev = 6\nseed = 0\n{top}\n'
        f'{VARIABLES}[derived]\nf = "v[0] ** 2"\n{bottom}'
    )


@needs("sed")
def test_each_step_may_have_its_standard_input():
    Path("in.tpl").write_text("{a}\n")
    Path("copy").write_text("left from a run by hand")
    steps = [["tee", "copy"], {"command": ["sed", "s/^/f = 1/"], "stdin": "copy"}]
    assert Command(steps, stdin="in.tpl", objective="f")({"a": 2.5}).value == 12.5
    assert Command(["cat"], stdin="in", templates={"in": "in.tpl"})({"a": 3}).value == 3
    with pytest.raises(FileNotFoundError, match="stdin: there is no file"):
        Command(["cat"], stdin="absent")
    with pytest.raises(ValueError, match=r"stdin='foil\.in'"):
        Command(["cat", "<", "foil.in"])


def test_steps_do_not_run_into_each_other():
    steps = [["printf", "mass = 12"], ["printf", "500 elements"]]
    assert Command(steps, objective="mass")({}).value == 12


@pytest.mark.parametrize("output", [None, "out"])
@linux_only
def test_a_step_that_hides_an_earlier_ones_output_is_warned_of_once(output):
    steps = [["sh", "-c", f"echo power = {{x}}, ugf = {u} | tee out"] for u in (13, 19, 26)]
    command = Command(steps, output=output, objective="power", limits={"ugf": {"min": 20}})
    with pytest.warns(RuntimeWarning, match=r"(?s)load cases.*\['ugf'\]") as caught:
        mscso.minimize(command, {"x": (1, 2)}, method="auto", maxfev=3)
    assert len(caught) == 1


@linux_only
def test_fail_on_covers_every_file_that_is_read():
    program = ["sh", "-c", "printf '0 9\\n1 9\\n*ERROR\\n' > table; echo 1"]
    Path("lab.csv").write_text("0,0\n1,1\n")
    fit = {"measured": {"file": "lab.csv", "x": 1, "y": 2}, "simulated": {"file": "table"}}
    for settings in fit, {"columns": {"v": {"file": "table", "column": 2}}}:
        with pytest.raises(RuntimeError, match=r"'\*ERROR' to table"):
            Command(program, fail_on=["*ERROR"], folder="runs", **settings)({})


@pytest.mark.thorough
@linux_only
def test_the_log_gives_each_trials_folder():
    failing = ["sh", "-c", "echo {a} | tee given | grep -v ^-"]
    settings = {"maxfev": 8, "workers": 2, "log": "run.csv", "on_error": "skip"}
    for seed in 0, 1:
        command = Command(failing, keep=True, folder="runs")
        result = mscso.minimize(command, {"a": (-1, 1)}, **settings, rng=seed)
    rows = list(mscso.read_log("run.csv"))
    assert {row["status"] for row in rows} == {"ok", "error"}
    for row in rows:
        (folder,) = Path("runs").absolute().glob(f"mscso-run-{int(row['trial']):04}-*")
        assert float((folder / "given").read_text()) == row["a"]
        assert str(folder) in row["run folder" if row["status"] == "ok" else "error"]
    assert float(Path(result.extras["run folder"], "given").read_text()) == result.fun


@pytest.mark.parametrize("top", ["", "maximize = true"])
def test_check_hands_the_best_design_back(top, capsys):
    write_job(top)
    assert main(["solve", "job.toml", "--log", "run.csv", "--json"]) == 0
    best = json.loads(capsys.readouterr().out)
    assert main(["check", "job.toml", "--best", "run.csv", "--keep", "best"]) == 0
    a, kind = best["params"].values()
    assert Path("best/stdin.txt").read_text().startswith(f"title {{a}} {kind}\nt v\n0 {a!r}"[:30])
    shown = capsys.readouterr().out
    for part in f"{best['fun']:.10g}", "2 lines filled in stdin.txt", "3 rows", "line 5, '2 1'":
        assert part in shown
    assert main(["check", "job.toml", "--best", "run.csv", "--keep", "best"]) == 2
    assert main(["check", "job.toml", "--best", "run.csv", "--json", "a=0.5"]) == 0
    assert json.loads(capsys.readouterr().out)["params"] == {"a": 0.5, "kind": kind}


def test_python_gets_a_files_problem(capsys):
    write_job("timeout = 60", "[limits]\nv = { min = 0.25 }")
    main(["solve", "job.toml", "--json"])
    result = mscso.minimize(mscso.read_problem("job.toml"), method="auto", maxfev=6, rng=0)
    assert result.params == json.loads(capsys.readouterr().out)["params"]
    assert result.constraint_names == ["v >= 0.25"]


def test_a_files_direction_and_timeout_are_not_lost_in_python():
    write_job("maximize = true")
    with pytest.warns(RuntimeWarning, match="says maximize"):
        mscso.minimize(mscso.read_problem(Path("job.toml")), maxfev=1)
    Path("slow.toml").write_text('command = ["sleep", "{a}"]\ntimeout = 0.1\nvariables.a = [5, 9]')
    with pytest.raises(TimeoutError):
        mscso.read_problem("slow.toml")([9])


def test_progress_in_a_file_is_a_line_for_each_improvement():
    write_job('log = "run.csv"')
    with Path("said").open("w") as file:
        subprocess.run(
            [sys.executable, "-m", "mscso", "solve", "job.toml"], stderr=file, check=True
        )
    values = list(mscso.read_log("run.csv")["value"])
    bests = [f"{v:.6g}" for k, v in enumerate(values) if v < min(values[:k], default=9)]
    lines = Path("said").read_bytes().decode().split("\n")[:-1]
    assert [line.partition("best=")[2].partition(",")[0] for line in lines] == bests


@pytest.mark.thorough
@linux_only
def test_a_file_sends_its_runs_to_a_queue(capsys):
    write_job("workers = 2", '[submitit]\ncluster = "local"\ntimeout_min = 2')
    assert main(["solve", "job.toml", "--maxfev", "2", "--json"]) == 0
    queued = json.loads(capsys.readouterr().out)
    here = mscso.minimize(mscso.read_problem("job.toml"), method="auto", maxfev=2, rng=0)
    assert queued["fun"] == here.fun
    assert len(list(Path("jobs").glob("*result.pkl"))) == 2


@pytest.mark.parametrize(
    ("top", "bottom", "said"),
    [
        ("", "[submitit]", "needs `timeout_min`"),
        ("timeout = 5", '[submitit]\ncluster = "local"\nminutes = 3', "minutes"),
        ('dask = "absent.json"', "", "no scheduler file"),
        ('dask = "a.json"', "[submitit]", "choose one"),
    ],
)
@linux_only
def test_a_mistake_about_the_cluster_is_named(top, bottom, said, capsys):
    write_job(top, bottom)
    assert main(["solve", "job.toml"]) == 2
    assert said in capsys.readouterr().err


SBATCH = """#!/bin/sh
echo "$@" >> sent; cp "$1" script; id=$$
out=$(sed -n 's/^#SBATCH --output=//p' "$1" | sed "s/%j/$id/")
job=$(grep ^srun "$1" | sed 's/.*--error [^ ]* //')
echo PENDING > state.$id
(sleep 1; echo RUNNING > state.$id; SLURM_JOB_ID=$id SUBMITIT_EXECUTOR=slurm $job > "$out" 2>&1
 echo COMPLETED > state.$id) > /dev/null 2>&1 &
echo Submitted batch job $id
"""
SACCT = """#!/bin/sh
echo 'JobID|State|NodeList'; for f in state.*; do echo "${f#state.}|$(cat $f)|node"; done
"""


@pytest.mark.thorough
@linux_only
def test_a_file_sends_its_runs_to_slurm(monkeypatch, capsys):
    """Scripts stand in for Slurm's commands, below the real submitit."""
    Path("bin").mkdir()
    for name, text in ("sbatch", SBATCH), ("sacct", SACCT), ("srun", "#!/bin/sh\n"):
        Path("bin", name).write_text(text)
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}")
    write_job("timeout = 600", '[submitit]\nslurm_partition = "short"')
    assert main(["solve", "job.toml", "--maxfev", "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["nfail"] == 0
    assert {"#SBATCH --partition=short", "#SBATCH --time=12"} <= {
        *Path("script").read_text().splitlines()
    }


def test_the_manual_has_every_key():
    page = (ROOT / "docs" / "problem-file.md").read_text(encoding="utf-8")
    firsts = " ".join(line.split("|")[1] for line in page.splitlines() if line.startswith("|"))
    assert [key for key in _KEYS if f"`{key}`" not in firsts and f"`[{key}]`" not in firsts] == []
