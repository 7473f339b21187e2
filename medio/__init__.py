"""Read, annotate and write MED and MEF recordings. docs/scripting.md has examples."""

import importlib
from typing import TYPE_CHECKING, Any

from medio.channel import Channel, ChannelInfo, Run
from medio.clock import Clock, DaylightRule, Zone
from medio.errors import (
    CancelledError,
    Conflict,
    ConflictError,
    DamagedError,
    MedioError,
    NotARecordingError,
    PasswordError,
    Problem,
    ReadOnlyError,
    UnavailableError,
    UnsupportedError,
)
from medio.opening import open
from medio.record_store import Edit
from medio.records import Note, Origin, Record, Seizure, Span
from medio.samples import Samples
from medio.session import SegmentSpan, Session, Subject
from medio.version import VERSION as __version__

if TYPE_CHECKING:
    from medio import med
    from medio.conversion import convert
    from medio.integrity import plan_repair, verify

# These load the compiler, which a window must not wait for.
_LAZY = {"convert": "medio.conversion", "verify": "medio.integrity", "plan_repair": "medio.integrity"}


def __getattr__(name: str) -> Any:
    if name == "med":
        return importlib.import_module("medio.med")
    if name in _LAZY:
        return getattr(importlib.import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'medio' has no attribute {name!r}")


__all__ = [
    "CancelledError",
    "Channel",
    "ChannelInfo",
    "Clock",
    "Conflict",
    "ConflictError",
    "DamagedError",
    "DaylightRule",
    "Edit",
    "MedioError",
    "NotARecordingError",
    "Note",
    "Origin",
    "PasswordError",
    "Problem",
    "ReadOnlyError",
    "Record",
    "Run",
    "Samples",
    "SegmentSpan",
    "Seizure",
    "Session",
    "Span",
    "Subject",
    "UnavailableError",
    "UnsupportedError",
    "Zone",
    "__version__",
    "convert",
    "med",
    "open",
    "plan_repair",
    "verify",
]
