"""The problems that the files of a MED recording show without being decoded."""

import os
from collections.abc import Iterator
from pathlib import Path

from medio.errors import Problem
from medio.med import file_checks, layout
from medio.med.file_checks import Checked, ParityFault
from medio.storage.files import Files
from medio.support.progress import Progress, report


def med_problems(
    path: Path, progress: Progress | None, already_reported: set[str], walk_blocks: bool
) -> Iterator[Problem]:
    """The faults of checksums, record indices and parity, in a session or the part of one that `path` names.

    `already_reported` are files and folders whose damage needs no second mention. `walk_blocks` looks for the place of
    damage within data files, for when they cannot be decoded.
    """
    files, root = Files(), layout.root_of(path)
    groups = file_checks.members(files, root, path)
    for done, (parity_path, members) in enumerate(groups.items()):
        checked: list[Checked] = []
        for member in members:
            report(progress, (done + len(checked) / len(members)) / len(groups))
            file = file_checks.check_file(files, member)
            checked.append(file)
            is_reported = member in already_reported or os.path.dirname(member) in already_reported
            holes = _holes(files, file) if walk_blocks else []
            if holes:
                yield from holes
            elif not is_reported:
                yield from _file_problems(files, file)
        yield from _parity_problems(files, parity_path, checked)
    if path == root:
        for orphan in file_checks.orphaned_parity(files, root, groups):
            yield Problem(orphan, f"The files that {orphan} protects are missing.")


def _holes(files: Files, file: Checked) -> list[Problem]:
    if file.path.endswith(".tdat") and file.header:
        return list(file_checks.block_holes(files, file))
    return []


def _file_problems(files: Files, file: Checked) -> Iterator[Problem]:
    if file.fault:
        yield file.problem(file.fault)
    elif file.path.endswith(".rdat") and file.header:
        yield from map(file.problem, file_checks.record_faults(files, file.path))


def _parity_problems(files: Files, parity_path: str, members: list[Checked]) -> Iterator[Problem]:
    if files.size(parity_path) < 0:
        return
    fault = file_checks.parity_fault(files, parity_path, members)
    is_explained = fault is ParityFault.MISMATCHED and any(file.fault for file in members)
    if fault and not is_explained:
        yield Problem(parity_path, f"The parity file {parity_path} {fault.explanation}.")
