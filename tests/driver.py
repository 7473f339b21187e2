"""Drives the real window with keys and the mouse."""

import inspect
import os
import textwrap
import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QFileDialog, QLabel

import medio
from viewer.model.marks.saver import SaveState
from viewer.model.start_options import StartOptions
from viewer.ui.app.main_window import MainWindow
from viewer.ui.dialogs.password_dialog import PasswordDialog
from viewer.ui.traces.page_painter import LANE
from viewer.ui.widgets.banner import Banner

# In milliseconds. The first test may have to compile the kernels.
PATIENCE = int(os.environ.get("MEDTRACE_TEST_PATIENCE", 120_000))
LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def stored_marks(path, password=None):
    """The notes and seizures that are in a recording's files."""
    return [each for each in medio.open(path, password).records if isinstance(each, medio.Note | medio.Seizure)]


def click_button(parent, text):
    """Click the first visible button whose text starts so."""
    buttons = (each for each in parent.findChildren(QAbstractButton) if each.isVisible())
    next(each for each in buttons if each.text().replace("&", "").startswith(text)).click()


def _is_done_closing():
    return all(thread.name != "closing" for thread in threading.enumerate())


def _source_of(condition):
    """The text of a lambda or function. A method is named instead, together with its object."""
    if inspect.isfunction(condition):
        return textwrap.dedent(inspect.getsource(condition)).strip()
    return repr(condition)


def _text_in(widget):
    labels = [each for each in widget.findChildren(QLabel) if each.isVisible() and each.text()]
    return " | ".join(each.text() for each in labels)


class Reader:
    """A window, with a reader's hands and eyes for it."""

    def __init__(self, qtbot, size=(1366, 768)):
        self.qtbot = qtbot
        self.window = MainWindow()
        self.window.showNormal()
        self.window.resize(*size)

    def close(self):
        self.window.quit_anyway()
        self.until(_is_done_closing)
        self.window.deleteLater()
        QApplication.processEvents()

    # What the window holds

    @property
    def screen(self):
        return self.window.review_screen

    @property
    def review(self):
        return self.screen.review

    @property
    def timeline(self):
        return self.review.timeline

    @property
    def cursor(self):
        return self.review.cursor

    @property
    def pane(self):
        return self.review.pane

    @property
    def paging(self):
        return self.pane.paging

    @property
    def pages(self):
        return self.review.pages

    @property
    def page(self):
        return self.pages.page

    @property
    def worklist(self):
        return self.review.worklist

    @property
    def background(self):
        return self.review.background

    @property
    def marks(self):
        return self.review.marks

    def panel(self, command):
        """The widget in the dock that a command shows."""
        return self.screen.docks[command].widget()

    def visible(self, kind):
        return [each for each in self.window.findChildren(kind) if each.isVisible()]

    # Waiting

    def until(self, condition, patience=PATIENCE):
        """Let the window work until the condition holds. If it never does, fail with what the window shows."""
        self._wait(condition, patience, lambda: _source_of(condition))

    def _wait(self, condition, patience, describe):
        try:
            self.qtbot.waitUntil(lambda: bool(condition()), timeout=patience)
        except self.qtbot.TimeoutError:
            pytest.fail("\n".join([f"Waited {patience} ms in vain for: {describe()}", *self._state()]))

    def _state(self):
        """What the window shows and is doing, a line for each thing."""
        showing = self.window.centralWidget().currentWidget()
        lines = [f"Showing: {type(showing).__name__}"]
        if showing is not self.screen:
            lines.append(f"Its text: {_text_in(showing)}")
        for dialog in self.visible(QDialog):
            lines.append(f"Dialog: {type(dialog).__name__} “{dialog.windowTitle()}”: {_text_in(dialog)}")
        for banner in self.visible(Banner):
            lines.append(f"Banner: {_text_in(banner)}")
        if self.screen:
            lines += self._state_of_the_recording()
        return lines

    def _state_of_the_recording(self):
        report, background = self.marks.report, self.background
        page = "none"
        if self.page:
            is_painted = self.screen.traces.painted is self.page
            page = f"current={self.pages.is_current}, painted={is_painted}, unread={self.page.unread}"
        return [
            f"Status message: {self.screen.status.said!r}",
            f"Page: {page}",
            f"Marks: {report.state.name}, loaded={self.marks.is_loaded}, waiting={report.waiting}, "
            f"set aside={len(report.set_aside)}, cause={report.cause!r}",
            f"Survey: {background.percent}%, complete={background.is_complete}, paused={background.is_paused}",
        ]

    def settle(self):
        """Wait until the page is whole and painted, and the marks are stored."""
        self.until(lambda: self.screen and self.pages.is_current and not self.page.unread and self.timeline.segments)
        self.until(lambda: self.marks.is_loaded and self.marks.state != SaveState.SAVING)
        self.until(lambda: self.pages.is_current and self.screen.traces.painted is self.page)

    def until_closed(self):
        """Wait until no recording is open, and the thread that saves the last edits and drops the keys has ended."""
        self.until(lambda: not self.screen and _is_done_closing())

    # Dialogs

    def dialog(self, kind=QDialog, patience=PATIENCE):
        """The newest dialog of a kind, once there is one."""
        self._wait(lambda: self.visible(kind), patience, lambda: f"a {kind.__name__}")
        return self.visible(kind)[-1]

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
        if password and password.isascii():
            self.answer(password, PasswordDialog)
        elif password:
            self._paste(password)  # QTest can only type ASCII.
        self.settle()
        return self

    def _paste(self, password):
        dialog = self.dialog(PasswordDialog)
        dialog.password.setText(password)
        dialog.ok.click()

    # The keys and the mouse

    def press(self, *keys):
        for key in keys:
            self.window.activateWindow()
            self.until(self.window.isActiveWindow)
            combination = QKeySequence(key)[0]
            target = self.screen.traces if self.screen else self.window
            QTest.keyClick(target, combination.key(), combination.keyboardModifiers())

    def trigger(self, name):
        assert self.window.commands[name].isEnabled()
        self.window.commands[name].trigger()

    def point(self, time, row=0):
        """Where a time and a row are in the traces' viewport."""
        page = self.page
        return QPoint(round(self.screen.traces.gutter + page.x_of(time)), round(LANE + page.request.rows[row].centre))

    def hover(self, time):
        QTest.mouseMove(self.screen.traces.viewport(), self.point(time))

    def click(self, time, row=0, keys=NO_KEY):
        QTest.mouseClick(self.screen.traces.viewport(), LEFT, keys, self.point(time, row))

    def click_label(self, row):
        y = self.point(self.paging.start, row).y()
        QTest.mouseClick(self.screen.traces.viewport(), LEFT, NO_KEY, QPoint(20, y))

    def drag(self, start, end, row=0, keys=NO_KEY):
        viewport = self.screen.traces.viewport()
        QTest.mousePress(viewport, LEFT, keys, self.point(start, row))
        QTest.mouseMove(viewport, self.point((start + end) // 2, row))
        QTest.mouseMove(viewport, self.point(end, row))
        QTest.mouseRelease(viewport, LEFT, keys, self.point(end, row))

    # What is on the screen

    @property
    def pixel(self):
        """The time that one pixel stands for, in µs."""
        return self.paging.duration / self.pane.rows.canvas.width

    def near(self, time):
        """Equal to any time that the pointer could not tell from this one."""
        return pytest.approx(time, abs=1.01 * self.pixel)

    def picture(self):
        """The traces as they are on the screen: [y, x, RGB] in device pixels."""
        image = self.screen.traces.viewport().grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
        return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)[:, : image.width(), :3].copy()
