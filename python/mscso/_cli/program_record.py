"""What `mscso check` shows of a program's run: what it was given, and what was read of it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._programs.command import Command, Evaluation
from .._programs.program_output import Reading
from .._report.tables.design import Row, as_text

_MOST_FILLED = 200  # lines shown of one template
_LONGEST_LINE = 200


def _brief(value: Any) -> str:
    if not np.ndim(value):
        return f"{value:.10g}"
    numbers = [f"{each:.6g}" for each in np.ravel(value)]
    shown = numbers if len(numbers) <= 4 else [*numbers[:2], "...", numbers[-1]]
    return f"{len(numbers):,} of [{', '.join(shown)}]"


@dataclass(frozen=True)
class ProgramRecord:
    filled: dict[str, list[tuple[int, str]]] = field(default_factory=dict)  # lines, by file
    readings: dict[str, Reading] = field(default_factory=dict)
    tables: list[list[str]] = field(default_factory=list)

    @classmethod
    def of(cls, command: Command, run: Evaluation) -> "ProgramRecord":
        filled = {k: list(each.filled_lines(run.inputs)) for k, each in command._templates.items()}
        measured = [own.summary] if (own := command._measurements_for(run.inputs)) else []
        tables = [*measured, *(table.summary() for table in run.outputs.tables)]
        return cls(filled, run.outputs.used, [list(each) for each in tables if each])

    def facts(self) -> dict[str, Any]:
        sources = {name: each.line for name, each in self.readings.items()}
        more = {"filled": self.filled, "tables": self.tables}
        return {"sources": sources} | {name: each for name, each in more.items() if each}

    def lines(self) -> list[str]:
        shown = []
        for name, filled in self.filled.items():
            shown.append(f"{len(filled):,} lines filled in {name}")
            shown += [f"  {k:>4}  {text[:_LONGEST_LINE]}" for k, text in filled[:_MOST_FILLED]]
        rows: list[Row] = [
            (name, _brief(each.value), f"from {each.line!r}")
            for name, each in self.readings.items()
        ]
        shown += as_text([("outputs, with the lines that gave them", rows)] if rows else [])
        for first, *others in self.tables:
            shown += [f"table {first}", *(f"  {line}" for line in others)]
        return shown
