"""The columns of a run's log. cpp/bindings/log_rows.cpp fills its rows."""

import csv
import functools
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .._engine.run import Run
from .._space.space import Labels
from .._space.variables import Listed
from .cells import write_cell
from .log import MAX_EXTRAS, LogWriter, column_name


def variable_columns(labels: Labels, dim: int) -> list[str]:
    names = labels.variables or [f"x[{j}]" for j in range(dim)]
    columns: dict[str, None] = {}
    for name in names:
        columns[
            column_name("variable", name if name not in columns else f"{name} #{len(columns)}")
        ] = None
    return list(columns)


def constraint_columns(run: Run, variables: list[str]) -> list[str]:
    taken, columns = set(variables), []
    for k, name in enumerate(run.constraint_names()):
        column = column_name("constraint", name, taken)
        columns.append(column if column not in taken else f"{column} #{k}")
        taken.add(columns[-1])
    return columns


def _cells_of(variable: Listed) -> dict[float, Any]:
    """By code. Numbers stay numbers in the log, and other options go by their labels."""
    options = zip(variable._codes(), variable.values, variable._labels(), strict=True)
    return {
        code: each if type(each) in (int, float, bool) and label == str(each) else label
        for code, each, label in options
    }


class RunLog:
    """The core reads its attributes and calls its methods."""

    def __init__(self, run: Run, path: Path) -> None:
        self._run = run
        dim, named = run.settings.space.dim, run.settings.space.named
        self._variables = variable_columns(run.labels, dim)
        kinds = [each for _, each in named.each_number()] if named else [None] * dim
        listed = [_cells_of(each) if isinstance(each, Listed) else {} for each in kinds]
        texts = [str(cell) for cells in listed for cell in cells.values()]
        self.writer = writer = LogWriter(path, self._variables, self._value_columns(), texts)
        self.encoding, self.decimal = writer.encoding, writer.decimal
        self.flush_to_disk = writer.flush_to_disk
        self.to_cell = functools.partial(write_cell, decimal=writer.decimal)
        # `writerow` returns what `write` does.
        self.to_line = csv.writer(SimpleNamespace(write=str), delimiter=writer.separator).writerow
        self.whole = [each is not None and each.is_whole for each in kinds]
        self.options = [{k: self.to_cell(v) for k, v in cells.items()} or None for cells in listed]

    def _value_columns(self) -> list[str]:
        if (trade_off := self._run.settings.trade_off) is None:
            return ["value"]
        return trade_off.objectives.log_columns(self._run.evaluator.layout.objectives)

    def arrange(self, constraints: list[int], extras: list[str]) -> tuple[list[int], int, Any]:
        """For a row with these: the place of each cell, the number of columns, and the file."""
        values, every = self._value_columns(), constraint_columns(self._run, self._variables)
        self.writer.expect_values(values)
        names = ["trial", *self._variables, *values, *(every[c] for c in constraints), "feasible"]
        names += [column_name("extra", name, names) for name in extras[:MAX_EXTRAS]]
        places = self.writer.places_of([*names, "status", "seconds", "error"])
        places[len(names) : len(names)] = [-1] * len(extras[MAX_EXTRAS:])
        return places, self.writer.width, self.writer.file
