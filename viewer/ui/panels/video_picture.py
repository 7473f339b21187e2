"""The picture in the video dock, which can be zoomed and dragged."""

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from viewer.engine.video.playback import Shot
from viewer.ui.widgets.basic import named
from viewer.ui.widgets.step_box import StepBox

_ZOOMS = (1, 2, 3, 4, 8)


class VideoPicture(QWidget):
    """Shows a shot's picture, or else the reason why it has none. `zoom_box` is for the owner to place."""

    def __init__(self) -> None:
        super().__init__()
        named(self, "Video", "The wheel zooms, and a drag moves the picture.")
        self.setMinimumSize(200, 130)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.shot: Shot | None = None
        self.zoom_box = StepBox("Zoom", 4, self.set_zoom)
        self._centre = QPointF(0.5, 0.5)  # The point of the picture that is in the middle, in fractions of its size.
        self._dragged_to = QPointF()
        self.set_zoom(1)

    @property
    def message(self) -> str:
        return self.shot.message if self.shot else ""

    def set_shot(self, shot: Shot | None) -> None:
        self.shot = shot
        self.update()

    def set_zoom(self, zoom: int) -> None:
        self.zoom = zoom
        self.zoom_box.offer(_ZOOMS, zoom, lambda value: f"{value:.0%}")
        self._centre_on(self._centre)

    def _centre_on(self, point: QPointF) -> None:
        """Put a point of the picture in the middle, or as near to that as the picture's edges allow."""
        least = 0.5 / self.zoom
        most = 1 - least
        self._centre = QPointF(min(max(point.x(), least), most), min(max(point.y(), least), most))
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(440, 330)

    def paintEvent(self, event: QPaintEvent) -> None:
        pixels = self.shot.picture if self.shot else None
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), Qt.GlobalColor.black)
            if pixels is None:
                self._paint_message(painter)
            else:
                height, width, colours = pixels.shape
                image = QImage(pixels.data, width, height, colours * width, QImage.Format.Format_RGB888)
                self._paint_image(painter, image)

    def _paint_message(self, painter: QPainter) -> None:
        painter.setPen(Qt.GlobalColor.lightGray)
        flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
        painter.drawText(self.rect().adjusted(12, 0, -12, 0), flags, self.message)

    def _paint_image(self, painter: QPainter, image: QImage) -> None:
        scale = min(self.width() / image.width(), self.height() / image.height()) * self.zoom
        width, height = image.width() * scale, image.height() * scale
        corner = QRectF(self.rect()).center() - QPointF(self._centre.x() * width, self._centre.y() * height)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(QRectF(corner.x(), corner.y(), width, height), image)

    def wheelEvent(self, event: QWheelEvent) -> None:
        step = 1 if event.angleDelta().y() > 0 else -1
        place = _ZOOMS.index(self.zoom) + step
        if 0 <= place < len(_ZOOMS):
            self.set_zoom(_ZOOMS[place])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged_to = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        moved = event.position() - self._dragged_to
        self._dragged_to = event.position()
        self._centre_on(self._centre - moved / (self.zoom * min(self.width(), self.height())))
