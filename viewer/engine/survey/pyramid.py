"""Rows of values over time at ever coarser levels, in tiles that live in the cache file."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from medio.toolkit import Lru
from viewer.engine.analyses.tiles import TILE
from viewer.engine.survey.cache_file import CacheDamaged, CacheFile

_FACTOR = 4  # So many buckets of one level make a bucket of the next.
ALL_LEVELS = 7  # A tile of the coarsest holds 12 days.
_COLUMNS_AT_ONCE = 128  # Merging takes a dozen times the memory of its result.
_ROUNDING_SLACK = 1e-9  # A column of exactly a level's width belongs to that level.

# Merges [rows, buckets] into columns, each from its first bucket up to the next column's. NaN is no value.
Merge = Callable[[np.ndarray, np.ndarray], np.ndarray]


def merge_extremes(values: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """The first half of the rows are lows, the rest highs."""
    half = len(values) // 2
    lows = np.fmin.reduceat(values[:half], firsts, axis=1)
    highs = np.fmax.reduceat(values[half:], firsts, axis=1)
    return np.concatenate([lows, highs])


def merge_means(values: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    present = ~np.isnan(values)
    sums = np.add.reduceat(np.where(present, values, 0), firsts, axis=1)
    counts = np.add.reduceat(present, firsts, axis=1, dtype=np.float32)
    with np.errstate(invalid="ignore"):
        return sums / counts


class Layout(NamedTuple):
    rows: int
    buckets: int  # in a tile
    merge: Merge
    levels: int = ALL_LEVELS


class Pyramid:
    """Times are µs from the recording's start. The caller holds a lock around every use.

    `done` holds the tiles that are up to date. One that is taken out of it can still be read until it is put again.
    """

    def __init__(self, file: CacheFile, memory: Lru, name: str, layout: Layout, done: set[int]) -> None:
        self.name = name
        self.done = done
        self._file = file
        self._memory = memory
        self._layout = layout
        self._shape = (layout.rows, layout.buckets)
        self._tile_bytes = np.dtype(np.float32).itemsize * layout.rows * layout.buckets
        self._unsaved: dict[str, np.ndarray] = {}
        self._present = {(level, index // _FACTOR**level) for index in done for level in range(layout.levels)}

    def tile(self, index: int, level: int = 0) -> np.ndarray | None:
        """[row, bucket], or None if nothing was ever put there."""
        return self._load(level, index) if (level, index) in self._present else None

    def done_tile(self, index: int) -> np.ndarray:
        """[row, bucket] of a tile that is in `done`."""
        return self._load(0, index)

    def _load(self, level: int, index: int) -> np.ndarray:
        name = self._name_of(level, index)
        values = self._unsaved[name] if name in self._unsaved else self._memory.get(name)
        if values is None:
            data = self._file.get(name)
            if data is None or len(data) != self._tile_bytes:
                raise CacheDamaged
            values = np.frombuffer(data, np.float32).reshape(self._shape)
            self._memory.put(name, values, values.nbytes)
        return values

    def put(self, index: int, values: np.ndarray) -> None:
        """Set a tile of the finest level, and its part of each coarser one."""
        if values.shape != self._shape:
            raise ValueError(f"A tile of {self.name} must have the shape {self._shape}, not {values.shape}.")
        self.done.add(index)
        values = values.astype(np.float32, copy=False)
        self._set(0, index, values)
        buckets = self._layout.buckets
        first, stop = 0, buckets  # Those that have changed. Only they are merged into the next level.
        for level in range(1, self._layout.levels):
            first, stop = first // _FACTOR, math.ceil(stop / _FACTOR)
            changed = values[:, first * _FACTOR : stop * _FACTOR]
            index, slot = divmod(index, _FACTOR)
            offset = slot * buckets // _FACTOR
            first, stop = first + offset, stop + offset
            parent = self.tile(index, level)
            parent = np.full(self._shape, np.nan, np.float32) if parent is None else parent.copy()
            parent[:, first:stop] = self._layout.merge(changed, np.arange(0, changed.shape[1], _FACTOR))
            self._set(level, index, parent)
            values = parent

    def _set(self, level: int, index: int, values: np.ndarray) -> None:
        self._unsaved[self._name_of(level, index)] = values
        self._present.add((level, index))

    def _name_of(self, level: int, index: int) -> str:
        return f"{self.name}/{level}/{index}"

    @property
    def unsaved_bytes(self) -> int:
        return len(self._unsaved) * self._tile_bytes

    def take_unsaved(self) -> dict[str, np.ndarray]:
        """The tiles that the caller is now to write to the file, by their names there."""
        unsaved, self._unsaved = self._unsaved, {}
        for name, values in unsaved.items():
            self._memory.put(name, values, values.nbytes)
        return unsaved

    def read(self, left: float, step: float, count: int, rows: np.ndarray | None = None) -> np.ndarray:
        """`count` columns of `step` from `left`, from the coarsest level whose buckets are no wider than one."""
        finest = TILE / self._layout.buckets
        fitting = math.floor(math.log(step / finest, _FACTOR) + _ROUNDING_SLACK)
        level = min(max(0, fitting), self._layout.levels - 1)
        width = finest * _FACTOR**level
        # A bucket goes to the column that holds its middle. A column narrower than a bucket repeats it.
        to_middle = min(step / width, 1) / 2
        edges = np.floor((left + step * np.arange(count + 1)) / width + to_middle).astype(np.int64)
        parts = (edges[at : at + _COLUMNS_AT_ONCE + 1] for at in range(0, count, _COLUMNS_AT_ONCE))
        return np.concatenate([self._merged(level, part, rows) for part in parts], axis=1)

    def _merged(self, level: int, edges: np.ndarray, rows: np.ndarray | None) -> np.ndarray:
        """The columns between edges, which number the level's buckets."""
        buckets = self._layout.buckets
        first, last = int(edges[0]) // buckets, int(edges[-1]) // buckets
        row_count = self._layout.rows if rows is None else len(rows)
        values = np.full((row_count, (last - first + 1) * buckets), np.nan, np.float32)
        for place, index in enumerate(range(first, last + 1)):
            tile = self.tile(index, level)
            if tile is not None:
                values[:, place * buckets : (place + 1) * buckets] = tile if rows is None else tile[rows]
        edges = edges - first * buckets
        stop = max(edges[-1], edges[-2] + 1)  # The last column has at least one bucket.
        return self._layout.merge(values[:, :stop], edges[:-1])
