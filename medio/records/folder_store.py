"""What the record stores of MED and MEF 3 share: any session, channel or segment folder may hold record files."""

import os
from abc import abstractmethod
from collections.abc import Iterator

from medio.channel import Channel
from medio.records.store import RecordStore
from medio.records.types import Origin


class FolderStore(RecordStore):
    """The records of a recording that has a folder for each channel, and in that one for each segment."""

    @abstractmethod
    def _within(
        self, folder: str, level: str, channel: str | None = None, segment: int | None = None
    ) -> Iterator[Origin]:
        """The record files that one folder holds, or should hold."""

    @abstractmethod
    def _is_channel_folder(self, folder: str) -> bool:
        """Whether the folder around a segment is part of the recording. It is not if the segment was copied alone."""

    def _channel_places(self, channel: Channel) -> list[Origin]:
        """The record files of a channel and of its segments."""
        places: list[Origin] = []
        folder = os.path.dirname(channel.segments[0].path)
        if self._is_channel_folder(folder):
            places += self._within(folder, "channel", channel.name)
        for segment in channel.segments:
            places += self._within(segment.path, "segment", channel.name, segment.number)
        return places
