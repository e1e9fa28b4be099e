"""Sends functions to other processes, where each is loaded once and keeps its state."""

import functools
import io
import pickle
import secrets
import sys
import threading
import traceback
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

# A worker of the user's outlives our runs, so it forgets the parcels that it used longest ago.
_MOST_KEPT = 16
_opened: dict[str, Any] = {}
_opening = threading.RLock()
_CACHED = type(functools.lru_cache(len))


def _cached(function: Any, settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)


def _is_from_script(item: Any) -> bool:
    module = getattr(item, "__module__", None)
    return module == "__main__" or module in cloudpickle.list_registry_pickle_by_value()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also sends `lru_cache` functions, and notes the top-level names of the user's script."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.script: dict[tuple[str, str], Any] = {}

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, FunctionType | type | _CACHED):
            name = getattr(item, "__qualname__", "")
            importable = getattr(sys.modules.get(item.__module__), name, None) is item
            if importable and _is_from_script(item):
                self.script[item.__module__, name] = item
            if isinstance(item, _CACHED) and (not importable or _is_from_script(item)):
                return _cached, (item.__wrapped__, item.cache_parameters())
        return super().reducer_override(item)


def _pack(content: object) -> bytes:
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(content)
    pickler.dump(dict(pickler.script))  # as references into the first part
    return file.getvalue()


class NotHereError(Exception):
    """This worker has not been sent the parcel's content."""


def _open(token: str, payload: bytes | None) -> Any:
    with _opening:
        if token in _opened:
            _opened[token] = _opened.pop(token)
        elif payload is None:
            raise NotHereError
        else:
            unpickler = pickle.Unpickler(io.BytesIO(payload))
            _opened[token] = unpickler.load()
            script_names.update(unpickler.load())
            if len(_opened) > _MOST_KEPT:
                del _opened[next(iter(_opened))]
        return _opened[token]


# By module and name, until `publish_script` takes them.
script_names: dict[tuple[str, str], Any] = {}


def publish_script() -> None:
    """Put the script's names where plain pickling looks, for a pool that the function forks."""
    while script_names:
        (module, name), item = script_names.popitem()
        if module not in sys.modules:
            sys.modules[module] = ModuleType(module)
            cloudpickle.register_pickle_by_value(sys.modules[module])
        setattr(sys.modules[module], name, item)


class Parcel:
    """A callable that any pickler can send, even if it holds lambdas or closures.

    It stays sealed until it is called, as a scheduler may unpickle it only to pass it on. `light()`
    is the same parcel without its content. Where that is unknown, calling it raises `NotHereError`.
    """

    def __init__(self, content: Any, token: str = "", payload: bytes | None = None) -> None:
        self._content, self._payload = content, payload
        self._is_light = bool(token) and payload is None
        self.token = token or secrets.token_hex(16)

    def open(self) -> Any:
        return _open(self.token, self._payload) if self._content is None else self._content

    def __call__(self, *args: Any) -> Any:
        return self.open()(*args)

    @property
    def payload(self) -> bytes:
        if self._payload is None:
            self._payload = _pack(self._content)
        return self._payload

    def light(self) -> "Parcel":
        return Parcel(self._content, self.token)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (None, self.token, None if self._is_light else self.payload)


class RemoteTracebackError(Exception):
    """The traceback of an exception in another process, as text."""


def _revive(pickled: bytes | None, text: str, summary: str) -> BaseException:
    try:
        error: BaseException = pickle.loads(pickled or b"")
    except Exception:  # as for a class whose constructor takes other arguments than it stores
        error = RuntimeError(summary)
    error.__cause__ = RemoteTracebackError(f'\n"""\n{text}"""')
    return error


class TravellingError:
    """It is unpickled as the exception, with its traceback as its cause."""

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> tuple[Any, ...]:
        error = self._error
        try:
            pickled = cloudpickle.dumps(error)
        except Exception:
            pickled = None
        text = "".join(traceback.format_exception(error))
        return _revive, (pickled, text, f"{type(error).__name__}: {error}")


class Replies(list[tuple[Any, ...]]):
    """What a worker sends back for each point. Exceptions keep their tracebacks on the way."""

    def __reduce__(self) -> tuple[Any, ...]:
        sendable = [
            (TravellingError(result) if isinstance(result, BaseException) else result, *rest)
            for result, *rest in self
        ]
        return pickle.loads, (cloudpickle.dumps(sendable),)
