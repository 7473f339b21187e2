"""Choosing one EEG channel as the reference of all the others."""

from PySide6.QtWidgets import QComboBox, QWidget

from viewer.engine.montage.electrodes import EEG
from viewer.engine.montage.montages import REFERENCE
from viewer.model.pane.trace_list import TraceList
from viewer.ui.widgets.basic import form
from viewer.ui.widgets.dialog import Dialog


class ReferenceDialog(Dialog):
    def __init__(self, parent: QWidget, trace_list: TraceList) -> None:
        super().__init__(parent, "Reference to a channel", "Use")
        self._trace_list = trace_list
        self.choice = QComboBox()
        self.choice.addItems([each.label for each in trace_list.montages.electrodes if each.kind == EEG])
        self.run(form(("&Reference", self.choice)), width=320)

    def submit(self) -> None:
        trace_list = self._trace_list
        name = trace_list.montages.find(REFERENCE + self.choice.currentText())
        trace_list.offer([*trace_list.offered, name])
        trace_list.choose_montage(name)
        self.accept()
