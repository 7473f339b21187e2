"""Painting a page with its labels, clock, marks and scale bar: the same for the screen, a picture and a PDF."""

import math
from bisect import bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QFontMetricsF, QImage, QPainter, QPen, QPixmap

from medio import Record, Seizure, describe, timetext
from medio.clock import SECOND
from viewer.engine.montage.electrodes import EEG, OTHER, OXIMETRY
from viewer.engine.signal.feeds import Page, Row
from viewer.engine.signal.filters import Filter
from viewer.model.marks.mark_list import EVENT, NOTE, SEIZURE, MarkList, style_of
from viewer.model.time_axis import TimeAxis
from viewer.ui.widgets.theme import Theme

LANE, AXIS = 20, 20  # The heights of the row of mark labels, and of the clock.
STYLE_COLOURS = {SEIZURE: "seizure", NOTE: "note", EVENT: "event"}
_MOST_MARKS_DRAWN_ALONE = 150
_ALIGN = Qt.AlignmentFlag
_BAR_SIZES = [step * 10.0**power for power in range(-6, 12) for step in (1, 2, 5)]
_BAR_LENGTHS = [
    *(step for step in _BAR_SIZES if 1 <= step < SECOND),
    *(each * SECOND for each in (1, 2, 5, 10, 30, 60, 300, 600, 1800, 3600, 21600)),
]


def _largest_within(steps: Sequence[float], pixels_per_unit: float, pixels: float) -> float:
    """Or else the smallest."""
    return steps[max(0, bisect_right(steps, pixels, key=lambda step: step * pixels_per_unit) - 1)]


def number(value: float) -> str:
    return f"{value:.10g}" if abs(value) >= 1000 else f"{value:.3g}"


def filter_text(spec: Filter) -> str:
    parts = [
        f"{name} {number(hertz)} Hz" if hertz else f"{name} off"
        for name, hertz in zip(("LFF", "HFF", "Notch"), spec[:3], strict=True)
    ]
    return " · ".join(parts + ["zero-phase"] * spec.zero_phase)


def mark_title(record: Record) -> str:
    summary = " ".join(describe.summary(record)[:200].split())
    if record.type == "Note" and not record.locked:
        return summary or "Note"
    kind = describe.type_name(record) + (
        " (end open)" if isinstance(record, Seizure) and record.end_time is None else ""
    )
    return f"{kind}: {summary}" if summary else kind


@dataclass
class Scene:
    """What is painted with a page."""

    theme: Theme
    font: QFont
    axis: TimeAxis
    gutter: float  # The width of the labels.
    pixels_per_mm: float
    end_time: int
    usual: Row | None = None  # Rows whose scale or filters differ from this one say so.
    marks: MarkList = field(default_factory=MarkList.of)
    selected: Record | None = None
    gaps: Sequence[tuple[int, int]] = ()
    segments: Sequence[tuple[int, str]] = ()
    candidates: Sequence[tuple[int, int, str, bool]] = ()  # start, end, text, and whether it is the current one
    selected_traces: Collection[str] = ()
    onset_traces: Collection[str] = ()
    unread_text: str = "Reading…"


