"""Writing marks for other programs, and the table of the formats in which that can be done."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from medio.errors import UnsupportedError
from medio.exchange.format_csv import bids_text, csv_text
from medio.exchange.format_json import json_text
from medio.exchange.format_szcore import szcore_text
from medio.exchange.mark_fields import exportable
from medio.exchange.writing import Export
from medio.records.types import Record, Seizure
from medio.session import Session
from medio.storage.outputs import check_free, save_text


@dataclass(frozen=True)
class _Format:
    text_of: Callable[[Export], str]
    suffix: str | None  # The ending of a file's name that stands for it.
    holds: type[Record] = Record  # Other marks are left out.
    unicode_encoding: str = "utf-8"  # For text that is not all ASCII.


_FORMATS = {
    # Excel takes a CSV without a byte-order mark for a legacy code page.
    "csv": _Format(csv_text, ".csv", unicode_encoding="utf-8-sig"),
    "bids": _Format(bids_text, ".tsv"),
    "szcore": _Format(szcore_text, None, holds=Seizure),
    "json": _Format(json_text, ".json"),
}
FORMATS = tuple(_FORMATS)


def export_marks(
    session: Session,
    path: str | os.PathLike[str],
    format: str | None = None,
    records: Iterable[Record] | None = None,
    with_date: bool = True,
    overwrite: bool = False,
) -> int:
    """Write the readable marks, unencrypted, and return their number. Only SzCORE has the recording's date."""
    path = Path(path)
    check_free(path, overwrite)
    format = format or _format_by_name(path)
    marks = exportable(session.records if records is None else records)
    return _write(path, format, Export(marks, session.start_time, session, with_date))


def export_table(path: str | os.PathLike[str], records: Iterable[Record], start_time: int) -> int:
    """Write marks whose recording is not at hand as CSV, BIDS or JSON, over any such file. Returns their number."""
    path = Path(path)
    check_free(path, overwrite=True)
    format = _format_by_suffix(path)
    return _write(path, format, Export([record for record in records if not record.locked], start_time))


def _format_by_name(path: Path) -> str:
    """The format that a file's name asks for. SzCORE has the ending of BIDS, so it has to be named."""
    format = _format_by_suffix(path)
    return "szcore" if format == "bids" and "szcore" in path.name.lower() else format


def _format_by_suffix(path: Path) -> str:
    for name, format in _FORMATS.items():
        if format.suffix == path.suffix.lower():
            return name
    raise UnsupportedError(f"{path} must end in .csv, .tsv or .json, unless a format is chosen.")


def _write(path: Path, format_name: str, export: Export) -> int:
    """Write those of the marks that the format holds, and return their number."""
    if format_name not in FORMATS:
        raise UnsupportedError(f"The format must be one of {', '.join(FORMATS)}, not “{format_name}”.")
    format = _FORMATS[format_name]
    marks = [mark for mark in export.marks if isinstance(mark, format.holds)]
    text = format.text_of(replace(export, marks=marks))
    save_text(path, text, "utf-8" if text.isascii() else format.unicode_encoding)
    return len(marks)
