"""An open recording, in any format."""

import hashlib
import hmac
import time
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from medio import limits
from medio.blocks.segment import Context, Segment
from medio.channel import Channel
from medio.clock import Clock, Zone
from medio.errors import (
    DamagedError,
    MedioError,
    PasswordError,
    Problem,
    UnavailableError,
    UnsupportedError,
    WrongPasswordError,
)
from medio.records.store import Edit, RecordStore
from medio.records.types import Record
from medio.storage.crypto import Keys
from medio.support import parallel

__all__ = ["NoSuchChannelError", "SegmentSpan", "Session", "Subject", "derived_key", "uncovered"]

Source = TypeVar("Source")
Result = TypeVar("Result")
_SLOW_OPEN_SECONDS = 0.015
_THREADS_ON_A_SHARE = 32
_RECORDING_SECONDS = 60  # For so long after it last grew, a recording counts as being recorded.
_SURE_GAP_MICROSECONDS = 10_000  # A shorter stretch is a gap only if it is longer than a sample of every channel.


class NoSuchChannelError(MedioError, KeyError):
    """A name that none of the channels has."""

    __str__ = MedioError.__str__


@dataclass(frozen=True)
class Subject:
    """Who was recorded, and where."""

    name_1: str = ""
    name_2: str = ""
    name_3: str = ""
    id: str = ""
    institution: str = ""
    locality: str = ""
    territory: str = ""
    country: str = ""

    @property
    def name(self) -> str:
        return " ".join(part for part in (self.name_1, self.name_2, self.name_3) if part)


@dataclass(frozen=True)
class SegmentSpan:
    """One of the parts in which a recording is stored, and the time that it covers."""

    number: int
    start_time: int
    end_time: int


