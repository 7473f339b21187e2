"""New contents for the signal files of MED segments that were interrupted, or whose index had to be rebuilt."""

import os
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from medio.blocks.table import BLOCK, NO_BLOCKS, byte_span, join
from medio.channel import Channel
from medio.codecs.med_values import MOST_BYTES_PER_VALUE
from medio.integrity.med_outline import MedOutline, segments_of, table_of
from medio.integrity.med_video_closing import closed_camera
from medio.integrity.plan import Content
from medio.med import file_checks, index, metadata, stop_blocks
from medio.med import header as headers
from medio.med.segment import MedSegment

_SMALLEST_BLOCK_BYTES = 64  # What a data file without blocks states as its largest.


def _packed(blocks: np.ndarray, stops: list[stop_blocks.StopBlock]) -> np.ndarray:
    """The table of a data file that holds these and nothing else."""
    added = np.zeros(len(stops), BLOCK)
    added["length"] = [len(each.data) for each in stops]
    added["time"] = added["end"] = [each.time for each in stops]
    table = join([blocks, added], copy=True)
    table["offset"] = headers.BYTES + np.cumsum(table["length"]) - table["length"]
    return table


class SegmentCloser:
    """Makes the data, index and metadata files that an outline calls for."""

    def __init__(self, outline: MedOutline) -> None:
        self._outline = outline
        self._files = outline.session.context.files
        self._keys = outline.session.context.keys

    def contents(self) -> Iterator[tuple[str, Content]]:
        """The path and new content of each file that changes."""
        outline = self._outline
        for channel in outline.session.channels:
            yield from self._channel_files(channel)
        if outline.reshaped:
            for camera in outline.session.videos:
                yield from closed_camera(outline.session, camera, outline.spans, outline.headers)

    def _channel_files(self, channel: Channel) -> Iterator[tuple[str, Content]]:
        empty_numbers = self._outline.numbers_to_leave_empty(channel)
        by_number = {segment.number: segment for segment in segments_of(channel)}
        first_sample = 0
        for number in sorted(by_number.keys() | empty_numbers):
            if segment := by_number.get(number):
                blocks = table_of(segment)
                if segment in self._outline.damaged:
                    yield from self._mended_segment(segment, blocks, first_sample)
                elif (len(blocks) or segment.is_empty) and self._outline.reshaped:
                    yield from self._changed_metadata(segment, first_sample)
                first_sample += int(blocks["count"].sum())
            if number in empty_numbers:
                yield from self._empty_segment(channel, number, first_sample)

    def _changed_metadata(self, segment: MedSegment, first_sample: int, **values: Any) -> Iterator[tuple[str, Content]]:
        """The metadata of a segment that keeps its blocks, if `values` are new or an earlier segment lost samples."""
        stored = segment.metadata()
        if self._outline.reshaped:
            values["first_sample"] = first_sample
        if stored.is_intact and not values.items() <= stored.technical(self._keys).items():
            yield stored.path, headers.with_body(stored.data, stored.with_technical(self._keys, **values))

    def _empty_segment(self, channel: Channel, number: int, first_sample: int) -> Iterator[tuple[str, Content]]:
        """The files of a segment without samples. The reference library reads one only if every channel has it."""
        model = next(segment for segment in reversed(segments_of(channel)) if segment.page_count)
        stored = model.metadata()
        end = self._outline.spans[number][1]
        identity = {name: headers.get(stored.data, name) for name in ("channel_name", "channel_uid")}
        template = headers.changed(self._outline.headers[number], end_time=end - 1, **identity)
        channel_stem = os.path.basename(model.path).rsplit("_s", 1)[0]
        name = f"{channel_stem}_s{number:04}"
        base = os.path.join(os.path.dirname(model.path), f"{name}.tisd", name)
        body = stored.with_technical(self._keys, first_sample=first_sample, samples=0, blocks=0, discontinuities=0)
        levels = {"section_2_level": stored.levels[0], "section_3_level": stored.levels[1]} if stored.minor else {}
        for kind, content, values in (
            ("tmet", body, {"entries": 1, "largest_entry": len(body), **levels}),
            ("tdat", b"", {"entries": 0, "largest_entry": _SMALLEST_BLOCK_BYTES}),
            ("tidx", index.entries_for(NO_BLOCKS, end), {"entries": 1, "largest_entry": headers.ENTRY_BYTES}),
        ):
            header = self._outline.closed_header(None, template, kind, **values)
            yield f"{base}.{kind}", headers.with_body(header, content)

    def _mended_segment(
        self, segment: MedSegment, blocks: np.ndarray, first_sample: int
    ) -> Iterator[tuple[str, Content]]:
        """The files of a damaged segment with its sound `blocks`. If it has none, they are put aside."""
        if not len(blocks):
            yield from ((path, None) for path in segment.signal_files() if self._files.size(path) >= 0)
            return
        outline, stored = self._outline, segment.metadata()
        end = outline.end_of(segment)
        closed_header = partial(outline.closed_header, template=stored.data, end_time=end - 1)
        # The index will end with the segment, so the metadata must tell when this channel's last block does.
        own_end = metadata.own_end_fields(int(blocks[-1]["end"])) if stored.can_state_own_end(self._keys) else {}
        stops = outline.stop_blocks_for(segment, blocks)
        table = _packed(blocks, stops)
        if outline.is_whole(segment) and len(stops) == segment.stop_block_count:
            new_values = {} if segment.was_rebuilt else own_end
            yield from self._changed_metadata(segment, first_sample, **new_values)
        else:
            largest_block = int(table["length"].max())
            header = closed_header(segment.data_path, kind="tdat", entries=len(table), largest_entry=largest_block)
            header = headers.sealed(header, file_checks.crc_of(self._data_of(segment, blocks, stops)))
            yield segment.data_path, chain([header], self._data_of(segment, blocks, stops))

            # The number of range-coded bytes is only a buffer size, so its upper bound will do.
            counts = index.statistics(table, MOST_BYTES_PER_VALUE * int(table["count"].max()))
            technical = stored.with_technical(self._keys, first_sample=first_sample, **counts, **own_end)
            header = closed_header(stored.path, kind="tmet", entries=1, largest_entry=len(technical))
            yield stored.path, headers.with_body(header, technical)
        entries = len(table) + 1  # The last one marks the end.
        header = closed_header(segment.index_path, kind="tidx", entries=entries, largest_entry=headers.ENTRY_BYTES)
        yield segment.index_path, headers.with_body(header, index.entries_for(table, end))

    def _data_of(self, segment: MedSegment, blocks: np.ndarray, stops: list[stop_blocks.StopBlock]) -> Iterator[bytes]:
        """The body of a data file: the sound blocks without what lies between them, and the stop blocks."""
        ends = blocks["offset"] + blocks["length"]
        after_holes = np.flatnonzero(blocks["offset"][1:] != ends[:-1]) + 1
        for stretch in np.split(blocks, after_holes):
            yield from file_checks.chunks(self._files, segment.data_path, *byte_span(stretch))
        yield from (each.data for each in stops)
