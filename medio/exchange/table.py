"""Delimited text: cells that survive a spreadsheet, and that cannot become formulas in one."""

import re
from collections.abc import Iterable, Iterator, Sequence

from medio.errors import DamagedError

MISSING = "n/a"
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r＝＋－＠]")


class Quoted(str):
    """A cell that stood in quotes, so its spaces and an `n/a` are meant."""


def text_cell(text: str, delimiter: str) -> str:
    """The cell that holds a text: with an apostrophe before what could be a formula, and in quotes where needed."""
    text = _defused(text)
    if _needs_quotes(text, delimiter):
        return '"' + text.replace('"', '""') + '"'
    return text


def _defused(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def _needs_quotes(text: str, delimiter: str) -> bool:
    if text != text.strip() or text.lower() == MISSING or delimiter in text:
        return True
    # A spreadsheet may split cells at a semicolon or a comma, whatever the file's delimiter, depending on its language.
    return bool(re.search(r'["\r\n\t;]', text) or re.search(r",\s*[=+\-@]", text))


def cell_text(cell: str) -> str:
    """The text that a cell holds, which undoes `text_cell`."""
    if not isinstance(cell, Quoted) and cell.lower() == MISSING:
        return ""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else str(cell)


def literal_cell(text: str) -> Quoted:
    """A cell as if read from a table, for which `cell_text` gives exactly this text."""
    return Quoted(_defused(text) if text.startswith("'") else text)


def joined(rows: Iterable[Sequence[str]], delimiter: str) -> str:
    """The text of a table whose cells are ready to be written."""
    return "".join(delimiter.join(row) + "\n" for row in rows)


def rows_of(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of the line on which it starts. The csv module cannot tell which cells were quoted."""
    quoted_cell = r' *"((?:[^"]++|"")*+)" *'
    bare_cell = rf"([^{delimiter}\r\n]*)"
    cell_ending = rf"([{delimiter}]|\r*\n|\r|\Z)"
    cell = re.compile(f"(?:{quoted_cell}|{bare_cell}){cell_ending}")
    first_line = text.partition("\n")[0]
    windows_lines = text.endswith("\r\n") or first_line.endswith("\r")
    at, line = 0, 1
    while at < len(text):
        row: list[str] = []
        start = line
        ending = delimiter
        while ending == delimiter:
            match = cell.match(text, at)
            assert match is not None
            quoted, bare, ending = match.groups()
            if quoted is None:
                if bare.lstrip().startswith('"') and bare.count('"') % 2:
                    raise DamagedError(f"line {line}: a quotation mark is opened and never closed")
                row.append(bare.strip())
            else:
                if windows_lines:
                    quoted = quoted.replace("\r\n", "\n")
                row.append(Quoted(quoted.replace('""', '"')))
                line += quoted.count("\n")
            at = match.end()
        line += 1
        yield start, row
