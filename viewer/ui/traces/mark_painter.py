"""Painting the marks, the candidates and the starts of segments on a page."""

from functools import cache

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPen

from medio import Record
from viewer.model.marks.mark_list import Style, style_of
from viewer.ui.traces.lane import Lane
from viewer.ui.traces.surface import HAIRLINE, LANE, Surface
from viewer.ui.traces.wording import mark_title

STYLE_COLOURS = {Style.SEIZURE: "seizure", Style.NOTE: "note", Style.EVENT: "event"}  # The most important first.
MOST_SEGMENTS_LABELLED = 12

_MOST_DRAWN_ALONE = 150
_CROWD_TICK_SPACING = 2
_SHADE_ALPHA, _SELECTED_SHADE_ALPHA = 15, 24  # Faint, since the traces are read through it.
_TOP_BAR_HEIGHT, _TOP_BAR_ALPHA = 3, 170
_FAINT_LINE_ALPHA = 150
_HANDLE_WIDTH, _HANDLE_HEIGHT = 7, 28
_CANDIDATE_TOP_INSET, _CANDIDATE_BOTTOM_INSET = 5, 2  # Clear of the marks' top bars, and of the frame.
_WIDEST_CANDIDATE_CHIP = 640  # It names traces and keys.


class MarkPainter:
    """After `paint`, `chips` is where each mark's label lies."""

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._theme = cache(surface.theme)  # A hundred marks ask for the same few colours.
        self._lane = Lane(surface)
        self.chips: list[tuple[QRectF, Record]] = []

    def paint(self) -> None:
        # In the order in which they get room in the lane.
        self._paint_marks()
        self._paint_candidates()
        self._paint_segments()

    def _paint_marks(self) -> None:
        surface = self._surface
        marks, selected = surface.scene.marks, surface.scene.selected
        places = marks.between(surface.start, surface.end)
        if len(places) > _MOST_DRAWN_ALONE:
            self._paint_crowd(places)
            places = places[marks.styles[places] == Style.SEIZURE][:_MOST_DRAWN_ALONE]
        records = sorted((marks.records[place] for place in places), key=style_of)
        if selected and self._is_on_page(selected):
            self._paint_mark(selected, is_selected=True)
            if selected in records:
                records.remove(selected)
        for record in records:
            self._paint_mark(record, is_selected=False)

    def _is_on_page(self, record: Record) -> bool:
        last = max(record.time, record.end_time or 0)
        return record.time <= self._surface.end and last >= self._surface.start

    def _paint_crowd(self, places: np.ndarray) -> None:
        """Paint marks that are too many to read as ticks in the lane, with their number."""
        surface, marks = self._surface, self._surface.scene.marks
        pixels_per_microsecond = surface.width / (surface.end - surface.start)
        for style, colour in reversed(STYLE_COLOURS.items()):
            starts = marks.starts[places[marks.styles[places] == style]]
            xs = (starts - surface.start) * pixels_per_microsecond
            thinned = np.unique(xs // _CROWD_TICK_SPACING * _CROWD_TICK_SPACING)
            surface.draw_verticals(thinned.tolist(), QPen(self._theme(colour), HAIRLINE), -LANE / 2, 0)
        self._lane.add_chip(0, f"{len(places):,} marks: zoom in to read them", self._theme("muted"), is_filled=True)

    def _paint_mark(self, record: Record, is_selected: bool) -> None:
        surface = self._surface
        painter, theme = surface.painter, self._theme
        style = style_of(record)
        colour = STYLE_COLOURS.get(style, "event")
        stands_out = is_selected or style is Style.SEIZURE
        edges = [surface.page.x_of(record.time)]
        if record.end_time is not None:
            edges.append(surface.page.x_of(record.end_time))
            band = surface.band(record.time, record.end_time)
            if stands_out:
                painter.fillRect(band, theme(colour, _SELECTED_SHADE_ALPHA if is_selected else _SHADE_ALPHA))
            painter.fillRect(QRectF(band.left(), 0, band.width(), _TOP_BAR_HEIGHT), theme(colour, _TOP_BAR_ALPHA))
        line_colour = theme(colour) if stands_out else theme(colour, _FAINT_LINE_ALPHA)
        surface.draw_verticals(edges, QPen(line_colour, 2 if is_selected else 1))
        if is_selected:
            top = (surface.height - _HANDLE_HEIGHT) / 2
            for edge in edges:
                painter.fillRect(QRectF(edge - _HANDLE_WIDTH / 2, top, _HANDLE_WIDTH, _HANDLE_HEIGHT), theme(colour))
        if chip := self._lane.add_chip(edges[0], mark_title(record), theme(colour), is_filled=is_selected):
            self.chips.append((chip, record))

    def _paint_candidates(self) -> None:
        """Paint them dashed and unfilled, so that none is taken for a reader's mark."""
        surface, painter = self._surface, self._surface.painter
        for box in surface.scene.candidates[:_MOST_DRAWN_ALONE]:
            colour = self._theme("candidate")
            area = surface.band(box.start, box.end).adjusted(0, _CANDIDATE_TOP_INSET, 0, -_CANDIDATE_BOTTOM_INSET)
            painter.setPen(QPen(colour, 2 if box.is_current else 1, Qt.PenStyle.DashLine))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(area)
            self._lane.add_chip(area.left(), box.text, colour, is_filled=box.is_current, widest=_WIDEST_CANDIDATE_CHIP)

    def _paint_segments(self) -> None:
        surface, segments = self._surface, self._surface.scene.segments
        dotted = QPen(self._theme("muted", _FAINT_LINE_ALPHA), 1, Qt.PenStyle.DotLine)
        surface.draw_verticals([surface.page.x_of(segment.time) for segment in segments], dotted)
        for segment in segments[:MOST_SEGMENTS_LABELLED]:
            self._lane.add_chip(surface.page.x_of(segment.time), segment.text, self._theme("muted"))
