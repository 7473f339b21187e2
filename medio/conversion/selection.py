"""The options of a conversion applied to one source: its range, its channels and its marks."""

from collections.abc import Iterator, Sequence

from medio.channel import Channel
from medio.clock import DAY, SECOND
from medio.codecs.status import LOCKED
from medio.conversion.options import Options
from medio.errors import DamagedError, MedioError, PasswordError
from medio.records import describe, seizure_types
from medio.records.types import Note, Record, Seizure, Span
from medio.samples import Samples
from medio.session import Session

_SAMPLES_PER_STEP = 4 << 20  # Over all channels, which bounds the memory.
_MINUTE = 60 * SECOND
_SYSTEM_LOG = "SyLg"  # The only kind of housekeeping record that is copied.


class Selection:
    """The options applied to one source. `notices` gathers what the user should know about the copy."""

    def __init__(self, session: Session, options: Options) -> None:
        self.session = session
        self.options = options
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
        self.shift = 0
        if options.deidentify:
            of_day = session.clock.wall(self.start) % DAY
            self.shift = of_day - of_day % _MINUTE - self.start

    def steps(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """A range in parts that fit in memory."""
        return ((at, min(at + self.step, end)) for at in range(start, end, self.step))

    def notice(self, text: str) -> None:
        """Tell the user something about the copy, once."""
        if text not in self.notices:
            self.notices.append(text)

    def check_copy(self, is_the_same: bool, part: str) -> None:
        """Raise unless a part of the copy read back as it was written."""
        if not is_the_same:
            raise DamagedError(f"When read back, the copy differed from its source in {part}, so it was not kept.")

    def check_readable(self, channel: Channel, samples: Samples) -> None:
        """Raise if any of these samples is locked, and give notice if any is damaged."""
        if LOCKED in samples.status:
            raise PasswordError(
                f"Channel {channel.name} needs the level 2 password. Enter it, or leave the channel out."
            )
        if samples.status.any():
            self.notice(f"Damaged blocks of channel {channel.name} were left out.")

    def records(self, source: Sequence[Record], first_sample: int | None = None) -> Iterator[Record]:
        """The records that touch the range, as the copy may have them: cut to the range, and on the copy's axis.

        `first_sample` is the time of the copy's first sample, where that may lie after the range's start.
        """
        names = {channel.name for channel in self.channels}
        for record in source:
            if self._lies_outside(record):
                if isinstance(record, Seizure) and record.end_time is None and record.time < self.start:
                    self.notice("A seizure that begins before the range and has no end was left out.")
                continue
            channel = record.origin.channel if record.origin else None
            if channel is not None and channel not in names:
                continue
            if describe.is_housekeeping(record) and record.type != _SYSTEM_LOG:
                continue
            if record.locked or record.damaged:
                self.notice("Locked or damaged records were left out.")
                continue
            for kept in self._kept_of(record):
                yield self._placed(kept, self.start if first_sample is None else first_sample)

    @property
    def _is_whole(self) -> bool:
        return self.start == self.session.start_time and self.end == self.session.end_time

    def _lies_outside(self, record: Record) -> bool:
        """Whether a record misses the range. A whole copy also has those before and after the signal."""
        if self._is_whole:
            return False
        end = max(record.time + 1, record.end_time or 0)
        return record.time >= self.end or end <= self.start

    def _placed(self, record: Record, first_sample: int) -> Record:
        """A record on the copy's axis. In a clip or a de-identified copy, it is cut to the range."""
        time, end = record.time, record.end_time
        if not self._is_whole or self.options.deidentify:
            time = min(max(time, self.start), self.end)
            if end is not None:
                end = max(min(end, self.end), time)
            if (time, end) != (record.time, record.end_time) and isinstance(record, Seizure):
                self.notice("A seizure that reaches beyond the range was cut to it.")
            # The MED reference lists no record that begins before the first sample.
            is_just_before = first_sample - time < SECOND
            if time < first_sample and (is_just_before or (end is not None and end > first_sample)):
                time = first_sample
                end = None if end is None else max(end, time)
        return record.changed(time=time + self.shift, end_time=None if end is None else end + self.shift)

    def _kept_of(self, record: Record) -> list[Record]:
        """What stands for a record in the copy: itself, less of it, several, or nothing."""
        if not self.options.deidentify:
            return [*self._further_instants(record), record]
        if isinstance(record, Seizure):
            return [self._deidentified(record)]
        if not self.keeps_text or record.type == _SYSTEM_LOG:
            self.notice("Notes and other free text were left out.")
            return []
        return [record if isinstance(record, Note | Span) else as_note(record)]

    def _further_instants(self, record: Record) -> list[Record]:
        """A note for each other time within the range that an event of MEF 2 lists."""
        if record.type != "Event":
            return []
        true_times = {time for stamp in record.fields.get("timestamps", ()) for time in stamp["vector"] or ()}
        times = [time - (self.session.time_offset or 0) for time in sorted(true_times)]
        others = [time for time in times if time != record.time and self.start <= time < self.end]
        return [as_note(record).changed(time=time, end_time=None) for time in others]

    def _deidentified(self, seizure: Seizure) -> Seizure:
        """A seizure without its reviewer, and without words of a reader's own unless text is kept."""
        is_standard = any(each.name == seizure.classification for each in seizure_types.TYPES)
        names = {channel.name for channel in self.session.channels}
        return Seizure(
            seizure.time,
            seizure.end_time,
            seizure.text if self.keeps_text else "",
            [name for name in seizure.channels if name in names],
            onset_kind=seizure.onset_kind,
            classification=seizure.classification if is_standard else "",
            encryption=seizure.encryption,
        )


def as_note(record: Record) -> Note:
    """A record of any type as a note. The type's name goes in front where it says something."""
    text = describe.summary(record)
    if record.type not in ("Note", "Sgmt", "EDFA", "Event"):
        text = ": ".join(filter(None, (describe.type_name(record), text)))
    return Note(record.time, text, record.end_time, encryption=record.encryption)
