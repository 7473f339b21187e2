"""Where a MEF 3 session keeps its records, and how a pair of record files is rebuilt."""

import os
import secrets
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from pathlib import Path, PurePosixPath
from typing import Protocol

from medio.blocks.segment import Context
from medio.channel import Channel
from medio.errors import MedioError, Problem
from medio.mef3 import bodies
from medio.mef3 import header as headers
from medio.records import record_file
from medio.records.draft import Draft
from medio.records.folder_store import FolderStore
from medio.records.record_file import RecordFile
from medio.records.types import Origin, Record, Seizure
from medio.storage import fields
from medio.storage.files import Files

_SEGMENT_FIELD = {"session": -3, "channel": -2}


class StoreOwner(Protocol):
    """What a `Mef3Store` needs of its session."""

    context: Context
    format: str
    channels: list[Channel]
    is_archive: bool
    axis: headers.TimeAxis
    first_metadata: headers.Mef3Metadata

    @property
    def is_recording(self) -> bool: ...
    def offset_of(self, channel: str | None, number: int | None) -> int | None: ...
    def for_each_channel(self, work: Callable[[Channel], list[Origin]]) -> list[list[Origin]]: ...


class Mef3Store(FolderStore):
    """The records of a MEF 3 recording."""

    def __init__(self, session: StoreOwner, root: Path) -> None:
        super().__init__(session.context, str(root), session.format)
        self._session = session
        self._level = {".timd": "channel", ".segd": "segment"}.get(root.suffix.lower(), "session")
        self._known_home: Origin | None = None  # It holds for one save, which may place 100,000 records.

    def read_only_reason(self) -> str | None:
        if self._session.is_archive:
            return "it is an archive"
        return "it is still being recorded" if self._session.is_recording else super().read_only_reason()

    def _within(
        self, folder: str, level: str, channel: str | None = None, segment: int | None = None
    ) -> Iterator[Origin]:
        for name in record_file.data_file_names(self.context.files.names(folder), with_lost=True):
            yield Origin(Path(folder, name).relative_to(self.root).as_posix(), level, channel, segment)

    def _places(self, deep: bool) -> Iterable[Origin]:
        if self._level == "session":
            yield from self._within(self.root, "session")
            yield from (Origin(name) for name in self._unfinished() if name.endswith(".rdat") and "/" not in name)
        if deep:
            yield from chain.from_iterable(self._session.for_each_channel(self._channel_places))

    def _is_channel_folder(self, folder: str) -> bool:
        return self._level != "segment"

    def _parse(self, place: Origin, data: bytes) -> RecordFile:
        header = data[: headers.BYTES]
        sound = headers.is_intact(header) and header[8:12] == b"rdat"
        count = fields.unpack(headers.LAYOUT, header)["entries"] if sound else 0
        own_offset = self._session.offset_of(place.channel, place.segment)

        def parse(stored: bytes, damaged: bool) -> Record:
            return bodies.parse(stored, place, self.context.keys, self._session.axis, own_offset, damaged)

        return record_file.from_walk(place, data, header if sound else None, count, bodies.walk(data), parse)

    def revived(self, stored: bytes, file: RecordFile) -> Record:
        own_offset = self._session.offset_of(file.place.channel, file.place.segment)
        return bodies.parse(stored, file.place, self.context.keys, self._session.axis, own_offset)

    def _check_segments(self, files: Sequence[RecordFile]) -> None:
        """No record names the segments, but each channel numbers its own without a break."""
        problems, first = [], min(channel.segments[0].number for channel in self._session.channels)
        for channel in self._session.channels:
            expected, reached = first, None
            for segment in channel.segments:
                if segment.number > expected:
                    folder = os.path.dirname(segment.path)
                    span = (reached.span[1], segment.span[0]) if reached and reached.span and segment.span else ()
                    message = f"Segment {expected} of {folder} is missing, and with it any signal that it held."
                    problems.append(Problem(folder, message, channel.name, *span))
                expected, reached = segment.number + 1, segment
        self.context.replace_problems("segments", problems)

    def _proper_name(self, file: str) -> str:
        """Other readers look only for a pair that is named after its folder."""
        return PurePosixPath(file).with_name(Path(self.root, file).parent.stem + ".rdat").as_posix()

    def _begin_save(self) -> None:
        self._known_home = None

    def _home(self, record: Record) -> Origin:
        self._known_home = self._known_home or self._find_home()
        return self._known_home

    def _find_home(self) -> Origin:
        channel = self._session.channels[0]
        place = Origin(
            self._proper_name("any.rdat"),
            self._level,
            None if self._level == "session" else channel.name,
            channel.segments[0].number if self._level == "segment" else None,
        )
        present = [other.file for other in self._within(self.root, self._level)]
        # The pair of a renamed folder takes the record, and gets the right name as it is written.
        return (
            place
            if place.file in present or not present
            else Origin(present[0], place.level, place.channel, place.segment)
        )

    def _as_storable(self, record: Record) -> Record:
        if isinstance(record, Seizure) and "" in record.channels:
            record = record.changed(channels=[name for name in record.channels if name])
        if record.time == 0 and self._session.axis.cannot_store_zero:
            record = record.changed(time=1, end_time=None if record.end_time is None else max(record.end_time, 1))
        return record

    def _encode(self, record: Record, file: RecordFile) -> Record:
        hides_date = self._session.axis.hides_date_at(record.encryption or 0) and not _shows_date_already(record, file)
        return self.revived(self._built(record, file, hides_date), file)

    def _built(self, record: Record, file: RecordFile, hides_date: bool) -> bytes:
        axis, own_offset = self._session.axis, self._session.offset_of(file.place.channel, file.place.segment)
        if own_offset is not None and axis.offset is not None:
            shift = axis.offset - own_offset
            end = None if record.end_time is None else record.end_time + shift
            record, axis = record.changed(time=record.time + shift, end_time=end), replace(axis, offset=own_offset)
        return bodies.build(record, self.context.keys, axis, hides_date)

    def mended(self, record: Record, file: RecordFile) -> Record | None:
        """A seizure in a better form, if it crashes pymef or is one of ours that shows level 1 the date."""
        if not isinstance(record, Seizure) or not record.origin:
            return None
        stored, level = record.origin.stored, record.encryption or 0
        is_fatal = bodies.lacks_a_channel_entry(stored)
        if is_fatal:
            stored = bodies.with_empty_channel_entry(stored, self.context.keys)
        # Others write true dates too, but never without a channel, and at level 1 hardly in just our way.
        if (is_fatal or level == 1) and self._session.axis.hides_date_at(level):
            with suppress(MedioError):
                if stored == self._built(record, file, hides_date=False):
                    stored = self._built(record, file, hides_date=True)
        return None if stored == record.origin.stored else self.revived(stored, file)

    def _mend(self, draft: Draft) -> None:
        for file in draft.present_files():
            if not file.damaged and any(self.mended(record, file) for record in file.records):
                with suppress(MedioError):  # A file that cannot be written must not stop the save.
                    copy = self.writable_file(draft, file.place)
                    copy.records = [self.mended(record, copy) or record for record in copy.records]

    def _new_header(self, place: Origin) -> bytes:
        template, header = self._session.first_metadata.data, bytearray(headers.BYTES)
        header[308:820], header[headers.VALIDATION] = template[308:820], template[headers.VALIDATION]
        header[820:836] = template[820:836] if place.level == "segment" else secrets.token_bytes(16)
        segment = _SEGMENT_FIELD.get(place.level, place.segment)
        fields.pack_into(headers.LAYOUT, header, segment=segment, channel_name=place.channel or "")
        return bytes(header)

    def rebuilt(self, file: RecordFile) -> dict[str, bytes | None]:
        return self._contents([replace(file, records=list(file.records))])

    def _contents(self, files: list[RecordFile]) -> dict[str, bytes | None]:
        contents: dict[str, bytes | None] = {}
        for file in files:
            file.records.sort(key=attrgetter("time"))
            old, name = file.place.file, self._proper_name(file.place.file)
            if Path(self.root, name).exists():  # Also where only the case differs, on a system that ignores it.
                name = old
            old_index = Path(self.root, old[:-4] + "ridx")
            index_header = old_index.read_bytes()[: headers.BYTES] if old_index.is_file() else b""
            data, index = build_pair(
                file.container or self._new_header(file.place),
                index_header if headers.is_intact(index_header) and any(index_header) else None,
                [record.origin.stored for record in file.records if record.origin],
            )
            pair = [(name, data), (name[:-4] + "ridx", index)]
            shrinks = file.container and len(file.records) < fields.unpack(headers.LAYOUT, file.container)["entries"]
            contents |= pair[::-1] if shrinks else pair  # So the index never counts more than the data holds.
            file.container = data[: headers.BYTES]
            if name != old:
                file.source = None
                for former in filter(lambda former: Path(self.root, former).exists(), (old, old[:-4] + "ridx")):
                    contents |= {former + ".bak": Path(self.root, former).read_bytes(), former: None}
        return contents


