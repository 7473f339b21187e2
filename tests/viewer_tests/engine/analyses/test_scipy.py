"""scipy serves the background pass, and nothing that the reader waits for."""

import subprocess
import sys

import pytest
from scipy import signal
from support import ROOT, noise, write_session

from viewer.engine.analyses.tile_signal import low_pass

FIRST_PAGE = """
import sys
sys.path.insert(0, "tests")
import medio
import viewer.ui.trends.trend_painter
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.page_request import FilteredSource
from viewer.engine.signal.filters import Filter
from viewer.engine.signal.signals import Recording
from viewer.engine.survey.survey import Survey
from viewer_tests.engine.surveying import page_of

recording = Recording(medio.open(sys.argv[1]))
survey = Survey(recording, None, 1 << 24)
filtered_sources = (FilteredSource(survey.plan.traces[0].source, Filter(1, 70, 50)),)
Renderer(recording, 1 << 24, survey).complete(page_of(recording.origin, 10_000_000, filtered_sources))
print(*(name for name in sys.modules if name.startswith("scipy")))
survey.finish()
print(*(name for name in sys.modules if name.startswith("scipy")))
"""


def test_the_first_page_does_not_load_scipy_and_the_pass_does(tmp_path):
    command = [sys.executable, "-c", FIRST_PAGE, write_session(tmp_path / "a.medd", {"Cz": noise(256 * 20)})]
    run = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True, timeout=600)
    at_first_page, after_the_pass = (line.split() for line in run.stdout.splitlines())
    # numba itself imports the bare package, to check its version.
    assert {"scipy.fft", "scipy.signal"}.isdisjoint(at_first_page)
    assert "scipy.fft" in after_the_pass


@pytest.mark.parametrize(("cutoff", "taps", "beta"), [(28 / 256, 65, 5), (15 / 64, 97, 3), (2 / 64, 97, 3)])
def test_the_filters_equal_scipys(cutoff, taps, beta):
    expected = signal.firwin(taps, cutoff, window=("kaiser", beta), fs=1)
    assert low_pass(cutoff, taps, beta) == pytest.approx(expected, abs=1e-7)
