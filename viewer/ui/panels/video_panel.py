"""The video dock, which follows the cursor's point on the traces, and moves it while it plays."""

import time
from typing import NamedTuple

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QDockWidget, QHBoxLayout, QPushButton, QWidget

from medio.clock import SECOND
from medio.med import Frame, VideoChannel
from viewer.engine.times import AxisTime
from viewer.engine.video import decoding
from viewer.engine.video.playback import Projector, Shot
from viewer.model.pane.pane import Pane
from viewer.model.tasks import LatestTask, UiQueue
from viewer.ui.panels.video_picture import VideoPicture
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.widgets.action_lookup import ActionLookup
from viewer.ui.widgets.basic import button, column, label, named, row
from viewer.ui.widgets.step_box import StepBox

_SPEEDS = (0.25, 0.5, 1.0, 2.0, 4.0)
_TICK_MILLISECONDS = 16  # One refresh of a 60 Hz screen.


class _ShotRequest(NamedTuple):
    camera: VideoChannel
    time: AxisTime
    speed: float = 0.0  # 0 is a still picture.


def _nearest_frame(camera: VideoChannel, at: AxisTime) -> Frame | None:
    frames = [frame for frame in (camera.next_frame(at, 1), camera.next_frame(at, -1)) if frame]
    return min(frames, key=lambda frame: abs(frame.time - at), default=None)