class Session(ABC):
    """An open recording: its channels, its records, and who and when it is of.

    Times are integer microseconds of true UTC less `time_offset`. Ranges are half-open.
    """

    format: str
    channels: list[Channel]
    store: RecordStore
    start_time: int
    end_time: int
    videos: Sequence[Any] = ()  # The cameras. Only MED has any, and each is a `medio.med.VideoChannel`.
    description = ""
    anonymized_id = ""
    is_encrypted = False
    is_slow_to_reach = False  # As on a network share, where many reads at once take no longer than one.
    password_header = b""  # A MED header whose password fields a copy can take over.
    key_recipe = ""  # What is needed, besides the password, to make its keys again. It is no secret.
    # These three are None while they are locked.
    time_offset: int | None = None
    zone: Zone | None = None
    subject: Subject | None = None

    def __init__(self, path: str, name: str, context: Context | None = None) -> None:
        self.path = path
        self.name = name
        self.context = context or Context()
        self.hints: dict[int, str] = {}
        self._last_growth: float | None = None
        self._unique = b""  # Set by each format: what tells this recording from others, wherever it is kept.

    @abstractmethod
    def _keys_for(self, password: str) -> Keys | None:
        """The keys that a password opens, or None for a wrong one."""

    @abstractmethod
    def _read_identity(self) -> None:
        """Set the time offset, zone and subject, as far as the keys allow."""

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.context.files.close()
        self.context.indices.clear()

    def lock(self) -> None:
        """Close, and drop the keys and all that they opened."""
        self.close()
        self.context.has_dropped_keys |= bool(self.context.keys.level)
        self.context.keys = Keys()
        self.subject = None
        self.description = ""
        self.store.forget()

    @property
    def access_level(self) -> int:
        """0, 1 or 2: the level of the password given. A recording without passwords is open at 2."""
        return self.context.keys.level if self.is_encrypted else 2

    @property
    def keys(self) -> Keys:
        """The keys of the password given. `medio.open` takes them in its place, to open the same recording again."""
        return self.context.keys

    @property
    def has_been_locked(self) -> bool:
        """Whether `lock` has dropped a password's keys, and none has been entered since."""
        return self.context.has_dropped_keys

    @property
    def epoch(self) -> int:
        """The UTC time at which the axis starts, where a higher password moves that. It is 0 wherever none can."""
        return self.context.epoch

    @property
    def clock(self) -> Clock:
        return Clock(self.start_time, self.time_offset, self.zone)

    @property
    def identity(self) -> str:
        """An ID that is the same for a recording under any name and password, and tells nothing about it."""
        return hashlib.sha256(b"medtrace recording" + self._unique).hexdigest()[:32]

    @property
    def is_recording(self) -> bool:
        """Whether another program still seems to be writing the signals."""
        return self._last_growth is not None and time.monotonic() - self._last_growth < _RECORDING_SECONDS

    @property
    def problems(self) -> list[Problem]:
        """The damage met so far. Segments are looked at when first read; `medio.verify` looks at everything."""
        return list(self.context.problems)

    @property
    def records(self) -> list[Record]:
        return self.store.records

    @property
    def segments(self) -> list[SegmentSpan]:
        """Each segment, as the first channel that has it spans it."""
        spans: dict[int, tuple[int, int]] = {}
        for channel in self.channels:
            for segment in channel.segments:
                if segment.number not in spans and segment.span:
                    spans[segment.number] = segment.span
        return [SegmentSpan(number, *spans[number]) for number in sorted(spans)]

    def channel(self, name: str) -> Channel:
        """The channel of that name, or failing that one whose name differs only in case."""
        for channel in self.channels:
            if channel.name == name:
                return channel
        for channel in self.channels:
            if channel.name.casefold() == name.casefold():
                return channel
        names = ", ".join(channel.name for channel in self.channels)
        raise NoSuchChannelError(f"{self.path} has no channel “{name}”. It has {names}.")

    def gaps(self) -> list[tuple[int, int]]:
        """The stretches in which no channel has samples.

        A channel's index is read only where the channels before it have left a gap.
        """
        whole = (self.start_time, self.end_time)
        gaps = [whole]
        for channel in self.channels:
            covered_so_far = uncovered(whole, gaps)
            gaps = uncovered(whole, covered_so_far + channel.coverage_around(gaps))
        longest_period = 1e6 / min(channel.sampling_rate for channel in self.channels)
        negligible = min(longest_period, _SURE_GAP_MICROSECONDS)
        return [(start, end) for start, end in gaps if end - start > negligible]

    def edit(self, *, refuse_conflicts: bool = False) -> Edit:
        """Changes to the marks, for a `with` block.

        With `refuse_conflicts`, it raises ConflictError if someone else has changed or removed a mark that it replaces
        or removes. Without, a replacement is then added beside their version.
        """
        return Edit(self.store, refuse_conflicts)

    def segment_description(self, number: int) -> str:
        return ""

    def segment_descriptions(self) -> dict[int, str]:
        """The description of every segment that has one, by the segment's number."""
        return {}

    def describe_segment(self, number: int, text: str, *, private: bool = False) -> None:
        """Give a segment a description. Unless it is `private`, the level 1 password can usually read it."""
        raise UnsupportedError(f"{self.format} recordings have no segment descriptions.")

    def unlock(self, password: str) -> None:
        """Enter another password. The access level never falls."""
        keys = self._checked_keys(password)
        if keys.level > self.context.keys.level:
            self.context.keys = keys
            self.context.has_dropped_keys = False
            self._read_identity()
            self.store.forget()

    def refresh(self) -> bool:
        """Take in blocks and segments that were written since opening. Returns whether there were any."""
        # While nothing grows, two channels are enough to notice that something has begun to.
        watched = self.channels if self.is_recording else [self.channels[0], self.channels[-1]]
        if not any(channel.segments[-1].has_changed() or self._new_segments(channel) for channel in watched):
            return False
        for channel in self.channels:
            for segment in channel.segments[-2:]:
                if segment.has_changed():
                    segment.forget()
            channel.segments = [*channel.segments, *self._new_segments(channel)]
            channel.forget()
        self._measure()
        self._last_growth = time.monotonic()
        return True

    def _new_segments(self, channel: Channel) -> list[Segment]:
        """The segments of a channel that have appeared since it was listed."""
        return []

    def signal_stamp(self, pause: Callable[[], object] = lambda: None) -> str:
        """A digest that changes with a signal file, but not with a record. It calls `pause` before each segment."""

        def stamps_of(channel: Channel) -> bytes:
            texts = []
            for segment in channel.segments:
                pause()
                stamps = [(stamp or (0, 0))[:2] for stamp in segment.signal_stamps()]
                texts.append(repr((channel.name, segment.number, stamps)))
            return "".join(texts).encode()

        return hashlib.sha256(b"".join(self.for_each_channel(stamps_of))).hexdigest()

    def for_each_channel(self, work: Callable[[Channel], Result]) -> list[Result]:
        """The result of `work` for each channel. On a share, many channels are done at once."""
        return parallel.each(work, self.channels, _THREADS_ON_A_SHARE if self.is_slow_to_reach else 1)

    def derive_key(self, purpose: str, level: int = 1) -> bytes | None:
        """A key for a program's own files about this recording, or None if that level is not unlocked."""
        key = self.context.keys.of(level)
        return derived_key(key, purpose, self.identity) if key else None

    def _checked_keys(self, password: str | Keys | None) -> Keys:
        if isinstance(password, Keys):  # Of this recording, opened before.
            return password
        if not self.is_encrypted or not password:
            return Keys()
        # An accented letter can be typed as one character or as two.
        forms = [password, unicodedata.normalize("NFC", password), unicodedata.normalize("NFD", password)]
        for form in dict.fromkeys(forms):
            if keys := self._keys_for(form):
                return keys
        raise WrongPasswordError(f"That password does not open {self.path}. Check it and try again.", self.hints)

    def _password_needed(self) -> PasswordError:
        level = "a higher" if self.context.keys.level else "a"
        return PasswordError(f"{self.path} is encrypted and needs {level} password.", self.hints)

    def _open_channels(self, sources: Sequence[Source], open_channel: Callable[[Source], Channel]) -> None:
        """Open every channel that can be, and report the others."""
        if len(sources) > limits.CHANNELS:
            raise UnsupportedError(f"{self.path} has {len(sources)} channels; the limit is {limits.CHANNELS}.")
        errors: list[MedioError] = []

        def attempt(source: Source) -> Channel | None:
            try:
                channel = open_channel(source)
                _ = channel.span
                return channel
            except MedioError as error:
                errors.append(error)
                self.context.report(Problem(str(source), str(error)))
                return None

        opened = [attempt(source) for source in sources[:1]]  # Not timed: it also loads code.
        began = time.perf_counter()
        opened += [attempt(source) for source in sources[1:2]]
        # Threads hide the latency of a network share, but on a local disk they only contend for the GIL.
        self.is_slow_to_reach = time.perf_counter() - began > _SLOW_OPEN_SECONDS
        opened += parallel.each(attempt, sources[2:], _THREADS_ON_A_SHARE if self.is_slow_to_reach else 1)
        self.channels = [channel for channel in opened if channel]
        if not any(channel.span for channel in self.channels):
            raise self._why_there_is_no_signal(errors)
        self._measure()

    def _why_there_is_no_signal(self, errors: list[MedioError]) -> MedioError:
        """The channels' error that the user can most easily do something about."""
        for kind in (PasswordError, UnavailableError, MedioError):
            for error in errors:
                if isinstance(error, kind):
                    return error
        cause = f" {self.problems[0].message}" if self.problems else ""
        return DamagedError(f"{self.path} holds no signal that can be read.{cause}")

    def _measure(self) -> None:
        """Set the start and the end from the channels."""
        spans = [channel.span for channel in self.channels if channel.span]
        self.start_time = min(start for start, _ in spans)
        self.end_time = max(end for _, end in spans)


def derived_key(key: bytes, purpose: str, identity: str) -> bytes:
    """As `Session.derive_key`, from one of the keys that a recording has or had."""
    return hmac.digest(key, f"medtrace {purpose} {identity}".encode(), "sha256")


def uncovered(span: tuple[int, int], covers: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The parts of `span` that lie in none of `covers`."""
    reached, end = span
    left = []
    for start, stop in sorted(covers):
        if reached < min(start, end):
            left.append((reached, min(start, end)))
        reached = max(reached, stop)
    if reached < end:
        left.append((reached, end))
    return left
