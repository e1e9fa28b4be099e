"""Paths that users give, and writing to them safely."""

import os
import secrets
from pathlib import Path

from ._checks import show

PathLike = str | os.PathLike[str]


def to_path(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise TypeError(f"{name}={show(path)}: it must be a path")
    return Path(path).expanduser().resolve()


def write_atomically(path: Path, content: bytes) -> None:
    """After a crash at any moment, the file is whole: either the old one or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
