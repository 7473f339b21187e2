"""The recording's details, the preview of an import, and the report's choices."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QCheckBox, QPlainTextEdit, QWidget

from medio import Record, Restoration, describe, timetext
from medio.exchange import Import
from viewer.model.review import Review
from viewer.model.view import DAY_NUMBER, View
from viewer.ui.traces import scenes
from viewer.ui.widgets.basic import Dialog, button, configured, form, label, named, row

_MOST_PREVIEWED = 500


class DetailsDialog(Dialog):
    def __init__(self, parent: QWidget, review: Review) -> None:
        super().__init__(parent, "Recording details")
        self._session = session = review.session
        axis, rates = (
            scenes.axis_of(review.view)._replace(mode=DAY_NUMBER),
            sorted({f"{each.sampling_rate:g}" for each in session.channels}, key=float),
        )
        facts = {
            "Place": session.path,
            "Format": session.format
            + (f", encrypted; open at level {session.access_level}" if session.is_encrypted else ", not encrypted"),
            "Time": (
                f"{axis.full(session.start_time)} to {axis.full(session.end_time)} "
                f"({timetext.duration_text(review.view.length)})"
            ),
            "Channels": f"{len(session.channels)}, at {', '.join(rates)} Hz",
            "Segments": (
                f"{len(review.segments)}, with {len(review.view.gaps.spans) or 'no'} "
                f"gap{'s' * (len(review.view.gaps.spans) != 1)}"
            ),
            "Video": ", ".join(video.name for video in session.videos) or "none",
        }
        self.subject = label("Hidden" if session.subject else "Locked: it needs the level 2 password", wrap=True)
        self.reveal = button("&Show the subject's details", self._reveal)
        self.reveal.setEnabled(session.subject is not None)
        self.run(
            form(*((name, label(text, wrap=True)) for name, text in facts.items()), ("Subject", self.subject)),
            row(self.reveal, None),
            width=560,
        )

    def _reveal(self) -> None:
        session, subject = self._session, self._session.subject
        if subject:
            place = ", ".join(filter(None, (subject.institution, subject.locality, subject.territory, subject.country)))
            start = session.clock.local(session.start_time)
            date = f"Recorded on {start:%Y-%m-%d}" if session.clock.knows_date else "The recording states no date."
            self.subject.setText("\n".join(filter(None, (subject.name, subject.id, place, date, session.description))))
            self.reveal.hide()
            self.complain("")


def _lines(view: View, records: Sequence[Record], prefix: str = "") -> list[str]:
    """One for each mark, up to a limit."""
    axis, lines = scenes.axis_of(view), []
    for each in records[:_MOST_PREVIEWED]:
        length = "" if each.end_time is None else timetext.duration_text(each.end_time - each.time)
        summary = " ".join(describe.summary(each).split())
        lines.append(f"{prefix}{axis.typed(each.time)}\t{length}\t{describe.type_name(each)}\t{summary}")
    return [*lines, "…"] if len(records) > _MOST_PREVIEWED else lines


def _preview(lines: list[str], name: str) -> QPlainTextEdit:
    box = named(QPlainTextEdit("\n".join(lines), readOnly=True, tabChangesFocus=True), name)
    box.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
    return box


class RestoreDialog(Dialog):
    def __init__(self, parent: QWidget, view: View, restoration: Restoration, restore: Callable[[], None]) -> None:
        super().__init__(parent, "Restore the original marks", "Restore")
        self.accepted.connect(restore)
        lines = []
        for verb, records in (("Remove", restoration.going), ("Bring back", restoration.coming)):
            lines += _lines(view, [each for each in records if not describe.is_housekeeping(each)], f"{verb}\t")
        self.preview = _preview(lines, "What will change")
        text = f"{restoration.summary} The present record files are kept in the recording's .medtrace folder."
        self.run(label(text, wrap=True), self.preview, width=720, height=420)
        self.ok.setAutoDefault(False)
        self.ok.setDefault(False)  # Enter must not undo everyone's work.


class ImportDialog(Dialog):
    def __init__(self, parent: QWidget, view: View, found: Import, add: Callable[[], None]) -> None:
        super().__init__(parent, "Import marks", f"Add {len(found.new):,}" if found.new else None)
        self._add, self.preview = add, _preview(_lines(view, found.new), "Marks to add")
        summary = (
            f"{len(found.new):,} new, and {len(found.duplicates):,} that are there already and will be left out. "
            "One undo takes them all back."
        )
        self.run(label("\n".join([summary, *found.notices]), wrap=True), self.preview, width=680, height=420)

    def submit(self) -> None:
        self._add()
        self.accept()


class ReportDialog(Dialog):
    def __init__(self, parent: QWidget, has_identity: bool, chosen: Callable[[bool, bool], object]) -> None:
        super().__init__(parent, "Seizure report", "Save as…")
        self.identity = configured(QCheckBox("Include the subject's &identity and the dates"), enabled=has_identity)
        self.text = QCheckBox("Include the marks' free &text, which may hold names")
        self.accepted.connect(lambda: chosen(self.identity.isChecked(), self.text.isChecked()))
        self.run(
            label(
                "A PDF with the seizures, the trends, and each onset in the present montage. It is not encrypted.",
                wrap=True,
            ),
            self.identity,
            self.text,
        )
