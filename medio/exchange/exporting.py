"""Writing marks for other programs. Times are seconds from the first sample."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

from medio.errors import UnsupportedError
from medio.exchange.table import MISSING, joined, text_cell
from medio.records import describe, seizure_types
from medio.records.types import Record, Seizure
from medio.session import Session
from medio.storage.outputs import check_free, save_text

FORMATS = ("csv", "bids", "szcore", "json")
JSON_FORMAT, JSON_VERSION = "medtrace marks", 1
_COLUMNS = ("type", "text", "channels", "onset_kind", "classification", "reviewer")
_BIDS_NAMES = {"type": "trial_type", "channels": "channel"}


def seconds(microseconds: int) -> str:
    whole, fraction = divmod(abs(microseconds), 1_000_000)
    return "-" * (microseconds < 0) + f"{whole}.{fraction:06}".rstrip("0").removesuffix(".")


def format_for(path: Path) -> str:
    by_suffix = {".csv": "csv", ".json": "json", ".tsv": "szcore" if "szcore" in path.name.lower() else "bids"}
    if path.suffix.lower() not in by_suffix:
        raise UnsupportedError(f"{path} must end in .csv, .tsv or .json, unless a format is chosen.")
    return by_suffix[path.suffix.lower()]


def exportable(records: Iterable[Record]) -> list[Record]:
    return [record for record in records if not (record.locked or record.damaged or describe.is_housekeeping(record))]


def channel_list(names: Iterable[str]) -> str:
    return ",".join(name.replace("\\", "\\\\").replace(",", "\\,") for name in names)


def _values(record: Record) -> dict[str, str]:
    values = dict.fromkeys(_COLUMNS, "") | {"type": describe.type_name(record).lower()}
    if not isinstance(record, Seizure):
        return values | {"text": describe.summary(record)}
    return values | {name: getattr(record, name) for name in _COLUMNS[1:]} | {"channels": channel_list(record.channels)}


def _duration(record: Record, unknown: str) -> str:
    if record.end_time is None:
        return unknown if isinstance(record, Seizure) else "0"
    return seconds(record.end_time - record.time)


def _table(start_time: int, records: list[Record], bids: bool) -> str:
    delimiter, missing = ("\t", MISSING) if bids else (",", "")
    rows = [["onset", "duration", *(_BIDS_NAMES.get(name, name) if bids else name for name in _COLUMNS)]]
    for record in records:
        cells = [text_cell(value, delimiter) or missing for value in _values(record).values()]
        rows.append([seconds(record.time - start_time), _duration(record, missing), *cells])
    return joined(rows, delimiter)


def szcore_table(session: Session, seizures: Iterable[tuple[Seizure, float | None]], with_date: bool = True) -> str:
    """`seizures` pairs each with a confidence from 0 to 1."""
    clock, length = session.clock, seconds(session.end_time - session.start_time)
    start = f"{clock.local(session.start_time):%Y-%m-%d %H:%M:%S}" if with_date and clock.knows_date else MISSING
    rows = [
        [
            seconds(seizure.time - session.start_time),
            _duration(seizure, MISSING),
            seizure_types.szcore_code(seizure.classification, seizure.onset_kind),
            MISSING if confidence is None else f"{confidence:.2f}",
            text_cell(channel_list(seizure.channels), "\t") or MISSING,
        ]
        for seizure, confidence in seizures
    ] or [["0", length, "bckg", MISSING, MISSING]]
    header = ["onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration"]
    return joined([header, *([*row, start, length] for row in rows)], "\t")


def _json(start_time: int, records: list[Record]) -> str:
    marks = [
        {
            "onset": (record.time - start_time) / 1e6,
            "duration": None if record.end_time is None else (record.end_time - record.time) / 1e6,
            **{name: value for name, value in _values(record).items() if value or name == "text"},
            **({"channels": list(record.channels)} if isinstance(record, Seizure) else {}),
        }
        for record in records
    ]
    return (
        json.dumps({"format": JSON_FORMAT, "version": JSON_VERSION, "marks": marks}, indent=1, ensure_ascii=False)
        + "\n"
    )


def export_marks(
    session: Session,
    path: str | os.PathLike[str],
    format: str | None = None,
    records: Iterable[Record] | None = None,
    with_date: bool = True,
    overwrite: bool = False,
) -> int:
    """Write the readable marks, unencrypted, and return their number. Only SzCORE has the recording's date."""
    check_free(path := Path(path), overwrite)
    format = format or format_for(path)
    marks = exportable(session.records if records is None else records)
    if format != "szcore":
        return _write_table(path, format, marks, session.start_time)
    seizures = [mark for mark in marks if isinstance(mark, Seizure)]
    save_text(path, szcore_table(session, ((seizure, None) for seizure in seizures), with_date))
    return len(seizures)


def export_table(path: str | os.PathLike[str], records: Iterable[Record], start_time: int) -> int:
    """Write marks whose recording is not at hand as CSV, BIDS or JSON, over any such file. Returns their number."""
    check_free(path := Path(path), overwrite=True)
    format = "bids" if path.suffix.lower() == ".tsv" else format_for(path)
    return _write_table(path, format, [record for record in records if not record.locked], start_time)


def _write_table(path: Path, format: str, marks: list[Record], start_time: int) -> int:
    if format not in FORMATS:
        raise UnsupportedError(f"The format must be one of {', '.join(FORMATS)}, not “{format}”.")
    text = _json(start_time, marks) if format == "json" else _table(start_time, marks, format == "bids")
    # Excel takes a CSV without a byte-order mark for a legacy code page.
    save_text(path, text, "utf-8-sig" if format == "csv" and not text.isascii() else "utf-8")
    return len(marks)
