"""Checking every checksum, index, block and parity file of a recording."""

import os
from collections.abc import Iterator

import numpy as np

from medio import limits, opening
from medio.blocks.segment import Segment
from medio.channel import Channel
from medio.codecs.status import EXPLANATIONS, LOCKED
from medio.errors import DamagedError, PasswordError, Problem, UnsupportedError
from medio.integrity.med_problems import med_problems
from medio.integrity.mef3_problems import mef3_problems
from medio.session import Session
from medio.support.progress import Progress, portion, report

_SAMPLES_PER_STEP = 4 << 20  # So many are decoded at once, which bounds the memory.
_DECODING_SHARE = 0.7  # Of the progress for MED. The rest is for its checksums and parity.


def reopened(source: Session) -> Session:
    """A fresh look at the files, with the same keys."""
    return opening.open(source.path, source.context.keys)


def verify(
    source: Session | str | os.PathLike[str], password: str | None = None, progress: Progress | None = None
) -> list[Problem]:
    """All problems found; none if the recording is sound. Without its password, MED is checked but not decoded."""
    kind, path = opening.locate(source.path if isinstance(source, Session) else source)
    problems: list[Problem] = []
    try:
        session = reopened(source) if isinstance(source, Session) else opening.open(path, password)
    except (PasswordError, DamagedError, UnsupportedError) as error:
        is_locked = isinstance(error, PasswordError)
        if kind != "med" or (is_locked and password):
            raise
        if not is_locked:
            problems.append(Problem(str(path), str(error)))
        problems += med_problems(path, progress, already_reported=set(), walk_blocks=True)
        return problems
    with session:
        problems += _block_problems(session, portion(progress, 0, _DECODING_SHARE if kind == "med" else 1))
        session.store.refresh(deep=True)
        problems += _missing_videos(session)
        problems += session.problems
        if kind == "med":
            reported = {problem.file for problem in problems if problem.start_time is not None}
            reported |= {problem.file for problem in session.store.problems}
            problems += med_problems(path, portion(progress, _DECODING_SHARE, 1), reported, walk_blocks=False)
        elif kind != "mef2":
            problems += mef3_problems(session)
    return problems


def _missing_videos(session: Session) -> Iterator[Problem]:
    for camera in session.videos:
        paths = {stretch.path for stretch in camera.stretches(-limits.TIME, limits.TIME)}
        for path in sorted(paths):
            if not os.path.isfile(path):
                yield Problem(path, f"{path} is missing.", camera.name)


def _block_problems(session: Session, progress: Progress | None) -> Iterator[Problem]:
    """Decode every block, and name those that fail."""
    for channels_done, channel in enumerate(session.channels):
        for segments_done, segment in enumerate(channel.segments):
            page = 0
            while page < segment.page_count:  # The count changes if reading a page has the index rebuilt.
                of_channel = (segments_done + page / segment.page_count) / len(channel.segments)
                report(progress, (channels_done + of_channel) / len(session.channels))
                yield from _page_problems(channel, segment, segment.blocks(page))
                page += 1


def _page_problems(channel: Channel, segment: Segment, blocks: np.ndarray) -> Iterator[Problem]:
    if not len(blocks):
        return
    steps = min(len(blocks), 1 + int(blocks["count"].sum()) // _SAMPLES_PER_STEP)
    for part in np.array_split(blocks, steps):
        for start, end, status in _joined(channel.decode(segment, part).failures()):
            if status != LOCKED:
                message = f"A block of {segment.data_path} cannot be read: {EXPLANATIONS[status]}."
                yield Problem(segment.data_path, message, channel.name, start, end)


def _joined(failures: list[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
    """The start, end and status of failures, with neighbours that failed alike as one."""
    joined: list[tuple[int, int, int]] = []
    for start, end, status in failures:
        if joined:
            last_start, last_end, last_status = joined[-1]
            if status == last_status and abs(start - last_end) <= 1:
                joined[-1] = (last_start, end, status)
                continue
        joined.append((start, end, status))
    return joined
