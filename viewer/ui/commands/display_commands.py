"""Scales, filters, montages and channels."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QWidget

from medio import MedioError
from medio.clock import SECOND
from viewer.engine.montage.electrodes import EEG
from viewer.engine.montage.montages import REFERENCE
from viewer.model.view import CLOCK, DAY_NUMBER, ELAPSED, MM_PER_SECOND, SECONDS_PER_PAGE, Timebase, View
from viewer.ui.commands.command_group import CommandGroup
from viewer.ui.widgets.basic import Dialog, form
from viewer.ui.widgets.screens import CalibrationDialog

_ROW_COUNTS = (1, 2, 4, 8, 12, 16, 20, 24, 32, 48, 64, 96, 128, 192, 256, 512)


class ReferenceDialog(Dialog):
    def __init__(self, parent: QWidget, view: View) -> None:
        super().__init__(parent, "Reference to a channel", "Use")
        self._view, self.choice = view, QComboBox()
        self.choice.addItems([each.label for each in view.montages.electrodes if each.kind == EEG])
        self.run(form(("&Reference", self.choice)), width=320)

    def submit(self) -> None:
        name = self._view.montages.find(REFERENCE + self.choice.currentText())
        self._view.set(montage_name=name, offered=list(dict.fromkeys([*self._view.offered, name])))
        self.accept()


class DisplayCommands(CommandGroup):
    def connect_signals(self) -> None:
        self._before_whole: tuple[Timebase, int] | None = None
        self._ticked: tuple | None = None
        self.view.changed.connect(self.update)

    def update(self) -> None:
        view = self.view
        ticks = {
            "negative_up": view.negative_up,
            "zero_phase": view.zero_phase,
            "pin_ecg": view.pin_ecg,
            "toggle_notch": bool(view.notch),
        }
        ticks |= {f"time_mode:{mode}": view.time_mode == mode for mode in (CLOCK, DAY_NUMBER, ELAPSED)}
        if (ticks, bool(view.selected)) != self._ticked:
            self._ticked = ticks, bool(view.selected)
            for name, ticked in ticks.items():
                self.actions[name].setChecked(ticked)
            for name in ("hide_traces", "toggle_bad"):
                self.actions.refuse(name, "" if view.selected else "Click a trace's label to select it first")

    def step_gain(self, step: int) -> None:
        self.view.step_gain(step)

    def autoscale(self) -> None:
        if self.review.page:
            self.view.autoscale(self.review.page)

    def negative_up(self, is_up: bool) -> None:
        self.view.set(negative_up=is_up)

    def zoom(self, step: int) -> None:
        self.view.zoom(
            step, self.screen.traces.gestures.here() if self.screen.traces.gestures.pointer is not None else None
        )

    def show_whole(self) -> None:
        view = self.view
        if self._before_whole and view.duration >= view.length:
            view.timebase, start = self._before_whole
            view.go(start)
        else:
            self._before_whole = view.timebase, view.start
            view.set_timebase(Timebase(view.length / SECOND, SECONDS_PER_PAGE))

    def standard_speed(self) -> None:
        gestures = self.screen.traces.gestures
        self.view.set_timebase(
            Timebase(30, MM_PER_SECOND), gestures.here() if self.view.duration > 60 * SECOND else None
        )

    def toggle_notch(self, is_on: bool) -> None:
        known = [each.info.line_frequency for each in self.session.channels if each.info.line_frequency]
        zone = self.session.zone
        # Where the recording does not say, the Americas mostly have 60 Hz.
        mains = known[0] if known else 60.0 if zone and zone.utc_offset < -3 * 3600 else 50.0
        self.view.set(notch=mains * is_on)
        if is_on and not known:
            self.screen.say(
                f"The recording does not state its mains frequency, so the notch is at {mains:g} Hz. "
                "The toolbar has the other."
            )

    def zero_phase(self, is_on: bool) -> None:
        self.view.set(zero_phase=is_on)

    def time_mode(self, mode: str) -> None:
        self._ticked = None
        self.view.set(time_mode=mode)
        self.review.overview_changed.emit()

    def calibrate(self) -> None:
        CalibrationDialog(self.screen, self.review.settings, self.screen.traces.fit_canvas)

    def switch_montage(self, step: int) -> None:
        self.view.switch_montage(step)

    def choose_reference(self) -> None:
        ReferenceDialog(self.screen, self.view)

    def edit_montages(self) -> None:
        from viewer.ui.dialogs.montage_editor import MontageEditor

        MontageEditor(self.screen, self.view)

    def show_channels(self, shown: bool) -> None:
        from viewer.ui.panels.channels_panel import ChannelsPanel

        panel = self.screen.show_dock(
            "show_channels",
            shown,
            "Channels",
            Qt.DockWidgetArea.LeftDockWidgetArea,
            230,
            lambda: ChannelsPanel(self.view, self.actions),
        )
        if shown:
            panel.search.setFocus()

    def scroll_rows(self, direction: int) -> None:
        self.view.scroll_rows(direction * max(1, self.view.split_rows()[2] // 2))

    def change_rows(self, direction: int) -> None:
        scrolling, pinned, fit = self.view.split_rows()
        present = min(fit, len(scrolling)) + len(pinned)
        counts = [count for count in _ROW_COUNTS[::direction] if (count - present) * direction > 0]
        if counts:
            self.view.set(rows_per_page=counts[0])

    def pin_ecg(self, pinned: bool) -> None:
        self.view.set(pin_ecg=pinned)

    def hide_traces(self) -> None:
        hidden = self.view.hidden | self.view.selected
        if all(trace.label in hidden for trace in self.view.ordered):
            raise MedioError("At least one trace must stay.")
        self.view.set(hidden=hidden, selected=set())

    def show_all_traces(self) -> None:
        self.view.set(hidden=set())

    def toggle_bad(self) -> None:
        chosen = {trace.source.channel for trace in self.view.ordered if trace.label in self.view.selected}
        is_bad = not chosen <= self.view.bad
        self.view.set(bad=self.view.bad | chosen if is_bad else self.view.bad - chosen)
        names = ", ".join(self.session.channels[index].name for index in sorted(chosen))
        self.screen.say(f"{names}: {'bad, drawn grey and left out of the average' if is_bad else 'good again'}.")

    def deselect(self) -> None:
        self.screen.traces.gestures.cancel()
        self.marks.select(None)
        self.view.set(selected=set())
        self.screen.traces.setFocus()
