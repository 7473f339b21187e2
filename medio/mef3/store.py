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
from medio.records.record_file import RecordFile, index_name
from medio.records.types import Origin, Record, Seizure
from medio.storage import fields
from medio.storage.files import Files

_SEGMENT_FIELD = {"session": -3, "channel": -2}  # What a header has for a segment number, above the segments.
_ENTRY_BYTES = 24  # Of an index entry: type, version and level in eight bytes, then the offset and the time.
_UID_BYTES = 16


class StoreOwner(Protocol):
    """What a `Mef3Store` needs of its session."""

    context: Context
    format: str
    channels: list[Channel]
    is_archive: bool
    axis: headers.Mef3Axis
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
        if self._session.is_recording:
            return "it is still being recorded"
        return super().read_only_reason()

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
        sound = headers.is_intact(header) and header[headers.TYPE] == b"rdat"
        count = fields.unpack(headers.LAYOUT, header)["entries"] if sound else 0
        own_offset = self._session.offset_of(place.channel, place.segment)

        def parse(stored: bytes, damaged: bool) -> Record:
            return bodies.parse(stored, place, self.context.keys, self._session.axis, own_offset, damaged)

        return record_file.from_walk(place, data, header if sound else None, count, bodies.walk(data), parse)

    def revived(self, stored: bytes, file: RecordFile) -> Record:
        own_offset = self._session.offset_of(file.place.channel, file.place.segment)
        return bodies.parse(stored, file.place, self.context.keys, self._session.axis, own_offset)

    def _check_segments(self, files: Sequence[RecordFile]) -> None:
        """Report missing segments. No record names them, but each channel numbers its own without a break."""
        problems = []
        first_number = min(channel.segments[0].number for channel in self._session.channels)
        for channel in self._session.channels:
            previous = None
            for segment in channel.segments:
                expected = previous.number + 1 if previous else first_number
                if segment.number > expected:
                    folder = os.path.dirname(segment.path)
                    start = end = None
                    if previous and previous.span and segment.span:
                        start, end = previous.span[1], segment.span[0]
                    message = f"Segment {expected} of {folder} is missing, and with it any signal that it held."
                    problems.append(Problem(folder, message, channel.name, start, end))
                previous = segment
        self.context.replace_problems("segments", problems)

    def _proper_name(self, file: str) -> str:
        """The name that a record file should have. Other readers look only for a pair named after its folder."""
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
        if present and place.file not in present:
            # The pair of a renamed folder takes the record, and gets the right name as it is written.
            return replace(place, file=present[0])
        return place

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
        """The stored bytes of a record, with its times counted from the offset of the file's segment."""
        axis = self._session.axis
        own_offset = self._session.offset_of(file.place.channel, file.place.segment)
        if own_offset is not None and axis.offset is not None:
            shift = axis.offset - own_offset
            end = None if record.end_time is None else record.end_time + shift
            record = record.changed(time=record.time + shift, end_time=end)
            axis = replace(axis, offset=own_offset)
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
        template = self._session.first_metadata.data
        header = bytearray(headers.BYTES)
        for shared in (headers.SESSION_NAMES, headers.LEVEL_UID, headers.VALIDATION):
            header[shared] = template[shared]
        if place.level != "segment":
            header[headers.LEVEL_UID] = secrets.token_bytes(_UID_BYTES)
        segment = _SEGMENT_FIELD.get(place.level, place.segment)
        fields.pack_into(headers.LAYOUT, header, segment=segment, channel_name=place.channel or "")
        return bytes(header)

    def rebuilt(self, file: RecordFile) -> dict[str, bytes | None]:
        """The contents of a pair of record files, made anew from the records that were read."""
        return self._contents([replace(file, records=list(file.records))])

    def _contents(self, files: list[RecordFile]) -> dict[str, bytes | None]:
        contents: dict[str, bytes | None] = {}
        for file in files:
            file.records.sort(key=attrgetter("time"))
            old, name = file.place.file, self._proper_name(file.place.file)
            if Path(self.root, name).exists():  # Also where only the case differs, on a system that ignores it.
                name = old
            old_index = Path(self.root, index_name(old))
            index_header = old_index.read_bytes()[: headers.BYTES] if old_index.is_file() else b""
            data, index = build_pair(
                file.container or self._new_header(file.place),
                index_header if headers.is_intact(index_header) and any(index_header) else None,
                [record.origin.stored for record in file.records if record.origin],
            )
            pair = [(name, data), (index_name(name), index)]
            shrinks = file.container and len(file.records) < fields.unpack(headers.LAYOUT, file.container)["entries"]
            contents |= pair[::-1] if shrinks else pair  # So the index never counts more than the data holds.
            file.container = data[: headers.BYTES]
            if name != old:
                file.source = None
                for former in (old, index_name(old)):
                    if Path(self.root, former).exists():
                        contents[former + ".bak"] = Path(self.root, former).read_bytes()
                        contents[former] = None
        return contents


