"""The preview of a repair."""

from collections.abc import Callable

from PySide6.QtWidgets import QPlainTextEdit, QWidget

from medio.integrity import Repair
from viewer.ui.widgets.basic import label, named
from viewer.ui.widgets.dialog import Dialog


class RepairDialog(Dialog):
    """Shows what a repair would do and what it cannot, and calls `go_ahead` if the reader agrees."""

    def __init__(self, parent: QWidget, plan: Repair, go_ahead: Callable[[], None]) -> None:
        super().__init__(parent, "Repair the recording", "Repair" if plan.steps else None)
        self.accepted.connect(go_ahead)
        if plan.steps:
            intro = "This will be done. Every file that is replaced is kept in the recording's .medtrace folder."
        else:
            intro = "There is nothing that can be repaired."
        parts: list[QWidget] = [label(intro, wrap=True)]
        if plan.steps or plan.refusals:
            steps = QPlainTextEdit("\n".join([*plan.steps, *plan.refusals]), readOnly=True, tabChangesFocus=True)
            parts.append(named(steps, "What will be done"))
        self.run(*parts, width=640)
