"""The sample recordings, and ways to make and inspect others."""

import functools
import hashlib
import json
import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import medio
from medio.blocks.table import BLOCK
from medio.codecs import med_blocks
from medio.codecs.status import SLACK
from medio.med import Compression, Writer, block_encoder

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared" / "data"
SECOND = 1_000_000
START = 8 * 3600 * SECOND
PUBLISHED = ["med/var_sf", "mef3/mef_3p0", "mef2/B_1", "mef2/D_1"]
SYNTHETIC = sorted(f"{path.parent.name}/{path.name.split('.')[0]}" for path in DATA.glob("*/*.expected.json"))
ALL = SYNTHETIC + PUBLISHED
ONE_OF_EACH = ["med/enc10", "med/prty11", "mef3/pymef_encrypted", "mef2/plain"]


def shared(name):
    if not SHARED.is_dir():
        if os.environ.get("MEDTRACE_REQUIRE_SHARED"):
            pytest.fail(f"{SHARED} is missing")
        pytest.skip("needs the published recordings in ../shared/data")
    return SHARED / name


def decode_row(row):
    """Statuses, and the samples of each block. How many they are, and how predictable, decides the kernel."""
    blocks = np.zeros(len(row), BLOCK)
    blocks["length"] = [len(block) for block in row]
    blocks["offset"] = np.cumsum(blocks["length"]) - blocks["length"]
    blocks["time"], blocks["count"] = zip(*(struct.unpack_from("<q8xI", block, 16) for block in row), strict=True)
    samples = np.zeros(blocks["count"].sum(), np.int32)
    status = med_blocks.decode(np.frombuffer(bytearray().join([*row, bytes(SLACK)]), np.uint8), blocks, samples)
    return status, np.split(samples, np.cumsum(blocks["count"])[:-1])


@functools.cache
def quiet_block(count):
    """At under a bit a sample. Enough of them make a whole row count as predictable."""
    steps = np.random.default_rng(count).choice([0, 1, -1], count, p=[0.9, 0.05, 0.05])
    payload = block_encoder.payload_of(np.cumsum(steps).astype(np.int32), Compression("PRED2", fall_through=False))
    return block_encoder.assemble(payload, count, 0, 1, False, None, 0)


def rows_for_every_kernel(block):
    """Each starts with the block: alone, in narrow and wide lanes, and then the same among predictable ones."""
    quiet = quiet_block(1 << (6 * len(block)).bit_length())
    return [[block] * copies for copies in (1, 5, 11)] + [[block, *[quiet] * others] for others in (1, 4, 10)]


class Sample:
    """A recording with its expected values, such as Sample("med/enc10")."""

    def __init__(self, name, copy_to=None):
        described = shared(f"{name}.expected.json") if name in PUBLISHED else DATA / f"{name}.expected.json"
        self.expected = json.loads(described.read_text("utf-8"))
        self.path = described.parent / (
            self.expected.get("recording") or self.expected["session"].removesuffix(".medd") + ".medd"
        )
        self.passwords = self.expected["passwords"] or {}
        self.password = self.passwords.get("level_2") or self.passwords.get("level_1")
        if copy_to:
            self.path = copy(self.path, copy_to)

    def open(self, level=None):
        return medio.open(self.path, self.passwords[f"level_{level}"] if level else self.password)


def add_note(sample, text):
    with sample.open() as session, session.edit() as edit:
        edit.add(medio.Note(session.start_time + SECOND, text))


def texts(sample):
    with sample.open() as session:
        return [record.text for record in session.records]


def copy(source, folder):
    target = Path(folder) / source.name
    Path(folder).mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, target, copy_function=shutil.copyfile)
        for inner in [target, *target.rglob("*")]:
            inner.chmod(0o755 if inner.is_dir() else 0o644)
    else:
        shutil.copyfile(source, target)
    return target


def contents(folder, hidden=False):
    files = (path for path in sorted(Path(folder).rglob("*")) if path.is_file())
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in files
        if hidden or ".medtrace" not in path.parts
    }


def digest(counts):
    return hashlib.sha256(counts.astype("<i4").tobytes()).hexdigest()


def flip(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0x5A
    path.write_bytes(data)


def noise(count, seed=0, step=12):
    return np.cumsum(np.random.default_rng(seed).normal(0, step, count)).astype(np.int32)


def write_session(path, signals, rate=256, factor=1.0, **options):
    """`signals` maps names to counts."""
    with Writer(path, START, **options) as writer:
        for name, counts in signals.items():
            writer.add_channel(name, rate, units_factor=factor).write(np.rint(counts).astype(np.int32))
    return path


def run(module, *arguments, stdin="", env=None):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, encoding="utf-8", cwd=ROOT, timeout=300, env=env)


def calls_made_by(work):
    """How many functions it calls, Python's own included: a measure of work that does not depend on the machine."""
    count = 0

    def add_one(*_):
        nonlocal count
        count += 1

    sys.setprofile(add_one)
    try:
        work()
    finally:
        sys.setprofile(None)
    return count
