"""EDF, EDF+ and BDF as a source to convert.

The EDF libraries refuse sloppy headers or discontinuous files, or hold a whole BDF file in memory.
"""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from medio import limits
from medio.blocks.segment import Part, Segment, check_rate
from medio.blocks.table import BLOCK, set_timing
from medio.channel import Channel, ChannelInfo
from medio.clock import DAY, SECOND, Zone, from_datetime
from medio.errors import DamagedError, Problem, UnsupportedError
from medio.records.types import Record, note_from, seizure_from
from medio.session import Session, Subject
from medio.storage import text_files
from medio.storage.crypto import Keys

SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "units": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_BLOCK_SECONDS = 4
_ROUNDING = 10_000  # µs by which a writer may have rounded a time stamp
_TAL = re.compile(rb"([+-][0-9]{1,10}(?:\.[0-9]*)?)(?:\x15([0-9]{0,10}\.?[0-9]*))?\x14([^\0]*)")


def _text(field: bytes) -> str:
    return text_files.decode_field(field.replace(b"\0", b" ").strip().removeprefix(b"\xff")).strip()


def _number(text: str) -> float | None:
    match = re.search(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,2})?", text.lower().replace(",", "."))
    return float(match[0]) if match else None


@dataclass(frozen=True)
class _Signal:
    start: int  # within a data record, in bytes
    samples: int
    multiplier: int
    addend: int


