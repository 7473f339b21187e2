"""The user's settings."""

from collections.abc import Callable

from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QHBoxLayout, QLineEdit, QSpinBox, QWidget

from medio import MedioError
from viewer.model.user.settings import HIGHEST_LEVEL, QUICK_LABELS, Settings, clear_recent
from viewer.ui.widgets.basic import button, form, label, named, row
from viewer.ui.widgets.dialog import Dialog

_ENCRYPTION = {HIGHEST_LEVEL: "At the highest unlocked level", 1: "At level 1", 0: "Not at all"}
_LONGEST_NAME_BYTES = 127  # What a seizure record has room for.
_LONGEST_IDLE_MINUTES = 24 * 60
_LABELS_PER_ROW = 3


class PreferencesDialog(Dialog):
    def __init__(self, parent: QWidget, settings: Settings, clear_cache: Callable[[], None]) -> None:
        super().__init__(parent, "Preferences", "Save")
        self._settings = settings
        self.reviewer = QLineEdit(settings.reviewer, placeholderText="Stored with each seizure that you mark")
        self.encryption = QComboBox()
        for level, text in _ENCRYPTION.items():
            self.encryption.addItem(text, level)
        self.encryption.setCurrentIndex(max(0, self.encryption.findData(settings.mark_encryption)))
        self.idle = QSpinBox(
            maximum=_LONGEST_IDLE_MINUTES, value=settings.idle_lock_minutes, suffix=" min without input"
        )
        self.idle.setSpecialValueText("Never")
        self.memory = QSpinBox(minimum=64, maximum=65536, singleStep=128, value=settings.memory_megabytes, suffix=" MB")
        self.memory.setToolTip("From the next recording that is opened")
        self.keep_recent = QCheckBox("&Keep a list of recent recordings")
        self.keep_recent.setChecked(settings.keep_recent)
        self.run(
            form(
                ("Your &name", self.reviewer),
                ("&Encrypt new marks", self.encryption),
                ("&Lock after", self.idle),
                ("&Memory for signals", self.memory),
            ),
            label("Quick labels, on the keys 1 to 9"),
            self._make_label_grid(),
            self.keep_recent,
            self._make_clearing_row(clear_cache),
            width=540,
        )

    def _make_label_grid(self) -> QGridLayout:
        self.labels: list[QLineEdit] = []
        grid = QGridLayout()
        for place, text in enumerate(self._settings.quick_labels):
            key = str(place + 1)
            field = named(QLineEdit(text), f"Quick label {key}")
            self.labels.append(field)
            grid.addLayout(row(label(key), field), place // _LABELS_PER_ROW, place % _LABELS_PER_ROW)
        return grid

    def _make_clearing_row(self, clear_cache: Callable[[], None]) -> QHBoxLayout:
        self.cleared = label(muted=True)
        recent = button("Clear the &recent list", lambda: self._clear(clear_recent, "The list is empty."))
        cache = button(
            "Clear the &cache",
            lambda: self._clear(clear_cache, "The cache is empty."),
            "Trends are computed again when needed",
        )
        return row(recent, cache, self.cleared, None)

    def _clear(self, clear: Callable[[], None], confirmation: str) -> None:
        clear()
        self.cleared.setText(confirmation)

    def submit(self) -> None:
        if len(self.reviewer.text().encode()) > _LONGEST_NAME_BYTES:
            raise MedioError("The name is too long for a record. Shorten it.")
        settings = self._settings
        settings.reviewer = self.reviewer.text().strip()
        settings.mark_encryption = self.encryption.currentData()
        settings.quick_labels = [
            field.text().strip() or usual for field, usual in zip(self.labels, QUICK_LABELS, strict=True)
        ]
        settings.idle_lock_minutes = self.idle.value()
        settings.memory_megabytes = self.memory.value()
        settings.keep_recent = self.keep_recent.isChecked()
        if not settings.keep_recent:
            clear_recent()
        settings.save()
        self.accept()
