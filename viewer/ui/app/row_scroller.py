"""The scroll bar beside the traces, which shows only while they do not all fit."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QScrollBar

from viewer.model.pane.pane import Pane
from viewer.ui.widgets.basic import named


class RowScroller(QScrollBar):
    def __init__(self, pane: Pane) -> None:
        super().__init__()
        named(self, "Scroll through the traces")
        self.hide()
        self._rows = pane.rows
        self.actionTriggered.connect(lambda: self._rows.scroll_to(self.sliderPosition()))
        pane.rows.changed.connect(self._follow)
        pane.traces.changed.connect(self._follow)

    def _follow(self) -> None:
        split = self._rows.split()
        self.setRange(0, max(0, len(split.scrolling) - split.fit))
        self.setPageStep(split.fit)
        self.setValue(self._rows.first_row)
        if self.isHidden() == split.scrolls:
            # Later, since this may be the middle of a resize, in which Qt would not lay it out.
            QTimer.singleShot(0, self, lambda: self.setVisible(self.maximum() > 0))
