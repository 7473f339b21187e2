"""What the reader is shown of an error in medtrace itself."""

from viewer.ui.dialogs.help_dialogs import FaultDialog


def test_an_unexpected_error_shows_details_without_its_message(reader, scalp):
    try:
        raise ValueError("Ada Exemplar")
    except ValueError as error:
        reader.window.show_fault(error)
    details = reader.dialog(FaultDialog).details.toPlainText()
    assert "ValueError" in details
    assert "test_faults.py" in details
    assert "Exemplar" not in details
