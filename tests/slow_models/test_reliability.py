"""`scatter`, `check` and `reliability`, held to closed forms and to many cheap parts."""

import itertools
import json
import math
import pickle
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import LinearConstraint, NonlinearConstraint, approx_fprime

import mscso
from helpers import ROOT, needs
from mscso import Outcome, Real
from mscso._analysis.reliability.dead_levels import chance_of_whole_levels, dead_among
from mscso._analysis.reliability.kriging import Kriging
from mscso._cli import main
from scattered_designs import TEXTBOOK, generated

ROD = {"area": Real(1, 20, scatter=0.3), "load": Real(5, 5, scatter=0.4)}
RUN = {"method": "auto", "maxfev": 100, "rng": 0, "reliability": 0.99}


def rod(p):
    """Its margin is normal, with a standard deviation of 0.5."""
    return Outcome(p["area"], constraints={"stress": p["load"] / p["area"] - 1})


def share_of_rods(area):
    return stats.norm.cdf(area, 5, 0.5)


def assert_reaches(share, result, wanted=0.99):
    assert result.success
    assert 0.8 * (1 - wanted) < 1 - share < 1.1 * (1 - wanted)
    assert 1 - result.reliability == pytest.approx(1 - share, 0.15)


def test_check_counts_parts_and_blames_variables():
    def fun(p):
        return Outcome(0, constraints={"a": p["load"] - p["area"], "b": -1}, equalities=[1])

    found = mscso.check(fun, ROD, {"area": 5.5}, samples=4000, rng=1)
    exact = stats.binomtest(round(4000 * found.reliability), 4000).proportion_ci()
    assert found.interval == pytest.approx(tuple(exact))
    assert found.interval[0] < share_of_rods(5.5) < found.interval[1]
    assert found.shares == {"a": found.reliability, "b": 1}
    assert found.blame == pytest.approx({"load": 0.64, "area": 0.36})
    with ThreadPoolExecutor(2) as pool:
        again = mscso.check(fun, ROD, {"area": 5.5}, samples=4000, rng=1, workers=pool)
    assert again.report() == found.report()


@pytest.mark.parametrize(
    ("variable", "true"),
    [
        (Real(1, 9, scatter="10%"), stats.norm(4, 0.4)),
        (Real(4, 4, scatter=stats.uniform(-1, 3)), stats.uniform(3, 3)),
        (Real(1, 9, scatter=stats.gumbel_r(0, 2)), stats.gumbel_r(4, 2)),
        (mscso.Integer(1, 4, scatter=0.2), stats.norm(4, 0.2)),
        (mscso.Ordinal([1, 4, 9], scatter="5 %"), stats.norm(4, 0.2)),
    ],
)
@pytest.mark.parametrize("vectorized", [False, True])
def test_parts_have_their_distribution(variable, true, vectorized):
    found = mscso.check(
        lambda p: Outcome(0 * p["x"], constraints={"x": p["x"]}),
        {"x": variable},
        {"x": 4},
        samples=3000,
        vectorized=vectorized,
        rng=0,
    )
    assert stats.kstest(found.constraints["x"], true.cdf).pvalue > 0.01


def test_a_part_whose_run_fails_has_failed():
    def fun(p):
        return Outcome(math.sqrt(p["area"] - 5), constraints={"g": -1})

    found = mscso.check(fun, ROD, {"area": 5.3}, samples=2000, rng=0)
    assert found.interval[0] < stats.norm.cdf(1) < found.interval[1]
    assert found.blame["area"] > 0.95
    assert found.shares["g"] == found.reliability
    assert "ValueError" in found.report()
    result = mscso.minimize(fun, ROD, **RUN | {"maxfev": 200, "x0": [9, 5], "on_error": "skip"})
    assert result.success
    assert 0.002 < stats.norm.sf(result.x[0], 5, 0.3) < 0.015


@pytest.mark.parametrize("wanted", [0.6, 0.99, 0.999999])
def test_a_rod_gets_its_exact_margin(wanted):
    calls = []
    run = RUN | {"reliability": wanted, "log": "run.csv"}
    result = mscso.minimize(lambda p: calls.append(p) or rod(p), ROD, **run)
    assert_reaches(share_of_rods(result.x[0]), result, wanted)
    assert result.nfev == len(calls) == len(mscso.read_log("run.csv")) <= 100
    assert result.params in calls
    assert result.fun == result.params["area"] == result.history[-1]
    assert "estimated on models" in pickle.loads(pickle.dumps(result)).report()
    for source in result, "run.csv":
        why = mscso.explain(source)
        assert why.reliability == result.reliability
        assert math.isnan(why.prices["stress"])


