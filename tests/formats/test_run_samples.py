"""Runs that released versions left in unusual states; see tools/make_run_samples.py."""

import pickle
import zipfile
from pathlib import Path

import pytest

import mscso
from helpers import Logged, linux_only

pytestmark = pytest.mark.filterwarnings("ignore:checkpoint .* the instruction set")
RUN = {"bounds": [(-2, 2)] * 2, "maxfev": 400, "rng": 0}


def bowl(x):
    return float((x[0] - 1) ** 4 + (x[1] - x[0]) ** 2)


@pytest.fixture(params=sorted(Path(__file__).parent.glob("runs_*.zip")), ids=lambda p: p.stem)
def objects(request, _clean_slate):
    with zipfile.ZipFile(request.param) as samples:
        samples.extractall()
    return pickle.loads(Path("objects.pickle").read_bytes())


@pytest.mark.parametrize("finish", ["polish", "noisy"])
def test_a_run_killed_in_its_finish_loses_nothing(objects, finish):
    files, seen = {"checkpoint": f"{finish}.mscso", "log": f"{finish}.csv"}, Logged(bowl)
    result = mscso.minimize(seen, **RUN, **files, **{finish: True})
    assert 366 + len(seen.values) - 1 == result.nfev == len(mscso.read_log(files["log"])) <= 400
    assert result.fun == bowl(result.x)


def test_an_estimate_and_a_prior_are_kept(objects):
    result = mscso.minimize(bowl, **RUN, noisy=True, checkpoint="estimate.mscso")
    assert (result.fun, result.fun_error) == (bowl(result.x), 0)
    further = mscso.minimize(bowl, **RUN | {"maxfev": 500}, prior="gone", checkpoint="prior.mscso")
    assert (further.x.tolist(), further.nfev) == ([1, 1], 500)


def test_trials_that_were_out_can_be_recorded(objects):
    optimizer = mscso.Optimizer.load("pending.mscso")
    assert sorted(map(repr, optimizer.pending)) == sorted(map(repr, objects["pending"]))
    for trial in objects["pending"]:
        optimizer.record(trial.id, bowl(trial.x))
    while trials := optimizer.propose(3):
        for trial in trials:
            optimizer.record(trial.id, bowl(trial.x))
    assert (optimizer.result().nfev, optimizer.result().fun < 1e-4) == (400, True)


@linux_only
def test_pickled_objects_work(objects):
    assert objects["outcome"].constraints == {"g": 2}
    assert mscso.maximize(objects["command"], [(0, 5)], init=[[2], [4]], maxfev=2).fun == 2
    assert objects["front"].pick().report() == objects["design"].report()
    assert objects["read_log"]("polish.csv")["value"] == objects["log"]["value"]
