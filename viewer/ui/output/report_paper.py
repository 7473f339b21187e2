"""The paper that a report is written on from the top down, with its text sizes, sections and footers."""

from enum import IntEnum

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFont, QPagedPaintDevice, QPainter, QPen

from viewer.ui.traces import scenes
from viewer.ui.widgets.theme import theme_named

# A4 lying down, less its margins, at four units a millimetre. The footer lies below HEIGHT.
WIDTH, HEIGHT, FOOTER = 1108, 746, 14
NAME_WIDTH = 90  # The column on the left, which names a fact or a plot's row.
WRAPPED = Qt.AlignmentFlag.AlignLeft | Qt.TextFlag.TextWordWrap
_SPACE_ABOVE_HEADING, _HEADING_HEIGHT, _SPACE_BELOW_HEADING = 10, 22, 2
_RULE_WIDTH = 0.7


class TextSize(IntEnum):
    """The values are in pixels."""

    SMALL = 10
    BODY = 12
    HEADING = 15
    TITLE = 24


def report_fonts() -> dict[TextSize, QFont]:
    """A font for each size. Call it on the UI thread."""
    return {size: scenes.label_font(size) for size in TextSize}


class ReportPaper:
    """`reached` is how far down the present page is taken."""

    def __init__(
        self, device: QPagedPaintDevice, painter: QPainter, fonts: dict[TextSize, QFont], running_title: str
    ) -> None:
        self.painter = painter
        self.fonts = fonts
        self.theme = theme_named("light")
        self.rule_pen = QPen(self.theme("border"), _RULE_WIDTH)
        self.reached = 0.0
        self._device = device
        self._running_title = running_title
        self._page_number = 1

    def write(
        self, area: QRectF, text: str, size: TextSize = TextSize.BODY, colour: str = "text", flags: int = WRAPPED
    ) -> None:
        self.painter.setFont(self.fonts[size])
        self.painter.setPen(self.theme(colour))
        self.painter.drawText(area, flags, text)

    def take_room(self, height: float) -> float:
        """Take that much room, on a new page if need be. Returns its top."""
        if self.reached + height > HEIGHT:
            self.turn_page()
        self.reached += height
        return self.reached - height

    def begin_section(self, title: str, height: float = 0) -> float:
        """Write a heading, and take that much room on the same page. Returns the top of that room."""
        heading_room = _SPACE_ABOVE_HEADING + _HEADING_HEIGHT + _SPACE_BELOW_HEADING
        top = self.take_room(heading_room + height)
        self.write(QRectF(0, top + _SPACE_ABOVE_HEADING, WIDTH, _HEADING_HEIGHT), title, TextSize.HEADING)
        return top + heading_room

    def turn_page(self) -> None:
        self.write_footer()
        self._device.newPage()
        self._page_number += 1
        self.reached = 0.0

    def write_footer(self) -> None:
        text = f"{self._running_title} · page {self._page_number}"
        self.write(QRectF(0, HEIGHT, WIDTH, FOOTER), text, TextSize.SMALL, "muted", Qt.AlignmentFlag.AlignRight)