@pytest.mark.parametrize(
    "number", [*TEXTBOOK, *(pytest.param(n, marks=pytest.mark.thorough) for n in range(100, 104))]
)
def test_designs_reach_their_share_at_the_least_value(number):
    design = TEXTBOOK.get(number) or replace(generated(number), roughness=3e-3 * (number % 2))
    run = RUN | {"maxfev": 200, "reliability": design.reliability}
    result = mscso.minimize(design, design.space, **run)
    failing = design.failing_share(result.x, 200_000)
    assert result.success
    assert failing < 1.4 * (1 - max(design.reliability, result.reliability))
    best = design.by_nested_sampling(result.x, 2**13)[0]
    assert design.value(result.x) < (1.02 if design.roughness else 1.01) * design.value(best)


@pytest.mark.parametrize("seed", [10, 35])
def test_a_smooth_limits_misses_at_distant_designs_are_no_spikes(seed):
    design = TEXTBOOK["welded beam"]
    result = mscso.minimize(design, design.space, **RUN | {"maxfev": 200, "rng": seed})
    assert result.fun < 2.03  # a nested Monte Carlo finds 2.014


@pytest.mark.thorough
def test_maximize_with_another_method_cases_and_a_catalogue():
    def fun(p):
        return Outcome(
            -p["area"] - p["extra"], constraints=[p["k"] * p["load"] - p["area"] - p["extra"] / 2]
        )

    space = ROD | {"area": mscso.Ordinal([3, 5, 6, 8], scatter=0.3), "extra": Real(0, 3)}
    run = RUN | {"method": "de", "maxfev": 1500}
    result = mscso.maximize(fun, space, cases={"low": {"k": 0.5}, "high": {"k": 1}}, **run)
    assert result.params["area"] == 6
    assert_reaches(share_of_rods(6 + result.params["extra"] / 2), result)
    assert result.cases["low"].constraints["g[0]"] < -3


@pytest.mark.parametrize("is_linear", [False, True])
def test_an_equality_binds_the_design_alone(is_linear):
    def fun(p):
        equalities = [] if is_linear else [p["area"] * p["other"] - 30]
        return Outcome(p["area"], constraints=rod(p).constraints, equalities=equalities)

    constraints = [LinearConstraint([1, 0, 1], 11, 11)] * is_linear
    space = ROD | {"other": Real(1, 9, scatter="1%")}
    result = mscso.minimize(fun, space, constraints=constraints, **RUN)
    assert_reaches(share_of_rods(result.x[0]), result)
    assert result.maxcv < 1e-6


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("limit", "residual"), [(math.nan, 0), (1e30, 0), (9999, 0), (1, 0), (-1, 1)]
)
@pytest.mark.parametrize("scatter", [None, 0.02])
def test_failures_at_another_level_and_an_equalitys_noise_cost_no_margin(limit, residual, scatter):
    def fun(p):
        usual = -0.01 * p["area"], 1e-9 * math.sin(50 * p["area"])
        g, h = usual if p["n"] < 1.5 else (limit, residual)
        limits = {**rod(p).constraints, "other": g}
        return Outcome(p["area"] - p["n"], constraints=limits, equalities=[h])

    run = RUN | {"options": {"equality_tolerance": 1e-6}}
    result = mscso.minimize(fun, ROD | {"n": mscso.Integer(1, 2, scatter=scatter)}, **run)
    assert result.params["n"] == 1
    assert_reaches(share_of_rods(result.x[0]), result)


@pytest.mark.parametrize("seed", [0, 1, 8])
def test_failures_at_other_levels_count_where_the_scatter_causes_them(seed):
    def fun(p):
        strength = p["t"] / 100
        g = math.nan if p["load"] > strength else p["load"] / strength / 2 - 1
        return Outcome(strength, constraints=[g])

    space = {"t": mscso.Integer(100, 2000), "load": ROD["load"]}
    result = mscso.minimize(fun, space, **RUN | {"rng": seed})
    assert result.success
    assert 0.002 < stats.norm.sf(result.fun, 5, 0.4) < 0.02


