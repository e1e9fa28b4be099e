"""Prints results as text or JSON."""

import contextlib
import importlib.util
import json
import math
import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any, TextIO

import numpy as np

from .._checks import missing_extra
from .._report.tables.table import Table
from .._sheets.cells import to_plain


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | Table):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else to_plain(value)


_json_streams: list[TextIO] = []


@contextlib.contextmanager
def only_json(owns_process: bool) -> Iterator[None]:
    """What the user's code prints goes to standard error, from workers and compiled code too.

    In a process of our own that holds for good, as buffers and exit handlers may print late.
    """
    with contextlib.ExitStack() as stack:
        stream = sys.stdout
        if owns_process:
            stream = stack.enter_context(os.fdopen(os.dup(1), "w"))
            os.dup2(2, 1)
        _json_streams.append(stream)
        stack.callback(_json_streams.pop)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


def print_json(value: Any) -> None:
    print(json.dumps(_plain(value)), file=_json_streams[-1], flush=True)


def print_tables(tables: Mapping[str, Table], as_json: bool) -> None:
    if as_json:
        print_json(tables)
    else:
        print("\n\n".join(str(table) for table in tables.values() if len(table)))


def can_draw() -> bool:
    """Says so if not: a report without figures is better than none."""
    if importlib.util.find_spec("matplotlib") is not None:
        return True
    print(f"mscso: no figures. {missing_extra('matplotlib', 'Plotting')}", file=sys.stderr)
    return False
