"""Clinical filters: a first-order LFF, a second-order Butterworth HFF and a notch, each at −3 dB where it says.

They are designed in closed form, since importing scipy.signal would double the time to the first page.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from medio.clock import SECOND

NOTCH_WIDTH = 2.0  # Hz between its −3 dB points
_TIME_CONSTANTS = 8  # After these, a wrong starting state has faded to 0.03%.
_EDGE_SAMPLES = 3  # The line through a page's edge needs these beyond it, even without a filter.
_HIGHEST_SHARE_OF_RATE = 0.49  # Just under half, at which the designs have no solution.
_NEGLIGIBLE_POLE = 1e-3
SECTIONS_SHAPE = (3, 5)

_Section = tuple[float, float, float, float, float]  # b0, b1, b2, a1, a2
_PASS_THROUGH: _Section = (1.0, 0.0, 0.0, 0.0, 0.0)


class Filter(NamedTuple):
    """Frequencies in Hz; 0 is off."""

    lff: float = 0.0
    hff: float = 0.0
    notch: float = 0.0
    zero_phase: bool = False

    def at(self, rate: float) -> "Filter":
        """The filter without the parts that lie beyond what this sampling rate can hold."""
        limit = _HIGHEST_SHARE_OF_RATE * rate
        lff, hff, notch = (hertz if hertz < limit else 0.0 for hertz in (self.lff, self.hff, self.notch))
        return Filter(lff, hff, notch, self.zero_phase)


class Design(NamedTuple):
    sections: np.ndarray  # Three rows of b0, b1, b2, a1, a2, or none if nothing is filtered.
    before: int  # µs of signal needed before a page
    after: int


def _high_pass(hertz: float, rate: float, loss: float) -> _Section:
    k = math.tan(math.pi * hertz / rate) * loss**0.5
    return 1 / (1 + k), -1 / (1 + k), 0.0, (k - 1) / (1 + k), 0.0


def _low_pass(hertz: float, rate: float, loss: float) -> _Section:
    k = math.tan(math.pi * hertz / rate) / loss**0.25
    a0 = 1 + math.sqrt(2) * k + k * k
    b0 = k * k / a0
    return b0, 2 * b0, b0, 2 * (k * k - 1) / a0, (1 - math.sqrt(2) * k + k * k) / a0


def _notch(hertz: float, rate: float, loss: float) -> _Section:
    gain = 1 / (1 + math.tan(math.pi * min(NOTCH_WIDTH, hertz) / rate) * loss**0.5)
    middle = -2 * gain * math.cos(2 * math.pi * hertz / rate)
    return gain, middle, gain, middle, 2 * gain - 1


def _sections(spec: Filter, rate: float) -> list[_Section]:
    # A second pass squares the response, so each pass must lose only 1.5 dB at the stated frequency.
    loss = math.sqrt(2) - 1 if spec.zero_phase else 1.0
    sections = []
    if spec.lff:
        sections.append(_high_pass(spec.lff, rate, loss))
    if spec.hff:
        sections.append(_low_pass(spec.hff, rate, loss))
    if spec.notch:
        sections.append(_notch(spec.notch, rate, loss))
    return sections


def _settling_samples(sections: list[_Section]) -> float:
    """How long the filter remembers its starting state, which its slowest pole decides."""
    slowest = 0.0
    for *_, a1, a2 in sections:
        root = complex(a1 * a1 - 4 * a2) ** 0.5
        slowest = max(slowest, abs((-a1 + root) / 2), abs((-a1 - root) / 2))
    return _TIME_CONSTANTS / -math.log(slowest) if slowest > _NEGLIGIBLE_POLE else 0


@lru_cache(256)
def design(spec: Filter, rate: float) -> Design:
    sections = _sections(spec.at(rate), rate)
    edge = math.ceil(_EDGE_SAMPLES * SECOND / rate)
    margin = math.ceil((_settling_samples(sections) + _EDGE_SAMPLES) * SECOND / rate)
    rows, columns = SECTIONS_SHAPE
    while 0 < len(sections) < rows:
        sections.append(_PASS_THROUGH)
    return Design(np.array(sections, np.float64).reshape(-1, columns), margin, margin if spec.zero_phase else edge)
