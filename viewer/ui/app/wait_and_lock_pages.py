"""The pages that only say something: that a recording is being opened, or is locked."""

from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QLayout, QProgressBar, QWidget

from viewer.engine import compiling
from viewer.model.sitting import Sitting
from viewer.ui.widgets.basic import button, column, label, named, row

_CARD_WIDTH = 520
_PROGRESS_STEPS = 1000
_NOTICE_MILLISECONDS = 300


def centre_on(page: QWidget, *parts: QWidget | QLayout) -> None:
    """Lay parts out in a column, a little above the middle of a page."""
    layout = column(*parts)
    layout.setSpacing(12)
    card = QWidget()
    card.setFixedWidth(_CARD_WIDTH)
    card.setLayout(layout)
    page.setLayout(column(None, row(None, card, None), None, None))


class WaitPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.text = label(scale=1.3)
        self.bar = named(QProgressBar(textVisible=False), "Progress")
        self.detail = label(muted=True, wrap=True)
        centre_on(self, self.text, self.bar, self.detail)
        self._watch = QTimer(self, interval=_NOTICE_MILLISECONDS)
        self._watch.timeout.connect(self._explain_compiling)

    def begin(self, text: str) -> None:
        """With no text the page is blank, as a backdrop for a dialog."""
        self.text.setText(text)
        self.detail.setText("")
        self.bar.setRange(0, 0)
        self.bar.setVisible(bool(text))
        if text:
            self._watch.start()
        else:
            self._watch.stop()

    def show_progress(self, fraction: float) -> None:
        self.bar.setRange(0, _PROGRESS_STEPS)
        self.bar.setValue(round(_PROGRESS_STEPS * fraction))

    def _explain_compiling(self) -> None:
        if notice := compiling.notice():
            self.detail.setText(notice)

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self._watch.stop()


class LockPage(QWidget):
    def __init__(self, unlock: Callable[[], None], leave: Callable[[], None]) -> None:
        super().__init__()
        self.text = label(muted=True, wrap=True)
        self.unlock = button("&Unlock", unlock)
        self.unlock.setAutoDefault(True)
        buttons = row(self.unlock, button("&Close the recording", leave), None)
        centre_on(self, label("Locked", scale=2.2), self.text, buttons)

    def explain(self, sitting: Sitting) -> None:
        """Say how far the lock protects the recording, and where the marks are."""
        locked = sitting.locked
        if locked is None:
            self.text.setText("")
            return
        protection = "This recording has no password, so anyone can unlock it."
        if locked.has_password:
            protection = "The password and all decoded data have been dropped."
        marks = "Your marks and your place are kept."
        if sitting.has_stranded_edits:
            marks = "Some marks are not saved: unlock and export them."
        elif locked.has_changes_left:
            marks = "Some changes may not be in the recording yet. They are kept on this computer: unlock to go on."
        self.text.setText(f"{protection} {marks}")
