"""Work off the UI thread, with its results delivered on it."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from medio import CancelledError, MedioError
from medio.toolkit import Progress

_SMALLEST_PROGRESS = 0.004  # A smaller step would not move a progress bar.


class UiQueue(QObject):
    """Runs functions on the thread that made it, in order, until it is closed."""

    _posted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.is_open = True
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def _deliver(self, call: tuple[Callable[..., object], tuple[Any, ...]]) -> None:
        if self.is_open:
            function, arguments = call
            function(*arguments)

    def post(self, function: Callable[..., object], *arguments: Any) -> None:
        """Call a function later, on the queue's thread. Any thread may post."""
        with suppress(RuntimeError):  # Qt has shut down.
            self._posted.emit((function, arguments))

    def to(self, function: Callable[..., object]) -> Callable[..., None]:
        """A stand-in for a function, which posts each call of it."""
        return lambda *arguments: self.post(function, *arguments)


def _reraise(error: Exception) -> None:
    raise error


class Task:
    """A piece of work on a thread of its own. Its outcome goes to `done` or `failed` on the UI thread.

    `work` gets a progress callback. Any error but a MedioError is also raised on the UI thread, as a fault of ours.
    """

    def __init__(
        self,
        ui_queue: UiQueue,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object],
        failed: Callable[[MedioError], object],
        progressed: Callable[[float], object] = lambda _: None,
    ) -> None:
        self.is_cancelled = False
        self._reported = -1.0

        def progress(fraction: float) -> bool:
            if abs(fraction - self._reported) >= _SMALLEST_PROGRESS:
                self._reported = fraction
                ui_queue.post(progressed, fraction)
            return not self.is_cancelled and ui_queue.is_open

        def run() -> None:
            try:
                ui_queue.post(done, work(progress))
            except MedioError as error:
                ui_queue.post(failed, error)
            except Exception as error:
                ui_queue.post(failed, CancelledError("It stopped with an unexpected error."))
                ui_queue.post(_reraise, error)

        self.thread = threading.Thread(target=run, name="task", daemon=True)
        self.thread.start()

    def cancel(self) -> None:
        self.is_cancelled = True


class LatestTask:
    """Runs one piece of work at a time. Of those asked for meanwhile, only the newest follows."""

    def __init__(
        self, ui_queue: UiQueue, done: Callable[[Any], object], failed: Callable[[MedioError], object] = lambda _: None
    ) -> None:
        self._ui_queue, self._done, self._failed = ui_queue, done, failed
        self._next: Callable[[], Any] | None = None
        self.is_busy = False

    def run(self, work: Callable[[], Any]) -> None:
        self._next = work
        if not self.is_busy:
            self._begin()

    def _begin(self) -> None:
        work, self._next = self._next, None
        self.is_busy = work is not None
        if work:
            Task(
                self._ui_queue,
                lambda _: work(),
                lambda result: self._end(self._done, result),
                lambda error: self._end(self._failed, error),
            )

    def _end(self, tell: Callable[[Any], object], outcome: Any) -> None:
        self._begin()
        tell(outcome)
