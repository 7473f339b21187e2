"""What a trend or a detector is. The background pass computes and caches each as rows, with a value for each epoch."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from viewer.engine.analyses import tile_signal
from viewer.engine.analyses.findings import Finding
from viewer.engine.analyses.plan import Plan
from viewer.engine.analyses.plots import Plot
from viewer.engine.analyses.tile_signal import TileSignal


class Analysis(ABC):
    name: ClassVar[str]
    version: ClassVar[int]  # Raise it whenever the rows would come out differently, or the cache serves the old ones.

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    @property
    @abstractmethod
    def row_count(self) -> int: ...

    @property
    @abstractmethod
    def cache_key(self) -> tuple[object, ...]:
        """All that the rows depend on, but for the recording and the access level, which choose the cache itself."""


class SignalAnalysis(Analysis):
    """Makes a tile's rows from its signals. It gets one trace at a time, so that they are never all in memory."""

    rate: ClassVar[int] = tile_signal.EEG_RATE  # tile_signal.READ_RATE, or a whole fraction of it.
    margin_seconds: ClassVar[int] = 2  # The signal that it needs on either side of a tile.

    @property
    def places(self) -> Sequence[int]:
        """The traces of the plan that it reads. With none, it does not apply to this recording."""
        return range(len(self.plan.traces))

    @property
    def row_count(self) -> int:
        return len(self.places)

    @property
    def cache_key(self) -> tuple[object, ...]:
        needs = (self.rate, self.margin_seconds, tile_signal.VERSION)
        return self.name, self.version, needs, self.plan, tuple(self.places)

    @abstractmethod
    def measure(self, signal: TileSignal) -> np.ndarray:
        """What `rows` needs of one trace. It must not change the signal, which other analyses share."""

    def rows(self, measured: Mapping[int, np.ndarray]) -> np.ndarray:
        """[row, epoch] from what was measured at each place. NaN is no value."""
        return np.vstack([measured[place] for place in self.places])


class Trend(SignalAnalysis):
    """An analysis that is drawn under the traces."""

    @abstractmethod
    def plot(self, shown: np.ndarray, whole: np.ndarray, has_fixed_scale: bool) -> Plot:
        """How to draw `shown`, which is [row, column] of means. `whole` is the same for the whole recording.

        Scalp EEG in µV `has_fixed_scale`, which a reader can learn. Other recordings differ too much for one.
        """


class Detector(Analysis):
    """Scores each tile from the rows that another analysis made for it and its neighbours, and lists findings."""

    builds_on: ClassVar[type[SignalAnalysis]]
    margin_tiles: ClassVar[int]  # The neighbours that it needs on either side.

    def __init__(self, plan: Plan, features: SignalAnalysis) -> None:
        super().__init__(plan)
        self.features = features

    @property
    def cache_key(self) -> tuple[object, ...]:
        return self.name, self.version, self.margin_tiles, self.features.cache_key

    def neighbourhood(self, tile: int) -> range:
        """The tiles on which a tile's scores depend. They are also those whose scores depend on it."""
        return range(tile - self.margin_tiles, tile + self.margin_tiles + 1)

    @abstractmethod
    def scores(self, features: np.ndarray, around: Sequence[np.ndarray]) -> np.ndarray:
        """[row, epoch] from a tile's features. `around` has those of its neighbourhood, itself among them."""

    @abstractmethod
    def findings(self, scores: Mapping[int, np.ndarray]) -> list[Finding]:
        """What the scores of the tiles so far point to."""


class Analyses:
    """The analyses that apply to one recording, with those that its detectors build on."""

    def __init__(self, plan: Plan, kinds: Sequence[type[Analysis]]) -> None:
        needed = [kind.builds_on if issubclass(kind, Detector) else kind for kind in kinds]
        made = {kind: kind(plan) for kind in needed if issubclass(kind, SignalAnalysis)}
        applying = {kind: analysis for kind, analysis in made.items() if analysis.places}
        self.of_signal = list(applying.values())
        self.trends = [analysis for analysis in self.of_signal if isinstance(analysis, Trend)]
        self.detectors = [
            kind(plan, applying[kind.builds_on])
            for kind in kinds
            if issubclass(kind, Detector) and kind.builds_on in applying
        ]
