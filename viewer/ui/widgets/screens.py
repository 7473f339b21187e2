"""How many pixels of a screen make a millimetre, and the dialog that measures it."""

from collections.abc import Callable

from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QPainter, QPaintEvent, QScreen
from PySide6.QtWidgets import QDoubleSpinBox, QWidget

from viewer.model.user.settings import Settings
from viewer.ui.widgets.basic import form, label
from viewer.ui.widgets.dialog import Dialog

_RULER_PIXELS = 500


def screen_key(screen: QScreen) -> str:
    return f"{screen.name()} {screen.model()} {screen.size().width()}×{screen.size().height()}"


def pixels_per_mm(screen: QScreen, settings: Settings) -> float:
    """As calibrated, or else as the screen reports if that is believable."""
    calibrated, reported = settings.pixels_per_mm.get(screen_key(screen)), screen.physicalDotsPerInch()
    if isinstance(calibrated, int | float) and 0.5 < calibrated < 50:
        return calibrated
    return (reported if 60 <= reported <= 220 else 96) / 25.4


class _Ruler(QWidget):
    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            left = (self.width() - _RULER_PIXELS) / 2
            painter.fillRect(QRectF(left, 20, _RULER_PIXELS, 3), self.palette().text())
            painter.drawLines([QLineF(x, 8, x, 35) for x in (left, left + _RULER_PIXELS)])


class CalibrationDialog(Dialog):
    def __init__(self, parent: QWidget, settings: Settings, changed: Callable[[], None]) -> None:
        super().__init__(parent, "Calibrate this screen", "Calibrate")
        self._settings, self._changed, self._key = settings, changed, screen_key(parent.screen())
        ruler = _Ruler()
        ruler.setMinimumSize(_RULER_PIXELS + 20, 44)
        self.length = QDoubleSpinBox(minimum=20, maximum=900, decimals=1, suffix=" mm")
        self.length.setValue(_RULER_PIXELS / pixels_per_mm(parent.screen(), settings))
        self.run(
            label(
                "Hold a ruler to this line and enter its length. µV/mm and mm/s are then true on this screen.",
                wrap=True,
            ),
            ruler,
            form(("&Length", self.length)),
            width=560,
        )

    def submit(self) -> None:
        self._settings.pixels_per_mm[self._key] = _RULER_PIXELS / self.length.value()
        self._settings.save()
        self._changed()
        self.accept()
