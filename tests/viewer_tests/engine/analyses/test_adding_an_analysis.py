"""A trend is one class: it is computed, cached and drawn with no change elsewhere."""

from collections import Counter

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFont, QImage, QPainter
from support import SECOND, START, write_session

import medio
from viewer.engine.analyses.analysis import Trend
from viewer.engine.analyses.catalogue import ANALYSES
from viewer.engine.analyses.plots import BandPlot, PlotBand
from viewer.engine.analyses.seizure_detector import SeizureDetector
from viewer.engine.analyses.seizure_features import SeizureFeatures
from viewer.engine.analyses.tiles import EPOCH, EPOCHS, TILE_SECONDS
from viewer.engine.signal.signals import Recording
from viewer.engine.survey.survey import Survey
from viewer.engine.survey.survey_store import SurveyStore
from viewer.engine.survey.trend_panels import read_panels
from viewer.ui.trends.trend_painter import TrendPainter
from viewer.ui.widgets.theme import theme_named

TILES = 2
SECONDS = TILES * TILE_SECONDS


class PeakToPeak(Trend):
    name = "peak to peak"
    version = 1
    rate = 32
    margin_seconds = 5

    def measure(self, signal):
        assert len(signal.values) == (TILE_SECONDS + 2 * self.margin_seconds) * self.rate
        return np.ptp(signal.without_margins(signal.values).reshape(EPOCHS, -1), axis=1)

    def plot(self, shown, whole, has_fixed_scale):
        heights = shown[0] / 1000
        return BandPlot(weight=1, title="Size", bands=[PlotBand(np.zeros_like(heights), heights, "accent")])


@pytest.fixture
def path(tmp_path):
    """A sine of 200 µV from peak to peak, and then one of 800."""
    sizes = np.repeat([100, 400], SECONDS * 256 // 2)
    return write_session(tmp_path / "a.medd", {"Cz": sizes * np.sin(2 * np.pi * np.arange(len(sizes)) / 256)})


@pytest.fixture
def computed_at_opening(path, tmp_path, monkeypatch):
    """Opens the recording with the toy beside the real analyses, and gives the tiles that each has computed."""
    counts = Counter()
    real_put, real_scores = SurveyStore.put, SeizureDetector.scores

    def put(store, analysis, *rest):
        counts[analysis.name] += 1
        real_put(store, analysis, *rest)

    def scores(detector, *arguments):
        counts[detector.name] += 1
        return real_scores(detector, *arguments)

    monkeypatch.setattr(SurveyStore, "put", put)
    monkeypatch.setattr(SeizureDetector, "scores", scores)

    def opening(analyses=(*ANALYSES, PeakToPeak)):
        counts.clear()
        survey = Survey(Recording(medio.open(path)), tmp_path / "cache", 1 << 26, analyses=analyses)
        survey.finish()
        survey.close()
        return dict(counts)

    return opening


class NoClock:
    def labelled_ticks(self, *_):
        return []


def test_a_new_trend_is_drawn_from_the_cache(path, tmp_path, computed_at_opening, reads, qapp):
    computed_at_opening()
    reads.clear()
    survey = Survey(Recording(medio.open(path)), tmp_path / "cache", 1 << 26, analyses=[PeakToPeak])
    survey.finish()
    panels = read_panels(survey, START, START + SECONDS * SECOND, 200, is_scalp=True)
    survey.close()
    image, theme = QImage(400, 100, QImage.Format.Format_RGB32), theme_named("Light")
    image.fill(theme("paper"))
    with QPainter(image) as painter:
        TrendPainter(painter, QRectF(100, 0, 200, 100), 100, theme, QFont()).paint(panels, NoClock())
    heights = [sum(image.pixelColor(x, y) == theme("accent") for y in range(100)) for x in (150, 250)]
    assert (heights, reads) == (pytest.approx([20, 80], abs=2), [])


def test_a_new_trend_is_computed_alone_and_once(computed_at_opening):
    computed_at_opening(ANALYSES)
    assert computed_at_opening() == {PeakToPeak.name: TILES}
    assert computed_at_opening() == {}


@pytest.mark.parametrize(
    ("changed", "field", "value", "also_stale"),
    [
        (PeakToPeak, "version", 2, []),
        (PeakToPeak, "rate", 64, []),
        (PeakToPeak, "margin_seconds", 1, []),
        (SeizureDetector, "version", 0, []),
        (SeizureFeatures, "version", 0, [SeizureDetector]),
    ],
)
def test_a_change_computes_only_that_analysis_and_what_builds_on_it(
    changed, field, value, also_stale, computed_at_opening, monkeypatch
):
    computed_at_opening()
    monkeypatch.setattr(changed, field, value)
    assert computed_at_opening() == {kind.name: TILES for kind in [changed, *also_stale]}


def test_a_wider_margin_of_another_analysis_changes_no_rows(path):
    def rows(analyses):
        survey = Survey(Recording(medio.open(path)), None, 1 << 26, analyses=analyses)
        survey.finish()
        return np.vstack([survey.columns(trend, 0, EPOCH, TILES * EPOCHS) for trend in survey.analyses.trends[:3]])

    assert np.allclose(rows([*ANALYSES, PeakToPeak]), rows(ANALYSES), rtol=1e-4, atol=1e-4, equal_nan=True)