def _shows_date_already(record: Record, file: RecordFile) -> bool:
    """Whether it takes the place of a seizure with true times in clear. pymef writes those, and expects them back."""
    if record.encryption or not record.origin or record.origin.file != file.place.file or not record.origin.stored:
        return False
    _, _, _, _, stored_level, _, _ = bodies.HEADER.unpack_from(record.origin.stored)
    return stored_level <= 0 and record.fields.get("earliest_onset", 0) > 0


def index_agrees(files: Files, path: str, file: RecordFile) -> bool:
    """Whether the index of the record file at `path` is sound, and lists just its records."""
    index_path = index_name(path)
    count = len(file.records)
    size = headers.BYTES + _ENTRY_BYTES * count
    if files.size(index_path) != size or not file.container:
        return False
    index = files.read(index_path, 0, size)
    if any(fields.unpack(headers.LAYOUT, header)["entries"] != count for header in (index, file.container)):
        return False
    _, expected = build_pair(file.container, None, [record.origin.stored for record in file.records if record.origin])
    is_intact = headers.is_intact(index) and headers.body_is_intact(index)
    return is_intact and _offsets_and_times(index) == _offsets_and_times(expected)


def _offsets_and_times(index: bytes) -> list[bytes]:
    return sorted(index[at + 8 : at + _ENTRY_BYTES] for at in range(headers.BYTES, len(index), _ENTRY_BYTES))


def build_pair(header: bytes, index_header: bytes | None, records: list[bytes]) -> tuple[bytes, bytes]:
    """The .rdat and .ridx that hold stored records in the given order."""
    entries = []
    offset = headers.BYTES
    for stored in records:
        type_version_and_level, time = stored[4:12], stored[16:24]
        entries.append(type_version_and_level + struct.pack("<q", offset) + time)
        offset += len(stored)
    start = end = fields.NO_ENTRY
    if records:
        *_, start = bodies.HEADER.unpack_from(records[0])
        *_, end = bodies.HEADER.unpack_from(records[-1])
    shared = {"start_time": start, "end_time": end, "entries": len(records)}
    data = _file_of("rdat", header, records, largest_entry=max(map(len, records), default=0), **shared)
    index = _file_of("ridx", index_header or header, entries, largest_entry=_ENTRY_BYTES, **shared)
    return data, index


def _file_of(kind: str, template: bytes, parts: list[bytes], **values: int) -> bytes:
    """A whole file. It gets IDs of its own if the template is the header of another kind of file."""
    header = bytearray(template)
    if header[headers.TYPE] != kind.encode():
        uid = secrets.token_bytes(_UID_BYTES)
        header[headers.FILE_UIDS] = uid + uid
    fields.pack_into(headers.LAYOUT, header, type=kind, major=3, minor=0, byte_order=1, **values)
    return headers.with_body(header, b"".join(parts))
