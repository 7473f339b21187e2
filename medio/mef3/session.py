"""Opening a MEF 3 session, channel, segment or archive."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from medio.blocks.segment import Context, Segment, Witness, check_rate
from medio.channel import Channel, ChannelInfo
from medio.errors import DamagedError, MedioError, NotARecordingError, Problem, UnsupportedError
from medio.mef3 import header as headers
from medio.mef3.archive import ArchiveFiles
from medio.mef3.segment import Mef3Segment
from medio.mef3.store import Mef3Store
from medio.session import Session
from medio.storage import crypto
from medio.storage.crypto import Keys
from medio.storage.fields import natural_key

_TELLING_BYTES = 512  # Of the first block. Writers repeat or omit IDs, so these tell recordings apart too.
_NUMBER = re.compile(r"([0-9]{1,9})\.segd\Z", re.IGNORECASE)


class Mef3Session(Session):
    """An open MEF 3 recording."""

    format = "MEF 3.0"

    def __init__(self, path: Path, password: str | Keys | None, archived: bool = False) -> None:
        if archived:
            files = ArchiveFiles(str(path))
            super().__init__(str(path), files.session_name, Context(files))
            if files.cut_short:
                self.context.report(Problem(self.path, f"{path} is cut short or damaged; what precedes that is shown."))
        else:
            super().__init__(str(path), path.stem if path.suffix else path.name)
        self.is_archive = archived
        alone = path.suffix.lower() in (".timd", ".segd")
        folders = [self.path] if alone else self._folders(self.path, ".timd")
        self._first_segment, self.first_metadata = self._find_metadata(folders)
        first = self.first_metadata
        self.is_encrypted = any(first.validation)
        self.anonymized_id = first.header["anonymized_id"]
        self.context.keys = self._checked_keys(password)
        if first.levels[0] > self.context.keys.level:
            raise self._password_needed()
        self.description = first.technical(self.context.keys)["session_description"]
        self.channels = []
        self._read_identity()
        self._open_channels(folders, self._open_channel)
        self.channels.sort(key=lambda channel: (channel.info.acquisition_number, natural_key(channel.name)))
        self._read_zone()
        root = _root_of(path)
        self._note_what_is_unique(path.relative_to(root))
        self.store = Mef3Store(self, root)
        self.store.vault.recover()

    def _note_what_is_unique(self, opened_part: Path) -> None:
        """Keep the bytes that tell this recording from others."""
        first = self.first_metadata
        start = b""
        if self._first_segment.page_count:
            start = self.context.files.read(self._first_segment.data_path, headers.BYTES, _TELLING_BYTES)
        ids = first.data[headers.LEVEL_UID] + first.data[headers.FILE_UIDS] + first.validation
        self._unique = ids + start + opened_part.as_posix().encode(errors="replace")
        self.context.witnesses = [Witness(first.path, headers.VALIDATION.start, first.validation)]
        if start:
            self.context.witnesses.append(Witness(self._first_segment.data_path, headers.BYTES, start))

    def _folders(self, parent: str, extension: str) -> list[str]:
        return [
            os.path.join(parent, name) for name in self.context.files.names(parent) if name.lower().endswith(extension)
        ]

    def _segments(self, folder: str, after: int = -1) -> list[Mef3Segment]:
        paths = [folder] if folder.lower().endswith(".segd") else self._folders(folder, ".segd")
        numbered = {int(match[1]): path for path in paths if (match := _NUMBER.search(path))}
        return [Mef3Segment(self, path, number) for number, path in sorted(numbered.items()) if number > after]

    def _soundest(
        self, segments: Iterator[Mef3Segment], nothing: MedioError
    ) -> tuple[Mef3Segment, headers.Mef3Metadata]:
        """The first segment with sound metadata, or failing that the first whose metadata can be parsed."""
        suspect, failure = None, None
        for segment in segments:
            try:
                stored = segment.metadata()
                if stored.is_intact:
                    return segment, stored
                suspect = suspect or (segment, stored)
            except (DamagedError, UnsupportedError) as error:
                failure = failure or error
        if suspect:
            return suspect
        raise failure or nothing

    def _find_metadata(self, folders: list[str]) -> tuple[Mef3Segment, headers.Mef3Metadata]:
        nothing = NotARecordingError(f"{self.path} holds no MEF 3 signal channel. Check that it was copied whole.")
        return self._soundest((segment for folder in folders for segment in self._segments(folder)), nothing)

    def _keys_for(self, password: str) -> Keys | None:
        validation = self.first_metadata.validation
        return crypto.unlock_hashed(password, validation[:16], validation[16:])

    def _read_identity(self) -> None:
        identity = self.first_metadata.identity(self.context.keys)
        self.time_offset, self.zone, self.subject = identity or (None, None, None)
        are_negated = (self._first_segment.first_stored_time() or -1) < 0
        self.axis = headers.Mef3Axis(self.time_offset, are_negated, self.first_metadata.levels[1])
        self.context.epoch = 0 if are_negated else self.time_offset or 0
        if self.channels:  # Blocks that carry true times can be placed now.
            for channel in self.channels:
                for segment in channel.segments:
                    segment.forget()
                channel.forget()
            self._measure()
            self._read_zone()

    def _read_zone(self) -> None:
        identity = self.first_metadata.identity(self.context.keys, self.start_time)
        self.zone = identity[1] if identity else None

    def _open_channel(self, folder: str) -> Channel:
        segments = self._segments(folder)
        _, stored = self._soundest(iter(segments), DamagedError(f"{folder} holds no segments."))
        if stored.is_intact and stored.validation != self.first_metadata.validation and stored.levels[0] > 0:
            raise UnsupportedError(f"{folder} has other passwords than the rest. Open it on its own.")
        values = stored.technical(self.context.keys)
        check_rate(stored.path, values["rate"], values["factor"])
        name = stored.header["channel_name"] or Path(folder).stem
        for segment in segments:
            segment.channel_name = name
            segment.expected = values if stored.is_intact else None
        info = ChannelInfo(
            name,
            values["rate"],
            values["units"],
            values["factor"],
            values["acquisition_number"],
            values["channel_description"],
            values["reference"],
            values["line_frequency"] if values["line_frequency"] > 0 else None,
        )
        return Channel(info, segments, times_rise=False)

    def _new_segments(self, channel: Channel) -> list[Segment]:
        last = cast(Mef3Segment, channel.segments[-1])
        if self.path.lower().endswith(".segd"):
            return []
        new = self._segments(os.path.dirname(last.path), last.number)
        for segment in new:
            segment.channel_name = channel.name
            segment.expected = last.expected
        return list(new)

    def offset_of(self, channel: str | None, number: int | None) -> int | None:
        """A segment's own time offset, where it is not the session's."""
        if not channel or number is None:
            return None
        for segment in self.channel(channel).segments:
            if segment.number == number and segment.page_count:
                own_offset = cast(Mef3Segment, segment).own_offset
                return None if own_offset == self.time_offset else own_offset
        return None


def _root_of(path: Path) -> Path:
    """The widest folder of the recording that a session, channel or segment folder is part of."""
    for inner, outer in ((".segd", ".timd"), (".timd", ".mefd")):
        if path.suffix.lower() == inner and path.parent.suffix.lower() == outer:
            path = path.parent
    return path
