"""Opening one MEF 2 file, or a folder of them."""

import os
from contextlib import suppress
from pathlib import Path

from medio import limits
from medio.blocks.segment import Witness
from medio.channel import Channel, ChannelInfo
from medio.clock import Zone
from medio.errors import DamagedError, MedioError, NotARecordingError, Problem, UnsupportedError
from medio.mef2 import header as headers
from medio.mef2.maf import Maf
from medio.mef2.segment import Mef2Segment
from medio.mef2.store import MafStore
from medio.session import Session
from medio.storage.crypto import Keys
from medio.storage.fields import natural_key

_PASSWORD_FIELDS = slice(320, 368)


class Mef2Session(Session):
    def __init__(self, path: Path, password: str | Keys | None) -> None:
        root = path if path.is_dir() else path.parent
        super().__init__(str(path), path.name if path == root else path.stem)
        paths = self._channel_files(root) if path == root else [self.path]
        if len(paths) > 16 * limits.CHANNELS:
            raise UnsupportedError(f"{path} has {len(paths)} .mef files; the limit is {limits.CHANNELS} channels.")
        self._first = first = self._first_header(paths)
        self.format, self.anonymized_id = f"MEF 2.{first.minor}", first.anonymized_id
        self.is_encrypted = first.subject_encrypted or first.session_encrypted
        self.context.keys = self._checked_keys(password)
        if first.session_encrypted and not self.context.keys.level:
            raise self._password_needed()
        self._read_identity()
        self._episodes = self._by_channel(paths)
        self._open_channels(list(self._episodes), self._open_channel)
        self.channels.sort(key=lambda channel: (channel.info.acquisition_number, natural_key(channel.name)))
        start = self.context.files.read(first.path, headers.BYTES, 512)
        self._unique = first.data[168:176] + start + bytes([path == root])
        self.context.witnesses = [
            Witness(first.path, _PASSWORD_FIELDS.start, first.data[_PASSWORD_FIELDS]),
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
        """Files of one name that follow each other are episodes of one channel."""
        segments, failure = [], None
        for path in paths:
            try:
                segments.append(Mef2Segment(self.context, path))
                if segments[-1].header.subject(self.context.keys) != self.subject and segments[-1].header.is_intact:
                    self.context.report(Problem(path, f"{path} names another subject than {self._first.path}."))
            except MedioError as error:
                failure = failure or error
                self.context.report(Problem(path, str(error)))
        if failure and not segments:
            raise failure
        channels: dict[str, list[Mef2Segment]] = {}
        for segment in sorted(segments, key=lambda segment: segment.values["start_time"]):
            name = segment.values["channel_name"] or Path(segment.path).stem
            last = channels[name][-1] if name in channels else None
            if last and (
                segment.values["start_time"] < last.values["end_time"] - 1e6 or abs(last.rate / segment.rate - 1) > 0.01
            ):
                name = f"{name} ({os.path.basename(segment.path)})"
            channels.setdefault(name, []).append(segment)
            segment.channel_name, segment.number = name, len(channels[name])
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
        keys, values = self.context.keys, self._first.technical(self.context.keys)
        self.subject, self.time_offset = self._first.subject(keys), self._first.time_offset(keys)
        self.description, hours = values["session_description"], values["utc_offset_hours"]
        self.zone = Zone(round(hours * 3600), "") if self._first.minor and abs(hours) <= 24 else None
