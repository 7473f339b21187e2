"""Records in a clinician's words."""

from medio.records.types import Record, Seizure, Span

_NAMES = {
    "Note": "Note",
    "Seiz": "Seizure",
    "Sgmt": "Segment",
    "SyLg": "System log",
    "EDFA": "Annotation",
    "Event": "Event",
    "NlxP": "Trigger",
    "Curs": "Cursor",
    "Epoc": "Epoch",
    "ESti": "Stimulation",
    "CSti": "Task",
    "Stat": "Statistics",
    "HFOc": "Oscillation",
    "CSig": "File digest",
    "LNTP": "Line noise",
}
TYPE_NAMES = frozenset(_NAMES.values())
_STAGES = {0: "Awake", 1: "N1", 2: "N2", 3: "N3", 4: "N4", 5: "REM"}
_SUMMARIES = {
    "NlxP": "Port {subport}, value {value}",
    "Curs": "{name}",
    "ESti": "{anode} to {cathode}, {frequency:g} Hz, amplitude {amplitude:g}",
    "CSti": "{task_type}: {stimulus_type}, {patient_response}",
    "HFOc": "{start_frequency:g} to {end_frequency:g} Hz",
    "Sgmt": "Segment {segment_number}",
}
_HOUSEKEEPING = {"SyLg", "Stat", "CSig", "LNTP"}


def type_name(record: Record) -> str:
    """What kind of record it is, in a word or two."""
    if isinstance(record, Span) and not record.describes_segment:
        return "Span"
    return _NAMES.get(record.type, f"Other ({record.type})")


def summary(record: Record) -> str:
    """What a record says, in one line."""
    if record.locked:
        return "Locked"
    if record.damaged:
        return "Damaged"
    if isinstance(record, Seizure):
        parts = (record.classification or record.onset_kind.capitalize(), record.text, ", ".join(record.channels))
        return " · ".join(filter(None, parts))
    if "stage_code" in record.fields:
        return _STAGES.get(record.fields["stage_code"], "Unknown stage")
    try:
        return record.text or _SUMMARIES.get(record.type, "").format(**record.fields)
    except KeyError:
        return ""


def is_housekeeping(record: Record) -> bool:
    """Whether a record is about the files or the equipment, and not about the patient."""
    if record.type == "Sgmt":
        return record.origin is not None and record.origin.level in ("session", "channel")
    return record.type in _HOUSEKEEPING
