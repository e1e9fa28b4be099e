"""What counts as an edit to a user's optimizer or problem, and what does not."""

import runpy
import sys
from pathlib import Path

import pytest

import mscso
from helpers import peer, run_python
from mscso._studies.store import fingerprint as fingerprinting
from mscso._studies.store.fingerprint import fingerprint

MODEL = """\
import abc, dataclasses, enum, functools, logging, threading
import numpy as np
import scipy.sparse
import beside

SCALE, UNUSED = 101, 900
TABLE = {"weights": np.array([102.0, 2]), "names": {"a", "b", "c103"}}
MATRIX = scipy.sparse.csr_matrix([[104.0]])
LOCK, LOG, NOISE = threading.Lock(), logging.getLogger(__name__), np.random.default_rng()

class Mode(enum.Enum):
    FAST = 105

@functools.lru_cache
def cached(n):
    return 106 if n == 0 else cached(n - 1)

def helper(x, power=107, *, offset=108):
    'A docstring.'
    import imported_late
    with LOCK:
        LOG.debug(NOISE.random(), MATRIX, Mode.FAST, imported_late.VALUE)
    try:
        x = [np.sin(v) + 109 for v in x if v in {"p", "q", "r"}]
    except ValueError:
        pass
    return SCALE * TABLE["weights"] ** power + offset + cached(3) + beside.used(x)

def make(step):
    return lambda x: helper(x) - step

class Base(abc.ABC):
    RATE = 110
    @staticmethod
    def move(x):
        return helper(x) + 111
    @property
    def size(self):
        return 112

@dataclasses.dataclass
class Search(Base):
    depth: int = 113
    def __call__(self, x):
        return super().move(x) * 114

class Slotted:
    __slots__ = ("gain", "itself")
    def __init__(self, gain):
        self.gain, self.itself = gain, {self}
    def run(self, x):
        return helper(x) * self.gain

closure, partial = make(115), functools.partial(helper, power=116)
instance, method = Search(117), Slotted(118).run
"""
FILES = {
    "model.py": MODEL,
    "beside.py": "def used(x):\n    return 119\ndef unused():\n    return 901\n",
    "imported_late.py": "VALUE = 120\n",
}
SUBJECTS = ("helper", "closure", "partial", "Search", "instance", "method")
CLASSES = ("Search", "instance")


@pytest.fixture
def fingerprints(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def take(old="", new=""):
        assert any(old in text for text in FILES.values())
        for name, text in FILES.items():
            Path(name).write_text(text.replace(old, new))
        model = runpy.run_path("model.py")
        del sys.modules["beside"]
        return {name: fingerprint(model[name]) for name in SUBJECTS}

    return take


@pytest.mark.parametrize(
    ("old", "new", "affected"),
    [
        *((str(number), "7", SUBJECTS) for number in (*range(101, 110), 119, 120)),
        ("np.sin", "np.cos", SUBJECTS),
        ("+ offset", "- offset", SUBJECTS),
        ("ValueError", "KeyError", SUBJECTS),
        *((str(number), "7", CLASSES) for number in range(110, 115)),
        ("115", "7", ["closure"]),
        ("116", "7", ["partial"]),
        ("117", "7", ["instance"]),
        ("118", "7", ["method"]),
        ("900", "7", []),
        ("901", "7", []),
        ("\n", "  # a comment\n\n", []),
        ("    'A docstring.'\n", "", []),
        ("ValueError:\n        pass", "ValueError: pass", []),
        ("try:\n        x", "try: x", []),
        ("** power + offset", "** \\\n power + \\\n offset", []),
    ],
)
def test_an_edit_changes_the_fingerprints_of_what_depends_on_it(fingerprints, old, new, affected):
    before, after = fingerprints(), fingerprints(old, new)
    assert [name for name in SUBJECTS if before[name] != after[name]] == list(affected)


def test_other_processes_agree(fingerprints):
    here = fingerprints()
    code = f"""
        import imported_late, model
        from mscso._studies.store.fingerprint import fingerprint
        print({{name: fingerprint(getattr(model, name)) for name in {SUBJECTS}}})
    """
    assert {run_python(code, PYTHONHASHSEED=seed).strip() for seed in "12"} == {str(here)}


def test_compiled_functions_count_by_their_source():
    numba = peer("numba")
    first, again, other = (numba.njit(f) for f in (lambda x: x, lambda x: x, lambda x: -x))
    assert fingerprint(first) == fingerprint(again) != fingerprint(other)


def test_deep_and_circular_data():
    def chain(end):
        links = [end]
        for _ in range(5000):
            links = [links]
        links.append(links)
        return lambda: links

    assert fingerprint(chain(1)) == fingerprint(chain(1)) != fingerprint(chain(2))


def test_our_own_code_is_a_library_wherever_it_is_installed():
    assert Path(mscso.__file__).parent in fingerprinting._LIBRARY_FOLDERS
