"""Keeps the module paths that users' pickles name, after the code has moved."""

import importlib
import sys
from types import ModuleType
from typing import Any

_MOVED = {
    "mscso._methods": "mscso._engine.methods",
    "mscso._minimize": "mscso._api.minimize",
    "mscso._optimizer": "mscso._api.optimizer",
    "mscso._result": "mscso._report.result",
    "mscso._scipy_method": "mscso._api.scipy_method",
    "mscso._studies.table": "mscso._report.table",
    "mscso._table": "mscso._report.table",
    "mscso._engine.agents": "mscso._strategy.agents",
    "mscso._engine.pareto_result": "mscso._report.pareto_result",
    "mscso._engine.result": "mscso._report.result",
    "mscso._evaluation.command": "mscso._programs.command",
    "mscso._evaluation.templates": "mscso._programs.templates",
    "mscso._storage.log": "mscso._report.logged_run",
}


class _Forwarding(ModuleType):
    """Imports the new module only when a pickle asks, as some of them take long to import."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module(_MOVED[self.__name__]), name)


def register() -> None:
    sys.modules.update({name: _Forwarding(name) for name in _MOVED})
