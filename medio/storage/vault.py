"""A recording's hidden folder, through which several of its files are replaced as one step, under a lock.

New contents are written and synced there. Then a journal that names them appears by one rename: that is the commit.
Then they are put in place. Whoever finds a journal finishes that, or reads through it. So a save that raised an error
never lands later, and one that did not is never lost.
"""

import hashlib
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from medio.errors import DamagedError, MedioError, ReadOnlyError, UnsupportedError, reason
from medio.storage import sharing
from medio.storage.durable import UNFINISHED_SUFFIX, rename, sync, sync_folder, write_synced
from medio.storage.write_lock import WriteLock

FOLDER = ".medtrace"
JOURNAL_VERSION = 1
LOCK_SECONDS = 30
# pymef opens every file in the tree that has a MEF extension, so none of ours ends in one.
_ORIGINAL, _WAS_ABSENT, _DISPLACED = ".original", ".absent", ".displaced"
_DRAFT_JOURNAL = ".journal" + UNFINISHED_SUFFIX
_RECORDING_FILE = re.compile(r"\.(rdat|ridx|[tv]met|[tv]idx|tdat|maf|mef)(\.bak)?\Z", re.IGNORECASE)


class JournalStep(NamedTuple):
    """One line of the journal."""

    file: str
    new: str | None  # The file in the hidden folder that holds the new contents. None removes the file.
    before: str | None  # The digest of the file at the commit.


