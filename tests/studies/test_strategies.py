"""A `Strategy` in studies and on the command line."""

import json
import os
import runpy
import sys
from pathlib import Path

import pytest

import mscso
from helpers import outcomes
from mscso._cli import main
from mscso._studies.records import run_seed

MODEL = """\
import os
import mscso

class Jitter(mscso.Strategy):
    options = {"size": 10.0}

    def iterate(self):
        open(f"pid{os.getpid()}", "w").close()
        step = self.rng.normal(size=self.population.x.shape) * (1 - self.progress) ** 4
        moved = yield self.best.x + self.options["size"] * step
        self.population = self.population.better(moved)
"""
GIVEN = {"problems": ["F1:dim=3,shift=1"], "runs": 2, "maxiter": 30, "rng": 0}


def load(text=MODEL):
    Path("model.py").write_text(text)
    return runpy.run_path("model.py")["Jitter"]


def test_its_runs_are_those_of_minimize_in_processes_too():
    jitter = load()
    methods = [jitter, (jitter, {"size": 5, "pop_size": 10}), "mscso"]
    spread = mscso.study(methods, workers=2, **GIVEN)
    assert {path.name for path in Path().glob("pid*")} - {f"pid{os.getpid()}"}
    assert spread.methods == ["Jitter", "Jitter:pop_size=10,size=5", "mscso"]
    assert outcomes(spread) == outcomes(mscso.study(methods, workers=1, **GIVEN))
    seed, problem = run_seed(0, ("Jitter", spread.problems[0], 0)), mscso.problems.get("F1", 3, 1)
    alone = mscso.minimize(problem, method=jitter, maxiter=30, rng=seed)
    assert spread.values(jitter, "F1")[0] == alone.fun < 1e-3


def test_an_edit_is_noticed():
    given = GIVEN | {"workers": 1, "out": "study.sqlite"}
    first = outcomes(mscso.study(load(), **given))
    assert outcomes(mscso.study(load(MODEL + "# a comment"), **given)) == first
    edited = load(MODEL.replace("** 4", "** 3"))
    with pytest.warns(Warning, match="'Jitter' has changed"):
        assert outcomes(mscso.study(edited, **given)) == first
    assert outcomes(mscso.study(edited, rerun=[edited], **given)) != first


@pytest.mark.parametrize(("solve", "sign"), [(mscso.minimize, 1), (mscso.maximize, -1)])
def test_it_reads_values_of_which_lower_is_better(solve, sign):
    class Weighted(mscso.Strategy):
        def iterate(self):
            x, values = self.population.x, self.population.values
            assert values.tolist() == [sign * (row @ row) for row in x]
            assert self.best.values <= values.min()
            weights = values.max() - values + 1e-300
            moved = yield weights @ x / weights.sum() + x.std(axis=0) * self.rng.normal(
                size=x.shape
            )
            self.population = self.population.better(moved)

    result = solve(lambda x: x @ x, [(-1, 2)] * 2, method=Weighted, maxiter=80, rng=0)
    assert result.fun == pytest.approx({1: 0, -1: 8}[sign], abs=1e-6)


def test_an_instance_is_refused():
    with pytest.raises(TypeError, match="pass the class Jitter itself"):
        mscso.study(load()(), **GIVEN)


def test_the_commands_take_a_class(capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    load()
    solved = run("solve F1 --dim 3 --method model.py:Jitter --option size=20 --maxiter 30 --seed 0")
    assert (solved["method"], solved["nfev"]) == ("Jitter", 930)
    assert solved["fun"] < 1e-3
    (row,) = run("bias model.py:Jitter --problems F1 --dim 3 --runs 2 --maxiter 30 --workers 1")[
        "bias"
    ]
    assert row["method"] == "Jitter"
    assert max(row["centred"], row["moved"]) < 1e-3
