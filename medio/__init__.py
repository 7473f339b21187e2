"""Read, annotate and write MED and MEF recordings. docs/scripting.md has examples."""

import importlib
from typing import TYPE_CHECKING, Any

from medio import timetext
from medio.channel import Channel, ChannelInfo, Run
from medio.clock import Clock, DaylightRule, Zone
from medio.errors import (
    CancelledError,
    DamagedError,
    MedioError,
    NotARecordingError,
    PasswordError,
    Problem,
    ReadOnlyError,
    UnavailableError,
    UnsupportedError,
    WrongPasswordError,
)
from medio.opening import EDF_SUFFIXES, locate, open
from medio.records import describe, descriptions, seizure_types
from medio.records.edits import Change, Conflict, ConflictError, Likeness, SealedEdit, is_same_version
from medio.records.restoring import Restoration
from medio.records.store import Edit
from medio.records.types import Note, Origin, Record, Seizure, Span
from medio.samples import Samples
from medio.session import SegmentSpan, Session, Subject, derived_key
from medio.storage.crypto import Keys
from medio.version import VERSION as __version__

if TYPE_CHECKING:
    from medio import exchange, med
    from medio.conversion import convert
    from medio.integrity import plan_repair, verify

# These are imported on first use. Most load the compiler, which a window must not wait for.
_LAZY_PACKAGES = ("exchange", "med")
_HOMES_OF_LAZY_NAMES = {"convert": "medio.conversion", "verify": "medio.integrity", "plan_repair": "medio.integrity"}


def __getattr__(name: str) -> Any:
    if name in _LAZY_PACKAGES:
        return importlib.import_module(f"medio.{name}")
    if name in _HOMES_OF_LAZY_NAMES:
        return getattr(importlib.import_module(_HOMES_OF_LAZY_NAMES[name]), name)
    raise AttributeError(f"module 'medio' has no attribute {name!r}")


__all__ = [
    "EDF_SUFFIXES",
    "CancelledError",
    "Change",
    "Channel",
    "ChannelInfo",
    "Clock",
    "Conflict",
    "ConflictError",
    "DamagedError",
    "DaylightRule",
    "Edit",
    "Keys",
    "Likeness",
    "MedioError",
    "NotARecordingError",
    "Note",
    "Origin",
    "PasswordError",
    "Problem",
    "ReadOnlyError",
    "Record",
    "Restoration",
    "Run",
    "Samples",
    "SealedEdit",
    "SegmentSpan",
    "Seizure",
    "Session",
    "Span",
    "Subject",
    "UnavailableError",
    "UnsupportedError",
    "WrongPasswordError",
    "Zone",
    "__version__",
    "convert",
    "derived_key",
    "describe",
    "descriptions",
    "exchange",
    "is_same_version",
    "locate",
    "med",
    "open",
    "plan_repair",
    "seizure_types",
    "timetext",
    "verify",
]
