"""What is on show: the place, montage, scales and filters, and the page request that follows from them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal

from medio import Session
from medio.clock import SECOND
from viewer.engine.intervals import Intervals
from viewer.engine.montage.electrodes import ECG, EEG, EMG, EOG, OTHER, OXIMETRY
from viewer.engine.montage.montages import Montages, Trace
from viewer.engine.signal.feeds import Feed, Page, PageRequest, Row
from viewer.engine.signal.filters import Filter

SENSITIVITIES = tuple(float(f"{step}e{power}") for power in range(-3, 8) for step in (1, 1.5, 2, 3, 5, 7))
PAGE_SECONDS = (
    0.001,
    0.002,
    0.005,
    0.01,
    0.02,
    0.05,
    0.1,
    0.2,
    0.5,
    1,
    2,
    5,
    10,
    15,
    20,
    30,
    60,
    120,
    300,
    600,
    1800,
    3600,
    7200,
    14400,
    28800,
    86400,
    172800,
    604800,
)
MM_PER_SECOND, SECONDS_PER_PAGE = "mm/s", "s"
CLOCK, DAY_NUMBER, ELAPSED = "clock", "day", "elapsed"
_CHAIN_GAP = 0.4  # of a row
_LEAST_ROW_PIXELS = 17
_SAVED = (
    "montage_name",
    "sensitivities",
    "bands",
    "notch",
    "zero_phase",
    "negative_up",
    "own_sensitivities",
    "orders",
    "rows_per_page",
    "first_row",
    "pin_ecg",
    "time_mode",
    "skip_gaps",
)


class Timebase(NamedTuple):
    value: float
    unit: str


class Canvas(NamedTuple):
    """The area that traces are drawn in. `colours` has 0xAARRGGBB for left, right, midline, other and muted."""

    width: int = 1500
    height: int = 900
    ratio: float = 1.0
    pixels_per_mm: float = 5.0
    colours: dict[str, int] | None = None


def _first_of(traces: Sequence[Trace], fit: int, wanted: int) -> int:
    return max(0, min(wanted, len(traces) - fit))


class View(QObject):
    changed = Signal()

    def __init__(self, session: Session, montages: Montages) -> None:
        super().__init__()
        self.session, self.montages = session, montages
        self.canvas = Canvas()
        self.start = session.start_time
        self.direction = 1
        self.cursor: int | None = None
        self.gaps = Intervals()
        self.timebase = Timebase(30, MM_PER_SECOND)
        self.montage_name = montages.default()
        slowest = min((each.rate for each in montages.electrodes if each.kind == EEG), default=0)
        hff = (
            70.0 if slowest > 145 and (montages.is_scalp or (slowest <= 600 and not montages.is_intracranial)) else 0.0
        )
        self.sensitivities = {
            EEG: 50.0 if montages.is_intracranial else 7.0,
            ECG: 100.0,
            EOG: 15.0,
            EMG: 10.0,
            OXIMETRY: 2.0,
            OTHER: 100.0,
        }
        self.bands = {
            EEG: (0.5 if montages.is_intracranial else 1.0, hff),
            ECG: (0.5, 70.0),
            EOG: (0.3, 35.0),
            EMG: (10.0, 100.0),
            OXIMETRY: (0.0, 0.0),
            OTHER: (0.0, 0.0),
        }
        self.notch, self.zero_phase, self.negative_up = 0.0, False, True
        self.own_sensitivities: dict[str, float] = {}
        self.orders: dict[str, list[str]] = {}
        self.hidden: set[str] = set()
        self.bad: set[int] = set()
        self.selected: set[str] = set()
        self.rows_per_page = self.first_row = 0  # 0 rows: as many as fit
        self.pin_ecg, self.skip_gaps, self.time_mode = True, True, CLOCK
        self.offered: list[str] = []
        self._rebuild()

    # Traces

    def _rebuild(self) -> None:
        self.montage = self.montages.build(self.montage_name, self.bad)
        places = {label: place for place, label in enumerate(self.orders.get(self.montage_name, ()))}
        self.ordered = sorted(self.montage.traces, key=lambda trace: places.get(trace.label, len(places)))
        self.selected &= {trace.label for trace in self.ordered}
        self._layout: tuple[Canvas, tuple[Row, ...], tuple[Feed, ...]] | None = None

    def set(self, **values: Any) -> None:
        """Change any of the attributes that decide how the traces look."""
        for name, value in values.items():
            getattr(self, name)
            setattr(self, name, value)
        if values.keys() & {"montage_name", "bad", "orders"}:
            self._rebuild()
        self._layout = None
        self.changed.emit()

    def switch_montage(self, step: int) -> None:
        names = self.offered or [self.montage_name]
        place = names.index(self.montage_name) + step if self.montage_name in names else 0
        self.set(montage_name=names[place % len(names)], first_row=0)

    def split_rows(self, canvas: Canvas | None = None) -> tuple[list[Trace], list[Trace], int]:
        """The traces that scroll, those pinned below them, and how many of the former fit."""
        shown = [trace for trace in self.ordered if trace.label not in self.hidden]
        room = max(4, int((canvas or self.canvas).height / _LEAST_ROW_PIXELS / 1.05))
        # A montage that nearly fits is squeezed, since one that lacks a few traces would pass for whole.
        fit = self.rows_per_page or (max(room, len(shown)) if len(shown) <= 1.5 * room else room)
        pinned = [trace for trace in shown if trace.kind == ECG][:2] if self.pin_ecg and len(shown) > fit else []
        return [trace for trace in shown if trace not in pinned], pinned, max(1, fit - len(pinned))

    @property
    def top_row(self) -> int:
        """`first_row`, moved up if the page would not be full."""
        scrolling, _, fit = self.split_rows()
        return _first_of(scrolling, fit, self.first_row)

    def scroll_rows(self, by: int) -> None:
        scrolling, _, fit = self.split_rows()
        self.set(first_row=_first_of(scrolling, fit, self.top_row + by))

    def reveal(self, labels: Iterable[str]) -> None:
        (scrolling, _, fit), top = self.split_rows(), self.top_row
        places = [place for place, trace in enumerate(scrolling) if trace.label in labels]
        if places and not top <= places[0] < top + fit:
            self.scroll_rows(places[0] - fit // 3 - top)

    def traces_around(self, canvas: Canvas, channels: Iterable[str], first: int) -> tuple[list[Trace], str]:
        """As many as fit, around those channels or else from `first`; and which they are, unless they are all."""
        (scrolling, pinned, fit), wanted = self.split_rows(canvas), set(channels)
        places = (place for place, each in enumerate(scrolling) if wanted.intersection(self.channel_names(each)))
        first = _first_of(scrolling, fit, next(places, first + fit // 4) - fit // 4)
        which = f"traces {first + 1}–{first + fit} of {len(scrolling)}" * (len(scrolling) > fit)
        return [*scrolling[first : first + fit], *pinned], which

    def channel_names(self, trace: Trace) -> list[str]:
        """The recorded channels that a trace shows, leaving out a common reference."""
        shared = (
            len(trace.source.reference) != 1
            or sum(each.source.reference == trace.source.reference for each in self.ordered) > 3
        )
        return [
            self.session.channels[index].name
            for index in (trace.source.channel, *(() if shared else trace.source.reference))
        ]

    # Scales and filters

    def feed_of(self, trace: Trace) -> Feed:
        notch = 0.0 if trace.kind in (OXIMETRY, OTHER) else self.notch
        return Feed(trace.source, Filter(*self.bands[trace.kind], notch, self.zero_phase).at(self.rate_of(trace)))

    def lacks_a_filter(self, trace: Trace) -> bool:
        return trace.kind == EEG and self.feed_of(trace).filter[:3] != (*self.bands[EEG], self.notch)

    def rate_of(self, trace: Trace) -> float:
        return self.montages.electrodes[trace.source.channel].rate

    def sensitivity_of(self, trace: Trace) -> float:
        return self.own_sensitivities.get(trace.label) or self.sensitivities[trace.kind]

    @property
    def main_trace(self) -> Trace | None:
        """The one whose scale and filters the toolbar shows: the first selected, or else the first of the EEG."""
        return next((each for each in self.ordered if each.label in self.selected), None) or self.usual_trace

    @property
    def usual_trace(self) -> Trace | None:
        return min(
            self.ordered, key=lambda trace: (trace.kind != EEG, trace.label in self.own_sensitivities), default=None
        )

    @property
    def kind(self) -> str:
        return self.main_trace.kind if self.main_trace else EEG

    @property
    def sensitivity(self) -> float:
        return (
            self.sensitivity_of(self.main_trace) if self.selected and self.main_trace else self.sensitivities[self.kind]
        )

    def set_sensitivity(self, value: float) -> None:
        if self.selected:
            kinds = {trace.label: trace.kind for trace in self.ordered}
            own = self.own_sensitivities | dict.fromkeys(self.selected, value)
            self.set(
                own_sensitivities={
                    label: each for label, each in own.items() if each != self.sensitivities.get(kinds.get(label, ""))
                }
            )
        else:
            self.set(sensitivities=self.sensitivities | {self.kind: value})

    def step_gain(self, step: int) -> None:
        """1 draws the traces larger."""
        self.set_sensitivity(_neighbour(SENSITIVITIES, self.sensitivity, -step))

    def set_band(self, lff: float | None = None, hff: float | None = None) -> None:
        old = self.bands[self.kind]
        self.set(
            bands=self.bands
            | {self.kind: (old[0] if lff is None else float(lff), old[1] if hff is None else float(hff))}
        )

    def autoscale(self, page: Page, only_if_unreadable: bool = False) -> None:
        """Make the usual trace of each kind about fill its row."""
        rows, room = page.request.rows, page.request.height / max(len(page.request.rows), 1) / self.canvas.pixels_per_mm
        sizes: dict[str, list[float]] = {}
        for row, size in zip(rows, page.amplitudes(), strict=True):
            if size > 0:
                sizes.setdefault(
                    row.trace.label if row.trace.kind == OTHER or row.trace.label in self.selected else row.trace.kind,
                    [],
                ).append(size)
        general, own = (
            dict(self.sensitivities),
            dict(self.own_sensitivities) if self.selected or only_if_unreadable else {},
        )
        for name, found in sizes.items():
            wanted, present = sorted(found)[len(found) // 2] / (0.6 * min(room, 35)), general.get(name, 0)
            tolerance = 7 if self.montages.is_scalp or name != EEG else 2.5
            if (not self.selected or name in self.selected) and not (
                only_if_unreadable and present / tolerance < wanted < present * tolerance
            ):
                (general if name in general else own)[name] = min(
                    SENSITIVITIES, key=lambda step: max(step / wanted, wanted / step)
                )
        if (general, own) != (self.sensitivities, self.own_sensitivities):
            self.set(sensitivities=general, own_sensitivities=own)

    # Time

    @property
    def duration(self) -> int:
        value, unit = self.timebase
        seconds = value if unit == SECONDS_PER_PAGE else self.canvas.width / self.canvas.pixels_per_mm / value
        return max(100, round(seconds * SECOND))

    @property
    def length(self) -> int:
        return self.session.end_time - self.session.start_time

    def _clamped(self, start: int) -> int:
        last = self.session.end_time - (self.duration if self.duration >= self.length else self.duration // 20 + 1)
        return max(self.session.start_time, min(int(start), last))

    def go(self, start: int) -> None:
        start = self._clamped(start)
        self.direction, self.start = -1 if start < self.start else 1, start
        self.changed.emit()

    def show(self, time: int) -> None:
        """Put a time a little way into the page, so that what led up to it shows too."""
        self.go(time - self.duration // 4)

    def _after(self, start: int, step: int) -> int:
        """Where the page lies that is one on, or one back."""
        following = start + step * self.duration
        if self.skip_gaps:
            for begin, end in self.gaps.touching(following, following + self.duration):
                if begin <= following and following + self.duration <= end:
                    following = end if step > 0 else begin - self.duration
        return start if following >= self.session.end_time else self._clamped(following)

    def page(self, step: int) -> bool:
        """False at the end."""
        before = self.start
        self.go(self._after(before, step))
        return self.start != before

    def set_timebase(self, timebase: Timebase, about: int | None = None) -> None:
        """`about` stays where it is on the page; by default the left edge does."""
        about = self.start if about is None else about
        place = (about - self.start) / self.duration
        self.timebase = timebase
        self.go(min(about - round(place * self.duration), max(self.start, self.session.end_time - self.duration)))

    def zoom(self, step: int, about: int | None = None) -> None:
        """1 shows less time."""
        fastest = max(each.rate for each in self.montages.electrodes)
        steps = [*(each for each in PAGE_SECONDS if 8 / fastest <= each < self.length / SECOND), self.length / SECOND]
        middle = (self.start + min(self.start + self.duration, self.session.end_time)) // 2
        self.set_timebase(
            Timebase(_neighbour(steps, self.duration / SECOND, -step), SECONDS_PER_PAGE),
            middle if about is None else about,
        )

    # Requests

    def rows_for(self, canvas: Canvas, traces: Sequence[Trace] | None = None) -> tuple[Row, ...]:
        if traces is None:
            scrolling, pinned, fit = self.split_rows(canvas)
            first = _first_of(scrolling, fit, self.first_row)
            traces = [*scrolling[first : first + fit], *pinned]
        chained = 2 * len({trace.chain for trace in traces}) <= len(traces) + 2
        places, reached = [], 0.75
        for index, trace in enumerate(traces):
            reached += (1 + _CHAIN_GAP * (chained and trace.chain != traces[index - 1].chain)) if index else 0
            places.append(reached)
        spacing = canvas.height / (reached + 0.75)
        return tuple(self._row(canvas, trace, place * spacing) for trace, place in zip(traces, places, strict=True))

    def _row(self, canvas: Canvas, trace: Trace, centre: float) -> Row:
        is_bad = trace.source.channel in self.bad or (
            len(trace.source.reference) == 1 and trace.source.reference[0] in self.bad
        )
        name = "muted" if is_bad else (trace.side or "midline") if trace.kind == EEG else "other"
        colour = (canvas.colours or {}).get(name, 0xFF000000)
        with suppress(ValueError):
            colour = 0xFF000000 | int(trace.colour[1:7], 16) if trace.colour and not is_bad else colour
        sign = 1 if self.negative_up and trace.kind in (EEG, EOG, EMG) else -1
        return Row(
            trace,
            self.feed_of(trace),
            round(centre - 0.5) + 0.5,
            sign * canvas.pixels_per_mm / self.sensitivity_of(trace),
            colour,
        )

    def request(self, start: int | None = None) -> PageRequest:
        canvas = self.canvas
        if self._layout is None or self._layout[0] != canvas:
            self._layout = canvas, self.rows_for(canvas), tuple(self.feed_of(trace) for trace in self.montage.traces)
        return PageRequest(
            self.start if start is None else start,
            self.duration,
            canvas.width,
            canvas.height,
            canvas.ratio,
            *self._layout[1:],
        )

    def ahead(self) -> list[PageRequest]:
        following = self._after(self.start, self.direction)
        starts = (following, self._after(following, self.direction), self._after(self.start, -self.direction))
        return [self.request(start) for start in dict.fromkeys(starts) if start != self.start]

    # From one opening to the next

    def saved(self) -> dict[str, Any]:
        extras = {
            "start": self.start - self.session.start_time,
            "timebase": list(self.timebase),
            "hidden": sorted(self.hidden),
        }
        return (
            {name: getattr(self, name) for name in _SAVED}
            | extras
            | {"bad": [self.montages.electrodes[each].label for each in self.bad]}
        )

    def restore(self, saved: dict[str, Any]) -> None:
        values = {name: saved[name] for name in _SAVED if isinstance(saved.get(name), type(getattr(self, name)) | int)}
        values["sensitivities"] = self.sensitivities | values.get("sensitivities", {})
        values["bands"] = self.bands | {kind: tuple(band) for kind, band in values.get("bands", {}).items()}
        name = values.get("montage_name", "")
        if not self.montages.knows(name) or not self.montages.build(name).traces:
            values.pop("montage_name", None)
        bad = {each.index for each in self.montages.electrodes if each.label in saved.get("bad", ())}
        self.set(
            **values,
            hidden=set(saved.get("hidden", ())),
            bad=bad,
            timebase=Timebase(*saved.get("timebase", self.timebase)),
        )
        self.start = min(self.session.start_time + max(0, saved.get("start", 0)), self.session.end_time - 1)


def _neighbour(steps: Sequence[float], value: float, direction: int) -> float:
    if direction > 0:
        return next((step for step in steps if step > value * 1.02), max(value, steps[-1]))
    return next((step for step in reversed(steps) if step < value / 1.02), min(value, steps[0]))
