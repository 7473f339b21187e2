"""The docks around the traces. Each is shown and hidden by one command, and is made when it is first shown."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QWidget

_LEAST_HEIGHT = 300  # Docks that would each be lower than this share one place, as tabs.

LEFT = Qt.DockWidgetArea.LeftDockWidgetArea
RIGHT = Qt.DockWidgetArea.RightDockWidgetArea
BOTTOM = Qt.DockWidgetArea.BottomDockWidgetArea


class DockPlan(NamedTuple):
    title: str
    area: Qt.DockWidgetArea
    size: int  # Its width at first, or its height if it is at the bottom.
    make: Callable[[], QWidget]


class Docks(Mapping[str, QDockWidget]):
    """Those made so far, by their commands' names. `toggled` is told of each that is shown or hidden, and which."""

    def __init__(self, window: QMainWindow, toggled: Callable[[str, bool], None]) -> None:
        self._window, self._toggled = window, toggled
        self._docks: dict[str, QDockWidget] = {}

    def __getitem__(self, name: str) -> QDockWidget:
        return self._docks[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._docks)

    def __len__(self) -> int:
        return len(self._docks)

    def set_shown(self, name: str, is_shown: bool, plan: DockPlan) -> None:
        if name not in self._docks:
            self._add(name, plan)
        dock = self._docks[name]
        dock.setVisible(is_shown)
        dock.raise_()
        self._toggled(name, is_shown)

    def _add(self, name: str, plan: DockPlan) -> None:
        window = self._window
        beside = [each for each in self.values() if each.isVisible() and window.dockWidgetArea(each) == plan.area]
        self._docks[name] = dock = QDockWidget(plan.title, window)
        dock.setWidget(plan.make())
        dock.toggleViewAction().toggled.connect(lambda: self._toggled(name, not dock.isHidden()))
        window.addDockWidget(plan.area, dock)
        if beside and window.height() / (len(beside) + 1) < _LEAST_HEIGHT:
            window.tabifyDockWidget(beside[-1], dock)
        if plan.area == BOTTOM:
            window.resizeDocks([dock], [plan.size], Qt.Orientation.Vertical)
        else:
            width = max([plan.size, *(each.width() for each in beside)])
            window.resizeDocks([dock], [width], Qt.Orientation.Horizontal)

    def hide_all(self) -> None:
        """Hide them for good, without that counting as the reader's choice."""
        self._toggled = lambda *_: None
        for dock in self.values():
            dock.hide()
