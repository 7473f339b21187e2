"""Telling what a path is, and opening it."""

import os
from pathlib import Path

from medio.errors import NotARecordingError, UnsupportedError
from medio.session import Session
from medio.storage.crypto import Keys
from medio.storage.files import Files, reading

_MED_FOLDERS = (".medd", ".ticd", ".tisd")
_MEF3_FOLDERS = (".mefd", ".timd", ".segd")
_MEMBER_DEPTH = 3
EDF_SUFFIXES = (".edf", ".bdf", ".rec")


def locate(path: str | os.PathLike[str]) -> tuple[str, Path]:
    """The format ("med", "mef3", "tar", "mef2" or "edf") and the folder or file to open."""
    given = Path(os.path.abspath(os.path.expanduser(path)))
    with reading(str(given)):
        if not given.exists():
            raise NotARecordingError(f"{given} does not exist. Check the name, and that its disk is connected.")
        is_folder = given.is_dir()
    name = given.name.lower()
    if not is_folder:
        if name.endswith((".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".tar.zst", ".zip")):
            raise UnsupportedError(f"{given} is a compressed archive. Unpack it, then open the recording inside.")
        for file_kind, suffixes in (("tar", (".tar",)), ("mef2", (".mef",)), ("edf", EDF_SUFFIXES)):
            if name.endswith(suffixes):
                return file_kind, given
        if name.endswith(".maf"):
            return "mef2", given.parent
    elif kind := _kind_of(given):
        return kind, given
    # Anything else within a recording stands for the widest part of that recording.
    holders = [(kind, parent) for parent in given.parents[:_MEMBER_DEPTH] if (kind := _kind_by_suffix(parent))]
    if holders:
        return holders[-1]
    if not is_folder and _kind_of(given.parent) in ("med", "mef3") and name.endswith((".rdat", ".ridx")):
        return locate(given.parent)
    inner = [name for name in Files().names(str(given)) if name.lower().endswith((".medd", ".mefd", ".mefd.tar"))]
    advice = (
        f"It holds {', '.join(inner[:5])}: open one of those."
        if inner
        else ("Choose a .medd or .mefd folder, a .mefd.tar or .mef file, or a folder of .mef files.")
    )
    raise NotARecordingError(f"{given} is not a MED or MEF recording. {advice}")


def _kind_by_suffix(folder: Path) -> str | None:
    suffix = folder.suffix.lower()
    return "med" if suffix in _MED_FOLDERS else "mef3" if suffix in _MEF3_FOLDERS else None


def _kind_of(folder: Path) -> str | None:
    if kind := _kind_by_suffix(folder):
        return kind
    suffixes = {os.path.splitext(name)[1].lower() for name in Files().names(str(folder))}
    for kind, suffix in (("med", ".ticd"), ("mef3", ".timd"), ("mef2", ".mef"), ("mef2", ".maf")):
        if suffix in suffixes:
            return kind
    return None


def open(path: str | os.PathLike[str], password: str | Keys | None = None) -> Session:
    """Open a session, one channel or segment of it, or the session that holds a file."""
    kind, target = locate(path)
    if kind == "med":
        from medio.med.session import MedSession

        return MedSession(target, password)
    if kind == "mef2":
        from medio.mef2.session import Mef2Session

        return Mef2Session(target, password)
    if kind == "edf":
        raise UnsupportedError(f"{target} is an EDF or BDF file. Convert it first: medio convert FILE TARGET.medd")
    from medio.mef3.session import Mef3Session

    return Mef3Session(target, password, archived=kind == "tar")
