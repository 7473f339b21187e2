"""The menus and their actions, made from the table of commands."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from medio import MedioError
from viewer.ui.commands.table import MENUS, QUICK_NOTES, Command
from viewer.ui.widgets.basic import tooltip

NO_RECORDING = "Open a recording first"
Handler = Callable[..., object]  # That of a toggle is given its new state.


class Actions:
    """A command is enabled while something is bound to it and nothing refuses it."""

    def __init__(self, window: QMainWindow, on_error: Callable[[MedioError], None]) -> None:
        self._on_error = on_error
        self._commands: dict[str, Command] = {}
        self._actions: dict[str, QAction] = {}
        self._handlers: dict[str, Handler] = {}
        self.menus: dict[str, QMenu] = {}
        for title, commands in MENUS.items():
            self.menus[title] = menu = window.menuBar().addMenu(title)
            menu.setToolTipsVisible(True)
            for command in commands:
                if command:
                    menu.addAction(self._make(window, command))
                else:
                    menu.addSeparator()
        quick = QMenu("Quick label", window)
        quick.addActions([self._make(window, command) for command in QUICK_NOTES])
        self.menus["&Marks"].insertMenu(self["add_span"], quick)

    def __getitem__(self, name: str) -> QAction:
        return self._actions[name]

    def _make(self, window: QMainWindow, command: Command) -> QAction:
        action = QAction(command.text, window)
        action.setShortcuts(command.shortcuts)
        action.setCheckable(command.toggles)
        action.triggered.connect(partial(self._run, command))
        self._commands[command.name] = command
        self._actions[command.name] = action
        self.refuse(command.name, NO_RECORDING)
        return action

    def _run(self, command: Command, *_: object) -> None:
        handler = self._handlers[command.name]
        try:
            if command.toggles:
                handler(self[command.name].isChecked())
            else:
                handler()
        except MedioError as error:
            self._on_error(error)

    def bind(self, name: str, handler: Handler) -> None:
        """Say what a command does, and enable it. A name that the table lacks raises KeyError."""
        self.refuse(name, "")
        self._handlers[name] = handler

    def unbind(self, name: str) -> None:
        del self._handlers[name]
        self[name].setChecked(False)
        self.refuse(name, NO_RECORDING)

    def is_bound(self, name: str) -> bool:
        return name in self._handlers

    def refuse(self, name: str, reason: str) -> None:
        """Disable a command, with the reason as its tooltip. An empty reason enables it."""
        self[name].setEnabled(not reason)
        self[name].setToolTip(tooltip(reason or self._usual_tip(name)))

    def allow_if(self, name: str, is_allowed: object, otherwise: str) -> None:
        self.refuse(name, "" if is_allowed else otherwise)

    def _usual_tip(self, name: str) -> str:
        command = self._commands[name]
        tip = command.tip or command.text.rstrip("…")
        keys = self[name].shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        return f"{tip} ({keys})" if keys else tip
