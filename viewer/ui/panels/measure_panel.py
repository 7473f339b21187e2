"""The measuring tool's results. The tool is on while this is shown."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from medio import timetext
from viewer.engine.signal.feeds import Row
from viewer.engine.signal.measuring import Measurement, measure
from viewer.model.review import Review
from viewer.model.tasks import LatestTask
from viewer.ui.traces.page_painter import number
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.widgets.basic import column, form, label, named
from viewer.ui.widgets.theme import theme_named


class MeasurePanel(QWidget):
    def __init__(self, review: Review, traces: TraceView) -> None:
        super().__init__()
        self._review, self._traces, self._units = review, traces, "µV"
        self.title = label("Drag along a trace to measure it as it is filtered.", wrap=True)
        self.duration, self.amplitude, self.frequency, self.cycle = (label("–") for _ in range(4))
        self.plot = named(pg.PlotWidget(background=None, enableMenu=False), "Spectrum of the selection")
        self.plot.setMinimumHeight(130)
        self.plot.setMaximumHeight(280)
        self.plot.hideButtons()
        self.plot.setMouseEnabled(y=False)
        self._curve = self.plot.plot(antialias=True)
        values = form(
            ("Duration", self.duration),
            ("Peak to peak", self.amplitude),
            ("Main frequency", self.frequency),
            ("1 / duration", self.cycle),
        )
        self.setLayout(column(self.title, values, self.plot, None, margin=8))
        self._measurer = LatestTask(review.ui_queue, self._show, lambda error: self.title.setText(str(error)))
        traces.gestures.measured.connect(self._measure)
        self._label_axes(self._units)

    def showEvent(self, event: QShowEvent) -> None:
        self._traces.gestures.is_measuring = True

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.layout():
            self._label_axes(self._units)

    def hideEvent(self, event: QHideEvent) -> None:
        self._traces.gestures.is_measuring = False
        self._traces.redraw()

    def _measure(self, row: Row, start: int, end: int) -> None:
        self._limit = row.feed.filter.hff * 1.2 or None
        self._measurer.run(lambda: measure(self._review.recording, row, start, end))

    def _label_axes(self, units: str) -> None:
        theme, self._units = theme_named(self._review.settings.theme), units
        self.plot.setBackground(theme("paper"))
        self._curve.setPen(theme("accent"), width=1.5)
        for side, text in (("bottom", "Hz"), ("left", f"dB {units}²/Hz")):
            axis = self.plot.getAxis(side)
            axis.setTextPen(theme("text"))
            axis.setLabel(text.replace("&", "&amp;").replace("<", "&lt;"))

    def _show(self, found: Measurement) -> None:
        self.title.setText(found.label)
        self.duration.setText(timetext.duration_text(found.duration))
        self.amplitude.setText(
            f"{number(round(found.peak_to_peak, 1) if found.peak_to_peak >= 100 else found.peak_to_peak)} {found.units}"
        )
        self.frequency.setText(f"{found.peak_frequency:.1f} Hz" if found.peak_frequency else "too short to tell")
        self.cycle.setText(f"{1e6 / found.duration:.3g} Hz")
        self._label_axes(found.units)
        shown = found.frequencies <= (self._limit or np.inf)
        self._curve.setData(
            found.frequencies[shown], 10 * np.log10(found.power[shown] + found.power.max() * 1e-7 + 1e-20)
        )
        self.plot.enableAutoRange()
