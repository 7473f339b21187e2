"""Clinical filters: a first-order LFF, a second-order Butterworth HFF and a notch, each at −3 dB where it says.

They are designed in closed form, since importing scipy.signal would double the time to the first page.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

NOTCH_WIDTH = 2.0  # Hz between its −3 dB points
_TIME_CONSTANTS = 8  # After these, a wrong starting state has faded to 0.03%.
_PASS_THROUGH = (1.0, 0.0, 0.0, 0.0, 0.0)


class Filter(NamedTuple):
    """Frequencies in Hz; 0 is off."""

    lff: float = 0.0
    hff: float = 0.0
    notch: float = 0.0
    zero_phase: bool = False

    def at(self, rate: float) -> "Filter":
        """Without the parts that lie beyond what this sampling rate can hold."""
        lff, hff, notch = (hertz if hertz < 0.49 * rate else 0.0 for hertz in self[:3])
        return Filter(lff, hff, notch, self.zero_phase)


class Design(NamedTuple):
    sections: np.ndarray  # Three rows of b0, b1, b2, a1, a2.
    before: int  # µs of signal needed before a page
    after: int


def _sections(spec: Filter, rate: float) -> list[tuple[float, ...]]:
    # A second pass squares the response, so each pass must lose only 1.5 dB at the stated frequency.
    loss = math.sqrt(2) - 1 if spec.zero_phase else 1.0
    sections: list[tuple[float, ...]] = []
    if spec.lff:
        k = math.tan(math.pi * spec.lff / rate) * loss**0.5
        sections.append((1 / (1 + k), -1 / (1 + k), 0.0, (k - 1) / (1 + k), 0.0))
    if spec.hff:
        k = math.tan(math.pi * spec.hff / rate) / loss**0.25
        a0 = 1 + math.sqrt(2) * k + k * k
        sections.append(
            (k * k / a0, 2 * k * k / a0, k * k / a0, 2 * (k * k - 1) / a0, (1 - math.sqrt(2) * k + k * k) / a0)
        )
    if spec.notch:
        gain = 1 / (1 + math.tan(math.pi * min(NOTCH_WIDTH, spec.notch) / rate) * loss**0.5)
        middle = -2 * gain * math.cos(2 * math.pi * spec.notch / rate)
        sections.append((gain, middle, gain, middle, 2 * gain - 1))
    return sections


@lru_cache(256)
def design(spec: Filter, rate: float) -> Design:
    sections = _sections(spec.at(rate), rate)
    slowest = max(
        (abs((-a1 + sign * complex(a1 * a1 - 4 * a2) ** 0.5) / 2) for *_, a1, a2 in sections for sign in (1, -1)),
        default=0,
    )
    settling = _TIME_CONSTANTS / -math.log(slowest) if slowest > 1e-3 else 0
    edge, margin = math.ceil(3e6 / rate), math.ceil((settling + 3) * 1e6 / rate)
    padded = [*sections, *[_PASS_THROUGH] * (3 - len(sections))] if sections else []
    return Design(np.array(padded, np.float64).reshape(-1, 5), margin, margin if spec.zero_phase else edge)
