"""What the command line asks of the first page."""

from dataclasses import dataclass, fields

from medio import MedioError, timetext
from medio.clock import SECOND
from viewer.engine.montage.electrodes import EEG
from viewer.model.view import SECONDS_PER_PAGE, Timebase, View


@dataclass(frozen=True)
class StartOptions:
    at: str | None = None
    montage: str | None = None
    lff: float | None = None
    hff: float | None = None
    notch: float | None = None
    seconds: float | None = None

    @staticmethod
    def of(arguments: object) -> "StartOptions":
        return StartOptions(*(getattr(arguments, each.name) for each in fields(StartOptions)))

    def apply(self, view: View) -> None:
        session = view.session
        if self.montage:
            view.set(montage_name=view.montages.find(self.montage))

        def chosen(kind: str, wanted: float | None, present: float) -> float:
            """A frequency is for the EEG, but 0 turns that filter off everywhere."""
            return present if wanted is None or (wanted and kind != view.kind and kind != EEG) else wanted

        view.set(
            bands={
                kind: (chosen(kind, self.lff, lff), chosen(kind, self.hff, hff))
                for kind, (lff, hff) in view.bands.items()
            },
            notch=view.notch if self.notch is None else self.notch,
            timebase=Timebase(self.seconds, SECONDS_PER_PAGE) if self.seconds else view.timebase,
        )
        if self.at is not None:
            time = timetext.parse_time(self.at, session.clock, session.end_time)
            if not session.start_time <= time < session.end_time:
                raise MedioError(f"“{self.at}” is outside the recording, which lasts {view.length / SECOND:g} s.")
            view.set(start=time)
