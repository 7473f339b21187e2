"""Finding a MED session's files. Names on disk need not match each other or the headers, so go by extension."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from medio.errors import DamagedError, NotARecordingError, UnsupportedError
from medio.med import metadata
from medio.records.record_file import data_file_names
from medio.storage.files import Files, Stamp

FOLDER_SUFFIXES = (".medd", ".ticd", ".tisd")  # Of a session, a channel and a segment.
_NUMBERED = re.compile(r"_s([0-9]{4,9})\.[a-z]{4}\Z", re.IGNORECASE)
_LONGEST_ENDING = len("_s123456789.tisd")  # Searching only that much of each path is quicker.
_PARITY_FILE = re.compile(r"parity(_s0000)?\.[a-z]{4}\Z")


def is_parity(name: str) -> bool:
    return name.startswith("parity")


def number_of(name: str) -> int | None:
    """The segment number in the name of a file or folder, if it has one."""
    match = _NUMBERED.search(name)
    return int(match[1]) if match else None


def folders(files: Files, parent: str, extension: str) -> list[str]:
    """The paths of the folders of one kind within `parent`, without those of parity."""
    return _of_kind(parent, files.names(parent), extension)


def _of_kind(parent: str, names: list[str], extension: str) -> list[str]:
    return [parent + os.sep + name for name in names if name.lower().endswith(extension) and not is_parity(name)]


def segment_folders(files: Files, channel: str, extension: str = ".tisd") -> list[tuple[int, str]]:
    """One folder for each segment number, in order."""
    numbered = {}
    for path in folders(files, channel, extension):
        number = number_of(path[-_LONGEST_ENDING:])
        if number is not None:
            numbered[number] = path
    return sorted(numbered.items())


def members(files: Files, folder: str, extensions: Iterable[str]) -> tuple[list[str], list[Stamp | None]]:
    """The folder's file of each kind, or the name that it should have, and their stamps."""
    stem = os.path.join(folder, os.path.splitext(os.path.basename(folder))[0])
    paths, stamps = [], []
    for extension in extensions:
        path = stem + extension
        stamp = files.stamp(path)
        if not stamp:
            others = _of_kind(folder, files.names_if_there(folder), extension)
            path = others[0] if others else path
            stamp = files.stamp(path)
        paths.append(path)
        stamps.append(stamp)
    return paths, stamps


def member(files: Files, folder: str, extension: str) -> str:
    """The path of the folder's file of one kind, or the one that it should have."""
    (path,), _ = members(files, folder, [extension])
    return path


def record_files(files: Files, folder: str, with_lost: bool = False) -> list[str]:
    """The names of the .rdat files in a folder, without parity and another viewer's leftovers.

    `with_lost` adds those of which only the index is there.
    """
    names = [name for name in data_file_names(files.names(folder), with_lost) if not _PARITY_FILE.match(name)]
    if folder.endswith(".recd") and not os.path.basename(folder).startswith("tmp_"):
        return [name for name in names if not name.startswith("tmp_")]
    return names


def segmented_name(files: Files, folder: str, number: int) -> str:
    """The name that a segment's .rdat file has in a .recd folder, or should have."""
    existing = record_files(files, folder, with_lost=True) if os.path.isdir(folder) else []
    numbered = {number_of(name): name for name in existing if number_of(name) is not None}
    stem = next(iter(numbered.values())).rsplit("_s", 1)[0] if numbered else Path(folder).stem
    return numbered.get(number, f"{stem}_s{number:04}.rdat")


def root_of(path: Path) -> Path:
    """The widest folder of the recording that a session, channel or segment folder is part of."""
    if path.suffix.lower() == ".tisd" and path.parent.suffix.lower() == ".ticd":
        path = path.parent
    return path.parent if path.suffix.lower() == ".ticd" and path.parent.suffix.lower() == ".medd" else path


def channel_folders(files: Files, path: Path) -> list[str]:
    return [str(path)] if path.suffix.lower() in (".ticd", ".tisd") else folders(files, str(path), ".ticd")


def segments_of(files: Files, channel: str) -> list[tuple[int, str]]:
    """The number and folder of each segment. `channel` may be a segment folder that was opened alone."""
    if channel.lower().endswith(".tisd"):
        return [(number_of(channel) or 1, channel)]
    return segment_folders(files, channel)


def find_metadata(files: Files, path: Path) -> metadata.Metadata:
    """The first sound metadata file, or failing that the first that can be parsed."""
    suspect, error = None, None
    for channel in channel_folders(files, path):
        for _, segment in segments_of(files, channel):
            name = member(files, segment, ".tmet")
            try:
                if files.size(name) >= 0:
                    found = metadata.Metadata(name, files.read(name, 0, metadata.BYTES))
                    if found.is_intact:
                        return found
                    suspect = suspect or found
            except (DamagedError, UnsupportedError) as failure:
                error = error or failure
    if suspect:
        return suspect
    raise error or NotARecordingError(f"{path} holds no MED signal channel. Check that it was copied whole.")


def recording_at(files: Files, given: Path) -> Path | None:
    """The MED session, channel or segment that a path is or lies in. None if there is none."""
    if given.is_dir() and (given.suffix.lower() in FOLDER_SUFFIXES or channel_folders(files, given)):
        return given
    for parent in given.parents[: len(FOLDER_SUFFIXES)]:
        if parent.suffix.lower() in FOLDER_SUFFIXES:
            return root_of(parent)
    if given.suffix.lower() in (".rdat", ".ridx") and channel_folders(files, given.parent):
        return given.parent
    return None
