"""The video dock, which follows the cursor on the traces, and moves it while it plays."""

import time

from PySide6.QtCore import QPointF, QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QHideEvent, QImage, QMouseEvent, QPainter, QPaintEvent, QShowEvent, QWheelEvent
from PySide6.QtWidgets import QDockWidget, QSizePolicy, QWidget

from medio.med import Frame
from viewer.engine.video import decoding as video
from viewer.engine.video.playback import Projector, Shot
from viewer.model.review import Review
from viewer.model.tasks import LatestTask
from viewer.ui.app.toolbar import StepBox
from viewer.ui.commands.actions import Actions
from viewer.ui.traces import scenes
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.widgets.basic import button, column, label, named, row

_SPEEDS, _ZOOMS = (0.25, 0.5, 1.0, 2.0, 4.0), (1, 2, 3, 4, 8)


class Picture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        named(self, "Video", "The wheel zooms, and a drag moves the picture.")
        self.setMinimumSize(200, 130)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.shot: Shot | None = None
        self.message = ""
        self.zoom_box = StepBox("Zoom", 4, self.set_zoom)
        self._centre, self._held = QPointF(0.5, 0.5), QPointF()
        self.set_zoom(1)

    def sizeHint(self) -> QSize:
        return QSize(440, 330)

    def set_zoom(self, zoom: int) -> None:
        self.zoom = zoom
        self.zoom_box.offer(_ZOOMS, zoom, lambda value: f"{value}00%")
        self._move(QPointF())

    def _move(self, by: QPointF) -> None:
        edge, centre = 0.5 / self.zoom, self._centre + by
        self._centre = QPointF(*(min(max(value, edge), 1 - edge) for value in (centre.x(), centre.y())))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        picture = self.shot.picture if self.shot else None
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), Qt.GlobalColor.black)
            if picture is None:
                painter.setPen(Qt.GlobalColor.lightGray)
                painter.drawText(
                    self.rect().adjusted(12, 0, -12, 0),
                    Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap,
                    self.message,
                )
                return
            height, width, _ = picture.shape
            scale = min(self.width() / width, self.height() / height) * self.zoom
            corner = QRectF(self.rect()).center() - QPointF(self._centre.x() * width, self._centre.y() * height) * scale
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(
                QRectF(corner.x(), corner.y(), width * scale, height * scale),
                QImage(picture.data, width, height, 3 * width, QImage.Format.Format_RGB888),
            )

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.set_zoom(
            _ZOOMS[min(max(_ZOOMS.index(self.zoom) + (1 if event.angleDelta().y() > 0 else -1), 0), len(_ZOOMS) - 1)]
        )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        moved, self._held = self._held - event.position(), event.position()
        self._move(moved / (self.zoom * min(self.width(), self.height())))


