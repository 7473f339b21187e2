"""Which of a pane's traces fit on its canvas, and where each lies."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from viewer.engine.montage.electrodes import ECG, EEG
from viewer.engine.montage.montages import Trace
from viewer.engine.signal.page_request import Row
from viewer.model.pane.scales import Scales
from viewer.model.pane.trace_list import TraceList

_LEAST_ROW_PIXELS = 17 * 1.05  # A readable label, and its share of the gaps between chains.
_FEWEST_ROWS = 4
_MOST_SQUEEZE = 1.5
_MOST_PINNED = 2
_CHAIN_GAP, _MARGIN = 0.4, 0.75  # In rows.
_OPAQUE_BLACK = 0xFF000000


class Canvas(NamedTuple):
    """The area that traces are drawn in. `colours` has 0xAARRGGBB for left, right, midline, other and muted."""

    width: int = 1500
    height: int = 900
    ratio: float = 1.0
    pixels_per_mm: float = 5.0
    colours: dict[str, int] | None = None


class RowSplit(NamedTuple):
    """The traces that scroll, those pinned below them, and how many of the former fit."""

    scrolling: list[Trace]
    pinned: list[Trace]
    fit: int

    @property
    def scrolls(self) -> bool:
        return len(self.scrolling) > self.fit

    def clamped(self, first: int) -> int:
        """The nearest first row from which the page is full."""
        return max(0, min(first, len(self.scrolling) - self.fit))

    def page_from(self, first: int) -> list[Trace]:
        first = self.clamped(first)
        return [*self.scrolling[first : first + self.fit], *self.pinned]


class Rows(QObject):
    changed = Signal()

    def __init__(self, traces: TraceList, scales: Scales) -> None:
        super().__init__()
        self._traces, self._scales = traces, scales
        self.canvas = Canvas()
        self.rows_per_page = 0  # 0 is as many as fit.
        self.first_row = 0
        self.pins_ecg = True
        traces.montage_chosen.connect(self._start_at_the_top)

    def _start_at_the_top(self) -> None:
        self.first_row = 0

    def set_canvas(self, canvas: Canvas) -> None:
        self.canvas = canvas
        self.changed.emit()

    def set_rows_per_page(self, count: int) -> None:
        self.rows_per_page = count
        self.changed.emit()

    def set_pins_ecg(self, pins: bool) -> None:
        self.pins_ecg = pins
        self.changed.emit()

    # Scrolling

    def split(self, canvas: Canvas | None = None) -> RowSplit:
        """On the pane's own canvas, or on another such as a sheet of paper."""
        shown = self._traces.shown
        fit = self.rows_per_page or max(_FEWEST_ROWS, int((canvas or self.canvas).height / _LEAST_ROW_PIXELS))
        # A montage that nearly fits is squeezed, since one that lacks a few traces would pass for whole.
        if not self.rows_per_page and len(shown) <= _MOST_SQUEEZE * fit:
            fit = max(fit, len(shown))
        pinned = []
        if self.pins_ecg and len(shown) > fit:
            pinned = [trace for trace in shown if trace.kind == ECG][:_MOST_PINNED]
        return RowSplit([trace for trace in shown if trace not in pinned], pinned, max(1, fit - len(pinned)))

    @property
    def top_row(self) -> int:
        """`first_row`, moved up if the page would not be full."""
        return self.split().clamped(self.first_row)

    def scroll_to(self, first_row: int) -> None:
        self.first_row = first_row
        self.changed.emit()

    def scroll_by(self, rows: int) -> None:
        self.scroll_to(self.split().clamped(self.top_row + rows))

    def reveal(self, labels: Collection[str]) -> None:
        """Scroll, if need be, until the first of these traces is a third of the way down."""
        split, top = self.split(), self.top_row
        places = [place for place, trace in enumerate(split.scrolling) if trace.label in labels]
        if places and not top <= places[0] < top + split.fit:
            self.scroll_to(split.clamped(places[0] - split.fit // 3))

    def traces_around(self, canvas: Canvas, channels: Iterable[str], first: int) -> tuple[list[Trace], str]:
        """As many as fit, around those channels or else from `first`; and which they are, unless they are all."""
        split, wanted = self.split(canvas), set(channels)
        for place, trace in enumerate(split.scrolling if wanted else ()):
            if wanted.intersection(self._traces.channel_names(trace)):
                first = place - split.fit // 4
                break
        first = split.clamped(first)
        which = f"traces {first + 1}–{first + split.fit} of {len(split.scrolling)}" if split.scrolls else ""
        return split.page_from(first), which

    # Placing

    def placed(self, canvas: Canvas, traces: Sequence[Trace] | None = None) -> tuple[Row, ...]:
        """The rows of some traces on a canvas. By default they are those that are scrolled to."""
        if traces is None:
            traces = self.split(canvas).page_from(self.first_row)
        # Where most chains are a single trace, gaps between them would only waste room.
        parts_chains = 2 * len({trace.chain for trace in traces}) <= len(traces) + 2
        places, reached = [], _MARGIN
        for index, trace in enumerate(traces):
            if index:
                begins_chain = parts_chains and trace.chain != traces[index - 1].chain
                reached += 1 + _CHAIN_GAP if begins_chain else 1
            places.append(reached)
        spacing = canvas.height / (reached + _MARGIN)
        return tuple(self._row(canvas, trace, place * spacing) for trace, place in zip(traces, places, strict=True))

    def _row(self, canvas: Canvas, trace: Trace, centre: float) -> Row:
        gain = canvas.pixels_per_mm / self._scales.sensitivity_of(trace)
        return Row(
            trace,
            self._scales.filtered_source_of(trace),
            round(centre - 0.5) + 0.5,  # In the middle of a pixel, where a flat line is sharp.
            gain if self._scales.is_negative_up(trace) else -gain,
            self._colour_of(trace, canvas.colours or {}),
        )

    def _colour_of(self, trace: Trace, colours: dict[str, int]) -> int:
        if self._traces.is_bad(trace):
            return colours.get("muted", _OPAQUE_BLACK)
        with suppress(ValueError):  # Most traces have no colour of their own.
            return _OPAQUE_BLACK | int(trace.colour[1:7], 16)
        name = (trace.side or "midline") if trace.kind == EEG else "other"
        return colours.get(name, _OPAQUE_BLACK)
