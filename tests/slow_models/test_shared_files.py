"""A paid evaluation is not lost to another process, an editor or a disk."""

import os
import subprocess
from pathlib import Path

import pytest

import mscso
from helpers import Logged, linux_only, python_command, run_python, sphere, wait_until

BOX = [(-5, 5)] * 2


def trials():
    return list(mscso.read_log("run.csv")["trial"])


@pytest.mark.parametrize("files", [{"log": "run.csv"}, {"checkpoint": "run.mscso"}])
def test_a_second_run_on_the_same_files_is_refused(files):
    code = """
        import os, time, mscso
        def model(x):
            open("started", "w").close()
            while not os.path.exists("go"):
                time.sleep(0.01)
            return x @ x
        mscso.minimize(model, [(-5, 5)] * 2, maxfev=30, log="run.csv", checkpoint="run.mscso")
    """
    seen = Logged(sphere)
    with subprocess.Popen(python_command(code)):
        try:
            wait_until(Path("started").exists)
            with pytest.raises(ValueError, match="another run"):
                mscso.minimize(seen, BOX, maxfev=30, **files)
        finally:
            Path("go").touch()
    assert (trials(), seen.points) == (list(range(30)), [])


def test_two_jobs_cannot_save_over_each_other():
    optimizer = mscso.Optimizer(BOX)
    ids = [trial.id for trial in optimizer.propose(2)]
    optimizer.save("jobs.mscso")
    job = """
        import mscso
        optimizer = mscso.Optimizer.load("jobs.mscso")
        optimizer.record({}, 1)
        optimizer.save("jobs.mscso")
    """
    run_python(job.format(ids[0]))
    optimizer.record(ids[1], 2)
    with pytest.raises(ValueError, match="saved by another job"):
        optimizer.save("jobs.mscso")
    run_python(job.format(ids[1]))
    assert mscso.Optimizer.load("jobs.mscso").result().nfev == 2


@linux_only
@pytest.mark.parametrize("opened", [9, 5])
def test_an_editor_may_save_the_log_during_the_run(opened):
    texts = []

    def model(x):
        texts.append(Path("run.csv").read_bytes() if texts else b"")
        if len(texts) == 10:
            Path("new.csv").write_bytes(texts[opened])
            Path("new.csv").replace("run.csv")
        return sphere(x)

    mscso.minimize(model, BOX, maxfev=100, log="run.csv")
    assert trials() == list(range(100))


def test_a_log_without_its_last_newline_keeps_all_rows():
    def model(x):
        if len(seen.points) == 9:
            raise ValueError("one\ntwo")
        return seen(x)

    seen = Logged(sphere)
    mscso.minimize(model, BOX, maxfev=10, log="run.csv", on_error="skip")
    Path("run.csv").write_bytes(Path("run.csv").read_bytes().rstrip())
    mscso.minimize(sphere, BOX, maxfev=200, log="run.csv")
    log = mscso.read_log("run.csv")
    assert (len(log), log["error"][9]) == (210, "ValueError: one\ntwo")


@linux_only
@pytest.mark.parametrize("until", [6, 1000])
def test_a_full_disk_leaves_no_part_of_a_row(until):
    said = run_python(f"""
        import itertools, os, resource, mscso
        calls = itertools.count()
        def model(x):
            full = 5 <= next(calls) < {until}
            size = os.path.getsize("run.csv") + 20 if full else -1
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, -1))
            return x @ x
        try:
            mscso.minimize(model, [(-5, 5)] * 2, maxfev=50, log="run.csv")
        except OSError as error:
            print(error)
    """)
    assert trials() == list(range(50 if until == 6 else 5))
    assert ("run.csv" in said) == (until > 6)


def test_a_share_that_refuses_chmod_and_one_rename_does_not_end_the_run(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "refused")

    renames, replace = iter([refuse]), Path.replace
    monkeypatch.setattr(os, "chmod", refuse)
    monkeypatch.setattr(Path, "chmod", refuse)
    monkeypatch.setattr(Path, "replace", lambda *paths: next(renames, replace)(*paths))
    for most in 40, 80:
        mscso.minimize(sphere, BOX, maxfev=most, log="run.csv", checkpoint="run.mscso", rng=0)
    assert (trials(), next(renames, None)) == (list(range(80)), None)
