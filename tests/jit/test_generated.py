"""Generated formulas against Python itself, with their poles, overflows and exceptions."""

import math
import random
import re
import sys

import numpy as np
import pytest

import mscso
from helpers import ROOT, run_python
from taping import in_python, sample, with_jit

NAMES = {"np": np, "math": math, "T": np.linspace(-1, 2, 4), "L": [3, 0.5, -2.0, 7]}
NUMBERS = ["x[0]", "x[1]", "x[2]", "float(x[3])", "float(x[0])", "0", "1", "2", "-0.5", "1e300"]
ARRAYS = ["x", "x[::-1]", "T"]
# In these, `s` stands for a number and `a` for an array.
TO_NUMBER = """(s + s); (s - s); (s * s); (s / s); (s // s); (s % s); (-s); abs(s); int(s)
round(s); float(s); max(s, s); min(s, s, s); (s if s < s else s); (s if s else s); (s == s) * s
math.sqrt(s); math.floor(s); math.fmod(s, s); math.copysign(s, s); np.sqrt(s); np.sign(s); L[int(s)]
np.fmax(s, s); np.minimum(s, s); np.clip(s, s, s); a.sum(); a.max(); np.min(a); a.prod(); a.argmax()
a[int(s)]; np.mean(a); max(a); sorted(a)[1]; np.isnan(s) * s; round(s, 1); np.any(a > s) * s"""
TO_ARRAY = """(a + a); (a * s); (s - a); (a / a); (a // s); (a % a); (a ** 2); np.sqrt(a); np.abs(a)
np.where(a < a, a, s); np.maximum(a, s); np.floor(a); np.cumsum(a); np.sort(a); np.roll(a, 1)
np.array([s, s, 1.0, s]); a[np.argsort(a * 1.0)]; np.round(a, 1); a.astype(int) * 1.0"""
# Their last bits may differ, so they come last: before a jump, any difference could show.
INEXACT = """math.exp(s); math.log(s); math.sin(s); math.acos(s); math.atan2(s, s); math.pow(s, s)
math.hypot(s, s); math.cosh(s); float(s) ** s; s ** 2; s ** 3; s ** -1
np.log(a).max(); np.exp(a).min()"""


NUMPY = np.lib.NumpyVersion(np.__version__)


def generate(rng, forms, depth):
    def part(letter):
        is_number = letter == "s"
        if depth == 0 or rng.random() < 0.15:
            return rng.choice(NUMBERS if is_number else ARRAYS)
        return f"({generate(rng, TO_NUMBER if is_number else TO_ARRAY, depth - 1)})"

    form = rng.choice(forms.replace("\n", "; ").split("; "))
    return re.sub(r"\b[sa]\b", lambda match: part(match[0]), form)


@pytest.mark.parametrize("seed", range(8))
def test_formulas_give_pythons_numbers(seed):
    rng, native, finite = random.Random(seed), 0, 0
    for k in range(150):
        text = generate(rng, INEXACT if k % 4 == 0 else TO_NUMBER, rng.randrange(4))
        fun, points = eval(f"lambda x: {text}", NAMES), sample(k)
        expected = in_python(fun, points)
        if np.isnan(expected[:20]).all():  # the run would be stopped
            continue
        if "fmax" in text and (NUMPY < "2.0.0" or sys.platform == "win32"):  # zeros get other signs
            continue
        values, compiled, warned = with_jit(fun, points, strict=k % 3 == 0)
        np.testing.assert_allclose(values, expected, 1e-12 if k % 4 == 0 else 0, err_msg=text)
        assert not any("native code gave" in each for each in warned), text
        native, finite = native + compiled, finite + np.isfinite(expected).sum()
    assert native > 0.85 * finite


UNARY = "sin cos tan exp expm1 log log1p log2 log10 sinh cosh tanh arcsin arccos arctan floor ceil"
BINARY = "power hypot arctan2 copysign maximum minimum remainder floor_divide"


def check_kernels():
    rng = np.random.default_rng(0)
    special = [0, 0.5, 1, 2, np.pi / 2, np.pi, 1e-310, 1e-200, 708.5, 709.7, 720, 745, 1e7, 1e300]
    sizes = np.concatenate([rng.uniform(0, 4, 3000), 10 ** rng.uniform(-12, 7, 3000)])
    numbers = np.concatenate([sizes, np.repeat(special, 100)]) * rng.choice([-1, 1], 7400)
    points = np.transpose([rng.permutation(numbers), rng.permutation(numbers)])
    for name in (*UNARY.split(), "rint", "trunc", *BINARY.split()):
        function = getattr(np, name)
        # The second makes infinities and NaN of some.
        for fun in (
            lambda x, f=function, n=function.nin: f(*x[:n]),
            lambda x, f=function, n=function.nin: np.fmax(
                np.minimum(f(*x[:n] / (x[1] > 0)), 1e308), -7.0
            ),
        ):
            values, compiled, warned = with_jit(fun, points)
            expected = in_python(fun, points)
            assert (warned, compiled) == ([], len(points) - np.isnan(expected).sum()), (
                name,
                warned,
                compiled,
            )
            tolerance = {"power": 3e-13, "cos": 5e-12, "tan": 5e-12}.get(name, 1e-15)
            np.testing.assert_allclose(values, expected, tolerance, 1e-323, err_msg=name)


@pytest.mark.thorough
@pytest.mark.parametrize("simd", mscso.build_info()["simd_available"])
def test_the_kernels_of_each_instruction_set(simd):
    code = f"""
        import sys
        sys.path += [{str(ROOT / "tests")!r}, {str(ROOT / "tests" / "jit")!r}]
        import test_generated
        test_generated.check_kernels()
        test_generated.test_formulas_give_pythons_numbers(99)
    """
    run_python(code, MSCSO_SIMD=simd)


@pytest.mark.parametrize("length", [1, 7, 8, 30, 129, 1000, 20_001])
def test_sums_have_numpys_bits(length):
    if length > np.getbufsize() and NUMPY < "2.3.0":
        pytest.skip("this numpy sums a buffer at a time")
    data, points = np.random.default_rng(0).normal(size=length), sample(0)

    def fun(x):
        return np.sum((x[0] * data + x[1]) ** 2)

    assert np.array_equal(with_jit(fun, points)[0], in_python(fun, points))
