"""The benchmarks' recordings: pink-noise EEG, in which a few coded blocks repeat so that days take minutes to write."""

import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from medio.clock import HOUR
from medio.codecs.med_values import MBE
from medio.med import Compression, Writer, block_encoder
from viewer.engine.demo.synthetic import SCALP, Scene, depth_electrodes

LEADS = [side + letter for side in "LR" for letter in "ABCDEFGH"]
_DISTINCT_SECONDS = 64


class Spec(NamedTuple):
    channels: int
    rate: int
    seconds: int
    block_seconds: int
    codec: str = "PRED2"

    @property
    def name(self) -> str:
        return "{}x{}Hz-{}s-{}s-{}".format(*self)


def _counts(spec: Spec) -> tuple[list[str], np.ndarray]:
    """At about 7 bits a sample once coded."""
    electrodes = dict(
        list((SCALP if spec.channels == len(SCALP) else depth_electrodes(LEADS, 8)).items())[: spec.channels]
    )
    scene = Scene(electrodes, spec.rate, background=25, alpha=0, with_ecg=False)
    scene.add_everyday_artefacts(_DISTINCT_SECONDS)
    values = np.hstack([values for _, values in scene.stretches(0, _DISTINCT_SECONDS)])
    # An amplifier's noise has a heavy-tailed mix of sizes, which is what makes range coding beat plain bit packing.
    values += np.random.default_rng(0).laplace(0, 0.5, values.shape).astype(np.float32)
    values *= 16 / np.abs(np.diff(values)).mean()
    return list(electrodes), np.rint(values).astype(np.int32)


def ensure(folder: Path, spec: Spec) -> Path:
    """With hourly segments. The units factor is 1, since the reference library hangs on any other."""
    path = folder / f"{spec.name}.medd"
    if path.exists():
        return path
    print(f"Writing {path.name}", file=sys.stderr)
    shutil.rmtree(partial := folder / "partial", ignore_errors=True)
    partial.mkdir(parents=True)
    names, counts = _counts(spec)
    size, how = spec.block_seconds * spec.rate, Compression(spec.codec, fall_through=False)
    with Writer(partial / path.name, 8 * HOUR) as writer:
        coded = []
        for name, row in zip(names, counts, strict=True):
            blocks = np.resize(row, max(len(row), size)).reshape(-1, size)
            coded.append(
                (
                    writer.add_channel(name, spec.rate),
                    [(block_encoder.payload_of(block, how), size) for block in blocks],
                )
            )
        assert all(payload.codec != MBE for _, payloads in coded for payload, _ in payloads)
        for start in range(0, spec.seconds, 3600):
            writer.start_segment()
            for channel, payloads in coded:
                channel.append_payloads(
                    [
                        payloads[index % len(payloads)]
                        for index in range(min(3600, spec.seconds - start) // spec.block_seconds)
                    ]
                )
    return (partial / path.name).rename(path)
