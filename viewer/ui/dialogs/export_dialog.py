"""The choices for a copy of a recording: a clip, an export, or a conversion from EDF."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout, QLineEdit, QSpinBox, QWidget

from medio import MedioError, Record, timetext
from medio.clock import SECOND
from medio.med import Passwords
from viewer.model.view import View
from viewer.ui.traces import scenes
from viewer.ui.widgets.basic import Dialog, LastFolder, button, configured, file_dialog, form, label, named, row

SAME_PASSWORD, NEW_PASSWORD, NO_PASSWORD = "The recording's passwords", "A new password", "No encryption"


class TargetDialog(Dialog):
    """Where a copy goes and how it is protected. `start` gets its path and the options of `medio.convert`."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        action: str,
        target: Path,
        is_encrypted: bool,
        start: Callable[[Path, dict[str, Any]], object],
    ) -> None:
        super().__init__(parent, title, action)
        self._start = start
        self.target = named(QLineEdit(str(target)), "Save as")
        self.protection = QComboBox()
        self.protection.addItems(
            [SAME_PASSWORD, NEW_PASSWORD, NO_PASSWORD] if is_encrypted else [NO_PASSWORD, NEW_PASSWORD]
        )
        self.password, self.repeated = (QLineEdit(echoMode=QLineEdit.EchoMode.Password) for _ in range(2))
        self.deidentify = QCheckBox("&De-identify: no names, IDs, places, dates or free text")
        self.keep_text = configured(QCheckBox("&Keep free text all the same; I have checked it"), enabled=False)
        self.place = QWidget()
        self.place.setLayout(layout := row(self.target, button("Browse…", self._browse)))
        layout.setContentsMargins(0, 0, 0, 0)
        self.place.setFocusProxy(self.target)
        self.protection.currentTextChanged.connect(self._keep_consistent)
        self.deidentify.toggled.connect(self._keep_consistent)

    def form_with(self, *first: tuple[str, QWidget]) -> QFormLayout:
        self._form = form(
            *first,
            ("", self.deidentify),
            ("", self.keep_text),
            ("&Protection", self.protection),
            ("Pass&word", self.password),
            ("A&gain", self.repeated),
            ("&Save as", self.place),
        )
        self._keep_consistent()
        return self._form

    @property
    def suffix(self) -> str:
        return ".medd"

    def _keep_consistent(self) -> None:
        # The same password would link a de-identified copy to its source.
        if self.deidentify.isChecked() and self.protection.currentText() == SAME_PASSWORD:
            self.protection.setCurrentText(NEW_PASSWORD)
        self.keep_text.setEnabled(self.deidentify.isChecked())
        wants_password = self.protection.currentText() == NEW_PASSWORD and self.protection.isEnabled()
        for field in (self.password, self.repeated):
            self._form.setRowVisible(field, wants_password)

    def _browse(self) -> None:
        dialog = file_dialog(self, "Save as", self.target.text())
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
        dialog.fileSelected.connect(lambda name: self.target.setText(str(Path(name).with_suffix(self.suffix))))
        dialog.open()

    def options(self) -> dict[str, Any]:
        protection = self.protection.currentText() if self.protection.isEnabled() else SAME_PASSWORD
        if protection == NEW_PASSWORD and (
            not 0 < len(self.password.text()) <= 16 or self.password.text() != self.repeated.text()
        ):
            raise MedioError("Type the new password twice. It has at most 16 characters.")
        return {
            "deidentify": self.deidentify.isChecked(),
            "keep_text": self.keep_text.isChecked(),
            "keep_encryption": protection != NO_PASSWORD,
            "passwords": Passwords(self.password.text()) if protection == NEW_PASSWORD else None,
        }

    def submit(self) -> None:
        typed = Path(self.target.text().strip()).expanduser()
        if not typed.name or not typed.parent.is_dir():
            raise MedioError("Choose a name in a folder that exists.")
        target = (
            typed.with_suffix(self.suffix)
            if typed.suffix.lower() in (".medd", ".edf")
            else Path(f"{typed}{self.suffix}")
        )
        if target.exists():
            raise MedioError(f"{target.name} exists already, and is never overwritten. Choose another name.")
        options = self.options()
        LastFolder.path = target.parent
        self.accept()
        self._start(target, options)