@pytest.mark.parametrize(("most_width", "seed"), [(8, 0), (8, 6), (2.9, 0)])
def test_a_design_steps_over_levels_at_which_every_call_fails(most_width, seed):
    def limit(width, height, n):
        return np.where((n % 2 == 0) | (width > most_width), np.nan, 40 / (width * height * n) - 1)

    def fun(p):
        return Outcome(p["width"] + p["height"] + p["n"] / 2, constraints=[float(limit(**p))])

    space = dict.fromkeys(["width", "height"], Real(1, 8, scatter="2%"))
    run = RUN | {"maxfev": 200, "rng": seed}
    result = mscso.minimize(fun, space | {"n": mscso.Integer(1, 9)}, **run)
    sizes = result.x[:2] * np.random.default_rng(0).normal(1, 0.02, (10**5, 2))
    assert result.success
    assert (limit(*sizes.T, result.x[2]) <= 0).mean() > 0.988
    assert result.fun < 8.5  # a grid finds 8.35 at best, and the next working level costs 8.45


@pytest.mark.parametrize("seed", range(5))
def test_the_chance_of_whole_levels_is_that_of_counting_them(seed):
    rng = np.random.default_rng(seed)
    calls = rng.integers(1, 4, 5).tolist()
    levels = np.repeat(range(5), calls).tolist()
    for failures in range(1, len(levels) + 1):
        are_whole = [
            sum(calls[level] for level in set(failed)) == failures
            for failed in itertools.combinations(levels, failures)
        ]
        assert chance_of_whole_levels(calls, failures) == pytest.approx(np.mean(are_whole))


@pytest.mark.parametrize(("other_calls", "dead"), [(1, set()), (3, {(601,), (602,)})])
def test_levels_that_failed_their_only_call_may_have_done_so_by_chance(other_calls, dead):
    levels = np.repeat(range(600, 640), [20] + [other_calls] * 39)
    assert dead_among([*zip(levels)], np.isin(levels, [601, 602])) == dead


@pytest.mark.parametrize("rate", [0.1, 0.3])
def test_random_failures_seldom_make_a_level_dead(rate):
    levels, rng = [*zip(np.repeat(range(21), [40] + [3] * 20))], np.random.default_rng(0)
    assert sum(bool(dead_among(levels, rng.random(100) < rate)) for _ in range(400)) < 20


@pytest.mark.thorough
@pytest.mark.parametrize("seed", [1, 3])
def test_a_dead_level_is_dead_at_every_level_of_another_variable(seed):
    def fun(p):
        g = 40 / (p["x"] * p["y"] * p["n"]) - 1 + 0.02 * (p["m"] - 4) ** 2
        cost = p["x"] + p["y"] + p["n"] / 2 + p["m"] / 20
        return Outcome(cost, constraints=[g if p["n"] % 2 else math.nan])

    space = dict.fromkeys("xy", Real(1, 8, scatter="2%")) | dict.fromkeys("nm", mscso.Integer(1, 9))
    result = mscso.minimize(fun, space, **RUN | {"maxfev": 200, "rng": seed})
    assert result.success
    assert result.fun < 9.5  # the least is 8.55, and blaming x and y costs 14 or more


@pytest.mark.thorough
def test_real_parts_that_pass_overrule_models_that_expect_failures():
    def share_after_an_outage(seed):
        calls = itertools.count()
        run = RUN | {"maxfev": 200, "rng": seed}
        return mscso.minimize(
            lambda p: math.nan if 10 < next(calls) < 90 else rod(p), ROD, **run
        ).reliability

    # The models expect half to fail. About one run in three has evaluations left for real parts.
    assert any(share_after_an_outage(seed) > 0.9 for seed in range(16))


def test_a_limit_that_does_not_scatter_gets_no_margin():
    def fun(p):
        return Outcome(p["area"] - p["n"], constraints={**rod(p).constraints, "room": p["n"] - 4})

    result = mscso.minimize(fun, ROD | {"n": mscso.Integer(1, 9)}, **RUN)
    assert result.params["n"] == 4
    assert_reaches(share_of_rods(result.x[0]), result)


