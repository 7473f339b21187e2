"""Results without a window: the page as a table, and the candidates."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from medio import DamagedError, Seizure, UnsupportedError
from medio.clock import SECOND
from medio.exchange import szcore_table, text_cell
from medio.toolkit import Progress, report, save_text
from viewer.engine.montage.electrodes import EEG
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.signal_kernels import aligned
from viewer.engine.signal.signals import Recording, Signal
from viewer.engine.survey.survey import Survey
from viewer.model.candidates import Candidates
from viewer.model.marks.mark_list import MarkList
from viewer.model.view import View

MOST_CELLS = 200_000_000
_RESULTS = (
    rb"\x89PNG.*Software\0medtrace",
    rb"%PDF.*/Creator \(\xfe\xff\0m\0e\0d\0t\0r\0a\0c\0e\)",
    rb"time,[^\n]*\n[0-9]+\.[0-9]{7},",
    rb"onset\tduration\teventType\tconfidence[^\n]*\n[^\t]*\t[^\t]*\t(bckg|sz\t[01]\.[0-9]{2}\t)",
)


def is_earlier_result(path: Path) -> bool:
    """Whether a file is a snapshot or a list of candidates of ours, which a new one may replace."""
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError:
        return False
    return any(re.match(pattern, start, re.DOTALL) for pattern in _RESULTS)


def _timeline(signal: Signal, start: float, end: float, period: float) -> np.ndarray:
    """A signal's pieces, with more at the nominal rate where it has gaps, within a range."""
    pieces, reached = [], start
    for time, own_period, count, _ in signal.pieces:
        first, stop = (int(np.clip(np.ceil((edge - time - 0.5) / own_period), 0, count)) for edge in (start, end))
        if first < stop:
            missing = int((time + first * own_period - reached) / period + 1e-3)
            pieces += [(reached, period, missing, 1)] * (missing > 0) + [
                (time + first * own_period, own_period, stop - first, 1)
            ]
            reached = time + stop * own_period
    return np.array([*pieces, (reached, period, max(0, np.ceil((end - reached - 0.5) / period)), 1)], np.float64)


def _table_lines(view: View, renderer: Renderer) -> Iterator[str]:
    traces = [trace for trace in view.ordered if trace.label not in view.hidden]
    start, end = (
        view.start - renderer.recording.origin,
        min(view.start + view.duration, view.session.end_time) - renderer.recording.origin,
    )
    fastest = max(map(view.rate_of, traces), default=1.0)
    if (end - start) / SECOND * fastest * len(traces) > MOST_CELLS:
        raise UnsupportedError(f"The table would have more than {MOST_CELLS:,} cells. Choose fewer seconds.")
    signals = renderer.signals(view.request()._replace(rows=view.rows_for(view.canvas, traces)))
    lead = max(range(len(traces)), key=lambda index: (view.rate_of(traces[index]), len(signals[index].values)))
    pieces = _timeline(signals[lead], start, end, SECOND / fastest)
    table = np.column_stack(
        [Signal(np.zeros(0), pieces).times() / SECOND, *(aligned(*signal, pieces) for signal in signals)]
    )
    yield ",".join(["time", *(text_cell(trace.label, ",") for trace in traces)])
    form = ",".join(["%.7f", *["%.8g"] * len(traces)])
    yield from (form % tuple(row) for row in table.tolist())


def write_table(view: View, renderer: Renderer, path: Path) -> None:
    """Every trace at the sample times of the fastest; slower ones are interpolated, and gaps are nan."""
    save_text(path, "\n".join(_table_lines(view, renderer)) + "\n")


def write_candidates(recording: Recording, path: Path, budget: int, progress: Progress | None = None) -> int:
    """It uses no cache, so that `recording.faults` then holds all that could not be searched."""
    survey, session = Survey(recording, None, budget), recording.session
    if not any(trace.kind == EEG for trace in survey.plan.traces):
        raise UnsupportedError(f"{session.path} has no EEG channel to search for seizures.")
    try:
        survey.finish(lambda: report(progress, survey.progress))
        has_read = survey.has_read_signal()
    finally:
        survey.close()
    if recording.faults and not has_read:
        raise DamagedError(f"No signal of {session.path} can be read, so none was searched. Run `medio verify`.")
    candidates = Candidates(session, survey.plan, {})
    candidates.update(survey.findings, MarkList.of())
    rows = [
        (Seizure(*candidates.span_of(each), channels=candidates.labels_of(each)), each.confidence)
        for each in candidates.open
    ]
    save_text(path, szcore_table(session, rows))
    return len(rows)
