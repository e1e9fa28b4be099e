"""Files that released versions wrote must open whole, on any instruction set."""

import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

import mscso


@pytest.fixture(params=sorted(Path(__file__).parent.glob("samples_*.zip")), ids=lambda p: p.stem)
def expected(request, _clean_slate):
    with zipfile.ZipFile(request.param) as samples:
        samples.extractall()
    return json.loads(Path("expected.json").read_text())


def test_checkpoints_and_pickles_open_and_go_on(expected):
    assert len(expected["optimizers"]) >= 12
    for label, state in expected["optimizers"].items():
        problem = mscso.problems.get(*state.pop("problem"))
        asked, path = state.pop("asked"), f"{label}.mscso"
        for optimizer in (
            mscso.Optimizer.load(path, problem),
            pickle.loads(Path(f"{label}.pickle").read_bytes()),
        ):
            assert {key: np.asarray(optimizer.result()[key]).tolist() for key in state} == state
            assert optimizer.ask().tolist() == asked
        method = label.partition("-")[0]
        resumed = mscso.minimize(problem, method=method, pop_size=6, maxfev=9000, checkpoint=path)
        assert resumed.nfev == 9000
        assert resumed.history[: len(state["history"]) - 1].tolist() == state["history"][:-1]


def test_a_study_opens_and_grows(expected):
    stored = mscso.Study.load("study.sqlite")
    assert list(stored.runs()) == expected["study"]
    assert stored.plot_convergence("sum").axes[0].lines[0].get_xdata()[-1] == 300
    problems = ["F9:dim=3,shift=1", "spring", mscso.Problem(sum, [(1, 2)] * 2)]
    grown = mscso.study(stored.methods, problems, 3, maxfev=300, workers=1, out="study.sqlite")
    assert [row for row in grown.runs() if row["run"] < 2] == expected["study"]
