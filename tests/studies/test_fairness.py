"""A comparison is fair, or its tables say how it is not."""

import time

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, differential_evolution

import mscso
from helpers import outcomes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sampling(fun, bounds, maxfev, rng):
    fun(rng.uniform(*bounds.T, (maxfev, len(bounds))))


def study(*arguments, **settings):
    return mscso.study(*arguments, **{"workers": 1, **settings})


def every_form(results):
    tables = [
        results.summary(),
        results.compare(),
        results.wins(),
        results.ranks(),
        results.table(),
    ]
    exports = (export for t in tables for export in (repr(t), t.to_markdown(), t._repr_html_()))
    return [*exports, *(table.to_latex() for table in tables)]


@pytest.mark.thorough
def test_two_methods_that_solve_a_design_tie():
    designs = ["pressure_vessel", "speed_reducer", "pressure_vessel_discrete"]
    # With the default budget, lshade leaves about one run in forty short on the discrete design.
    results = mscso.study(["auto", "lshade"], designs, 10, maxfev=100_000)
    assert results.summary(error=True)["worst"] == [0] * 6
    assert results.compare()["p"] == [1] * 3


def test_ranks_are_over_the_problems_that_all_methods_ran():
    problems = [f"F{k}:dim=5,shift=1" for k in (1, 2, 3, 4, 10, 12)]
    study(["scso", "woa", "sca"], problems, 3, maxfev=5000, out="s.sqlite")
    study("lshade", problems[:2], 3, maxfev=5000, out="s.sqlite")
    results = mscso.Study.load("s.sqlite")
    assert next(iter(results.ranks())) == {"method": "lshade", "mean_rank": 1}
    for table in results.ranks(), results.table():
        assert "over the 2 of 6 problems" in table.note
    assert "2 of 6" in results.plot_critical_difference().texts[0].get_text()
    assert results.plot_targets().axes[0].get_title().startswith("2 problems")


def test_a_crash_counts_as_the_worst_run():
    def hiding(fun, bounds, maxfev, rng):
        if fun(rng.uniform(*bounds.T, (maxfev, 1))).min() > 10:
            raise ValueError("a bad run")

    with pytest.warns(RuntimeWarning, match="runs failed"):
        results = study([hiding, sampling], dict.fromkeys("abc", "F1:dim=1"), 30, maxfev=10)
    assert results.ranks()["method"] == ["sampling", "hiding"]
    assert results.wins()["win"] == [0]
    assert all(f"crashed in {len(results.failures())} of 90 runs" in t for t in every_form(results))


def blind(fun, bounds, maxfev, rng):
    differential_evolution(fun, bounds, seed=rng, polish=False)


def seeing(fun, bounds, maxfev, rng):
    limits = NonlinearConstraint(fun.constraints, -np.inf, 0)
    differential_evolution(fun, bounds, seed=rng, polish=False, constraints=limits)


def test_a_rival_that_never_reads_the_constraints_is_named():
    with pytest.warns(RuntimeWarning, match="^blind never read fun.constraints on welded_beam"):
        study(["de", blind, seeing], ["welded_beam", "F16"], 2, maxfev=200, out="s.sqlite")
    for text in every_form(mscso.Study.load("s.sqlite")):
        assert text.count("never read fun.constraints") == 1


def test_a_rival_that_stops_early_is_named():
    results = study(["de", blind], "CEC2022-3", 2, maxfev=45_000)
    share = 100 * np.mean(results.runs()["nfev"][2:]) / 45_000
    for text in every_form(results):
        assert text.count("stopped early") == 1
    assert f"blind stopped early in 2 runs on CEC2022-3, at {share:.2g}%" in results.table().note


def test_a_fair_comparison_has_no_caveat():
    table = study(["mscso", sampling], "F5", 3, maxfev=300).table()
    assert table.title.endswith("over 3 runs of 300 evaluations, in 30 variables")
    assert table.to_markdown().endswith("|\n")


