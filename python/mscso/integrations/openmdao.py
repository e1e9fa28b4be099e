"""A driver for OpenMDAO. It needs the extra `openmdao`."""

from typing import Any

import numpy as np
from openmdao.api import AnalysisError
from openmdao.core import driver

import mscso

__all__ = ["Driver"]

# The model says what is optimized, and it runs in this process alone.
_REFUSED = (
    "bounds",
    "args",
    "x0",
    "constraints",
    "cases",
    "vectorized",
    "jit",
    "workers",
    "timeout",
)
_UNBOUNDED = 1e30  # OpenMDAO's own stand-in for infinity
_NEARLY_MET = 1e-6  # a scaled excess, in choosing the outputs from which the closing run starts
_SUPPORTED = (
    "optimization",
    "inequality_constraints",
    "equality_constraints",
    "two_sided_constraints",
    "integer_design_vars",
)


def _side(meta: dict[str, Any], key: str, size: int, unbounded: float) -> Any:
    """A number for each element, in the units that were declared."""
    given = np.broadcast_to(np.ravel(unbounded if meta[key] is None else meta[key]), size)
    return np.where(np.abs(given) < _UNBOUNDED, given, unbounded)


def _element_names(name: str, size: int) -> list[str]:
    return [name] if size == 1 else [f"{name}[{k}]" for k in range(size)]


class _Mistake(BaseException):
    """It carries any error but a failed analysis past `on_error="skip"`."""


