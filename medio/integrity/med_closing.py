"""New contents for the files of MED segments whose index had to be rebuilt, and for the Sgmt records that name them."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import cast

import numpy as np

from medio import limits, record_walk
from medio.blocks import NO_BLOCKS, join
from medio.channel import Channel
from medio.fields import NO_ENTRY
from medio.med import bodies, file_checks, index, layout, record_files
from medio.med import header as headers
from medio.med.segment import MedSegment
from medio.med.session import MedSession
from medio.records import Origin

Content = bytes | Iterable[bytes] | None


def table_of(segment: MedSegment) -> np.ndarray:
    return join([segment.blocks(page) for page in range(segment.page_count)]).copy()


class Closing:
    def __init__(self, session: MedSession, segments: list[MedSegment], tables_are_stale: bool) -> None:
        self._session, self._segments, self._files = session, segments, session.context.files
        self._spans: dict[int, tuple[int, int]] = {}
        self._headers: dict[int, bytes] = {}
        for segment in (cast(MedSegment, each) for channel in session.channels for each in channel.segments):
            if segment.span and (header := segment.header()):
                start, end = self._spans.get(segment.number, segment.span)
                self._spans[segment.number] = (min(start, segment.span[0]), max(end, segment.span[1]))
                self._headers[segment.number] = header
        # A lost index alone changes no time.
        self.reshaped = {segment.number for segment in segments if not self._is_whole(segment)}
        self.reshaped |= {max(self._spans)} if tables_are_stale else set()

    def _is_whole(self, segment: MedSegment) -> bool:
        if not segment.page_count or segment.is_unfinished:
            return False
        blocks, data = table_of(segment), file_checks.check_file(self._files, segment.data_path)
        return (
            not data.fault
            and headers.BYTES + int(blocks["length"].sum()) == data.size
            and headers.get(data.header, "entries") == len(blocks)
        )

    def _header(self, path: str, template: bytes, kind: str, **values: int) -> bytes:
        header = self._files.read(path, 0, headers.BYTES) if self._files.size(path) > 0 else b""
        if not headers.is_intact(header) or headers.get(header, "type") != kind:
            header = headers.for_new_file(template, kind)
        return headers.changed(header, **values, **({"live": -1} if self._session.minor else {}))

    def contents(self) -> Iterator[tuple[str, Content]]:
        for channel in self._session.channels:
            first_sample = 0
            for segment in cast(list[MedSegment], channel.segments):
                blocks = table_of(segment)
                if segment in self._segments:
                    yield from self._segment(segment, blocks, first_sample)
                elif len(blocks) and self.reshaped and (stored := segment.metadata()).is_intact:
                    keys = self._session.context.keys
                    if stored.technical(keys)["first_sample"] != first_sample:
                        yield (
                            stored.path,
                            headers.with_body(stored.data, stored.with_technical(keys, first_sample=first_sample)),
                        )
                first_sample += int(blocks["count"].sum())
            if self._lacks_last_segment(channel):
                yield from self._empty_segment(channel, first_sample)

    def _lacks_last_segment(self, channel: Channel) -> bool:
        last, own = max(self._spans), [segment.number for segment in channel.segments if segment.page_count]
        unreadable = any(each.number == last and each not in self._segments for each in channel.segments)
        return last in self.reshaped and bool(own) and last not in own and not unreadable

    def _empty_segment(self, channel: Channel, first_sample: int) -> Iterator[tuple[str, Content]]:
        """The reference library reads a segment only if every channel has it, even if empty."""
        number, before = max(self._spans), [each for each in channel.segments if each.page_count][-1]
        stored, end = cast(MedSegment, before).metadata(), self._spans[number][1]
        own = {name: headers.get(stored.data, name) for name in ("channel_name", "channel_uid")}
        template = headers.changed(self._headers[number], end_time=end - 1, **own)
        name = f"{os.path.basename(before.path).rsplit('_s', 1)[0]}_s{number:04}"
        base = os.path.join(os.path.dirname(before.path), f"{name}.tisd", name)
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
        stored, last_time = segment.metadata(), self._spans[segment.number][1] - 1
        times = {"end_time": last_time} if segment.number in self.reshaped else {}
        if not self._is_whole(segment):
            ends = blocks["offset"] + blocks["length"]
            starts = np.union1d([0], np.flatnonzero(blocks["offset"][1:] != ends[:-1]) + 1)
            stretches = list(
                zip(
                    blocks["offset"][starts].tolist(),
                    ends[np.append(starts[1:], len(blocks)) - 1].tolist(),
                    strict=True,
                )
            )

            def body() -> Iterator[bytes]:
                return chain.from_iterable(
                    file_checks.chunks(self._files, segment.data_path, *stretch) for stretch in stretches
                )

            sizes = {"entries": len(blocks), "largest_entry": int(blocks["length"].max())}
            header = self._header(segment.data_path, stored.data, "tdat", **sizes, **times)
            yield segment.data_path, chain([headers.sealed(header, file_checks.crc_of(body()))], body())
            blocks["offset"] = headers.BYTES + np.cumsum(blocks["length"]) - blocks["length"]
            # The number of range-coded bytes is only a buffer size, so its upper bound will do.
            counts = index.statistics(blocks, 6 * int(blocks["count"].max()))
            header = self._header(
                stored.path, stored.data, "tmet", entries=1, largest_entry=len(stored.data) - headers.BYTES, **times
            )
            yield (
                stored.path,
                headers.with_body(
                    header, stored.with_technical(self._session.context.keys, first_sample=first_sample, **counts)
                ),
            )
        header = self._header(
            segment.index_path, stored.data, "tidx", entries=len(blocks) + 1, largest_entry=headers.ENTRY_BYTES, **times
        )
        yield segment.index_path, headers.with_body(header, index.entries_for(blocks, int(blocks[-1]["end"])))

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
        number = layout.number_of(path)
        template = (
            self._headers.get(number or 0)
            or (channel and cast(MedSegment, channel.segments[0]).header())
            or next(iter(self._headers.values()))
        )
        if ".ticd" not in path:
            template = headers.changed(template, channel_name="", channel_uid=0)
        if number is None:
            level = headers.CHANNEL_LEVEL if ".ticd" in path else headers.SESSION_LEVEL
            template = headers.changed(template, segment=level, segment_uid=0, end_time=self._session.end_time - 1)
        header = self._header(path, template, "rdat")
        if is_table or headers.get(header, "end_time") == NO_ENTRY:
            header = headers.changed(header, end_time=self._spans.get(number or 0, (0, self._session.end_time))[1] - 1)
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
        known = {}
        for stored in records:
            if stored[16:20] == b"Sgmt":
                record = bodies.parse(stored, Origin(""), keys, minor)
                known[record.fields.get("segment_number")] = record
        made, first = [], 0
        for number, (start, end) in sorted(self._spans.items()):
            details: tuple = ()
            if channel:
                segment = next((each for each in channel.segments if each.number == number and each.page_count), None)
                if segment is None and not (number == max(self._spans) and self._lacks_last_segment(channel)):
                    continue
                count = int(table_of(cast(MedSegment, segment))["count"].sum()) if segment else 0
                details, first = (
                    ((first, first + count - 1), channel.sampling_rate, channel.info.acquisition_number),
                    first + count,
                )
            old = known.get(number)
            if old and old.origin and number < min(self.reshaped):
                made.append(old.origin.stored)
            else:
                uid = headers.get(self._headers[number], "segment_uid")
                version, body = bodies.segment_body(minor, end, old.text if old else "", number, uid, *details)
                made.append(
                    bodies.assemble("Sgmt", version, old.time if old else start, body, min(keys.level, 1), keys)
                )
        others = [stored for stored in records if stored[16:20] != b"Sgmt"]
        return sorted(made + others, key=lambda stored: bodies.HEADER.unpack_from(stored)[2])
