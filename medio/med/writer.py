"""Writing a new MED session as a stream."""

import os
import re
from bisect import bisect_left
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from medio import limits
from medio.channel import ChannelInfo
from medio.clock import Zone
from medio.errors import MedioError, PasswordError, ReadOnlyError, UnsupportedError, reason
from medio.med import bodies, metadata, parity, record_files
from medio.med import header as headers
from medio.med.block_encoder import Compression
from medio.med.channel_writer import ChannelWriter
from medio.med.passwords import Passwords, adopt, protect, set_exponent
from medio.med.shared_writing import ClosedSegment
from medio.med.video_writer import VideoWriter
from medio.records.types import Note, Record, Seizure, Span
from medio.session import Session, Subject
from medio.storage import fields
from medio.storage.crypto import Keys
from medio.storage.durable import write_atomically, write_synced
from medio.storage.files import Files

_LONGEST_NAME = 100  # bytes
_LONGEST_DESCRIPTION = 255  # bytes
_MIXED_RATES = -2.0  # What a session's Sgmt record states if its channels differ.
_RESERVED = re.compile(r"parity|tmp_|(con|prn|aux|nul|com\d|lpt\d)(\.|\Z)", re.IGNORECASE)


def folder_name(label: str, taken: Iterable[str] = ()) -> str:
    """A label as the name of a channel's folder: safe on every system, and unlike those taken."""
    name = fields.shortened(re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", label).strip(" ."), _LONGEST_NAME) or "channel"
    name = f"_{name}" if _RESERVED.match(name) else name
    used = {other.casefold() for other in taken}
    candidate = name
    number = 1
    while candidate.casefold() in used:
        number += 1
        candidate = f"{name} ({number})"
    return candidate


class Writer:
    """Writes a new MED session. Use it in a `with` block.

    Add channels, then write to them; `start_segment` and `add_record` at any point.

    Times are on the recording's axis: true UTC less `time_offset`, which by convention is the midnight before the
    start in local standard time. `same_passwords_as` takes an open session in place of `passwords`.
    `technical_encryption` is the level of the rates, units and descriptions, as far as there are passwords.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        start_time: int,
        *,
        version: str = "1.0",
        time_offset: int = 0,
        zone: Zone | None = None,
        subject: Subject | None = None,
        anonymized_id: str = "",
        description: str = "",
        passwords: Passwords | None = None,
        same_passwords_as: Session | None = None,
        block_encryption: int = 0,
        technical_encryption: int = 1,
        compression: Compression | None = None,
        block_seconds: float = 4.0,
        parity: bool = False,
    ) -> None:
        self.path = Path(path)
        if self.path.suffix != ".medd" or version not in ("1.0", "1.1"):
            raise UnsupportedError(f"{self.path} must end in .medd, and its version be 1.0 or 1.1.")
        if not 0 <= start_time < limits.TIME or not block_seconds > 0:
            raise UnsupportedError("The start time and the block length must be positive.")
        self.start_time = self.segment_start = int(start_time)
        self.minor = int(version[-1])
        self.block_level = block_encryption
        self.compression = compression or Compression()
        self.segment_number = 1
        self.segment_start_was_given = False
        self.channels: list[ChannelWriter] = []
        self._videos: list[VideoWriter] = []
        self._description = description
        self._block_seconds = block_seconds
        self._parity = parity
        self._segment_uid = headers.new_uid()
        self._segment_text = ""
        self._segment_text_level = 0
        self.closed_segments: list[ClosedSegment] = []
        self._records: list[Record] = []
        self._is_open = True
        self._header, self.keys, hints = self._first_header(anonymized_id, passwords, same_passwords_as)
        if not 0 <= block_encryption <= self.keys.level:
            raise PasswordError(
                f"Blocks cannot be encrypted at level {block_encryption} without that level's password."
            )
        self._technical_level = min(max(technical_encryption, 1), self.keys.level)
        self._template = metadata.new_template(
            self.minor, hints, anonymized_id, time_offset, zone or Zone(), subject or Subject()
        )
        try:
            self.path.mkdir()
        except OSError as error:
            raise ReadOnlyError(
                f"{self.path} cannot be made: {reason(error)}. Choose another name or folder."
            ) from error

    def _first_header(
        self, anonymized_id: str, passwords: Passwords | None, source: Session | None
    ) -> tuple[bytes, Keys, tuple[str, str]]:
        """The header from which those of all files are made, with the keys and the hints of its passwords."""
        header = bytearray(headers.BYTES)
        fields.pack_into(
            headers.LAYOUT,
            header,
            major=1,
            minor=self.minor,
            byte_order=1,
            session_uid=headers.new_uid(),
            session_start_time=self.start_time,
            session_name=self.path.stem,
        )
        if self.minor:
            fields.pack_into(headers.LAYOUT, header, live=-1, ordered=1, password_scheme=1)
            set_exponent(header, Passwords.exponent)
        else:
            fields.pack_into(headers.LAYOUT, header, anonymized_id=anonymized_id)
        if source is not None:
            keys = adopt(header, source.context.keys, source.password_header)
            hints = (source.hints.get(1, ""), source.hints.get(2, ""))
        elif passwords:
            keys = protect(header, passwords)
            hints = (passwords.hint_1, passwords.hint_2)
        else:
            keys = Keys()
            hints = ("", "")
        return bytes(header), keys, hints

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add_channel(
        self, name: str, sampling_rate: float, units: str = "microvolts", units_factor: float = 1.0, **details: Any
    ) -> ChannelWriter:
        """Add a channel. `details` are further fields of `ChannelInfo`.

        The result's `info.name` is the name as it could be stored.
        """
        if (
            not limits.LOWEST_RATE <= sampling_rate <= limits.HIGHEST_RATE
            or not abs(units_factor) < limits.UNITS_FACTOR
        ):
            raise UnsupportedError(f"Channel {name} needs a positive sampling rate and a finite units factor.")
        if len(self.channels) == limits.CHANNELS:
            raise UnsupportedError(f"A recording has at most {limits.CHANNELS} channels.")
        name = folder_name(name, (channel.info.name for channel in self.channels))
        details = {"acquisition_number": len(self.channels) + 1} | details
        info = ChannelInfo(name, float(sampling_rate), units, float(units_factor), **details)
        block_samples = min(max(round(self._block_seconds * sampling_rate), 1), limits.BLOCK_SAMPLES // 2)
        self.channels.append(ChannelWriter(self, info, self.path / f"{name}.ticd", block_samples))
        return self.channels[-1]

    def add_video(
        self, name: str, frame_rate: float, width: int, height: int, video_format: str = "", orientation: int = 0
    ) -> VideoWriter:
        """Add a camera. `orientation` is 1 to 8 as in EXIF, which needs version 1.1, or 0 to leave it to the files."""
        folder = self.path / f"{folder_name(name, (video.folder.stem for video in self._videos))}.vicd"
        video = VideoWriter(self, folder, len(self._videos) + 1)
        video.describe(frame_rate, width, height, video_format, orientation)
        self._videos.append(video)
        return video

    def add_record(self, record: Record) -> None:
        """Add a Note, Seizure or Span, which is written when the writer closes.

        Any other record must come from a MED session and be readable.
        """
        level = self.keys.level if record.encryption is None else record.encryption
        if not 0 <= level <= self.keys.level:
            raise PasswordError(f"A record cannot be encrypted at level {level} without that level's password.")
        record = record.changed(encryption=level)
        self._stored(record, self._header)  # If it cannot be stored, that is raised now and not at the close.
        self._records.append(record)

    def _stored(self, record: Record, header: bytes) -> bytes:
        if isinstance(record, Note | Seizure | Span):
            return bodies.build(
                record, self.keys, self.minor, headers.get(header, "segment"), headers.get(header, "segment_uid")
            )
        return bodies.rebuild(record, self.keys)

    def describe_segment(self, text: str, encryption: int = 0) -> None:
        """Describe the present segment. With passwords the text needs level 1, or level `encryption` if higher."""
        if not 0 <= encryption <= self.keys.level:
            raise PasswordError(f"A description cannot be encrypted at level {encryption} without that password.")
        self._segment_text = fields.shortened(text, _LONGEST_DESCRIPTION)
        self._segment_text_level = encryption

    def start_segment(self, time: int | None = None, description: str = "") -> None:
        """End the present segment. The next starts at `time`, by default where the signals have reached.

        Of samples at or after `time`, those that still wait for a full block go into the next segment.
        """
        self.check_open()
        end = self._finish_segment(time)
        if end is not None:
            self.segment_number += 1
            self._segment_uid = headers.new_uid()
            self.segment_start = end
            self.segment_start_was_given = False
        if time is not None:
            self.segment_start = int(time)
            self.segment_start_was_given = True
        self.describe_segment(description)

    def close(self) -> None:
        if not self._is_open:
            return
        self._finish_segment(None, is_last=True)
        self._is_open = False
        if not self.closed_segments:
            self.path.rmdir()
            return
        self._write_lists_of_segments()
        self._write_records()
        if self._parity:
            self._write_parity()

    def check_open(self) -> None:
        if not self._is_open:
            raise MedioError(f"{self.path} is closed, so nothing more can be written to it.")

    def segment_header(self, kind: str, **values: Any) -> bytes:
        segment = {"segment": self.segment_number, "segment_uid": self._segment_uid, "start_time": self.segment_start}
        return headers.for_new_file(self._header, kind, **(segment | {"end_time": fields.NO_ENTRY} | values))

    def write_metadata(self, path: Path, header: bytes, layout: fields.Layout, **values: Any) -> None:
        values["session_description"] = metadata.fitted("session_description", self._description)
        levels = (self._technical_level, self.block_level)
        write_atomically(path, metadata.new_file(header, self._template, self.keys, *levels, layout, **values))

    def _finish_segment(self, next_start: int | None, is_last: bool = False) -> int | None:
        """Close the present segment in every channel. Returns its end, or None if it holds nothing."""
        cut = next_start if next_start is not None and next_start > self.segment_start else None
        for channel in self.channels:
            channel.flush(before=cut)
        ends = [channel.end_time or 0 for channel in self.channels if channel.is_in_segment]
        if not ends and is_last:
            ends = [video.end_time or 0 for video in self._videos if video.is_in_segment]
        if not ends:
            return None
        end = max(ends) if cut is None else min(max(ends), cut)
        segment = ClosedSegment(
            self.segment_number,
            self._segment_uid,
            self.segment_start,
            end,
            self._segment_text,
            self._segment_text_level,
        )
        self.closed_segments.append(segment)
        parts: list[ChannelWriter | VideoWriter] = [*self.channels, *self._videos]
        for part in parts:
            part.finish_segment(segment)
            if part.folder.exists():
                part.add_empty_segments()
        return end

    def _segment_record(self, segment: ClosedSegment, text: str, level: int, *details: Any) -> bytes:
        """A Sgmt record. `details` are the last arguments of `bodies.segment_body`."""
        version, body = bodies.segment_body(self.minor, segment.end_time, text, segment.number, segment.uid, *details)
        return bodies.assemble("Sgmt", version, segment.start_time, body, level, self.keys)

    def _write_lists_of_segments(self) -> None:
        """The Sgmt records of the session and of each channel, by which the reference library finds the segments."""
        channels = [channel for channel in self.channels if channel.sample_ranges]
        usual_level = min(self.keys.level, 1)
        records = []
        for place, segment in enumerate(self.closed_segments):
            kinds = {(channel.sample_ranges[place], channel.info.sampling_rate) for channel in channels}
            details = kinds.pop() if len(kinds) == 1 else ((fields.NO_ENTRY, fields.NO_ENTRY), _MIXED_RATES)
            level = max(usual_level, segment.description_level)
            records.append(self._segment_record(segment, segment.description, level, *details))
        self._write_list(self.path, records, segment=headers.SESSION_LEVEL)
        # A level 1 reader needs the channels' lists to find the signals, so a level 2 text stays out of them.
        texts = [each.description if each.description_level <= usual_level else "" for each in self.closed_segments]
        for channel in channels:
            rate, number = channel.info.sampling_rate, channel.info.acquisition_number
            records = [
                self._segment_record(segment, text, usual_level, samples, rate, number)
                for segment, text, samples in zip(self.closed_segments, texts, channel.sample_ranges, strict=True)
            ]
            self._write_list(channel.folder, records, channel_name=channel.folder.stem, channel_uid=channel.uid)
        for video in self._videos:
            if not video.frame_ranges:
                continue
            records = [
                self._segment_record(segment, "", usual_level, frames, video.frame_rate, video.acquisition_number)
                for segment, frames in zip(self.closed_segments, video.frame_ranges, strict=True)
            ]
            self._write_list(video.folder, records, channel_name=video.folder.stem, channel_uid=video.uid)

    def _write_list(self, folder: Path, records: list[bytes], **values: Any) -> None:
        whole = {"start_time": self.start_time, "end_time": self.closed_segments[-1].end_time - 1}
        header = headers.for_new_file(self._header, "rdat", **({"segment": headers.CHANNEL_LEVEL} | whole | values))
        self._write_pair(folder / folder.stem, header, records)

    def _write_records(self) -> None:
        """Put each record with the first segment that ends after it, or else with the last."""
        last_times = [segment.end_time - 1 for segment in self.closed_segments[:-1]]
        by_segment: dict[ClosedSegment, list[Record]] = {}
        for record in sorted(self._records, key=lambda record: record.time):
            segment = self.closed_segments[bisect_left(last_times, record.time)]
            by_segment.setdefault(segment, []).append(record)
        folder = self.path / f"{self.path.stem}.recd"
        for segment, records in by_segment.items():
            folder.mkdir(exist_ok=True)
            header = self.segment_header("rdat", **segment.header_fields)
            base = folder / f"{self.path.stem}_s{segment.number:04}"
            self._write_pair(base, header, [self._stored(record, header) for record in records])

    @staticmethod
    def _write_pair(base: Path, header: bytes, records: list[bytes]) -> None:
        for extension, data in zip((".rdat", ".ridx"), record_files.build(header, None, records), strict=True):
            write_synced(Path(f"{base}{extension}"), data)

    def _write_parity(self) -> None:
        files = Files()
        for name, members in parity.groups(files, str(self.path)).items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            parity.write(files, self.path / name, [str(self.path / member) for member in members], bool(self.minor))
