"""Montages: what is offered for a set of electrodes, and the traces that each gives."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from medio import MedioError
from viewer import assets
from viewer.engine.montage.electrodes import EEG, TEN_TWENTY, Electrode, side_of_site, site_of

AS_RECORDED, AVERAGE, BIPOLAR, REFERENCE = "As recorded", "Average", "Bipolar", "Reference "
_ALIASES = {"recorded": AS_RECORDED, "raw": AS_RECORDED, "avg": AVERAGE, "doublebanana": "LB-18.1", "depth": BIPOLAR}
_LONGEST_LEAD, _GRID_ROW = 20, 8


class Source(NamedTuple):
    """A channel less the mean of its reference channels, times a sign."""

    channel: int
    reference: tuple[int, ...] = ()
    sign: int = 1

    @property
    def is_averaged(self) -> bool:
        """Whether the reference is a mean of several channels."""
        return len(self.reference) > 1


class Trace(NamedTuple):
    label: str
    source: Source
    kind: str = EEG
    units: str = "µV"
    side: str = ""
    chain: str = ""  # Traces of one chain stand together.
    colour: str = ""


@dataclass(frozen=True)
class Derivation:
    """A line of a montage's definition. `reference` is empty for the channel as recorded, or AVERAGE."""

    active: str
    reference: str = ""
    chain: str = ""
    colour: str = ""


@dataclass(frozen=True)
class Montage:
    name: str
    traces: tuple[Trace, ...]
    notices: tuple[str, ...] = ()


class _Refused(Exception):
    pass


