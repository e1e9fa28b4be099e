"""Paths that users give, and writing to them safely."""

import contextlib
import errno
import itertools
import os
import secrets
import stat
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from ._checks import show

PathLike = str | os.PathLike[str]
_Returned = TypeVar("_Returned")

# A virus scanner on Windows holds a new file for a moment, and a reader may come again and again.
_RETRY_PAUSES = (0.007,) * 100 + (0.1,) * 30
_UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)


def to_path(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise TypeError(f"{name}={show(path)}: it must be a path")
    given = Path(path).expanduser()
    return given.absolute() if is_stream(given) else given.resolve()


def is_stream(path: Path) -> bool:
    """Whether it is a pipe or a device, such as /dev/stdout, which must not be replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _inherit_access(old: Path, new: Path) -> None:
    if not old.is_file():
        return
    held = old.stat()
    # Network shares refuse either, in several ways.
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(new, held.st_uid, held.st_gid)
    with contextlib.suppress(OSError):
        new.chmod(stat.S_IMODE(held.st_mode))


def flush_to_disk(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


@contextlib.contextmanager
def locked(argument: str, path: Path, seconds: float = 0) -> Iterator[None]:
    """Keeps other runs from the file, unless its folder can hold no lock."""
    from filelock import FileLock, Timeout

    lock = FileLock(path.with_name(f".{path.name}.lock"), seconds)
    try:
        if not is_stream(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
    except Timeout:
        raise ValueError(
            f"{argument}={str(path)!r} is in use by another run. Wait for that to end, or give "
            "another path"
        ) from None
    except (OSError, NotImplementedError):
        pass
    try:
        yield
    finally:
        if lock.is_locked:  # filelock starts afresh if the file that it has locked is gone
            with contextlib.suppress(OSError):
                Path(lock.lock_file).unlink()
        lock.release()


def is_refusal(error: BaseException) -> bool:
    return isinstance(error, PermissionError) or getattr(error, "errno", 0) == errno.EBUSY


def beside(path: Path) -> Path:
    """A free name for what cannot be written to a file that another program holds."""
    names = (path.with_name(f"{path.stem}-{k}{path.suffix}") for k in itertools.count(2))
    return next(each for each in names if not each.exists())


def patiently(act: Callable[[], _Returned]) -> _Returned:
    """Windows refuses a file for the moment in which another process reads or replaces it."""
    for pause in _RETRY_PAUSES:
        try:
            return act()
        except OSError as error:
            if not is_refusal(error):
                raise
            time.sleep(pause)
    return act()


def write_atomically(path: Path, content: bytes) -> None:
    """After a crash at any moment, the file is whole: either the old one or the new."""
    if is_stream(path):
        path.write_bytes(content)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            _inherit_access(path, partial)
            file.write(content)
            file.flush()
            flush_to_disk(file.fileno())
        patiently(lambda: partial.replace(path))
    finally:
        partial.unlink(missing_ok=True)
