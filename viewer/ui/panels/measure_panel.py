"""The measuring tool's results. The tool is on while this is shown."""

import html

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from medio import timetext
from medio.clock import SECOND
from viewer.engine.signal.measuring import Measurement, measure
from viewer.engine.signal.page_request import Row
from viewer.engine.times import AxisTime
from viewer.model.tasks import LatestTask, UiQueue
from viewer.model.timeline import Timeline
from viewer.model.user.settings import Settings
from viewer.ui.traces.page_painter import number
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.widgets.basic import column, form, label, named
from viewer.ui.widgets.theme import theme_named

_SHOWN_PAST_FILTER = 1.2  # The spectrum ends at this many times the high-frequency filter, where little is left.
_SPECTRUM_FLOOR = 1e-7  # Of the peak's power: 70 dB down, so that a null does not stretch the axis.
_LEAST_POWER = 1e-20  # It gives a flat line a logarithm.
_LEAST_ROUNDED_AMPLITUDE = 100  # From here on, one decimal is plenty.


def _amplitude_text(found: Measurement) -> str:
    amplitude = found.peak_to_peak
    if amplitude >= _LEAST_ROUNDED_AMPLITUDE:
        amplitude = round(amplitude, 1)
    return f"{number(amplitude)} {found.units}"


class MeasurePanel(QWidget):
    def __init__(self, timeline: Timeline, settings: Settings, traces: TraceView, ui_queue: UiQueue) -> None:
        super().__init__()
        self._timeline = timeline
        self._settings = settings
        self._traces = traces
        self._units = "µV"
        self._highest_frequency = np.inf  # Of the spectrum as it is drawn.
        self.title = label("Drag along a trace to measure it as it is filtered.", wrap=True)
        self.duration = label("–")
        self.amplitude = label("–")
        self.frequency = label("–")
        self.cycle = label("–")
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
        self._measurer = LatestTask(ui_queue, self._show, lambda error: self.title.setText(str(error)))
        traces.gestures.measured.connect(self._measure)
        self._style_plot()

    def showEvent(self, event: QShowEvent) -> None:
        self._traces.gestures.is_measuring = True

    def hideEvent(self, event: QHideEvent) -> None:
        self._traces.gestures.is_measuring = False
        self._traces.redraw()

    def changeEvent(self, event: QEvent) -> None:
        is_built = self.layout() is not None
        if event.type() == QEvent.Type.PaletteChange and is_built:
            self._style_plot()

    def _style_plot(self) -> None:
        """Give the plot the theme's colours, and its axes their units."""
        theme = theme_named(self._settings.theme)
        self.plot.setBackground(theme("paper"))
        self._curve.setPen(theme("accent"), width=1.5)
        for side, text in (("bottom", "Hz"), ("left", f"dB {self._units}²/Hz")):
            axis = self.plot.getAxis(side)
            axis.setTextPen(theme("text"))
            axis.setLabel(html.escape(text))  # The units come from the recording, and a label is HTML.

    def _measure(self, row: Row, start: AxisTime, end: AxisTime) -> None:
        hff = row.filtered_source.filter.hff
        self._highest_frequency = hff * _SHOWN_PAST_FILTER if hff else np.inf
        self._measurer.run(lambda: measure(self._timeline.recording, row, start, end))

    def _show(self, found: Measurement) -> None:
        self.title.setText(found.label)
        self.duration.setText(timetext.duration_text(found.duration))
        self.amplitude.setText(_amplitude_text(found))
        self.frequency.setText(f"{found.peak_frequency:.1f} Hz" if found.peak_frequency else "too short to tell")
        self.cycle.setText(f"{SECOND / found.duration:.3g} Hz")
        self._show_spectrum(found)

    def _show_spectrum(self, found: Measurement) -> None:
        self._units = found.units
        self._style_plot()
        shown = found.frequencies <= self._highest_frequency
        floor = found.power.max() * _SPECTRUM_FLOOR + _LEAST_POWER
        decibels = 10 * np.log10(found.power[shown] + floor)
        self._curve.setData(found.frequencies[shown], decibels)
        self.plot.enableAutoRange()
