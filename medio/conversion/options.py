"""What to copy, and what of the subject goes with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from medio.channel import Channel
from medio.clock import DAY, SECOND
from medio.codecs.status import LOCKED
from medio.errors import DamagedError, MedioError, PasswordError
from medio.med import Compression, Passwords
from medio.records import describe, seizure_types
from medio.records.types import Note, Record, Seizure, Span
from medio.samples import Samples
from medio.session import Session

_SAMPLES_PER_STEP = 4 << 20


@dataclass(frozen=True)
class Options:
    start_time: int | None = None
    end_time: int | None = None
    channels: Sequence[str] | None = None
    deidentify: bool = False
    keep_text: bool = False  # Keep free text in a de-identified copy.
    keep_encryption: bool = True  # Give the copy the source's passwords, unless there are new `passwords`.
    passwords: Passwords | None = None
    video: bool = False
    version: str | None = None  # MED 1.0, unless only 1.1 can take the passwords or a camera's orientation.
    compression: Compression = field(default_factory=Compression)
    parity: bool = False


class Selection:
    """The options applied to one source. `notices` gathers what the user should know about the copy."""

    def __init__(self, session: Session, options: Options) -> None:
        self.session, self.options = session, options
        self.notices: list[str] = []
        self.start = session.start_time if options.start_time is None else max(options.start_time, session.start_time)
        self.end = session.end_time if options.end_time is None else min(options.end_time, session.end_time)
        named = session.channels if options.channels is None else map(session.channel, options.channels)
        self.channels: list[Channel] = [
            channel for channel in dict.fromkeys(named) if channel.coverage(self.start, self.end)
        ]
        if self.start >= self.end or not self.channels:
            raise MedioError(f"{session.path} has no signal in that range. Check the start, the end and the channels.")
        self.keeps_text = options.keep_text or not options.deidentify
        self.keeps_video = options.video and not options.deidentify
        total_rate = sum(channel.sampling_rate for channel in self.channels)
        self.step = max(SECOND, int(_SAMPLES_PER_STEP / total_rate) * SECOND)  # So much signal fits in memory.
        # `shift` takes a time from the source's axis to the copy's.
        # A de-identified copy keeps the time of day, less the seconds that would link it to its source.
        of_day = session.clock.wall(self.start) % DAY
        self.shift = of_day - of_day % (60 * SECOND) - self.start if options.deidentify else 0

    def steps(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """A range in parts that fit in memory."""
        return ((at, min(at + self.step, end)) for at in range(start, end, self.step))

    def notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)

    def check_copy(self, is_the_same: bool, part: str) -> None:
        if not is_the_same:
            raise DamagedError(f"When read back, the copy differed from its source in {part}, so it was not kept.")

    def check_readable(self, channel: Channel, samples: Samples) -> None:
        if LOCKED in samples.status:
            raise PasswordError(
                f"Channel {channel.name} needs the level 2 password. Enter it, or leave the channel out."
            )
        if samples.status.any():
            self.notice(f"Damaged blocks of channel {channel.name} were left out.")

    def records(self, source: Sequence[Record]) -> Iterator[Record]:
        """Those that touch the range, cut to it and on the copy's axis."""
        names = {channel.name for channel in self.channels}
        whole = (self.start, self.end) == (self.session.start_time, self.session.end_time)
        for record in source:
            elsewhere = record.origin and record.origin.channel not in (None, *names)
            outside = not whole and (
                record.time >= self.end or max(record.time + 1, record.end_time or 0) <= self.start
            )
            if isinstance(record, Seizure) and record.end_time is None and record.time < self.start and outside:
                self.notice("A seizure that begins before the range and has no end was left out.")
            if elsewhere or outside or (describe.is_housekeeping(record) and record.type != "SyLg"):
                continue
            if record.locked or record.damaged:
                self.notice("Locked or damaged records were left out.")
                continue
            for kept in self._kept(record):
                time, end = kept.time, kept.end_time
                if not whole or self.options.deidentify:
                    time = min(max(time, self.start), self.end)
                    end = None if end is None else max(min(end, self.end), time)
                    if (time, end) != (kept.time, kept.end_time) and isinstance(kept, Seizure):
                        self.notice("A seizure that reaches beyond the range was cut to it.")
                yield kept.changed(time=time + self.shift, end_time=None if end is None else end + self.shift)

    def _kept(self, record: Record) -> Iterator[Record]:
        if self.options.deidentify and isinstance(record, Seizure):
            known = any(each.name == record.classification for each in seizure_types.TYPES)
            names = {channel.name for channel in self.session.channels}
            yield Seizure(
                record.time,
                record.end_time,
                record.text if self.keeps_text else "",
                [name for name in record.channels if name in names],
                onset_kind=record.onset_kind,
                classification=record.classification if known else "",
                encryption=record.encryption,
            )
        elif not self.keeps_text or (self.options.deidentify and record.type == "SyLg"):
            self.notice("Notes and other free text were left out.")
        elif isinstance(record, Note | Seizure | Span) or not self.options.deidentify:
            instants = {time for stamp in record.fields.get("timestamps", ()) for time in stamp["vector"] or ()}
            for time in sorted(instants) if record.type == "Event" else ():
                if record.time != (time := time - (self.session.time_offset or 0)) and self.start <= time < self.end:
                    yield as_note(record).changed(time=time, end_time=None)
            yield record
        else:
            yield as_note(record)


def as_note(record: Record) -> Note:
    text = describe.summary(record)
    if record.type not in ("Note", "Sgmt", "EDFA", "Event"):
        text = ": ".join(filter(None, (describe.type_name(record), text)))
    return Note(record.time, text, record.end_time, encryption=record.encryption)
