"""Montages: what is offered for a set of electrodes, and the traces that each gives."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from medio import MedioError
from viewer import assets
from viewer.engine.montage.electrodes import EEG, TEN_TWENTY, Electrode, side_of_pair, site_of

AS_RECORDED, AVERAGE, BIPOLAR, REFERENCE = "As recorded", "Average", "Bipolar", "Reference "
_ALIASES = {"recorded": AS_RECORDED, "raw": AS_RECORDED, "avg": AVERAGE, "doublebanana": "LB-18.1", "depth": BIPOLAR}
_DOUBLE_BANANA = "LB-18.1"
_LONGEST_LEAD = 20  # With more contacts it is taken for a grid,
_GRID_ROW = 8  # whose rows are most often this long.
_FEWEST_TRACES_TO_OFFER = 4  # Of a standard montage.
_FEWEST_TRACES_FOR_DEFAULT = 12  # Of the double banana's 18.
_FEWEST_CONTACTS = 5  # Fewer do not make a recording intracranial, unless they form pairs.
_MOST_NAMES_LISTED = 4
_RATE_TOLERANCE = 1e-3
_READING_ORDER = {site: place for place, site in enumerate(" ".join(TEN_TWENTY).split())}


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
    """A derivation cannot be made. The message is the cause, for the reader."""


class Montages:
    """The montages of one recording. `own` holds the user's definitions by name."""

    def __init__(self, electrodes: Sequence[Electrode], own: dict[str, list[Derivation]] | None = None) -> None:
        self.electrodes = electrodes
        self.own = {} if own is None else own
        self._eeg = [each for each in electrodes if each.kind == EEG]
        self._by_name: dict[str, list[Electrode]] = {}
        for each in electrodes:
            contact = f"{each.lead}{each.contact}" if each.lead else ""
            for name in {each.label, each.short, each.site, contact} - {""}:
                self._by_name.setdefault(name.lower(), []).append(each)
        contacts = sum(bool(each.lead) for each in self._eeg)
        is_mostly_contacts = contacts >= _FEWEST_CONTACTS and 2 * contacts > len(self._eeg)
        self.is_intracranial = self._is_mostly_pairs() or is_mostly_contacts
        self.is_scalp = not self.is_intracranial and any(each.site for each in electrodes)

    def _is_mostly_pairs(self) -> bool:
        pairs = len(self._pairs())
        return pairs > 0 and 2 * pairs >= len(self._eeg)

    def _eeg_count(self, name: str) -> int:
        """How many EEG traces a montage gives."""
        return sum(trace.kind == EEG for trace in self.build(name).traces)

    def offered(self) -> list[str]:
        """The names of the montages that suit the recording."""
        names = []
        if any(each.site for each in self._eeg):
            names += [name for name in _standard() if self._eeg_count(name) >= _FEWEST_TRACES_TO_OFFER]
        names += [name for name in (BIPOLAR, AVERAGE) if self._eeg_count(name)]
        if self._named("Cz") and self._eeg_count(REFERENCE + "Cz"):
            names.append(REFERENCE + "Cz")
        return [*names, AS_RECORDED, *(name for name in self.own if self.build(name).traces)]

    def default(self) -> str:
        """The name of the montage in which the recording first opens."""
        if self.is_intracranial:
            if self._is_mostly_pairs() and len(self.build(BIPOLAR).notices) <= 1:
                return BIPOLAR
        elif self._eeg_count(_DOUBLE_BANANA) >= _FEWEST_TRACES_FOR_DEFAULT:
            return _DOUBLE_BANANA
        return AS_RECORDED

    def knows(self, name: str) -> bool:
        built_in = name in (AS_RECORDED, AVERAGE, BIPOLAR) or name.startswith(REFERENCE)
        return built_in or name in self.own or name in _standard()

    def find(self, typed: str) -> str:
        """The montage that a name from the command line means."""

        def plain(text: str) -> str:
            return re.sub(r"[\W_]", "", text.lower())

        known = [*self.own, *_standard(), AS_RECORDED, AVERAGE, BIPOLAR]
        by_plain_name = {plain(each): each for each in reversed(known)}  # Of two alike, the earlier wins.
        name = _ALIASES.get(plain(typed)) or by_plain_name.get(plain(typed))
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
        """A montage's lines. A built-in one lacks the other kinds of channel, which `build` puts below its EEG."""
        if name in self.own:
            return self.own[name]
        if name in _standard():
            derivations = []
            for chain in _standard()[name]["chains"]:
                for pair in chain.split():
                    active, reference = pair.split("-")
                    derivations.append(Derivation(active, reference, chain))
            return derivations
        if name == BIPOLAR:
            return [Derivation(first.label, second.label, first.lead) for first, second in self._pairs()]
        if name == AVERAGE or name.startswith(REFERENCE):
            reference = name.removeprefix(REFERENCE)
            chosen = [each for each in self._referential() if each not in self._named(reference)[:1]]
            chains = {site: chain for chain in TEN_TWENTY for site in chain.split()}
            return [Derivation(each.label, reference, each.lead or chains.get(each.site, "")) for each in chosen]
        return [Derivation(each.label, chain=each.lead) for each in self._eeg]

    def build(self, name: str, bad: Collection[int] = ()) -> Montage:
        """The montage of that name. The `bad` channels are left out of an average."""
        return self.resolve(name, self.definition(name), bad, with_others=name not in self.own)

    def resolve(
        self, name: str, derivations: Iterable[Derivation], bad: Collection[int] = (), with_others: bool = False
    ) -> Montage:
        """The traces of any definition, with a notice for the lines that the recording cannot give."""
        refusals: dict[str, list[str]] = {}
        traces = []
        average = self._average_of(bad)
        for derivation in derivations:
            try:
                trace = self._trace(derivation, average)
            except _Refused as refusal:
                refusals.setdefault(str(refusal), []).append(self._label_of_refused(derivation))
            else:
                traces.append(trace._replace(chain=derivation.chain, colour=derivation.colour))
        if with_others:
            traces += [self._plain(each)._replace(chain="other") for each in self.electrodes if each.kind != EEG]
        notices = [f"{_listed(labels)} left out: {cause}." for cause, labels in refusals.items()]
        if name == BIPOLAR:
            grids = sorted({each.lead for each in self._eeg if each.contact > _LONGEST_LEAD})
            if grids:
                notices.insert(0, f"{_listed(grids)} taken as a grid with rows of {_GRID_ROW}.")
        return Montage(name, _with_unique_labels(traces), tuple(notices))

    def _label_of_refused(self, derivation: Derivation) -> str:
        names = []
        for name in (derivation.active, derivation.reference):
            if name:
                electrodes = self._named(name)
                names.append(self._shown(electrodes[0]) if electrodes else name)
        return "-".join(names)

    def _named(self, name: str) -> list[Electrode]:
        """The electrodes that a name can mean, with one of that very label first."""
        exact = [each for each in self._by_name.get(name.lower(), ()) if each.label == name]
        return exact + (self._by_name.get(name.lower()) or self._by_name.get(site_of(name).lower(), []))

    def _referential(self) -> list[Electrode]:
        """The EEG channels that share the most common reference, scalp sites in reading order."""
        if not self._eeg:
            return []
        reference, count = Counter(each.reference for each in self._eeg).most_common(1)[0]
        if reference and 2 * count <= len(self._eeg):  # It was recorded as pairs.
            return []
        sharing = [each for each in self._eeg if each.reference == reference]
        return sorted(sharing, key=lambda each: _READING_ORDER.get(each.site, len(_READING_ORDER)))

    def _average_of(self, bad: Collection[int]) -> list[Electrode]:
        """What an average takes in: the contacts or the 10-20 sites, of the most common rate and units."""
        pool = [each for each in self._referential() if each.index not in bad]
        if self.is_intracranial:
            pool = [each for each in pool if each.lead]
        else:
            first_at_each_site = {each.site: each for each in reversed(pool) if each.site in _READING_ORDER}
            pool = list(first_at_each_site.values()) or pool
        if not pool:
            return []

        def sampling(electrode: Electrode) -> tuple[float, str]:
            return round(electrode.rate, 1), electrode.units

        usual, _ = Counter(map(sampling, pool)).most_common(1)[0]
        return sorted((each for each in pool if sampling(each) == usual), key=lambda each: each.index)

    def _pairs(self) -> list[tuple[Electrode, Electrode]]:
        """The neighbouring contacts of every lead."""
        leads: dict[str, dict[int, Electrode]] = {}
        for each in self._eeg:
            if each.lead:
                leads.setdefault(each.lead, {}).setdefault(each.contact, each)
        pairs = []
        for contacts in leads.values():
            is_grid = max(contacts) > _LONGEST_LEAD
            for number, first in sorted(contacts.items()):
                second = contacts.get(number + 1)
                ends_a_row = is_grid and number % _GRID_ROW == 0
                if second and first.reference == second.reference and not ends_a_row:
                    pairs.append((first, second))
        return pairs

    @staticmethod
    def _shown(electrode: Electrode) -> str:
        """An electrode's name within a trace's label."""
        if electrode.site:
            return electrode.site
        return electrode.short.split("-")[0] if electrode.lead else electrode.short

    @staticmethod
    def _plain(electrode: Electrode) -> Trace:
        return Trace(electrode.label, Source(electrode.index), electrode.kind, electrode.units, electrode.side)

    def _recorded_pair(self, derivation: Derivation) -> Trace | None:
        """The channel that holds this very pair of sites, or its reverse, if there is one."""
        active, reference = site_of(derivation.active), site_of(derivation.reference)
        if not active or not reference:
            return None
        for first, second, sign in ((active, reference, 1), (reference, active, -1)):
            for each in self._named(first):
                if each.site and each.reference == second:
                    label, side = f"{active}-{reference}", side_of_pair(active, reference)
                    return self._plain(each)._replace(label=label, source=Source(each.index, (), sign), side=side)
        return None

    def _trace(self, derivation: Derivation, average: list[Electrode]) -> Trace:
        recorded = self._recorded_pair(derivation)
        if recorded:
            return recorded
        actives, references = self._named(derivation.active), self._named(derivation.reference)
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
        cancelling = [(one, other) for one, other in product(actives, references) if one.reference == other.reference]
        active, reference = cancelling[0] if cancelling else (actives[0], references[0])
        _check_alike(active, reference)
        side = side_of_pair(active.site, reference.site) if active.site and reference.site else active.side
        label = f"{self._shown(active)}-{self._shown(reference)}"
        return self._plain(active)._replace(label=label, source=Source(active.index, (reference.index,)), side=side)


def _standard() -> dict[str, Any]:
    """The standard scalp montages, by name."""
    return assets.load("montages.json")


def _with_unique_labels(traces: list[Trace]) -> tuple[Trace, ...]:
    counts: Counter[str] = Counter()
    unique = []
    for trace in traces:
        counts[trace.label] += 1
        copies = counts[trace.label]
        unique.append(trace._replace(label=f"{trace.label} ({copies})") if copies > 1 else trace)
    return tuple(unique)


def _check_alike(first: Electrode, second: Electrode) -> None:
    if abs(first.rate / second.rate - 1) > _RATE_TOLERANCE:
        raise _Refused(f"the rates differ ({first.rate:g} and {second.rate:g} Hz)")
    if first.units != second.units:
        raise _Refused(f"the units differ ({first.units} and {second.units})")
    if first.reference != second.reference:
        raise _Refused("they were recorded against different references")


def _listed(names: list[str]) -> str:
    listed = ", ".join(names[:_MOST_NAMES_LISTED])
    if len(names) > _MOST_NAMES_LISTED:
        return f"{listed} and {len(names) - _MOST_NAMES_LISTED} more"
    return listed
