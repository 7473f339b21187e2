"""Editing a mark's fields, and a segment's description."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QLineEdit, QListView, QListWidget, QListWidgetItem, QPlainTextEdit, QWidget

from medio import MedioError, Record, SegmentSpan, Seizure, describe, seizure_types, timetext
from medio.records import ONSET_CODES
from viewer.model.marks.marks import Marks
from viewer.model.view import View
from viewer.ui.traces import scenes
from viewer.ui.widgets.basic import Dialog, form, label

ENCRYPTION_NAMES = ("Not encrypted", "Level 1: whoever can see the signals", "Level 2: whoever can see the identity")


class _TextBox(QPlainTextEdit):
    """Enter confirms the dialog, and Shift+Enter starts a new line."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        confirms = (
            event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
            and not event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        )
        event.ignore() if confirms else super().keyPressEvent(event)


def _choice(options: dict[str, str], present: str) -> QComboBox:
    box = QComboBox(maxVisibleItems=26)
    for value, text in ({present: present} | options if present not in options else options).items():
        box.addItem(text, value)
    box.setCurrentIndex(box.findData(present))
    return box


class MarkDialog(Dialog):
    def __init__(
        self, parent: QWidget, view: View, record: Record, is_new: bool, done: Callable[[Record], None]
    ) -> None:
        super().__init__(
            parent, f"{'New' if is_new else 'Edit'} {describe.type_name(record).lower()}", "Add" if is_new else "Save"
        )
        self._session, self._record, self._done, self._is_new = view.session, record, done, is_new
        axis, is_seizure = scenes.axis_of(view), isinstance(record, Seizure)
        self.onset = QLineEdit(axis.typed(record.time))
        self.end = QLineEdit(
            "" if record.end_time is None else axis.typed(record.end_time),
            placeholderText="open" if is_seizure else "none: an instant",
        )
        self.end.setToolTip("A time, or a length such as 45 s")
        self._typed = self.onset.text(), self.end.text()
        self.text = _TextBox(record.text, tabChangesFocus=True)
        self._shown_text = self.text.toPlainText()
        self.text.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 10)
        self.text.moveCursor(self.text.textCursor().MoveOperation.End)
        fields: list[tuple[str, QWidget]] = self._seizure_fields(record) if isinstance(record, Seizure) else []
        fields += [("Te&xt", self.text), ("&Onset" if is_seizure else "T&ime", self.onset), ("&End", self.end)]
        highest = self._session.keys.level if self._session.store.encrypts else 0
        self.encryption = QComboBox()
        self.encryption.addItems(ENCRYPTION_NAMES[: highest + 1])
        self._level = highest if record.encryption is None else min(record.encryption, highest)
        self.encryption.setCurrentIndex(self._level)
        self.run(form(*fields, *[("Encr&yption", self.encryption)] * bool(highest)), width=560)
        fields[0][1].setFocus()

    def _seizure_fields(self, seizure: Seizure) -> list[tuple[str, QWidget]]:
        types = {each.name: "    " * each.depth + each.name for each in seizure_types.TYPES}
        self.classification = _choice({"": "Not classified yet"} | types, seizure.classification)
        self.onset_kind = _choice(
            {"": "Not stated"} | {kind: kind.capitalize() for kind in ONSET_CODES}, seizure.onset_kind
        )
        self.classification.activated.connect(self._infer_onset)
        self.reviewer = QLineEdit(seizure.reviewer)
        self.channels = QListWidget()
        self.channels.setFlow(QListView.Flow.LeftToRight)
        self.channels.setWrapping(True)
        self.channels.setResizeMode(QListView.ResizeMode.Adjust)
        lines = 5 if len(self._session.channels) <= 40 else 13
        self.channels.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 16)
        self.channels.setToolTip("Type a name to go to it; Space ticks it. Or Ctrl+click the traces on the page.")
        for name in dict.fromkeys([*seizure.channels, *(channel.name for channel in self._session.channels)]):
            item = QListWidgetItem(name, self.channels)
            item.setCheckState(Qt.CheckState.Checked if name in seizure.channels else Qt.CheckState.Unchecked)
        self.channels.setGridSize(
            self.channels.sizeHintForIndex(self.channels.model().index(0, 0)).expandedTo(self._widest_item())
        )
        return [
            ("&Type (ILAE 2025)", self.classification),
            ("Onset &is", self.onset_kind),
            ("Onset &channels", self.channels),
            ("&Reviewer", self.reviewer),
        ]

    def _widest_item(self) -> Any:
        model = self.channels.model()
        return (
            max(
                (self.channels.sizeHintForIndex(model.index(place, 0)) for place in range(model.rowCount())),
                key=lambda size: size.width(),
            )
            * 1.12
        )

    def _infer_onset(self) -> None:
        _, kind = seizure_types.from_szcore(seizure_types.szcore_code(self.classification.currentData(), ""))
        if kind:
            self.onset_kind.setCurrentIndex(self.onset_kind.findData(kind))

    def _times(self) -> tuple[int, int | None]:
        """A time that was not retyped keeps its microseconds."""
        session, time, end, typed_end = self._session, self._record.time, self._record.end_time, self.end.text().strip()
        if self.onset.text() != self._typed[0]:
            time = timetext.parse_time(self.onset.text(), session.clock, session.end_time, near=time)
            if not session.start_time <= time <= session.end_time:
                raise MedioError("The time is outside the recording.")
        if typed_end != self._typed[1]:
            length = timetext.parse_duration(typed_end) if ":" not in typed_end else None
            end = (
                None
                if not typed_end
                else time + length
                if length is not None
                else timetext.parse_time(typed_end, session.clock, session.end_time, near=time)
            )
        return time, end

    def submit(self) -> None:
        time, end = self._times()
        text = self._record.text if self.text.toPlainText() == self._shown_text else self.text.toPlainText()
        values: dict[str, Any] = {
            "time": time,
            "end_time": end,
            "text": text,
            "encryption": self.encryption.currentIndex(),
        }
        if isinstance(self._record, Seizure):
            items = map(self.channels.item, range(self.channels.count()))
            values["channels"] = [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]
            values |= {
                "classification": self.classification.currentData(),
                "onset_kind": self.onset_kind.currentData(),
                "reviewer": self.reviewer.text(),
            }
        result = self._record.changed(**values)
        if self._is_new or result != self._record or result.encryption != self._level:
            self._done(result)
        self.accept()


class SegmentDialog(Dialog):
    """It says who will be able to read the description, and by default keeps it to the password that was typed."""

    def __init__(self, parent: QWidget, marks: Marks, segment: SegmentSpan, access_level: int) -> None:
        super().__init__(parent, f"Describe segment {segment.number}", "Save")
        self._marks, self._segment, self.text = marks, segment, QLineEdit(marks.description_of(segment))
        own_level = marks.description_level(segment)
        self._own_level = access_level if own_level is None else own_level
        self.readers, self.notice = QComboBox(), label(wrap=True)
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
            readers = ("Anyone who can open the folder", "Anyone with the level 1 password", "Only level 2")
            text = f"{readers[self._own_level]} can read this description, in any MED program."
            if self._own_level < 2:
                text += " Leave out names and dates."
        self.notice.setText(text)

    def submit(self) -> None:
        self._marks.describe_segment(self._segment, self.text.text(), self._is_private)
        self.accept()
