"""MED records: stored bytes to `Record` and back."""

import struct
import zlib
from typing import Any

from medio import limits
from medio.errors import UnsupportedError
from medio.records.types import (
    ONSET_CODES,
    ONSET_KINDS,
    Note,
    Origin,
    Record,
    Seizure,
    Span,
    channel_times,
    note_from,
    seizure_from,
    with_tags,
)
from medio.storage import fields
from medio.storage.crypto import UNIT_BYTES, Keys
from medio.storage.fields import NO_ENTRY

HEADER = struct.Struct("<IIq5sBBb")  # CRC, size, time, type, major, minor, encryption level
LARGEST_WRITTEN = 16384  # The reference library's record buffer.

_TEXT: fields.Layout = {"text": (0, "text")}
_ENDED_TEXT: fields.Layout = {"end_time": (0, "q"), "text": (8, "text")}
_SEIZURE: fields.Layout = {
    "end_time": (0, "q"),
    "number_of_channels": (8, "i"),
    "onset_code": (12, "i"),
    "marker_name_1": (16, "128s"),
    "marker_name_2": (144, "128s"),
    "text": (272, "1024s"),
}
_SEIZURE_CHANNEL: fields.Layout = {
    "name": (0, "256s"),
    "onset_time": (256, "q"),
    "offset_time": (264, "q"),
    "segment_number": (272, "i"),
}
_SEIZURE_BYTES, _SEIZURE_CHANNEL_BYTES = 1296, 280
_SEGMENT: fields.Layout = {"end_time": (0, "q"), "start_sample": (8, "q"), "end_sample": (16, "q")}
_SEGMENT_1_1: fields.Layout = {**_SEGMENT, "segment_number": (24, "i"), "text": (32, "text")}
_OSCILLATION: fields.Layout = {"end_time": (0, "q"), "start_frequency": (8, "f"), "end_frequency": (12, "f")}


def _bands(offset: int, code: str, name: str) -> fields.Layout:
    return {f"band_{band + 1}_{name}": (offset + band * struct.calcsize(code), code) for band in range(4)}


_BANDS = {**_OSCILLATION, **_bands(16, "q", "start"), **_bands(48, "q", "end"), **_bands(80, "f", "score")}

# To read one more type, add its layout here.
LAYOUTS: dict[tuple[str, str], fields.Layout] = {
    ("Note", "1.0"): _TEXT,
    ("Note", "1.1"): _ENDED_TEXT,
    ("SyLg", "1.0"): _TEXT,
    ("Seiz", "1.0"): _ENDED_TEXT,
    ("Seiz", "2.0"): _SEIZURE,
    ("Sgmt", "1.0"): {
        **_SEGMENT,
        "segment_uid": (24, "Q"),
        "segment_number": (32, "i"),
        "acquisition_channel_number": (36, "i"),
        "rate": (40, "d"),
        "text": (48, "text"),
    },
    ("Sgmt", "1.1"): {**_SEGMENT_1_1, "acquisition_channel_number": (28, "i")},
    ("EDFA", "1.0"): {"duration": (0, "q"), "text": (8, "text")},
    ("NlxP", "1.0"): {
        "raw_port_value": (0, "I"),
        "value": (4, "I"),
        "subport": (8, "B"),
        "number_of_subports": (9, "B"),
        "trigger_mode": (10, "B"),
    },
    ("Curs", "1.0"): {"id_number": (0, "q"), "latency": (8, "q"), "value": (16, "d"), "name": (24, "136s")},
    ("Epoc", "1.0"): {"id_number": (0, "q"), "end_time": (8, "q"), "epoch_type": (16, "32s"), "text": (48, "128s")},
    ("Epoc", "2.0"): {"end_time": (0, "q"), "stage_code": (8, "B"), "scorer_id": (9, "39s")},
    ("ESti", "1.0"): {
        "amplitude": (0, "d"),
        "frequency": (8, "d"),
        "pulse_width": (16, "q"),
        "amp_unit_code": (24, "i"),
        "mode_code": (28, "i"),
        "waveform": (32, "128s"),
        "anode": (160, "128s"),
        "cathode": (288, "128s"),
    },
    ("CSti", "1.0"): {
        "stimulus_duration": (0, "q"),
        "task_type": (8, "64s"),
        "stimulus_type": (72, "64s"),
        "patient_response": (136, "64s"),
    },
    ("Stat", "1.0"): {
        **{name: (4 * at, "i") for at, name in enumerate(("minimum", "maximum", "mean", "median", "mode"))},
        **{name: (20 + 4 * at, "f") for at, name in enumerate(("variance", "skewness", "kurtosis"))},
    },
    ("HFOc", "1.0"): {},
    ("HFOc", "1.1"): _OSCILLATION,
    ("HFOc", "1.2"): _BANDS,
    ("HFOc", "1.3"): {
        **_BANDS,
        **_bands(96, "f", "amplitude"),
        **_bands(112, "f", "frequency_dominance"),
        **_bands(128, "f", "product"),
        **_bands(144, "f", "cycles"),
    },
    ("CSig", "1.0"): {
        "target_file_uid": (0, "Q"),
        "digest_algorithm": (8, "I"),
        "signature_algorithm": (12, "I"),
        "digest_bytes": (16, "H"),
        "signature_bytes": (18, "H"),
        "public_key_bytes": (20, "H"),
        "occasion": (22, "B"),
    },
}


