"""What a page holds besides its columns and its image: baselines, faults, and lines for a PDF."""

import numpy as np

from viewer.engine.intervals import Intervals
from viewer.engine.montage.electrodes import OTHER, OXIMETRY
from viewer.engine.signal.page_request import Fault, PageRequest
from viewer.engine.signal.signals import Recording, Signal

Line = tuple[np.ndarray, np.ndarray]  # x in logical pixels, and the value there. NaN is a break.
_COLUMNS_FOR_A_LEVEL = 256


def baselines(request: PageRequest, columns: np.ndarray) -> np.ndarray:
    """The value at each row's centre: zero, unless the trace has no LFF and its level would carry it off its row."""
    found = np.zeros(len(request.rows))
    half_a_row = request.height / max(len(request.rows), 1) / 2
    for place, row in enumerate(request.rows):
        if not row.filtered_source.filter.lff:
            level = _median_level(columns[:, place])
            if abs(level * row.gain) > half_a_row or row.trace.kind in (OXIMETRY, OTHER):
                found[place] = level
    return found


def _median_level(extremes: np.ndarray) -> float:
    lows, highs = extremes[:, :: max(1, extremes.shape[1] // _COLUMNS_FOR_A_LEVEL)]
    is_reached = lows <= highs
    middles = np.sort(lows[is_reached] / 2 + highs[is_reached] / 2)
    return float(middles[len(middles) // 2]) if len(middles) else 0.0


def faults(request: PageRequest, recording: Recording) -> list[Fault]:
    """The stretches of a page that cannot be read, in each row that shows the channel or has it as its reference."""
    found = []
    for (channel, locked), intervals in _faults_and_problems(recording).items():
        for start, end in intervals.touching(request.start, request.start + request.duration):
            for place, row in enumerate(request.rows):
                if row.filtered_source.source.channel == channel or row.filtered_source.source.reference == (channel,):
                    found.append(Fault(place, start, end, locked))
    return found


def _faults_and_problems(recording: Recording) -> dict[tuple[int, bool], Intervals]:
    """The recording's faults, with the session's problems that have a time counted as damage."""
    session, found = recording.session, dict(recording.faults)
    for problem in session.problems:
        if problem.start_time is None or problem.end_time is None:
            continue
        for index, channel in enumerate(session.channels):
            if problem.channel in (None, channel.name):
                known = found.get((index, False), Intervals()).spans
                found[index, False] = Intervals([*known, (problem.start_time, problem.end_time)])
    return found


def line_of_samples(request: PageRequest, left: float, signal: Signal) -> Line:
    """A line through every sample on the page, and one beyond either edge. `left` is as in a Page."""
    times, values = signal.with_breaks()
    x = (times - left) * (request.width / request.duration)
    inside = slice(max(0, x.searchsorted(0) - 1), x.searchsorted(request.width) + 1)
    return x[inside], values[inside]


def line_of_extremes(request: PageRequest, extremes: np.ndarray) -> Line:
    """A line down and up through a trace's [low or high, column], so that every peak is drawn."""
    count = extremes.shape[1]
    x = np.repeat((np.arange(count) + 0.5) * request.width / count, 2)
    return x, np.where(np.isfinite(extremes), extremes, np.nan).T.ravel()
