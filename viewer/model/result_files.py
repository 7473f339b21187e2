"""Results without a window: the page as a table, and the candidates."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from medio import DamagedError, Seizure, UnsupportedError
from medio.clock import SECOND
from medio.exchange import szcore_table, text_cell
from medio.toolkit import Progress, report, save_text
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.signal_kernels import aligned
from viewer.engine.signal.signals import Signal
from viewer.engine.survey.survey import Survey
from viewer.model.pane.pane import Pane
from viewer.model.timeline import Timeline
from viewer.model.worklist import Worklist

MOST_CELLS = 200_000_000
# How each of our own results begins: a picture, a PDF, a page's table and a list of candidates.
_RESULTS = (
    rb"\x89PNG.*Software\0medtrace",
    rb"%PDF.*/Creator \(\xfe\xff\0m\0e\0d\0t\0r\0a\0c\0e\)",
    rb"time,[^\n]*\n[0-9]+\.[0-9]{7},",
    rb"onset\tduration\teventType\tconfidence[^\n]*\n[^\t]*\t[^\t]*\t(bckg|sz\t[01]\.[0-9]{2}\t)",
)
_ROUNDING = 0.5  # µs by which a stored time may differ from a sample's true one.


def is_earlier_result(path: Path) -> bool:
    """Whether a file is a snapshot or a list of candidates of ours, which a new one may replace."""
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError:
        return False
    return any(re.match(pattern, start, re.DOTALL) for pattern in _RESULTS)


def _row_times(signal: Signal, start: float, end: float, nominal_period: float) -> np.ndarray:
    """A signal's pieces within a range, with more at the nominal rate where it has gaps."""
    pieces, reached = [], start
    for time, period, count, _ in signal.pieces:
        first, stop = (int(np.clip(np.ceil((edge - time - _ROUNDING) / period), 0, count)) for edge in (start, end))
        if first >= stop:
            continue
        begins = time + first * period
        missing = int((begins - reached) / nominal_period + 1e-3)  # A whole number must not be rounded down.
        if missing > 0:
            pieces.append((reached, nominal_period, missing, 1))
        pieces.append((begins, period, stop - first, 1))
        reached = time + stop * period
    missing_at_end = max(0, np.ceil((end - reached - _ROUNDING) / nominal_period))
    return np.array([*pieces, (reached, nominal_period, missing_at_end, 1)], np.float64)


def _table_lines(pane: Pane, renderer: Renderer) -> Iterator[str]:
    timeline, traces = pane.timeline, pane.traces.shown
    start = timeline.elapsed(pane.paging.start)
    end = timeline.elapsed(min(pane.paging.end, timeline.end_time))
    rates = [pane.traces.rate_of(trace) for trace in traces]
    fastest = max(rates, default=1.0)
    if (end - start) / SECOND * fastest * len(traces) > MOST_CELLS:
        raise UnsupportedError(f"The table would have more than {MOST_CELLS:,} cells. Choose fewer seconds.")
    signals = renderer.signals(pane.request()._replace(rows=pane.rows.placed(pane.rows.canvas, traces)))
    fullest = max(range(len(traces)), key=lambda index: (rates[index], len(signals[index].values)))
    pieces = _row_times(signals[fullest], start, end, SECOND / fastest)
    seconds = Signal(np.zeros(0), pieces).times() / SECOND
    table = np.column_stack([seconds, *(aligned(*signal, pieces) for signal in signals)])
    yield ",".join(["time", *(text_cell(trace.label, ",") for trace in traces)])
    row_format = ",".join(["%.7f", *("%.8g" for _ in traces)])
    for row in table.tolist():
        yield row_format % tuple(row)


def write_table(pane: Pane, renderer: Renderer, path: Path) -> None:
    """Write every trace at the sample times of the fastest. Slower ones are interpolated, and gaps are nan."""
    save_text(path, "\n".join(_table_lines(pane, renderer)) + "\n")


def write_candidates(timeline: Timeline, path: Path, budget: int, progress: Progress | None = None) -> int:
    """Search the recording, write the candidates, and return their number.

    It uses no cache, so that `recording.faults` then holds all that could not be searched.
    """
    survey, part = Survey(timeline.recording, None, budget), timeline.part
    if not survey.searches_eeg:
        raise UnsupportedError(f"{part.path} has no EEG channel to search for seizures.")
    worklist = Worklist(timeline)
    try:
        survey.finish(lambda: report(progress, survey.progress))
        if timeline.recording.faults and not survey.has_read_signal():
            is_locked = any(fault.locked for fault in timeline.recording.fault_spans())
            advice = "Enter the level 2 password." if is_locked else "Run `medio verify`."
            raise DamagedError(f"No signal of {part.path} can be read, so none was searched. {advice}")
        worklist.set_findings(survey.findings)
    finally:
        survey.close()
    rows = []
    for finding in worklist.open:
        start, end = worklist.span_of(finding)
        rows.append((Seizure(start, end, channels=finding.labels), finding.confidence))
    save_text(path, szcore_table(part, rows))
    return len(rows)
