"""The choices for a copy of a recording: a clip, an export, or a conversion from EDF."""

from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout, QLineEdit, QSpinBox, QWidget

from medio import MedioError, Record
from medio.clock import SECOND
from medio.med import Passwords
from viewer.engine.times import AxisTime
from viewer.model.pane.pane import Pane
from viewer.ui.widgets.basic import button, configured, form, label, named, row
from viewer.ui.widgets.dialog import Dialog
from viewer.ui.widgets.file_chooser import LastFolder, file_dialog

SAME_PASSWORD = "The recording's passwords"
NEW_PASSWORD = "A new password"
NO_PASSWORD = "No encryption"

_MED, _EDF = ".medd", ".edf"
_LONGEST_PASSWORD = 16  # Characters: MED's limit.
_USUAL_MARGIN_SECONDS = 30
_LONGEST_MARGIN_SECONDS = 24 * 3600

StartCopy = Callable[[Path, dict[str, Any]], object]  # It gets the copy's path and the options of `medio.convert`.


class _ChannelChoice(IntEnum):
    """The values are the places in the drop-down list."""

    ALL = 0
    SHOWN = 1
    SELECTED = 2


class TargetDialog(Dialog):
    """Asks where a copy goes and how it is protected."""

    def __init__(
        self, parent: QWidget, title: str, action: str, target: Path, is_encrypted: bool, start: StartCopy
    ) -> None:
        super().__init__(parent, title, action)
        self._start = start
        self.target = named(QLineEdit(str(target)), "Save as")
        self.protection = QComboBox()
        self.protection.addItems(
            [SAME_PASSWORD, NEW_PASSWORD, NO_PASSWORD] if is_encrypted else [NO_PASSWORD, NEW_PASSWORD]
        )
        self.password = QLineEdit(echoMode=QLineEdit.EchoMode.Password)
        self.repeated = QLineEdit(echoMode=QLineEdit.EchoMode.Password)
        self.deidentify = QCheckBox("&De-identify: no names, IDs, places, dates or free text")
        self.keep_text = configured(QCheckBox("&Keep free text all the same; I have checked it"), enabled=False)
        layout = row(self.target, button("Browse…", self._browse))
        layout.setContentsMargins(0, 0, 0, 0)
        self.place = QWidget()
        self.place.setLayout(layout)
        self.place.setFocusProxy(self.target)
        self.protection.currentTextChanged.connect(self._keep_consistent)
        self.deidentify.toggled.connect(self._keep_consistent)

    def form_with(self, *first: tuple[str, QWidget]) -> QFormLayout:
        """The form, with a subclass's own fields above the common ones."""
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
        return _MED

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

    def _new_password(self) -> str:
        password = self.password.text()
        if not 0 < len(password) <= _LONGEST_PASSWORD or password != self.repeated.text():
            raise MedioError(f"Type the new password twice. It has at most {_LONGEST_PASSWORD} characters.")
        return password

    def options(self) -> dict[str, Any]:
        """The choices, as arguments of `medio.convert`."""
        protection = self.protection.currentText() if self.protection.isEnabled() else SAME_PASSWORD
        return {
            "deidentify": self.deidentify.isChecked(),
            "keep_text": self.keep_text.isChecked(),
            "keep_encryption": protection != NO_PASSWORD,
            "passwords": Passwords(self._new_password()) if protection == NEW_PASSWORD else None,
        }

    def _target_path(self) -> Path:
        """The typed path with the format's ending. Raises MedioError unless it is free."""
        typed = Path(self.target.text().strip()).expanduser()
        if not typed.name or not typed.parent.is_dir():
            raise MedioError("Choose a name in a folder that exists.")
        has_known_suffix = typed.suffix.lower() in (_MED, _EDF)
        target = typed.with_suffix(self.suffix) if has_known_suffix else Path(f"{typed}{self.suffix}")
        if target.exists():
            raise MedioError(f"{target.name} exists already, and is never overwritten. Choose another name.")
        return target

    def submit(self) -> None:
        target = self._target_path()
        options = self.options()
        LastFolder.path = target.parent
        self.accept()
        self._start(target, options)


def unused_name(folder: Path, stem: str) -> Path:
    """A path for a MED recording that does not exist yet: "Clip.medd", or else "Clip 2.medd", and so on."""
    path = folder / f"{stem}{_MED}"
    number = 1
    while path.exists():
        number += 1
        path = folder / f"{stem} {number}{_MED}"
    return path


