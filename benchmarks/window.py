"""Times the window, or a peer's, in a process of its own. Run as: window.py SCENARIO ARGUMENT...

A time runs from the key press to the end of the paint that shows the complete page.
"""

import importlib
import json
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

SIZE = (1920, 1080)
LOOK_SECONDS = 0.15  # A quick reader's time on a page, in which we read ahead.
PAGE_SECONDS = 10


def finish(**results: Any) -> None:
    """Print the results for run.py, and end the process at once."""
    print("\n" + json.dumps(results), flush=True)
    os._exit(0)


def median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]


def wait_until(condition: Callable[[], object], seconds: float = 600) -> None:
    from PySide6.QtCore import QCoreApplication, QEventLoop, QTimer

    deadline = time.perf_counter() + seconds
    ticker = QTimer(interval=10)  # So that the condition is looked at even if nothing happens.
    ticker.start()
    while not condition() and time.perf_counter() < deadline:
        QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def pause(seconds: float) -> None:
    wait_until(lambda: False, seconds)


class Ours:
    """Our window with every trace on the page, a bipolar montage and filters of 1 to 70 Hz."""

    def __init__(self, path: str, with_survey: bool = False) -> None:
        from viewer.ui.app.application import application, first_window

        self.application = application()
        from viewer.model.start_options import StartOptions

        self.window = first_window(path, False, StartOptions(lff=1, hff=70, seconds=PAGE_SECONDS, at="0"), None)
        self.window.showNormal()
        self.window.setGeometry(0, 0, *SIZE)
        wait_until(lambda: self.window.review_screen)
        self.review, self.traces = self.window.review_screen.review, self.window.review_screen.traces
        self.pane, self.pages, self.timeline = self.review.pane, self.review.pages, self.review.timeline
        self.survey = self.review.background.survey
        self.review.background.set_paused(not with_survey)
        self.wait_for_page()
        self.first_page_at = time.time()
        self.pane.rows.set_rows_per_page(len(self.pane.traces.ordered))
        self.wait_for_page()

    def wait_for_page(self) -> None:
        pages = self.pages
        wait_until(lambda: pages.is_current and not pages.page.unread and self.traces.painted is pages.page)

    def press(self, key: str) -> None:
        from PySide6.QtCore import Qt
        from PySide6.QtTest import QTest

        self.window.activateWindow()
        wait_until(self.window.isActiveWindow)
        self.pressed = time.perf_counter()
        QTest.keyClick(self.traces, getattr(Qt.Key, f"Key_{key}"))

    def next_pages(self, count: int, look: float = LOOK_SECONDS) -> float:
        """The median time of a page turn, with `look` seconds on each page."""
        times = []
        for _ in range(count):
            pause(look)
            self.press("Right")
            self.wait_for_page()
            times.append(time.perf_counter() - self.pressed)
        return median(times)

    def jumps(self, count: int) -> float:
        """The median time of a jump into the later half, which nothing has decoded."""
        off_a_blocks_edge = 1_234_567
        times = []
        for jump in range(count):
            pause(LOOK_SECONDS)
            began = time.perf_counter()
            before_the_end = (jump + 1) * self.timeline.length // (2 * count)
            self.pane.paging.go(self.timeline.end_time - before_the_end + off_a_blocks_edge)
            self.wait_for_page()
            times.append(time.perf_counter() - began)
        return median(times)


def paging(path: str, count: str, jumps: str) -> None:
    """Page turns and jumps. `sample` is the first trace from 12 to 18 s, to compare with the peer's."""
    import numpy as np

    from viewer.engine.pages.renderer import Renderer

    ours = Ours(path)
    pause(0.3)
    results = {
        "next": ours.next_pages(int(count)),
        "jump": ours.jumps(int(jumps)) if int(jumps) else 0,
        "unpaused": ours.next_pages(int(count), 0),
    }
    second_page = ours.pane.request(ours.timeline.start_time + PAGE_SECONDS * 10**6)
    signal = Renderer(ours.timeline.recording, 1 << 24).signals(second_page)[0]
    finish(
        **results,
        sample=np.interp(np.arange(12e6, 18e6, 1e4), signal.times(), signal.values).tolist(),
        rows=len(ours.pages.page.request.rows),
    )


