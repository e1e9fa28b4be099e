"""The study store: an SQLite file, which stays whole if its writer is killed.

It has the tables below. `definitions` holds JSON for the study itself and for each method
and problem. `runs` holds a record as JSON, its arrays as little-endian doubles. Each row ends in a
CRC-32 of its other columns, because SQLite does not notice a changed byte inside a value.

Version 2 adds to a record its method's revision and the fingerprints of the user's code, and
version 3 its curve's iterations and its flaws. These have defaults, so an older file is read as it
is. Its number is raised by the first transaction that writes to it, which like any other happens
whole or not at all.
"""

import contextlib
import json
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._files import to_path
from ..records import Key, Record

VERSION = 3
_APPLICATION_ID = int.from_bytes(b"mscs", "big")
_SCHEMA = f"""
BEGIN IMMEDIATE;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE IF NOT EXISTS definitions (key TEXT PRIMARY KEY, definition TEXT, crc INTEGER);
CREATE TABLE IF NOT EXISTS runs (
    key TEXT PRIMARY KEY, result TEXT, x BLOB, curve BLOB, crc INTEGER);
COMMIT;
"""
_FIELDS = ("value", "feasible", "maxcv", "nfev", "nit", "seconds", "error", "iterations", "flaws")
_VERSION_FIELDS = ("revision", "method_fingerprint", "problem_fingerprint")
_COMMIT_SECONDS = 0.25
_SYSTEM_FAULTS = ("unable to open", "disk I/O", "disk is full", "locked", "readonly")

# By kind ("study", "method" or "problem") and label.
Definitions = dict[tuple[str, str], Any]


def store_path(name: str, given: object) -> Path:
    path = to_path(name, given)
    return path / "study.sqlite" if path.is_dir() else path


def _crc(columns: Iterable[str | bytes]) -> int:
    return zlib.crc32(b"\n".join(c.encode() if isinstance(c, str) else c for c in columns))


def _sealed(*columns: str | bytes) -> tuple[str | bytes | int, ...]:
    return (*columns, _crc(columns))


def _to_row(record: Record) -> tuple[str | bytes | int, ...]:
    return _sealed(
        json.dumps(record.key),
        json.dumps({name: getattr(record, name) for name in (*_FIELDS, *_VERSION_FIELDS)}),
        record.x.astype("<f8").tobytes(),
        record.curve.astype("<f8").tobytes(),
    )


class Store:
    def __init__(self, path: Path, create: bool) -> None:
        self.path = path
        self._waiting: list[Record] = []
        self._next_commit = 0.0
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        elif not path.is_file():
            raise FileNotFoundError(f"there is no study store at {path}")
        with self._explained():
            self._database = sqlite3.connect(path, timeout=60)
        try:
            with self._explained():
                self._check_format(create)
        except BaseException:
            self._database.close()
            raise

    def _scalar(self, query: str) -> Any:
        return self._database.execute(query).fetchone()[0]

    def _check_format(self, create: bool) -> None:
        self._scalar("PRAGMA schema_version")  # rolls back a killed write
        if create and self.path.stat().st_size == 0:
            self._database.executescript(_SCHEMA)
        elif self._scalar("PRAGMA application_id") != _APPLICATION_ID:
            raise ValueError(f"{self.path} is not an mscso study store")
        elif (version := self._scalar("PRAGMA user_version")) > VERSION:
            raise ValueError(
                f"study store {self.path} has format version {version}, and this mscso reads up "
                f"to {VERSION}: upgrade mscso"
            )
        elif (verdict := self._scalar("PRAGMA integrity_check(1)")) != "ok":
            raise sqlite3.DatabaseError(verdict)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if any(sign in str(error) for sign in _SYSTEM_FAULTS):
                raise OSError(f"cannot use the study store {self.path}: {error}") from error
            raise ValueError(
                f"{self.path} is damaged, or is not an mscso study store: {error}"
            ) from error

    def _rows(self, table: str) -> Iterator[list[Any]]:
        with self._explained():
            for *columns, crc in self._database.execute(f"SELECT * FROM {table} ORDER BY rowid"):
                if not all(isinstance(c, str | bytes) for c in columns) or _crc(columns) != crc:
                    raise sqlite3.DatabaseError(f"a checksum in its {table} fails")
                yield columns

    def definitions(self) -> Definitions:
        rows = self._rows("definitions")
        return {tuple(json.loads(key)): json.loads(definition) for key, definition in rows}

    def records(self) -> dict[Key, Record]:
        records = (
            Record(
                tuple(json.loads(key)),
                **json.loads(result),
                x=np.frombuffer(x, "<f8"),
                curve=np.frombuffer(curve, "<f8").reshape(2, -1),
            )
            for key, result, x, curve in self._rows("runs")
        )
        return {record.key: record for record in records}

    @contextlib.contextmanager
    def exclusively(self) -> Iterator[None]:
        """One transaction, which keeps other writers waiting: no user's code may run in it."""
        with self._explained(), self._database:
            self._database.execute("BEGIN IMMEDIATE")
            if self._scalar("PRAGMA user_version") < VERSION:
                self._database.execute(f"PRAGMA user_version = {VERSION}")
            yield

    def define(self, definitions: Definitions) -> None:
        rows = [_sealed(json.dumps(key), json.dumps(value)) for key, value in definitions.items()]
        self._database.executemany(  # in place, as the order of the rows is that of the labels
            "INSERT INTO definitions VALUES (?, ?, ?) ON CONFLICT (key) "
            "DO UPDATE SET definition = excluded.definition, crc = excluded.crc",
            rows,
        )

    def put(self, records: Iterable[Record]) -> None:
        rows = map(_to_row, records)
        self._database.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", rows)

    def remove(self, keys: Iterable[Key]) -> None:
        rows = ([json.dumps(key)] for key in keys)
        self._database.executemany("DELETE FROM runs WHERE key = ?", rows)

    def add(self, records: list[Record]) -> None:
        """Quick runs are written in groups, as each commit waits for the disk."""
        self._waiting += records
        slow = any(record.seconds > _COMMIT_SECONDS for record in records)
        if slow or time.monotonic() >= self._next_commit:
            self._commit()

    def _commit(self) -> None:
        if not self._waiting:
            return
        with self.exclusively():
            self.put(self._waiting)
        self._waiting = []
        self._next_commit = time.monotonic() + _COMMIT_SECONDS

    def close(self) -> None:
        with contextlib.closing(self._database):
            self._commit()
