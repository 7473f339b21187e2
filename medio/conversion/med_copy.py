"""Copying a selection into a new MED session, block by block, so that every sample keeps its time."""

import hashlib
import struct
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from medio import fields
from medio.blocks import first_samples, join, run_starts, sample_time, samples_before
from medio.channel import Channel
from medio.clock import DAY, HOUR, DaylightRule, Zone, to_datetime
from medio.conversion.options import Selection, as_note
from medio.errors import DamagedError, PasswordError, UnsupportedError
from medio.med import VideoClip, Writer
from medio.med.channel_writer import ChannelWriter
from medio.med.passwords import is_stretched
from medio.med.session import MedSession
from medio.med.video import VideoChannel
from medio.med.video_writer import VideoWriter
from medio.progress import Progress, report
from medio.records import Note, Record, Seizure, Span
from medio.segment import Segment
from medio.session import Session


def _med_zone(zone: Zone | None) -> Zone | None:
    """MEF gives the instants at which the clocks change, where MED has yearly rules."""
    if not zone or not zone.steps:
        return zone
    (at, step), *later = sorted(zone.steps)
    changes = {step: at, -step: later[0][0] if later else at + 180 * DAY}
    days = {step: to_datetime(at + HOUR // 2) for step, at in changes.items()}
    start, end = (
        DaylightRule(
            sign, -1, 0, days[3600 * sign].day, days[3600 * sign].month - 1, days[3600 * sign].hour, 1, 60 * sign
        )
        for sign in (1, -1)
    )
    return Zone(zone.utc_offset + min(step, 0), "", "", (start, end))


def _writer(selection: Selection, path: Path) -> Writer:
    session, options = selection.session, selection.options
    inherits = session.is_encrypted and options.keep_encryption and not options.passwords
    if options.deidentify and inherits:
        raise PasswordError(
            "The same password would link a de-identified copy to its source. "
            "Give it a new password, or choose no encryption."
        )
    if options.deidentify and path.stem.casefold() == session.name.casefold():
        raise UnsupportedError("A de-identified copy cannot have the recording's name. Choose another.")
    needs_1_1 = inherits and bool(session.password_header) and is_stretched(session.password_header)
    available = (
        session.context.keys.level if inherits else 1 + bool(options.passwords.level_2) if options.passwords else 0
    )
    levels = [
        next(each for each in channel.segments if each.page_count).block_encryption() for channel in selection.channels
    ]
    identity: dict[str, Any] = {}
    if not options.deidentify:
        identity = {
            "time_offset": session.time_offset or 0,
            "zone": _med_zone(session.zone),
            "anonymized_id": session.anonymized_id,
        }
        if session.subject:
            identity["subject"] = replace(
                session.subject, institution=fields.shortened(session.subject.institution, 255)
            )
        else:
            selection.notice("The subject's details are locked, so the copy lacks them, and any locked date.")
    return Writer(
        path,
        selection.start + selection.shift,
        version=options.version or ("1.1" if needs_1_1 else "1.0"),
        description="" if options.deidentify else session.description,
        passwords=options.passwords,
        same_passwords_as=session if inherits else None,
        block_encryption=min(max(levels), available),
        compression=options.compression,
        parity=options.parity,
        **identity,
    )


class _ChannelCopy:
    def __init__(self, selection: Selection, writer: Writer, channel: Channel) -> None:
        self._selection, self.channel, info = selection, channel, channel.info
        texts = {"description": info.description, "reference": info.reference} if selection.keeps_text else {}
        self.target: ChannelWriter = writer.add_channel(
            info.name, info.sampling_rate, info.units, info.units_factor, line_frequency=info.line_frequency, **texts
        )
        if self.target.info.name != info.name:
            is_repeat = self.target.info.name.startswith(f"{info.name} (")
            cause = "another has the same name" if is_repeat else "a MED channel's name must suit a folder"
            selection.notice(f"Channel “{info.name}” is named “{self.target.info.name}” in the copy, since {cause}.")
        self._last: np.ndarray | None = None
        self._is_lossless = selection.options.compression.is_lossless
        self._taken = hashlib.sha256()

    def copy(self, segment: Segment, start: int, end: int) -> None:
        """The segment's blocks that begin in a range, and at the selection's start the one that reaches into it."""
        selection = self._selection
        for owner, blocks in self.channel.blocks_between(start, end):
            blocks = blocks[(blocks["time"] >= start) | (start == selection.start)]
            if owner is not segment or not len(blocks):
                continue
            samples, firsts = self.channel.decode(segment, blocks), first_samples(blocks)
            selection.check_readable(self.channel, samples)
            if not self.target.is_in_segment and blocks[0]["factor"] != (self.target.info.units_factor or 1):
                self.target.info = replace(self.target.info, units_factor=float(blocks[0]["factor"]))
            for index in np.flatnonzero(samples.status == 0):
                self._write(blocks[index : index + 1], samples.counts[firsts[index] : firsts[index + 1]])

    def _write(self, block: np.ndarray, counts: np.ndarray) -> None:
        selection, shift = self._selection, self._selection.shift
        first, stop = samples_before(block[0], selection.start), samples_before(block[0], selection.end)
        if sample_time(block[0], first) + shift < self.target.earliest_block_time and first < stop:
            selection.notice(
                f"The clock of channel {self.channel.name} was set back; samples that MED cannot place were left out."
            )
            first = samples_before(block[0], (self.target.end_time or 0) - shift)
        if first < stop:
            follows_gap = self._last is None or bool(first) or bool(run_starts(join([self._last, block]))[1])
            times = sample_time(block[0], first) + shift, sample_time(block[0], stop) + shift
            self.target.write_block(counts[first:stop], *times, follows_gap)
            self._last = block
            self._add_to(self._taken, times[0], counts[first:stop])

    def _add_to(self, digest: "hashlib._Hash", time: int, counts: np.ndarray) -> None:
        digest.update(struct.pack("<qq", time, len(counts)))
        digest.update(counts.tobytes() * self._is_lossless)

    def matches(self, copy: Session) -> bool:
        """Whether every block reads back with the time and the samples that were taken from the source."""
        found = hashlib.sha256()
        for channel in (each for each in copy.channels if each.name == self.target.info.name):
            for segment, page in channel.blocks_between(copy.start_time, copy.end_time):
                for blocks in np.array_split(page, min(len(page), 1 + (int(page["count"].sum()) >> 22))):
                    samples, firsts = channel.decode(segment, blocks), first_samples(blocks)
                    if samples.status.any():
                        return False
                    for index, time in enumerate(blocks["time"].tolist()):
                        self._add_to(found, time, samples.counts[firsts[index] : firsts[index + 1]])
        return found.digest() == self._taken.digest()


def _copy_video(selection: Selection, camera: VideoChannel, target: VideoWriter, done: set[str], end: int) -> None:
    """Whole video files, since cutting one would mean coding it again."""
    wanted = {stretch.path for stretch in camera.stretches(selection.start, end)} - done
    everything = (segment.stretch(index) for segment in camera.segments for index in range(len(segment)))
    for path, group in groupby(
        (stretch for stretch in everything if stretch.path in wanted), lambda stretch: stretch.path
    ):
        stretches = list(group)
        done.add(path)
        if not Path(path).is_file():
            selection.notice("A video file is missing and was left out.")
            continue
        clips = [VideoClip(each.first_frame, each.time, follows_gap=each.follows_gap) for each in stretches]
        frames = stretches[-1].first_frame + stretches[-1].frames
        target.add_file(path, clips, frames, stretches[-1].end_time, camera.native_size(path))
        selection.notice("Video is copied in whole files, which may reach beyond the range, and is never encrypted.")


def _copy_records(selection: Selection, writer: Writer, records: Sequence[Record], names: dict[str, str]) -> int:
    count, is_med = 0, selection.session.format.startswith("MED")
    for record in selection.records(records):
        count += 1
        # What was in clear for want of a password is protected by a new one.
        level = min(record.encryption or 0, writer.keys.level) if is_med and selection.session.is_encrypted else None
        if isinstance(record, Seizure):
            record = record.changed(
                channels=[names.get(name, name) for name in record.channels], fields=record.fields if is_med else {}
            )
        elif not (is_med or isinstance(record, Note | Span)):
            record = as_note(record)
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


def write_med(selection: Selection, path: Path, records: Sequence[Record], progress: Progress | None) -> None:
    session = selection.session
    writer = _writer(selection, path)
    copies = [_ChannelCopy(selection, writer, channel) for channel in selection.channels]
    cameras: list[tuple[VideoChannel, VideoWriter, set[str]]] = []
    for camera in session.videos if selection.options.video and not selection.options.deidentify else ():
        if camera.segments:
            values = camera.segments[0].values
            cameras.append(
                (
                    camera,
                    writer.add_video(
                        camera.name, *(values[name] for name in ("frame_rate", "width", "height", "video_format"))
                    ),
                    set(),
                )
            )
    by_number: dict[int, list[tuple[_ChannelCopy, Segment]]] = {}
    for copy in copies:
        for segment in copy.channel.segments_between(selection.start, selection.end):
            by_number.setdefault(segment.number, []).append((copy, segment))
    for number, parts in sorted(by_number.items()):
        pages = [segment.page(page) for _, segment in parts for page in range(segment.page_count)]
        start = max(selection.start, min(page.start_time for page in pages))
        end = min(selection.end, max(page.end_time for page in pages))
        writer.start_segment(
            start + selection.shift, session.segment_description(number) if selection.keeps_text else ""
        )
        for step in selection.steps(start, end):
            report(progress, 0.8 * (step[0] - selection.start) / (selection.end - selection.start))
            for copy, segment in parts:
                copy.copy(segment, *step)
        for camera, target, done in cameras:
            _copy_video(selection, camera, target, done, end)
    names = {copy.channel.name: copy.target.info.name for copy in reversed(copies)}
    record_count = _copy_records(selection, writer, records, names)
    writer.close()
    if not path.exists():
        raise DamagedError(f"No block of {session.path} in that range can be read.")
    with MedSession(path, writer.keys) as written:
        for place, copy in enumerate(copies):
            report(progress, 0.8 + 0.2 * place / len(copies))
            selection.check_copy(copy.matches(written), f"channel {copy.channel.name}")
        sound = [
            each
            for each in written.records
            if not each.damaged and each.origin and each.origin.level == "segmented_session"
        ]
        selection.check_copy(len(sound) == record_count, "the marks")
