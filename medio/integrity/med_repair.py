"""Planning the repair of a MED recording's segments and record files, where parity cannot restore them."""

import os
import time
from functools import partial

from medio.integrity.med_closing import SegmentCloser
from medio.integrity.med_outline import MedOutline, all_segments
from medio.integrity.med_record_closing import RecordCloser
from medio.integrity.parity_repair import ParityOutcome
from medio.integrity.plan import RepairPlan, record_losses
from medio.med import header as headers
from medio.med import layout
from medio.med.segment import MedSegment
from medio.med.session import MedSession
from medio.storage.files import Files

_RECENT_SECONDS = 60  # A file written within this time may belong to a recorder that is still running.


def plan_med(plan: RepairPlan, session: MedSession, from_parity: ParityOutcome) -> None:
    segments = _plan_segments(plan, session, from_parity.restored)
    broken_records = from_parity.broken_records
    if not segments and not broken_records:
        return
    losses = record_losses(session)
    stale = [path for path in broken_records if path in losses or _was_left_open(path)]
    # Only the record files of a channel or the session, which have no segment's number, list the segments.
    lists_are_stale = any(layout.number_of(path) is None for path in stale)
    outline = MedOutline(session, segments, lists_are_stale)
    plan.makers.append(SegmentCloser(outline).contents)
    _plan_record_files(plan, RecordCloser(outline), from_parity, losses)
    if _was_written_just_now(segments):
        plan.add_step("The recording was written less than a minute ago: make sure that recording has stopped.")


def _plan_segments(plan: RepairPlan, session: MedSession, restored: set[str]) -> list[MedSegment]:
    """Add a step for each segment that is to be put aside, closed or indexed anew. Returns those segments."""
    planned = []
    last_number = max(channel.segments[-1].number for channel in session.channels)
    for segment in all_segments(session):
        if restored.intersection(segment.signal_files()) or segment.is_empty:
            continue
        name = plan.name(segment.path)
        if not segment.page_count:
            never_began = segment.number == last_number and _has_only_headers(segment)
            if not segment.was_rebuilt and not never_began:
                plan.refusals.append(f"{name} lacks its data or usable metadata, and no parity can restore them.")
                continue
            step = f"Put aside {name}, which holds no complete block."
        elif segment.is_unfinished:
            step = f"Close the interrupted segment {name}, keeping every sound block."
        elif segment.was_rebuilt or segment.index_is_doubtful():
            step = f"Rebuild the index of {name}, keeping every sound block."
        else:
            continue
        plan.add_step(step, relies_on=segment.signal_files())
        planned.append(segment)
    return planned


def _has_only_headers(segment: MedSegment) -> bool:
    """Whether a segment has no data, and at most one entry in its index."""
    files = segment.context.files
    has_data = files.size(segment.data_path) > headers.BYTES
    return not has_data and files.size(segment.index_path) <= headers.BYTES + headers.ENTRY_BYTES


def _plan_record_files(
    plan: RepairPlan, closer: RecordCloser, from_parity: ParityOutcome, losses: dict[str, str]
) -> None:
    segment_lists = closer.segment_lists()
    for path in dict.fromkeys([*segment_lists, *from_parity.broken_records]):
        if path in from_parity.restored:
            continue
        lists_segments = path in segment_lists
        action = "Bring the list of segments up to date in" if lists_segments else "Rebuild the count and index of"
        maker = partial(closer.record_pair, path, lists_segments, segment_lists.get(path))
        plan.add_step(f"{action} {plan.name(path)}.{losses.get(path, '')}", maker, relies_on=[path])


def _was_left_open(path: str) -> bool:
    files = Files()
    return headers.is_unfinished(files.read(path, 0, headers.BYTES), files.size(path))


def _was_written_just_now(segments: list[MedSegment]) -> bool:
    unfinished = [segment for segment in segments if segment.is_unfinished and segment.page_count]
    newest = max((os.path.getmtime(segment.data_path) for segment in unfinished), default=0)
    return time.time() - newest < _RECENT_SECONDS