def peer_paging(count: str, *paths: str) -> None:
    """mne-qt-browser, with the derived traces already in memory. One process takes all, as it is slow to start."""
    for module in ("mne_qt_browser._pg_figure", "mne.io", "scipy.signal", "medio.med", "viewer.engine.signal.signals"):
        importlib.import_module(module)
    print(flush=True)
    sys.stdin.read()  # It was started early, and waits for its turn.
    finish(**{path: _peer_pages(path, int(count)) for path in paths})


def _bipolar_traces(path: str, seconds: int) -> tuple[list[str], float, Any]:
    """The labels, rate and volts of the traces that our window shows, from the start."""
    import numpy as np

    import medio
    from viewer.engine.montage.montages import Montages
    from viewer.engine.signal.signals import Recording

    session = medio.open(path)
    montages = Montages(Recording(session).electrodes)
    traces = montages.build(montages.default()).traces
    rate = session.channels[0].sampling_rate

    def counts(channel: int) -> Any:
        return session.channels[channel].read_counts(0, int(rate * seconds))

    microvolts = np.array([counts(each.source.channel) - counts(each.source.reference[0]) for each in traces])
    return [each.label for each in traces], rate, microvolts * 1e-6


def _peer_pages(path: str, pages: int) -> dict[str, Any]:
    import mne
    import numpy as np
    from PySide6.QtCore import Qt
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QApplication

    labels, rate, data = _bipolar_traces(path, PAGE_SECONDS * (2 * pages + 3))
    mne.set_log_level("error")
    mne.viz.set_browser_backend("qt")
    raw = mne.io.RawArray(data, mne.create_info(labels, rate, "eeg"))
    figure = raw.plot(
        duration=PAGE_SECONDS,
        n_channels=len(labels),
        highpass=1,
        lowpass=70,
        precompute=False,
        use_opengl=False,
        splash=False,
        scalings=4 * data.std(),
    )
    figure.setGeometry(0, 0, *SIZE)
    pause(0.3)

    def timed(move: Callable[[], object]) -> float:
        pause(0.02)
        began, before = time.perf_counter(), figure.mne.t_start
        move()
        QApplication.processEvents()  # It paints here.
        assert figure.mne.t_start != before
        return time.perf_counter() - began

    def turn() -> None:
        QTest.keyClick(figure, Qt.Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)

    def go(second: float) -> None:
        figure.mne.plt.setXRange(second, second + PAGE_SECONDS, padding=0)

    onward = [timed(turn) for _ in range(pages)]
    targets = PAGE_SECONDS * (2 * pages + 1) - (PAGE_SECONDS + 0.3) * np.arange(pages)
    jumps = [timed(partial(go, second)) for second in targets]
    go(PAGE_SECONDS)
    sample = np.interp(np.arange(12, 18, 0.01), figure.mne.times, figure.mne.data[0]).tolist()
    found = {"next": median(onward), "jump": median(jumps), "sample": sample, "rows": len(figure.mne.traces)}
    figure.close()
    return found


