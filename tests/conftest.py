import importlib
import os
import signal

import pytest

import mscso
from mscso.problems import _cec, _classic, _engineering, _registry

# For pytest's workers and the tests' own processes. With a worker on each core, a thread that
# spins while it waits only holds up the others.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
# A shell's background job ignores Ctrl-C, and so would the processes that the tests end with it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=mscso.methods())
def method(request):
    return request.param


@pytest.fixture(params=mscso.build_info()["simd_available"])
def core(request, monkeypatch):
    """Each instruction set's module in turn. Problems made meanwhile are evaluated by it."""
    module = importlib.import_module(f"mscso._core_{request.param}")
    for family in (_classic, _cec, _engineering):
        monkeypatch.setattr(family, "core", module)
    monkeypatch.setattr(_cec, "_load", _cec._load.__wrapped__)
    return module


@pytest.fixture(autouse=True)
def _clean_slate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_registry, "_registered", {})
