"""Writing continuous EDF+ as a stream, which the EDF libraries cannot."""

import math
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from pathlib import Path

import numpy as np

from medio.channel import Channel
from medio.clock import DAY, SECOND, to_datetime
from medio.conversion.options import Selection, as_note
from medio.edf.session import MONTHS, SIGNAL_FIELDS, EdfSession
from medio.errors import UnsupportedError
from medio.records import describe
from medio.records.types import Record, Seizure, with_tags
from medio.session import uncovered
from medio.storage.durable import sync
from medio.support.progress import Progress, portion, report
from medio.units import microvolts_in

NO_SIGNAL = "No signal"
_TICKS = 10  # EDF+ readers count time in tenths of a microsecond.
_LEVELS = 65535


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u"))
    return re.sub(r"[^ -~]", "_", "".join(letter for letter in plain if not unicodedata.combining(letter)))


def _eight_characters(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    for decimals in range(7, -1, -1):
        if abs(value) < 1e8:
            text = format(Decimal(f"{value:.12g}").quantize(Decimal(10) ** -decimals, rounding), "f")
            if len(text := text.rstrip("0").rstrip(".") if decimals else text) <= 8:
                return text
    raise UnsupportedError(f"The value {value:g} is too large for an EDF header. Leave that channel out.")


def _seconds(ticks: int) -> str:
    return f"{Decimal(ticks).scaleb(-7).normalize():f}"


@dataclass
class _Signal:
    channel: Channel
    samples: int  # in a data record
    unit: float  # by which physical values are multiplied
    low: str = "0"
    high: str = "1"
    levels: int = 1
    checksum: int = 0  # Of the levels written.

    def level_of(self, values: np.ndarray) -> np.ndarray:
        low, high = float(self.low), float(self.high)
        return np.rint((values - low) / (high - low) * self.levels).clip(0, self.levels).astype(np.int32)


class EdfWriter:
    def __init__(self, selection: Selection, records: Sequence[Record]) -> None:
        self._selection, channels = selection, selection.channels
        rate = Counter(channel.sampling_rate for channel in channels).most_common(1)[0][0]
        self._duration = _eight_characters(max(round(rate), 1) / rate)
        self._ticks = int(Decimal(self._duration).scaleb(7))
        lead = next(channel for channel in channels if channel.sampling_rate == rate)
        near = lead.read_samples(selection.start, selection.start + math.ceil(SECOND / rate), skip_damage=True)
        self._start = int(near.blocks[0]["time"]) if len(near.blocks) else selection.start
        self._count = max(1, math.ceil((selection.end - self._start - 0.5 * SECOND / rate) * _TICKS / self._ticks))
        self._wall = (
            self._start + selection.shift if selection.options.deidentify else selection.session.clock.wall(self._start)
        )
        self._signals = [self._signal(channel) for channel in channels]
        self._lists = self._annotation_lists(records)
        longest = max(map(len, self._lists), default=0)
        self._annotation_bytes = (32 + longest + sum(map(len, self._lists)) // self._count + 2) // 2 * 2

    def _signal(self, channel: Channel) -> _Signal:
        exact = channel.sampling_rate * float(self._duration)
        samples = max(1, math.ceil(exact * (1 - 2e-6)))
        if abs(samples / exact - 1) > 2e-6:
            self._selection.notice(
                f"Channel {channel.name} was resampled from {channel.sampling_rate:g} to "
                f"{samples / float(self._duration):g} Hz, since EDF has whole samples in each data record."
            )
        return _Signal(channel, samples, microvolts_in(channel.units) or 1.0)

    def _annotation_lists(self, records: Sequence[Record]) -> list[bytes]:
        selection = self._selection
        start = self._start + selection.shift
        marks = []
        for record in selection.records(records):
            if isinstance(record, Seizure):
                text = with_tags(
                    record.text, type=record.classification, onset=record.onset_kind, reviewer=record.reviewer
                )
                if record.channels:
                    selection.notice("EDF has no place for a seizure's onset channels, so they were left out.")
                marks.append((record.time, record.end_time, f"Seizure: {text}" if text else "Seizure"))
            elif not describe.is_housekeeping(record):
                marks.append((record.time, record.end_time, as_note(record).text or "Note"))
        whole = (self._start, self._start + self._count * self._ticks // _TICKS)
        covers = {channel: channel.coverage(selection.start, selection.end) for channel in selection.channels}
        shared = uncovered(whole, [span for spans in covers.values() for span in spans])
        gaps: dict[tuple[int, int], list[str]] = {}
        slowest_rate = min(channel.sampling_rate for channel in covers)
        for channel, spans in covers.items():
            for found, rate in ((shared, slowest_rate), (uncovered(whole, spans + shared), channel.sampling_rate)):
                for gap in found:
                    if gap[1] - gap[0] > 1.5 * SECOND / rate:
                        gaps.setdefault(gap, []).append(channel.name)
        for (begin, end), names in gaps.items():
            text = NO_SIGNAL if len(names) == len(selection.channels) else f"{NO_SIGNAL}: {', '.join(names)}"[:200]
            marks.append((begin + selection.shift, end + selection.shift, text))
            selection.notice(f"EDF has no gaps: they are filled with a flat line and annotated “{NO_SIGNAL}”.")
        lists = []
        for time, end_time, text in sorted(marks, key=lambda mark: mark[0]):
            onset = (time - start + self._wall % SECOND) * _TICKS
            duration = "" if end_time is None else f"\x15{_seconds((end_time - time) * _TICKS)}"
            text = re.sub("[\0\x14\x15\r\n]", " ", text)
            lists.append(f"{'+' * (onset >= 0)}{_seconds(onset)}{duration}\x14{text}\x14\0".encode(errors="replace"))
        return lists

    def _calibrate(self, progress: Progress | None) -> None:
        """Give each signal the range of its values, with one level for each count if 16 bits allow it."""
        selection = self._selection
        extremes = np.tile([np.inf, -np.inf], (len(self._signals), 1))
        for start, end in selection.steps(selection.start, selection.end):
            report(progress, (start - selection.start) / (selection.end - selection.start))
            for row, signal in zip(extremes, self._signals, strict=True):
                samples = signal.channel.read_samples(start, end, skip_damage=True)
                selection.check_readable(signal.channel, samples)
                values = samples.values() * signal.unit
                row[:] = np.fmin.reduce(values, initial=row[0]), np.fmax.reduce(values, initial=row[1])
                if np.isnan(values).any():
                    selection.notice(
                        f"Channel {signal.channel.name} has missing samples, which EDF shows as a flat line."
                    )
        for (low, high), signal in zip(extremes, self._signals, strict=True):
            step = abs((signal.channel.units_factor or 1) * signal.unit)
            low, high = (low, max(high, low + step)) if low <= high else (0, step)
            signal.low, signal.high = _eight_characters(low, ROUND_FLOOR), _eight_characters(high, ROUND_CEILING)
            signal.levels = round((high - low) / step)
            exact = max(abs(float(signal.low) - low), abs(float(signal.high) - high)) < step / 100
            if signal.levels > _LEVELS or not exact:
                # No more levels than a reader that counts from zero in 32 bits can follow.
                width = float(signal.high) - float(signal.low)
                signal.levels = max(1, int(min(_LEVELS, width / max(abs(low), abs(high), 1e-30) * 2**28)))
                if (coarse := width / signal.levels) > step:
                    units = "µV" if microvolts_in(signal.channel.units) else signal.channel.units
                    selection.notice(
                        f"Channel {signal.channel.name} loses precision in EDF's 16 bits: "
                        f"its steps are {coarse:.3g} instead of {step:.3g} {units}."
                    )

    def _label(self, name: str, taken: list[str]) -> str:
        """Sixteen ASCII characters. A long name keeps its end, which has the contact's number."""
        plain = _ascii(name).strip()
        label = plain if len(plain) <= 16 else f"{plain[:10]}~{plain[-5:]}"
        if label in taken or label.lower().endswith("df annotations"):
            label = f"{label[:10]}({len(taken)})"
        if label != name:
            self._selection.notice(f"Channel “{name}” is named “{label}” in the copy, to suit EDF.")
        return label

    def _header(self) -> bytes:
        session, options = self._selection.session, self._selection.options
        moment = to_datetime(self._wall)
        dated = session.clock.knows_date and not options.deidentify and 1985 <= moment.year <= 2084
        # What was behind a password goes into a file that has none only if that was chosen.
        named = session.subject and not options.deidentify and not (session.is_encrypted and options.keep_encryption)
        code, name = (session.subject.id, session.subject.name) if session.subject and named else ("", "")
        code, name = (_ascii(text).replace(" ", "_")[:36] or "X" for text in (code, name))
        date = f"{moment.day:02}-{MONTHS[moment.month - 1]}-{moment.year}" if dated else "X"
        main = [
            ("0", 8),
            (f"{code} X X {name}", 80),
            (f"Startdate {date} X X medtrace", 80),
            (f"{moment:%d.%m.%y}" if dated else "01.01.85", 8),
            (f"{to_datetime(self._wall % DAY):%H.%M.%S}", 8),
            (str(256 * (len(self._signals) + 2)), 8),
            ("EDF+C", 44),
            (str(self._count), 8),
            (self._duration, 8),
            (str(len(self._signals) + 1), 4),
        ]
        labels: list[str] = ["EDF Annotations"]
        rows = []
        for signal in self._signals:
            labels.append(self._label(signal.channel.name, labels))
            units = "uV" if microvolts_in(signal.channel.units) else _ascii(signal.channel.units)
            least = -((signal.levels + 1) // 2)
            rows.append(
                [labels[-1], "", units, signal.low, signal.high, least, least + signal.levels, "", signal.samples, ""]
            )
        rows.append([labels[0], "", "", -1, 1, -32768, 32767, "", self._annotation_bytes // 2, ""])
        cells = main + [(str(row[index]), size) for index, size in enumerate(SIGNAL_FIELDS.values()) for row in rows]
        return "".join(text[:size].ljust(size) for text, size in cells).encode()

    def _digital(self, signal: _Signal, first: int, stop: int) -> np.ndarray:
        selection, period = self._selection, SECOND / signal.channel.sampling_rate
        step = self._ticks / _TICKS / signal.samples
        grid = np.arange(first * signal.samples, stop * signal.samples) * step
        values = np.zeros(len(grid))
        reach = (self._start + int(grid[0] - 2 * period), self._start + int(grid[-1] + 2 * period))
        samples = signal.channel.read_samples(
            max(reach[0], selection.start), min(reach[1], selection.end), skip_damage=True
        )
        for run in samples.runs():
            times = run.times() - self._start
            inside = slice(*grid.searchsorted([times[0] - period / 2, times[-1] + period / 2 + 1]))
            places = np.interp(grid[inside], times, np.arange(len(times)))
            if abs(step / period - 1) <= 2e-6:
                places = np.floor(places + 0.5)
                if (np.diff(places) != 1).any():
                    selection.notice(
                        f"Channel {signal.channel.name} drifts against the clock, "
                        "so single samples were dropped or repeated."
                    )
            values[inside] = np.interp(places, np.arange(len(times)), np.nan_to_num(run.values() * signal.unit))
        levels = signal.level_of(values)
        signal.checksum = zlib.crc32(levels.data, signal.checksum)
        return (levels - (signal.levels + 1) // 2).astype("<i2").reshape(stop - first, -1)

    def _annotations(self, first: int, stop: int, waiting: list[bytes]) -> Iterator[bytes]:
        for index in range(first, stop):
            data = f"+{_seconds(self._wall % SECOND * _TICKS + index * self._ticks)}\x14\x14\0".encode()
            while waiting and len(data) + len(waiting[-1]) <= self._annotation_bytes:
                data += waiting.pop()
            yield data.ljust(self._annotation_bytes, b"\0")

    def write(self, path: Path, progress: Progress | None) -> None:
        self._calibrate(portion(progress, 0, 0.3))
        step = max(1, (2 << 20) // sum(signal.samples for signal in self._signals))
        waiting = self._lists[::-1]
        with open(path, "wb") as file:
            file.write(self._header())
            for first in range(0, self._count, step):
                report(progress, 0.3 + 0.55 * first / self._count)
                stop = min(first + step, self._count)
                annotations = np.frombuffer(b"".join(self._annotations(first, stop, waiting)), "<i2").reshape(
                    stop - first, -1
                )
                file.write(
                    np.hstack(
                        [*(self._digital(signal, first, stop) for signal in self._signals), annotations]
                    ).tobytes()
                )
            sync(file)
        self._read_back(path, step, portion(progress, 0.85, 1))

    def _read_back(self, path: Path, step: int, progress: Progress | None) -> None:
        with EdfSession(path) as written:
            pairs, checksums = list(zip(self._signals, written.channels, strict=True)), [0] * len(self._signals)
            for first in range(0, self._count, step):
                report(progress, first / self._count)
                for place, (signal, channel) in enumerate(pairs):
                    counts = channel.read_counts(first * signal.samples, (first + step) * signal.samples)
                    levels = signal.level_of(counts * channel.units_factor)
                    checksums[place] = zlib.crc32(levels.data, checksums[place])
            for signal, checksum in zip(self._signals, checksums, strict=True):
                self._selection.check_copy(checksum == signal.checksum, f"channel {signal.channel.name}")
            self._selection.check_copy(len(written.records) == len(self._lists), "the marks")
