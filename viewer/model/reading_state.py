"""What comes back when a recording is opened again: the place, the scales, the docks, what was seen and rejected."""

import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer

from medio import Session
from viewer.model.coverage import Coverage
from viewer.model.pane import remembering
from viewer.model.pane.pane import Pane
from viewer.model.tasks import LatestTask, UiQueue
from viewer.model.user import storage
from viewer.model.worklist import Worklist

KIND = "reading state"
_SAVE_MILLISECONDS = 3000


def path_of(session: Session) -> Path:
    return storage.folder("data") / "recordings" / f"{session.identity}.json"


def read(session: Session) -> dict[str, Any]:
    """What was stored for a recording. Empty at its first opening."""
    return storage.read_or_set_aside(path_of(session), KIND, lambda level: session.derive_key(KIND, level))


class ReadingState(QObject):
    """Stores the state of some models every few seconds, if it has changed."""

    def __init__(
        self, pane: Pane, coverage: Coverage, worklist: Worklist, stored: dict[str, Any], ui_queue: UiQueue
    ) -> None:
        super().__init__()
        self.open_docks: list[str] = stored.get("docks", [])
        self._pane, self._coverage, self._worklist = pane, coverage, worklist
        self._stored = stored
        self._writer = LatestTask(ui_queue, lambda _: None)
        self._writing = threading.Lock()
        self._is_closed = False
        self._timer = QTimer(self, interval=_SAVE_MILLISECONDS)
        self._timer.timeout.connect(self.save_soon)
        worklist.decided.connect(self.save_soon)

    def start(self) -> None:
        self._timer.start()

    def set_dock_open(self, name: str, is_open: bool) -> None:
        others = [each for each in self.open_docks if each != name]
        self.open_docks = [*others, name] if is_open else others

    def save_soon(self) -> None:
        """Store it from a task."""
        state = self._present()
        if state != self._stored:
            self._stored = state
            key = self._key()  # Taken now, since the recording may be locked before the task runs.
            self._writer.run(lambda: self._write_unless_closed(state, key))

    def close(self) -> None:
        self._timer.stop()
        with self._writing:
            self._is_closed = True
            self._write(self._present(), self._key())

    def _present(self) -> dict[str, Any]:
        return {
            "view": remembering.saved(self._pane),
            "docks": self.open_docks,
            "reviewed": self._coverage.saved(),
            "candidates": self._worklist.saved(),
        }

    def _key(self) -> bytes | None:
        return self._pane.timeline.part.derive_key(KIND)

    def _write_unless_closed(self, state: dict[str, Any], key: bytes | None) -> None:
        with self._writing:
            if not self._is_closed:  # What was stored at closing is newer.
                self._write(state, key)

    def _write(self, state: dict[str, Any], key: bytes | None) -> None:
        with suppress(OSError):  # Only the place would be lost.
            storage.write(path_of(self._pane.timeline.part), KIND, state, key)
