"""What the writers of a session's channels and cameras share with the session's own writer."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from medio.med.block_encoder import Compression
from medio.storage import fields
from medio.storage.crypto import Keys


@dataclass(frozen=True)
class ClosedSegment:
    """A finished segment. It is the same in every channel."""

    number: int
    uid: int
    start_time: int
    end_time: int
    description: str
    description_level: int

    @property
    def header_fields(self) -> dict[str, int]:
        times = {"start_time": self.start_time, "end_time": self.end_time - 1}
        return {"segment": self.number, "segment_uid": self.uid, **times}


class SessionWriter(Protocol):
    """What the writer of one channel or camera needs of the `Writer` that made it."""

    minor: int  # The version is MED 1.`minor`.
    start_time: int
    keys: Keys
    block_level: int
    compression: Compression
    closed_segments: list[ClosedSegment]
    # These are of the segment that is being written.
    segment_number: int
    segment_start: int
    segment_start_was_given: bool

    def check_open(self) -> None: ...
    def segment_header(self, kind: str, **values: Any) -> bytes: ...
    def write_metadata(self, path: Path, header: bytes, layout: fields.Layout, **values: Any) -> None: ...
