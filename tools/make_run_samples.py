"""Write a zip of runs that stopped in unusual states, and of pickled objects, for tests/formats.

    python tools/make_run_samples.py tests/formats/runs_3.zip

It uses the installed release's public names only. Never replace the samples of a released format.
"""

import contextlib
import itertools
import os
import pickle
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import mscso

BOX = [(-2, 2)] * 2
RUN = {"maxfev": 400, "rng": 0}
CUT_AT = 366  # evaluations, which is within the polish and the repeats


def bowl(x: Any) -> float:
    return float((x[0] - 1) ** 4 + (x[1] - x[0]) ** 2)


def write_killed(finish: str) -> None:
    """The checkpoint and the log as a kill would leave them."""
    calls = itertools.count()

    def fragile(x: Any) -> float:
        if next(calls) < CUT_AT:
            return bowl(x)
        shutil.copy("live", f"{finish}.mscso")
        shutil.copy("live.csv", f"{finish}.csv")
        raise InterruptedError

    with contextlib.suppress(InterruptedError):
        mscso.minimize(fragile, BOX, checkpoint="live", log="live.csv", **RUN, **{finish: True})
    for name in "live", "live.csv":
        Path(name).unlink()


def write_all() -> None:
    write_killed("polish")
    write_killed("noisy")
    mscso.minimize(bowl, BOX, noisy=True, checkpoint="estimate.mscso", **RUN)
    mscso.minimize(bowl, BOX, prior=([[1, 1]], [0]), checkpoint="prior.mscso", **RUN)
    optimizer = mscso.Optimizer(BOX, method="auto", **RUN)
    for turn in range(60):
        (trial,) = optimizer.propose()
        if turn not in (10, 20, 30):
            optimizer.record(trial.id, bowl(trial.x))
    optimizer.save("pending.mscso")
    front = mscso.pareto(mscso.problems.get("ZDT1", 3), maxfev=150, front_size=5, rng=0)
    objects = {
        "pending": optimizer.pending,
        "outcome": mscso.Outcome(1, constraints={"g": 2}),
        "command": mscso.Command(["/bin/echo", "value = {x[0]}"], limits={"value": {"max": 3}}),
        "front": front,
        "design": front.pick(),
        "log": mscso.read_log("polish.csv"),
        "read_log": mscso.read_log,
    }
    Path("objects.pickle").write_bytes(pickle.dumps(objects, protocol=4))


if __name__ == "__main__":
    target = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_all()
        shutil.make_archive(str(target.with_suffix("")), "zip")
