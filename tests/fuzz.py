"""Mutates the synthetic files and checks that medio gives sound data or a MedioError, and nothing else.

    python tests/fuzz.py --inputs 200000 [--seed N]

numba's bounds checks are on, memory is capped, and each input has a time limit. Checksums are zeroed or recomputed
for most inputs, so that the parsers and decoders are reached; where they are left, the samples must be the true ones.
"""

import argparse
import contextlib
import faulthandler
import json
import os
import random
import struct
import sys
import tempfile
import traceback
import zlib
from functools import partial
from pathlib import Path

os.environ["NUMBA_BOUNDSCHECK"] = "1"
sys.path[:0] = [str(Path(__file__).parents[1])]

import numpy as np
from support import DATA, SYNTHETIC, Sample, decode_row, rows_for_every_kernel

import medio
from medio import exchange
from medio.blocks.decoding import Stored
from medio.codecs import mef_red
from medio.codecs.crc import mef_crc
from medio.conversion import open_source
from medio.med import decode_block

EDGES = [
    0,
    1,
    2,
    7,
    8,
    16,
    127,
    128,
    255,
    256,
    1024,
    65535,
    65536,
    2**24,
    2**31 - 1,
    2**31,
    2**32 - 1,
    2**62,
    2**63 - 1,
    2**63,
    2**64 - 1,
]
# Where the fields are, in files that are mostly padding.
HOT = {
    ".tmet": [
        (0, 56),
        (860, 990),
        (1024, 1026),
        (1536, 1540),
        (8188, 8192),
        (8712, 8770),
        (9216, 9270),
        (12288, 12312),
        (13312, 13340),
        (15048, 15052),
    ],
    ".mef": [(160, 176), (352, 470), (750, 850), (1024, 1060)],
}


def mutated(chance, data, hot=()):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 4, 12])):
        start, stop = chance.choice(hot) if hot and chance.random() < 0.7 else (0, len(data))
        if start >= min(stop, len(data)):
            continue
        at, kind = chance.randrange(start, min(stop, len(data))), chance.random()
        if kind < 0.45:
            data[at] = chance.randrange(256) if chance.random() < 0.5 else data[at] ^ 1 << chance.randrange(8)
        elif kind < 0.88:
            size = chance.choice([1, 2, 4, 8])
            at -= at % size
            value = chance.choice(
                [*EDGES, int.from_bytes(data[at : at + size], "little") + chance.choice([-8, -1, 1, 8])]
            )
            data[at : at + size] = (value % 256**size).to_bytes(size, "little")
        elif kind < 0.94:
            del data[at:]
        else:
            source = chance.randrange(len(data))
            data[at : at + chance.choice([0, 8, 24, 56])] = data[source : source + chance.choice([8, 24, 56])]
    return data


def block_inputs(chance):
    cases = json.loads((DATA / "med-blocks" / "manifest.json").read_text())
    blocks = [((DATA / "med-blocks" / f"{case['name']}.blk").read_bytes(), case["encryption"]) for case in cases]
    while True:
        block, secret = chance.choice(blocks)
        data = mutated(chance, block, [(12, 56), (56, 100)])
        data[8:12] = bytes(len(data[8:12]))
        yield lambda data=data, secret=secret: decode_both_ways(data, secret)


def decode_both_ways(block, secret):
    if not secret and len(block) >= 56 and struct.unpack_from("<I", block, 32)[0] < 1 << 16:
        rows = rows_for_every_kernel(bytes(block))
        (one, alone), (many, in_lanes) = decode_row(rows[0]), decode_row(rows[1 + zlib.crc32(block) % 5])
        assert many[0] == one[0] and (one[0] or (in_lanes[0] == alone[0]).all())
    decode_block(block, secret and bytes.fromhex(secret["key_hex"]), secret and secret["scheme"])


def red_inputs(chance):
    segments = [
        each.channels[0].segments[0]
        for each in (Sample(name).open() for name in ("mef3/pymef_lossy", "mef3/pymef_plain", "mef2/plain"))
    ]
    while True:
        segment = chance.choice(segments)
        blocks = segment.blocks(0)[chance.randrange(3) :][:1].copy()
        base, size = int(blocks[0]["offset"]), int(blocks[0]["length"])
        data = mutated(chance, segment.context.files.read(segment.data_path, base, size), [(4, 48), (48, 320)]).ljust(
            size + 16, b"\0"
        )
        count = struct.unpack_from("<I", data, 32 if segment.layout == mef_red.MEF3 else 20)[0]
        blocks["count"] = count if count < 1 << 20 else blocks["count"]
        struct.pack_into("<I", data, 0, mef_crc(data[4:size]))
        table = blocks.copy()
        table["offset"] = 0
        stored = Stored(np.frombuffer(data, np.uint8), table, [slice(0, 1)])
        yield partial(segment._decode, [(segment, blocks)], stored, np.empty(blocks[0]["count"], np.int32))


