"""One open recording's share of the edits that wait on this computer."""

import secrets
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import medio
from medio import MedioError, PasswordError, Record, Session
from medio.clock import HOUR
from medio.toolkit import lazy
from viewer.engine.file_locks import lock_beside
from viewer.model.marks import edit_files, waiting
from viewer.model.marks.edit_files import Label
from viewer.model.marks.unsaved import Unsaved
from viewer.model.marks.waiting import Bundle
from viewer.model.user import settings


@dataclass(frozen=True)
class Found:
    """What waits for a recording, beside its open window's own edits."""

    offers: tuple[Bundle, ...] = ()  # They may be for this recording, which only the reader can tell.
    locked: int = 0  # Changes that need the level 2 password.
    in_other_windows: int = 0
    adopted: tuple[Unsaved, ...] = field(default=(), compare=False)


class PendingFolder:
    """A window's own folder. It adopts what closed windows left for this recording at this path."""

    def __init__(self, session: Session, keeps_path: bool = True) -> None:
        self._session, self._keeps_path = session, keeps_path
        self._own = waiting.folder() / session.identity / secrets.token_hex(6)
        self._lock: Any = None
        self._listing = waiting.Listing()
        self._offers: dict[tuple, Bundle] = {}
        self.also_offered: tuple[str, str] | None = None  # The key of a bundle for which the reader chose this one.

    @lazy
    def label(self) -> Label:
        """What every edit of this window says of its recording."""
        session = self._session
        places = edit_files.place_of(session.path), edit_files.place_of(session.store.root)
        return Label(*places, path=session.path if self._keeps_path else "", key_recipe=session.key_recipe)

    def _claim(self) -> None:
        for folder in (waiting.folder(), self._own.parent):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not self._lock:
            lock = lock_beside(self._own)
            lock.acquire()
            self._lock = lock
        self._own.mkdir(mode=0o700, exist_ok=True)

    def keep(self, unsaved: Unsaved) -> None:
        self._claim()
        edit_files.write(self._own / unsaved.file_name, unsaved, self._session, self.label)

    def drop(self, unsaved: Unsaved) -> None:
        (self._own / unsaved.file_name).unlink(missing_ok=True)

    def close(self) -> None:
        if self._lock:
            self._lock.release()
            self._lock = None
            waiting.remove_if_empty(self._own)

    # The edits of other windows

    def look_around(self) -> Found:
        """Adopt what is surely this recording's, and list the rest that concerns it."""
        related = [(path, label) for path, label in self._listing.files(but=self._own) if self._concerns(path, label)]
        held = {folder for folder in {path.parent for path, _ in related} if waiting.is_held(folder)}
        adopted, doubtful, locked, in_other_windows = [], [], 0, 0
        for path, label in related:
            if path.parent in held:
                in_other_windows += label.changes if self._is_own(path, label) else 0
            elif not self._is_own(path, label):
                doubtful.append((path, label))
            elif waiting.needs_higher_password(label.level, self._session):
                locked += label.changes
            elif unsaved := self._adopt(path, label):
                adopted.append(unsaved)
            elif path.exists() and not waiting.is_held(path.parent):
                doubtful.append((path, label))
            else:
                break  # Another window is adopting them, and their order must hold.
        return Found(self._as_offers(doubtful), locked, in_other_windows, tuple(adopted))

    def _concerns(self, path: Path, label: Label) -> bool:
        identity = waiting.identity_of(path)
        is_chosen = (identity, label.place) == self.also_offered
        return is_chosen or identity == self._session.identity or label.folder == self.label.folder

    def _is_own(self, path: Path, label: Label) -> bool:
        if waiting.identity_of(path) != self._session.identity:
            return False
        return label.place == self.label.place if label.place else not self._has_a_recent_copy

    @lazy
    def _has_a_recent_copy(self) -> bool:
        """The first release kept no path with an edit. It is this one's, unless a copy was opened here too."""
        for path in settings.recent():
            with suppress(MedioError, OSError):
                if edit_files.place_of(path) != self.label.place:
                    with medio.open(path, self._session.keys) as other:
                        if other.identity == self._session.identity:
                            return True
        return False

    def _adopt(self, path: Path, label: Label) -> Unsaved | None:
        bundle = Bundle(self._session.identity, ((path, label),))
        try:
            with bundle.held():
                (unsaved,) = bundle.opened(self._session).edits or ()
                if not label.place:
                    unsaved = self._from_first_release(unsaved)
                self._claim()
                path.rename(self._own / path.name)
        except (MedioError, OSError):
            return None
        with suppress(OSError):
            if not label.place:
                self.keep(unsaved)  # From now on it names its path.
        return unsaved

    def _from_first_release(self, unsaved: Unsaved) -> Unsaved:
        """It did not say on which axis its times were, nor that a MAF takes no encryption."""
        epoch = self._session.epoch if unsaved.level == self._session.keys.level else 0
        unsaved = replace(unsaved, edit=replace(unsaved.edit, epoch=epoch))
        if self._session.store.encrypts:
            return unsaved
        return unsaved.with_changes([(_at(old, 0), _at(new, 0)) for old, new in unsaved.edit.changes])

    def _as_offers(self, files: list[tuple[Path, Label]]) -> tuple[Bundle, ...]:
        offers, level = {}, self._session.keys.level
        for bundle in (each for each in waiting.in_bundles(files) if each.changes):
            key = bundle.files, level
            try:
                offers[key] = self._offers.get(key) or bundle.opened(self._session)
            except MedioError:
                offers[key] = bundle
        self._offers = offers
        return tuple(offers.values())

    def take(self, bundle: Bundle) -> list[Unsaved]:
        """Make an opened bundle's edits this recording's, on the reader's word."""
        edits = [self._for_this_recording(unsaved) for unsaved in bundle.edits or ()]
        with bundle.held():
            try:
                for unsaved in edits:
                    self.keep(unsaved)
            except OSError as error:
                for unsaved in edits:
                    self.drop(unsaved)
                raise MedioError("This computer's data folder cannot be written, so nothing was moved.") from error
            for path, _ in bundle.files:
                with suppress(OSError):  # If it stays, its receipt keeps it from going in twice.
                    path.unlink()
        return edits

    def _for_this_recording(self, unsaved: Unsaved) -> Unsaved:
        session = self._session
        highest = session.keys.level if session.store.encrypts else 0
        if waiting.needs_higher_password(unsaved.level, session):
            raise PasswordError("These marks were made with the level 2 password. Enter this recording's first.")
        if unsaved.is_from_first_release:
            unsaved = self._from_first_release(unsaved)
        times = [new.time for _, new in unsaved.edit.at_epoch(session.epoch).changes if new]
        if times and not any(session.start_time - HOUR <= time <= session.end_time + HOUR for time in times):
            raise MedioError("These marks lie outside this recording's time, so they are not for it.")
        changes = []
        for old, new in unsaved.edit.changes:
            # What was in clear for want of a password is protected by the one that the recording has now.
            level = min(new.encryption or 0, highest) if new and unsaved.level else highest
            changes.append((_at(old, None), _at(new, level)))
        return replace(unsaved.with_changes(changes), level=session.keys.level, refusal="")


def _at(record: Record | None, level: int | None) -> Record | None:
    return record and record.changed(encryption=level)
