"""Marks as JSON: our own document, or a bare list of objects."""

import json
import re
from typing import Any

from medio.clock import SECOND
from medio.exchange.columns import TIME_COLUMNS, ReadRows, TableRow, column_of
from medio.exchange.mark_fields import channel_list, texts_of
from medio.exchange.table import literal_cell
from medio.exchange.writing import Export
from medio.records.types import Record, Seizure

_FORMAT_NAME = "medtrace marks"
_VERSION = 1


def json_text(export: Export) -> str:
    marks = [_as_object(mark, export.start_time) for mark in export.marks]
    document = {"format": _FORMAT_NAME, "version": _VERSION, "marks": marks}
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def _as_object(mark: Record, start_time: int) -> dict[str, Any]:
    values: dict[str, Any] = {
        "onset": (mark.time - start_time) / SECOND,
        "duration": None if mark.end_time is None else (mark.end_time - mark.time) / SECOND,
    }
    values |= {name: text for name, text in texts_of(mark).items() if text or name == "text"}
    if isinstance(mark, Seizure):
        values["channels"] = list(mark.channels)
    return values


def looks_like_json(text: str) -> bool:
    """Whether text starts as an object or a list of objects does, and not as a table with a title in brackets."""
    return re.match(r"\s*(\{|\[\s*[{\]])", text) is not None


def json_rows(text: str) -> ReadRows:
    """A row for each mark, as if it came from a table."""
    marks = document = json.loads(text)
    if isinstance(document, dict):
        if document.get("version", 1) not in range(_VERSION + 1):
            raise ValueError("it is from a later medtrace")
        marks = document.get("marks")
    if not isinstance(marks, list) or not all(isinstance(mark, dict) for mark in marks):
        raise ValueError("it holds no list of marks")
    return ReadRows([TableRow(f"mark {number}", _cells_of(mark)) for number, mark in enumerate(marks, 1)])


def _cells_of(mark: dict[str, Any]) -> dict[str, str]:
    cells = {"onset": ""}
    for key, value in mark.items():
        if name := column_of(key).name:
            cells[name] = _cell(name, value)
    return cells


def _cell(name: str, value: Any) -> str:
    if value is None:
        return ""
    if name in TIME_COLUMNS:
        return f"{value:.6f}" if isinstance(value, float) else str(value)
    if isinstance(value, list):
        return literal_cell(channel_list(map(str, value)))
    return literal_cell(str(value))
