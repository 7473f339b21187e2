"""A set of stretches of time."""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterable


class Intervals:
    """Stretches that are half-open, merged and in order. One thread may add while others read."""

    def __init__(self, spans: Iterable[Iterable[int]] = ()) -> None:
        self._spans: list[tuple[int, int]] = []
        self._snapshot: list[tuple[int, int]] | None = None
        self._lock = threading.Lock()
        for start, end in sorted(map(tuple, spans)):
            if self._spans and start <= self._spans[-1][1]:
                self._spans[-1] = (self._spans[-1][0], max(end, self._spans[-1][1]))
            elif start < end:
                self._spans.append((start, end))

    @property
    def spans(self) -> list[tuple[int, int]]:
        """All the stretches, in a list that a later `add` leaves as it is."""
        with self._lock:
            # Copied here and not in `add`, which is called for every locked or damaged block of a recording.
            if self._snapshot is None:
                self._snapshot = self._spans.copy()
            return self._snapshot

    def add(self, start: int, end: int, bridge: int = 0) -> None:
        """Add a stretch, and join it to those that lie within `bridge` of it."""
        with self._lock:
            first = bisect_left(self._spans, start - bridge, key=lambda span: span[1])
            stop = bisect_right(self._spans, end + bridge, key=lambda span: span[0])
            if first < stop:
                start, end = min(start, self._spans[first][0]), max(end, self._spans[stop - 1][1])
            if start < end:
                self._spans[first:stop] = [(start, end)]
                self._snapshot = None

    def touching(self, start: int, end: int) -> list[tuple[int, int]]:
        """The stretches that overlap a range, uncut."""
        with self._lock:
            first = bisect_right(self._spans, start, key=lambda span: span[1])
            stop = bisect_left(self._spans, end, key=lambda span: span[0])
            return self._spans[first:stop]

    def length_within(self, start: int, end: int) -> int:
        return sum(min(stop, end) - max(begin, start) for begin, stop in self.touching(start, end))
