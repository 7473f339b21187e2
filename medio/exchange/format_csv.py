"""Marks as a table with a row for each: CSV, BIDS events, and what spreadsheets and other programs make of them."""

import re
from itertools import islice
from typing import NamedTuple

from medio.errors import DamagedError
from medio.exchange.columns import ReadRows, TableRow, bare_title, column_of
from medio.exchange.mark_fields import FIELDS, texts_of
from medio.exchange.table import MISSING, joined, rows_of, text_cell
from medio.exchange.writing import Export, duration_cell, seconds_text

_DELIMITERS = ",;\t|"
_HEADER_ROWS = 50  # The header is looked for among so many, since a preamble may come first.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?\Z|#+\Z)")  # But not a spreadsheet's error, such as #VALUE!


def csv_text(export: Export) -> str:
    return _table_text(export, [field.name for field in FIELDS], delimiter=",", missing="")


def bids_text(export: Export) -> str:
    return _table_text(export, [field.bids_name or field.name for field in FIELDS], delimiter="\t", missing=MISSING)


def _table_text(export: Export, titles: list[str], delimiter: str, missing: str) -> str:
    rows = [["onset", "duration", *titles]]
    for mark in export.marks:
        cells = [text_cell(text, delimiter) or missing for text in texts_of(mark).values()]
        rows.append([seconds_text(mark.time - export.start_time), duration_cell(mark, missing), *cells])
    return joined(rows, delimiter)


class _Header(NamedTuple):
    delimiter: str
    line: int
    titles: list[str]


def table_rows(text: str) -> ReadRows:
    """The rows below a table's header, without blank rows, comments and repeats of the header."""
    header = _find_header(text)
    places, unit_seconds = _choose_columns(header)
    rows = []
    for line, cells in rows_of(text, header.delimiter):
        is_blank = not any(cell.strip() for cell in cells)
        if line <= header.line or is_blank or cells == header.titles or _COMMENT.match(cells[0]):
            continue
        if any(cells[len(header.titles) :]):
            raise ValueError(
                f"row {line} has more cells than the header; put quotes around text that holds “{header.delimiter}”"
            )
        named = {name: cells[place] if place < len(cells) else "" for name, place in places.items()}
        rows.append(TableRow(f"row {line}", named))
    return ReadRows(rows, unit_seconds, header.delimiter)


def _find_header(text: str) -> _Header:
    """The row, and the delimiter, that name an onset and the most columns besides."""
    best = None
    most_names = 0
    for delimiter in _DELIMITERS:
        try:
            for line, cells in islice(rows_of(text, delimiter), _HEADER_ROWS):
                names = {column_of(cell).name for cell in cells} - {None}
                if "onset" in names and len(names) > most_names:
                    best = _Header(delimiter, line, cells)
                    most_names = len(names)
        except DamagedError:
            continue  # The right delimiter reports it later.
    if best is None:
        raise ValueError("no row names the columns. Start the table with a row such as: onset,duration,text")
    return best


def _choose_columns(header: _Header) -> tuple[dict[str, int], dict[str, float]]:
    """The place of each column that is read, and the seconds in its unit.

    Of several that mean the same, the first is taken, unless a later one has our own name for it.
    """
    places: dict[str, int] = {}
    units: dict[str, float] = {}
    bare_titles = [bare_title(title) for title in header.titles]
    for place, title in enumerate(header.titles):
        name, unit_seconds = column_of(title)
        if name in places and bare_titles[place] == bare_titles[places[name]]:
            raise ValueError(f"line {header.line} has two columns named “{title}”")
        if name is None or unit_seconds is None:
            continue
        if name not in places or bare_titles[place] == name:
            places[name] = place
            units[name] = unit_seconds
    if "onset" not in places:
        raise ValueError("its onsets are in samples; give them in seconds")
    return places, units
