"""Where the segments of a MED copy begin, and how they are described.

In MED all channels share their segments, and the reference library crashes on reading a segment in which a channel has
no sample. In MEF each channel has segments of its own, and a clip can leave a sliver of one.
"""

from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import pairwise
from operator import attrgetter

from medio.blocks.segment import Segment
from medio.channel import Channel
from medio.clock import SECOND
from medio.conversion.selection import Selection
from medio.med.session import MedSession
from medio.med.store import LONGEST_DESCRIPTION
from medio.records import describe, descriptions
from medio.records.types import Span

_START = attrgetter("start_time")
_ROUNDING = 2  # µs by which the rounded times of a sample can differ


@dataclass
class PlannedSegment:
    """A segment of the copy. It lasts until the next one starts."""

    start_time: int  # on the source's axis
    channels: list[Channel]  # that ought to have samples in it
    source_numbers: list[int] = field(default_factory=list)
    changes_factor: bool = False  # MED has one factor for each channel and segment, so this start has to stay.
    description: str = ""
    description_level: int = 0


class _Coverage:
    """Where a channel has samples within the selection."""

    def __init__(self, selection: Selection, channel: Channel) -> None:
        self.spans = sorted(channel.coverage(selection.start, selection.end), key=lambda span: span[1])
        self._period = SECOND / channel.sampling_rate
        self._selection_start = selection.start

    def has_sample(self, start: int, end: int) -> bool:
        """Whether a sample is sure to lie in a range."""
        one_period_later = start + self._period - _ROUNDING
        place = bisect_left(self.spans, one_period_later, key=lambda span: span[1])
        if place == len(self.spans):
            return False
        run_start = self.spans[place][0]
        if run_start >= start and run_start > self._selection_start:
            return run_start < end
        return one_period_later <= end


def plan_segments(selection: Selection) -> list[PlannedSegment]:
    """The source's segments, cut at the same times in all channels, and joined where a channel would have no sample.

    A segment that a channel of a MED recording lacks is kept as it is.
    """
    sources = {channel: channel.segments_between(selection.start, selection.end) for channel in selection.channels}
    covers = {channel: _Coverage(selection, channel) for channel in selection.channels}
    candidates = _by_number(selection, sources)
    candidates[0].start_time = min(start for cover in covers.values() for start, _ in cover.spans)
    for channel, segments in sources.items():
        _keep_changes_of_factor(candidates, channel, segments, selection.end)

    def is_filled(segment: PlannedSegment, end: int) -> bool:
        return all(covers[channel].has_sample(segment.start_time, end) for channel in segment.channels)

    planned = candidates[:1]
    for candidate in candidates[1:]:
        before = planned[-1]
        can_stand = is_filled(before, candidate.start_time) and is_filled(candidate, selection.end)
        if candidate.start_time > before.start_time and (can_stand or candidate.changes_factor):
            planned.append(candidate)
        else:
            before.source_numbers += candidate.source_numbers
            before.channels = candidate.channels
            selection.notice("Some segments were joined, since every channel needs samples in each.")
    if selection.keeps_text:
        _describe(selection, planned)
    return planned


def _by_number(selection: Selection, sources: dict[Channel, list[Segment]]) -> list[PlannedSegment]:
    """A planned segment for each segment number of the source, starting where its first channel does."""
    starts: dict[int, int] = {}
    for segment in (each for segments in sources.values() for each in segments):
        start = max(selection.start, min(segment.page(page).start_time for page in range(segment.page_count)))
        starts[segment.number] = min(start, starts.get(segment.number, start))
    expected = dict.fromkeys(starts, selection.channels)
    if isinstance(selection.session, MedSession):
        expected = {number: [] for number in starts}
        for channel in selection.channels:
            for segment in channel.segments:
                if segment.number in starts and segment.page_count:
                    expected[segment.number].append(channel)
    planned = [PlannedSegment(starts[number], expected[number], [number]) for number in sorted(starts)]
    return sorted(planned, key=_START)


def _keep_changes_of_factor(planned: list[PlannedSegment], channel: Channel, sources: list[Segment], end: int) -> None:
    """See that a segment starts between a channel's last sample with one factor and its first with another."""
    for old, new in pairwise(sources):
        last_block, first_block = old.page(old.page_count - 1).edges[1], new.page(0).edges[0]
        if last_block["factor"] == first_block["factor"]:
            continue
        earliest = min(int(last_block["end"] - last_block["period"]) + _ROUNDING, end - 1)
        latest = max(int(first_block["time"]), earliest)
        place = bisect_left(planned, earliest, key=_START)
        if place == len(planned) or planned[place].start_time > latest:
            planned.insert(place, PlannedSegment(latest, [channel]))
        planned[place].changes_factor = True


def _describe(selection: Selection, planned: list[PlannedSegment]) -> None:
    """Give each segment the description of its sources, at the highest level at which the source keeps that text."""
    session = selection.session
    # A private description is copied as the mark that it is. In a segment's own record it would lock level 1 out.
    shared = [record for record in session.records if describe.is_housekeeping(record) or record.encryption != 2]
    described = descriptions.of_all(session.segments, shared)
    levels: dict[str, int] = {}  # By the text.
    for record in session.records:
        if isinstance(record, Span):
            levels[record.text] = max(record.encryption or 0, levels.get(record.text, 0))
        elif record.type == "Sgmt" and record.locked:
            selection.notice("Locked descriptions of segments were left out.")
    for segment in planned:
        texts = dict.fromkeys(described[number] for number in segment.source_numbers if number in described)
        segment.description = "; ".join(texts)
        segment.description_level = max((levels.get(text, 0) for text in texts), default=0)
        if len(segment.description.encode(errors="replace")) > LONGEST_DESCRIPTION:
            selection.notice(f"Descriptions of segments were shortened to {LONGEST_DESCRIPTION} bytes.")
