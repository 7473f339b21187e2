"""Parity files: the XOR of a set of files, then an optional member list, then a CRC for each piece of both."""

import math
import os
import re
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from medio.med import header as headers
from medio.med import layout
from medio.storage.durable import write_chunks
from medio.storage.files import Files

PIECE = 4096
_CHUNK = 1024 * PIECE
_PIECES_TAG, _MEMBERS_TAG = 0x0123456789ABCDEF, 0xFEDCBA9876543201
_TRAILER = struct.Struct("<QQQII")  # tag, session UID, segment UID, CRCs, piece size
_MEMBER_LIST_END = struct.Struct("<4sIQQ")  # version, members, channel UID, tag
_MEMBER_BYTES = 24
_UID_BYTES = 8
_CRC_BYTES = 4
_WRITTEN = headers.place_of("written")
_BOTH_CRCS = slice(0, 2 * _CRC_BYTES)  # In a header.


def _size_without_pieces(tail: bytes, size: int) -> int:
    if len(tail) < _TRAILER.size:
        return size
    tag, _, _, count, piece = _TRAILER.unpack(tail[-_TRAILER.size :])
    content = size - _TRAILER.size - _CRC_BYTES * count
    has_pieces = tag == _PIECES_TAG and content >= 0 and piece and count == math.ceil(content / piece)
    return content if has_pieces else size


def content_size(files: Files, path: str) -> int:
    """A file's size without the piece CRCs that may be appended to any."""
    size = files.size(path)
    if size <= _TRAILER.size:
        return size
    return _size_without_pieces(files.read(path, size - _TRAILER.size, _TRAILER.size), size)


def content(data: bytes) -> bytes:
    """A file's bytes without any piece CRCs."""
    return data[: _size_without_pieces(data[-_TRAILER.size :], len(data))]


