"""Changing a recording's records: the part that all formats share."""

import hashlib
import os
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from medio import limits
from medio.blocks.segment import Context
from medio.errors import CancelledError, MedioError, PasswordError, ReadOnlyError, UnsupportedError
from medio.records import ledger as ledgers
from medio.records import restoring
from medio.records.draft import Draft
from medio.records.edits import (
    Change,
    ConflictError,
    SealedEdit,
    bystanders_of,
    is_same_version,
)
from medio.records.ledger import Ledger
from medio.records.reader import RecordReader, in_time_order
from medio.records.record_file import RecordFile, index_name
from medio.records.types import ONSET_CODES, Note, Origin, Record, Seizure, Span
from medio.storage import sharing
from medio.storage.vault import LOCK_SECONDS, digest_of


class RecordStore(RecordReader):
    """A recording's records. Every save takes the lock, reads the files again, and changes what is there then."""

    writable_types: tuple[type[Record], ...] = (Note, Seizure)
    encrypts = True

    def __init__(self, context: Context, root: str, format_name: str) -> None:
        super().__init__(context, root)
        self._format_name = format_name

    # What each format supplies

    @abstractmethod
    def _home(self, record: Record) -> Origin:
        """Where a new record goes."""

    @abstractmethod
    def _encode(self, record: Record, file: RecordFile) -> Record:
        """The record as it will be read back from `file`, with its stored bytes."""

    @abstractmethod
    def revived(self, stored: bytes, file: RecordFile) -> Record:
        """A record that was removed from this recording, ready to go back into `file` just as it was stored."""

    @abstractmethod
    def _contents(self, files: list[RecordFile]) -> dict[str, bytes | None]:
        """The new bytes of every file that changes with these, in the order in which to replace them."""

    def _try_encoding(self, record: Record) -> None:
        self._encode(record, RecordFile(Origin("")))

    def _as_storable(self, record: Record) -> Record:
        """The record as it will read back, in a format that cannot keep every detail."""
        return record

    def _check_replaceable(self, file: RecordFile) -> None:
        """Raise ReadOnlyError if a file cannot be written at present."""
        for name in (file.place.file, index_name(file.place.file)):
            self._check_writable(name)

    def _check_writable(self, name: str) -> None:
        self.vault.check_replaceable(name)
        path = Path(self.root, name)
        if path.exists() and sharing.is_protected(path):
            raise ReadOnlyError.of(path, f"its file {path.name} is read-only")

    def _try_describing(self, text: str) -> None:
        """Raise if a segment's own record could not hold this description."""
        raise UnsupportedError(f"{self._format_name} recordings have no segment descriptions.")

    def _redescribe(self, old: Record, text: str, draft: Draft) -> None:
        """Change the description of one of the recording's own segments."""
        raise NotImplementedError

    def _begin_save(self) -> None:
        """Drop what was remembered from earlier saves and may have changed."""

    def _mend(self, draft: Draft) -> None:
        """Put right the records that an earlier release wrote in a harmful form."""

    # Confirming an edit

    def read_only_reason(self) -> str | None:
        """Why nothing can be saved at present, or None if it can."""
        if not os.path.isdir(self.root):
            return "its folder cannot be reached"
        if not os.access(self.root, os.W_OK) or sharing.is_protected(Path(self.root)):
            return "its folder is read-only"
        return None

    def check(self, record: Record) -> None:
        """Raise if this recording could not store `record`. This touches no file and never waits."""
        self.seal([(None, record)])

    def seal(self, changes: Sequence[Change], reverts: str | None = None, among: Sequence[Record] = ()) -> SealedEdit:
        """Fix all that decides how changes are saved, or raise if they could not be. This touches no file.

        An edit that `reverts` another brings back what the recording held, even what medtrace would not write itself.
        `among` are the records as the edit's maker sees them, in time order.
        """
        bystanders = bystanders_of(changes, among)
        if reverts:
            return SealedEdit(tuple(changes), self.context.epoch, reverts, bystanders=bystanders)
        checked = self._checked_changes(changes)
        for _, new in checked:
            if new and not _is_segment(new):
                self._try_encoding(new)
        return SealedEdit(checked, self.context.epoch, bystanders=bystanders)

    def _checked_changes(self, changes: Sequence[Change]) -> tuple[Change, ...]:
        self._check_not_locked()
        checked: list[Change] = []
        for old, new in changes:
            if old and new and _is_segment(old) and not old.locked and new == old.changed(text=new.text):
                self._try_describing(new.text)
                checked.append((old, old.changed(text=new.text)))
            else:
                checked.append((old and self._editable(old), new and self._checked(new)))
        return tuple(checked)

    def _check_not_locked(self) -> None:
        if self.context.has_dropped_keys:
            raise PasswordError(f"{self.root} has been locked. Enter its password again to change its marks.")

    def _editable(self, record: Record) -> Record:
        if record.locked:
            raise PasswordError("That record is locked. Enter the higher password to change it.")
        if _is_segment(record):
            raise UnsupportedError(
                "A segment of the recording cannot be moved or removed; only its description can change."
            )
        if not isinstance(record, self.writable_types):
            raise UnsupportedError(f"{record.type} records cannot be written in {self._format_name} recordings.")
        return record

    def _checked(self, record: Record) -> Record:
        """The record with its level of encryption filled in."""
        self._editable(record)
        if not 0 <= record.time < limits.TIME or not (record.end_time or 0) < limits.TIME:
            raise UnsupportedError(f"{record.time} is not a time on the recording's axis, which counts microseconds.")
        if record.end_time is not None and record.end_time < record.time:
            raise UnsupportedError("A mark cannot end before it starts.")
        if isinstance(record, Seizure) and record.onset_kind not in ("", *ONSET_CODES):
            raise UnsupportedError(f"The onset must be one of {', '.join(ONSET_CODES)}, not “{record.onset_kind}”.")
        available = self.context.keys.level if self.encrypts else 0
        level = available if record.encryption is None or not self.encrypts else record.encryption
        self._check_not_locked()  # After the level was read, so that a lock just then cannot have lowered it.
        if not 0 <= level <= available:
            raise PasswordError(f"A mark cannot be encrypted at level {level} without that level's password.")
        return self._as_storable(record.changed(encryption=level))

    # Saving

    def apply(self, changes: Sequence[Change], refuse_conflicts: bool = False) -> None:
        """Save changes as one step, or raise. A record that is no longer there is an obstacle only if asked."""
        if changes:
            bystanders = bystanders_of(changes, self._records_as_last_read()) if refuse_conflicts else ()
            edit = SealedEdit(self._checked_changes(changes), self.context.epoch, bystanders=bystanders)
            with self.changing() as (draft, _):
                self._carry_out(edit, draft, refuse_conflicts)

    def save(
        self, edits: Sequence[SealedEdit], patience: float = LOCK_SECONDS, is_wanted: Callable[[], bool] = lambda: True
    ) -> dict[str, MedioError]:
        """Save edits in order, each only once however often it is tried. Returns why any were refused, by ID.

        A refused edit holds up no other, except those that change what it would have made. If this raises, nothing was
        saved. `patience` is how long to wait for another writer, and `is_wanted` is asked before the commit.
        """
        refusals: dict[str, MedioError] = {}
        unmade: dict[Record, MedioError] = {}
        with self.changing(patience) as (draft, ledger):
            saved = set(ledger.receipts)
            for edit in (each for each in edits if each.id not in saved):
                try:
                    for old, _ in edit.changes:
                        if old in unmade:
                            raise unmade[old]
                    self._carry_out(edit, draft, refuse_conflicts=True)
                    ledger.receipts.append(edit.id)
                except MedioError as error:
                    refusals[edit.id] = error
                    unmade |= {new: error for _, new in edit.changes if new}
            if not is_wanted():
                raise CancelledError("The save was called off.")
        return refusals

    def saved_edits(self) -> set[str]:
        """The IDs of the latest sealed edits that are in the recording."""
        ledger = Ledger.read(self.vault)
        return set(ledger.receipts) if ledger else set()

    def mend(self) -> None:
        """Put right what an earlier release wrote wrongly, and end the notices of lost records."""
        with self.changing() as (_, ledger):
            ledger.losses = []
            if not Path(self.root, ledger.session_file).exists():
                ledger.session_file = ""
            ledger.digests = {name: each for name, each in ledger.digests.items() if Path(self.root, name).exists()}

    def plan_restore(self) -> restoring.Restoration:
        """What `restore_originals` would do now."""
        with self._lock:
            self.refresh(deep=True)
            return restoring.plan(self, self.ledger(), self._known_files())

    def restore_originals(self) -> int:
        """Undo what medtrace did to the records, and nothing that other programs did. Returns the files changed."""
        with self._writing(LOCK_SECONDS):
            self.refresh(deep=True)
            ledger = self.ledger()
            restoration = restoring.plan(self, ledger, self._known_files())
            if restoring.originals_will_do(self.vault, ledger):
                contents = self.vault.originals()
            else:
                draft = self._new_draft()
                restoring.carry_out(self, restoration, draft)
                contents = self._contents(draft.changed_files())
            for name in contents:
                if Path(self.root, name).exists():
                    self.vault.keep_copy(name)
            self._note_digests(ledger, contents)
            ledger.added, ledger.removed, ledger.is_exact = Counter(), {}, True
            if contents:
                self.vault.commit({**contents, ledgers.NAME: ledger.serialised()})
            self.forget()
            return len(contents)

    @contextmanager
    def _writing(self, patience: float) -> Iterator[None]:
        self._check_not_locked()
        if cause := self.read_only_reason():
            raise ReadOnlyError.of(self.root, cause)
        self._check_is_same_recording()
        with self.vault.locked(patience), self._lock:
            self._begin_save()
            yield

    def _check_is_same_recording(self) -> None:
        if not all(witness.holds(self.context.files) for witness in self.context.witnesses):
            cause = "its files or passwords have changed since it was opened, so it must be opened again"
            raise ReadOnlyError.of(self.root, cause)

    @contextmanager
    def changing(self, patience: float = LOCK_SECONDS) -> Iterator[tuple[Draft, Ledger]]:
        """Hold the lock while the block changes a draft and the ledger, then write both as one step."""
        with self._writing(patience):
            access = self.context.keys, self.context.epoch
            self.refresh()
            draft, ledger = self._new_draft(), self.ledger()
            before = ledger.notices_and_receipts()
            yield draft, ledger
            self._mend(draft)
            files = draft.changed_files()
            if not files and before == ledger.notices_and_receipts():
                return
            self._note_changes(ledger, draft, files)
            self._note_session_file(ledger)
            contents = self._contents(files)
            self._note_digests(ledger, contents)
            self._check_not_locked()
            if access != (self.context.keys, self.context.epoch):
                raise ReadOnlyError.of(self.root, "a password was entered during the save")
            if any(file.damaged for file in files):
                for name in contents:
                    if Path(self.root, name).exists():
                        self.vault.keep_copy(name)
            self.vault.commit({**contents, ledgers.NAME: ledger.serialised()})
            self._take_as_read(files, contents)

    def _new_draft(self) -> Draft:
        return Draft(self._known_files(), self._working_copy)

    def writable_file(self, draft: Draft, place: Origin) -> RecordFile:
        """A draft's copy of a file, after a check that the file can be written."""
        file = draft.file(place)
        if place.file not in draft.checked:
            self._check_replaceable(file)
            draft.checked.add(place.file)
        return file

    def place_for(self, record: Record, former: Origin | None) -> Origin:
        """The file for a record. One that belongs to a channel stays with that channel."""
        known = self._files.get(former.file) if former else None
        return known.file.place if known and known.file.place.channel else self._home(record)

    def _carry_out(self, edit: SealedEdit, draft: Draft, refuse_conflicts: bool) -> None:
        edit = edit.at_epoch(self.context.epoch)
        changes = edit.changes
        lost: list[Change] = []
        with draft.one_edit(going=[old for old, _ in changes if old]):
            for old, new in changes:
                matches = partial(is_same_version, expected=old) if old and refuse_conflicts else bool
                former = draft.take_out(old, matches, keep=_is_segment(old)) if old else None
                if old and not former and refuse_conflicts:
                    lost.append((old, new))
                elif old and new and _is_segment(old):
                    self._redescribe(old, new.text, draft)
                else:
                    if former:
                        self.writable_file(draft, former)
                    if new:
                        file = self.writable_file(draft, self.place_for(new, former or new.origin))
                        draft.put(self._stored_form(new, file, is_brought_back=bool(edit.reverts)), file)
            if lost:
                raise self._conflict(edit, lost, draft)

    def _stored_form(self, record: Record, file: RecordFile, is_brought_back: bool) -> Record:
        if is_brought_back and record.origin and record.origin.stored:
            revived = self.revived(record.origin.stored, file)
            if is_same_version(revived, record):
                return revived
        return self._encode(self._checked(record), file)

    def _conflict(self, edit: SealedEdit, lost: list[Change], draft: Draft) -> ConflictError:
        conflicts = edit.conflicts(lost, in_time_order(draft.present_files()))
        marks = "a mark" if len(conflicts) == 1 else f"{len(conflicts)} marks"
        return ConflictError(
            f"Someone else has changed or removed {marks} of this edit, so it was not saved.", conflicts
        )

    # The ledger

    def ledger(self) -> Ledger:
        """The stored one, or else one worked out from the originals."""
        return Ledger.read(self.vault) or restoring.ledger_from_originals(self, self._known_files())

    def parsed(self, place: Origin, data: bytes) -> RecordFile:
        """Other contents of one of the recording's record files, such as its original."""
        return self._parse(place, data)

    def _note_changes(self, ledger: Ledger, draft: Draft, files: list[RecordFile]) -> None:
        lost_paths = {problem.file for problem in self._ledger_problems}
        for file in files:
            gone, come = draft.difference(file)
            for record in gone:
                assert record.origin is not None
                ledger.note_removed(self.fingerprint(record), record.origin)
            for record in come:
                ledger.note_added(self.fingerprint(record))
            was_lost = os.path.join(self.root, file.place.file) in lost_paths
            if (file.damaged or was_lost) and file.place.file not in ledger.losses:
                ledger.losses.append(file.place.file)
                ledger.is_sole_writer = False

    def _note_session_file(self, ledger: Ledger) -> None:
        for file in self._known_files():
            if file.place.level == "session" and file.records:
                ledger.session_file = file.place.file

    def _note_digests(self, ledger: Ledger, contents: Mapping[str, bytes | None]) -> None:
        for name, data in contents.items():
            expected = ledger.digests[name] if name in ledger.digests else self.vault.original_digest(name)
            ledger.is_sole_writer &= digest_of(Path(self.root, name)) == expected
            ledger.digests[name] = None if data is None else hashlib.sha256(data).hexdigest()


def _is_segment(record: Record) -> bool:
    return isinstance(record, Span) and record.describes_segment


class Edit:
    """Changes that are written together when the `with` block ends, or not at all if it raises."""

    def __init__(self, store: RecordStore, refuse_conflicts: bool = False) -> None:
        self._store, self._refuse_conflicts = store, refuse_conflicts
        self._changes: list[Change] = []

    def add(self, record: Record) -> None:
        self._changes.append((None, record))

    def replace(self, old: Record, new: Record) -> None:
        self._changes.append((old, new))

    def remove(self, record: Record) -> None:
        self._changes.append((record, None))

    def __enter__(self) -> "Edit":
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self._store.apply(self._changes, self._refuse_conflicts)
