"""`Driver`, on models with known optima."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from helpers import ROOT, peer

om = peer("openmdao.api")
from mscso.integrations.openmdao import Driver  # noqa: E402


def problem_of(component, **arguments):
    problem = om.Problem(driver=Driver(maxfev=80, rng=0, **arguments), reports=False)
    problem.model.add_subsystem("only", component, promotes=["*"])
    return problem


@pytest.mark.filterwarnings("ignore:The following groups have a nonlinear solver")
def test_the_sellar_problem_is_solved_and_recorded():
    problem = runpy.run_path(str(ROOT / "examples" / "sellar.py"))["sellar"](
        Driver(maxfev=60, rng=0)
    )
    problem.driver.add_recorder(om.SqliteRecorder("cases.sql"))
    assert problem.run_driver().success
    problem.cleanup()
    assert [*problem["cost"], *problem["z"]] == pytest.approx([3.18339, 1.97764, 0], abs=1e-4)
    cases = om.CaseReader(problem.get_outputs_dir() / "cases.sql").get_cases("driver")
    assert len(cases) == problem.driver.solution.nfev + 1
    assert cases[0]["z"].tolist() == [5, 2]
    assert cases[-1]["cost"] == problem["cost"]


def test_units_scaling_indices_and_equalities():
    """The most area, with a fixed perimeter and one side of at most 150 cm."""
    sides = {"val": np.ones(3), "units": "m"}
    formulas = ["area = s[0] * s[2]", "fence = 2 * (s[0] + s[2])", "copy = s"]
    problem = problem_of(om.ExecComp(formulas, s=sides, copy=sides, fence={"units": "m"}))
    problem.model.add_design_var("s", [100, 200], 9000, indices=[0, 2], units="mm", ref0=9, ref=2)
    problem.model.add_objective("area", scaler=-3, adder=7)
    problem.model.add_constraint("fence", equals=0.008, units="km", ref=0.01)
    problem.model.add_constraint("copy", 10, [150, np.inf], indices=[0, 2], units="cm", scaler=-2)
    problem.setup()
    assert problem.run_driver().success
    assert problem["s"] == pytest.approx([1.5, 1, 2.5], 1e-5)


class Fragile(om.ExplicitComponent):
    error = om.AnalysisError

    def setup(self):
        self.add_input("x", 4.0)
        self.add_discrete_input("n", 1)
        self.add_output("y")

    def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
        if inputs["x"] < 2:
            raise self.error("diverged")
        outputs["y"] = (inputs["x"] - 2.5) ** 2 + (discrete_inputs["n"] - 3.2) ** 2


def fragile(error, **bounds):
    problem = problem_of(component := Fragile())
    component.error = error
    problem.model.add_design_var("x", **bounds)
    problem.model.add_design_var("n", 0, 9)
    problem.model.add_objective("y")
    problem.setup()
    return problem


def test_an_analysis_error_is_a_failure_and_any_other_is_raised():
    problem = fragile(om.AnalysisError, lower=-5, upper=5)
    assert problem.run_driver().success
    assert (problem["x"][0], problem["n"]) == (pytest.approx(2.5, 1e-4), 3)
    with pytest.raises(KeyError, match="diverged"):
        fragile(KeyError, lower=-5, upper=4).run_driver()
    with pytest.raises(ValueError, match="'x' needs a lower and an upper bound"):
        fragile(KeyError, lower=0).run_driver()
    with pytest.raises(TypeError, match="workers=2"):
        Driver(workers=2)


def test_a_discrete_matrix_is_refused_by_name():
    problem = fragile(KeyError, lower=2, upper=5)
    problem["n"] = np.ones((2, 2), int)
    with pytest.raises(ValueError, match="'n' is discrete with 2 dimensions"):
        problem.run_driver()


def test_equal_bounds_are_an_equality_and_a_second_run_resumes():
    formulas = om.ExecComp(
        ["f = sum((x - 2) ** 2)", "s = x[:2] + x[2]"], x=np.ones(3), s=np.ones(2)
    )
    problem = problem_of(formulas, checkpoint="run.mscso")
    problem.model.add_design_var("x", -5, 5)
    problem.model.add_objective("f")
    problem.model.add_constraint("s", lower=[2, -9], upper=[2, 9])
    problem.setup()
    for _ in range(2):
        assert problem.run_driver().success
        assert problem["x"] == pytest.approx([1, 2, 1], abs=1e-4)


class Root(om.ImplicitComponent):
    """Its equation has no solution for x < 0, where Newton's method leaves y at NaN."""

    def setup(self):
        self.add_input("x", 3.0)
        self.add_output("y", 1.0)
        self.declare_partials("y", "*", method="cs")

    def apply_nonlinear(self, inputs, outputs, residuals):
        with np.errstate(invalid="ignore"):
            residuals["y"] = outputs["y"] ** 0.5 - inputs["x"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:The following groups")
def test_a_failed_analysis_is_counted_and_spoils_no_later_one():
    group = om.Group()
    group.add_subsystem("root", Root(), promotes=["*"])
    group.nonlinear_solver = om.NewtonSolver(
        solve_subsystems=False, err_on_non_converge=True, maxiter=50, iprint=-1
    )
    group.linear_solver = om.DirectSolver()
    problem = problem_of(group, log="run.csv")
    problem.model.add_subsystem("cost", om.ExecComp("f = (y - 4) ** 2"), promotes=["*"])
    problem.model.add_design_var("x", -1, 5)
    problem.model.add_objective("f")
    problem.setup()
    assert problem.run_driver().success
    assert problem["x"] == pytest.approx(2, 1e-3)
    assert problem.driver.solution.nfail == Path("run.csv").read_text().count("AnalysisError") > 0


class Counting(om.ExplicitComponent):
    calls, last_good_call = 0, np.inf

    def setup(self):
        self.add_discrete_input("n", np.int64(3))
        self.add_discrete_output("count", 0)
        self.add_output("f")

    def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
        self.calls += 1
        if self.calls > self.last_good_call:
            raise om.AnalysisError("no licence")
        outputs["f"] = (len(range(discrete_inputs["n"])) - 4) ** 2


def test_numpys_integers_a_closing_run_that_fails_and_a_discrete_limit():
    def counting(last_good_call):
        problem = problem_of(component := Counting(), debug_print=[])
        component.last_good_call = last_good_call
        problem.model.add_design_var("n", 0, 7)
        problem.model.add_objective("f")
        return problem

    assert (problem := counting(9).setup()).run_driver().success
    assert problem["n"] == 4
    assert not (problem := counting(8).setup()).run_driver().success
    assert "no licence" in problem.driver.solution.message
    (problem := counting(9)).model.add_constraint("count", upper=3)
    with pytest.raises(ValueError, match="'count' is a discrete output"):
        problem.setup().run_driver()
