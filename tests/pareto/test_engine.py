"""All that a run of one objective can do, with several."""

import json
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import mscso
from fronts import BOX, bits, dominated, three_bowls, two_bowls
from helpers import Logged, finish, peer
from mscso._cli import main
from mscso._records.checkpoint import Checkpoint


def limited(x):
    return mscso.Outcome(three_bowls(x), constraints={"reach": x[0] - 0.8}, extras={"sum": x.sum()})


def stopping_after(count, fun):
    calls = iter(range(10**9))

    def stopping(x):
        if next(calls) == count:
            raise KeyboardInterrupt
        return fun(x)

    return stopping


@pytest.mark.parametrize("name", ["ZDT3", "DTLZ7", "welded_beam_deflection"])
def test_one_seed_gives_the_same_bits_on_any_threads_and_from_python(method, name):
    problem, run = mscso.problems.get(name), {"method": method, "maxfev": 2050, "rng": 3}
    expected = bits(mscso.pareto(problem, threads=1, **run))
    assert bits(mscso.pareto(problem, threads=3, **run)) == expected
    optimizer = mscso.Optimizer(problem, **run)
    while not optimizer.done:
        optimizer.tell(problem(optimizer.ask()))
    assert bits(optimizer.result()) == expected
    assert bits(mscso.pareto(problem, **run | {"rng": 4})) != expected


def test_every_way_to_evaluate_gives_the_same_bits(method):
    run = {"method": method, "maxfev": 330 if method == "nsga2" else 50, "rng": 0}
    expected = bits(mscso.pareto(two_bowls, BOX, **run))

    def by_rows(x):
        return np.array([two_bowls(row) for row in x.copy(order="C")])

    with ThreadPoolExecutor(2) as pool:
        for fun, how in [
            (lambda x: np.array(two_bowls(x)), {"workers": pool}),
            (lambda x: mscso.Outcome(two_bowls(x)), {"workers": map}),
            (two_bowls, {"callback": lambda front: None, "checkpoint": "run", "log": "run.csv"}),
            (by_rows, {"vectorized": "rows"}),
            (lambda x: tuple(by_rows(x).T), {"vectorized": "rows"}),
            (lambda x: mscso.Outcome(by_rows(x.T).T), {"vectorized": True}),
        ]:
            assert bits(mscso.pareto(fun, BOX, **run, **how)) == expected
    assert bits(finish(mscso.Optimizer(BOX, objectives=2, **run), two_bowls)) == expected


@pytest.mark.thorough
def test_worker_processes_and_dask_give_the_same_bits():
    distributed = peer("distributed")

    def fun(x):
        return float(x @ x), float(x[0])

    expected = bits(mscso.pareto(fun, BOX, maxfev=60, rng=0))
    assert bits(mscso.pareto(fun, BOX, maxfev=60, rng=0, workers=2)) == expected
    with distributed.Client(
        processes=False, n_workers=1, dashboard_address=None, protocol="tcp://", host="127.0.0.1"
    ) as client:
        assert bits(mscso.pareto(fun, BOX, maxfev=60, rng=0, workers=client)) == expected


@pytest.mark.parametrize("calls", [0, 5, 333])
def test_an_interrupted_run_keeps_its_front_and_resumes_bit_for_bit(method, calls):
    guard = NonlinearConstraint(lambda x: x[1], -1, np.inf, keep_feasible=True)
    run = {"method": method, "maxfev": 2000, "rng": 0, "front_size": 15, "constraints": guard}
    whole, before = mscso.pareto(limited, BOX, **run), Logged(limited)
    with pytest.raises(KeyboardInterrupt) as stop:
        mscso.pareto(stopping_after(calls, before), BOX, checkpoint="run", log="run.csv", **run)
    if calls > 100:
        feasible = [each.value for each in before.values if each.constraints["reach"] <= 0]
        assert stop.value.result.fun.min(axis=0).tolist() == np.min(feasible, axis=0).tolist()
    resumed = mscso.pareto(limited, BOX, checkpoint="run", log="run.csv", **run)
    assert (bits(resumed), resumed.extras) == (bits(whole), whole.extras)
    assert mscso.read_log("run.csv")["trial"] == list(range(2000))


