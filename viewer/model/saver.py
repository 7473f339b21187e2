"""Getting each edit to safety at once: first into the user's data folder, then into the recording.

The two steps have a thread each, so that a share that hangs cannot keep an edit in memory only.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from medio import MedioError, Session
from medio.edits import Change
from medio.errors import reason
from viewer.model.mark_list import MarkList
from viewer.model.pending import Batch, PendingFolder

SAVED, SAVING, WAITING, AT_RISK = range(4)
POLL_SECONDS = 1.0


@dataclass(frozen=True)
class Report:
    marks: MarkList
    submitted: int  # How many edits it takes in.
    state: int
    waiting: int  # Changes that are not in the recording.
    cause: str  # Why the recording cannot be written, if it cannot.
    unreadable: int


class Saver:
    """The callbacks run on its threads."""

    def __init__(
        self, session: Session, on_report: Callable[[Report], None], on_fault: Callable[[Exception], None]
    ) -> None:
        self.submitted = 0
        self._session, self._on_report, self._on_fault = session, on_report, on_fault
        self._folder = PendingFolder(session)
        self._batches: list[Batch] = []
        self._tried: set[Batch] = set()  # Those whose first step has ended, well or not.
        self._stored = MarkList.of()
        self._last: tuple | None = None
        self._lock = threading.Lock()
        self._keeping = threading.Lock()
        self._to_keep, self._to_write = threading.Event(), threading.Event()
        self._closed = False
        self._threads = [
            threading.Thread(target=run, name="marks", daemon=True) for run in (self._keep_all, self._write_all)
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def submit(self, changes: list[Change]) -> None:
        with self._lock:
            self._batches.append(Batch(changes))
            self.submitted += 1
        self._to_keep.set()

    def look_now(self) -> None:
        self._to_write.set()

    def close(self, patience: float = 10.0) -> list[Change]:
        """Returns the changes that are nowhere but in memory."""
        self._closed = True
        self._to_keep.set()
        deadline = time.monotonic() + patience
        for thread in self._threads:
            if thread.is_alive():
                thread.join(max(0.0, deadline - time.monotonic()))
            self._to_write.set()
        self._keep()
        self._folder.close()
        return [change for batch in self._batches if not batch.is_kept for change in batch.changes]

    def _keep_all(self) -> None:
        is_last = False
        while not is_last:
            self._to_keep.wait()
            self._to_keep.clear()
            is_last = self._closed
            self._keep()
            self._to_write.set()

    def _keep(self) -> None:
        with self._keeping:
            for batch in [each for each in self._batches if not each.is_kept]:
                try:
                    self._folder.keep(batch)
                except OSError:
                    pass  # It can still go straight into the recording.
                finally:
                    self._tried.add(batch)

    def _write_all(self) -> None:
        failed = False
        while True:
            is_last = self._closed and not self._threads[0].is_alive()
            self._to_write.clear()
            try:
                self._round()
            except Exception as error:
                if not failed:
                    self._on_fault(error)
                failed = True
            if is_last:
                return
            self._to_write.wait(0.01 if self._closed else POLL_SECONDS)

    def _round(self) -> None:
        store, cause = self._session.store, ""
        with self._keeping:
            adopted = self._folder.adopt()
            self._tried.update(adopted)
        with self._lock:
            self._batches[:0] = adopted
        ready = [batch for batch in self._batches if batch in self._tried]
        try:
            self._reread()
            cause = store.read_only_reason() or ""
            if ready and not cause:
                store.apply(self._unwritten(ready, self._stored)[0])
                self._forget(ready)
                self._reread()
        except (MedioError, OSError) as error:
            cause = cause or reason(error).rpartition("cannot be written: ")[2].removesuffix(".")
            for batch in ready:
                batch.doubtful = True
        if not all(batch.is_kept for batch in self._batches if batch in self._tried):
            self._keep()
        self._report(cause)

    def _reread(self) -> None:
        store = self._session.store
        store.refresh()
        records = store.records
        if len(records) != len(self._stored.records) or any(
            map(lambda a, b: a is not b, records, self._stored.records)
        ):
            self._stored = MarkList.of(records)

    def _forget(self, written: list[Batch]) -> None:
        with self._keeping:
            for batch in written:
                self._folder.drop(batch)
            with self._lock:
                self._batches = [batch for batch in self._batches if batch not in written]
            self._tried.difference_update(written)

    @staticmethod
    def _unwritten(batches: list[Batch], marks: MarkList) -> tuple[list[Change], MarkList]:
        """The changes still to make, and the marks once they are made."""
        changes: list[Change] = []
        for batch in batches:
            fresh = [
                (old, None if batch.doubtful and new and new != old and marks.index_of(new) is not None else new)
                for old, new in batch.changes
            ]
            fresh = [change for change in fresh if any(change)]
            changes, marks = changes + fresh, marks.changed(fresh)
        return changes, marks

    def _report(self, cause: str) -> None:
        with self._lock:
            batches, submitted = list(self._batches), self.submitted
        tried = [batch for batch in batches if batch in self._tried]
        state = (
            SAVED
            if not batches
            else SAVING
            if not cause or len(tried) < len(batches)
            else WAITING
            if all(each.is_kept for each in tried)
            else AT_RISK
        )
        summary = (self._stored, submitted, len(batches), state, cause, self._folder.unreadable)
        if summary != self._last:
            self._last = summary
            changes, marks = self._unwritten(batches, self._stored)
            self._on_report(Report(marks, submitted, state, len(changes), cause, self._folder.unreadable))
