"""A set of stretches of time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable


class Intervals:
    """Half-open, merged and in order. One thread may add while others read."""

    def __init__(self, spans: Iterable[Iterable[int]] = ()) -> None:
        self.spans: list[tuple[int, int]] = []
        for start, end in sorted(map(tuple, spans)):
            if self.spans and start <= self.spans[-1][1]:
                self.spans[-1] = (self.spans[-1][0], max(end, self.spans[-1][1]))
            elif start < end:
                self.spans.append((start, end))

    def add(self, start: int, end: int, bridge: int = 0) -> None:
        """Join the spans that lie within `bridge` of the new one."""
        first = bisect_left(self.spans, start - bridge, key=lambda span: span[1])
        stop = bisect_right(self.spans, end + bridge, key=lambda span: span[0])
        if first < stop:
            start, end = min(start, self.spans[first][0]), max(end, self.spans[stop - 1][1])
        if start < end:
            self.spans = [*self.spans[:first], (start, end), *self.spans[stop:]]

    def touching(self, start: int, end: int) -> list[tuple[int, int]]:
        spans = self.spans
        return spans[
            bisect_right(spans, start, key=lambda span: span[1]) : bisect_left(spans, end, key=lambda span: span[0])
        ]

    def length_within(self, start: int, end: int) -> int:
        return sum(min(stop, end) - max(begin, start) for begin, stop in self.touching(start, end))
