"""Copying a selection to continuous EDF+, and checking the result. It streams, which the EDF libraries cannot."""

import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from medio.conversion.edf_grid import RecordGrid, plan_grid
from medio.conversion.edf_header import edf_header
from medio.conversion.edf_marks import AnnotationSignal
from medio.conversion.edf_signal import SignalCopy
from medio.conversion.selection import Selection
from medio.edf.session import EdfSession
from medio.records.types import Record
from medio.session import Session
from medio.storage.durable import sync
from medio.support.progress import Progress, portion, report

_SAMPLES_PER_BATCH = 2 << 20  # Over all signals, which bounds the memory.
# The progress at which each of the first two passes ends.
_CALIBRATED = 0.3
_WRITTEN = 0.85


def write_edf(selection: Selection, path: Path, records: Sequence[Record], progress: Progress | None) -> None:
    grid = plan_grid(selection)
    signals = [SignalCopy(selection, grid, channel) for channel in selection.channels]
    annotations = AnnotationSignal(selection, grid, records)
    _calibrate(selection, signals, portion(progress, 0, _CALIBRATED))
    with open(path, "wb") as file:
        file.write(edf_header(selection, grid, signals, annotations.samples_per_record))
        for first, stop in _batches(grid, signals, portion(progress, _CALIBRATED, _WRITTEN)):
            columns = [signal.digital(first, stop) for signal in signals]
            columns.append(annotations.digital(first, stop))
            file.write(np.hstack(columns).tobytes())
        sync(file)
    with EdfSession(path) as written:
        _check_signals(selection, grid, signals, written, portion(progress, _WRITTEN, 1))
        selection.check_copy(len(written.records) == annotations.count, "the marks")


def _calibrate(selection: Selection, signals: list[SignalCopy], progress: Progress | None) -> None:
    for start, end in selection.steps(selection.start, selection.end):
        report(progress, (start - selection.start) / (selection.end - selection.start))
        for signal in signals:
            signal.measure(start, end)
    for signal in signals:
        signal.calibrate()


def _batches(grid: RecordGrid, signals: list[SignalCopy], progress: Progress | None) -> Iterator[tuple[int, int]]:
    """The data records in ranges that fit in memory. Progress is reported before each."""
    size = max(1, _SAMPLES_PER_BATCH // sum(signal.samples_per_record for signal in signals))
    for first in range(0, grid.record_count, size):
        report(progress, first / grid.record_count)
        yield first, min(first + size, grid.record_count)


def _check_signals(
    selection: Selection, grid: RecordGrid, signals: list[SignalCopy], written: Session, progress: Progress | None
) -> None:
    checksums = dict.fromkeys(signals, 0)
    for first, stop in _batches(grid, signals, progress):
        for signal, channel in zip(signals, written.channels, strict=True):
            counts = channel.read_counts(first * signal.samples_per_record, stop * signal.samples_per_record)
            levels = signal.levels_of(counts * channel.units_factor)
            checksums[signal] = zlib.crc32(levels.data, checksums[signal])
    for signal, checksum in checksums.items():
        selection.check_copy(checksum == signal.checksum, f"channel {signal.channel.name}")
