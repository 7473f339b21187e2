"""All that opening a recording reads, done before a window has to show any of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import medio
from medio import Keys
from viewer.engine import compiling
from viewer.engine.montage.montages import Montages
from viewer.engine.signal.signals import Recording
from viewer.model import reading_state
from viewer.model.pane.pane import Pane
from viewer.model.time_cursor import TimeCursor
from viewer.model.timeline import Timeline
from viewer.model.user import settings


@dataclass
class Loaded:
    recording: Recording
    montages: Montages
    state: dict[str, Any]  # The stored reading state.

    def new_pane(self) -> Pane:
        """A pane at the start, with its own timeline and cursor. Call it on the thread that will use them."""
        return Pane(TimeCursor(Timeline(self.recording)), self.montages)


def load(path: str | Path, password: str | Keys | None) -> Loaded:
    """Open a recording. It reads files and derives keys, so the window calls it from a task."""
    compiling.watch()
    session = medio.open(path, password)
    recording = Recording(session)
    return Loaded(recording, Montages(recording.electrodes, settings.own_montages()), reading_state.read(session))
