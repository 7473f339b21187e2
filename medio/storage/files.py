"""Reading files by position, with a bound on how many are open.

There are no memory maps: a network share that drops must give an error, not a crash.
"""

import os
import stat
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from medio.errors import NotARecordingError, UnavailableError, UnsupportedError, reason

OPEN_FILES = 144  # A page of 128 channels, within a limit of 256 descriptors.
_READ_FLAGS = os.O_RDONLY | getattr(os, "O_BINARY", 0) | getattr(os, "O_NONBLOCK", 0)


Stamp = tuple[int, int, int]  # A file's size, then what else tells that it has changed.


def _unavailable(path: str, error: OSError) -> UnavailableError:
    return UnavailableError(
        f"{path} cannot be read: {reason(error)}. Check that its disk or share is connected, then try again."
    )


@contextmanager
def reading(path: str) -> Iterator[None]:
    """Turn the system's errors in the block into UnavailableError."""
    try:
        yield
    except OSError as error:
        raise _unavailable(path, error) from error


def existing_recording_path(path: str | os.PathLike[str]) -> Path:
    """The absolute form of a path that was given for a recording. Raises NotARecordingError if nothing is there."""
    given = Path(os.path.abspath(os.path.expanduser(path)))
    with reading(str(given)):
        if not given.exists():
            raise NotARecordingError(f"{given} does not exist. Check the name, and that its disk is connected.")
    return given


class _Handle:
    """An open file. It closes when the last reader lets go, so that no thread can close it under another."""

    descriptor = -1

    def __init__(self, path: str) -> None:
        self.descriptor = os.open(path, _READ_FLAGS)
        self._seek_lock = threading.Lock()

    def __del__(self, close: Callable[[int], None] = os.close) -> None:  # At exit, `os` may be gone first.
        if self.descriptor >= 0:
            close(self.descriptor)

    def read_into(self, buffer: memoryview, offset: int) -> int:
        filled = 0
        while filled < len(buffer):
            count = self._read_some(buffer[filled:], offset + filled)
            if not count:
                break
            filled += count
        return filled

    def _read_some(self, buffer: memoryview, offset: int) -> int:
        if hasattr(os, "preadv"):
            return os.preadv(self.descriptor, [buffer], offset)
        with self._seek_lock:
            os.lseek(self.descriptor, offset, os.SEEK_SET)
            data = os.read(self.descriptor, len(buffer))
        buffer[: len(data)] = data
        return len(data)


class Files:
    """The files of one recording. Safe to use from several threads."""

    def __init__(self) -> None:
        self._handles: OrderedDict[str, _Handle] = OrderedDict()
        self._lock = threading.Lock()

    def names(self, folder: str) -> list[str]:
        """What a folder holds, sorted, without hidden entries."""
        with reading(folder):
            try:
                return sorted(name for name in os.listdir(folder) if not name.startswith("."))
            except NotADirectoryError:
                return []

    def names_if_there(self, folder: str) -> list[str]:
        """As `names`, but nothing for a folder that is gone while its parent is there: that is no dropped share."""
        try:
            return self.names(folder)
        except UnavailableError as error:
            if not isinstance(error.__cause__, FileNotFoundError):
                raise
        self.names(os.path.dirname(folder))
        return []

    def stamp(self, path: str) -> Stamp | None:
        """A file's size, time of change and inode. None if there is no such file."""
        try:
            status = os.stat(path)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise _unavailable(path, error) from error
        return (status.st_size, status.st_mtime_ns, status.st_ino) if stat.S_ISREG(status.st_mode) else None

    def size(self, path: str) -> int:
        """A file's size, or -1 if there is no such file."""
        stamp = self.stamp(path)
        return stamp[0] if stamp else -1

    def read(self, path: str, offset: int, size: int) -> bytes:
        """Up to `size` bytes, without keeping the file open."""
        buffer = memoryview(bytearray(size))
        return bytes(buffer[: self._read_into(path, buffer, offset, keep_open=False)])

    def read_whole(self, path: str, limit: int) -> bytes:
        size = self.size(path)
        if size > limit:
            raise UnsupportedError(f"{path} is larger than the limit of {limit >> 20} MiB for such a file.")
        data = self.read(path, 0, max(size, 0) + 1)
        # A share may remember a size from before someone else's save.
        while size < len(data) <= limit:
            size = 2 * len(data)
            data = self.read(path, 0, size + 1)
        return data

    def fill(self, path: str, offset: int, buffer: memoryview) -> None:
        """Read into a buffer, and keep the file open. What the file lacks is zero."""
        filled = self._read_into(path, buffer, offset, keep_open=True)
        if filled < len(buffer):
            buffer[filled:] = bytes(len(buffer) - filled)

    def read_exactly(self, path: str, offset: int, size: int) -> np.ndarray:
        """As `fill`, into a new array."""
        data = np.empty(size, np.uint8)
        self.fill(path, offset, data.data)
        return data

    def _read_into(self, path: str, buffer: memoryview, offset: int, keep_open: bool) -> int:
        try:
            handle = self._handle(path) if keep_open else _Handle(path)
            return handle.read_into(buffer, offset)
        except OSError as error:
            self.close()  # Handles do not survive a share's return.
            raise _unavailable(path, error) from error

    def _handle(self, path: str) -> _Handle:
        with self._lock:
            if handle := self._handles.get(path):
                self._handles.move_to_end(path)
                return handle
        handle = _Handle(path)
        with self._lock:
            self._handles[path] = handle
            if len(self._handles) > OPEN_FILES:
                self._handles.popitem(last=False)
        return handle

    def close(self) -> None:
        with self._lock:
            self._handles.clear()
