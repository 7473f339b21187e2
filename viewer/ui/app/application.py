"""Starting Qt, with or without a window."""

import gc
import os
import signal
import sys
import threading
from types import TracebackType
from typing import TYPE_CHECKING

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from viewer.model.start_options import StartOptions
from viewer.ui.app import allocator, garbage

if TYPE_CHECKING:
    from viewer.ui.app.main_window import MainWindow


def application() -> QApplication:
    """The program's one Qt application, made on first use."""
    if isinstance(running := QApplication.instance(), QApplication):
        return running
    allocator.share_between_threads()
    # Where Qt's settings are files, its file dialog then stores no folder at all. See also `file_dialog`.
    for format in (QSettings.Format.NativeFormat, QSettings.Format.IniFormat):
        QSettings.setPath(format, QSettings.Scope.UserScope, os.devnull)
    made = QApplication(["medtrace"])
    made.setApplicationName("medtrace")
    made.setDesktopFileName("medtrace")
    made.setStyle("Fusion")
    # Background threads hand over the GIL this often, so that a key press never waits long for it.
    sys.setswitchinterval(0.0005)
    gc.set_threshold(50_000)  # See `garbage`.
    return made


def first_window(path: str | None, demo: bool, options: StartOptions, password: str | None) -> "MainWindow":
    garbage.spare_the_start()
    from viewer.ui.app.main_window import MainWindow

    window = MainWindow()
    if demo:
        window.open_demo(options)
    elif path:
        window.open_path(path, options, password)
    window.show()
    return window


def run_window(path: str | None, demo: bool, options: StartOptions, password: str | None) -> int:
    """Run the window until it is closed. Returns the exit status."""
    qt = application()
    window = first_window(path, demo, options, password)

    def show_fault(_: type[BaseException], error: BaseException, __: TracebackType | None) -> None:
        window.faults.post(window.show_fault, error)

    sys.excepthook = show_fault
    threading.excepthook = lambda raised: show_fault(raised.exc_type, raised.exc_value or RuntimeError(), None)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: window.close())
    return qt.exec()
