"""The Marks menu: making and changing marks, by key and by mouse."""

from collections.abc import Callable
from functools import partial

from medio import Change, MedioError, Note, Record, Seizure, Span, describe
from medio.clock import SECOND
from viewer.engine.montage.montages import Trace
from viewer.engine.times import AxisTime
from viewer.model.marks.marks import UndoStep
from viewer.model.user.settings import HIGHEST_LEVEL
from viewer.ui.commands.command_group import NO_MARK_SELECTED, CommandGroup, Workspace
from viewer.ui.dialogs.mark_dialogs import MarkDialog, SegmentDialog
from viewer.ui.traces.gestures import shifted
from viewer.ui.widgets.dialog import tell

_NUDGES = (*(step * 10**power for power in range(2, 6) for step in (1, 2, 5)), SECOND, 10 * SECOND, 60 * SECOND)
_NUDGES_IN_A_PAGE = 400  # At most, so that one can be seen.
_NUDGE_COMMANDS = [f"nudge_{part}:{direction}" for part in ("onset", "end", "mark") for direction in (-1, 1)]


class MarkCommands(CommandGroup):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        review = self.review
        self._marks, self._timeline, self._part = review.marks, review.timeline, review.timeline.part
        self._paging, self._traces = review.pane.paging, review.pane.traces
        self._gestures = workspace.traces.gestures
        self._must_warn_of_clear_marks = self._part.is_encrypted and not self._part.store.encrypts
        self._bind_commands()
        self._gestures.drawn.connect(self._guarded(self._drawn))
        self._gestures.moved.connect(self._guarded(lambda old, new: self.change("move", [(old, new)])))
        self._gestures.opened.connect(self._guarded(self._edit_selected))
        self._gestures.onset_trace_picked.connect(self._guarded(self._toggle_onset_trace))
        self._marks.selection_changed.connect(self.update)
        self._marks.state_changed.connect(self.update)
        self.update()

    def _bind_commands(self) -> None:
        self.bind(
            {
                "undo": lambda: self._tell_of(self._marks.undo(), "Undone"),
                "redo": lambda: self._tell_of(self._marks.redo(), "Redone"),
                "mark_onset": self._mark_onset,
                "mark_end": self._mark_end,
                "add_note": lambda: self._ask(None, self.signed(Note(self._gestures.here()))),
                "add_span": self._add_span,
                "describe_segment": lambda: self._describe_segment(self._gestures.here()),
                "edit_mark": self._edit_selected,
                "use_selected_traces": self._use_selected_traces,
                "delete_mark": self._delete_selected,
                "review_unsaved": self._review_unsaved,
            }
        )
        self.bind({f"quick_note:{number}": partial(self._quick_note, number) for number in range(1, 10)})
        self.bind_both_ways(
            {"nudge_onset": self._nudge_onset, "nudge_end": self._nudge_end, "nudge_mark": self._nudge_mark}
        )

    def _guarded(self, run: Callable[..., object]) -> Callable[..., None]:
        """`run`, with a refusal shown in the status bar as that of a command is."""

        def guarded(*arguments: object) -> None:
            try:
                run(*arguments)
            except MedioError as error:
                self.say(str(error))

        return guarded

    def update(self) -> None:
        """Make the commands' names and refusals follow the marks and the settings."""
        marks, actions, selected = self._marks, self.actions, self._marks.selected
        why_fixed = marks.why_fixed(selected) if selected else NO_MARK_SELECTED
        for name in ("delete_mark", *_NUDGE_COMMANDS):
            actions.refuse(name, why_fixed)
        has_description = isinstance(selected, Span) and not selected.locked
        actions.refuse("edit_mark", "" if has_description else why_fixed)
        actions.allow_if("use_selected_traces", isinstance(selected, Seizure), "Select a seizure first")
        for name, steps in (("undo", marks.undoable), ("redo", marks.redoable)):
            actions.allow_if(name, steps, f"There is nothing to {name}")
            actions[name].setText(f"{name.capitalize()} {steps[-1].title}" if steps else name.capitalize())
        if Span in self._part.store.writable_types:
            actions.allow_if("describe_segment", marks.is_loaded, "The marks are still being read")
        else:
            for name in ("add_span", "describe_segment"):
                actions.refuse(name, f"{self._part.format} cannot store spans or segment descriptions")
        actions.allow_if("review_unsaved", marks.report.set_aside or marks.offers, "No change needs your decision")
        for number, text in enumerate(self.workspace.settings.quick_labels, 1):
            actions[f"quick_note:{number}"].setText(text.replace("&", "&&"))

    # What every change goes through

    def change(self, title: str, changes: list[Change], message: str = "") -> None:
        """Make one undo step, after a warning if it is the first mark that cannot be encrypted."""

        def make() -> None:
            self._marks.edit(title, changes)
            self.say(message)

        def make_and_stop_warning() -> None:
            self._must_warn_of_clear_marks = False
            make()

        if not self._must_warn_of_clear_marks or not any(new for _, new in changes):
            make()
            return
        self._part.store.seal(changes)  # What would be refused is not asked about.
        text = (
            "This recording is encrypted, but MEF 2 keeps marks in a MAF file beside it, which never is. "
            "Anyone who can open the folder can read them, so leave out names."
        )
        choice = "Save marks unencrypted", self._guarded(make_and_stop_warning)
        tell(self.screen, "Marks are not encrypted", text, choice)

    @property
    def encryption(self) -> int | None:
        """The level that the reader has chosen for new marks. None is the highest that is unlocked."""
        chosen = self.workspace.settings.mark_encryption
        return None if chosen == HIGHEST_LEVEL else min(chosen, self._part.keys.level)

    def signed(self, record: Record) -> Record:
        """A new mark with the reader's choice of encryption and, if it is a seizure, their name."""
        if isinstance(record, Seizure):
            record = record.changed(reviewer=self.workspace.settings.reviewer)
        return record.changed(encryption=self.encryption)

    def _ask(self, old: Record | None, new: Record) -> None:
        kind = describe.type_name(new).lower()
        title = f"edit of {kind}" if old else kind
        MarkDialog(
            self.screen, self.review.cursor, new, old is None, lambda result: self.change(title, [(old, result)])
        )

    def _tell_of(self, step: UndoStep | None, done: str) -> None:
        """Say what was undone or redone, and bring its mark into view."""
        if step is None:
            return
        mark, paging = self._marks.selected, self._paging
        if mark and (mark.time >= paging.end or (mark.end_time or mark.time) < paging.start):
            paging.show(mark.time)
        self.say(f"{done}: {step.title}.")

    def _review_unsaved(self) -> None:
        from viewer.ui.dialogs.unsaved_dialog import UnsavedDialog

        UnsavedDialog(self.screen, self.review.pane, self._marks, self.review.ui_queue, self.say)

    # New marks

    def _drawn(self, record: Record) -> None:
        if isinstance(record, Seizure):
            advice = "Seizure marked. Enter classifies it, Ctrl+click picks onset channels, Ctrl+Z takes it back."
            self.change("seizure", [(None, self.signed(record))], advice)
        else:
            self._ask(None, self.signed(record))

    def _mark_onset(self) -> None:
        seizure = self.signed(Seizure(self._gestures.here()))
        self.change("seizure onset", [(None, seizure)], "Onset marked. Page on, and press E at the seizure's end.")

    def _mark_end(self) -> None:
        """End the selected seizure, or else the last that is open, or else the selected mark."""
        time, record = self._gestures.here(), self._marks.selected
        seizures = (each for each in self._marks.all.seizures() if isinstance(each, Seizure))
        still_open = [each for each in seizures if each.end_time is None and each.time < time]
        if still_open and not isinstance(record, Seizure):
            record = still_open[-1]
        if not record:
            raise MedioError("No seizure is open. Press S at its onset first.")
        self.change("end", [(record, record.changed(end_time=time))], "End marked. Enter opens its details.")

    def _quick_note(self, number: int) -> None:
        note = Note(self._gestures.here(), self.workspace.settings.quick_labels[number - 1])
        self.change("note", [(None, self.signed(note))])

    def _add_span(self) -> None:
        self._ask(None, self.signed(Span(self._paging.start, "", min(self._paging.end, self._timeline.end_time))))

    def _describe_segment(self, time: AxisTime) -> None:
        segment = next((each for each in self._timeline.segments if time < each.end_time), None)
        if segment and segment == self._timeline.segments[-1] and self._part.is_recording:
            # Its description would be kept as a span, which would end where the segment ends now.
            raise MedioError("This segment is not finished, so it cannot be described yet. Add a note instead.")
        if segment:
            SegmentDialog(self.screen, self._marks, segment, self._part.keys.level)

    # The selected mark

    def _selected(self) -> Record:
        """Raises MedioError if there is none, or it cannot be changed."""
        record = self._marks.selected
        if record is None:
            raise MedioError(f"{NO_MARK_SELECTED}.")
        if cause := self._marks.why_fixed(record):
            raise MedioError(cause)
        return record

    def _edit_selected(self) -> None:
        record = self._marks.selected
        if isinstance(record, Span) and record.describes_segment:
            self._describe_segment(record.time)
        else:
            record = self._selected()
            self._ask(record, record)

    def _delete_selected(self) -> None:
        record = self._selected()
        name = describe.type_name(record)
        self.change(f"deletion of {name.lower()}", [(record, None)], f"{name} deleted. Ctrl+Z brings it back.")

    def _set_onset_channels(self, names: list[str]) -> None:
        record, names = self._selected(), list(dict.fromkeys(names))
        message = f"Onset channels: {', '.join(names) or 'none'}."
        self.change("onset channels", [(record, record.changed(channels=names))], message)

    def _use_selected_traces(self) -> None:
        traces = self._traces
        if not traces.selected:
            raise MedioError("Click the labels of the onset traces first, or Ctrl+click the traces themselves.")
        self._set_onset_channels([name for trace in traces.selected_traces for name in traces.channel_names(trace)])
        traces.select(())

    def _toggle_onset_trace(self, trace: Trace) -> None:
        """Add a trace's channels to the onset, or take out those that no other onset trace needs."""
        present, names = list(getattr(self._selected(), "channels", ())), self._traces.channel_names(trace)
        if not set(names) <= set(present):
            self._set_onset_channels(present + names)
            return
        needed: set[str] = set()
        for other in self._traces.ordered:
            other_names = set(self._traces.channel_names(other))
            if other != trace and other_names <= set(present):
                needed |= other_names
        going = set(names) - needed or set(names)
        self._set_onset_channels([name for name in present if name not in going])

    def _nudge(self, direction: int) -> int:
        """How far a nudge goes at the present timebase."""
        least = self._paging.duration / _NUDGES_IN_A_PAGE
        return direction * next((step for step in _NUDGES if step >= least), _NUDGES[-1])

    def _nudge_onset(self, direction: int) -> None:
        record, timeline = self._selected(), self._timeline
        time = min(max(record.time + self._nudge(direction), timeline.start_time), timeline.end_time - 1)
        self.change("nudge", [(record, record.changed(time=time))])

    def _nudge_end(self, direction: int) -> None:
        record = self._selected()
        if record.end_time is None:
            raise MedioError("This mark has no end yet. Press E to give it one.")
        self.change("nudge", [(record, record.changed(end_time=record.end_time + self._nudge(direction)))])

    def _nudge_mark(self, direction: int) -> None:
        record = self._selected()
        moved = shifted(record, self._nudge(direction), self._timeline.start_time, self._timeline.end_time)
        self.change("nudge", [(record, moved)])
