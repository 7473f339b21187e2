"""Opening a MED session, channel or segment."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from medio.blocks.segment import Segment, Witness, check_rate
from medio.channel import Channel, ChannelInfo
from medio.errors import DamagedError, MedioError, UnsupportedError
from medio.med import header as headers
from medio.med import layout, passwords
from medio.med.segment import MedSegment
from medio.med.store import MedStore
from medio.med.video import VideoChannel
from medio.records import descriptions
from medio.session import Session
from medio.storage.crypto import Keys
from medio.storage.fields import natural_key

# These parts of a header differ in another recording, or after a change of passwords.
_WITNESSES = (headers.SESSION_UID, slice(passwords.VALIDATION_1.start, passwords.VALIDATION_2.stop))
# These tell a recording from others.
_UNIQUE_FIELDS = (headers.SESSION_UID, headers.place_of("session_start_time"), passwords.VALIDATION_1)


class MedSession(Session):
    """An open MED 1.0 or 1.1 recording."""

    store: MedStore
    videos: Sequence[VideoChannel]

    def __init__(self, path: Path, password: str | Keys | None) -> None:
        super().__init__(str(path), path.stem if path.suffix.lower() in layout.FOLDER_SUFFIXES else path.name)
        files = self.context.files
        root = layout.root_of(path)
        self.first_metadata = first = layout.find_metadata(files, path)
        self.minor = first.minor
        self.format = f"MED 1.{first.minor}"
        self.header_name: str = headers.get(first.data, "session_name")
        self.hints = first.hints
        self.anonymized_id = first.anonymized_id
        self.password_header = first.data[: headers.BYTES]
        self.is_encrypted = passwords.has_passwords(first.data)
        opened_part = path.relative_to(root).as_posix().encode(errors="replace")
        self._unique = b"".join(first.data[place] for place in _UNIQUE_FIELDS) + opened_part
        self.context.witnesses = [Witness(first.path, place.start, first.data[place]) for place in _WITNESSES]
        self.key_recipe = passwords.recipe_of(first.data)
        self.context.keys = self._checked_keys(password)
        if self.is_encrypted and first.levels[0] in (1, 2) and first.levels[0] > self.context.keys.level:
            raise self._password_needed()
        if first.levels[0] > 0 and not self.is_encrypted:
            raise UnsupportedError(f"{first.path} is damaged, or of a variant of MED that is not supported.")
        self._read_identity()
        self.description = first.technical(self.context.keys)["session_description"]
        self._open_channels(layout.channel_folders(files, path), self._open_channel)
        self.channels.sort(key=lambda channel: (channel.info.acquisition_number, natural_key(channel.name)))
        self.videos = [VideoChannel(self.context, folder) for folder in layout.folders(files, str(path), ".vicd")]
        self.store = MedStore(self, root, self.minor, self.header_name)
        self.store.vault.recover()

    def _keys_for(self, password: str) -> Keys | None:
        return passwords.keys_for(self.first_metadata.data, password)

    def _read_identity(self) -> None:
        identity = self.first_metadata.identity(self.context.keys)
        self.time_offset, self.zone, self.subject = identity or (None, None, None)

    def _list_segments(self, folder: str) -> list[tuple[int, str]]:
        return layout.segments_of(self.context.files, folder)

    def _open_channel(self, folder: str) -> Channel:
        name = os.path.splitext(os.path.basename(folder))[0]
        if folder.lower().endswith(".tisd"):
            name = name.rsplit("_s", 1)[0]
        segments = [MedSegment(self.context, path, number, name) for number, path in self._list_segments(folder)]
        values, sound = self._channel_values(folder, segments)
        if sound:
            for segment in segments:
                segment.expected = values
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
        return Channel(info, segments, times_rise=True)

    def _channel_values(self, folder: str, segments: list[MedSegment]) -> tuple[dict[str, Any], bool]:
        """Section 2 of the first sound segment, or else of a suspect one, and whether it is sound."""
        suspect, failure = None, None
        for segment in segments:
            try:
                stored = segment.metadata()
                values = stored.technical(self.context.keys)
                check_rate(stored.path, values["rate"], values["factor"])
                if stored.is_intact:
                    return values, True
                suspect = suspect or values
            except (DamagedError, UnsupportedError) as error:
                failure = failure or error
        if suspect:
            return suspect, False
        raise failure or DamagedError(f"{folder} holds no segments.")

    @property
    def is_recording(self) -> bool:
        for channel in self.channels:
            last = cast(MedSegment, channel.segments[-1])
            _ = last.page_count  # This opens it, and only then is it known to be unfinished.
            if last.is_unfinished:
                return True
        return False

    def _new_segments(self, channel: Channel) -> list[Segment]:
        last = cast(MedSegment, channel.segments[-1])
        if self.path.lower().endswith(".tisd"):
            return []
        listed = self._list_segments(os.path.dirname(last.path))
        new = [MedSegment(self.context, path, number, channel.name) for number, path in listed if number > last.number]
        for segment in new:
            segment.expected = last.expected
        return list(new)

    def segment_description(self, number: int) -> str:
        return self.segment_descriptions().get(number, "")

    def segment_descriptions(self) -> dict[int, str]:
        return descriptions.of_all(self.segments, self.records)

    def describe_segment(self, number: int, text: str, *, private: bool = False) -> None:
        segment = next((segment for segment in self.segments if segment.number == number), None)
        if segment is None:
            raise MedioError(f"{self.path} has no segment {number}.")
        self.store.refresh()
        self.store.apply(descriptions.changes_for(segment, self.records, text, private))
