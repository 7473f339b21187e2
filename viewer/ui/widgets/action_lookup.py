"""How a widget reaches the commands that its buttons run, without knowing who runs them."""

from typing import Protocol

from PySide6.QtGui import QAction


class ActionLookup(Protocol):
    def __getitem__(self, name: str) -> QAction:
        """The action of a command. The names are in `viewer.ui.commands.table`."""
