"""The benchmarks' recordings: pink-noise EEG, in which a few coded blocks repeat so that days take minutes to write."""

import shutil
import sys
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from medio.clock import HOUR
from medio.codecs.med_values import MBE
from medio.med import Compression, Writer, block_encoder
from viewer.engine.demo.synthetic import SCALP, SyntheticEeg, depth_electrodes

LEADS = [side + letter for side in "LR" for letter in "ABCDEFGH"]
_DISTINCT_SECONDS = 64
_SEGMENT_SECONDS = 3600
_MEAN_STEP = 16  # Counts from one sample to the next, which comes to about 7 bits a sample once coded.


class Spec(NamedTuple):
    """A recording to make."""

    channels: int
    rate: int
    seconds: int
    block_seconds: int
    codec: str = "PRED2"

    @property
    def name(self) -> str:
        return "{}x{}Hz-{}s-{}s-{}".format(*self)


def _counts(spec: Spec) -> tuple[list[str], np.ndarray]:
    """The channels' names, and the counts that repeat in each."""
    available = SCALP if spec.channels == len(SCALP) else depth_electrodes(LEADS, 8)
    electrodes = dict(list(available.items())[: spec.channels])
    scene = SyntheticEeg(electrodes, spec.rate, background=25, alpha=0, with_ecg=False)
    scene.add_everyday_artefacts(_DISTINCT_SECONDS)
    values = np.hstack([values for _, values in scene.stretches(0, _DISTINCT_SECONDS)])
    # An amplifier's noise has a heavy-tailed mix of sizes, which is what makes range coding beat plain bit packing.
    values += np.random.default_rng(0).laplace(0, 0.5, values.shape).astype(np.float32)
    values *= _MEAN_STEP / np.abs(np.diff(values)).mean()
    return list(electrodes), np.rint(values).astype(np.int32)


def ensure(folder: Path, spec: Spec) -> Path:
    """The path of such a recording, which is written if it is not there."""
    path = folder / f"{spec.name}.medd"
    if path.exists():
        return path
    print(f"Writing {path.name}", file=sys.stderr)
    partial = folder / "partial"
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    _write(partial / path.name, spec)
    return (partial / path.name).rename(path)


def _write(path: Path, spec: Spec) -> None:
    """The units factor is left at 1, since the reference library hangs on any other."""
    names, counts = _counts(spec)
    size = spec.block_seconds * spec.rate
    compression = Compression(spec.codec, fall_through=False)
    with Writer(path, 8 * HOUR) as writer:
        coded = []
        for name, row in zip(names, counts, strict=True):
            blocks = np.resize(row, max(len(row), size)).reshape(-1, size)
            payloads = [block_encoder.payload_of(block, compression) for block in blocks]
            assert all(payload.codec != MBE for payload in payloads)
            coded.append((writer.add_channel(name, spec.rate), payloads))
        for start in range(0, spec.seconds, _SEGMENT_SECONDS):
            writer.start_segment()
            block_count = min(_SEGMENT_SECONDS, spec.seconds - start) // spec.block_seconds
            for channel, payloads in coded:
                channel.append_payloads([(payload, size) for payload in islice(cycle(payloads), block_count)])
