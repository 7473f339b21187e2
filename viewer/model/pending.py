"""Edits that are confirmed but not yet in the recording, kept in the user's data folder."""

import secrets
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from medio import MedioError, Note, Origin, Record, Seizure, Session, Span
from medio.edits import Change
from viewer.engine.locks import lock_beside
from viewer.model import storage

_KIND = "pending marks"
_SEIZURE_FIELDS = ("channels", "onset_kind", "classification", "reviewer")


@dataclass(eq=False)
class Batch:
    """One edit. If it is `doubtful`, an earlier attempt may have written it already."""

    changes: list[Change]
    doubtful: bool = False
    is_kept: bool = False
    name: str = field(default_factory=lambda: f"{time.time_ns():020}-{secrets.token_hex(3)}.json")


def _as_json(record: Record | None) -> dict[str, Any] | None:
    if record is None:
        return None
    names = (
        "type",
        "time",
        "end_time",
        "text",
        "encryption",
        *(_SEIZURE_FIELDS if isinstance(record, Seizure) else ()),
    )
    origin = record.origin and [record.origin.file, record.origin.level, record.origin.channel, record.origin.segment]
    return {name: getattr(record, name) for name in names} | {"fields": dict(record.fields), "origin": origin}


def _from_json(values: dict[str, Any] | None) -> Record | None:
    if values is None:
        return None
    kind, origin = {"Note": Note, "Seiz": Seizure, "Sgmt": Span}[values.pop("type")], values.pop("origin")
    return kind(values.pop("time"), **values, origin=origin and Origin(*origin))


class PendingFolder:
    """Each window keeps its batches in a folder that it holds a lock on, and adopts those that nobody holds."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._parent = storage.folder("data") / "pending" / session.identity
        self._own = self._parent / secrets.token_hex(6)
        self._lock: Any = None
        self._had_keys = bool(session.context.keys.level)
        self.unreadable = 0  # Batches that need a higher password, or are damaged.

    def _key(self, level: int) -> bytes | None:
        return self._session.derive_key(_KIND, level)

    def _claim(self) -> None:
        if not self._lock:
            self._parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = lock_beside(self._own)
            self._lock.acquire()
        self._own.mkdir(mode=0o700, parents=True, exist_ok=True)

    def keep(self, batch: Batch) -> None:
        available = self._session.context.keys.level
        if self._had_keys and not available:
            raise PermissionError("The recording has been locked")
        wanted = (
            available if each.encryption is None else each.encryption
            for change in batch.changes
            for each in change
            if each
        )
        level = min(max(1, *wanted), available)
        self._claim()
        storage.write(
            self._own / batch.name,
            _KIND,
            [list(map(_as_json, change)) for change in batch.changes],
            self._key(level),
            level,
        )
        batch.is_kept = True

    def drop(self, batch: Batch) -> None:
        with suppress(OSError):  # If it stays, it is found to be written already.
            (self._own / batch.name).unlink()

    def adopt(self) -> list[Batch]:
        """The batches of windows that have closed or crashed, oldest first."""
        batches, self.unreadable = [], 0
        for folder in sorted(self._parent.iterdir()) if self._parent.is_dir() else ():
            with suppress(OSError):  # A lock's time-out is one.
                if folder.is_dir() and folder != self._own:
                    with lock_beside(folder):
                        batches += self._adopt_from(folder)
                    folder.rmdir()
                    Path(f"{folder}.lock").unlink(missing_ok=True)
        return sorted(batches, key=lambda batch: batch.name)

    def _adopt_from(self, folder: Path) -> list[Batch]:
        batches = []
        for path in sorted(folder.glob("*.json")):
            try:
                changes = [(_from_json(old), _from_json(new)) for old, new in storage.read(path, _KIND, self._key)]
                self._claim()
                path.rename(self._own / path.name)
                batches.append(Batch(changes, doubtful=True, is_kept=True, name=path.name))
            except (MedioError, OSError, KeyError, TypeError, ValueError):
                self.unreadable += 1
        return batches

    def close(self) -> None:
        if self._lock:
            self._lock.release()
            with suppress(OSError):
                self._own.rmdir()
                Path(f"{self._own}.lock").unlink(missing_ok=True)
                self._parent.rmdir()
