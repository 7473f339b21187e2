"""Working out a damaged MED file from its parity, and proving that the result is that very file."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from medio.errors import DamagedError
from medio.med import file_checks, metadata, parity
from medio.med import header as headers
from medio.med.file_checks import Checked
from medio.storage.files import Files

_ALIGNMENT = 8  # Every MED file's size is a multiple of it.
_MOST_TRAILING_ZEROS = 2048

_Content = Callable[[int], Iterator[bytes]]  # Yields so many of the first bytes of the file that parity gives.


def can_restore(files: Files, root: Path, name: str) -> bool:
    """Whether a repair would restore a file from parity. It is named from the session folder."""
    parity_path = str(root / parity.parity_name(name))
    if files.size(parity_path) < 0:
        return False
    groups = file_checks.members(files, root, root, deep=".ticd/" in name)
    group = [file_checks.check_file(files, member) for member in groups.get(parity_path, ())]
    if not any(file.fault and Path(file.path) == root / name for file in group):
        return False
    try:
        restorer(files, parity_path, group, groups)
    except DamagedError:
        return False
    return True


def restorer(
    files: Files, parity_path: str, group: list[Checked], groups: dict[str, list[str]]
) -> Callable[[], Iterator[bytes]]:
    """What yields the bytes of the group's one damaged file. Raises DamagedError with the reason if parity cannot.

    `groups` are all the recording's, as `file_checks.members` gives them.
    """
    damaged, *more = [file for file in group if file.fault]
    stored = parity.Parity.read(files, parity_path)
    if more:
        raise DamagedError("several files that share it are damaged")
    if not stored.is_intact(files):
        raise DamagedError("it is itself damaged")
    sizes = {file.path: file.size for file in group if not file.fault} | {parity_path: stored.xor_size}
    content = partial(parity.xor_chunks, files, sizes)
    header = b"".join(content(headers.BYTES))
    stale = DamagedError("it is stale: the files have changed since it was made")
    if not headers.get(header, "header_crc") or not headers.is_intact(header):
        raise stale
    if not headers.get(header, "body_crc"):
        raise DamagedError("the file has no checksum by which to confirm the result")

    body_crc = headers.get(header, "body_crc")
    possible_sizes = _possible_sizes(damaged, content, stored.xor_size)
    size = next((size for size in possible_sizes if _body_crc(content(size)) == body_crc), None)
    if size is None:
        raise stale
    # Stale parity can give a sound but older file, which would lose marks.
    if headers.is_intact(damaged.header) and any(damaged.header):
        is_current = damaged.header == header
    else:
        body = file_checks.chunks(files, damaged.path, headers.BYTES, size)
        has_same_body = damaged.size == size and file_checks.crc_of(body) == body_crc
        is_record_file = damaged.path.endswith((".rdat", ".ridx"))
        is_current = has_same_body or not is_record_file or _pair_allows(files, damaged, parity_path, groups)
    if not is_current:
        raise stale
    return partial(content, size)


def _body_crc(chunks: Iterator[bytes]) -> int:
    """The CRC of a file without its header, which lies within the first chunk."""
    first = next(chunks, b"")
    return file_checks.crc_of(chain([first[headers.BYTES :]], chunks))


def _pair_allows(files: Files, damaged: Checked, parity_path: str, groups: dict[str, list[str]]) -> bool:
    """Whether the other file of a record pair shows that the parity is current, or nothing is left of either."""
    ending = "ridx" if parity_path.endswith("rdat") else "rdat"
    if damaged.size <= 0 and files.size(damaged.path[: -len(ending)] + ending) <= 0:
        return True
    other = parity_path[: -len(ending)] + ending
    checked = [file_checks.check_file(files, member) for member in groups.get(other, ())]
    return files.size(other) >= 0 and not file_checks.parity_fault(files, other, checked)


def _possible_sizes(damaged: Checked, content: _Content, longest: int) -> Iterator[int]:
    """The sizes that the file may have had. Parity keeps none: a member is followed by zeros, and may end in some."""
    if damaged.size >= headers.BYTES:
        yield damaged.size
    yield metadata.BYTES
    filled = 0  # Up to the last byte that is not zero.
    at = 0
    for chunk in content(longest):
        if chunk.count(0) < len(chunk):
            filled = at + len(chunk.rstrip(b"\0"))
        at += len(chunk)
    start = max(filled + -filled % _ALIGNMENT, headers.BYTES)
    yield from range(start, min(start + _MOST_TRAILING_ZEROS, longest) + 1, _ALIGNMENT)
