"""The lock that lets one program at a time change a recording.

It rests on creating a file, which every system and every share does in one step. The holder keeps that file growing,
and one that has stood still for a while was left by a crash. No two computers' clocks are compared.

The system's own file lock is taken too, where there is one, because the first release of medtrace knows only that.
"""

import errno
import hashlib
import json
import os
import platform
import secrets
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from medio.storage import sharing

VERSION = 1
ABANDONED_SECONDS = 10.0
_BEAT_SECONDS = 1.0
_POLL_SECONDS = 0.005
_SETTLING_SECONDS = 1.0  # How long a file that someone else is just making or reading may refuse us.
_NO_SYSTEM_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
_NOT_SUPPORTED_ON_WINDOWS = 50


class LockLostError(OSError):
    """The holder stood still for so long, as in a laptop's sleep, that another took the lock."""


class WriteLock:
    """The lock in one recording's hidden folder. `root` is the folder whose permissions its files take."""

    def __init__(self, folder: Path, root: Path) -> None:
        self._folder, self._root = folder, root
        self._claim_path = folder / "writer.lock"
        self._among_threads = threading.Lock()
        self._own_claim = b""
        # Kept from one attempt to the next, so that short attempts add up.
        self._watched_claim, self._watched_since = b"", float("inf")

    @contextmanager
    def held(self, timeout: float) -> Iterator[None]:
        """Raises TimeoutError if someone else holds it for all that time."""
        deadline = time.monotonic() + timeout
        with ExitStack() as undo:
            if not self._among_threads.acquire(timeout=timeout):
                raise TimeoutError
            undo.callback(self._among_threads.release)
            has_system_lock = self._take_system_lock(deadline, undo)
            self._take_claim(deadline, self._system_lock_scope() if has_system_lock else "", undo)
            yield

    def confirm(self) -> None:
        """Raise LockLostError unless the lock is still ours."""
        claim = self._read_claim()
        if not (claim and self._own_claim and claim.startswith(self._own_claim)):
            raise LockLostError(errno.EBUSY, "another program took its turn while this one stood still")

    def _take_system_lock(self, deadline: float, undo: ExitStack) -> bool:
        """Returns False on a share that has no such locks."""
        import filelock  # Slow to import, and reading needs no lock.

        path, began = self._folder / "lock", time.monotonic()
        lock = filelock.FileLock(path, mode=sharing.mode_like(self._root.stat(), is_folder=False))
        while not lock.is_locked:
            try:
                lock.acquire(timeout=max(0.0, deadline - time.monotonic()), poll_interval=_POLL_SECONDS)
            except NotImplementedError:
                return False
            except PermissionError:  # Whoever made the file may be about to share it.
                if time.monotonic() - began > _SETTLING_SECONDS:
                    raise
                time.sleep(10 * _POLL_SECONDS)
            except OSError as error:
                if error.errno in _NO_SYSTEM_LOCKS or getattr(error, "winerror", 0) == _NOT_SUPPORTED_ON_WINDOWS:
                    return False
                raise

        @undo.callback
        def release() -> None:
            with suppress(OSError):
                lock.release()

        with suppress(OSError):
            if sharing.is_ours(path):
                sharing.share_like(path, self._root)
        return True

    def _system_lock_scope(self) -> str:
        """The same for two programs only if the system's lock surely keeps them apart. It names no computer."""
        boot = ""
        with suppress(OSError):
            boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        try:
            file = (self._folder / "lock").stat()  # Windows removes it after each use, so two can hold different ones.
        except FileNotFoundError:
            return ""
        facts = (sys.platform, platform.node(), boot, file.st_dev, file.st_ino)
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]

    def _take_claim(self, deadline: float, scope: str, undo: ExitStack) -> None:
        descriptor = self._create_claim(deadline, scope)
        self._own_claim = json.dumps({"version": VERSION, "token": secrets.token_hex(16), "scope": scope}).encode()
        is_released = threading.Event()
        heartbeat = threading.Thread(target=_beat, args=(descriptor, is_released), name="lock", daemon=True)

        @undo.callback
        def release() -> None:
            is_released.set()
            if heartbeat.is_alive():
                heartbeat.join()
            with suppress(OSError):
                os.close(descriptor)
            self._remove_own_claim()

        os.write(descriptor, self._own_claim + b"\n")
        sharing.share_like(self._claim_path, self._root)
        heartbeat.start()

    def _create_claim(self, deadline: float, scope: str) -> int:
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        began = time.monotonic()
        while True:
            try:
                return os.open(self._claim_path, flags, 0o666)
            except FileExistsError:
                if self._remove_abandoned_claim(scope):
                    continue
            except PermissionError:  # Windows says this of a file that is just being removed.
                if time.monotonic() - began > _SETTLING_SECONDS and not self._claim_path.exists():
                    raise
            if time.monotonic() >= deadline:
                raise TimeoutError
            time.sleep(_POLL_SECONDS)

    def _remove_abandoned_claim(self, scope: str) -> bool:
        claim, now = self._read_claim(), time.monotonic()
        if claim is None:
            return False
        if claim != self._watched_claim or now < self._watched_since:
            self._watched_claim, self._watched_since = claim, now
        # A living holder in our own scope would still have the system's lock, which we hold.
        has_crashed = bool(scope) and f'"scope": "{scope}"'.encode() in claim
        if not has_crashed and now - self._watched_since < ABANDONED_SECONDS:
            return False
        try:
            self._claim_path.unlink(missing_ok=True)
        except PermissionError:  # On Windows, someone still has it open.
            return False
        self._watched_since = float("inf")
        return True

    def _remove_own_claim(self) -> None:
        """A claim that cannot be removed is soon taken for abandoned, so a failure here is no failure of the save."""
        deadline = time.monotonic() + _SETTLING_SECONDS
        while time.monotonic() < deadline:
            try:
                self.confirm()
                self._claim_path.unlink()
                break
            except PermissionError:  # On Windows, someone who waits is reading it.
                time.sleep(_POLL_SECONDS / 3)
            except OSError:
                break
        self._own_claim, self._watched_since = b"", float("inf")

    def _read_claim(self) -> bytes | None:
        """None if there is none, and empty if its maker has not yet let others read it."""
        try:
            return self._claim_path.read_bytes()
        except FileNotFoundError:
            return None
        except PermissionError:
            return b""


def _beat(descriptor: int, is_released: threading.Event) -> None:
    """Show that the holder is alive. It writes through its own descriptor, and so never to a successor's claim."""
    while not is_released.wait(_BEAT_SECONDS):
        with suppress(OSError):
            os.write(descriptor, b".")
            os.fsync(descriptor)
