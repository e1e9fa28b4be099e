"""`Command`: another program as the objective."""

import contextlib
import copy
import json
import math
import os
import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from types import MappingProxyType
from typing import Any, NamedTuple, cast

import numpy as np

from .._checks import Floats, by_name, flag, is_number, real, refuse_other_keys, show, unknown, warn
from .._evaluation.errors import EvaluationError, TimedOutError
from .._evaluation.objectives import Objectives
from .._evaluation.outcome import Outcome
from .._evaluation.problem_functions import Program
from .._files import PathLike
from .._space.space import Space
from .._space.variables import text_of
from .derived import Formula
from .measurements import Measurements
from .patterns import parse_pattern, read_pattern
from .program_output import Reading, Readings, line_at, read_text
from .rounding import Rounding
from .steps import Step, parse_steps, texts, writing_or_starting
from .templates import FileTemplate, Template

_RELATIONS = {"min": ">=", "max": "<=", "equal": "="}
_MOST_EXTRAS = 100
_LONG_AGO = 10**9  # seconds since 1970, as the time of a file that the program should replace


class _Limit(NamedTuple):
    output: str
    kind: str
    bound: float

    @property
    def name(self) -> str:
        return f"{self.output} {_RELATIONS[self.kind]} {self.bound:.12g}"

    def excess(self, value: Any) -> Any:
        return self.bound - value if self.kind == "min" else value - self.bound


def _inner_name(argument: str, name: object) -> str:
    path = PurePath(name) if isinstance(name, str | PurePath) else None
    if path is None or path.is_absolute() or ".." in path.parts or not path.parts:
        raise ValueError(f"{argument}={show(name)}: it must name a file within the run's folder")
    return str(name)


def _parse_limits(output: str, given: Any) -> list[_Limit]:
    name = f"limits[{output!r}]"
    if isinstance(given, tuple | list) and len(given) == 2:
        given = {"min": given[0], "max": given[1]}
    if not isinstance(given, Mapping) or not given:
        raise TypeError(
            f"{name}={show(given)}: it must give a min, a max or an equal, as in {{'max': 120}}"
        )
    refuse_other_keys(name, given, _RELATIONS)
    bounds = {k: real(f"{name}[{k!r}]", v) for k, v in given.items() if v is not None}
    if bounds.get("min", -math.inf) > bounds.get("max", math.inf):
        raise ValueError(f"{name}={show(given)}: it needs min <= max")
    return [_Limit(output, kind, bound) for kind, bound in bounds.items() if math.isfinite(bound)]


