"""Copying one channel into a new MED session, block by block, so that every sample keeps its time."""

import hashlib
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from medio.blocks.table import first_samples, join, run_starts, sample_time, samples_before
from medio.channel import Channel
from medio.codecs.status import OK
from medio.conversion.selection import Selection
from medio.med import Writer
from medio.med.channel_writer import ChannelWriter
from medio.session import Session

_SAMPLES_PER_CHECK = 4 << 20  # So many are read back at once, which bounds the memory.


@dataclass(frozen=True)
class _Piece:
    """The samples from `first` to before `stop` of one block of the source."""

    table: np.ndarray  # of that block alone
    counts: np.ndarray  # of the whole block
    first: int
    stop: int

    @property
    def time(self) -> int:
        return sample_time(self.table[0], self.first)

    @property
    def end_time(self) -> int:
        return sample_time(self.table[0], self.stop)

    @property
    def factor(self) -> float:
        return float(self.table[0]["factor"])

    def samples_before(self, time: int) -> int:
        return samples_before(self.table[0], time)


class ChannelCopy:
    """Goes once through the selected blocks of a channel, in their stored order."""

    def __init__(self, selection: Selection, writer: Writer, channel: Channel) -> None:
        self._selection = selection
        self.channel = channel
        info = channel.info
        texts = {"description": info.description, "reference": info.reference} if selection.keeps_text else {}
        self.target: ChannelWriter = writer.add_channel(
            info.name, info.sampling_rate, info.units, info.units_factor, line_frequency=info.line_frequency, **texts
        )
        if self.target.info.name != info.name:
            is_repeat = self.target.info.name.startswith(f"{info.name} (")
            cause = "another has the same name" if is_repeat else "a MED channel's name must suit a folder"
            selection.notice(f"Channel “{info.name}” is named “{self.target.info.name}” in the copy, since {cause}.")
        self._is_lossless = selection.options.compression.is_lossless
        self._written_digest = hashlib.sha256()
        self._pieces = self._decoded_pieces()
        self._next = next(self._pieces, None)
        self._rest: _Piece | None = None  # Of a block that was cut at the end of a segment. It comes before `_next`.
        self._last: _Piece | None = None

    def _decoded_pieces(self) -> Iterator[_Piece]:
        """The selected part of each sound block. Blocks are decoded one step of the selection at a time."""
        selection = self._selection
        for segment, neighbours in self.channel.blocks_between(selection.start, selection.end):
            steps = (neighbours["time"] - selection.start) // selection.step
            for blocks in np.split(neighbours, np.flatnonzero(np.diff(steps)) + 1):
                samples = self.channel.decode(segment, blocks)
                firsts = first_samples(blocks)
                selection.check_readable(self.channel, samples)
                for index in np.flatnonzero(samples.status == OK):
                    first, stop = (samples_before(blocks[index], time) for time in (selection.start, selection.end))
                    if first < stop:
                        counts = samples.counts[firsts[index] : firsts[index + 1]]
                        yield _Piece(blocks[index : index + 1], counts, first, stop)

    @property
    def next_time(self) -> int | None:
        """When the next sample lies. None if there is none, or if it has another factor than the present segment."""
        piece = self._rest or self._next
        if piece is None or (self.target.is_in_segment and piece.factor != (self.target.info.units_factor or 1)):
            return None
        return piece.time

    def copy_until(self, time: int, segment_end: int) -> None:
        """Copy the blocks that begin before `time`. What lies after `segment_end` is left for the next segment."""
        while (begins := self.next_time) is not None and begins < time:
            piece = self._take()
            cut = piece.samples_before(segment_end)
            # Where the clock was set back, the rest of a block could come after the start of the next, so it stays.
            is_overlapped = self._next and self._next.time <= sample_time(piece.table[0], piece.stop - 1)
            if cut < piece.stop and not is_overlapped:
                self._rest = replace(piece, first=cut)
                piece = replace(piece, stop=cut)
            self._write(piece)

    def _take(self) -> _Piece:
        piece = self._rest or self._next
        if self._rest:
            self._rest = None
        else:
            self._next = next(self._pieces, None)
        assert piece is not None
        return piece

    def _write(self, piece: _Piece) -> None:
        target, shift = self.target, self._selection.shift
        if piece.time + shift < target.earliest_block_time:
            self._selection.notice(
                f"The clock of channel {self.channel.name} was set back; samples that MED cannot place were left out."
            )
            piece = replace(piece, first=piece.samples_before((target.end_time or 0) - shift))
            if piece.first >= piece.stop:
                return
        if piece.factor != (target.info.units_factor or 1):
            target.info = replace(target.info, units_factor=piece.factor)
        counts = piece.counts[piece.first : piece.stop]
        target.write_block(counts, piece.time + shift, piece.end_time + shift, self._follows_gap(piece))
        self._last = piece
        self._add_to(self._written_digest, piece.time + shift, counts)

    def _follows_gap(self, piece: _Piece) -> bool:
        if self._last is None:
            return True
        if piece.table is self._last.table:  # The rest of a block that was cut.
            return False
        if piece.first:  # The start of its block was left out.
            return True
        return bool(run_starts(join([self._last.table, piece.table]))[1])

    def _add_to(self, digest: "hashlib._Hash", time: int, counts: np.ndarray) -> None:
        """Add a block's time and length to a digest, and its samples too if the copy is lossless."""
        digest.update(struct.pack("<qq", time, len(counts)))
        if self._is_lossless:
            digest.update(counts.tobytes())

    def matches(self, copy: Session) -> bool:
        """Whether all blocks were taken from the source, and each reads back with its time and its samples."""
        found = hashlib.sha256()
        for channel in (each for each in copy.channels if each.name == self.target.info.name):
            for segment, page in channel.blocks_between(copy.start_time, copy.end_time):
                parts = min(len(page), 1 + int(page["count"].sum()) // _SAMPLES_PER_CHECK)
                for blocks in np.array_split(page, parts):
                    samples = channel.decode(segment, blocks)
                    firsts = first_samples(blocks)
                    if samples.status.any():
                        return False
                    for index, time in enumerate(blocks["time"].tolist()):
                        self._add_to(found, time, samples.counts[firsts[index] : firsts[index + 1]])
        return not (self._rest or self._next) and found.digest() == self._written_digest.digest()
