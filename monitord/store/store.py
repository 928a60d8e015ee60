"""One transaction at a time over everything that the daemon keeps."""

import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any

from msgspec import msgpack

from monitord.settings.storage import Storage
from monitord.store import database


class Store:
    """Writes wait here until `commit`, and stay if it fails, so that a full disk loses nothing."""

    def __init__(self, folder: Path, storage: Storage) -> None:
        self.path = folder / database.FILE_NAME
        self._lock = database.lock(folder)
        try:
            self.database = database.open_for_writing(self.path)
        except BaseException:
            self._lock.close()
            raise
        self.configure(storage)
        self._callbacks: list[Callable[[], None]] = []
        self._writes: list[tuple[str, list[tuple[Any, ...]]]] = []
        with database.explained(self.path):
            self._meta: dict[str, bytes] = dict(self.database.execute("SELECT * FROM meta"))

    def configure(self, storage: Storage) -> None:
        self.storage = storage
        mode = "FULL" if storage.survive_power_loss else "NORMAL"
        self.database.execute(f"PRAGMA synchronous = {mode}")

    def get(self, key: str, kind: Any = Any) -> Any:
        return msgpack.decode(self._meta[key], type=kind) if key in self._meta else None

    def put(self, key: str, value: Any) -> None:
        encoded = msgpack.encode(value)
        if encoded != self._meta.get(key):
            self._meta[key] = encoded
            self.write("REPLACE INTO meta VALUES (?, ?)", key, encoded)

    def write(self, statement: str, *values: Any) -> None:
        self.write_many(statement, [values])

    def write_many(self, statement: str, rows: list[tuple[Any, ...]]) -> None:
        if rows:
            self._writes.append((statement, rows))

    def after_commit(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)

    def commit(self) -> None:
        """Raises `sqlite3.Error` if the disk does not take it."""
        if self._writes:
            try:
                self.database.execute("BEGIN IMMEDIATE")
                for statement, rows in self._writes:
                    self.database.executemany(statement, rows)
                self.database.execute("COMMIT")
            except sqlite3.Error:
                self.database.rollback()
                raise
            self._writes.clear()
        while self._callbacks:
            self._callbacks.pop()()

    def close(self) -> None:
        self.database.close()
        self._lock.close()
