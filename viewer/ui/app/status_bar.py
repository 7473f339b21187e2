"""The status bar: which recording, passing messages, the background pass, and whether the marks are safe."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QStatusBar, QToolButton

from medio import timetext
from viewer.model.review import Review
from viewer.ui.app import save_notices
from viewer.ui.commands.actions import Actions
from viewer.ui.widgets.basic import label, named, tooltip

_MESSAGE_MILLISECONDS = 9000


class StatusBar(QStatusBar):
    def __init__(self, review: Review, actions: Actions) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self._review, self._said = review, ""
        self.message, self.rows, self.survey, self.saved = label(), label(muted=True), label(muted=True), label()
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.problems, self.access = (
            named(QToolButton(autoRaise=True), name) for name in ("Problems", "Enter level 2 password")
        )
        self.problems.clicked.connect(lambda: actions["show_problems"].trigger())
        self.access.clicked.connect(lambda: actions["enter_password"].trigger())
        self.addWidget(self.message, 1)
        for widget in (self.rows, self.survey, self.problems, self.access, self.saved):
            widget.setContentsMargins(8, 0, 8, 0)
            self.addPermanentWidget(widget)
        self.message.setContentsMargins(6, 0, 0, 0)
        self._expiry = QTimer(self, singleShot=True, interval=_MESSAGE_MILLISECONDS)
        self._expiry.timeout.connect(lambda: self.say(""))
        review.said.connect(self.say)
        review.view.changed.connect(self._show_view)
        review.overview_changed.connect(self._show_recording)
        review.survey_changed.connect(self._show_survey)
        for signal in (review.marks.state_changed, review.marks.changed):
            signal.connect(self._show_marks)
        self._show_recording()
        self._show_marks()

    def say(self, text: str) -> None:
        self._said = text
        self._expiry.start() if text else self._expiry.stop()
        self._show_view()

    def _show_view(self) -> None:
        view, session = self._review.view, self._review.session
        about = [session.name, session.format, timetext.duration_text(view.length), session.clock.zone_name(view.start)]
        about += ["zero-phase filters"] * view.zero_phase + ["positive up"] * (not view.negative_up)
        text = self._said or " ".join(view.montage.notices) or " · ".join(about)
        self.message.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.message.width() - 8))
        self.message.setToolTip(tooltip(text))
        scrolling, _, fit = view.split_rows()
        first, hidden = view.top_row, sum(trace.label in view.hidden for trace in view.ordered)
        parts = [f"Traces {first + 1}–{first + fit} of {len(scrolling)}"] * (len(scrolling) > fit) + [
            f"{hidden} hidden"
        ] * bool(hidden)
        self.rows.setText(", ".join(parts))

    def _show_recording(self) -> None:
        count, session = len(self._review.problems()), self._review.session
        self.problems.setText(f"⚠ {count} problem{'s' * (count > 1)}")
        self.problems.setVisible(bool(count))
        self.access.setText("Identity locked" if session.time_offset is not None else "Identity and date locked")
        self.access.setVisible(session.subject is None)
        self._show_view()

    def _show_survey(self) -> None:
        survey, count = self._review.survey, len(self._review.candidates.open)
        working = f"Trends {'paused at ' * survey.is_paused}{int(100 * survey.progress)}%"
        self.survey.setText(
            f"{count} candidate{'s' * (count > 1)} (C)" * bool(count) if survey.is_complete else working
        )

    def _show_marks(self) -> None:
        marks = self._review.marks
        self.saved.setText(save_notices.status_text(marks))
        self.saved.setVisible(bool(self.saved.text()))
        if marks.cause:
            self.saved.setToolTip(tooltip(f"New marks wait on this computer, because {marks.cause}."))
        else:
            self.saved.setToolTip(tooltip("Each change is written into the recording at once."))
        self._show_survey()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        QTimer.singleShot(0, self, self._show_view)
