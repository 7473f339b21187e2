"""Copying marks into a new MED session, with their levels and with every time that they hold."""

import re
from collections.abc import Iterable
from typing import Any

from medio import limits
from medio.conversion.selection import Selection, as_note
from medio.errors import UnsupportedError
from medio.med import Writer
from medio.med.session import MedSession
from medio.mef3.session import Mef3Session
from medio.records.types import Note, Record, Seizure, Span
from medio.session import Session
from medio.storage import fields

_BAND_TIME = re.compile(r"band_[0-9]_(start|end)")
# What is kept of a mark that is too large for a MED record.
_SEIZURE_TEXT_BYTES = 800  # It leaves room in the field for the seizure's tags.
_SEIZURE_CHANNELS = 53
_NOTE_BYTES = 16000


def copy_marks(selection: Selection, writer: Writer, records: Iterable[Record], names: dict[str, str]) -> int:
    """Write the selected records, and return their number. `names` gives each channel's name in the copy."""
    count = 0
    for record in records:
        level = _level_for(selection.session, record, writer)
        if level is None and selection.session.is_encrypted and writer.keys.level == 2 and record.encryption != 2:
            selection.notice("Marks that were stored in clear need the level 2 password in the copy.")
        record = _for_copy(selection, record, names)
        try:
            writer.add_record(record.changed(encryption=level))
        except UnsupportedError:
            writer.add_record(_shortened(record).changed(encryption=level))
            selection.notice("Records that MED cannot hold as they are were shortened, or became notes.")
        count += 1
    return count


def _level_for(source: Session, record: Record, writer: Writer) -> int | None:
    """A record's level in the copy.

    None means the highest. That is for what was in clear for want of a password, and for a mark that states no level.
    """
    if not source.is_encrypted or record.encryption is None:
        return None
    if record.encryption == 0 and not isinstance(source, MedSession):
        return None  # MEF 2 cannot encrypt marks, and the usual MEF 3 tools leave them in clear unasked.
    return min(record.encryption, writer.keys.level)


def _for_copy(selection: Selection, record: Record, names: dict[str, str]) -> Record:
    """A record as MED can store it."""
    if record.time < 0 and selection.shift < 0:
        selection.notice("Marks that lie long before the recording were moved to the start of its first day.")
        record = record.changed(time=0, end_time=None if record.end_time is None else max(record.end_time, 1))
    if isinstance(record, Seizure):
        return _seizure_for_copy(selection, record, names)
    if isinstance(record, Note | Span):
        return record
    if isinstance(selection.session, MedSession):
        return _with_fitting_fields(record, selection.shift)
    return as_note(record)


def _shortened(record: Record) -> Record:
    if isinstance(record, Seizure):
        text = fields.shortened(record.text, _SEIZURE_TEXT_BYTES)
        return record.changed(text=text, channels=record.channels[:_SEIZURE_CHANNELS])
    note = as_note(record)
    return note.changed(text=fields.shortened(note.text, _NOTE_BYTES))


def _with_fitting_fields(record: Record, shift: int) -> Record:
    """A record that is written from its fields, with those following where it was moved or cut."""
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
    """A seizure with the copy's names for its channels, and their own onsets and ends on the copy's axis."""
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

    # MED, MEF 3 and MEF 2 each have their own names for these fields.
    times = []
    for entry in seizure.fields.get("channels") or seizure.fields.get("timestamps", ()):
        name = entry.get("name", entry.get("channel"))
        onset = entry.get("onset_time", entry.get("onset"))
        end = entry.get("offset_time", entry.get("offset"))
        if name:
            times.append((name, on_axis(onset), on_axis(end)))
    return times
