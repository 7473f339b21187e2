"""Building a montage of one's own."""

from PySide6.QtWidgets import QAbstractButton

from viewer.model.user import settings as stored


def test_the_montage_editor_builds_saves_and_shares(reader, scalp, tmp_path):
    reader.open(scalp)
    reader.press("Ctrl+M")
    editor = reader.dialog()
    buttons = {each.accessibleName(): each for each in editor.findChildren(QAbstractButton)}
    buttons["Remove all"].click()
    for active, reference in (("O1", "Cz"), ("T7", "Average"), ("ECG", "(as recorded)")):
        editor.active.setCurrentText(active)
        editor.reference.setCurrentText(reference)
        buttons["Add"].click()
    buttons["Move up"].click()
    editor._recolour("#123456")
    editor._export(tmp_path / "shared.json", "")
    editor.ok.click()
    reader.settle()
    assert [(row.trace.label, row.colour == 0xFF123456) for row in reader.page.request.rows] == [
        ("O1-Cz", False),
        ("ECG", True),
        ("T7-Avg", False),
    ]
    assert stored.read_montages(tmp_path / "shared.json") == stored.own_montages() == reader.pane.traces.montages.own
    assert reader.open(scalp).pane.traces.montage_name == "My montage"
