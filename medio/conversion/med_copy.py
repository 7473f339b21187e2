"""Copying a selection into a new MED session, and checking the result."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from medio.conversion.med_channel import ChannelCopy
from medio.conversion.med_marks import copy_marks
from medio.conversion.med_segments import plan_segments
from medio.conversion.med_time import med_time_offset, med_zone
from medio.conversion.med_video import CameraCopy
from medio.conversion.selection import Selection
from medio.errors import DamagedError, PasswordError, UnsupportedError
from medio.med import Writer
from medio.med.passwords import is_stretched
from medio.med.segment import MedSegment
from medio.med.session import MedSession
from medio.mef3.segment import Mef3Segment
from medio.mef3.session import Mef3Session
from medio.records.types import Record
from medio.session import Session
from medio.storage import fields
from medio.support.progress import Progress, portion, report

_WRITING_SHARE = 0.8  # Of the progress. The rest is for reading the copy back.
_LONGEST_INSTITUTION = 255  # bytes; MEF 3 has room for more


def write_med(selection: Selection, path: Path, records: Sequence[Record], progress: Progress | None) -> None:
    session = selection.session
    time_offset = 0
    if not selection.options.deidentify:
        time_offset = med_time_offset(session, records)
        selection.shift = (session.time_offset or 0) - time_offset
    cameras = [CameraCopy(selection, camera) for camera in session.videos if selection.keeps_video]
    segments = plan_segments(selection)
    writer = _writer(selection, path, segments[0].start_time + selection.shift, time_offset, cameras)
    copies = [ChannelCopy(selection, writer, channel) for channel in selection.channels]
    first_sample = min((copy.next_time for copy in copies if copy.next_time is not None), default=None)
    ends = [*(segment.start_time for segment in segments[1:]), selection.end]
    for segment, end in zip(segments, ends, strict=True):
        writer.start_segment(segment.start_time + selection.shift)
        writer.describe_segment(segment.description, min(segment.description_level, writer.keys.level))
        _copy_signals(selection, copies, end, portion(progress, 0, _WRITING_SHARE))
        for camera in cameras:
            camera.copy_until(writer, end)
    if not any(copy.target.sample_count for copy in copies):
        raise DamagedError(f"No block of {session.path} in that range can be read.")
    # Of channels with one name, the first is meant.
    names = {copy.channel.name: copy.target.info.name for copy in reversed(copies)}
    mark_count = copy_marks(selection, writer, selection.records(records, first_sample), names)
    writer.close()
    _tell_of_empty_channels(selection, copies)
    with MedSession(path, writer.keys) as written:
        _check(selection, written, copies, mark_count, portion(progress, _WRITING_SHARE, 1))


def _writer(selection: Selection, path: Path, start_time: int, time_offset: int, cameras: list[CameraCopy]) -> Writer:
    """A writer with the version, passwords and identity that the options call for."""
    session, options = selection.session, selection.options
    inherits = session.is_encrypted and options.keep_encryption and not options.passwords
    if options.deidentify and inherits:
        raise PasswordError(
            "The same password would link a de-identified copy to its source. "
            "Give it a new password, or choose no encryption."
        )
    if options.deidentify and path.stem.casefold() == session.name.casefold():
        raise UnsupportedError("A de-identified copy cannot have the recording's name. Choose another.")
    highest_level = session.context.keys.level if inherits else 0
    if options.passwords:
        highest_level = 2 if options.passwords.level_2 else 1
    technical_level, block_level = _source_levels(selection)
    identity = {} if options.deidentify else _identity(selection, time_offset)
    return Writer(
        path,
        start_time,
        version=_version(selection, inherits, cameras),
        description="" if options.deidentify else session.description,
        passwords=options.passwords,
        same_passwords_as=session if inherits else None,
        block_encryption=min(block_level, highest_level),
        technical_encryption=technical_level,
        compression=options.compression,
        parity=options.parity,
        **identity,
    )


def _identity(selection: Selection, time_offset: int) -> dict[str, Any]:
    """The arguments of `Writer` that tell whose recording it is, and when it was made."""
    session = selection.session
    identity = {"time_offset": time_offset, "zone": med_zone(session.zone), "anonymized_id": session.anonymized_id}
    if not session.subject:
        selection.notice("The subject's details are locked, so the copy lacks them, and any locked date.")
        return identity
    institution = fields.shortened(session.subject.institution, _LONGEST_INSTITUTION)
    return {**identity, "subject": replace(session.subject, institution=institution)}


def _version(selection: Selection, inherits_passwords: bool, cameras: list[CameraCopy]) -> str:
    """The version that was asked for, or else 1.0 if it can hold everything."""
    wanted = selection.options.version
    header = selection.session.password_header
    turned = next((camera.name for camera in cameras if camera.is_turned), None)
    if turned and wanted == "1.0":
        raise UnsupportedError(
            f"MED 1.0 has no place for the orientation of camera {turned}, so the patient's left and right could be "
            "swapped. Write version 1.1, or leave the video out."
        )
    if turned and not wanted:
        selection.notice(f"The copy is MED 1.1, since 1.0 has no place for the orientation of camera {turned}.")
    needs_1_1 = turned or (inherits_passwords and header and is_stretched(header))
    return wanted or ("1.1" if needs_1_1 else "1.0")


def _source_levels(selection: Selection) -> tuple[int, int]:
    """The highest levels of the selection's technical metadata, which hold descriptions, and of its blocks."""
    session = selection.session
    if not session.is_encrypted:
        return 0, 0
    technical = [session.first_metadata.levels[0]] if isinstance(session, MedSession | Mef3Session) else [0]
    blocks = [0]
    for channel in selection.channels:
        first = next(segment for segment in channel.segments if segment.page_count)
        if isinstance(first, MedSegment | Mef3Segment):
            technical.append(first.metadata().levels[0])
        blocks += [each.block_encryption() for each in channel.segments_between(selection.start, selection.end)]
    return max(technical), max(blocks)


def _copy_signals(selection: Selection, copies: list[ChannelCopy], segment_end: int, progress: Progress | None) -> None:
    """Fill the present segment. The channels go forward together, because an EDF file interleaves them."""
    while True:
        next_times = [copy.next_time for copy in copies]
        times = [time for time in next_times if time is not None and time < segment_end]
        if not times:
            return
        reached = min(times) - selection.start
        report(progress, reached / (selection.end - selection.start))
        step_end = selection.start + (reached // selection.step + 1) * selection.step
        for copy in copies:
            copy.copy_until(min(step_end, segment_end), segment_end)


def _tell_of_empty_channels(selection: Selection, copies: list[ChannelCopy]) -> None:
    for copy in copies:
        if not copy.target.sample_count:
            selection.notice(f"Channel {copy.channel.name} has no readable sample in that range, and was left out.")
        elif any(last < first for first, last in copy.target.sample_ranges):
            selection.notice(
                f"Channel {copy.channel.name} has no samples in some segments. "
                "Switch it off to read those with the MED reference library."
            )


def _check(
    selection: Selection, written: Session, copies: list[ChannelCopy], mark_count: int, progress: Progress | None
) -> None:
    """Raise unless every channel reads back as it was written, and no mark is missing."""
    for place, copy in enumerate(copies):
        report(progress, place / len(copies))
        selection.check_copy(copy.matches(written), f"channel {copy.channel.name}")
    sound = [
        each
        for each in written.records
        if not each.damaged and each.origin and each.origin.level == "segmented_session"
    ]
    selection.check_copy(len(sound) == mark_count, "the marks")