class ConvertDialog(TargetDialog):
    """Offers to make the MED copy through which an EDF or BDF file is opened."""

    def __init__(self, parent: QWidget, source: Path, start: StartCopy) -> None:
        target = unused_name(source.parent, source.stem)
        super().__init__(parent, "Convert to MED", "Convert and open", target, is_encrypted=False, start=start)
        intro = (
            f"{source.name} is an EDF or BDF file. medtrace opens a lossless MED copy of it, "
            "which also takes your marks. The file itself stays as it is."
        )
        self.run(label(intro, wrap=True), self.form_with(), width=600)
        self.ok.setFocus()


class ExportDialog(TargetDialog):
    """Asks what to copy of the open recording. With a `mark` it is a clip: that mark with margins."""

    def __init__(self, parent: QWidget, pane: Pane, mark: Record | None, start: StartCopy) -> None:
        session = pane.timeline.part
        title, stem = ("Clip", "Clip") if mark else ("Export recording", "Export")
        super().__init__(parent, title, "Export", unused_name(LastFolder.path, stem), session.is_encrypted, start)
        self._timeline, self._trace_list = pane.timeline, pane.traces
        self._mark = mark
        self.before = QSpinBox(maximum=_LONGEST_MARGIN_SECONDS, value=_USUAL_MARGIN_SECONDS, suffix=" s")
        self.after = QSpinBox(maximum=_LONGEST_MARGIN_SECONDS, value=_USUAL_MARGIN_SECONDS, suffix=" s")
        self.begin = QLineEdit(pane.cursor.axis.typed(pane.timeline.start_time))
        self.end = QLineEdit(pane.cursor.axis.typed(pane.timeline.end_time))
        self.channels = QComboBox()
        self.channels.addItems(["All", "Those of the traces that are not hidden"])
        if pane.traces.selected:
            self.channels.addItem("Those of the selected traces")
        self.format = QComboBox()
        self.format.addItem("MED: lossless", _MED)
        self.format.addItem("EDF+: 16 bits, never encrypted", _EDF)
        self.format.currentIndexChanged.connect(self._keep_consistent)
        self.video = QCheckBox("Include the &video, which is never encrypted")

        fields: list[tuple[str, QWidget]]
        if mark:
            fields = [("&Before the onset", self.before), ("&After the end", self.after)]
        else:
            fields = [("&From", self.begin), ("&To", self.end)]
        fields += [("&Channels", self.channels), ("F&ormat", self.format)]
        if session.videos:
            fields.append(("", self.video))
        self.run(self.form_with(*fields), width=600)

    @property
    def suffix(self) -> str:
        return self.format.currentData()

    def _keep_consistent(self) -> None:
        is_med = self.suffix == _MED
        self.protection.setEnabled(is_med)
        self.video.setEnabled(is_med and not self.deidentify.isChecked())
        if not self.video.isEnabled():
            self.video.setChecked(False)
        typed = Path(self.target.text())
        if typed.suffix in (_MED, _EDF):
            self.target.setText(str(typed.with_suffix(self.suffix)))
        super()._keep_consistent()

    def _retyped_time(self, field: QLineEdit) -> AxisTime | None:
        return self._timeline.parse_time(field.text()) if field.isModified() else None

    def _span(self) -> tuple[AxisTime | None, AxisTime | None]:
        """The start and end of the copy. None stands for the recording's own."""
        if self._mark is None:
            return self._retyped_time(self.begin), self._retyped_time(self.end)
        onset = self._mark.time
        end = self._mark.end_time or onset
        return onset - self.before.value() * SECOND, end + self.after.value() * SECOND

    def _channel_names(self) -> list[str] | None:
        """The channels that the chosen traces are made from, with their references. None stands for all."""
        choice = _ChannelChoice(self.channels.currentIndex())
        if choice is _ChannelChoice.ALL:
            return None
        traces = self._trace_list.selected_traces if choice is _ChannelChoice.SELECTED else self._trace_list.shown
        used = {index for trace in traces for index in (trace.source.channel, *trace.source.reference)}
        return [self._timeline.channels[index].name for index in sorted(used)]

    def options(self) -> dict[str, Any]:
        start, end = self._span()
        return super().options() | {
            "start_time": start,
            "end_time": end,
            "channels": self._channel_names(),
            "video": self.video.isChecked(),
        }
