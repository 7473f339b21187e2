"""Reading and changing a recording's records: the part that all formats share."""

import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

from medio import limits
from medio.errors import MedioError, PasswordError, Problem, ReadOnlyError, UnavailableError, UnsupportedError
from medio.records import ONSET_CODES, Note, Origin, Record, Seizure, Span
from medio.segment import Context
from medio.transaction import Vault

Change = tuple[Record | None, Record | None]  # what goes, and what comes


@dataclass
class RecordFile:
    """The records of one file in stored order, with what its format needs to write it again."""

    place: Origin
    records: list[Record] = field(default_factory=list)
    container: Any = None
    source: bytes | None = None  # If set, the file need not be parsed again while it holds these bytes.
    damaged: bool = False  # Writing it would drop bytes, so a copy is kept first.


class RecordStore(ABC):
    writable_types: tuple[type[Record], ...] = (Note, Seizure)
    encrypts = True

    def __init__(self, context: Context, root: str, format_name: str) -> None:
        self.context = context
        self.root = root
        self.vault = Vault(root)
        self._format_name = format_name
        self._files: dict[str, tuple[Any, RecordFile]] = {}
        self._records: list[Record] | None = None
        self._revision: bytes | None = None
        self._lock = threading.RLock()

    @abstractmethod
    def _places(self, deep: bool) -> Iterable[Origin]:
        """The record files of the session, and if `deep` also those of its channels and segments."""

    @abstractmethod
    def _parse(self, place: Origin, data: bytes) -> RecordFile:
        """`data` is empty for a file that does not exist yet."""

    @abstractmethod
    def _home(self, record: Record) -> Origin:
        """Where a new record goes."""

    @abstractmethod
    def _encode(self, record: Record, file: RecordFile) -> Record:
        """The record as it will be read back from `file`, with its stored bytes."""

    @abstractmethod
    def _contents(self, files: list[RecordFile]) -> dict[str, bytes | None]:
        """The new bytes of every file that changes with these, in the order in which to replace them."""

    def read_only_reason(self) -> str | None:
        if not os.path.isdir(self.root):
            return "its folder cannot be reached"
        # The mode is tested too, so that an administrator does not write to what was protected on purpose.
        if not os.access(self.root, os.W_OK) or not os.stat(self.root).st_mode & 0o222:
            return "its folder is read-only"
        return None

    @property
    def records(self) -> list[Record]:
        with self._lock:
            if self._records is None:
                self.refresh()
            return list(self._records or ())

    def files(self) -> list[RecordFile]:
        with self._lock:
            self.refresh()
            return [file for _, file in self._files.values()]

    def forget(self) -> None:
        # It must not wait for ever behind a save to a share that hangs.
        is_held = self._lock.acquire(timeout=2)
        self._files, self._records, self._revision = {}, None, None
        if is_held:
            self._lock.release()

    def refresh(self, deep: bool = False) -> bool:
        """Read what has changed on disk. Returns whether anything had."""
        with self._lock:
            revision, waiting = self.vault.revision(), self._unfinished()
            deep = deep or revision != self._revision
            places = {place.file: place for place in self._places(deep)}
            files = {name: known for name, known in self._files.items() if not deep and known[1].place.channel}
            for name, place in places.items():
                path = waiting.get(name, Path(self.root, name))
                stamp = path and self.context.files.stamp(str(path))
                if stamp and name in self._files and self._files[name][0] == stamp:
                    files[name] = self._files[name]
                elif stamp:
                    files[name] = (stamp, self._load_or_report(place, str(path)))
            same = files.keys() == self._files.keys() and all(files[name] is self._files[name] for name in files)
            self._files, self._revision = files, revision
            if same and self._records is not None:
                return False
            records = (record for _, file in files.values() for record in file.records)
            self._records = sorted(records, key=attrgetter("time"))
            return True

    def check(self, record: Record) -> None:
        """Raise if this recording could not store `record`. This touches no file and never waits."""
        self._try_encoding(self._checked(record))

    def _try_encoding(self, record: Record) -> None:
        self._encode(record, RecordFile(Origin("")))

    def apply(self, changes: list[Change]) -> None:
        """Lock, reread, merge and write. A record that someone else has removed already is no obstacle."""
        if not changes:
            return
        changes = [(old and self._editable(old), new and self._checked(new)) for old, new in changes]
        with self._lock, self._writing():
            self.refresh()
            touched: dict[str, RecordFile] = {}
            for old, new in changes:
                home = self._take_out(old, touched) if old else None
                if new:
                    # A record of one channel stays with that channel.
                    home = home or self._known_place(new.origin)
                    file = self._working_copy(home if home and home.channel else self._home(new), touched)
                    file.records.append(self._encode(new, file))
            self._write(list(touched.values()))

    def restore_originals(self) -> int:
        """Put back every record file as it was before it was first changed. Returns how many files changed."""
        with self._lock, self._writing():
            originals = self.vault.originals()
            for name in originals:
                if Path(self.root, name).exists():
                    self.vault.keep_copy(name)
            self.vault.commit(originals)
            self.refresh(deep=True)
            return len(originals)

    def _writing(self) -> Any:
        if cause := self.read_only_reason():
            raise ReadOnlyError(f"{self.root} cannot be written: {cause}.")
        return self.vault.locked()

    def _write(self, files: list[RecordFile]) -> None:
        if not files:
            return
        contents = self._contents(files)
        for name in contents:
            path = Path(self.root, name)
            if path.exists() and not path.stat().st_mode & 0o222:
                raise ReadOnlyError(f"{path} cannot be written: it is read-only.")
        for file in files:
            if file.damaged:
                self.vault.keep_copy(file.place.file)
        self.vault.commit(contents)
        self._revision = self.vault.revision()
        for file in files:
            if file.source is None or file.damaged:
                self._files.pop(file.place.file, None)
                self._revision = None
            else:  # Parsing again would make a save slow in a file of 100,000 records.
                file.source = contents[file.place.file]
                self._files[file.place.file] = (self.context.files.stamp(str(Path(self.root, file.place.file))), file)
        self._records = None

    def _unfinished(self) -> dict[str, Path | None]:
        try:
            return self.vault.unfinished()
        except (MedioError, OSError) as error:
            self.context.report(Problem(str(self.vault.folder), str(error)))
            return {}

    def _load(self, place: Origin, path: str) -> RecordFile:
        files = self.context.files
        data = files.read_whole(path, limits.RECORD_FILE_BYTES) if files.size(path) > 0 else b""
        if place.file in self._files and (known := self._files[place.file][1]).source == data:
            return replace(known, records=list(known.records))
        return self._parse(place, data)

    def _load_or_report(self, place: Origin, path: str) -> RecordFile:
        try:
            return self._load(place, path)
        except UnavailableError as error:
            if not isinstance(error.__cause__, PermissionError):
                raise
            self.context.report(Problem(path, str(error), place.channel))
        except MedioError as error:
            self.context.report(Problem(path, str(error), place.channel))
        return RecordFile(place)

    def _working_copy(self, place: Origin, touched: dict[str, RecordFile]) -> RecordFile:
        if place.file not in touched:
            touched[place.file] = self._load(place, os.path.join(self.root, place.file))
        return touched[place.file]

    def _known_place(self, origin: Origin | None) -> Origin | None:
        return self._files[origin.file][1].place if origin and origin.file in self._files else None

    def _take_out(self, old: Record, touched: dict[str, RecordFile]) -> Origin | None:
        files = {name: file for name, (_, file) in self._files.items()} | touched
        holders = [
            file
            for file in files.values()
            if any(record.time == old.time and record == old for record in file.records)
            and (not old.origin or old.origin.channel == file.place.channel)
        ]
        holders.sort(key=lambda file: not old.origin or file.place.file != old.origin.file)
        for holder in holders:
            records = self._working_copy(holder.place, touched).records
            equal = [index for index, record in enumerate(records) if record.time == old.time and record == old]
            if equal:
                del records[min(equal, key=lambda index: records[index].origin != old.origin)]
                return holder.place
        return None

    def _editable(self, record: Record) -> Record:
        if record.locked:
            raise PasswordError("That record is locked. Enter the higher password to change it.")
        if isinstance(record, Span) and record.describes_segment:
            raise UnsupportedError(
                "A segment of the recording cannot be moved or removed; only its description can change."
            )
        if not isinstance(record, self.writable_types):
            raise UnsupportedError(f"{record.type} records cannot be written in {self._format_name} recordings.")
        return record

    def _checked(self, record: Record) -> Record:
        self._editable(record)
        if not 0 <= record.time < limits.TIME or not (record.end_time or 0) < limits.TIME:
            raise UnsupportedError(f"{record.time} is not a time on the recording's axis, which counts microseconds.")
        if record.end_time is not None and record.end_time < record.time:
            raise UnsupportedError("A mark cannot end before it starts.")
        if isinstance(record, Seizure) and record.onset_kind not in ("", *ONSET_CODES):
            raise UnsupportedError(f"The onset must be one of {', '.join(ONSET_CODES)}, not “{record.onset_kind}”.")
        available = self.context.keys.level if self.encrypts else 0
        level = available if record.encryption is None or not self.encrypts else record.encryption
        if not 0 <= level <= available:
            raise PasswordError(f"A mark cannot be encrypted at level {level} without that level's password.")
        return record.changed(encryption=level)


class Edit:
    """Changes that are written together when the `with` block ends, or not at all if it raises."""

    def __init__(self, store: RecordStore) -> None:
        self._store = store
        self._changes: list[Change] = []

    def add(self, record: Record) -> None:
        self._changes.append((None, record))

    def replace(self, old: Record, new: Record) -> None:
        self._changes.append((old, new))

    def remove(self, record: Record) -> None:
        self._changes.append((record, None))

    def __enter__(self) -> "Edit":
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self._store.apply(self._changes)
