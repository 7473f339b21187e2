"""Which traces a pane has: its montage, their order, and which are hidden, bad or selected."""

from collections.abc import Iterable

from PySide6.QtCore import QObject, Signal

from viewer.engine.montage.montages import Derivation, Montages, Trace
from viewer.model.timeline import Timeline

_MOST_NEIGHBOURS = 3  # A channel that is the reference of more traces than this is a common one.


class TraceList(QObject):
    """Traces are known by their labels, and channels by their places in the recording."""

    changed = Signal()
    montage_chosen = Signal()  # Sent before `changed`.
    offer_changed = Signal()

    def __init__(self, timeline: Timeline, montages: Montages) -> None:
        super().__init__()
        self._timeline = timeline
        self.montages = montages
        self.montage_name = montages.default()
        self.offered: list[str] = []  # The montages that suit the recording, once they are known.
        self.orders: dict[str, list[str]] = {}  # The reader's own order of each montage.
        self.hidden: frozenset[str] = frozenset()
        self.selected: frozenset[str] = frozenset()
        self.bad: frozenset[int] = frozenset()
        self._rebuild()

    def _rebuild(self) -> None:
        self.montage = self.montages.build(self.montage_name, set(self.bad))
        places = {label: place for place, label in enumerate(self.orders.get(self.montage_name, ()))}
        self.ordered = sorted(self.montage.traces, key=lambda trace: places.get(trace.label, len(places)))
        self.selected &= {trace.label for trace in self.ordered}
        self.changed.emit()

    @property
    def shown(self) -> list[Trace]:
        """Those that are not hidden, in order."""
        return [trace for trace in self.ordered if trace.label not in self.hidden]

    @property
    def selected_traces(self) -> list[Trace]:
        return [trace for trace in self.ordered if trace.label in self.selected]

    def rate_of(self, trace: Trace) -> float:
        return self.montages.electrodes[trace.source.channel].rate

    def is_bad(self, trace: Trace) -> bool:
        """Whether either of its own channels is. An average only leaves bad ones out."""
        channel, reference = trace.source.channel, trace.source.reference
        return channel in self.bad or (len(reference) == 1 and reference[0] in self.bad)

    def channel_names(self, trace: Trace) -> list[str]:
        """The recorded channels that a trace shows, leaving out a common reference."""
        channels = [trace.source.channel]
        reference = trace.source.reference
        if len(reference) == 1 and sum(each.source.reference == reference for each in self.ordered) <= _MOST_NEIGHBOURS:
            channels += reference
        return [self._timeline.channels[index].name for index in channels]

    def offer(self, names: Iterable[str]) -> None:
        self.offered = list(dict.fromkeys(names))
        self.offer_changed.emit()

    def set_own_montages(self, own: dict[str, list[Derivation]]) -> None:
        """Take in the user's own montages after they were edited."""
        self.montages.own = own
        self.offer(self.montages.offered())

    def choose_montage(self, name: str, forget_order: bool = False) -> None:
        self.montage_name = name
        if forget_order:
            self.orders = self.orders | {name: []}
        self.montage_chosen.emit()
        self._rebuild()

    def switch_montage(self, step: int) -> None:
        """Go to the next of those offered (1), or the one before (-1)."""
        names = self.offered or [self.montage_name]
        place = names.index(self.montage_name) + step if self.montage_name in names else 0
        self.choose_montage(names[place % len(names)])

    def reorder(self, labels: list[str]) -> None:
        self.orders = self.orders | {self.montage_name: labels}
        self._rebuild()

    def set_bad(self, channels: Iterable[int]) -> None:
        self.bad = frozenset(channels)
        self._rebuild()

    def select(self, labels: Iterable[str]) -> None:
        self.selected = frozenset(labels)
        self.changed.emit()

    def set_hidden(self, labels: Iterable[str], deselect: bool = False) -> None:
        self.hidden = frozenset(labels)
        if deselect:
            self.selected = frozenset()
        self.changed.emit()
