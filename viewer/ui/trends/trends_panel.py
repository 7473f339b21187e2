"""The dock of the trends, with the controls of the candidates and of the background pass."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QHideEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QSlider, QWidget

from viewer.model.background_pass import BackgroundPass
from viewer.model.marks.marks import Marks
from viewer.model.pane.pane import Pane
from viewer.model.tasks import UiQueue
from viewer.model.user.settings import Settings
from viewer.model.worklist import DISCLAIMER, Worklist
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.trends.trend_painter import LEGEND
from viewer.ui.trends.trends_view import TrendsView
from viewer.ui.widgets.action_lookup import ActionLookup
from viewer.ui.widgets.basic import button, column, label, named, row
from viewer.ui.widgets.own_keys import OwnKeys

_LEAST_SENSITIVITY_PERCENT, _MOST_SENSITIVITY_PERCENT = 10, 85
_SLIDER_WIDTH = 100


def _command_button(action: QAction, name: str, tip: str) -> QPushButton:
    """A button whose text changes, so that it needs a lasting name for screen readers."""
    made = button("", action.trigger, tip)
    made.setAccessibleName(name)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # A click must leave the keys with the traces.
    return made


class TrendsPanel(QWidget):
    legend_width = Signal(int)  # 0 while it is hidden.

    def __init__(
        self,
        pane: Pane,
        marks: Marks,
        worklist: Worklist,
        background: BackgroundPass,
        settings: Settings,
        traces: TraceView,
        actions: ActionLookup,
        ui_queue: UiQueue,
    ) -> None:
        super().__init__()
        self._worklist = worklist
        self._background = background
        self.view = TrendsView(pane, marks, worklist, background, settings, traces, ui_queue)
        self.sensitivity = self._sensitivity_slider()
        self.next = _command_button(
            actions["go_to_candidate:1"], "Next candidate", "Go to the next possible seizure (C)"
        )
        self.pause = _command_button(actions["pause_survey"], "Pause or resume", "Pause or resume the background pass")
        layout = column(self._controls(), self.view, margin=0)
        layout.setSpacing(2)
        self.setLayout(layout)
        background.changed.connect(self._update_buttons)
        worklist.changed.connect(self._update_buttons)
        self._update_buttons()

    def _sensitivity_slider(self) -> QSlider:
        slider = QSlider(Qt.Orientation.Horizontal)
        named(slider, "Sensitivity of the candidates", "To the right, weaker candidates show too")
        slider.setRange(_LEAST_SENSITIVITY_PERCENT, _MOST_SENSITIVITY_PERCENT)
        slider.setValue(round(100 * self._worklist.sensitivity))
        slider.setFixedWidth(_SLIDER_WIDTH)
        slider.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        slider.valueChanged.connect(self._set_sensitivity)
        OwnKeys(slider, Qt.Key.Key_Left, Qt.Key.Key_Right)
        return slider

    def _controls(self) -> QHBoxLayout:
        caution = label(DISCLAIMER, muted=True, wrap=True, scale=0.9)
        controls = row(
            self.view.span_box,
            label("Candidates: fewer"),
            self.sensitivity,
            label("more"),
            self.next,
            caution,
            self.pause,
        )
        controls.setContentsMargins(6, 0, 6, 0)
        controls.setSpacing(8)
        controls.setStretchFactor(caution, 1)
        return controls

    def showEvent(self, event: QShowEvent) -> None:
        self.legend_width.emit(LEGEND)

    def hideEvent(self, event: QHideEvent) -> None:
        self.legend_width.emit(0)

    def _set_sensitivity(self, percent: int) -> None:
        self._worklist.set_sensitivity(percent / 100)

    def _update_buttons(self) -> None:
        background = self._background
        verb = "Resume" if background.is_paused else "Pause"
        self.next.setText(f"Next candidate ({len(self._worklist.open)})")
        self.pause.setText(f"{verb} at {background.percent}%")
        self.pause.setVisible(not background.is_complete)