def test_a_journal_restores_what_a_kill_would_lose(method, monkeypatch):
    """No snapshot is written after the first, so all comes from the journal."""
    guard = NonlinearConstraint(lambda x: x[1], 2, np.inf, keep_feasible=True)
    run = {"method": method, "maxfev": 130, "rng": 0, "constraints": guard}
    write = Checkpoint.write
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "write", lambda self, path: path.exists() or write(self, path))
        with pytest.raises(KeyboardInterrupt):
            mscso.pareto(stopping_after(30, limited), BOX, checkpoint="run", log="run.csv", **run)
    after, whole = Logged(limited), Logged(limited)
    assert bits(mscso.pareto(after, BOX, checkpoint="run", **run)) == bits(
        mscso.pareto(whole, BOX, **run)
    )
    assert len(after.points) == len(whole.points) - 30


def test_a_budget_is_raised_and_another_revision_goes_on_from_the_front(method):
    problem, run = mscso.problems.get("ZDT1"), {"method": method, "checkpoint": "run", "rng": 0}
    first = mscso.pareto(problem, maxfev=3000, **run)
    stored = Checkpoint.read(Path("run"))
    stored.header["revision"] = 0
    stored.arrays = {k: v for k, v in stored.arrays.items() if not k.startswith("algorithm.")}
    stored.write(Path("run"))
    assert bits(mscso.pareto(problem, maxfev=3000, **run)) == bits(first)
    more = mscso.pareto(problem, maxfev=4000, **run)
    assert more.nfev == 4000
    assert dominated(first.fun, more.fun).mean() > 0.5


def test_a_checkpoint_of_another_run_is_refused():
    run = {"maxfev": 100, "rng": 0, "method": "auto", "checkpoint": "run"}
    mscso.pareto(two_bowls, BOX, **run)
    for call, said in [
        (lambda: mscso.minimize(sum, BOX, **run), "it has several objectives"),
        (lambda: mscso.pareto(two_bowls, BOX, maximize=[0, 1], **run), "maximize was False"),
        (lambda: mscso.pareto(lambda x: (x @ x, x[0]), BOX, **run), "another value"),
        (lambda: mscso.pareto(three_bowls, BOX, **run), "this run has 2 objectives"),
    ]:
        with pytest.raises(ValueError, match=said):
            call()


def test_a_checkpoint_of_one_objective_has_no_new_field():
    mscso.minimize(sum, BOX, maxfev=50, checkpoint="run")
    stored = Checkpoint.read(Path("run"))
    names = [*stored.arrays, *stored.header, *stored.header["settings"]]
    assert [name for name in names if "front" in name or "objectives" in name] == []


def test_trials_come_back_in_any_order_across_pickles(method):
    optimizer = mscso.Optimizer(
        BOX, objectives=["a", "b"], maximize=[False, True], method=method, maxfev=1500, rng=0
    )
    rng, out, values = np.random.default_rng(0), [], []
    while out := out + optimizer.propose(7 - len(out)):
        trial = out.pop(rng.integers(len(out)))
        if trial.id % 10 == 0:
            optimizer.record(trial.id, None)
        else:
            values.append(two_bowls(trial.x))
            optimizer.record(trial.id, np.multiply(values[-1], [1, -1]))
        if trial.id % 400 == 3:
            optimizer = pickle.loads(pickle.dumps(optimizer))
    front = optimizer.result()
    assert (front.nfev, front.nfail, front.objectives) == (1500, 1500 - len(values), ["a", "b"])
    assert not dominated(front.fun * [1, -1], np.array(values)).any()
    assert front.hypervolume([3, -3]) > 0.97 * 7.5


def test_failures_are_skipped_and_logged():
    def fragile(x):
        if x[2] > 2:
            raise ArithmeticError("diverged")
        return limited(x)

    front = mscso.pareto(
        fragile, BOX, x0=[0, 0, 3], on_error="skip", log="run.csv", maxfev=100, rng=0
    )
    log = mscso.read_log("run.csv").to_frame()
    assert list(log)[4:10] == ["value[0]", "value[1]", "value[2]", "reach", "feasible", "sum"]
    assert front.nfail == (log["status"] == "error").sum() == (log["x[2]"] > 2).sum() > 0
    values = log[log["feasible"]].iloc[:, 4:7].to_numpy()
    assert front.fun.tolist() == np.unique(values[~dominated(values, values)], axis=0).tolist()
    with pytest.raises(ValueError, match="belongs to another problem"):
        mscso.minimize(sum, BOX, log="run.csv")
    with pytest.raises(ValueError, match="belongs to another problem"):
        mscso.pareto(two_bowls, BOX, log="run.csv")
    assert len(mscso.read_log("run.csv")) == 100


