"""Replacing several files of a recording as one step, under a lock.

New contents are written and synced in a hidden folder. Then a journal that names them appears by one rename: that is
the commit. Then they are renamed into place. Whoever finds a journal finishes those renames, or reads through it.
"""

import hashlib
import json
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO

from medio.errors import DamagedError, MedioError, ReadOnlyError, UnsupportedError, reason

FOLDER = ".medtrace"
JOURNAL_VERSION = 1
LOCK_SECONDS = 30
# pymef opens every file in the tree that has a MEF extension, so none of ours ends in one.
_ORIGINAL, _WAS_ABSENT, _NEW, _DISPLACED = ".original", ".absent", ".new", ".displaced"
_RECORDING_FILE = re.compile(r"\.(rdat|ridx|[tv]met|[tv]idx|tdat|maf|mef)(\.bak)?\Z", re.IGNORECASE)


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
    for wait in (0.02, 0.1, 0.5, 1.5) if os.name == "nt" else ():
        try:
            return os.replace(source, target)
        except PermissionError:  # On Windows a reader or a virus scanner blocks a rename for a moment.
            time.sleep(wait)
    return os.replace(source, target)


def write_atomically(path: Path, data: bytes) -> None:
    temporary = path.with_name(f".{secrets.token_hex(8)}{_NEW}")
    try:
        write_synced(temporary, data)
        rename(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
    sync_folder(path.parent)


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Vault:
    """The hidden folder of one recording. Files are named relative to `root`, with forward slashes."""

    def __init__(self, root: str | Path) -> None:
        self.root = Path(root)
        self.folder = self.root / FOLDER
        self._journal = self.folder / "journal.json"
        self._originals = self.folder / "originals"

    @contextmanager
    def locked(self, timeout: float = LOCK_SECONDS) -> Iterator[None]:
        """Exclude other writers and finish an interrupted save. System errors become ReadOnlyError."""
        import filelock  # Slow to import, and reading needs no lock.

        try:
            self._make_folder(self.folder)
            mode = self.root.stat().st_mode & 0o666
            with filelock.FileLock(self.folder / "lock", timeout=timeout, mode=mode, poll_interval=0.005):
                self._finish()
                yield
        except filelock.Timeout as error:
            raise ReadOnlyError(f"{self.root} is being changed by another program. Try again in a moment.") from error
        except OSError as error:
            raise ReadOnlyError(f"{self.root} cannot be written: {reason(error)}.") from error

    def recover(self) -> None:
        """Finish an interrupted save, if there is one and the recording can be written."""
        with suppress(MedioError, OSError):
            if self._journal.exists():
                with self.locked(timeout=2):
                    pass

    def revision(self) -> bytes:
        """Differs after every save by any process."""
        try:
            return (self.folder / "revision").read_bytes()
        except OSError:
            return b""

    def unfinished(self) -> dict[str, Path | None]:
        """Where the committed contents of files wait to be renamed. None for a file that is to be removed."""
        steps = [(step["file"], step["new"] and self.folder / step["new"]) for step in self._steps()]
        return {file: new for file, new in steps if new is None or new.exists()}

    def commit(self, changes: Mapping[str, bytes | Path | None], keep_originals: bool = True) -> None:
        """Give files new contents, in this order, or remove them. A Path from `scratch` is moved. Needs the lock."""
        steps = []
        try:
            for file, content in changes.items():
                target = self.root / file
                if keep_originals:
                    self._keep_original(file)
                new = content if isinstance(content, Path) else None if content is None else self.scratch()
                if new and isinstance(content, bytes):
                    write_synced(new, content)
                if new:
                    self._make_folder(target.parent)
                    with suppress(OSError):  # Colleagues keep their access. Some shares have no modes.
                        os.chmod(new, (target if target.exists() else target.parent).stat().st_mode & 0o666)
                steps.append({"file": file, "new": new and new.name, "before": _digest(target)})
            write_atomically(self._journal, json.dumps({"version": JOURNAL_VERSION, "steps": steps}).encode())
        except OSError:
            with suppress(OSError):
                if not self._journal.exists():
                    self._sweep()
            raise
        self._finish()

    def scratch(self) -> Path:
        return self.folder / f"{secrets.token_hex(8)}{_NEW}"

    def keep_copy(self, file: str) -> Path:
        """Put a copy of a file aside, under a name that no earlier copy has."""
        copy = self.folder / "displaced" / f"{file}.{secrets.token_hex(4)}{_DISPLACED}"
        self._make_folder(copy.parent)
        shutil.copyfile(self.root / file, copy)
        with open(copy, "rb+") as written:
            sync(written)
        return copy

    def originals(self) -> dict[str, bytes | None]:
        """Each file as it was before its first change. None for one that did not exist."""
        return {
            path.relative_to(self._originals).as_posix().removesuffix(path.suffix): (
                path.read_bytes() if path.suffix == _ORIGINAL else None
            )
            for path in sorted(self._originals.rglob("*"))
            if path.suffix in (_ORIGINAL, _WAS_ABSENT) and path.is_file()
        }

    def _keep_original(self, file: str) -> None:
        kept, absent = self._originals / (file + _ORIGINAL), self._originals / (file + _WAS_ABSENT)
        if not kept.exists() and not absent.exists():
            self._make_folder(kept.parent)
            target = self.root / file
            write_atomically(*((kept, target.read_bytes()) if target.exists() else (absent, b"")))
            with suppress(OSError):
                shutil.copymode(target, kept)

    def _make_folder(self, folder: Path) -> None:
        if not folder.is_dir():
            if folder == self.root:  # Never make a recording anew where a share has dropped.
                raise FileNotFoundError(2, "The folder is no longer there")
            self._make_folder(folder.parent)
            folder.mkdir(exist_ok=True)
            with suppress(OSError):
                shutil.copymode(self.root, folder)
            sync_folder(folder.parent)

    def _steps(self) -> list[dict]:
        try:
            journal = json.loads(self._journal.read_bytes())
            if journal["version"] > JOURNAL_VERSION:
                raise UnsupportedError(f"{self._journal} is from a later medtrace. Open the recording with that one.")
            for step in journal["steps"]:
                # The journal came with the recording, so it is not trusted to stay inside it.
                parts = PurePosixPath(step["file"].replace("\\", "/")).parts
                inside = parts and ".." not in parts and not Path(step["file"]).anchor
                if not inside or "before" not in step or (step["new"] and Path(step["new"]).name != step["new"]):
                    raise ValueError(step)
                if not _RECORDING_FILE.search(step["file"]):
                    raise ValueError(step)
            return journal["steps"]
        except (FileNotFoundError, NotADirectoryError):
            return []
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise DamagedError(f"{self._journal} is damaged. Remove it, then run `medio verify`.") from error

    def _finish(self) -> None:
        steps = self._steps()
        for step in steps:
            target, new = self.root / step["file"], step["new"] and self.folder / step["new"]
            if new and not new.exists():
                continue
            if _digest(target) not in (None, step["before"]):
                self.keep_copy(step["file"])  # Another program wrote it after the interruption.
            if new:
                rename(new, target)
            else:
                target.unlink(missing_ok=True)
            sync_folder(target.parent)
        if steps:
            write_atomically(self.folder / "revision", secrets.token_bytes(8))
        self._journal.unlink(missing_ok=True)
        self._sweep()

    def _sweep(self) -> None:
        for name in os.listdir(self.folder):
            if name.endswith(_NEW):
                (self.folder / name).unlink()
