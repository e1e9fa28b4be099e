"""`check`."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import Floats, whole
from .._engine.goal import Goal
from .._engine.seeds import Seed, pick_rng, to_seed
from .._engine.settings import Model
from .._evaluation.dispatcher import Dispatcher, Resources
from .._evaluation.evaluator import Evaluator, judge_of
from .._evaluation.functions import Vectorized
from .._native import core
from .._report.check import Check
from .._space.space import Space
from ..problems._problem import Problem
from .arguments import Definition, refuse_unknown

_MOST_NUMBERS = 10**8  # in all parts together


def check(
    fun: Any,
    bounds: Any = None,
    params: Any = None,
    *,
    samples: int = 200,
    args: Any = (),
    constraints: Any = (),
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    vectorized: Vectorized = False,
    workers: Any = 1,
    timeout: float | None = None,
    rng: Seed = None,
    seed: Seed = None,
    **unknown: Any,
) -> Check:
    """Run scattered parts of a design, and count those that meet every limit.

    Parameters
    ----------
    fun, bounds, args, constraints, cases, vectorized, workers, timeout, rng, seed
        As in `minimize`. Some variables must have a `scatter`. A `Problem` needs no `bounds`.
    params : dict
        The design, such as ``result.params``. A variable with equal bounds may be left out.
    samples : int
        The number of parts. The design itself is run first, and a part whose run fails has failed.

    Examples
    --------
    >>> import mscso
    >>> def rod(p):
    ...     return mscso.Outcome(p["area"], constraints={"stress": 100 / p["area"] - 50})
    >>> space = {"area": mscso.Real(1, 5, scatter="2%")}
    >>> round(mscso.check(rod, space, {"area": 2}, samples=2000, rng=0).reliability, 1)
    0.5
    """
    refuse_unknown(unknown, check)
    if params is None and isinstance(fun, Problem):
        bounds, params = None, bounds
    if params is None:
        raise TypeError("params=None: give the design as a dict, such as result.params")
    definition = Definition(fun, bounds, args, constraints, vectorized=vectorized, cases=cases)
    # A problem file's own direction spares the warning that this is another.
    program = fun._functions.program if isinstance(fun, Problem) else None
    model = definition.model(Goal((program and program._maximize) or False))
    resources = Resources(workers, timeout=timeout)
    return check_parts(model, _design(model.space, params), samples, resources, pick_rng(rng, seed))


def _design(space: Space, params: Any) -> Floats:
    design = space.to_points("params", params)
    if design.shape != (space.dim,) or not np.isfinite(design).all():
        raise ValueError(f"params={design.tolist()}: it must be {space.dim} finite numbers")
    # A design that was not searched for may well lie beyond the bounds of a search.
    low, high = space.bounds.T
    is_free = space.continuous() | (low == high)
    for fault in space.faults(np.where(is_free, design.clip(low, high), design)):
        raise ValueError(f"params: {fault}")
    return design


def check_parts(
    model: Model, design: Floats, samples: object, resources: Resources, rng: Seed
) -> Check:
    from .._analysis.reliability.shares import JudgedParts  # which imports SciPy

    space, seed = model.space, to_seed(rng)
    count = whole("samples", samples, 1, _MOST_NUMBERS // space.dim)
    scatter = space.needs_scatter(f"samples={count}").among(space.applying(design))
    scores = np.random.default_rng(seed).standard_normal((count, len(scatter)))
    evaluator = Evaluator(model.functions)
    evaluator.layout.name_columns((), model.labels.constraints)
    with contextlib.closing(Dispatcher(evaluator, resources, singly=False)) as dispatcher:
        nominal = dispatcher.evaluate(core.Trials(design[None], 0))  # a mistake shows here
        evaluator.inspector.skipping = True
        parts = dispatcher.evaluate(core.Trials(scatter.parts(design, scores), 1))
    names, error = evaluator.layout.constraint_names(), evaluator.inspector.first_error
    judge = judge_of(parts, space)
    judged = JudgedParts(judge, names, np.column_stack([parts.values, parts.constraints]))
    of_design = dict(zip(names, nominal.constraints[0].tolist(), strict=False))
    notes = []
    if missed := [name for name in judged.names if of_design.get(name, 0) > 0]:
        notes.append(f"The design itself misses {', '.join(missed)}.")
    elif not np.isfinite(np.append(nominal.values, nominal.constraints)).all():
        notes.append("The design's own run has failed.")
    if error is not None:
        notes.append(f"The first run that failed gave {type(error).__name__}: {error}")
    return Check(
        judged.share(scores, [model.labels.variables[j] for j in scatter.deviations]),
        judged,
        notes,
        seed,
    )
