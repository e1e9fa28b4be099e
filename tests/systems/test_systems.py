"""What differs between systems. `.ci/windows` runs the tests that need Windows."""

import contextlib
import json
import stat
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import mscso
from helpers import python_command, run_python, sphere, wait_until
from mscso._system.process_trees import is_alive

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
BOX = [(-1, 1)] * 2


def batch_file(folder):
    """It prints the length of its argument."""
    Path(folder).mkdir()
    code = "import sys; print(len(sys.argv[1]))"
    Path(folder, "abaqus.bat").write_text(f'@"{sys.executable}" -S -c "{code}" %*\n')


@windows_only
def test_a_value_for_a_batch_file_stays_text_or_is_refused():
    batch_file("R&D (new)")
    command = mscso.Command(["./R&D (new)/abaqus", "{word}"], folder="R&D runs")
    for word in "plain", "two words", "a=1,b;2", "C:\\dir\\f.inp":
        assert command({"word": word}).value == len(word)
    for word in "a&echo.second", "%OS%", "a^b", 'a"b', "a>b", "a\nb":
        with pytest.raises(ValueError, match=r"cmd\.exe would act"):
            command({"word": word})
    copied = mscso.Command(["./abaqus", "{word}"], files=["R&D (new)/abaqus.bat"])
    assert copied({"word": "four"}).value == 4


@windows_only
def test_a_script_needs_its_interpreter_and_a_template_stays_in_the_folder():
    Path("solver.py").write_text("print(1)")
    with pytest.raises(FileNotFoundError, match=r"\['python', './solver.py'\]"):
        mscso.Command(["./solver.py"])
    for name in "\\dir\\f", "C:f":
        with pytest.raises(ValueError, match="within the run's folder"):
            mscso.Command(python_command("print(1)"), templates={name: "solver.py"})


def test_a_solver_ends_although_its_launcher_has_gone():
    note = Path("pid").absolute()
    solver = python_command("import time; time.sleep(99)")
    Path("launcher.py").write_text(
        f"import subprocess; pid = subprocess.Popen({solver}).pid\n"
        f"open({str(note)!r}, 'w').write(str(pid)); print(1)"
    )
    assert mscso.Command([sys.executable, "-S", "launcher.py"])([0]).value == 1
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(int(note.read_text()))
        wait_until(lambda: not is_alive(process))


def test_programs_end_although_their_environments_are_hidden(monkeypatch):
    def stop(*_):
        raise psutil.AccessDenied

    monkeypatch.setattr(psutil.Process, "environ", stop)
    monkeypatch.setattr("mscso._system.process_trees._HIDES_ENVIRONMENTS", True)
    code = "import sys, time; x = float(sys.argv[1]); time.sleep(99 if x else 1); sys.exit(3)"
    command, started = (
        mscso.Command([*python_command(code), "{x}"], folder="runs"),
        time.monotonic(),
    )
    with ThreadPoolExecutor(2) as pool, pytest.raises(RuntimeError, match="status 3"):
        mscso.minimize(command, [(0, 1)], x0=[0], workers=pool, maxfev=2)
    assert time.monotonic() - started < 60


def test_read_only_files_do_not_keep_a_folder():
    Path("mesh").mkdir()
    Path("mesh/nodes").write_text("1")
    Path("mesh/nodes").chmod(stat.S_IREAD)
    mscso.Command(python_command("print(1)"), files=["mesh"], folder="runs")([0])
    assert list(Path("runs").iterdir()) == []
    assert not Path("mesh/nodes").stat().st_mode & stat.S_IWRITE


@pytest.fixture
def held(monkeypatch):
    """Holds files as Excel does: they can be read, and neither replaced nor opened for writing."""
    monkeypatch.setattr("mscso._files._RETRY_PAUSES", ())

    @contextlib.contextmanager
    def by_windows(name):
        import _winapi

        share_read, open_existing = 1, 3
        handle = _winapi.CreateFile(name, _winapi.GENERIC_READ, share_read, 0, open_existing, 0, 0)
        yield
        _winapi.CloseHandle(handle)

    @contextlib.contextmanager
    def pretended(name):
        def guarded(method, is_refused):
            def call(path, *args, **keywords):
                if is_refused(path, *args):
                    raise PermissionError(13, "in use")
                return method(path, *args, **keywords)

            return call

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", guarded(Path.replace, lambda _, to: to.name == name))
            patch.setattr(
                Path,
                "open",
                guarded(Path.open, lambda path, mode="r", *_: path.name == name and mode[0] != "r"),
            )
            yield

    return by_windows if sys.platform == "win32" else pretended


