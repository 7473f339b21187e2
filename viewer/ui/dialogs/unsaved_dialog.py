"""The changes that are not in the recording and need the reader's decision: refused, overtaken, or made elsewhere."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QGridLayout, QListWidget, QPlainTextEdit, QWidget

from medio import Conflict, MedioError, Record, Seizure, describe, exchange, timetext
from viewer.model.marks.unsaved import CONFLICT, Unsaved, changes_text
from viewer.model.marks.waiting import Bundle
from viewer.model.review import Review
from viewer.ui.dialogs import waiting_dialog
from viewer.ui.traces import scenes
from viewer.ui.widgets.basic import Dialog, Working, button, label, named, row, tell

_MOST_SHOWN = 200
Choice = tuple[str, Callable[[], object]]


class UnsavedDialog(Dialog):
    """It closes by itself once nothing is left to decide."""

    def __init__(self, parent: QWidget, review: Review) -> None:
        super().__init__(parent, "Changes that are not saved")
        self._review, self._marks = review, review.marks
        self._items: list[Unsaved | Bundle] = []
        self._opened: dict[tuple, Bundle] = {}  # The offers for which a former password was typed.
        self.list = named(QListWidget(), "Changes to decide about")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.explanation = label(wrap=True)
        self.mine, self.theirs = (
            named(QPlainTextEdit(readOnly=True, tabChangesFocus=True), name)
            for name in ("Your version", "The version in the recording")
        )
        self._mine_title, self._theirs_title = label(muted=True), label("In the recording now", muted=True)
        versions = QGridLayout()
        for place, parts in enumerate(((self._mine_title, self.mine), (self._theirs_title, self.theirs))):
            for line, part in enumerate(parts):
                versions.addWidget(part, line, place)
        self._choices = row()
        self.list.currentRowChanged.connect(self._show_item)
        self._marks.state_changed.connect(self._fill)
        self.run(self.list, self.explanation, versions, self._choices, width=780, height=440)
        self._fill(is_forced=True)
        self._marks.changed.connect(self._show_item)

    def _fill(self, is_forced: bool = False) -> None:
        offers = [self._opened.get(bundle.files, bundle) for bundle in self._marks.offers]
        items: list[Unsaved | Bundle] = [*self._marks.report.set_aside, *offers]
        if not items:
            self.accept()
        elif is_forced or items != self._items:
            self._items, place = items, min(max(self.list.currentRow(), 0), len(items) - 1)
            self.list.clear()
            self.list.addItems([self._heading(item) for item in items])
            self.list.setFixedHeight(min(len(items), 5) * self.list.sizeHintForRow(0) + 6)
            self.list.setCurrentRow(place)

    def _heading(self, item: Unsaved | Bundle) -> str:
        if isinstance(item, Bundle):
            return f"{changes_text(item.changes)} made for {waiting_dialog.name_of(item)}"
        old, new = item.edit.at_epoch(self._review.session.epoch).changes[0]
        record, count = old or new, len(item.edit.changes)
        assert record is not None
        when = scenes.axis_of(self._review.view).full(record.time)
        subject = f"{describe.type_name(record)} at {when}" if count == 1 else f"{count:,} marks"
        return f"{subject}: your {item.title}"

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

    def _show(self, text: str, title: str, mine: list[str], theirs: list[str] | None, choices: list[Choice]) -> None:
        self.explanation.setText(text)
        self._mine_title.setText(title)
        for box, entries in ((self.mine, mine), (self.theirs, theirs or [])):
            more = ["…"] if len(entries) > _MOST_SHOWN else []
            box.setPlainText("\n\n".join(entries[:_MOST_SHOWN] + more))
        for part in (self.theirs, self._theirs_title):
            part.setVisible(theirs is not None)
        while entry := self._choices.takeAt(0):
            if widget := entry.widget():
                widget.hide()
                widget.deleteLater()
        for name, run in choices:
            self._choices.addWidget(made := button(name, self._guarded(run)))
            made.show()
        self._choices.addStretch()

    def _guarded(self, run: Callable[[], object]) -> Callable[[], None]:
        def guarded() -> None:
            try:
                run()
            except MedioError as error:
                self.complain(str(error))

        return guarded

    def _in_words(self, record: Record | None, if_none: str = "") -> str:
        if record is None:
            return if_none
        axis = scenes.axis_of(self._review.view)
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
        if self._review.session.is_encrypted and self._review.session.store.encrypts:
            details["Encryption"] = f"level {record.encryption}" if record.encryption else "none"
        return "\n".join(lines + [f"{name}: {value}" for name, value in details.items() if value])

    def _changes_in_words(self, edits: tuple[Unsaved, ...]) -> list[str]:
        epoch = self._review.session.epoch
        changes = [change for each in edits for change in each.edit.at_epoch(epoch).changes][: _MOST_SHOWN + 1]
        return [self._in_words(new) if new else f"To delete: {self._in_words(old)}" for old, new in changes]

    # An edit that was set aside

    def _show_refusal(self, unsaved: Unsaved) -> None:
        cause = "The mark had been changed, and is now as it was." if unsaved.refusal == CONFLICT else unsaved.refusal
        choices: list[Choice] = [
            ("&Try again", lambda: self._marks.retry(unsaved)),
            *self._export_choice(unsaved),
            ("&Discard…", lambda: self._ask_to_discard(unsaved)),
        ]
        text = f"This change was not saved, and is kept on this computer. {cause}"
        self._show(text, "Your change", self._changes_in_words((unsaved,)), None, choices)

    def _show_conflict(self, unsaved: Unsaved, conflicts: list[Conflict]) -> None:
        marks, shown = self._marks, conflicts[: _MOST_SHOWN + 1]
        has_theirs, has_mine = any(each.theirs for each in conflicts), any(each.mine for each in conflicts)
        if has_theirs:
            text = "Someone else changed this mark before your change was saved. Choose which version stays."
            choices: list[Choice] = [
                ("Keep &mine" if has_mine else "&Delete theirs", lambda: marks.keep_mine(unsaved)),
                ("Keep &theirs", lambda: marks.keep_theirs(unsaved)),
            ]
            if has_mine:
                choices.append(("Keep &both", lambda: marks.keep_both(unsaved)))
        else:
            text = "Someone else deleted this mark, or moved it far away, before your change was saved."
            choices = [("&Add mine", lambda: marks.keep_both(unsaved))] if has_mine else []
            choices.append(("&Leave it so", lambda: marks.keep_theirs(unsaved)))
        if (count := len(unsaved.edit.changes)) > 1:
            text += f" That is so for {len(conflicts):,} of its {count:,} marks; the others are saved with your choice."
        choices.append(("&Show on the page", lambda: self._go_to(conflicts[0])))
        mine = [self._in_words(each.mine, f"You deleted: {self._in_words(each.base)}") for each in shown]
        theirs = [self._in_words(each.theirs, "No such mark is at or near that time.") for each in shown]
        self._show(text, "Your version", mine, theirs, [*choices, *self._export_choice(unsaved)])

    def _go_to(self, conflict: Conflict) -> None:
        self._review.view.show((conflict.theirs or conflict.base).time)
        self.reject()

    def _export_choice(self, unsaved: Unsaved) -> list[Choice]:
        session = self._review.session
        records = [new for _, new in unsaved.edit.at_epoch(session.epoch).changes if new]

        def write(path: Path) -> int:
            return exchange.export_table(path, records, session.start_time)

        return [("&Export…", lambda: waiting_dialog.export(self, write))] if records else []

    def _ask_to_discard(self, unsaved: Unsaved) -> None:
        text = "This change is saved nowhere else, and cannot be brought back."
        tell(self, "Discard the change", text, ("Discard", lambda: self._marks.discard(unsaved)))

    # Edits that were made for another path, or for the recording as it was

    def _show_offer(self, bundle: Bundle) -> None:
        session = self._review.session
        choices: list[Choice] = [("&Leave them waiting", lambda: self._marks.decline(bundle))]
        if bundle.edits is None:
            lines = ["They are encrypted under a password that this recording does not have, or no longer has."]
            choices.insert(0, ("Enter that &password…", lambda: self._ask_for_password(bundle)))
        else:
            lines = self._changes_in_words(bundle.edits)
            choices.insert(0, ("&Put them in this recording", lambda: self._take(bundle)))
            choices.append(("&Export…", lambda: waiting_dialog.export_bundle(self, bundle, session.start_time)))
        choices.append(("&Discard…", lambda: waiting_dialog.ask_to_discard(self, bundle, self._marks.saver.look_now)))
        self._show(self._origin_of(bundle), "The changes", lines, None, choices)

    def _origin_of(self, bundle: Bundle) -> str:
        session = self._review.session
        place = bundle.label.path or "a place that was not noted"
        if bundle.label.place == self._marks.saver.place:
            text = "These changes were made for a recording at this same place, but with other channels or passwords."
        elif bundle.identity == session.identity:
            text = f"These changes were made for the recording at {place}. This one is a copy of it, or it was moved."
        else:
            text = f"These changes were made for the recording at {place}."
        edits = bundle.edits or ()
        if edits and bundle.start_time not in (None, session.start_time + session.epoch - edits[0].edit.epoch):
            text += " That one started at another time, so this may be another patient's."
        if bundle.level and not (session.is_encrypted and session.store.encrypts):
            text += " Here they would not be encrypted."
        return f"{text} Put them in only if this is where they belong."

    def _ask_for_password(self, bundle: Bundle) -> None:
        def opened(result: Bundle) -> None:
            self._opened[bundle.files] = result
            self._fill()

        waiting_dialog.FormerPasswordDialog(self, bundle, self._review.session, opened)

    def _take(self, bundle: Bundle) -> None:
        screen = self.parentWidget()
        assert screen is not None

        def done(_: object) -> None:
            self._review.said.emit(f"{changes_text(bundle.changes)} will be saved in this recording.")

        Working(screen, self._review.ui_queue, "Moving the marks", lambda _: self._marks.saver.take(bundle), done)

    def done(self, result: int) -> None:
        if self.isVisible():
            self._marks.state_changed.disconnect(self._fill)
            self._marks.changed.disconnect(self._show_item)
        QDialog.done(self, result)
