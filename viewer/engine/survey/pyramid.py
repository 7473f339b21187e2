"""Rows of values over time at ever coarser levels, in tiles that live in the cache file."""

import math
from collections.abc import Callable

import numpy as np

from medio.clock import SECOND
from medio.toolkit import Lru
from viewer.engine.survey.cache_file import CacheDamaged, CacheFile

TILE_SECONDS = 256
TILE = TILE_SECONDS * SECOND
_FACTOR, _LEVELS = 4, 7
_COLUMNS_AT_ONCE = 128  # Merging takes a dozen times the memory of its result.

# Merges [rows, buckets] into columns, each from its first bucket up to the next column's. NaN is no value.
Merge = Callable[[np.ndarray, np.ndarray], np.ndarray]


def merge_extremes(values: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """The first half of the rows are lows, the rest highs."""
    half = len(values) // 2
    return np.concatenate(
        [np.fmin.reduceat(values[:half], firsts, axis=1), np.fmax.reduceat(values[half:], firsts, axis=1)]
    )


def merge_means(values: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    present = values == values
    with np.errstate(invalid="ignore"):
        return np.add.reduceat(np.where(present, values, 0), firsts, axis=1) / np.add.reduceat(
            present, firsts, axis=1, dtype=np.float32
        )


class Pyramid:
    """Times are µs from the recording's start. The caller holds a lock around every use."""

    def __init__(
        self,
        file: CacheFile,
        memory: Lru,
        name: str,
        rows: int,
        buckets: int,
        merge: Merge,
        done: set[int],
        levels: int = _LEVELS,
    ) -> None:
        self.name, self.done = name, done
        self._file, self._memory, self._shape, self._merge, self._levels = file, memory, (rows, buckets), merge, levels
        self._tile_bytes = 4 * rows * buckets
        self._unsaved: dict[str, np.ndarray] = {}
        self._present = {(level, index // _FACTOR**level) for index in done for level in range(levels)}

    def tile(self, index: int, level: int = 0) -> np.ndarray | None:
        if (level, index) not in self._present:
            return None
        name = f"{self.name}/{level}/{index}"
        values = self._unsaved[name] if name in self._unsaved else self._memory.get(name)
        if values is None:
            data = self._file.get(name)
            if data is None or len(data) != self._tile_bytes:
                raise CacheDamaged
            values = np.frombuffer(data, np.float32).reshape(self._shape)
            self._memory.put(name, values, values.nbytes)
        return values

    def put(self, index: int, values: np.ndarray) -> None:
        self.done.add(index)
        quarter = self._shape[1] // _FACTOR
        for level in range(self._levels):
            self._unsaved[f"{self.name}/{level}/{index}"] = values
            self._present.add((level, index))
            if level + 1 < self._levels:
                index, slot = divmod(index, _FACTOR)
                parent = self.tile(index, level + 1)
                parent = np.full(self._shape, np.nan, np.float32) if parent is None else parent.copy()
                parent[:, slot * quarter : (slot + 1) * quarter] = self._merge(
                    values, np.arange(0, self._shape[1], _FACTOR)
                )
                values = parent

    @property
    def unsaved_bytes(self) -> int:
        return len(self._unsaved) * self._tile_bytes

    def take_unsaved(self) -> dict[str, np.ndarray]:
        unsaved, self._unsaved = self._unsaved, {}
        for name, values in unsaved.items():
            self._memory.put(name, values, values.nbytes)
        return unsaved

    def read(self, left: float, step: float, count: int, rows: np.ndarray | None = None) -> np.ndarray:
        """`count` columns of `step` from `left`, from the coarsest level whose buckets are no wider than one."""
        finest = TILE / self._shape[1]
        level = min(max(0, math.floor(math.log(step / finest, _FACTOR) + 1e-9)), self._levels - 1)
        width = finest * _FACTOR**level
        # A bucket goes to the column that holds its middle. A column narrower than a bucket repeats it.
        edges = np.floor(
            (left + step * np.arange(count + 1)) / width + (0.5 if step >= width else step / width / 2)
        ).astype(np.int64)
        parts = (edges[at : at + _COLUMNS_AT_ONCE + 1] for at in range(0, count, _COLUMNS_AT_ONCE))
        return np.concatenate([self._merged(level, part, rows) for part in parts], axis=1)

    def _merged(self, level: int, edges: np.ndarray, rows: np.ndarray | None) -> np.ndarray:
        """The columns between edges, which number the level's buckets."""
        buckets = self._shape[1]
        first, last = int(edges[0]) // buckets, int(edges[-1]) // buckets
        values = np.full(
            (self._shape[0] if rows is None else len(rows), (last - first + 1) * buckets), np.nan, np.float32
        )
        for index in range(first, last + 1):
            if (tile := self.tile(index, level)) is not None:
                values[:, (index - first) * buckets : (index - first + 1) * buckets] = (
                    tile if rows is None else tile[rows]
                )
        edges = edges - first * buckets
        return self._merge(values[:, : max(edges[-1], edges[-2] + 1)], edges[:-1])
