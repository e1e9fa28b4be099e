import platform
import shutil

import pytest

import mscso
from helpers import run_python, unsanitized

SOLVE = """
    import mscso
    problem = mscso.problems.get("F6", 9)
    for method in ("mscso", "auto"):
        assert mscso.minimize(problem, method=method, maxfev=5000, rng=0).fun < 1
    print(mscso.build_info()["simd"])
"""


def test_build_info():
    info = mscso.build_info()
    assert info["version"] == mscso.__version__
    assert info["simd"] in info["simd_available"]
    assert info["compiler"]
    assert info["threads"] >= 1 if info["openmp"] else info["threads"] == 1


@pytest.mark.parametrize("simd", mscso.build_info()["simd_available"])
def test_an_instruction_set_can_be_forced(simd):
    assert run_python(SOLVE, MSCSO_SIMD=simd).strip() == simd


def test_mscso_makes_the_same_draws_at_every_vector_width():
    code = """
        import mscso
        result = mscso.minimize(lambda x: abs(x - 1).sum(), [(-5, 5)] * 70, maxiter=5, rng=0)
        print(*result.population.ravel())
    """
    sets = mscso.build_info()["simd_available"]
    first, *others = ([*map(float, run_python(code, MSCSO_SIMD=s).split())] for s in sets)
    assert len(first) == 30 * 70
    for points in others:
        assert points == pytest.approx(first, abs=1e-3)


def test_an_unknown_instruction_set_is_refused():
    code = """
        try:
            import mscso
        except ImportError as error:
            print(error)
    """
    assert "MSCSO_SIMD='mmx': on this CPU it must be one of" in run_python(code, MSCSO_SIMD="mmx")


@pytest.mark.thorough
@unsanitized
@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="needs qemu-user"
)
def test_runs_on_a_cpu_without_avx():
    emulator = ["qemu-x86_64", "-cpu", "Nehalem"]
    unforced = {"MSCSO_SIMD": "", "OPENBLAS_CORETYPE": "Nehalem"}
    assert run_python(SOLVE, prefix=emulator, **unforced).strip() == "baseline"
