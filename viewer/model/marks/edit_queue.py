"""The unsaved edits of one window in order, and the rules by which they are settled without being written."""

from dataclasses import replace

from medio import Change
from viewer.model.marks.mark_list import MarkList
from viewer.model.marks.unsaved import CONFLICT, Unsaved


class EditQueue:
    """It touches no file and takes no lock. An edit with no changes left is only waiting to be cleared away."""

    def __init__(self) -> None:
        self._edits: dict[str, Unsaved] = {}

    @property
    def all(self) -> tuple[Unsaved, ...]:
        return tuple(self._edits.values())

    @property
    def waiting(self) -> tuple[Unsaved, ...]:
        return tuple(each for each in self._edits.values() if each.edit.changes and not each.refusal)

    @property
    def set_aside(self) -> tuple[Unsaved, ...]:
        return tuple(each for each in self._edits.values() if each.edit.changes and each.refusal)

    def put(self, unsaved: Unsaved) -> None:
        """Add an edit at the end, or put another form of it in its place."""
        self._edits[unsaved.edit.id] = unsaved

    def put_first(self, older: list[Unsaved]) -> None:
        """Add the edits of a window that has closed, less those that it was cut off in clearing away."""
        self._edits = {each.edit.id: each for each in older} | self._edits
        for unsaved in older:
            for edit_id in unsaved.absorbed:
                self.finish(edit_id)
            if unsaved.edit.reverts and not unsaved.edit.changes:
                self.finish(unsaved.edit.reverts)

    def remove(self, unsaved: Unsaved) -> None:
        if self._edits.get(unsaved.edit.id) is unsaved:
            del self._edits[unsaved.edit.id]

    def finish(self, edit_id: str) -> None:
        """The edit is in the recording, or is given up."""
        if unsaved := self._edits.get(edit_id):
            self.put(unsaved.with_changes([]))

    def retry(self, edit_id: str) -> None:
        if unsaved := self._edits.pop(edit_id, None):
            self.put(replace(unsaved, refusal=""))

    def refuse(self, edit_id: str, refusal: str) -> None:
        """Set an edit aside, together with any earlier one of the same mark."""
        unsaved = self._edits.get(edit_id)
        if unsaved and not self._fold_into_set_aside(unsaved):
            self.put(replace(unsaved, refusal=refusal))

    def _fold_into_set_aside(self, later: Unsaved) -> bool:
        earlier = next((each for each in reversed(self.set_aside) if each.is_continued_by(later)), None)
        if earlier:
            self.put(earlier.continued_by(later))
            self.finish(later.edit.id)
        return earlier is not None

    def settle(self, stored: MarkList, saved: set[str], epoch: int) -> None:
        """Finish what is in the recording or was undone, and set aside what someone else has overtaken.

        `saved` are the recording's receipts, which must have been read after its marks.
        """
        for edit_id in saved.intersection(self._edits):
            self.finish(edit_id)
        self._cancel_undone()
        marks = stored
        for unsaved in self.waiting:
            if unsaved.is_from_first_release:
                unsaved = replace(
                    unsaved.with_changes(_still_to_do(unsaved, marks, epoch)), is_from_first_release=False
                )
                self.put(unsaved)
            changes = unsaved.edit.at_epoch(epoch).changes
            if unsaved.edit.reverts and self._fold_into_set_aside(unsaved):
                continue
            if not marks.overtaken(changes):
                marks = marks.changed(changes)
            elif all(old and new and not marks.holds(old) and marks.holds(new) for old, new in changes):
                self.finish(unsaved.edit.id)  # Someone else has made the very same change.
            else:
                self.refuse(unsaved.edit.id, CONFLICT)

    def _cancel_undone(self) -> None:
        """An edit that was undone before it went in need never be written."""
        for undo_id in list(self._edits):
            undo = self._edits[undo_id]
            undone = self._edits.get(undo.edit.reverts or "")
            if undone and undone.edit.changes and not undone.absorbed:
                self.finish(undone.edit.id)
                self.finish(undo_id)


def _still_to_do(unsaved: Unsaved, marks: MarkList, epoch: int) -> list[Change]:
    """The changes of an edit that may have been saved already, less those that the marks show to be made."""
    left: list[Change] = []
    for (old, new), (shown_old, shown_new) in zip(
        unsaved.edit.changes, unsaved.edit.at_epoch(epoch).changes, strict=True
    ):
        comes = shown_new is not None and (new == old or marks.index_of(shown_new) is None)
        if comes:
            left.append((old, new))
        elif shown_old and marks.index_of(shown_old) is not None:
            left.append((old, None))
    return left


def as_shown(stored: MarkList, waiting: tuple[Unsaved, ...], epoch: int) -> MarkList:
    """The marks as they will be once the waiting edits are saved."""
    marks = stored
    for unsaved in waiting:
        changes = unsaved.edit.at_epoch(epoch).changes
        if not marks.overtaken(changes):
            marks = marks.changed(changes)
    return marks
