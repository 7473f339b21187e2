"""The record files that a save is changing, before they are written."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from medio.records.record_file import RecordFile
from medio.records.types import Origin, Record


class Draft:
    """Working copies, made by `load` when first needed. Finding a record does not take longer for every other one."""

    def __init__(self, known: Sequence[RecordFile], load: Callable[[Origin], RecordFile]) -> None:
        self.known = known  # Every file, as it was read.
        self.checked: set[str] = set()  # The files that were found to be writable.
        self._load = load
        self._copies: dict[str, RecordFile] = {}
        self._as_loaded: dict[str, list[Record]] = {}
        self._index: dict[Record, list[tuple[RecordFile, Record]]] = defaultdict(list)
        self._taken_out: set[int] = set()

    def file(self, place: Origin) -> RecordFile:
        """The working copy of a file."""
        if place.file not in self._copies:
            self._copies[place.file] = copy = self._load(place)
            self._as_loaded[place.file] = list(copy.records)
        return self._copies[place.file]

    @contextmanager
    def one_edit(self, going: Iterable[Record] = ()) -> Iterator[None]:
        """Changes that are all kept, or none if the block raises. Only records in `going` can be taken out."""
        before = {name: list(copy.records) for name, copy in self._copies.items()}
        try:
            self._make_index(set(going))
            yield
        except BaseException:
            for name, copy in self._copies.items():
                copy.records = before.get(name, list(self._as_loaded[name]))
            raise
        else:
            if self._taken_out:
                for copy in self._copies.values():
                    copy.records = [record for record in copy.records if id(record) not in self._taken_out]
        finally:
            self._index.clear()
            self._taken_out.clear()

    def _make_index(self, going: set[Record]) -> None:
        times = {record.time for record in going}  # Much quicker to compare than whole records.

        def among_going(file: RecordFile) -> list[Record]:
            return [record for record in file.records if record.time in times and record in going] if times else []

        for file in self.known:
            if file.place.file not in self._copies and among_going(file):
                self.file(file.place)
        for copy in self._copies.values():
            for record in among_going(copy):
                self._index[record].append((copy, record))

    def take_out(self, old: Record, matches: Callable[[Record], bool], keep: bool = False) -> Origin | None:
        """Remove a record that equals `old` and `matches`, or with `keep` only find it. Returns its file, if any."""
        equals = self._index[old]
        found = None
        for place in reversed(range(len(equals))):
            file, record = equals[place]
            if matches(record) and not (old.origin and old.origin.channel != file.place.channel):
                is_the_very_one = not old.origin or record.origin == old.origin
                if found is None or is_the_very_one:
                    found = place
                if is_the_very_one:
                    break
        if found is None:
            return None
        file, record = equals[found]
        if not keep:
            del equals[found]
            self._taken_out.add(id(record))
        return file.place

    def put(self, record: Record, file: RecordFile) -> None:
        file.records.append(record)
        self._index[record].append((file, record))

    def present_files(self) -> list[RecordFile]:
        """Every file, as the edits so far have left it. Only a working copy may be changed."""
        return list(({file.place.file: file for file in self.known} | self._copies).values())

    def changed_files(self) -> list[RecordFile]:
        return [copy for copy in self._copies.values() if any(self.difference(copy))]

    def difference(self, copy: RecordFile) -> tuple[list[Record], list[Record]]:
        """The records that have left a working copy, and those that have come."""
        loaded = self._as_loaded[copy.place.file]
        before, after = set(map(id, loaded)), set(map(id, copy.records))
        gone = [record for record in loaded if id(record) not in after]
        return gone, [record for record in copy.records if id(record) not in before]
