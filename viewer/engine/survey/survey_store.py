"""What the background pass has found so far, and how it lasts from one opening to the next."""

import hashlib
import json
from collections.abc import Callable, Sequence
from itertools import chain

from medio.toolkit import Lru
from viewer.engine.analyses import detector, trends
from viewer.engine.signal.feeds import Feed
from viewer.engine.signal.signals import FaultSpans, Recording
from viewer.engine.survey.cache_file import CacheDamaged, CacheFile
from viewer.engine.survey.pyramid import TILE_SECONDS, Pyramid, merge_extremes, merge_means

_ENVELOPES_KEPT = 2
_CONTENTS = "contents"


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


def _contents_of(file: CacheFile) -> dict:
    return json.loads(file.get(_CONTENTS) or b"{}")


class SurveyStore:
    """`stamp` stands for the signal files and all else that the results depend on. The caller locks."""

    def __init__(self, file: CacheFile, budget: int, recording: Recording, plan: trends.Plan, stamp: str) -> None:
        self.stamp = stamp
        self._file, self._memory, self._recording, self._plan = file, Lru(budget), recording, plan
        try:
            self._load(_contents_of(file))
        except CacheDamaged:
            self.reset()

    @property
    def is_empty(self) -> bool:
        return not self.trends.done and not self._stored_envelopes

    def take_over(self, lower: CacheFile, pause: Callable[[], None]) -> None:
        """Start from the results of a lower password level, unless this level might read more than that one could."""
        try:
            contents = _contents_of(lower)
            if contents.get("key") == self._key() and not contents["left_signal_out"]:
                self._file.copy_from(lower, _CONTENTS, pause)
                self._load(contents)
        except CacheDamaged:
            self.reset()

    def _key(self) -> str:
        return _digest((self.stamp, self._plan, self._recording.origin))

    def reset(self, temporary: bool = False) -> None:
        self._file.reset(temporary)
        self._memory.clear()
        self._load({"key": self._key()})

    def _load(self, contents: dict) -> None:
        if contents.get("key") != self._key():
            raise CacheDamaged

        def pyramid(name: str, rows: int, **options: int) -> Pyramid:
            return Pyramid(
                self._file, self._memory, name, rows, trends.EPOCHS, merge_means, set(contents.get(name, ())), **options
            )

        self.trends = pyramid("trends", self._plan.rows()["aeeg"].stop)
        self.features = pyramid("features", trends.FEATURES * len(self._plan.traces), levels=1)
        self.scores = pyramid("scores", detector.SCORE_ROWS, levels=1)
        self._stored_envelopes: dict[str, list[int]] = contents.get("envelopes", {})
        self._envelopes: dict[tuple[Feed, ...], Pyramid] = {}
        self._dropped: list[str] = []
        self._left_signal_out: bool = contents.get("left_signal_out", False)
        for channel, locked, spans in contents.get("faults", ()):
            for start, end in spans:
                self._recording.add_fault(channel, start, end, locked)

    def envelope(self, feeds: Sequence[Feed], create: bool) -> Pyramid | None:
        """The min/max levels of a montage with its filters. Making room for one drops the least recently used."""
        feeds = tuple(feeds)
        if feeds not in self._envelopes:
            name = f"envelope {_digest([(*feed.source, *map(float, feed.filter)) for feed in feeds])}"
            if not create and name not in self._stored_envelopes:
                return None
            done = set(self._stored_envelopes.get(name, ()))
            self._envelopes[feeds] = Pyramid(
                self._file, self._memory, name, 2 * len(feeds), TILE_SECONDS, merge_extremes, done
            )
        pyramid = self._envelopes[feeds]
        self._stored_envelopes[pyramid.name] = self._stored_envelopes.pop(pyramid.name, [])
        for name in list(self._stored_envelopes)[:-_ENVELOPES_KEPT]:
            del self._stored_envelopes[name]
            self._envelopes = {key: each for key, each in self._envelopes.items() if each.name != name}
            self._dropped.append(f"{name}/")
        return pyramid

    @property
    def _pyramids(self) -> tuple[Pyramid, ...]:
        return self.trends, self.features, self.scores, *self._envelopes.values()

    @property
    def unsaved_bytes(self) -> int:
        return sum(pyramid.unsaved_bytes for pyramid in self._pyramids)

    def forget_from(self, tile: int) -> None:
        """Have tiles done again, because the recording has grown into them."""
        for pyramid in self._pyramids:
            pyramid.done -= {index for index in pyramid.done if index >= tile}
        self._stored_envelopes = {
            name: [index for index in done if index < tile] for name, done in self._stored_envelopes.items()
        }

    def save(self, faults: list[FaultSpans], has_problems: bool) -> None:
        """Write what is new. `has_problems` is for the session's own, such as a segment that could not be opened."""
        self._left_signal_out |= has_problems or any(fault.locked for fault in faults)
        tiles = [pair for pyramid in self._pyramids for pair in pyramid.take_unsaved().items()]
        self._stored_envelopes |= {each.name: sorted(each.done) for each in self._envelopes.values()}
        contents = {each.name: sorted(each.done) for each in (self.trends, self.features, self.scores)}
        omissions = {"faults": faults, "left_signal_out": self._left_signal_out}
        listing = json.dumps(
            {**contents, **omissions, "key": self._key(), "envelopes": self._stored_envelopes}
        ).encode()
        dropped, self._dropped = tuple(self._dropped), []
        self._file.put(chain(((name, tile.tobytes()) for name, tile in tiles), [(_CONTENTS, listing)]), dropped)
