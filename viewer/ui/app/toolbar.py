"""The toolbar: montage, sensitivity, timebase and filters with their units, always as they are drawn."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDoubleSpinBox, QSizePolicy, QToolBar, QToolButton, QWidget

from medio import timetext
from medio.clock import SECOND
from viewer import assets
from viewer.engine.signal.filters import Filter
from viewer.model.pane.paging import Timebase, TimeUnit
from viewer.model.pane.pane import Pane
from viewer.ui.traces.page_painter import number
from viewer.ui.widgets.action_lookup import ActionLookup
from viewer.ui.widgets.basic import form, label
from viewer.ui.widgets.dialog import Dialog
from viewer.ui.widgets.own_keys import OwnKeys
from viewer.ui.widgets.step_box import StepBox

_SENSITIVITIES = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500, 1000)
_TIMEBASES = (
    *(Timebase(speed, TimeUnit.MM_PER_SECOND) for speed in (60, 30, 15, 10, 5)),
    *(Timebase(seconds, TimeUnit.SECONDS_PER_PAGE) for seconds in (1, 2, 5, 10, 15, 20, 30, 60, 300, 3600)),
)
_LFFS = (0, 0.016, 0.1, 0.3, 0.5, 1, 1.6, 3, 5, 10, 30, 80)
_HFFS = (15, 30, 35, 50, 70, 100, 150, 300, 500, 1000, 0)
_NOTCHES = (0, 50, 60)
_HIGHEST_FILTER = 0.49  # Of the sampling rate.


def _hertz_text(value: float) -> str:
    return f"{number(value)} Hz" if value else "Off"


def timebase_text(timebase: Timebase) -> str:
    if timebase.unit is TimeUnit.MM_PER_SECOND:
        return f"{timebase.value:g} mm/s"
    return f"{timetext.duration_text(round(timebase.value * SECOND))}/page"


def _montage_text(name: str) -> str:
    standard = assets.load("montages.json")
    return f"{name} {standard[name]['description']}" if name in standard else name


class _NumberDialog(Dialog):
    """Asks for a value that a list does not offer."""

    def __init__(self, parent: QWidget, title: str, units: str, chosen: Callable[[float], object]) -> None:
        super().__init__(parent, title, "Set")
        self._chosen = chosen
        self._value = QDoubleSpinBox(minimum=0.001, maximum=1e7, decimals=3, suffix=f" {units}", value=1)
        self.run(form((title, self._value)), width=300)
        self._value.selectAll()

    def submit(self) -> None:
        self._chosen(self._value.value())
        self.accept()


class Toolbar(QToolBar):
    def __init__(self, pane: Pane, actions: ActionLookup) -> None:
        super().__init__("Display")
        self.setMovable(False)
        self.toggleViewAction().setVisible(False)
        self._traces, self._scales, self._paging = pane.traces, pane.scales, pane.paging
        self._timebase_shown: Timebase | None = None
        self._make_boxes()
        self._add_boxes()
        self._add_buttons(actions, has_video=bool(pane.timeline.part.videos))
        self._traces.offer_changed.connect(self._show_montage)
        self._traces.changed.connect(self._show_montage)
        self._traces.changed.connect(self._show_scales)
        self._scales.changed.connect(self._show_scales)
        self._paging.changed.connect(self._show_timebase)
        self._show_montage()
        self._show_scales()
        self._show_timebase()

    def _make_boxes(self) -> None:
        scales = self._scales

        def ask_sensitivity() -> None:
            _NumberDialog(self, "Sensitivity", self._units_per_mm(), scales.set_sensitivity)

        def set_seconds(seconds: float) -> None:
            self._paging.set_timebase(Timebase(seconds, TimeUnit.SECONDS_PER_PAGE))

        def ask_seconds() -> None:
            _NumberDialog(self, "Seconds a page", "s", set_seconds)

        def filter_box(name: str, chosen: Callable[[float], None]) -> StepBox:
            return StepBox(name, 6, chosen, lambda: _NumberDialog(self, name, "Hz", chosen))

        self.montage = StepBox("Montage", 17, self._traces.choose_montage)
        self.sensitivity = StepBox("Sensitivity", 9, scales.set_sensitivity, ask_sensitivity)
        self.timebase = StepBox("Timebase", 10, self._paging.set_timebase, ask_seconds)
        self.lff = filter_box("Low-frequency filter", scales.set_lff)
        self.hff = filter_box("High-frequency filter", scales.set_hff)
        self.notch = StepBox("Notch filter", 4, scales.set_notch)

    def _add_boxes(self) -> None:
        self._scope = label()  # It says whose sensitivity that is.
        titled = (
            (label("Montage"), self.montage),
            (self._scope, self.sensitivity),
            (label("Timebase"), self.timebase),
            (label("LFF"), self.lff),
            (label("HFF"), self.hff),
            (label("Notch"), self.notch),
        )
        for title, box in titled:
            title.setContentsMargins(0 if box is self.montage else 5, 0, 0, 0)
            self.addWidget(title)
            self.addWidget(box)
        self.montage.setMinimumWidth(self.montage.sizeHint().width() * 2 // 3)  # It gives way on a small screen.

    def _add_buttons(self, actions: ActionLookup, has_video: bool) -> None:
        spacer = QWidget()
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(spacer)
        for name in ("measure", "show_marks", "show_trends", "show_video", "lock"):
            if has_video or name != "show_video":
                self.addAction(actions[name])
        for each in self.findChildren(QToolButton):
            each.setAccessibleName(each.text() or "More tools")
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            OwnKeys(each)

    def _units_per_mm(self) -> str:
        trace = self._scales.main_trace
        return f"{trace.units if trace else 'µV'}/mm"

    def _show_montage(self) -> None:
        self.montage.offer(self._traces.offered, self._traces.montage_name, _montage_text)

    def _show_timebase(self) -> None:
        if self._paging.timebase != self._timebase_shown:  # It is called for every page.
            self._timebase_shown = self._paging.timebase
            self.timebase.offer(_TIMEBASES, self._paging.timebase, timebase_text)

    def _show_scales(self) -> None:
        scales, selected, units = self._scales, self._traces.selected, self._units_per_mm()
        self._scope.setText(f"{len(selected)} selected" if selected else "Sensitivity")
        self.sensitivity.offer(_SENSITIVITIES, scales.sensitivity, lambda value: f"{number(value)} {units}")
        applied, highest = Filter(), 0.0
        if trace := scales.main_trace:
            applied, highest = scales.filtered_source_of(trace).filter, _HIGHEST_FILTER * self._traces.rate_of(trace)
        for box, steps, present in (
            (self.lff, _LFFS, applied.lff),
            (self.hff, _HFFS, applied.hff),
            (self.notch, _NOTCHES, applied.notch),
        ):
            box.offer([step for step in steps if step == 0 or step < highest], present, _hertz_text)
