"""`explain`, and what it returns."""

import functools
import math
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Floats, floats, is_number, show, unknown, warn
from .._evaluation.outcome import Outcome
from .._files import PathLike, to_path
from .._history.from_log import read_history
from .._history.history import History
from .._space.variables import text_of
from .figures.front_log import plot_any_log

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._records.description import Column

_MOST_ERROR = 0.3  # of a prediction, over the output's deviation among the evaluations


def explain(run: Any, *, maximize: bool | Collection[str] = False) -> "Explanation":
    """Say why a run's design is as it is, from the evaluations that the run has made.

    Parameters
    ----------
    run : result, or path of a log
        A result holds up to a few thousand of its evaluations, and a log all of them.
    maximize : bool, or names of objectives
        For a log without its side file, which says where higher was better.

    Examples
    --------
    >>> import mscso
    >>> def fence(x):
    ...     return mscso.Outcome(x[0] + 4 * x[1], constraints={"area": 25 - x[0] * x[1]})
    >>> result = mscso.minimize(fence, [(1, 20)] * 2, method="auto", maxfev=60, rng=0)
    >>> round(mscso.explain(result).prices["area"], 3)
    0.4
    """
    from .result import Result  # which imports SciPy

    if isinstance(run, Result):
        if maximize is not False:
            raise TypeError(f"maximize={show(maximize)}: it is for a log, as a result knows it")
        return Explanation(History.of_result(run), run.plot)
    if not isinstance(run, str | os.PathLike):
        raise TypeError(f"run={show(run)}: it must be a result of mscso, or the path of a log")
    higher = [maximize] if isinstance(maximize, str) else maximize
    if not isinstance(higher, bool) and not (
        isinstance(higher, Collection) and all(isinstance(name, str) for name in higher)
    ):
        raise TypeError(f"maximize={show(maximize)}: it must be True, False or names of objectives")
    return explain_log(to_path("run", run), higher, {})


def explain_log(
    path: Path, maximize: bool | Collection[str], units: Mapping[str, str]
) -> "Explanation":
    history = read_history(path, maximize)
    if units and not any(history.units):
        given = [units.get(column.name, "") for column in history.columns]
        history = replace(history, units=given)
    return Explanation(history, functools.partial(plot_any_log, history, path.name))


def _number_for(column: "Column", value: Any) -> float:
    if column.labels:
        if text_of(value) not in column.labels:
            raise ValueError(f"{column.name}: {unknown('option', text_of(value), column.labels)}")
        return column.levels[column.labels.index(text_of(value))]
    if not is_number(value):
        raise TypeError(f"{column.name}={show(value)}: it must be a number")
    return float(value)


class Explanation:
    """What `explain` has found. Printing it gives a summary.

    A number that the evaluations cannot support is NaN, and `notes` say why.

    Attributes
    ----------
    importance : dict
        By variable, its share of the objective's variation. On a front, the objectives' mean.
    prices : dict
        By constraint, what the optimum gains if its limit is relaxed by one, to first order.
    error : float
        The objective's cross-validated error, over its standard deviation among the evaluations.
    notes : list of str
    """

    def __init__(self, history: History, plot_run: Callable[[], "Figure"]) -> None:
        from .._analysis.findings import Findings  # which imports SciPy

        self._found = findings = Findings(history)
        self._plot_run, data = plot_run, findings.data
        shares = np.mean([each.shares for each in findings.importances], axis=0).tolist()
        self.importance = dict(zip((c.name for c in data.columns), shares, strict=True))
        self.prices = dict(zip(data.constraints, findings.prices.values.tolist(), strict=True))
        self.error = float(findings.errors[: max(1, len(data.objectives))].max())
        self.notes = findings.notes

    def predict(self, params: Any) -> Outcome:
        """Return what the models expect at a point. A dict needs only the variables that change.

        ``extras["error"]`` is the value's standard deviation. An output that the evaluations
        cannot support there is NaN, with a warning.
        """
        data, models = self._found.data, self._found.models
        point, count = self._point(params), len(data.objectives)
        names = [*data.objectives, *data.constraints]
        values, errors = np.full((2, len(names)), math.nan)
        if models is not None:
            values, errors = models.predict(point[None])[0], models.errors(point[None])[0]
            values[~(errors <= _MOST_ERROR * models.deviations)] = math.nan
            # A model that does worse than the mean has fitted noise, however sure it is.
            values[self._found.errors >= 1] = math.nan
        if lacking := [name for name, v in zip(names, values, strict=True) if math.isnan(v)]:
            warn(f"the evaluations cannot support a prediction of {show(lacking)} at that point")
        limits = list(
            zip(
                data.constraints,
                values[count:].tolist(),
                data.equalities,
                strict=True,
            )
        )
        return Outcome(
            values[:count].tolist() if count > 1 else float(values[0]),
            constraints={name: g for name, g, is_equality in limits if not is_equality},
            equalities={name: h for name, h, is_equality in limits if is_equality},
            extras={"error": errors[:count].tolist() if count > 1 else float(errors[0])},
        )

    def _point(self, params: Any) -> Floats:
        data = self._found.data
        if not data.answer.x:
            raise ValueError(f"nothing can be predicted. {self.notes[0]}")
        point, places = (
            data.points[0].copy(),
            {c.name: j for j, c in enumerate(data.columns)},
        )
        if not isinstance(params, Mapping):
            point = floats("params", params).ravel()
            if len(point) != len(places):
                raise ValueError(
                    f"params={show(params)}: it must be a dict, or {len(places)} numbers"
                )
        for name, value in params.items() if isinstance(params, Mapping) else ():
            is_array = name not in places and f"{name}[0]" in places and np.ndim(value) == 1
            for own, each in (
                {f"{name}[{k}]": v for k, v in enumerate(value)} if is_array else {name: value}
            ).items():
                if own not in places:
                    raise ValueError(f"params: {unknown('variable', own, places)}")
                point[places[own]] = _number_for(data.columns[places[own]], each)
        for column, x in zip(data.columns, point.tolist(), strict=True):
            if not column.low <= x <= column.high or (column.labels and x not in column.levels):
                raise ValueError(
                    f"params: {column.name} is {x:g}, and the evaluations can only tell of "
                    f"{column.low:g} to {column.high:g}"
                )
        return np.asarray(point)

    def plot(self) -> "Figure":
        """Return a figure of the importances, and of a slice through each variable."""
        from .figures.explanation import plot_explanation

        return plot_explanation(self._found)

    def report(self, path: PathLike) -> None:
        """Write it all as one HTML page, which needs no other file."""
        from .explanation_page import write_page

        write_page(self._found, to_path("path", path), self._plot_run())

    def __repr__(self) -> str:
        from .explanation_page import as_text

        return as_text(self._found)
