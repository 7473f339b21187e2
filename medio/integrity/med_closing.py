"""New contents for the files of MED segments whose index had to be rebuilt, and for the Sgmt records that name them."""

import os
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, cast

import numpy as np

from medio import limits
from medio.blocks.table import BLOCK, NO_BLOCKS, byte_span, join
from medio.channel import Channel
from medio.integrity.med_video_closing import closed_camera
from medio.med import bodies, file_checks, index, layout, metadata, record_files, stop_blocks
from medio.med import header as headers
from medio.med.segment import MedSegment
from medio.med.session import MedSession
from medio.records import record_walk
from medio.records.types import Origin, Record
from medio.storage.fields import NO_ENTRY

Content = bytes | Iterable[bytes] | None


def table_of(segment: MedSegment) -> np.ndarray:
    return join([segment.blocks(page) for page in range(segment.page_count)]).copy()


def _packed(blocks: np.ndarray, stops: list[stop_blocks.StopBlock]) -> np.ndarray:
    """The table of a data file that holds these and nothing else."""
    added = np.zeros(len(stops), BLOCK)
    added["length"] = [len(each.data) for each in stops]
    added["time"] = added["end"] = [each.time for each in stops]
    table = join([blocks, added], copy=True)
    table["offset"] = headers.BYTES + np.cumsum(table["length"]) - table["length"]
    return table