@dataclass(frozen=True)
class Parity:
    """An existing parity file."""

    path: str
    xor_size: int
    members: frozenset[bytes] | None  # Each member's UID, time of writing and CRCs, if they are listed.
    trailer: bytes

    @staticmethod
    def read(files: Files, path: str) -> "Parity":
        size, end = files.size(path), content_size(files, path)
        trailer = files.read(path, size - _TRAILER.size, _TRAILER.size) if end < size else b""
        if end >= _MEMBER_LIST_END.size:
            _, count, _, tag = _MEMBER_LIST_END.unpack(
                files.read(path, end - _MEMBER_LIST_END.size, _MEMBER_LIST_END.size)
            )
            start = end - _MEMBER_LIST_END.size - count * _MEMBER_BYTES
            if tag == _MEMBERS_TAG and start >= 0:
                listed = files.read(path, start, count * _MEMBER_BYTES)
                members = frozenset(listed[at : at + _MEMBER_BYTES] for at in range(0, len(listed), _MEMBER_BYTES))
                return Parity(path, start, members, trailer)
        return Parity(path, end, None, trailer)

    def is_intact(self, files: Files) -> bool:
        if not self.trailer:
            return False
        count, piece = _TRAILER.unpack(self.trailer)[3:]
        end = content_size(files, self.path)
        stored = struct.unpack(f"<{count}I", files.read(self.path, end, _CRC_BYTES * count))
        step = max(1, _CHUNK // piece)
        for first in range(0, count, step):
            chunk = files.read(self.path, first * piece, min(step * piece, end - first * piece))
            if _piece_crcs(chunk, piece) != list(stored[first : first + step]):
                return False
        return True


def _piece_crcs(data: bytes, piece: int = PIECE) -> list[int]:
    view = memoryview(data)
    return [zlib.crc32(view[at : at + piece]) for at in range(0, len(data), piece)]


def member_entry(header: bytes) -> bytes:
    """What a parity file's list says of the member that has this header."""
    return header[headers.FILE_UID] + header[_WRITTEN] + header[_BOTH_CRCS]


def xor_of(contents: Iterable[bytes], size: int) -> bytes:
    """The XOR of contents, in `size` bytes. Shorter ones count as extended with zeros."""
    total = np.zeros(size, np.uint8)
    for data in contents:
        total[: len(data)] ^= np.frombuffer(data, np.uint8)[:size]
    return total.tobytes()


def xor_chunks(files: Files, sizes: dict[str, int], size: int) -> Iterator[bytes]:
    """The XOR of files, each up to its given size, a few megabytes at a time."""
    for at in range(0, size, _CHUNK):
        step = min(_CHUNK, size - at)
        yield xor_of((files.read(path, at, min(step, end - at)) for path, end in sizes.items() if end > at), step)


def file_chunks(
    xor: Iterable[bytes],
    member_headers: Sequence[bytes],
    listed: bool,
    old: bytes = b"",
    absent_members: Iterable[bytes] = (),
) -> Iterator[bytes]:
    """A whole parity file. `listed` gives the form of MED 1.1; the older form keeps the UIDs of an `old` trailer.

    `absent_members` are the entries of members that are in the XOR but have no sound header at present.
    """
    member_headers = [header.ljust(headers.BYTES, b"\0") for header in member_headers]

    def shared(name: str) -> int:
        values = {headers.get(header, name) for header in member_headers}
        return values.pop() if len(values) == 1 else 0

    crcs: list[int] = []
    rest = b""  # What does not fill a piece yet.
    size = 0
    for chunk in xor:
        yield chunk
        size += len(chunk)
        rest += chunk
        whole = len(rest) - len(rest) % PIECE
        crcs += _piece_crcs(rest[:whole])
        rest = rest[whole:]
    members = b""
    if listed:
        entries = [*map(member_entry, member_headers), *absent_members]
        ordered = sorted(entries, key=lambda entry: int.from_bytes(entry[:_UID_BYTES], "little"))
        members = b"".join(ordered)
        members += _MEMBER_LIST_END.pack(b"\0\0\1\0", len(ordered), shared("channel_uid"), _MEMBERS_TAG)
    crcs += _piece_crcs(rest + members)
    uids = _TRAILER.unpack(old)[1:3] if old and not listed else (shared("session_uid"), shared("segment_uid"))
    piece = min(PIECE, size + len(members)) if listed else PIECE
    yield members + struct.pack(f"<{len(crcs)}I", *crcs) + _TRAILER.pack(_PIECES_TAG, *uids, len(crcs), piece)


def write(files: Files, target: Path, members: Sequence[str], listed: bool) -> None:
    sizes = {member: content_size(files, member) for member in members}
    member_headers = [files.read(member, 0, headers.BYTES) for member in members]
    write_chunks(target, file_chunks(xor_chunks(files, sizes, max(sizes.values())), member_headers, listed))


def parity_name(member: str) -> str:
    """The parity file that would protect a file. Both are named from the session folder."""
    parts, extension = member.split("/"), os.path.splitext(member)[1].lower()
    if len(parts) == 1:
        return f"parity{extension}"
    if parts[0].lower().endswith(".recd"):
        return f"{parts[0]}/parity_s0000{extension}"
    if len(parts) == 2:
        return f"parity.ticd/parity{extension}"
    stem = f"parity_s{layout.number_of(parts[1]) or 0:04}"
    return f"parity.ticd/{stem}.tisd/{stem}{extension}"


def groups(files: Files, root: str, deep: bool = True, with_empty: bool = False) -> dict[str, list[str]]:
    """Every file that parity can protect, under the name of its parity file.

    `with_empty` adds the parity files none of whose members is left.
    """
    folders = [root, *layout.folders(files, root, ".recd")]
    if deep:
        channels = layout.folders(files, root, ".ticd")
        folders += channels + [path for channel in channels for _, path in layout.segment_folders(files, channel)]
    found: dict[str, list[str]] = {}
    for folder in folders:
        for name in files.names(folder):
            if re.search(r"\.(rdat|ridx|tmet|tidx|tdat)\Z", name) and not name.startswith(("parity", "tmp_")):
                member = Path(folder, name).relative_to(root).as_posix()
                found.setdefault(parity_name(member), []).append(member)
    if not with_empty:
        return found
    home = os.path.join(root, "parity.ticd")
    if deep and os.path.isdir(home):
        folders += [home, *(os.path.join(home, name) for name in files.names(home) if name.endswith(".tisd"))]
    for folder in folders:
        for name in files.names(folder):
            if re.fullmatch(r"parity(_s[0-9]+)?\.(rdat|ridx|tmet|tidx|tdat)", name):
                found.setdefault(Path(folder, name).relative_to(root).as_posix(), [])
    return found


def updates(files: Files, root: str, changes: dict[str, bytes]) -> dict[str, bytes]:
    """New contents for the existing parity files that changed record files would make stale."""
    stale = {name for name in map(parity_name, changes) if files.size(os.path.join(root, name)) >= 0}
    members = groups(files, root, deep=any(".ticd/" in name for name in stale)) if stale else {}
    new = {}
    for name in sorted(stale):
        before = {member: content(Path(root, member).read_bytes()) for member in members.get(name, ())}
        changed = {member: data for member, data in changes.items() if parity_name(member) == name}
        new[name] = _updated(files, Parity.read(files, os.path.join(root, name)), before, changed)
    return new


def _updated(files: Files, old: Parity, before: dict[str, bytes], changed: dict[str, bytes]) -> bytes:
    """A parity file's new bytes, given its members' contents before a save and those that the save changes."""
    after = before | changed
    sound = {member: data for member, data in after.items() if headers.is_intact(data) and headers.body_is_intact(data)}
    sources = list(after.values())
    absent = []
    if (len(sound) < len(after) or _lacks_a_member(files, old, before)) and old.is_intact(files):
        # Rebuilding would adopt the damage. Changing only the edited members' share keeps it repairable.
        replaced = [before[member] for member in changed if member in before]
        sources = [files.read(old.path, 0, old.xor_size), *replaced, *changed.values()]
        accounted = {data[headers.FILE_UID] for data in (*sound.values(), *replaced)}
        absent = [entry for entry in old.members or () if entry[:_UID_BYTES] not in accounted]
        after = sound
    xor = xor_of(sources, max(map(len, sources)))
    member_headers = [data[: headers.BYTES] for data in after.values()]
    return b"".join(file_chunks([xor], member_headers, old.members is not None, old.trailer, absent))


def _lacks_a_member(files: Files, old: Parity, present: dict[str, bytes]) -> bool:
    """Whether the parity holds a file that is gone. Edits that did not update it change no file's UID."""
    if not all(map(headers.is_intact, present.values())):
        return False
    uids = [data[headers.FILE_UID] for data in present.values()]
    left_over = xor_of([files.read(old.path, headers.FILE_UID.start, _UID_BYTES), *uids], _UID_BYTES)
    return any(left_over) and left_over not in uids
