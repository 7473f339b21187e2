"""A confirmed edit that is not yet in the recording."""

import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from medio import Change, SealedEdit

CONFLICT = "Someone else has changed or removed this mark."


def _new_file_name() -> str:
    """Names sort in the order in which the edits were made."""
    return f"{time.time_ns():020}-{secrets.token_hex(3)}.json"


@dataclass(frozen=True, eq=False)
class Unsaved:
    """It waits for its turn or, if it has a `refusal`, is set aside until the reader decides."""

    edit: SealedEdit
    title: str
    level: int  # Of the password with which it was made, and under which it is kept on this computer.
    refusal: str = ""
    absorbed: tuple[str, ...] = ()  # The IDs of later edits of the same mark that were folded into this one.
    is_from_first_release: bool = False  # That left no receipts, so only the marks tell whether it has gone in.
    file_name: str = field(default_factory=_new_file_name)

    @property
    def ids(self) -> tuple[str, ...]:
        return (self.edit.id, *self.absorbed)

    def with_changes(self, changes: list[Change]) -> "Unsaved":
        return replace(self, edit=replace(self.edit, changes=tuple(changes)))

    def is_continued_by(self, later: "Unsaved") -> bool:
        """Whether both are about one mark, and the later one begins where this one ends."""
        if len(self.edit.changes) != 1 or len(later.edit.changes) != 1:
            return False
        (_, made), (taken, _) = self.edit.changes[0], later.edit.changes[0]
        return later.edit.reverts in self.ids or (made is not None and made == taken)

    def continued_by(self, later: "Unsaved") -> "Unsaved":
        """One edit that does what both would, so that ten nudges of a mark need one decision."""
        (first, _), (_, last) = self.edit.changes[0], later.edit.changes[0]
        is_nothing = first == last and (not first or not last or first.encryption == last.encryption)
        joined = self.with_changes([] if is_nothing else [(first, last)])
        return replace(joined, level=max(self.level, later.level), absorbed=(*self.absorbed, *later.ids))


def count_changes(edits: Iterable[Unsaved]) -> int:
    return sum(len(each.edit.changes) for each in edits)


def changes_text(count: int) -> str:
    return "1 change" if count == 1 else f"{count:,} changes"
