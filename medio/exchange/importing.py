"""Reading marks from a table or JSON file. Nothing is written here."""

import json
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from medio import limits
from medio.errors import DamagedError, MedioError, UnsupportedError
from medio.exchange.cells import Cells
from medio.exchange.exporting import JSON_VERSION, channel_list, exportable
from medio.exchange.table import Quoted, cell_text, rows_of
from medio.records import describe, seizure_types
from medio.records.types import ONSET_CODES, Note, Record, Seizure, Span
from medio.session import Session
from medio.storage import text_files
from medio.storage.files import Files, reading

_ALIASES = {
    "onset": ("onset", "onsettime", "start", "starttime", "time", "clocktime", "begin"),
    "duration": ("duration", "dur", "length"),
    "end": ("end", "endtime", "offset", "stop", "stoptime"),
    "text": ("text", "description", "label", "note", "notes", "annotation", "comment", "comments"),
    "type": ("type", "trialtype", "eventtype", "event"),
    "channels": ("channels", "channel"),
    "onset_kind": ("onsetkind",),
    "classification": ("classification", "seizuretype"),
    "reviewer": ("reviewer",),
    "szcore": ("recordingduration",),
}
_UNIT = re.compile(
    r"(?:[ _]+(?:in )?|\s*[(\[])(s|secs?|seconds|ms|milliseconds|min|minutes|h|hours|samples?|hh:mm:ss)[)\]]?\Z"
)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?\Z|#+\Z)")  # But not a spreadsheet's error, such as #VALUE!
_HEADER_ROWS = 50
Row = tuple[str, dict[str, str]]  # Where it is, and its cells by column.


@dataclass
class Import:
    new: list[Record] = field(default_factory=list)
    duplicates: list[Record] = field(default_factory=list)  # In the recording already, or earlier in the file.
    notices: list[str] = field(default_factory=list)