@pytest.mark.parametrize("is_let_go", [True, False])
def test_a_run_goes_on_while_its_files_are_held(held, is_let_go):
    run = {"checkpoint": "run.mscso", "log": "run.csv", "method": "de", "pop_size": 5, "rng": 0}
    mscso.minimize(sphere, BOX, maxfev=10, **run)
    with contextlib.ExitStack() as excel:
        excel.enter_context(held("run.csv"))
        excel.enter_context(held("run.mscso"))

        def watch(intermediate_result):
            if is_let_go and intermediate_result.nfev >= 25:
                excel.close()

        with pytest.warns(match="another program"):
            result = mscso.minimize(sphere, BOX, maxfev=40, callback=watch, **run)
    stem = "run" if is_let_go else "run-2"
    assert list(mscso.read_log(f"{stem}.csv")["trial"]) == list(range(40))
    if not is_let_go:
        with pytest.warns(match="They are in .*run-2.csv"):
            mscso.minimize(sphere, BOX, maxfev=40, **run | {"checkpoint": "run-2.mscso"})
    assert mscso.Optimizer.load(f"{stem}.mscso").result().fun == result.fun


def test_no_row_is_lost_while_a_log_is_held(held):
    mscso.minimize(sphere, BOX, maxfev=30, log="quick.csv")
    with held("quick.csv"), pytest.warns(match="quick-2.csv"):
        mscso.minimize(sphere, BOX, maxfev=40_000, log="quick.csv")
    assert list(mscso.read_log("quick-2.csv")["trial"]) == list(range(40_030))
    assert Path("quick-2.csv.mscso.json").is_file()

    with held("quick.csv"):
        optimizer = mscso.Optimizer(BOX, log="quick.csv")
        optimizer.record(optimizer.propose()[0].id, 1)
        with pytest.warns(match="quick-3.csv"):
            optimizer.save("saved")
    optimizer = mscso.Optimizer.load("saved")
    optimizer.record(optimizer.propose()[0].id, 2)
    assert list(mscso.read_log("quick-3.csv")["value"][30:]) == [1, 2]


def test_a_new_column_waits_while_the_log_cannot_be_replaced(monkeypatch):
    def fun(x):
        calls.append(x)
        if len(calls) == 8:
            monkeypatch.undo()
        return mscso.Outcome(sphere(x), extras={"late": 1} if len(calls) > 3 else {})

    def refuse(path, target):
        raise PermissionError(13, "in use")

    calls, log = [], Path("run.csv").absolute()
    monkeypatch.setattr("mscso._files._RETRY_PAUSES", ())
    monkeypatch.setattr("mscso._records.side_file.write_atomically", lambda *_: None)
    monkeypatch.setattr(Path, "replace", refuse)
    mscso.minimize(fun, BOX, maxfev=12, log=log)
    assert list(mscso.read_log(log)["late"][3:]) == [1] * 9


def test_signs_that_the_output_lacks_are_spelt_out():
    variables = '[variables]\nr = { low = 1, high = 2, unit = "k\u03a9" }'
    command = json.dumps(python_command("print({r})"))
    Path("p.toml").write_text(f"command = {command}\nmaxfev = 3\n{variables}", encoding="utf-8")
    code = """
import sys, mscso, mscso._cli
print(mscso.study(['mscso', 'pso'], 'F1', runs=3, maxfev=200, workers=1).table())
result = mscso.minimize(lambda p: p['r'], {'r': mscso.Real(1, 2, unit='k\\u03a9')}, maxfev=60)
print(result.report(), result, mscso.explain(result))
sys.argv[1:] = 'check', 'p.toml', '1'
mscso._cli.main()
"""
    assert run_python(code, PYTHONIOENCODING="ascii").count("kOhm") >= 4


def test_threads_share_an_optimizer_and_a_dict_that_changes():
    optimizer, limits = mscso.Optimizer(BOX, method="de", maxfev=4000, rng=0), {"g": -1.0}
    recorded, barrier = [], threading.Barrier(4)

    def work(_):
        barrier.wait()
        while trials := optimizer.propose():
            limits["g"] = -1 - sphere(trials[0].x)
            optimizer.record(trials[0].id, mscso.Outcome(sphere(trials[0].x), constraints=limits))
            recorded.append((sphere(trials[0].x), trials[0].id))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert optimizer.result().nfev == len({number for _, number in recorded}) == 4000
    assert optimizer.result().fun == min(recorded)[0]


@pytest.mark.skipif("free-threading" not in sys.version, reason="needs free-threaded Python")
def test_importing_leaves_the_gil_off():
    assert run_python("import sys, mscso; print(sys._is_gil_enabled())").strip() == "False"