def _shows_date_already(record: Record, file: RecordFile) -> bool:
    """Whether it takes the place of a seizure with true times in clear. pymef writes those, and expects them back."""
    if record.encryption or not record.origin or record.origin.file != file.place.file or not record.origin.stored:
        return False
    was_in_clear = bodies.HEADER.unpack_from(record.origin.stored)[4] <= 0
    return was_in_clear and record.fields.get("earliest_onset", 0) > 0


def index_agrees(files: Files, path: str, file: RecordFile) -> bool:
    index_path, count = path[:-4] + "ridx", len(file.records)
    if files.size(index_path) != headers.BYTES + 24 * count or not file.container:
        return False
    index = files.read(index_path, 0, headers.BYTES + 24 * count)
    counts = {fields.unpack(headers.LAYOUT, header)["entries"] for header in (index, file.container)}
    expected = build_pair(file.container, None, [record.origin.stored for record in file.records if record.origin])[1]
    places = [
        sorted(data[at + 8 : at + 24] for at in range(headers.BYTES, len(data), 24)) for data in (index, expected)
    ]
    return counts == {count} and places[0] == places[1] and headers.is_intact(index) and headers.body_is_intact(index)


def build_pair(header: bytes, index_header: bytes | None, records: list[bytes]) -> tuple[bytes, bytes]:
    entries, offset = [], headers.BYTES
    for stored in records:
        entries.append(stored[4:12] + struct.pack("<q", offset) + stored[16:24])
        offset += len(stored)
    start, end = (bodies.HEADER.unpack_from(records[at])[-1] if records else fields.NO_ENTRY for at in (0, -1))
    pair = []
    for kind, template, parts in (("rdat", header, records), ("ridx", index_header or header, entries)):
        made = bytearray(template)
        if made[8:12] != kind.encode():
            made[836:868] = secrets.token_bytes(16) * 2  # The file's ID, and its provenance.
        largest = 24 if kind == "ridx" else max(map(len, records), default=0)
        values = {"start_time": start, "end_time": end, "entries": len(records), "largest_entry": largest}
        fields.pack_into(headers.LAYOUT, made, type=kind, major=3, minor=0, byte_order=1, **values)
        pair.append(headers.with_body(made, b"".join(parts)))
    return pair[0], pair[1]
