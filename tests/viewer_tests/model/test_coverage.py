"""What counts as seen."""

from types import SimpleNamespace

import pytest
from support import SECOND, START

from viewer.model import coverage as coverage_module
from viewer.model.coverage import Coverage


def page(start, seconds=10, unread=()):
    request = SimpleNamespace(start=START + start * SECOND, duration=seconds * SECOND)
    return SimpleNamespace(request=request, unread=list(unread))


@pytest.fixture
def look_at(monkeypatch):
    """Shows a page for some seconds of a clock that only the test moves."""
    now = [1000.0]
    monkeypatch.setattr(coverage_module, "time", SimpleNamespace(monotonic=lambda: now[0]))

    def look(coverage, shown, seconds):
        coverage.page_shown(shown)
        now[0] += seconds
        coverage.page_shown(None)

    return look


def test_a_page_that_stays_on_show_is_counted_and_announced(timeline, listen, until):
    coverage = Coverage(timeline)
    heard = listen(coverage)
    coverage.page_shown(page(20))
    assert (coverage.fraction, heard()) == (0, [])
    until(lambda: coverage.spans)
    assert (coverage.spans, heard()) == ([(START + 20 * SECOND, START + 30 * SECOND)], ["changed"])


@pytest.mark.parametrize(
    ("shown", "seconds", "counts"),
    [
        pytest.param(page(0, 60), 0.2, True, id="looked at"),
        pytest.param(page(0, 60), 0.1, False, id="flicked past"),
        pytest.param(page(0, 61), 5, False, id="too long to read"),
        pytest.param(page(0, 60, unread=[(START, START + 1)]), 5, False, id="not whole"),
    ],
)
def test_a_page_counts_only_if_it_could_be_read(shown, seconds, counts, timeline, look_at):
    coverage = Coverage(timeline)
    look_at(coverage, shown, seconds)
    assert coverage.saved() == ([(0, 60 * SECOND)] if counts else [])


def test_the_fraction_leaves_out_gaps_and_counts_nothing_twice(timeline, look_at):
    coverage = Coverage(timeline, [(0, 20 * SECOND)])
    for start in (10, 95, 200, 395):
        look_at(coverage, page(start), 1)
    assert coverage.fraction == (20 + 5 + 5) / 200