class VideoPanel(QWidget):
    def __init__(self, review: Review, traces: TraceView, actions: Actions) -> None:
        super().__init__()
        self._review, self._view, self._traces, self._actions = review, review.view, traces, actions
        self.picture, self.time = Picture(), label(muted=True)
        self.projector = Projector(review.ui_queue.to(self._arrived))
        self.camera, self.speed = review.session.videos[0], 1.0
        self._asked: tuple | None = None
        self._began = (0.0, 0)  # When playing began, by this computer's clock and by the recording's.
        self._reached: int | None = None  # Where playing last put the cursor.
        self._ticker = QTimer(self, interval=16, timerType=Qt.TimerType.PreciseTimer)
        self._ticker.timeout.connect(self._tick)
        self._finder = LatestTask(review.ui_queue, self._found)
        self._speed_box = StepBox("Speed", 4, lambda speed: self._choose(self.camera, speed))
        self._camera_box = StepBox("Camera", 8, lambda camera: self._choose(camera, self.speed))
        self._camera_box.setVisible(len(review.session.videos) > 1)
        self._play = button("Play", actions["play"].trigger, "Play or pause (P)")
        self._nearest = button("Go to the nearest video", self._find_nearest)
        steps = [
            named(button(text, actions[f"step_frame:{step}"].trigger), name, f"{name} ({keys})")
            for text, step, name, keys in (
                ("‹", -1, "Previous frame", "Ctrl+Left"),
                ("›", 1, "Next frame", "Ctrl+Right"),
            )
        ]
        detach = button("Detach", self._detach, "A window of its own, to move to a second screen")
        for each in (*steps, self._play, detach, self._nearest):
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for each in steps:
            each.setFixedWidth(30)
        controls = row(steps[0], self._play, steps[1], self._speed_box, self.picture.zoom_box, None, detach)
        self.setLayout(column(self.picture, row(self.time, None, self._nearest, self._camera_box), controls, margin=4))
        review.view.changed.connect(self._follow)
        self._choose(self.camera, self.speed)

    def release(self) -> None:
        self._ticker.stop()
        self.projector.close()
        self.picture.shot = None

    def showEvent(self, event: QShowEvent) -> None:
        self._traces.gestures.cursor_leads = True
        self._follow()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous() and self._review.ui_queue.is_open:
            self.play(False)
            self._traces.gestures.cursor_leads = False
            self._view.set(cursor=None)

    def _detach(self) -> None:
        if isinstance(dock := self.parentWidget(), QDockWidget):
            cursor = self._view.cursor
            dock.setFloating(not dock.isFloating())
            self._view.set(cursor=cursor)

    def _choose(self, camera: object, speed: float) -> None:
        cameras = self._review.session.videos
        self.camera, self.speed = next(each for each in cameras if each is camera), speed
        self._camera_box.offer(cameras, self.camera, lambda each: each.name)
        self._speed_box.offer(_SPEEDS, speed, lambda value: f"{value:g}×")
        self._began = time.monotonic(), self._view.cursor or 0
        self._follow()

    def _follow(self) -> None:
        view = self._view
        if not self.isVisible():
            return
        if view.cursor is None or not view.start <= view.cursor < view.start + view.duration:
            view.set(cursor=min(view.start + view.duration // 4, view.session.end_time - 1))
            return
        if self._ticker.isActive() and view.cursor != self._reached:  # The reader has moved it.
            self._began = time.monotonic(), view.cursor
        wanted = (self.camera, view.cursor, 0, self.speed * self._ticker.isActive())
        if not video.is_available():
            self._show(Shot(self.camera, view.cursor, message=video.HOW_TO_INSTALL))
        elif wanted != self._asked:
            self._asked = wanted
            self.projector.request(*wanted)

    def _put_cursor(self, at: int) -> None:
        view = self._view
        view.cursor = self._reached = at
        turned = view.start + (at - view.start) // view.duration * view.duration
        view.go(turned if abs(turned - view.start) <= view.duration else at - view.duration // 4)

    def play(self, playing: bool) -> None:
        self._began, self._reached = (time.monotonic(), self._view.cursor or self._view.start), self._view.cursor
        self._ticker.start() if playing else self._ticker.stop()
        self._actions["play"].setChecked(playing)
        self._play.setText("Pause" if playing else "Play")
        if not playing and self.picture.shot and self.picture.shot.frame and self._asked and self._asked[3]:
            self._put_cursor(self.picture.shot.time)  # Stop on the frame that shows.
            self.projector.request(self.camera, self.picture.shot.time)
        self._follow()

    def _tick(self) -> None:
        at = self._began[1] + round((time.monotonic() - self._began[0]) * self.speed * 1e6)
        self._put_cursor(at) if at < self._review.session.end_time else self.play(False)

    def step(self, direction: int) -> None:
        self.play(False)
        if self._view.cursor is not None and video.is_available():
            self.projector.request(self.camera, self._view.cursor, direction)

    def _find_nearest(self) -> None:
        camera, at = self.camera, self._view.cursor or self._view.start
        self._finder.run(
            lambda: min(
                filter(None, (camera.next_frame(at, way) for way in (1, -1))),
                key=lambda frame: abs(frame.time - at),
                default=None,
            )
        )

    def _found(self, frame: Frame | None) -> None:
        if frame:
            self._put_cursor(frame.time)

    def _arrived(self, shot: Shot) -> None:
        self._show(shot)
        if shot.was_step:
            self._asked = (shot.camera, shot.time, 0, 0)
            self._put_cursor(shot.time)

    def _show(self, shot: Shot) -> None:
        self.picture.shot, self.picture.message = shot, shot.message
        self.picture.update()
        self.time.setText(scenes.axis_of(self._view).full(shot.frame.time if shot.frame else shot.time, 3))
        self._nearest.setVisible(shot.frame is None and video.is_available())
