"""The View menu: scales, filters and the way times are written."""

from functools import partial

from medio.clock import SECOND
from viewer.engine.times import AxisTime
from viewer.model.pane.paging import STANDARD_TIMEBASE, Timebase, TimeUnit
from viewer.model.time_axis import TimeMode
from viewer.ui.commands.command_group import CommandGroup, Workspace
from viewer.ui.widgets.screens import CalibrationDialog

_AMERICAS_WEST_OF = -3 * 3600  # Seconds from UTC. Most of them have 60 Hz mains, and most of the rest 50.
_LONGEST_READABLE_PAGE = 60 * SECOND


class DisplayCommands(CommandGroup):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        review = self.review
        self._scales, self._paging, self._cursor = review.pane.scales, review.pane.paging, review.cursor
        self._gestures = workspace.traces.gestures
        self._before_whole: tuple[Timebase, AxisTime] | None = None
        self.bind_both_ways({"step_gain": self._scales.step_gain, "zoom": self._zoom})
        self.bind(
            {
                "autoscale": review.pages.autoscale,
                "negative_up": self._scales.set_negative_up,
                "show_whole": self._show_whole,
                "standard_speed": self._standard_speed,
                "toggle_notch": self._toggle_notch,
                "zero_phase": self._scales.set_zero_phase,
                "calibrate": self._calibrate,
            }
        )
        self.bind({f"time_mode:{mode}": partial(self._choose_time_mode, mode) for mode in TimeMode})
        self._scales.changed.connect(self._tick)
        self._cursor.axis_changed.connect(self._tick)
        self._tick()

    def _tick(self) -> None:
        self.actions["negative_up"].setChecked(self._scales.negative_up)
        self.actions["zero_phase"].setChecked(self._scales.zero_phase)
        self.actions["toggle_notch"].setChecked(bool(self._scales.notch))
        for mode in TimeMode:
            self.actions[f"time_mode:{mode}"].setChecked(self._cursor.mode is mode)

    def _choose_time_mode(self, mode: TimeMode, _is_ticked: bool) -> None:
        self._cursor.set_mode(mode)

    def _zoom(self, step: int) -> None:
        is_pointing = self._gestures.pointer is not None
        self._paging.zoom(step, self._gestures.here() if is_pointing else None)

    def _show_whole(self) -> None:
        """Show the whole recording, or go back from that."""
        paging, length = self._paging, self.review.timeline.length
        if self._before_whole and paging.duration >= length:
            paging.restore(*self._before_whole)
        else:
            self._before_whole = paging.timebase, paging.start
            paging.set_timebase(Timebase(length / SECOND, TimeUnit.SECONDS_PER_PAGE))

    def _standard_speed(self) -> None:
        """From an overview, it goes to what the pointer is on."""
        is_overview = self._paging.duration > _LONGEST_READABLE_PAGE
        self._paging.set_timebase(STANDARD_TIMEBASE, self._gestures.here() if is_overview else None)

    def _toggle_notch(self, is_on: bool) -> None:
        timeline = self.review.timeline
        stated = next((each.info.line_frequency for each in timeline.channels if each.info.line_frequency), None)
        if not is_on or stated:
            self._scales.set_notch(stated if is_on and stated else 0)
            return
        zone = timeline.part.zone
        mains = 60 if zone and zone.utc_offset < _AMERICAS_WEST_OF else 50
        self._scales.set_notch(mains)
        self.say(
            f"The recording does not state its mains frequency, so the notch is at {mains} Hz. "
            "The toolbar has the other."
        )

    def _calibrate(self) -> None:
        CalibrationDialog(self.screen, self.workspace.settings, self.workspace.traces.fit_canvas)
