"""All of the window can be worked with the keys, read aloud, and fitted on a small screen."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QComboBox,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)
from support import copy
from viewer.ui.commands.table import MENUS

from viewer.engine.demo import recording as demo

DIALOGS = (
    "show_details",
    "export_recording",
    "clip_mark",
    "make_report",
    "edit_preferences",
    "edit_mark",
    "add_note",
    "describe_segment",
    "go_to_time",
    "calibrate",
    "choose_reference",
    "edit_montages",
    "compare_seizures",
    "show_keys",
)


CONTROLS = (QAbstractButton, QAbstractItemView, QAbstractSlider, QAbstractSpinBox, QComboBox, QLineEdit, QPlainTextEdit)


def test_every_command_is_bound_and_every_control_is_named_reachable_and_fits(reader, demo_path, tmp_path):
    reader.open(copy(demo_path, tmp_path), demo.PASSWORD).press("S")
    commands = [each for menu in MENUS.values() for each in menu if each]
    keys = [key for each in commands for key in each.keys.split()]
    assert len(keys) == len(set(keys))
    assert [each.name for each in commands if not reader.window.commands.is_bound(each.name)] == []

    def unfit(parent):
        own = [
            each
            for each in parent.findChildren(QWidget)
            if isinstance(each, CONTROLS) and each.isVisible() and each.isEnabled()
        ]
        own = [
            each
            for each in own
            if not each.objectName().startswith(("qt_", "Scroll"))
            and not isinstance(each.parent(), CONTROLS)
            and not each.parent().objectName().startswith("qt_")
        ]
        named = [each for each in own if each.accessibleName() or (isinstance(each, QAbstractButton) and each.text())]
        return [
            each
            for each in own
            if each not in named
            or not (each.focusPolicy() & Qt.FocusPolicy.TabFocus or isinstance(each, QAbstractSlider))
        ]

    assert reader.screen.traces.width() * reader.screen.traces.height() > 0.8 * 1366 * 768
    for name in ("show_channels", "show_marks", "show_trends", "measure", "show_problems", "show_video"):
        reader.trigger(name)
        assert unfit(reader.screen) == [], name
        assert reader.window.minimumSizeHint().boundedTo(reader.window.size()) == reader.window.minimumSizeHint(), name
        reader.trigger(name)
    for name in DIALOGS:
        reader.trigger(name)
        dialog = reader.dialog()
        assert unfit(dialog) == [], name
        assert dialog.minimumSizeHint().width() <= 960, name
        assert dialog.minimumSizeHint().height() <= 540, name
        dialog.reject()
