"""The window's model of the marks, with its saver running, and no window."""

import time

from PySide6.QtCore import QCoreApplication

from viewer.model.marks.marks import Marks
from viewer.model.marks.saver import SaveState
from viewer.model.tasks import UiQueue


def raise_it(error):
    raise error


def marks_of(session, on_fault=raise_it, **options):
    marks = Marks(session, UiQueue(), on_fault, **options)
    marks.saver.start()
    return settled(marks)


def settled(marks, condition=lambda: True):
    """Once the saver has answered all that was asked of it, and the condition holds."""
    deadline = time.monotonic() + 60
    while True:
        QCoreApplication.processEvents()
        has_answered = marks.is_loaded and marks.report.requests == marks.saver.requests
        if has_answered and marks.state is not SaveState.SAVING and condition():
            return marks
        assert time.monotonic() < deadline, marks.report
        time.sleep(0.001)
