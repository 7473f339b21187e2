"""A drop-down list of the usual values of a setting."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox

from viewer.ui.widgets.basic import named
from viewer.ui.widgets.own_keys import OwnKeys

_OTHER = "Other…"
_POPUP_MARGIN = 30  # Pixels for the tick and the scroll bar.


class StepBox(QComboBox):
    """Offers the usual values, and shows the present one even if it is none of them.

    It never changes by itself: it calls `chosen`, and shows what the next `offer` says. `other` adds "Other…".
    """

    def __init__(
        self, name: str, characters: int, chosen: Callable[[Any], object], other: Callable[[], object] | None = None
    ) -> None:
        super().__init__()
        named(self, name, name)
        self.setMinimumContentsLength(characters)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMaxVisibleItems(24)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # A click must leave the keys with the traces.
        OwnKeys(self)
        self._chosen, self._other = chosen, other
        self._options: list[tuple[Any, str]] = []
        self._place = 0
        self.activated.connect(self._activated)

    def offer(self, values: Sequence[Any], present: Any, text: Callable[[Any], str]) -> None:
        if present not in values:
            values = [present, *values]
        options = [(value, text(value)) for value in values]
        if options != self._options:
            self._options = options
            self.clear()
            self.addItems([text for _, text in options])
            if self._other:
                self.addItem(_OTHER)
            self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + _POPUP_MARGIN)
        self._place = list(values).index(present)
        self.setCurrentIndex(self._place)

    def _activated(self, index: int) -> None:
        self.setCurrentIndex(self._place)
        if index < len(self._options):
            self._chosen(self._options[index][0])
        elif self._other:
            self._other()
