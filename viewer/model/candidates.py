"""Which of the detector's candidates the reader has still to look at."""

from collections.abc import Sequence
from typing import Any

from medio import Seizure, Session
from viewer.engine.analyses.findings import DEFAULT_SENSITIVITY, Finding
from viewer.engine.analyses.plan import Plan
from viewer.engine.intervals import Intervals
from viewer.model.marks.mark_list import MarkList

DISCLAIMER = "An aid to navigation. It has not been clinically validated and does not replace reading the record."


class Candidates:
    def __init__(self, session: Session, plan: Plan, saved: dict[str, Any]) -> None:
        self._session, self._plan = session, plan
        self.sensitivity: float = saved.get("sensitivity", DEFAULT_SENSITIVITY)
        self.rejected: list[list[int]] = saved.get("rejected", [])
        self.open: list[Finding] = []
        self.current: Finding | None = None

    def saved(self) -> dict[str, Any]:
        return {"sensitivity": self.sensitivity, "rejected": self.rejected}

    def update(self, found: Sequence[Finding], marks: MarkList) -> None:
        """Leave out those that are too weak, were rejected, or lie in a marked seizure."""
        seizures = (marks.seizure_spans - self._session.start_time).tolist()
        # A rejection is kept as a span, so that it holds if the edges move a little in a later pass.
        settled = Intervals([*self.rejected, *((start, end + 1) for start, end in seizures)])
        self.open = [
            each for each in found if each.is_shown_at(self.sensitivity) and not settled.touching(each.start, each.end)
        ]
        current = self.current
        self.current = current and next(
            (each for each in self.open if each.start < current.end and current.start < each.end), None
        )

    def span_of(self, candidate: Finding) -> tuple[int, int]:
        origin = self._session.start_time
        return origin + candidate.start, min(origin + candidate.end, self._session.end_time)

    def labels_of(self, candidate: Finding) -> list[str]:
        return candidate.labels

    def as_seizure(self, candidate: Finding) -> Seizure:
        sources = (trace.source for trace in sorted(candidate.traces, key=self._plan.traces.index))
        channels = dict.fromkeys(
            self._session.channels[index].name for each in sources for index in (each.channel, *each.reference[:1])
        )
        return Seizure(*self.span_of(candidate), channels=list(channels))

    def neighbour(self, time: int, direction: int) -> Finding | None:
        beyond = [each for each in self.open if (self.span_of(each)[0] - time) * direction > 0]
        return beyond[0 if direction > 0 else -1] if beyond else None