def read_marks(
    session: Session, path: str | os.PathLike[str], present: Iterable[Record] | None = None, encoding: str | None = None
) -> Import:
    """The marks of a file that are not yet `present`, by default in the session. One bad row refuses them all."""
    path, found = Path(path), Import()
    with reading(str(path)):
        path.stat()
    data = Files().read_whole(str(path), limits.TEXT_FILE_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UnsupportedError(f"{path} is a spreadsheet workbook. Save its sheet as CSV, and import that.")
    try:
        text, guessed = (data.decode(encoding).lstrip("\ufeff"), False) if encoding else text_files.decode(data)
        if guessed and (line := text_files.first_garbled_line(text)):
            raise ValueError(
                f"line {line} is neither Unicode nor Western European. Save the file as UTF-8, "
                "or give its code page to medio records import --encoding"
            )
        text = text.rstrip("\0\x1a")
        rows, units, delimiter = (
            (_json_rows(text), {}, ",") if re.match(r"\s*(\{|\[\s*[{\]])", text) else _table_rows(text)
        )
    except (ValueError, LookupError, RecursionError, DamagedError) as error:
        raise DamagedError(f"{path} cannot be read: {error}.") from error
    if guessed:
        found.notices.append(
            "The file is not Unicode and was read as Western European (Windows-1252): check its accents."
        )
    cells = Cells(session, (row.get(name, "") for _, row in rows for name in ("onset", "duration", "end")), delimiter)
    known = exportable(session.records if present is None else present)
    seen = {_sameness(record) for record in known}
    seizures = {(record.time, record.end_time) for record in known if isinstance(record, Seizure)}
    for place, row in rows:
        try:
            mark = _mark(session, row, cells, units)
            if mark is None:
                continue
            # SzCORE keeps little but the times.
            if _sameness(mark) in seen or ("szcore" in row and (mark.time, mark.end_time) in seizures):
                found.duplicates.append(mark)
                continue
            if not session.start_time <= mark.time <= session.end_time:
                length = (session.end_time - session.start_time) / 1e6
                raise ValueError(
                    f"the onset “{row['onset']}” is outside the recording, which lasts {length:g} s "
                    "(an elapsed time with colons needs a + in front)"
                )
            session.store.check(mark)
        except (ValueError, MedioError) as error:
            raise DamagedError(f"{path}, {place}: {str(error).removesuffix('.')}. Nothing was imported.") from error
        seen.add(_sameness(mark))
        found.new.append(mark)
    return found


def _sameness(record: Record) -> tuple[Any, ...]:
    if isinstance(record, Seizure):
        return record.content
    return record.time, record.end_time if record.end_time != record.time else None, describe.summary(record)


def _column(cell: str) -> tuple[str | None, float]:
    """What a header cell names, and the seconds in its unit."""
    title, unit = " ".join(cell.lower().split()), 1.0
    if match := _UNIT.search(title):
        title = title[: match.start()]
        unit = (
            1e-3
            if match[1] in ("ms", "milliseconds")
            else {"mi": 60, "h": 3600, "ho": 3600, "sa": 0}.get(match[1][:2], 1)
        )
    title = re.sub(r"[\W_]", "", title)
    return next((name for name, aliases in _ALIASES.items() if title in aliases), None), unit


def _find_header(text: str) -> tuple[str, int, list[str]]:
    best: tuple[int, str, int, list[str]] = (0, "", 0, [])
    for delimiter in ",;\t|":
        try:
            for line, row in islice(rows_of(text, delimiter), _HEADER_ROWS):
                names = {_column(cell)[0] for cell in row} - {None}
                if "onset" in names and len(names) > best[0]:
                    best = (len(names), delimiter, line, row)
        except DamagedError:
            continue  # The right delimiter reports it later.
    if not best[0]:
        raise ValueError("no row names the columns. Start the table with a row such as: onset,duration,text")
    return best[1:]


def _table_rows(text: str) -> tuple[list[Row], dict[str, float], str]:
    delimiter, header_line, header = _find_header(text)
    columns: dict[str, int] = {}
    units: dict[str, float] = {}
    titles = [re.sub(r"[\W_]", "", cell.lower()) for cell in header]
    for index, (name, unit) in enumerate(map(_column, header)):
        if name in columns and titles[index] == titles[columns[name]]:
            raise ValueError(f"line {header_line} has two columns named “{header[index]}”")
        if name and unit and (name not in columns or titles[index] == name):
            columns[name], units[name] = index, unit
    if "onset" not in columns:
        raise ValueError("its onsets are in samples; give them in seconds")
    rows = []
    for line, row in rows_of(text, delimiter):
        if line <= header_line or not any(cell.strip() for cell in row) or row == header or _COMMENT.match(row[0]):
            continue
        if any(row[len(header) :]):
            raise ValueError(
                f"row {line} has more cells than the header; put quotes around text that holds “{delimiter}”"
            )
        rows.append((f"row {line}", {name: row[index] if index < len(row) else "" for name, index in columns.items()}))
    return rows, units, delimiter


def _json_rows(text: str) -> list[Row]:
    document = json.loads(text)
    marks = document.get("marks") if isinstance(document, dict) else document
    if isinstance(document, dict) and document.get("version", 1) not in range(JSON_VERSION + 1):
        raise ValueError("it is from a later medtrace")
    if not isinstance(marks, list) or not all(isinstance(mark, dict) for mark in marks):
        raise ValueError("it holds no list of marks")

    def cell(name: str, value: Any) -> str:
        if name in ("onset", "duration", "end"):
            return "" if value is None else f"{value:.6f}" if isinstance(value, float) else str(value)
        text = channel_list(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)
        return Quoted(f"'{text}" if cell_text(Quoted(text)) != text else text)

    rows = []
    for number, mark in enumerate(marks, 1):
        named = {name: cell(name, value) for key, value in mark.items() if (name := _column(key)[0])}
        rows.append((f"mark {number}", {"onset": "", **named}))
    return rows


def _mark(session: Session, row: dict[str, str], cells: Cells, units: dict[str, float]) -> Record | None:
    values = {name: cell_text(row.get(name, "")) for name in _ALIASES}
    kind, text = values["type"].strip().lower(), values["text"]
    if kind == "bckg":
        return None
    timing = {
        name: "" if row.get(name, "").strip().lower() in ("n/a", "na", "nan", "-") else row.get(name, "").strip()
        for name in ("onset", "duration", "end")
    }
    if not timing["onset"]:
        raise ValueError("the onset is missing")
    time, end = cells.time(timing["onset"], units.get("onset", 1)), None
    if timing["duration"]:
        end = time + cells.duration(timing["duration"], units.get("duration", 1))
    elif timing["end"]:
        end = cells.time(timing["end"], units.get("end", 1), after=time)
    if kind in ("seizure", "seiz", "sz") or kind.startswith("sz_"):
        classification, onset_kind = seizure_types.from_szcore(kind)
        onset_kind = values["onset_kind"].strip().lower().replace("generalized", "generalised") or onset_kind
        if onset_kind not in ("", *ONSET_CODES):
            raise ValueError(f"the onset kind “{values['onset_kind']}” is not one of {', '.join(ONSET_CODES)}")
        listed = re.findall(r"(?:\\.|[^,\\])+", "" if values["channels"].lower() == "all" else values["channels"])
        channels = [re.sub(r"\\(.)", r"\1", name).strip() for name in listed if name.strip()]
        details = {"classification": values["classification"] or classification, "reviewer": values["reviewer"]}
        return Seizure(time, end, text, channels, onset_kind=onset_kind, **details)
    end = None if end == time else end
    if kind == "span" and end is not None and Span in session.store.writable_types:
        return Span(time, text, end)
    is_ours = kind in ("", "span") or kind.capitalize() in describe.TYPE_NAMES or kind.startswith("other (")
    return Note(
        time, text if is_ours and ("text" in row or not kind) else ": ".join(filter(None, (values["type"], text))), end
    )
