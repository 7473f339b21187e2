"""Noticing MED files and segments that are gone, from what other files remember of them."""

import os
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import cast

from medio.channel import Channel
from medio.errors import MedioError, Problem
from medio.med import header as headers
from medio.med import layout, parity
from medio.med.segment import MedSegment
from medio.records.record_file import RecordFile
from medio.records.types import Record
from medio.storage.crypto import Keys
from medio.storage.files import Files


def lost_member(files: Files, root: str, parity_name: str, members: Sequence[str]) -> str | None:
    """The one file that a parity file holds beside its present members, if there is one.

    Its header is what is left when theirs are taken out of the parity. All are named from the session folder.
    """
    paths = [os.path.join(root, name) for name in (parity_name, *members)]
    if any(files.size(path) < headers.BYTES for path in paths):
        return None
    starts = [files.read(path, 0, headers.BYTES) for path in paths]
    header = parity.xor_of(starts, headers.BYTES)
    kind = parity_name.rpartition(".")[2]
    if not headers.get(header, "header_crc") or not headers.is_intact(header) or headers.get(header, "type") != kind:
        return None
    if any(headers.get(start, "file_uid") == headers.get(header, "file_uid") for start in starts[1:]):
        return None  # A file that was added without the parity being brought up to date.
    name = _name_of(files, root, PurePosixPath(parity_name), header)
    is_lost = name is not None and not os.path.exists(os.path.join(root, name))
    return name if is_lost else None


def _name_of(files: Files, root: str, parity_name: PurePosixPath, header: bytes) -> str | None:
    """The name of the file that has this header and belongs to that parity file."""
    number, ending = headers.get(header, "segment"), parity_name.suffix
    if len(parity_name.parts) == 1:
        return Path(root).stem + ending
    if parity_name.parts[0].lower().endswith(".recd"):
        name = layout.segmented_name(files, os.path.join(root, parity_name.parts[0]), number)
        return f"{parity_name.parts[0]}/{Path(name).stem}{ending}"
    channel = _channel_folder_stem(files, root, header)
    if not channel or channel.startswith(".") or set(channel) & set("/\\:"):
        return None
    if len(parity_name.parts) == 2:
        return f"{channel}.ticd/{channel}{ending}"
    return f"{channel}.ticd/{channel}_s{number:04}.tisd/{channel}_s{number:04}{ending}"


def _channel_folder_stem(files: Files, root: str, header: bytes) -> str:
    """The name of a header's channel on disk. Its folder may have been renamed, so it is looked for by its UID."""
    uid = headers.get(header, "channel_uid")
    for folder in layout.folders(files, root, ".ticd"):
        for _, segment in layout.segment_folders(files, folder)[:1]:
            path = layout.member(files, segment, ".tmet")
            own = files.read(path, 0, headers.BYTES) if files.size(path) >= headers.BYTES else b""
            if own and uid and headers.get(own, "channel_uid") == uid:
                return Path(folder).stem
    return headers.get(header, "channel_name")


def lost_segments(channels: Sequence[Channel], record_files: Sequence[RecordFile], keys: Keys) -> list[Problem]:
    """The segments whose folders are gone. A channel may also lack a segment because it was not recorded then."""
    listed: dict[str | None, list[Record]] = {}
    for file in record_files:
        if file.place.level == "channel":
            listed.setdefault(file.place.channel, []).extend(each for each in file.records if each.type == "Sgmt")
    problems: list[Problem] = []
    for channel in channels:
        records = [record for record in listed.get(channel.name, ()) if "segment_number" in record.fields]
        problems += _listed_but_gone(channel, records) if records else _skipped_samples(channel, keys)
    return problems


def _listed_but_gone(channel: Channel, records: list[Record]) -> Iterator[Problem]:
    numbers = {segment.number for segment in channel.segments}
    for record in records:
        number = record.fields["segment_number"]
        is_empty = record.fields["start_sample"] > record.fields["end_sample"]
        if number not in numbers and not is_empty and not os.path.isdir(_folder_of(channel, number)):
            yield _problem(channel, number, record.time, record.end_time)


def _skipped_samples(channel: Channel, keys: Keys) -> Iterator[Problem]:
    """Without Sgmt records, a lost segment shows as a jump in the channel's sample numbers."""
    for before, after in pairwise([None, *cast(Sequence[MedSegment], channel.segments)]):
        number = before.number + 1 if before else 1
        if after is None or after.number <= number:
            continue
        try:
            earlier = before.metadata().technical(keys) if before else {"first_sample": 0, "samples": 0}
            is_lost = after.metadata().technical(keys)["first_sample"] > earlier["first_sample"] + earlier["samples"]
        except MedioError:
            continue  # Reading the segment reports that.
        if is_lost:
            start = before.span[1] if before and before.span else None
            end = after.span[0] if after.span and start is not None else None
            yield _problem(channel, number, start, end)


def _folder_of(channel: Channel, number: int) -> str:
    neighbour = channel.segments[0].path
    return f"{neighbour.rsplit('_s', 1)[0]}_s{number:04}.tisd"


def _problem(channel: Channel, number: int, start_time: int | None, end_time: int | None) -> Problem:
    folder = _folder_of(channel, number)
    message = f"{folder} is missing, and with it the signal of segment {number}."
    return Problem(folder, message, channel.name, start_time, end_time)
