"""One detector's search of a recording: its scores so far, and the findings in them."""

import numpy as np

from viewer.engine.analyses.analysis import Detector
from viewer.engine.analyses.findings import Finding
from viewer.engine.survey.survey_cache import SurveyCache
from viewer.engine.survey.survey_store import SurveyStore


class Search:
    def __init__(self, detector: Detector) -> None:
        self.findings: list[Finding] = []
        self._detector = detector
        # Stale scores stay until new ones replace them, so that a finding does not blink while a recording grows.
        self._scores: dict[int, np.ndarray] = {}

    def update(self, cache: SurveyCache, tiles: set[int]) -> None:
        """Score the tiles whose neighbours are known by now, and list the findings anew. `tiles` are all there are."""
        with cache.held() as store:
            up_to_date = store.results(self._detector).done & self._scores.keys()
            due = sorted((store.results(self._detector.features).done & tiles) - up_to_date)
        fresh = {}
        for tile in due:
            with cache.held() as store:  # For one tile at a time, so that a page need not wait for all.
                scores = self._scores_of(tile, store, tiles)
            if scores is not None:
                fresh[tile] = scores
        if fresh:
            self._scores |= fresh
            self.findings = self._detector.findings(self._scores)

    def _scores_of(self, tile: int, store: SurveyStore, tiles: set[int]) -> np.ndarray | None:
        """A tile's scores from the store, where they are put first if need be. None while a neighbour is missing."""
        scores = store.results(self._detector)
        if tile not in scores.done:
            features = store.results(self._detector.features)
            neighbourhood = tiles.intersection(self._detector.neighbourhood(tile))
            if not neighbourhood <= features.done:
                return None
            around = {each: features.done_tile(each) for each in sorted(neighbourhood)}
            scores.put(tile, self._detector.scores(around[tile], list(around.values())))
        return scores.done_tile(tile)
