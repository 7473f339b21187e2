"""All the edits that wait on this computer, for whatever recording.

They lie in `pending/<the recording's identity>/<a window's folder>/`. A window holds a lock on its own folder.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from medio import MedioError, Record, Session
from medio.toolkit import reason
from viewer.engine.file_locks import lock_beside
from viewer.model.marks import edit_files
from viewer.model.marks.edit_files import Label
from viewer.model.marks.mark_list import MarkList
from viewer.model.marks.unsaved import Unsaved
from viewer.model.user import storage


@dataclass(frozen=True)
class Bundle:
    """The files that wait for one recording at one path. `edits` are there once a password has opened them."""

    identity: str
    files: tuple[tuple[Path, Label], ...]  # Oldest first.
    edits: tuple[Unsaved, ...] | None = None
    start_time: int | None = None  # Of their recording.

    @property
    def label(self) -> Label:
        return self.files[-1][1]

    @property
    def key(self) -> tuple[str, str]:
        """What stays the same while files come and go."""
        return self.identity, self.label.place

    @property
    def changes(self) -> int:
        return sum(label.changes for _, label in self.files)

    @property
    def changes_set_aside(self) -> int:
        return sum(label.changes for _, label in self.files if label.is_set_aside)

    @property
    def level(self) -> int:
        return max(label.level for _, label in self.files)

    def opened(self, session: Session | None = None, passwords: tuple[str, ...] = ()) -> "Bundle":
        """With its edits, by a session's keys or the passwords that were typed for them. Raises PasswordError."""
        edits, start_time, derived = [], None, dict[tuple[str, int], list[bytes]]()
        for path, label in self.files:
            kind, recipe = (label.key_recipe, label.level), session.key_recipe if session else ""
            if kind not in derived:  # Making a key takes up to a second.
                derived[kind] = [
                    key
                    for each in passwords
                    if label.level
                    for key in edit_files.keys_from_password(each, label, recipe)
                ]
            present = session.keys.of(label.level) if session else None
            with _explained():
                unsaved, start_time = edit_files.read(path, self.identity, [*filter(None, [present]), *derived[kind]])
            edits.append(unsaved)
        return Bundle(self.identity, self.files, tuple(edits), start_time)

    def marks(self) -> list[Record]:
        """The marks that its edits would leave, beside those that they do not touch."""
        marks = MarkList.of()
        for unsaved in self.edits or ():
            marks = marks.changed(unsaved.edit.changes)
        return list(marks.records)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep every window from these files. Their folders are cleared away afterwards, if they are empty."""
        folders = sorted({path.parent for path, _ in self.files})
        try:
            with ExitStack() as locks:
                try:
                    for folder in folders:
                        locks.enter_context(lock_beside(folder))
                except TimeoutError as error:
                    raise MedioError("Another window is saving these marks. Close its recording first.") from error
                if not all(path.exists() for path, _ in self.files):
                    raise MedioError("These marks no longer wait here: another window has taken them.")
                yield
        finally:
            for folder in folders:
                remove_if_empty(folder)

    def discard(self) -> None:
        with _explained(), self.held():
            for path, _ in self.files:
                path.unlink()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise MedioError(f"This computer's data folder cannot be used: {reason(error)}.") from error


def needs_higher_password(level: int, session: Session) -> bool:
    """Whether edits that were made at a level must wait until this recording's level 2 password is entered."""
    return level > session.keys.level and session.subject is None


def folder() -> Path:
    return storage.folder("data") / "pending"


def remove_if_empty(window_folder: Path) -> None:
    """Clear away a closed window's folder, and its recording's."""
    with suppress(OSError):
        with suppress(FileNotFoundError):
            window_folder.rmdir()
        Path(f"{window_folder}.lock").unlink(missing_ok=True)
        window_folder.parent.rmdir()


def is_held(window_folder: Path) -> bool:
    """Whether the window that a folder belongs to still has its recording open."""
    try:
        with lock_beside(window_folder):
            return False
    except OSError:
        return True


class Listing:
    """Lists the waiting files, and reads the label of each only once."""

    def __init__(self) -> None:
        self._labels: dict[tuple[Path, int], Label] = {}

    def files(self, but: Path | None = None) -> list[tuple[Path, Label]]:
        """All but those in one window's folder, oldest first."""
        found = {}
        with suppress(OSError):
            for path in sorted(folder().glob("*/*/*.json"), key=lambda path: path.name):
                with suppress(OSError):  # It may have been saved just now.
                    if path.parent != but:
                        stamp = path, path.stat().st_mtime_ns
                        found[stamp] = self._labels.get(stamp) or edit_files.read_label(path)
        self._labels = found
        return [(path, label) for (path, _), label in found.items()]


def identity_of(path: Path) -> str:
    """That of the recording for which a file waits."""
    return path.parent.parent.name


def in_bundles(files: list[tuple[Path, Label]]) -> list[Bundle]:
    groups: dict[tuple[str, str], list[tuple[Path, Label]]] = {}
    for path, label in files:
        groups.setdefault((identity_of(path), label.place), []).append((path, label))
    return [Bundle(identity, tuple(members)) for (identity, _), members in groups.items()]


def everything() -> list[Bundle]:
    """For the start page."""
    return [bundle for bundle in in_bundles(Listing().files()) if bundle.changes]
