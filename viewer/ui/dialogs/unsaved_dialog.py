"""The changes that are not in the recording and need the reader's decision: refused, overtaken, or made elsewhere."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QGridLayout, QListWidget, QPlainTextEdit, QWidget

from medio import Change, Conflict, MedioError, Record, Seizure, describe, exchange, timetext
from viewer.model.marks.marks import Marks
from viewer.model.marks.unsaved import CONFLICT, Unsaved, changes_text
from viewer.model.marks.waiting import Bundle, needs_higher_password
from viewer.model.pane.pane import Pane
from viewer.model.tasks import UiQueue
from viewer.ui.dialogs import waiting_dialog
from viewer.ui.widgets.basic import button, label, named, row
from viewer.ui.widgets.dialog import Dialog, tell
from viewer.ui.widgets.working import Working

_MOST_SHOWN = 200  # Marks of one item. One more is put in words, which tells that there are more.
_MOST_LIST_ROWS = 5


class _Choice(NamedTuple):
    """A button for what can be done with an item."""

    text: str
    run: Callable[[], object]


def _show_entries(box: QPlainTextEdit, entries: list[str]) -> None:
    if len(entries) > _MOST_SHOWN:
        entries = [*entries[:_MOST_SHOWN], "…"]
    box.setPlainText("\n\n".join(entries))


class UnsavedDialog(Dialog):
    """Lists the items to decide about, and closes by itself once none is left.

    An item is an edit that was set aside, or a bundle of edits that may be for this recording.
    `say` shows a passing message.
    """

    def __init__(
        self, parent: QWidget, pane: Pane, marks: Marks, ui_queue: UiQueue, say: Callable[[str], None]
    ) -> None:
        super().__init__(parent, "Changes that are not saved")
        self._screen = parent
        self._session = pane.timeline.part
        self._cursor, self._paging = pane.cursor, pane.paging
        self._marks = marks
        self._lasting_queue = ui_queue  # The dialog's own closes with it, which may be before a move has ended.
        self._say = say
        self._items: list[Unsaved | Bundle] = []
        self._opened: dict[tuple, Bundle] = {}  # By their files: the offers for which a former password was typed.
        self.list = named(QListWidget(), "Changes to decide about")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(self._show_item)
        self.explanation = label(wrap=True)
        self._choices = row()
        self.run(self.list, self.explanation, self._make_versions(), self._choices, width=780, height=440)
        marks.state_changed.connect(self._fill)
        marks.changed.connect(self._show_item)
        self._fill()

    def _make_versions(self) -> QGridLayout:
        self._mine_title = label(muted=True)
        self._theirs_title = label("In the recording now", muted=True)
        self.mine = named(QPlainTextEdit(readOnly=True, tabChangesFocus=True), "Your version")
        self.theirs = named(QPlainTextEdit(readOnly=True, tabChangesFocus=True), "The version in the recording")
        grid = QGridLayout()
        grid.addWidget(self._mine_title, 0, 0)
        grid.addWidget(self.mine, 1, 0)
        grid.addWidget(self._theirs_title, 0, 1)
        grid.addWidget(self.theirs, 1, 1)
        return grid

    def done(self, result: int) -> None:
        if self.isVisible():
            self._marks.state_changed.disconnect(self._fill)
            self._marks.changed.disconnect(self._show_item)
        QDialog.done(self, result)

    # The list, and the item that is chosen in it

    def _fill(self) -> None:
        offers = [self._opened.get(bundle.files, bundle) for bundle in self._marks.offers]
        items: list[Unsaved | Bundle] = [*self._marks.report.set_aside, *offers]
        if not items:
            self.accept()
        elif items != self._items:
            self._items = items
            place = min(max(self.list.currentRow(), 0), len(items) - 1)
            self.list.clear()
            self.list.addItems([self._heading(item) for item in items])
            self.list.setFixedHeight(min(len(items), _MOST_LIST_ROWS) * self.list.sizeHintForRow(0) + 6)
            self.list.setCurrentRow(place)

    def _heading(self, item: Unsaved | Bundle) -> str:
        if isinstance(item, Bundle):
            return f"{changes_text(item.changes)} made for {waiting_dialog.name_of(item)}"
        changes = self._changes_of(item)
        if len(changes) > 1:
            return f"{len(changes):,} marks: your {item.title}"
        old, new = changes[0]
        record = old or new
        assert record is not None
        return f"{describe.type_name(record)} at {self._cursor.axis.full(record.time)}: your {item.title}"

    def _changes_of(self, unsaved: Unsaved) -> tuple[Change, ...]:
        """An edit's changes, at the times that the recording has now."""
        return unsaved.edit.at_epoch(self._session.epoch).changes

    def _show_item(self) -> None:
        if not 0 <= self.list.currentRow() < len(self._items):
            return
        item = self._items[self.list.currentRow()]
        self.complain("")
        if isinstance(item, Bundle):
            self._show_offer(item)
        elif conflicts := self._marks.conflicts_of(item):
            self._show_conflict(item, conflicts)
        else:
            self._show_refusal(item)

    def _show(self, text: str, title: str, mine: list[str], theirs: list[str] | None, choices: list[_Choice]) -> None:
        """Show an item. `title` heads the entries in `mine`, and without `theirs` there is only that one box."""
        self.explanation.setText(text)
        self._mine_title.setText(title)
        _show_entries(self.mine, mine)
        _show_entries(self.theirs, theirs or [])
        for part in (self.theirs, self._theirs_title):
            part.setVisible(theirs is not None)
        self._show_choices(choices)

    def _show_choices(self, choices: list[_Choice]) -> None:
        while entry := self._choices.takeAt(0):
            if widget := entry.widget():
                widget.hide()
                widget.deleteLater()
        for choice in choices:
            made = button(choice.text, partial(self._carry_out, choice))
            self._choices.addWidget(made)
            made.show()
        self._choices.addStretch()

    def _carry_out(self, choice: _Choice) -> None:
        try:
            choice.run()
        except MedioError as error:
            self.complain(str(error))

    # Marks in words

    @property
    def _encrypts_marks(self) -> bool:
        return self._session.is_encrypted and self._session.store.encrypts

    def _in_words(self, record: Record | None, if_none: str = "") -> str:
        if record is None:
            return if_none
        axis = self._cursor.axis
        lines = [f"{describe.type_name(record)} at {axis.full(record.time, 3)}"]
        if record.locked:
            return f"{lines[0]}\nLocked: it needs the level 2 password."
        if record.end_time is not None:
            length = timetext.duration_text(record.end_time - record.time)
            lines.append(f"Ends at {axis.time(record.end_time, 3)}, after {length}")
        details = {"Text": record.text}
        if isinstance(record, Seizure):
            details |= {"Type": record.classification, "Onset": record.onset_kind}
            details |= {"Onset channels": ", ".join(record.channels), "Reviewer": record.reviewer}
        if self._encrypts_marks:
            details["Encryption"] = f"level {record.encryption}" if record.encryption else "none"
        return "\n".join(lines + [f"{name}: {value}" for name, value in details.items() if value])

    def _changes_in_words(self, edits: tuple[Unsaved, ...]) -> list[str]:
        changes = [change for unsaved in edits for change in self._changes_of(unsaved)]
        return [
            self._in_words(new) if new else f"To delete: {self._in_words(old)}"
            for old, new in changes[: _MOST_SHOWN + 1]
        ]

    # An edit that was set aside

    def _show_refusal(self, unsaved: Unsaved) -> None:
        cause = "The mark had been changed, and is now as it was." if unsaved.refusal == CONFLICT else unsaved.refusal
        choices = [
            _Choice("&Try again", lambda: self._marks.retry(unsaved)),
            *self._export_choices(unsaved),
            _Choice("&Discard…", lambda: self._ask_to_discard(unsaved)),
        ]
        text = f"This change was not saved, and is kept on this computer. {cause}"
        self._show(text, "Your change", self._changes_in_words((unsaved,)), None, choices)

    def _show_conflict(self, unsaved: Unsaved, conflicts: list[Conflict]) -> None:
        text, choices = self._ways_to_resolve(unsaved, conflicts)
        count = len(unsaved.edit.changes)
        if count > 1:
            text += f" That is so for {len(conflicts):,} of its {count:,} marks; the others are saved with your choice."
        choices.append(_Choice("&Show on the page", lambda: self._go_to(conflicts[0])))
        choices += self._export_choices(unsaved)
        shown = conflicts[: _MOST_SHOWN + 1]
        mine = [self._in_words(each.mine, f"You deleted: {self._in_words(each.base)}") for each in shown]
        theirs = [self._in_words(each.theirs, "No such mark is at that time.") for each in shown]
        self._show(text, "Your version", mine, theirs, choices)

    def _ways_to_resolve(self, unsaved: Unsaved, conflicts: list[Conflict]) -> tuple[str, list[_Choice]]:
        """What the other person did, in words, and the choices that this leaves."""
        keep_mine = partial(self._marks.keep_mine, unsaved)
        keep_theirs = partial(self._marks.keep_theirs, unsaved)
        keep_both = partial(self._marks.keep_both, unsaved)
        has_mine = any(conflict.mine for conflict in conflicts)
        if any(conflict.theirs for conflict in conflicts):
            text = "Someone else changed this mark before your change was saved. Choose which version stays."
            choices = [
                _Choice("Keep &mine" if has_mine else "&Delete theirs", keep_mine),
                _Choice("Keep &theirs", keep_theirs),
            ]
            if has_mine:
                choices.append(_Choice("Keep &both", keep_both))
        else:
            text = "Someone else deleted this mark, or moved it elsewhere, before your change was saved."
            choices = [_Choice("&Add mine", keep_both)] if has_mine else []
            choices.append(_Choice("&Leave it so", keep_theirs))
        return text, choices

    def _go_to(self, conflict: Conflict) -> None:
        self._paging.show((conflict.theirs or conflict.base).time)
        self.reject()

    def _export_choices(self, unsaved: Unsaved) -> list[_Choice]:
        """The choice to export an edit's marks, or none if it only deletes."""
        records = [new for _, new in self._changes_of(unsaved) if new]
        if not records:
            return []

        def write(path: Path) -> int:
            return exchange.export_table(path, records, self._session.start_time)

        return [_Choice("&Export…", lambda: waiting_dialog.export(self, write))]

    def _ask_to_discard(self, unsaved: Unsaved) -> None:
        text = "This change is saved nowhere else, and cannot be brought back."
        tell(self, "Discard the change", text, ("Discard", lambda: self._marks.discard(unsaved)))

    # Edits that were made for another path, or for the recording as it was

    def _show_offer(self, bundle: Bundle) -> None:
        leave = _Choice("&Leave them waiting", lambda: self._marks.decline(bundle))
        export = _Choice("&Export…", lambda: waiting_dialog.export_bundle(self, bundle, self._session.start_time))
        discard = _Choice("&Discard…", lambda: waiting_dialog.ask_to_discard(self, bundle, self._marks.saver.look_now))
        if needs_higher_password(bundle.level, self._session):
            lines = ["They were made with the level 2 password. Press Ctrl+U in the main window to enter it."]
            choices = [leave]
        elif bundle.edits is None:
            lines = ["They are encrypted under a password that this recording does not have, or no longer has."]
            choices = [_Choice("Enter that &password…", lambda: self._ask_for_password(bundle)), leave, discard]
        else:
            lines = self._changes_in_words(bundle.edits)
            choices = [_Choice("&Put them in this recording", lambda: self._take(bundle)), leave, export, discard]
        self._show(self._origin_of(bundle), "The changes", lines, None, choices)

    def _origin_of(self, bundle: Bundle) -> str:
        """Which recording a bundle was made for, and any reason to doubt that it belongs here."""
        place = bundle.label.path or "a place that was not noted"
        if bundle.label.place == self._marks.saver.place:
            text = "These changes were made for a recording at this same place, but with other channels or passwords."
        elif bundle.identity == self._session.identity:
            text = f"These changes were made for the recording at {place}. This one is a copy of it, or it was moved."
        else:
            text = f"These changes were made for the recording at {place}."
        if self._started_at_another_time(bundle):
            text += " That one started at another time, so this may be another patient's."
        if bundle.level and not self._encrypts_marks:
            text += " Here they would not be encrypted."
        return f"{text} Put them in only if this is where they belong."

    def _started_at_another_time(self, bundle: Bundle) -> bool:
        """Whether the bundle's recording is known to have. The two times are compared from one epoch."""
        if not bundle.edits or bundle.start_time is None:
            return False
        return bundle.start_time + bundle.edits[0].edit.epoch != self._session.start_time + self._session.epoch

    def _ask_for_password(self, bundle: Bundle) -> None:
        def opened(result: Bundle) -> None:
            self._opened[bundle.files] = result
            self._fill()

        waiting_dialog.FormerPasswordDialog(self, bundle, self._session, opened)

    def _take(self, bundle: Bundle) -> None:
        def moved(_: object) -> None:
            self._say(f"{changes_text(bundle.changes)} will be saved in this recording.")

        Working(self._screen, self._lasting_queue, "Moving the marks", lambda _: self._marks.saver.take(bundle), moved)
