"""Records: notes, seizures and everything else that a recording stores beside its signals."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

ONSET_KINDS = {1: "focal", 2: "generalised", 3: "propagated", 4: "mixed"}
ONSET_CODES = {kind: code for code, kind in ONSET_KINDS.items()}


@dataclass(frozen=True)
class Origin:
    """Where and how a record is stored."""

    file: str  # within the recording, with forward slashes
    level: str = "session"  # or "segmented_session", "channel", "segment"
    channel: str | None = None
    segment: int | None = None
    version: str = "1.0"
    stored: bytes = field(default=b"", repr=False)


@dataclass(frozen=True, eq=False)
class Record:
    """Any record. Two are equal when they say the same, wherever and however they are stored.

    `fields` holds the body as stored. `encryption` is the level, 0 to 2; None on a new record means the highest
    that is unlocked. A record that is `locked` or `damaged` tells only its type and time.
    """

    time: int
    text: str = ""
    end_time: int | None = None
    _: KW_ONLY
    type: str = ""
    encryption: int | None = None
    fields: Mapping[str, Any] = field(default_factory=dict, repr=False)
    origin: Origin | None = field(default=None, repr=False)
    locked: bool = False
    damaged: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", int(self.time))
        if self.end_time is not None:
            object.__setattr__(self, "end_time", int(self.end_time))

    @property
    def content(self) -> tuple[Any, ...]:
        return (self.type, self.time, self.end_time, self.text, self.locked, self.damaged)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self.content == other.content

    def __hash__(self) -> int:
        return hash(self.content)

    def changed(self, **changes: Any) -> Any:
        """A copy with other values, for `Edit.replace`."""
        copy = object.__new__(self.__class__)
        if unknown := changes.keys() - self.__dict__.keys():
            raise TypeError(f"{self.__class__.__name__} has no {', '.join(sorted(unknown))}")
        copy.__dict__.update(self.__dict__, **changes)
        copy.__post_init__()
        return copy


@dataclass(frozen=True, eq=False)
class Note(Record):
    """Text at an instant, or over a span if it has an `end_time`."""

    type: str = field(default="Note", kw_only=True)


@dataclass(frozen=True, eq=False)
class Span(Record):
    """A named stretch of time, stored as a Sgmt record. The recording's own segments are listed as these too."""

    type: str = field(default="Sgmt", kw_only=True)

    @property
    def describes_segment(self) -> bool:
        return self.origin is not None and self.origin.level in ("session", "channel")


@dataclass(frozen=True, eq=False, init=False)
class Seizure(Record):
    """A seizure, from its onset to its end.

    `end_time` None leaves the end open. `channels` are those of the onset; `onset_kind` is one of ONSET_KINDS.
    """

    channels: Sequence[str] = ()
    onset_kind: str = ""
    classification: str = ""
    reviewer: str = ""

    def __init__(
        self,
        onset: int,
        end_time: int | None = None,
        text: str = "",
        channels: Sequence[str] = (),
        *,
        onset_kind: str = "",
        classification: str = "",
        reviewer: str = "",
        **stored: Any,
    ) -> None:
        self.__dict__.update(channels=channels, onset_kind=onset_kind, classification=classification, reviewer=reviewer)
        Record.__init__(self, onset, text, end_time, type="Seiz", **stored)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.__dict__["channels"] = [self.channels] if isinstance(self.channels, str) else list(self.channels or ())

    @property
    def onset(self) -> int:
        return self.time

    @property
    def content(self) -> tuple[Any, ...]:
        return (*super().content, tuple(self.channels), self.onset_kind, self.classification, self.reviewer)


