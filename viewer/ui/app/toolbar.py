"""The toolbar: montage, sensitivity, timebase and filters with their units, always as they are drawn."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QSizePolicy, QToolBar, QToolButton, QWidget

from medio import timetext
from medio.clock import SECOND
from viewer import assets
from viewer.engine.signal.filters import Filter
from viewer.model.review import Review
from viewer.model.view import MM_PER_SECOND, SECONDS_PER_PAGE, Timebase
from viewer.ui.commands.actions import Actions
from viewer.ui.traces.page_painter import number
from viewer.ui.widgets.basic import Dialog, OwnKeys, form, label, named

_SENSITIVITIES = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500, 1000)
_TIMEBASES = (
    *(Timebase(speed, MM_PER_SECOND) for speed in (60, 30, 15, 10, 5)),
    *(Timebase(seconds, SECONDS_PER_PAGE) for seconds in (1, 2, 5, 10, 15, 20, 30, 60, 300, 3600)),
)
_LFF, _HFF = (0, 0.016, 0.1, 0.3, 0.5, 1, 1.6, 3, 5, 10, 30, 80), (15, 30, 35, 50, 70, 100, 150, 300, 500, 1000, 0)
_OTHER = "Other…"


def _hertz(value: float) -> str:
    return f"{number(value)} Hz" if value else "Off"


def timebase_text(timebase: Timebase) -> str:
    return (
        f"{timebase.value:g} mm/s"
        if timebase.unit == MM_PER_SECOND
        else f"{timetext.duration_text(round(timebase.value * SECOND))}/page"
    )


class _NumberDialog(Dialog):
    def __init__(self, parent: QWidget, title: str, units: str, chosen: Callable[[float], object]) -> None:
        super().__init__(parent, title, "Set")
        self._chosen, self._value = (
            chosen,
            QDoubleSpinBox(minimum=0.001, maximum=1e7, decimals=3, suffix=f" {units}", value=1),
        )
        self.run(form((title, self._value)), width=300)
        self._value.selectAll()

    def submit(self) -> None:
        self._chosen(self._value.value())
        self.accept()


class StepBox(QComboBox):
    """Offers the usual values, and shows the present one even if it is none of them."""

    def __init__(
        self, name: str, characters: int, chosen: Callable[[Any], object], other: Callable[[], object] | None = None
    ) -> None:
        super().__init__()
        named(self, name, name)
        self.setMinimumContentsLength(characters)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMaxVisibleItems(24)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # A click must leave the keys with the traces.
        OwnKeys(self)
        self._chosen, self._other = chosen, other
        self._options: list[tuple[Any, str]] = []
        self._place = 0
        self.activated.connect(self._activated)

    def offer(self, values: Sequence[Any], present: Any, text: Callable[[Any], str]) -> None:
        options = [(value, text(value)) for value in (values if present in values else [present, *values])]
        if options != self._options:
            self._options = options
            self.clear()
            self.addItems([text for _, text in options] + [_OTHER] * bool(self._other))
            self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)
        self._place = [value for value, _ in options].index(present)
        self.setCurrentIndex(self._place)

    def _activated(self, index: int) -> None:
        self.setCurrentIndex(self._place)
        if index < len(self._options):
            self._chosen(self._options[index][0])
        elif self._other:
            self._other()


class Toolbar(QToolBar):
    def __init__(self, review: Review, actions: Actions) -> None:
        super().__init__("Display")
        self.setMovable(False)
        self.toggleViewAction().setVisible(False)
        self._view = view = review.view
        self._shown: tuple | None = None

        def ask(title: str, units: Callable[[], str], chosen: Callable[[float], object]) -> Callable[[], object]:
            return lambda: _NumberDialog(self, title, units(), chosen)

        self.montage = StepBox("Montage", 17, lambda name: view.set(montage_name=name, first_row=0))
        self.sensitivity = StepBox(
            "Sensitivity", 9, view.set_sensitivity, ask("Sensitivity", self._per_mm, view.set_sensitivity)
        )
        self.timebase = StepBox(
            "Timebase",
            10,
            view.set_timebase,
            ask("Seconds a page", lambda: "s", lambda value: view.set_timebase(Timebase(value, SECONDS_PER_PAGE))),
        )
        self.lff = StepBox(
            "Low-frequency filter", 6, view.set_band, ask("Low-frequency filter", lambda: "Hz", view.set_band)
        )
        self.hff = StepBox(
            "High-frequency filter",
            6,
            lambda hertz: view.set_band(hff=hertz),
            ask("High-frequency filter", lambda: "Hz", lambda hertz: view.set_band(hff=hertz)),
        )
        self.notch = StepBox("Notch filter", 4, lambda hertz: view.set(notch=float(hertz)))
        self._scope = label()
        for title, box in (
            (label("Montage"), self.montage),
            (self._scope, self.sensitivity),
            (label("Timebase"), self.timebase),
            (label("LFF"), self.lff),
            (label("HFF"), self.hff),
            (label("Notch"), self.notch),
        ):
            title.setContentsMargins(0 if box is self.montage else 5, 0, 0, 0)
            self.addWidget(title)
            self.addWidget(box)
        self.montage.setMinimumWidth(self.montage.sizeHint().width() * 2 // 3)  # It gives way on a small screen.
        spacer = QWidget()
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(spacer)
        for name in ("measure", "show_marks", "show_trends", *["show_video"] * bool(review.session.videos), "lock"):
            self.addAction(actions[name])
        for each in self.findChildren(QToolButton):
            each.setAccessibleName(each.text() or "More tools")
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            OwnKeys(each)
        view.changed.connect(self._show)
        review.overview_changed.connect(self._show)
        self._show()

    def _per_mm(self) -> str:
        return f"{self._view.main_trace.units if self._view.main_trace else 'µV'}/mm"

    def _show(self) -> None:
        view, trace = self._view, self._view.main_trace
        spec, limit = (view.feed_of(trace).filter, 0.49 * view.rate_of(trace)) if trace else (Filter(), 0)
        state = (
            tuple(view.offered),
            view.montage_name,
            view.sensitivity,
            view.timebase,
            spec,
            trace,
            len(view.selected),
        )
        if state == self._shown:
            return
        self._shown, standard = state, assets.load("montages.json")
        self._scope.setText(f"{len(view.selected)} selected" if view.selected else "Sensitivity")
        self.montage.offer(
            view.offered,
            view.montage_name,
            lambda name: f"{name} {standard[name]['description']}" if name in standard else name,
        )
        self.sensitivity.offer(_SENSITIVITIES, view.sensitivity, lambda value: f"{number(value)} {self._per_mm()}")
        self.timebase.offer(_TIMEBASES, view.timebase, timebase_text)
        for box, steps, present in (
            (self.lff, _LFF, spec.lff),
            (self.hff, _HFF, spec.hff),
            (self.notch, (0, 50, 60), spec.notch),
        ):
            box.offer([step for step in steps if step < limit or not step], present, _hertz)
