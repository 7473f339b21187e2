"""SzCORE's table of seizures. It is read like any other table."""

from collections.abc import Iterable

from medio.exchange.mark_fields import channel_list
from medio.exchange.table import MISSING, joined, text_cell
from medio.exchange.writing import Export, duration_cell, seconds_text
from medio.records import seizure_types
from medio.records.types import Seizure
from medio.session import Session

BACKGROUND = "bckg"  # The type of the one row that a recording without seizures has.
_HEADER = ("onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration")


def szcore_text(export: Export) -> str:
    assert export.session is not None, "SzCORE states the recording's duration"
    seizures = [(mark, None) for mark in export.marks if isinstance(mark, Seizure)]
    return szcore_table(export.session, seizures, export.with_date)


def szcore_table(session: Session, seizures: Iterable[tuple[Seizure, float | None]], with_date: bool = True) -> str:
    """The text of a SzCORE file. `seizures` pairs each with a confidence from 0 to 1."""
    length = seconds_text(session.end_time - session.start_time)
    start = MISSING
    if with_date and session.clock.knows_date:
        start = f"{session.clock.local(session.start_time):%Y-%m-%d %H:%M:%S}"
    events = [_event_cells(seizure, confidence, session.start_time) for seizure, confidence in seizures]
    if not events:
        events = [["0", length, BACKGROUND, MISSING, MISSING]]
    rows = [[*event, start, length] for event in events]
    return joined([_HEADER, *rows], "\t")


def _event_cells(seizure: Seizure, confidence: float | None, start_time: int) -> list[str]:
    return [
        seconds_text(seizure.time - start_time),
        duration_cell(seizure, MISSING),
        seizure_types.szcore_code(seizure.classification, seizure.onset_kind),
        MISSING if confidence is None else f"{confidence:.2f}",
        text_cell(channel_list(seizure.channels), "\t") or MISSING,
    ]
