"""The marks as the reader sees them, with selection and unlimited undo. Every edit goes to the saver at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QObject, Signal

from medio import (
    Change,
    Conflict,
    MedioError,
    Record,
    SealedEdit,
    SegmentSpan,
    Session,
    Span,
    describe,
    descriptions,
)
from medio.clock import HOUR
from viewer.model.marks.mark_list import MarkList, Style
from viewer.model.marks.saver import Saver, SaveReport, SaveState
from viewer.model.marks.unsaved import Unsaved, changes_text, count_changes
from viewer.model.marks.waiting import Bundle
from viewer.model.tasks import UiQueue


@dataclass(eq=False)
class UndoStep:
    """What one undo takes back."""

    title: str
    do: Callable[[], None]
    undo: Callable[[], None]
    last_edit: SealedEdit | None = None  # What did, undid or redid it last, if it changes the marks.


class Marks(QObject):
    """`report` says how far saving has come."""

    changed = Signal()
    selection_changed = Signal()
    state_changed = Signal()
    was_set_aside = Signal(str)  # With the reason.

    def __init__(
        self, session: Session, ui_queue: UiQueue, on_fault: Callable[[Exception], None], keeps_path: bool = True
    ) -> None:
        super().__init__()
        self.all = MarkList.of()
        self.selected: Record | None = None
        self.report = SaveReport()
        self.undoable: list[UndoStep] = []
        self.redoable: list[UndoStep] = []
        self._session = session
        self._declined: set[tuple[str, str]] = set()
        self.saver = Saver(session, ui_queue.to(self._reported), ui_queue.to(on_fault), keeps_path)

    # How far saving has come

    @property
    def is_loaded(self) -> bool:
        """Whether `all` holds the recording's marks, as far as the password opens them."""
        return self.report.marks is not None

    @property
    def state(self) -> SaveState:
        return self.report.state

    @property
    def cause(self) -> str:
        """Why the recording cannot be read or written, if it cannot."""
        return self.report.cause

    @property
    def is_at_risk(self) -> bool:
        return self.state is SaveState.AT_RISK

    @property
    def offers(self) -> list[Bundle]:
        """Edits that wait on this computer and may be for this recording, about which the reader has not decided."""
        return [bundle for bundle in self.report.found.offers if bundle.key not in self._declined]

    def omissions(self) -> list[str]:
        """What a report or an export of `all` lacks, in sentences."""
        report, marks, sentences = self.report, self.all, []
        unread = [marks.records[place] for place in np.flatnonzero(marks.styles != Style.HOUSEKEEPING).tolist()]
        if locked := sum(record.locked for record in unread):
            sentences.append(f"Marks that need the level 2 password: {locked:,}.")
        if report.problems:
            sentences.append("A record file is damaged or missing, so marks may be lost.")
        if left_out := count_changes(report.set_aside) + report.found.locked + report.found.in_other_windows:
            sentences.append(f"Not saved, and left out: {changes_text(left_out)}.")
        if undecided := sum(bundle.changes for bundle in self.offers):
            sentences.append(f"Waiting on this computer, perhaps for this recording: {changes_text(undecided)}.")
        return sentences

    def _reported(self, report: SaveReport) -> None:
        if report.requests != self.saver.requests:
            return  # A report that knows of the latest request will follow.
        known = {edit_id for each in self.report.set_aside for edit_id in each.ids}
        self.report = report
        if report.marks is not None and report.marks is not self.all:
            self._show(report.marks, self.selected)
        for unsaved in (each for each in report.set_aside if not known.issuperset(each.ids)):
            self._forget_steps_of(unsaved)
            self.was_set_aside.emit(unsaved.refusal)
        self.state_changed.emit()

    def _forget_steps_of(self, unsaved: Unsaved) -> None:
        """What did not happen cannot be undone."""
        for steps in (self.undoable, self.redoable):
            steps[:] = [step for step in steps if not (step.last_edit and step.last_edit.id in unsaved.ids)]

    def read_again(self) -> None:
        """After a higher password or a restore, the marks count as not loaded until they have been read anew."""
        self.saver.read_again()
        self.report = replace(self.report, marks=None)
        self.state_changed.emit()

    def forget_history(self) -> None:
        self.undoable, self.redoable = [], []
        self.read_again()

    # Selection

    def _show(self, marks: MarkList, selected: Record | None) -> None:
        self.all, index = marks, marks.index_of(selected) if selected else None
        self.selected = None if index is None else marks.records[index]
        self.changed.emit()
        self.selection_changed.emit()

    def select(self, record: Record | None) -> None:
        self.selected = record
        self.selection_changed.emit()

    def neighbour(self, time: int, direction: int) -> Record | None:
        """The mark after or before the selected one, if that is at `time`, or else after or before `time`."""
        marks = self.all
        places = np.flatnonzero(marks.styles != Style.HOUSEKEEPING)
        starts = marks.starts[places]
        later, earlier = places[starts >= time], places[starts < time]
        if self.selected and self.selected.time == time:
            equal = [place for place in places[starts == time] if marks.records[place] == self.selected]
            if equal:
                later, earlier = places[places > max(equal)], places[places < min(equal)]
        if direction > 0:
            return marks.records[later[0]] if len(later) else None
        return marks.records[earlier[-1]] if len(earlier) else None

    # Segments

    def _records_about(self, segment: SegmentSpan) -> list[Record]:
        """Those that may describe it. Its own can begin before its first sample."""
        first, at, stop = self.all.starts.searchsorted([segment.start_time + step for step in (-HOUR, 0, 1)])
        earlier = first + np.flatnonzero(self.all.styles[first:at] == Style.HOUSEKEEPING)
        return [self.all.records[place] for place in (*earlier.tolist(), *range(at, stop))]

    def description_of(self, segment: SegmentSpan) -> str:
        return descriptions.of(segment, self._records_about(segment))

    def description_level(self, segment: SegmentSpan) -> int | None:
        """The level at which the segment's own description is stored. None if it has no such record."""
        return descriptions.own_level(segment, self._records_about(segment))

    def describe_segment(self, segment: SegmentSpan, text: str, private: bool) -> None:
        changes = descriptions.changes_for(segment, self._records_about(segment), text, private)
        if changes:
            self._perform_edit("segment description", self._seal(changes))

    # Editing

    def why_fixed(self, record: Record) -> str:
        """Empty if the record can be changed."""
        if record.locked or record.damaged:
            return "This record is locked. Enter the level 2 password." if record.locked else "This record is damaged."
        if isinstance(record, Span) and record.describes_segment:
            return "A segment cannot be moved or removed. Its description can be edited."
        if not isinstance(record, self._session.store.writable_types):
            return f"This record ({describe.type_name(record).lower()}) was made by other equipment and stays as it is."
        return ""

    def edit(self, title: str, changes: Sequence[Change]) -> None:
        """One undo step. Raises MedioError, and changes nothing, if the recording could not store it."""
        for old, _ in changes:
            if old and (cause := self.why_fixed(old)):
                raise MedioError(cause)
        self._perform_edit(title, self._seal(changes))

    def _seal(self, changes: Sequence[Change], reverts: str | None = None) -> SealedEdit:
        return self._session.store.seal(changes, reverts, among=self.all.records)

    def _perform_edit(self, title: str, edit: SealedEdit) -> None:
        def do() -> None:
            if step.last_edit:
                revert(title)
            else:
                submit(title, edit)

        def revert(name: str) -> None:
            assert step.last_edit is not None
            inverse = [(new, old) for old, new in reversed(step.last_edit.changes)]
            submit(name, self._seal(inverse, reverts=step.last_edit.id))

        def submit(name: str, sealed: SealedEdit) -> None:
            step.last_edit = sealed
            self.submit(Unsaved(sealed, name, self._session.keys.level))

        step = UndoStep(title, do, lambda: revert(f"undo of {title}"))
        self.perform(step)

    def submit(self, unsaved: Unsaved) -> None:
        """Send an edit on its way, and show it as made unless it is already known to be overtaken."""
        self.saver.submit(unsaved)
        changes = unsaved.edit.at_epoch(self._session.epoch).changes
        if self.state is SaveState.SAVED:
            self.report = replace(self.report, state=SaveState.SAVING)
        if changes and not unsaved.refusal and not self.all.overtaken(changes):
            newest = changes[-1][1]
            self._show(self.all.changed(changes), None if newest and describe.is_housekeeping(newest) else newest)

    def perform(self, step: UndoStep) -> None:
        step.do()
        self.undoable.append(step)
        self.redoable.clear()
        self.state_changed.emit()

    def undo(self) -> UndoStep | None:
        if not self.undoable:
            return None
        self.redoable.append(step := self.undoable.pop())
        step.undo()
        self.state_changed.emit()
        return step

    def redo(self) -> UndoStep | None:
        if not self.redoable:
            return None
        self.undoable.append(step := self.redoable.pop())
        step.do()
        self.state_changed.emit()
        return step

    # Deciding about what is set aside or offered

    def _changes_of(self, unsaved: Unsaved) -> tuple[Change, ...]:
        return unsaved.edit.at_epoch(self._session.epoch).changes

    def conflicts_of(self, unsaved: Unsaved) -> list[Conflict]:
        """Each mark of an edit that is no longer as the edit found it, with what is there now."""
        edit = unsaved.edit.at_epoch(self._session.epoch)
        overtaken = self.all.overtaken(edit.changes)
        if not overtaken:
            return []
        own = self._added_here()
        return edit.conflicts(overtaken, [record for record in self.all.records if record not in own])

    def _added_here(self) -> set[Record]:
        """The marks that this reader has added or changed, which cannot be someone else's versions."""
        edits = [step.last_edit.at_epoch(self._session.epoch) for step in self.undoable if step.last_edit]
        changes = [change for edit in edits for change in edit.changes]
        return {new for _, new in changes if new} - {old for old, _ in changes if old}

    def keep_mine(self, unsaved: Unsaved) -> None:
        """The reader's versions take the place of the other person's."""
        conflicts, replaced = self.conflicts_of(unsaved), set()
        changes: list[Change] = []
        for conflict in conflicts:
            theirs = None if id(conflict.theirs) in replaced else conflict.theirs
            if theirs and (theirs.locked or theirs.damaged):
                raise MedioError(self.why_fixed(theirs))
            replaced.add(id(theirs))
            changes.append((theirs, conflict.mine))
        self._resolve(unsaved, changes)

    def keep_both(self, unsaved: Unsaved) -> None:
        self._resolve(unsaved, [(None, conflict.mine) for conflict in self.conflicts_of(unsaved)])

    def keep_theirs(self, unsaved: Unsaved) -> None:
        self._resolve(unsaved, [])

    def _resolve(self, unsaved: Unsaved, in_place_of_conflicts: list[Change]) -> None:
        """Save the rest of the edit with what the reader chose, as a new edit that can be undone."""
        changes = self._changes_of(unsaved)
        overtaken = set(map(id, self.all.overtaken(changes)))
        chosen = [change for change in changes if id(change) not in overtaken] + in_place_of_conflicts
        if chosen := [change for change in chosen if any(change)]:
            # As a reversal, it may bring back a mark that medtrace would not write itself.
            reverts = unsaved.edit.reverts and f"{unsaved.edit.reverts} again"
            self._perform_edit(unsaved.title, self._seal(chosen, reverts))
        self.discard(unsaved)

    def retry(self, unsaved: Unsaved) -> None:
        self.saver.retry(unsaved.edit.id)
        self._no_longer_set_aside(unsaved, SaveState.SAVING)

    def discard(self, unsaved: Unsaved) -> None:
        self.saver.discard(unsaved.edit.id)
        self._no_longer_set_aside(unsaved, self.state)

    def _no_longer_set_aside(self, unsaved: Unsaved, state: SaveState) -> None:
        others = tuple(each for each in self.report.set_aside if each.edit.id != unsaved.edit.id)
        self.report = replace(self.report, set_aside=others, state=state)
        self.state_changed.emit()

    def decline(self, bundle: Bundle) -> None:
        """Leave an offer where it waits, and do not ask again while the recording is open."""
        self._declined.add(bundle.key)
        self.state_changed.emit()