@pytest.mark.parametrize(
    "setting",
    [
        {"maxiter": 2},
        {"patience": 3},
        {"polish": True},
        {"init": "sobol"},
        {"penalty": "static"},
        {"batch_size": 40},
        {"options": {"lens": False}},
    ],
)
def test_a_setting_that_cannot_bind_a_function_is_told_of(setting):
    name = next(iter(setting))
    for _ in "run", "resume":
        with pytest.warns(RuntimeWarning, match=f"'sampling' is not bound by {name},"):
            results = study(["mscso", sampling], "F1", 3, maxfev=2000, out="store", **setting)
        texts = (text.replace("\\", "") for text in every_form(results))
        assert all(f"sampling was not bound by {name}" in text for text in texts)
    alone = study(sampling, "F1", 3, maxfev=2000)
    assert results.values("sampling", "F1").tolist() == alone.values("sampling", "F1").tolist()


def test_settings_without_an_effect_get_no_warning():
    assert len(study(sampling, "F1", 1, maxfev=9, polish=False, init="uniform", options={}).runs())


def test_a_target_ends_a_function_too():
    results = study(["ga", sampling], "F1:dim=2", 3, maxfev=20_000, target=100)
    assert all(row["value"] <= 100 and row["nfev"] < 2000 for row in results.runs())
    assert "stopped early" not in results.table().note


def test_maxtime_ends_a_function_too():
    slow = mscso.Problem(lambda x: time.sleep(0.001) or x[0], [(0, 1)])
    assert max(study(["ga", sampling], slow, 1, maxfev=20_000, maxtime=0.05).runs()["nfev"]) < 100


def test_x0_and_pop_size_reach_a_function():
    def obeying(fun, bounds, maxfev, rng):
        fun(fun.x0)
        fun(rng.uniform(*bounds.T, (fun.pop_size - 1, 2)))

    given = {"x0": [0.5, 0], "pop_size": 7, "maxfev": 7}
    rows = study(["ga", obeying], "F1:dim=2", 2, **given).runs()
    assert (rows["value"], rows["nfev"]) == ([0.25] * 4, [7] * 4)
    with pytest.warns(RuntimeWarning, match="sampling never read fun.(x0|pop_size)") as heard:
        results = study(sampling, "F1:dim=2", 2, **given)
    assert (len(heard), results.runs()["value"]) == (2, [0.25] * 2)


def test_unequal_spending_and_sizes_are_stated():
    table = study(["mscso", "cmaes"], ["CEC4", "CEC5", "spring"], 2, maxiter=100).table()
    assert table.title.endswith("over 2 runs of 100 iterations, in 3 to 10 variables")
    assert "Variables: 3 in spring; 10 in the others" in table.note
    assert "mscso 9,030" in table.note


@pytest.mark.parametrize("text", ["100*dim", "1e2 * D", "dim*100"])
def test_a_budget_per_variable(text):
    problems = ["CEC4", "CEC4:dim=30"]
    study(["woa", sampling], problems, 1, maxfev="100*dim", out="s.sqlite")
    results = study(["woa", sampling], problems, 2, maxfev=text, out="s.sqlite")
    assert results.runs()["nfev"] == [1000] * 4 + [3000] * 4
    assert "of 100 evaluations per variable, in 10 to 30 variables" in results.table().title
    assert "stopped early" not in results.table().note


@pytest.mark.parametrize("text", ["dim", "0*dim", "10.000*dim", "10,000*dim", "dim**2", "-5*dim"])
def test_another_text_is_no_budget(text):
    with pytest.raises(ValueError, match="maxfev="):
        study("woa", "F1", maxfev=text)


class Archiving(mscso.Strategy):
    archive = []  # noqa: RUF012
    moves = {"pick": lambda rng, points: points[rng.integers(len(points))]}  # noqa: RUF012
    pop_size = 10

    def iterate(self):
        self.archive.append(self.best.x)
        centre = self.moves["pick"](self.rng, self.archive)
        moved = yield centre + self.rng.normal(size=(self.pop_size, len(centre)))
        self.population = self.population.better(moved)


