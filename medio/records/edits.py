"""An edit of the marks, from the moment it is confirmed, and what happens when someone else was quicker."""

import secrets
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter

from medio.clock import SECOND
from medio.errors import MedioError
from medio.records.types import Record

Change = tuple[Record | None, Record | None]  # what goes, and what comes

_NEAR = 30 * SECOND
_NEIGHBOURS = 200  # On each side, among which another version of a mark is looked for.


@dataclass(frozen=True)
class SealedEdit:
    """Changes that are saved together and just so, or not at all.

    Each new record has its level of encryption, and each old one is the very version that is to be replaced.
    """

    changes: tuple[Change, ...]
    epoch: int = 0  # See `Context.epoch`.
    reverts: str | None = None  # The ID of the edit that this one takes back.
    id: str = field(default_factory=lambda: secrets.token_hex(8))

    def at_epoch(self, epoch: int) -> "SealedEdit":
        """The same edit for a session whose times count from another instant."""
        if epoch == self.epoch:
            return self
        shift = self.epoch - epoch
        changes = tuple((old and _shifted(old, shift), new and _shifted(new, shift)) for old, new in self.changes)
        return replace(self, changes=changes, epoch=epoch)


@dataclass(frozen=True)
class Conflict:
    """Two changes to one mark, which was `base` when the edit was made."""

    base: Record
    mine: Record | None  # None if the edit removes it.
    theirs: Record | None  # The stored mark that is most like it. None if none is, as when it was removed.


class ConflictError(MedioError):
    """Someone else has changed or removed a mark that an edit was to replace. Nothing of the edit was saved."""

    def __init__(self, message: str, conflicts: Sequence[Conflict] = ()) -> None:
        super().__init__(message)
        self.conflicts = list(conflicts)


def _shifted(record: Record, shift: int) -> Record:
    end = None if record.end_time is None else record.end_time + shift
    return record.changed(time=record.time + shift, end_time=end)


def is_same_version(stored: Record, expected: Record) -> bool:
    """Whether a stored record says what was expected, at the level expected, and belongs to the same channel."""
    if stored != expected or expected.encryption not in (None, stored.encryption):
        return False
    return not (expected.origin and stored.origin) or expected.origin.channel == stored.origin.channel


def other_version(base: Record, records: Sequence[Record]) -> Record | None:
    """What has most likely become of a mark that is no longer as it was. `records` are in time order.

    Records have no IDs, so this is a guess for a person to confirm.
    """
    middle = bisect_left(records, base.time, key=attrgetter("time"))
    around = records[max(0, middle - _NEIGHBOURS) : middle + _NEIGHBOURS]
    alike = [record for record in around if _may_be_version_of(base, record)]
    return min(alike, key=lambda record: (abs(record.time - base.time), record.text != base.text), default=None)


def _may_be_version_of(base: Record, record: Record) -> bool:
    if record.type != base.type or record.damaged:
        return False
    if base.origin and record.origin and base.origin.channel != record.origin.channel:
        return False
    if record.time == base.time:
        return True
    if record.locked or (base.type != "Seiz" and record.text != base.text):
        return False
    base_end, end = base.end_time or base.time, record.end_time or record.time
    return record.time - _NEAR <= base_end and base.time - _NEAR <= end
