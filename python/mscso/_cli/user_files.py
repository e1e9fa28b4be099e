"""Loads `model.py:name`."""

import itertools
import re
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from .._checks import unknown

_modules: dict[Path, ModuleType] = {}
_numbers = itertools.count()


def names_a_file(text: str) -> bool:
    return re.search(r"\.py(:[^:/\\]*)?$", text, re.IGNORECASE) is not None


def _import(path: Path) -> ModuleType:
    source = path.read_bytes()
    if b"\0" in source:
        raise ValueError(f"{path} holds null bytes, as UTF-16 does: save it as UTF-8 text")
    # A name of its own, as the file may be called random.py. Workers get it by value.
    name = f"_mscso_user_file_{next(_numbers)}"
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module
    sys.path.append(str(path.parent))  # for the modules beside it
    exec(compile(source, path, "exec"), vars(module))
    cloudpickle.register_pickle_by_value(module)
    return module


def load(text: str) -> Any:
    file, colon, name = text.rpartition(":")
    if not colon or not name.isidentifier():
        raise ValueError(f"{text!r}: name what to take from the file, as in model.py:cost")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise FileNotFoundError(f"{text!r}: there is no file {path}")
    if path not in _modules:
        _modules[path] = _import(path)
    members = vars(_modules[path])
    if name not in members:
        public = [key for key, value in members.items() if callable(value) and key[0] != "_"]
        raise ValueError(f"{file}: {unknown('name', name, public)}")
    return members[name]


def load_if_file(text: str) -> Any:
    return load(text) if names_a_file(text) else text
