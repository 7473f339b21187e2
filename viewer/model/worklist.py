"""The detectors' findings, and what the reader has decided about each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from medio import Seizure
from viewer.engine.analyses.findings import DEFAULT_SENSITIVITY, Finding, Status
from viewer.engine.intervals import Intervals
from viewer.engine.times import AxisTime, Elapsed
from viewer.model.marks.mark_list import MarkList
from viewer.model.timeline import Timeline

DISCLAIMER = "An aid to navigation. It has not been clinically validated and does not replace reading the record."


class Worklist(QObject):
    """`entries` are the findings that are strong enough to show, in time order."""

    changed = Signal()
    decided = Signal()  # The reader has rejected a finding, or taken that back.

    def __init__(self, timeline: Timeline, saved: dict[str, Any] | None = None) -> None:
        super().__init__()
        saved = saved or {}
        self.sensitivity: float = saved.get("sensitivity", DEFAULT_SENSITIVITY)  # Higher shows weaker findings too.
        self.entries: list[Finding] = []
        self.open: list[Finding] = []  # The entries that are neither accepted nor rejected.
        self.current: Finding | None = None  # The open one that the keys accept or reject.
        self._timeline = timeline
        self._found: Sequence[Finding] = ()
        self._marks = MarkList.of()
        # A rejection is kept as a span, so that it holds if the edges move a little in a later pass.
        self._rejected = [(Elapsed(start), Elapsed(end)) for start, end in saved.get("rejected", ())]

    def saved(self) -> dict[str, Any]:
        return {"sensitivity": self.sensitivity, "rejected": list(self._rejected)}

    # What it is made from

    def set_findings(self, found: Sequence[Finding]) -> None:
        self._found = found
        self._update()

    def set_marks(self, marks: MarkList) -> None:
        self._marks = marks
        self._update()

    def set_sensitivity(self, sensitivity: float) -> None:
        self.sensitivity = sensitivity
        self._update()

    def reject(self, finding: Finding) -> None:
        self._rejected.append((finding.start, finding.end))
        self._update()
        self.decided.emit()

    def take_back_rejection(self, finding: Finding) -> None:
        self._rejected.remove((finding.start, finding.end))
        self._update()
        self.decided.emit()

    def _update(self) -> None:
        elapsed = self._timeline.elapsed
        seizures = Intervals((elapsed(start), elapsed(end + 1)) for start, end in self._marks.seizure_spans.tolist())
        rejected = Intervals(self._rejected)

        def with_status(finding: Finding) -> Finding:
            if seizures.touching(finding.start, finding.end):
                return replace(finding, status=Status.ACCEPTED)
            if rejected.touching(finding.start, finding.end):
                return replace(finding, status=Status.REJECTED)
            return finding

        entries = [with_status(each) for each in self._found if each.is_shown_at(self.sensitivity)]
        if entries == self.entries:
            return
        self.entries = entries
        self.open = [each for each in entries if each.status is Status.OPEN]
        if former := self.current:
            self.current = next(
                (each for each in self.open if each.start < former.end and former.start < each.end), None
            )
        self.changed.emit()

    # Going through it

    def set_current(self, finding: Finding | None) -> None:
        if finding != self.current:
            self.current = finding
            self.changed.emit()

    def keep_to_page(self, start: AxisTime, end: AxisTime) -> None:
        """Only a finding on the page can be current. If it is the only one there, it is."""
        visible = self.open_between(start, end)
        if self.current not in visible:
            self.set_current(visible[0] if len(visible) == 1 else None)

    def span_of(self, finding: Finding) -> tuple[AxisTime, AxisTime]:
        timeline = self._timeline
        return timeline.at(finding.start), min(timeline.at(finding.end), timeline.end_time)

    def open_between(self, start: AxisTime, end: AxisTime) -> list[Finding]:
        first, last = self._timeline.elapsed(start), self._timeline.elapsed(min(end, self._timeline.end_time))
        return [each for each in self.open if each.start < last and each.end > first]

    def neighbour(self, time: AxisTime, direction: int) -> Finding | None:
        """The first open finding after a time (1), or the last before it (-1)."""
        here = self._timeline.elapsed(time)
        if direction > 0:
            return next((each for each in self.open if each.start > here), None)
        return next((each for each in reversed(self.open) if each.start < here), None)

    def rank_of(self, finding: Finding) -> int:
        """1 for the open finding with the highest confidence."""
        return 1 + sum(each.confidence > finding.confidence for each in self.open)

    def nearest_onset(self, time: AxisTime, tolerance: float) -> AxisTime:
        """For a click on an overview, where a pixel is many pages: an onset that close is what was meant."""
        onsets = [self.span_of(each)[0] for each in self.open] + self._marks.seizure_spans[:, 0].tolist()
        nearest = min(onsets, key=lambda onset: abs(onset - time), default=time)
        return nearest if abs(nearest - time) <= tolerance else time

    def as_seizure(self, finding: Finding, montage_order: Sequence[str] = ()) -> Seizure:
        """The mark that accepting a finding makes, with the channels of its traces in the order of those labels."""
        places = {label: place for place, label in enumerate(montage_order)}
        channels = []
        for trace in sorted(finding.traces, key=lambda trace: places.get(trace.label, len(places))):
            channels += [trace.source.channel, *trace.source.reference[:1]]
        start, end = self.span_of(finding)
        names = [self._timeline.channels[index].name for index in dict.fromkeys(channels)]
        return Seizure(start, end, channels=names)