@pytest.mark.thorough
def test_a_share_that_is_out_of_reach_or_unknown_is_no_success():
    result = mscso.minimize(rod, ROD | {"area": Real(1, 5.5, scatter=0.3)}, **RUN)
    assert (result.success, result.feasible) == (False, True)
    assert result.reliability == pytest.approx(share_of_rods(5.5), abs=0.01)
    assert "was not reached" in result.message
    for maxfev in range(1, 8):
        result = mscso.minimize(rod, ROD, **RUN | {"maxfev": maxfev})
        assert not result.success
        assert result.nfev <= maxfev

    rng = np.random.default_rng(0)
    result = mscso.minimize(lambda p: rod(p) if rng.random() > 0.1 else math.nan, ROD, **RUN)
    assert not result.success
    assert 0.75 < result.reliability < 0.97


@pytest.mark.parametrize("last_call", [20, 39, 60, 99])
def test_workers_and_a_checkpoint_change_no_bit(last_call):
    def fun(p):
        if (calls := calls_left.pop()) == 0:
            raise KeyboardInterrupt(calls)
        return rod(p)

    with ThreadPoolExecutor(3) as pool:
        whole = mscso.minimize(rod, ROD, workers=pool, **RUN)
    files, calls_left = {"checkpoint": "run.mscso", "log": "run.csv"}, list(range(last_call))
    with pytest.raises(KeyboardInterrupt):
        mscso.minimize(fun, ROD, **files, **RUN)
    for _ in range(2):
        assert mscso.minimize(rod, ROD, **files, **RUN).report() == whole.report()
    assert len(mscso.read_log("run.csv")) == whole.nfev


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({"method": "de", "maxfev": 5000, "reliability": 0.999}, {"maxfev": 5500}),
        ({"reliability": 0.999}, {"maxfev": 135}),
        ({"reliability": 0.6}, {"maxfev": 1000}),
    ],
)
def test_a_checkpoint_takes_another_share_within_its_budget(first, then):
    run = RUN | {"checkpoint": "run", "log": "run.csv"} | first
    mscso.minimize(rod, ROD, **run)
    run |= then | {"reliability": 0.9}
    result = mscso.minimize(rod, ROD, **run)
    assert result.success
    assert share_of_rods(result.x[0]) == pytest.approx(0.9, abs=0.01)
    assert mscso.minimize(rod, ROD, **run).report() == result.report()
    assert result.nfev == len(mscso.read_log("run.csv")) <= run["maxfev"]
    plain = mscso.minimize(rod, ROD, **run | {"reliability": None})
    assert plain.fun == pytest.approx(5, 1e-3)
    assert plain.nfev == len(mscso.read_log("run.csv")) <= run["maxfev"]


def test_too_little_budget_for_another_share_is_named():
    mscso.minimize(rod, ROD, checkpoint="run", **RUN)
    with pytest.warns(
        RuntimeWarning, match="leaves this checkpoint 5 evaluations.* to 164 or more"
    ):
        mscso.minimize(rod, ROD, checkpoint="run", **RUN | {"maxfev": 105, "reliability": 0.9})


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(4))
def test_an_error_that_only_parts_meet_is_shown(seed):
    space = {"n": mscso.Integer(1, 9, scatter=0.1), "x": Real(0, 1)}
    with pytest.warns(RuntimeWarning, match="a scattered part raised TypeError"):
        result = mscso.minimize(lambda p: sum(range(p["n"])) + p["x"], space, **RUN | {"rng": seed})
    assert not result.success
    assert not result.reliability > 0.1


@pytest.mark.thorough
@pytest.mark.parametrize("seed", [5, 9])
def test_working_parts_far_from_the_design_show_no_share(seed):
    def near_whole_numbers(p):  # it works for 8% of the parts
        return p["n"] + p["x"] if abs(p["n"] - round(p["n"])) < 0.01 else math.nan

    space = {"n": mscso.Integer(1, 9, scatter=0.1), "x": Real(0, 1)}
    result = mscso.minimize(near_whole_numbers, space, **RUN | {"rng": seed})
    assert not result.success
    assert not result.reliability > 0.9


