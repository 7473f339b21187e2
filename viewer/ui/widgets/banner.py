"""A notice above the traces."""

from collections.abc import Callable

from PySide6.QtWidgets import (
    QFrame,
)

from viewer.ui.widgets.basic import button, label, row


class Banner(QFrame):
    """One line above the traces about a state that lasts, with what can be done about it."""

    def __init__(self, *actions: tuple[str, Callable[[], object]]) -> None:
        super().__init__()
        self.text = label(wrap=True)
        self.buttons = [button(*action) for action in actions]
        layout = row(self.text, *self.buttons)
        layout.setStretch(0, 1)
        layout.setContentsMargins(10, 3, 6, 3)
        self.setLayout(layout)
        self.hide()

    def say(self, text: str) -> None:
        self.text.setText(text)
        self.setVisible(bool(text))