class Closing:
    def __init__(self, session: MedSession, segments: list[MedSegment], tables_are_stale: bool) -> None:
        self._session, self._segments, self._files = session, set(segments), session.context.files
        self._spans: dict[int, tuple[int, int]] = {}
        self._headers: dict[int, bytes] = {}
        self._measure([cast(MedSegment, each) for channel in session.channels for each in channel.segments])
        self._last_number = max(self._spans)
        # A lost index alone changes no time.
        self.reshaped = {segment.number for segment in segments if not self._is_whole(segment)}
        self.reshaped |= {self._last_number} if tables_are_stale else set()

    def _measure(self, segments: list[MedSegment]) -> None:
        """Find each segment's span. It ends where a channel that closed it says, or else with its last block."""
        last_with_blocks = max(segment.number for segment in segments if segment.span)
        stated_ends: dict[int, int] = {}
        for segment in segments:
            number, header, span = segment.number, segment.header(), segment.span
            if not span and (segment.is_empty or number < last_with_blocks):
                span = segment.stated_span()
            if not header or not span:
                continue
            start, end = self._spans.get(number, span)
            self._spans[number], self._headers[number] = (min(start, span[0]), max(end, span[1])), header
            if (stated := segment.stated_end()) is not None:
                stated_ends[number] = max(stated, stated_ends.get(number, stated))
        for number, end in stated_ends.items():
            self._spans[number] = (self._spans[number][0], end)

    def _is_whole(self, segment: MedSegment) -> bool:
        if not segment.page_count or segment.is_unfinished:
            return False
        blocks, data = table_of(segment), file_checks.check_file(self._files, segment.data_path)
        stops = self._stop_blocks(segment, blocks) if segment.stop_block_count else []
        return (
            not data.fault
            and headers.BYTES + int(blocks["length"].sum()) + sum(len(each.data) for each in stops) == data.size
            and headers.get(data.header, "entries") == len(blocks) + len(stops)
        )

    def _end_of(self, segment: MedSegment) -> int:
        return segment.stated_end() or self._spans[segment.number][1]

    def _stop_blocks(self, segment: MedSegment, blocks: np.ndarray) -> list[stop_blocks.StopBlock]:
        """Those that it should have. Our reader knows them for what they are only by the channel's own end."""
        stored, keys = segment.metadata(), self._session.context.keys
        if not stored.can_state_own_end(keys):
            return []
        values = stored.technical(keys)
        ends = int(blocks[-1]["end"]), self._end_of(segment)
        return stop_blocks.needed(stored.minor, *ends, values["rate"], values["acquisition_number"])

    def _header(self, path: str, template: bytes, kind: str, **values: int) -> bytes:
        header = self._files.read(path, 0, headers.BYTES) if self._files.size(path) > 0 else b""
        if not headers.is_intact(header) or headers.get(header, "type") != kind:
            header = headers.for_new_file(template, kind)
        return headers.changed(header, **values, **({"live": -1} if self._session.minor else {}))

    def contents(self) -> Iterator[tuple[str, Content]]:
        for channel in self._session.channels:
            first_sample, lacking = 0, self._lacking_numbers(channel)
            by_number = {segment.number: cast(MedSegment, segment) for segment in channel.segments}
            for number in sorted(by_number.keys() | lacking):
                if segment := by_number.get(number):
                    blocks = table_of(segment)
                    if segment in self._segments:
                        yield from self._segment(segment, blocks, first_sample)
                    elif (len(blocks) or segment.is_empty) and self.reshaped:
                        yield from self._changed_metadata(segment, first_sample)
                    first_sample += int(blocks["count"].sum())
                if number in lacking:
                    yield from self._empty_segment(channel, number, first_sample)
        for camera in self._session.videos if self.reshaped else ():
            yield from closed_camera(self._session, camera, self._spans, self._headers)

    def _changed_metadata(self, segment: MedSegment, first_sample: int, **values: Any) -> Iterator[tuple[str, Content]]:
        """The metadata of a segment that keeps its blocks, if `values` are new or an earlier segment lost samples."""
        stored, keys = segment.metadata(), self._session.context.keys
        if self.reshaped:
            values["first_sample"] = first_sample
        if stored.is_intact and not values.items() <= stored.technical(keys).items():
            yield stored.path, headers.with_body(stored.data, stored.with_technical(keys, **values))

    def _lacking_numbers(self, channel: Channel) -> set[int]:
        """The segments that a channel gets empty: those put aside, and an interrupted one that it never began."""
        if not any(segment.page_count for segment in channel.segments):
            return set()
        numbers = {
            segment.number for segment in channel.segments if segment in self._segments and not segment.page_count
        }
        if self._last_number in self.reshaped and all(each.number != self._last_number for each in channel.segments):
            numbers.add(self._last_number)
        return numbers & self._spans.keys()

    def _empty_segment(self, channel: Channel, number: int, first_sample: int) -> Iterator[tuple[str, Content]]:
        """The reference library reads a segment only if every channel has it, even if empty."""
        model = cast(MedSegment, next(each for each in reversed(channel.segments) if each.page_count))
        stored, end = model.metadata(), self._spans[number][1]
        own = {name: headers.get(stored.data, name) for name in ("channel_name", "channel_uid")}
        template = headers.changed(self._headers[number], end_time=end - 1, **own)
        name = f"{os.path.basename(model.path).rsplit('_s', 1)[0]}_s{number:04}"
        base = os.path.join(os.path.dirname(model.path), f"{name}.tisd", name)
        counts = {"first_sample": first_sample, "samples": 0, "blocks": 0, "discontinuities": 0}
        body = stored.with_technical(self._session.context.keys, **counts)
        levels = dict(zip(("section_2_level", "section_3_level"), stored.levels, strict=True)) if stored.minor else {}
        for kind, content, values in (
            ("tmet", body, {"entries": 1, "largest_entry": len(body), **levels}),
            ("tdat", b"", {"entries": 0, "largest_entry": 64}),
            ("tidx", index.entries_for(NO_BLOCKS, end), {"entries": 1, "largest_entry": headers.ENTRY_BYTES}),
        ):
            header = self._header("", template, kind)
            yield f"{base}.{kind}", headers.with_body(headers.changed(header, **values), content)

    def _segment(self, segment: MedSegment, blocks: np.ndarray, first_sample: int) -> Iterator[tuple[str, Content]]:
        if not len(blocks):
            yield from ((path, None) for path in segment.signal_files() if self._files.size(path) >= 0)
            return
        stored, keys, end = segment.metadata(), self._session.context.keys, self._end_of(segment)
        # The index will end with the segment, so the metadata must tell when this channel's last block does.
        own_end = metadata.own_end_fields(int(blocks[-1]["end"])) if stored.can_state_own_end(keys) else {}
        stops = self._stop_blocks(segment, blocks)
        table = _packed(blocks, stops)
        sizes = {"entries": len(table), "largest_entry": int(table["length"].max())}
        if self._is_whole(segment) and len(stops) == segment.stop_block_count:
            yield from self._changed_metadata(segment, first_sample, **({} if segment.was_rebuilt else own_end))
        else:
            body = partial(self._data_of, segment, blocks, stops)
            header = self._header(segment.data_path, stored.data, "tdat", **sizes, end_time=end - 1)
            yield segment.data_path, chain([headers.sealed(header, file_checks.crc_of(body()))], body())
            # The number of range-coded bytes is only a buffer size, so its upper bound will do.
            counts = index.statistics(table, 6 * int(table["count"].max()))
            technical = stored.with_technical(keys, first_sample=first_sample, **counts, **own_end)
            header = self._header(
                stored.path, stored.data, "tmet", entries=1, largest_entry=len(technical), end_time=end - 1
            )
            yield stored.path, headers.with_body(header, technical)
        sizes = {"entries": len(table) + 1, "largest_entry": headers.ENTRY_BYTES}
        header = self._header(segment.index_path, stored.data, "tidx", **sizes, end_time=end - 1)
        yield segment.index_path, headers.with_body(header, index.entries_for(table, end))

    def _data_of(self, segment: MedSegment, blocks: np.ndarray, stops: list[stop_blocks.StopBlock]) -> Iterator[bytes]:
        """The body of a data file: the sound blocks without what lies between them, and the stop blocks."""
        ends = blocks["offset"] + blocks["length"]
        for stretch in np.split(blocks, np.flatnonzero(blocks["offset"][1:] != ends[:-1]) + 1):
            yield from file_checks.chunks(self._files, segment.data_path, *byte_span(stretch))
        yield from (each.data for each in stops)

    def tables_of_contents(self) -> dict[str, Channel | None]:
        """The record files whose Sgmt records tell the reference library which segments exist."""
        folders: dict[str, Channel | None] = {
            os.path.dirname(channel.segments[0].path): channel for channel in self._session.channels
        }
        if self._session.path == self._session.store.root:
            folders[self._session.path] = None
        paths = {}
        for folder, channel in folders.items() if self.reshaped else ():
            names = layout.record_files(self._files, folder)
            paths[os.path.join(folder, names[0] if names else Path(folder).stem + ".rdat")] = channel
        return paths

    def record_pair(self, path: str, is_table: bool, channel: Channel | None) -> Iterator[tuple[str, Content]]:
        """A record file without its debris and with a true count, and its index."""
        data = self._files.read_whole(path, limits.RECORD_FILE_BYTES) if self._files.size(path) > 0 else b""
        records = [stored for stored, state in record_files.walk(data) if state != record_walk.DEBRIS]
        number, session_end = layout.number_of(path), self._spans[self._last_number][1]
        template = (
            self._headers.get(number or 0)
            or (channel and cast(MedSegment, channel.segments[0]).header())
            or next(iter(self._headers.values()))
        )
        if ".ticd" not in path:
            template = headers.changed(template, channel_name="", channel_uid=0)
        if number is None:
            level = headers.CHANNEL_LEVEL if ".ticd" in path else headers.SESSION_LEVEL
            template = headers.changed(template, segment=level, segment_uid=0, end_time=session_end - 1)
        header = self._header(path, template, "rdat")
        if is_table or headers.get(header, "end_time") == NO_ENTRY:
            header = headers.changed(header, end_time=self._spans.get(number or 0, (0, session_end))[1] - 1)
        if is_table:
            records = self._with_segments(records, channel)
        times = [bodies.HEADER.unpack_from(stored)[2] for stored in records]
        yield from zip(
            (path, record_files.index_name(path)),
            record_files.build(header, None, records, times == sorted(times)),
            strict=True,
        )

    def _with_segments(self, records: list[bytes], channel: Channel | None) -> list[bytes]:
        keys, minor = self._session.context.keys, self._session.minor
        known = self._known_segments(records)
        own = {segment.number: cast(MedSegment, segment) for segment in channel.segments} if channel else {}
        lacking = self._lacking_numbers(channel) if channel else set()
        made, first, first_reshaped = [], 0, min(self.reshaped)
        for number, (start, end) in sorted(self._spans.items()):
            details: tuple = ()
            if channel:
                segment = own.get(number)
                if not (number in lacking or (segment and (segment.page_count or segment.is_empty))):
                    continue
                count = int(table_of(segment)["count"].sum()) if segment else 0
                details = ((first, first + count - 1), channel.sampling_rate, channel.info.acquisition_number)
                first += count
            old = known.get(number)
            if old and old.origin and (number < first_reshaped or old.locked):
                made.append(old.origin.stored)
            else:
                uid = headers.get(self._headers[number], "segment_uid")
                version, body = bodies.segment_body(minor, end, old.text if old else "", number, uid, *details)
                level = max(min(keys.level, 1), (old.encryption or 0) if old else 0)
                made.append(bodies.assemble("Sgmt", version, old.time if old else start, body, level, keys))
        others = [stored for stored in records if stored[16:20] != b"Sgmt"]
        return sorted(made + others, key=lambda stored: bodies.HEADER.unpack_from(stored)[2])

    def _known_segments(self, records: list[bytes]) -> dict[int | None, Record]:
        """A file's Sgmt records by segment number. One that is locked is known by its time."""
        numbers = {headers.get(header, "start_time"): number for number, header in self._headers.items()}
        parsed = (
            bodies.parse(stored, Origin(""), self._session.context.keys, self._session.minor)
            for stored in records
            if stored[16:20] == b"Sgmt"
        )
        return {each.fields.get("segment_number", numbers.get(each.time)): each for each in parsed}
