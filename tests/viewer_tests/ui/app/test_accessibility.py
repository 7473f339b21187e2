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

from viewer.engine.demo import recording as demo
from viewer.ui.commands.table import MENUS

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


def is_our_control(widget):
    """Whether it can be used now, and is not a part that Qt makes for another control."""
    if not (isinstance(widget, CONTROLS) and widget.isVisible() and widget.isEnabled()):
        return False
    parent = widget.parent()
    is_qts_own = widget.objectName().startswith(("qt_", "Scroll")) or parent.objectName().startswith("qt_")
    return not is_qts_own and not isinstance(parent, CONTROLS)


def is_named_and_reachable(control):
    is_named = control.accessibleName() or (isinstance(control, QAbstractButton) and control.text())
    is_reachable = control.focusPolicy() & Qt.FocusPolicy.TabFocus or isinstance(control, QAbstractSlider)
    return is_named and is_reachable


def unfit(parent):
    controls = filter(is_our_control, parent.findChildren(QWidget))
    return [each for each in controls if not is_named_and_reachable(each)]


def test_every_command_is_bound_and_every_control_is_named_reachable_and_fits(reader, demo_path, tmp_path):
    reader.open(copy(demo_path, tmp_path), demo.PASSWORD).press("S")
    commands = [each for menu in MENUS.values() for each in menu if each]
    keys = [key for each in commands for key in each.keys.split()]
    assert len(keys) == len(set(keys))
    assert [each.name for each in commands if not reader.window.commands.is_bound(each.name)] == []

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
