"""An uncompressed tar of a MEF 3 session, read in place as if it were a folder."""

import os
import tarfile
from collections.abc import Iterable

from medio.errors import DamagedError, UnavailableError, UnsupportedError
from medio.storage.files import Files, reading

_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"PK\x03\x04")


class ArchiveFiles(Files):
    """The members of an archive, under the paths that they would have if it were the session's folder."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self._path = path
        self.cut_short = False
        if self._raw(0, 8).startswith(_COMPRESSED):
            raise UnsupportedError(f"{path} is a compressed archive. Unpack it, then open the recording inside.")
        members = self._list()
        root = _session_folder(members)
        if root is None:
            raise DamagedError(f"{path} is not a tar archive of a MEF 3 session, or is damaged at its start.")
        self.session_name = os.path.splitext(root[-1])[0] if root else os.path.basename(path).split(".")[0]
        self._members: dict[str, tuple[int, int]] = {}
        self._folders: dict[str, set[str]] = {}
        for parts, extent in members.items():
            if parts[: len(root)] == root:
                inner = parts[len(root) :]
                self._members[os.path.join(path, *inner)] = extent
                for depth, name in enumerate(inner):
                    self._folders.setdefault(os.path.join(path, *inner[:depth]), set()).add(name)

    def _raw(self, offset: int, size: int) -> bytes:
        buffer = bytearray(size)
        return bytes(buffer[: super()._read_into(self._path, memoryview(buffer), offset, keep_open=True)])

    def _list(self) -> dict[tuple[str, ...], tuple[int, int]]:
        """The offset and size of each member, by the parts of its path."""
        members = {}
        with reading(self._path):
            size = os.path.getsize(self._path)
            try:
                with tarfile.open(self._path, "r:") as archive:
                    for member in archive:
                        parts = tuple(part for part in member.name.split("/") if part not in ("", "."))
                        if member.isreg() and not member.issparse() and not any(part.startswith(".") for part in parts):
                            members[parts] = (member.offset_data, max(0, min(member.size, size - member.offset_data)))
            except (tarfile.TarError, ValueError, OverflowError, MemoryError):
                self.cut_short = True
        return members

    def names(self, folder: str) -> list[str]:
        return sorted(self._folders.get(folder, ()))

    def stamp(self, path: str) -> tuple[int, int, int] | None:
        whole = super().stamp(self._path)
        if whole is None:
            raise UnavailableError(f"{self._path} can no longer be found. Check that its disk or share is connected.")
        return (self._members[path][1], *whole[1:]) if path in self._members else None

    def _read_into(self, path: str, buffer: memoryview, offset: int, keep_open: bool) -> int:
        start, size = self._members.get(path, (0, 0))
        return super()._read_into(self._path, buffer[: max(0, size - offset)], start + offset, keep_open=True)


def _session_folder(members: Iterable[tuple[str, ...]]) -> tuple[str, ...] | None:
    """The parts of the path of the folder that holds the first channel. None if there is no channel."""
    for parts in members:
        for depth, part in enumerate(parts):
            if part.lower().endswith(".timd"):
                return parts[:depth]
    return None