def _layout_of(kind: str, version: str, body: bytes, minor: int) -> fields.Layout | None:
    if (kind, version) == ("Seiz", "1.0") and len(body) >= _SEIZURE_BYTES:
        # One version number names two layouts.
        count = struct.unpack_from("<i", body, 8)[0]
        if count >= 0 and 0 <= len(body) - _SEIZURE_BYTES - count * _SEIZURE_CHANNEL_BYTES <= 8:
            return _SEIZURE
    if (kind, version) == ("Sgmt", "1.1") and minor:
        return {**_SEGMENT_1_1, "rate": (28, "f")}
    return LAYOUTS.get((kind, version))


def _time_or_none(time: int | None) -> int | None:
    return time if time is not None and abs(time) < limits.TIME else None


def _encryption_of(stored_level: int, keys: Keys) -> int:
    """A record's level. With -1 or -2 it belongs to level 1 or 2, but is stored in clear."""
    if stored_level >= 0:
        return stored_level
    return min(-stored_level, keys.level) if stored_level >= -2 else 0


def parse(stored: bytes, place: Origin, keys: Keys, minor: int, damaged: bool = False) -> Record:
    """The record that stored bytes hold, in a recording of version 1.`minor`."""
    _, _, time, letters, major, version_minor, level = HEADER.unpack_from(stored)
    kind, version = letters[:4].decode("latin-1"), f"{major}.{version_minor}"
    time = _time_or_none(time) or 0
    details: dict[str, Any] = {
        "origin": Origin(place.file, place.level, place.channel, place.segment, version, stored),
        "encryption": _encryption_of(level, keys),
    }
    body = None if damaged else keys.reveal(stored[HEADER.size :], level)
    if body is None:
        return Record(time, type=kind, locked=not damaged, damaged=damaged, **details)
    layout = _layout_of(kind, version, body, minor)
    if layout is None:
        return Record(time, type=kind, fields={"body_hex": body.hex()}, **details)
    values = details["fields"] = fields.unpack(layout, body)
    for name in values.keys() & {"segment_uid", "target_file_uid"}:
        values[name] = f"{values[name]:016x}"
    text = values.get("text", "")
    end = _time_or_none(values.get("end_time"))
    if kind == "Seiz":
        return _seizure(time, end, body if layout is _SEIZURE else b"", details)
    if duration := _time_or_none(values.get("duration", values.get("stimulus_duration"))):
        end = time + duration
    end = end if end is not None and end >= time else None
    if kind == "Note":
        return note_from(time, text, end, **details)
    if kind == "Sgmt":
        return Span(time, text, None if end is None else end + 1, **details)
    return Record(time, text, end, type=kind, **details)


def _seizure(time: int, end: int | None, long_body: bytes, details: dict[str, Any]) -> Seizure:
    values = details["fields"]
    if long_body:
        channel_count = max(values.get("number_of_channels", 0), 0)
        stop = min(len(long_body), _SEIZURE_BYTES + channel_count * _SEIZURE_CHANNEL_BYTES)
        starts = range(_SEIZURE_BYTES, stop - _SEIZURE_CHANNEL_BYTES + 1, _SEIZURE_CHANNEL_BYTES)
        values["channels"] = [
            fields.unpack(_SEIZURE_CHANNEL, long_body[at : at + _SEIZURE_CHANNEL_BYTES]) for at in starts
        ]
        details["channels"] = [entry["name"] for entry in values["channels"]]
        details["onset_kind"] = ONSET_KINDS.get(values.get("onset_code"), "")
        details["reviewer"] = values["marker_name_1"]
    return seizure_from(time, end, values["text"], **details)


def assemble(kind: str, version: str, time: int, body: bytes | bytearray, level: int, keys: Keys) -> bytes:
    """A whole stored record around a body, which is encrypted at `level`."""
    body = fields.padded(body, UNIT_BYTES)
    if HEADER.size + len(body) >= LARGEST_WRITTEN:
        room = LARGEST_WRITTEN - HEADER.size - UNIT_BYTES
        raise UnsupportedError(
            f"That mark takes {len(body)} bytes, but other MED programs read only {room}. "
            "Shorten its text, or name at most 53 channels."
        )
    body = keys.conceal(body, level)
    major, minor = map(int, version.split("."))
    rest = HEADER.pack(0, HEADER.size + len(body), time, kind.encode(), major, minor, level)[4:] + body
    return struct.pack("<I", zlib.crc32(rest)) + rest


