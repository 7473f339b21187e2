"""Locking the window, by hand or when it is idle, and entering passwords."""

from collections.abc import Callable

from PySide6.QtWidgets import QDialog, QWidget

from medio import PasswordError
from viewer.model.sitting import Sitting, Stage
from viewer.model.user.settings import Settings
from viewer.ui.app.opener import Opener
from viewer.ui.commands.actions import Actions
from viewer.ui.dialogs.password_dialog import PasswordDialog
from viewer.ui.widgets.working import Working


class Locking:
    """`reopen` opens the present recording again with the keys that it has."""

    def __init__(
        self,
        window: QWidget,
        actions: Actions,
        settings: Settings,
        sitting: Sitting,
        opener: Opener,
        reopen: Callable[[], None],
    ) -> None:
        self._window, self._actions, self._settings = window, actions, settings
        self._sitting, self._opener, self._reopen = sitting, opener, reopen

    @property
    def is_being_watched(self) -> bool:
        """Whether the reader is presumably there without touching anything."""
        return self._actions["auto_page"].isChecked() or self._actions["play"].isChecked()

    def lock(self) -> None:
        if self._sitting.review:
            self._sitting.blank()
            for dialog in self._window.findChildren(QDialog):
                dialog.reject()
            self._sitting.lock()

    def lock_if_idle(self, idle_seconds: float) -> None:
        minutes, stage = self._settings.idle_lock_minutes, self._sitting.stage
        is_due = stage is Stage.READING and minutes > 0 and idle_seconds > 60 * minutes
        if not is_due and stage is not Stage.BLANKED:
            return
        if any(each.is_running for each in self._window.findChildren(Working)):
            self._sitting.blank()  # An export needs the keys to finish.
        else:
            self.lock()

    def unlock(self) -> None:
        if locked := self._sitting.locked:
            self._opener.open(locked.path, intro="Type the recording's password to carry on.")

    def ask_for_level_2(self) -> None:
        if not self._sitting.review:
            return
        timeline = self._sitting.review.timeline
        part, start_time = timeline.part, timeline.start_time

        def attempt(password: str) -> None:
            part.unlock(password)
            if part.access_level < 2:
                raise PasswordError("That is the level 1 password. The identity needs level 2.")

        def done(_: None) -> None:
            if timeline.start_time == start_time:
                self._sitting.take_in_higher_password()
            else:
                self._reopen()  # The password has moved the axis, and with it every time that is in hand.

        intro = "Enter the level 2 password. You keep your place."
        PasswordDialog(self._window, part.path, intro, part.hints, attempt, done)
