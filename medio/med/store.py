"""Where a MED session keeps its records, and where new ones go."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING

from medio import record_walk
from medio.channel import Channel
from medio.errors import DamagedError, PasswordError, Problem, UnsupportedError
from medio.med import bodies, layout, parity, record_files
from medio.med import header as headers
from medio.record_store import RecordFile, RecordStore
from medio.records import Note, Origin, Record, Seizure, Span

if TYPE_CHECKING:
    from medio.med.segment import MedSegment
    from medio.med.session import MedSession

LONGEST_DESCRIPTION = 255
# Beyond about 560 bytes of records a segment, the reference library crashes on an encrypted, described Sgmt.
_SAFE_BYTES_PER_SEGMENT = 540


class MedStore(RecordStore):
    writable_types = (Note, Seizure, Span)

    def __init__(self, session: "MedSession", root: Path) -> None:
        super().__init__(session.context, str(root), session.format)
        self._session = session
        self._is_session = root.suffix.lower() not in (".ticd", ".tisd")
        self._segment_headers: dict[int, bytes] = {}

    def read_only_reason(self) -> str | None:
        if self._session.is_recording:
            return "it is still being recorded, or was interrupted and needs repair"
        return super().read_only_reason()

    def _name(self, folder: str, name: str) -> str:
        return (os.path.relpath(folder, self.root).replace(os.sep, "/") + "/" + name).removeprefix("./")

    def _within(
        self, folder: str, level: str, channel: str | None = None, segment: int | None = None
    ) -> Iterator[Origin]:
        for name in layout.record_files(self.context.files, folder):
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
        if deep:
            yield from chain.from_iterable(self._session.for_each_channel(self._channel_places))

    def _channel_places(self, channel: Channel) -> list[Origin]:
        folder = os.path.dirname(channel.segments[0].path)
        places = list(self._within(folder, "channel", channel.name)) if folder.lower().endswith(".ticd") else []
        for segment in channel.segments:
            places += self._within(segment.path, "segment", channel.name, segment.number)
        return places

    def _segmented_folders(self) -> list[str]:
        """The one that the reference library uses comes first."""
        names = [name for name in self.context.files.names(self.root) if name.lower().endswith(".recd")]
        preferred = [Path(self.root).stem + ".recd", self._session.header_name + ".recd"]
        names.sort(key=lambda name: preferred.index(name) if name in preferred else 2)
        return [os.path.join(self.root, name) for name in names]

    def _parse(self, place: Origin, data: bytes) -> RecordFile:
        header = data[: headers.BYTES]
        sound = headers.is_intact(header) and headers.get(header, "type") in ("rdat", "ridx")
        file = RecordFile(place, container=header if sound else None, source=data, damaged=bool(data) and not sound)
        for stored, state in record_files.walk(data):
            file.damaged |= state != record_walk.INTACT
            if state != record_walk.DEBRIS:
                damaged = state == record_walk.BAD_CHECKSUM
                file.records.append(bodies.parse(stored, place, self.context.keys, self._session.minor, damaged))
        if file.damaged:
            path = os.path.join(self.root, place.file)
            self.context.report(Problem(path, f"{path} is damaged; its sound records are shown.", place.channel))
        return file

    def _segment_at(self, time: int) -> tuple[int, bytes]:
        """The number and a header of the segment that holds a time, or of the next one."""
        segments: dict[int, list[MedSegment]] = {}
        for channel in self._session.channels:
            for segment in channel.segments:
                if segment.number not in self._segment_headers:
                    segments.setdefault(segment.number, []).append(segment)  # type: ignore[arg-type]
        for number, candidates in segments.items():
            if header := next(filter(None, (segment.header() for segment in candidates)), None):
                self._segment_headers[number] = header
        if not self._segment_headers:
            raise DamagedError(
                f"Every header of {self.root} is damaged, so no record can be added. Run `medio repair`."
            )
        known = sorted(self._segment_headers.items())
        return next((item for item in known if time <= headers.get(item[1], "end_time")), known[-1])

    def _home(self, record: Record) -> Origin:
        number, _ = self._segment_at(record.time)
        if not self._is_session:
            channel = self._session.channels[0]
            folder = next(segment.path for segment in channel.segments if segment.number == number)
            name = os.path.basename(layout.member(self.context.files, folder, ".rdat"))
            return Origin(self._name(folder, name), "segment", channel.name, number)
        folders = self._segmented_folders()
        folder = folders[0] if folders else os.path.join(self.root, Path(self.root).stem + ".recd")
        existing = layout.record_files(self.context.files, folder) if folders else []
        numbered = {layout.number_of(name): name for name in existing if layout.number_of(name) is not None}
        stem = next(iter(numbered.values())).rsplit("_s", 1)[0] if numbered else Path(folder).stem
        return Origin(
            self._name(folder, numbered.get(number, f"{stem}_s{number:04}.rdat")), "segmented_session", None, number
        )

    def _try_encoding(self, record: Record) -> None:
        bodies.build(record, self.context.keys, self._session.minor, 1, 0)

    def _encode(self, record: Record, file: RecordFile) -> Record:
        number, header = self._segment_at(record.time)
        keys, minor = self.context.keys, self._session.minor
        return bodies.parse(
            bodies.build(record, keys, minor, number, headers.get(header, "segment_uid")), file.place, keys, minor
        )

    def _new_header(self, place: Origin) -> bytes:
        self._segment_at(0)
        template = self._segment_headers.get(place.segment or -1) or next(iter(self._segment_headers.values()))
        if place.segment is None:
            level = headers.CHANNEL_LEVEL if place.channel else headers.SESSION_LEVEL
            times = {"start_time": self._session.start_time, "end_time": self._session.end_time - 1}
            template = headers.changed(template, segment=level, segment_uid=0, **times)
        return headers.for_new_file(
            template, "rdat", **({} if place.channel else {"channel_name": "", "channel_uid": 0})
        )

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
        return {**contents, **(parity.updates(self.context.files, self.root, contents) if self._is_session else {})}

    def describe_segment(self, number: int, text: str) -> bool:
        """Change the description in every Sgmt record of that segment. False if it has none."""
        if len(text.encode(errors="replace")) > LONGEST_DESCRIPTION:
            raise UnsupportedError(f"A segment's description takes at most {LONGEST_DESCRIPTION} bytes. Shorten it.")
        with self._lock, self._writing():
            places = list(self._within(self.root, "session")) if self._is_session else []
            for folder in layout.channel_folders(self.context.files, Path(self.root)):
                if folder.lower().endswith(".ticd"):
                    places += self._within(folder, "channel", Path(folder).stem)
            files = [self._working_copy(place, {}) for place in places]
            changed = [file for file in files if self._redescribe(file, number, text)]
            self._write(changed)
            self._revision = None
            return bool(changed)

    def _redescribe(self, file: RecordFile, number: int, text: str) -> bool:
        segments = [index for index, record in enumerate(file.records) if record.type == "Sgmt"]
        if any(file.records[index].locked for index in segments):
            raise PasswordError("The segments' descriptions are locked. Enter the level 2 password to change them.")
        matches = [index for index in segments if file.records[index].fields.get("segment_number") == number]
        crowded = len(file.source or b"") - headers.BYTES + len(text.encode()) > _SAFE_BYTES_PER_SEGMENT * len(segments)
        for index in matches:
            record = file.records[index]
            risky = crowded and file.place.level == "channel" and record.encryption
            file.records[index] = bodies.redescribed(
                record, "" if risky else text, self.context.keys, self._session.minor
            )
        return bool(matches)
