"""The status bar: which recording, passing messages, the background pass, and whether the marks are safe."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QStatusBar, QToolButton

from medio import timetext
from viewer.model.background_pass import BackgroundPass
from viewer.model.file_watch import FileWatch
from viewer.model.marks.marks import Marks
from viewer.model.pane.pane import Pane
from viewer.model.worklist import Worklist
from viewer.ui.app import save_notices
from viewer.ui.widgets.action_lookup import ActionLookup
from viewer.ui.widgets.basic import label, named, tooltip

_MESSAGE_MILLISECONDS = 9000
_MARGIN = 8


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


class StatusBar(QStatusBar):
    def __init__(
        self,
        pane: Pane,
        marks: Marks,
        worklist: Worklist,
        background: BackgroundPass,
        watch: FileWatch,
        actions: ActionLookup,
    ) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self._pane, self._marks, self._worklist = pane, marks, worklist
        self._background, self._watch = background, watch
        self.said = ""  # The passing message, if there is one.
        self._make_parts(actions)
        self._expiry = QTimer(self, singleShot=True, interval=_MESSAGE_MILLISECONDS)
        self._expiry.timeout.connect(lambda: self.say(""))
        pane.changed.connect(self._show_pane)
        pane.timeline.changed.connect(self._show_recording)
        watch.changed.connect(self._show_recording)
        background.changed.connect(self._show_search)
        worklist.changed.connect(self._show_search)
        marks.state_changed.connect(self._show_marks)
        self._show_recording()
        self._show_search()
        self._show_marks()

    def _make_parts(self, actions: ActionLookup) -> None:
        self.message = label()
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.message.setContentsMargins(6, 0, 0, 0)
        self.addWidget(self.message, 1)
        self.rows = label(muted=True)
        self.survey = label(muted=True)
        self.problems = named(QToolButton(autoRaise=True), "Problems")
        self.problems.clicked.connect(lambda: actions["show_problems"].trigger())
        self.access = named(QToolButton(autoRaise=True), "Enter level 2 password")
        self.access.clicked.connect(lambda: actions["enter_password"].trigger())
        self.saved = label()
        for widget in (self.rows, self.survey, self.problems, self.access, self.saved):
            widget.setContentsMargins(_MARGIN, 0, _MARGIN, 0)
            self.addPermanentWidget(widget)

    def say(self, text: str) -> None:
        """Show a message for a few seconds. An empty one ends the last."""
        self.said = text
        if text:
            self._expiry.start()
        else:
            self._expiry.stop()
        self._show_pane()

    def _show_pane(self) -> None:
        text = self.said or " ".join(self._pane.traces.montage.notices) or self._about_recording()
        room = self.message.width() - _MARGIN
        self.message.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room))
        self.message.setToolTip(tooltip(text))
        self.rows.setText(self._about_rows())

    def _about_recording(self) -> str:
        timeline, scales = self._pane.timeline, self._pane.scales
        facts = [timeline.part.name, timeline.part.format, timetext.duration_text(timeline.length)]
        facts.append(timeline.clock.zone_name(self._pane.paging.start))
        if scales.zero_phase:
            facts.append("zero-phase filters")
        if not scales.negative_up:
            facts.append("positive up")
        return " · ".join(facts)

    def _about_rows(self) -> str:
        traces, rows, parts = self._pane.traces, self._pane.rows, []
        split = rows.split()
        if split.scrolls:
            first = split.clamped(rows.first_row)
            parts.append(f"Traces {first + 1}–{first + split.fit} of {len(split.scrolling)}")
        if hidden := len(traces.ordered) - len(split.scrolling) - len(split.pinned):
            parts.append(f"{hidden} hidden")
        return ", ".join(parts)

    def _show_recording(self) -> None:
        count, part = len(self._watch.problems()), self._pane.timeline.part
        self.problems.setText(f"⚠ {_counted(count, 'problem')}")
        self.problems.setVisible(count > 0)
        self.access.setText("Identity locked" if part.time_offset is not None else "Identity and date locked")
        self.access.setVisible(part.subject is None)
        self._show_pane()

    def _show_search(self) -> None:
        background, count = self._background, len(self._worklist.open)
        if background.is_complete:
            self.survey.setText(f"{_counted(count, 'candidate')} (C)" if count else "")
        elif background.is_paused:
            self.survey.setText(f"Trends paused at {background.percent}%")
        else:
            self.survey.setText(f"Trends {background.percent}%")

    def _show_marks(self) -> None:
        self.saved.setText(save_notices.status_text(self._marks))
        self.saved.setVisible(bool(self.saved.text()))
        if cause := self._marks.cause:
            self.saved.setToolTip(tooltip(f"New marks wait on this computer, because {cause}."))
        else:
            self.saved.setToolTip(tooltip("Each change is written into the recording at once."))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        QTimer.singleShot(0, self, self._show_pane)  # The message has its new width only then.
