"""Getting each edit to safety at once: first into the user's data folder, then into the recording.

The two steps have a thread each, so that a share that hangs cannot keep an edit in memory only.
"""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from operator import is_

from medio import CancelledError, ConflictError, MedioError, Problem, ReadOnlyError, Session, UnavailableError
from medio.toolkit import Progress, reason
from viewer.model.marks.edit_queue import EditQueue, as_shown
from viewer.model.marks.mark_list import MarkList
from viewer.model.marks.pending import Found, PendingFolder
from viewer.model.marks.unsaved import CONFLICT, Unsaved, count_changes
from viewer.model.marks.waiting import Bundle

POLL_SECONDS = 1.0
_LOCK_SECONDS = 2.0  # After that the reader is told why the edit waits, and it is tried again.
_SLOW_SECONDS = 5.0
_CLOSING_SECONDS = 4.0


class SaveState(Enum):
    """Where the edits are that are not set aside."""

    SAVED = auto()  # In the recording.
    SAVING = auto()
    WAITING = auto()  # On this computer, because the recording cannot be written.
    AT_RISK = auto()  # In memory only.


@dataclass(frozen=True)
class SaveReport:
    """All that the window shows of saving."""

    marks: MarkList | None = None  # With the waiting edits made. None until the recording's own have been read.
    state: SaveState = SaveState.SAVED
    waiting: int = 0  # The changes that are on their way.
    cause: str = ""  # Why the recording cannot be read or written, if it cannot.
    set_aside: tuple[Unsaved, ...] = ()
    found: Found = Found()  # noqa: RUF009
    problems: tuple[Problem, ...] = ()  # Why marks may be missing.
    requests: int = 0  # How many of the window's requests it takes in.


