"""One open recording. This only makes its models, joins their signals, and starts and closes them."""

import threading

from PySide6.QtCore import QObject, QTimer, Signal

from medio import MedioError, UnavailableError
from viewer.model import memory
from viewer.model.background_pass import BackgroundPass
from viewer.model.coverage import Coverage
from viewer.model.file_watch import FileWatch
from viewer.model.loading import Loaded
from viewer.model.marks.marks import Marks
from viewer.model.marks.unsaved import Unsaved
from viewer.model.pane import remembering
from viewer.model.pane.pages import Pages
from viewer.model.reading_state import ReadingState
from viewer.model.tasks import LatestTask, UiQueue
from viewer.model.timeline import Outline
from viewer.model.user.settings import Settings
from viewer.model.worklist import Worklist

# The background work starts this long after the first page, or after the longest delay if none comes.
_BACKGROUND_DELAY_MILLISECONDS, _LONGEST_DELAY_MILLISECONDS = 60, 4000
_CLOSING_SECONDS = 0.3


class Review(QObject):
    """No widget is handed this, except the screen that hands out its models."""

    said = Signal(str)  # A passing message for the reader.

    def __init__(self, loaded: Loaded, settings: Settings) -> None:
        super().__init__()
        state, budget = loaded.state, memory.Budget.of(settings.memory_bytes)
        self.ui_queue = ui_queue = UiQueue()
        self.pane = loaded.new_pane()
        self.timeline, self.cursor = self.pane.timeline, self.pane.cursor
        remembering.restore(self.pane, state.get("view", {}))
        self.background = BackgroundPass(self.timeline, budget.survey, ui_queue)
        self.pages = Pages(self.pane, self.background, budget, ui_queue)
        self.pages.needs_scaling = "view" not in state
        self.watch = FileWatch(self.timeline, ui_queue)
        self.marks = Marks(self.timeline.part, ui_queue, self._failed, settings.keep_recent)
        self.worklist = Worklist(self.timeline, state.get("candidates"))
        self.coverage = Coverage(self.timeline, state.get("reviewed", ()))
        self.reading_state = ReadingState(self.pane, self.coverage, self.worklist, state, ui_queue)
        self._outline_reader = LatestTask(ui_queue, self._outline_arrived, self._failed)
        self._has_started = False
        self._join_signals()
        QTimer.singleShot(_LONGEST_DELAY_MILLISECONDS, self, self.start_background)

    def _join_signals(self) -> None:
        for model in (self.pages, self.background, self.watch):
            model.failed.connect(self._failed)
        self.pages.arrived.connect(self._page_arrived)
        self.pages.arrived.connect(self.coverage.page_shown)
        self.pages.changed.connect(self._page_changed)
        self.background.changed.connect(lambda: self.worklist.set_findings(self.background.findings))
        self.marks.changed.connect(lambda: self.worklist.set_marks(self.marks.all))
        self.marks.was_set_aside.connect(lambda refusal: self.said.emit(f"Your change was not saved. {refusal}"))
        self.watch.grew.connect(self._grew)
        self.watch.came_back.connect(self._came_back)

    # Starting and closing

    def start_background(self) -> None:
        """Start everything that the first page does not need."""
        if self._has_started or not self.ui_queue.is_open:
            return
        self._has_started = True
        self.marks.saver.start()
        self._read_outline()
        self.background.start()
        self.watch.start()
        self.reading_state.start()

    def close(self) -> list[Unsaved]:
        """Drop the keys and all decoded data. Returns any edits that could be stored nowhere.

        An edit that is still on its way gets a few seconds more, but the window does not wait for that.
        """
        self.ui_queue.is_open = False
        self.watch.stop()
        self.coverage.page_shown(None)
        self.reading_state.close()
        self.background.close()
        self.pages.close()
        saver, part = self.marks.saver, self.timeline.part
        is_at_risk = bool(saver.keep_now())

        def finish() -> None:
            saver.close()
            part.lock()

        closing = threading.Thread(target=finish, name="closing")  # No daemon, so that quitting waits for it.
        closing.start()
        # If the recording is an edit's only hope, the reader must be told how that ended.
        closing.join(None if is_at_risk else _CLOSING_SECONDS)
        return saver.keep_now() if is_at_risk else []

    # What one model's news means for the others

    def unlocked(self) -> None:
        """Take in what a higher password has opened."""
        self.timeline.take_in_higher_password()
        self._read_again()
        self.marks.read_again()

    def _read_again(self) -> None:
        self.background.read_again()
        self.pages.read_again()
        self._read_outline()

    def _read_outline(self) -> None:
        montages = self.pane.traces.montages
        self._outline_reader.run(lambda: (self.timeline.read_outline(), montages.offered()))

    def _outline_arrived(self, found: tuple[Outline, list[str]]) -> None:
        outline, montage_names = found
        self.pane.traces.offer(montage_names)
        self.timeline.set_outline(outline)

    def _page_arrived(self) -> None:
        if not self._has_started:
            QTimer.singleShot(_BACKGROUND_DELAY_MILLISECONDS, self, self.start_background)

    def _page_changed(self) -> None:
        self.worklist.keep_to_page(self.pane.paging.start, self.pane.paging.end)

    def _grew(self) -> None:
        self._read_again()
        if self.cursor.follows_end:
            self.pane.paging.go_to_end()

    def _came_back(self) -> None:
        self.pages.can_read = True
        self.background.set_paused(False)
        self._read_again()
        self.said.emit("The recording can be read again.")

    def _failed(self, error: Exception) -> None:
        self.start_background()
        if isinstance(error, UnavailableError):
            self.pages.can_read = False
            self.watch.note_unreachable()
        elif isinstance(error, MedioError):
            self.said.emit(str(error))
        else:
            raise error
