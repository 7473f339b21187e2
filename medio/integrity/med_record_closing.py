"""New contents for MED record files: with a true count and index, and with Sgmt records for the segments that exist."""

import os
from collections.abc import Iterator
from pathlib import Path

from medio import limits
from medio.channel import Channel
from medio.integrity.med_outline import MedOutline, segments_of, table_of
from medio.integrity.plan import Content
from medio.med import bodies, layout, record_files
from medio.med import header as headers
from medio.records import record_walk
from medio.records.types import Origin, Record
from medio.storage.fields import NO_ENTRY

_RECORD_TYPE = slice(16, 20)  # Within a record's header.


def _time_of(stored: bytes) -> int:
    _crc, _size, time, *_ = bodies.HEADER.unpack_from(stored)
    return time


def _is_segment_record(stored: bytes) -> bool:
    return stored[_RECORD_TYPE] == b"Sgmt"


class RecordCloser:
    """Makes the record files that an outline calls for."""

    def __init__(self, outline: MedOutline) -> None:
        self._outline = outline
        self._session = outline.session
        self._files = outline.session.context.files

    def segment_lists(self) -> dict[str, Channel | None]:
        """The record files whose Sgmt records need bringing up to date, each with its channel, if it has one.

        Those records tell the reference library which segments exist.
        """
        if not self._outline.reshaped:
            return {}
        folders: dict[str, Channel | None] = {
            os.path.dirname(channel.segments[0].path): channel for channel in self._session.channels
        }
        if self._session.path == self._session.store.root:
            folders[self._session.path] = None
        paths = {}
        for folder, channel in folders.items():
            names = layout.record_files(self._files, folder)
            name = names[0] if names else f"{Path(folder).stem}.rdat"
            paths[os.path.join(folder, name)] = channel
        return paths

    def record_pair(self, path: str, lists_segments: bool, channel: Channel | None) -> Iterator[tuple[str, Content]]:
        """A record file without its debris and with a true count, and its index."""
        old = self._files.read_whole(path, limits.RECORD_FILE_BYTES) if self._files.size(path) > 0 else b""
        records = [stored for stored, state in record_files.walk(old) if state != record_walk.DEBRIS]
        header = self._header(path, lists_segments, channel)
        if lists_segments:
            records = self._with_segments(records, channel)
        times = [_time_of(stored) for stored in records]
        is_ordered = times == sorted(times)
        data, index = record_files.build(header, None, records, is_ordered)
        yield path, data
        yield record_files.index_name(path), index

    def _header(self, path: str, lists_segments: bool, channel: Channel | None) -> bytes:
        outline = self._outline
        number = layout.number_of(path)  # None unless the file is one segment's.
        session_end = outline.spans[outline.last_number][1]
        is_of_a_channel = ".ticd" in path
        template = outline.headers.get(number or 0)
        if not template and channel:
            template = segments_of(channel)[0].header()
        if not template:
            template = next(iter(outline.headers.values()))
        if not is_of_a_channel:
            template = headers.changed(template, channel_name="", channel_uid=0)
        if number is None:
            level = headers.CHANNEL_LEVEL if is_of_a_channel else headers.SESSION_LEVEL
            template = headers.changed(template, segment=level, segment_uid=0, end_time=session_end - 1)
        header = outline.closed_header(path, template, "rdat")
        if lists_segments or headers.get(header, "end_time") == NO_ENTRY:
            span = outline.spans.get(number or 0)
            end = span[1] if span else session_end
            header = headers.changed(header, end_time=end - 1)
        return header

    def _with_segments(self, records: list[bytes], channel: Channel | None) -> list[bytes]:
        """A file's records in time order, with one Sgmt record for each segment of the channel or the session."""
        known = self._known_segments(records)
        first_reshaped = min(self._outline.reshaped)
        listed = self._channel_details(channel) if channel else dict.fromkeys(sorted(self._outline.spans), ())
        made = []
        for number, details in listed.items():
            old = known.get(number)
            if old and old.origin and (number < first_reshaped or old.locked):
                made.append(old.origin.stored)
            else:
                made.append(self._segment_record(number, details, old))
        others = [stored for stored in records if not _is_segment_record(stored)]
        return sorted(made + others, key=_time_of)

    def _channel_details(self, channel: Channel) -> dict[int, tuple]:
        """The first and last sample, rate and acquisition number of each segment that a channel will have."""
        own = {segment.number: segment for segment in segments_of(channel)}
        empty_numbers = self._outline.numbers_to_leave_empty(channel)
        details = {}
        first = 0
        for number in sorted(self._outline.spans):
            segment = own.get(number)
            is_readable = segment and (segment.page_count or segment.is_empty)
            if is_readable or number in empty_numbers:
                count = int(table_of(segment)["count"].sum()) if segment else 0
                details[number] = ((first, first + count - 1), channel.sampling_rate, channel.info.acquisition_number)
                first += count
        return details

    def _segment_record(self, number: int, details: tuple, old: Record | None) -> bytes:
        """A new Sgmt record. It keeps the time and description of an `old` one, and at least its level."""
        keys = self._session.context.keys
        time, end = self._outline.spans[number]
        description = ""
        level = min(keys.level, 1)
        if old:
            time = old.time
            description = old.text
            level = max(level, old.encryption or 0)
        uid = headers.get(self._outline.headers[number], "segment_uid")
        version, body = bodies.segment_body(self._session.minor, end, description, number, uid, *details)
        return bodies.assemble("Sgmt", version, time, body, level, keys)

    def _known_segments(self, records: list[bytes]) -> dict[int | None, Record]:
        """A file's Sgmt records by segment number. One that is locked is known by its time."""
        numbers = {headers.get(header, "start_time"): number for number, header in self._outline.headers.items()}
        known = {}
        for stored in filter(_is_segment_record, records):
            record = bodies.parse(stored, Origin(""), self._session.context.keys, self._session.minor)
            known[record.fields.get("segment_number", numbers.get(record.time))] = record
        return known
