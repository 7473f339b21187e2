"""Painting the trends with their axes, units and colour scales, for the window and for the report."""

import math
from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter, QPen

from viewer.engine.analyses.trend_panels import BLANK, RATIOS, TrendPanels
from viewer.engine.analyses.trends import FREQUENCIES
from viewer.model.time_axis import TimeAxis
from viewer.ui.widgets.theme import Theme

LEGEND, TOP, BOTTOM = 84, 10, 17  # Room for the colour scales, the marks, and the clock.
_GAP = 4
_ALIGN = Qt.AlignmentFlag


@cache
def _colours(name: str) -> np.ndarray:
    """Both maps rise steadily in lightness, so they read the same to colour-blind eyes."""
    table = pg.colormap.get(name).getLookupTable(nPts=BLANK, alpha=False).astype(np.uint32)
    return np.append(0xFF000000 | table[:, 0] << 16 | table[:, 1] << 8 | table[:, 2], 0).astype(np.uint32)


def _aeeg_height(microvolts: np.ndarray) -> np.ndarray:
    """Linear to 10 µV in the lower half, logarithmic to 100 µV in the upper."""
    return np.clip(np.where(microvolts < 10, microvolts / 20, np.log10(np.maximum(microvolts, 10)) / 2), 0, 1)


