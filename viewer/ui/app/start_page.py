"""The start page: open a recording, try the demo, and see which marks still wait on this computer."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from viewer import assets
from viewer.model.tasks import LatestTask, UiQueue
from viewer.model.user import settings, storage
from viewer.ui.app.wait_and_lock_pages import centre_on
from viewer.ui.widgets.basic import button, column, configured, label, named, row
from viewer.ui.widgets.own_keys import OwnKeys

if TYPE_CHECKING:
    from viewer.model.marks.waiting import Bundle


def application_icon() -> QIcon:
    return QIcon(str(assets.FOLDER / "icons" / "medtrace.svg"))


def _link_list(name: str, chosen: Callable[[Any], None]) -> QListWidget:
    """A list in which a click or Enter acts at once, with the item's data."""
    made = named(configured(QListWidget(), spacing=2), name)
    made.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    made.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    OwnKeys(made, Qt.Key.Key_Return, Qt.Key.Key_Enter)
    for signal in (made.itemClicked, made.itemActivated):
        signal.connect(lambda item: chosen(item.data(Qt.ItemDataRole.UserRole)))
    return made


def _fill(links: QListWidget, entries: list[tuple[str, object]], most_rows: int) -> None:
    links.clear()
    for text, data in entries:
        QListWidgetItem(text, links).setData(Qt.ItemDataRole.UserRole, data)
    links.setFixedHeight(min(len(entries), most_rows) * (links.sizeHintForRow(0) + 4) + 8 if entries else 0)
    links.setVisible(bool(entries))


class StartPage(QWidget):
    """`give` opens a path, or one that the reader chooses if it is empty, and offers it marks that wait."""

    def __init__(
        self,
        choose: Callable[[], None],
        demo: Callable[[], None],
        open_path: Callable[[str], None],
        give: Callable[["Bundle", str], None],
    ) -> None:
        super().__init__()
        self._give = give
        self._bundles: list[Bundle] = []
        self._lister = LatestTask(UiQueue(), self._show_waiting)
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
        self._heading, self.recent = label("Recent", muted=True), _link_list("Recent recordings", open_path)
        self._waiting_heading = label(
            "Marks that wait on this computer, and are not yet in their recording", alarm=True
        )
        self.waiting = _link_list("Marks that wait", self._ask_about)
        self._show_waiting([])
        self._clear = button("Clear the list", self._clear_recent)
        self._clear.setFlat(True)
        title = column(label("medtrace", scale=2.2), label("Read and annotate MED and MEF recordings", muted=True))
        title.setSpacing(0)
        hint = label(
            "Or drop a recording on this window. EDF and BDF files are converted.\nNot a certified medical device.",
            muted=True,
            wrap=True,
        )
        centre_on(
            self,
            row(logo, title, None),
            row(*self.buttons),
            hint,
            self.error,
            self._waiting_heading,
            self.waiting,
            row(self._heading, None, self._clear),
            self.recent,
        )

    def _clear_recent(self) -> None:
        settings.clear_recent()
        self.refresh()

    def show_error(self, error: str) -> None:
        """Say why a recording could not be opened."""
        self.error.setText(error)
        self.error.setVisible(bool(error))

    def refresh(self) -> None:
        """List the recent recordings and the waiting marks anew."""
        self.show_error("")
        _fill(self.recent, [(f"{Path(path).name}   ({Path(path).parent})", path) for path in settings.recent()], 8)
        for widget in (self._heading, self._clear):
            widget.setVisible(bool(self.recent.count()))
        self.buttons[0].setFocus()
        self._list_waiting()

    def _list_waiting(self) -> None:
        def listed() -> list["Bundle"]:
            if not any((storage.folder("data") / "pending").glob("*/*/*.json")):
                return []
            from viewer.model.marks import waiting  # It brings in the formats, which most starts can do without.

            return waiting.everything()

        self._lister.run(listed)

    def _show_waiting(self, bundles: list["Bundle"]) -> None:
        self._bundles = bundles
        entries: list[tuple[str, object]] = []
        if bundles:
            from viewer.ui.dialogs.waiting_dialog import summary_of

            entries = [(summary_of(bundle), place) for place, bundle in enumerate(bundles)]
        _fill(self.waiting, entries, 5)
        self._waiting_heading.setVisible(bool(bundles))

    def _ask_about(self, place: int) -> None:
        from viewer.ui.dialogs.waiting_dialog import WaitingDialog

        if not any(dialog.isVisible() for dialog in self.findChildren(WaitingDialog)):
            WaitingDialog(self, self._bundles[place], self._give, self._list_waiting)
