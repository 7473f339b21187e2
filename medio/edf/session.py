"""EDF, EDF+ and BDF as a source to convert.

The EDF libraries refuse sloppy headers or discontinuous files, or hold a whole BDF file in memory.
"""

from pathlib import Path
from typing import NamedTuple

from medio import limits
from medio.blocks.segment import check_rate
from medio.channel import Channel, ChannelInfo
from medio.clock import DAY, SECOND, Zone
from medio.edf.annotations import is_annotation_label
from medio.edf.calibration import Calibration
from medio.edf.data_records import DataRecords, SignalPlace
from medio.edf.header import PART_BYTES, MainHeader, number_in, signal_headers
from medio.edf.segment import EdfSegment
from medio.errors import DamagedError, Problem, UnsupportedError
from medio.records.types import Record
from medio.session import Session
from medio.storage.crypto import Keys

_LONGEST_RECORD = 10 * DAY
_UNKNOWN_COUNT = -1  # Of data records, in a file that was never closed.
_LARGEST_ADDEND = 2**30  # It leaves room in 32 bits for the digital values.
# A lost offset of more than so many digital steps is written into the description, or reported as well.
_NOTED_OFFSET_STEPS = 1e-6
_REPORTED_OFFSET_STEPS = 0.05


class _Signal(NamedTuple):
    header: dict[str, str]
    place: SignalPlace

    @property
    def holds_annotations(self) -> bool:
        return is_annotation_label(self.header["label"])


class EdfSession(Session):
    """An EDF or BDF file. It has local time and no zone. Signals are read, but nothing is written."""

    def __init__(self, path: Path) -> None:
        super().__init__(str(path), path.stem)
        main, signal_count = self._read_main_header()
        self._main = main
        self.format = "BDF" if main.is_bdf else "EDF"
        record_duration = (main.number("record_seconds") or 0) * SECOND
        if not 0 < record_duration < _LONGEST_RECORD:
            raise UnsupportedError(f"{path} states no duration for its data records, so it has no signal to convert.")
        start_time = self._start_of_day(main)
        self._read_identity()

        sample_bytes = 3 if main.is_bdf else 2
        signals = self._read_signals(signal_count, sample_bytes)
        record_bytes = sum(signal.place.samples for signal in signals) * sample_bytes
        header_bytes = PART_BYTES * (signal_count + 1)
        data = DataRecords(self.context.files, self.path, header_bytes, record_bytes, sample_bytes, record_duration)
        self._check_record_count(main, data.count)
        stamps, lists = data.read_annotations([signal.place for signal in signals if signal.holds_annotations])
        self._marks = [mark for each in lists for mark in each.marks(start_time)]
        data.place(stamps, start_time, main.is_discontinuous, self._problem)

        self.channels = [
            self._channel(signal, data) for signal in signals if signal.place.samples and not signal.holds_annotations
        ]
        if not self.channels:
            raise UnsupportedError(f"{path} holds annotations only.")
        self._measure()

    @property
    def records(self) -> list[Record]:
        return sorted(self._marks, key=lambda record: record.time)

    def _keys_for(self, password: str) -> Keys | None:
        return None

    def _problem(self, message: str) -> None:
        self.context.report(Problem(self.path, message))

    def _read_main_header(self) -> tuple[MainHeader, int]:
        """The main part of the header, and the number of signals, whose parts are known to be there."""
        files = self.context.files
        main = MainHeader.parse(files.read(self.path, 0, PART_BYTES))
        count = int(main.number("signal_count") or 0)
        if not 0 < count <= limits.CHANNELS or files.size(self.path) < PART_BYTES * (count + 1):
            raise DamagedError(f"{self.path} is not an EDF or BDF file, or its header is cut short.")
        return main, count

    def _start_of_day(self, main: MainHeader) -> int:
        start = main.start_of_day()
        if start is None:
            self._problem("The start time cannot be read, so the copy starts at midnight. Its clock is not true.")
        return start or 0

    def _read_identity(self) -> None:
        self.subject, self.description = self._main.identity()
        self.zone = Zone(0, "local")
        offset = self._main.time_offset()
        if offset is None:
            self._problem("The start date cannot be read, so the copy has none.")
        self.time_offset = offset or 0

    def _read_signals(self, count: int, sample_bytes: int) -> list[_Signal]:
        signals = []
        first_byte = 0
        for header in signal_headers(self.context.files.read(self.path, PART_BYTES, PART_BYTES * count), count):
            samples = number_in(header["samples"])
            if samples is None or not 0 <= samples <= limits.BLOCK_SAMPLES // 2:
                raise DamagedError(f"{self.path} states no usable number of samples for “{header['label']}”.")
            signals.append(_Signal(header, SignalPlace(first_byte, int(samples))))
            first_byte += int(samples) * sample_bytes
        return signals

    def _check_record_count(self, main: MainHeader, count: int) -> None:
        stated = int(main.number("record_count") or _UNKNOWN_COUNT)
        if stated not in (_UNKNOWN_COUNT, count):
            self._problem(f"The header counts {stated} data records, but the file holds {count}; those were converted.")

    def _channel(self, signal: _Signal, data: DataRecords) -> Channel:
        header = signal.header
        label, units = header["label"], header["units"]
        calibration = Calibration.of(header)
        if calibration is None:
            calibration = Calibration()
            units = ""
            self._problem(f"Channel {label} has no usable calibration, so it is in counts.")
        if abs(calibration.addend) > _LARGEST_ADDEND:
            raise UnsupportedError(f"Channel {label} of {self.path} has an offset that 32 bits cannot hold.")
        remarks = [header["transducer"], header["filters"]]
        lost_offset, step = calibration.lost_offset, abs(calibration.gain)
        if abs(lost_offset) > step * _NOTED_OFFSET_STEPS:
            remarks.append(f"Add {lost_offset:.9g} {units} for the EDF values")
        if abs(lost_offset) > step * _REPORTED_OFFSET_STEPS:
            self._problem("Some channels' offsets are no whole count, so their level is up to a quarter of one off.")
        name = label or "channel"
        rate = signal.place.samples * SECOND / data.duration
        check_rate(self.path, rate, calibration.gain)
        info = ChannelInfo(name, rate, units, calibration.factor, description="; ".join(filter(None, remarks)))
        return Channel(info, [EdfSegment(self.context, name, data, signal.place, calibration)], times_rise=True)