class TrendPainter:
    """`area` is that of the plots; the labels lie left of it, the legends right, the clock below."""

    def __init__(self, painter: QPainter, area: QRectF, gutter: float, theme: Theme, font: QFont) -> None:
        self._painter, self._area, self._gutter, self._theme, self._font = painter, area, gutter, theme, font
        self._metrics = QFontMetricsF(font)

    def paint(self, panels: TrendPanels, axis: TimeAxis) -> None:
        self._painter.setFont(self._font)
        many = len(panels.spectrograms) > 4
        weights = [
            len(panels.spectrograms) * (0.42 if many else 1.0),
            1.0 * bool(panels.aeeg),
            0.62 * (panels.asymmetry is not None),
            (len(panels.spectrograms) * 0.3 if many else 1.3) * (panels.line_length is not None),
        ]
        unit, top = (self._area.height() + _GAP) / max(sum(weights), 1), self._area.top()
        for weight, draw in zip(
            weights, (self._spectrograms, self._aeeg, self._asymmetry, self._line_length), strict=True
        ):
            if weight:
                draw(QRectF(self._area.left(), top, self._area.width(), weight * unit - _GAP), panels)
            top += weight * unit
        self._painter.setPen(self._theme("text"))
        for time, text in axis.labelled_ticks(panels.start, panels.end, self._area.width(), 70):
            x = self._area.left() + (time - panels.start) / (panels.end - panels.start) * self._area.width()
            self._painter.drawLine(QLineF(x, self._area.bottom(), x, self._area.bottom() + 3))
            self._painter.drawText(QRectF(x - 50, self._area.bottom() + 2, 100, BOTTOM - 2), _ALIGN.AlignCenter, text)

    def _left(self, top: float, height: float, text: str, colour: str = "text", room: float = 26) -> None:
        self._painter.setPen(self._theme(colour))
        area = QRectF(self._area.left() - self._gutter + 5, top - 6, self._gutter - room, height + 12)
        self._painter.drawText(
            area, _ALIGN.AlignVCenter, self._metrics.elidedText(text, Qt.TextElideMode.ElideRight, area.width())
        )

    def _names(self, area: QRectF, parts: list[tuple[str, int]], room: float) -> None:
        """Beside each part of a plot, with its number of rows. Parts too low for a name share one, as in LA–LD."""
        top, row = area.top(), area.height() / sum(size for _, size in parts)
        names: list[str] = []
        height = 0.0
        for place, (name, size) in enumerate(parts):
            names, height = [*names, name], height + size * row
            is_between_sides = not name  # The midline.
            if height >= self._font.pixelSize() - 1 or place == len(parts) - 1 or is_between_sides:
                text = "–".join(dict.fromkeys((names[0], names[-1])))
                if height >= self._font.pixelSize() / 2 and not is_between_sides:
                    self._left(top, height, text, text.lower() if text in ("Left", "Right") else "text", room)
                top, names, height = top + height, [], 0.0
                if len(parts) > 4:
                    self._painter.setPen(QPen(self._theme("muted"), 0))
                    self._painter.drawLine(QLineF(area.left() - 4, top, area.left(), top))

    def _right(self, area: QRectF, lines: list[tuple[str, str]], indent: float = 6) -> None:
        step = self._metrics.height() - 1
        lines = lines if len(lines) * step <= area.height() + _GAP + 4 else []
        for place, (text, colour) in enumerate(lines):
            self._painter.setPen(self._theme(colour))
            self._painter.drawText(
                QPointF(area.right() + indent, area.center().y() + (place - (len(lines) - 1) / 2) * step + 4), text
            )

    def _scale(self, area: QRectF, marks: dict[str, float]) -> None:
        """Values left of a plot, at fractions of its height."""
        self._painter.setPen(self._theme("muted"))
        for text, fraction in (
            list(marks.items())[:: 1 if area.height() >= 11 * len(marks) else len(marks) - 1]
            if area.height() >= 22
            else ()
        ):
            y = min(max(area.bottom() - fraction * area.height(), area.top() + 4), area.bottom() - 4)
            self._painter.drawText(
                QRectF(area.left() - 44, y - 7, 41, 14), _ALIGN.AlignRight | _ALIGN.AlignVCenter, text
            )

    def _frame(self, area: QRectF) -> None:
        self._painter.setPen(QPen(self._theme("border"), 0))
        self._painter.setBrush(Qt.BrushStyle.NoBrush)
        self._painter.drawRect(area)

    def _image(self, area: QRectF, indices: np.ndarray, colours: str) -> None:
        # Where rows outnumber pixels, each pixel shows the highest of its rows.
        group = math.ceil(len(indices) / max(area.height(), 1)) if colours == "magma" else 1
        if group > 1:
            indices = np.maximum.reduceat(indices + np.uint8(1), np.arange(0, len(indices), group)) - np.uint8(1)
        pixels = _colours(colours)[indices]
        self._painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, colours != "magma")
        self._painter.drawImage(
            area,
            QImage(pixels.data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_ARGB32_Premultiplied).copy(),
        )

    def _colour_scale(self, area: QRectF, colours: str, low: str, high: str, title: list[str]) -> None:
        bar = QRectF(area.right() + 6, area.top(), 8, area.height())
        self._image(bar, np.arange(BLANK, dtype=np.uint8)[::-1, None], colours)
        self._painter.setPen(self._theme("muted"))
        for text, alignment in ((high, _ALIGN.AlignTop), (low, _ALIGN.AlignBottom)):
            self._painter.drawText(QRectF(bar.right() + 3, area.top() - 2, 70, area.height() + 4), alignment, text)
        self._right(
            area, [(line, "text") for line in title[: max(0, int(area.height() / self._metrics.height() - 1.6))]], 17
        )

    def _spectrograms(self, area: QRectF, panels: TrendPanels) -> None:
        gap = _GAP if len(panels.spectrograms) <= 4 else 1
        height = (area.height() + gap) / len(panels.spectrograms)
        self._names(area, [(name, 1) for name in panels.spectrograms], 40 if height >= 23 else 8)
        for place, indices in enumerate(panels.spectrograms.values()):
            part = QRectF(area.left(), area.top() + place * height, area.width(), height - gap)
            self._image(part, indices, "viridis")
            self._scale(part, {"20 Hz": 1, "10": 10 / FREQUENCIES[-1], "0": 0})
        low, high = (f"{each} dB".replace("-", "−") for each in panels.decibels)
        self._colour_scale(
            area,
            "viridis",
            low,
            high,
            ["Power", f"{panels.units}²/Hz", *["0–20 Hz"] * (height < 23)],
        )

    def _bars(self, area: QRectF, lows: np.ndarray, highs: np.ndarray, colour: QColor) -> None:
        """A band between two curves, given as fractions of the height."""
        height = max(2, round(area.height() * 2))
        rows = (np.arange(height, dtype=np.float32)[::-1, None] + 0.5) / height
        mask = np.ascontiguousarray((rows >= lows - 1 / height) & (rows <= highs + 1 / height)).view(np.uint8)
        image = QImage(mask.data, mask.shape[1], height, mask.shape[1], QImage.Format.Format_Indexed8)
        image.setColorTable([0, colour.rgba()])
        self._painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self._painter.drawImage(area, image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied))

    def _aeeg(self, area: QRectF, panels: TrendPanels) -> None:
        colours = ("left", "right") if len(panels.aeeg) == 2 else ("midline",)
        for margins, colour in zip(panels.aeeg.values(), colours, strict=True):
            lows, highs = _aeeg_height(margins / panels.aeeg_unit)
            self._bars(area, lows, highs, self._theme(colour, 140))
        self._frame(area)
        self._painter.drawLine(QLineF(area.left(), area.center().y(), area.right(), area.center().y()))
        self._left(area.top(), area.height(), "aEEG")
        self._scale(area, {f"{100 * panels.aeeg_unit:g}": 1, f"{10 * panels.aeeg_unit:g}": 0.5, "0": 0})
        self._right(
            area, [(panels.units, "muted")] * (area.height() > 34) + list(zip(panels.aeeg, colours, strict=True))
        )

    def _asymmetry(self, area: QRectF, panels: TrendPanels) -> None:
        assert panels.asymmetry is not None
        height = 0.5 - panels.asymmetry / 2  # Left is up, as its spectrogram is.
        self._bars(area, np.where(height > 0.5, 0.5, np.nan), height, self._theme("left", 200))
        self._bars(area, height, np.where(height < 0.5, 0.5, np.nan), self._theme("right", 200))
        self._frame(area)
        self._left(area.top(), area.height(), "Asymmetry", room=6)
        has_room = area.height() >= 2 * self._metrics.height() - 8
        self._right(area, [("Left 100%", "left"), ("Right 100%", "right")] if has_room else [("Left is up", "left")])

    def _line_length(self, area: QRectF, panels: TrendPanels) -> None:
        assert panels.line_length is not None
        self._image(area, panels.line_length, "magma")
        self._names(area, panels.chains, 8)
        self._colour_scale(area, "magma", f"{RATIOS[0]:g}×", f"{RATIOS[1]:g}× usual", ["Line length"])
