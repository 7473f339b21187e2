"""A segment's description.

It stands in the segment's own Sgmt records, which every MED program shows and the level 1 password opens. A private
one is a span of the user's that covers just that segment, and is encrypted like any mark. So is any description in a
recording that has no Sgmt records, since new ones would mislead the reference library about the segments.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Protocol

from medio.records.edits import Change
from medio.records.types import Record, Span


class SegmentExtent(Protocol):
    """A segment's number and times, as a `SegmentSpan` has them."""

    @property
    def number(self) -> int: ...
    @property
    def start_time(self) -> int: ...
    @property
    def end_time(self) -> int: ...


def _records_of(segment: SegmentExtent, records: Iterable[Record]) -> tuple[list[Span], list[Span]]:
    """The user's spans that cover just the segment, and its own records, with the session's first."""
    spans, own = [], []
    for record in records:
        if not isinstance(record, Span):
            continue
        if not record.describes_segment and (record.time, record.end_time) == (segment.start_time, segment.end_time):
            spans.append(record)
        elif record.describes_segment and record.fields.get("segment_number") == segment.number:
            own.append(record)
    own.sort(key=lambda span: bool(span.origin and span.origin.channel))
    return spans, own


def of(segment: SegmentExtent, records: Iterable[Record]) -> str:
    """A segment's description, or an empty text."""
    spans, own = _records_of(segment, records)
    return next((span.text for span in (*spans, *own) if span.text), "")


def of_all(segments: Iterable[SegmentExtent], records: Iterable[Record]) -> dict[int, str]:
    """The descriptions that there are, by segment number."""
    own_by_number = defaultdict(list)
    spans_by_times = defaultdict(list)
    for record in records:
        if not isinstance(record, Span):
            continue
        if record.describes_segment:
            own_by_number[record.fields.get("segment_number")].append(record)
        else:
            spans_by_times[record.time, record.end_time].append(record)
    texts = {}
    for segment in segments:
        text = of(segment, own_by_number[segment.number] + spans_by_times[segment.start_time, segment.end_time])
        if text:
            texts[segment.number] = text
    return texts


def own_level(segment: SegmentExtent, records: Iterable[Record]) -> int | None:
    """The level at which the segment's own description is stored. None if it has no record for one."""
    own = _records_of(segment, records)[1]
    return (_shown(own).encryption or 0) if own else None


def _shown(own: list[Span]) -> Span:
    """The one among a segment's own records whose description counts."""
    return next((span for span in own if span.text), own[0])


def changes_for(segment: SegmentExtent, records: Iterable[Record], text: str, private: bool) -> list[Change]:
    """The changes that give a segment a description."""
    spans, own = _records_of(segment, records)
    changes: list[Change] = [(span, None) for span in spans]
    if own and not (private and text):
        changes.append((_shown(own), _shown(own).changed(text=text)))
    elif text:
        new = Span(segment.start_time, text, segment.end_time)
        replaced = spans[0] if spans else None
        changes = [(replaced, new), *changes[1:]]
    return changes