@pytest.mark.thorough
@pytest.mark.parametrize(("count", "seed"), [(2, 0), (3, 5), (3, 8), (4, 10)])
def test_a_corner_beyond_which_calls_fail_gets_its_least_margin(count, seed):
    def total(p):
        return sum(p.values()) if min(p.values()) >= 1 else math.nan

    space = {f"x{j}": Real(1, 5, scatter=0.05) for j in range(count)}
    result = mscso.minimize(total, space, **RUN | {"maxfev": 150, "rng": seed})
    assert stats.norm.cdf(result.x, 1, 0.05).prod() > 0.98
    assert result.fun < 1.03 * count * stats.norm.ppf(0.99 ** (1 / count), 1, 0.05)


def test_a_design_whose_own_run_fails_is_named():
    assert "own run has failed" in mscso.check(lambda p: math.nan, ROD, {"area": 5}).report()


def test_check_takes_another_load():
    assert mscso.check(rod, ROD, {"area": 5, "load": 9}, rng=0).reliability == 0


def test_a_start_needs_no_fixed_load():
    assert mscso.minimize(rod, ROD, x0={"area": 7}, maxfev=1).params == {"area": 7, "load": 5}


def test_rows_of_a_prior_that_no_scatter_explains_are_named():
    mscso.minimize(rod, ROD, log="run.csv", **RUN)
    mscso.minimize(rod, ROD, prior="run.csv", **RUN)
    with pytest.warns(RuntimeWarning, match="are left out"):
        mscso.minimize(rod, ROD | {"area": Real(15, 20, scatter=0.3)}, prior="run.csv", maxfev=40)


