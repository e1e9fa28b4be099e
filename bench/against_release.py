"""Times the installed mscso in turns with another release, on one thread.

pip install --no-deps --target /tmp/old CHECKOUT_OF_THE_RELEASE
python bench/against_release.py /tmp/old
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Sequence

import numpy as np
from scipy.stats import gmean

import mscso

# Two releases cannot share a process, so each times its runs in one of its own.
_WORKER = """
import sys, time, mscso
for line in sys.stdin:
    name, dim, method = line.split()
    problem = mscso.problems.get(name, int(dim))
    for _ in range(2):  # the first warms the caches
        started = time.perf_counter()
        mscso.minimize(problem, method=method, maxfev=45_030, threads=1, rng=0)
    print(time.perf_counter() - started, flush=True)
"""


def speedup(workers: Sequence["subprocess.Popen[str]"], job: str, turns: int) -> float:
    def seconds(worker: "subprocess.Popen[str]") -> float:
        print(job, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    old, new = np.array([[seconds(each) for each in workers] for _ in range(turns)]).T
    return float(np.median(old / new))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="where the other release is installed")
    paths = {"PYTHONPATH": parser.parse_args().folder}, {}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", _WORKER]
    if hasattr(os, "sched_setaffinity"):  # two cores of a shared machine differ in speed
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    workers = [subprocess.Popen(command, env=os.environ | path, **pipes) for path in paths]
    for dim, turns in (30, 15), (500, 3):
        each = [speedup(workers, f"F{k} {dim} mscso", turns) for k in range(1, 14)]
        print(f"mscso on F1 to F13, D = {dim}: {gmean(each):.2f} times as fast")
    for method in mscso.methods():
        print(f"{method} on Rastrigin: {speedup(workers, f'F9 30 {method}', 11):.2f} times as fast")
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    main()