class Command(Program):
    r"""An objective that runs a program, in a new folder for each evaluation.

    ``{width}`` in an argument or a template stands for that variable, ``{shares[2]}`` for one
    number of an array and ``{width:.3f}`` for a rounded one. Variables without names are ``{x}``.
    The folder also gets them all as ``parameters.json``. No shell is used, so a value is never a
    command.

    Parameters
    ----------
    arguments : list of str
        The program and its arguments. A list of such lists runs several steps in turn.
    templates : dict
        For each input file to write, the template to fill.
    files : list of paths
        Files and folders to copy in unchanged.
    output : str
        The file that holds the results. By default, what the program prints. Numbers are read from
        JSON and from ``name = value``.
    patterns : dict
        For other formats, by name: a regular expression with one group, as ``r"Mass is (\S+)"``.
        ``{"pattern": ..., "pick": "max"}`` says which of several matches counts: "last", "first",
        "max", "min" or "absmax", which gives the largest size.
    derived : dict
        By name, formulas of variables and outputs, as in ``{"mass": "7.85e-6 * volume"}``. One that
        needs only variables can stand in a template.
    objective : str, or list of str
        The output to optimize. By default "value", a lone number, or the only output.
        A list names several, for `pareto`.
    limits : dict
        Constraints on outputs, as in ``{"stress": {"max": 120}}``, with "min", "max" or "equal".
    folder : path
        Where to make the runs' folders; by default the system's temporary folder. That of a failed
        run stays, with ``stdout.txt`` and ``stderr.txt``.
    keep : bool
        Keep the folders of successful runs too.
    env : dict
        Environment variables to add.
    fail_on : list of str
        Texts, such as "*ERROR", that mean failure wherever the program prints or writes them.
    exit_codes : list of int
        Those that mean success. A step written as ``{"command": [...], "exit_codes": [1]}`` has
        its own.
    measured : dict
        For a fit: the measurements' ``file``, and its columns ``x``, ``y`` and, if there is one,
        ``uncertainty``. Each is a name or a number from 1, and ``y`` may be a list.
    simulated : dict
        The ``file``, ``x`` and ``y`` of the program's table, where they are not `output` and the
        same columns. It is interpolated at the measurements, and the objective is the misfit.

    Examples
    --------
    >>> import sys, mscso
    >>> square = mscso.Command([sys.executable, "-c", "print('area =', {side} ** 2)"])
    >>> square({"side": 3}).value
    9.0
    """

    # An instance has these only if they are used. So those that earlier releases have pickled, or
    # have noted in a study, stay what they were.
    _later_steps: Sequence[Step] = ()
    _exit_codes: tuple[int, ...] = (0,)
    _picks: Mapping[str, str] = MappingProxyType({})
    _formulas: Sequence[Formula] = ()
    _fail_on: Sequence[str] = ()
    _measurements: Measurements | None = None
    _table: str | None = None  # the file to compare with them, unless it is the output
    _resting: Mapping[str, Any] = MappingProxyType({})  # for variables that do not apply

    def __init__(
        self,
        arguments: Sequence[Any],
        *,
        templates: Mapping[str, PathLike] | None = None,
        files: Sequence[PathLike] = (),
        output: str | None = None,
        patterns: Mapping[str, Any] | None = None,
        objective: str | Sequence[str] | None = None,
        limits: Mapping[str, Any] | None = None,
        folder: PathLike | None = None,
        keep: bool = False,
        env: Mapping[str, str] | None = None,
        derived: Mapping[str, str] | None = None,
        fail_on: Sequence[str] = (),
        exit_codes: Sequence[int] = (0,),
        measured: Mapping[str, Any] | None = None,
        simulated: Mapping[str, Any] | None = None,
    ) -> None:
        self._templates = {
            _inner_name("templates", name): FileTemplate(_path(f"templates[{name!r}]", path))
            for name, path in by_name("templates", templates).items()
        }
        self._files = [
            _path("files", each) for each in texts("files", files, "it must be a list of paths")
        ]
        for path in self._files:
            if not path.exists():
                raise FileNotFoundError(f"files: there is no {path}")
        self._output = "stdout.txt" if output is None else _inner_name("output", output)
        within = {*self._templates, *(path.name for path in self._files), self._output}
        (self._program, self._arguments, codes), *later = parse_steps(arguments, exit_codes, within)
        parsed = {k: parse_pattern(k, v) for k, v in by_name("patterns", patterns).items()}
        self._patterns = {name: pattern for name, (pattern, _) in parsed.items()}
        if not all(fail_on := texts("fail_on", fail_on, "it must be a list of texts")):
            raise ValueError(f"fail_on={show(fail_on)}: an empty text would fail every run")
        optional = {
            "_later_steps": later,
            "_exit_codes": codes != (0,) and codes,
            "_picks": {name: pick for name, (_, pick) in parsed.items() if pick},
            "_formulas": [Formula(*item) for item in by_name("derived", derived).items()],
            "_fail_on": fail_on,
        }
        vars(self).update({name: value for name, value in optional.items() if value})
        if isinstance(objective, list | tuple) and len(objective) == 1:
            objective = objective[0]
        elif isinstance(objective, list | tuple):
            objective = Objectives.parse(objective, "objective").names
        if objective is not None and not isinstance(objective, str | tuple):
            raise TypeError(f"objective={show(objective)}: it must be the name of an output")
        self._objective = objective
        self._limits = [
            limit for item in by_name("limits", limits).items() for limit in _parse_limits(*item)
        ]
        self._folder = None if folder is None else _path("folder", folder)
        self._keep = flag("keep", keep)
        self._env = {name: str(value) for name, value in by_name("env", env).items()}
        self._timeout = math.inf
        if measured is not None or simulated is not None:
            self._compare_with(by_name("measured", measured), by_name("simulated", simulated))

    def _compare_with(self, measured: Mapping[str, Any], simulated: Mapping[str, Any]) -> None:
        if self._objective is not None:
            raise ValueError(
                f"objective={show(self._objective)}: with measurements, the objective is the misfit"
            )
        path = _path("measured['file']", measured.get("file"))
        self._measurements = Measurements(path, measured, simulated)
        if "file" in simulated:
            self._table = _inner_name("simulated['file']", simulated["file"])

    def __repr__(self) -> str:
        steps = [[step.program, *(each.text for each in step.arguments)] for step in self._steps()]
        return f"Command({steps if self._later_steps else steps[0]})"

    def _steps(self) -> list[Step]:
        return [Step(self._program, self._arguments, self._exit_codes), *self._later_steps]

    def _all_templates(self) -> list[Template]:
        return [*(t for step in self._steps() for t in step.arguments), *self._templates.values()]

    def _for_space(self, space: Space, layout: str, args: tuple[Any, ...]) -> "Command":
        if layout != "point" or args:
            raise ValueError("a Command runs one point at a time, with neither vectorized nor args")
        point = space.nearest(space.bounds.T[:1])[0]
        resting = space.named.resting_values() if space.named else {}
        self._check_templates({**resting, **_as_params(space.to_params(point) or point)})
        if not resting:
            return self
        command = copy.copy(self)
        command._resting = resting
        return command

    def _check_templates(self, variables: Mapping[str, Any]) -> None:
        example = dict(variables)
        written = {name for each in self._all_templates() for name, _, _ in each.placeholders()}
        for formula in self._formulas:
            if formula.name in variables:
                raise ValueError(f"derived[{formula.name!r}]: a variable has this name already")
            if formula.needs_only(example):
                example[formula.name] = 1  # which suits any format
            elif formula.name in written:
                lacking = min(formula.names - example.keys() - {"pi"}, default="output")
                said = unknown("variable", lacking, example)
                raise ValueError(
                    f"derived[{formula.name!r}] is in a template, but needs the {said}"
                )
        used = set().union(*(each.names(example) for each in self._all_templates()))
        if used or self._templates:
            used = used.union(*(formula.names for formula in self._formulas))
            for name in (name for name in variables if name not in used):
                raise ValueError(
                    f"the variable {name!r} would never reach the program: write {{{name}}} in a "
                    "template or an argument"
                )

    def _rounding(self, space: Space) -> Rounding:
        return Rounding(space, self._all_templates())

    def _limit_values(self) -> tuple[list[float], list[float]]:
        below = [each.bound for each in self._limits if each.kind != "equal"]
        return below, [each.bound for each in self._limits if each.kind == "equal"]

    def _for_run(self, timeout: float, env: dict[str, str]) -> "Command":
        command = copy.copy(self)
        command._timeout, command._env = min(timeout, self._timeout), self._env | env
        command._doubts = {}
        return command

    def __call__(self, params: Any) -> Outcome:
        """Run the program once, for a dict of values or an array."""
        return self._run(params)[0]

    def _run(self, params: Any) -> tuple[Outcome, dict[str, Reading]]:
        """With the readings that were asked for."""
        values = {**self._resting, **_as_params(params)}
        for formula in self._formulas:
            if formula.needs_only(values):
                values[formula.name] = formula.value(values)
        if self._folder is not None:
            self._folder.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="mscso-run-", dir=self._folder))
        self._prepare(folder, values, self._resting.keys() - _as_params(params).keys())
        old_output = self._old_results(folder, self._output)
        old_table = self._table and self._old_results(folder, self._table)
        deadline = time.monotonic() + self._timeout
        try:
            for step in self._steps():
                earlier = read_text(folder / "stdout.txt") if self._later_steps else ""
                step.run(folder, values, self._env, deadline)
                self._refuse_failing_text(folder, old_output)
            text = self._new_output(folder, self._output, old_output)
            residuals = None
            if self._measurements is not None:
                table = self._new_output(folder, self._table, old_table) if self._table else text
                residuals = self._measurements.residuals(table)
            found = self._read(text, values, earlier, residuals)
        except (EvaluationError, TimedOutError) as error:
            said = read_text(folder / "stderr.txt", 2000).strip()
            reason = str(error) or f"the program took longer than timeout={self._timeout:g} s"
            message = f"{reason}. Its files are in {folder}" + f". It said:\n{said}" * bool(said)
            raise type(error)(message) from None
        if not self._keep:
            shutil.rmtree(folder, ignore_errors=True)
        return found

    def _prepare(self, folder: Path, values: Mapping[str, Any], absent: set[str]) -> None:
        for path in self._files:
            _copy(path, folder / path.name)
        as_json = json.dumps(
            {name: value for name, value in values.items() if name not in absent},
            default=lambda v: v.tolist() if isinstance(v, np.ndarray) else text_of(v),
        )
        (folder / "parameters.json").write_text(as_json)
        with writing_or_starting:
            for name, template in self._templates.items():
                template.write(folder / name, values)
        for name in "stdout.txt", "stderr.txt":
            (folder / name).write_bytes(b"")

    def _old_results(self, folder: Path, name: str) -> str | None:
        """What a file for results holds already, if it is among `files`."""
        output = folder / name
        if name in (*self._templates, "stdout.txt", "stderr.txt") or not output.is_file():
            return None
        os.utime(output, (_LONG_AGO, _LONG_AGO))
        return read_text(output)

    def _new_output(self, folder: Path, name: str, old: str | None) -> str:
        path = folder / name
        if not path.is_file():
            raise EvaluationError(f"the program wrote no file {name}")
        if old is not None and path.stat().st_mtime == _LONG_AGO:
            raise EvaluationError(f"the program left {name} as it was copied in")
        text = read_text(path)
        return text.removeprefix(old or "") or text  # it may have added to the old results

    def _refuse_failing_text(self, folder: Path, old_output: str | None) -> None:
        for name in ("stdout.txt", "stderr.txt", self._output) if self._fail_on else ():
            text = read_text(folder / name) if (folder / name).is_file() else ""
            text = text.removeprefix(old_output or "") if name == self._output else text
            for place in (text.find(each) for each in self._fail_on if each in text):
                raise EvaluationError(f"the program wrote {line_at(text, place)!r} to {name}")

    def _read(
        self, text: str, inputs: Mapping[str, Any], earlier: str, residuals: Floats | None
    ) -> tuple[Outcome, dict[str, Reading]]:
        """Of what the `earlier` steps have printed, only what is asked for is kept."""
        readings, used = Readings(text), dict[str, Reading]()
        for name, pattern in self._patterns.items():
            used[name], is_in_doubt = read_pattern(name, pattern, self._picks.get(name), text)
            if is_in_doubt:
                self._doubt(
                    f"the pattern of {name!r} matches different numbers, and the last is used. Say "
                    'which counts, as in {pattern = ..., pick = "max"}'
                )

        def output(name: str) -> float:
            used[name] = used.get(name) or readings.find(name)
            return cast(float, used[name].value)

        known = dict(inputs)
        for formula in self._formulas:
            if formula.name not in inputs:
                known[formula.name] = formula.value(known, output)
            if is_number(value := known[formula.name]):
                line = f"{formula.name} = {formula.text}"
                used[formula.name] = Reading(formula.name, float(value), line)
        last = Readings(text.removeprefix(earlier) or text) if earlier else readings
        names = list(dict.fromkeys([*last.names(), *self._patterns]))
        objective = self._objective or (names[0] if len(names) == 1 else "value")
        wanted = [objective] if isinstance(objective, str) else objective
        for name in wanted if residuals is None else ():
            output(name)
        for limit in self._limits:
            output(limit.output)
        outputs = {name: each.value for name, each in used.items()}
        for name in names[-_MOST_EXTRAS:]:
            with contextlib.suppress(EvaluationError):
                outputs.setdefault(name, readings.find(name).value)
        if residuals is None:
            return self._outcome(outputs, objective), used
        outcome = self._outcome(outputs | {"value": Outcome(residuals=residuals).value}, "value")
        return replace(outcome, residuals=residuals), used

    def _doubt(self, message: str) -> None:
        """In a run it goes to the user's own process, which gives each warning once."""
        if self._doubts is None:
            warn(message)
        else:
            self._doubts[message] = None

    def _outcome(self, outputs: Mapping[str, Any], objective: str | tuple[str, ...]) -> Outcome:
        excess = {limit: limit.excess(outputs[limit.output]) for limit in self._limits}
        return Outcome(
            outputs[objective] if isinstance(objective, str) else [outputs[k] for k in objective],
            constraints={each.name: g for each, g in excess.items() if each.kind != "equal"},
            equalities={each.name: h for each, h in excess.items() if each.kind == "equal"},
            extras={k: v for k, v in outputs.items() if not k == objective == "value"},
        )


def _copy(source: Path, target: Path) -> None:
    """The files within a folder keep their times, which a Makefile may go by."""
    if source.is_dir():
        target.mkdir()
        for path in source.iterdir():
            _copy(path, target / path.name)
            with contextlib.suppress(PermissionError):
                shutil.copystat(path, target / path.name)
        return
    with writing_or_starting if os.access(source, os.X_OK) else contextlib.nullcontext():
        shutil.copyfile(source, target)
    with contextlib.suppress(PermissionError):  # as on some network shares
        shutil.copymode(source, target)


def _path(name: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"{name}={show(given)}: it must be a path")
    return Path(given).expanduser().absolute()


def _as_params(given: Any) -> Mapping[str, Any]:
    return given if isinstance(given, Mapping) else {"x": np.asarray(given, dtype=float)}
