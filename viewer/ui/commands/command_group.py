"""The base of the classes that run the commands for an open recording."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from medio.toolkit import Progress
from viewer.model.review import Review
from viewer.model.user.settings import Settings
from viewer.ui.commands.actions import Actions, Handler
from viewer.ui.traces.trace_view import TraceView
from viewer.ui.widgets.docks import Docks
from viewer.ui.widgets.working import Working

NO_MARK_SELECTED = "Click a mark to select it first"


@dataclass(frozen=True)
class Workspace:
    """What commands work with: the recording's models, and the parts of the screen that they use."""

    review: Review
    settings: Settings
    actions: Actions
    screen: QWidget  # The parent of their dialogs.
    traces: TraceView
    docks: Docks
    say: Callable[[str], None]  # Shows a passing message.


class CommandGroup(QObject):
    """It binds its commands as it is made, and unbinds them on `release`."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.screen)
        self.workspace = workspace
        self.review, self.actions, self.screen = workspace.review, workspace.actions, workspace.screen
        self.say = workspace.say
        self._bound: list[str] = []

    def bind(self, handlers: dict[str, Handler]) -> None:
        for name, handler in handlers.items():
            self.actions.bind(name, handler)
            self._bound.append(name)

    def bind_both_ways(self, handlers: dict[str, Callable[[int], object]]) -> None:
        """Bind the commands "name:1" and "name:-1" to one handler, which is given the direction."""
        for name, handler in handlers.items():
            self.bind({f"{name}:{direction}": partial(handler, direction) for direction in (1, -1)})

    def release(self) -> None:
        """Unbind its commands, and stop whatever it has running."""
        for name in self._bound:
            self.actions.unbind(name)

    def work(self, title: str, run: Callable[[Progress], Any], done: Callable[[Any], object]) -> None:
        """Do something long off the window's thread, with progress and Cancel."""
        Working(self.screen, self.review.ui_queue, title, run, done)

    def once_marks_are_read(self, run: Callable[..., object]) -> Callable[..., None]:
        """`run`, made to wait for the marks. Without that, an output would hold none and say nothing."""
        review = self.review

        def when_ready(*arguments: object) -> None:
            if review.marks.is_loaded:
                run(*arguments)
                return
            review.start_background()
            self.work("Reading the marks", review.marks.saver.wait_until_read, lambda _: when_ready(*arguments))

        return when_ready
