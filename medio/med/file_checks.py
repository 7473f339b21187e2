"""Checks of MED files that need no password: CRCs, record indices and parity."""

import os
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import chain
from pathlib import Path

from medio import limits
from medio.errors import Problem
from medio.med import header as headers
from medio.med import index, layout, lost_files, parity, record_files
from medio.records import record_walk
from medio.storage.files import Files

_CHUNK = 8 << 20
# A record index is judged by its entries. Of the last, which marks the end, only the offset counts.
_COMPARED_OF_INDEX = slice(headers.BYTES, -16)


def chunks(files: Files, path: str, start: int, stop: int) -> Iterator[bytes]:
    """A range of a file, a few megabytes at a time."""
    return (files.read(path, at, min(_CHUNK, stop - at)) for at in range(start, stop, _CHUNK))


def crc_of(parts: Iterable[bytes]) -> int:
    crc = 0
    for part in parts:
        crc = zlib.crc32(part, crc)
    return crc


@dataclass(frozen=True)
class Checked:
    """A file with the result of checking its CRCs."""

    path: str
    header: bytes
    size: int  # without piece CRCs
    fault: str  # empty if the CRCs hold

    def problem(self, message: str) -> Problem:
        """A problem of this file, with its channel, and for a signal file its segment's span."""
        channel = next((Path(part).stem for part in Path(self.path).parts[-3:-1] if part.endswith(".ticd")), None)
        if self.path.endswith((".tmet", ".tidx", ".tdat")) and headers.is_intact(self.header):
            start, end = (headers.get(self.header, name) for name in ("start_time", "end_time"))
            if -limits.TIME < start <= end < limits.TIME:
                return Problem(self.path, f"{self.path} {message}.", channel, start, end + 1)
        return Problem(self.path, f"{self.path} {message}.", channel)


def check_file(files: Files, path: str) -> Checked:
    if files.size(path) < 0:
        return Checked(path, b"", 0, "is missing")
    header = files.read(path, 0, headers.BYTES)
    size = parity.content_size(files, path)
    fault = ""
    if len(header) < headers.BYTES or not any(header):
        fault = "is cut short or blank"
    elif not headers.is_intact(header):
        fault = "has a damaged header"
    elif _body_crc_fails(files, path, header, size):
        fault = "does not match its checksum"
    return Checked(path, header, size, fault)


def _body_crc_fails(files: Files, path: str, header: bytes, size: int) -> bool:
    """Whether a closed file states a CRC that fits its body neither with nor without appended piece CRCs."""
    stored = headers.get(header, "body_crc")
    if not stored or headers.is_unfinished(header, size):
        return False
    return all(stored != crc_of(chunks(files, path, headers.BYTES, end)) for end in {size, files.size(path)})


def members(files: Files, root: Path, part: Path, deep: bool = True) -> dict[str, list[str]]:
    """The paths of the files within `part`, and of those missing there, under the path of their parity file.

    Unless `deep`, only the session's own record files.
    """
    found = {}
    for name, present in parity.groups(files, str(root), deep, with_empty=True).items():
        lost = lost_files.lost_member(files, str(root), name, present)
        found[name] = [str(root / member) for member in (*present, lost) if member]
    expected = _signal_files(files, root) if deep else []
    for path in chain.from_iterable(found.values()):
        if path.endswith((".rdat", ".ridx")):
            stem = path.rpartition(".")[0]
            expected += [f"{stem}.rdat", f"{stem}.ridx"]
    for path in expected:
        listed = found.setdefault(parity.parity_name(Path(path).relative_to(root).as_posix()), [])
        if path not in listed:
            listed.append(path)
    return {
        str(root / name): listed
        for name, listed in found.items()
        if any(Path(path).is_relative_to(part) for path in listed)
    }


def _signal_files(files: Files, root: Path) -> list[str]:
    """The paths of the three files that each segment's folder ought to hold."""
    paths = []
    for channel in layout.channel_folders(files, root):
        for _, folder in layout.segments_of(files, channel):
            paths += [layout.member(files, folder, extension) for extension in (".tmet", ".tidx", ".tdat")]
    return paths


def record_faults(files: Files, path: str) -> list[str]:
    """What is wrong with a record file's records, count or index."""
    data = files.read_whole(path, limits.RECORD_FILE_BYTES)
    walked = list(record_files.walk(data))
    faults = []
    damaged = sum(state != record_walk.INTACT for _, state in walked)
    if damaged:
        noun = "record" if damaged == 1 else "records"
        faults.append(f"has {damaged} damaged or cut {noun}")
    records = [stored for stored, state in walked if state != record_walk.DEBRIS]
    if len(data) >= headers.BYTES and headers.get(data, "entries") != len(records) and not damaged:
        is_cut = headers.get(data, "type") == "rdat" and headers.get(data, "entries") > len(records)
        faults.append("is cut short" if is_cut else "was not closed: its count of records is wrong")
    index_path = record_files.index_name(path)
    if files.size(index_path) >= 0 and not faults and len(data) >= headers.BYTES:
        stored = parity.content(files.read_whole(index_path, limits.RECORD_FILE_BYTES))
        expected = record_files.build(data[: headers.BYTES], None, records)[1]
        if len(stored) != len(expected) or stored[_COMPARED_OF_INDEX] != expected[_COMPARED_OF_INDEX]:
            faults.append("does not agree with its index")
    return faults


def block_holes(files: Files, checked: Checked) -> Iterator[Problem]:
    """Where a data file has no sound block. Without a password, a hole is known only by its neighbours' times."""
    whole = checked.problem("")
    reached, time = headers.BYTES, whole.start_time
    found = index.walk(files, checked.path, headers.BYTES, checked.size, lambda _: 0)
    bounds: list[tuple[int, int, int | None]] = [(each.offset, each.offset + each.length, each.time) for each in found]
    bounds.append((checked.size, checked.size, whole.end_time))  # The file's end closes a last hole.
    for offset, end, next_time in bounds:
        if offset > reached:
            yield Problem(
                checked.path, f"{checked.path} is damaged from byte {reached}.", whole.channel, time, next_time
            )
        reached, time = end, next_time


class ParityFault(Enum):
    """What is wrong with a parity file. Its texts complete a sentence about that file."""

    DAMAGED = "is itself damaged"
    MISMATCHED = "does not match its files"

    @property
    def summary(self) -> str:
        return self.value

    @property
    def explanation(self) -> str:
        """The summary, with the possible causes if there are several."""
        if self is ParityFault.MISMATCHED:
            return f"{self.summary}: it is stale, or one of them has changed or is lost"
        return self.summary


def parity_fault(files: Files, path: str, checked: list[Checked]) -> ParityFault | None:
    """What is wrong with a parity file. None if it is sound and is the XOR of these files."""
    stored = parity.Parity.read(files, path)
    if not stored.is_intact(files):
        return ParityFault.DAMAGED
    sizes = {member.path: member.size for member in checked} | {path: stored.xor_size}
    for chunk in parity.xor_chunks(files, sizes, max(sizes.values())):
        if chunk.count(0) != len(chunk):
            return ParityFault.MISMATCHED
    return None


def orphaned_parity(files: Files, root: Path, groups: dict[str, list[str]]) -> list[str]:
    """Parity files none of whose members exist."""
    found = (os.path.join(folder, name) for folder, _, names in os.walk(root) for name in names)
    return [
        path
        for path in found
        if os.path.basename(path).startswith("parity") and path.endswith((".rdat", ".tdat")) and path not in groups
    ]
