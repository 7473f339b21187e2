"""All that is wrong with the recording in one list, with verify and repair."""

import os
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QPlainTextEdit, QWidget

import medio
from medio import Problem
from medio.integrity import Repair
from viewer.model.review import Review
from viewer.ui.traces import scenes
from viewer.ui.widgets.basic import Dialog, OwnKeys, Working, button, column, configured, label, named, row, tell

_MOST_LISTED = 2000


class RepairDialog(Dialog):
    def __init__(self, parent: QWidget, plan: Repair, go_ahead: Callable[[], None]) -> None:
        super().__init__(parent, "Repair the recording", "Repair" if plan.steps else None)
        self.accepted.connect(go_ahead)
        steps = named(
            QPlainTextEdit("\n".join([*plan.steps, *plan.refusals]), readOnly=True, tabChangesFocus=True),
            "What will be done",
        )
        intro = (
            "This will be done. Every file that is replaced is kept in the recording's .medtrace folder."
            if plan.steps
            else "There is nothing that can be repaired."
        )
        self.run(label(intro, wrap=True), *[steps] * bool(plan.steps or plan.refusals), width=640)


class ProblemsPanel(QWidget):
    def __init__(self, review: Review, reopen: Callable[[], None]) -> None:
        super().__init__()
        self._review, self._reopen = review, reopen
        self._verified: list[Problem] | None = None
        self.summary, self.list = (
            label(wrap=True),
            named(configured(QListWidget(), wordWrap=True, alternatingRowColors=True, spacing=2), "Problems"),
        )
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        OwnKeys(self.list)
        tools = row(
            button("Verify", self.verify, "Check every checksum, index, block and parity file"),
            button("Repair…", self.repair, "Shows first what it would do"),
            None,
        )
        self.setLayout(column(self.summary, self.list, tools, margin=6))
        self.list.currentItemChanged.connect(self._go)
        review.overview_changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        review, axis = self._review, scenes.axis_of(self._review.view)
        problems = review.problems() if self._verified is None else self._verified
        found = f"{len(problems) or 'No'} problem{'s' * (len(problems) != 1)}"
        self.summary.setText(
            f"{found} met so far. Verify checks the whole recording."
            if self._verified is None
            else f"The whole recording was verified. {found} found."
        )
        self.list.clear()
        for problem in problems[:_MOST_LISTED]:
            span = (
                [f"{axis.full(problem.start_time)} to {axis.time(problem.end_time)}"]
                if problem.start_time is not None and problem.end_time is not None
                else []
            )
            heading = ", ".join([*filter(None, [problem.channel]), *span])
            item = QListWidgetItem(
                "\n".join(filter(None, (heading, problem.message.replace(review.session.store.root + os.sep, "")))),
                self.list,
            )
            item.setData(Qt.ItemDataRole.UserRole, problem)

    def _go(self, item: QListWidgetItem | None) -> None:
        if item and (time := item.data(Qt.ItemDataRole.UserRole).start_time) is not None:
            self._review.view.show(time)

    def _show_verified(self, problems: list[Problem]) -> None:
        self._verified = problems
        self._show()

    def verify(self) -> None:
        session = self._review.session
        Working(
            self,
            self._review.ui_queue,
            "Verifying",
            lambda progress: medio.verify(session, progress=progress),
            self._show_verified,
        )

    def repair(self) -> None:
        session, ui_queue = self._review.session, self._review.ui_queue

        def planned(plan: Repair) -> None:
            def apply() -> None:
                session.close()  # Windows cannot replace an open file.
                Working(self, ui_queue, "Repairing", plan.apply, self._repaired)

            RepairDialog(self, plan, apply)

        Working(self, ui_queue, "Examining", lambda progress: medio.plan_repair(session, progress=progress), planned)

    def _repaired(self, problems: list[Problem]) -> None:
        window = self.window()
        self._reopen()
        tell(
            window,
            "Repair",
            f"The repair is done, but {len(problems)} problems remain."
            if problems
            else "The recording was repaired, and verifies.",
        )
