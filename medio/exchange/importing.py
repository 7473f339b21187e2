"""Reading marks from a table or JSON file. Nothing is written here."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from medio import limits
from medio.clock import SECOND
from medio.errors import DamagedError, MedioError, UnsupportedError
from medio.exchange import mark_fields
from medio.exchange.cells import TimeCells
from medio.exchange.columns import SZCORE_COLUMN, TIME_COLUMNS, ReadRows, TableRow
from medio.exchange.format_csv import table_rows
from medio.exchange.format_json import json_rows, looks_like_json
from medio.exchange.format_szcore import BACKGROUND
from medio.exchange.table import cell_text
from medio.records import describe
from medio.records.types import Record, Seizure, Span
from medio.session import Session
from medio.storage import text_files
from medio.storage.files import Files, reading

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # Of .xlsx and .ods, and of .xls.
_NO_TIME = ("n/a", "na", "nan", "-")


@dataclass
class Import:
    """The marks that a file holds, and what the user should know about how it was read."""

    new: list[Record] = field(default_factory=list)
    duplicates: list[Record] = field(default_factory=list)  # In the recording already, or earlier in the file.
    notices: list[str] = field(default_factory=list)


def read_marks(
    session: Session, path: str | os.PathLike[str], present: Iterable[Record] | None = None, encoding: str | None = None
) -> Import:
    """The marks of a file that are not yet `present`, by default in the session. One bad row refuses them all."""
    path = Path(path)
    found = Import()
    table, encoding_was_guessed = _read_rows(path, encoding)
    if encoding_was_guessed:
        found.notices.append(
            "The file is not Unicode and was read as Western European (Windows-1252): check its accents."
        )
    all_times = (row.cells.get(name, "") for row in table.rows for name in TIME_COLUMNS)
    times = TimeCells(session, all_times, table.delimiter)
    known = mark_fields.exportable(session.records if present is None else present)
    seen = {_sameness(record) for record in known}
    seizure_spans = {(record.time, record.end_time) for record in known if isinstance(record, Seizure)}
    for row in table.rows:
        try:
            mark = _mark_of(session, row, times, table.unit_seconds)
            if mark is None:
                continue
            # SzCORE keeps little but the times.
            is_known_seizure = SZCORE_COLUMN in row.cells and (mark.time, mark.end_time) in seizure_spans
            if is_known_seizure or _sameness(mark) in seen:
                found.duplicates.append(mark)
                continue
            _check_fits(session, mark, row)
        except (ValueError, MedioError) as error:
            raise DamagedError(f"{path}, {row.place}: {str(error).removesuffix('.')}. Nothing was imported.") from error
        seen.add(_sameness(mark))
        found.new.append(mark)
    return found


def _read_rows(path: Path, encoding: str | None) -> tuple[ReadRows, bool]:
    """A file's rows, and whether its encoding had to be guessed."""
    with reading(str(path)):
        path.stat()
    data = Files().read_whole(str(path), limits.TEXT_FILE_BYTES)
    if data.startswith(_WORKBOOK_SIGNATURES):
        raise UnsupportedError(f"{path} is a spreadsheet workbook. Save its sheet as CSV, and import that.")
    try:
        text, was_guessed = _decode(data, encoding)
        text = text.rstrip("\0\x1a")  # Padding, and the mark with which DOS ended a file.
        rows = json_rows(text) if looks_like_json(text) else table_rows(text)
    except (ValueError, LookupError, RecursionError, DamagedError) as error:
        raise DamagedError(f"{path} cannot be read: {error}.") from error
    return rows, was_guessed


def _decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    if encoding:
        return data.decode(encoding).lstrip("\ufeff"), False
    text, was_guessed = text_files.decode(data)
    if was_guessed and (line := text_files.first_garbled_line(text)):
        raise ValueError(
            f"line {line} is neither Unicode nor Western European. Save the file as UTF-8, "
            "or give its code page to medio records import --encoding"
        )
    return text, was_guessed


def _mark_of(session: Session, row: TableRow, times: TimeCells, unit_seconds: dict[str, float]) -> Record | None:
    """The mark in a row. None for SzCORE's row that says that there are no seizures."""
    texts = {name: cell_text(cell) for name, cell in row.cells.items()}
    if mark_fields.kind_of(texts) == BACKGROUND:
        return None
    onset_cell, duration_cell, end_cell = (_time_cell(row, name) for name in TIME_COLUMNS)
    if not onset_cell:
        raise ValueError("the onset is missing")
    time = times.time(onset_cell, unit_seconds.get("onset", 1))
    end = None
    if duration_cell:
        end = time + times.duration(duration_cell, unit_seconds.get("duration", 1))
    elif end_cell:
        end = times.time(end_cell, unit_seconds.get("end", 1), after=time)
    return mark_fields.mark_from(time, end, texts, can_store_spans=Span in session.store.writable_types)


def _time_cell(row: TableRow, name: str) -> str:
    """A cell that holds a time. Empty if it says that there is none."""
    cell = row.cells.get(name, "").strip()
    return "" if cell.lower() in _NO_TIME else cell


def _check_fits(session: Session, mark: Record, row: TableRow) -> None:
    """Raise unless the mark lies within the recording, and its format can store it."""
    if not session.start_time <= mark.time <= session.end_time:
        length = (session.end_time - session.start_time) / SECOND
        raise ValueError(
            f"the onset “{row.cells['onset']}” is outside the recording, which lasts {length:g} s "
            "(an elapsed time with colons needs a + in front)"
        )
    session.store.check(mark)


def _sameness(record: Record) -> tuple[Any, ...]:
    """What two marks have in common if one is a duplicate of the other."""
    if isinstance(record, Seizure):
        return record.content
    end = None if record.end_time == record.time else record.end_time
    return record.time, end, describe.summary(record)
