"""Reading a recording's record files, and keeping up with what others write to them."""

import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from medio import limits
from medio.blocks.segment import Context
from medio.errors import MedioError, Problem, UnavailableError
from medio.records.ledger import Ledger, fingerprint_of_bytes
from medio.records.record_file import RecordFile
from medio.records.types import Origin, Record
from medio.storage.files import Stamp
from medio.storage.vault import Vault

_MOST_READINGS = 4


class _Known(NamedTuple):
    stamp: Stamp | None
    file: RecordFile


class _Moment(NamedTuple):
    """What tells whether a save, a lock or an unlock came between two instants."""

    revision: bytes
    unfinished: dict[str, Path | None]
    access_level: int


class RecordReader(ABC):
    """The reading half of a `RecordStore`. Safe to use from several threads."""

    file_limit = limits.RECORD_FILE_BYTES

    def __init__(self, context: Context, root: str) -> None:
        self.context = context
        self.root = root
        self.vault = Vault(root)
        self.problems: list[Problem] = []  # Why records may be missing, as of the last reading.
        self._files: dict[str, _Known] = {}
        self._records: list[Record] | None = None
        self._just_written: list[RecordFile] = []  # Until the next reading.
        self._moment: _Moment | None = None
        self._ledger_problems: list[Problem] = []
        self._lock = threading.RLock()

    @abstractmethod
    def _places(self, deep: bool) -> Iterable[Origin]:
        """The record files that should exist: the session's, and if `deep` also those of its channels and segments."""

    @abstractmethod
    def _parse(self, place: Origin, data: bytes) -> RecordFile:
        """A file from its bytes. `data` is empty for one that does not exist yet."""

    def _check_segments(self, files: Sequence[RecordFile]) -> None:  # noqa: B027
        """Report the segments that records name but the recording lacks, in a format whose records name them."""

    def fingerprint(self, record: Record) -> str:
        """What tells a stored record from others, without the password and without telling what it says."""
        assert record.origin is not None
        return fingerprint_of_bytes(record.origin.stored + (record.origin.channel or "").encode(errors="replace"))

    @property
    def records(self) -> list[Record]:
        """Every record, in time order."""
        with self._lock:
            if self._records is None:
                self.refresh()
            return list(self._records or ())

    def files(self) -> list[RecordFile]:
        """Every record file, as it is now."""
        with self._lock:
            self.refresh()
            return self._known_files()

    def _known_files(self) -> list[RecordFile]:
        return [known.file for known in self._files.values()]

    def _records_as_last_read(self) -> list[Record]:
        """In time order, without a look at the disk."""
        with self._lock:
            files = {file.place.file: file for file in (*self._known_files(), *self._just_written)}
            return in_time_order(files.values())

    def forget(self) -> None:
        """Drop all that was read, because the keys have changed."""
        # It must not wait for ever behind a save to a share that hangs.
        is_held = self._lock.acquire(timeout=2)
        self._files, self._records, self._moment = {}, None, None
        self._just_written = []
        if is_held:
            self._lock.release()

    def refresh(self, deep: bool = False) -> bool:
        """Read what has changed on disk. Returns whether anything had."""
        with self._lock:
            moment = self._present_moment()
            for _ in range(_MOST_READINGS):
                deep = deep or moment != self._moment
                files, before = self._read_files(moment, deep), moment
                is_same = _are_the_same(files, self._files)
                # Files read during someone's save may be of two versions, which would look like loss or damage.
                if is_same or (moment := self._present_moment()) == before:
                    break
                deep = True
            if before.access_level != self.context.keys.level:
                self.forget()
                return self.refresh()
            self._files, self._moment = files, before
            self._just_written = []
            if deep:
                self._check_segments(self._known_files())
            if deep or not is_same:
                self._ledger_problems = self._losses_in_ledger()
            self._list_problems()
            if is_same and self._records is not None:
                return False
            self._records = in_time_order(self._known_files())
            return True

    def _present_moment(self) -> _Moment:
        unfinished = self._unfinished()  # First, since a save changes the revision before it removes its journal.
        return _Moment(self.vault.revision(), unfinished, self.context.keys.level)

    def _unfinished(self) -> dict[str, Path | None]:
        try:
            return self.vault.unfinished()
        except (MedioError, OSError) as error:
            self.context.report(Problem(str(self.vault.folder), str(error)))
            return {}

    def _read_files(self, moment: _Moment, deep: bool) -> dict[str, _Known]:
        files = {name: known for name, known in self._files.items() if not deep and known.file.place.channel}
        # Two quick saves can leave a file with the same stamp, and so can a share's cache.
        distrusts_stamps = self._moment is not None and moment.revision != self._moment.revision
        for place in self._places(deep):
            path = moment.unfinished.get(place.file, Path(self.root, place.file))
            if path is None:
                continue
            stamp, known = self.context.files.stamp(str(path)), self._files.get(place.file)
            if known and known.stamp == stamp and not (distrusts_stamps and not place.channel):
                files[place.file] = known
            elif stamp:
                files[place.file] = _Known(stamp, self._load_or_explain(place, str(path)))
            else:
                files[place.file] = _Known(None, RecordFile(place, damage="is missing, and with it its records"))
        # A file that only parity remembers is looked for in a deep reading alone.
        for name, known in self._files.items():
            if not deep and known.stamp is None and name not in files and self._is_still_lost(name):
                files[name] = known
        return files

    def _is_still_lost(self, name: str) -> bool:
        return not os.path.exists(os.path.join(self.root, name))

    def _load(self, place: Origin, path: str) -> RecordFile:
        files = self.context.files
        exists = files.size(path) >= 0
        data = files.read_whole(path, self.file_limit) if exists else b""
        known = self._files.get(place.file)
        if known and data and known.file.source == data:
            return known.file
        file = self._parse(place, data)
        if exists and not data:
            file.damage = "is empty, so any records that it held are lost"
        return file

    def _load_or_explain(self, place: Origin, path: str) -> RecordFile:
        try:
            return self._load(place, path)
        except MedioError as error:
            if isinstance(error, UnavailableError) and not isinstance(error.__cause__, PermissionError):
                raise
            return RecordFile(place, damage=str(error), is_unreadable=True)

    def _working_copy(self, place: Origin) -> RecordFile:
        """A file as it is on disk now, which may be changed without touching what was read."""
        file, known = self._load(place, os.path.join(self.root, place.file)), self._files.get(place.file)
        is_lost = known is not None and known.stamp is None
        return replace(file, records=list(file.records), damage=known.file.damage if known and is_lost else file.damage)

    def _take_as_read(self, files: Sequence[RecordFile], contents: Mapping[str, bytes | None]) -> None:
        """Remember files that were just written, since parsing 100,000 records again would make each save slow."""
        is_plain = not self.vault.delay
        for file in files:
            written = contents.get(file.place.file)
            if file.source is None or file.damaged or written is None:
                is_plain = False
                self._files.pop(file.place.file, None)
            else:
                # No file has this stamp, so the next reading compares the bytes.
                self._files[file.place.file] = _Known((-1, -1, -1), replace(file, source=written))
        is_plain &= bool(files) and self._moment is not None and not self._ledger_problems
        self._moment = _Moment(self.vault.revision(), {}, self.context.keys.level) if is_plain else None
        self._records = None
        self._just_written = list(files)

    # Problems

    def past_losses(self) -> list[Problem]:
        """The losses of records that the files themselves no longer show."""
        with self._lock:
            self.refresh()
            return list(self._ledger_problems)

    def _losses_in_ledger(self) -> list[Problem]:
        try:
            ledger = Ledger.read(self.vault)
        except (MedioError, OSError):
            return []  # The next save says so.
        if ledger is None:
            return []
        problems = []
        for name in ledger.losses:
            path = os.path.join(self.root, name)
            advice = f"What was left of it is in {self.vault.folder.name}/displaced. A repair ends this notice."
            problems.append(Problem(path, f"{path} was damaged when a mark was saved, so marks may be lost. {advice}"))
        gone = [name for name in ledger.files_with_marks() if name not in self._files and self._is_still_lost(name)]
        if gone:
            present = {self.fingerprint(record) for file in self._known_files() for record in file.records}
            if ledger.added.keys() - present:
                for name in gone:
                    path = os.path.join(self.root, name)
                    problems.append(Problem(path, f"{path} is missing, and with it marks that were saved there."))
        has_session_file = any(file.place.level == "session" for file in self._known_files())
        if ledger.session_file and not has_session_file:
            path = os.path.join(self.root, ledger.session_file)
            if all(problem.file != path for problem in problems):
                problems.append(Problem(path, f"{path} is missing, and with it its records."))
        return problems

    def _list_problems(self) -> None:
        problems = list(self._ledger_problems)
        for file in self._known_files():
            if file.damage or file.warnings:
                problems += self.problems_of(file)
        in_place = []
        if self.vault.delay:
            message = f"Other programs may not show the latest marks, since {self.vault.delay}."
            in_place = [Problem(str(self.vault.folder), message)]
        self.problems = problems
        self.context.replace_problems("records", problems + in_place)

    def problems_of(self, file: RecordFile) -> list[Problem]:
        """What is wrong with one record file."""
        path = os.path.join(self.root, file.place.file)
        messages = [f"{path}: {warning}" for warning in file.warnings]
        if file.damage:
            messages.append(file.damage if file.is_unreadable else f"{path} {file.damage}.")
        return [Problem(path, message, file.place.channel) for message in messages]


def in_time_order(files: Iterable[RecordFile]) -> list[Record]:
    """All the records of some files."""
    return sorted((record for file in files for record in file.records), key=attrgetter("time"))


def _are_the_same(files: dict[str, _Known], others: dict[str, _Known]) -> bool:
    return files.keys() == others.keys() and all(files[name].file is others[name].file for name in files)