def digest_of(path: Path) -> str | None:
    """The SHA-256 of a file, or None if there is none."""
    if not path.is_file():
        return None
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Vault:
    """The hidden folder of one recording. Files are named relative to `root`, with forward slashes."""

    def __init__(self, root: str | Path) -> None:
        self.root = Path(root)
        self.folder = self.root / FOLDER
        self.delay = ""  # Why the last committed save is not yet in place, if it is not.
        self._journal = self.folder / "journal.json"
        self._originals = self.folder / "originals"
        self._lock = WriteLock(self.folder, self.root)

    # Reading

    def revision(self) -> bytes:
        """A value that differs after every save by any process."""
        try:
            return (self.folder / "revision").read_bytes()
        except OSError:
            return b""

    def unfinished(self) -> dict[str, Path | None]:
        """Where the committed contents of files wait to be put in place. None for a file that is to be removed."""
        places = {step.file: self.folder / step.new if step.new else None for step in self._steps()}
        return {file: new for file, new in places.items() if new is None or new.exists()}

    def originals(self) -> dict[str, bytes | None]:
        """Each file as it was before its first change. None for one that did not exist."""
        found: dict[str, bytes | None] = {}
        for path in sorted(self._originals.rglob("*")):
            if path.suffix in (_ORIGINAL, _WAS_ABSENT) and path.is_file():
                name = path.relative_to(self._originals).as_posix().removesuffix(path.suffix)
                found[name] = path.read_bytes() if path.suffix == _ORIGINAL else None
        return found

    def original_digest(self, file: str) -> str | None:
        """The digest of a file before its first change, which may be still to come."""
        kept, absent = self._original_paths(file)
        return digest_of(kept if kept.exists() or absent.exists() else self.root / file)

    def _original_paths(self, file: str) -> tuple[Path, Path]:
        return self._originals / (file + _ORIGINAL), self._originals / (file + _WAS_ABSENT)

    def _steps(self) -> list[JournalStep]:
        try:
            journal = json.loads(self._journal.read_bytes())
            if journal["version"] > JOURNAL_VERSION:
                raise UnsupportedError(f"{self._journal} is from a later medtrace. Open the recording with that one.")
            steps = [JournalStep(each["file"], each["new"], each["before"]) for each in journal["steps"]]
            if not all(map(_is_harmless, steps)):
                raise ValueError("a step leads outside the recording")
            return steps
        except (FileNotFoundError, NotADirectoryError):
            return []
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise DamagedError(f"{self._journal} is damaged. Remove it, then run `medio verify`.") from error

    # The lock

    @contextmanager
    def locked(self, timeout: float = LOCK_SECONDS) -> Iterator[None]:
        """Exclude other writers and finish an interrupted save. System errors become ReadOnlyError."""
        try:
            self._make_folder(self.folder)
            self._share_again()
            with self._lock.held(timeout):
                # A holder that only stood still cannot commit once its draft has gone.
                self._sweep(_DRAFT_JOURNAL)
                self._finish_or_note_delay()
                yield
        except TimeoutError as error:
            raise ReadOnlyError.of(self.root, "another program is changing it at present") from error
        except OSError as error:
            raise ReadOnlyError.of(self.root, self._cause_of(error)) from error

    def _cause_of(self, error: OSError) -> str:
        if isinstance(error, PermissionError) and self.folder.is_dir() and not os.access(self.folder, os.W_OK):
            return f"its {FOLDER} folder is closed to you, until its owner saves a mark or shares it"
        return reason(error)

    def recover(self) -> None:
        """Finish an interrupted save, if there is one and the recording can be written."""
        with suppress(MedioError, OSError):
            if not self._journal.exists():
                self.delay = ""
            elif not sharing.is_protected(self.root):
                with self.locked(timeout=2):
                    pass

    def _share_again(self) -> None:
        """Give back to the group what this user's saves with the first release took from it."""
        if not sharing.is_ours(self.folder) or sharing.is_shared_like(self.folder, self.root):
            return
        sharing.share_like(self.folder, self.root)
        if not sharing.is_shared_like(self.folder, self.root):
            return  # This user is not in that group.
        group, written = self.root.stat().st_gid, [self.root / name for name in self.originals()]
        for path in {*self.folder.rglob("*"), *written, *(file.parent for file in written)} - {self.root}:
            with suppress(OSError):
                if sharing.is_ours(path):
                    os.chown(path, -1, group)
                    if path.is_dir() and path.is_relative_to(self.folder):
                        sharing.share_like(path, self.root)

    # Writing, which needs the lock

    def check_replaceable(self, file: str) -> None:
        """Raise ReadOnlyError if this user could not give the file new contents."""
        target = self.root / file
        if target.parent.is_dir() and (sharing.is_protected(target.parent) or not os.access(target.parent, os.W_OK)):
            raise ReadOnlyError.of(target.parent, f"its folder {target.parent.name} is read-only")
        if not target.exists():
            return
        if sharing.is_guarded_by_sticky_folder(target) and not sharing.can_overwrite(target):
            raise ReadOnlyError.of(target, f"only the owner of its file {target.name} may change that")

    def scratch(self) -> Path:
        """A name for new contents, which `commit` moves into place or the next lock clears away."""
        return self.folder / f"{secrets.token_hex(8)}{UNFINISHED_SUFFIX}"

    def commit(self, changes: Mapping[str, bytes | Path | None], keep_originals: bool = True) -> None:
        """Give files new contents, in this order, or remove them. A Path from `scratch` is moved.

        If the files cannot all be put in place after the commit, it returns all the same, and `delay` says why.
        """
        if self.delay:
            raise ReadOnlyError.of(self.root, self.delay)
        if not changes:
            return
        draft = self.folder / f"{secrets.token_hex(8)}{_DRAFT_JOURNAL}"
        try:
            for file in changes:
                self.check_replaceable(file)
            steps = [self._prepare(file, content, keep_originals) for file, content in changes.items()]
            journal = json.dumps({"version": JOURNAL_VERSION, "steps": [step._asdict() for step in steps]}).encode()
            self._write_shared(draft, journal, self.root)
            self._lock.confirm()
            self._publish(draft, journal)
        except (MedioError, OSError):
            with suppress(OSError):
                if not self._journal.exists():
                    self._sweep()
            raise
        try:
            self._finish_or_note_delay()
        except OSError:
            if self._withdraw(steps[0]):
                raise

    def keep_copy(self, file: str) -> Path:
        """Put a copy of a file aside, under a name that no earlier copy has."""
        copy = self.folder / "displaced" / f"{file}.{secrets.token_hex(4)}{_DISPLACED}"
        self._make_folder(copy.parent)
        shutil.copyfile(self.root / file, copy)
        with open(copy, "rb+") as written:
            sync(written)
        sharing.share_like(copy, self.root / file)
        return copy

    def _prepare(self, file: str, content: bytes | Path | None, keep_original: bool) -> JournalStep:
        target = self.root / file
        if keep_original and target.parent != self.folder:
            self._keep_original(file)
        if content is None:
            return JournalStep(file, None, digest_of(target))
        new = content if isinstance(content, Path) else self.scratch()
        if isinstance(content, bytes):
            write_synced(new, content)
        self._make_folder(target.parent)
        sharing.share_like(new, target if target.exists() else target.parent)
        return JournalStep(file, new.name, digest_of(target))

    def _keep_original(self, file: str) -> None:
        kept, absent = self._original_paths(file)
        if kept.exists() or absent.exists():
            return
        self._make_folder(kept.parent)
        target = self.root / file
        if target.exists():
            self._replace_own(kept, target.read_bytes(), target)
        else:
            self._replace_own(absent, b"", self.root)

    def _publish(self, draft: Path, journal: bytes) -> None:
        try:
            rename(draft, self._journal)
        except OSError as error:
            # A share can fail to answer a rename that it has carried out.
            try:
                is_published = self._journal.name in os.listdir(self.folder) and self._journal.read_bytes() == journal
            except OSError:
                cause = "it stopped answering during a save, which may or may not have gone in"
                raise ReadOnlyError.of(self.root, cause) from error
            if not is_published:
                raise
        sync_folder(self.folder)

    def _withdraw(self, first: JournalStep) -> bool:
        """Take back a commit of which nothing is in place. Returns whether that was done."""
        try:
            if digest_of(self.root / first.file) != first.before or not first.new:
                return False
            if not (self.folder / first.new).exists():
                return False
            self._lock.confirm()
            self._journal.unlink()
        except OSError:
            return False
        self.delay = ""
        sync_folder(self.folder)
        with suppress(OSError):
            self._sweep()
        return True

    def _finish_or_note_delay(self) -> None:
        try:
            self._finish()
        except OSError as error:
            self.delay = f"the last save cannot be put in place ({reason(error)})"
            raise
        self.delay = ""

    def _finish(self) -> None:
        steps = self._steps()
        for step in steps:
            self._put_in_place(step)
        if steps:
            self._replace_own(self.folder / "revision", secrets.token_bytes(8), self.root)
            self._lock.confirm()
        self._journal.unlink(missing_ok=True)
        with suppress(OSError):  # What is left over harms nothing.
            self._sweep()

    def _put_in_place(self, step: JournalStep) -> None:
        target = self.root / step.file
        if step.new and not (self.folder / step.new).exists():
            return  # Done before an interruption.
        if digest_of(target) not in (None, step.before):
            self.keep_copy(step.file)  # Another program wrote it after the interruption.
        if not step.new:
            self._lock.confirm()
            target.unlink(missing_ok=True)
        elif _must_be_overwritten(target, self.folder / step.new):
            self._overwrite(target, self.folder / step.new)
        else:
            rename(self.folder / step.new, target)
        sync_folder(target.parent)

    def _overwrite(self, target: Path, new: Path) -> None:
        """Write into the file itself, which keeps its owner. Until that is done, readers are sent to `new`."""
        with open(new, "rb") as source, open(target, "r+b") as file:
            self._lock.confirm()
            shutil.copyfileobj(source, file)
            file.truncate()
            sync(file)
        new.unlink()

    def _sweep(self, ending: str = UNFINISHED_SUFFIX) -> None:
        names = [name for name in os.listdir(self.folder) if name.endswith(ending)]
        if names:
            self._lock.confirm()  # So none of these is a successor's.
        for name in names:
            (self.folder / name).unlink(missing_ok=True)

    def _write_shared(self, path: Path, data: bytes, model: Path) -> None:
        write_synced(path, data)
        sharing.share_like(path, model)

    def _replace_own(self, path: Path, data: bytes, model: Path) -> None:
        new = self.scratch()
        self._write_shared(new, data, model)
        rename(new, path)
        sync_folder(path.parent)

    def _make_folder(self, folder: Path) -> None:
        if folder.is_dir():
            return
        if folder == self.root:  # Never make a recording anew where a share has dropped.
            raise FileNotFoundError(2, "The folder is no longer there")
        self._make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sharing.share_like(folder, self.root)
        sync_folder(folder.parent)


def _is_harmless(step: JournalStep) -> bool:
    """The journal came with the recording, so it is not trusted to stay inside it."""
    parts = PurePosixPath(step.file.replace("\\", "/")).parts
    is_inside = bool(parts) and ".." not in parts and not Path(step.file).anchor
    new_is_inside = not step.new or Path(step.new).name == step.new
    return is_inside and new_is_inside and bool(_RECORDING_FILE.search(step.file))


def _must_be_overwritten(target: Path, new: Path) -> bool:
    """Whether a rename would be refused, or would take the file from its owner or its group."""
    if not target.exists() or not sharing.can_overwrite(target):
        return False
    return sharing.is_guarded_by_sticky_folder(target) or sharing.replacing_shuts_out(new, target)