@pytest.mark.thorough
def test_scatter_alone_changes_no_run_but_is_explained():
    design = TEXTBOOK["welded beam"]
    plain = {name: (each.low, each.high) for name, each in design.space.items()}
    run = {"method": "auto", "maxfev": 80, "rng": 0}
    result = mscso.minimize(design, design.space, log="run.csv", **run)
    assert result.x.tolist() == mscso.minimize(design, plain, checkpoint="run", **run).x.tolist()
    assert "no margin for scatter" in result.report()
    for source in result, "run.csv":
        true = 1 - design.failing_share(result.x, 100_000)
        assert mscso.explain(source).reliability == pytest.approx(true, abs=0.02)
    assert math.isnan(mscso.explain(mscso.minimize(rod, ROD, **run)).reliability)
    run |= {"maxfev": 200, "reliability": 0.99, "checkpoint": "run"}
    assert mscso.minimize(design, design.space, **run).fun == pytest.approx(2.0148, 0.01)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Real(1, 2, scatter=-1), "not negative"),
        (lambda: Real(1, 2, scatter="2"), "standard deviation"),
        (lambda: Real(1, 2, scatter=stats.norm(0, -1)), "valid parameters"),
        (lambda: Real(1, 2, scatter=stats.poisson(2)), "continuous"),
        (lambda: mscso.Ordinal(["a", "b"], scatter=1), "rising numbers"),
        (lambda: mscso.minimize(rod, ROD, reliability=99), "reliability=99"),
        (lambda: mscso.minimize(rod, ROD, reliability=0.9, noisy=True), "noisy"),
        (lambda: mscso.minimize(sum, [(0, 1)], reliability=0.9), "needs a variable with a scatter"),
        (lambda: mscso.pareto(rod, ROD, reliability=0.9), "for one objective"),
        (lambda: mscso.Optimizer(ROD, reliability=0.9), "only minimize"),
        (lambda: mscso.check(rod, ROD, {"area": 2}, samples=0), "samples=0"),
        (lambda: mscso.check(rod, ROD, {}), "no value for 'area'"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


@pytest.mark.thorough
def test_a_problem_file_is_solved_and_checked(capsys):
    command = [sys.executable, "-S", "-c", "print('mass =', {area}, '\\nuse =', {load} / {area})"]
    Path("rod.toml").write_text(
        f'command = {json.dumps(command)}\nobjective = "mass"\nreliability = 0.9\nmaxfev = 50\n'
        'log = "run.csv"\nseed = 0\n[variables]\narea = { low = 1, high = 20, scatter = 0.3 }\n'
        "load = { low = 5, high = 5, scatter = 0.4 }\n[limits]\nuse = { max = 1 }\n"
    )
    assert main(["solve", "rod.toml", "--json"]) == 0
    assert share_of_rods(json.loads(capsys.readouterr().out)["fun"]) == pytest.approx(0.9, abs=0.01)
    assert main(["check", "rod.toml", "area=5", "--samples", "40", "--json"]) == 1
    low, high = json.loads(capsys.readouterr().out)["interval"]
    assert low < 0.5 < high


@pytest.mark.slow
@needs("ngspice")
def test_the_op_amp_can_be_built(capsys):
    shutil.copytree(ROOT / "examples" / "opamp", ".", dirs_exist_ok=True)
    assert main(["solve", "amp.toml", "--workers", "2"]) == 0
    capsys.readouterr()
    main(["check", "amp.toml", "--best", "run.csv", "--samples", "1000", "--workers=2", "--json"])
    assert json.loads(capsys.readouterr().out)["reliability"] >= 0.93


@pytest.mark.thorough
def test_parts_follow_a_search_that_time_has_ended_with_calls_out():
    with ThreadPoolExecutor(2) as pool:
        run = RUN | {"maxfev": None, "maxtime": 2, "workers": pool, "method": "de"}
        result = mscso.minimize(lambda p: time.sleep(0.002) or rod(p), ROD, **run)
    assert result.history_nfev[-1] > result.history_nfev[-2]
    assert 0.9 < share_of_rods(result.x[0]) < 0.999


def test_a_guard_is_named_and_scatter_that_does_not_apply_is_none():
    guard = NonlinearConstraint(lambda p: p["area"], 5, np.inf, keep_feasible=True)
    found = mscso.check(lambda p: 1, ROD, {"area": 5}, constraints=guard, rng=0)
    assert found.shares["c[0]"] == found.reliability == pytest.approx(0.5, abs=0.1)
    assert "the run itself" not in found.report()
    space = {"kind": mscso.Choice(["a", "b"]), "x": Real(0, 1, scatter=1, when={"kind": "b"})}
    assert mscso.check(lambda p: 1, space, {"kind": "a"}).reliability == 1
    assert mscso.minimize(lambda p: 1 + p.get("x", -1), space, **RUN).success


@pytest.mark.parametrize(
    "load", [stats.gumbel_r(0, 0.3), stats.lognorm(0.3, loc=-1), stats.norm(0, 1e-5)]
)
def test_a_heavy_tail_or_a_tiny_scatter_gets_its_margin(load):
    space = {"area": Real(0.1, 200), "load": Real(1, 1, scatter=load)}
    result = mscso.minimize(rod, space, **RUN | {"reliability": 0.9999})
    assert result.success
    assert load.sf(result.x[0] - 1) < 1e-4
    assert result.x[0] == pytest.approx(1 + load.ppf(0.9999), 0.01)
    assert result.x[0] - 1 < 2 * load.ppf(0.9999)


@pytest.mark.thorough
def test_a_design_keeps_away_from_a_corner_where_calls_fail():
    def fun(p):
        return Outcome(
            p["x"] ** 2 + p["y"] ** 2 if min(p.values()) > 3 else math.nan,
            constraints=[p["x"] - 20],
        )

    space = {name: Real(0, 10, scatter=0.1) for name in "xy"}
    result = mscso.minimize(fun, space, **RUN | {"maxfev": 300})
    assert result.success
    assert 0.003 < 1 - stats.norm.cdf(result.x, 3, 0.1).prod() < 0.015
    assert math.isnan(
        mscso.explain(mscso.minimize(fun, space, **RUN | {"reliability": None})).reliability
    )


def test_the_branch_of_a_limit_that_is_missed_takes_the_blame():
    def fun(p):
        return Outcome(0, constraints=[max(0.05 * (p["x"] - 6), p["y"] - 2)])

    space = {name: Real(0, 0, scatter=1) for name in "xy"}
    assert mscso.check(fun, space, {}, samples=5000, rng=0).blame["y"] > 0.8


def resonance(p):
    ratio = p["load"] / 11.2
    return 5 * (1 + 0.03 / np.hypot(1 - ratio**2, 0.02 * ratio))


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("needed", "usual", "load", "tolerance", "seed"),
    [
        *[(resonance, 10, stats.norm(0, 0.55), 0.01, seed) for seed in (0, 17, 22)],
        (lambda p: 1 + 5 * np.maximum(p["load"] - 2, 0), 0, stats.norm(0, 1), 0.1, 0),
        (lambda p: 3 / p["load"] ** 2, 1, stats.lognorm(0.3, loc=-1), 0.02, 0),
    ],
)
def test_a_resonance_a_kink_and_a_lognormal_strength_get_their_margins(
    needed, usual, load, tolerance, seed
):
    space = {"size": Real(1, 30), "load": Real(usual, usual, scatter=load)}
    result = mscso.minimize(
        lambda p: Outcome(p["size"], constraints=[needed(p) / p["size"] - 1]),
        space,
        **RUN | {"reliability": 0.995, "rng": seed},
    )
    sizes = needed({"load": usual + load.ppf(np.arange(0.5, 10**5) / 10**5)})
    assert result.success
    assert (sizes > result.fun).mean() < 1.3 * (1 - result.reliability)
    assert result.fun == pytest.approx(np.quantile(sizes, 0.995), tolerance)


