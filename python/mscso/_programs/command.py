"""`Command`: another program as the objective."""

import contextlib
import copy
import functools
import json
import math
import os
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

from .._checks import flag, real, show, unknown
from .._evaluation.errors import EvaluationError, TimedOutError
from .._evaluation.objectives import Objectives
from .._evaluation.outcome import Outcome
from .._evaluation.problem_functions import Program
from .._evaluation.process_trees import kill_family
from .._files import PathLike
from .._space.space import Space
from .._space.variables import text_of
from .program_output import read_numbers, read_text
from .templates import FileTemplate, Template

_SCRIPTS = (".py", ".sh", ".jl", ".m", ".r", ".js", ".pl", ".rb", ".jar", ".lua", ".tcl", ".ps1")
_RELATIONS = {"min": ">=", "max": "<=", "equal": "="}
_MOST_EXTRAS = 100
# A child that another thread starts holds our open files for a moment, and a file that is open for
# writing cannot be run. So no program starts while one that could be run is written.
_writing_or_starting = threading.Lock()


class _Limit(NamedTuple):
    output: str
    kind: str
    bound: float

    @property
    def name(self) -> str:
        return f"{self.output} {_RELATIONS[self.kind]} {self.bound:.12g}"

    def excess(self, value: Any) -> Any:
        return self.bound - value if self.kind == "min" else value - self.bound


