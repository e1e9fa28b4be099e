import ctypes
import threading

import pytest
from scipy import LowLevelCallable

import mscso
from helpers import at_most_zero, bits, peer

numba = peer("numba")

BOX = [(-2, 3)] * 4
DOUBLES = ctypes.POINTER(ctypes.c_double)


def plain(x):
    return abs(x[0] - 1) + abs(x[len(x) - 1])


@numba.cfunc("float64(intc, CPointer(float64))")
def size_first(n, x):
    return abs(x[0] - 1) + abs(x[n - 1])


@numba.cfunc("float64(CPointer(float64), int64)")
def size_last_and_rude(x, n):
    value = abs(x[0] - 1) + abs(x[n - 1])
    x[0] = 99
    return value


@numba.cfunc("float64(intc, CPointer(float64), voidptr)")
def with_data(n, x, data):
    return abs(x[0] - numba.carray(data, 1, numba.float64)[0]) + abs(x[n - 1])


ONE = ctypes.c_double(1)
FORMS = [
    size_first,
    size_first.ctypes,
    size_last_and_rude,
    LowLevelCallable(size_first.ctypes),
    LowLevelCallable(with_data.ctypes, ctypes.cast(ctypes.pointer(ONE), ctypes.c_void_p)),
]


@pytest.mark.parametrize("fun", FORMS)
@pytest.mark.parametrize("constraints", [(), at_most_zero(lambda x: x[0])])
def test_gives_the_bits_of_the_python_function(fun, constraints):
    arguments = {"constraints": constraints, "maxfev": 2000, "rng": 0}
    compiled = mscso.minimize(fun, BOX, threads=2, **arguments)
    assert bits(compiled) == bits(mscso.minimize(plain, BOX, **arguments))


@pytest.mark.skipif(not mscso.build_info()["openmp"], reason="needs OpenMP")
def test_runs_on_openmp_threads_without_the_gil():
    threads = set()

    @ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, DOUBLES)
    def needs_the_gil(n, x):
        threads.add(threading.get_ident())
        return x[0]

    assert mscso.minimize(needs_the_gil, BOX, maxfev=20_000, threads=2, rng=0).fun == -2
    assert len(threads - {threading.get_ident()}) >= 2


@pytest.mark.parametrize(
    "types",
    [
        (ctypes.c_double, ctypes.c_double),
        (ctypes.c_float, ctypes.c_int, DOUBLES),
        (ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_float)),
        (ctypes.c_double, ctypes.c_short, DOUBLES),
        (ctypes.c_double, ctypes.c_int, DOUBLES, DOUBLES),
        (None, ctypes.c_int, DOUBLES),
    ],
)
def test_a_wrong_signature_is_refused(types):
    with pytest.raises(TypeError, match=r"has the signature .*'double \(int n, double \*x\)'"):
        mscso.minimize(ctypes.CFUNCTYPE(*types)(lambda *_: 0), BOX)


def test_a_null_pointer_and_args_are_refused():
    with pytest.raises(ValueError, match="null"):
        mscso.minimize(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, DOUBLES)(), BOX)
    with pytest.raises(TypeError, match="user_data"):
        mscso.minimize(size_first, BOX, args=(1,))
