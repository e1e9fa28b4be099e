"""The core beside the numpy baseline, function by function: `pytest bench`."""

import math

import pytest

from speed_core import baseline, ours


@pytest.mark.benchmark(min_rounds=3, max_time=0.2)
@pytest.mark.parametrize("program", [ours, baseline])
@pytest.mark.parametrize("name", [f"F{k}" for k in range(1, 14)])
@pytest.mark.parametrize("dim", [30, 500])
def test_mscso(benchmark, program, name, dim):
    benchmark.group = f"{name}, D = {dim}"
    result = benchmark(program(name, dim))
    assert not math.isnan(getattr(result, "fun", result))
