"""`mscso check`."""

import argparse
import time
from dataclasses import replace
from typing import Any

import numpy as np

from .._evaluation.evaluator import Evaluator, judge_of, uniform_sample
from .._evaluation.outcome import Outcome
from .._native import core
from .._programs.command import Command
from .._programs.program_output import Reading
from .._report.tables.design import Row, as_text, design_sections
from ..problems import Problem
from .output import print_json
from .problem_flags import add_problem_flags, find_problem
from .words import parse_design

_SAMPLE_SECONDS = 2


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser, "a name such as spring, FILE.py:NAME of a Problem, or FILE.toml")
    parser.add_argument("x", nargs="+", help="each variable's value, in order or as NAME=VALUE")


def _judge(
    problem: Problem, evaluator: Evaluator, trial: core.Trials, seconds: float
) -> core.Judge:
    """As in a run, a sample gives each constraint its scale, as far as calls are quick.

    A program states its limits, so it is run again only for an equality that is nearly met.
    """
    judge, values = judge_of(trial, problem._space), trial.constraints[0]
    equal = np.array(judge.equalities, dtype=bool)
    is_in_doubt = (equal & (values != 0) & (judge.margins(values[None])[0] <= 0)).any()
    points = uniform_sample(problem._space, 0)[: int(_SAMPLE_SECONDS / max(seconds, 1e-9))]
    if len(values) and len(points) and (is_in_doubt or not evaluator.functions.program):
        functions = evaluator.functions
        functions = functions if evaluator.returned_count else functions.without_objective()
        sizes = np.abs(Evaluator(functions, skipping=True).at(points).constraints)
        if sizes.shape[1] == len(values):
            # Each run has a sample of its own. With the largest size, what any run accepts passes.
            evaluator.calibrate(judge, np.where(equal, np.fmax.reduce(sizes), sizes))
    return judge


def run(arguments: argparse.Namespace) -> int:
    problem, _ = find_problem(arguments)
    if not isinstance(problem, Problem):
        raise TypeError(f"{arguments.problem} is no mscso.Problem, so it has no limits to check")
    x = np.array(parse_design("x", arguments.x, problem._space))
    if len(x) != problem.dim or not np.isfinite(x).all():
        listed = f" ({', '.join(problem.variables)})" if problem.variables else ""
        raise ValueError(
            f"x={x.tolist()}: {problem.name} takes {problem.dim} finite numbers{listed}"
        )
    faults = problem._space.faults(x)
    if faults and problem._space.named is not None:  # its function takes only allowed values
        raise ValueError(f"x: {faults[0]}")
    functions, sources = problem._functions, dict[str, Reading]()
    if isinstance(command := functions.program, Command) and functions.objective:

        def with_sources(params: Any) -> Outcome:
            outcome, readings = command._run(params)
            sources.update({} if sources else readings)  # further calls are only for scales
            return outcome

        functions = replace(functions, objective=functions.objective.replaced(fun=with_sources))
        x = x if faults else command._rounding(problem._space)(x)
    evaluator = Evaluator(functions)
    evaluator.layout.name_columns((), problem.constraint_names)
    started, trial = time.monotonic(), evaluator.at(x[None])
    judge = _judge(problem, evaluator, trial, time.monotonic() - started)
    _, _, cost, values = trial.row(0)
    meets_constraints, maxcv, states = judge.verdict(values)
    feasible = meets_constraints and not faults
    design = {
        "x": x,
        "params": problem._space.to_params(x),
        "extras": evaluator.core.extras.get(0, {}),
        "constraints": values,
        "constraint_names": evaluator.layout.constraint_names(),
        "constraint_states": states,
    }
    lines = {name: each.line for name, each in sources.items()}
    if arguments.json:
        facts = {"fun": cost, "optimum": problem.optimum, "feasible": feasible, "maxcv": maxcv}
        print_json({"problem": problem.name, **facts, **design, "faults": faults, "sources": lines})
    else:
        known = "" if problem.optimum is None else f" (the optimum is {problem.optimum:.10g})"
        print(f"problem   {problem.name}")
        for name, value in zip(problem.objectives or ["cost"], np.ravel(cost), strict=True):
            print(f"{name:<9} {value:.10g}{known}")
        print(f"feasible  {'yes' if feasible else 'NO'}", *(f"  {f}" for f in faults), sep="\n")
        labels = {"variables": problem.variables, "units": problem.units}
        rows: list[Row] = [
            (k, f"{each.value:.10g}", f"from {each.line!r}") for k, each in sources.items()
        ]
        read = [("outputs, with the lines that gave them", rows)] if rows else []
        print(*as_text([*design_sections(design | labels), *read]), sep="\n")
    return 0 if feasible and np.isfinite(cost).all() else 1
