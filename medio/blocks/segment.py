"""One stretch of one channel in one data file: what every format must provide to `Channel`."""

import importlib
import math
import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from medio import limits
from medio.blocks.table import NO_BLOCKS, byte_span, join
from medio.codecs.status import MISPLACED
from medio.errors import DamagedError, Problem, UnavailableError, UnsupportedError
from medio.storage.crypto import Keys
from medio.storage.files import Files, Stamp
from medio.support.lazy import lazy
from medio.support.lru import Lru

PAGE_BLOCKS = 4096  # An index is read and cached in pages, so that a week in one segment costs no more than an hour.
_INDEX_CACHE_BYTES = 96 << 20
BYTES_PER_READ = 8 << 20
_BLOCKS_PER_CHECK = 64
_SAME_RATE_FRACTION = 0.01  # An amplifier's measured rate drifts by less than this.
_FAR = 1 << 61  # Beyond every block, yet safe to subtract from.

Part = tuple["Segment", np.ndarray]  # Blocks of a segment, in file order.


class Witness(NamedTuple):
    """Bytes of a file that would differ in another recording, or after a change of passwords."""

    path: str
    offset: int
    data: bytes

    def holds(self, files: Files) -> bool:
        return files.size(self.path) >= 0 and files.read(self.path, self.offset, len(self.data)) == self.data


@dataclass
class Context:
    """What the parts of an open recording share."""

    files: Files = field(default_factory=Files)
    keys: Keys = field(default_factory=Keys)
    indices: Lru = field(default_factory=lambda: Lru(_INDEX_CACHE_BYTES))
    problems: dict[Problem, None] = field(default_factory=dict)
    last_segment_found: int = 0  # Channels are read in turn at one time, so this is a good first guess.
    has_dropped_keys: bool = False  # Set by a lock, after which a mark must not be taken for one that needs no key.
    witnesses: list[Witness] = field(default_factory=list)
    # The UTC time at which the axis starts, where a higher password moves that. It is 0 wherever none can.
    epoch: int = 0
    _passing_problems: dict[str, list[Problem]] = field(default_factory=dict)

    def report(self, problem: Problem) -> None:
        self.problems[problem] = None

    def replace_problems(self, subject: str, problems: list[Problem]) -> None:
        """Report problems that can pass, in place of those last reported on the same subject."""
        for problem in set(self._passing_problems.get(subject, ())).difference(problems):
            self.problems.pop(problem, None)
        self._passing_problems[subject] = problems
        self.problems.update(dict.fromkeys(problems))


class PageSummary(NamedTuple):
    """What is remembered of a page of an index after the page itself has left the cache."""

    start_time: int
    end_time: int
    sample_count: int
    runs: np.ndarray  # start time, end time, sample count
    edges: np.ndarray  # the first and last block
    longest_block: int  # µs, or -1 if the blocks are not in time order


