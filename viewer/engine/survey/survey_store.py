"""The results in one cache file, and the keys by which they last from one opening to the next."""

import hashlib
import json
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from medio.toolkit import Lru
from viewer.engine.analyses.analysis import Analyses, Analysis, SignalAnalysis, Trend
from viewer.engine.analyses.tiles import EPOCHS, TILE
from viewer.engine.signal.page_request import FilteredSource
from viewer.engine.signal.signals import FaultSpans
from viewer.engine.survey import min_max_levels
from viewer.engine.survey.cache_file import CacheDamaged, CacheFile
from viewer.engine.survey.pyramid import ALL_LEVELS, Layout, Pyramid, merge_means

_VERSION = 2  # Of the table of contents, and of how a pyramid is laid out.
_CONTENTS = "contents"
_MONTAGES_KEPT = 2  # Their levels are by far the largest part of the file.


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


def _contents_of(file: CacheFile) -> dict:
    return json.loads(file.get(_CONTENTS) or b"{}")


class SurveyStore:
    """The caller holds a lock around every use.

    `stamp` stands for the signal: with another, the whole file is stale. Each pyramid's name holds a digest of what
    else its values depend on, so a changed analysis finds nothing under its name, and the others are not touched.
    """

    def __init__(self, file: CacheFile, budget: int, analyses: Analyses, stamp: str) -> None:
        self.file = file
        self.stamp = stamp
        self._memory = Lru(budget)
        self._analyses = analyses
        try:
            self._load(_contents_of(file))
        except CacheDamaged:
            self.reset()

    def _key(self) -> str:
        return _digest((_VERSION, TILE, EPOCHS, self.stamp))

    def _load(self, contents: dict) -> None:
        if contents.get("key") != self._key():
            raise CacheDamaged
        stored = contents.get("analyses", {})
        self._results: dict[Analysis, Pyramid] = {}
        for analysis in (*self._analyses.of_signal, *self._analyses.detectors):
            name = f"{analysis.name} {_digest(analysis.cache_key)}"
            layout = Layout(analysis.row_count, EPOCHS, merge_means, ALL_LEVELS if isinstance(analysis, Trend) else 1)
            self._results[analysis] = Pyramid(self.file, self._memory, name, layout, set(stored.get(name, ())))
        self._names_to_drop = set(stored) - {pyramid.name for pyramid in self._results.values()}
        # The tiles done of each montage, by name, with the least recently used first. An open pyramid shares its set.
        self._levels_done = {name: set(done) for name, done in contents.get("levels", {}).items()}
        self._open_levels: dict[tuple[FilteredSource, ...], Pyramid] = {}
        self.faults = [FaultSpans(*fault) for fault in contents.get("faults", ())]
        self._left_signal_out: bool = contents.get("left_signal_out", False)

    def reset(self, temporary: bool = False) -> None:
        self.file.reset(temporary)
        self._memory.clear()
        self._load({"key": self._key()})

    def drop_memory(self) -> None:
        self._memory.clear()

    @property
    def is_empty(self) -> bool:
        return not self._levels_done and not any(pyramid.done for pyramid in self._results.values())

    def take_over(self, lower: CacheFile, pause: Callable[[], None]) -> None:
        """Start from the results of a lower password level, unless this level might read more than that one could."""
        try:
            contents = _contents_of(lower)
            if contents.get("key") == self._key() and not contents["left_signal_out"]:
                self.reset()
                self.file.copy_from(lower, _CONTENTS, pause)
                self._load(contents)
        except CacheDamaged:
            self.reset()

    def results(self, analysis: Analysis) -> Pyramid:
        return self._results[analysis]

    def put(self, analysis: SignalAnalysis, tile: int, rows: np.ndarray) -> None:
        """Store an analysis's rows. Scores that were made without them, or with earlier ones, become stale."""
        self._results[analysis].put(tile, rows)
        for detector in self._analyses.detectors:
            if detector.features is analysis:
                self._results[detector].done.difference_update(detector.neighbourhood(tile))

    def levels(self, montage: Sequence[FilteredSource]) -> Pyramid | None:
        """The min/max levels of a montage with its filters, if any were begun. They count as used."""
        montage = tuple(montage)
        if montage in self._open_levels or _name_of_levels(montage) in self._levels_done:
            return self.begin_levels(montage)
        return None

    def begin_levels(self, montage: Sequence[FilteredSource]) -> Pyramid:
        """As `levels`, but it makes room for new ones by dropping the least recently used."""
        montage = tuple(montage)
        if montage not in self._open_levels:
            name = _name_of_levels(montage)
            done = self._levels_done.setdefault(name, set())
            self._open_levels[montage] = Pyramid(self.file, self._memory, name, min_max_levels.layout(montage), done)
        pyramid = self._open_levels[montage]
        self._levels_done[pyramid.name] = self._levels_done.pop(pyramid.name)  # To the end.
        for name in list(self._levels_done)[:-_MONTAGES_KEPT]:
            del self._levels_done[name]
            self._open_levels = {
                filtered_sources: each for filtered_sources, each in self._open_levels.items() if each.name != name
            }
            self._names_to_drop.add(name)
        return pyramid

    def forget(self, tiles: set[int]) -> None:
        """Have tiles done again, because their signal has changed."""
        for pyramid in self._results.values():
            pyramid.done.difference_update(tiles)
        for done in self._levels_done.values():
            done.difference_update(tiles)

    def note_omissions(self, faults: list[FaultSpans], has_problems: bool) -> None:
        """Keep what could not be read. `has_problems` is for the session's own, such as a segment that did not open."""
        self.faults = faults
        if has_problems or any(fault.locked for fault in faults):
            self._left_signal_out = True

    @property
    def _pyramids(self) -> list[Pyramid]:
        return [*self._results.values(), *self._open_levels.values()]

    @property
    def unsaved_bytes(self) -> int:
        return sum(pyramid.unsaved_bytes for pyramid in self._pyramids)

    def save(self) -> None:
        """Write what is new, and the table of contents with it."""
        contents = {
            "key": self._key(),
            "analyses": {pyramid.name: sorted(pyramid.done) for pyramid in self._results.values()},
            "levels": {name: sorted(done) for name, done in self._levels_done.items()},
            "faults": self.faults,
            "left_signal_out": self._left_signal_out,
        }
        unsaved: dict[str, np.ndarray] = {}
        for pyramid in self._pyramids:
            unsaved |= pyramid.take_unsaved()
        tiles = ((name, values.tobytes()) for name, values in unsaved.items())
        dropped_prefixes = tuple(f"{name}/" for name in self._names_to_drop)
        self._names_to_drop = set()
        self.file.put(chain(tiles, [(_CONTENTS, json.dumps(contents).encode())]), dropped_prefixes)


def _name_of_levels(montage: Sequence[FilteredSource]) -> str:
    return f"levels {_digest(min_max_levels.cache_key(montage))}"
