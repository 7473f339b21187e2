"""The thread of the background pass: when it works, waits, stands aside and ends."""

import threading
from collections.abc import Callable

from medio import CancelledError
from viewer.engine import right_of_way

_LONGEST_YIELD_SECONDS = 0.25  # So that a pager that is never idle slows the pass but does not stop it.


class BackgroundThread:
    """It does its work once, and again whenever it is woken. The work calls `pause_point` often.

    It stands aside while `may_work` is clear, as the pager has it while there is a page to make.
    """

    def __init__(self, may_work: threading.Event | None) -> None:
        self.thread: threading.Thread | None = None
        self.is_paused = False
        self.is_stopped = False
        self._may_work = may_work
        self._is_woken = True
        self._changed = threading.Condition()

    def start(
        self, work: Callable[[], None], on_error: Callable[[Exception], None], clean_up: Callable[[], None]
    ) -> None:
        """An error pauses it. CancelledError ends it."""
        self.thread = threading.Thread(target=self._run, args=(work, on_error, clean_up), name="survey", daemon=True)
        self.thread.start()

    def wake(self) -> None:
        with self._changed:
            self._is_woken = True
            self._changed.notify_all()

    def pause(self, paused: bool) -> None:
        self.is_paused = paused
        self.wake()

    def stop(self) -> None:
        self.is_stopped = True
        self.wake()

    def stand_aside(self) -> None:
        """Let the window and the pager go first. Raises CancelledError once stopped."""
        right_of_way.give()
        if self._may_work and not self._may_work.is_set() and not self.is_stopped:
            self._may_work.wait(_LONGEST_YIELD_SECONDS)
        if self.is_stopped:
            raise CancelledError("Closed.")

    def pause_point(self) -> None:
        """As `stand_aside`, but it also waits while paused."""
        if self.is_paused:
            with self._changed:
                self._changed.wait_for(lambda: not self.is_paused or self.is_stopped)
        self.stand_aside()

    def _run(
        self, work: Callable[[], None], on_error: Callable[[Exception], None], clean_up: Callable[[], None]
    ) -> None:
        right_of_way.keep_behind(right_of_way.FOR_BACKGROUND)
        try:
            while self._wait_until_woken():
                try:
                    work()
                except CancelledError:
                    return
                except Exception as error:
                    if not self.is_stopped:
                        self.is_paused = True
                        on_error(error)
        finally:
            clean_up()

    def _wait_until_woken(self) -> bool:
        """Returns whether to go on."""
        with self._changed:
            self._changed.wait_for(lambda: self._is_woken)
            self._is_woken = False
        return not self.is_stopped
