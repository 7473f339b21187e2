"""Records in time order, with arrays that make finding those on a page quick among 100,000."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from operator import attrgetter

import numpy as np

from medio import Change, Record, Span, describe, is_same_version

_FEW = 50  # Up to this many changes, patching the list is quicker than making it anew.


class Style(IntEnum):
    """How a record is drawn. Housekeeping, which is about the files or the equipment, is only listed."""

    SEIZURE = 0
    NOTE = 1
    EVENT = 2
    HOUSEKEEPING = 3


def style_of(record: Record) -> Style:
    if describe.is_housekeeping(record):
        return Style.HOUSEKEEPING
    if record.type == "Seiz":
        return Style.SEIZURE
    if record.type == "Note" or isinstance(record, Span):
        return Style.NOTE
    return Style.EVENT


def _channel_of(record: Record) -> str | None:
    return record.origin.channel if record.origin else None


def _columns(records: Iterable[Record]) -> np.ndarray:
    rows = [(each.time, each.time if each.end_time is None else each.end_time, style_of(each)) for each in records]
    return np.array(rows, np.int64).reshape(-1, 3).T.copy()


@dataclass(frozen=True, eq=False)
class MarkList:
    records: Sequence[Record]
    columns: np.ndarray  # Rows of starts, ends and styles.

    @staticmethod
    def of(records: Sequence[Record] = ()) -> "MarkList":
        return MarkList(records, _columns(records))

    @property
    def starts(self) -> np.ndarray:
        return self.columns[0]

    @property
    def styles(self) -> np.ndarray:
        return self.columns[2]

    @property
    def seizure_spans(self) -> np.ndarray:
        """Rows of start and end."""
        return self.columns[:2, self.styles == Style.SEIZURE].T

    def index_of(self, record: Record) -> int | None:
        """The place of an equal record, by preference one of the same channel."""
        first, stop = self.starts.searchsorted([record.time, record.time + 1])
        equal = [index for index in range(first, stop) if self.records[index] == record]
        return min(equal, key=lambda index: _channel_of(self.records[index]) != _channel_of(record), default=None)

    def holds(self, version: Record) -> bool:
        """Whether that very version of a mark is here."""
        first, stop = self.starts.searchsorted([version.time, version.time + 1])
        return any(is_same_version(self.records[index], version) for index in range(first, stop))

    def overtaken(self, changes: Sequence[Change]) -> list[Change]:
        """The changes whose old version is no longer here."""
        taken = self._places_taken(changes)
        return [change for number, change in enumerate(changes) if change[0] and number not in taken]

    def _places_taken(self, changes: Sequence[Change]) -> dict[int, int]:
        """For the number of each change, the place of the record that it takes out. No two take the same."""
        times = np.array([old.time for old, _ in changes if old], np.int64)
        if not len(times):
            return {}
        candidates: dict[Record, list[int]] = {}
        for place in np.flatnonzero(np.isin(self.starts, times)).tolist():
            candidates.setdefault(self.records[place], []).append(place)
        taken = {}
        for number, (old, _) in enumerate(changes):
            places = candidates.get(old, []) if old else []
            for at in reversed(range(len(places))):
                if old and is_same_version(self.records[places[at]], old):
                    taken[number] = places.pop(at)
                    break
        return taken

    def changed(self, changes: Sequence[Change]) -> "MarkList":
        """The list after one edit."""
        gone, coming = sorted(self._places_taken(changes).values()), [new for _, new in changes if new]
        if len(changes) > _FEW:
            is_gone = set(gone)
            staying = [record for place, record in enumerate(self.records) if place not in is_gone]
            return MarkList.of(sorted(staying + coming, key=attrgetter("time")))
        records, columns = list(self.records), np.delete(self.columns, np.array(gone, np.int64), axis=1)
        for place in reversed(gone):
            del records[place]
        for new in coming:
            place = int(columns[0].searchsorted(new.time, "right"))
            records.insert(place, new)
            columns = np.insert(columns, [place], _columns([new]), axis=1)
        return MarkList(records, columns)

    def between(self, start: int, end: int) -> np.ndarray:
        """The places of the marks that touch a range."""
        starts, ends, styles = self.columns[:, : self.starts.searchsorted(end, "right")]
        return np.flatnonzero((ends >= start) & (starts <= end) & (styles != Style.HOUSEKEEPING))

    def seizures(self) -> list[Record]:
        return [self.records[index] for index in np.flatnonzero(self.styles == Style.SEIZURE).tolist()]
