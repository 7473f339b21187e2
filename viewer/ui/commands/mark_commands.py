"""Making and changing marks, by key and by mouse."""

from collections.abc import Callable

from medio import Change, MedioError, Note, Record, Seizure, Span, describe
from viewer.engine.montage.montages import Trace
from viewer.model.marks.marks import Step
from viewer.model.user.settings import HIGHEST_LEVEL
from viewer.ui.commands.command_group import CommandGroup
from viewer.ui.dialogs.mark_dialogs import MarkDialog, SegmentDialog
from viewer.ui.traces.gestures import shifted
from viewer.ui.widgets.basic import tell

_NUDGES = (
    100,
    200,
    500,
    1000,
    2000,
    5000,
    10_000,
    20_000,
    50_000,
    100_000,
    200_000,
    500_000,
    1_000_000,
    10_000_000,
    60_000_000,
)
_OF_SELECTED = (
    "edit_mark",
    "delete_mark",
    *(f"nudge_{part}:{step}" for part in ("onset", "end", "mark") for step in (-1, 1)),
)
_NONE_SELECTED = "Click a mark to select it first"


class MarkCommands(CommandGroup):
    def connect_signals(self) -> None:
        self._knows_marks_are_clear = not self.session.is_encrypted or self.session.store.encrypts
        gestures = self.screen.traces.gestures
        gestures.drawn.connect(self._guarded(self._drawn))
        gestures.moved.connect(self._guarded(lambda old, new: self.change("move", [(old, new)])))
        gestures.opened.connect(self._guarded(self.edit_mark))
        gestures.onset_trace_picked.connect(self._guarded(self._toggle_onset_trace))
        self.marks.selection_changed.connect(self.update)
        self.marks.state_changed.connect(self.update)

    def _guarded(self, run: Callable[..., object]) -> Callable[..., None]:
        def guarded(*arguments: object) -> None:
            try:
                run(*arguments)
            except MedioError as error:
                self.screen.say(str(error))

        return guarded

    def update(self) -> None:
        marks, refuse, selected = self.marks, self.actions.refuse, self.marks.selected
        fixed = marks.why_fixed(selected) if selected else _NONE_SELECTED
        for name in _OF_SELECTED:
            refuse(name, "" if name == "edit_mark" and isinstance(selected, Span) and not selected.locked else fixed)
        refuse("use_selected_traces", "" if isinstance(selected, Seizure) else "Select a seizure first")
        for name, steps in (("undo", marks.undoable), ("redo", marks.redoable)):
            refuse(name, "" if steps else f"There is nothing to {name}")
            self.actions[name].setText(f"{name.capitalize()} {steps[-1].title if steps else ''}".strip())
        no_spans = (
            ""
            if Span in self.session.store.writable_types
            else f"{self.session.format} cannot store spans or segment descriptions"
        )
        refuse("add_span", no_spans)
        refuse("describe_segment", no_spans or ("" if marks.is_loaded else "The marks are still being read"))
        has_decisions = marks.report.set_aside or marks.offers
        refuse("review_unsaved", "" if has_decisions else "No change needs your decision")
        for number, text in enumerate(self.review.settings.quick_labels, 1):
            self.actions[f"quick_note:{number}"].setText(text.replace("&", "&&"))

    def change(self, title: str, changes: list[Change], message: str = "") -> None:
        def make() -> None:
            self._knows_marks_are_clear = True
            self.marks.edit(title, changes)
            self.screen.say(message)

        if self._knows_marks_are_clear or not any(new for _, new in changes):
            return make()
        for _, new in changes:
            self.session.store.check(new) if new else None
        text = (
            "This recording is encrypted, but MEF 2 keeps marks in a MAF file beside it, which never is. "
            "Anyone who can open the folder can read them, so leave out names."
        )
        tell(self.screen, "Marks are not encrypted", text, ("Save marks unencrypted", self._guarded(make)))
        return None

    def signed(self, record: Record) -> Record:
        """With the reader's name and choice of encryption."""
        settings = self.review.settings
        level = (
            None
            if settings.mark_encryption == HIGHEST_LEVEL
            else min(settings.mark_encryption, self.session.keys.level)
        )
        return record.changed(
            encryption=level, **({"reviewer": settings.reviewer} if isinstance(record, Seizure) else {})
        )

    def _here(self) -> int:
        return self.screen.traces.gestures.here()

    def _drawn(self, record: Record) -> None:
        if isinstance(record, Seizure):
            self.change(
                "seizure",
                [(None, self.signed(record))],
                "Seizure marked. Enter classifies it, Ctrl+click picks onset channels, Ctrl+Z takes it back.",
            )
        else:
            self._ask(None, self.signed(record))

    def _ask(self, old: Record | None, new: Record) -> None:
        title = describe.type_name(new).lower()
        MarkDialog(
            self.screen,
            self.view,
            new,
            old is None,
            lambda result: self.change(f"edit of {title}" if old else title, [(old, result)]),
        )

    def _tell_of(self, step: Step | None, done: str) -> None:
        if step:
            selected, view = self.marks.selected, self.view
            if selected and not (
                selected.time < view.start + view.duration and view.start <= (selected.end_time or selected.time)
            ):
                view.show(selected.time)
            self.screen.say(f"{done}: {step.title}.")

    def undo(self) -> None:
        self._tell_of(self.marks.undo(), "Undone")

    def redo(self) -> None:
        self._tell_of(self.marks.redo(), "Redone")

    def mark_onset(self) -> None:
        self.change(
            "seizure onset",
            [(None, self.signed(Seizure(self._here())))],
            "Onset marked. Page on, and press E at the seizure's end.",
        )

    def mark_end(self) -> None:
        time, record = self._here(), self.marks.selected
        unended = [
            each
            for each in self.marks.all.seizures()
            if isinstance(each, Seizure) and each.end_time is None and each.time < time
        ]
        if not record or (unended and not isinstance(record, Seizure)):
            record = unended[-1] if unended else None
        if not record:
            raise MedioError("No seizure is open. Press S at its onset first.")
        self.change("end", [(record, record.changed(end_time=time))], "End marked. Enter opens its details.")

    def add_note(self) -> None:
        self._ask(None, self.signed(Note(self._here())))

    def quick_note(self, number: int) -> None:
        self.change("note", [(None, self.signed(Note(self._here(), self.review.settings.quick_labels[number - 1])))])

    def add_span(self) -> None:
        self._ask(
            None,
            self.signed(Span(self.view.start, "", min(self.view.start + self.view.duration, self.session.end_time))),
        )

    def describe_segment(self, time: int | None = None) -> None:
        time = self._here() if time is None else time
        segment = next((each for each in self.review.segments if time < each.end_time), None)
        if segment:
            SegmentDialog(self.screen, self.marks, segment, self.session.keys.level)

    def review_unsaved(self) -> None:
        from viewer.ui.dialogs.unsaved_dialog import UnsavedDialog

        UnsavedDialog(self.screen, self.review)

    def _selected(self) -> Record:
        record = self.marks.selected
        if not record or (cause := self.marks.why_fixed(record)):
            raise MedioError(cause if record else f"{_NONE_SELECTED}.")
        return record

    def edit_mark(self) -> None:
        if isinstance(record := self.marks.selected, Span) and record.describes_segment:
            return self.describe_segment(record.time)
        return self._ask(record := self._selected(), record)

    def delete_mark(self) -> None:
        name = describe.type_name(record := self._selected())
        self.change(f"deletion of {name.lower()}", [(record, None)], f"{name} deleted. Ctrl+Z brings it back.")

    def _set_onset_channels(self, channels: list[str]) -> None:
        record = self._selected()
        self.change(
            "onset channels",
            [(record, record.changed(channels=list(dict.fromkeys(channels))))],
            f"Onset channels: {', '.join(dict.fromkeys(channels)) or 'none'}.",
        )

    def use_selected_traces(self) -> None:
        if not self.view.selected:
            raise MedioError("Click the labels of the onset traces first, or Ctrl+click the traces themselves.")
        self._set_onset_channels(
            [
                name
                for trace in self.view.ordered
                if trace.label in self.view.selected
                for name in self.view.channel_names(trace)
            ]
        )
        self.view.set(selected=set())

    def _toggle_onset_trace(self, trace: Trace) -> None:
        present, names = list(getattr(self._selected(), "channels", ())), self.view.channel_names(trace)
        if not set(names) <= set(present):
            return self._set_onset_channels(present + names)
        others = [
            own
            for each in self.view.ordered
            if each != trace and set(own := self.view.channel_names(each)) <= set(present)
        ]
        alone = [name for name in names if not any(name in own for own in others)]
        return self._set_onset_channels([name for name in present if name not in (alone or names)])

    def _nudge(self, direction: int) -> int:
        return direction * next((step for step in _NUDGES if step >= self.view.duration / 400), _NUDGES[-1])

    def nudge_onset(self, direction: int) -> None:
        record = self._selected()
        time = min(max(record.time + self._nudge(direction), self.session.start_time), self.session.end_time - 1)
        self.change("nudge", [(record, record.changed(time=time))])

    def nudge_end(self, direction: int) -> None:
        record = self._selected()
        if record.end_time is None:
            raise MedioError("This mark has no end yet. Press E to give it one.")
        self.change("nudge", [(record, record.changed(end_time=record.end_time + self._nudge(direction)))])

    def nudge_mark(self, direction: int) -> None:
        record = self._selected()
        self.change(
            "nudge", [(record, shifted(record, self._nudge(direction), self.session.start_time, self.session.end_time))]
        )
