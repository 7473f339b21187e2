"""All that is wrong with the recording in one list, with verify and repair."""

import os
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

import medio
from medio import Problem
from medio.integrity import Repair
from viewer.model.file_watch import FileWatch
from viewer.model.pane.pane import Pane
from viewer.model.tasks import UiQueue
from viewer.ui.dialogs.repair_dialog import RepairDialog
from viewer.ui.widgets.basic import button, column, configured, label, named, row
from viewer.ui.widgets.dialog import tell
from viewer.ui.widgets.own_keys import OwnKeys
from viewer.ui.widgets.working import Working

_MOST_LISTED = 2000  # The summary counts them all.
_PROBLEM = Qt.ItemDataRole.UserRole


def _count_text(problems: list[Problem]) -> str:
    return "1 problem" if len(problems) == 1 else f"{len(problems) or 'No'} problems"


class ProblemsPanel(QWidget):
    """Lists the problems met in reading or, once the recording has been verified, all of them.

    `reopen` is called after a repair, which closes the recording's files.
    """

    def __init__(self, pane: Pane, watch: FileWatch, ui_queue: UiQueue, reopen: Callable[[], None]) -> None:
        super().__init__()
        self._session = pane.timeline.part
        self._cursor, self._paging = pane.cursor, pane.paging
        self._watch = watch
        self._ui_queue = ui_queue
        self._reopen = reopen
        self._verified: list[Problem] | None = None
        self.summary = label(wrap=True)
        self.list = named(configured(QListWidget(), wordWrap=True, alternatingRowColors=True, spacing=2), "Problems")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        OwnKeys(self.list)
        tools = row(
            button("Verify", self.verify, "Check every checksum, index, block and parity file"),
            button("Repair…", self.repair, "Shows first what it would do"),
            None,
        )
        self.setLayout(column(self.summary, self.list, tools, margin=6))
        self.list.currentItemChanged.connect(self._go)
        for signal in (watch.changed, pane.timeline.changed, pane.cursor.axis_changed):
            signal.connect(self._show)
        self._show()

    # The list

    def _show(self) -> None:
        if self._verified is None:
            problems = self._watch.problems()
            self.summary.setText(f"{_count_text(problems)} met so far. Verify checks the whole recording.")
        else:
            problems = self._verified
            self.summary.setText(f"The whole recording was verified. {_count_text(problems)} found.")
        self.list.clear()
        for problem in problems[:_MOST_LISTED]:
            item = QListWidgetItem(self._text_of(problem), self.list)
            item.setData(_PROBLEM, problem)

    def _text_of(self, problem: Problem) -> str:
        """Its channel and time, if it has any, above its message with the paths shortened."""
        axis = self._cursor.axis
        where = [problem.channel] if problem.channel else []
        if problem.start_time is not None and problem.end_time is not None:
            where.append(f"{axis.full(problem.start_time)} to {axis.time(problem.end_time)}")
        message = problem.message.replace(self._session.store.root + os.sep, "")
        return f"{', '.join(where)}\n{message}" if where else message

    def _go(self, item: QListWidgetItem | None) -> None:
        time = item.data(_PROBLEM).start_time if item else None
        if time is not None:
            self._paging.show(time)

    # Verifying and repairing

    def verify(self) -> None:
        Working(
            self,
            self._ui_queue,
            "Verifying",
            lambda progress: medio.verify(self._session, progress=progress),
            self._show_verified,
        )

    def _show_verified(self, problems: list[Problem]) -> None:
        self._verified = problems
        self._show()

    def repair(self) -> None:
        """Work out a repair, and offer it. Nothing is changed until the reader agrees."""
        Working(
            self,
            self._ui_queue,
            "Examining",
            lambda progress: medio.plan_repair(self._session, progress=progress),
            self._offer_repair,
        )

    def _offer_repair(self, plan: Repair) -> None:
        RepairDialog(self, plan, lambda: self._apply_repair(plan))

    def _apply_repair(self, plan: Repair) -> None:
        self._session.close()  # Windows cannot replace an open file.
        Working(self, self._ui_queue, "Repairing", plan.apply, self._repaired)

    def _repaired(self, remaining: list[Problem]) -> None:
        window = self.window()  # Reopening takes this panel out of it.
        self._reopen()
        if remaining:
            tell(window, "Repair", f"The repair is done, but {len(remaining)} problems remain.")
        else:
            tell(window, "Repair", "The recording was repaired, and verifies.")
