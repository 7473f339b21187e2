"""Writing files so that they survive a power cut."""

import os
import secrets
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

UNFINISHED_SUFFIX = ".new"
# On Windows a reader or a virus scanner blocks a rename for a moment.
_WINDOWS_RETRY_SECONDS = (0.02, 0.1, 0.5, 1.5)


def write_synced(path: Path, data: bytes) -> None:
    write_chunks(path, [data])


def write_chunks(path: Path, chunks: Iterable[bytes]) -> None:
    with open(path, "wb") as file:
        for chunk in chunks:
            file.write(chunk)
        sync(file)


def sync(file: IO[bytes]) -> None:
    file.flush()
    os.fsync(file.fileno())
    if sys.platform == "darwin":  # There `fsync` stops at the drive's cache.
        import fcntl

        with suppress(OSError):  # Shares do not have it.
            fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some shares cannot.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def rename(source: Path, target: Path) -> None:
    """Move a file into the place of another, in one step."""
    if os.name == "nt":
        for wait in _WINDOWS_RETRY_SECONDS:
            try:
                os.replace(source, target)
                return
            except PermissionError:
                time.sleep(wait)
    os.replace(source, target)


def write_atomically(path: Path, data: bytes) -> None:
    """Write a file so that it has either its old contents or all of the new."""
    temporary = path.with_name(f".{secrets.token_hex(8)}{UNFINISHED_SUFFIX}")
    try:
        write_synced(temporary, data)
        rename(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
    sync_folder(path.parent)
