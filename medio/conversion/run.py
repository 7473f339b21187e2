"""A conversion from start to end: the target appears whole, or not at all."""

import os
import secrets
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from medio import opening
from medio.conversion.edf_copy import write_edf
from medio.conversion.med_copy import write_med
from medio.conversion.options import Options
from medio.conversion.selection import Selection
from medio.edf.session import EdfSession
from medio.errors import ReadOnlyError, UnsupportedError, reason
from medio.records.types import Record
from medio.session import Session
from medio.storage.durable import rename
from medio.support.progress import Progress, report


def open_source(path: str | os.PathLike[str], password: str | None = None) -> Session:
    """Open a recording as `medio.open` does, or an EDF or BDF file, which can only be read."""
    kind, target = opening.locate(path)
    return EdfSession(target) if kind == "edf" else opening.open(target, password)


def convert(
    source: Session | str | os.PathLike[str],
    target: str | os.PathLike[str],
    *,
    password: str | None = None,
    records: Sequence[Record] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> list[str]:
    """Copy to a new `.medd` or `.edf`. `options` are the fields of `Options`. Returns notices about the copy."""
    if not isinstance(source, Session):
        with open_source(source, password) as session:
            return convert(session, target, records=records, progress=progress, **options)
    target = Path(os.path.abspath(target))
    is_edf = target.suffix.lower() == ".edf"
    if not is_edf and target.suffix != ".medd":
        raise UnsupportedError(f"{target} must end in .medd or .edf.")
    if os.path.lexists(target):
        raise ReadOnlyError(f"{target} exists already, and is never overwritten. Choose another name.")
    selection = Selection(source, Options(**options))
    if is_edf and selection.options.passwords:
        raise UnsupportedError("EDF cannot be encrypted. Choose MED, or no password.")
    records = source.records if records is None else records
    partial = target.with_name(f".{secrets.token_hex(4)}.partial")
    try:
        partial.mkdir()
        if is_edf:
            write_edf(selection, partial / target.name, records, progress)
            if source.is_encrypted:
                selection.notice("EDF cannot be encrypted, so anyone can read the copy.")
        else:
            write_med(selection, partial / target.name, records, progress)
        if source.videos and (is_edf or not selection.keeps_video):
            selection.notice("The video was left out.")
        report(progress, 1)
        if os.path.lexists(target):
            raise ReadOnlyError(f"{target} has appeared meanwhile, and is never overwritten. Choose another name.")
        rename(partial / target.name, target)
    except OSError as error:
        raise ReadOnlyError(f"{target} cannot be written: {reason(error)}.") from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return selection.notices + [problem.message for problem in source.problems]
