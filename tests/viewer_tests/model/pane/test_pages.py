"""Keeping the page on show in step with the pane."""

import numpy as np
import pytest
from support import SECOND, START, write_session

from medio import DamagedError
from viewer.engine.pages.renderer import Renderer
from viewer.model import loading
from viewer.model.background_pass import BackgroundPass
from viewer.model.memory import Budget
from viewer.model.pane.pages import Pages
from viewer.model.pane.rows import Canvas
from viewer.model.tasks import UiQueue

CANVAS = Canvas(width=300, height=400, pixels_per_mm=1)


@pytest.fixture
def pages_of():
    made = []

    def make(pane):
        ui_queue, budget = UiQueue(), Budget.of(64 << 20)
        background = BackgroundPass(pane.timeline, budget.survey, ui_queue)
        made.append((Pages(pane, background, budget, ui_queue), background, ui_queue))
        return made[-1][0]

    yield make
    for pages, background, ui_queue in made:
        ui_queue.is_open = False
        pages.close()
        background.close()


@pytest.fixture
def pages(pane, pages_of, until):
    """With the first page on show."""
    made = pages_of(pane)
    made.set_canvas(CANVAS)
    until(lambda: made.is_current)
    return made


def test_no_page_is_made_until_its_size_is_known(pane, pages_of, listen, until):
    pages = pages_of(pane)
    heard = listen(pages)
    pane.paging.turn(1)
    assert (heard(), pages.is_current) == ([], False)
    pages.set_canvas(CANVAS)
    until(lambda: pages.is_current)
    assert heard() == ["changed", "arrived", "changed"]
    assert (pages.page.request.start, pages.page.request.width) == (START + 10 * SECOND, 300)


def test_the_old_page_stays_on_show_but_is_not_current_until_the_new_one_arrives(pane, pages, listen, until):
    old, heard = pages.page, listen(pages)
    pane.paging.go(START + 55 * SECOND)
    assert pages.page is old
    assert (heard(), pages.is_current) == (["changed"], False)
    until(lambda: pages.is_current)
    assert (heard(), pages.page.request.start) == (["arrived", "changed"], START + 55 * SECOND)


def test_a_page_that_comes_late_does_not_replace_the_current_one(pane, pages, until):
    late = pages.page
    pane.paging.turn(1)
    until(lambda: pages.is_current)
    pages._take(late)
    assert pages.is_current


def test_reading_again_makes_the_same_page_anew(pages, until):
    old = pages.page
    pages.read_again()
    until(lambda: pages.page is not old)
    assert pages.page.request == old.request


def test_a_page_that_cannot_be_made_is_reported(pane, pages, monkeypatch, until):
    def fail(*_):
        raise DamagedError("It is damaged.")

    errors = []
    pages.failed.connect(errors.append)
    monkeypatch.setattr(Renderer, "pages", fail)
    pane.paging.go(START + 55 * SECOND)
    until(lambda: errors)
    assert (str(errors[0]), pages.is_current) == ("It is damaged.", False)


def test_only_the_first_page_is_scaled_unasked(pages_of, tmp_path, until):
    huge = 50_000 * np.sin(2 * np.pi * 10 * np.arange(20 * 256) / 256)
    pane = loading.load(write_session(tmp_path / "a.medd", {"Cz": huge}), None).new_pane()
    pages = pages_of(pane)
    pages.needs_scaling = True
    pages.set_canvas(CANVAS)
    until(lambda: pages.is_current)
    assert pane.scales.sensitivity == 5000
    pane.scales.set_sensitivity(7)
    until(lambda: pages.is_current)
    assert pane.scales.sensitivity == 7


def test_closing_drops_the_page_and_asks_for_no_other(pane, pages, listen):
    heard = listen(pages)
    pages.close()
    pane.paging.turn(1)
    assert (heard(), pages.page) == ([], None)
