"""Delimited text: cells that survive a spreadsheet, and that cannot become formulas in one."""

import re
from collections.abc import Iterable, Iterator, Sequence

from medio.errors import DamagedError

MISSING = "n/a"
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r＝＋－＠]")


class Quoted(str):
    """A cell that stood in quotes, so its spaces and an `n/a` are meant."""


def text_cell(text: str, delimiter: str) -> str:
    text = f"'{text}" if _FORMULA.match(text) else text
    # Either delimiter may split cells, depending on the spreadsheet's language.
    plain = (
        text == text.strip()
        and text.lower() != MISSING
        and not re.search(r'["\r\n\t;]', text)
        and delimiter not in text
    )
    if plain and not re.search(r",\s*[=+\-@]", text):
        return text
    return '"' + text.replace('"', '""') + '"'


def cell_text(cell: str) -> str:
    if not isinstance(cell, Quoted) and cell.lower() == MISSING:
        return ""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else str(cell)


def joined(rows: Iterable[Sequence[str]], delimiter: str) -> str:
    return "".join(delimiter.join(row) + "\n" for row in rows)


def rows_of(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of the line on which it starts. The csv module cannot tell which cells were quoted."""
    cell = re.compile(rf'(?: *"((?:[^"]++|"")*+)" *|([^{delimiter}\r\n]*))([{delimiter}]|\r*\n|\r|\Z)')
    windows_lines = text.endswith("\r\n") or "\r\n" in text.partition("\n")[0] + "\n"
    at, line = 0, 1
    while at < len(text):
        row: list[str] = []
        start, ending = line, delimiter
        while ending == delimiter:
            match = cell.match(text, at)
            assert match is not None
            quoted, bare, ending = match.groups()
            if quoted is None and bare.lstrip().startswith('"') and bare.count('"') % 2:
                raise DamagedError(f"line {line}: a quotation mark is opened and never closed")
            if quoted is not None and windows_lines:
                quoted = quoted.replace("\r\n", "\n")
            row.append(bare.strip() if quoted is None else Quoted(quoted.replace('""', '"')))
            at, line = match.end(), line + (quoted or "").count("\n")
        line += 1
        yield start, row
