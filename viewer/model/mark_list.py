"""Records in time order, with arrays that make finding those on a page quick among 100,000."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from medio import Record, Span, describe
from medio.edits import Change

SEIZURE, NOTE, EVENT, HOUSEKEEPING = range(4)


def style_of(record: Record) -> int:
    if describe.is_housekeeping(record):
        return HOUSEKEEPING
    return SEIZURE if record.type == "Seiz" else NOTE if record.type == "Note" or isinstance(record, Span) else EVENT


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
        return self.columns[:2, self.styles == SEIZURE].T

    def index_of(self, record: Record) -> int | None:
        first, stop = self.starts.searchsorted([record.time, record.time + 1])
        equal = [index for index in range(first, stop) if self.records[index] == record]
        channel = record.origin and record.origin.channel
        return min(
            equal,
            key=lambda index: ((origin := self.records[index].origin) and origin.channel) != channel,
            default=None,
        )

    def changed(self, changes: Sequence[Change]) -> "MarkList":
        if len(changes) > 50 and all(old is None for old, _ in changes):
            return MarkList.of(sorted([*self.records, *(new for _, new in changes if new)], key=lambda each: each.time))
        made = self
        for old, new in changes:
            records, columns = list(made.records), made.columns
            if old and (index := made.index_of(old)) is not None:
                del records[index]
                columns = np.delete(columns, index, axis=1)
            if new:
                index = int(columns[0].searchsorted(new.time, "right"))
                records.insert(index, new)
                columns = np.insert(columns, [index], _columns([new]), axis=1)
            made = MarkList(records, columns)
        return made

    def between(self, start: int, end: int) -> np.ndarray:
        """The places of the marks that touch a range."""
        starts, ends, styles = self.columns[:, : self.starts.searchsorted(end, "right")]
        return np.flatnonzero((ends >= start) & (starts <= end) & (styles != HOUSEKEEPING))

    def seizures(self) -> list[Record]:
        return [self.records[index] for index in np.flatnonzero(self.styles == SEIZURE).tolist()]
