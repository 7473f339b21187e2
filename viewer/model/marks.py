"""The marks as the reader sees them, with selection and unlimited undo. Every edit goes to the saver at once."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QObject, Signal

from medio import MedioError, Record, SegmentSpan, Session, Span, describe
from medio.clock import HOUR
from medio.edits import Change
from viewer.model import saver
from viewer.model.mark_list import HOUSEKEEPING, MarkList
from viewer.model.tasks import Courier


class Step(NamedTuple):
    title: str
    do: Callable[[], None]
    undo: Callable[[], None]


class Marks(QObject):
    changed = Signal()
    selection_changed = Signal()
    state_changed = Signal()

    def __init__(self, session: Session, courier: Courier, on_fault: Callable[[Exception], None]) -> None:
        super().__init__()
        self.all = MarkList.of()
        self.selected: Record | None = None
        self.state, self.waiting, self.cause, self.unreadable = saver.SAVED, 0, "", 0
        self.is_loaded = False
        self.undoable: list[Step] = []
        self.redoable: list[Step] = []
        self._session = session
        self.saver = saver.Saver(session, courier.to(self._reported), courier.to(on_fault))

    def _reported(self, report: saver.Report) -> None:
        if report.submitted != self.saver.submitted:
            return  # A report that knows of the latest edit will follow.
        self.is_loaded = True
        self.state, self.waiting, self.cause, self.unreadable = (
            report.state,
            report.waiting,
            report.cause,
            report.unreadable,
        )
        if report.marks is not self.all:
            self._show(report.marks, self.selected)
        self.state_changed.emit()

    def _show(self, marks: MarkList, selected: Record | None) -> None:
        self.all, index = marks, marks.index_of(selected) if selected else None
        self.selected = None if index is None else marks.records[index]
        self.changed.emit()
        self.selection_changed.emit()

    def description_of(self, segment: SegmentSpan) -> str:
        """From the session's own record of it, or else a channel's, or else a span of the user's that equals it."""
        first, stop = self.all.starts.searchsorted([segment.start_time - HOUR, segment.start_time + 1])
        near = (
            self.all.records[place] for place in first + np.flatnonzero(self.all.styles[first:stop] == HOUSEKEEPING)
        )
        own = [each for each in near if isinstance(each, Span) and each.fields.get("segment_number") == segment.number]
        own.sort(key=lambda span: bool(span.origin and span.origin.channel))
        starting = self.all.records[int(self.all.starts.searchsorted(segment.start_time)) : stop]
        own = own or [each for each in starting if isinstance(each, Span) and each.end_time == segment.end_time]
        return next((span.text for span in own if span.text), "")

    def forget_history(self) -> None:
        self.undoable, self.redoable = [], []
        self.saver.look_now()
        self.state_changed.emit()

    def select(self, record: Record | None) -> None:
        self.selected = record
        self.selection_changed.emit()

    def why_fixed(self, record: Record) -> str:
        """Empty if the record can be changed."""
        if record.locked or record.damaged:
            return "This record is locked. Enter the level 2 password." if record.locked else "This record is damaged."
        if isinstance(record, Span) and record.describes_segment:
            return "A segment cannot be moved or removed. Its description can be edited."
        if not isinstance(record, self._session.store.writable_types):
            return f"This record ({describe.type_name(record).lower()}) was made by other equipment and stays as it is."
        return ""

    def edit(self, title: str, changes: list[Change]) -> None:
        """One undo step. Raises MedioError, and changes nothing, if the recording could not store it."""
        for old, new in changes:
            if old and (cause := self.why_fixed(old)):
                raise MedioError(cause)
            if new:
                self._session.store.check(new)
        inverse = [(new, old) for old, new in reversed(changes)]
        self.perform(Step(title, partial(self._apply, changes), partial(self._apply, inverse)))

    def perform(self, step: Step) -> None:
        step.do()
        self.undoable.append(step)
        self.redoable.clear()
        self.state_changed.emit()

    def _apply(self, changes: list[Change]) -> None:
        self.saver.submit(changes)
        self.state = saver.SAVING
        self._show(self.all.changed(changes), changes[-1][1])

    def undo(self) -> Step | None:
        return self._move(self.undoable, self.redoable, "undo")

    def redo(self) -> Step | None:
        return self._move(self.redoable, self.undoable, "do")

    def _move(self, source: "list[Step]", target: "list[Step]", action: str) -> Step | None:
        if not source:
            return None
        target.append(step := source.pop())
        getattr(step, action)()
        self.state_changed.emit()
        return step

    def neighbour(self, time: int, direction: int) -> Record | None:
        """The mark after or before the selected one, if that is at `time`, or else after or before `time`."""
        places = np.flatnonzero(self.all.styles != HOUSEKEEPING)
        index = self.all.index_of(self.selected) if self.selected and self.selected.time == time else None
        if index is not None:
            equal = [
                place for place in places[self.all.starts[places] == time] if self.all.records[place] == self.selected
            ]
            beyond = places[places > max([index, *equal])] if direction > 0 else places[places < index]
        else:
            beyond = (
                places[self.all.starts[places] >= time] if direction > 0 else places[self.all.starts[places] < time]
            )
        return self.all.records[beyond[0 if direction > 0 else -1]] if len(beyond) else None
