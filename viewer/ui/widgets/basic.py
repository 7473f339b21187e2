"""Labels, buttons and layouts, which the rest are built from. Text from a recording is always shown as plain text."""

import html
import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QBoxLayout,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

Widget = TypeVar("Widget", bound=QWidget)


def label(
    text: str = "", *, muted: bool = False, alarm: bool = False, wrap: bool = False, scale: float = 1.0
) -> QLabel:
    """Plain text. The theme colours it if it is `muted` or an `alarm`."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    made.setProperty("muted", muted)
    made.setProperty("alarm", alarm)
    if scale != 1:
        font = made.font()
        font.setPointSizeF(font.pointSizeF() * scale)
        made.setFont(font)
    return made


def tooltip(text: str) -> str:
    """Text that a tooltip shows as it is, and wraps."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def named(widget: Widget, name: str, tip: str = "") -> Widget:
    """The widget, with a name for screen readers and a tooltip."""
    widget.setAccessibleName(name)
    widget.setToolTip(tooltip(tip))
    return widget


def configured(widget: Widget, **properties: object) -> Widget:
    """The widget, with some of its Qt properties set."""
    for name, value in properties.items():
        widget.setProperty(name, value)
    return widget


def button(text: str, run: Callable[[], object], tip: str = "") -> QPushButton:
    spoken = re.sub("&(.)", r"\1", text)  # "&" marks the access key, and "&&" is a real one.
    made = named(QPushButton(text), spoken, tip)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: run())
    return made


def _fill(layout: QBoxLayout, parts: Iterable[QWidget | QLayout | None]) -> None:
    for part in parts:
        if part is None:
            layout.addStretch()
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)


def row(*parts: QWidget | QLayout | None) -> QHBoxLayout:
    """Parts side by side. None is a stretch."""
    layout = QHBoxLayout()
    _fill(layout, parts)
    return layout


def column(*parts: QWidget | QLayout | None, margin: int | None = None) -> QVBoxLayout:
    """Parts one below the other. None is a stretch."""
    layout = QVBoxLayout()
    _fill(layout, parts)
    if margin is not None:
        layout.setContentsMargins(margin, margin, margin, margin)
    return layout


def form(*fields: tuple[str, QWidget]) -> QFormLayout:
    """Fields with their titles, which are also their names for screen readers."""
    layout = QFormLayout()
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, widget in fields:
        widget.setAccessibleName(widget.accessibleName() or title.replace("&", ""))
        layout.addRow(title, widget)
    return layout
