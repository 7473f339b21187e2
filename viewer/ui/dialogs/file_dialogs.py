"""The recording's details, the previews of an import and of a restore, and the report's choices."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QCheckBox, QPlainTextEdit, QWidget

from medio import Record, Restoration, Session, describe, timetext
from medio.exchange import Import
from viewer.model.time_axis import TimeAxis, TimeMode
from viewer.model.timeline import Timeline
from viewer.ui.widgets.basic import button, configured, form, label, named, row
from viewer.ui.widgets.dialog import Dialog

_MOST_PREVIEWED = 500


def _format_text(session: Session) -> str:
    if session.is_encrypted:
        return f"{session.format}, encrypted; open at level {session.access_level}"
    return f"{session.format}, not encrypted"


def _facts_about(timeline: Timeline) -> dict[str, str]:
    """What can be said of a recording without its subject or its date, by heading."""
    session = timeline.part
    axis = TimeAxis(timeline.clock, TimeMode.DAY_NUMBER)
    span = f"{axis.full(timeline.start_time)} to {axis.full(timeline.end_time)}"
    rates = sorted({f"{channel.sampling_rate:g}" for channel in timeline.channels}, key=float)
    gap_count = len(timeline.gaps.spans)
    gaps = "1 gap" if gap_count == 1 else f"{gap_count or 'no'} gaps"
    return {
        "Place": session.path,
        "Format": _format_text(session),
        "Time": f"{span} ({timetext.duration_text(timeline.length)})",
        "Channels": f"{len(timeline.channels)}, at {', '.join(rates)} Hz",
        "Segments": f"{len(timeline.segments)}, with {gaps}",
        "Video": ", ".join(video.name for video in session.videos) or "none",
    }


class DetailsDialog(Dialog):
    """Describes the recording. Its subject stays hidden until the reader asks."""

    def __init__(self, parent: QWidget, timeline: Timeline) -> None:
        super().__init__(parent, "Recording details")
        self._session = timeline.part
        has_subject = self._session.subject is not None
        self.subject = label("Hidden" if has_subject else "Locked: it needs the level 2 password", wrap=True)
        self.reveal = button("&Show the subject's details", self._reveal)
        self.reveal.setEnabled(has_subject)
        facts = [(heading, label(text, wrap=True)) for heading, text in _facts_about(timeline).items()]
        self.run(form(*facts, ("Subject", self.subject)), row(self.reveal, None), width=560)

    def _reveal(self) -> None:
        session, subject = self._session, self._session.subject
        if subject is None:
            return
        place = ", ".join(filter(None, (subject.institution, subject.locality, subject.territory, subject.country)))
        if session.clock.knows_date:
            date = f"Recorded on {session.clock.local(session.start_time):%Y-%m-%d}"
        else:
            date = "The recording states no date."
        self.subject.setText("\n".join(filter(None, (subject.name, subject.id, place, date, session.description))))
        self.reveal.hide()
        self.complain("")  # This also makes the dialog tall enough for the new text.


def _preview_lines(axis: TimeAxis, records: Sequence[Record], prefix: str = "") -> list[str]:
    """A line of tab-separated fields for each mark, up to a limit."""
    lines = []
    for record in records[:_MOST_PREVIEWED]:
        length = "" if record.end_time is None else timetext.duration_text(record.end_time - record.time)
        summary = " ".join(describe.summary(record).split())
        lines.append(f"{prefix}{axis.typed(record.time)}\t{length}\t{describe.type_name(record)}\t{summary}")
    if len(records) > _MOST_PREVIEWED:
        lines.append("…")
    return lines


def _preview(lines: list[str], name: str) -> QPlainTextEdit:
    box = named(QPlainTextEdit("\n".join(lines), readOnly=True, tabChangesFocus=True), name)
    box.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
    return box


class RestoreDialog(Dialog):
    """Shows what restoring the original marks would change, and calls `restore` if the reader agrees."""

    def __init__(self, parent: QWidget, axis: TimeAxis, restoration: Restoration, restore: Callable[[], None]) -> None:
        super().__init__(parent, "Restore the original marks", "Restore")
        self.accepted.connect(restore)
        lines = []
        for verb, records in (
            ("Remove", restoration.going),
            ("Bring back", restoration.coming + restoration.recovered),
        ):
            marks = [record for record in records if not describe.is_housekeeping(record)]
            lines += _preview_lines(axis, marks, f"{verb}\t")
        self.preview = _preview(lines, "What will change")
        text = f"{restoration.summary} The present record files are kept in the recording's .medtrace folder."
        self.run(label(text, wrap=True), self.preview, width=720, height=420)
        self.ok.setAutoDefault(False)
        self.ok.setDefault(False)  # Enter must not undo everyone's work.


class ImportDialog(Dialog):
    """Shows the marks that an import would add, and calls `add` if the reader agrees."""

    def __init__(self, parent: QWidget, axis: TimeAxis, found: Import, add: Callable[[], None]) -> None:
        super().__init__(parent, "Import marks", f"Add {len(found.new):,}" if found.new else None)
        self._add = add
        self.preview = _preview(_preview_lines(axis, found.new), "Marks to add")
        summary = (
            f"{len(found.new):,} new, and {len(found.duplicates):,} that are there already and will be left out. "
            "One undo takes them all back."
        )
        self.run(label("\n".join([summary, *found.notices]), wrap=True), self.preview, width=680, height=420)

    def submit(self) -> None:
        self._add()
        self.accept()


class ReportDialog(Dialog):
    """Asks what a report may disclose. `chosen` is told whether the identity may be, and whether free text may."""

    def __init__(self, parent: QWidget, has_identity: bool, chosen: Callable[[bool, bool], object]) -> None:
        super().__init__(parent, "Seizure report", "Save as…")
        self.identity = configured(QCheckBox("Include the subject's &identity and the dates"), enabled=has_identity)
        self.text = QCheckBox("Include the marks' free &text, which may hold names")
        self.accepted.connect(lambda: chosen(self.identity.isChecked(), self.text.isChecked()))
        intro = "A PDF with the seizures, the trends, and each onset in the present montage. It is not encrypted."
        self.run(label(intro, wrap=True), self.identity, self.text)
