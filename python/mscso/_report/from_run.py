"""From a run to its result. Importing this module imports SciPy, so others do it late."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from .._analysis.uncertainty import Surroundings, uncertainty_of
from .._checks import Floats, warn
from .._engine.goal import TradeOff
from .._engine.parts import Share
from .._engine.run import Run
from .._evaluation.cases import Cases, in_case
from .._evaluation.outcome import Outcome
from .._evaluation.problem_functions import Program
from .._native import core
from .._records.description import Description
from .pareto_result import Design, ParetoResult, describe_front
from .result import Result, describe_end


def result_of(run: Run, with_history: bool = True) -> Result:
    """A callback goes without the history and the standard errors, which take time."""
    settings, nfail, status = run.settings, run.nfail, run.core.status
    facts: dict[str, Any] = {"nit": run.core.nit, "nfev": run.nfev, "nfail": nfail}
    facts["ncompiled"] = run.ncompiled
    facts |= {"method": settings.method.name, "seed": settings.seed}
    if settings.trade_off:
        front = _front(run, run.front(is_final=with_history), settings.trade_off, facts)
        return _with_excerpt(front, run) if with_history else front
    number, x, fun, constraints = run.core.ledger.best.row(0)
    extras, fun_error = run.extras.get(number, {}), math.nan if settings.noisy else 0.0
    if (estimate := run.estimate) is not None and run.finished_at == run.core.nfev:
        x, constraints = np.array(estimate.x, float), np.array(estimate.constraints, float)
        fun, fun_error, extras = float(estimate.fun), float(estimate.fun_error), estimate.extras
    is_fit = run.evaluator.layout.residuals > 0
    if settings.reliability is not None and (parts := run.parts) and parts.answer is not None:
        x, (fun, *g) = parts.points[parts.answer].copy(), parts.outputs[parts.answer].tolist()
        constraints, extras, is_fit = np.array(g), parts.extras[parts.answer], False
    feasible, maxcv, states = run.core.judge.verdict(constraints)
    population, energies = run.core.population()
    result = Result(
        message=describe_end(status, fun, feasible, maxcv, nfail),
        success=feasible and math.isfinite(fun),
        status=int(status),
        fun=fun,
        fun_error=fun_error,
        feasible=feasible,
        maxcv=maxcv,
        constraints=constraints,
        constraint_states=states,
        x=x,
        params=settings.space.to_params(x),
        extras=dict(extras),
        **facts,
        bounds=settings.space.bounds,
        **_labels(run, len(constraints)),
        population=population,
        population_energies=energies,
    )
    if settings.space.scatter:
        _add_reliability(result, run)
    if is_fit:
        result["residuals"] = run.core.ledger.best.residuals[0]
    if (cases := settings.model.functions.cases) is not None:
        result["cases"] = _by_case(run, cases, constraints, extras, result.get("residuals"))
        result.__dict__["_worst_case"] = "" if settings.noisy else cases.worst(result["cases"])
    if not with_history:
        return result
    evaluations, values, met = run.core.history()
    if run.nfev > run.core.nfev:
        values, met = np.append(values, fun), np.append(met, feasible)
        evaluations = np.append(evaluations, run.nfev)
    result.update(history=values, history_nfev=evaluations, history_feasible=met)
    if is_fit:
        _add_uncertainty(result, run)
    elif (
        result.success
        and settings.options
        and not run.evaluator.layout.residuals
        and (unused := settings.fit.changed())
    ):
        warn(f"options={unused} had no effect, as the objective gave no residuals")
    return _with_excerpt(result, run)


def _add_reliability(result: Result, run: Run) -> None:
    if (wanted := run.settings.reliability) is None:
        result.__dict__["_ignores_scatter"] = True
        return
    share = run.parts.share if run.parts else Share()
    result["reliability"], result.__dict__["_share"] = share.passing, asdict(share)
    if result.success and not run.shows_reliability:
        verb = "was not reached" if share.high < wanted else "could not be shown"
        message = f"A reliability of {wanted} {verb}. {result.message}"
        result.update(success=False, message=message)


def _with_excerpt(result: Result, run: Run) -> Result:
    """For `explain`. It is no field, and holds plain data as pickles keep it."""
    trials = run.core.excerpt()
    rows: Any = trials and (trials.points, trials.values, trials.constraints)
    if rows and (parts := run.parts) and parts.outputs.shape[1] == 1 + rows[2].shape[1]:
        own = ~run.settings.space.are_parts(parts.points)
        own[parts.waiting] = False
        more = parts.points[own], parts.outputs[own, 0], parts.outputs[own, 1:]
        rows = tuple(map(np.concatenate, zip(rows, more, strict=True)))
    result.__dict__["_excerpt"] = vars(Description.of(run)) | {"trials": rows}
    return result


def _add_uncertainty(result: Result, run: Run) -> None:
    recent, space = run.core.recent(), run.settings.space
    points, residuals, constraints = recent.points, recent.residuals, recent.constraints
    if residuals.shape[1] != len(result.residuals):  # no batch has closed since they were known
        points, residuals = points[:0], result.residuals[None][:0]
        constraints = result.constraints[None][:0]
    active = np.array(result.constraint_states, object) == "active"
    about = Description.of(run)
    active[list(about.planes)] = False
    usable = np.isfinite(residuals).all(axis=1) & np.isfinite(constraints[:, active]).all(axis=1)
    repeats = usable & (points == result.x).all(axis=1)
    if run.settings.noisy and repeats.any():
        result["residuals"] = residuals[repeats].mean(axis=0)
    near = Surroundings(
        about.to_columns(),
        space.applying(result.x),
        np.vstack([result.x, points[usable]]),
        np.vstack([result.residuals, residuals[usable]]),
        np.vstack([result.constraints, constraints[usable]])[:, active],
        np.where(about.equalities, 0, -result.constraints)[active],
        len(about.planes),
        run.settings.fit,
        result.fun,
    )
    found = uncertainty_of(near)
    result.update(stderr=found.stderr, covariance=found.covariance, correlation=found.correlation)
    result.__dict__["_notes"] = found.notes
    if (loss := run.settings.fit.loss) != "linear":
        result.__dict__["_loss"] = f"{loss} loss"
    if (program := run.settings.model.functions.program) is not None:
        result.__dict__["_curves"] = _curves(run, program, result, found.band)


def _curves(
    run: Run, program: Program, result: Result, band: Floats | None
) -> list[dict[str, Any]]:
    if (cases := run.settings.model.functions.cases) is None:
        return program._curves(result.residuals, band, {})
    bands = {} if band is None else cases.parted({}, {}, result.extras, band)
    return [
        curve | {"y_label": in_case(curve["y_label"], case)}
        for case, each in result.cases.items()
        if each.residuals is not None
        for curve in program._curves(
            each.residuals, bands[case].residuals if bands else None, cases.values[case]
        )
    ]


def _by_case(
    run: Run,
    cases: Cases,
    constraints: Floats,
    extras: Mapping[str, Any],
    residuals: Floats | None = None,
) -> dict[str, Outcome]:
    layout = run.evaluator.layout
    columns = list(
        zip(layout.constraint_names(), constraints.tolist(), layout.equalities, strict=False)
    )
    g, h = ({name: value for name, value, kind in columns if kind == own} for own in (False, True))
    return cases.parted(g, h, extras, residuals)


def _labels(run: Run, constraints: int) -> dict[str, list[str]]:
    return {
        "variables": list(run.labels.variables),
        "units": list(run.labels.units),
        "constraint_names": run.evaluator.layout.constraint_names(constraints),
    }


def _front(
    run: Run, trials: core.Trials, trade_off: TradeOff, facts: dict[str, Any]
) -> ParetoResult:
    space, count = run.settings.space, run.evaluator.layout.objectives
    maximize = trade_off.maximize(count)
    values = trials.values.reshape(len(trials), count)
    costs = np.where(maximize, -values, values)
    order: list[int] = np.lexsort(costs.T[::-1]).tolist() if len(trials) else []
    trials = trials.select(order)
    points, constraints = trials.points, trials.constraints
    labels = {"objectives": run.evaluator.layout.objective_names} | _labels(
        run, constraints.shape[1]
    )
    nearest = None if len(trials) else _least_violating(run, labels)
    extras = [dict(run.extras.get(number, {})) for number in trials.ids]
    if (cases := run.settings.model.functions.cases) is not None:
        facts = facts | {
            "cases": [_by_case(run, cases, *each) for each in zip(constraints, extras, strict=True)]
        }
    return ParetoResult(
        message=describe_front(run.core.status, len(trials), nearest, run.core.nfail),
        success=len(trials) > 0,
        status=int(run.core.status),
        fun=values[order],
        x=points,
        params=[space.to_params(x) for x in points] if space.named else None,
        constraints=constraints,
        constraint_states=[run.core.judge.verdict(row)[2] for row in constraints],
        extras=extras,
        least_violating=nearest,
        maximize=maximize,
        **facts,
        **labels,
    )


def _least_violating(run: Run, labels: dict[str, list[str]]) -> Design | None:
    """None if no point had finite values, or was held back by a constraint."""
    number, x, fun, constraints = run.core.ledger.best.row(0)
    feasible, maxcv, states = run.core.judge.verdict(constraints)
    if feasible or np.isnan(np.append(fun, constraints)).all():
        return None
    return Design(
        fun=np.full(len(labels["objectives"]), fun),
        x=x,
        params=run.settings.space.to_params(x),
        constraints=constraints,
        constraint_states=states,
        maxcv=maxcv,
        extras=dict(run.extras.get(number, {})),
        **labels,
    )
