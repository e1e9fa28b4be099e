"""Runs on problems of several objectives, which a study compares by hypervolume.

A record holds the negative of the hypervolume, so that lower is better in every record.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._api.arguments import Request
from ..._api.solve import solve
from ..._checks import Floats
from ..._engine.run import Run
from ..._history.knee import find_knee
from ..._native import core
from ...problems import Problem
from ..records import Key, Record
from .counted import CountedObjective


class _VolumeCurve:
    """The hypervolume as a run goes. Each measurement costs time, so they get ever rarer."""

    def __init__(self, problem: Problem) -> None:
        assert problem.reference is not None
        self._reference = problem.reference
        self._growth = 1.25 if len(self._reference) <= 5 else 4
        self._marks: dict[int, float] = {}
        self._iterations: dict[int, int] = {}
        self._next = 0.0

    def note(self, nfev: int, front: Callable[[], core.Trials], nit: int = 0) -> None:
        if nfev >= self._next:
            self._measure(nfev, front().values, nit)

    def _measure(self, nfev: int, values: Floats, nit: int) -> None:
        self._iterations[nfev] = nit
        self._marks[nfev] = -core.hypervolume(values, self._reference) if len(values) else math.nan
        self._next = self._growth * nfev

    def record(self, key: Key, nfev: int, values: Floats, nit: int = 0, **others: Any) -> Record:
        self._measure(nfev, values, nit)
        others |= {"nit": nit, "iterations": list(self._iterations.values()) if nit else ()}
        curve = np.array(list(self._marks.items())).T
        found = len(values) > 0
        return Record(
            key, self._marks[nfev] if found else 0.0, found, nfev=nfev, curve=curve, **others
        )


def run_method(key: Key, problem: Problem, request: Request) -> Record:
    curve = _VolumeCurve(problem)

    def each_iteration(run: Run) -> None:
        curve.note(run.core.nfev, run.core.front, run.core.nit)

    watchers = replace(request.watchers, each_iteration=each_iteration)
    front = solve(replace(request, watchers=watchers))
    design = front.pick() if front.success else front.least_violating
    point = {"x": design.x, "maxcv": design.get("maxcv", 0.0)} if design else {"maxcv": math.inf}
    return curve.record(key, front.nfev, front.fun, nit=front.nit, **point)


class CountedObjectives(CountedObjective):
    """A user's optimizer gets the front that a run of ours would keep of its evaluations."""

    def __init__(self, problem: Problem, arguments: Mapping[str, Any], seed: int) -> None:
        super().__init__(problem, arguments, seed)
        self._curve = _VolumeCurve(problem)

    def _evaluate(self, rows: Floats) -> Floats:
        values = super()._evaluate(rows)
        self._curve.note(self._run.core.nfev, self._run.core.front)
        return values

    def record(self, key: Key) -> Record:
        run, front = self._run.core, self._run.core.front()
        _, x, _, constraints = run.ledger.best.row(0)
        maxcv = run.judge.verdict(constraints)[1]
        if len(front):
            x, maxcv = front.points[find_knee(front.values)], 0.0
        return self._curve.record(
            key, run.nfev, front.values, x=x, maxcv=maxcv, flaws=self._flaws()
        )


def counted(problem: Problem, arguments: Mapping[str, Any], seed: int) -> CountedObjective:
    return (CountedObjectives if problem.objectives else CountedObjective)(problem, arguments, seed)