class VideoPanel(QWidget):
    def __init__(self, pane: Pane, traces: TraceView, actions: ActionLookup, ui_queue: UiQueue) -> None:
        super().__init__()
        self._timeline, self._cursor, self._paging = pane.timeline, pane.cursor, pane.paging
        self._gestures = traces.gestures
        self._actions = actions
        self._ui_queue = ui_queue
        self._cameras = pane.timeline.part.videos
        self.camera = self._cameras[0]
        self.speed = 1.0
        self.projector = Projector(ui_queue.to(self._shot_arrived))
        self._requested: _ShotRequest | None = None
        self._frame_finder = LatestTask(ui_queue, self._go_to_frame)

        self._ticker = QTimer(self, interval=_TICK_MILLISECONDS, timerType=Qt.TimerType.PreciseTimer)
        self._ticker.timeout.connect(self._tick)
        self._played_since = 0.0  # When playing began, by this computer's clock.
        self._played_from: AxisTime = 0  # Where in the recording it began.
        self._played_to: AxisTime | None = None  # Where it last put the point.

        self.picture = VideoPicture()
        self.time = label(muted=True)
        self.setLayout(column(self.picture, self._make_caption(), self._make_controls(), margin=4))
        for signal in (pane.changed, pane.timeline.changed, pane.cursor.axis_changed):
            signal.connect(self._follow)
        self._choose(self.camera, self.speed)

    def _make_caption(self) -> QHBoxLayout:
        self._nearest_button = button("Go to the nearest video", self._find_nearest)
        self._nearest_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._camera_box = StepBox("Camera", 8, lambda camera: self._choose(camera, self.speed))
        if len(self._cameras) == 1:
            self._camera_box.hide()
        return row(self.time, None, self._nearest_button, self._camera_box)

    def _make_controls(self) -> QHBoxLayout:
        back = self._make_step_button("‹", -1, "Previous frame", "Ctrl+Left")
        forward = self._make_step_button("›", 1, "Next frame", "Ctrl+Right")
        self._play_button = button("Play", self._actions["play"].trigger, "Play or pause (P)")
        self._speed_box = StepBox("Speed", 4, lambda speed: self._choose(self.camera, speed))
        detach = button("Detach", self._detach, "A window of its own, to move to a second screen")
        for each in (back, forward, self._play_button, detach):
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # A click must leave the keys with the traces.
        return row(back, self._play_button, forward, self._speed_box, self.picture.zoom_box, None, detach)

    def _make_step_button(self, arrow: str, step: int, name: str, keys: str) -> QPushButton:
        made = named(button(arrow, self._actions[f"step_frame:{step}"].trigger), name, f"{name} ({keys})")
        made.setFixedWidth(30)
        return made

    # Coming and going

    def release(self) -> None:
        """Stop the decoder and drop the picture, as the recording closes."""
        self._ticker.stop()
        self.projector.close()
        self.picture.set_shot(None)

    def showEvent(self, event: QShowEvent) -> None:
        self._gestures.cursor_leads = True
        self._follow()

    def hideEvent(self, event: QHideEvent) -> None:
        # A spontaneous event comes from minimising the window, which does not close the dock.
        if not event.spontaneous() and self._ui_queue.is_open:
            self.play(False)
            self._gestures.cursor_leads = False
            self._cursor.set_point(None)

    def _detach(self) -> None:
        dock = self.parentWidget()
        if isinstance(dock, QDockWidget):
            point = self._cursor.point  # Floating hides the panel for a moment, which clears this.
            dock.setFloating(not dock.isFloating())
            self._cursor.set_point(point)

    # Following the point

    def _choose(self, camera: VideoChannel, speed: float) -> None:
        self.camera, self.speed = camera, speed
        self._camera_box.offer(self._cameras, camera, lambda each: each.name)
        self._speed_box.offer(_SPEEDS, speed, lambda value: f"{value:g}×")
        self._restart_clock()
        self._follow()

    def _follow(self) -> None:
        """Ask for the picture at the point, after bringing the point onto the page if it is not there."""
        if not self.isVisible():
            return
        point, paging = self._cursor.point, self._paging
        if point is None or not paging.holds(point):
            self._cursor.set_point(min(paging.start + paging.duration // 4, self._timeline.end_time - 1))
            return  # The cursor's signal has called this again.
        is_playing = self._ticker.isActive()
        if is_playing and point != self._played_to:  # The reader has moved it.
            self._restart_clock()
        wanted = _ShotRequest(self.camera, point, self.speed if is_playing else 0.0)
        if not decoding.is_available():
            self._show(Shot(self.camera, point, message=decoding.HOW_TO_INSTALL))
        elif wanted != self._requested:
            self._requested = wanted
            self.projector.request(wanted.camera, wanted.time, speed=wanted.speed)

    def _shot_arrived(self, shot: Shot) -> None:
        self._show(shot)
        if shot.was_step:
            self._requested = _ShotRequest(shot.camera, shot.time)  # So that following does not ask for it again.
            self._move_point(shot.time)

    def _show(self, shot: Shot) -> None:
        self.picture.set_shot(shot)
        self.time.setText(self._cursor.axis.full(shot.frame.time if shot.frame else shot.time, 3))
        self._nearest_button.setVisible(shot.frame is None and decoding.is_available())

    # Moving the point

    @property
    def _present_time(self) -> AxisTime:
        return self._cursor.point or self._paging.start

    def _move_point(self, point: AxisTime) -> None:
        """Put the point at a time. The page turns if that is on the next or the last, and jumps if it is further."""
        self._played_to = point
        start, duration = self._paging.start, self._paging.duration
        pages_on = (point - start) // duration
        if abs(pages_on) <= 1:
            self._paging.go(start + pages_on * duration, point)
        else:
            self._paging.go(point - duration // 4, point)

    def _restart_clock(self) -> None:
        self._played_since = time.monotonic()
        self._played_from = self._present_time

    def play(self, playing: bool) -> None:
        self._restart_clock()
        self._played_to = self._cursor.point
        self._actions["play"].setChecked(playing)
        self._play_button.setText("Pause" if playing else "Play")
        if playing:
            self._ticker.start()
        else:
            self._ticker.stop()
            self._stop_on_shown_frame()
        self._follow()

    def _stop_on_shown_frame(self) -> None:
        """Bring the point back to the picture, which lags a little behind it during play."""
        shot = self.picture.shot
        was_playing = self._requested is not None and self._requested.speed > 0
        if was_playing and shot and shot.frame:
            self._move_point(shot.time)
            self.projector.request(self.camera, shot.time)

    def _tick(self) -> None:
        seconds = (time.monotonic() - self._played_since) * self.speed
        point = self._played_from + round(seconds * SECOND)
        if point < self._timeline.end_time:
            self._move_point(point)
        else:
            self.play(False)

    def step(self, direction: int) -> None:
        """Pause, and go one frame on (1) or back (-1)."""
        self.play(False)
        if self._cursor.point is not None and decoding.is_available():
            self.projector.request(self.camera, self._cursor.point, direction)

    def _find_nearest(self) -> None:
        camera, at = self.camera, self._present_time
        self._frame_finder.run(lambda: _nearest_frame(camera, at))

    def _go_to_frame(self, frame: Frame | None) -> None:
        if frame:
            self._move_point(frame.time)
