"""The annotation signal of an EDF copy: its marks, its gaps, and the time of each data record."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from medio.clock import SECOND
from medio.conversion.edf_grid import RecordGrid
from medio.conversion.selection import Selection, as_note
from medio.edf.annotations import TICKS_PER_MICROSECOND, stored_list
from medio.records import describe
from medio.records.types import Record, Seizure, with_tags
from medio.session import uncovered

NO_SIGNAL = "No signal"
_LONGEST_GAP_TEXT = 200  # Every data record has room for the longest text, so a list of channels is cut.
_SHORTEST_GAP_PERIODS = 1.5  # A shorter one is only the space between samples.
_TIME_STAMP_BYTES = 32  # Room for the list that starts each data record.
_SAMPLE_BYTES = 2


class _Annotation(NamedTuple):
    time: int  # On the copy's axis.
    end_time: int | None
    text: str


class AnnotationSignal:
    """Hands out the annotations in time order, as many as fit in each data record."""

    def __init__(self, selection: Selection, grid: RecordGrid, records: Sequence[Record]) -> None:
        self._grid = grid
        annotations = [*_marks(selection, records), *_gaps(selection, grid)]
        annotations.sort(key=lambda annotation: annotation.time)
        self.count = len(annotations)
        self._waiting = deque(self._stored(each, grid.start + selection.shift) for each in annotations)
        # With room for the longest and an even share besides, the last record leaves none waiting.
        sizes = [len(stored) for stored in self._waiting]
        room = _TIME_STAMP_BYTES + max(sizes, default=0) + sum(sizes) // grid.record_count
        self.samples_per_record = room // _SAMPLE_BYTES + 1

    def _stored(self, annotation: _Annotation, copy_start: int) -> bytes:
        time, end_time, text = annotation
        onset = self._grid.first_onset_ticks + (time - copy_start) * TICKS_PER_MICROSECOND
        duration = None if end_time is None else (end_time - time) * TICKS_PER_MICROSECOND
        return stored_list(onset, duration, text)

    def digital(self, first_record: int, stop_record: int) -> np.ndarray:
        """The values to store, with a row for each data record. The annotations in them wait no longer."""
        data = b"".join(self._take_for(index) for index in range(first_record, stop_record))
        return np.frombuffer(data, "<i2").reshape(stop_record - first_record, -1)

    def _take_for(self, index: int) -> bytes:
        room = self.samples_per_record * _SAMPLE_BYTES
        data = stored_list(self._grid.first_onset_ticks + index * self._grid.record_ticks)
        while self._waiting and len(data) + len(self._waiting[0]) <= room:
            data += self._waiting.popleft()
        return data.ljust(room, b"\0")


def _marks(selection: Selection, records: Sequence[Record]) -> Iterator[_Annotation]:
    for record in selection.records(records):
        if isinstance(record, Seizure):
            text = with_tags(record.text, type=record.classification, onset=record.onset_kind, reviewer=record.reviewer)
            if record.channels:
                selection.notice("EDF has no place for a seizure's onset channels, so they were left out.")
            yield _Annotation(record.time, record.end_time, f"Seizure: {text}" if text else "Seizure")
        elif not describe.is_housekeeping(record):
            yield _Annotation(record.time, record.end_time, as_note(record).text or "Note")


def _gaps(selection: Selection, grid: RecordGrid) -> Iterator[_Annotation]:
    for (start, end), names in _channels_by_gap(selection, grid).items():
        text = NO_SIGNAL
        if len(names) != len(selection.channels):
            text = f"{NO_SIGNAL}: {', '.join(names)}"[:_LONGEST_GAP_TEXT]
        selection.notice(f"EDF has no gaps: they are filled with a flat line and annotated “{NO_SIGNAL}”.")
        yield _Annotation(start + selection.shift, end + selection.shift, text)


def _channels_by_gap(selection: Selection, grid: RecordGrid) -> dict[tuple[int, int], list[str]]:
    """The names of the channels that lack each stretch. What all of them lack is a stretch of its own."""
    whole = (grid.start, grid.end)
    coverage = {channel: channel.coverage(selection.start, selection.end) for channel in selection.channels}
    shared = uncovered(whole, [span for spans in coverage.values() for span in spans])
    slowest_rate = min(channel.sampling_rate for channel in coverage)
    names: dict[tuple[int, int], list[str]] = {}
    for channel, spans in coverage.items():
        own = uncovered(whole, spans + shared)
        for gap in _long_enough(shared, slowest_rate) + _long_enough(own, channel.sampling_rate):
            names.setdefault(gap, []).append(channel.name)
    return names


def _long_enough(gaps: list[tuple[int, int]], rate: float) -> list[tuple[int, int]]:
    return [(start, end) for start, end in gaps if end - start > _SHORTEST_GAP_PERIODS * SECOND / rate]