@pytest.mark.thorough
@pytest.mark.parametrize("names", [None, ["near", "middle", "far"]])
def test_earlier_evaluations_are_kept_and_only_a_few_are_paid_for_again(method, names):
    run = {"method": method, "objectives": names, "rng": 0, "front_size": 1000}
    first = mscso.pareto(limited, BOX, maxfev=900, log="run.csv", **run)
    first.to_csv("front.csv")
    pair = first.x, [limited(x) for x in first.x]
    for prior in "run.csv", "front.csv", first.to_frame(), pair:
        logged = Logged(limited)
        front = mscso.pareto(logged, BOX, prior=prior, maxfev=30, **run)
        assert 2 <= len(set(map(tuple, logged.points)) & set(map(tuple, first.x))) <= 4
        both = np.vstack(
            [first.fun, [v.value for v in logged.values if v.constraints["reach"] <= 0]]
        )
        assert front.fun.tolist() == np.unique(both[~dominated(both, both)], axis=0).tolist()
        assert front.extras == [{"sum": x.sum()} for x in front.x]


@pytest.mark.parametrize(("method", "maxfev"), [("auto", 60), ("nsga2", 600)])
def test_a_prior_leads_the_search(method, maxfev):
    problem = mscso.problems.get("ZDT1")
    first = mscso.pareto(problem, maxfev=5000, front_size=10, rng=0)
    front = mscso.pareto(problem, prior=(first.x, first.fun), method=method, maxfev=maxfev, rng=0)
    assert front.hypervolume([1.1, 1.1]) > first.hypervolume([1.1, 1.1]) + 0.005
    with pytest.raises(ValueError, match="a row of 2 objectives"):
        mscso.pareto(problem, prior=(first.x, first.fun[:, 0]))


def test_the_command_solves_a_program_with_several_objectives(capsys):
    program = "import sys; b = float(sys.argv[1]); print('mass =', b, 'stiffness =', b**3)"
    Path("beam.toml").write_text(f"""
        command = {json.dumps([sys.executable, "-S", "-c", program, "{width}"])}
        objective = ["mass", "stiffness"]
        maximize = [false, true]
        log = "run.csv"
        maxfev = 12
        seed = 0
        [variables]
        width = [1, 5]
        [limits]
        stiffness = {{ min = 8 }}
    """)
    assert main(["solve", "beam.toml", "--json", "--front", "front.csv"]) == 0
    front, widths = json.loads(capsys.readouterr().out), mscso.read_log("run.csv")["width"]
    assert front["fun"] == [[b, b**3] for b in sorted({b for b in widths if b >= 2})]
    assert Path("front.csv").read_text().startswith("width,mass,stiffness,stiffness >= 8")
    assert main(["solve", "beam.toml", "--prior", "run.csv", "--maxfev", "1"]) == 0
    assert f"{front['fun'][0][0]:.10g}" in capsys.readouterr().out
    assert main(["check", "beam.toml", "3"]) == 0
    assert "stiffness 27" in capsys.readouterr().out


def test_the_command_solves_functions_and_built_in_problems(capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("trade.py").write_text("def f(x): return x[0], x[0] - x[1]")
    line = "solve trade.py:f --bounds 0:1 0:1 --maxfev 2000 --seed 0 --json"
    assert main(f"{line} --objectives cost gain:max --front-size 2".split()) == 0
    assert json.loads(capsys.readouterr().out)["fun"] == [[0, 0], [1, 1]]
    assert main(line.split()) == 2
    assert "mscso.pareto" in capsys.readouterr().err
    assert main(["solve", "ZDT1", "--maxfev", "2000", "--seed", "0", "--json"]) == 0
    expected = mscso.pareto(mscso.problems.get("ZDT1"), maxfev=2000, rng=0)
    assert json.loads(capsys.readouterr().out)["x"] == expected.x.tolist()