class Montages:
    """`own` holds the user's definitions by name."""

    def __init__(self, electrodes: Sequence[Electrode], own: dict[str, list[Derivation]] | None = None) -> None:
        self.electrodes = electrodes
        self.own = {} if own is None else own
        self._eeg = [each for each in electrodes if each.kind == EEG]
        self._by_name: dict[str, list[Electrode]] = {}
        for each in electrodes:
            for name in {each.label, each.short, each.site, f"{each.lead}{each.contact}" if each.lead else ""} - {""}:
                self._by_name.setdefault(name.lower(), []).append(each)
        self.is_intracranial = 2 * len(self._pairs()) >= max(len(self._eeg), 2) or 2 * sum(
            bool(each.lead) for each in self._eeg
        ) > max(len(self._eeg), 8)
        self.is_scalp = not self.is_intracranial and any(each.site for each in electrodes)

    def offered(self) -> list[str]:
        def yield_of(name: str) -> int:
            return sum(trace.kind == EEG for trace in self.build(name).traces)

        standard = (
            [name for name in assets.load("montages.json") if yield_of(name) >= 4]
            if any(each.site for each in self._eeg)
            else []
        )
        general = [name for name in (BIPOLAR, AVERAGE) if yield_of(name)]
        general += [REFERENCE + "Cz"] if self._named("Cz") and yield_of(REFERENCE + "Cz") else []
        return [*standard, *general, AS_RECORDED, *(name for name in self.own if self.build(name).traces)]

    def default(self) -> str:
        if self.is_intracranial:
            return (
                BIPOLAR
                if 2 * len(self._pairs()) >= len(self._eeg) and not self.build(BIPOLAR).notices[1:]
                else AS_RECORDED
            )
        return "LB-18.1" if sum(trace.kind == EEG for trace in self.build("LB-18.1").traces) >= 12 else AS_RECORDED

    def knows(self, name: str) -> bool:
        built_in = name in (AS_RECORDED, AVERAGE, BIPOLAR) or name.startswith(REFERENCE)
        return built_in or name in self.own or name in assets.load("montages.json")

    def find(self, typed: str) -> str:
        """The montage that a name from the command line means."""

        def plain(text: str) -> str:
            return re.sub(r"[\W_]", "", text.lower())

        known = [*self.own, *assets.load("montages.json"), AS_RECORDED, AVERAGE, BIPOLAR]
        name = ({plain(each): each for each in reversed(known)} | _ALIASES).get(plain(typed))
        reference = re.sub(r"(?i)\Aref(erence)?[ :=_-]+", "", typed)
        if not name and not self._named(reference):
            raise MedioError(
                f"There is no montage “{typed}”. Choose {', '.join(self.offered())}, or a channel as the reference."
            )
        montage = self.build(name or REFERENCE + reference)
        if not any(trace.kind == EEG for trace in montage.traces) and self._eeg and name not in self.own:
            raise MedioError(f"The montage {montage.name} does not suit this recording. {' '.join(montage.notices)}")
        return montage.name

    def definition(self, name: str) -> list[Derivation]:
        """Without the other kinds of channel, which `build` puts below the EEG of a built-in montage."""
        if name in self.own:
            return self.own[name]
        if standard := assets.load("montages.json").get(name):
            pairs = ((chain, pair) for chain in standard["chains"] for pair in chain.split())
            return [Derivation(pair.split("-")[0], pair.split("-")[1], chain) for chain, pair in pairs]
        if name == BIPOLAR:
            return [Derivation(first.label, second.label, first.lead) for first, second in self._pairs()]
        if name == AVERAGE or name.startswith(REFERENCE):
            reference = name.removeprefix(REFERENCE)
            chosen = [each for each in self._referential() if each not in self._named(reference)[:1]]
            chains = {site: chain for chain in TEN_TWENTY for site in chain.split()}
            return [Derivation(each.label, reference, each.lead or chains.get(each.site, "")) for each in chosen]
        return [Derivation(each.label, chain=each.lead) for each in self._eeg]

    def build(self, name: str, bad: Collection[int] = ()) -> Montage:
        return self.resolve(name, self.definition(name), bad, with_others=name not in self.own)

    def resolve(
        self, name: str, derivations: Iterable[Derivation], bad: Collection[int] = (), with_others: bool = False
    ) -> Montage:
        refusals: dict[str, list[str]] = {}
        traces, average = [], self._average_of(bad)
        for derivation in derivations:
            try:
                traces.append(
                    self._trace(derivation, average)._replace(chain=derivation.chain, colour=derivation.colour)
                )
            except _Refused as refusal:
                shown = [
                    self._shown(self._named(each)[0]) if self._named(each) else each
                    for each in (derivation.active, derivation.reference)
                    if each
                ]
                refusals.setdefault(str(refusal), []).append("-".join(shown))
        if with_others:
            traces += [self._plain(each)._replace(chain="other") for each in self.electrodes if each.kind != EEG]
        counts: Counter[str] = Counter()
        for index, trace in enumerate(traces):
            counts[trace.label] += 1
            if counts[trace.label] > 1:
                traces[index] = trace._replace(label=f"{trace.label} ({counts[trace.label]})")
        notices = [f"{_listed(labels)} left out: {cause}." for cause, labels in refusals.items()]
        if name == BIPOLAR and (grids := sorted({each.lead for each in self._eeg if each.contact > _LONGEST_LEAD})):
            notices.insert(0, f"{_listed(grids)} taken as a grid with rows of {_GRID_ROW}.")
        return Montage(name, tuple(traces), tuple(notices))

    def _named(self, name: str) -> list[Electrode]:
        exact = [each for each in self._by_name.get(name.lower(), ()) if each.label == name]
        return exact + (self._by_name.get(name.lower()) or self._by_name.get(site_of(name).lower(), []))

    def _referential(self) -> list[Electrode]:
        """The EEG channels that share the most common reference, scalp sites in reading order."""
        common = Counter(each.reference for each in self._eeg).most_common(1)
        if not common or (common[0][0] and 2 * common[0][1] <= len(self._eeg)):
            return []
        order = {site: place for place, site in enumerate(" ".join(TEN_TWENTY).split())}
        return sorted(
            (each for each in self._eeg if each.reference == common[0][0]),
            key=lambda each: order.get(each.site, len(order)),
        )

    def _average_of(self, bad: Collection[int]) -> list[Electrode]:
        pool = [each for each in self._referential() if each.index not in bad]
        standard = {each.site: each for each in reversed(pool) if each.site in " ".join(TEN_TWENTY).split()}
        pool = [each for each in pool if each.lead] if self.is_intracranial else list(standard.values()) or pool
        usual = Counter((round(each.rate, 1), each.units) for each in pool).most_common(1)
        return sorted(
            (each for each in pool if (round(each.rate, 1), each.units) == usual[0][0]), key=lambda each: each.index
        )

    def _pairs(self) -> list[tuple[Electrode, Electrode]]:
        pairs, contacts = [], [each for each in self._eeg if each.lead]
        leads = list(dict.fromkeys(each.lead for each in contacts))
        contacts.sort(key=lambda each: (leads.index(each.lead), each.contact))
        for _, members in groupby(contacts, lambda each: each.lead):
            lead = list({each.contact: each for each in reversed(list(members))}.values())[::-1]
            is_grid = lead[-1].contact > _LONGEST_LEAD
            for first, second in pairwise(lead):
                if (
                    second.contact == first.contact + 1
                    and first.reference == second.reference
                    and not (is_grid and first.contact % _GRID_ROW == 0)
                ):
                    pairs.append((first, second))
        return pairs

    @staticmethod
    def _shown(electrode: Electrode) -> str:
        return electrode.site or (electrode.short.split("-")[0] if electrode.lead else electrode.short)

    @staticmethod
    def _plain(electrode: Electrode) -> Trace:
        return Trace(electrode.label, Source(electrode.index), electrode.kind, electrode.units, electrode.side)

    def _trace(self, derivation: Derivation, average: list[Electrode]) -> Trace:
        actives, references = self._named(derivation.active), self._named(derivation.reference)
        wanted = site_of(derivation.active), site_of(derivation.reference)
        if all(wanted):  # The recording may hold this very pair, or its reverse.
            for (first, second), sign in ((wanted, 1), (wanted[::-1], -1)):
                for each in (each for each in self._named(first) if each.site and each.reference == second):
                    return self._plain(each)._replace(
                        label="-".join(wanted), source=Source(each.index, (), sign), side=_side(*wanted)
                    )
        if not actives:
            raise _Refused(f"the recording has no {derivation.active}")
        if not derivation.reference:
            return self._plain(actives[0])
        if derivation.reference == AVERAGE:
            if len(average) < 2:
                raise _Refused("too few channels can be averaged")
            _check_alike(actives[0], average[0])
            source = Source(actives[0].index, tuple(each.index for each in average))
            return self._plain(actives[0])._replace(label=f"{self._shown(actives[0])}-Avg", source=source)
        if not references:
            raise _Refused(f"the recording has no {derivation.reference}")
        active, reference = next(
            ((a, b) for a in actives for b in references if a.reference == b.reference), (actives[0], references[0])
        )
        _check_alike(active, reference)
        side = _side(active.site, reference.site) if active.site and reference.site else active.side
        label = f"{self._shown(active)}-{self._shown(reference)}"
        return self._plain(active)._replace(label=label, source=Source(active.index, (reference.index,)), side=side)


def _side(active: str, reference: str) -> str:
    if reference in ("A1", "A2"):
        return side_of_site(active)
    sides = {side_of_site(active), side_of_site(reference)} - {""}
    return sides.pop() if len(sides) == 1 else ""


def _check_alike(first: Electrode, second: Electrode) -> None:
    if abs(first.rate / second.rate - 1) > 1e-3:
        raise _Refused(f"the rates differ ({first.rate:g} and {second.rate:g} Hz)")
    if first.units != second.units:
        raise _Refused(f"the units differ ({first.units} and {second.units})")
    if first.reference != second.reference:
        raise _Refused("they were recorded against different references")


def _listed(names: list[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
