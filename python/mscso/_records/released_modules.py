"""Keeps the module paths that users' pickles name, after the code has moved."""

import importlib
import sys
from types import ModuleType
from typing import Any

_FORMER_HOMES = {
    "_api.explain": "_explain.explanation",  # for the function `explain`
    "_api.minimize": "_minimize",
    "_api.optimizer": "_optimizer",
    "_api.scipy_method": "_scipy_method",
    "_engine.methods": "_methods",
    "_programs.command": "_evaluation.command",
    "_programs.templates": "_evaluation.templates",
    "_report.pareto_result": "_engine.pareto_result",
    "_report.result": "_result _engine.result",
    "_report.tables.log": "_storage.log _report.logged_run",
    "_report.tables.table": "_studies.table _table _report.table",
    "_strategy.agents": "_engine.agents",
    "_studies.compare.grid": "_studies.grid",
}
_MOVED = {f"mscso.{old}": new for new, olds in _FORMER_HOMES.items() for old in olds.split()}


class _Forwarding(ModuleType):
    """Imports the new module only when a pickle asks, as some of them take long to import."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module(f"mscso.{_MOVED[self.__name__]}"), name)


def register() -> None:
    sys.modules.update({name: _Forwarding(name) for name in _MOVED})
