"""Copying marks into a new MED session, with their levels and with every time that they hold."""

import re
from collections.abc import Sequence
from typing import Any

from medio import limits
from medio.conversion.options import Selection, as_note
from medio.errors import UnsupportedError
from medio.med import Writer
from medio.med.session import MedSession
from medio.mef3.session import Mef3Session
from medio.records.types import Note, Record, Seizure, Span
from medio.session import Session
from medio.storage import fields

_BAND_TIME = re.compile(r"band_[0-9]_(start|end)")


def copy_marks(selection: Selection, writer: Writer, records: Sequence[Record], names: dict[str, str]) -> int:
    """Returns how many were written. `names` gives each channel's name in the copy."""
    count, is_med = 0, isinstance(selection.session, MedSession)
    for record in selection.records(records):
        count += 1
        # What was in clear for want of a password gets the highest level, as does a mark that states none.
        level = None
        if is_med and selection.session.is_encrypted and record.encryption is not None:
            level = min(record.encryption, writer.keys.level)
        if record.time < 0 < -selection.shift:
            selection.notice("Marks that lie long before the recording were moved to the start of its first day.")
            record = record.changed(time=0, end_time=None if record.end_time is None else max(record.end_time, 1))
        if isinstance(record, Seizure):
            record = _seizure_for_copy(selection, record, names)
        elif not isinstance(record, Note | Span):
            record = _with_fitting_fields(record, selection.shift) if is_med else as_note(record)
        try:
            writer.add_record(record.changed(encryption=level))
        except UnsupportedError:
            if isinstance(record, Seizure):
                shorter = record.changed(text=fields.shortened(record.text, 800), channels=record.channels[:53])
            else:
                shorter = (note := as_note(record)).changed(text=fields.shortened(note.text, 16000))
            writer.add_record(shorter.changed(encryption=level))
            selection.notice("Records that MED cannot hold as they are were shortened, or became notes.")
    return count


def _with_fitting_fields(record: Record, shift: int) -> Record:
    """Such a record is written from its fields, so they have to follow where it was moved or cut."""
    values = dict(record.fields)
    for name, value in record.fields.items():
        if name in ("duration", "stimulus_duration") and record.end_time is not None:
            values[name] = record.end_time - record.time
        elif name == "end_time" and record.end_time is not None:
            values[name] = record.end_time
        elif (name == "end_time" or _BAND_TIME.fullmatch(name)) and 0 < value < limits.TIME:
            values[name] = value + shift
    return record.changed(fields=values)


def _seizure_for_copy(selection: Selection, seizure: Seizure, names: dict[str, str]) -> Seizure:
    """With the copy's names for its channels, and their own onsets and ends on the copy's axis."""
    entries = [
        {
            "name": names.get(name, name),
            "onset_time": seizure.time if onset is None else onset + selection.shift,
            "offset_time": (seizure.end_time or seizure.time) if end is None else end + selection.shift,
        }
        for name, onset, end in _channel_times(selection.session, seizure)
    ]
    stored: dict[str, Any] = {"channels": entries, "marker_name_2": seizure.fields.get("marker_name_2", "")}
    return seizure.changed(channels=[names.get(name, name) for name in seizure.channels], fields=stored)


def _channel_times(session: Session, seizure: Seizure) -> list[tuple[str, int | None, int | None]]:
    """The name, onset and end that a seizure stores for each channel, on the source's axis."""

    def on_axis(stored: int | None) -> int | None:
        if stored is None or stored in (-1, 0) or abs(stored) >= limits.TIME:
            return None
        if isinstance(session, Mef3Session):
            return session.axis.place(stored)
        return stored if isinstance(session, MedSession) else stored - (session.time_offset or 0)

    return [
        (
            name,
            on_axis(entry.get("onset_time", entry.get("onset"))),
            on_axis(entry.get("offset_time", entry.get("offset"))),
        )
        for entry in seizure.fields.get("channels") or seizure.fields.get("timestamps", ())
        if (name := entry.get("name", entry.get("channel")))
    ]
