"""A segment's metadata file: hints in clear, technical data in section 2, identity and date in section 3."""

import struct
from dataclasses import asdict, astuple
from typing import Any

from medio import limits
from medio.clock import DaylightRule, Zone
from medio.errors import DamagedError, PasswordError, UnsupportedError
from medio.med import header as headers
from medio.session import Subject
from medio.storage import fields
from medio.storage.crypto import Keys

BYTES = 16384
SECTION_2, SECTION_3 = slice(2048, 12288), slice(12288, BYTES)
_LEVELS_1_0 = 1536

CLEAR: fields.Layout = {"hint_1": (1024, "256s"), "hint_2": (1280, "256s"), "anonymized_id": (1536, "256s")}
# An index ends with the segment's end, which all channels share. When this channel's own samples or frames end is
# kept at the end of section 2, in the region that the format leaves to its users, behind a tag that says it is ours.
_OWN_END: fields.Layout = {"own_end_tag": (12272, "8s"), "own_end": (12280, "q")}
_OWN_END_UNIT, _OWN_END_TAG = slice(12272, 12288), "own end"
_COMMON: fields.Layout = {
    **_OWN_END,
    "session_description": (2048, "2048s"),
    "channel_description": (4096, "1024s"),
    "segment_description": (5120, "1024s"),
    "acquisition_number": (8188, "i"),
}
SIGNAL: fields.Layout = {
    **_COMMON,
    "reference": (8192, "1024s"),
    "rate": (9216, "d"),
    "low_filter": (9224, "d"),
    "high_filter": (9232, "d"),
    "notch_filter": (9240, "d"),
    "line_frequency": (9248, "d"),
    "factor": (9256, "d"),
    "units": (9264, "128s"),
    "time_factor": (9392, "d"),
    "time_units": (9400, "128s"),
    "first_sample": (9528, "q"),
    "samples": (9536, "q"),
    "blocks": (9544, "q"),
    "largest_block_bytes": (9552, "q"),
    "largest_block_samples": (9560, "I"),
    "largest_coded_bytes": (9564, "I"),
    "longest_block": (9568, "d"),
    "discontinuities": (9576, "q"),
    "longest_run_blocks": (9584, "q"),
    "longest_run_bytes": (9592, "q"),
    "longest_run_samples": (9600, "q"),
}
_SCALE = {name: SIGNAL[name] for name in ("rate", "factor")}
_SCALE_UNITS = slice(9216, 9264)  # The AES units that hold them.
VIDEO: fields.Layout = {
    **_COMMON,
    "time_factor": (8192, "d"),
    "time_units": (8200, "128s"),
    "first_frame": (8328, "q"),
    "frames": (8336, "q"),
    "frame_rate": (8344, "d"),
    "clips": (8352, "q"),
    "largest_clip_bytes": (8360, "q"),
    "largest_clip_frames": (8368, "I"),
    "files": (8372, "i"),
    "longest_clip": (8376, "d"),
    "discontinuities": (8384, "q"),
    "longest_run_clips": (8392, "q"),
    "longest_run_bytes": (8400, "q"),
    "longest_run_frames": (8408, "q"),
    "width": (8416, "I"),
    "height": (8420, "I"),
    "video_format": (8424, "128s"),
    "orientation": (8552, "B"),  # 1.1 only
}
_SUBJECT: fields.Layout = {
    "name_1": (12456, "128s"),
    "name_2": (12584, "128s"),
    "name_3": (12712, "128s"),
    "id": (12840, "128s"),
    "country": (12968, "256s"),
    "territory": (13224, "256s"),
    "locality": (13480, "256s"),
    "institution": (13736, "256s"),
}
_TIME: fields.Layout = {
    "time_offset": (12288, "q"),
    "zone_name": (12312, "8s"),
    "daylight_name": (12384, "8s"),
    "utc_offset": (15048, "i"),
}
_DAYLIGHT_RULES = 12296


