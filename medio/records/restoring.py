"""Undoing what medtrace has done to a recording's records, and nothing that other programs have."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Protocol

from medio.errors import MedioError, PasswordError
from medio.records import describe
from medio.records.draft import Draft
from medio.records.ledger import Ledger, holds_records
from medio.records.record_file import RecordFile
from medio.records.types import Origin, Record
from medio.storage.vault import Vault, digest_of

_TYPES_WE_WRITE = ("Note", "Seiz", "Sgmt")


class Store(Protocol):
    """What restoring needs of a `RecordStore`."""

    vault: Vault

    def fingerprint(self, record: Record) -> str: ...
    def parsed(self, place: Origin, data: bytes) -> RecordFile: ...
    def revived(self, stored: bytes, file: RecordFile) -> Record: ...
    def place_for(self, record: Record, former: Origin | None) -> Origin: ...
    def writable_file(self, draft: Draft, place: Origin) -> RecordFile: ...


@dataclass
class Restoration:
    """The records that a restore would remove, and those that it would bring back."""

    going: list[Record] = field(default_factory=list)
    coming: list[Record] = field(default_factory=list)
    is_exact: bool = True
    recovered: list[Record] = field(default_factory=list)  # Lost to damage, but still in a file's original.

    def __bool__(self) -> bool:
        return bool(self.going or self.coming or self.recovered)

    @property
    def summary(self) -> str:
        """What will happen, in sentences."""
        going, coming = (sum(map(_is_mark, records)) for records in (self.going, self.coming))
        sentences = [
            f"Every change made with medtrace will be undone: {_marks(going)} will be removed, "
            f"and {_marks(coming)} brought back."
        ]
        if going < len(self.going):
            sentences.append("Segments get their original descriptions back.")
        if self.recovered:
            sentences.append(f"Records that were lost to damage come back from the originals: {len(self.recovered):,}.")
        if self.is_exact:
            sentences.append("What other programs have added stays.")
        else:
            sentences.append(
                "An earlier medtrace kept no list of its changes, so those of other programs may be among these."
            )
        return " ".join(sentences)


def _is_mark(record: Record) -> bool:
    return not describe.is_housekeeping(record)


def _marks(count: int) -> str:
    return "1 mark" if count == 1 else f"{count:,} marks"


def plan(store: Store, ledger: Ledger, files: Sequence[RecordFile]) -> Restoration:
    """What a restore would change. Raises PasswordError if a record that it concerns is locked."""
    restoration = Restoration(is_exact=ledger.is_exact)
    unfound = Counter(ledger.added)
    present = set()
    for file in files:
        for record in file.records:
            fingerprint = store.fingerprint(record)
            present.add(fingerprint)
            if unfound[fingerprint] > 0:
                unfound[fingerprint] -= 1
                restoration.going.append(record)
    by_name = {file.place.file: file for file in files if not file.is_unreadable}
    for fingerprint, origins in ledger.removed.items():
        if fingerprint in present:
            continue
        for origin in origins:
            file = by_name.get(origin.file) or store.parsed(origin, b"")
            restoration.coming.append(store.revived(origin.stored, file))
    restoration.recovered = _lost_to_damage(store, ledger, files, present | ledger.removed.keys())
    for records in (restoration.going, restoration.coming):
        records.sort(key=attrgetter("time"))
    if locked := sum(record.locked for record in (*restoration.going, *restoration.coming)):
        raise PasswordError(
            f"Restoring would change {_marks(locked)} that this password does not open. Enter the level 2 password."
        )
    return restoration


def _lost_to_damage(store: Store, ledger: Ledger, files: Sequence[RecordFile], accounted_for: set[str]) -> list[Record]:
    """The records that the original of a damaged or missing file has, and the recording no longer has."""
    by_name = {file.place.file: file for file in files}
    lost = []
    for name, data in store.vault.originals().items():
        file = by_name.get(name)
        is_harmed = file is None or file.damaged or name in ledger.losses
        is_placed = file is not None or "/" not in name  # Of a file that is gone, only the session's has a known place.
        if data and holds_records(name) and is_harmed and is_placed:
            with suppress(MedioError):  # The original may be damaged too.
                original = store.parsed(file.place if file else Origin(name), data)
                sound = [record for record in original.records if not record.damaged]
                lost += [record for record in sound if store.fingerprint(record) not in accounted_for]
    return lost


def originals_will_do(vault: Vault, ledger: Ledger) -> bool:
    """Whether only medtrace has written the files, so that each can be put back byte for byte."""
    if not ledger.is_sole_writer:
        return False
    expected = {name: vault.original_digest(name) for name in vault.originals()} | ledger.digests
    return all(digest_of(vault.root / name) == digest for name, digest in expected.items())


def carry_out(store: Store, restoration: Restoration, draft: Draft) -> None:
    """Change the records one by one, among those of other programs."""
    with draft.one_edit(going=filter(_is_mark, restoration.going)):
        for record in filter(_is_mark, restoration.going):
            if place := draft.take_out(record, bool):
                store.writable_file(draft, place)
        for record in filter(_is_mark, restoration.coming):
            assert record.origin is not None
            was_in = next((file.place for file in draft.known if file.place.file == record.origin.file), None)
            file = store.writable_file(draft, was_in or store.place_for(record, None))
            draft.put(store.revived(record.origin.stored, file), file)
        for record in restoration.recovered:
            assert record.origin is not None
            file = store.writable_file(draft, record.origin)
            draft.put(store.revived(record.origin.stored, file), file)
    # The reference library counts a file's Sgmt records, so one may only take the place of another.
    described = {(each.origin.file, each.time) for each in restoration.going if each.origin and not _is_mark(each)}
    for original in restoration.coming:
        if original.origin and not _is_mark(original) and (original.origin.file, original.time) in described:
            file = store.writable_file(draft, original.origin)
            file.records = [
                original if (record.type, record.time) == (original.type, original.time) else record
                for record in file.records
            ]


def ledger_from_originals(store: Store, files: Sequence[RecordFile]) -> Ledger:
    """A ledger for a recording that has none, from how its record files differ from their originals."""
    ledger, originals = Ledger(), store.vault.originals()
    places = {file.place.file: file for file in files}
    for name, data in originals.items():
        ledger.digests[name] = digest_of(store.vault.root / name)
        if not holds_records(name):
            continue
        present = places.get(name, RecordFile(Origin(name)))
        try:
            original = store.parsed(present.place, data or b"")
        except MedioError:
            ledger.is_sole_writer = False
            continue
        ledger.is_sole_writer &= not original.damaged and _others(store, original) == _others(store, present)
        for record in original.records:
            if record.origin and record.type in _TYPES_WE_WRITE:
                ledger.note_removed(store.fingerprint(record), record.origin)
        for record in present.records:
            if record.type in _TYPES_WE_WRITE:
                ledger.note_added(store.fingerprint(record))
    ledger.is_exact = not (ledger.added or ledger.removed)
    return ledger


def _others(store: Store, file: RecordFile) -> tuple[Counter[str], int]:
    """What medtrace never changes in a file: the records of other types, and the number of segments."""
    others = Counter(store.fingerprint(record) for record in file.records if record.type not in _TYPES_WE_WRITE)
    return others, sum(record.type == "Sgmt" and not _is_mark(record) for record in file.records)
