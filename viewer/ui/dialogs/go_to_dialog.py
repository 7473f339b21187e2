"""Going to a time that the reader types."""

from PySide6.QtWidgets import QLineEdit, QWidget

from medio import MedioError, timetext
from viewer.model.pane.pane import Pane
from viewer.ui.widgets.basic import form, label
from viewer.ui.widgets.dialog import Dialog


class GoToDialog(Dialog):
    def __init__(self, parent: QWidget, pane: Pane) -> None:
        super().__init__(parent, "Go to time", "Go")
        self._timeline, self._paging = pane.timeline, pane.paging
        self.time = QLineEdit()
        axis = pane.cursor.axis
        start, end = axis.full(pane.timeline.start_time), axis.full(pane.timeline.end_time)
        advice = f"For example {timetext.EXAMPLES}.\nThe recording runs from {start} to {end}."
        self.run(form(("&Time", self.time)), label(advice, muted=True, wrap=True), width=480)

    def submit(self) -> None:
        time = self._timeline.parse_time(self.time.text(), near=self._paging.start)
        if not self._timeline.start_time <= time <= self._timeline.end_time:
            raise MedioError("That is outside the recording. For an elapsed time, put + in front.")
        self._paging.go(time)
        self.accept()
