"""A log and a problem file of version 1 must stay readable."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import mscso
from mscso._cli import main
from mscso._evaluation.cases import Cases
from mscso._evaluation.open_designs import OpenDesigns

HERE = Path(__file__).parent


def test_a_log_opens_and_serves_as_prior():
    log = mscso.read_log(HERE / "log_1.csv")
    assert list(log["status"]) == ["ok", "error", "ok"]
    assert list(log["alloy"]) == ["al", "=ti", "=ti"]

    def model(p):
        width = p["width"]
        return mscso.Outcome(width, constraints={"stress": 2.5 - width}, extras={"hz": 2 * width})

    space = {"width": (0, 9), "alloy": mscso.Choice(["al", "=ti"])}
    result = mscso.minimize(model, space, prior=HERE / "log_1.csv", maxfev=1)
    assert (result.params, result.fun, result.extras) == (
        {"width": 3, "alloy": "=ti"},
        3,
        {"hz": 6},
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs the program echo")
def test_a_problem_file_opens():
    shutil.copy(HERE / "problem_1.toml", "problem.toml")
    assert main(["solve", "problem.toml"]) == 0
    assert main(["check", "problem.toml", "2", "3", "6", "al", "1", "0"]) == 1
    assert len(mscso.read_log("run.csv")) == 12


def test_a_side_file_opens():
    text = str(mscso.explain(HERE / "described_1.csv"))
    assert "The best design from 12 evaluations" in text
    assert all(
        word in text for word in ("mm", "0.1 to 9", "2 options", "standard error", "equality")
    )


def test_ended_cases_of_version_1():
    shutil.copy(Path(__file__).with_name("ended_1.cases"), "run.cases")
    designs = OpenDesigns(Cases({"light": {"load": 1}, "heavy": {"load": 2}}))
    designs.keep_in(Path("run"), is_same_model=True)
    assert designs.open("design", np.array([2.0])) == [1]
    heavy = mscso.Outcome([1.0], constraints={"sag": 0.5}, residuals=np.ones(1)), [], False, 0.5
    outcome, *_, seconds = designs.joined(designs.add("design", 1, heavy))
    assert (outcome.value, seconds) == (26, 0.75)
    assert outcome.constraints == {"sag @ light": -0.5, "sag @ heavy": 0.5}