def _mapping(name: str, given: object) -> Mapping[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise TypeError(f"{name}={show(given)}: it must be a dict with text as keys")
    return given


def _texts(name: str, given: Any, rule: str) -> list[str]:
    if not isinstance(given, list | tuple) or not all(isinstance(s, str | PurePath) for s in given):
        raise TypeError(f"{name}={show(given)}: {rule}")
    return [str(each) for each in given]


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
    for key in given.keys() - _RELATIONS.keys():
        raise ValueError(f"{name}: {unknown('key', key, _RELATIONS)}")
    bounds = {k: real(f"{name}[{k!r}]", v) for k, v in given.items() if v is not None}
    if bounds.get("min", -math.inf) > bounds.get("max", math.inf):
        raise ValueError(f"{name}={show(given)}: it needs min <= max")
    return [_Limit(output, kind, bound) for kind, bound in bounds.items() if math.isfinite(bound)]


def _parse_pattern(output: str, given: Any) -> re.Pattern[str]:
    try:
        pattern: re.Pattern[str] = (
            given if isinstance(given, re.Pattern) else re.compile(given, re.MULTILINE)
        )
    except (re.error, TypeError) as error:
        raise ValueError(
            f"patterns[{output!r}]={show(given)}: it is no regular expression: {error}"
        ) from None
    if pattern.groups != 1:
        raise ValueError(
            f"patterns[{output!r}]={show(given)}: it needs one group, around the number"
        )
    return pattern


class Command(Program):
    r"""An objective that runs a program, in a new folder for each evaluation.

    ``{width}`` in an argument or a template stands for that variable, ``{shares[2]}`` for one
    number of an array and ``{width:.3f}`` for a rounded one. Variables without names are ``{x}``.
    The folder also gets them all as ``parameters.json``. No shell is used, so a value is never a
    command.

    Parameters
    ----------
    arguments : list of str
        The program and its arguments.
    templates : dict
        For each input file to write, the template to fill.
    files : list of paths
        Files and folders to copy in unchanged.
    output : str
        The file that holds the results. By default, what the program prints. Numbers are read from
        JSON and from ``name = value``.
    patterns : dict
        For other formats, by name: a regular expression with one group, as ``r"Mass is (\S+)"``.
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

    Examples
    --------
    >>> import sys, mscso
    >>> square = mscso.Command([sys.executable, "-c", "print('area =', {side} ** 2)"])
    >>> square({"side": 3}).value
    9.0
    """

    def __init__(
        self,
        arguments: Sequence[PathLike],
        *,
        templates: Mapping[str, PathLike] | None = None,
        files: Sequence[PathLike] = (),
        output: str | None = None,
        patterns: Mapping[str, str] | None = None,
        objective: str | Sequence[str] | None = None,
        limits: Mapping[str, Any] | None = None,
        folder: PathLike | None = None,
        keep: bool = False,
        env: Mapping[str, str] | None = None,
    ) -> None:
        self._templates = {
            _inner_name("templates", name): FileTemplate(_path(f"templates[{name!r}]", path))
            for name, path in _mapping("templates", templates).items()
        }
        self._files = [
            _path("files", each) for each in _texts("files", files, "it must be a list of paths")
        ]
        for path in self._files:
            if not path.exists():
                raise FileNotFoundError(f"files: there is no {path}")
        self._output = "stdout.txt" if output is None else _inner_name("output", output)
        self._arguments = self._parse_arguments(arguments)
        self._patterns = {
            k: _parse_pattern(k, v) for k, v in _mapping("patterns", patterns).items()
        }
        if isinstance(objective, list | tuple):
            objective = (
                objective[0]
                if len(objective) == 1
                else Objectives.parse(objective, "objective").names
            )
        if objective is not None and not isinstance(objective, str | tuple):
            raise TypeError(f"objective={show(objective)}: it must be the name of an output")
        self._objective = objective
        self._limits = [
            limit for item in _mapping("limits", limits).items() for limit in _parse_limits(*item)
        ]
        self._folder = None if folder is None else _path("folder", folder)
        self._keep = flag("keep", keep)
        self._env = {name: str(value) for name, value in _mapping("env", env).items()}
        self._timeout = math.inf

    def _parse_arguments(self, arguments: object) -> list[Template]:
        rule = "it must be a list of texts, such as ['./solver', 'beam.in'], as no shell is used"
        words = _texts("arguments", arguments, rule)
        if not words:
            raise ValueError(f"arguments=[]: {rule}")
        within = {*self._templates, *(path.name for path in self._files), self._output}
        # The program runs elsewhere, so it and its script are named in full.
        if str(PurePath(words[0])) not in within:
            program = shutil.which(os.path.expanduser(words[0]))  # noqa: PTH111
            if program is None:
                raise FileNotFoundError(
                    f"arguments: there is no program {words[0]!r}, or it is not executable. "
                    "One in this folder is written as './name', and each argument is an item of "
                    "its own"
                )
            words[0] = str(Path(program).absolute())
        for k, word in enumerate(words):
            is_script = (
                k > 0 and word.lower().endswith(_SCRIPTS) and str(PurePath(word)) not in within
            )
            if is_script and os.path.isfile(word):  # noqa: PTH113 (Path raises on a long text)
                words[k] = str(Path(word).absolute())
        self._program = words[0]
        return [Template(f"the argument {show(word)}", word) for word in words[1:]]

    def __repr__(self) -> str:
        return f"Command({[self._program, *(each.text for each in self._arguments)]})"

    def _check_use(self, space: Space, layout: str, args: tuple[Any, ...]) -> None:
        if layout != "point" or args:
            raise ValueError("a Command runs one point at a time, with neither vectorized nor args")
        example = _as_params(
            space.to_params(point := space.nearest(space.bounds.T[:1])[0]) or point
        )
        used = set().union(
            *(each.names(example) for each in [*self._arguments, *self._templates.values()])
        )
        if (used or self._templates) and (unused := [name for name in example if name not in used]):
            raise ValueError(
                f"the variable {unused[0]!r} would never reach the program: write {{{unused[0]}}} "
                "in a template or an argument"
            )

    def _limit_values(self) -> tuple[list[float], list[float]]:
        below = [each.bound for each in self._limits if each.kind != "equal"]
        return below, [each.bound for each in self._limits if each.kind == "equal"]

    def _for_run(self, timeout: float, env: dict[str, str]) -> "Command":
        command = copy.copy(self)
        command._timeout, command._env = min(timeout, self._timeout), self._env | env
        return command

    def __call__(self, params: Any) -> Outcome:
        """Run the program once, for a dict of values or an array."""
        params = _as_params(params)
        if self._folder is not None:
            self._folder.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="mscso-run-", dir=self._folder))
        self._prepare(folder, params)
        try:
            self._run(folder, params)
            if not (folder / self._output).is_file():
                raise EvaluationError(f"the program wrote no file {self._output}")
            outcome = self._outcome(read_numbers(read_text(folder / self._output), self._patterns))
        except (EvaluationError, TimedOutError) as error:
            said = read_text(folder / "stderr.txt", 2000).strip()
            message = f"{error}. Its files are in {folder}" + (
                f". It said:\n{said}" if said else ""
            )
            raise type(error)(message) from None
        if not self._keep:
            shutil.rmtree(folder, ignore_errors=True)
        return outcome

    def _prepare(self, folder: Path, params: Mapping[str, Any]) -> None:
        for path in self._files:
            if path.is_dir():
                with_times = functools.partial(_copy, shutil.copy2)
                shutil.copytree(path, folder / path.name, copy_function=with_times)
            else:
                _copy(shutil.copy, path, folder / path.name)
        as_json = json.dumps(
            params, default=lambda v: v.tolist() if isinstance(v, np.ndarray) else text_of(v)
        )
        (folder / "parameters.json").write_text(as_json)
        with _writing_or_starting:
            for name, template in self._templates.items():
                template.write(folder / name, params)

    def _run(self, folder: Path, params: Mapping[str, Any]) -> None:
        arguments = [word for each in self._arguments for word in each.fill_arguments(params)]
        with (
            (folder / "stdout.txt").open("wb") as out,
            (folder / "stderr.txt").open("wb") as err,
            _writing_or_starting,
        ):
            process = subprocess.Popen(
                [str(folder / self._program), *arguments],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                env=os.environ | self._env,
                start_new_session=True,
            )
        try:
            status = process.wait(None if self._timeout == math.inf else self._timeout)
        except subprocess.TimeoutExpired:
            raise TimedOutError(
                f"the program took longer than timeout={self._timeout:g} s"
            ) from None
        finally:
            kill_family(process.pid)
            process.wait()
        if status != 0:
            how = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
            raise EvaluationError(f"the program {how}")

    def _outcome(self, outputs: Mapping[str, Any], strict: bool = True) -> Outcome:
        """With `strict`, every pattern must have matched."""

        def needed(name: str) -> Any:
            if name not in outputs:
                said = unknown("output", name, outputs).replace("unknown output", "no number for")
                raise EvaluationError(f"the program gave {said.rstrip('.')}")
            return outputs[name]

        objective = self._objective or (next(iter(outputs)) if len(outputs) == 1 else "value")
        asked = [
            *([objective] if isinstance(objective, str) else objective),
            *(limit.output for limit in self._limits),
            *(self._patterns if strict else ()),
        ]
        extras = {name: needed(name) for name in asked}
        extras |= {name: outputs[name] for name in list(outputs)[-_MOST_EXTRAS:]}
        if objective == "value":
            del extras["value"]
        excess = {limit: limit.excess(outputs[limit.output]) for limit in self._limits}
        return Outcome(
            outputs[objective]
            if isinstance(objective, str)
            else [outputs[name] for name in objective],
            constraints={each.name: g for each, g in excess.items() if each.kind != "equal"},
            equalities={each.name: h for each, h in excess.items() if each.kind == "equal"},
            extras=extras,
        )


def _copy(how: Callable[..., object], source: PathLike, target: PathLike) -> None:
    with _writing_or_starting if os.access(source, os.X_OK) else contextlib.nullcontext():
        how(source, target)


def _path(name: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"{name}={show(given)}: it must be a path")
    return Path(given).expanduser().absolute()


def _as_params(given: Any) -> Mapping[str, Any]:
    return given if isinstance(given, Mapping) else {"x": np.asarray(given, dtype=float)}
