"""Where a MED session keeps its records, and where new ones go."""

import os
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import cast

from medio.errors import DamagedError, PasswordError, ReadOnlyError, UnsupportedError
from medio.med import bodies, layout, lost_files, parity, parity_restore, record_files
from medio.med import header as headers
from medio.med.segment import MedSegment
from medio.records import record_file
from medio.records.draft import Draft
from medio.records.folder_store import FolderStore
from medio.records.record_file import RecordFile
from medio.records.types import Note, Origin, Record, Seizure, Span
from medio.session import Session
from medio.storage import fields
from medio.storage.fields import NO_ENTRY

LONGEST_DESCRIPTION = 255
# Beyond about 560 bytes of records a segment, the reference library crashes on an encrypted, described Sgmt.
_SAFE_BYTES_PER_SEGMENT = 540


class MedStore(FolderStore):
    """The records of a MED recording. A new one goes into the file of the segment that holds its time."""

    writable_types = (Note, Seizure, Span)

    def __init__(self, session: Session, root: Path, minor: int, header_name: str) -> None:
        """`header_name` is the session's name as its headers have it, which a renamed folder's is not."""
        super().__init__(session.context, str(root), session.format)
        self._session = session
        self._minor = minor
        self._header_name = header_name
        self._is_session = root.suffix.lower() not in (".ticd", ".tisd")
        self._segment_headers: dict[int, bytes] = {}
        # These two hold for one save, which may place 100,000 records.
        self._segment_ends: list[tuple[int, int]] = []  # The last microsecond and the number of each, in time order.
        self._homes: dict[int, Origin] = {}

    def read_only_reason(self) -> str | None:
        if self._session.is_recording:
            return "it is still being recorded, or was interrupted and needs repair"
        return super().read_only_reason()

    def _name(self, folder: str, name: str) -> str:
        """A file's name from the recording's root, with forward slashes."""
        return (os.path.relpath(folder, self.root).replace(os.sep, "/") + "/" + name).removeprefix("./")

    def _within(
        self, folder: str, level: str, channel: str | None = None, segment: int | None = None
    ) -> Iterator[Origin]:
        for name in layout.record_files(self.context.files, folder, with_lost=True):
            number = layout.number_of(name) if level == "segmented_session" else segment
            yield Origin(self._name(folder, name), level, channel, number)

    def _places(self, deep: bool) -> Iterable[Origin]:
        if self._is_session:
            yield from self._within(self.root, "session")
            for folder in self._segmented_folders():
                yield from self._within(folder, "segmented_session")
            # A save that was interrupted in a read-only copy may have files that are not in place yet.
            for name in self._unfinished():
                if name.endswith(".rdat") and ".recd/" in name and "/parity_s0000" not in name:
                    yield Origin(name, "segmented_session", None, layout.number_of(name))
        if deep and self._is_session:
            yield from self._known_to_parity_alone()
        if deep:
            yield from chain.from_iterable(self._session.for_each_channel(self._channel_places))

    def _known_to_parity_alone(self) -> Iterator[Origin]:
        """The session's record files that are gone together with their index."""
        for name, members in parity.groups(self.context.files, self.root, deep=False, with_empty=True).items():
            if ".rdat" not in name:
                continue
            lost = lost_files.lost_member(self.context.files, self.root, name, members)
            if lost and "/" in lost:
                yield Origin(lost, "segmented_session", None, layout.number_of(lost))
            elif lost:
                yield Origin(lost)

    def _check_segments(self, files: Sequence[RecordFile]) -> None:
        is_one_segment = self._session.path.lower().endswith(".tisd")
        lost = [] if is_one_segment else lost_files.lost_segments(self._session.channels, files, self.context.keys)
        self.context.replace_problems("segments", lost)

    def _is_channel_folder(self, folder: str) -> bool:
        return folder.lower().endswith(".ticd")

    def _segmented_folders(self) -> list[str]:
        """The session's .recd folders. The one that the reference library uses comes first."""
        names = [name for name in self.context.files.names(self.root) if name.lower().endswith(".recd")]
        preferred = [Path(self.root).stem + ".recd", self._header_name + ".recd"]
        names.sort(key=lambda name: preferred.index(name) if name in preferred else len(preferred))
        return [os.path.join(self.root, name) for name in names]

    def _parse(self, place: Origin, data: bytes) -> RecordFile:
        header = data[: headers.BYTES]
        sound = headers.is_intact(header) and headers.get(header, "type") in ("rdat", "ridx")
        # After a deletion, the MATLAB viewer leaves an index's header here, whose count is not that of the records.
        count = headers.get(header, "entries") if sound and headers.get(header, "type") == "rdat" else 0

        def parse(stored: bytes, damaged: bool) -> Record:
            return bodies.parse(stored, place, self.context.keys, self._minor, damaged)

        return record_file.from_walk(place, data, header if sound else None, count, record_files.walk(data), parse)

    def revived(self, stored: bytes, file: RecordFile) -> Record:
        return bodies.parse(stored, file.place, self.context.keys, self._minor)

    def _begin_save(self) -> None:
        self._segment_ends = []
        self._homes = {}

    def _list_segment_ends(self) -> None:
        found = self._segment_headers
        for number in [number for number, header in found.items() if headers.get(header, "end_time") == NO_ENTRY]:
            del found[number]  # It was still being recorded.
        for channel in self._session.channels:
            for segment in cast("Sequence[MedSegment]", channel.segments):
                if segment.number not in found and (header := segment.header()):
                    found[segment.number] = header
        if not found:
            raise DamagedError(
                f"Every header of {self.root} is damaged, so no record can be added. Run `medio repair`."
            )
        self._segment_ends = sorted((headers.get(header, "end_time"), number) for number, header in found.items())

    def _segment_at(self, time: int) -> tuple[int, bytes]:
        """The number and a header of the segment that holds a time, or of the next one, or else of the last."""
        if not self._segment_ends:
            self._list_segment_ends()
        place = bisect_left(self._segment_ends, (time, 0))
        number = self._segment_ends[place][1] if place < len(self._segment_ends) else max(self._segment_headers)
        return number, self._segment_headers[number]

    def _home(self, record: Record) -> Origin:
        number, _ = self._segment_at(record.time)
        if number not in self._homes:
            self._homes[number] = self._file_of_segment(number)
        return self._homes[number]

    def _file_of_segment(self, number: int) -> Origin:
        if not self._is_session:
            channel = self._session.channels[0]
            folder = next(segment.path for segment in channel.segments if segment.number == number)
            name = os.path.basename(layout.member(self.context.files, folder, ".rdat"))
            return Origin(self._name(folder, name), "segment", channel.name, number)
        folders = self._segmented_folders()
        folder = folders[0] if folders else os.path.join(self.root, Path(self.root).stem + ".recd")
        name = layout.segmented_name(self.context.files, folder, number)
        return Origin(self._name(folder, name), "segmented_session", None, number)

    def _check_replaceable(self, file: RecordFile) -> None:
        super()._check_replaceable(file)
        name, files = file.place.file, self.context.files
        if not self._is_session:
            return
        for member in (name, record_files.index_name(name)):
            if files.size(os.path.join(self.root, parity.parity_name(member))) >= 0:
                self._check_writable(parity.parity_name(member))
        # Writing would make the parity agree with the damage, and what it could restore would be lost for good.
        if (file.damaged or file.container is None) and parity_restore.can_restore(files, Path(self.root), name):
            cause = f"its file {Path(name).name} is damaged or lost, and a repair must first restore its marks"
            raise ReadOnlyError.of(self.root, cause)

    def _try_encoding(self, record: Record) -> None:
        bodies.build(record, self.context.keys, self._minor, 1, 0)

    def _encode(self, record: Record, file: RecordFile) -> Record:
        number, header = self._segment_at(record.time)
        stored = bodies.build(record, self.context.keys, self._minor, number, headers.get(header, "segment_uid"))
        return self.revived(stored, file)

    def _new_header(self, place: Origin) -> bytes:
        if not self._segment_ends:
            self._list_segment_ends()
        template = self._segment_headers.get(place.segment or -1) or next(iter(self._segment_headers.values()))
        if place.segment is None:
            level = headers.CHANNEL_LEVEL if place.channel else headers.SESSION_LEVEL
            times = {"start_time": self._session.start_time, "end_time": self._session.end_time - 1}
            template = headers.changed(template, segment=level, segment_uid=0, **times)
        if not place.channel:
            template = headers.changed(template, channel_name="", channel_uid=0)
        return headers.for_new_file(template, "rdat")

    def _contents(self, files: list[RecordFile]) -> dict[str, bytes | None]:
        contents: dict[str, bytes] = {}
        for file in files:
            if file.place.level != "channel" or not any(record.type == "Sgmt" for record in file.records):
                file.records.sort(key=attrgetter("time"))
            index_name = record_files.index_name(file.place.file)
            index_path = os.path.join(self.root, index_name)
            exists = self.context.files.size(index_path) >= headers.BYTES
            index_header = self.context.files.read(index_path, 0, headers.BYTES) if exists else b""
            times = [record.time for record in file.records]
            data, index = record_files.build(
                file.container or self._new_header(file.place),
                index_header if headers.is_intact(index_header) and any(index_header) else None,
                [record.origin.stored for record in file.records if record.origin],
                ordered=times == sorted(times),
            )
            file.container = data[: headers.BYTES]
            contents |= {file.place.file: data, index_name: index}
        parity_updates = parity.updates(self.context.files, self.root, contents) if self._is_session else {}
        return {**contents, **parity_updates}

    def _try_describing(self, text: str) -> None:
        if len(fields.encoded(text)) > LONGEST_DESCRIPTION:
            raise UnsupportedError(f"A segment's description takes at most {LONGEST_DESCRIPTION} bytes. Shorten it.")

    def _redescribe(self, old: Record, text: str, draft: Draft) -> None:
        """Change a segment's description, in the session's file and in every channel's."""
        places = list(self._within(self.root, "session")) if self._is_session else []
        for folder in layout.channel_folders(self.context.files, Path(self.root)):
            if folder.lower().endswith(".ticd"):
                places += self._within(folder, "channel", Path(folder).stem)
        for place in places:
            self._redescribe_in(self.writable_file(draft, place), old, text)

    def _redescribe_in(self, file: RecordFile, old: Record, text: str) -> None:
        segments = [index for index, record in enumerate(file.records) if record.type == "Sgmt"]
        if any(file.records[index].locked for index in segments):
            raise PasswordError("The segments' descriptions are locked. Enter the level 2 password to change them.")
        crowded = len(file.source or b"") - headers.BYTES + len(text.encode()) > _SAFE_BYTES_PER_SEGMENT * len(segments)
        for index in segments:
            record = file.records[index]
            if record.fields.get("segment_number") == old.fields.get("segment_number"):
                is_less_protected = (record.encryption or 0) < (old.encryption or 0)
                risky = is_less_protected or (crowded and file.place.level == "channel" and record.encryption)
                own_text = "" if risky else text
                file.records[index] = bodies.redescribed(record, own_text, self.context.keys, self._minor)
