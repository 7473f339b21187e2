"""The report's table, with a row for each seizure."""

from collections.abc import Sequence

from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QFontMetricsF

from medio import Record, Seizure, timetext
from viewer.model.time_axis import TimeAxis
from viewer.ui.output.report_paper import HEIGHT, WIDTH, WRAPPED, ReportPaper, TextSize

_NUMBER = ""  # Its column has no heading.
_COLUMN_WIDTHS = {
    _NUMBER: 30,
    "Onset": 160,
    "Length": 85,
    "Type": 235,
    "Onset channels": 190,
    "Reviewer": 110,
    "Text": 298,
}
_LONGEST_TEXT = 1500  # Characters, so that a row fits on a page.
_COLUMN_GAP = 8
_MEASURING_GAP = 10  # A cell is measured a little narrower than it is written, so that it never needs another line.
_CELL_PADDING = 3
_ROW_PADDING = 2 * _CELL_PADDING + 1
_TALLEST_CELL = HEIGHT - _ROW_PADDING - 1
_UNLIMITED = 1e4


def write_seizure_table(paper: ReportPaper, seizures: Sequence[Record], axis: TimeAxis, with_text: bool) -> None:
    paper.begin_section("Seizures")
    _write_row(paper, {heading: heading for heading in _COLUMN_WIDTHS}, "muted")
    for number, seizure in enumerate(seizures, 1):
        cells = {_NUMBER: str(number), "Onset": axis.full(seizure.time), **_description(seizure, with_text)}
        _write_row(paper, cells, "text")


def _description(seizure: Record, with_text: bool) -> dict[str, str]:
    """What is known of a seizure besides its onset, by column."""
    if not isinstance(seizure, Seizure):
        return {"Type": "Locked" if seizure.locked else "Damaged"}
    return {
        "Length": "open" if seizure.end_time is None else timetext.duration_text(seizure.end_time - seizure.time),
        "Type": seizure.classification or seizure.onset_kind.capitalize() or "Not classified",
        "Onset channels": ", ".join(seizure.channels),
        "Reviewer": seizure.reviewer,
        "Text": seizure.text[:_LONGEST_TEXT] if with_text else "",
    }


def _write_row(paper: ReportPaper, cells: dict[str, str], colour: str) -> None:
    metrics = QFontMetricsF(paper.fonts[TextSize.BODY])
    columns = [(cells.get(heading, ""), width) for heading, width in _COLUMN_WIDTHS.items()]
    heights = [
        metrics.boundingRect(QRectF(0, 0, width - _MEASURING_GAP, _UNLIMITED), WRAPPED, text).height()
        for text, width in columns
    ]
    height = min(max(heights), _TALLEST_CELL)
    top = paper.take_room(height + _ROW_PADDING)
    left = 0
    for text, width in columns:
        paper.write(QRectF(left, top + _CELL_PADDING, width - _COLUMN_GAP, height + _CELL_PADDING), text, colour=colour)
        left += width
    paper.painter.setPen(paper.rule_pen)
    paper.painter.drawLine(QLineF(0, paper.reached, WIDTH, paper.reached))
