"""One open recording: its view, marks and candidates, and the threads that serve them."""

import copy
import threading
import time
from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from medio import MedioError, Problem, SegmentSpan, UnavailableError
from medio.clock import SECOND
from viewer.engine.intervals import Intervals
from viewer.engine.pages.pager import Pager
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.feeds import Page
from viewer.engine.survey.survey import Survey
from viewer.model import loading
from viewer.model.candidates import Candidates
from viewer.model.marks.marks import Marks, Step
from viewer.model.marks.unsaved import Unsaved
from viewer.model.tasks import Courier, Latest
from viewer.model.user import storage
from viewer.model.user.settings import Settings
from viewer.model.view import View

_LONGEST_REVIEWED_PAGE, _SHORTEST_LOOK = 60 * SECOND, 0.15
_WATCH_MILLISECONDS, _REFRESH_MILLISECONDS, _SAVE_MILLISECONDS = 700, 400, 3000
_BACKGROUND_DELAY_MILLISECONDS, _LONGEST_DELAY_MILLISECONDS = 60, 4000


class Review(QObject):
    page_changed = Signal()
    overview_changed = Signal()  # Segments, gaps, length, problems, clock or reachability.
    survey_changed = Signal()
    candidates_changed = Signal()
    said = Signal(str)

    def __init__(self, loaded: loading.Loaded, settings: Settings) -> None:
        super().__init__()
        self.recording, self.session, self.settings = loaded.recording, loaded.recording.session, settings
        self.courier = Courier()
        self.view = View(self.session, loaded.montages)
        self.page: Page | None = None
        self.segments: list[SegmentSpan] = []
        self.trouble = ""  # Why the recording cannot be read at present.
        self.stay_at_end = self.is_growing = False
        self.reviewed = Intervals(loaded.state.get("reviewed", ()))
        self.open_docks: list[str] = loaded.state.get("docks", [])
        self._needs_scaling = "view" not in loaded.state
        self.view.restore(loaded.state.get("view", {}))
        budget, idle = settings.memory_bytes, threading.Event()
        self.survey = Survey(self.recording, storage.folder("cache") / "recordings", budget // 4, idle)
        renderer = Renderer(self.recording, budget * 3 // 8, self.survey)  # An eighth is left for tables and spares.
        self._pager = Pager(renderer, budget // 4, idle, self.courier.to(self._arrived), self.courier.to(self._failed))
        self.marks = Marks(self.session, self.courier, self._failed, settings.keep_recent)
        self.candidates = Candidates(self.session, self.survey.plan, loaded.state.get("candidates", {}))
        self._has_started = self._has_canvas = self._survey_has_news = False
        self._shown_at, self._known_problems = 0.0, 0
        self._state: dict[str, Any] = loaded.state
        self._watch = Latest(self.courier, self._watched, self._failed)
        self._overview = Latest(self.courier, self._overview_arrived, self._failed)
        self._state_writer = Latest(self.courier, lambda _: None)
        self._timers = [QTimer(self) for _ in range(3)]
        self.view.changed.connect(self.request_page)
        self.marks.changed.connect(self.update_candidates)
        self.marks.was_set_aside.connect(lambda refusal: self.said.emit(f"Your change was not saved. {refusal}"))
        QTimer.singleShot(_LONGEST_DELAY_MILLISECONDS, self, self.start_background)

    def start_background(self) -> None:
        """Everything that the first page does not need."""
        if self._has_started or not self.courier.is_open:
            return
        self._has_started = True
        self.marks.saver.start()
        self._overview.run(self._read_overview)
        self.survey.start(partial(setattr, self, "_survey_has_news", True), self.courier.to(self._failed))
        jobs = (
            (_WATCH_MILLISECONDS, self.look_at_files),
            (_REFRESH_MILLISECONDS, self._take_news),
            (_SAVE_MILLISECONDS, self.save_state),
        )
        for timer, (interval, job) in zip(self._timers, jobs, strict=True):
            timer.timeout.connect(job)
            timer.start(interval)

    def close(self) -> list[Unsaved]:
        """Drop the keys and all decoded data. Returns any changes that could be saved nowhere."""
        self.courier.is_open = False
        for timer in self._timers:
            timer.stop()
        self._count_as_reviewed()
        self._write_state(self._present_state())
        unsaved = self.marks.saver.close()
        self.survey.close()
        self._pager.close()
        self.session.lock()
        self.page = None
        return unsaved

    # Pages

    def set_canvas(self, canvas: Any) -> None:
        self._has_canvas = True
        self.view.set(canvas=canvas)

    def request_page(self) -> None:
        if self._has_canvas and self.courier.is_open:
            request = self.view.request()
            self.survey.focus, self.survey.montage = self.recording.elapsed(request.start), request.montage
            ready = self._pager.request(request, self.view.ahead())
            self._arrived(ready) if ready else self.page_changed.emit()

    @property
    def is_current(self) -> bool:
        """Whether the page on show is the one that the controls describe."""
        return self.page is not None and self.page.request == self.view.request()

    def _arrived(self, page: Page) -> None:
        # Pages that were overtaken still show, so that a held key moves the traces, but never replace a newer one.
        if self.is_current and page.request != self.view.request():
            return
        if not self._has_started and self.page is None:
            QTimer.singleShot(_BACKGROUND_DELAY_MILLISECONDS, self, self.start_background)
        if page is not self.page:
            self._count_as_reviewed()
            self.page, self._shown_at = page, time.monotonic()
        if self._needs_scaling and not page.unread and page.request.rows:
            self._needs_scaling = False
            self.view.autoscale(page, only_if_unreadable=True)
        self.page_changed.emit()

    def _count_as_reviewed(self) -> None:
        page = self.page
        if (
            page
            and not page.unread
            and page.request.duration <= _LONGEST_REVIEWED_PAGE
            and time.monotonic() - self._shown_at > _SHORTEST_LOOK
        ):
            start = page.request.start - self.recording.origin
            self.reviewed.add(start, start + page.request.duration)

    def reviewed_fraction(self) -> float:
        """Of the time that has signal."""
        self._count_as_reviewed()
        origin, gaps = self.recording.origin, self.view.gaps.spans
        seen = self.reviewed.length_within(0, self.view.length) - sum(
            self.reviewed.length_within(a - origin, b - origin) for a, b in gaps
        )
        return seen / max(1, self.view.length - sum(end - start for start, end in gaps))

    def _failed(self, error: Exception) -> None:
        self.start_background()
        if not isinstance(error, MedioError):
            raise error
        if not isinstance(error, UnavailableError):
            self.said.emit(str(error))
        elif not self.trouble:
            self.trouble = str(error)
            self.overview_changed.emit()

    def _reread(self, since: int) -> None:
        self._pager.invalidate()
        self.survey.signals_changed()
        self._overview.run(self._read_overview)
        self.request_page()

    def unlocked(self) -> None:
        """Take in what a higher password has opened."""
        self.recording.forget_locked()
        self.recording.has_grown()  # Segments that were locked may open now.
        self._reread(self.view.length)  # The survey sees the new keys, and decides for itself what to do again.
        self.marks.read_again()
        self.overview_changed.emit()
        self.view.changed.emit()

    # The files

    def _read_overview(self) -> tuple[list[SegmentSpan], list[tuple[int, int]], list[str]]:
        spans = self.recording.coverage().spans
        gaps = [(before[1], after[0]) for before, after in zip(spans, spans[1:], strict=False)]  # noqa: RUF007
        return self.session.segments, gaps, self.view.montages.offered()

    def _overview_arrived(self, found: tuple[list[SegmentSpan], list[tuple[int, int]], list[str]]) -> None:
        self.segments, self.view.gaps, self.view.offered = found[0], Intervals(found[1]), found[2]
        self.overview_changed.emit()

    def look_at_files(self) -> None:
        def look() -> tuple[int, bool, bool]:
            ends = [channel.span[1] for channel in self.session.channels if channel.span]
            return min(ends), self.session.refresh(), self.session.is_recording

        if not self._watch.is_busy:
            self._watch.run(look)

    def _watched(self, found: tuple[int, bool, bool]) -> None:
        former_end, has_grown, is_recording = found
        was_growing, self.is_growing = self.is_growing, is_recording and (has_grown or self.is_growing)
        if self.trouble:
            self.trouble = ""
            self.survey.pause(False)
            self._reread(self.view.length)
            self.said.emit("The recording can be read again.")
        if has_grown:
            self.recording.has_grown()
            self._reread(max(former_end - self.recording.origin, self.view.length - 600 * SECOND))
            if self.stay_at_end:
                self.view.go(self.session.end_time - self.view.duration)
        count = len(self.session.problems) + sum(len(each.spans) for each in list(self.recording.faults.values()))
        if (count, self.is_growing) != (self._known_problems, was_growing):
            self._known_problems = count
            self.overview_changed.emit()

    def problems(self) -> list[Problem]:
        """Those met so far in reading."""
        channels = self.session.channels
        blocks = [
            Problem(self.session.path, "Damaged blocks cannot be shown.", channels[channel].name, start, end)
            for (channel, locked), intervals in list(self.recording.faults.items())
            for start, end in intervals.spans
            if not locked
        ]
        listed = [
            each for each in self.session.problems if not (self.is_growing and "still being recorded" in each.message)
        ]
        return listed + blocks

    # The background pass

    def _take_news(self) -> None:
        if self._survey_has_news:
            self._survey_has_news = False
            self.update_candidates()
            self.survey_changed.emit()
        if self.page and self.page.unread and self.is_current and self._pager.idle.is_set() and not self.trouble:
            self.request_page()

    def update_candidates(self) -> None:
        before = self.candidates.open, self.candidates.current
        self.candidates.update(self.survey.findings, self.marks.all)
        if before != (self.candidates.open, self.candidates.current):
            self.candidates_changed.emit()

    def go_near(self, time: int, tolerance: float) -> None:
        """For a click on an overview, where a pixel is many pages: an onset that close is what was meant."""
        marks = self.marks.all
        onsets = [self.candidates.span_of(each)[0] for each in self.candidates.open]
        nearest = min([*onsets, *marks.seizure_spans[:, 0].tolist()], key=lambda at: abs(at - time), default=time)
        self.view.show(nearest if abs(nearest - time) <= tolerance else time)

    def reject_candidate(self) -> None:
        if candidate := self.candidates.current:
            span, rejected = [int(candidate.start), candidate.end], self.candidates.rejected

            def change(method: Any) -> None:
                method(span)
                self.update_candidates()
                self.save_state()

            self.marks.perform(Step("rejection", partial(change, rejected.append), partial(change, rejected.remove)))

    # From one opening to the next

    def _present_state(self) -> dict[str, Any]:
        return {
            "view": self.view.saved(),
            "docks": self.open_docks,
            "reviewed": self.reviewed.spans,
            "candidates": copy.deepcopy(self.candidates.saved()),
        }

    def save_state(self) -> None:
        self._count_as_reviewed()
        if (state := self._present_state()) != self._state:
            self._state = state
            self._state_writer.run(partial(self._write_state, state, self.session.derive_key(loading.STATE)))

    def _write_state(self, state: dict[str, Any], key: bytes | None = None) -> None:
        with suppress(OSError):  # Only the place would be lost.
            storage.write(
                loading.state_path(self.session), loading.STATE, state, key or self.session.derive_key(loading.STATE)
            )
