"""The light and dark themes. Left is blue and right vermilion, which colour-blind readers can tell apart."""

from functools import cache

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from viewer import assets

_STYLE = """
QToolBar {{ border: 0; border-bottom: 1px solid {border}; padding: 2px 6px; spacing: 3px; background: {panel}; }}
QToolBar QLabel, QLabel[muted=true] {{ color: {muted}; }}
QToolBar QToolButton {{ padding: 3px 6px; border: 1px solid transparent; border-radius: 4px; }}
QToolBar QToolButton:hover, QToolBar QToolButton:focus {{ border-color: {border}; background: {field}; }}
QToolBar QToolButton:checked {{ background: {accent}; color: {on_accent}; }}
QStatusBar {{ border-top: 1px solid {border}; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QStatusBar::item {{ border: 0; }}
QLabel[alarm=true] {{ color: {damage}; }}
Banner {{ background: {banner}; border-bottom: 1px solid {border}; }}
QMainWindow::separator {{ background: {border}; width: 3px; height: 3px; }}
"""
# Fusion draws these darker than the window, which on a dark one cannot be seen.
_DARK_STYLE = """
QCheckBox::indicator:unchecked, QListView::indicator:unchecked {{ border: 1px solid {muted}; background: {field}; }}
QDockWidget::close-button, QDockWidget::float-button {{ background: {muted}; border-radius: 2px; }}
"""


class Theme:
    def __init__(self, name: str) -> None:
        self._hex: dict[str, str] = assets.load("themes.json").get(name) or assets.load("themes.json")["light"]
        self.trace_colours = {name: self(name).rgba() for name in ("left", "right", "midline", "other", "muted")}

    def __call__(self, name: str, alpha: int = 255) -> QColor:
        colour = QColor(self._hex[name])
        colour.setAlpha(alpha)
        return colour

    def apply(self, application: QApplication) -> None:
        role, palette = QPalette.ColorRole, QPalette(self("panel"), self("panel"))
        for name, roles in {
            "text": (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
            "field": (role.Base, role.ToolTipBase),
            "panel": (role.AlternateBase,),
            "accent": (role.Highlight, role.Link, role.Accent),
            "on_accent": (role.HighlightedText,),
            "muted": (role.PlaceholderText,),
        }.items():
            for each in roles:
                palette.setColor(each, self(name))
        for each in (role.WindowText, role.Text, role.ButtonText):
            palette.setColor(QPalette.ColorGroup.Disabled, each, self("muted", 150))
        application.setPalette(palette)
        application.setStyleSheet((_STYLE + _DARK_STYLE * (self("panel").lightness() < 128)).format(**self._hex))


@cache
def theme_named(name: str) -> Theme:
    return Theme(name)
