"""How large a pane draws each trace, and through which filters."""

from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from viewer.engine.montage.electrodes import ECG, EEG, EMG, EOG, OTHER, OXIMETRY
from viewer.engine.montage.montages import Montages, Trace
from viewer.engine.signal.filters import Filter
from viewer.engine.signal.page_request import FilteredSource, Page
from viewer.model.pane.steps import next_step
from viewer.model.pane.trace_list import TraceList

SENSITIVITIES = tuple(float(f"{step}e{power}") for power in range(-3, 8) for step in (1, 1.5, 2, 3, 5, 7))
_USUAL_HFF = 70.0
_LOWEST_RATE_FOR_HFF = 145  # Hz. Below it, 70 Hz is too near the highest frequency that was recorded.
_HIGHEST_ROUTINE_RATE = 600  # Hz. A faster recording was probably made for its fast activity.
_ROW_FILLED = 0.6  # How much of its row a usual trace should take.
_TALLEST_ROW_MM = 35
# How many times too large or small a trace may be before it counts as unreadable. Readers know the scalp's usual scale.
_TOLERANCE, _DEPTH_TOLERANCE = 7, 2.5


class Band(NamedTuple):
    """The low- and high-frequency filters in Hz. 0 is off."""

    lff: float
    hff: float


def _usual_sensitivities(montages: Montages) -> dict[str, float]:
    eeg = 50.0 if montages.is_intracranial else 7.0
    return {EEG: eeg, ECG: 100.0, EOG: 15.0, EMG: 10.0, OXIMETRY: 2.0, OTHER: 100.0}


def _usual_bands(montages: Montages) -> dict[str, Band]:
    slowest = min((each.rate for each in montages.electrodes if each.kind == EEG), default=0)
    is_routine = montages.is_scalp or (slowest <= _HIGHEST_ROUTINE_RATE and not montages.is_intracranial)
    hff = _USUAL_HFF if is_routine and slowest > _LOWEST_RATE_FOR_HFF else 0.0
    return {
        EEG: Band(0.5 if montages.is_intracranial else 1.0, hff),
        ECG: Band(0.5, 70.0),
        EOG: Band(0.3, 35.0),
        EMG: Band(10.0, 100.0),
        OXIMETRY: Band(0.0, 0.0),
        OTHER: Band(0.0, 0.0),
    }


