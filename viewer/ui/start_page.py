"""What the window shows without a recording: the start page, a wait, or the lock."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QLayout, QListWidget, QListWidgetItem, QProgressBar, QWidget

from viewer import assets
from viewer.model import settings
from viewer.ui.widgets import OwnKeys, button, column, configured, label, named, row


def application_icon() -> QIcon:
    return QIcon(str(assets.FOLDER / "icons" / "medtrace.svg"))


def _centred(page: QWidget, *parts: QWidget | QLayout) -> None:
    card = QWidget()
    card.setFixedWidth(520)
    card.setLayout(layout := column(*parts))
    layout.setSpacing(12)
    page.setLayout(column(None, row(None, card, None), None, None))


class StartPage(QWidget):
    def __init__(self, choose: Callable[[], None], demo: Callable[[], None], open_path: Callable[[str], None]) -> None:
        super().__init__()
        logo = label()
        logo.setPixmap(application_icon().pixmap(56))
        self.buttons = [
            button("&Open a recording…", choose),
            button("Try the &demo", demo, "Synthetic EEG with two seizures"),
        ]
        for each in self.buttons:
            each.setMinimumHeight(38)
            each.setAutoDefault(True)
        self.error = label(alarm=True, wrap=True)
        self._heading, self.recent = (
            label("Recent", muted=True),
            named(configured(QListWidget(), spacing=2), "Recent recordings"),
        )
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        OwnKeys(self.recent, Qt.Key.Key_Return, Qt.Key.Key_Enter)
        for signal in (self.recent.itemClicked, self.recent.itemActivated):
            signal.connect(lambda item: open_path(item.data(Qt.ItemDataRole.UserRole)))
        self._clear = button("Clear the list", self._clear_recent)
        self._clear.setFlat(True)
        title = column(label("medtrace", scale=2.2), label("Read and annotate MED and MEF recordings", muted=True))
        title.setSpacing(0)
        hint = label(
            "Or drop a recording on this window. EDF and BDF files are converted.\nNot a certified medical device.",
            muted=True,
            wrap=True,
        )
        _centred(
            self,
            row(logo, title, None),
            row(*self.buttons),
            hint,
            self.error,
            row(self._heading, None, self._clear),
            self.recent,
        )

    def _clear_recent(self) -> None:
        settings.clear_recent()
        self.refresh()

    def refresh(self, error: str = "") -> None:
        self.error.setText(error)
        self.error.setVisible(bool(error))
        self.recent.clear()
        for path in settings.recent():
            QListWidgetItem(f"{Path(path).name}   ({Path(path).parent})", self.recent).setData(
                Qt.ItemDataRole.UserRole, path
            )
        self.recent.setFixedHeight(
            self.recent.count() * (self.recent.sizeHintForRow(0) + 4) + 8 if self.recent.count() else 0
        )
        for widget in (self._heading, self._clear, self.recent):
            widget.setVisible(bool(self.recent.count()))
        self.buttons[0].setFocus()


class WaitPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.text, self.detail, self.bar = (
            label(scale=1.3),
            label(muted=True, wrap=True),
            named(QProgressBar(textVisible=False), "Progress"),
        )
        _centred(self, self.text, self.bar, self.detail)

    def begin(self, text: str) -> None:
        self.text.setText(text)
        self.detail.setText("")
        self.bar.setRange(0, 0)
        self.bar.setVisible(bool(text))

    def show_progress(self, fraction: float) -> None:
        self.bar.setRange(0, 1000)
        self.bar.setValue(round(1000 * fraction))


class LockPage(QWidget):
    def __init__(self, unlock: Callable[[], None], leave: Callable[[], None]) -> None:
        super().__init__()
        self.text, self.unlock = label(muted=True, wrap=True), button("&Unlock", partial(unlock))
        self.unlock.setAutoDefault(True)
        _centred(
            self, label("Locked", scale=2.2), self.text, row(self.unlock, button("&Close the recording", leave), None)
        )