class Segment(ABC):
    """One stretch of one channel, with its table of blocks in pages.

    It opens on first use. One that cannot be read reports that and has no pages.
    """

    data_path = ""
    was_rebuilt = False  # Whether the table comes from the blocks, because the index would not do.

    def __init__(self, context: Context, path: str, number: int, channel_name: str) -> None:
        self.context = context
        self.path = path
        self.number = number
        self.channel_name = channel_name
        self._page_count: int | None = None
        self._pages: dict[int, PageSummary] = {}
        self._held: np.ndarray | None = None
        self._revision = 0
        self._distrusts_index = False
        self._lock = threading.RLock()

    @abstractmethod
    def _open(self) -> int:
        """Read what is needed to read pages, and return the number of blocks. May call `_hold`."""

    @abstractmethod
    def _read_blocks(self, first: int, stop: int) -> np.ndarray:
        """That part of the block table."""

    @abstractmethod
    def decode_parts(self, parts: Sequence[Part], samples: np.ndarray) -> np.ndarray:
        """Decode parts of segments of this one's coding, one after another into `samples`. Returns the statuses."""

    @abstractmethod
    def signal_files(self) -> list[str]:
        """The files that the samples and their times and scale come from."""

    @abstractmethod
    def block_encryption(self) -> int:
        """The level at which the first block is encrypted."""

    @property
    def coding(self) -> Hashable:
        """A value that is the same for segments whose blocks can be decoded in one call."""
        return type(self)

    def use_standard_codes(self, counts: np.ndarray) -> None:  # noqa: B027
        """Give NaN and the infinities their 32-bit codes, in a format that has others."""

    def _stated_span(self) -> tuple[int | None, int | None]:
        """Where an unreadable segment should have been."""
        return None, None

    def _hold(self, blocks: np.ndarray) -> int:
        """Keep a table that was rebuilt, and so cannot be read again from the index file."""
        self._held = blocks
        return len(blocks)

    def _report(self, file: str, message: str, start_time: int | None = None, end_time: int | None = None) -> None:
        self.context.report(Problem(file, message, self.channel_name, start_time, end_time))

    @property
    def page_count(self) -> int:
        """The number of pages of the block table. Asking for it opens the segment."""
        if self._page_count is None:
            with self._lock:
                if self._page_count is None:
                    self._block_count = self._open_or_report()
                    self._page_count = math.ceil(self._block_count / PAGE_BLOCKS)
        return self._page_count

    def _open_or_report(self) -> int:
        self._stamps = self.signal_stamps()
        if not any(self._stamps):
            self.context.files.names(os.path.dirname(self.path))  # A dropped share raises: it is no damage.
        try:
            return self._open()
        except (DamagedError, UnsupportedError) as error:
            self._report(self.path, str(error), *self._stated_span())
            return 0

    def signal_stamps(self) -> list[Stamp | None]:
        return [self.context.files.stamp(path) for path in self.signal_files()]

    def has_changed(self) -> bool:
        """Whether its files have changed since it was opened."""
        if self._page_count is None:
            return False
        stamps = self.signal_stamps()
        if any(self._stamps) and not any(stamps):
            raise UnavailableError(f"{self.path} can no longer be found. Check that its disk or share is connected.")
        return stamps != self._stamps

    def index_is_doubtful(self) -> bool:
        """Decode everything. If a sound block contradicts its index entry, use the blocks instead and return True."""
        for page in range(self.page_count):
            blocks = self.blocks(page)
            for first in range(0, len(blocks), _BLOCKS_PER_CHECK):
                part = blocks[first : first + _BLOCKS_PER_CHECK]
                if MISPLACED in self.decode(part, np.empty(int(part["count"].sum()), np.int32)):
                    self._distrusts_index = True
                    self.forget()
                    return self.page_count > 0
        return False

    def forget(self) -> None:
        """Open again on next use, because the files have changed."""
        with self._lock:
            self._page_count = None
            self._pages = {}
            self._held = None
            self._revision += 1
            for problem in list(self.context.problems):
                if problem.file.startswith(self.path):
                    self.context.problems.pop(problem, None)

    def blocks(self, page: int) -> np.ndarray:
        """One page of the block table."""
        key = (self.path, self._revision, page)
        blocks = self.context.indices.get(key)
        if blocks is None:
            with self._lock:
                if page >= self.page_count:
                    return NO_BLOCKS
                first = page * PAGE_BLOCKS
                stop = min(first + PAGE_BLOCKS, self._block_count)
                blocks = self._read_blocks(first, stop) if self._held is None else self._held[first:stop]
            self.context.indices.put(key, blocks, blocks.nbytes)
        return blocks

    def blocks_between(self, page: int, start_time: int, end_time: int) -> Iterator[np.ndarray]:
        """The blocks of a page that touch a range, as stretches of neighbours."""
        blocks = self.blocks(page)
        longest = self.page(page).longest_block
        # The kernel takes integers, and a caller may give an infinity.
        start_time = math.floor(min(max(start_time, -_FAR), _FAR))
        end_time = math.ceil(min(max(end_time, -_FAR), _FAR))
        stop = 0
        while True:
            first, stop = _table_kernels().next_stretch(blocks, stop, longest, start_time, end_time)
            if first >= stop:
                return
            yield blocks[first:stop]

    def page(self, page: int) -> PageSummary:
        """The summary of one page of the block table."""
        known = self._pages.get(page)
        if known is None:
            known = self._pages[page] = _summarise(self.blocks(page))
        return known

    @property
    def span(self) -> tuple[int, int] | None:
        """From the first block's start to the last one's end."""
        return (self.page(0).start_time, self.page(self.page_count - 1).end_time) if self.page_count else None

    def decode(self, blocks: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """Decode blocks, in file order, one after another into `samples`. Returns their statuses."""
        start, stop = byte_span(blocks)
        if stop - start > BYTES_PER_READ and len(blocks) > 1:
            half = len(blocks) // 2
            split = int(blocks["count"][:half].sum())
            return np.concatenate(
                [self.decode(blocks[:half], samples[:split]), self.decode(blocks[half:], samples[split:])]
            )
        return self.decode_parts([(self, blocks)], samples)


class FolderSegment(Segment):
    """A folder with a data, an index and a metadata file. They are looked for on first use, not at every opening."""

    @abstractmethod
    def _find_files(self) -> list[str]:
        """The paths of the data, the index and the metadata file, in that order."""

    @lazy
    def _files(self) -> list[str]:
        return self._find_files()

    @property
    def data_path(self) -> str:  # type: ignore[override]
        return self._files[0]

    @property
    def index_path(self) -> str:
        return self._files[1]

    @property
    def metadata_path(self) -> str:
        return self._files[2]

    def signal_files(self) -> list[str]:
        return list(self._files)

    def _check_scale(self, stated: dict[str, Any], expected: dict[str, Any] | None, is_intact: bool) -> None:
        """Raise if the rate and factor in the metadata cannot be used. `expected` has those of a sound segment."""
        path = self.metadata_path
        usual = expected or stated
        if not is_intact:
            if (stated["rate"], stated["factor"]) != (usual["rate"], usual["factor"]):
                raise DamagedError(f"{path} is damaged, so this segment's rate or scale cannot be trusted.")
            doubt = "" if expected else " Its rate and scale may be wrong."
            self._report(path, f"{path} does not match its checksum.{doubt}")
        check_rate(path, stated["rate"], stated["factor"])
        if rates_differ(stated["rate"], usual["rate"]):
            raise UnsupportedError(f"{self.path} has another rate than the rest of its channel. Open it on its own.")

    def forget(self) -> None:
        super().forget()
        self.__dict__.pop("_files", None)


def _summarise(blocks: np.ndarray) -> PageSummary:
    if not len(blocks):
        return PageSummary(0, 0, 0, np.zeros((0, 3), np.int64), blocks, -1)
    runs = np.empty((len(blocks), 3), np.int64)
    count, start, end, samples, longest = _table_kernels().summarise(blocks, runs)
    return PageSummary(start, end, samples, runs[:count].copy(), join([blocks[:1], blocks[-1:]]), longest)


def plausible(blocks: np.ndarray, first_offset: int, header_bytes: int, file_size: int) -> np.ndarray:
    """Which entries of a table are safe to hand to a kernel: in file order, within the file and the limits."""
    good = np.empty(len(blocks), bool)
    _table_kernels().mark_plausible(blocks, first_offset, header_bytes, file_size, good)
    return good


@cache
def _table_kernels() -> ModuleType:
    """The compiled passes over a table. They are imported late, since a window must not wait for the compiler."""
    return importlib.import_module("medio.codecs.tables")


def check_rate(path: str, rate: float, factor: float) -> None:
    """Raise unless a file's sampling rate and units factor are within the limits."""
    if not limits.LOWEST_RATE <= rate <= limits.HIGHEST_RATE or not abs(factor) < limits.UNITS_FACTOR:
        raise UnsupportedError(
            f"{path} states no usable sampling rate or scale: it is damaged, or of a variant that is not supported."
        )


def rates_differ(rate: float, other: float) -> bool:
    """Whether two sampling rates are too far apart for one channel."""
    return abs(rate / other - 1) > _SAME_RATE_FRACTION