def unused_name(folder: Path, stem: str) -> Path:
    return next(
        path
        for number in range(1, 10**6)
        if not (path := folder / f"{stem}{f' {number}' * (number > 1)}.medd").exists()
    )


class ConvertDialog(TargetDialog):
    def __init__(self, parent: QWidget, source: Path, start: Callable[[Path, dict[str, Any]], object]) -> None:
        super().__init__(
            parent, "Convert to MED", "Convert and open", unused_name(source.parent, source.stem), False, start
        )
        intro = (
            f"{source.name} is an EDF or BDF file. medtrace opens a lossless MED copy of it, "
            "which also takes your marks. The file itself stays as it is."
        )
        self.run(label(intro, wrap=True), self.form_with(), width=600)
        self.ok.setFocus()


class ExportDialog(TargetDialog):
    """With a `mark`, the range is that mark with margins."""

    def __init__(
        self, parent: QWidget, view: View, mark: Record | None, start: Callable[[Path, dict[str, Any]], object]
    ) -> None:
        session, axis = view.session, scenes.axis_of(view)
        super().__init__(
            parent,
            "Clip" if mark else "Export recording",
            "Export",
            unused_name(LastFolder.path, "Clip" if mark else "Export"),
            session.is_encrypted,
            start,
        )
        self._view, self._mark = view, mark
        self.format, self.channels = QComboBox(), QComboBox()
        self.format.addItems(["MED: lossless", "EDF+: 16 bits, never encrypted"])
        self.channels.addItems(
            ["All", "Those of the traces that are not hidden", *["Those of the selected traces"] * bool(view.selected)]
        )
        self.before, self.after = (QSpinBox(maximum=86400, value=30, suffix=" s") for _ in range(2))
        self.begin, self.end = QLineEdit(axis.typed(session.start_time)), QLineEdit(axis.typed(session.end_time))
        self.video = QCheckBox("Include the &video, which is never encrypted")
        span: list[tuple[str, QWidget]] = (
            [("&Before the onset", self.before), ("&After the end", self.after)]
            if mark
            else [("&From", self.begin), ("&To", self.end)]
        )
        self.format.currentIndexChanged.connect(self._keep_consistent)
        fields = [
            *span,
            ("&Channels", self.channels),
            ("F&ormat", self.format),
            *[("", self.video)] * bool(session.videos),
        ]
        self.run(self.form_with(*fields), width=600)

    @property
    def suffix(self) -> str:
        return ".edf" if self.format.currentIndex() else ".medd"

    def _keep_consistent(self) -> None:
        self.protection.setEnabled(self.suffix == ".medd")
        self.video.setEnabled(self.suffix == ".medd" and not self.deidentify.isChecked())
        self.video.setChecked(self.video.isChecked() and self.video.isEnabled())
        if (typed := Path(self.target.text())).suffix in (".medd", ".edf"):
            self.target.setText(str(typed.with_suffix(self.suffix)))
        super()._keep_consistent()

    def options(self) -> dict[str, Any]:
        view, session, mark = self._view, self._view.session, self._mark
        start: int | None
        end: int | None
        if mark:
            start, end = (
                mark.time - self.before.value() * SECOND,
                (mark.end_time or mark.time) + self.after.value() * SECOND,
            )
        else:
            start, end = (
                timetext.parse_time(field.text(), session.clock, session.end_time) if field.isModified() else None
                for field in (self.begin, self.end)
            )
        traces = [
            each
            for each in view.ordered
            if (each.label in view.selected if self.channels.currentIndex() == 2 else each.label not in view.hidden)
        ]
        used = {index for trace in traces for index in (trace.source.channel, *trace.source.reference)}
        channels = [session.channels[index].name for index in sorted(used)] if self.channels.currentIndex() else None
        return super().options() | {
            "start_time": start,
            "end_time": end,
            "channels": channels,
            "video": self.video.isChecked(),
        }
