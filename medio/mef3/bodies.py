"""MEF 3 records: stored bytes to `Record` and back."""

import struct
from collections.abc import Iterator
from typing import Any

from medio import limits
from medio.codecs.crc import mef_crc
from medio.errors import UnsupportedError
from medio.mef3.header import Mef3Axis
from medio.records import record_walk
from medio.records.types import (
    ONSET_CODES,
    ONSET_KINDS,
    Origin,
    Record,
    Seizure,
    channel_times,
    note_from,
    note_text,
    seizure_from,
    with_tags,
)
from medio.storage import fields
from medio.storage.crypto import UNIT_BYTES, Keys

HEADER = struct.Struct("<I5sBBbIq")  # CRC, type, major, minor, encryption level, body size, time
_SEIZURE_BYTES, _CHANNEL_BYTES = 1312, 272
_CHANNEL: fields.Layout = {"name": (0, "256s"), "onset": (256, "q"), "offset": (264, "q")}

# To read one more type, add its layout here.
LAYOUTS: dict[str, fields.Layout] = {
    "Note": {"text": (0, "text")},
    "SyLg": {"text": (0, "text")},
    "EDFA": {"duration": (0, "q"), "text": (8, "text")},
    "Seiz": {
        "earliest_onset": (0, "q"),
        "latest_offset": (8, "q"),
        "duration": (16, "q"),
        "number_of_channels": (24, "i"),
        "onset_code": (28, "i"),
        "marker_name_1": (32, "128s"),
        "marker_name_2": (160, "128s"),
        "annotation": (288, "1024s"),
    },
    "CSti": {
        "task_type": (0, "64s"),
        "stimulus_duration": (64, "q"),
        "stimulus_type": (72, "64s"),
        "patient_response": (136, "64s"),
    },
    "ESti": {
        "amplitude": (0, "d"),
        "frequency": (8, "d"),
        "pulse_width": (16, "q"),
        "amp_unit_code": (24, "i"),
        "mode_code": (28, "i"),
        "waveform": (32, "128s"),
        "anode": (160, "128s"),
        "cathode": (288, "128s"),
    },
    "Curs": {
        "id_number": (0, "q"),
        "trace_timestamp": (8, "q"),
        "latency": (16, "q"),
        "value": (24, "d"),
        "name": (32, "128s"),
    },
    "Epoc": {
        "id_number": (0, "q"),
        "timestamp": (8, "q"),
        "end_timestamp": (16, "q"),
        "duration": (24, "q"),
        "epoch_type": (32, "32s"),
        "text": (64, "128s"),
    },
    "LNTP": {"length": (0, "q")},
}
# The fields that hold times. The first of each is the record's own.
_TIME_FIELDS = {
    "Seiz": ("earliest_onset", "latest_offset", "onset", "offset"),
    "Curs": ("trace_timestamp",),
    "Epoc": ("timestamp", "end_timestamp"),
}
_UNSET = -1
_TYPE_AT, _BODY_SIZE_AT = 4, 12  # In a record's header.


def walk(data: bytes) -> Iterator[record_walk.Piece]:
    """Each record of a file as it is stored, and how sound it is."""

    def size_at(at: int) -> int:
        return HEADER.size + struct.unpack_from("<I", data, at + _BODY_SIZE_AT)[0]

    def checksum_holds(stored: bytes) -> bool:
        return struct.unpack_from("<I", stored)[0] == mef_crc(stored[4:])

    return record_walk.walk(data, _TYPE_AT, size_at, checksum_holds)


def parse(
    stored: bytes, place: Origin, keys: Keys, axis: Mef3Axis, own_offset: int | None = None, damaged: bool = False
) -> Record:
    """The record that stored bytes hold. `own_offset` is its segment's time offset, if not the session's."""
    _, letters, major, minor, level, _, stored_time = HEADER.unpack_from(stored)
    kind = letters[:4].decode("latin-1")
    time = axis.place(stored_time, own_offset)
    origin = Origin(place.file, place.level, place.channel, place.segment, f"{major}.{minor}", stored)
    details: dict[str, Any] = {"origin": origin, "encryption": max(level, 0)}
    body = None if damaged else keys.reveal(stored[HEADER.size :], level)
    # A true time cannot be placed until the offset is unlocked.
    if body is None or (time is None and stored_time != fields.NO_ENTRY):
        return Record(time or 0, type=kind, locked=not damaged, damaged=damaged, **details)
    time = time or 0
    if kind not in LAYOUTS or major != 1:
        return Record(time, type=kind, fields={"body_hex": body.hex()}, **details)
    values = details["fields"] = fields.unpack(LAYOUTS[kind], body)
    if kind == "Seiz":
        return _seizure(time, body, axis, details)
    if kind in _TIME_FIELDS:
        _hide_dates([values], _TIME_FIELDS[kind], time, axis)
    if kind == "Note":
        return note_from(time, values["text"], **details)
    if kind == "LNTP":
        values["template"] = _template(body, values.get("length", 0))
    duration = values.get("duration", values.get("stimulus_duration", 0))
    end = time + duration if 0 < duration < limits.TIME else None
    return Record(time, values.get("text", ""), end, type=kind, **details)


def _hide_dates(parts: list[dict[str, Any]], names: tuple[str, ...], time: int, axis: Mef3Axis) -> None:
    """While the date is locked, give the true times in a body the negated form, which counts from the offset."""
    if axis.offset is not None or not axis.blocks_are_negated:
        return
    own = parts[0].get(names[0], _UNSET)
    for values in parts:
        for name in names:
            if values.get(name, 0) > 0:
                since_offset = time + values[name] - own
                values[name] = -since_offset if own > 0 and since_offset > 0 else _UNSET


