"""One recording's lasting cache: named values in an SQLite file, each under AES-GCM."""

import os
import secrets
import sqlite3
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from viewer.engine.locks import lock_beside

VERSION = 1
FOLDER_BYTES = 8 << 30
SUFFIX = ".cache"
_PUBLIC_KEY = bytes(32)  # For a recording that has no password, the cipher only detects damage.


class CacheDamaged(Exception):
    pass


class CacheFile:
    """With no `path`, or while another window has the file, it lives in a temporary one."""

    def __init__(self, path: Path | None, key: bytes | None) -> None:
        self._cipher, self._path = AESGCM(key or _PUBLIC_KEY), None
        self._lock = threading.Lock()
        self._owner = lock_beside(path)
        if path:
            with suppress(OSError):
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._owner.acquire()
                self._path = path
                path.touch(0o600)
                trim(path.parent, FOLDER_BYTES)
        try:
            self._connect()
        except sqlite3.Error:
            self.reset()

    def _connect(self) -> None:
        self._database = sqlite3.connect(self._path or "", check_same_thread=False)
        self._database.executescript(
            "PRAGMA page_size = 16384; PRAGMA auto_vacuum = FULL; PRAGMA synchronous = OFF;"
            "CREATE TABLE IF NOT EXISTS entries (name TEXT PRIMARY KEY, value BLOB)"
        )

    def reset(self, temporary: bool = False) -> None:
        with self._lock:
            with suppress(AttributeError, sqlite3.Error):
                self._database.close()
            try:
                for leftover in (self._path, f"{self._path}-journal") if self._path else ():
                    Path(leftover).unlink(missing_ok=True)
                self._path = None if temporary else self._path
                self._connect()
            except (OSError, sqlite3.Error):
                self._path = None
                self._connect()

    def get(self, name: str) -> bytes | None:
        try:
            with self._lock:
                row = self._database.execute("SELECT value FROM entries WHERE name = ?", (name,)).fetchone()
            return row and self._cipher.decrypt(row[0][:12], memoryview(row[0])[12:], f"{VERSION} {name}".encode())
        except (sqlite3.Error, InvalidTag, ValueError, TypeError) as error:
            raise CacheDamaged from error

    def _sealed(self, name: str, value: bytes) -> bytes:
        nonce = secrets.token_bytes(12)
        return nonce + self._cipher.encrypt(nonce, value, f"{VERSION} {name}".encode())

    def put(self, values: Iterable[tuple[str, bytes]], dropped_prefixes: tuple[str, ...] = ()) -> None:
        """All in one transaction, with one value in hand at a time."""
        rows = ((name, self._sealed(name, value)) for name, value in values)
        try:
            with self._lock, self._database:
                self._database.executemany(
                    "DELETE FROM entries WHERE name LIKE ? || '%'", [(each,) for each in dropped_prefixes]
                )
                self._database.executemany("REPLACE INTO entries VALUES (?, ?)", rows)
        except sqlite3.Error as error:
            raise CacheDamaged from error

    def close(self) -> None:
        with self._lock:
            self._database.close()
        self._owner.release()


def trim(folder: Path, budget: int) -> None:
    """Remove the least recently opened caches that no window is using, until the rest fit."""
    used = 0
    for path in sorted(folder.glob(f"*{SUFFIX}"), key=os.path.getmtime, reverse=True):
        used += path.stat().st_size
        if used > budget:
            with suppress(OSError), lock_beside(path):
                path.unlink()
