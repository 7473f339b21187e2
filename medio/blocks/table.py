"""The block table: where each compressed block lies in its file, among the samples and in time."""

import math

import numpy as np

BLOCK = np.dtype(
    [
        ("offset", "i8"),  # in the data file
        ("length", "i8"),  # bytes
        ("number", "i8"),  # within the segment
        ("count", "i8"),  # samples
        ("time", "i8"),  # of the first sample
        ("end", "i8"),  # the first microsecond after the last sample's period
        ("period", "f8"),  # µs from sample to sample
        ("slack", "f8"),  # µs by which it may miss the end of the block before and still continue it
        ("factor", "f8"),  # physical units per count
    ]
)
NO_BLOCKS = np.zeros(0, BLOCK)
FAR_FUTURE = 1 << 62  # After every block, and within int64.


def set_timing(blocks: np.ndarray, period: float | np.ndarray) -> None:
    """Fill in the period and the end of blocks whose time and count are known."""
    blocks["period"] = period
    blocks["end"] = blocks["time"] + np.maximum(np.rint(blocks["count"] * period).astype(np.int64), 1)


def join(tables: list[np.ndarray], copy: bool = False) -> np.ndarray:
    """Several tables as one. Unless `copy`, a single table is returned itself."""
    if len(tables) <= 1 and not copy:
        return tables[0] if tables else NO_BLOCKS
    # Plain bytes are joined many times faster than records.
    return np.frombuffer(bytearray().join([table.tobytes() for table in tables]), BLOCK)


def byte_span(blocks: np.ndarray) -> tuple[int, int]:
    """Where blocks that are in file order start and end."""
    offsets = blocks["offset"]
    return offsets.item(0), offsets.item(-1) + blocks["length"].item(-1)


def join_errors(blocks: np.ndarray) -> np.ndarray:
    """For each block but the first, µs from the end of the block before to its start."""
    times = blocks["time"]
    return (times[1:] - times[:-1]) - (blocks["count"] * blocks["period"])[:-1]


def run_starts(blocks: np.ndarray) -> np.ndarray:
    """Which blocks follow a gap or an overlap. The first one counts as such."""
    starts = np.ones(len(blocks), bool)
    starts[1:] = np.abs(join_errors(blocks)) > blocks["slack"][1:]
    return starts


def first_samples(blocks: np.ndarray) -> np.ndarray:
    """The samples before each block, and last those of all."""
    firsts = np.zeros(len(blocks) + 1, np.int64)
    np.cumsum(blocks["count"], out=firsts[1:])
    return firsts


def sample_time(block: np.void, index: int) -> int:
    """When a block's sample lies, to the nearest microsecond."""
    return int(block["time"]) + int(index * float(block["period"]) + 0.5)


def samples_before(block: np.void, time: int) -> int:
    """How many of a block's samples have a `sample_time` before `time`."""
    estimate = (time - int(block["time"]) - 0.5) / float(block["period"])
    return math.ceil(min(max(estimate, 0), int(block["count"])))
