"""Decoded samples together with the times at which they lie."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from medio.blocks.decoding import decode_in_groups
from medio.blocks.segment import Part
from medio.blocks.table import FAR_FUTURE, first_samples, join, join_errors, run_starts, sample_time, samples_before
from medio.codecs.status import MINUS_INFINITY, OK, PLUS_INFINITY

__all__ = ["Samples", "decode_together"]


@dataclass(frozen=True)
class Samples:
    """The samples of whole blocks, with the table and the statuses of those blocks.

    `counts` has the stored samples in a row, and the NaN code for a block whose status is not OK.
    """

    blocks: np.ndarray
    counts: np.ndarray
    status: np.ndarray

    @staticmethod
    def joined(parts: "list[Samples]") -> "Samples":
        if len(parts) == 1:
            return parts[0]
        if not parts:
            return Samples(join([]), np.zeros(0, np.int32), np.zeros(0, np.uint8))
        return Samples(
            join([part.blocks for part in parts]),
            np.concatenate([part.counts for part in parts]),
            np.concatenate([part.status for part in parts]),
        )

    def failures(self) -> list[tuple[int, int, int]]:
        """Start, end and status of each block that could not be decoded."""
        failed = np.flatnonzero(self.status != OK)
        return [(int(self.blocks[i]["time"]), int(self.blocks[i]["end"]), int(self.status[i])) for i in failed]

    def values(self) -> np.ndarray:
        """The samples in physical units, with NaN for the codes that are not numbers."""
        factors = self.blocks["factor"]
        same = len(factors) and (factors == factors[0]).all()
        values = self.counts * (factors[0] if same else np.repeat(factors, self.blocks["count"]))
        if len(values) and (self.counts.min() <= MINUS_INFINITY or self.counts.max() == PLUS_INFINITY):
            values[(self.counts <= MINUS_INFINITY) | (self.counts == PLUS_INFINITY)] = np.nan
        return values

    def times(self) -> np.ndarray:
        """The time of each sample, to the nearest microsecond."""
        counts = self.blocks["count"]
        within = np.arange(len(self.counts)) - np.repeat(first_samples(self.blocks)[:-1], counts)
        elapsed = (within * np.repeat(self.blocks["period"], counts) + 0.5).astype(np.int64)
        return np.repeat(self.blocks["time"], counts) + elapsed

    def runs(self) -> "list[Samples]":
        """These samples, split at every gap."""
        edges = [*np.flatnonzero(run_starts(self.blocks)), len(self.blocks)]
        firsts = first_samples(self.blocks)
        return [
            Samples(self.blocks[first:stop], self.counts[firsts[first] : firsts[stop]], self.status[first:stop])
            for first, stop in pairwise(edges)
        ]

    def between(self, start_time: int, end_time: int) -> "Samples":
        """Exactly the samples in that range."""
        inside = np.flatnonzero((self.blocks["end"] > start_time) & (self.blocks["time"] < end_time))
        if not len(inside):
            return Samples.joined([])
        first, stop = inside[0], inside[-1] + 1
        firsts = first_samples(self.blocks)
        blocks = self.blocks[first:stop].copy()
        skipped = samples_before(blocks[0], start_time)  # Of the first block.
        kept = samples_before(blocks[-1], end_time)  # Of the last.
        counts = self.counts[firsts[first] + skipped : firsts[stop - 1] + kept]
        blocks[-1]["count"] = kept
        blocks[-1]["end"] = min(blocks[-1]["end"], sample_time(blocks[-1], kept))
        blocks[0]["count"] -= skipped
        blocks[0]["time"] = sample_time(blocks[0], skipped)
        filled = blocks["count"] > 0
        return Samples(blocks[filled], counts, self.status[first:stop][filled])

    def in_time_order(self) -> "Samples":
        """These samples with rising times. Where a clock was set back and two blocks claim one time, the later wins."""
        if len(self.blocks) < 2:
            return self
        times = self.blocks["time"]
        if (times[1:] >= self.blocks["end"][:-1]).all():
            return self
        harmless_overlaps = np.maximum(self.blocks["slack"][1:], self.blocks["period"][1:] / 2)
        if (join_errors(self.blocks) >= -harmless_overlaps).all():
            return self
        pieces: list[Samples] = []
        for run in self.runs():
            start, end = int(run.blocks[0]["time"]), int(run.blocks[-1]["end"])
            outside_run = []
            for piece in pieces:
                outside_run += [piece.between(-FAR_FUTURE, start), piece.between(end, FAR_FUTURE)]
            pieces = [piece for piece in outside_run if len(piece.blocks)]
            pieces.append(run)
        return Samples.joined(sorted(pieces, key=lambda piece: int(piece.blocks[0]["time"])))


def decode_together(parts: Sequence[Part]) -> Iterator[list[Samples]]:
    """The samples of each part in turn, in groups that share their memory. Damage shows in the statuses."""
    for group in decode_in_groups(parts):
        yield [Samples(blocks, counts, status) for blocks, counts, status in group]
