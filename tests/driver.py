"""Drives the real window with keys and the mouse."""

import os

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog

from viewer.model.marks.saver import SaveState
from viewer.model.start_options import StartOptions
from viewer.ui.app.main_window import MainWindow
from viewer.ui.dialogs.password_dialog import PasswordDialog
from viewer.ui.traces.page_painter import LANE

PATIENCE = int(os.environ.get("MEDTRACE_TEST_PATIENCE", 120_000))  # The first test may have to compile the kernels.
LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class Reader:
    def __init__(self, qtbot, size=(1366, 768)):
        self.qtbot, self.window = qtbot, MainWindow()
        self.window.showNormal()
        self.window.resize(*size)

    def close(self):
        self.window._may_lose_marks = True
        self.window.close()
        self.window.deleteLater()
        QApplication.processEvents()

    @property
    def screen(self):
        return self.window.review_screen

    @property
    def review(self):
        return self.screen.review

    @property
    def view(self):
        return self.review.view

    @property
    def marks(self):
        return self.review.marks

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def dialog(self, kind=QDialog):
        def shown():
            return [each for each in self.window.findChildren(kind) if each.isVisible()]

        self.until(shown)
        return shown()[-1]

    def answer(self, text, kind=QDialog):
        dialog = self.dialog(kind)
        QTest.keyClicks(dialog.focusWidget(), text)
        QTest.keyClick(dialog.focusWidget(), Qt.Key.Key_Return)
        return dialog

    def choose_file(self, path, name_filter=None):
        dialog = self.dialog(QFileDialog)
        if name_filter:
            dialog.selectNameFilter(next(each for each in dialog.nameFilters() if name_filter in each))
        dialog.findChild(object, "fileNameEdit").setText(str(path))
        dialog.accept()

    def open(self, path, password=None, **options):
        self.window.close_recording()
        self.window.open_path(str(path), StartOptions(**options))
        if password:
            self.answer(password, PasswordDialog) if password.isascii() else self._paste(password)
        self.settle()
        return self

    def _paste(self, password):
        dialog = self.dialog(PasswordDialog)
        dialog.password.setText(password)
        dialog.ok.click()

    def settle(self):
        """Until the page is whole and painted, and the marks are stored."""
        self.until(
            lambda: self.screen and self.review.is_current and not self.review.page.unread and self.review.segments
        )
        self.until(lambda: self.marks.is_loaded and self.marks.state != SaveState.SAVING)
        self.until(lambda: self.review.is_current and self.screen.traces.painted is self.review.page)

    def press(self, *keys):
        for key in keys:
            self.window.activateWindow()
            self.until(self.window.isActiveWindow)
            combination = QKeySequence(key)[0]
            QTest.keyClick(
                self.screen.traces if self.screen else self.window, combination.key(), combination.keyboardModifiers()
            )

    def trigger(self, name):
        assert self.window.commands[name].isEnabled()
        self.window.commands[name].trigger()

    def point(self, time, row=0):
        page = self.review.page
        return QPoint(round(self.screen.traces.gutter + page.x_of(time)), round(LANE + page.request.rows[row].centre))

    def hover(self, time):
        QTest.mouseMove(self.screen.traces.viewport(), self.point(time))

    def click(self, time, row=0, keys=NO_KEY):
        QTest.mouseClick(self.screen.traces.viewport(), LEFT, keys, self.point(time, row))

    def click_label(self, row):
        QTest.mouseClick(
            self.screen.traces.viewport(), LEFT, NO_KEY, QPoint(20, self.point(0 + self.view.start, row).y())
        )

    def drag(self, start, end, row=0, keys=NO_KEY):
        viewport = self.screen.traces.viewport()
        QTest.mousePress(viewport, LEFT, keys, self.point(start, row))
        QTest.mouseMove(viewport, self.point((start + end) // 2, row))
        QTest.mouseMove(viewport, self.point(end, row))
        QTest.mouseRelease(viewport, LEFT, keys, self.point(end, row))

    @property
    def pixel(self):
        """µs"""
        return self.view.duration / self.view.canvas.width

    def picture(self):
        """The traces as they are on the screen: [y, x, RGB] in device pixels."""
        image = self.screen.traces.viewport().grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
        return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)[:, : image.width(), :3].copy()
