"""Noticing that nobody has touched the program for a while."""

import time
from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QGuiApplication, QWindow

_INPUT = {
    QEvent.Type.ShortcutOverride,
    QEvent.Type.KeyPress,
    QEvent.Type.KeyRelease,
    QEvent.Type.MouseButtonPress,
    QEvent.Type.MouseMove,
    QEvent.Type.Wheel,
}


class IdleWatch(QObject):
    """Tells `check` every two seconds how long the last input is past.

    It filters only the top-level windows: a filter on the application would run Python for every event.
    """

    def __init__(self, parent: QObject, check: Callable[[float], None]) -> None:
        super().__init__(parent)
        self.last_input = time.time()  # Not the monotonic clock, which stands still while a laptop sleeps.
        self.timer = QTimer(self, interval=2000)
        self.timer.timeout.connect(lambda: check(time.time() - self.last_input))
        self.timer.start()
        if isinstance(application := QGuiApplication.instance(), QGuiApplication):
            application.focusWindowChanged.connect(self._watch)

    def _watch(self, window: QWindow | None) -> None:
        if window:
            window.installEventFilter(self)

    def touch(self) -> None:
        self.last_input = time.time()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in _INPUT:
            self.touch()
        return False