def _body(layout: fields.Layout, size: int = 0, /, **values: Any) -> bytearray:
    body = bytearray(size or layout["text"][0])
    fields.pack_into(layout, body, **values)
    return body


def build(record: Record, keys: Keys, minor: int, segment: int, segment_uid: int) -> bytes:
    """A note, seizure or span in the version that most readers of that format version understand."""
    end = NO_ENTRY if record.end_time is None else record.end_time
    if isinstance(record, Seizure):
        version, body = _seizure_body(record, minor, segment)
    elif isinstance(record, Span):
        if record.end_time is None or record.end_time == record.time:
            raise UnsupportedError("A named span needs an end that is after its start.")
        version, body = segment_body(minor, end, record.text, segment, segment_uid)
    elif isinstance(record, Note) and record.end_time is not None:
        version, body = "1.1", _body(_ENDED_TEXT, end_time=end, text=with_tags(record.text))
    else:
        version, body = "1.0", _body(_TEXT, text=with_tags(record.text))
    return assemble(record.type, version, record.time, body, record.encryption or 0, keys)


def rebuild(record: Record, keys: Keys) -> bytes:
    """A record of any known type from its fields, for a copy of a session."""
    version = record.origin.version if record.origin else "1.0"
    layout = LAYOUTS.get((record.type, version))
    is_readable = not (record.locked or record.damaged)
    is_about_a_file = record.type == "CSig"  # Its digest would not fit the copy.
    if layout is None or not is_readable or is_about_a_file or layout.keys() - record.fields.keys():
        raise UnsupportedError(f"This {record.type} record cannot be written to a new recording.")
    field_ends = [offset if code == "text" else offset + struct.calcsize(code) for offset, code in layout.values()]
    body = bytearray(max(field_ends, default=0))
    fields.pack_into(layout, body, **{name: record.fields[name] for name in layout})
    return assemble(record.type, version, record.time, body, record.encryption or 0, keys)


def segment_body(
    minor: int,
    end_time: int,
    text: str,
    number: int,
    uid: int,
    samples: tuple[int, int] = (NO_ENTRY, NO_ENTRY),
    rate: float = -1.0,
    acquisition_number: int = -2,
) -> tuple[str, bytearray]:
    """The version and body of a Sgmt record. `samples` are the first and the last."""
    values = {"end_time": end_time - 1, "start_sample": samples[0], "end_sample": samples[1]}
    version = "1.1" if minor else "1.0"
    if not minor:
        values |= {"segment_uid": uid, "acquisition_channel_number": acquisition_number}
    layout = _layout_of("Sgmt", version, b"", minor) or {}
    body = _body(layout, segment_number=number, rate=rate, **values)
    if text:
        fields.pack_into(layout, body, text=text)
    return version, body


def _seizure_body(seizure: Seizure, minor: int, segment: int) -> tuple[str, bytearray]:
    end = NO_ENTRY if seizure.end_time is None else seizure.end_time
    second_reviewer = seizure.fields.get("marker_name_2", "")
    if not (minor or seizure.channels or seizure.onset_kind or second_reviewer):
        text = with_tags(seizure.text, type=seizure.classification, reviewer=seizure.reviewer)
        return "1.0", _body(_ENDED_TEXT, end_time=end, text=text)
    body = _body(
        _SEIZURE,
        _SEIZURE_BYTES,
        end_time=end,
        number_of_channels=len(seizure.channels),
        onset_code=ONSET_CODES.get(seizure.onset_kind, 0),
        marker_name_1=seizure.reviewer,
        marker_name_2=second_reviewer,
        text=with_tags(seizure.text, type=seizure.classification),
    )
    spans = channel_times(seizure, "onset_time", "offset_time", 0)
    for name, (onset, offset) in zip(seizure.channels, spans, strict=True):
        times = {"onset_time": onset, "offset_time": NO_ENTRY if offset is None else offset}
        body += _body(_SEIZURE_CHANNEL, _SEIZURE_CHANNEL_BYTES, name=name, segment_number=segment, **times)
    version = "1.0" if minor else "2.0"  # The two versions of MED number this one layout differently.
    return version, body


def redescribed(segment: Record, text: str, keys: Keys, minor: int) -> Record:
    """A Sgmt record with another description and all else as it was."""
    assert segment.origin is not None
    stored, version = segment.origin.stored, segment.origin.version
    level = HEADER.unpack_from(stored)[-1]
    start = (_layout_of("Sgmt", version, b"", minor) or {})["text"][0]
    body = (keys.reveal(stored[HEADER.size :], level) or b"")[:start].ljust(start, b"\0")
    if text:
        body += fields.encoded(text) + b"\0"
    return parse(assemble("Sgmt", version, segment.time, body, max(level, 0), keys), segment.origin, keys, minor)