def held_key(path: str, count: str) -> None:
    """The key repeats 30 times a second. A stall is the time between two ticks of a 1 ms timer."""
    from PySide6.QtCore import Qt, QTimer

    from viewer.engine.survey import slow_imports

    ours = Ours(path, with_survey=True)
    ticks: list[float] = []
    presses: list[int] = []  # How many ticks came before each.
    shown: set[int] = set()

    def tick() -> None:
        ticks.append(time.perf_counter())
        shown.add(ours.traces.painted.request.start)

    def repeat_key() -> None:
        presses.append(len(ticks))
        ours.press("Right")

    wait_until(slow_imports.are_loaded.is_set)  # Until then, the background pass would only wait for the key's release.
    heartbeat = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    key = QTimer(interval=33, timerType=Qt.TimerType.PreciseTimer)
    heartbeat.timeout.connect(tick)
    key.timeout.connect(repeat_key)
    heartbeat.start()
    key.start()
    wait_until(lambda: len(presses) > int(count))
    stalls = [later - earlier for earlier, later in pairwise(ticks)]
    worst = sorted(max(stalls[first:stop], default=0) for first, stop in pairwise(presses))
    finish(
        longest=worst[-1],
        percentile=worst[len(worst) * 95 // 100],
        shown=len(shown),
        was_surveying=not ours.survey.is_complete,
    )


def first_pass(path: str) -> None:
    """Bare decoding and the background pass, on one thread each. It leaves the cache that `second_open` uses."""
    import numpy as np

    import medio
    from viewer.engine.survey.survey import Survey
    from viewer.model import loading
    from viewer.model.start_options import StartOptions
    from viewer.model.user import storage

    samples_per_call = 1 << 19

    def bare() -> float:
        began = time.perf_counter()
        session = medio.open(path)
        for channel in session.channels:
            for segment, blocks in channel.blocks_between(session.start_time, session.end_time):
                for part in np.array_split(blocks, max(1, int(blocks["count"].sum()) // samples_per_call)):
                    channel.decode(segment, part)
        return time.perf_counter() - began

    def surveyed(source: str, folder: Any) -> float:
        pane = loading.load(source, None).new_pane()
        StartOptions(lff=1, hff=70).apply(pane)
        survey = Survey(pane.timeline.recording, folder, 128 << 20)
        survey.montage = pane.request().montage
        began = time.perf_counter()
        survey.finish()
        survey.close()
        return time.perf_counter() - began

    first_channel = min(name for name in os.listdir(path) if name.endswith(".ticd"))
    surveyed(os.path.join(path, first_channel), None)  # Loads the kernels.
    finish(bare=bare(), survey=surveyed(path, storage.folder("cache") / "recordings"))


def second_open(path: str) -> None:
    """The time until the whole recording and its trends are painted, and that of a page that has to be decoded."""
    ours = Ours(path, with_survey=True)
    wait_until(lambda: ours.survey.is_complete)
    ours.press("T")
    trends = ours.window.review_screen.docks["show_trends"].widget().view
    wait_until(lambda: trends.panels)
    page = ours.jumps(5)
    pause(0.3)
    ours.survey.drop_memory()  # As if just opened: from the file.
    trends.panels = None
    ours.press("W")
    trends.read()
    ours.wait_for_page()
    wait_until(lambda: trends.panels and trends._picture)
    finish(whole=time.perf_counter() - ours.pressed, page=page)


def _imitate_a_share(path: str, latency: float) -> None:
    """Delay each operation on the recording's files. One on a descriptor or a Path is taken to be such."""

    def slowed(real: Callable[..., Any]) -> Callable[..., Any]:
        def call(file: Any, *arguments: Any, **options: Any) -> Any:
            if not isinstance(file, str) or path in file:
                time.sleep(latency)
            return real(file, *arguments, **options)

        return call

    for name in ("open", "stat", "listdir", "preadv"):
        setattr(os, name, slowed(getattr(os, name)))


def start(path: str, began: str, jumps: str, latency: str = "0") -> None:
    """The time to the first page, counted from `began`, when run.py started this process."""
    import resource

    resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
    if float(latency):
        _imitate_a_share(path, float(latency))
    ours = Ours(path)
    first_page = ours.first_page_at - float(began)
    wait_until(lambda: ours.review.marks.is_loaded)
    if float(latency):
        finish(start=first_page, marks=time.time() - float(began))
    wait_until(lambda: ours.timeline.segments)
    finish(start=first_page, jump=ours.jumps(int(jumps)))


def empty_plot(_: str, began: str) -> None:
    """The time to a window with nothing in it, which is the least that any start can take."""
    import pyqtgraph as pg

    application, plot = pg.mkQApp(), pg.PlotWidget()
    plot.setGeometry(0, 0, *SIZE)
    plot.show()
    wait_until(plot.windowHandle().isExposed)
    plot.viewport().repaint()
    application.processEvents()
    finish(start=time.time() - float(began))


def memory(path: str, seconds: str) -> None:
    """Paging, jumping and zooming while the background pass runs, until the caches have had time to fill."""
    import resource

    ours = Ours(path, with_survey=True)
    wait_until(lambda: ours.survey.has_started)
    deadline = time.perf_counter() + float(seconds)
    round_number = 0
    ours.press("T")
    while time.perf_counter() < deadline:
        pause(min(1, float(seconds) / 10))  # The pass yields to pages, and would otherwise never fill its caches.
        thousandths = round_number * 7919 % 1000  # A prime step scatters the places.
        ours.pane.paging.go(ours.timeline.start_time + thousandths * ours.timeline.length // 1000)
        for key in [*["Right"] * 20, *["Minus"] * 6, "W", "W", *["Plus"] * 6]:
            ours.press(key)
            wait_until(lambda: ours.pages.is_current, 0.5)
        round_number += 1
    finish(megabytes=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


SCENARIOS = (paging, peer_paging, held_key, first_pass, second_open, start, empty_plot, memory)

if __name__ == "__main__":
    scenario = {each.__name__: each for each in SCENARIOS}[sys.argv[1]]
    scenario(*sys.argv[2:])
