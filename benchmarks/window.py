"""Times the window, or a peer's, in a process of its own. Run as: window.py SCENARIO ARGUMENT...

A time runs from the key press to the end of the paint that shows the complete page.
"""

import importlib
import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

SIZE = (1920, 1080)
LOOK_SECONDS = 0.15  # A quick reader's time on a page, in which we read ahead.


def finish(**results: Any) -> None:
    print("\n" + json.dumps(results), flush=True)
    os._exit(0)


def median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]


def wait_until(condition: Callable[[], object], seconds: float = 600) -> None:
    from PySide6.QtCore import QCoreApplication, QEventLoop, QTimer

    deadline, ticker = time.perf_counter() + seconds, QTimer(interval=10)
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

        self.window = first_window(path, False, StartOptions(lff=1, hff=70, seconds=10, at="0"), None)
        self.window.showNormal()
        self.window.setGeometry(0, 0, *SIZE)
        wait_until(lambda: self.window.review_screen)
        self.review, self.traces = self.window.review_screen.review, self.window.review_screen.traces
        self.view = self.review.view
        self.review.survey.pause(not with_survey)
        self.wait_for_page()
        self.first_page_at = time.time()
        self.view.set(rows_per_page=len(self.view.ordered))
        self.wait_for_page()

    def wait_for_page(self) -> None:
        wait_until(
            lambda: self.review.is_current and not self.review.page.unread and self.traces.painted is self.review.page
        )

    def press(self, key: str) -> None:
        from PySide6.QtCore import Qt
        from PySide6.QtTest import QTest

        self.window.activateWindow()
        wait_until(self.window.isActiveWindow)
        self.pressed = time.perf_counter()
        QTest.keyClick(self.traces, getattr(Qt.Key, f"Key_{key}"))

    def next_pages(self, count: int, look: float = LOOK_SECONDS) -> float:
        times = []
        for _ in range(count):
            pause(look)
            self.press("Right")
            self.wait_for_page()
            times.append(time.perf_counter() - self.pressed)
        return median(times)

    def jumps(self, count: int) -> float:
        """To places in the later half, which nothing has decoded, and which lie between blocks' edges."""
        times = []
        for jump in range(count):
            pause(LOOK_SECONDS)
            began = time.perf_counter()
            self.view.go(self.view.session.end_time - (jump + 1) * self.view.length // (2 * count) + 1_234_567)
            self.wait_for_page()
            times.append(time.perf_counter() - began)
        return median(times)


def paging(path: str, count: str, jumps: str) -> None:
    import numpy as np

    from viewer.engine.pages.renderer import Renderer

    ours = Ours(path)
    pause(0.3)
    results = {
        "next": ours.next_pages(int(count)),
        "jump": int(jumps) and ours.jumps(int(jumps)),
        "unpaused": ours.next_pages(int(count), 0),
    }
    signal = Renderer(ours.review.recording, 1 << 24).signals(ours.view.request(ours.view.session.start_time + 10**7))[
        0
    ]
    finish(
        **results,
        sample=np.interp(np.arange(12e6, 18e6, 1e4), signal.times(), signal.values).tolist(),
        rows=len(ours.review.page.request.rows),
    )


def peer_paging(count: str, *paths: str) -> None:
    """mne-qt-browser, with the derived traces already in memory. One process takes all, as it is slow to start."""
    for module in ("mne_qt_browser._pg_figure", "mne.io", "scipy.signal", "medio.med", "viewer.engine.signal.signals"):
        importlib.import_module(module)
    print(flush=True)
    sys.stdin.read()  # It was started early, and waits for its turn.
    finish(**{path: _peer_pages(path, int(count)) for path in paths})


def _peer_pages(path: str, pages: int) -> dict[str, Any]:
    import mne
    import numpy as np
    from PySide6.QtCore import Qt
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QApplication

    import medio
    from viewer.engine.montage.montages import Montages
    from viewer.engine.signal.signals import Recording

    session = medio.open(path)
    montages, rate = Montages(Recording(session).electrodes), session.channels[0].sampling_rate
    traces, samples = montages.build(montages.default()).traces, int(rate * 10 * (2 * pages + 3))
    data = (
        np.array(
            [
                session.channels[each.source.channel].read_counts(0, samples)
                - session.channels[each.source.reference[0]].read_counts(0, samples)
                for each in traces
            ]
        )
        * 1e-6
    )
    mne.set_log_level("error")
    mne.viz.set_browser_backend("qt")
    raw = mne.io.RawArray(data, mne.create_info([each.label for each in traces], rate, "eeg"))
    figure = raw.plot(
        duration=10,
        n_channels=len(traces),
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

    onward = [
        timed(lambda: QTest.keyClick(figure, Qt.Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)) for _ in range(pages)
    ]
    jumps = [
        timed(lambda at=at: figure.mne.plt.setXRange(at, at + 10, padding=0))
        for at in 10 * (2 * pages + 1) - 10.3 * np.arange(pages)
    ]
    figure.mne.plt.setXRange(10, 20, padding=0)
    sample = np.interp(np.arange(12, 18, 0.01), figure.mne.times, figure.mne.data[0]).tolist()
    found = {"next": median(onward), "jump": median(jumps), "sample": sample, "rows": len(figure.mne.traces)}
    figure.close()
    return found


def held_key(path: str, count: str) -> None:
    """The key repeats 30 times a second. A stall is the time between two ticks of a 1 ms timer."""
    from PySide6.QtCore import Qt, QTimer

    ours, ticks, presses, shown = Ours(path, with_survey=True), [], [], set()
    wait_until(lambda: ours.review.survey.has_started)
    heartbeat, key = (QTimer(interval=each, timerType=Qt.TimerType.PreciseTimer) for each in (1, 33))
    heartbeat.timeout.connect(lambda: (ticks.append(time.perf_counter()), shown.add(ours.traces.painted.request.start)))
    key.timeout.connect(lambda: (presses.append(len(ticks)), ours.press("Right")))
    heartbeat.start()
    key.start()
    wait_until(lambda: len(presses) > int(count))
    stalls = [later - earlier for earlier, later in zip(ticks, ticks[1:], strict=False)]  # noqa: RUF007
    worst = sorted(max(stalls[first:stop], default=0) for first, stop in zip(presses, presses[1:], strict=False))  # noqa: RUF007
    finish(
        longest=worst[-1],
        percentile=worst[len(worst) * 95 // 100],
        shown=len(shown),
        was_surveying=not ours.review.survey.is_complete,
    )


def first_pass(path: str) -> None:
    """One thread each. It leaves the cache that `second_open` uses."""
    import numpy as np

    import medio
    from viewer.engine.montage.montages import Montages
    from viewer.engine.signal.signals import Recording
    from viewer.engine.survey.survey import Survey
    from viewer.model.start_options import StartOptions
    from viewer.model.user import storage
    from viewer.model.view import View

    def bare() -> float:
        began = time.perf_counter()
        for channel in (session := medio.open(path)).channels:
            for segment, blocks in channel.blocks_between(session.start_time, session.end_time):
                for part in np.array_split(blocks, max(1, int(blocks["count"].sum()) >> 19)):
                    channel.decode(segment, part)
        return time.perf_counter() - began

    def surveyed(source: str, folder: Any) -> float:
        recording = Recording(medio.open(source))
        view, survey = View(recording.session, Montages(recording.electrodes)), Survey(recording, folder, 128 << 20)
        StartOptions(lff=1, hff=70).apply(view)
        survey.montage, began = view.request().montage, time.perf_counter()
        survey.finish()
        survey.close()
        return time.perf_counter() - began

    surveyed(
        os.path.join(path, sorted(name for name in os.listdir(path) if name.endswith(".ticd"))[0]), None
    )  # Loads the kernels.
    finish(bare=bare(), survey=surveyed(path, storage.folder("cache") / "recordings"))


def second_open(path: str) -> None:
    """Until the whole recording and its trends are painted, against a page that has to be decoded."""
    ours = Ours(path, with_survey=True)
    wait_until(lambda: ours.review.survey.is_complete)
    ours.press("T")
    trends = ours.window.review_screen.docks["show_trends"].widget().view
    wait_until(lambda: trends.panels)
    page = ours.jumps(5)
    pause(0.3)
    ours.review.survey.drop_memory()  # As if just opened: from the file.
    trends.panels = None
    ours.press("W")
    trends.read()
    ours.wait_for_page()
    wait_until(lambda: trends.panels and trends._picture)
    finish(whole=time.perf_counter() - ours.pressed, page=page)


def start(path: str, began: str, jumps: str, latency: str = "0") -> None:
    import resource

    resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
    if float(latency):
        for name in ("open", "stat", "listdir", "preadv"):
            slowed = (
                lambda real: (
                    lambda *arguments, **options: (
                        time.sleep(float(latency) * (not isinstance(arguments[0], str) or path in arguments[0])),
                        real(*arguments, **options),
                    )[1]
                )
            )(getattr(os, name))
            setattr(os, name, slowed)
    ours = Ours(path)
    first_page = ours.first_page_at - float(began)
    wait_until(lambda: ours.review.marks.is_loaded)
    if float(latency):
        finish(start=first_page, marks=time.time() - float(began))
    wait_until(lambda: ours.review.segments)
    finish(start=first_page, jump=ours.jumps(int(jumps)))


def empty_plot(_: str, began: str) -> None:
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
    wait_until(lambda: ours.review.survey.has_started)
    deadline, round_number = time.perf_counter() + float(seconds), 0
    ours.press("T")
    while time.perf_counter() < deadline:
        pause(min(1, float(seconds) / 10))  # The pass yields to pages, and would otherwise never fill its caches.
        ours.view.go(ours.view.session.start_time + round_number * 7919 % 1000 * ours.view.length // 1000)
        for key in [*["Right"] * 20, *["Minus"] * 6, "W", "W", *["Plus"] * 6]:
            ours.press(key)
            wait_until(lambda: ours.review.is_current, 0.5)
        round_number += 1
    finish(megabytes=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
