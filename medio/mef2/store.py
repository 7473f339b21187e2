"""The events of a MEF 2 recording, which live in a MAF file beside its channels."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from medio import limits
from medio.errors import MedioError, Problem, UnsupportedError
from medio.mef2 import maf
from medio.record_store import RecordFile, RecordStore
from medio.records import Origin, Record

if TYPE_CHECKING:
    from medio.mef2.session import Mef2Session

NEW_NAME = "events.maf"  # Not the folder's name, which is often the subject's.


class MafStore(RecordStore):
    encrypts = False

    def __init__(self, session: "Mef2Session", root: Path) -> None:
        super().__init__(session.context, str(root), session.format)
        self._session = session

    def read_only_reason(self) -> str | None:
        if self._session.time_offset is None:
            return "its events have true times, which need the subject password"
        for place in self._places(deep=False):
            try:
                self._load(place, os.path.join(self.root, place.file))
            except MedioError:
                return f"its event file {place.file} cannot be read, and is never overwritten"
        return super().read_only_reason()

    def _places(self, deep: bool) -> Iterable[Origin]:
        names = [*self.context.files.names(self.root), *self._unfinished()]
        return [
            Origin(name) for name in names if name.lower().endswith(".maf") and self._session.time_offset is not None
        ]

    def _parse(self, place: Origin, data: bytes) -> RecordFile:
        path = os.path.join(self.root, place.file)
        if len(data) > limits.TEXT_FILE_BYTES:
            raise UnsupportedError(f"{path} is larger than the limit of {limits.TEXT_FILE_BYTES >> 20} MiB.")
        document = maf.Maf.parse(path, data) if data.strip() else maf.Maf.new()
        events = list(document.events(place, self._session.time_offset or 0))
        for warning in document.warnings:
            self.context.report(Problem(path, f"{path}: {warning}"))
        return RecordFile(place, [record for _, record in events], (document, events))

    def _home(self, record: Record) -> Origin:
        return next(iter(self._places(deep=False)), Origin(NEW_NAME))

    def _encode(self, record: Record, file: RecordFile) -> Record:
        maf.label_of(record)
        return record

    def _contents(self, files: list[RecordFile]) -> dict[str, bytes | None]:
        contents: dict[str, bytes | None] = {}
        sources = {
            channel.name: os.path.relpath(channel.segments[0].path, self.root) for channel in self._session.channels
        }
        for file in files:
            document, events = file.container
            before, after = Counter(id(record) for _, record in events), Counter(map(id, file.records))
            gone = {record.origin.stored: event for event, record in events if id(record) not in after}
            new = [record for record in file.records if id(record) not in before]
            document.add(new, sources, self._session.start_time, self._session.time_offset or 0, gone)
            document.remove({event for event, record in events if id(record) not in after})
            contents[file.place.file] = document.serialised()
        return contents
