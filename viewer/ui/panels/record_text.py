"""A record in full, as the marks panel's inspector shows it."""

from medio import Origin, Record, describe
from viewer.model.time_axis import TimeAxis

_NOT_SET = -(2**63)  # What MED and MEF store for a time that was never entered.
_LONGEST_VALUE = 2000  # Characters.


def record_text(record: Record, axis: TimeAxis) -> str:
    """First what the record says in a clinician's words, and then how it is stored."""
    heading = f"{describe.type_name(record)} at {axis.full(record.time, 3)}"
    if record.end_time is not None:
        heading += f" to {axis.time(record.end_time, 3)}"
    lines = [heading]
    if record.locked:
        lines.append("Locked: it needs a higher password.")
    if record.damaged:
        lines.append("Damaged: its checksum is wrong.")
    summary = describe.summary(record)
    if summary and not record.locked:
        lines.append(summary)
    if reviewer := getattr(record, "reviewer", ""):
        lines.append(f"Marked by {reviewer}")
    if record.origin:
        lines += ["", "As stored:", *_origin_lines(record, record.origin)]
    for name, value in record.fields.items():
        lines.append(f"{name.replace('_', ' ')}: {_value_text(value)}")
    return "\n".join(lines)


def _origin_lines(record: Record, origin: Origin) -> list[str]:
    place = f"{origin.level.replace('_', ' ')} level"
    if origin.channel is not None:
        place += f", channel {origin.channel}"
    if origin.segment is not None:
        place += f", segment {origin.segment}"
    return [
        f"{record.type} {origin.version}, {place}",
        f"file: {origin.file}",
        f"encryption level: {record.encryption}",
    ]


def _value_text(value: object) -> str:
    """A stored field's value. A list of entries, such as a seizure's channels, gets an indented line for each."""
    if value == _NOT_SET:
        return "not set"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "".join(f"\n    {_entry_text(entry)}" for entry in value)
    return str(value)[:_LONGEST_VALUE]


def _entry_text(entry: dict[str, object]) -> str:
    return ", ".join(f"{name} {value}" for name, value in entry.items())