def unseal(file, data, original):
    """Zero the checksums of headers, bodies, records and MED blocks."""
    if file.suffix == ".mef":
        data[1020:1024] = bytes(len(data[1020:1024]))
        return
    data[:8] = bytes(len(data[:8]))
    is_med, at = original[8:12] not in (b"rdat", b"tdat"), 1024
    while file.suffix in (".rdat", ".tdat") and at + 24 <= min(len(data), len(original)):
        crc_at, size_at, extra = {
            (".rdat", True): (0, 4, 0),
            (".rdat", False): (0, 12, 24),
            (".tdat", True): (8, 28, 0),
            (".tdat", False): (0, 36, 0),
        }[file.suffix, is_med]
        data[at + crc_at : at + crc_at + 4] = bytes(4)
        at += max(24, int.from_bytes(original[at + size_at : at + size_at + 4], "little") + extra)


def exercise(path, password, truth, thorough):
    with open_source(path, password) as session:
        session.records, session.segments, session.gaps(), session.clock.local(session.start_time)
        for channel in session.channels:
            for start, end in [(run.start_time, min(run.end_time, run.start_time + 10**8)) for run in channel.runs[:6]]:
                samples = channel.read_samples(start, end, skip_damage=True)
                if truth and channel.name in truth:
                    times, values = truth[channel.name]
                    ours, known = samples.values(), ~np.isnan(samples.values())
                    nearest = times.searchsorted(samples.times()[known] - 0.5e6 / channel.sampling_rate)
                    assert np.array_equal(values[nearest], ours[known]), "wrong samples"
            with contextlib.suppress(medio.MedioError):
                channel.sample_at(channel.time_of(channel.sample_count // 2))
                channel.read_counts(0, 20000)
        if thorough and session.format[0] == "M":
            medio.verify(session)
            medio.plan_repair(session)


def session_inputs(chance, folder):
    samples = [
        Sample(name, folder / str(index))
        for index, name in enumerate(SYNTHETIC)
        if name not in ("med/enc11", "mef3/pymef_clock")
    ]
    truths = {}
    for sample in samples:
        session = sample.open()
        read = {
            channel.name: channel.read_samples(session.start_time, session.end_time) for channel in session.channels
        }
        truths[sample] = {name: (each.times(), each.values()) for name, each in read.items()}
        sample.files = [path for path in sorted(sample.path.rglob("*")) if path.is_file()] or [sample.path]
    while True:
        sample = chance.choice(samples)
        file = chance.choice(sample.files)
        original = file.read_bytes()
        data = mutated(chance, original, HOT.get(file.suffix, [(0, 56), (1024, 1200), (1024, len(original))]))
        sealed = chance.random() < 0.25
        if not sealed and file.suffix not in (".maf", ".tar"):
            unseal(file, data, original)
        # Where checksums cannot vouch for the scale or the samples, there is no truth to hold the result to.
        vouched = sealed and file.suffix in (".tdat", ".tidx", ".rdat") and "nocrc" not in sample.path.name
        if sample.path.suffix == ".medd" and file.suffix == ".tdat":
            block_marker = original[1024:1032]
            vouched = vouched and block_marker + bytes(4) not in data  # A CRC of 0 means that the block has none.
        file.write_bytes(data)
        yield lambda s=sample, v=vouched: exercise(s.path, s.password, v and truths[s], chance.random() < 0.1)
        file.write_bytes(original)


def text_inputs(chance, folder):
    session = Sample("med/plain10").open()
    for name in ("a.csv", "a.tsv", "a.json"):
        exchange.export_marks(session, folder / name)
    medio.convert(session, folder / "a.edf", end_time=session.start_time + 3_000_000)
    originals = {path.suffix: path.read_bytes() for path in sorted(folder.glob("a.*"))}
    while True:
        suffix = chance.choice(list(originals))
        (path := folder / f"b{suffix}").write_bytes(
            mutated(chance, originals[suffix], [(168, 1800)] if suffix == ".edf" else ())
        )
        yield (
            (lambda p=path: exercise(p, None, None, False))
            if suffix == ".edf"
            else (lambda p=path: exchange.read_marks(session, p))
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inputs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))
    chance, faults, refused = random.Random(arguments.seed), {}, 0
    with tempfile.TemporaryDirectory() as name:
        sources = [
            block_inputs(chance),
            red_inputs(chance),
            session_inputs(chance, Path(name)),
            text_inputs(chance, Path(name)),
        ]
        for number in range(arguments.inputs):
            faulthandler.dump_traceback_later(120 if number < 500 else 30, exit=True)  # The first ones compile.
            attempt = next(chance.choices(sources, [55, 20, 18, 7])[0])
            try:
                attempt()
            except medio.MedioError:
                refused += 1
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                faults.setdefault((place.filename, place.lineno), f"input {number}: {traceback.format_exc(-3)}")
        faulthandler.cancel_dump_traceback_later()
    print(*faults.values(), f"{arguments.inputs} inputs, {refused} refused, {len(faults)} kinds of fault", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
