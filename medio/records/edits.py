"""An edit of the marks, from the moment it is confirmed, and what happens when someone else was quicker."""

import secrets
import zlib
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import NamedTuple

from medio.clock import SECOND
from medio.errors import MedioError
from medio.records.types import Record

Change = tuple[Record | None, Record | None]  # what goes, and what comes

_NEAR = 30 * SECOND
_NEIGHBOURS = 200  # On each side, among which another version of a mark is looked for.


class Likeness(NamedTuple):
    """Enough of a mark to know it again."""

    time: int
    checksum: int  # Of all else that it says.

    @staticmethod
    def of(record: Record) -> "Likeness":
        kind, time, end_time, *rest = record.content
        duration = None if end_time is None else end_time - time
        return Likeness(time, zlib.crc32(ascii((kind, duration, rest)).encode()))


@dataclass(frozen=True)
class SealedEdit:
    """Changes that are saved together and just so, or not at all.

    Each new record has its level of encryption, and each old one is the very version that is to be replaced.
    """

    changes: tuple[Change, ...]
    epoch: int = 0  # See `Context.epoch`.
    reverts: str | None = None  # The ID of the edit that this one takes back.
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    # The marks around the old ones when the edit was made. None of them can be someone's new version of an old one.
    bystanders: tuple[Likeness, ...] = field(default=(), compare=False, repr=False)

    def at_epoch(self, epoch: int) -> "SealedEdit":
        """The same edit for a session whose times count from another instant."""
        if epoch == self.epoch:
            return self
        shift = self.epoch - epoch
        changes = tuple((old and _shifted(old, shift), new and _shifted(new, shift)) for old, new in self.changes)
        bystanders = tuple(Likeness(each.time + shift, each.checksum) for each in self.bystanders)
        return replace(self, changes=changes, epoch=epoch, bystanders=bystanders)

    def conflicts(self, overtaken: Iterable[Change], records: Sequence[Record]) -> list["Conflict"]:
        """Those of its changes whose marks are no longer as they were, each with what `records` have in its place."""
        changes = [(old, new) for old, new in overtaken if old]
        theirs = _other_versions([old for old, _ in changes], records, self.bystanders)
        return [Conflict(old, new, other) for (old, new), other in zip(changes, theirs, strict=True)]


@dataclass(frozen=True)
class Conflict:
    """Two changes to one mark, which was `base` when the edit was made."""

    base: Record
    mine: Record | None  # None if the edit removes it.
    theirs: Record | None  # What has most likely become of it. None if it seems to have been removed.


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


def bystanders_of(changes: Iterable[Change], records: Sequence[Record]) -> tuple[Likeness, ...]:
    """The `bystanders` for an edit, from the records as its maker saw them, in time order."""
    olds = {old for old, _ in changes if old}
    if not olds:
        return ()
    times, types = [old.time for old in olds], {old.type for old in olds}
    around = _around(records, min(times), max(times))
    if not olds <= set(around):
        return ()  # These records are from after someone else's change, so they may hold that person's version.
    return tuple(Likeness.of(record) for record in around if record.type in types)


def _other_versions(
    bases: Sequence[Record], records: Sequence[Record], bystanders: Iterable[Likeness]
) -> list[Record | None]:
    """What has most likely become of each of some marks that are no longer as they were.

    `records` are those of now, in time order. Records have no IDs, so this is a guess for a person to confirm.
    """
    if not bases:
        return []
    times, types = [base.time for base in bases], {base.type for base in bases}
    unfound = Counter(bystanders) - Counter(map(Likeness.of, bases))
    newcomers = []
    for record in _around(records, min(times), max(times)):
        if record.type not in types:
            continue
        if unfound[likeness := Likeness.of(record)] > 0:
            unfound[likeness] -= 1
        else:
            newcomers.append(record)
    changed_too = sorted(each.time for each in unfound.elements())
    return [_likeliest_version(base, newcomers, changed_too) for base in bases]


def _around(records: Sequence[Record], earliest: int, latest: int) -> Sequence[Record]:
    first = bisect_left(records, earliest, key=attrgetter("time"))
    stop = bisect_left(records, latest + 1, key=attrgetter("time"))
    return records[max(0, first - _NEIGHBOURS) : stop + _NEIGHBOURS]


def _likeliest_version(base: Record, newcomers: Sequence[Record], changed_too: Sequence[int]) -> Record | None:
    """`changed_too` are the times of the bystanders that are no longer as they were either."""

    def is_nearer_to_a_bystander(record: Record) -> bool:
        place = bisect_left(changed_too, record.time)
        nearest = changed_too[max(0, place - 1) : place + 1]
        return any(abs(record.time - time) <= abs(record.time - base.time) for time in nearest)

    alike = [
        record
        for record in _around(newcomers, base.time, base.time)
        if _may_be_version_of(base, record) and not is_nearer_to_a_bystander(record)
    ]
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
    if base.end_time is not None and record.end_time is not None:
        return record.time < base.end_time and base.time < record.end_time  # Seizures come in clusters.
    return abs(record.time - base.time) <= _NEAR
