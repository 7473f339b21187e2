"""The table of formats: telling what a path is, and opening it.

A new format is a package with a `Session`, and a row in `FORMATS`. The row's function imports the package, because
that loads the compiler, which a window must not wait for.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from medio.errors import NotARecordingError, UnsupportedError
from medio.session import Session
from medio.storage.crypto import Keys
from medio.storage.files import Files, existing_recording_path, reading

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
_COMPRESSED_SUFFIXES = (".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".tar.zst", ".zip")
_MEMBER_DEPTH = 3  # A file lies in a segment, in a channel, in a session.
_MOST_SUGGESTIONS = 5


@dataclass(frozen=True)
class Format:
    """How to recognise the paths of one format, and how to open them. Suffixes are in lower case."""

    name: str
    open: Callable[[Path, str | Keys | None], Session]
    file_suffixes: tuple[str, ...] = ()  # Of a file that is a recording.
    folder_suffixes: tuple[str, ...] = ()  # Of a folder that is a recording, or a part of one.
    content_suffixes: tuple[str, ...] = ()  # Of what makes a folder of any name a recording.
    member_suffixes: tuple[str, ...] = ()  # Of a file that stands for such a folder, if it lies in one.
    companion_suffixes: tuple[str, ...] = ()  # Of a file that stands for its folder, whatever else is there.


def _open_med(path: Path, password: str | Keys | None) -> Session:
    from medio.med.session import MedSession

    return MedSession(path, password)


def _open_mef3(path: Path, password: str | Keys | None) -> Session:
    from medio.mef3.session import Mef3Session

    return Mef3Session(path, password)


def _open_mef3_archive(path: Path, password: str | Keys | None) -> Session:
    from medio.mef3.session import Mef3Session

    return Mef3Session(path, password, archived=True)


def _open_mef2(path: Path, password: str | Keys | None) -> Session:
    from medio.mef2.session import Mef2Session

    return Mef2Session(path, password)


def _refuse_edf(path: Path, password: str | Keys | None) -> Session:
    """EDF is read only as the source of a conversion, which opens it itself."""
    raise UnsupportedError(f"{path} is an EDF or BDF file. Convert it first: medio convert FILE TARGET.medd")


# Where a path fits several rows, the first counts.
FORMATS = (
    Format(
        "med",
        _open_med,
        folder_suffixes=(".medd", ".ticd", ".tisd"),
        content_suffixes=(".ticd",),
        member_suffixes=(".rdat", ".ridx"),
    ),
    Format(
        "mef3",
        _open_mef3,
        folder_suffixes=(".mefd", ".timd", ".segd"),
        content_suffixes=(".timd",),
        member_suffixes=(".rdat", ".ridx"),
    ),
    Format("tar", _open_mef3_archive, file_suffixes=(".tar",)),
    Format(
        "mef2", _open_mef2, file_suffixes=(".mef",), content_suffixes=(".mef", ".maf"), companion_suffixes=(".maf",)
    ),
    Format("edf", _refuse_edf, file_suffixes=EDF_SUFFIXES),
)


def open(path: str | os.PathLike[str], password: str | Keys | None = None) -> Session:
    """Open a session, one channel or segment of it, or the session that holds a file."""
    format, target = _recognise(path)
    return format.open(target, password)


def locate(path: str | os.PathLike[str]) -> tuple[str, Path]:
    """The name of a path's format ("med", "mef3", "tar", "mef2" or "edf"), and the folder or file to open."""
    format, target = _recognise(path)
    return format.name, target


def _recognise(path: str | os.PathLike[str]) -> tuple[Format, Path]:
    given = existing_recording_path(path)
    with reading(str(given)):
        is_folder = given.is_dir()
    if is_folder:
        found = _as_folder(given) or _within_named_folder(given)
    else:
        found = _as_file(given) or _within_named_folder(given) or _as_member(given)
    if found is None:
        raise NotARecordingError(f"{given} is not a MED or MEF recording. {_advice_for(given)}")
    return found


def _as_file(file: Path) -> tuple[Format, Path] | None:
    name = file.name.lower()
    if name.endswith(_COMPRESSED_SUFFIXES):
        raise UnsupportedError(f"{file} is a compressed archive. Unpack it, then open the recording inside.")
    for format in FORMATS:
        if name.endswith(format.file_suffixes):
            return format, file
        if name.endswith(format.companion_suffixes):
            return format, file.parent
    return None


def _as_folder(folder: Path) -> tuple[Format, Path] | None:
    format = _format_of_folder(folder)
    return (format, folder) if format else None


def _within_named_folder(path: Path) -> tuple[Format, Path] | None:
    """Anything within a recording stands for the widest part of that recording."""
    for parent in reversed(path.parents[:_MEMBER_DEPTH]):
        if format := _format_by_folder_suffix(parent):
            return format, parent
    return None


def _as_member(file: Path) -> tuple[Format, Path] | None:
    format = _format_of_folder(file.parent)
    if format and file.name.lower().endswith(format.member_suffixes):
        return format, file.parent
    return None


def _format_by_folder_suffix(folder: Path) -> Format | None:
    return next((format for format in FORMATS if folder.suffix.lower() in format.folder_suffixes), None)


def _format_of_folder(folder: Path) -> Format | None:
    if format := _format_by_folder_suffix(folder):
        return format
    suffixes = {os.path.splitext(name)[1].lower() for name in Files().names(str(folder))}
    return next((format for format in FORMATS if suffixes.intersection(format.content_suffixes)), None)


def _advice_for(path: Path) -> str:
    """What to open in place of a path that is no recording."""
    inner = [name for name in Files().names(str(path)) if name.lower().endswith((".medd", ".mefd", ".mefd.tar"))]
    if inner:
        return f"It holds {', '.join(inner[:_MOST_SUGGESTIONS])}: open one of those."
    return "Choose a .medd or .mefd folder, a .mefd.tar or .mef file, or a folder of .mef files."