class _EdfSegment(Segment):
    def __init__(self, session: "EdfSession", name: str, signal: _Signal, factor: float) -> None:
        super().__init__(session.context, f"{session.path}:{signal.start}", 1, name)
        self.data_path = session.path
        self._session, self._signal, self._factor = session, signal, factor

    def signal_files(self) -> list[str]:
        return [self.data_path]

    def block_encryption(self) -> int:
        return 0

    def _open(self) -> int:
        return len(self._session.groups) - 1

    def _read_blocks(self, first: int, stop: int) -> np.ndarray:
        session, blocks = self._session, np.empty(stop - first, BLOCK)
        starts = session.groups[first : stop + 1]
        blocks["offset"], blocks["length"] = (
            session.header_bytes + starts[:-1] * session.record_bytes,
            np.diff(starts) * session.record_bytes,
        )
        blocks["number"], blocks["count"] = np.arange(first, stop), np.diff(starts) * self._signal.samples
        period = session.record_microseconds / self._signal.samples
        blocks["time"], blocks["slack"], blocks["factor"] = session.onsets[starts[:-1]], period / 2, self._factor
        set_timing(blocks, period)
        return blocks

    @property
    def coding(self) -> Hashable:
        return self  # Where the samples lie in a data record differs from signal to signal.

    def decode_parts(self, parts: Sequence[Part], samples: np.ndarray) -> np.ndarray:
        signal, width, filled = self._signal, self._session.sample_bytes, 0
        for _, blocks in parts:
            data = self._session.stretch(int(blocks[0]["offset"]), int(blocks["length"].sum()))
            own = data.reshape(-1, self._session.record_bytes)[:, signal.start : signal.start + signal.samples * width]
            wide = np.zeros((int(blocks["count"].sum()), 4), np.uint8)
            wide[:, 4 - width :] = own.reshape(-1, width)
            counts = wide.view("<i4")[:, 0] >> 8 * (4 - width)
            samples[filled : filled + len(wide)] = counts * signal.multiplier + signal.addend
            filled += len(wide)
        return np.zeros(sum(len(blocks) for _, blocks in parts), np.uint8)

    def decode(self, blocks: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """In one piece, so that all signals find the same stretch of the file in memory."""
        return self.decode_parts([(self, blocks)], samples)


class EdfSession(Session):
    """EDF has local time and no zone. Signals are read, but nothing is written."""

    def __init__(self, path: Path) -> None:
        super().__init__(str(path), path.stem)
        files = self.context.files
        self._main = main = files.read(self.path, 0, 256)
        count = int(_number(_text(main[252:256])) or 0)
        self.header_bytes = 256 * (count + 1)
        if len(main) < 256 or not 0 < count <= limits.CHANNELS or files.size(self.path) < self.header_bytes:
            raise DamagedError(f"{path} is not an EDF or BDF file, or its header is cut short.")
        self.format, self.sample_bytes = ("BDF", 3) if main[0] == 255 else ("EDF", 2)
        self.record_microseconds = (_number(_text(main[244:252])) or 0) * SECOND
        if not 0 < self.record_microseconds < 10 * DAY:
            raise UnsupportedError(f"{path} states no duration for its data records, so it has no signal to convert.")
        self._read_identity()
        self._cached: tuple[int, np.ndarray] = (0, np.zeros(0, np.uint8))
        self._annotations: list[Record] = []
        signals = self._signal_headers(count)
        self._place_records([signal for signal, header in signals if self._is_annotation(header)])
        self.channels = [
            self._channel(*each) for each in signals if each[0].samples and not self._is_annotation(each[1])
        ]
        if not self.channels:
            raise UnsupportedError(f"{path} holds annotations only.")
        self._measure()

    @property
    def records(self) -> list[Record]:
        return sorted(self._annotations, key=lambda record: record.time)

    def _keys_for(self, password: str) -> Keys | None:
        return None

    def _problem(self, message: str) -> None:
        self.context.report(Problem(self.path, message))

    def _read_identity(self) -> None:
        patient, recording = _text(self._main[8:88]), _text(self._main[88:168])
        parts = ["" if part == "X" else part.replace("_", " ") for part in patient.split()]
        plus = self._main[193:196] == b"DF+" and len(parts) >= 4
        self.subject = Subject(name_1=parts[3], id=parts[0]) if plus else Subject(name_1=patient)
        self.description, self.zone = "" if plus else recording, Zone(0, "local")
        date, time = ([int(part) for part in re.findall("[0-9]+", _text(self._main[at : at + 8]))] for at in (168, 176))
        hour, minute, second = (*time, 0, 0, 0)[:3]
        if len(time) < 2 or hour > 23 or minute > 59 or second > 60:
            hour = minute = second = 0
            self._problem("The start time cannot be read, so the copy starts at midnight. Its clock is not true.")
        self._first_time = (hour * 3600 + minute * 60 + second) * SECOND
        try:
            if stated := re.match(
                rf"Startdate ([0-9]{{1,2}})-({'|'.join(MONTHS)})-([0-9]{{4}})", recording, re.IGNORECASE
            ):
                day = datetime(int(stated[3]), MONTHS.index(stated[2].upper()) + 1, int(stated[1]))
            else:
                day = datetime(date[2] + (1900 if date[2] >= 85 else 2000), date[1], date[0])
            self.time_offset = (
                0 if recording.startswith("Startdate X") else min(max(from_datetime(day), 0), limits.TIME - 1)
            )
        except (ValueError, IndexError):
            self.time_offset = 0
            self._problem("The start date cannot be read, so the copy has none.")

    def _signal_headers(self, count: int) -> list[tuple[_Signal, dict[str, str]]]:
        data, at = self.context.files.read(self.path, 256, 256 * count), 0
        headers: list[dict[str, str]] = [{} for _ in range(count)]
        for name, size in SIGNAL_FIELDS.items():
            for header in headers:
                header[name], at = _text(data[at : at + size]), at + size
        signals, self.record_bytes = [], 0
        for header in headers:
            samples = _number(header["samples"])
            if samples is None or not 0 <= samples <= limits.BLOCK_SAMPLES // 2:
                raise DamagedError(f"{self.path} states no usable number of samples for “{header['label']}”.")
            signals.append((_Signal(self.record_bytes, int(samples), 1, 0), header))
            self.record_bytes += int(samples) * self.sample_bytes
        return signals

    @staticmethod
    def _is_annotation(header: dict[str, str]) -> bool:
        return header["label"].lower() in ("edf annotations", "bdf annotations")

    def _place_records(self, annotation_signals: list[_Signal]) -> None:
        """Find each data record's time, and group neighbours into blocks."""
        files = self.context.files
        count = (files.size(self.path) - self.header_bytes) // max(self.record_bytes, 1)
        stated = int(_number(_text(self._main[236:244])) or -1)
        if not count or not 0 < self.record_bytes <= limits.BLOCK_BYTES:
            raise DamagedError(f"{self.path} holds no complete data record of a usable size.")
        if stated not in (-1, count):
            self._problem(f"The header counts {stated} data records, but the file holds {count}; those were converted.")
        nominal = np.rint(np.arange(count) * self.record_microseconds).astype(np.int64)
        stamped = nominal.copy()
        for index, signal in ((index, signal) for index in range(count) for signal in annotation_signals):
            at = self.header_bytes + index * self.record_bytes + signal.start
            lists = _TAL.findall(files.read_exactly(self.path, at, signal.samples * self.sample_bytes).tobytes())
            if signal is annotation_signals[0]:
                following = stamped[index - 1] + nominal[index] - nominal[index - 1] if index else 0
                stamped[index] = (
                    round(float(lists[0][0]) * SECOND) if lists and lists[0][2][:1] == b"\x14" else following
                )
            self._annotations += self._marks(lists)
        discontinuous = self._main[196:197] == b"D" or np.abs(stamped - stamped[0] - nominal).max() > SECOND
        rising = (np.diff(stamped) > 0).all()
        if discontinuous and not rising and self._main[196:197] == b"D":
            raise DamagedError(f"The data records of {self.path} are not in time order.")
        if discontinuous and rising and (np.diff(stamped) < self.record_microseconds - _ROUNDING).any():
            self._problem("Some data records overlap in time. All are kept; where they do, the later one is shown.")
        elif not (discontinuous and rising) and np.abs(stamped - stamped[0] - nominal).max() > _ROUNDING:
            self._problem("The file is said to be continuous, and was taken so, but its time stamps disagree.")
        self.onsets = max(self._first_time, -int(stamped[0])) + (
            stamped if discontinuous and rising else stamped[0] + nominal
        )
        breaks = np.flatnonzero(np.abs(np.diff(self.onsets) - self.record_microseconds) > 2) + 1
        most = limits.BLOCK_SAMPLES // self.record_bytes
        step = max(1, min(round(_BLOCK_SECONDS * SECOND / self.record_microseconds), most))
        self.groups = np.union1d(np.arange(0, count, step), [*breaks, count]).astype(np.int64)

    def _marks(self, lists: list[tuple[bytes, bytes, bytes]]) -> Iterable[Record]:
        for onset, duration, texts in lists:
            time = max(0, self._first_time + round(float(onset) * SECOND))
            length = round((_number(duration.decode()) or 0) * SECOND)
            for text in filter(None, map(text_files.decode_field, texts.split(b"\x14"))):
                end = time + length if length else None
                seizure = re.fullmatch(r"seizure(?:: (.*))?", text, re.IGNORECASE | re.DOTALL)
                yield seizure_from(time, end, seizure[1] or "") if seizure else note_from(time, text, end)

    def _channel(self, signal: _Signal, header: dict[str, str]) -> Channel:
        low, high, least, greatest = (_number(header[name]) for name in list(SIGNAL_FIELDS)[3:7])
        units, gain, zero, description = header["units"], 1.0, 0.0, [header["transducer"], header["filters"]]
        if low is None or high is None or least is None or greatest is None or low == high or least == greatest:
            units = ""
            self._problem(f"Channel {header['label']} has no usable calibration, so it is in counts.")
        else:
            gain = (high - low) / (greatest - least)
            zero = low / gain - least
        # MED has a factor but no offset. A symmetric range lies half a count off, so count halves.
        multiplier = 2 if abs(zero - round(zero)) > 0.25 else 1
        addend = round(zero * multiplier)
        if abs(addend) > 2**30:
            raise UnsupportedError(f"Channel {header['label']} of {self.path} has an offset that 32 bits cannot hold.")
        if abs(rest := (zero - addend / multiplier) * gain) > abs(gain) * 1e-6:
            description.append(f"Add {rest:.9g} {units} for the EDF values")
            if abs(rest) > abs(gain) / 20:
                self._problem(
                    "Some channels' offsets are no whole count, so their level is up to a quarter of one off."
                )
        rate, name = signal.samples * SECOND / self.record_microseconds, header["label"] or "channel"
        check_rate(self.path, rate, gain)
        info = ChannelInfo(name, rate, units, gain / multiplier, description="; ".join(filter(None, description)))
        scaled = _Signal(signal.start, signal.samples, multiplier, addend)
        return Channel(info, [_EdfSegment(self, name, scaled, gain / multiplier)], times_rise=True)

    def stretch(self, offset: int, size: int) -> np.ndarray:
        """Whole data records. The channels are interleaved, so each asks for what the one before did."""
        start, data = self._cached
        if not start <= offset <= offset + size <= start + len(data):
            self._cached = start, data = offset, self.context.files.read_exactly(self.path, offset, size)
        return data[offset - start : offset - start + size]
