"""What the window says about whether the marks are safe."""

from viewer.model.marks.marks import Marks
from viewer.model.marks.saver import SaveState
from viewer.model.marks.unsaved import CONFLICT, changes_text, count_changes


def status_text(marks: Marks) -> str:
    """A few words for the status bar."""
    report = marks.report
    set_aside = count_changes(report.set_aside)
    if report.state is SaveState.AT_RISK:
        return f"⚠ {changes_text(report.waiting + set_aside)} NOT SAVED"
    if set_aside:
        more = f", {report.waiting:,} waiting" if report.state is SaveState.WAITING else ""
        return f"⚠ {changes_text(set_aside)} set aside{more}"
    if report.state is SaveState.SAVING:
        return "Saving…"
    if waiting := report.waiting + report.found.locked + report.found.in_other_windows:
        return f"{changes_text(waiting)} kept on this computer"
    if not marks.is_loaded:
        return "⚠ Marks not read" if report.cause else ""
    if report.problems:
        return "⚠ Marks may be missing"
    return "Read-only" if report.cause else "✓ Marks saved"


def banner_text(marks: Marks, is_unreachable: bool) -> str:
    """All that needs the reader's attention. An unreachable recording has a banner of its own."""
    report, sentences = marks.report, []
    if report.state is SaveState.AT_RISK:
        nor = f", nor the recording ({report.cause})" if report.cause else ""
        sentences.append(
            f"Your last changes are not saved: this computer's data folder cannot be written{nor}. "
            "Export the marks before closing."
        )
    elif report.state is SaveState.WAITING and not is_unreachable:
        sentences.append(
            f"The recording cannot be written: {report.cause}. "
            "Your changes are kept on this computer and go in when that is possible."
        )
    elif not marks.is_loaded and report.cause and not is_unreachable:
        sentences.append(f"The marks cannot be read: {report.cause}.")
    if report.set_aside:
        is_conflict = all(each.refusal == CONFLICT for each in report.set_aside)
        cause = "someone else changed the same mark" if is_conflict else "the recording cannot take it"
        sentences.append(f"Not saved: {changes_text(count_changes(report.set_aside))}, because {cause}.")
    if offered := sum(bundle.changes for bundle in marks.offers):
        sentences.append(f"Waiting on this computer, and perhaps meant for this recording: {changes_text(offered)}.")
    if report.found.locked:
        sentences.append(f"Waiting on this computer for the level 2 password: {changes_text(report.found.locked)}.")
    return " ".join(sentences)
