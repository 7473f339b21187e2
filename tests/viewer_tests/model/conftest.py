"""The models of a recording, with no window."""

import pytest
from PySide6.QtCore import Signal
from support import SECOND, START, noise

from medio.med import Writer
from viewer.engine.demo.synthetic import SCALP
from viewer.model import loading
from viewer.model.review import Review
from viewer.model.user.settings import Settings


@pytest.fixture(scope="session")
def gapped_path(tmp_path_factory):
    """A scalp EEG with an ECG, from 0 to 100 s and from 300 to 400 s. It is shared, so copy it before writing to it."""
    path = tmp_path_factory.mktemp("gapped") / "gapped.medd"
    with Writer(path, START) as writer:
        channels = [writer.add_channel(name, 256) for name in (*SCALP, "ECG")]
        for start in (0, 300):
            writer.start_segment(START + start * SECOND)
            for seed, channel in enumerate(channels):
                channel.write(noise(100 * 256, seed))
    return path


@pytest.fixture
def new_pane(qapp, gapped_path):
    """Makes a pane as it is at a first opening: 19 traces, and 10 s to a page."""
    return lambda: loading.load(gapped_path, None).new_pane()


@pytest.fixture
def pane(new_pane):
    """A pane whose timeline knows its gap."""
    made = new_pane()
    made.timeline.set_outline(made.timeline.read_outline())
    return made


@pytest.fixture
def timeline(pane):
    return pane.timeline


@pytest.fixture
def open_review(qapp):
    """Opens a recording with all its models joined, and closes it after the test."""
    reviews = []

    def open_one(path, password=None):
        reviews.append(Review(loading.load(path, password), Settings()))
        return reviews[-1]

    yield open_one
    for review in reviews:
        if review.ui_queue.is_open:
            review.close()


@pytest.fixture
def until(qtbot):
    """Runs the event loop until a condition holds."""
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)


@pytest.fixture
def listen():
    """`heard = listen(model)`. Each call of `heard()` then gives the names of the signals sent since the last."""

    def start(model):
        names = []

        def noting(name):
            return lambda *_: names.append(name)

        for name, member in vars(type(model)).items():
            if isinstance(member, Signal):
                getattr(model, name).connect(noting(name))

        def heard():
            since_last = list(names)
            names.clear()
            return since_last

        return heard

    return start
