"""New index files for MEF segments whose index had to be rebuilt."""

import secrets
import struct
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from medio.blocks.table import first_samples, join, run_starts
from medio.codecs.crc import mef_crc
from medio.codecs.status import NAN
from medio.med.file_checks import chunks
from medio.mef2 import header as mef2_headers
from medio.mef2.segment import Mef2Segment
from medio.mef3 import header as headers
from medio.mef3.segment import ENTRY, Mef3Segment
from medio.storage import crypto, fields

_MEF3_BLOCK_TIME_AT = 40  # Within a block's header.
_MEF3_FILE_UIDS = slice(836, 868)  # In a file's header: its own UID and that of its provenance.
_MEF3_UID_BYTES = 16
_MEF3_SECTION_2 = slice(2560, 13312)  # Of a metadata file. It holds:
_MEF3_TOTALS_AT = 6360  # the numbers of samples and of blocks,
_MEF3_MAXIMA_AT = 6376  # and the most bytes, samples and difference bytes of any block.
_MEF3_MOST_BYTES_PER_SAMPLE = 5  # A key sample and its marker.

_MEF2_BLOCK_ALIGNMENT = 8
_MEF2_SESSION_REGION = slice(352, 864)  # The part of the header that the session password encrypts.
_MEF2_DISCONTINUITY_TABLE = slice(840, 856)  # Its offset and its number of entries.
_MEF2_HEADER_CRC_AT = 1020


def _all_blocks(segment: Mef3Segment | Mef2Segment) -> np.ndarray:
    return join([segment.blocks(page) for page in range(segment.page_count)])


def mef3_contents(segment: Mef3Segment) -> Iterator[tuple[str, bytes]]:
    """The index, and the metadata with true counts. The data file stays as it is."""
    blocks = _all_blocks(segment)
    entries = _mef3_entries(segment, blocks)
    stored = segment.metadata()
    header = bytearray(stored.data[: headers.BYTES])
    last_time = int(entries[-1]["time"])
    last_duration = int(blocks[-1]["end"] - blocks[-1]["time"])
    # A negative stored time is a negated one, and so falls as time goes on.
    end_time = last_time + last_duration if last_time >= 0 else last_time - last_duration
    fields.pack_into(headers.LAYOUT, header, end_time=end_time)
    if stored.is_intact:
        body = _mef3_metadata_body(stored.data, segment.context.keys.of(stored.levels[0]), blocks)
        if body:
            yield stored.path, headers.with_body(header, body)
    uid = secrets.token_bytes(_MEF3_UID_BYTES)
    header[_MEF3_FILE_UIDS] = uid + uid
    fields.pack_into(headers.LAYOUT, header, type="tidx", entries=len(entries), largest_entry=ENTRY.itemsize)
    yield segment.index_path, headers.with_body(header, entries.tobytes())


def _mef3_entries(segment: Mef3Segment, blocks: np.ndarray) -> np.ndarray:
    """An index entry for each block, with its time as the block stores it and the extremes of its samples."""
    entries = np.zeros(len(blocks), ENTRY)
    for name in ("offset", "length", "count"):
        entries[name] = blocks[name]
    entries["first_sample"] = first_samples(blocks)[:-1]
    entries["flags"] = run_starts(blocks)
    for index, entry in enumerate(entries):
        time_field = segment.context.files.read(segment.data_path, int(entry["offset"]) + _MEF3_BLOCK_TIME_AT, 8)
        (entry["time"],) = struct.unpack("<q", time_field)
        samples = np.empty(entry["count"], np.int32)
        status = segment.decode(blocks[index : index + 1], samples)
        numbers = samples[samples != NAN]
        if not status.any() and len(numbers):
            entry["maximum"], entry["minimum"] = numbers.max(), numbers.min()
    return entries


def _mef3_metadata_body(old: bytes, key: bytes | None, blocks: np.ndarray) -> bytes | None:
    """The body of an `old` metadata file, changed to count these blocks. None if it counts them already."""
    section = old[_MEF3_SECTION_2]
    clear = bytearray(crypto.decrypt(key, section) if key else section)
    totals = (int(blocks["count"].sum()), len(blocks))
    if struct.unpack_from("<qq", clear, _MEF3_TOTALS_AT) == totals:
        return None
    struct.pack_into("<qq", clear, _MEF3_TOTALS_AT, *totals)
    most_samples = blocks["count"].max()
    maxima = (blocks["length"].max(), most_samples, _MEF3_MOST_BYTES_PER_SAMPLE * most_samples)
    struct.pack_into("<qII", clear, _MEF3_MAXIMA_AT, *maxima)
    data = bytearray(old)
    data[_MEF3_SECTION_2] = crypto.encrypt(key, bytes(clear)) if key else clear
    return bytes(data[headers.BYTES :])


def mef2_contents(segment: Mef2Segment) -> Iterator[tuple[str, Iterable[bytes]]]:
    """The file with its sound blocks, a new index after them, and a header that says so."""
    blocks = _all_blocks(segment)
    padding = -blocks["length"] % _MEF2_BLOCK_ALIGNMENT
    lengths = blocks["length"] + padding
    offsets = mef2_headers.BYTES + np.cumsum(lengths) - lengths
    index = np.column_stack([blocks["time"], offsets, first_samples(blocks)[:-1]]).astype(segment.byte_order + "i8")
    header = _mef2_header(segment, blocks, index_offset=offsets[-1] + lengths[-1])
    body = (
        chunks(segment.context.files, segment.path, offset, offset + length)
        for offset, length in zip(blocks["offset"].tolist(), lengths.tolist(), strict=True)
    )
    yield segment.path, chain([header], chain.from_iterable(body), [index.tobytes()])


def _mef2_header(segment: Mef2Segment, blocks: np.ndarray, index_offset: int) -> bytes:
    header = bytearray(segment.header.data)
    order = segment.header.byte_order
    key = segment.context.keys.level_1 if segment.header.session_encrypted else None
    if key:
        header[_MEF2_SESSION_REGION] = crypto.decrypt(key, bytes(header[_MEF2_SESSION_REGION]))
    values = {
        "samples": blocks["count"].sum(),
        "end_time": blocks[-1]["end"],
        "index_offset": index_offset,
        "blocks": len(blocks),
    }
    for name, value in values.items():
        offset, code = mef2_headers.TECHNICAL[name]
        struct.pack_into(order + code, header, offset, value)
    header[_MEF2_DISCONTINUITY_TABLE] = struct.pack("qq", 0, 0)  # There is none.
    if key:
        header[_MEF2_SESSION_REGION] = crypto.encrypt(key, bytes(header[_MEF2_SESSION_REGION]))
    struct.pack_into(order + "I", header, _MEF2_HEADER_CRC_AT, mef_crc(header[:_MEF2_HEADER_CRC_AT]))
    return bytes(header)