# What a format has no field for follows the text, like this:  Staring [type: Absence; reviewer: AB]
_VALUE = r'(?:"(?:[^"\\]|\\.)*"|[^";\[\]]*)'
_TAG_PUNCTUATION = frozenset('[];"')  # A value that holds any of it is quoted.
_DURATION = re.compile(r"([0-9]{1,10})(?:\.([0-9]{1,6}))? s")
_TAG = rf"(type|onset|reviewer|duration): ({_VALUE})"
_TAGS = re.compile(rf"(?:^| )\[((?:{_TAG}(?:; {_TAG})*)?)\]\Z")


def with_tags(text: str, **tags: str) -> str:
    """A text as it is stored: followed by the tags that have a value."""
    parts = []
    for name, value in tags.items():
        if _TAG_PUNCTUATION.intersection(value):
            parts.append(f"{name}: {json.dumps(value, ensure_ascii=False)}")
        elif value:
            parts.append(f"{name}: {value}")
    # Text that would be taken for tags gets an empty list of them.
    if not parts and not (_TAGS.search(text) and split_tags(text)[0] != text):
        return text
    listed = f"[{'; '.join(parts)}]"
    return f"{text} {listed}" if text else listed


def split_tags(stored: str) -> tuple[str, dict[str, str]]:
    """The text and the tags that `with_tags` joined."""
    match = _TAGS.search(stored) if stored.endswith("]") else None
    if not match:
        return stored, {}
    text, listed = stored[: match.start()], match[1]
    if not listed and not _TAGS.search(text):
        return stored, {}  # These empty brackets guard nothing, so they are the user's own.
    tags = {}
    for name, value in re.findall(_TAG, listed):
        try:
            tags[name] = json.loads(value) if value.startswith('"') else value
        except ValueError:
            return stored, {}
    return text, tags


def note_text(note: Record) -> str:
    """A note's text, with its duration, for a format whose notes are instants."""
    if note.end_time is None:
        return with_tags(note.text)
    seconds, fraction = divmod(note.end_time - note.time, 1_000_000)
    return with_tags(note.text, duration=f"{seconds}.{fraction:06}".rstrip("0").rstrip(".") + " s")


def note_from(time: int, stored: str, end_time: int | None = None, **details: Any) -> Note:
    """A note from its stored text, whose tag may give its duration. With any other tag, the text is kept whole."""
    text, tags = split_tags(stored)
    if end_time is None and (duration := _DURATION.fullmatch(tags.get("duration", ""))):
        seconds, decimals = duration.groups(default="")
        end_time = time + int(seconds + decimals.ljust(6, "0"))
        del tags["duration"]
    return Note(time, stored if tags else text, end_time, **details)


def seizure_from(time: int, end_time: int | None, stored: str, **details: Any) -> Seizure:
    """A seizure from its stored text. `details` holds what the record's own fields say; tags add the rest."""
    text, tags = split_tags(stored)
    for tag, name in (("type", "classification"), ("onset", "onset_kind"), ("reviewer", "reviewer")):
        if tag in tags:
            details[name] = tags[tag]
    if end_time is not None and end_time < time:
        end_time = None
    return Seizure(time, end_time, text, **details)


def channel_times(seizure: Seizure, onset_field: str, offset_field: str, base: int) -> list[tuple[int, int | None]]:
    """Onset and end for each channel. Those that were stored are kept while they lie within the seizure.

    `base` is the stored form of the seizure's former onset less that onset on the recording's axis.
    """
    stored = {entry["name"].casefold(): entry for entry in seizure.fields.get("channels", ())}
    onsets = [entry[onset_field] for entry in stored.values()]
    offsets = [entry[offset_field] for entry in stored.values()]
    times = []
    for name in seizure.channels:
        onset, end = seizure.time, seizure.end_time
        entry = stored.get(name.casefold())
        if entry and end is not None:
            if min(onsets) < entry[onset_field] and onset < entry[onset_field] - base < end:
                onset = entry[onset_field] - base
            if entry[offset_field] < max(offsets) and onset < entry[offset_field] - base < end:
                end = entry[offset_field] - base
        times.append((onset, end))
    return times
