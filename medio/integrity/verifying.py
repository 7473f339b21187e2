"""Checking every checksum, index, block and parity file of a recording."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from medio import limits, opening
from medio.codecs.status import EXPLANATIONS, LOCKED
from medio.errors import DamagedError, PasswordError, Problem, UnsupportedError
from medio.med import file_checks, layout
from medio.mef3 import bodies as mef_bodies
from medio.mef3 import header as mef_headers
from medio.mef3 import store as mef_store
from medio.session import Session
from medio.storage.files import Files
from medio.support.progress import Progress, portion, report

_SAMPLES_PER_STEP = 4 << 20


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
        if kind != "med" or (isinstance(error, PasswordError) and password):
            raise
        problems += [] if isinstance(error, PasswordError) else [Problem(str(path), str(error))]
        return problems + list(_med_problems(path, set(), True, progress))
    with session:
        problems += _block_problems(session, portion(progress, 0, 0.7 if kind == "med" else 1))
        session.store.refresh(deep=True)
        for camera in session.videos:
            files = {each.path for each in camera.stretches(-limits.TIME, limits.TIME)}
            problems += [
                Problem(file, f"{file} is missing.", camera.name) for file in sorted(files) if not os.path.isfile(file)
            ]
        problems += session.problems
        if kind == "med":
            located = {problem.file for problem in problems if problem.start_time is not None}
            located |= {problem.file for problem in session.store.problems}
            problems += _med_problems(path, located, False, portion(progress, 0.7, 1))
        elif kind != "mef2":
            problems += _mef3_problems(session)
    return problems


def _block_problems(session: Session, progress: Progress | None) -> Iterator[Problem]:
    for done, channel in enumerate(session.channels):
        for place, segment in enumerate(channel.segments):
            page = 0
            while page < segment.page_count:
                report(
                    progress,
                    (done + (place + page / segment.page_count) / len(channel.segments)) / len(session.channels),
                )
                blocks, page = segment.blocks(page), page + 1
                parts = min(len(blocks), 1 + int(blocks["count"].sum()) // _SAMPLES_PER_STEP)
                for part in np.array_split(blocks, parts) if parts else ():
                    for start, end, status in _joined(channel.decode(segment, part).failures()):
                        if status != LOCKED:
                            message = f"A block of {segment.data_path} cannot be read: {EXPLANATIONS[status]}."
                            yield Problem(segment.data_path, message, channel.name, start, end)


def _joined(failures: list[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
    joined: list[tuple[int, int, int]] = []
    for start, end, status in failures:
        touches = joined and joined[-1][2] == status and abs(start - joined[-1][1]) <= 1
        joined.append((joined.pop()[0] if touches else start, end, status))
    return joined


def _med_problems(path: Path, located: set[str], walk_blocks: bool, progress: Progress | None) -> Iterator[Problem]:
    files, root = Files(), layout.root_of(path)
    groups = file_checks.members(files, root, path)
    for done, (parity_path, paths) in enumerate(groups.items()):
        checked: list[file_checks.Checked] = []
        for member in paths:
            report(progress, (done + len(checked) / len(paths)) / len(groups))
            checked.append(file := file_checks.check_file(files, member))
            holes = (
                list(file_checks.block_holes(files, file))
                if walk_blocks and member.endswith(".tdat") and file.header
                else []
            )
            yield from holes
            if member in located or os.path.dirname(member) in located:
                continue
            if file.fault and not holes:
                yield file.problem(file.fault)
            elif member.endswith(".rdat") and file.header:
                yield from map(file.problem, file_checks.record_faults(files, member))
        if files.size(parity_path) >= 0:
            fault = file_checks.parity_fault(files, parity_path, checked)
            if fault and ("itself" in fault or not any(file.fault for file in checked)):
                yield Problem(parity_path, f"The parity file {parity_path} {fault}.")
    for orphan in file_checks.orphaned_parity(files, root, groups) if path == root else ():
        yield Problem(orphan, f"The files that {orphan} protects are missing.")


def _mef3_problems(session: Session) -> Iterator[Problem]:
    """The body CRCs of data and record files are left out: common writers get them wrong."""
    files = session.context.files
    for channel in session.channels:
        for segment in channel.segments:
            for path in segment.signal_files()[:2]:
                if files.size(path) > 0 and not mef_headers.is_intact(files.read(path, 0, mef_headers.BYTES)):
                    yield Problem(path, f"{path} has a damaged header.", channel.name, *(segment.span or (None, None)))
    for file in session.store.files():
        path = os.path.join(session.store.root, file.place.file)
        if not file.damaged and not mef_store.index_agrees(files, path, file):
            yield Problem(path, f"The index of {path} is missing or does not agree with it.", file.place.channel)
        if any(mef_bodies.lacks_a_channel_entry(record.origin.stored) for record in file.records if record.origin):
            cause = "holds a seizure without a channel entry, on which pymef and MNE crash"
            yield Problem(path, f"{path} {cause}. A repair with the highest password mends it.", file.place.channel)
