import pickle

import numpy as np
import pytest

import mscso
from helpers import peer

get_problem = peer("pymoo.problems").get_problem

CASES = [
    *((f"ZDT{k}", {}, {"normalize": False} if k == 5 else {}) for k in range(1, 7)),
    ("ZDT4", {"dim": 3}, {"n_var": 3}),
    *(
        (f"DTLZ{k}", {"dim": dim, "objectives": count}, {"n_var": dim, "n_obj": count})
        for k in range(1, 8)
        for dim, count in [(2, 2), (12, 3), (15, 10)]
    ),
    ("welded_beam_deflection", {}, {}),
]


@pytest.mark.parametrize(("name", "ours", "theirs"), CASES)
def test_values_are_pymoos(name, ours, theirs):
    problem = pickle.loads(pickle.dumps(mscso.problems.get(name, **ours)))
    peer = get_problem(name.lower().removesuffix("_deflection"), **theirs)
    x = np.random.default_rng(0).uniform(*problem.bounds.T, (50, problem.dim))
    x = np.vstack([x, problem.bounds.T])
    if name == "ZDT5":
        x = x.round()
    else:
        assert problem.bounds.T.tolist() == np.array(peer.bounds()).tolist()
    values, limits = peer.evaluate(x, return_values_of=["F", "G"])
    assert problem(x) == pytest.approx(values, rel=1e-11, abs=1e-12)
    assert problem(x[0]) == pytest.approx(values[0], rel=1e-11, abs=1e-12)
    assert problem.constraints(x) == pytest.approx(limits, rel=1e-11, abs=1e-12)


def test_programs_that_loop_over_the_lists_meet_nothing_new():
    assert "nsga2" not in mscso.methods()
    assert not any(name.startswith(("ZDT", "DTLZ")) for name in mscso.problems.names())
    own = mscso.problems.register(mscso.Problem(sum, [(0, 1)], name="zdt1"))
    assert mscso.problems.get("ZDT1") is own


@pytest.mark.parametrize(
    ("name", "arguments", "said"),
    [
        ("ZDT1", {"objectives": 3}, "ZDT1 has 2 objectives"),
        ("ZDT1", {"dim": 1}, "dim=1: it must be at least 2"),
        ("ZDT1", {"shift": 1}, "cannot be moved"),
        ("DTLZ2", {"dim": 4, "objectives": 5}, "dim=4: it must be at least 5"),
        ("F1", {"objectives": 2}, "only for DTLZ"),
        ("DTZL2", {}, "Did you mean 'DTLZ2'"),
    ],
)
def test_refusals(name, arguments, said):
    with pytest.raises(ValueError, match=said):
        mscso.problems.get(name, **arguments)
