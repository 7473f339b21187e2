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


def mef3_contents(segment: Mef3Segment) -> Iterator[tuple[str, bytes]]:
    """The index, and the metadata with true counts. The data file stays as it is."""
    files, blocks = segment.context.files, join([segment.blocks(page) for page in range(segment.page_count)])
    entries = np.zeros(len(blocks), ENTRY)
    entries["offset"], entries["length"], entries["count"] = blocks["offset"], blocks["length"], blocks["count"]
    entries["first_sample"], entries["flags"] = first_samples(blocks)[:-1], run_starts(blocks)
    for index, entry in enumerate(entries):
        entry["time"] = struct.unpack("<q", files.read(segment.data_path, int(entry["offset"]) + 40, 8))[0]
        samples = np.empty(entry["count"], np.int32)
        if not segment.decode(blocks[index : index + 1], samples).any() and len(samples := samples[samples != NAN]):
            entry["maximum"], entry["minimum"] = samples.max(), samples.min()
    stored = segment.metadata()
    header = bytearray(stored.data[: headers.BYTES])
    last_time, length = int(entries[-1]["time"]), int(blocks[-1]["end"] - blocks[-1]["time"])
    fields.pack_into(headers.LAYOUT, header, end_time=last_time + (length if last_time >= 0 else -length))
    if stored.is_intact:
        key, section = segment.context.keys.of(stored.levels[0]), stored.data[2560:13312]
        clear = bytearray(crypto.decrypt(key, section) if key else section)
        before = bytes(clear)
        struct.pack_into("<qq", clear, 6360, blocks["count"].sum(), len(blocks))
        if clear != before:
            struct.pack_into(
                "<qII", clear, 6376, blocks["length"].max(), blocks["count"].max(), 5 * blocks["count"].max()
            )
            section = crypto.encrypt(key, bytes(clear)) if key else bytes(clear)
            yield (
                stored.path,
                headers.with_body(header, stored.data[headers.BYTES : 2560] + section + stored.data[13312:]),
            )
    header[836:868] = secrets.token_bytes(16) * 2
    fields.pack_into(headers.LAYOUT, header, type="tidx", entries=len(entries), largest_entry=ENTRY.itemsize)
    yield segment.index_path, headers.with_body(header, entries.tobytes())


def mef2_contents(segment: Mef2Segment) -> Iterator[tuple[str, Iterable[bytes]]]:
    """The file with its sound blocks, a new index after them, and a header that says so."""
    files, blocks = segment.context.files, join([segment.blocks(page) for page in range(segment.page_count)])
    lengths = blocks["length"] + -blocks["length"] % 8
    offsets = mef2_headers.BYTES + np.cumsum(lengths) - lengths
    index = np.column_stack([blocks["time"], offsets, first_samples(blocks)[:-1]]).astype(segment.byte_order + "i8")
    header, order = bytearray(segment.header.data), segment.header.byte_order
    key = segment.context.keys.level_1 if segment.header.session_encrypted else None
    if key:
        header[352:864] = crypto.decrypt(key, bytes(header[352:864]))
    values = {
        "samples": blocks["count"].sum(),
        "end_time": blocks[-1]["end"],
        "index_offset": offsets[-1] + lengths[-1],
        "blocks": len(blocks),
    }
    for name, value in values.items():
        struct.pack_into(order + "q", header, mef2_headers.TECHNICAL[name][0], value)
    header[840:856] = bytes(16)  # There is no table of discontinuities.
    if key:
        header[352:864] = crypto.encrypt(key, bytes(header[352:864]))
    struct.pack_into(order + "I", header, 1020, mef_crc(header[:1020]))
    body = (
        chunks(files, segment.path, offset, offset + length)
        for offset, length in zip(blocks["offset"].tolist(), lengths.tolist(), strict=True)
    )
    yield segment.path, chain([bytes(header)], chain.from_iterable(body), [index.tobytes()])