class Metadata:
    """A .tmet or .vmet file. `levels` are those at which sections 2 and 3 are encrypted."""

    def __init__(self, path: str, data: bytes, kind: str = "tmet") -> None:
        headers.check_version(path, data, kind)
        if len(data) < BYTES:
            raise DamagedError(f"{path} is cut short.")
        self.path = path
        self.data = data[:BYTES]
        self.minor: int = headers.get(data, "minor")
        self.is_intact = headers.is_intact(data) and headers.body_is_intact(self.data)
        levels_at = headers.place_of("section_2_level").start if self.minor else _LEVELS_1_0
        self.levels = struct.unpack_from("2b", data, levels_at)

    @property
    def hints(self) -> dict[int, str]:
        clear = fields.unpack(CLEAR, self.data)
        return {level: clear[f"hint_{level}"] for level in (1, 2) if clear[f"hint_{level}"]}

    @property
    def anonymized_id(self) -> str:
        if self.minor:
            return fields.unpack(CLEAR, self.data)["anonymized_id"]
        return headers.get(self.data, "anonymized_id")

    def _revealed(self, keys: Keys, section: slice, level: int) -> bytes | None:
        """A section in clear, after zeros that keep its fields at their offsets. None if it is locked."""
        if level > 2:
            raise UnsupportedError(f"{self.path} is damaged, or of a variant of MED that is not supported.")
        clear = keys.reveal(self.data[section], level)
        return clear and bytes(section.start) + clear

    def _technical_part(self, keys: Keys, part: slice) -> bytes:
        clear = self._revealed(keys, part, self.levels[0])
        if clear is None:
            raise PasswordError(f"{self.path} needs the level {self.levels[0]} password.", self.hints)
        return clear

    def technical(self, keys: Keys, layout: fields.Layout = SIGNAL) -> dict[str, Any]:
        return fields.unpack(layout, self._technical_part(keys, SECTION_2))

    def scale(self, keys: Keys) -> dict[str, Any]:
        """Only the rate and the factor, which is all that reading a segment needs."""
        return fields.unpack(_SCALE, self._technical_part(keys, _SCALE_UNITS))

    def own_end(self, keys: Keys) -> int | None:
        """When the channel's last sample or frame in this segment ends. None if the file does not say."""
        values = fields.unpack(_OWN_END, self._technical_part(keys, _OWN_END_UNIT))
        is_stated = self.is_intact and values["own_end_tag"] == _OWN_END_TAG and abs(values["own_end"]) < limits.TIME
        return values["own_end"] if is_stated else None

    def can_state_own_end(self, keys: Keys) -> bool:
        """False if another program keeps something of its own in that place."""
        return self.own_end(keys) is not None or not any(self._technical_part(keys, _OWN_END_UNIT))

    def with_technical(self, keys: Keys, layout: fields.Layout = SIGNAL, /, **values: Any) -> bytes:
        """The file's body with other values in section 2."""
        clear = bytearray(self._technical_part(keys, SECTION_2))
        fields.pack_into(layout, clear, **values)
        section = keys.conceal(bytes(clear[SECTION_2]), self.levels[0])
        return self.data[headers.BYTES : SECTION_2.start] + section + self.data[SECTION_3]

    def identity(self, keys: Keys) -> tuple[int, Zone | None, Subject] | None:
        """The time offset, zone and subject. None while they are locked."""
        clear = self._revealed(keys, SECTION_3, self.levels[1])
        if clear is None:
            return None
        time = fields.unpack(_TIME, clear)
        start, end = (DaylightRule(*struct.unpack_from("8b", clear, _DAYLIGHT_RULES + at)) for at in (0, 8))
        rules = (start, end) if start.is_set and end.is_set else None
        zone = Zone(time["utc_offset"], time["zone_name"], time["daylight_name"], rules)
        offset = time["time_offset"] if abs(time["time_offset"]) < limits.TIME else 0
        has_zone = abs(zone.utc_offset) <= limits.UTC_OFFSET_SECONDS
        return offset, zone if has_zone else None, Subject(**fields.unpack(_SUBJECT, clear))


def fitted(name: str, text: str) -> str:
    """As much of a text as the field of that name has room for, before its closing zero."""
    _, code = {**SIGNAL, **_TIME}[name]
    return fields.shortened(text, struct.calcsize(code) - 1)


def own_end_fields(time: int) -> dict[str, Any]:
    """The values of section 2 that `Metadata.own_end` reads."""
    return {"own_end_tag": _OWN_END_TAG, "own_end": time}


def new_template(
    minor: int, hints: tuple[str, str], anonymized_id: str, time_offset: int, zone: Zone, subject: Subject
) -> bytes:
    """Sections 1 and 3 in clear, which all of a new session's metadata files share."""
    data = bytearray(BYTES)
    fields.pack_into(CLEAR, data, hint_1=hints[0], hint_2=hints[1], anonymized_id=anonymized_id if minor else "")
    fields.pack_into(_SUBJECT, data, **asdict(subject))
    names = {"zone_name": fitted("zone_name", zone.name), "daylight_name": fitted("daylight_name", zone.daylight_name)}
    fields.pack_into(_TIME, data, time_offset=time_offset, utc_offset=zone.utc_offset, **names)
    for index, rule in enumerate(zone.daylight_rules or ()):
        struct.pack_into("8b", data, _DAYLIGHT_RULES + 8 * index, *astuple(rule))
    return bytes(data)


def new_file(
    header: bytes,
    template: bytes,
    keys: Keys,
    technical_level: int,
    block_level: int,
    layout: fields.Layout,
    **values: Any,
) -> bytes:
    """A whole metadata file, from `new_template` and the `values` of section 2."""
    data = bytearray(template)
    fields.pack_into(layout, data, time_factor=1.0, time_units="microseconds", **values)
    levels = technical_level, keys.level
    if headers.get(header, "minor"):
        header = headers.changed(header, section_2_level=levels[0], section_3_level=levels[1])
    else:
        data[_LEVELS_1_0 : _LEVELS_1_0 + 3] = bytes([*levels, block_level])
    for section, level in zip((SECTION_2, SECTION_3), levels, strict=True):
        data[section] = keys.conceal(bytes(data[section]), level)
    header = headers.changed(header, entries=1, largest_entry=BYTES - headers.BYTES)
    return headers.with_body(header, bytes(data[headers.BYTES :]))
