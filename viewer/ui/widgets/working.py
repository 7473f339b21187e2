"""The dialog that shows while long work runs."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QProgressBar,
    QProgressDialog,
    QWidget,
)

from medio import CancelledError, MedioError
from medio.toolkit import Progress
from viewer.model.tasks import Task, UiQueue
from viewer.ui.widgets.dialog import tell

_STEPS = 1000


class Working(QProgressDialog):
    """Runs long work off the UI thread, with progress and Cancel."""

    def __init__(
        self,
        parent: QWidget,
        ui_queue: UiQueue,
        title: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object],
    ) -> None:
        super().__init__(f"{title}…", "Cancel", 0, _STEPS, parent)
        self._bar = QProgressBar(self, minimum=0, maximum=_STEPS)
        self.setBar(self._bar)
        self.setWindowTitle("medtrace")
        self.setMinimumWidth(380)
        self.setWindowModality(Qt.WindowModality.WindowModal)
        self.setAutoReset(False)
        self._parent, self._title, self._done = parent, title, done
        self.is_running = True
        self._task = Task(ui_queue, work, self._finished, self._failed, self._progressed)
        self.canceled.connect(self._task.cancel)
        self.show()

    def _progressed(self, fraction: float) -> None:
        self._bar.setValue(round(_STEPS * fraction))  # The dialog's own `setValue` would run the event loop.

    def _end(self) -> None:
        self.is_running = False
        self.reset()
        self.hide()
        self.deleteLater()

    def _finished(self, result: Any) -> None:
        self._end()
        self._done(result)

    def _failed(self, error: MedioError) -> None:
        self._end()
        if not isinstance(error, CancelledError):
            tell(self._parent, f"{self._title} failed", str(error))