def _template(body: bytes, length: int) -> list[int]:
    """The samples of a line noise record, which follow its length of eight bytes."""
    length = max(0, min(length, (len(body) - 8) // 4))
    wide = len(body) >= 8 + 8 * length and body[8 + 4 * length :].strip(fields.PAD)  # As pymef writes them.
    return list(struct.unpack_from(f"<{length}{'q' if wide else 'i'}", body, 8)) if length else []


def _seizure(time: int, body: bytes, axis: Mef3Axis, details: dict[str, Any]) -> Seizure:
    values = details["fields"]
    stop = min(len(body), _SEIZURE_BYTES + max(values.get("number_of_channels", 0), 0) * _CHANNEL_BYTES)
    starts = range(_SEIZURE_BYTES, stop - _CHANNEL_BYTES + 1, _CHANNEL_BYTES)
    values["channels"] = [fields.unpack(_CHANNEL, body[at : at + _CHANNEL_BYTES]) for at in starts]
    onset = values.get("earliest_onset", _UNSET)
    offset = values.get("latest_offset", _UNSET)
    end = None
    if offset not in (_UNSET, 0) and abs(offset) < limits.TIME:
        end = axis.place(offset)
        if end is None and onset > 0:
            end = time + offset - onset
    elif 0 < values.get("duration", 0) < limits.TIME:
        end = time + values["duration"]
    _hide_dates([values, *values["channels"]], _TIME_FIELDS["Seiz"], time, axis)
    return seizure_from(
        time,
        end,
        values["annotation"],
        channels=[entry["name"] for entry in values["channels"] if entry["name"]],
        onset_kind=ONSET_KINDS.get(values.get("onset_code"), ""),
        reviewer=values["marker_name_1"],
        **details,
    )


def build(record: Record, keys: Keys, axis: Mef3Axis, hides_date: bool) -> bytes:
    """A note or a seizure. With `hides_date`, the times in its body count from the offset, as its header's does."""
    if isinstance(record, Seizure):
        clear = _seizure_body(record, axis, hides_date)
    else:
        clear = fields.encoded(note_text(record)) + b"\0"
    return _assembled(record.type.encode(), record.encryption or 0, axis.for_header(record.time), clear, keys)


def _assembled(kind: bytes, level: int, stored_time: int, clear: bytes, keys: Keys) -> bytes:
    body = fields.padded(clear, UNIT_BYTES)
    if HEADER.size + len(body) > limits.RECORD_BYTES:
        raise UnsupportedError(f"A mark takes at most {limits.RECORD_BYTES >> 20} MiB. Shorten its text.")
    rest = HEADER.pack(0, kind, 1, 0, level, len(body), stored_time)[4:] + keys.conceal(body, level)
    return struct.pack("<I", mef_crc(rest)) + rest


def _seizure_body(seizure: Seizure, axis: Mef3Axis, hides_date: bool) -> bytes:
    # pymef crashes on a seizure with no channel entry, so one without a name stands for none.
    names = seizure.channels or [""]
    spans = _channel_spans(seizure, axis) or [(seizure.time, seizure.end_time)]
    body = bytearray(_SEIZURE_BYTES)
    fields.pack_into(
        LAYOUTS["Seiz"],
        body,
        earliest_onset=axis.for_body(seizure.time, hides_date),
        latest_offset=axis.for_body(seizure.end_time, hides_date),
        duration=_UNSET if seizure.end_time is None else seizure.end_time - seizure.time,
        number_of_channels=len(names),
        onset_code=ONSET_CODES.get(seizure.onset_kind, 0),
        marker_name_1=seizure.reviewer,
        marker_name_2=seizure.fields.get("marker_name_2", ""),
        annotation=with_tags(seizure.text, type=seizure.classification),
    )
    for name, (onset, offset) in zip(names, spans, strict=True):
        body += _channel_entry(name, axis.for_body(onset, hides_date), axis.for_body(offset, hides_date))
    return bytes(body)


def _channel_spans(seizure: Seizure, axis: Mef3Axis) -> list[tuple[int, int | None]]:
    def placed(stored: int) -> int:
        time = None if stored == _UNSET else axis.place(stored)
        return _UNSET if time is None else time

    entries = [
        entry | {"onset": placed(entry["onset"]), "offset": placed(entry["offset"])}
        for entry in seizure.fields.get("channels", ())
    ]
    return channel_times(seizure.changed(fields={"channels": entries}), "onset", "offset", 0)


def _channel_entry(name: str, onset: int, offset: int) -> bytearray:
    entry = bytearray(_CHANNEL_BYTES)
    fields.pack_into(_CHANNEL, entry, name=name, onset=onset, offset=offset)
    return entry


def lacks_a_channel_entry(stored: bytes) -> bool:
    """Whether a record is a seizure of the form that crashes pymef. No password is needed to tell."""
    return stored[4:11] == b"Seiz\0\1\0" and len(stored) == HEADER.size + _SEIZURE_BYTES


def with_empty_channel_entry(stored: bytes, keys: Keys) -> bytes:
    """Such a seizure with an entry that names no channel, and all else as it was."""
    _, kind, _, _, level, _, stored_time = HEADER.unpack_from(stored)
    body = bytearray(keys.reveal(stored[HEADER.size :], level) or b"")
    if not body:
        return stored
    values = fields.unpack(LAYOUTS["Seiz"], bytes(body))
    fields.pack_into(LAYOUTS["Seiz"], body, number_of_channels=1)
    body += _channel_entry("", values["earliest_onset"], values["latest_offset"])
    return _assembled(kind, max(level, 0), stored_time, bytes(body), keys)
