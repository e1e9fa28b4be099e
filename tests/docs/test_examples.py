import importlib
import itertools
import math
import runpy

import pytest

from helpers import ROOT


def run(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_the_mixed_design_matches_an_enumeration():
    example = run("mixed_design")
    designs = [
        (bolts, size, math.sqrt(example["usage"]([bolts, size, 1])[1]) + 1e-9)
        for bolts, size in itertools.product(range(4, 25), example["flange"].steps[1])
    ]
    cheapest = min(example["cost"](x) for x in designs if max(example["usage"](x)) <= 1)
    assert example["result"].success
    assert example["result"].fun == pytest.approx(cheapest)


def test_the_fit_recovers_the_parameters():
    example = run("fit_model")
    assert example["result"].x == pytest.approx(example["TRUE"], rel=0.05)


def test_the_external_program_gives_the_lightest_beam_and_resumes():
    result = run("external_program")["result"]
    assert result.success
    assert result.fun == pytest.approx(6e6 / 120 / 60, rel=0.01)
    assert run("external_program")["result"].fun == result.fun


@pytest.mark.parametrize(
    "script",
    sorted(set(ROOT.glob("bench/*.py")) - set(ROOT.glob("bench/test_*"))),
    ids=lambda path: path.stem,
)
def test_a_benchmark_imports_what_exists(script):
    try:
        assert importlib.import_module(script.stem).__doc__
    except ModuleNotFoundError as missing:
        pytest.skip(f"{missing.name} is not installed")
