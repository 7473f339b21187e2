"""Editing a mark's fields, and a segment's description."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QTextCursor
from PySide6.QtWidgets import QComboBox, QLineEdit, QListView, QListWidget, QListWidgetItem, QPlainTextEdit, QWidget

from medio import MedioError, Record, SegmentSpan, Seizure, describe, seizure_types, timetext
from medio.records import ONSET_CODES
from viewer.engine.times import AxisTime
from viewer.model.marks.marks import Marks
from viewer.model.time_cursor import TimeCursor
from viewer.ui.widgets.basic import form, label
from viewer.ui.widgets.dialog import Dialog

# Both are indexed by the level of encryption.
ENCRYPTION_NAMES = ("Not encrypted", "Level 1: whoever can see the signals", "Level 2: whoever can see the identity")
_READERS = ("Anyone who can open the folder", "Anyone with the level 1 password", "Only level 2")
_IDENTITY_LEVEL = 2

_MOST_SCALP_CHANNELS = 40  # A recording with more gets a taller list of them.
_CELL_ROOM = 1.12  # Times the widest name, to keep it apart from the next tick box.


class _TextBox(QPlainTextEdit):
    """A box of four lines in which Enter confirms the dialog, and Shift+Enter starts a new line."""

    def __init__(self, text: str) -> None:
        super().__init__(text, tabChangesFocus=True)
        self.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 10)
        self.moveCursor(QTextCursor.MoveOperation.End)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if is_enter and not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            event.ignore()
        else:
            super().keyPressEvent(event)


class _ChannelTicks(QListWidget):
    """A grid of channel names to tick. Those that are ticked at the start come first."""

    def __init__(self, names: Sequence[str], ticked: Sequence[str]) -> None:
        super().__init__()
        self.setFlow(QListView.Flow.LeftToRight)
        self.setWrapping(True)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        lines = 5 if len(names) <= _MOST_SCALP_CHANNELS else 13
        self.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 16)
        self.setToolTip("Type a name to go to it; Space ticks it. Or Ctrl+click the traces on the page.")
        for name in dict.fromkeys([*ticked, *names]):
            item = QListWidgetItem(name, self)
            item.setCheckState(Qt.CheckState.Checked if name in ticked else Qt.CheckState.Unchecked)
        sizes = [self.sizeHintForIndex(self.model().index(place, 0)) for place in range(self.count())]
        widest = max(sizes, key=lambda size: size.width())
        self.setGridSize(sizes[0].expandedTo(widest * _CELL_ROOM))

    def ticked(self) -> list[str]:
        items = [self.item(place) for place in range(self.count())]
        return [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]


def _choice(options: dict[str, str], present: str) -> QComboBox:
    """A list of values with their texts. A present value that is none of them is offered too, so that it is kept."""
    if present not in options:
        options = {present: present} | options
    box = QComboBox(maxVisibleItems=26)
    for value, text in options.items():
        box.addItem(text, value)
    box.setCurrentIndex(box.findData(present))
    return box


class MarkDialog(Dialog):
    """Edits one mark. `done` gets the result, unless the mark is an old one and nothing was changed."""

    def __init__(
        self, parent: QWidget, cursor: TimeCursor, record: Record, is_new: bool, done: Callable[[Record], None]
    ) -> None:
        verb, action = ("New", "Add") if is_new else ("Edit", "Save")
        super().__init__(parent, f"{verb} {describe.type_name(record).lower()}", action)
        self._timeline, self._axis = cursor.timeline, cursor.axis
        self._record = record
        self._is_new = is_new
        self._done = done
        fields = self._seizure_fields(record) if isinstance(record, Seizure) else []
        fields += self._common_fields(record)
        fields += self._encryption_fields(record)
        self.run(form(*fields), width=560)
        _, first_field = fields[0]
        first_field.setFocus()

    # The fields

    def _seizure_fields(self, seizure: Seizure) -> list[tuple[str, QWidget]]:
        types = {each.name: "    " * each.depth + each.name for each in seizure_types.TYPES}
        self.classification = _choice({"": "Not classified yet"} | types, seizure.classification)
        self.classification.activated.connect(self._infer_onset_kind)
        kinds = {kind: kind.capitalize() for kind in ONSET_CODES}
        self.onset_kind = _choice({"": "Not stated"} | kinds, seizure.onset_kind)
        self.channels = _ChannelTicks([channel.name for channel in self._timeline.channels], seizure.channels)
        self.reviewer = QLineEdit(seizure.reviewer)
        return [
            ("&Type (ILAE 2025)", self.classification),
            ("Onset &is", self.onset_kind),
            ("Onset &channels", self.channels),
            ("&Reviewer", self.reviewer),
        ]

    def _common_fields(self, record: Record) -> list[tuple[str, QWidget]]:
        is_seizure = isinstance(record, Seizure)
        self.text = _TextBox(record.text)
        self.onset = QLineEdit(self._axis.typed(record.time))
        self.end = QLineEdit(placeholderText="open" if is_seizure else "none: an instant")
        self.end.setToolTip("A time, or a length such as 45 s")
        if record.end_time is not None:
            self.end.setText(self._axis.typed(record.end_time))
        # Showing a value rounds a time and alters line breaks, so one that is not retyped is taken from the record.
        self._shown_text = self.text.toPlainText()
        self._shown_onset = self.onset.text()
        self._shown_end = self.end.text()
        return [("Te&xt", self.text), ("&Onset" if is_seizure else "T&ime", self.onset), ("&End", self.end)]

    def _encryption_fields(self, record: Record) -> list[tuple[str, QWidget]]:
        """The choice of a level, or nothing if the recording has only one to offer."""
        session = self._timeline.part
        highest = session.keys.level if session.store.encrypts else 0
        self._shown_level = highest if record.encryption is None else min(record.encryption, highest)
        self.encryption = QComboBox()
        self.encryption.addItems(ENCRYPTION_NAMES[: highest + 1])
        self.encryption.setCurrentIndex(self._shown_level)
        return [("Encr&yption", self.encryption)] if highest else []

    def _infer_onset_kind(self) -> None:
        _, kind = seizure_types.from_szcore(seizure_types.szcore_code(self.classification.currentData(), ""))
        if kind:
            self.onset_kind.setCurrentIndex(self.onset_kind.findData(kind))

    # What was entered

    def _entered_onset(self) -> AxisTime:
        if self.onset.text() == self._shown_onset:
            return self._record.time
        onset = self._timeline.parse_time(self.onset.text(), near=self._record.time)
        if not self._timeline.start_time <= onset <= self._timeline.end_time:
            raise MedioError("The time is outside the recording.")
        return onset

    def _entered_end(self, onset: AxisTime) -> AxisTime | None:
        """The end, which may be typed as a time or as a length."""
        typed = self.end.text().strip()
        if typed == self._shown_end:
            return self._record.end_time
        if not typed:
            return None
        length = None if ":" in typed else timetext.parse_duration(typed)
        if length is not None:
            return onset + length
        return self._timeline.parse_time(typed, near=onset)

    def _entered_text(self) -> str:
        text = self.text.toPlainText()
        return self._record.text if text == self._shown_text else text

    def submit(self) -> None:
        onset = self._entered_onset()
        values: dict[str, Any] = {
            "time": onset,
            "end_time": self._entered_end(onset),
            "text": self._entered_text(),
            "encryption": self.encryption.currentIndex(),
        }
        if isinstance(self._record, Seizure):
            values |= {
                "channels": self.channels.ticked(),
                "classification": self.classification.currentData(),
                "onset_kind": self.onset_kind.currentData(),
                "reviewer": self.reviewer.text(),
            }
        result = self._record.changed(**values)
        if self._is_new or result != self._record or result.encryption != self._shown_level:
            self._done(result)
        self.accept()


class SegmentDialog(Dialog):
    """Edits a segment's description, and says who will be able to read it.

    By default the description is kept to the password that was typed.
    """

    def __init__(self, parent: QWidget, marks: Marks, segment: SegmentSpan, access_level: int) -> None:
        super().__init__(parent, f"Describe segment {segment.number}", "Save")
        self._marks, self._segment = marks, segment
        own_level = marks.description_level(segment)
        self._own_level = access_level if own_level is None else own_level
        self.text = QLineEdit(marks.description_of(segment))
        self.notice = label(wrap=True)
        self.readers = QComboBox()
        for level in sorted({access_level, self._own_level}, reverse=True):
            self.readers.addItem(ENCRYPTION_NAMES[level], level)
        self.readers.currentIndexChanged.connect(self._explain)
        self._explain()
        fields: list[tuple[str, QWidget]] = [("&Description", self.text)]
        if self.readers.count() > 1:
            fields.append(("Encr&yption", self.readers))
        self.run(form(*fields), self.notice, width=520)
        self.text.selectAll()

    @property
    def _is_private(self) -> bool:
        return self.readers.currentData() > self._own_level

    def _explain(self) -> None:
        if self._is_private:
            text = "It is encrypted like a mark. Other programs list it, but show the segment's former description."
        else:
            text = f"{_READERS[self._own_level]} can read this description, in any MED program."
            if self._own_level < _IDENTITY_LEVEL:
                text += " Leave out names and dates."
        self.notice.setText(text)

    def submit(self) -> None:
        self._marks.describe_segment(self._segment, self.text.text(), self._is_private)
        self.accept()