@pytest.mark.thorough
def test_glitches_at_one_point_in_twenty_get_their_margin():
    def limit(a, b):
        has_glitch = 1e3 * np.sin(9173 * a + 10484 * b) % 1 < 0.05
        return 1 / a + 1 / b - 1 + 0.12 * has_glitch

    def gets_its_margin(seed):
        result = mscso.minimize(
            lambda p: Outcome(p["a"] + p["b"], constraints={"gain": limit(**p)}),
            dict.fromkeys("ab", Real(1, 5, scatter=0.05)),
            **RUN | {"maxfev": 200, "rng": seed},
        )
        parts = np.random.default_rng(0).normal(result.x, 0.05, (10**5, 2))
        return (
            result.success
            and (limit(*parts.T) > 0).mean() < 0.02  # 5% fail without that margin
            and result.fun < 5.5  # the least is 4.6
            and "'gain' lay far above those about them" in " ".join(result.report().split())
        )

    # One run in ten meets too few glitches, and the last bits of the sine decide which.
    assert sum(map(gets_its_margin, range(8))) >= 6


@pytest.mark.parametrize("usual", [0, -0.001])
def test_a_one_sided_scatter_on_a_value_that_is_not_positive(usual):
    space = {"size": Real(0, 9), "gap": Real(usual, usual, scatter=stats.uniform(0.002, 2))}
    result = mscso.minimize(
        lambda p: Outcome(p["size"], constraints=[p["gap"] - p["size"]]), space, **RUN
    )
    assert result.success
    assert result.fun == pytest.approx(usual + 0.002 + 2 * 0.99, abs=0.005)


def test_krigings_gradient_and_its_left_out_values():
    rng = np.random.default_rng(0)
    sites = rng.normal(size=(30, 2))
    g = np.abs(sites[:, 0] - 1) * np.exp(sites[:, 1]) - 1
    model = Kriging(sites, g, 0.5)
    assert np.median(np.abs(model.left_out() - g[1:])) < 0.05
    assert model.values(sites) == pytest.approx(g, abs=0.05)
    at = rng.normal(size=6)
    slopes = approx_fprime(at, lambda each: model._fit(each)[0], 1e-7)
    assert model._fit(at)[1] == pytest.approx(slopes, rel=1e-3)


def test_no_share_is_explained_from_the_steps_of_a_catalogue():
    space = {"h": mscso.Ordinal([1, 3.3, 3.5], scatter="3%"), "b": (1, 2)}
    result = mscso.minimize(
        lambda p: Outcome(p["h"] + p["b"], constraints=[1 - p["h"] ** 3 / 30]),
        space,
        **RUN | {"reliability": None},
    )
    assert math.isnan(mscso.explain(result).reliability)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "written",
    [
        lambda g: 1e200 * g,
        lambda g: 1e-200 * g,
        lambda g: 1e30 if g > 0 else g,
        lambda g: 1e12 if g > 0 else g,
        lambda g: 9999 if g > 0 else g,
        lambda g: 1e6 if g > 0 else 1e-7 * g,
        lambda g: -math.inf if g < -0.4 else g,
        lambda g: -1e30 if g < -0.4 else g,
    ],
)
def test_a_limits_scale_and_its_stand_ins_for_fail_and_pass_change_no_share(written):
    result = mscso.minimize(
        lambda p: Outcome(p["area"], constraints=[written(p["load"] / p["area"] - 1)]),
        ROD,
        **RUN | {"maxfev": 200},
    )
    assert result.success
    assert 0.003 < 1 - share_of_rods(result.x[0]) < 0.013
