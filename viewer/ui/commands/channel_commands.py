"""The Channels menu: montages, and which traces are on the page."""

from PySide6.QtWidgets import QWidget

from medio import MedioError
from viewer.ui.commands.command_group import CommandGroup, Workspace
from viewer.ui.dialogs.reference_dialog import ReferenceDialog
from viewer.ui.widgets.docks import LEFT, DockPlan

_ROW_COUNTS = (1, 2, 4, 8, 12, 16, 20, 24, 32, 48, 64, 96, 128, 192, 256, 512)


class ChannelCommands(CommandGroup):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._traces, self._rows = self.review.pane.traces, self.review.pane.rows
        self.bind_both_ways(
            {
                "switch_montage": self._traces.switch_montage,
                "scroll_rows": self._scroll_rows,
                "change_rows": self._change_rows,
            }
        )
        self.bind(
            {
                "choose_reference": lambda: ReferenceDialog(self.screen, self._traces),
                "edit_montages": self._edit_montages,
                "show_channels": self._show_channels,
                "pin_ecg": self._rows.set_pins_ecg,
                "hide_traces": self._hide_selected,
                "show_all_traces": lambda: self._traces.set_hidden(()),
                "toggle_bad": self._toggle_bad,
                "deselect": self._deselect,
            }
        )
        self._traces.changed.connect(self._update)
        self._rows.changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        self.actions["pin_ecg"].setChecked(self._rows.pins_ecg)
        for name in ("hide_traces", "toggle_bad"):
            self.actions.allow_if(name, self._traces.selected, "Click a trace's label to select it first")

    def _edit_montages(self) -> None:
        from viewer.ui.dialogs.montage_editor import MontageEditor

        MontageEditor(self.screen, self._traces)

    def _show_channels(self, is_shown: bool) -> None:
        from viewer.ui.panels.channels_panel import ChannelsPanel

        def make() -> QWidget:
            return ChannelsPanel(self._traces, self._rows, self.actions)

        docks = self.workspace.docks
        docks.set_shown("show_channels", is_shown, DockPlan("Channels", LEFT, 230, make))
        if is_shown and isinstance(panel := docks["show_channels"].widget(), ChannelsPanel):
            panel.search.setFocus()

    def _scroll_rows(self, direction: int) -> None:
        half_a_page = max(1, self._rows.split().fit // 2)
        self._rows.scroll_by(direction * half_a_page)

    def _change_rows(self, direction: int) -> None:
        split = self._rows.split()
        present = len(split.page_from(0))
        if direction > 0:
            count = min((each for each in _ROW_COUNTS if each > present), default=None)
        else:
            count = max((each for each in _ROW_COUNTS if each < present), default=None)
        if count:
            self._rows.set_rows_per_page(count)

    def _hide_selected(self) -> None:
        traces = self._traces
        if all(trace.label in traces.selected for trace in traces.shown):
            raise MedioError("At least one trace must stay.")
        traces.set_hidden(traces.hidden | traces.selected, deselect=True)

    def _toggle_bad(self) -> None:
        traces = self._traces
        chosen = {trace.source.channel for trace in traces.selected_traces}
        names = ", ".join(self.review.timeline.channels[index].name for index in sorted(chosen))
        if chosen <= traces.bad:
            traces.set_bad(traces.bad - chosen)
            self.say(f"{names}: good again.")
        else:
            traces.set_bad(traces.bad | chosen)
            self.say(f"{names}: bad, drawn grey and left out of the average.")

    def _deselect(self) -> None:
        self.workspace.traces.gestures.cancel()
        self.review.marks.select(None)
        self._traces.select(())
        self.workspace.traces.setFocus()
