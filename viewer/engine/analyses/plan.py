"""Which traces are analysed, and how they are grouped."""

from collections.abc import Sequence
from dataclasses import dataclass

from viewer.engine.montage.electrodes import EEG, LEFT, RIGHT
from viewer.engine.montage.montages import Montages, Trace

_MOST_LEADS = 24  # With more, each one's plot would be too low to read.
_MOST_GROUPS_AT_FULL_HEIGHT = 4


@dataclass(frozen=True)
class Plan:
    """The EEG of the recording's default montage, without display filters, so that no setting changes a result.

    A place is an index into `traces`.
    """

    traces: tuple[Trace, ...]
    sides: dict[str, list[int]]  # The places of the left and the right, or else all under one name.
    groups: dict[str, list[int]]  # The places of each lead of an intracranial recording, or else the sides.

    @staticmethod
    def of(montages: Montages) -> "Plan":
        everything = montages.build(montages.default()).traces
        traces = tuple(trace for trace in everything if trace.kind == EEG) or everything
        sides, leads = _sides(traces), _leads(traces)
        if montages.is_intracranial and 0 < len(leads) <= _MOST_LEADS:
            return Plan(traces, sides, leads)
        return Plan(traces, sides, sides)

    @property
    def units(self) -> str:
        return self.traces[0].units if self.traces else ""

    @property
    def has_many_groups(self) -> bool:
        return len(self.groups) > _MOST_GROUPS_AT_FULL_HEIGHT


def _sides(traces: Sequence[Trace]) -> dict[str, list[int]]:
    left = [place for place, trace in enumerate(traces) if trace.side == LEFT]
    right = [place for place, trace in enumerate(traces) if trace.side == RIGHT]
    if left and right:
        return {"Left": left, "Right": right}
    return {"All": list(range(len(traces)))}


def _leads(traces: Sequence[Trace]) -> dict[str, list[int]]:
    leads: dict[str, list[int]] = {}
    for place, trace in enumerate(traces):
        if trace.chain:
            leads.setdefault(trace.chain, []).append(place)
    return leads
