"""What the command line asks of the first page."""

from dataclasses import dataclass, fields

from medio import MedioError
from medio.clock import SECOND
from viewer.engine.montage.electrodes import EEG
from viewer.model.pane.paging import Timebase, TimeUnit
from viewer.model.pane.pane import Pane
from viewer.model.pane.scales import Band, Scales


@dataclass(frozen=True)
class StartOptions:
    """None leaves a setting as it was."""

    at: str | None = None
    montage: str | None = None
    lff: float | None = None
    hff: float | None = None
    notch: float | None = None
    seconds: float | None = None

    @staticmethod
    def of(arguments: object) -> "StartOptions":
        return StartOptions(*(getattr(arguments, each.name) for each in fields(StartOptions)))

    def apply(self, pane: Pane) -> None:
        """Raises MedioError for a montage or a time that the recording does not have."""
        timeline, paging = pane.timeline, pane.paging
        if self.montage:
            pane.traces.choose_montage(pane.traces.montages.find(self.montage))
        self._apply_filters(pane.scales)
        if self.seconds:
            paging.restore(Timebase(self.seconds, TimeUnit.SECONDS_PER_PAGE), paging.start)
        if self.at is not None:
            time = timeline.parse_time(self.at)
            if not timeline.start_time <= time < timeline.end_time:
                raise MedioError(f"“{self.at}” is outside the recording, which lasts {timeline.length / SECOND:g} s.")
            paging.restore(paging.timebase, time)

    def _apply_filters(self, scales: Scales) -> None:
        def chosen(kind: str, wanted: float | None, present: float) -> float:
            """A frequency is for the EEG, but 0 turns that filter off everywhere."""
            if wanted is None or (wanted and kind not in (scales.kind, EEG)):
                return present
            return wanted

        bands = {}
        for kind, band in scales.bands.items():
            bands[kind] = Band(chosen(kind, self.lff, band.lff), chosen(kind, self.hff, band.hff))
        scales.set_bands(bands)
        if self.notch is not None:
            scales.set_notch(self.notch)
