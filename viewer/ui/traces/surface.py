"""What the painters of a page's parts share: its layout, what is shown with it, and a few strokes in its units.

gutter | lane: the labels of the marks
-------+------------------------------
labels | traces, with the origin at their top left
-------+------------------------------
day    | axis: the clock
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from medio import Record
from viewer.engine.signal.page_request import Page, Row
from viewer.engine.times import AxisTime
from viewer.model.marks.mark_list import MarkList
from viewer.model.time_axis import TimeAxis
from viewer.ui.widgets.theme import Theme

LANE = 20  # The height of the row of mark labels.
AXIS = 20  # The height of the clock.
HAIRLINE = 0  # To Qt, a pen of this width is one device pixel wide at any scale.
_OVERHANG = 5.0  # Shapes are cut off this far beyond the page, so that the cut edge does not show.
_TEXT_PADDING = 8


class CandidateBox(NamedTuple):
    start: AxisTime
    end: AxisTime
    text: str
    is_current: bool


class SegmentStart(NamedTuple):
    time: AxisTime
    text: str


@dataclass
class Scene:
    """What is painted with a page."""

    theme: Theme
    font: QFont
    axis: TimeAxis
    gutter: float  # The width of the labels.
    pixels_per_mm: float
    end_time: AxisTime
    usual: Row | None = None  # Rows whose scale or filters differ from this one say so.
    marks: MarkList = field(default_factory=MarkList.of)
    selected: Record | None = None
    gaps: Sequence[tuple[AxisTime, AxisTime]] = ()
    segments: Sequence[SegmentStart] = ()
    candidates: Sequence[CandidateBox] = ()
    selected_traces: Collection[str] = ()
    onset_traces: Collection[str] = ()
    unread_text: str = "Reading…"


class Surface:
    """A page that is being painted. `width` and `height` are those of the traces, `start` and `end` their times."""

    def __init__(self, painter: QPainter, page: Page, scene: Scene) -> None:
        self.painter = painter
        self.page = page
        self.scene = scene
        self.theme = scene.theme
        self.metrics = QFontMetricsF(scene.font)
        self.width, self.height = page.request.width, page.request.height
        self.start, self.end = page.time_at(0), page.time_at(self.width)

    @property
    def row_spacing(self) -> float:
        """The least distance between two rows."""
        centres = [row.centre for row in self.page.request.rows]
        return min(np.diff(centres).tolist(), default=self.height / 2)

    def band(self, start: AxisTime, end: AxisTime) -> QRectF:
        """The area of a span of time, at least a pixel wide."""
        left = max(-_OVERHANG, self.page.x_of(start))
        right = min(self.width + _OVERHANG, self.page.x_of(end))
        return QRectF(left, 0, max(right - left, 1), self.height)

    def draw_verticals(self, xs: Iterable[float], pen: QPen, top: float = 0, bottom: float | None = None) -> None:
        """Draw upright lines, by default across all the traces."""
        if bottom is None:
            bottom = self.height
        left, right = -_OVERHANG, self.width + _OVERHANG
        self.painter.setPen(pen)
        self.painter.drawLines([QLineF(x, top, x, bottom) for x in xs if left < x < right])

    def write_centred(self, area: QRectF, text: str, colour: QColor) -> None:
        """Write in the middle of an area, if it is wide enough."""
        if self.metrics.horizontalAdvance(text) + _TEXT_PADDING < area.width():
            self.painter.setPen(colour)
            self.painter.drawText(area, Qt.AlignmentFlag.AlignCenter, text)