def test_the_body_of_a_strategy_is_heeded_and_not_shared():
    results, sphere = study(Archiving, "F1:dim=2", 3, maxiter=20), mscso.problems.get("F1", 2)
    assert (results.runs()["nfev"], Archiving.archive) == ([210] * 3, [])
    for row in results.runs():
        given = {"method": Archiving, "maxiter": 20, "rng": row["seed"]}
        mscso.minimize(sphere, callback=lambda r: True, checkpoint=f"{row['run']}.run", **given)
        assert mscso.minimize(sphere, checkpoint=f"{row['run']}.run", **given).fun == row["value"]
    assert study(Archiving, "F1", 1, maxiter=20, pop_size=5).runs()["nfev"] == [105]


def test_a_setting_in_a_class_is_told_of_unless_the_class_reads_it():
    class Idle(Archiving):
        maxiter = 5

    class Reading(Idle):
        def start(self):
            self.left = self.maxiter

    with pytest.warns(RuntimeWarning, match=r"Idle.maxiter=5: it has no effect"):
        results = study([Idle, "de"], "F1", 3, maxfev=300, out="store")
    for each in results, mscso.Study.load("store"):
        assert all("Idle has maxiter in its class" in text for text in every_form(each))
    assert study(Reading, "F1", 1, maxiter=1).runs()["nit"] == [1]


def test_each_run_gets_its_own_copy_of_a_callable_object():
    class Remembering:
        def __init__(self):
            self.x = np.full(2, 50.0)

        def __call__(self, fun, bounds, maxfev, rng):
            self.x = self.x * rng.random()
            fun(self.x)

    serial, spread = (study(Remembering(), "F1:dim=2", 4, maxfev=1, workers=n) for n in (1, 2))
    assert outcomes(serial) == outcomes(spread)


def test_runs_that_depend_on_each_other_are_named():
    seen = []

    def leaking(fun, bounds, maxfev, rng):
        seen.append(fun(rng.random(2) / (1 + len(seen))))

    def seeded(fun, bounds, maxfev, rng):
        sampling(fun, bounds, maxfev, np.random.default_rng(1))

    with pytest.warns(RuntimeWarning, match="leaking changed data that outlives a run"):
        note = study([leaking, seeded], "F1:dim=2", 3, maxfev=1).table().note
    assert "leaking changed data" in note
    assert "seeded made the same run every time" in note


def test_a_sweep_is_printed_short_and_keeps_its_labels():
    sweep = [("de", {"mutation": each}) for each in np.linspace(0.1, 0.9, 5)]
    results = study(sweep, "F16", 2, maxfev=60)
    assert results.methods[1] == results.summary()["method"][1] == "de:mutation=0.30000000000000004"
    legend = " ".join(t.get_text() for t in results.plot_convergence("F16").legends[0].texts)
    for text in *every_form(results), results.table().to_csv(), legend:
        assert "0000000" not in text.replace("1.0000000", "")
    assert results.values("de:mutation=0.3", "F16").tolist() == results.runs()["value"][2:4]
    twins = study([sweep[1], "de:mutation=0.3"], "F16", 1, maxfev=60)
    assert "0.30000000000000004" in repr(twins.ranks())


def test_an_exported_seed_is_text_that_repeats_the_run():
    results, problem = study("woa", "F5", 2, maxfev=90), mscso.problems.get("F5")
    in_csv = results.runs().to_csv().splitlines()[1].split(",")[3]
    assert (in_csv, int(in_csv)) == (results.to_frame()["seed"][0], results.runs()["seed"][0])
    assert not in_csv.isdigit()
    again = mscso.minimize(problem, method="woa", maxfev=90, rng=in_csv)
    assert again.fun == results.values("woa", "F5")[0]
