"""`Optimizer` for people who run each trial themselves."""

import random
from pathlib import Path

import pytest

import mscso
from helpers import sphere
from mscso import Optimizer, Outcome

SPACE = {"heat": (0, 50), "salt": mscso.Choice(["some", "none"])}


def test_what_was_really_run_reaches_the_log_the_result_and_a_later_optimizer():
    optimizer = Optimizer(SPACE, method="auto", log="lab.csv", rng=0)
    one, two = optimizer.propose(2)
    with pytest.raises(ValueError, match=r"params: .*heat"):
        optimizer.record(one.id, 1, params={"heat": 51})
    optimizer.record(one.id, Outcome(1, constraints={"taste": -1}), params={"heat": 20})
    optimizer.save("lab.mscso")
    optimizer = Optimizer.load("lab.mscso")
    optimizer.record(two.id, Outcome(0, constraints={"taste": 1}))
    assert list(mscso.read_log("lab.csv")["heat"]) == [20, two.params["heat"]]
    for each in optimizer, Optimizer(SPACE, prior="lab.csv"):
        assert (each.result().params, each.result().fun) == (one.params | {"heat": 20}, 1)


def test_a_log_moves_with_its_checkpoint_and_a_lost_one_does_no_harm():
    optimizer = Optimizer(SPACE, log="old/lab.csv")
    (trial,) = optimizer.propose()
    optimizer.save("old/lab.mscso")
    optimizer.save("elsewhere/lab.mscso")
    del optimizer
    Path("old").rename("new")
    Optimizer.load("new/lab.mscso").record(trial.id, 3)
    assert list(mscso.read_log("new/lab.csv")["value"]) == [3]
    with pytest.warns(RuntimeWarning, match="is gone"):
        Optimizer.load("elsewhere/lab.mscso").record(trial.id, 3)
    assert not Path("old").exists()


@pytest.mark.parametrize("reloads", [False, True])
def test_a_noisy_optimizer_gives_an_estimate_with_its_error(reloads):
    noise = random.Random(0)
    optimizer = Optimizer([(-5, 5)] * 2, method="auto", maxfev=300, noisy=True, rng=0)
    while not optimizer.done:
        (trial,) = optimizer.propose()
        if reloads:
            optimizer.save("lab.mscso")
            optimizer = Optimizer.load("lab.mscso")
        optimizer.record(trial.id, sphere(trial.x) + noise.gauss(0, 1))
    result = optimizer.result()
    assert result.nfev == 300
    assert sphere(result.x) < 1
    assert abs(result.fun - sphere(result.x)) < 3 * result.fun_error < 1.5
