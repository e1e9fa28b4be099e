"""Starts the programs of one evaluation, one after another."""

import math
import os
import re
import shutil
import subprocess
import threading
import time
from collections.abc import Collection, Mapping
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from .._checks import refuse_other_keys, show, whole
from .._evaluation.errors import EvaluationError, TimedOutError
from .._evaluation.process_trees import kill_family
from .templates import Template

_SCRIPTS = re.compile(r"\.(py|sh|jl|m|r|js|pl|rb|jar|lua|tcl|ps1|awk)\Z", re.IGNORECASE)
_OF_A_SHELL = ("&&", "||", ">", ">>", "2>", "2>&1", "&>")
_MAYBE_OF_A_SHELL = ("|", ";", "<")  # after a flag they may be its value
_RULE = "it must be a list of texts, such as ['./solver', 'beam.in'], as no shell is used"
# A child that another thread starts holds our open files for a moment, and a file that is open for
# writing cannot be run. So no program starts while one that could be run is written.
writing_or_starting = threading.Lock()


class Step(NamedTuple):
    program: str
    arguments: list[Template]
    exit_codes: tuple[int, ...] = (0,)  # that mean success

    def run(
        self, folder: Path, values: Mapping[str, Any], env: Mapping[str, str], deadline: float
    ) -> None:
        words = [word for each in self.arguments for word in each.fill_arguments(values)]
        with (
            (folder / "stdout.txt").open("ab") as out,
            (folder / "stderr.txt").open("ab") as err,
            writing_or_starting,
        ):
            process = subprocess.Popen(
                [str(folder / self.program), *words],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                env={**os.environ, "PWD": str(folder), **env},
                start_new_session=True,
            )
        try:
            status = process.wait(None if deadline == math.inf else deadline - time.monotonic())
        except subprocess.TimeoutExpired:
            raise TimedOutError from None
        finally:
            kill_family(process.pid)
            process.wait()
        if status not in self.exit_codes:
            how = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
            raise EvaluationError(f"the program {PurePath(self.program).name} {how}")


def _exit_codes(given: Any) -> tuple[int, ...]:
    if not isinstance(given, list | tuple) or not given:
        raise TypeError(
            f"exit_codes={show(given)}: it must list the codes of success, as in [0, 1]"
        )
    return tuple(whole("exit_codes", code, 0) for code in given)


def parse_steps(given: Any, exit_codes: Any, within: Collection[str]) -> list[Step]:
    """`within` names the files that the run's folder will have."""
    is_list = isinstance(given, list | tuple) and len(given) > 0
    has_steps = is_list and all(isinstance(each, list | tuple | Mapping) for each in given)
    steps = []
    for each in given if has_steps else [given]:
        table = each if has_steps and isinstance(each, Mapping) else {"command": each}
        refuse_other_keys("arguments", table, ("command", "exit_codes"))
        program, *words = _words(table.get("command"), within)
        arguments = [Template(f"the argument {show(word)}", word) for word in words]
        steps.append(Step(program, arguments, _exit_codes(table.get("exit_codes", exit_codes))))
    return steps


def texts(name: str, given: Any, rule: str) -> list[str]:
    if not isinstance(given, list | tuple) or not all(isinstance(s, str | PurePath) for s in given):
        raise TypeError(f"{name}={show(given)}: {rule}")
    return [str(each) for each in given]


def _words(given: Any, within: Collection[str]) -> list[str]:
    if not (words := texts("arguments", given, _RULE)):
        raise ValueError(f"arguments=[]: {_RULE}")
    for k, word in enumerate(words):
        is_value = any(each.startswith("-") for each in words[:k])
        if word in _OF_A_SHELL or (word in _MAYBE_OF_A_SHELL and not is_value):
            raise ValueError(
                f"arguments has {word!r}, but no shell is used. What a program prints is kept "
                f"anyway, and two steps are written as {[words[:k], words[k + 1 :]]}"
            )
    # The program runs elsewhere, so it and its script are named in full.
    if str(PurePath(words[0])) not in within:
        program = shutil.which(os.path.expanduser(words[0]))  # noqa: PTH111
        if program is None:
            raise FileNotFoundError(
                f"arguments: there is no program {words[0]!r}, or it is not executable. One in "
                "this folder is written as './name', and each argument is an item of its own"
            )
        words[0] = str(Path(program).absolute())
    for k, word in enumerate(words):
        is_script = k > 0 and _SCRIPTS.search(word) and str(PurePath(word)) not in within
        if is_script and os.path.isfile(word):  # noqa: PTH113 (Path raises on a long text)
            words[k] = str(Path(word).absolute())
    return words