class Driver(driver.Driver):  # type: ignore[misc]
    """Optimizes a model without derivatives, from its present design.

    The keywords are those of `mscso.minimize`, and `method` is "auto" by default. Every design
    variable needs both bounds. A run of the model that raises `AnalysisError` has failed, and the
    search goes on. In the end the model is run once more, at the best design.

    Attributes
    ----------
    solution : scipy.optimize.OptimizeResult
        What `mscso.minimize` has returned. Its objective and constraints have the model's scaling.
    """

    def __init__(self, **arguments: Any) -> None:
        super().__init__()
        for name in arguments.keys() & _REFUSED:
            raise TypeError(
                f"{name}={arguments[name]!r}: a Driver takes its problem from the model, and runs "
                "that in this process"
            )
        for name in arguments.keys() & set(self.options):
            self.options[name] = arguments.pop(name)
        self._arguments: dict[str, Any] = {"method": "auto", **arguments}
        self._start: dict[str, Any] = {}
        self._best_rank = np.inf, np.inf
        self.solution: Any = None
        for name in self.supports:
            self.supports[name] = name in _SUPPORTED
        self.supports._read_only = True

    def _get_name(self) -> str:
        return "mscso"

    def _space(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """A variable for each element, as each may have its own bounds; and the present design."""
        self._elements: dict[str, list[str]] = {}
        space, start, present = {}, {}, self.get_design_var_values(driver_scaling=False)
        for name, meta in self._designvars.items():
            size = np.size(present[name])
            lower, upper = _side(meta, "lower", size, -np.inf), _side(meta, "upper", size, np.inf)
            if not np.isfinite([lower, upper]).all():
                raise ValueError(f"the design variable {name!r} needs a lower and an upper bound")
            self._elements[name] = _element_names(name, size)
            is_whole = name in self._designvars_discrete
            if is_whole and meta["indices"] is not None:
                raise ValueError(
                    f"the design variable {name!r} is discrete, so it takes no indices"
                )
            values = np.ravel(present[name]).clip(lower, upper)
            elements = zip(self._elements[name], lower, upper, values, strict=True)
            for own, low, high, value in elements:
                space[own] = (
                    mscso.Integer(int(np.ceil(low)), int(np.floor(high)))
                    if is_whole
                    else mscso.Real(low, high)
                )
                start[own] = value
        return space, start

    def _run_model_at(self, params: dict[str, Any]) -> None:
        """Recorders hear of a failed analysis too."""
        model, failure = self._problem().model, None
        before = self._outputs().asarray(copy=True)
        for name, elements in self._elements.items():
            values, source = [params[each] for each in elements], self._designvars[name]["source"]
            is_scalar = name in self._designvars_discrete and not np.ndim(model.get_val(source))
            self._set_design_var(name, values[0] if is_scalar else np.array(values))
        with driver.RecordingDebugging(self._get_name(), self.iter_count, self):
            self.iter_count += 1
            try:
                self._run_solve_nonlinear()
            except AnalysisError as error:
                model._clear_iprint()
                failure = error
        if failure is not None:
            self._outputs().set_val(before)
            raise failure

    def _outcome(self, params: dict[str, Any]) -> mscso.Outcome:
        try:
            self._run_model_at(params)
            return self._present_outcome()
        except Exception as error:
            if isinstance(error, AnalysisError) or self._arguments.get("on_error") == "skip":
                raise
            raise _Mistake(error) from error

    def _present_outcome(self) -> mscso.Outcome:
        below, equal = dict[str, float](), dict[str, float]()
        for name, values in self.get_constraint_values(driver_scaling=False).items():
            meta, values = self._cons[name], np.ravel(values)
            scale = np.abs(1 if meta["total_scaler"] is None else np.ravel(meta["total_scaler"]))
            lower, upper, equals = (
                _side(meta, key, len(values), np.nan) for key in ("lower", "upper", "equals")
            )
            equals = np.where(lower == upper, lower, equals)
            for found, key, limits, sign in (
                (equal, "equals", equals, 1),
                (below, "lower", np.where(np.isnan(equals), lower, np.nan), -1),
                (below, "upper", np.where(np.isnan(equals), upper, np.nan), 1),
            ):
                names, excess = _element_names(name, len(values)), sign * scale * (values - limits)
                for k in np.flatnonzero(~np.isnan(limits)).tolist():
                    found[f"{names[k]} {key}"] = float(excess[k])
        (value,) = self.get_objective_values().values()
        excess = max([_NEARLY_MET, *below.values(), *map(abs, equal.values())])
        if (rank := (excess, value.item())) < self._best_rank:
            self._best_rank, self._best_outputs = rank, self._outputs().asarray(copy=True)
        return mscso.Outcome(value.item(), constraints=below, equalities=equal)

    def _outputs(self) -> Any:
        """Solvers start from the values that they find there."""
        return self._problem().model._outputs

    def run(self) -> bool:
        """Return True if no feasible design was found, as OpenMDAO's drivers do."""
        self.result.reset()
        self.iter_count = 0
        self._check_for_missing_objective()
        if [meta["size"] for meta in self._objs.values()] != [1]:
            raise ValueError(f"the objectives are {list(self._objs)}: a Driver takes one number")
        for name, meta in self._cons.items():
            if meta["source"] in self._problem().model._discrete_outputs:
                raise ValueError(
                    f"the constraint {name!r} is a discrete output, which OpenMDAO gives to no "
                    "driver. Declare it with add_output"
                )
        for name in self._designvars_discrete:
            source = self._designvars[name]["source"]
            if (ndim := np.ndim(self._problem().model.get_val(source))) > 1:
                raise ValueError(
                    f"the design variable {name!r} is discrete with {ndim} dimensions, and "
                    "OpenMDAO gives a driver at most one"
                )
        self._check_for_invalid_desvar_values()
        space, start = self._space()
        # A checkpoint knows its run by the start, which that run has since moved.
        if not self._start or "checkpoint" not in self._arguments:
            self._start = start
        self._best_rank, self._best_outputs = (np.inf, np.inf), self._outputs().asarray(copy=True)
        arguments: dict[str, Any] = self._arguments | {"x0": self._start, "on_error": "skip"}
        try:
            self.solution = solution = mscso.minimize(self._outcome, space, **arguments)
        except _Mistake as mistake:
            self.solution = getattr(mistake, "result", None)
            raise mistake.args[0] from None
        self._outputs().set_val(self._best_outputs)
        try:
            self._run_model_at(solution.params)
        except AnalysisError as error:
            message = f"The model failed when it was run again at the best design: {error}"
            solution.update(success=False, message=message)
        return not solution.success