class Scales(QObject):
    """Each kind of trace has a sensitivity, in units a millimetre, and a band. A trace may have its own sensitivity."""

    changed = Signal()

    def __init__(self, traces: TraceList) -> None:
        super().__init__()
        self._traces = traces
        self.sensitivities = _usual_sensitivities(traces.montages)
        self.own_sensitivities: dict[str, float] = {}
        self.bands = _usual_bands(traces.montages)
        self.notch = 0.0
        self.zero_phase = False
        self.negative_up = True

    # What the toolbar speaks of

    @property
    def usual_trace(self) -> Trace | None:
        """The first EEG trace that has no sensitivity of its own, or the nearest to that."""
        traces = self._traces.ordered
        return min(traces, key=lambda trace: (trace.kind != EEG, trace.label in self.own_sensitivities), default=None)

    @property
    def main_trace(self) -> Trace | None:
        """The one whose scale and filters the toolbar shows: the first selected, or else the usual one."""
        return next(iter(self._traces.selected_traces), None) or self.usual_trace

    @property
    def kind(self) -> str:
        """That of the main trace."""
        trace = self.main_trace
        return trace.kind if trace else EEG

    @property
    def sensitivity(self) -> float:
        """That of the selected traces, or else of the main trace's kind."""
        trace = self.main_trace
        if trace and self._traces.selected:
            return self.sensitivity_of(trace)
        return self.sensitivities[self.kind]

    # Filters

    def filtered_source_of(self, trace: Trace) -> FilteredSource:
        """A trace with those of its filters that its rate allows."""
        notch = 0.0 if trace.kind in (OXIMETRY, OTHER) else self.notch
        wanted = Filter(*self.bands[trace.kind], notch, self.zero_phase)
        return FilteredSource(trace.source, wanted.at(self._traces.rate_of(trace)))

    def lacks_a_filter(self, trace: Trace) -> bool:
        """Whether an EEG trace is sampled too slowly for one of the filters that are set."""
        applied = self.filtered_source_of(trace).filter
        return trace.kind == EEG and (applied.lff, applied.hff, applied.notch) != (*self.bands[EEG], self.notch)

    def set_lff(self, hertz: float) -> None:
        self.set_bands({self.kind: self.bands[self.kind]._replace(lff=float(hertz))})

    def set_hff(self, hertz: float) -> None:
        self.set_bands({self.kind: self.bands[self.kind]._replace(hff=float(hertz))})

    def set_bands(self, bands: dict[str, Band]) -> None:
        """Change those of some kinds."""
        self.bands = self.bands | bands
        self.changed.emit()

    def set_notch(self, hertz: float) -> None:
        self.notch = float(hertz)
        self.changed.emit()

    def set_zero_phase(self, is_on: bool) -> None:
        self.zero_phase = is_on
        self.changed.emit()

    # Size and polarity

    def sensitivity_of(self, trace: Trace) -> float:
        return self.own_sensitivities.get(trace.label) or self.sensitivities[trace.kind]

    def is_negative_up(self, trace: Trace) -> bool:
        return self.negative_up and trace.kind in (EEG, EOG, EMG)

    def set_negative_up(self, is_up: bool) -> None:
        self.negative_up = is_up
        self.changed.emit()

    def set_sensitivities(self, by_kind: dict[str, float], by_label: dict[str, float]) -> None:
        self.sensitivities = self.sensitivities | by_kind
        self.own_sensitivities = by_label
        self.changed.emit()

    def set_sensitivity(self, value: float) -> None:
        """Change `sensitivity`."""
        if not self._traces.selected:
            self.set_sensitivities({self.kind: value}, self.own_sensitivities)
            return
        own = self.own_sensitivities | dict.fromkeys(self._traces.selected, value)
        for trace in self._traces.ordered:
            if own.get(trace.label) == self.sensitivities[trace.kind]:
                del own[trace.label]
        self.set_sensitivities({}, own)

    def step_gain(self, step: int) -> None:
        """Draw the traces larger (1) or smaller (-1)."""
        self.set_sensitivity(next_step(SENSITIVITIES, self.sensitivity, -step))

    def autoscale(self, page: Page, pixels_per_mm: float, only_if_unreadable: bool = False) -> None:
        """Make the selected traces, or else the usual trace of each kind, about fill their rows."""
        selected = self._traces.selected
        row_mm = min(page.request.height / max(len(page.request.rows), 1) / pixels_per_mm, _TALLEST_ROW_MM)
        by_kind = dict(self.sensitivities)
        by_label = dict(self.own_sensitivities) if selected or only_if_unreadable else {}
        for name, sizes in self._sizes_on(page).items():
            wanted = sorted(sizes)[len(sizes) // 2] / (_ROW_FILLED * row_mm)
            if (selected and name not in selected) or (only_if_unreadable and self._is_readable(name, wanted)):
                continue
            nearest = min(SENSITIVITIES, key=lambda step: max(step / wanted, wanted / step))
            if name in by_kind:
                by_kind[name] = nearest
            else:
                by_label[name] = nearest
        if (by_kind, by_label) != (self.sensitivities, self.own_sensitivities):
            self.set_sensitivities(by_kind, by_label)

    def _sizes_on(self, page: Page) -> dict[str, list[float]]:
        """The traces' amplitudes by kind. A selected trace, or one of no known kind, stands under its own label."""
        sizes: dict[str, list[float]] = {}
        for row, size in zip(page.request.rows, page.amplitudes(), strict=True):
            stands_alone = row.trace.kind == OTHER or row.trace.label in self._traces.selected
            if size > 0:
                sizes.setdefault(row.trace.label if stands_alone else row.trace.kind, []).append(size)
        return sizes

    def _is_readable(self, name: str, wanted: float) -> bool:
        is_depth = name == EEG and not self._traces.montages.is_scalp
        tolerance = _DEPTH_TOLERANCE if is_depth else _TOLERANCE
        present = self.sensitivities.get(name, 0)
        return present / tolerance < wanted < present * tolerance
