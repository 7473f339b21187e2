"""Records: their types, their clinical names, and the store that reads and saves them."""

from medio.records.types import ONSET_CODES, ONSET_KINDS, Note, Origin, Record, Seizure, Span

__all__ = ["ONSET_CODES", "ONSET_KINDS", "Note", "Origin", "Record", "Seizure", "Span"]
