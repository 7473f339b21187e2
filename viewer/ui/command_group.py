"""The base of the classes whose methods run the commands for an open recording."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QObject

if TYPE_CHECKING:
    from viewer.ui.review_screen import ReviewScreen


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

    def release(self) -> None:
        """Stop whatever it has running."""
