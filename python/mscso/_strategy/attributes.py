"""The attributes of a user's strategy as JSON, so that loading them executes nothing.

A plain value stands for itself, and any other is a list that starts with its kind. An object that
can change is written once and then referred to by number, so two names for it stay one object.
"""

import base64
import collections
import weakref
from typing import Any

import numpy as np

from .agents import Agents

_PLAIN = frozenset({type(None), bool, int, float, str})
_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")
_NUMERIC = "biufc"


def write_array(array: Any) -> list[Any]:
    # The layout decides the order of numpy's sums, and so their last bits.
    order = "F" if array.flags.fnc else "C"
    return [array.dtype.str, array.shape, order, base64.b64encode(array.tobytes(order)).decode()]


def read_array(written: list[Any]) -> Any:
    dtype, shape, order, text = written
    if np.dtype(dtype).kind not in _NUMERIC:
        raise ValueError(f"an array has the type {dtype}")
    return np.frombuffer(base64.b64decode(text), dtype).reshape(shape, order=order).copy(order)


class Writer:
    def __init__(self) -> None:
        self._seen: dict[int, tuple[int, object]] = {}  # holds each, so that no id is reused

    def write(self, value: Any) -> Any:
        """Raises TypeError, with the name of the type, for anything but data."""
        kind = type(value)
        if kind in _PLAIN:
            return value
        if isinstance(value, np.generic) and value.dtype.kind in _NUMERIC:
            return ["scalar", write_array(np.asarray(value))]
        if kind is tuple:
            return ["tuple", *map(self.write, value)]
        if id(value) in self._seen:
            return ["again", self._seen[id(value)][0]]
        self._seen[id(value)] = len(self._seen), value
        if kind is np.ndarray and value.dtype.kind in _NUMERIC:
            return ["array", write_array(value)]
        if kind is Agents:
            return ["agents", write_array(value._x), write_array(value._scores)]
        if kind is list:
            return ["list", *map(self.write, value)]
        if kind is collections.deque:
            return ["deque", value.maxlen, *map(self.write, value)]
        if kind is dict:
            return ["dict", *([self.write(k), self.write(v)] for k, v in value.items())]
        if kind is np.random.Generator:
            return ["generator", Writer().write(value.bit_generator.state)]
        raise TypeError(kind.__name__)


def can_write(value: Any) -> bool:
    try:
        Writer().write(value)
    except TypeError:
        return False
    return True


class Reader:
    def __init__(self, all_agents: "weakref.WeakSet[Agents]") -> None:
        self._all_agents = all_agents
        self._seen: list[Any] = []

    def read(self, written: Any) -> Any:
        if type(written) in _PLAIN:
            return written
        kind, *parts = written
        if kind == "scalar":
            return read_array(parts[0])[()]
        if kind == "tuple":
            return tuple(map(self.read, parts))
        if kind == "again":
            return self._seen[parts[0]]
        self._seen.append(value := self._unfilled(kind, parts))
        if kind == "dict":
            value.update((self.read(k), self.read(v)) for k, v in parts)
        elif kind in ("list", "deque"):
            value.extend(map(self.read, parts[kind == "deque" :]))
        return value

    def _unfilled(self, kind: str, parts: list[Any]) -> Any:
        if kind == "array":
            return read_array(parts[0])
        if kind == "agents":
            return Agents(read_array(parts[0]), read_array(parts[1]), self._all_agents)
        if kind == "deque":
            return collections.deque(maxlen=parts[0])
        if kind == "generator":
            state = Reader(self._all_agents).read(parts[0])
            if state["bit_generator"] not in _BIT_GENERATORS:
                raise ValueError("a generator is of an unknown kind")
            bits = getattr(np.random, state["bit_generator"])(0)
            bits.state = state
            return np.random.Generator(bits)
        return {"list": list, "dict": dict}[kind]()
