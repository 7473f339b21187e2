"""The events of a MEF 2 recording, which live in a MAF file beside its channels."""

import os
from collections.abc import Iterable
from pathlib import Path

from medio import limits
from medio.mef2 import maf
from medio.records.ledger import fingerprint_of_bytes
from medio.records.record_file import RecordFile
from medio.records.store import RecordStore
from medio.records.types import Origin, Record, Seizure
from medio.session import Session

NEW_NAME = "events.maf"  # Not the folder's name, which is often the subject's.


class MafStore(RecordStore):
    """The records of a MEF 2 recording. A file's `container` is its `Maf`, and each event with its record."""

    encrypts = False
    file_limit = limits.TEXT_FILE_BYTES

    def __init__(self, session: Session, root: Path) -> None:
        super().__init__(session.context, str(root), session.format)
        self._session = session

    def read_only_reason(self) -> str | None:
        if self._session.time_offset is None:
            return "its events have true times, which need the subject password"
        if cause := super().read_only_reason():
            return cause
        for file in self.files():
            if file.is_unreadable:
                return f"its event file {file.place.file} cannot be read, and is never overwritten"
        return None

    def _places(self, deep: bool) -> Iterable[Origin]:
        names = [*self.context.files.names(self.root), *self._unfinished()]
        if self._session.time_offset is None:
            return []  # The events have true times, which cannot be placed yet.
        return [Origin(name) for name in names if name.lower().endswith(".maf")]

    def _parse(self, place: Origin, data: bytes) -> RecordFile:
        path = os.path.join(self.root, place.file)
        document = maf.Maf.parse(path, data) if data.strip() else maf.Maf.new()
        events = list(document.events(place, self._session.time_offset or 0))
        return RecordFile(place, [record for _, record in events], (document, events), warnings=document.warnings)

    def fingerprint(self, record: Record) -> str:
        """A digest of what a record says, since programs that rewrite a MAF lay it out and number it anew."""
        return fingerprint_of_bytes(repr(record.content).encode())

    def revived(self, stored: bytes, file: RecordFile) -> Record:
        document = file.container[0] if file.container else maf.Maf.new()
        return document.revived(stored, file.place, self._session.time_offset or 0)

    def _home(self, record: Record) -> Origin:
        return next((file.place for file in self._known_files()), Origin(NEW_NAME))

    def _check_replaceable(self, file: RecordFile) -> None:
        self._check_writable(file.place.file)

    def _as_storable(self, record: Record) -> Record:
        if isinstance(record, Seizure):
            return record.changed(channels=[name for name in dict.fromkeys(record.channels) if name])
        return record

    def _encode(self, record: Record, file: RecordFile) -> Record:
        maf.label_of(record)
        # Its origin tells from which event it takes over what medtrace does not know.
        return record.changed(origin=Origin(file.place.file, stored=record.origin.stored if record.origin else b""))

    def _contents(self, files: list[RecordFile]) -> dict[str, bytes | None]:
        contents: dict[str, bytes | None] = {}
        sources = {
            channel.name: os.path.relpath(channel.segments[0].path, self.root) for channel in self._session.channels
        }
        for file in files:
            document, events = file.container
            before = {id(record) for _, record in events}
            after = {id(record) for record in file.records}
            gone = {record.origin.stored: event for event, record in events if id(record) not in after}
            new = [record for record in file.records if id(record) not in before]
            document.add(new, sources, self._session.start_time, self._session.time_offset or 0, gone)
            document.remove({event for event, record in events if id(record) not in after})
            contents[file.place.file] = document.serialised()
        return contents
