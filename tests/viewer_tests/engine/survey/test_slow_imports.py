"""The background pass does not import a library under the reader's fingers."""

import threading
from itertools import count

import pytest

from viewer.engine.survey import slow_imports


@pytest.fixture
def happenings(monkeypatch):
    found = []
    monkeypatch.setattr(slow_imports, "are_loaded", threading.Event())
    monkeypatch.setattr(slow_imports, "_LULL_SECONDS", 0)
    monkeypatch.setattr(slow_imports.importlib, "import_module", found.append)
    return found


def test_they_are_loaded_once_when_the_paging_has_stopped(happenings):
    places = iter([0, 1, 1, 2, 2, 2])
    for _ in range(2):
        slow_imports.load_in_a_lull(lambda: next(places), lambda: happenings.append("waited"))
    assert happenings == ["waited", "waited", "waited", "scipy.fft"]


def test_they_are_loaded_in_the_end_if_the_paging_never_stops(happenings, monkeypatch):
    monkeypatch.setattr(slow_imports, "_LONGEST_WAIT_SECONDS", 0.01)
    slow_imports.load_in_a_lull(count().__next__, lambda: None)
    assert happenings == ["scipy.fft"]
