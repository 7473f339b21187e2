"""The user's settings."""

from collections.abc import Callable

from PySide6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QSpinBox, QWidget

from medio import MedioError
from viewer.model.user import settings as stored
from viewer.model.user.settings import HIGHEST_LEVEL, Settings
from viewer.ui.widgets.basic import Dialog, button, configured, form, label, named, row

_ENCRYPTION = {HIGHEST_LEVEL: "At the highest unlocked level", 1: "At level 1", 0: "Not at all"}


class PreferencesDialog(Dialog):
    def __init__(self, parent: QWidget, settings: Settings, clear_cache: Callable[[], None]) -> None:
        super().__init__(parent, "Preferences", "Save")
        self._settings = settings
        self.reviewer = QLineEdit(settings.reviewer, placeholderText="Stored with each seizure that you mark")
        self.labels, grid = (
            [named(QLineEdit(text), f"Quick label {number}") for number, text in enumerate(settings.quick_labels, 1)],
            QGridLayout(),
        )
        for place, field in enumerate(self.labels):
            grid.addLayout(row(label(str(place + 1)), field), place // 3, place % 3)
        self.encryption = QComboBox()
        for level, text in _ENCRYPTION.items():
            self.encryption.addItem(text, level)
        self.encryption.setCurrentIndex(max(0, self.encryption.findData(settings.mark_encryption)))
        self.idle = configured(
            QSpinBox(maximum=1440, value=settings.idle_lock_minutes, suffix=" min without input"),
            specialValueText="Never",
        )
        self.memory = configured(
            QSpinBox(minimum=64, maximum=65536, singleStep=128, value=settings.memory_megabytes, suffix=" MB"),
            toolTip="From the next recording that is opened",
        )
        self.keep_recent = configured(QCheckBox("&Keep a list of recent recordings"), checked=settings.keep_recent)
        self.cleared = label(muted=True)

        def clearing(run: Callable[[], None], done: str) -> Callable[[], object]:
            def clear() -> None:
                run()
                self.cleared.setText(done)

            return clear

        self.run(
            form(
                ("Your &name", self.reviewer),
                ("&Encrypt new marks", self.encryption),
                ("&Lock after", self.idle),
                ("&Memory for signals", self.memory),
            ),
            label("Quick labels, on the keys 1 to 9"),
            grid,
            self.keep_recent,
            row(
                button("Clear the &recent list", clearing(stored.clear_recent, "The list is empty.")),
                button(
                    "Clear the &cache",
                    clearing(clear_cache, "The cache is empty."),
                    "Trends are computed again when needed",
                ),
                self.cleared,
                None,
            ),
            width=540,
        )

    def submit(self) -> None:
        if len(self.reviewer.text().encode()) > 127:
            raise MedioError("The name is too long for a record. Shorten it.")
        settings = self._settings
        settings.reviewer, settings.mark_encryption = self.reviewer.text().strip(), self.encryption.currentData()
        settings.quick_labels = [
            field.text().strip() or usual for field, usual in zip(self.labels, stored.QUICK_LABELS, strict=True)
        ]
        settings.idle_lock_minutes, settings.memory_megabytes, settings.keep_recent = (
            self.idle.value(),
            self.memory.value(),
            self.keep_recent.isChecked(),
        )
        if not settings.keep_recent:
            stored.clear_recent()
        settings.save()
        self.accept()
