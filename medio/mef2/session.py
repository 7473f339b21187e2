"""Opening one MEF 2 file, or a folder of them."""

import os
from contextlib import suppress
from pathlib import Path

from medio import limits
from medio.blocks.segment import Witness, rates_differ
from medio.channel import Channel, ChannelInfo
from medio.clock import SECOND, Zone
from medio.errors import DamagedError, MedioError, NotARecordingError, Problem, UnsupportedError
from medio.mef2 import header as headers
from medio.mef2.maf import Maf
from medio.mef2.segment import Mef2Segment
from medio.mef2.store import MafStore
from medio.session import Session
from medio.storage.crypto import Keys
from medio.storage.fields import natural_key

_MOST_FILES = 16 * limits.CHANNELS  # A channel may come in several episodes.
_TELLING_BYTES = 512  # Of the first block. Writers repeat or omit IDs, so these tell recordings apart too.


class Mef2Session(Session):
    """An open MEF 2 recording."""

    def __init__(self, path: Path, password: str | Keys | None) -> None:
        root = path if path.is_dir() else path.parent
        super().__init__(str(path), path.name if path == root else path.stem)
        paths = self._channel_files(root) if path == root else [self.path]
        if len(paths) > _MOST_FILES:
            raise UnsupportedError(f"{path} has {len(paths)} .mef files; the limit is {limits.CHANNELS} channels.")
        self._first = first = self._first_header(paths)
        self.format = f"MEF 2.{first.minor}"
        self.anonymized_id = first.anonymized_id
        self.is_encrypted = first.subject_encrypted or first.session_encrypted
        self.context.keys = self._checked_keys(password)
        if first.session_encrypted and not self.context.keys.level:
            raise self._password_needed()
        self._read_identity()
        self._episodes = self._by_channel(paths)
        self._open_channels(list(self._episodes), self._open_channel)
        self.channels.sort(key=lambda channel: (channel.info.acquisition_number, natural_key(channel.name)))
        start = self.context.files.read(first.path, headers.BYTES, _TELLING_BYTES)
        self._unique = first.data[headers.UID] + start + bytes([path == root])
        self.context.witnesses = [
            Witness(first.path, headers.PASSWORD_FIELDS.start, first.data[headers.PASSWORD_FIELDS]),
            Witness(first.path, headers.BYTES, start),
        ]
        self.store = MafStore(self, root)
        self.store.vault.recover()

    def _channel_files(self, root: Path) -> list[str]:
        """The folder's .mef files, and those in its subfolders that its MAF names."""
        files = self.context.files
        names = files.names(str(root))
        found = [str(root / name) for name in names if name.lower().endswith(".mef")]
        for name in (str(root / name) for name in names if name.lower().endswith(".maf")):
            with suppress(MedioError):  # The record store reports it.
                for source in Maf.parse(name, files.read_whole(name, limits.TEXT_FILE_BYTES)).source_files():
                    parts = source.replace("\\", "/").split("/")
                    inside = len(parts) > 1 and all(part.strip(".") and ":" not in part for part in parts)
                    if inside and source.lower().endswith(".mef"):
                        found.append(str(root.joinpath(*parts)))
        return [path for path in dict.fromkeys(found) if files.size(path) >= 0]

    def _first_header(self, paths: list[str]) -> headers.Header:
        """The first sound header, or failing that the first that can be parsed."""
        suspect, failure = None, None
        for path in paths:
            try:
                header = headers.Header(path, self.context.files.read(path, 0, headers.BYTES))
                if header.is_intact:
                    return header
                suspect = suspect or header
            except (DamagedError, UnsupportedError) as error:
                failure = failure or error
        if suspect:
            return suspect
        raise failure or NotARecordingError(f"{self.path} holds no .mef files. Check that it was copied whole.")

    def _by_channel(self, paths: list[str]) -> dict[str, list[Mef2Segment]]:
        """The files of each channel. Those of one name that follow each other are episodes of one channel."""
        segments, failure = [], None
        for path in paths:
            try:
                segment = Mef2Segment(self.context, path)
                segments.append(segment)
                if segment.header.is_intact and segment.header.subject(self.context.keys) != self.subject:
                    self.context.report(Problem(path, f"{path} names another subject than {self._first.path}."))
            except MedioError as error:
                failure = failure or error
                self.context.report(Problem(path, str(error)))
        if failure and not segments:
            raise failure
        channels: dict[str, list[Mef2Segment]] = {}
        for segment in sorted(segments, key=lambda segment: segment.values["start_time"]):
            name = segment.values["channel_name"] or Path(segment.path).stem
            if name in channels and not _can_follow(segment, channels[name][-1]):
                name = f"{name} ({os.path.basename(segment.path)})"
            channels.setdefault(name, []).append(segment)
            segment.channel_name = name
            segment.number = len(channels[name])
        return channels

    def _open_channel(self, name: str) -> Channel:
        values = self._episodes[name][0].values
        info = ChannelInfo(
            name, values["rate"], "uV", values["factor"], values["acquisition_number"], values["channel_description"]
        )
        return Channel(info, self._episodes[name], times_rise=False)

    def _keys_for(self, password: str) -> Keys | None:
        return self._first.keys_for(password)

    def _read_identity(self) -> None:
        keys = self.context.keys
        values = self._first.technical(keys)
        self.subject = self._first.subject(keys)
        self.time_offset = self._first.time_offset(keys)
        self.description = values["session_description"]
        utc_offset = values["utc_offset_hours"] * 3600
        has_zone = self._first.minor > 0 and abs(utc_offset) <= limits.UTC_OFFSET_SECONDS
        self.zone = Zone(round(utc_offset), "") if has_zone else None


def _can_follow(episode: Mef2Segment, earlier: Mef2Segment) -> bool:
    """Whether a file has the rate of an earlier one, and overlaps it by a second at most."""
    overlap = earlier.values["end_time"] - episode.values["start_time"]
    return overlap <= SECOND and not rates_differ(earlier.rate, episode.rate)
