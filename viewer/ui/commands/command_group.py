"""The base of the classes whose methods run the commands for an open recording."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

from viewer.ui.widgets.basic import Working

if TYPE_CHECKING:
    from viewer.ui.app.review_screen import ReviewScreen


class CommandGroup(QObject):
    def __init__(self, screen: "ReviewScreen") -> None:
        super().__init__(screen)
        self.screen, self.review, self.actions = screen, screen.review, screen.commands
        self.view, self.marks, self.session = screen.review.view, screen.review.marks, screen.review.session
        self.connect_signals()

    def connect_signals(self) -> None:
        pass

    def update(self) -> None:
        """Make its actions' ticks and refusals follow the model."""

    def once_marks_are_read(self, run: Callable[..., object]) -> Callable[..., None]:
        """`run`, made to wait for the marks. Without that, an output would hold none and say nothing."""

        def when_ready(*arguments: object) -> None:
            if self.marks.is_loaded:
                run(*arguments)
                return
            self.review.start_background()
            wait = self.marks.saver.wait_until_read
            Working(self.screen, self.review.ui_queue, "Reading the marks", wait, lambda _: when_ready(*arguments))

        return when_ready

    def release(self) -> None:
        """Stop whatever it has running."""
