"""One recording's lasting cache: named values in an SQLite file, each under AES-GCM."""

import os
import re
import secrets
import sqlite3
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from viewer.engine.file_locks import lock_beside

VERSION = 1  # Of how a value is sealed.
FOLDER_BYTES = 8 << 30
SUFFIX = ".cache"
_NONCE_BYTES = 12
_PUBLIC_KEY = bytes(32)  # For a recording that has no password, the cipher only detects damage.
_NAME_WITHOUT_LEVEL = re.compile(r"([0-9a-f]{32}\.cache)(-journal)?")


class CacheDamaged(Exception):
    """The file cannot be read or written, or does not hold what it should. It is then made anew."""


class CacheFile:
    """Named values in a file. With no `path`, or while another window has that file, in a temporary one."""

    def __init__(self, path: Path | None, key: bytes | None) -> None:
        self._cipher = AESGCM(key or _PUBLIC_KEY)
        self._path: Path | None = None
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
        """Empty the file. If it is to be `temporary`, or cannot be made again, go on in a temporary one."""
        with self._lock:
            with suppress(AttributeError, sqlite3.Error):  # There is no connection if the first one failed.
                self._database.close()
            try:
                if self._path:
                    _remove(self._path)
                if temporary:
                    self._path = None
                self._connect()
            except (OSError, sqlite3.Error):
                self._path = None
                self._connect()

    def get(self, name: str) -> bytes | None:
        try:
            with self._lock:
                row = self._database.execute("SELECT value FROM entries WHERE name = ?", (name,)).fetchone()
            return self._unsealed(name, row[0]) if row else None
        except (sqlite3.Error, InvalidTag, ValueError, TypeError) as error:
            raise CacheDamaged from error

    def _sealed(self, name: str, value: bytes) -> bytes:
        nonce = secrets.token_bytes(_NONCE_BYTES)
        return nonce + self._cipher.encrypt(nonce, value, _bound_to(name))

    def _unsealed(self, name: str, sealed: bytes) -> bytes:
        return self._cipher.decrypt(sealed[:_NONCE_BYTES], memoryview(sealed)[_NONCE_BYTES:], _bound_to(name))

    def put(self, values: Iterable[tuple[str, bytes]], dropped_prefixes: tuple[str, ...] = ()) -> None:
        """Drop the names that start so, and store the values: in one transaction, with one in hand at a time."""
        rows = ((name, self._sealed(name, value)) for name, value in values)
        try:
            with self._lock, self._database:
                self._database.executemany(
                    "DELETE FROM entries WHERE name LIKE ? || '%'", [(each,) for each in dropped_prefixes]
                )
                self._database.executemany("REPLACE INTO entries VALUES (?, ?)", rows)
        except sqlite3.Error as error:
            raise CacheDamaged from error

    def copy_from(self, source: "CacheFile", last: str, pause: Callable[[], None]) -> None:
        """Store all of `source` under this file's key. The value named `last` arrives only if all the others have."""
        try:
            with source._lock:
                names = [name for (name,) in source._database.execute("SELECT name FROM entries") if name != last]
        except sqlite3.Error as error:
            raise CacheDamaged from error
        for name in [*names, last]:
            pause()
            value = source.get(name)
            if value is None:
                raise CacheDamaged
            self.put([(name, value)])

    def close(self) -> None:
        with self._lock:
            self._database.close()
        self._owner.release()


def _bound_to(name: str) -> bytes:
    """What is authenticated along with a value, so that it cannot pass for another."""
    return f"{VERSION} {name}".encode()


def path_for(folder: Path, identity: str, level: int) -> Path:
    """Where the cache of a recording lies. Each password level has its own, and level 0 is for no password."""
    return folder / f"{identity}-level-{level}{SUFFIX}"


def remove_caches_without_level(folder: Path) -> None:
    """Remove the caches of medtrace 0.1.0, which may hold level 2 signal under the level 1 key.

    They cannot be told from harmless ones, so all go, of every recording. One that a window is using goes next time.
    """
    for path in folder.glob(f"*{SUFFIX}*"):
        if found := _NAME_WITHOUT_LEVEL.fullmatch(path.name):
            _remove_unless_in_use(folder / found[1])


def trim(folder: Path, budget: int) -> None:
    """Remove the least recently opened caches that no window is using, until the rest fit."""
    used = 0
    for path in sorted(folder.glob(f"*{SUFFIX}"), key=os.path.getmtime, reverse=True):
        used += path.stat().st_size
        if used > budget:
            _remove_unless_in_use(path)


def _remove_unless_in_use(path: Path) -> None:
    with suppress(OSError), lock_beside(path):
        _remove(path)


def _remove(path: Path) -> None:
    path.unlink(missing_ok=True)
    Path(f"{path}-journal").unlink(missing_ok=True)  # After a crash, SQLite's journal holds values too.