class PagePainter:
    """The painter's origin is the top left of the whole. `chips` is then where each mark's label lies on the page."""

    def __init__(self, painter: QPainter, page: Page, scene: Scene) -> None:
        self._painter, self._page, self._scene, self._theme = painter, page, scene, scene.theme
        self._width, self._height = page.request.width, page.request.height
        self._start, self._end = page.time_at(0), page.time_at(self._width)
        self._small = QFont(scene.font)
        self._small.setPixelSize(max(9, round(scene.font.pixelSize() * 0.82)))
        self._metrics = QFontMetricsF(scene.font)
        self._taken: list[tuple[float, float]] = []
        self.chips: list[tuple[QRectF, Record]] = []

    def paint(self, labels: QPixmap | None = None) -> None:
        """`labels` is from `labels_picture`, and spares painting them."""
        painter, scene = self._painter, self._scene
        painter.save()
        painter.setFont(scene.font)
        painter.translate(scene.gutter, LANE)
        painter.fillRect(
            QRectF(-scene.gutter, -LANE, scene.gutter + self._width, LANE + self._height + AXIS), self._theme("paper")
        )
        ticks = scene.axis.labelled_ticks(
            self._start, self._end, self._width, self._metrics.horizontalAdvance("+00:00:00") + 14
        )
        painter.drawPixmap(QPointF(-scene.gutter, -LANE), labels) if labels else self._labels()
        self._clock(ticks)
        painter.setClipRect(QRectF(0, -LANE, self._width, LANE + self._height), Qt.ClipOperation.IntersectClip)
        self._grid([time for time, _ in ticks])
        self._gaps()
        self._marks()
        self._candidates()
        self._segments()
        self._traces()
        self._faults()
        self._unread()
        self._scale_bar()
        painter.restore()

    @classmethod
    def labels_picture(cls, page: Page, scene: Scene) -> QPixmap:
        ratio = page.request.ratio
        picture = QPixmap(round(scene.gutter * ratio), round((LANE + page.request.height + AXIS) * ratio))
        picture.setDevicePixelRatio(ratio)
        picture.fill(scene.theme("paper"))
        with QPainter(picture) as painter:
            painter.translate(scene.gutter, LANE)
            cls(painter, page, scene)._labels()
        return picture

    def _band(self, start: int, end: int) -> QRectF:
        left, right = max(-5.0, self._page.x_of(start)), min(self._width + 5.0, self._page.x_of(end))
        return QRectF(left, 0, max(right - left, 1), self._height)

    def _verticals(self, xs: Sequence[float], pen: QPen, top: float = 0, bottom: float | None = None) -> None:
        self._painter.setPen(pen)
        self._painter.drawLines(
            [QLineF(x, top, x, self._height if bottom is None else bottom) for x in xs if -5 < x < self._width + 5]
        )

    def _centred(self, area: QRectF, text: str, colour: QColor) -> None:
        if self._metrics.horizontalAdvance(text) + 8 < area.width():
            self._painter.setPen(colour)
            self._painter.drawText(area, _ALIGN.AlignCenter, text)

    def _grid(self, ticks: list[int]) -> None:
        per_second = self._width * SECOND / self._page.request.duration
        seconds = self._scene.axis.ticks(self._start, self._end, SECOND) if per_second >= 14 else ticks
        fine = (
            ticks
            if per_second > 600
            else [
                at + fifth * SECOND // 5
                for at in [self._start - self._scene.axis.reading(self._start) % SECOND, *seconds]
                for fifth in range(1, 5)
            ]
        )
        for times, colour in ((fine if per_second >= 70 else [], "fine_grid"), (seconds, "grid")):
            self._verticals(
                [self._page.x_of(time) for time in times],
                QPen(self._theme(colour), 0 if self._page.image is not None else 0.6),
            )

    def _gaps(self) -> None:
        for start, end in self._scene.gaps:
            self._painter.fillRect(band := self._band(start, end), self._theme("gap"))
            self._centred(band, f"No signal for {timetext.duration_text(end - start)}", self._theme("muted"))
        if self._scene.end_time < self._end - (self._end - self._start) // self._width:
            self._painter.fillRect(band := self._band(self._scene.end_time, self._end), self._theme("gap"))
            self._centred(band, "End of the recording", self._theme("muted"))

    def _chip(self, x: float, text: str, colour: QColor, filled: bool, room: float = 420) -> QRectF | None:
        """A label in the lane, unless another is there already."""
        x = max(x, 0)
        x = next((right for left, right in self._taken if abs(left - x) < 2), x)  # Of the same moment: side by side.
        limit = min([self._width, x + room, *(left for left, _ in self._taken if left >= x)])
        wanted = self._metrics.horizontalAdvance(text) + 12
        if limit == self._width and x + wanted > limit:
            x = max([limit - min(wanted, room), *(right for _, right in self._taken if right <= x)])
        if limit - x < min(wanted, 36) or any(left <= x < right for left, right in self._taken):
            return None
        area = QRectF(x, 1 - LANE, min(wanted, limit - x), LANE - 2)
        self._taken.append((x, area.right() + 2))
        self._painter.fillRect(area, colour if filled else QColor(colour.red(), colour.green(), colour.blue(), 36))
        self._painter.setPen(self._theme("paper") if filled else colour)
        shown = self._metrics.elidedText(text, Qt.TextElideMode.ElideRight, area.width() - 9)
        self._painter.drawText(area.adjusted(5, 0, 0, 0), _ALIGN.AlignVCenter | Qt.TextFlag.TextSingleLine, shown)
        return area

    def _marks(self) -> None:
        marks, selected = self._scene.marks, self._scene.selected
        places = marks.between(self._start, self._end)
        if len(places) > _MOST_MARKS_DRAWN_ALONE:
            for style, name in reversed(STYLE_COLOURS.items()):
                own = marks.starts[places[marks.styles[places] == style]]
                xs = np.unique((own - self._start) * (self._width / (self._end - self._start)) // 2 * 2)
                self._verticals(xs.tolist(), QPen(self._theme(name), 0), -LANE / 2, 0)
            self._chip(0, f"{len(places):,} marks: zoom in to read them", self._theme("muted"), True)
            places = places[marks.styles[places] == SEIZURE][:_MOST_MARKS_DRAWN_ALONE]
        records = sorted((marks.records[place] for place in places), key=style_of)
        if selected and selected.time <= self._end and max(selected.time, selected.end_time or 0) >= self._start:
            self._mark(selected, True)
            if selected in records:
                records.remove(selected)
        for record in records:
            self._mark(record, False)

    def _mark(self, record: Record, is_selected: bool) -> None:
        painter, style = self._painter, style_of(record)
        name, x = STYLE_COLOURS.get(style, "event"), self._page.x_of(record.time)
        edges = [x] if record.end_time is None else [x, self._page.x_of(record.end_time)]
        if record.end_time is not None:
            band = self._band(record.time, record.end_time)
            if style == SEIZURE or is_selected:
                painter.fillRect(band, self._theme(name, 24 if is_selected else 15))
            painter.fillRect(QRectF(band.left(), 0, band.width(), 3), self._theme(name, 170))
        self._verticals(
            edges, QPen(self._theme(name, 255 if is_selected or style == SEIZURE else 150), 2 if is_selected else 1)
        )
        for edge in edges if is_selected else ():
            painter.fillRect(QRectF(edge - 3.5, self._height / 2 - 14, 7, 28), self._theme(name))
        if chip := self._chip(x, mark_title(record), self._theme(name), is_selected):
            self.chips.append((chip, record))

    def _candidates(self) -> None:
        for start, end, text, is_current in self._scene.candidates[:_MOST_MARKS_DRAWN_ALONE]:
            self._painter.setPen(QPen(self._theme("candidate"), 2 if is_current else 1, Qt.PenStyle.DashLine))
            self._painter.setBrush(Qt.BrushStyle.NoBrush)
            self._painter.drawRect(band := self._band(start, end).adjusted(0, 5, 0, -2))
            self._chip(band.left(), text, self._theme("candidate"), is_current, 640)

    def _segments(self) -> None:
        self._verticals(
            [self._page.x_of(time) for time, _ in self._scene.segments],
            QPen(self._theme("muted", 150), 1, Qt.PenStyle.DotLine),
        )
        for time, text in self._scene.segments[:12]:
            self._chip(self._page.x_of(time), text, self._theme("muted"), False)

    def _traces(self) -> None:
        painter, page = self._painter, self._page
        if page.image is not None:
            image = QImage(
                page.image.data, page.image.shape[1], page.image.shape[0], QImage.Format.Format_ARGB32_Premultiplied
            )
            image.setDevicePixelRatio(page.request.ratio)
            corner = painter.deviceTransform().map(QPointF())  # On whole device pixels, or it would be blurred.
            painter.drawImage(
                QPointF(round(corner.x()) - corner.x(), round(corner.y()) - corner.y()) / page.request.ratio, image
            )
            return
        painter.save()
        painter.setClipRect(QRectF(0, 0, self._width, self._height), Qt.ClipOperation.IntersectClip)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for row, (x, y) in zip(page.request.rows, page.lines, strict=True):
            painter.setPen(
                QPen(QColor.fromRgba(row.colour), 0.16 * self._scene.pixels_per_mm, j=Qt.PenJoinStyle.RoundJoin)
            )
            painter.drawPath(pg.arrayToQPath(x, np.clip(y, -1e5, 1e5).astype(float), connect="finite"))
        painter.restore()

    @property
    def _spacing(self) -> float:
        centres = [row.centre for row in self._page.request.rows]
        return min(np.diff(centres).tolist(), default=self._height / 2)

    def _faults(self) -> None:
        half = min(self._spacing * 0.45, 24)
        for fault in self._page.faults[:2000]:
            band, name = self._band(fault.start, fault.end), "muted" if fault.locked else "damage"
            area = QRectF(band.left(), self._page.request.rows[fault.row].centre - half, max(band.width(), 2), 2 * half)
            self._painter.fillRect(area, self._theme(name, 28 if area.width() > 4 else 200))
            self._painter.fillRect(area, QBrush(self._theme(name, 70), Qt.BrushStyle.BDiagPattern))
            if half > 6:
                self._centred(area, "Locked: needs level 2" if fault.locked else "Damaged", self._theme(name))

    def _unread(self) -> None:
        for start, end in self._page.unread:
            self._painter.fillRect(
                band := self._band(start, end), self._theme("gap", 130 if self._page.has_stand_in else 255)
            )
            self._centred(
                band,
                "Coarse preview, being refined…" if self._page.has_stand_in else self._scene.unread_text,
                self._theme("text"),
            )

    def _remark(self, row: Row, baseline: float) -> str:
        """How a row differs from what the toolbar says."""
        usual, units = self._scene.usual, row.trace.units
        if row.trace.kind in (OXIMETRY, OTHER):
            return f"{number(baseline)} {units}"
        if usual and (abs(row.gain) != abs(usual.gain) or units != usual.trace.units):
            return f"{number(self._scene.pixels_per_mm / abs(row.gain))} {units}/mm"
        if usual and row.trace.kind == EEG and row.feed.filter != usual.feed.filter:
            return next(
                part
                for part, other in zip(
                    *(filter_text(each.feed.filter).split(" · ") for each in (row, usual)), strict=False
                )
                if part != other
            )
        return ""

    def _labels(self) -> None:
        painter, scene, spacing = self._painter, self._scene, self._spacing
        font = QFont(scene.font)
        font.setPixelSize(max(8, min(scene.font.pixelSize(), int(spacing * 0.85))))
        metrics, width, every = QFontMetricsF(font), scene.gutter - 10, max(1, math.ceil(8.5 / max(spacing, 0.1)))
        for index, (row, baseline) in enumerate(zip(self._page.request.rows, self._page.baselines, strict=True)):
            label, half = row.trace.label, min(spacing / 2, 16)
            for chosen, name in ((scene.selected_traces, "accent"), (scene.onset_traces, "seizure")):
                if label in chosen:
                    painter.fillRect(
                        QRectF(-scene.gutter, row.centre - half, scene.gutter - 1, 2 * half), self._theme(name, 45)
                    )
            if label in scene.onset_traces:
                painter.fillRect(QRectF(-scene.gutter, row.centre - half, 4, 2 * half), self._theme("seizure"))
            if index % every:
                continue
            remark = self._remark(row, baseline)
            below = bool(remark) and (spacing >= 26 or index + 1 == len(self._page.baselines))
            painter.setFont(font)
            painter.setPen(QColor.fromRgba(row.colour))
            text = metrics.elidedText(
                label + (" *" if remark and not below else ""), Qt.TextElideMode.ElideMiddle, width
            )
            painter.drawText(
                QPointF(-6 - metrics.horizontalAdvance(text), row.centre + metrics.capHeight() / 2 - 5 * below), text
            )
            if below:
                painter.setFont(self._small)
                painter.setPen(self._theme("muted"))
                painter.drawText(
                    QRectF(-scene.gutter, row.centre + 1, scene.gutter - 6, 14),
                    _ALIGN.AlignRight | _ALIGN.AlignTop,
                    remark,
                )
        painter.setFont(scene.font)

    def _clock(self, ticks: list[tuple[int, str]]) -> None:
        painter, bottom, gutter = self._painter, self._height, self._scene.gutter
        painter.setPen(QPen(self._theme("border"), 0))
        painter.drawLines(
            [QLineF(0, 0, 0, bottom), QLineF(0, bottom, self._width, bottom), QLineF(0, 0, self._width, 0)]
        )
        self._verticals([self._page.x_of(time) for time, _ in ticks], QPen(self._theme("muted"), 0), bottom, bottom + 3)
        baseline = bottom + AXIS - 4
        painter.drawText(QPointF(6 - gutter, baseline), day := self._scene.axis.day(self._start))
        reached = self._metrics.horizontalAdvance(day) + 14 - gutter
        painter.setPen(self._theme("text"))
        for time, text in ticks:
            half = self._metrics.horizontalAdvance(text) / 2
            if reached < (left := self._page.x_of(time) - half) < self._width - 2 * half:
                painter.drawText(QPointF(left, baseline), text)

    def _scale_bar(self) -> None:
        painter, row = self._painter, self._scene.usual
        if not row or self._height < 120:
            return
        size = _largest_within(_BAR_SIZES, abs(row.gain), 16 * self._scene.pixels_per_mm)
        per_pixel = self._page.request.duration / self._width
        length = round(_largest_within(_BAR_LENGTHS, 1 / per_pixel, max(self._width / 9, 130)))
        text = f"{number(size)} {row.trace.units}, {timetext.duration_text(length)}"
        across, up = length / per_pixel, size * abs(row.gain)
        corner = QPointF(self._width - 12, self._height - 8)
        words = QRectF(
            corner.x() - self._metrics.horizontalAdvance(text) - 12,
            corner.y() - 19,
            self._metrics.horizontalAdvance(text) + 8,
            16,
        )
        painter.fillRect(words, self._theme("paper", 225))
        for colour, thickness in ((self._theme("paper", 225), 6), (self._theme("text"), 2)):
            painter.setPen(QPen(colour, thickness, c=Qt.PenCapStyle.FlatCap))
            painter.drawLines([QLineF(corner, corner - QPointF(across, 0)), QLineF(corner, corner - QPointF(0, up))])
        painter.drawText(words, _ALIGN.AlignCenter, text)