class Saver:
    """The callbacks run on its threads."""

    def __init__(
        self,
        session: Session,
        on_report: Callable[[SaveReport], None],
        on_fault: Callable[[Exception], None],
        keeps_path: bool = True,
    ) -> None:
        self.requests = 0
        self._session, self._on_report, self._on_fault = session, on_report, on_fault
        self._folder = PendingFolder(session, keeps_path)
        self._queue = EditQueue()
        self._settled_edits: tuple[Unsaved, ...] = ()  # Those that were waiting when the marks were last read.
        self._kept: dict[str, Unsaved] = {}  # The form of each edit that is in the data folder.
        self._tried_to_keep: set[str] = set()
        self._stored, self._found, self._cause = MarkList.of(), Found(), ""
        self._readings_asked, self._readings_done, self._failed_readings = 1, 0, 0
        self._busy_since: float | None = None
        self._last_report = SaveReport(requests=-1)
        self._shown: tuple[MarkList, tuple[Unsaved, ...], MarkList] | None = None
        self._has_faulted = self._is_closing = self._is_closed = self._is_writing = False
        # Taken in this order. The first is held for the data folder's files, the last only for moments.
        self._keeping, self._reporting, self._lock = threading.RLock(), threading.Lock(), threading.Lock()
        self._to_keep, self._to_write = threading.Event(), threading.Event()
        self._keeper = threading.Thread(target=self._run_keeper, name="marks", daemon=True)
        self._writer = threading.Thread(target=self._run_writer, name="marks", daemon=True)

    # What the window asks

    def start(self) -> None:
        if self._writer.ident is None and not self._is_closing:
            self._is_writing = True
            self._keeper.start()
            self._writer.start()

    def submit(self, unsaved: Unsaved) -> None:
        self._request(lambda: self._queue.put(unsaved))

    def retry(self, edit_id: str) -> None:
        self._request(lambda: self._queue.retry(edit_id))

    def discard(self, edit_id: str) -> None:
        self._request(lambda: self._queue.finish(edit_id))

    def read_again(self) -> None:
        """Report no marks until they have been read anew, as after a higher password."""

        def ask() -> None:
            self._readings_asked += 1

        self._request(ask)

    def _request(self, change: Callable[[], None]) -> None:
        with self._lock:
            change()
            self.requests += 1
        self.start()
        self._to_keep.set()

    def look_now(self) -> None:
        self._to_write.set()

    def wait_until_read(self, progress: Progress) -> None:
        """Return once a report has the marks, or raise if they cannot be read. Call it from a task."""
        failures = self._failed_readings
        self._to_write.set()
        while self._last_report.marks is None or self._last_report.requests != self.requests:
            if self._failed_readings > failures:
                raise UnavailableError(f"The marks cannot be read: {self._cause}. Nothing was done.")
            if progress(0) is False:
                raise CancelledError("Cancelled.")
            time.sleep(0.02)

    @property
    def changes_left(self) -> int:
        """How many are not in the recording, whether waiting or set aside."""
        with self._lock:
            return count_changes(self._queue.all)

    @property
    def place(self) -> str:
        """What stands for the recording's path in the labels of its edits."""
        return self._folder.label.place

    def also_offer(self, bundle: Bundle) -> None:
        self._folder.also_offered = bundle.key

    def take(self, bundle: Bundle) -> None:
        """Give this recording the edits of an opened offer. It touches files, so call it from a task."""
        with self._keeping:
            if self._is_closing:
                raise CancelledError("The recording was closed.")
            self._adopt(self._folder.take(bundle))
        self._to_write.set()

    def close(self, patience: float = _CLOSING_SECONDS) -> list[Unsaved]:
        """Give the last edits a moment to go in. Returns those that are nowhere but in memory."""
        self._keep()  # First, so that the writer's last round takes in every edit.
        self._is_closing = True
        self._to_keep.set()
        self._to_write.set()
        if self._writer.is_alive() and self.changes_left:
            self._writer.join(patience)
        self._is_closed = True
        if self._writer.is_alive():
            self._writer.join(min(patience, 0.2))
        with self._keeping:
            self._keep()
            if not self._is_writing:
                self._folder.close()
            return self._in_memory_only()

    def keep_now(self) -> list[Unsaved]:
        """Store every edit on this computer before returning. Returns those for which that failed."""
        if not self._is_closed:
            self._keep()
        return self._in_memory_only()

    def _in_memory_only(self) -> list[Unsaved]:
        with self._lock:
            return [each for each in self._queue.all if each.edit.changes and each.edit.id not in self._kept]

    # The data folder

    def _run_keeper(self) -> None:
        while not self._is_closing:
            was_asked = self._to_keep.wait(POLL_SECONDS)
            self._to_keep.clear()
            try:
                self._keep()
                self._report()
            except Exception as error:
                self._fault(error)
            if was_asked:
                self._to_write.set()

    def _keep(self) -> None:
        """Make the data folder agree with the queue, in an order that is safe to be cut off in."""
        with self._keeping:
            with self._lock:
                edits = self._queue.all
            finished = [each for each in edits if not each.edit.changes]
            finished_ids = {each.edit.id for each in finished}
            for unsaved in edits:
                # An emptied undo is kept while its edit is cleared away: alone, either would change the marks.
                is_needed = unsaved.edit.changes or unsaved.edit.reverts in finished_ids & self._kept.keys()
                if is_needed and self._kept.get(unsaved.edit.id) is not unsaved:
                    self._write_file(unsaved)
            for unsaved in finished:
                try:
                    if unsaved.edit.id in self._kept:
                        self._folder.drop(unsaved)
                except OSError:
                    break  # It is tried again, and a receipt keeps a saved edit from going in twice.
                with self._lock:
                    self._kept.pop(unsaved.edit.id, None)
                    self._tried_to_keep.discard(unsaved.edit.id)
                    self._queue.remove(unsaved)

    def _write_file(self, unsaved: Unsaved) -> None:
        try:
            with suppress(OSError):  # It can still go straight into the recording.
                self._folder.keep(unsaved)
                self._kept[unsaved.edit.id] = unsaved
        finally:
            self._tried_to_keep.add(unsaved.edit.id)

    def _adopt(self, edits: Sequence[Unsaved]) -> None:
        with self._lock:
            self._queue.put_first(list(edits))
            self._kept |= {each.edit.id: each for each in edits}
            self._tried_to_keep |= {each.edit.id for each in edits}

    # The recording

    def _run_writer(self) -> None:
        is_last = False
        while not is_last and not self._is_closed:
            self._to_write.clear()
            is_last, self._busy_since, asked = self._is_closing, time.monotonic(), self._readings_asked
            try:
                self._cause = self._round()
            except (MedioError, OSError) as error:
                self._cause = _cause_of(error)
            except Exception as error:
                self._cause = "medtrace met an unexpected error"
                self._fault(error)
            self._busy_since = None
            if self._readings_done < asked:
                self._failed_readings += 1
            with suppress(Exception):  # The keeper meets the same fault, and reports it.
                self._keep()
                self._report()
            self._to_write.wait(0 if self._is_closing else POLL_SECONDS)
        # Until now no other window may adopt these edits, since a save that hung could still land.
        with self._keeping:
            self._is_writing = False
            if self._is_closed:
                self._folder.close()

    def _round(self) -> str:
        """Take in what others did, and save what waits. Returns why the recording cannot be written, if so."""
        store = self._session.store
        _ = self.place  # It is worked out once, while the recording can be reached.
        with self._keeping:
            if not self._is_closing:
                self._found = self._folder.look_around()
                self._adopt(self._found.adopted)
        store.vault.recover()
        self._read_marks()
        with self._lock:
            ready = [each for each in self._settled_edits if each.edit.id in self._tried_to_keep]
        self._keep()  # What is set aside is stored as such before anything later goes in.
        if cause := store.read_only_reason():
            return cause
        if not ready:
            return ""
        cause = self._save(ready)
        self._read_marks()
        return cause

    def _read_marks(self) -> None:
        store, asked = self._session.store, self._readings_asked
        store.refresh()
        records, stored = store.records, self._stored
        if len(records) != len(stored.records) or not all(map(is_, records, stored.records)):
            stored = MarkList.of(records)
        saved = store.saved_edits() if self._queue.all else set()
        if self._session.has_been_locked or self._is_closed:
            raise CancelledError("The recording was closed.")  # Its marks would all look changed.
        with self._lock:
            self._stored, self._readings_done = stored, asked
            self._queue.settle(stored, saved, self._session.epoch)
            self._settled_edits = self._queue.waiting

    def _save(self, edits: list[Unsaved]) -> str:
        """Returns why some of the edits must go on waiting, if any must."""
        try:
            sealed = [each.edit for each in edits]
            refusals = self._session.store.save(sealed, _LOCK_SECONDS, lambda: not self._is_closed)
        except (MedioError, OSError):
            raise
        except Exception as error:
            if len(edits) > 1:  # One at a time shows which of them is the cause.
                return max(self._save([each]) for each in edits)
            self._fault(error)
            refusals = {edits[0].edit.id: MedioError("medtrace met an unexpected error in saving it.")}
        cause = ""
        with self._lock:
            for unsaved in edits:
                refusal = refusals.get(unsaved.edit.id)
                if isinstance(refusal, ReadOnlyError | UnavailableError):
                    cause = cause or _cause_of(refusal)
                elif not refusal and self._is_closing:
                    self._queue.finish(unsaved.edit.id)
                elif refusal and not self._session.has_been_locked:
                    self._queue.refuse(
                        unsaved.edit.id, CONFLICT if isinstance(refusal, ConflictError) else str(refusal)
                    )
        return cause  # While the window is open, an edit is finished together with the reading that shows it.

    def _fault(self, error: Exception) -> None:
        if not self._has_faulted:
            self._has_faulted = True
            self._on_fault(error)

    # Telling the window

    def _report(self) -> None:
        with self._reporting:
            with self._lock:
                waiting, set_aside = self._queue.waiting, self._queue.set_aside
                stored, requests = self._stored, self.requests
                is_read = self._readings_done == self._readings_asked
                cause = self._cause or self._slowness()
                state = self._state(waiting, set_aside, cause)
            report = SaveReport(
                self._marks_to_show(stored, waiting) if is_read else None,
                state,
                count_changes(waiting),
                cause,
                set_aside,
                self._found,
                tuple(self._session.store.problems),
                requests,
            )
            if report != self._last_report:
                self._on_report(report)
                self._last_report = report

    def _slowness(self) -> str:
        began = self._busy_since
        is_slow = began is not None and time.monotonic() - began > _SLOW_SECONDS
        return "it is slow to answer" if is_slow and self._queue.waiting else ""

    def _state(self, waiting: tuple[Unsaved, ...], set_aside: tuple[Unsaved, ...], cause: str) -> SaveState:
        if waiting and (not cause or not all(each.edit.id in self._tried_to_keep for each in waiting)):
            return SaveState.SAVING
        if not all(each.edit.id in self._kept for each in (*waiting, *set_aside)):
            return SaveState.AT_RISK
        return SaveState.WAITING if waiting else SaveState.SAVED

    def _marks_to_show(self, stored: MarkList, waiting: tuple[Unsaved, ...]) -> MarkList:
        if not self._shown or self._shown[:2] != (stored, waiting):
            self._shown = stored, waiting, as_shown(stored, waiting, self._session.epoch)
        return self._shown[2]


def _cause_of(error: Exception) -> str:
    """Words that complete "The recording cannot be written:"."""
    if isinstance(error, ReadOnlyError) and error.cause:
        return error.cause
    if isinstance(error, UnavailableError):
        return "its files cannot be reached"
    return reason(error).removesuffix(".")
