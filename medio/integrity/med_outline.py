"""What a repair has to know of a MED recording: where each segment lies, and which ones change their shape."""

from typing import cast

import numpy as np

from medio.blocks.table import join
from medio.channel import Channel
from medio.med import file_checks, stop_blocks
from medio.med import header as headers
from medio.med.segment import MedSegment
from medio.med.session import MedSession


def segments_of(channel: Channel) -> list[MedSegment]:
    return [cast(MedSegment, segment) for segment in channel.segments]


def all_segments(session: MedSession) -> list[MedSegment]:
    return [segment for channel in session.channels for segment in segments_of(channel)]


def table_of(segment: MedSegment) -> np.ndarray:
    """All the sound blocks of a segment."""
    return join([segment.blocks(page) for page in range(segment.page_count)]).copy()


class MedOutline:
    """The segments of a recording as they will be once the `damaged` ones are closed, indexed anew or put aside."""

    def __init__(self, session: MedSession, damaged: list[MedSegment], lists_are_stale: bool) -> None:
        self.session = session
        self.damaged = set(damaged)
        self.spans: dict[int, tuple[int, int]] = {}  # Start and end over all channels, by segment number.
        self.headers: dict[int, bytes] = {}  # One channel's, by segment number.
        self._measure(all_segments(session))
        self.last_number = max(self.spans)
        # The numbers of the segments whose times or counts may change. A lost index alone changes neither.
        self.reshaped = {segment.number for segment in damaged if not self.is_whole(segment)}
        if lists_are_stale:
            self.reshaped.add(self.last_number)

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
            start, end = self.spans.get(number, span)
            self.spans[number] = (min(start, span[0]), max(end, span[1]))
            self.headers[number] = header
            stated = segment.stated_end()
            if stated is not None:
                stated_ends[number] = max(stated, stated_ends.get(number, stated))
        for number, end in stated_ends.items():
            self.spans[number] = (self.spans[number][0], end)

    def is_whole(self, segment: MedSegment) -> bool:
        """Whether a segment's data file was closed, and holds its sound blocks and nothing else."""
        if not segment.page_count or segment.is_unfinished:
            return False
        blocks = table_of(segment)
        data = file_checks.check_file(self.session.context.files, segment.data_path)
        stops = self.stop_blocks_for(segment, blocks) if segment.stop_block_count else []
        size = headers.BYTES + int(blocks["length"].sum()) + sum(len(each.data) for each in stops)
        return not data.fault and size == data.size and headers.get(data.header, "entries") == len(blocks) + len(stops)

    def end_of(self, segment: MedSegment) -> int:
        return segment.stated_end() or self.spans[segment.number][1]

    def stop_blocks_for(self, segment: MedSegment, blocks: np.ndarray) -> list[stop_blocks.StopBlock]:
        """The stop blocks that a segment should have.

        Our reader knows them for what they are only by the channel's own end, so without that it gets none.
        """
        stored, keys = segment.metadata(), self.session.context.keys
        if not stored.can_state_own_end(keys):
            return []
        values = stored.technical(keys)
        own_end = int(blocks[-1]["end"])
        return stop_blocks.needed(
            stored.minor, own_end, self.end_of(segment), values["rate"], values["acquisition_number"]
        )

    def numbers_to_leave_empty(self, channel: Channel) -> set[int]:
        """The segments that a channel gets empty: those put aside, and an interrupted one that it never began."""
        if not any(segment.page_count for segment in channel.segments):
            return set()
        numbers = {segment.number for segment in channel.segments if segment in self.damaged and not segment.page_count}
        has_the_last = any(segment.number == self.last_number for segment in channel.segments)
        if self.last_number in self.reshaped and not has_the_last:
            numbers.add(self.last_number)
        return numbers & self.spans.keys()

    def closed_header(self, path: str | None, template: bytes, kind: str, **values: int) -> bytes:
        """The header for a closed file: that at `path` if it is sound, or else a new one after `template`."""
        files = self.session.context.files
        header = files.read(path, 0, headers.BYTES) if path and files.size(path) > 0 else b""
        if not headers.is_intact(header) or headers.get(header, "type") != kind:
            header = headers.for_new_file(template, kind)
        if self.session.minor:
            values["live"] = -1
        return headers.changed(header, **values)
