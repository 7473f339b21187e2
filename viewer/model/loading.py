"""All that opening a recording reads, done before a window has to show any of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import medio
from medio import Keys
from viewer.engine import compiling
from viewer.engine.montage.montages import Montages
from viewer.engine.signal.signals import Recording
from viewer.model.user import settings, storage

STATE = "reading state"


@dataclass
class Loaded:
    recording: Recording
    montages: Montages
    state: dict[str, Any]


def state_path(session: medio.Session) -> Path:
    return storage.folder("data") / "recordings" / f"{session.identity}.json"


def read_state(session: medio.Session) -> dict[str, Any]:
    return storage.read_or_set_aside(state_path(session), STATE, lambda level: session.derive_key(STATE, level))


def load(path: str | Path, password: str | Keys | None) -> Loaded:
    compiling.watch()
    recording = Recording(session := medio.open(path, password))
    return Loaded(recording, Montages(recording.electrodes, settings.own_montages()), read_state(session))
