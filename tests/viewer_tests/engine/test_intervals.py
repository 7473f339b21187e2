"""Sets of stretches of time."""

import tracemalloc

from viewer.engine.intervals import Intervals


def test_spans_that_were_handed_out_do_not_change():
    intervals = Intervals([(0, 2), (10, 12)])
    before = intervals.spans
    intervals.add(3, 5, bridge=1)
    assert (before, intervals.spans) == ([(0, 2), (10, 12)], [(0, 5), (10, 12)])
    assert intervals.touching(4, 10) == [(0, 5)]


def test_adding_a_stretch_does_not_copy_all_the_others():
    """A locked channel with many gaps adds one for each block."""
    count = 20_000
    intervals = Intervals((10 * index, 10 * index + 5) for index in range(count))
    tracemalloc.start()
    try:
        intervals.add(10 * count - 5, 10 * count)
        _, most_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert most_bytes < count
    assert intervals.spans[-1] == (10 * count - 10, 10 * count)
